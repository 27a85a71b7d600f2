"""Inner and outer points round a convex hull, where no walk has left any."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gridedge.edge.lattice import Lattice
from gridedge.edge.region import Point, Points
from gridedge.edge.runner import Asking


def pair_up(
    lattice: Lattice,
    vertices: Points,
    paired: Points | None,
    stretches: list[list[tuple[Point, Point]]],
) -> Asking[None]:
    """Append runs of (inner, outer) pairs round the hull with these vertices to `stretches`.

    Pairs are placed a step apart wherever no point of `paired` is near. Without `paired`, they
    are placed only at the vertices and at the middles of the sides.
    """
    points, ways, wanted = _stations(lattice, vertices, sparse=paired is None)
    if paired is not None:
        wanted &= ~_near(lattice.to_steps(points), lattice.to_steps(paired))
    # Starting at a gap keeps the stretch that passes the first vertex in one piece.
    order = np.roll(np.arange(len(wanted)), -int(wanted.argmin()))
    last_paired = None
    for place in np.flatnonzero(wanted[order]).tolist():
        (x, y), (du, dv) = points[order[place]].tolist(), ways[order[place]].tolist()
        if (pair := (yield from _step_out(lattice, (x, y), du, dv))) is not None:
            if last_paired != place - 1:
                stretches.append([])
            stretches[-1].append(pair)
            last_paired = place


def _stations(
    lattice: Lattice, vertices: Points, sparse: bool
) -> tuple[Points, Points, NDArray[np.bool_]]:
    """Return points round the hull, the way out from each, and which are off the box edge."""
    box = np.transpose(lattice.bounds)
    if len(vertices) == 1:
        inward = np.where(vertices < box.mean(axis=0), 1.0, -1.0)
        return vertices, inward / np.sqrt(2), np.array([True])
    following = np.roll(vertices, -1, axis=0)
    sides = (following - vertices) / lattice.step
    lengths = np.hypot(*sides.T)
    along = sides / lengths[:, None]
    normals = along[:, ::-1] * (1, -1)
    # Normals alone cancel at the tip of a needle, and headings alone on a straight line.
    bisectors = np.roll(along + normals, 1, axis=0) - along + normals
    bisectors /= np.hypot(*bisectors.T)[:, None]
    wall = (vertices == following) & (vertices == box[:, None]).any(axis=0)
    on_rim = (wall & ((normals > 0) == (vertices == box[1]))).any(axis=1)
    counts = np.where(on_rim | sparse, 1 + (on_rim | (lengths > 2)), np.ceil(lengths)).astype(int)
    side = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
    points = np.clip(vertices[side] + share[:, None] * (following - vertices)[side], *box)
    ways = np.where(share[:, None] == 0, bisectors[side], normals[side])
    return points, ways, (share == 0) | ~on_rim[side]


def _step_out(
    lattice: Lattice, inner: Point, du: float, dv: float
) -> Asking[tuple[Point, Point] | None]:
    """Step out from the hull to the first infeasible point. There is none at the box edge."""
    u, v = lattice.to_steps(inner).tolist()
    if not (yield inner):
        # Rounding put a point of the hull's edge just outside, so look the other way.
        deeper = lattice.from_steps(u - du / 2, v - dv / 2)
        return (deeper, inner) if (yield deeper) else None
    for count in (1, 2):
        outer = lattice.from_steps(u + count * du, v + count * dv)
        if not (yield outer):
            return inner, outer
        inner = outer
    return None


def _near(points: Points, others: Points) -> NDArray[np.bool_]:
    """Tell which points share a square of two steps, or one next to it, with any of the others."""
    cells, taken = (np.floor(each / 2).astype(np.int64) @ (1 << 32, 1) for each in (points, others))
    around = [(across << 32) + up for across in (-1, 0, 1) for up in (-1, 0, 1)]
    known = np.append(np.sort(taken), np.iinfo(np.int64).max)
    wanted = cells[:, None] + around
    return np.asarray((known[np.searchsorted(known, wanted)] == wanted).any(axis=1))
