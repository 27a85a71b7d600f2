"""The least curtailment in each of thousands of time steps, from a few dozen solves.

The feasible (x, y, load) form one convex polytope. Each solve gives a point of it and a plane that
bounds it. Every step is first answered within the planes alone, which cannot curtail too much.
An answer that also lies among the points is feasible, and so it is the optimum. Where one does
not, the solves go on towards it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from gridedge.grid.network import Flags, Floats, Ints
from gridedge.models.dc.model import DcModel, Support
from gridedge.models.dc.naming import Binding, name_binding
from gridedge.models.dc.planar import most_output
from gridedge.models.limits import UndecidedError

_MOST_ROUNDS = 500
_BLOCK = 2048  # steps taken at once, which bounds memory


@dataclass(frozen=True, eq=False)
class Steps:
    """What the grid takes in each step.

    `output_mw` is NaN where no curtailment gives a feasible point. `planes` has the two planes
    that bind, the more telling first, or -1; `Curtailer.binding` names them.
    """

    output_mw: Floats
    planes: Ints

    @property
    def fixable(self) -> Flags:
        """Where some output up to the available one is feasible."""
        return ~np.isnan(self.output_mw[:, 0])


class Curtailer:
    """Curtails outputs of up to `most_mw` each, at the load scale of each step.

    It takes the model over. Outputs are right to within `tolerance_mw`.
    """

    def __init__(self, model: DcModel, load_scales: Floats, most_mw: float) -> None:
        self._model = model
        self.tolerance_mw = min(1e-5 * model.unit_mw, 1e-5 * most_mw)
        # With load in MW too, one tolerance serves all three axes. The polytope is given some
        # depth in load even where load is constant, or its sides would tell nothing about x and y.
        network = model.network
        self._load_mw = max(np.abs(network.buses.pd).sum() * network.base_mva, model.unit_mw)
        self._loads = load_scales * self._load_mw
        depth = (float(load_scales.min()) - 0.05, float(load_scales.max()) + 0.05)
        model.confine((0, most_mw), (0, most_mw), depth)

        self._proofs: list[Support] = []
        self._planes = np.empty((0, 4))  # (a, b, c, d) of a * x + b * y + c * load <= d
        self._points = np.empty((0, 3))
        self._hull = np.empty((0, 4))
        if model.support(1, 0) is not None:
            self._solve_towards(np.vstack([np.eye(3), -np.eye(3)]))

    def curtail(self, available_mw: Floats) -> Steps:
        """Return the most output within each row of ``(n, 2)`` available outputs."""
        output = np.full(available_mw.shape, np.nan)
        planes = np.full(available_mw.shape, -1, dtype=np.int64)
        if self._proofs:
            for start in range(0, len(output), _BLOCK):
                block = np.arange(start, min(start + _BLOCK, len(output)))
                self._settle(block, available_mw, output, planes)
        return Steps(output, planes)

    def binding(self, plane: int) -> Binding:
        """Name the limits behind one plane."""
        return name_binding(self._model, self._proofs[plane].solution)

    def _settle(self, steps: Ints, available_mw: Floats, output: Floats, planes: Ints) -> None:
        for _ in range(_MOST_ROUNDS):
            loads = self._loads[steps]
            room = self._planes[:, 3] - np.outer(loads, self._planes[:, 2])
            output[steps], planes[steps] = most_output(
                self._planes[:, :2], room, available_mw[steps], self.tolerance_mw / 10
            )
            points = np.column_stack([output[steps], loads, np.ones(len(steps))])
            outside = points @ self._hull.T
            unproven = outside.max(axis=1) > self.tolerance_mw  # false for NaN
            if not unproven.any():
                return
            self._solve_towards(self._hull[np.unique(outside[unproven].argmax(axis=1)), :3])
            steps = steps[unproven]
        raise UndecidedError("the solves for the curtailment did not settle.")

    def _solve_towards(self, directions: Floats) -> None:
        for a, b, c in directions.tolist():
            support = self._model.support(a, b, c * self._load_mw)
            if support is None:
                raise UndecidedError("the limits can only just be met, and the verdicts disagree.")
            point = (support.x, support.y, support.load_scale * self._load_mw)
            self._proofs.append(support)
            self._planes = np.vstack([self._planes, (a, b, c, np.dot((a, b, c), point))])
            self._points = np.vstack([self._points, point])
        # A speck around one point gives even a flat polytope a volume, which Qhull needs.
        speck = self._points[0] + np.vstack([np.eye(3), -np.eye(3)]) * self.tolerance_mw / 10
        points = np.vstack([self._points, speck])
        try:
            sides = ConvexHull(points).equations
        except QhullError:
            sides = ConvexHull(points, qhull_options="QJ").equations
        # The axes close the ends of a thin hull, where its sides alone let far points pass.
        axes = np.vstack([np.eye(3), -np.eye(3)])
        ends = np.column_stack([axes, -(axes @ points.T).max(axis=1)])
        self._hull = np.vstack([np.unique(sides, axis=0), ends])
