"""The lines of a .con file that stand for many contingencies, such as SINGLE BRANCH IN AREA 1."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from gridedge.errors import InputError
from gridedge.problem.contingency import Contingency
from gridedge.problem.lists.elements import Elements
from gridedge.problem.lists.lines import Line
from gridedge.problem.lists.phrases import BRANCH, TIE, take_branches, take_region, take_ties

MAX_CONTINGENCIES = 200_000
UNIT = ("UNIT", "UNITS", "MACHINE", "MACHINES", "GENERATOR")


@dataclass(frozen=True)
class Automatic:
    """Each of `singles` alone, or each pair of them."""

    singles: list[Contingency]
    double: bool

    @property
    def count(self) -> int:
        """How many contingencies it makes, before any SKIP."""
        return comb(len(self.singles), 2 if self.double else 1)

    def expand(self, skipped: Set[int]) -> list[Contingency]:
        """Make the contingencies, without those of the `skipped` branches."""
        singles = [one for one in self.singles if skipped.isdisjoint(one.branches)]
        if not self.double:
            return singles
        return [
            Contingency(
                f"{a.name} + {b.name}",
                a.branches + b.branches,
                a.generators + b.generators,
                a.buses + b.buses,
            )
            for a, b in combinations(singles, 2)
        ]


def take_automatic(line: Line, elements: Elements) -> Automatic:
    """Read `SINGLE|DOUBLE BRANCH|TIE|UNIT|BUS [OUTAGE]` and a region."""
    double = line.expect("SINGLE", "DOUBLE") == "DOUBLE"
    if not (kind := line.take(*BRANCH, *TIE, *UNIT, "BUS")):
        raise line.wanted("BRANCH, TIE, UNIT or BUS")
    if kind in BRANCH:
        kind = line.take(*TIE) or kind
    line.take("OUTAGE")
    if kind in BRANCH or kind in TIE:
        circuits = take_ties(line, elements)[1] if kind in TIE else take_branches(line, elements)
        return Automatic([Contingency(one.name, one.branches) for one in circuits], double)
    inside = elements.buses.flags(take_region(line, elements.buses))
    line.finish()
    if kind == "BUS":
        labels, chosen = elements.network.buses.id, np.flatnonzero(inside).tolist()
        return Automatic([Contingency(f"bus:{labels[at]}", buses=(at,)) for at in chosen], double)
    units = elements.network.generators
    is_load = (units.pmin < 0) & (units.pmax <= 0)
    chosen = np.flatnonzero(inside[units.bus] & ~is_load).tolist()
    if units.unit is not None:  # what has no unit's id, such as a STATCOM, is no machine
        chosen = [at for at in chosen if units.unit[at]]
    return Automatic([Contingency(units.id[at], generators=(at,)) for at in chosen], double)


def check_count(count: int, what: str) -> None:
    """Refuse a list that is too long."""
    if count > MAX_CONTINGENCIES:
        raise InputError(
            f"{what} has {count:,} contingencies, and the limit is {MAX_CONTINGENCIES:,}. "
            "Narrow it to the part of the grid near the plants."
        )
