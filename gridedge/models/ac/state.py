"""A solved power flow, and what a solver of power flows offers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gridedge.grid.network import Floats

Phasors = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class State:
    """A solution, per unit."""

    vm: Floats  # at each bus
    power: Phasors  # into each branch; row 0 is the from end and row 1 the to end
    balance: Floats  # active power of the slack generators at each of `Schedule.slack_buses`


class PowerFlow(Protocol):
    """A solver whose answer depends on its arguments alone, never on earlier calls."""

    def solve(self, outputs: Sequence[float], outage: int | None = None) -> State | None:
        """Solve for the plants' outputs, per unit, with one branch lost. None if it diverges."""
