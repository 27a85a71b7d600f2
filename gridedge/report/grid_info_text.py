"""What was read from a grid, laid out for a terminal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridedge.grid.labels import counted
from gridedge.report.grid_info import Rows
from gridedge.report.terminal import bullet_lines, fact_lines, printable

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


def info_text(info: Mapping[str, Any], most_rows: int | None) -> str:
    """Lay out `grid_info` for a terminal, with at most `most_rows` of each table."""
    lines = [printable(f"{info['case']} ({_FORMATS[info['grid_format']]})")]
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


def _cell(key: str, value: object) -> str:
    if value is None:
        return "no limit" if key in _LIMITS else ""
    if isinstance(value, bool):
        return "yes" if value else ""
    return _amount(value) if isinstance(value, float) else printable(str(value))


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
