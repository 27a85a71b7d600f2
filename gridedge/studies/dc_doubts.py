"""Grids on which the DC model misleads."""

from __future__ import annotations

import numpy as np

from gridedge.grid.labels import counted, listed
from gridedge.grid.network import Network
from gridedge.units import mw

_FEEDER = (
    "This looks like a distribution grid. There voltage usually binds first, and the DC model "
    "leaves it out, so its figures can be several times too high. Use --model ac with map, check, "
    "size or screen, and --balance slack --free-slack --ac-check with impact."
)
SINK_ON_FEEDER = "On this distribution grid, --balance"


def dc_doubts(network: Network, balance: str) -> list[str]:
    """Return a note for each reason to distrust a DC study of this grid."""
    notes = [_FEEDER] if _is_feeder(network) else []
    return notes + (_shared_infeeds(network) if balance in ("redispatch", "slack") else [])


def _is_feeder(network: Network) -> bool:
    """Tell a distribution grid, where resistance and so voltage cannot be left out."""
    branches, kv = network.branches, network.buses.base_kv
    real = branches.x != 0
    if not real.any():
        return False
    resistive = np.median(branches.r[real] / np.abs(branches.x[real]))
    radial = len(branches) < 1.1 * len(kv)
    return bool(resistive > 0.7 or (radial and (resistive > 0.3 or 0 < np.median(kv) <= 36)))


def local_sink(network: Network, balance: str | None) -> list[str]:
    """Warn of a rule that makes room on the feeder, where the upstream grid would take the MW."""
    if balance not in ("pro-rata", "load") or not _is_feeder(network):
        return []
    generators = network.generators
    running = generators.p[~generators.slack & (generators.p > 0)] * network.base_mva
    if balance == "pro-rata" and len(running):
        effect = f"may turn down its {counted(len(running), 'generator')} ({mw(running.sum())})"
    elif balance == "load":
        effect = "raises its loads"
    else:
        return []
    return [
        f"{SINK_ON_FEEDER} {balance} {effect} to make room, which can overstate the headroom. For "
        "the upstream grid to take the output, use --balance slack --free-slack."
    ]


def _shared_infeeds(network: Network) -> list[str]:
    generators = network.generators
    buses = np.unique(generators.bus[generators.slack])
    islands = network.island[buses]
    shared = [network.buses.id[bus] for bus in buses[np.bincount(islands)[islands] > 1]]
    note = (
        f"The slacks at buses {listed(shared)} share an island. The DC model "
        "holds no fixed angle between them. If nothing steers the flow between "
        "these infeeds, the region is smaller: use --model ac, or --ac-check with impact."
    )
    return [note] if shared else []
