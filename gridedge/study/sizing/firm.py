"""The largest pair of ratings that never needs curtailment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gridedge.edge.region import Point
from gridedge.study.answers import Extremes, Limit, Map


@dataclass(frozen=True)
class Firm:
    """Ratings in MW, and the limits that keep them from being larger."""

    ratings_mw: Point
    limits: tuple[str, ...]


@dataclass(frozen=True)
class Shortfall:
    """The grid needs output: at least `at_mw` together. Curtailment cannot mend less.

    `alone_mw` is what each plant must give while the other is off; None if no output would do.
    """

    at_mw: Point
    limits: tuple[str, ...]
    alone_mw: tuple[float | None, float | None]


def firm_ratings(answer: Map, ratio: float | None = None) -> Firm | None:
    """Maximise the sum of the ratings, with x = `ratio` * y if that is given.

    The whole rectangle from zero to the ratings must be feasible, apart from outputs that are too
    low, which are below or beside every feasible one. None if there is no such pair.
    """
    region, tolerance = _in_quadrant(answer)
    if region.area == 0:
        return None
    far = 2 * max(region.bounds[2:])
    curtailed = _upward_shadow(region, far).difference(region)
    # Slivers are rounding, or the zigzag of a walk along an edge where output is too low.
    sliver = tolerance if find_shortfall(answer) else 1e-9 * far
    curtailed = curtailed.buffer(-sliver, join_style="mitre").buffer(sliver, join_style="mitre")
    allowed = region.difference(_upward_shadow(curtailed, 2 * far))

    mix = np.array([1.0 if ratio is None else ratio, 1.0])
    on_ray = allowed.intersection(shapely.LineString([(0, 0), far * mix / mix.max()]))
    candidates = shapely.get_coordinates([on_ray] if ratio is not None else [on_ray, allowed])
    if len(candidates) == 0:
        return None
    totals = candidates.sum(axis=1)
    tied = candidates[totals >= totals.max() - 1e-8 * far]
    x, y = tied[tied.min(axis=1).argmax()].tolist()  # among equals, the most even mix
    contact = shapely.box(0, 0, x, y).buffer(2 * tolerance).intersection(curtailed)
    return Firm((x, y), _limits_near(answer, contact, tolerance))


def find_shortfall(answer: Map) -> Shortfall | None:
    """Return the least output that the grid needs, if zero output is infeasible."""
    region, tolerance = _in_quadrant(answer)
    if region.is_empty or shapely.dwithin(region, shapely.Point(0, 0), 1e-3 * tolerance):
        return None
    least = Extremes.of(region).least_together
    points = shapely.get_coordinates(region)
    x, y = (
        min(points[points[:, 1 - axis] <= 1e-3 * tolerance, axis].tolist(), default=None)
        for axis in (0, 1)
    )
    return Shortfall(least, _limits_near(answer, shapely.Point(least), tolerance), (x, y))


def _in_quadrant(answer: Map) -> tuple[BaseGeometry, float]:
    """Return the region where both outputs are positive, and how exact its edge is, in MW."""
    size = float(np.max(answer.region.bounds)) * answer.mw_per_unit
    tolerance = answer.eps * answer.mw_per_unit if answer.eps else 1e-7 * size
    return answer.polygon_mw.intersection(shapely.box(0, 0, 2 * size, 2 * size)), tolerance


def _upward_shadow(area: BaseGeometry, far: float) -> BaseGeometry:
    """Return every point, up to `far`, that is above and to the right of some point of `area`."""
    shadows = []
    for ring in shapely.get_rings(shapely.get_parts(area)):
        points = shapely.get_coordinates(ring)
        ends = np.stack([points[:-1], points[1:]], axis=1)
        low = ends.min(axis=1)
        corners = np.full((len(ends), 3, 2), far)
        corners[:, 0, 0], corners[:, 1, 1] = low.T
        shadows.extend(shapely.convex_hull(shapely.multipoints(np.hstack([ends, corners]))))
    return shapely.union_all(shadows)


def _limits_near(answer: Map, place: BaseGeometry, tolerance: float) -> tuple[str, ...]:
    def touches(limit: Limit) -> bool:
        path = shapely.linestrings(np.multiply(limit.path, answer.mw_per_unit))
        return not limit.is_floor and bool(shapely.dwithin(path, place, 2 * tolerance))

    return tuple(dict.fromkeys(limit.text for limit in answer.limits if touches(limit)))
