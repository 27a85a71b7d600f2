"""The order in which one trace uses the algorithms, and the Region that they leave behind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from operator import not_

import numpy as np
import shapely

from gridedge.edge import outline
from gridedge.edge.convex import ConvexFit, labelled
from gridedge.edge.errors import ShortcutError, TraceInputError, WrongStartError
from gridedge.edge.hull import hull_of
from gridedge.edge.lattice import DIRECTIONS, Lattice, place_of
from gridedge.edge.pairing import pair_up
from gridedge.edge.region import Point, Region
from gridedge.edge.runner import Asking, Querying
from gridedge.edge.search import Search, corners, search_note, search_points
from gridedge.edge.settings import Settings, check_eps
from gridedge.edge.stride import longest_unseen
from gridedge.edge.survey import Survey

_QUICK_SEARCH = 17 * 17
_SHORTER_STEPS = (2, 4, 8, 16, 32)


class Plan:
    """One trace. `run` proposes the points; `result` may be called wherever it was stopped."""

    def __init__(self, settings: Settings, answers: Mapping[Point, bool]) -> None:
        self._settings = settings
        self._answers = answers
        self._search = Search()
        self._survey: Survey | None = None
        self._fit: ConvexFit | None = None
        self._pairs: list[list[tuple[Point, Point]]] = []
        self._witnesses: list[Point] = []  # Feasible points whose parts are kept, the start first.
        self._notes: list[str] = []
        self._finished = False

    def run(self) -> Asking[None]:
        """Find a feasible point, then everything round it."""
        settings = self._settings
        for name, point in (("inside", settings.inside), ("outside", settings.outside)):
            if point is not None and (yield point) != (name == "inside"):
                raise WrongStartError.at(name, point)
        start = settings.inside or (yield from self._search.ask(search_points(settings), bool))
        if start is None:
            self._notes.append(f"No feasible point was found. {search_note(settings, 'A region')}")
            return
        self._witnesses = [start]
        lattice = Lattice(settings.bounds, settings.eps, start)
        try:
            yield from self._convex(lattice) if settings.convex else self._general(lattice)
        except ShortcutError:
            self._notes.append(
                "The answers show that the region is not convex, so it was traced without that "
                "assumption."
                if settings.convex
                else "The boundary has detail that long steps jumped over, so it was traced again "
                "in steps of eps."
            )
            self._settings, self._fit = replace(settings, convex=False, method="edge"), None
            yield from self._general(lattice)
        self._finished = True

    def errand(self) -> Querying[object] | None:
        """Return work for an idle worker: on the search, or on the walk."""
        return self._search.errand() or (self._survey.errand() if self._survey else None)

    def _general(self, lattice: Lattice) -> Asking[None]:
        settings = self._settings
        outside = settings.outside or (yield from self._search.ask(search_points(settings), not_))
        survey = yield from self._walk_from_start(lattice)
        if not _in_thick_part(survey, lattice.anchor):
            survey = yield from self._escape_thin_start(survey)
        if settings.components == "all":
            grid = list(search_points(settings))
            yield from self._search.ask(grid)
            yield from survey.explain({point: self._answers[point] for point in grid})
        if outside is None and all(self._answers.values()):
            self._notes.append(f"No infeasible point was found. {search_note(settings, 'A hole')}")
        elif settings.components == "all":
            self._notes.append(search_note(settings, "Islands and holes"))
        else:
            self._notes.append(
                "Only the part of the region that holds the start was traced. Other islands, and "
                "holes, were not searched for."
            )
        if settings.method == "stride":
            self._notes.append(
                f"Long steps leave up to {longest_unseen(lattice)} eps of boundary unseen at a "
                "time. A notch or spike narrower than that may have been missed."
            )

    def _walk_from_start(self, lattice: Lattice) -> Asking[Survey]:
        self._survey = Survey(lattice, strides=self._settings.method == "stride", convex=False)
        self._witnesses = [lattice.anchor]
        # The polygon must not hold a point that is already known to be infeasible.
        known = {point: False for point, feasible in self._answers.items() if not feasible}
        yield from self._survey.explain({lattice.anchor: True} | known)
        return self._survey

    def _escape_thin_start(self, survey: Survey) -> Asking[Survey]:
        """Go on from a start in something thinner than eps, which the lattice sees as specks.

        It may be the tip of a spike, so look for the body. Failing that, take shorter steps.
        """
        settings, anchor = self._settings, survey.lattice.anchor
        grid = list(islice(search_points(settings), _QUICK_SEARCH))
        while point := (yield from self._search.ask(grid, bool)):
            grid = grid[grid.index(point) + 1 :]
            yield from survey.explain({anchor: True, point: True})
            if not _in_thick_part(survey, point):
                continue
            if settings.inside is None:
                self._witnesses = [point]
            else:
                self._witnesses.append(point)
                self._notes.append(
                    "The start lies in a part thinner than eps, so the search went on to a wider "
                    "one. The two may be joined."
                )
            return survey
        if (yield from _has_width(survey.lattice)):
            for divisor in _SHORTER_STEPS:
                eps = settings.eps[0] / divisor, settings.eps[1] / divisor
                try:
                    check_eps(settings.bounds, eps)
                except TraceInputError:
                    break
                survey = yield from self._walk_from_start(Lattice(settings.bounds, eps, anchor))
                if _in_thick_part(survey, anchor):
                    self._notes.append(
                        f"The region is thinner than eps, so it was traced in steps of "
                        f"eps/{divisor}."
                    )
                    return survey
        self._notes.append(
            "The region is too thin to follow at this eps, and may reach farther than was found. "
            "Use a smaller eps."
        )
        return survey

    def _convex(self, lattice: Lattice) -> Asking[None]:
        settings = self._settings
        self._survey = survey = Survey(lattice, strides=False, convex=True)
        self._fit = fit = ConvexFit(settings, lattice, self._answers)
        probes = {lattice.anchor: True}
        for point in (*corners(settings.bounds), *filter(None, [settings.outside])):
            probes[point] = yield point
        if all(probes.values()):
            self._notes.append(
                "All four corners are feasible, so by convexity the whole box is. No finer search "
                "was needed."
            )
            return
        paired = None
        if settings.method == "edge":
            infeasible = {point: False for point, feasible in probes.items() if not feasible}
            yield from survey.explain({lattice.anchor: True} | infeasible)
            stretches, _ = outline.walked(lattice, survey.curves)
            paired = outline.distinct([inner for inner, _ in stretches])[0]
        proved = yield from fit.complete()
        yield from pair_up(lattice, fit.vertices(), paired, self._pairs)
        fit.check()
        if fit.flat:
            self._notes.append(
                "The feasible points found form a point or a line. A region without width may "
                "reach farther than was found."
            )
        elif not proved:
            self._notes.append(
                "The answers were too noisy to prove that the region ends within eps of the "
                "polygon. A sharp corner may reach farther."
            )

    def result(self) -> Region:
        """Assemble what has been found so far."""
        settings, survey = self._settings, self._survey
        notes = tuple(self._notes)
        if survey is None:
            return Region(settings.bounds, shapely.Polygon(), settings.eps, notes=notes)
        feasible, infeasible = labelled(self._answers)
        if self._fit is not None:
            polygon = hull_of(feasible)
            stretches = outline.walked(survey.lattice, survey.curves)[0]
            stretches += map(outline.as_stretch, filter(None, self._pairs))
            rim = feasible[(feasible[:, :, None] == settings.bounds).any(axis=(1, 2))]
        else:
            curves, parts = survey.curves, outline.parts_of(survey.curves)
            if self._finished and settings.components == "first":
                joined = [s.beyond for curve in curves for s in curve.spikes if s.beyond]
                places = survey.lattice.to_steps([*self._witnesses, *joined])
                parts = outline.parts_holding(parts, places)
                curves = [curve for part in parts for curve in part]
            polygon = outline.polygon_of(survey.lattice, parts)
            stretches, rim = outline.walked(survey.lattice, curves)
            if self._finished:
                notes += outline.stray_notes(survey.lattice, polygon, feasible, infeasible)
        inner, outer, rows = outline.indexed(stretches)
        return Region(
            bounds=settings.bounds,
            polygon=polygon,
            eps=settings.eps,
            inner=inner,
            outer=outer,
            rim=rim,
            stretches=rows,
            start=self._witnesses[0],
            notes=notes,
        )


def _in_thick_part(survey: Survey, point: Point) -> bool:
    place = survey.lattice.to_steps([point])
    exterior = outline.parts_holding(outline.parts_of(survey.curves), place)[0][0]
    return exterior.thick and bool(
        shapely.dwithin(exterior.enclosure, shapely.Point(place[0]), 0.5)
    )


def _has_width(lattice: Lattice) -> Asking[bool]:
    """Tell whether the shortest steps would find a feasible triangle at the anchor."""
    around = []
    for u, v in map(place_of, DIRECTIONS):
        point = lattice.from_steps(u / _SHORTER_STEPS[-1], v / _SHORTER_STEPS[-1])
        if (yield point):
            around.append(point)
    return bool(hull_of(np.array([lattice.anchor, *around])).area > 0)
