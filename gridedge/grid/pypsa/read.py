"""From PyPSA's netCDF file, its folder of CSV files, or a live network to a `Network`."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gridedge.errors import InputError
from gridedge.grid.bundle import bundle_name, content_hash
from gridedge.grid.labels import listed
from gridedge.grid.network import Network
from gridedge.grid.pypsa.convert import convert
from gridedge.grid.pypsa.tables import COMPONENTS, Series, Tables
from gridedge.grid.text import decode

_MAX_VALUES = 250_000_000  # in a netCDF file, which may be compressed
# The series that bear on one snapshot's flows. Prices and the like are not even loaded.
_USED_SERIES = re.compile(
    r"[pq](\d*|_set)|p_m(in|ax)_pu|s_max_pu|efficiency\d*|status|v_ang|v_mag_pu(_set)?"
    r"|marginal_cost(_quadratic)?|phase_shift(_opt)?"
)
_DECISIVE = re.compile(
    rf"{_USED_SERIES.pattern}|[rxgb]|[psv]_nom\w*|bus\d*|active|type|length|num_parallel|tap_\w+"
)


def _is_used(component: str, attribute: str) -> bool:
    is_passive = component in ("buses", "lines", "transformers", "loads", "shunt_impedances")
    is_flow = bool(re.fullmatch(r"[pq]\d*", attribute))
    return bool(_USED_SERIES.fullmatch(attribute)) and not (is_passive and is_flow)


def _refuse_scenarios(tables: Tables, has_scenarios: bool) -> None:
    if has_scenarios:
        raise InputError(
            f"{tables.source} has several scenarios. Save one of them: "
            "network.get_scenario(NAME).export_to_netcdf('grid.nc')."
        )


def read_csv(files: Mapping[str, bytes], path: Path, snapshot: str | None) -> Network:
    """Read what `export_to_csv_folder` wrote."""
    homes = [PurePosixPath(n).parent for n in files if PurePosixPath(n).name.lower() == "buses.csv"]
    home = min(homes, key=lambda folder: len(folder.parts), default=PurePosixPath())
    if len(homes) > 1 and home.parts:
        raise InputError(f"{path} holds several networks: {listed(homes)}. Give one's folder.")
    files = {name: data for name, data in files.items() if PurePosixPath(name).parent == home}
    tables, found = Tables(str(path)), {}
    for name, data in files.items():
        stem = PurePosixPath(name).stem.lower()
        component, _, attribute = stem.partition("-")
        is_used = component in COMPONENTS and (not attribute or _is_used(component, attribute))
        if is_used or stem in ("snapshots", "scenarios"):
            found[stem] = _csv_rows(data, f"{path}: {name}", tables.notes)
    _refuse_scenarios(tables, len(found.pop("scenarios", ())) > 1)
    header, *times = found.pop("snapshots", None) or [["snapshot"], ["now"]]
    _set_snapshots(tables, {name: [row[i] for row in times] for i, name in enumerate(header)})
    for stem, (header, *rows) in found.items():
        component, _, attribute = stem.partition("-")
        if attribute:
            place = f"{path}: {stem}.csv"
            order = _snapshot_order([row[0] for row in rows], [row[0] for row in times], place)
            values = _numbers([rows[i][1:] for i in order], header[1:], place)
            tables.series[component, attribute] = Series(header[1:], values)
        else:
            columns = ["name", *header[1:]] if "name" not in header else header
            _check_columns(columns, f"{path}: {stem}.csv")
            tables.static[component] = {c: [row[i] for row in rows] for i, c in enumerate(columns)}
    blank = [
        f"{component} {column}"
        for component, table in tables.static.items()
        for column in ("v_nom", "x", "s_nom", "p_nom", "p_set" if component == "loads" else "")
        if column and "" in table.get(column, ()) and (component, column) != ("buses", "x")
    ]
    if blank:
        tables.notes.append(f"Empty cells count as 0, or for v_nom as 1 kV: {listed(blank)}.")
    return replace(convert(tables, bundle_name(path), snapshot), sha256=content_hash(files))


def _csv_rows(data: bytes, place: str, notes: list[str]) -> list[list[str]]:
    """Return the header and the rows, all of one length. Spreadsheets' dialects are understood."""
    text, assumed = decode(data, place)
    if assumed:
        notes.append("A file is not UTF-8, so names were read as Western European (Windows-1252).")
    text = re.sub(r"\Asep=.\n", "", text).lstrip("\n")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if not rows:
                while not cells[-1]:
                    cells.pop()
            width = len(rows[0] if rows else cells)
            if len(cells) < width or any(cells[width:]):
                raise InputError(
                    f"{place}, line {reader.line_num}: {len(cells)} values stand under {width} "
                    "column names. The names must come first, and each row needs all its cells."
                )
            if separator == ";":
                cells = [re.sub(r"^([-+]?\d+),(\d+([eE][-+]?\d+)?)$", r"\1.\2", c) for c in cells]
            rows.append(cells[:width])
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}. Export it again.") from None
    return rows or [["name"]]


def _check_columns(columns: list[str], place: str) -> None:
    """Refuse a column that would be taken for the user's own, and leave its default in force."""
    for column in columns:
        plain = re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[].*", "", column)).lower()
        if plain != column and plain not in columns and _DECISIVE.fullmatch(plain):
            raise InputError(f"{place}: PyPSA has no column {column!r}. Did you mean {plain!r}?")
        if column and columns.count(column) > 1:
            raise InputError(f"{place} has two columns {column!r}. Delete one.")


