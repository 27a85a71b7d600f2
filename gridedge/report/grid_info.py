"""What was read from a grid, as plain data. Powers are in MW, Mvar and MVA."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gridedge.grid.network import Floats, Network

INFO_FORMAT = 1
Rows = list[dict[str, Any]]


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


def matching(info: Mapping[str, Any], text: str) -> dict[str, Any]:
    """Keep the rows that are at the bus with this number, or have this text in their name."""
    wanted = text.strip().casefold().removeprefix("bus:")

    def matches(row: Mapping[str, Any]) -> bool:
        labels = (row.get(key) for key in ("site", "id", "origin", "bus", "from_bus", "to_bus"))
        if any(str(label).casefold() in (wanted, f"bus:{wanted}") for label in labels):
            return True
        return not wanted.isdigit() and wanted in row.get("name", "").casefold()

    tables = ("generators", "buses", "branches", "dc_lines", "left_out")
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
