"""A grid with two plants under the DC model. Everything at this level is in MW."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridedge.grid.labels import listed
from gridedge.grid.network import Network
from gridedge.models.dc.contingencies import Contingencies
from gridedge.models.dc.formulation import build_opf
from gridedge.models.dc.lazy import LazyProgram, Solution
from gridedge.models.dc.matrices import compile_opf
from gridedge.models.dc.reduction import LOAD, Reduction, X, Y
from gridedge.models.outages import Security
from gridedge.models.plants import Plant

Range = tuple[float, float]
_FAR = 100  # times the size of the grid


@dataclass(frozen=True, eq=False)
class Support:
    """The operating point that goes farthest in some direction."""

    x: float
    y: float
    load_scale: float
    solution: Solution

    @property
    def point(self) -> tuple[float, float]:
        """The plants' outputs."""
        return self.x, self.y


class DcModel:
    """The Pyomo model, built and compiled once, and re-solved warm.

    Attributes
    ----------
    far_mw
        An output so far beyond the grid's size that reaching it counts as unbounded. The plants
        range from zero to this until `confine` is called.
    """

    def __init__(
        self,
        network: Network,
        plants: Sequence[Plant],
        *,
        load_scale: float = 1.0,
        security: Security | None = None,
    ) -> None:
        self.network, self.plants, self.security = network, tuple(plants), security
        reduction = Reduction(compile_opf(build_opf(network, plants, load_scale), network), network)
        self.unit_mw = reduction.unit_mw
        contingencies = None
        if security is not None and len(security.outages) and len(security.monitored):
            contingencies = Contingencies(reduction, network, security)
        self.program = LazyProgram(reduction, contingencies, security.emergency if security else 1)

        ratings = network.branches.rate_a[np.isfinite(network.branches.rate_a)]
        size = max(
            np.abs(network.buses.pd).sum() * max(load_scale, 1) * network.base_mva,
            np.median(ratings) * network.base_mva if len(ratings) else 0,
            self.unit_mw,
        )
        self.far_mw = float(10 ** np.ceil(np.log10(_FAR * size)))
        self.confine((0, self.far_mw), (0, self.far_mw))

    @property
    def solves(self) -> int:
        """How many linear programs this model and its copies have solved."""
        return self.program.tally["solves"]

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions that this model had to make."""
        loops = [self.network.branches.id[branch] for branch in self.program.reduction.loops]
        free = f"Flow may split freely in the loops without reactance, closed by {listed(loops)}."
        return (free,) if loops else ()

    def confine(self, x_range: Range, y_range: Range, load_range: Range | None = None) -> None:
        """Set the ranges of the plants, and perhaps that of the load scale."""
        self.ranges = (x_range, y_range)
        for plant, (low, high) in zip((X, Y), self.ranges, strict=True):
            self.program.set_bounds(plant, low / self.unit_mw, high / self.unit_mw)
        if load_range is not None:
            self.program.set_bounds(LOAD, *load_range)

    def support(self, along_x: float, along_y: float, along_load: float = 0.0) -> Support | None:
        """Maximise ``along_x * x + along_y * y + along_load * load_scale``.

        Returns None only if it is proven that there is no operating point. Scale the direction so
        that ``(along_x, along_y)`` has about unit length.
        """
        solution = self.program.minimise(
            {X: -along_x, Y: -along_y, LOAD: -along_load / self.unit_mw}
        )
        if solution is None:
            return None
        x, y = (
            _snapped(float(solution.columns[plant]) * self.unit_mw, ends, 1e-9 * self.unit_mw)
            for plant, ends in zip((X, Y), self.ranges, strict=True)
        )
        return Support(x, y, float(solution.columns[LOAD]), solution)

    def copy(self) -> Self:
        """Return an independent model that starts where this one stands."""
        return self._with(self.program.copy())

    def moved(self, plants: Sequence[Plant]) -> Self:
        """Return a copy with the plants at other buses, at a fraction of the cost of a new model.

        Its answers depend on this model's state alone, not on any other copy.
        """
        if [plant.replaces for plant in plants] != [plant.replaces for plant in self.plants]:
            raise ValueError("a moved plant must replace the same generator as before")
        reduction = self.program.reduction.moved([plant.bus for plant in plants])
        other = self._with(self.program.copy(reduction))
        other.plants = tuple(plants)
        return other

    def intact(self) -> Self:
        """Return a copy without the limits that apply after an outage."""
        other = self._with(self.program.without_outages())
        other.security = None
        return other

    def _with(self, program: LazyProgram) -> Self:
        other = copy(self)
        other.program = program
        return other


def _snapped(output: float, ends: Range, noise: float) -> float:
    """Put an output exactly on the end of its range if rounding alone keeps it off."""
    low, high = ends
    return float(low if output < low + noise else high if output > high - noise else output)
