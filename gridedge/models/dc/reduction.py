"""Angles and flows, eliminated from the compiled model by one sparse factorisation.

The network equations fix every angle and flow (the states) once the injections (the controls)
are chosen. What is left is a small problem in the controls, in which each limit is a linear
function. The solver never sees a free angle, which is what makes it lose its way on large grids.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridedge.grid.errors import InputError
from gridedge.grid.network import Floats, Ints, Network
from gridedge.models.dc.matrices import Matrices

# The controls begin with the two plants and the load scale. Generators and DC lines follow.
X, Y, LOAD, FIRST_GENERATOR = 0, 1, 2, 3


class Reduction:
    """The limited quantities of a grid as linear functions of its controls.

    Attributes
    ----------
    lower, upper, cost
        Bounds and linear cost of each control.
    floor, ceiling
        Bounds of each limited quantity.
    flows, surpluses, angles
        The positions of the limited quantities of each kind. Flows come first, so that a
        branch and its flow have one position. The flow laws of `loops` come last.
    loops
        Branches that close a loop without reactance. The angles do not decide their flow, so
        it is a control.
    """

    def __init__(self, matrices: Matrices, network: Network) -> None:
        columns, rows = matrices.columns, matrices.rows
        self.unit_mw = matrices.unit_mw
        self.loops = _shorted_loops(network)
        loop_flows = columns["flow"].start + self.loops
        loop_laws = rows["flow_law"].start + self.loops
        controls = np.concatenate([np.arange(columns["flow"].start), loop_flows])
        references = columns["angle"].start + network.island_reference
        states = np.setdiff1d(np.arange(columns["angle"].stop), np.append(controls, references))
        laws = np.setdiff1d(np.arange(rows["flow_law"].stop), loop_laws)

        bounded = np.arange(columns["flow"].start, columns["surplus"].stop)
        others = np.concatenate([np.array(rows["angle_limit"], dtype=np.int64), loop_laws])
        identity = sparse.eye_array(len(matrices.lower), format="csr")
        limits = sparse.vstack([identity[bounded], matrices.matrix[others]], format="csr")
        self.floor = np.concatenate([matrices.lower[bounded], matrices.row_lower[others]])
        self.ceiling = np.concatenate([matrices.upper[bounded], matrices.row_upper[others]])
        self.flows = range(len(columns["flow"]))
        self.surpluses = range(self.flows.stop, len(bounded))
        self.angles = range(len(bounded), len(bounded) + len(self.flows))

        self.lower, self.upper = matrices.lower[controls], matrices.upper[controls]
        self.cost = matrices.cost[controls]
        first_loop = len(controls) - len(self.loops)
        self.lower[first_loop:], self.upper[first_loop:] = -np.inf, np.inf  # limited as flows

        equations = matrices.matrix[laws]
        self._factors = _factorise(equations[:, states], network)
        self._first_flow_law = rows["flow_law"].start
        self._rhs = matrices.row_upper[laws]
        # The plants' columns are kept apart from the rest, so that `moved` can swap them.
        self._plant_buses = [int(equations[:, [plant]].nonzero()[0][0]) for plant in (X, Y)]
        self._by_control = equations[:, controls[LOAD:]]
        self._of_states = limits[:, states]
        self._of_controls = limits[:, controls]
        self._offsets = self.values(np.zeros(len(controls)))

    def values(self, controls: Floats) -> Floats:
        """Return every limited quantity at these controls."""
        rhs = self._rhs - self._by_control @ controls[LOAD:]
        for plant, bus in enumerate(self._plant_buses):
            rhs[bus] -= controls[plant]
        values: Floats = self._of_states @ self._factors.solve(rhs) + self._of_controls @ controls
        return values

    def changes(self, step: Floats) -> Floats:
        """Return how every limited quantity changes with this step in the controls."""
        return self.values(step) - self._offsets

    def linear(self, limits: Ints) -> tuple[Floats, Floats]:
        """Return these limited quantities as ``gradients @ controls + offsets``."""
        adjoint = self._factors.solve(self._of_states[limits].toarray().T, trans="T")
        through_states = np.vstack([adjoint[self._plant_buses], self._by_control.T @ adjoint])
        return self._of_controls[limits].toarray() - through_states.T, self._offsets[limits]

    def loop_flows(self, branches: Ints) -> Floats:
        """Return, in one row for each of `branches`, the flows that a unit shift in it drives.

        Taken over all branches this matrix is symmetric. It needs a grid without `loops`.
        """
        shifts = np.zeros((len(self._rhs), len(branches)), order="F")
        shifts[self._first_flow_law + branches, np.arange(len(branches))] = 1
        flows: Floats = self._factors.solve(shifts)[: len(self.flows)].T
        return flows

    def moved(self, buses: Sequence[int]) -> Self:
        """Return the reduction for plants at other buses. The factors are shared."""
        other = copy(self)
        other._plant_buses = list(buses)
        return other


def _factorise(square: Any, network: Network) -> Any:
    try:
        return splu(square.tocsc())
    except RuntimeError as error:
        raise InputError(
            f"{network.name}: the reactances around a loop cancel, so the DC flows are not "
            "defined. Check the branches with a negative reactance."
        ) from error


def _shorted_loops(network: Network) -> Ints:
    branches = network.branches
    joined: dict[int, int] = {}

    def root(bus: int) -> int:
        while bus in joined:
            bus = joined[bus]
        return bus

    closing = []
    for branch in np.flatnonzero(branches.x == 0):
        start, end = root(int(branches.from_bus[branch])), root(int(branches.to_bus[branch]))
        if start == end:
            closing.append(branch)
        else:
            joined[end] = start
    return np.array(closing, dtype=np.int64)
