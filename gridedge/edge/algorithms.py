"""The three algorithms of the EDGE paper (Goutham et al., 2025, DOI 10.1016/j.ifacol.2025.12.274).

======  ========================  ==========================================================
Alg. 1  `bisect`                  From a yes and a no, to a yes and a no within eps
Alg. 2  `decision_boundary_walk`  From such a pair, along the boundary in steps of eps
Alg. 3  `domain_boundary_walk`    Along the edge of the box, until the boundary leaves it
======  ========================  ==========================================================

They are generators, and ``(yield point)`` is the paper's f(x). The runner supplies the answer, so
budget, journal and Ctrl-C are no concern here. The paper's latest inner and outer point are the
two ends of a `Crossing`, and its two growing sets are the ends of a list of crossings.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from gridedge.edge.errors import ShortcutError
from gridedge.edge.lattice import Crossing, Lattice, Vertex, advance, outer_end, third_corner
from gridedge.edge.runner import Asking

_Place = TypeVar("_Place")


def bisect(
    inside: _Place,
    outside: _Place,
    midpoint: Callable[[_Place, _Place], _Place | None],
    f: Callable[[_Place], Asking[bool]],
) -> Asking[tuple[_Place, _Place]]:
    """Alg. 1: narrow a place where `f` holds and one where it does not.

    By the intermediate value theorem, the boundary stays between the two. A place may be a point,
    a vertex or a count of steps. `midpoint` returns None once two places are close enough.
    """
    while (test := midpoint(inside, outside)) is not None:
        if (yield from f(test)):
            inside = test
        else:
            outside = test
    return inside, outside


def decision_boundary_walk(lattice: Lattice, curve: list[Crossing], convex: bool) -> Asking[None]:
    """Alg. 2: extend a curve from its one crossing, with the feasible side on the left.

    The circles of radius eps round the two ends of a crossing meet at the third corner of a
    lattice triangle. That point is asked, and replaces the end that has the same answer.

    The paper stops within eps of the start, which can happen on the second step or across a thin
    strip. Here the walk stops when its first crossing comes back. Each crossing has one successor
    and one predecessor, so it must come back, and only after the whole curve.
    """
    first = crossing = curve[0]
    landings: set[Crossing] | None = set() if convex else None
    off_the_box = not lattice.holds(*outer_end(first))  # A curve may begin along the box edge.
    while True:
        column, row = test = third_corner(crossing)  # where the two circles meet
        if off_the_box or not lattice.holds(column, row):
            yield from domain_boundary_walk(lattice, curve, landings)
            crossing, off_the_box = curve.pop(), False
        else:
            crossing = advance(crossing, test, (yield lattice.point(column, row)))
        if crossing == first:
            return
        curve.append(crossing)


def domain_boundary_walk(
    lattice: Lattice, curve: list[Crossing], landings: set[Crossing] | None
) -> Asking[None]:
    """Alg. 3: extend a curve along the edge of the box, until a point there is infeasible.

    Beyond the box the answer is "no" without asking, which turns the step of Alg. 2 along the
    edge. A convex region holds one interval of each side, so given `landings` the walk leaps to
    the end of it. Landing twice on one crossing shows that the region is not convex.
    """
    while True:
        if landings is not None and (room := lattice.room_on_rim(curve[-1])):
            landing = yield from leap_on_rim(lattice, curve[-1], room)
            if landing in landings:
                raise ShortcutError
            landings.add(landing)
            if landing != curve[-1]:
                curve.append(landing)
        curve.append((yield from step(lattice, curve[-1])))
        if lattice.holds(*outer_end(curve[-1])) or curve[-1] == curve[0]:
            return


def step(lattice: Lattice, crossing: Crossing) -> Asking[Crossing]:
    """Return the crossing after this one, in the box or along its edge."""
    test = third_corner(crossing)
    return advance(crossing, test, (yield from is_feasible(lattice, test)))


def is_feasible(lattice: Lattice, vertex: Vertex) -> Asking[bool]:
    """Ask a vertex. Beyond the box the answer is "no" without asking."""
    return lattice.holds(*vertex) and (yield lattice.point(*vertex))


def leap_on_rim(lattice: Lattice, crossing: Crossing, most: int) -> Asking[Crossing]:
    """Go `most` vertices along the side of the box, or bisect for where the region leaves it."""

    def feasible(count: int) -> Asking[bool]:
        return (yield lattice.point(*lattice.along_rim(crossing, count)))

    if most and not (yield from feasible(most)):
        most, _ = yield from bisect(0, most, whole_midpoint, feasible)
    return *lattice.along_rim(crossing, most), crossing[2]


def whole_midpoint(first: int, second: int) -> int | None:
    """Return a whole number half-way between two others, or None if they are neighbours."""
    return (first + second) // 2 if abs(first - second) > 1 else None
