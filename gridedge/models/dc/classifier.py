"""The DC model as a yes/no function of the two plants' outputs."""

from __future__ import annotations

import math
from bisect import insort

import numpy as np

from gridedge.grid.network import Floats
from gridedge.models.dc.model import DcModel
from gridedge.models.dc.projection import farthest
from gridedge.models.limits import UndecidedError

_TOLERANCE = 1e-7  # of the solver's unit, so at most 0.00001 MW
_MOST_SOLVES_PER_POINT = 200
_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class DcClassifier:
    """Tells whether some dispatch meets every limit at a point, given in MW.

    Each solve pushes as far as it can in one direction, and leaves two certificates: a feasible
    point, and a line that no feasible point lies beyond. The region is convex, so a point among
    feasible points is a yes and a point beyond such a line is a no. Any other point takes solves
    towards it until it is one or the other.

    The certificates hold for the model's ranges and load as they were when this was made.
    """

    def __init__(self, model: DcModel) -> None:
        self._model = model
        self._tolerance = _TOLERANCE * model.unit_mw
        # (angle pushed along, x, y). In that order the points go counter-clockwise round the hull.
        self._feasible: list[tuple[float, float, float]] = []
        # Rows (a, b, c) of lines a * x + b * y + c = 0, positive on the outer side.
        self._cuts = np.empty((0, 3))
        self._hull = np.empty((0, 3))
        self._empty = False

    def __call__(self, x: float, y: float) -> bool:
        """Answer for one point. Raises `UndecidedError` if the solver cannot."""
        if not self._feasible and not self._start():
            return False
        point = np.array((x, y, 1.0))
        for _ in range(_MOST_SOLVES_PER_POINT):
            outside = self._hull.dot(point)
            side = outside.argmax()
            if outside[side] <= self._tolerance:
                return True
            if self._cuts.dot(point).max() > self._tolerance / 2:
                return False
            a, b, _ = self._hull[side].tolist()
            support = farthest(self._model, (a, b))
            self._learn(a, b, support.x, support.y)
        raise UndecidedError(f"the solves did not settle at ({x:g}, {y:g}) MW.")

    def _start(self) -> bool:
        support = None if self._empty else self._model.support(1, 0)
        if support is None:
            self._empty = True
            return False
        self._learn(1, 0, support.x, support.y)
        return True

    def _learn(self, a: float, b: float, x: float, y: float) -> None:
        self._cuts = np.vstack([self._cuts, (a, b, -a * x - b * y)])
        insort(self._feasible, (math.atan2(b, a), x, y))
        self._hull = _hull_sides(np.array(self._feasible)[:, 1:])


def _hull_sides(ring: Floats) -> Floats:
    """Describe a convex ring by lines. The axes close the ends of a flat or sharp one."""
    steps = np.roll(ring, -1, axis=0) - ring
    steps = steps[steps.any(axis=1)]
    outward = np.column_stack([steps[:, 1], -steps[:, 0]]) / np.hypot(*steps.T)[:, None]
    normals = np.vstack([outward, _AXES])
    return np.column_stack([normals, -(normals @ ring.T).max(axis=1)])
