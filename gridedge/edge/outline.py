"""From walked curves to the points, stretches and polygon of a Region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gridedge.edge.hull import hull_of
from gridedge.edge.lattice import Lattice, ends
from gridedge.edge.region import Point, Points
from gridedge.edge.survey import Curve

# Inner points and their partners along one unbroken stretch of boundary, row by row.
Pairs = tuple[Points, Points]
# In steps: an answer farther than this on the wrong side of the polygon is worth a note.
_SLACK = 3.0


def walked(lattice: Lattice, curves: Sequence[Curve]) -> tuple[list[Pairs], Points]:
    """Return the stretches of these curves, and their points on the box edge."""
    cut = [_split(lattice, curve) for curve in curves]
    rim, _ = distinct([points for _, points in cut])
    return [pairs for stretches, _ in cut for pairs in stretches], rim


def _split(lattice: Lattice, curve: Curve) -> tuple[list[Pairs], Points]:
    """Cut a curve into its stretches of boundary and its points along the box edge."""
    inner, outer = ends(curve.crossings)
    real = lattice.holds_all(outer)
    order = np.arange(len(real))
    if curve.enclosure is not None:
        order = np.roll(order, -int(real.argmin()))
    runs = np.split(order, np.flatnonzero(np.diff(real[order])) + 1)
    stretches = [(lattice.points(inner[r]), lattice.points(outer[r])) for r in runs if real[r[0]]]
    stretches += [as_stretch(spike.pairs) for spike in curve.spikes if spike.pairs]
    return stretches, lattice.points(inner[~real])


def as_stretch(pairs: Sequence[tuple[Point, Point]]) -> Pairs:
    """Turn a list of (inner, outer) pairs into a stretch."""
    table = np.array(pairs)
    return table[:, 0], table[:, 1]


def distinct(parts: Sequence[Points]) -> tuple[Points, NDArray[np.int64]]:
    """Return the different points in order of first appearance, and each row's index in them."""
    points = np.concatenate([np.empty((0, 2)), *parts])
    # As complex numbers, rows are compared many times faster than by np.unique(axis=0).
    _, first, inverse = np.unique(
        points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True
    )
    order = first.argsort()
    return points[first[order]], order.argsort()[inverse]


def indexed(stretches: Sequence[Pairs]) -> tuple[Points, Points, tuple[NDArray[np.int64], ...]]:
    """Return the `inner`, `outer` and `stretches` of a Region."""
    inner, inner_index = distinct([pairs[0] for pairs in stretches])
    outer, outer_index = distinct([pairs[1] for pairs in stretches])
    cuts = np.cumsum([len(pairs[0]) for pairs in stretches], dtype=np.int64)
    return inner, outer, tuple(np.split(np.column_stack([inner_index, outer_index]), cuts)[:-1])


def parts_of(curves: Sequence[Curve]) -> list[list[Curve]]:
    """Group the closed curves into parts: an exterior, then the holes directly inside it."""
    closed = [(curve.enclosure, curve) for curve in curves if curve.enclosure is not None]
    parts = [[curve] for shape, curve in closed if shape.exterior.is_ccw]
    exteriors = [part[0].enclosure for part in parts]
    for shape, curve in closed:
        if parts and not shape.exterior.is_ccw:
            around = shapely.contains_xy(exteriors, *shapely.get_coordinates(shape)[0])
            if around.any():
                parts[np.where(around, shapely.area(exteriors), np.inf).argmin()].append(curve)
    return parts


def parts_holding(parts: Sequence[list[Curve]], places: Points) -> list[list[Curve]]:
    """Keep the parts that hold one of these feasible places, given in steps."""
    exteriors = [part[0].enclosure for part in parts]
    nearest = set()
    for place in shapely.points(places):
        # An island in a hole lies within the exterior round the hole as well, but is smaller.
        nearest.add(np.lexsort((shapely.area(exteriors), shapely.distance(exteriors, place)))[0])
    return [part for index, part in enumerate(parts) if index in nearest]


def polygon_of(lattice: Lattice, parts: Sequence[Sequence[Curve]]) -> BaseGeometry:
    """Join the feasible points of each part, and of its spikes, into one valid geometry."""
    shapes = [shape for part in parts for shape in shapely.get_parts(_shape(lattice, part))]
    hairs = [spike.shape(lattice) for part in parts for spike in part[0].spikes if spike.pairs]
    if hairs:
        shapes = shapely.get_parts(shapely.orient_polygons(shapely.union_all(shapes + hairs)))
    return combine(list(shapes))


def combine(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """Wrap polygons, segments and points in the plainest geometry that holds them all."""
    if len(shapes) == 1:
        return shapes[0]
    if not shapes:
        return shapely.Polygon()
    if all(isinstance(shape, shapely.Polygon) for shape in shapes):
        return shapely.MultiPolygon(shapes)
    return shapely.GeometryCollection(list(shapes))


def stray_notes(
    lattice: Lattice, polygon: BaseGeometry, feasible: Points, infeasible: Points
) -> tuple[str, ...]:
    """Point out answers that the polygon contradicts."""
    shape = shapely.transform(polygon, lattice.to_steps)
    parts = shapely.get_parts(shape)
    edge = shapely.GeometryCollection([p.boundary if p.area else p for p in parts])
    shapely.prepare([shape, edge])
    notes = []
    for points, label, text in (
        (feasible, True, "feasible but outside the polygon: the region has more to it there"),
        (infeasible, False, "infeasible but inside the polygon: the region has a gap there"),
    ):
        places = lattice.to_steps(points)
        stray = np.flatnonzero(shapely.intersects_xy(shape, *places.T) != label)
        stray = stray[~shapely.dwithin(edge, shapely.points(places[stray]), _SLACK)]
        if len(stray):
            x, y = points[stray[0]]
            notes.append(f"The point ({x:.6g}, {y:.6g}) is {text}.")
    return tuple(notes)


def _shape(lattice: Lattice, part: Sequence[Curve]) -> BaseGeometry:
    """Draw one part through its feasible vertices.

    Where it is one vertex wide, the curves pass that vertex twice and the polygon would touch
    itself. There each pass is moved a hair towards its partner, which keeps the part in one piece.
    """
    rings = [tuple(lattice.points(end) for end in ends(curve.crossings)) for curve in part]
    if not part[0].thick and not isinstance(hull := hull_of(rings[0][0]), shapely.Polygon):
        return hull
    arrivals = [(inner != np.roll(inner, 1, axis=0)).any(axis=1) for inner, _ in rings]
    _, index = distinct([inner for inner, _ in rings])
    pinched = np.bincount(index, weights=np.concatenate(arrivals))[index] > 1
    cuts = np.cumsum([len(arrival) for arrival in arrivals])[:-1]
    # A stride can pass a vertex without stopping at it. Moving every vertex covers that too.
    for moving in (pinched, np.ones_like(pinched)):
        exterior, *holes = (
            (inner + lattice.hair * moved[:, None] * (outer - inner))[arrival | moved]
            for (inner, outer), arrival, moved in zip(
                rings, arrivals, np.split(moving, cuts), strict=True
            )
        )
        polygon = shapely.remove_repeated_points(shapely.Polygon(exterior, holes))
        if polygon.is_valid:
            return polygon
    return shapely.orient_polygons(
        shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    )