def _snapshot_order(keys: list[str], snapshots: list[str], place: str) -> Sequence[int]:
    """Match a series' rows to the snapshots: by their first column, or else by position."""
    count = len(snapshots) or 1
    if len(keys) != count:
        raise InputError(
            f"{place} has {len(keys):,} rows for {count:,} snapshots. Export the network again."
        )
    position = {key: i for i, key in enumerate(keys)}
    if len(position) == count and position.keys() == set(snapshots):
        return [position[key] for key in snapshots]
    return range(count)


def _numbers(rows: list[list[str]], names: list[str], place: str) -> Any:
    values = np.empty((len(rows), len(names)))
    for number, row in enumerate(rows):
        try:
            values[number] = [float(cell or "nan") for cell in row]
        except ValueError as error:
            raise InputError(
                f"{place}, row {number + 1}: {error}. Give a number, such as 1.5."
            ) from None
    return values


def _set_snapshots(tables: Tables, columns: Mapping[str, Sequence[Any]]) -> None:
    key = next((k for k in ("timestep", "snapshot", "name") if k in columns), next(iter(columns)))
    tables.snapshots = [str(label) for label in columns[key]] or ["now"]
    if "period" in columns and "timestep" in columns:
        periods = [[str(period)] for period in columns["period"]]
        tables.periods = _numbers(periods, ["period"], f"{tables.source}: snapshots")[:, 0].tolist()
        pairs = zip(tables.periods, tables.snapshots, strict=True)
        tables.snapshots = [f"{period:g} {label}" for period, label in pairs]


def read_netcdf(data: bytes, path: Path, snapshot: str | None) -> Network:
    """Read what `export_to_netcdf` wrote."""
    import netCDF4

    try:
        with netCDF4.Dataset("grid.nc", memory=data) as dataset:
            dataset.set_auto_mask(False)
            tables = _netcdf_tables(dataset.variables, str(path), netCDF4.num2date)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} is not PyPSA's netCDF, or is cut short ({error}). "
            "Save the network again with export_to_netcdf."
        ) from error
    return convert(tables, path.stem, snapshot)


def _netcdf_tables(variables: Mapping[str, Any], source: str, to_dates: Any) -> Tables:
    tables = Tables(source)
    if "buses_i" not in variables:
        raise InputError(f"{source} holds no PyPSA network. Save one with export_to_netcdf.")
    _refuse_scenarios(tables, "scenario" in variables)
    if sum(variable.size for variable in variables.values()) > _MAX_VALUES:
        raise InputError(
            f"{source} holds over {_MAX_VALUES:,} values. Keep fewer snapshots (set_snapshots), "
            "and save the network again."
        )

    def cells(name: str) -> list[Any]:
        variable = variables[name]
        if " since " in getattr(variable, "units", ""):
            return [str(date) for date in to_dates(variable[:], variable.units)]
        return list(variable[:].tolist())

    times = {k: cells(f"snapshots_{k}") for k in ("period", "timestep", "snapshot")
             if f"snapshots_{k}" in variables}  # fmt: skip
    _set_snapshots(tables, times or {"snapshot": cells("snapshots")})
    for component in COMPONENTS:
        if (index := f"{component}_i") not in variables:
            continue
        table = {"name": cells(index)}
        for name, variable in variables.items():
            attribute = name.removeprefix(f"{component}_")
            if variable.dimensions == (index,) and name != index:
                table[attribute] = cells(name)
            elif attribute.startswith("t_") and _is_used(component, attribute[2:]):
                values = np.asarray(variable[:], dtype=float)
                values = values if variable.dimensions[0] == "snapshots" else values.T
                names = [str(cell) for cell in cells(f"{name}_i")]
                tables.series[component, attribute[2:]] = Series(names, values)
        tables.static[component] = table
    return tables


def read_live(network: Any) -> Network:
    """Read a `pypsa.Network`, which is left unchanged."""
    if not hasattr(network, "buses") or not hasattr(network, "snapshots"):
        raise InputError(f"a {type(network).__name__} is not a grid. Give one pypsa.Network.")
    name, index = str(network.name or "PyPSA network"), network.snapshots
    tables = Tables(name)
    _refuse_scenarios(tables, network.buses.index.nlevels > 1)
    levels = ("period", "timestep") if index.nlevels > 1 else ("snapshot",)
    _set_snapshots(tables, {k: list(index.get_level_values(i)) for i, k in enumerate(levels)})
    digest = hashlib.sha256(repr(tables.snapshots).encode())
    for component in COMPONENTS:
        frame = getattr(network, component, None)
        if frame is None:
            continue
        table = {column: frame[column].tolist() for column in frame.columns}
        tables.static[component] = table | {"name": frame.index.tolist()}
        digest.update(repr(sorted(tables.static[component].items())).encode(errors="replace"))
        for attribute, series in sorted(getattr(network, f"{component}_t", {}).items()):
            if _is_used(component, attribute) and not series.empty:
                names, values = (
                    list(map(str, series.columns)),
                    series.reindex(index).to_numpy(float),
                )
                tables.series[component, attribute] = Series(names, values)
                digest.update(repr((attribute, names)).encode(errors="replace") + values.tobytes())
    return replace(convert(tables, name, None), sha256=digest.hexdigest())
