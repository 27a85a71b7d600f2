"""Reading PSS/E RAW files of version 33 and 35."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gridedge.grid.labels import counted, left_out_notes, listed
from gridedge.grid.network import Buses, Cost, Floats, Generators, Network
from gridedge.grid.psse.branches import Branch, branch_table, read_branches
from gridedge.grid.psse.checks import check_records, identifier
from gridedge.grid.psse.links import read_links
from gridedge.grid.psse.powsybl import convert, element_id
from gridedge.grid.psse.records import Line, Raw, split_records
from gridedge.grid.slack import with_slack

_LOAD_BUS, _SWING_BUS, _ISOLATED_BUS = 1, 3, 4


def read_raw(text: str, path: Path) -> Network:
    """Read the text of a RAW file."""
    raw = split_records(text, str(path))
    check_records(raw)
    return with_slack(_Converter(raw).network(path.stem))


class _Converter:
    def __init__(self, raw: Raw) -> None:
        self.raw, self.tables = raw, convert(raw)
        every = {line.whole(0): line for line in raw.lines("bus")}
        self.buses = {n: line for n, line in every.items() if line.whole(3) != _ISOLATED_BUS}
        self.isolated = [number for number in every if number not in self.buses]
        self.every_branch = read_branches(raw, self.tables)
        self.branches = [
            row
            for row in self.every_branch
            if row.closed and row.start in self.buses and (row.end < 0 or row.end in self.buses)
        ]
        self.stars = list(dict.fromkeys(row.end for row in self.branches if row.end < 0))
        self.position = {number: i for i, number in enumerate([*self.buses, *self.stars])}
        self.units = self._in_service("generator", raw.at(14, 15))
        self.loads = self._in_service("load", 2)
        self.switched = self._in_service("switched shunt", raw.at(3, 4))
        self.links = read_links(raw, self.position)

    def network(self, name: str) -> Network:
        return Network(
            name=name,
            format="psse",
            base_mva=self.raw.base_mva,
            buses=self._buses(),
            generators=self._generators(),
            branches=branch_table(self.branches, self.position, self.raw.base_mva),
            dclines=self.links,
            dropped=self._dropped(),
            notes=(*self._left_out(), *self._assumptions(), *_branch_notes(self.branches)),
        )

    def _in_service(self, section: str, status: int) -> list[Line]:
        lines = self.raw.lines(section)
        return [line for line in lines if line.whole(status, 1) and line.whole(0) in self.buses]

    def _injections(self) -> tuple[Floats, Floats]:
        """Return the load and the shunt admittance at each node, as complex per unit."""
        load, shunt = np.zeros((2, len(self.position)), dtype=complex)
        for row in self.tables.loads.values():
            if row.connected and (bus := int(row.bus_breaker_bus_id[1:])) in self.buses:
                load[self.position[bus]] += complex(row.p0, row.q0)
        for line in self.loads:
            # PSS/E counts YQ as positive for a capacitive load, and pypowsybl as inductive.
            load[self.position[line.whole(0)]] -= 2j * line.number(10) + self._embedded(line)
        for row in self.tables.shunts.values():
            if row.connected and (bus := int(row.bus_breaker_bus_id[1:])) in self.buses:
                kv = self.tables.nominal_kv[bus]
                shunt[self.position[bus]] += complex(row.g, row.b) * kv**2
        for line in self.switched:
            shunt[self.position[line.whole(0)]] += 1j * line.number(self.raw.at(9, 11))
        return load / self.raw.base_mva, shunt / self.raw.base_mva

    def _embedded(self, load: Line) -> complex:
        """Return the distributed generation that runs within a load, in MVA."""
        running = self.raw.version == 35 and load.whole(16)
        return complex(load.number(14), load.number(15)) if running else 0j

    def _buses(self) -> Buses:
        lines, added = self.buses.values(), len(self.stars)
        load, shunt = self._injections()

        def column(position: int, default: float, at_star: float) -> Floats:
            given = [line.number(position, default) for line in lines]
            return np.array(given + [at_star] * added, dtype=np.float64)

        vmax = column(9, np.nan, np.inf)
        return Buses(
            number=np.array(list(self.position), dtype=np.int64),
            name=(*(line.text(1) for line in lines), *[""] * added),
            pd=load.real.copy(),
            qd=load.imag.copy(),
            gs=shunt.real.copy(),
            bs=shunt.imag.copy(),
            base_kv=column(2, 0.0, 0.0),
            vmin=np.where(vmax == 0, np.nan, column(10, np.nan, 0.0)),
            vmax=np.where(vmax == 0, np.nan, vmax),
            reference=column(3, _LOAD_BUS, _LOAD_BUS) == _SWING_BUS,
        )

    def _generators(self) -> Generators:
        rows = [self.tables.generators[element_id("generator", line)] for line in self.units]

        def power(name: str) -> Floats:
            return np.array([getattr(row, name) / self.raw.base_mva for row in rows], dtype=float)

        # All the units of a bus hold one voltage.
        held = {line.whole(0): self._held_voltage(line) for line in self.units}
        return Generators(
            id=tuple(map(_site, self.units)),
            name=("",) * len(rows),
            bus=np.array([self.position[line.whole(0)] for line in self.units], dtype=np.int64),
            p=power("target_p"),
            q=power("target_q"),
            pmin=power("min_p"),
            pmax=power("max_p"),
            qmin=power("min_q"),
            qmax=power("max_q"),
            vm=np.array([held[line.whole(0)] for line in self.units], dtype=float),
            slack=np.zeros(len(rows), dtype=bool),
            cost=(Cost(),) * len(rows),
            va=np.radians([self.buses[line.whole(0)].number(8) for line in self.units]),
        )

    def _held_voltage(self, unit: Line) -> float:
        bus = self.buses[unit.whole(0)]
        if bus.whole(3, _LOAD_BUS) == _LOAD_BUS:
            return np.nan
        return bus.number(7, 1.0) if _is_remote(unit) else unit.number(6, 1.0)

    def _dropped(self) -> dict[str, str]:
        dropped = {f"bus:{number}": "it is isolated (bus type 4)" for number in self.isolated}
        for line in self.raw.lines("generator"):
            if not line.whole(self.raw.at(14, 15), 1):
                dropped[_site(line)] = "it is out of service"
            elif line.whole(0) not in self.buses:
                dropped[_site(line)] = f"its bus {line.whole(0)} is isolated (bus type 4)"
        return dropped

    def _left_out(self) -> list[str]:
        raw = self.raw
        links = len(raw.lines("two-terminal DC")) + len(raw.lines("VSC DC"))
        return left_out_notes(
            {
                "bus": len(self.isolated),
                "load": len(raw.lines("load")) - len(self.loads),
                "generator": len(raw.lines("generator")) - len(self.units),
                "branch": len(self.every_branch) - len(self.branches),
                "DC line": links - len(self.links),
            }
        )

    def _assumptions(self) -> Iterator[str]:
        raw = self.raw
        yield "A RAW file has no generator costs. No region depends on them."
        if any(line.number(position) for line in self.loads for position in (7, 8, 9, 10)):
            yield "Constant-current and constant-admittance loads count as their power at 1 pu."
        if embedded := sum(self._embedded(line).real for line in self.loads):
            yield f"{embedded:g} MW of distributed generation is netted against its load."
        if self.switched:
            yield f"Held at BINIT: {counted(len(self.switched), 'switched shunt')}."
        if remote := [_site(line) for line in self.units if _is_remote(line)]:
            yield (
                f"Remote voltage control is not modelled: in AC, {listed(remote)} holds its own "
                "bus at the voltage saved in the file."
            )
        if wind := [_site(line) for line in self.units if line.whole(raw.at(26, 28)) > 1]:
            yield f"QT and QB are the reactive limits of {listed(wind)}; WPF is not used."
        if self.links:
            yield (
                f"DC lines are held at their scheduled power, without losses or reactive power: "
                f"{listed(link.id for link in self.links)}."
            )
        if shunts := [line.text(0) for line in raw.lines("FACTS") if line.whole(3, 1)]:
            yield f"Shunt FACTS devices are left out, which matters in AC only: {listed(shunts)}."
        if raw.lines("multi-section line"):
            yield "Each section of a multi-section line is a branch of its own, also as an outage."
        if raw.lines("substation"):
            yield "Node-breaker data is not used: each bus is one node, whatever its switches."


def _branch_notes(branches: Sequence[Branch]) -> Iterator[str]:
    if controlled := [row.id for row in branches if row.control > 0]:
        yield f"Taps and phase shifts do not regulate, but stay as saved: {listed(controlled)}."
    if corrected := [row.id for row in branches if row.correction]:
        yield (
            f"Impedance correction tables are not applied, so flows near {listed(corrected)} may "
            "differ from those of PSS/E."
        )


def _site(unit: Line) -> str:
    return f"gen:{unit.whole(0)}-{identifier('generator', unit)}"


def _is_remote(unit: Line) -> bool:
    return unit.whole(7) not in (0, unit.whole(0))
