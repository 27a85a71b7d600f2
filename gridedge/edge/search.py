"""The space-filling search: the corners of the box, then ever finer grids."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gridedge.edge.region import Bounds, Point
from gridedge.edge.runner import Asking
from gridedge.edge.settings import Settings


def corners(bounds: Bounds) -> list[Point]:
    """Return the corners, the highest first: where both inputs are large, "no" is likeliest."""
    (x0, x1), (y0, y1) = bounds
    return [(x1, y1), (x0, y0), (x1, y0), (x0, y1)]


def search_points(settings: Settings) -> Iterator[Point]:
    """Yield each point of the search grid once, coarse to fine."""
    xs, ys = (
        np.linspace(low, high, count + 1).tolist()
        for (low, high), count in zip(settings.bounds, settings.cells, strict=True)
    )
    yield from corners(settings.bounds)
    levels = max(settings.cells).bit_length()
    columns, rows = (_levels(count, levels) for count in settings.cells)
    for level in range(1, levels + 1):
        across = [(x, at) for x, at in zip(xs, columns, strict=True) if at <= level]
        for y, row_level in zip(ys, rows, strict=True):
            if row_level <= level:
                yield from ((x, y) for x, at in across if level in (at, row_level))


def _levels(cells: int, deepest: int) -> list[int]:
    """Return, for each grid line, the number of halvings of the box after which it is used."""
    levels = [deepest] * (cells + 1)
    for level in reversed(range(deepest)):
        for part in range(2**level + 1):
            levels[round(part * cells / 2**level)] = level
    return levels


def find(settings: Settings, wanted: bool) -> Asking[Point | None]:
    """Return the first point of the search that has the wanted answer."""
    for point in search_points(settings):
        if (yield point) == wanted:
            return point
    return None


def search_note(settings: Settings, missed: str) -> str:
    """Say how finely the box was searched, and what size of feature may have slipped through."""
    across, up = settings.cells
    (x0, x1), (y0, y1) = settings.bounds
    dx, dy = (x1 - x0) / across, (y1 - y0) / up
    # A disc of this diameter holds a grid point, and the lattice vertices round it.
    size = math.hypot(dx, dy) + 2 * max(settings.eps)
    return (
        f"The box was searched on a grid of {across + 1} by {up + 1} points, {dx:.3g} apart in x "
        f"and {dy:.3g} in y. {missed} too narrow to hold a circle {size:.3g} across, in the units "
        "of the ranges, may have been missed."
    )
