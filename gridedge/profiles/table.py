"""Profiles as the studies see them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridedge.grid.network import Floats


@dataclass(frozen=True, eq=False)
class Profiles:
    """One row for each time step, in the order of time."""

    time: tuple[str, ...]  # "2025-03-30 01:15", without a year or a date where the files have none
    starts: NDArray[np.datetime64] | None  # the same as dates; 2000 or 2001 stands for no year
    hours: Floats  # of each step. Energy in MWh is the sum of MW times `hours`
    plants: Floats  # (steps, plants) capacity factors, from 0 to 1
    load: Floats | None  # the factor on the load of the grid, or None if it is constant
    notes: tuple[str, ...]  # every assumption that the reader made
    sources: tuple[str, ...]  # each path as it was given, or "DataFrame"
    sha256: str  # of each source, with commas between
    columns: tuple[tuple[str, str], ...]  # each plant's, with its source if there are several

    @property
    def x(self) -> Floats:
        """The capacity factors of the first plant."""
        return self.plants[:, 0]

    @property
    def y(self) -> Floats:
        """The capacity factors of the second plant."""
        return self.plants[:, 1]

    @property
    def source(self) -> str:
        """All the sources in one text, which `--profiles` takes too."""
        return ", ".join(self.sources)

    def __len__(self) -> int:
        return len(self.time)
