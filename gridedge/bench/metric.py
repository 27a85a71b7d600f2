"""The paper's average surface distance, against a contour that owes nothing to the engine."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy.spatial import KDTree

from gridedge.bench.problems import Problem
from gridedge.edge.region import Bounds, Points

_CONTOUR_GRID = 0.01
_CONTOUR_SPACING = 0.005

Axis = NDArray[np.float64]


def grid_axes(bounds: Bounds, spacing: float) -> tuple[Axis, Axis]:
    """Return the x and y values of a uniform grid that includes the edges of the box."""
    xs, ys = (np.linspace(low, high, round((high - low) / spacing) + 1) for low, high in bounds)
    return xs, ys


def zero_lines(xs: Axis, ys: Axis, values: NDArray[np.float64]) -> list[Points]:
    """Return the lines on which ``values[row, column]`` changes sign."""
    return [np.asarray(line) for line in contour_generator(xs, ys, values).lines(0.0)]


@cache
def true_boundary(problem: Problem) -> Points:
    """Return evenly spaced points of the level set, from the function's real values."""
    xs, ys = grid_axes(problem.bounds, _CONTOUR_GRID)
    points = []
    for line in zero_lines(xs, ys, problem.function(xs, ys[:, None]) - problem.level):
        along = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])
        stops = np.arange(0, along[-1], _CONTOUR_SPACING)
        points.append(np.column_stack([np.interp(stops, along, values) for values in line.T]))
    return np.concatenate(points)


def surface_distance(inner: Points, outer: Points, boundary: Points) -> float:
    """Return Eq. 2: the symmetric mean distance to the boundary, summed over the two sets."""
    if not (len(inner) and len(outer)):
        return math.inf
    tree = KDTree(boundary)
    return sum(
        float(np.concatenate([tree.query(points)[0], KDTree(points).query(boundary)[0]]).mean())
        for points in (inner, outer)
    )
