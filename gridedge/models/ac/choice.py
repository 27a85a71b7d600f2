"""Which solver a network gets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gridedge.grid.network import Network
from gridedge.models.ac.newton import NewtonFlow
from gridedge.models.ac.schedule import Schedule
from gridedge.models.ac.state import PowerFlow
from gridedge.models.limits import UndecidedError
from gridedge.models.plants import Plant

_AGREEMENT = 1e-5  # per unit, of voltages and of flows


def needs_runpp(network: Network, as_saved: Schedule) -> str:
    """Say why the fast solver would misrepresent a network, or return "" if it would not."""
    if network.pandapower is None:
        return ""
    if network.pandapower.extras:
        return f"the net has {' and '.join(network.pandapower.extras)}"
    try:
        theirs = power_flow(network, as_saved, runpp=True).solve(())
    except UndecidedError:
        return ""  # it cannot solve a line without impedance, for one, so it is no fallback
    if theirs is None:
        return ""
    ours = power_flow(network, as_saved, runpp=False).solve(())
    agree = ours is not None and all(
        np.allclose(a, b, rtol=_AGREEMENT, atol=_AGREEMENT)
        for a, b in (
            (ours.vm, theirs.vm),
            (ours.power, theirs.power),
            (ours.balance, theirs.balance),
        )
    )
    return "" if agree else "the fast solver does not reproduce its result for this net"


def runpp_notes(network: Network, plants: Sequence[Plant], reason: str) -> Iterator[str]:
    """Tell the user that `runpp` is used, and where it treats a plant unexpectedly."""
    yield f"Solved by pandapower's runpp, which is much slower, because {reason}."
    for plant in plants:
        if network.pandapower and plant.bus in network.pandapower.voltage_dependent:
            yield (
                f"{plant.site} has a voltage-dependent load. runpp scales all the power at such a"
                " bus with its voltage, the plant's too. To avoid that, give the plant a bus of"
                " its own behind a short line."
            )


def power_flow(network: Network, schedule: Schedule, *, runpp: bool) -> PowerFlow:
    """Build a solver. pandapower is imported only for its own nets."""
    if runpp and network.pandapower is not None:
        from gridedge.models.ac.runpp import RunppFlow

        return RunppFlow(network, network.pandapower, schedule)
    return NewtonFlow(network, schedule)
