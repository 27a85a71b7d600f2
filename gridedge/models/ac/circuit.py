"""The admittances of a network, intact or with one branch lost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from gridedge.grid.network import Flags, Floats, Network
from gridedge.models.ac.state import Phasors

# Stands in for a branch without impedance, per unit. Any less and rounding spoils the mismatch.
LEAST_REACTANCE = 1e-6


def without_impedance(network: Network) -> Flags:
    """Mark the branches that get `LEAST_REACTANCE`."""
    return np.asarray((network.branches.r == 0) & (network.branches.x == 0))


class Circuit:
    """Pi sections behind ideal transformers, and shunts."""

    def __init__(self, network: Network) -> None:
        buses, branches, size = network.buses, network.branches, len(network.buses)
        reactance = np.where(without_impedance(network), LEAST_REACTANCE, branches.x)
        self._series = series = 1 / (branches.r + 1j * reactance)
        self._shift, self._tap, self._gs = branches.shift, branches.tap, buses.gs
        ratio = branches.tap * np.exp(1j * branches.shift)
        self._ends = ends = np.array([branches.from_bus, branches.to_bus])
        self._own = np.array(
            [
                (series + branches.g_from + 1j * branches.b_from) / branches.tap**2,
                series + branches.g_to + 1j * branches.b_to,
            ]
        )
        self._mutual = np.array([-series / ratio.conj(), -series / ratio])
        self._undo_shift = np.exp(-1j * branches.shift)

        nodes = np.arange(size)
        rows, columns = np.vstack([ends, ends]), np.vstack([ends, ends[::-1]])
        self._entries = np.vstack([self._own, self._mutual])
        values = np.append(self._entries, buses.gs + 1j * buses.bs)
        places = (np.append(rows, nodes), np.append(columns, nodes))
        self._intact = csc_matrix((values, places), shape=(size, size))
        self._intact.sum_duplicates()
        # Where each branch's four entries lie, so that an outage needs no new matrix.
        stored = np.repeat(nodes, np.diff(self._intact.indptr)) * size + self._intact.indices
        self._slots = np.searchsorted(stored, columns * size + rows)
        self._damaged = self._intact.copy()

    def admittance(self, outage: int | None = None) -> Any:
        """Return the bus admittance matrix. One with an outage lasts until the next call."""
        if outage is None:
            return self._intact
        self._damaged.data[:] = self._intact.data
        np.subtract.at(self._damaged.data, self._slots[:, outage], self._entries[:, outage])
        return self._damaged

    def branch_power(self, voltage: Phasors, outage: int | None) -> Phasors:
        """Return the power into each branch at its from end (row 0) and its to end (row 1)."""
        at_ends = voltage[self._ends]
        power: Phasors = at_ends * (self._own * at_ends + self._mutual * at_ends[::-1]).conj()
        if outage is not None:
            power[:, outage] = 0
        return power

    def widest_angle(self, voltage: Phasors, outage: int | None) -> float:
        """Return the largest angle across a branch's impedance."""
        start, end = voltage[self._ends]
        across = np.angle(start * end.conj() * self._undo_shift)
        if outage is not None:
            across[outage] = 0
        return float(np.abs(across).max(initial=0))

    def estimator(self, vm: Floats, va: Floats, outage: int | None) -> Callable[[Floats], Phasors]:
        """Return a function from active injections to a start. `vm` and `va` are NaN if not held.

        A flat start fails behind a transformer that shifts by 150 degrees, and where a short
        branch joins a bus at 1 pu to one that holds 1.1 pu. Angles are those of a DC power flow,
        and magnitudes those that the set points and taps would give without load. Branches are
        weighted by the size of their admittance, as a reactance may be zero or negative.
        """
        size, count = len(vm), len(self._series)
        weight = np.abs(self._series)
        if outage is not None:
            weight[outage] = 0
        places = (np.tile(np.arange(count), 2), self._ends.ravel())
        incidence = csc_matrix((np.repeat([1.0, -1.0], count), places), shape=(count, size))
        laplacian = csc_matrix(incidence.T @ incidence.multiply(weight[:, None]))

        def spread(held: Floats, steps: Floats) -> Callable[[Floats], Floats]:
            free, known = np.flatnonzero(np.isnan(held)), np.nan_to_num(held)
            pull = incidence.T @ (weight * steps) - laplacian @ known
            factors = splu(laplacian[free][:, free])

            def solve(injected: Floats) -> Floats:
                result = known.copy()
                result[free] = factors.solve((pull + injected)[free])
                return result

            return solve

        magnitude = np.exp(spread(np.log(vm), np.log(self._tap))(np.zeros(size)))
        angle = spread(va, self._shift)
        return lambda power: magnitude * np.exp(1j * angle(power - self._gs))
