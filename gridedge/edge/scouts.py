"""Errands that walk other stretches of the curve that Alg. 2 is on.

On one lattice, the crossings of a curve are the same wherever a walk joins it and whichever way it
goes. So a scout asks just the points that Alg. 2 will ask when it gets there. The first scout walks
backwards from the start. When more workers are idle, one of them looks for the boundary some way
ahead of a walker, and two new scouts set out from there in opposite directions. A scout ends where
it meets a crossing that has been walked. Only the looking ahead costs extra queries.

Places and headings are complex numbers, in steps of eps.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import dataclass
from functools import partial

from gridedge.edge.algorithms import bisect, is_feasible, step
from gridedge.edge.lattice import (
    COLUMN_WIDTH,
    DIRECTIONS,
    ROW_HEIGHT,
    Crossing,
    Lattice,
    Vertex,
    crossing_of,
    middle_of,
    outer_end,
)
from gridedge.edge.runner import Asking

_FORWARDS, _BACKWARDS = 1, -1
_SHORTEST, _FIRST, _LONGEST = 6.0, 24.0, 96.0  # how far to look ahead
_LEAST_TRAIL, _MEMORY = 4, 24  # crossings that give a heading
_WIDEST_TURN = math.radians(140)
_AHEAD = math.radians(75)  # what lies within this angle of a heading is in the walker's way


@dataclass(eq=False)
class _Walker:
    trail: list[Crossing]
    way: int
    rests_until: int = _LEAST_TRAIL  # the length of trail at which it is worth looking ahead

    @property
    def place(self) -> complex:
        return complex(*middle_of(self.trail[-1]))

    @property
    def heading(self) -> complex:
        chord = self.place - complex(*middle_of(self.trail[-_MEMORY:][0]))
        return chord / abs(chord) if chord else 1


class Scouts:
    """The helpers of one walk, whose `curve` grows meanwhile. They keep off a convex one's rim."""

    def __init__(self, lattice: Lattice, curve: list[Crossing], convex: bool) -> None:
        self.dismissed = False
        self._lattice, self._curve, self._convex = lattice, curve, convex
        self._walked: set[Crossing] = set()
        self._read = 0
        self._walkers = [_Walker(curve, _FORWARDS)]
        self._waiting: deque[Asking[None]] = deque()
        self._aims: list[complex] = []
        self._reach = _FIRST
        self._feasible = partial(is_feasible, lattice)
        self._send(curve[0], _BACKWARDS)

    def errand(self) -> Asking[None] | None:
        """Return a scout that is waiting, or else a look ahead of the walker with most room."""
        if self._waiting:
            return self._waiting.popleft()
        rested = [walker for walker in self._walkers if len(walker.trail) >= walker.rests_until]
        room, walker = max(
            ((self._room(each), each) for each in rested),
            key=lambda pair: pair[0],
            default=(0, None),
        )
        if walker is None or room < 2 * _SHORTEST:
            return None
        return self._look_ahead(walker, min(room / 2, self._reach))

    def _send(self, start: Crossing, way: int) -> None:
        self._walkers.append(walker := _Walker([start], way))
        self._waiting.append(self._walk(walker))

    def _walk(self, walker: _Walker) -> Asking[None]:
        move = step if walker.way == _FORWARDS else _step_back
        while not self.dismissed:
            crossing = yield from move(self._lattice, walker.trail[-1])
            if not self._claim(crossing):
                break
            walker.trail.append(crossing)
        self._walkers.remove(walker)

    def _claim(self, crossing: Crossing) -> bool:
        """Tell whether a crossing is still to be walked, and from now on it is not."""
        self._walked.update(self._curve[self._read :])
        self._read = len(self._curve)
        leapt = self._convex and not self._lattice.holds(*outer_end(crossing))
        if leapt or crossing in self._walked:
            return False
        self._walked.add(crossing)
        return True

    def _room(self, walker: _Walker) -> float:
        """Return the distance to the nearest oncoming walker, or place where one is about to be."""
        place, heading = walker.place, walker.heading
        oncoming = [other.place for other in self._walkers if other.way != walker.way]
        offsets = [(other - place) / heading for other in (*oncoming, *self._aims)]
        return min((abs(o) for o in offsets if abs(cmath.phase(o)) < _AHEAD), default=math.inf)

    def _look_ahead(self, walker: _Walker, reach: float) -> Asking[None]:
        self._aims.append(aim := walker.place + reach * walker.heading)
        walker.rests_until = len(walker.trail) + int(reach)
        crossing = yield from self._find(walker.place, reach * walker.heading, walker.way)
        self._aims.remove(aim)
        if crossing is not None and self._claim(crossing):
            self._send(crossing, _FORWARDS)
            self._send(crossing, _BACKWARDS)
            self._reach = min(max(self._reach, 1.5 * reach), _LONGEST)
        else:
            walker.rests_until = len(walker.trail) + _LEAST_TRAIL
            self._reach = max(reach / 2, _SHORTEST)

    def _find(self, centre: complex, radius: complex, way: int) -> Asking[Crossing | None]:
        """Find where the boundary leaves a circle round a walker, even if it turns a corner first.

        From straight ahead, go round in doubling steps until the answer changes, and then bisect.
        """
        last = _vertex_at(centre + radius)
        feasible = yield from self._feasible(last)
        turn = (-way if feasible else way) * 2 / abs(radius)
        while not self.dismissed and abs(turn) < 2 * _WIDEST_TURN:
            angle = math.copysign(min(abs(turn), _WIDEST_TURN), turn)
            vertex = _vertex_at(centre + radius * cmath.rect(1, angle))
            if (yield from self._feasible(vertex)) != feasible:
                ends = (last, vertex) if feasible else (vertex, last)
                return crossing_of(
                    *(yield from bisect(*ends, self._lattice.midpoint, self._feasible))
                )
            last, turn = vertex, 2 * turn
        return None


def _step_back(lattice: Lattice, crossing: Crossing) -> Asking[Crossing]:
    """Return the crossing before this one: the step of Alg. 2, mirrored."""
    column, row, direction = crossing
    across, up = DIRECTIONS[direction - 1]
    if (yield from is_feasible(lattice, (column + across, row + up))):
        return column + across, row + up, (direction + 1) % 6
    return column, row, (direction - 1) % 6


def _vertex_at(place: complex) -> Vertex:
    """Return a vertex near a place, which may be beyond the box."""
    row = round(place.imag / ROW_HEIGHT)
    return 2 * round((place.real / COLUMN_WIDTH - row % 2) / 2) + row % 2, row
