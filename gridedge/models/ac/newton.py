"""The fast power flow: lightsim2grid's compiled Newton-Raphson on our own admittance matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from lightsim2grid import algorithm

from gridedge.grid.network import Network
from gridedge.models.ac.circuit import Circuit
from gridedge.models.ac.schedule import Schedule, reactive_ratio
from gridedge.models.ac.state import Phasors, State
from gridedge.models.limits import UndecidedError

_ITERATIONS = 20
_TOLERANCE = 1e-9  # of the power mismatch, per unit
_RAMP_STEPS = 8
_ESTIMATORS_KEPT = 16  # each holds a factorisation, for one outage
# The equations have further solutions that no grid operates at. One with a voltage this low or
# an angle this wide may be such a solution, so the other starts are tried too.
_DOUBTFUL_VM = 0.8
_DOUBTFUL_ANGLE = np.radians(45)

# The "single slack" solvers hold the voltage of every slack bus, as `runpp` does. The others
# share the balance among slacks, which fails on separate feeders. Not every build has KLU.
_Solver = getattr(algorithm, "NRSing_KLU", algorithm.NRSing_SparseLU)
_DIVERGED = {
    "SingularMatrix",
    "TooManyIterations",
    "InifiniteValue",
    "SolverFactor",
    "SolverReFactor",
}

_Buses = tuple[Any, Any]  # those that hold their voltage (PV) and those that do not (PQ)


class NewtonFlow:
    """A `PowerFlow` that never starts from the solution of an earlier query."""

    def __init__(self, network: Network, schedule: Schedule) -> None:
        self._schedule = schedule
        self._circuit = Circuit(network)
        self._solver = _Solver()
        self._plants = [(plant.bus, 1 + 1j * reactive_ratio(plant)) for plant in schedule.plants]

        size = len(network.buses)
        idle = np.flatnonzero(~schedule.energised)
        self._held: Any = np.append(schedule.slack_buses, idle).astype(np.int32)
        vm = np.where(schedule.energised, schedule.vm, 1.0)
        va = np.where(schedule.energised, np.nan, 0.0)
        va[schedule.slack_buses] = schedule.va
        self._estimator = lru_cache(_ESTIMATORS_KEPT)(partial(self._circuit.estimator, vm, va))
        self._weights = np.zeros(size)
        self._weights[self._held] = 1 / len(self._held)
        free = np.setdiff1d(np.arange(size), self._held).astype(np.int32)
        controlled = ~np.isnan(schedule.vm[free])
        self._buses = (free[controlled], free[~controlled])

        intact = self._circuit.admittance()
        # Rounding alone leaves a mismatch in proportion to the largest admittance.
        self._tolerance = max(_TOLERANCE, 1e-14 * np.abs(intact.data).max(initial=0))
        self._base: Phasors | None = None
        self._base = self._operating_point(intact, schedule.power, None, limited=False)

    def solve(self, outputs: Sequence[float], outage: int | None = None) -> State | None:
        """Solve for the plants' outputs, per unit, with one branch lost. None if it diverges."""
        power = self._schedule.power.copy()
        for (bus, unit), output in zip(self._plants, outputs, strict=True):
            power[bus] += unit * output
        admittance = self._circuit.admittance(outage)
        voltage = self._operating_point(admittance, power, outage, limited=True)
        if voltage is None:
            return None
        slack = self._schedule.slack_buses
        balance = voltage[slack] * (admittance @ voltage)[slack].conj() - power[slack]
        return State(np.abs(voltage), self._circuit.branch_power(voltage, outage), balance.real)

    def _operating_point(
        self, admittance: Any, power: Phasors, outage: int | None, *, limited: bool
    ) -> Phasors | None:
        """Return the first solution that is beyond doubt, or else the one of highest voltage."""
        doubtful = []
        for start in self._starts(admittance, power, outage):
            voltage = self._newton(admittance, start, power, self._buses)
            if limited and voltage is not None:
                voltage = self._limit_reactive_power(admittance, voltage, power)
            if voltage is None:
                continue
            if (
                np.abs(voltage).min() > _DOUBTFUL_VM
                and self._circuit.widest_angle(voltage, outage) < _DOUBTFUL_ANGLE
            ):
                return voltage
            doubtful.append(voltage)
        return max(doubtful, key=lambda voltage: np.abs(voltage).min(), default=None)

    def _starts(self, admittance: Any, power: Phasors, outage: int | None) -> Iterator[Phasors]:
        """Yield the grid without the plants, a fresh start, and the end of a ramp from no load."""
        if self._base is not None:
            yield self._base
        yield self._fresh(power, outage)
        voltage: Phasors | None = self._fresh(0 * power, outage)
        for step in range(1, _RAMP_STEPS):
            if voltage is not None:
                voltage = self._newton(admittance, voltage, power * step / _RAMP_STEPS, self._buses)
        if voltage is not None:
            yield voltage

    def _fresh(self, power: Phasors, outage: int | None) -> Phasors:
        return self._estimator(outage)(power.real)

    def _limit_reactive_power(
        self, admittance: Any, voltage: Phasors, power: Phasors
    ) -> Phasors | None:
        """Fix each bus that leaves its reactive range at that limit, until none does."""
        pv, pq = self._buses
        while len(pv):
            needed = (voltage[pv] * (admittance @ voltage)[pv].conj() - power[pv]).imag
            given = np.clip(needed, self._schedule.qmin[pv], self._schedule.qmax[pv])
            spent = given != needed
            if not spent.any():
                break
            power = power.copy()
            power[pv[spent]] += 1j * given[spent]
            pv, pq = pv[~spent], np.append(pq, pv[spent])
            solved = self._newton(admittance, voltage, power, (pv, pq))
            if solved is None:
                return None
            voltage = solved
        return voltage

    def _newton(
        self, admittance: Any, start: Phasors, power: Phasors, buses: _Buses
    ) -> Phasors | None:
        solver = self._solver
        problem = (admittance, start, power, self._held, self._weights, *buses)
        try:
            if solver.solve(*problem, _ITERATIONS, self._tolerance):
                return np.array(solver.get_V())
        except (RuntimeError, IndexError, ValueError, MemoryError) as error:
            raise UndecidedError(f"the AC solver failed: {error}") from error
        if solver.get_error().name not in _DIVERGED:
            raise UndecidedError(f"the AC solver failed: {solver.get_error().name}")
        return None
