"""A walk with long steps where the boundary is straight, and the paper's steps where it bends.

Jumps land on crossings of the same lattice, so every reported point keeps its partner, and
corners and tips come out as they do in the plain walk.

It is a predictor-corrector continuation with step-size control. The predictor extends the chord
of the last few crossings, and the corrector steps sideways until the answer changes. A second
landing half-way estimates the error: if it lies close to the jump's chord the next jump doubles,
and otherwise the jump is dropped and halved, down to the steps of Alg. 2.
"""

from __future__ import annotations

import math

from gridedge.edge.algorithms import is_feasible, leap_on_rim, step
from gridedge.edge.errors import ShortcutError
from gridedge.edge.lattice import (
    COLUMN_WIDTH,
    DIRECTIONS,
    ROW_HEIGHT,
    Crossing,
    Lattice,
    middle_of,
    place_of,
)
from gridedge.edge.region import Point
from gridedge.edge.runner import Asking

# All lengths are in steps of eps.
_SHORTEST, _LONGEST = 6, 64
_MOST_DRIFT = 4  # how far beside the aim the boundary is looked for
_MOST_BULGE = 0.75  # how far from its chord the middle of a jump may lie
_LEAST_DEPTH = 2  # how thick both sides must be for a jump
_STEPS_TO_AIM = 8  # plain steps between attempts to jump
_MEMORY = 16  # crossings to look back for the heading


def longest_unseen(lattice: Lattice) -> int:
    """Return the most steps between two reported points of a stride."""
    # A jump is checked at its middle, and its landings lie a little beside their aims.
    return _longest_jump(lattice) // 2 + _MOST_DRIFT


def _longest_jump(lattice: Lattice) -> int:
    """Keep jumps short against the box too, or a coarse eps would skip whole features."""
    width = (lattice.right - lattice.left) * COLUMN_WIDTH
    height = (lattice.top - lattice.bottom) * ROW_HEIGHT
    return min(_LONGEST, max(2 * _SHORTEST, int(max(width, height) / 8)))


def stride(lattice: Lattice, curve: list[Crossing], walked: set[Crossing]) -> Asking[None]:
    """Extend a curve from its one crossing until it closes, and add its crossings to `walked`.

    Raises `ShortcutError` on meeting any other walked crossing: a jump has then gone astray.
    """
    first, longest = curve[0], _longest_jump(lattice)
    walked.add(first)
    length, steps_due, growth = float(_SHORTEST), _STEPS_TO_AIM, 2
    while True:
        here = curve[-1]
        # Jumps shrink towards the start, so that the walk ends by stepping on it.
        allowed = math.dist(middle_of(here), middle_of(first)) / 2
        reach = min(length, allowed)
        ahead: list[Crossing] = []
        if room := lattice.room_on_rim(here):
            most = min(room, longest // 2, int(allowed))
            if (landing := (yield from leap_on_rim(lattice, here, most))) != here:
                ahead = [landing]
            length, steps_due = _SHORTEST, _STEPS_TO_AIM
        elif steps_due <= 0 and reach >= _SHORTEST:
            ahead = yield from _jump(lattice, curve, reach)
            if ahead:
                length, growth = min(growth * reach, longest), 2
            elif reach > _SHORTEST:
                length, growth = max(reach / 2, _SHORTEST), 1
                continue
            else:
                steps_due = _STEPS_TO_AIM
        if not ahead:
            ahead = [(yield from step(lattice, here))]
            steps_due -= 1
        for crossing in ahead:
            if crossing == first:
                return
            if crossing in walked:
                raise ShortcutError
            walked.add(crossing)
            curve.append(crossing)


def _jump(lattice: Lattice, curve: list[Crossing], reach: float) -> Asking[list[Crossing]]:
    """Return the crossings half-way and at the end of a jump, or none if the boundary bends."""
    u, v = middle_of(curve[-1])
    for earlier in reversed(curve[-_MEMORY:]):
        behind = middle_of(earlier)
        if (distance := math.dist(behind, (u, v))) >= reach / 2:
            break
    if distance < _SHORTEST / 3:
        return []
    du, dv = (u - behind[0]) / distance, (v - behind[1]) / distance
    outward = round(math.atan2(-du, dv) / (math.pi / 3)) % 6
    end = yield from _land(lattice, (u + reach * du, v + reach * dv), outward)
    if end is None:
        return []
    far = middle_of(end)
    half = yield from _land(lattice, ((u + far[0]) / 2, (v + far[1]) / 2), outward)
    if half is None or half in (curve[-1], end) or _bulge(curve[-1], half, end) > _MOST_BULGE:
        return []
    return [half, end] if (yield from _is_thick(lattice, end)) else []


def _land(lattice: Lattice, aim: Point, outward: int) -> Asking[Crossing | None]:
    """Find the boundary beside the aim, with the feasible side where the walk expects it."""
    column, row = lattice.nearest(*aim)
    if math.dist(aim, place_of((column, row))) > 1:
        return None
    feasible = yield lattice.point(column, row)
    across, up = DIRECTIONS[outward if feasible else (outward + 3) % 6]
    for _ in range(_MOST_DRIFT):
        column, row = column + across, row + up
        if not lattice.holds(column, row):
            break
        if (yield lattice.point(column, row)) != feasible:
            return (column - across, row - up, outward) if feasible else (column, row, outward)
    return None


def _is_thick(lattice: Lattice, crossing: Crossing) -> Asking[bool]:
    """Check that the other side of a spike or slit is not close, where jumps could mix them up."""
    column, row, direction = crossing
    across, up = DIRECTIONS[direction]
    for depth in (-_LEAST_DEPTH, 1 + _LEAST_DEPTH):
        vertex = column + depth * across, row + depth * up
        if (yield from is_feasible(lattice, vertex)) != (depth < 0):
            return False
    return True


def _bulge(start: Crossing, half: Crossing, end: Crossing) -> float:
    """Return the distance of the middle feasible vertex from the chord between the other two."""
    (au, av), (bu, bv) = (place_of((c[0] - start[0], c[1] - start[1])) for c in (half, end))
    return abs(au * bv - av * bu) / math.hypot(bu, bv)
