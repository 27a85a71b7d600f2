"""The voltage limits of a study. They are part of its table of limits, and only AC reads them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridedge.errors import InputError
from gridedge.grid.network import Flags, Floats, Network
from gridedge.problem.lists.monitored import Monitored

Band = tuple[float, float]
DEFAULT_BAND = (0.9, 1.1)
NO_WORSE_PU = 0.001  # how much farther out a bus may move that is outside its band already


@dataclass(frozen=True, eq=False)
class Voltages:
    """Per unit, with a column for each bus. A limit that is not monitored is infinite.

    Attributes
    ----------
    normal, after
        The lowest and the highest voltage, in the intact grid and after a contingency.
    step
        The most that the plants may lower and raise the voltage in the intact grid.
    deviation
        The most that a contingency may lower and raise it.
    notes
        The assumptions made, for a model that has voltages to pass on.
    """

    normal: Floats
    after: Floats
    step: Floats
    deviation: Floats
    notes: tuple[str, ...]


def voltage_limits(
    network: Network,
    scope: Monitored,
    buses: Flags,
    band: Band | None = None,
    band_after: Band | None = None,
    step: float | None = None,
) -> Voltages:
    """Return the limits at the buses marked. The first of these that is given holds.

    In the intact grid: `band`, the scope's ranges, the grid's own, `DEFAULT_BAND`. After a
    contingency: `band_after`, the scope's ranges, `band`, the grid's emergency limits, its normal
    ones. If the scope has any voltage limit, the grid's own are not used at any bus.
    """
    own, notes = network.buses, []
    listed = np.array([scope.vmin, scope.vmax])
    is_listed = np.isfinite([*listed, scope.drop, scope.rise]).any()
    if not buses.any() and (band or band_after or step):
        ends = np.array([network.branches.from_bus, network.branches.to_bus])[:, scope.branches]
        buses = np.isin(np.arange(len(own)), ends)
    elif not buses.any():
        notes.append("The scope monitors no voltage. --voltage does so at its branches' ends.")
    buses = buses & ~own.added  # nothing connects to a star point or an open end

    if band is not None:
        normal = after = _everywhere(band, len(own))
    elif is_listed:
        normal = after = listed
    else:
        normal = np.array([own.vmin, own.vmax])
        notes += _assumed(np.isnan(own.vmin + own.vmax)[buses])
        normal = after = np.where(np.isnan(normal), _everywhere(DEFAULT_BAND, len(own)), normal)
        if own.vmin_emergency is not None and own.vmax_emergency is not None:
            emergency = np.array([own.vmin_emergency, own.vmax_emergency])
            after = np.where(np.isnan(emergency), normal, emergency)
    if band_after is not None:
        after = _everywhere(band_after, len(own))
    else:
        after = np.where(np.isnan(listed), after, listed)

    def monitored(limits: Floats | float, lowest: float) -> Floats:
        return np.where(buses & ~np.isnan(limits), limits, [[lowest], [np.inf]])

    return Voltages(
        normal=monitored(normal, -np.inf),
        after=monitored(after, -np.inf),
        step=monitored(step or np.nan, np.inf),
        deviation=monitored(np.array([scope.drop, scope.rise]), np.inf),
        notes=tuple(notes),
    )


def _everywhere(band: Band, size: int) -> Floats:
    if not 0 <= band[0] < band[1] <= 2:
        raise InputError(
            f"voltage limits {band[0]:g} to {band[1]:g} make no sense."
            " Give the lower and then the upper one, per unit, such as 0.95 1.05."
        )
    return np.tile(np.array(band, dtype=float)[:, None], size)


def _assumed(missing: Flags) -> list[str]:
    if not missing.any():
        return []
    where = "" if missing.all() else f" for {missing.sum()} of its buses"
    return [
        f"The grid gives no voltage limits{where}: {DEFAULT_BAND[0]:g} to {DEFAULT_BAND[1]:g} pu"
        " is assumed. Set others with --voltage."
    ]
