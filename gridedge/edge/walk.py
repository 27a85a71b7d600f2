"""The paper's three algorithms: bisection, the boundary walk and the walk along the box edge."""

from __future__ import annotations

from collections.abc import Callable

from gridedge.edge.errors import ShortcutError
from gridedge.edge.lattice import DIRECTIONS, Crossing, Lattice, Vertex
from gridedge.edge.runner import Asking

# The directions in which crossings look out of the box on its four sides.
BOTTOM, RIGHT, TOP, LEFT = 5, 0, 2, 3


def bisect(
    lattice: Lattice, yes: Vertex, no: Vertex, test: Callable[[Vertex], Asking[bool]]
) -> Asking[tuple[Vertex, Vertex]]:
    """Narrow a vertex that passes a test and one that fails it to neighbours (Alg. 1)."""
    while (no[0] - yes[0], no[1] - yes[1]) not in DIRECTIONS:
        column, row = (yes[0] + no[0]) // 2, (yes[1] + no[1]) // 2
        if (column + row) % 2:
            column += 1 if column < lattice.right else -1
        if (yield from test((column, row))):
            yes = column, row
        else:
            no = column, row
    return yes, no


def step(lattice: Lattice, crossing: Crossing) -> Asking[Crossing]:
    """Ask the point eps from both ends of a crossing, and let it replace its like (Alg. 2).

    The feasible side stays on the left. Beyond the box the answer is "no" without asking, and
    the same rule then steps along the box edge (Alg. 3).
    """
    column, row, direction = crossing
    ahead = (direction + 1) % 6
    across, up = DIRECTIONS[ahead]
    to_column, to_row = column + across, row + up
    if lattice.holds(to_column, to_row) and (yield lattice.point(to_column, to_row)):
        return to_column, to_row, (direction - 1) % 6
    return column, row, ahead


def walk(lattice: Lattice, curve: list[Crossing], convex: bool) -> Asking[None]:
    """Extend a curve from its one crossing until that crossing comes back.

    Each crossing has one successor and one predecessor, so it must come back, and does so only
    when the whole curve has been walked.
    """
    first = crossing = curve[0]
    landings: set[Crossing] = set()
    while True:
        if convex and (room := room_on_rim(lattice, crossing)):
            landing = yield from leap_on_rim(lattice, crossing, room)
            if landing in landings:
                raise ShortcutError
            landings.add(landing)
            if landing != crossing:
                curve.append(crossing := landing)
        crossing = yield from step(lattice, crossing)
        if crossing == first:
            return
        curve.append(crossing)


def room_on_rim(lattice: Lattice, crossing: Crossing) -> int:
    """Count the vertices up to the next corner, if the crossing runs along a side of the box."""
    column, row, direction = crossing
    if direction == BOTTOM and row == lattice.bottom:
        return (lattice.right - column) // 2
    if direction == RIGHT and column >= lattice.right - 1:
        return lattice.top - row
    if direction == TOP and row == lattice.top:
        return (column - lattice.left) // 2
    if direction == LEFT and column <= lattice.left + 1:
        return row - lattice.bottom
    return 0


def leap_on_rim(lattice: Lattice, crossing: Crossing, most: int) -> Asking[Crossing]:
    """Go `most` vertices along the side of the box, or bisect for where the region leaves it."""
    feasible, infeasible, count = 0, most + 1, most
    while count > feasible:
        if (yield lattice.point(*_along_rim(lattice, crossing, count))):
            feasible = count
        else:
            infeasible = count
        count = (feasible + infeasible) // 2
    return *_along_rim(lattice, crossing, feasible), crossing[2]


def _along_rim(lattice: Lattice, crossing: Crossing, count: int) -> Vertex:
    column, row, direction = crossing
    if direction == BOTTOM:
        return column + 2 * count, row
    if direction == TOP:
        return column - 2 * count, row
    if direction == RIGHT:
        return lattice.right - (lattice.right + row + count) % 2, row + count
    return lattice.left + (lattice.left + row - count) % 2, row - count
