"""The grid as every model sees it: frozen, per unit, with the file's own labels.

A `Network` holds only what is in service. Powers are per unit on `base_mva`, angles are in
radians, and an absent limit is infinite. A `bus` column holds positions in `Buses`, never labels.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class _Table:
    """Columns of one length: read-only arrays for numbers, tuples for the rest.

    A column that only some formats have is None for the others.
    """

    def __post_init__(self) -> None:
        for column in self._columns().values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False

    def _columns(self) -> dict[str, Any]:
        return {
            f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None
        }

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, keep: Flags) -> Self:
        """Return the rows where `keep` is true."""
        rows = np.flatnonzero(keep)
        taken: dict[str, Any] = {
            name: column[rows] if isinstance(column, np.ndarray) else tuple(column[i] for i in rows)
            for name, column in self._columns().items()
        }
        return type(self)(**taken)


@dataclass(frozen=True, eq=False)
class Buses(_Table):
    """Electrical nodes."""

    number: Ints  # the file's label; negative for a node that the reader had to add
    name: tuple[str, ...]  # "" where the file has none
    pd: Floats  # load, which a load scale multiplies
    qd: Floats
    gs: Floats  # shunt: active power drawn at 1 pu voltage
    bs: Floats  # shunt: reactive power injected at 1 pu voltage
    base_kv: Floats  # 0 where unknown
    vmin: Floats  # NaN where the file gives none
    vmax: Floats
    reference: Flags  # the file's slack buses


@dataclass(frozen=True)
class Cost:
    """A generator's cost per hour against its output in MW. Neither field means no cost given."""

    polynomial: tuple[float, ...] = ()  # constant term first
    points: tuple[tuple[float, float], ...] = ()  # (MW, cost) of a piecewise linear cost


@dataclass(frozen=True, eq=False)
class Generators(_Table):
    """Every injection other than plain load. One with `pmin == pmax` is fixed."""

    id: tuple[str, ...]  # as a site is typed: "gen:1", "sgen:0", "ext_grid:0"
    name: tuple[str, ...]
    bus: Ints
    p: Floats  # set points, used by the AC model
    q: Floats
    pmin: Floats
    pmax: Floats
    qmin: Floats
    qmax: Floats
    vm: Floats  # the voltage it holds; NaN if it injects `q` instead
    slack: Flags  # balances the AC power flow; a free slack lifts its P limits
    cost: tuple[Cost, ...]
    va: Floats | None = None  # the angle that a slack holds, where the file fixes it


@dataclass(frozen=True, eq=False)
class Branches(_Table):
    """Lines and transformers, as a pi section behind an ideal transformer at the from end."""

    id: tuple[str, ...]  # unique: "4-5"; parallel branches are "4-5#1" and "4-5#2"
    kind: tuple[str, ...]  # the noun for messages: "line", "transformer", "winding", ...
    name: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats  # may be negative or 0
    g_from: Floats  # shunt admittance at each end of the pi section
    b_from: Floats
    g_to: Floats
    b_to: Floats
    tap: Floats  # 1 for a line
    shift: Floats
    rate_a: Floats  # in the intact grid
    rate_b: Floats  # after an outage: rate B where given, else rate A
    angle_min: Floats  # of the from angle less the to angle
    angle_max: Floats
    origin: tuple[str, ...] | None = None  # the table and index that it came from: "trafo:3"
    # Where a rating limits current and not apparent power: the rated current at the from end and
    # at the to end, as a multiple of the rating. Shape (n, 2). NaN where it limits apparent power.
    rated_current: Floats | None = None

    def title(self, position: int) -> str:
        """Name a branch for a reader, such as "line 4-5" or "line 4-5 (line:7, North tie)"."""
        origin = self.origin[position] if self.origin else ""
        if self.id[position].startswith(origin):
            origin = ""
        name = ", ".join(filter(None, (origin, self.name[position])))
        return f"{self.kind[position]} {self.id[position]}" + (f" ({name})" if name else "")


@dataclass(frozen=True)
class DcLine:
    """A link that takes p at the from bus and gives p - loss0 - loss1 * p at the to bus."""

    id: str
    from_bus: int
    to_bus: int
    p: float  # set point, used by the AC model
    pmin: float
    pmax: float
    loss0: float
    loss1: float
    # AC terminals, from end first: voltage held (NaN for none) and reactive limits.
    vm: tuple[float, float] = (np.nan, np.nan)
    qmin: tuple[float, float] = (0.0, 0.0)
    qmax: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class MergedBus:
    """A bus of the file that closed switches join to the node at `position`."""

    number: int
    name: str
    position: int


@dataclass(frozen=True, eq=False)
class PandapowerSource:
    """The net behind a `Network`, kept so that the AC model can ask pandapower itself."""

    net: Any  # a private copy; copy it again before running anything on it
    branch_rows: Ints  # each branch's row in pandapower's internal branch matrix
    extras: tuple[str, ...]  # what `runpp` models and the `Network` does not hold
    voltage_dependent: Ints  # the buses whose load varies with voltage


@dataclass(frozen=True, eq=False)
class Network:
    """A grid, whatever file it came from."""

    name: str
    format: str  # "matpower", "pandapower" or "psse"
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dclines: tuple[DcLine, ...] = ()
    merged: tuple[MergedBus, ...] = ()
    # Why an element of the file is absent, by id: {"gen:3": "it is out of service"}.
    dropped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # every assumption that the reader made
    sha256: str = ""  # of the input
    pandapower: PandapowerSource | None = None

    @cached_property
    def island(self) -> Ints:
        """The number, from 0, of the AC island that each bus lies in."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size, branches = len(self.buses), self.branches
        links = coo_array(
            (np.ones(len(branches)), (branches.from_bus, branches.to_bus)), shape=(size, size)
        )
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)

    @cached_property
    def island_reference(self) -> Ints:
        """One bus of each island: its first slack bus, or else its first bus."""
        order = np.argsort(~self.buses.reference, kind="stable")
        return order[np.unique(self.island[order], return_index=True)[1]]
