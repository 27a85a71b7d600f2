"""Notes on data that is read as pandapower reads it, but is seldom what its author meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridedge.grid.network import Flags
from gridedge.grid.pandapower.tables import SIDES, flags, in_service, numbers, which


def doubts(net: Any) -> Iterator[str]:
    """Yield a note for each kind of doubtful data in the net."""
    for name in ("trafo", "trafo3w"):
        yield from _idle_taps(name, net[name])
    for name in ("gen", "sgen", "storage", "load"):
        table = net[name]
        power = numbers(table, "p_mw")
        nulled = in_service(table) & (numbers(table, "scaling") == 0) & (power != 0)
        if nulled.any():
            yield (
                f"A scaling of 0 turns off the {np.abs(power[nulled]).sum():.4g} MW set for "
                f"{which(name, table.index[nulled])}. To count that power, set "
                f"net.{name}.scaling to 1."
            )


def _idle_taps(name: str, table: Any) -> Iterator[str]:
    def among(column: str, *values: str) -> Flags:
        return np.asarray(table.reindex(columns=[column])[column].isin(values))

    has_step = flags(table, "tap_step_percent", False) | flags(table, "tap_step_degree", False)
    has_step &= in_service(table) & ~flags(table, "tap_dependency_table", False)
    moved = has_step & (np.abs(numbers(table, "tap_pos") - numbers(table, "tap_neutral")) > 0)
    untyped = ~among("tap_changer_type", "Ratio", "Symmetrical", "Ideal")
    has_range = numbers(table, "tap_max") > numbers(table, "tap_min")
    if (stuck := has_step & has_range & untyped & ~moved).any():
        yield (
            f"The tap of {which(name, table.index[stuck])} has steps but no tap_changer_type, so "
            f'it cannot move. For --taps regulate, set net.{name}.tap_changer_type to "Ratio".'
        )
    causes = {
        ("tap_changer_type", '"Ratio"'): untyped,
        ("tap_side", '"hv" or "lv"'): ~among("tap_side", *SIDES),
        ("tap_step_degree", "0"): flags(table, "tap_at_star_point", False)
        & np.isnan(numbers(table, "tap_step_degree")),
    }
    for (column, value), lacking in causes.items():
        if (idle := moved & lacking).any():
            yield (
                f"The tap of {which(name, table.index[idle])} is off neutral, but without a "
                f"{column} it does nothing, as in runpp. To apply it, set "
                f"net.{name}.{column} to {value}."
            )
