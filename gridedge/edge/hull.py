"""The convex hull of points of which many are almost in line.

Following a sliver yields just such points, and for them shapely's `convex_hull` can return a
polygon that crosses itself.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridedge.edge.region import Points

_ROUNDING = 2.0**-50
_SIFTINGS = 4


def hull_vertices(points: Points) -> Points:
    """Return the corners of the hull, counter-clockwise, by Andrew's monotone chain."""
    ordered = np.sort(points[:, 0] + 1j * points[:, 1])
    ordered = ordered[np.diff(ordered, prepend=np.nan) != 0]
    if len(ordered) > 2:
        ordered = np.array(_half_hull(ordered)[:-1] + _half_hull(ordered[::-1])[:-1])
    return np.column_stack([ordered.real, ordered.imag])


def hull_of(points: Points) -> BaseGeometry:
    """Return the hull as geometry: empty, a point, a segment or a polygon."""
    vertices = hull_vertices(points)
    if len(vertices) == 1:
        return shapely.Point(vertices[0])
    return shapely.LineString(vertices) if len(vertices) == 2 else shapely.Polygon(vertices)


def _half_hull(points: Any) -> list[complex]:
    # Most points can be sifted out all at once, which leaves the loop little to do.
    for _ in range(_SIFTINGS):
        keep = np.ones(len(points), bool)
        keep[1:-1] = ~_turns_left(points[2:], points[1:-1], points[:-2])
        points = points[keep]
    chain: list[complex] = []
    for point in points.tolist():
        while len(chain) > 1 and not _turns_left(chain[-2], chain[-1], point):
            chain.pop()
        chain.append(point)
    return chain


def _turns_left(first: Any, second: Any, third: Any) -> Any:
    """Tell whether a path through three points, or arrays of them, turns left beyond doubt."""
    a, b = second - first, third - second
    left, right = a.real * b.imag, a.imag * b.real
    return left - right > _ROUNDING * (abs(left) + abs(right))
