"""A Region as plain data, for JSON, and as a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, get_args

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridedge.edge.outline import combine
from gridedge.edge.region import Points, Region, Stop
from gridedge.edge.settings import check_bounds
from gridedge.report.files import csv_text


def rings_of(geometry: BaseGeometry) -> list[list[Points]]:
    """List each part's exterior (counter-clockwise) and holes, without closing points.

    A point or a segment is an exterior of one or two points.
    """
    parts: list[list[Points]] = []
    for part in shapely.get_parts(shapely.get_parts(shapely.orient_polygons(geometry))):
        if part.is_empty:
            continue
        if isinstance(part, shapely.Polygon):
            parts.append([shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)])
        else:
            points = shapely.get_coordinates(part)
            parts += [[points[index : index + 2]] for index in range(max(len(points) - 1, 1))]
    return parts


def polygons_record(geometry: BaseGeometry) -> list[dict[str, Any]]:
    """Return each part's exterior and holes as values that JSON can hold."""
    return [
        {"exterior": exterior.tolist(), "holes": [hole.tolist() for hole in holes]}
        for exterior, *holes in rings_of(geometry)
    ]


def polygons_from_record(record: Mapping[str, Any], key: str) -> BaseGeometry:
    """Restore the geometry that `polygons_record` gave for this key."""
    return combine([_shape(part) for part in _list(record, key)])


def region_record(region: Region) -> dict[str, Any]:
    """Return all of a Region as values that JSON can hold."""
    return {
        "complete": region.complete,
        "stopped": region.stopped,
        "error": None if region.error is None else str(region.error),
        "queries": region.queries,
        "replayed": region.replayed,
        "bounds": [list(span) for span in region.bounds],
        "axis_eps": None if region.eps is None else list(region.eps),
        "start": None if region.start is None else list(region.start),
        "region_notes": list(region.notes),
        "area": region.polygon.area,
        "polygons": polygons_record(region.polygon),
        "inner": region.inner.tolist(),
        "outer": region.outer.tolist(),
        "rim": region.rim.tolist(),
        "stretches": [stretch.tolist() for stretch in region.stretches],
    }


def region_from_record(record: Mapping[str, Any]) -> Region:
    """Restore a Region. A damaged record raises KeyError, TypeError or ValueError.

    The exception that stopped a trace comes back as a RuntimeError with the same message.
    """
    stopped, error, eps, start = (record[key] for key in ("stopped", "error", "axis_eps", "start"))
    if stopped not in (None, *get_args(Stop)) or record["complete"] is not (stopped is None):
        raise ValueError("'complete' and 'stopped' do not agree")
    inner, outer, rim = (_points(record[key], key) for key in ("inner", "outer", "rim"))
    return Region(
        bounds=check_bounds(record["bounds"]),
        polygon=polygons_from_record(record, "polygons"),
        eps=None if eps is None else tuple(_points([eps], "axis_eps")[0].tolist()),
        inner=inner,
        outer=outer,
        rim=rim,
        stretches=tuple(_stretch(rows, inner, outer) for rows in _list(record, "stretches")),
        start=None if start is None else tuple(_points([start], "start")[0].tolist()),
        queries=_count(record, "queries"),
        replayed=_count(record, "replayed"),
        stopped=stopped,
        error=None if error is None else RuntimeError(str(error)),
        notes=tuple(map(str, _list(record, "region_notes"))),
    )


def boundary_rows(region: Region, scale: float = 1.0) -> Iterator[tuple[Any, ...]]:
    """Yield (kind, part, ring, x, y) for each polygon vertex, then each point that was asked.

    Parts count from 1. Ring 0 is a part's exterior; its holes count from 1.
    """
    for part, rings in enumerate(rings_of(region.polygon), start=1):
        for ring, points in enumerate(rings):
            for x, y in (points * scale).tolist():
                yield "hole" if ring else "vertex", part, ring, x, y
    for kind, points in (("inner", region.inner), ("outer", region.outer), ("rim", region.rim)):
        for x, y in (points * scale).tolist():
            yield kind, None, None, x, y


def boundary_csv(
    region: Region, *, scale: float = 1.0, columns: tuple[str, str] = ("x", "y")
) -> str:
    """Format `boundary_rows` as CSV, with coordinates multiplied by `scale`."""
    return csv_text(("kind", "part", "ring", *columns), boundary_rows(region, scale))


def region_facts(region: Region) -> list[tuple[str, str]]:
    """Return the few facts that sum up a Region, as (name, text)."""
    parts = rings_of(region.polygon)
    holes = sum(len(rings) - 1 for rings in parts)
    facts = [("result", "complete" if region.complete else f"incomplete ({region.stopped})")]
    if parts:
        x0, y0, x1, y1 = region.polygon.bounds
        facts += [
            ("area", f"{region.polygon.area:.6g}"),
            ("parts", f"{len(parts)}" + (f", with {holes} hole{'s' * (holes > 1)}" * (holes > 0))),
            ("extent", f"x from {x0:.6g} to {x1:.6g}, y from {y0:.6g} to {y1:.6g}"),
        ]
    else:
        facts.append(("area", "no feasible point found" if region.complete else "not known yet"))
    if region.eps is not None:
        along_x, along_y = region.eps
        same = along_x == along_y
        facts.append(("eps", f"{along_x:g}" if same else f"{along_x:g} in x, {along_y:g} in y"))
        facts.append(("points", f"{len(region.inner):,} inner, {len(region.outer):,} outer"))
    replayed = f", and {region.replayed:,} answers from the journal" if region.replayed else ""
    return [*facts, ("queries", f"{region.queries:,}{replayed}")]


def _list(record: Mapping[str, Any], key: str) -> list[Any]:
    if not isinstance(value := record[key], list):
        raise TypeError(f"'{key}' is not a list")
    return value


def _count(record: Mapping[str, Any], key: str) -> int:
    if type(value := record[key]) is not int or value < 0:
        raise ValueError(f"'{key}' is not a count")
    return value


def _points(rows: Any, name: str) -> Points:
    if rows == []:
        return np.empty((0, 2))
    points = np.array(rows)
    if points.dtype.kind not in "if" or points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError(f"'{name}' does not hold pairs of finite numbers")
    return points.astype(float)


def _stretch(rows: Any, inner: Points, outer: Points) -> NDArray[np.int64]:
    pairs = _points(rows, "stretches")
    if not ((pairs >= 0) & (pairs < (len(inner), len(outer))) & (pairs % 1 == 0)).all():
        raise ValueError("'stretches' names points that 'inner' and 'outer' do not have")
    return pairs.astype(np.int64)


def _shape(part: Mapping[str, Any]) -> BaseGeometry:
    exterior = _points(part["exterior"], "exterior")
    holes = [_points(hole, "holes") for hole in _list(part, "holes")]
    if len(exterior) in (1, 2) and not holes:
        return shapely.Point(exterior[0]) if len(exterior) == 1 else shapely.LineString(exterior)
    if min(map(len, (exterior, *holes))) < 3:
        raise ValueError("a ring of 'polygons' has too few points")
    return shapely.Polygon(exterior, holes)
