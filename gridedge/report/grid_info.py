"""What was read from a grid, as plain data and as text. Powers are in MW, Mvar and MVA."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gridedge.grid.labels import counted
from gridedge.grid.network import Floats, Network
from gridedge.report.wording import bullet_lines, fact_lines

INFO_FORMAT = 1
Rows = list[dict[str, Any]]

_FORMATS = {"matpower": "MATPOWER", "pandapower": "pandapower", "psse": "PSS/E RAW"}
# The keys that the text shows of each table, with their headings.
_SHOWN = {
    "islands": {
        "island": "Island",
        "buses": "Buses",
        "load_mw": "Load MW",
        "pmax_mw": "Max generation MW",
        "reference": "Reference",
    },
    "generators": {
        "site": "Site",
        "name": "Name",
        "bus": "Bus",
        "pmin_mw": "Min MW",
        "pmax_mw": "Max MW",
        "p_mw": "Set MW",
        "slack": "Slack",
    },
    "buses": {
        "site": "Site",
        "name": "Name",
        "kv": "kV",
        "load_mw": "Load MW",
        "branches": "Branches",
        "island": "Island",
        "same_node_as": "Same node as",
    },
    "branches": {
        "id": "Id",
        "kind": "Kind",
        "origin": "Element",
        "name": "Name",
        "x_pu": "x pu",
        "rate_a_mva": "Rating MVA",
        "rate_b_mva": "After an outage",
    },
    "dc_lines": {
        "id": "Id",
        "from_bus": "From",
        "to_bus": "To",
        "pmin_mw": "Min MW",
        "pmax_mw": "Max MW",
    },
    "left_out": {"site": "Site", "reason": "Because"},
}
_TITLES = {"dc_lines": "DC lines", "left_out": "Left out"}
_LIMITS = ("pmin_mw", "pmax_mw", "rate_a_mva", "rate_b_mva")


def grid_info(case: str, network: Network, notes: Sequence[str]) -> dict[str, Any]:
    """Describe a network in values that JSON can hold. An absent limit is None."""
    return {
        "format": INFO_FORMAT,
        "case": case,
        "grid_format": network.format,
        "sha256": network.sha256,
        "base_mva": network.base_mva,
        "totals": _totals(network),
        "notes": list(notes),
        "islands": _islands(network),
        "generators": _generators(network),
        "buses": _buses(network),
        "branches": _branches(network),
        "dc_lines": _dc_lines(network),
        "left_out": [{"site": site, "reason": why} for site, why in network.dropped.items()],
    }


def info_text(info: Mapping[str, Any], most_rows: int | None) -> str:
    """Lay out `grid_info` for a terminal, with at most `most_rows` of each table."""
    lines = [_printable(f"{info['case']} ({_FORMATS[info['grid_format']]})")]
    lines += fact_lines(_facts(info["totals"], info["base_mva"]))
    if notes := info["notes"]:
        lines += ["", "Assumptions", *bullet_lines(notes, len(notes), "")]
    one_island = len(info["islands"]) == 1
    for table, headings in _SHOWN.items():
        rows = info[table]
        if rows and not (one_island and table == "islands"):
            shown = {
                key: text for key, text in headings.items() if key != "island" or not one_island
            }
            lines += ["", _TITLES.get(table, table.capitalize()), *_table(rows[:most_rows], shown)]
            if most_rows is not None and len(rows) > most_rows:
                lines.append(f"  and {len(rows) - most_rows:,} more: add --all, or use --find")
    return "\n".join(lines)


def matching(info: Mapping[str, Any], text: str) -> dict[str, Any]:
    """Keep the rows that are at the bus with this number, or have this text in their name."""
    wanted = text.strip().casefold().removeprefix("bus:")

    def matches(row: Mapping[str, Any]) -> bool:
        labels = (row.get(key) for key in ("site", "id", "origin", "bus", "from_bus", "to_bus"))
        if any(str(label).casefold() in (wanted, f"bus:{wanted}") for label in labels):
            return True
        return not wanted.isdigit() and wanted in row.get("name", "").casefold()

    tables = (table for table in _SHOWN if table != "islands")
    return {**info, **{table: [*filter(matches, info[table])] for table in tables}}


def _plain(value: float) -> float | None:
    """Drop the rounding error of per unit. JSON has no infinity."""
    return float(f"{value:.12g}") + 0.0 if math.isfinite(value) else None


def _rows(**columns: Iterable[Any]) -> Rows:
    def plain(column: Iterable[Any]) -> Iterable[Any]:
        if not isinstance(column, np.ndarray):
            return column
        return map(_plain, column.tolist()) if column.dtype == float else [*column.tolist()]

    cells = zip(*map(plain, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _totals(network: Network) -> dict[str, Any]:
    buses, units, ratings = network.buses, network.generators, network.branches.rate_a

    def total(values: Floats) -> float | None:
        return _plain(float(values.sum()) * network.base_mva)

    return {
        "buses": int((buses.number >= 0).sum()) + len(network.merged),
        "islands": len(network.island_reference),
        "generators": len(units),
        "branches": len(ratings),
        "rated_branches": int(np.isfinite(ratings).sum()),
        "ratings_mva": total(ratings[np.isfinite(ratings)]),
        "load_mw": total(buses.pd),
        "load_mvar": total(buses.qd),
        "shunt_mw": total(buses.gs),
        "pmin_mw": total(units.pmin),
        "pmax_mw": total(units.pmax),
    }


def _islands(network: Network) -> Rows:
    island, buses, units = network.island, network.buses, network.generators
    count = len(network.island_reference)
    return _rows(
        island=range(1, count + 1),
        buses=np.bincount(island[buses.number >= 0], minlength=count),
        load_mw=np.bincount(island, buses.pd, count) * network.base_mva,
        pmax_mw=np.bincount(island[units.bus], units.pmax, count) * float(network.base_mva),
        reference=[f"bus:{number}" for number in buses.number[network.island_reference]],
    )


def _generators(network: Network) -> Rows:
    units, base = network.generators, network.base_mva
    return _rows(
        site=units.id,
        name=units.name,
        bus=network.buses.number[units.bus],
        pmin_mw=units.pmin * base,
        pmax_mw=units.pmax * base,
        p_mw=units.p * base,
        slack=units.slack,
    )


def _buses(network: Network) -> Rows:
    buses, branches = network.buses, network.branches
    nodes = _rows(
        site=[f"bus:{number}" for number in buses.number.tolist()],
        bus=buses.number,
        name=buses.name,
        kv=np.where(buses.base_kv > 0, buses.base_kv, np.nan),
        load_mw=buses.pd * network.base_mva,
        branches=np.bincount(np.r_[branches.from_bus, branches.to_bus], minlength=len(buses)),
        island=network.island + 1,
        same_node_as=[None] * len(buses),
    )
    # A node's load is shown once, so that the column adds up.
    merged = [
        nodes[bus.position]
        | {"site": f"bus:{bus.number}", "bus": bus.number, "name": bus.name, "load_mw": 0.0}
        | {"same_node_as": nodes[bus.position]["site"]}
        for bus in network.merged
    ]
    return sorted((row for row in nodes + merged if row["bus"] >= 0), key=lambda row: row["bus"])


def _branches(network: Network) -> Rows:
    branches, numbers = network.branches, network.buses.number
    return _rows(
        id=branches.id,
        kind=branches.kind,
        origin=branches.origin or [None] * len(branches),
        name=branches.name,
        from_bus=numbers[branches.from_bus],
        to_bus=numbers[branches.to_bus],
        x_pu=branches.x,
        rate_a_mva=branches.rate_a * network.base_mva,
        rate_b_mva=branches.rate_b * network.base_mva,
    )


def _dc_lines(network: Network) -> Rows:
    lines, numbers = network.dclines, network.buses.number.tolist()
    return _rows(
        id=[line.id for line in lines],
        from_bus=[numbers[line.from_bus] for line in lines],
        to_bus=[numbers[line.to_bus] for line in lines],
        pmin_mw=[_plain(line.pmin * network.base_mva) for line in lines],
        pmax_mw=[_plain(line.pmax * network.base_mva) for line in lines],
    )


def _facts(totals: Mapping[str, Any], base_mva: float) -> list[tuple[str, str]]:
    load = f"{_amount(totals['load_mw'])} MW and {_amount(totals['load_mvar'])} Mvar"
    if totals["shunt_mw"]:
        load += f", and {_amount(totals['shunt_mw'])} MW in shunts"
    low, high = (
        "unlimited" if totals[key] is None else f"{_amount(totals[key])} MW"
        for key in ("pmin_mw", "pmax_mw")
    )
    rated = f"{totals['rated_branches']:,} rated, at {_amount(totals['ratings_mva'])} MVA in all"
    return [
        ("Buses", f"{totals['buses']:,}, in {counted(totals['islands'], 'island')}"),
        ("Load", load),
        ("Generators", f"{totals['generators']:,}; minimum {low}, maximum {high}"),
        (
            "Branches",
            f"{totals['branches']:,}; {rated if totals['rated_branches'] else 'none rated'}",
        ),
        ("Base", f"{base_mva:g} MVA"),
    ]


def _amount(value: float) -> str:
    return f"{value:.4g}" if abs(value) < 1 else f"{value:,.3f}".rstrip("0").rstrip(".")


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _cell(key: str, value: object) -> str:
    if value is None:
        return "no limit" if key in _LIMITS else ""
    if isinstance(value, bool):
        return "yes" if value else ""
    return _amount(value) if isinstance(value, float) else _printable(str(value))


def _table(rows: Rows, headings: Mapping[str, str]) -> list[str]:
    """Align the columns that hold anything. rich would take minutes on the largest grids."""
    columns = []
    for key, heading in headings.items():
        cells = [_cell(key, row[key]) for row in rows]
        if any(cells):
            width = max(len(heading), *map(len, cells))
            align = str.ljust if any(isinstance(row[key], str) for row in rows) else str.rjust
            columns.append([align(cell, width) for cell in (heading, *cells)])
    return [("  " + "  ".join(line)).rstrip() for line in zip(*columns, strict=True)]
