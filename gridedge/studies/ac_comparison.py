"""`--ac-check`: solving in AC, under the same rules, the points that bind in a DC study."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from gridedge.errors import InputError, UndecidedError
from gridedge.grid.labels import listed
from gridedge.models.ac.before import Standing, each_limit_once
from gridedge.models.ac.criteria import Case, Verdict, worst_first
from gridedge.models.ac.headroom import first_limit
from gridedge.models.ac.model import AcModel
from gridedge.problem.elements import Element
from gridedge.problem.plants import Plant
from gridedge.studies.ac_figures import AcFigures
from gridedge.studies.ac_model import operating_cases
from gridedge.studies.cases import Study

Flow = tuple[int, Case]  # a position in the table of limits, and the case
_WHOLE_LIST = 100_000  # contingencies times buses: up to here, all of them are solved
_MOST_OTHERS = 20


class Comparison:
    """The AC model of a DC study. If none can be built, every figure says why."""

    def __init__(self, study: Study, plants: Sequence[Plant]) -> None:
        (case,) = operating_cases(study, plants)
        self._problem = problem = case.problem
        if problem.constraints is not None:
            raise InputError("the AC model cannot apply your constraints. Drop them, or ac_check.")
        self._case_at = {event.name: index for index, event in enumerate(problem.contingencies)}
        self._is_whole = len(self._case_at) * len(problem.network.buses) <= _WHOLE_LIST
        self._model: AcModel | None = None
        self._obstacle = ""
        try:
            self._model = case.model()
        except (InputError, UndecidedError) as error:
            self._obstacle = str(error).rstrip(".")

    @property
    def notes(self) -> list[str]:
        """What the check covers, and what it assumes."""
        if self._model is None:
            return [f"The AC check has no figures: {self._obstacle}."]
        notes = list(self._model.notes)
        if self._case_at and not self._is_whole:
            notes.append(
                f"Of {len(self._case_at):,} contingencies, only those that bind in DC are solved. "
                "Another may bind sooner in AC: --model ac solves them all."
            )
        return [f"AC check: {note}" for note in notes]

    def moved(self, plant: Plant) -> Comparison:
        """Return the comparison with its one plant at another bus."""
        other = copy(self)
        try:
            other._model = self._model and self._model.moved(plant.bus, plant.site)
        except InputError as error:
            other._model, other._obstacle = None, str(error).rstrip(".")
        return other

    def cases_named(self, names: Iterable[str | None]) -> list[Case]:
        """Find contingencies by name. None and "" stand for the intact grid."""
        return [self._case_at[name] if name else None for name in names]

    def flow_of(self, element: Element) -> Flow | None:
        """Find a limit, if it is one of a branch or an interface."""
        problem, (case,) = self._problem, self.cases_named([element.outage])
        if element.kind == "branch":
            return problem.branch_at[element.id], case
        if element.kind == "interface":
            names = [interface.name for interface in problem.limits.interfaces]
            return len(problem.network.branches) + names.index(element.id), case
        return None

    def loading(self, added_mw: Sequence[float] | None, flow: Flow) -> float | None:
        """Return a flow in percent of its rating, or None if its case has no solution.

        `added_mw` counts from the state before the project, for which None stands.
        """
        if (model := self._model) is None:
            return None
        limit, case = model.criteria.parts["flow"].start + flow[0], flow[1]
        try:
            if added_mw is None:
                readings: object = model.before.readings(case)
            else:
                standing = model.standing(self._outputs(added_mw), case)
                readings = standing.readings if isinstance(standing, Standing) else None
        except UndecidedError:
            return None
        if not isinstance(readings, np.ndarray):
            return None
        return float(100 * readings[limit] / model.criteria.bounds(case)[limit])

    def figures(
        self, shares: Sequence[float], added_mw: float, binding: Flow | None, cases: Iterable[Case]
    ) -> AcFigures:
        """Solve the point at which the plants have added some MW in these shares, and its line."""
        cases = list(cases)
        found = self.at(shares, added_mw, binding, cases)
        if (model := self._model) is None:
            return replace(found, limit=self._obstacle)
        try:
            if binding and model.before.leaves_out(binding[1]):
                limit = "the contingency that binds in DC has no AC solution before the project"
                return replace(found, limit=limit)
            headroom = first_limit(model, shares, self._cases(model, cases))
        except UndecidedError as error:
            return replace(found, limit=str(error))
        if headroom.verdict is None:
            return replace(found, headroom_mw=math.inf)
        violation = model.explain(headroom.verdict)
        if headroom.mw is not None:
            most = self._total(headroom.mw * sum(shares))
            return replace(found, headroom_mw=most, limit=violation.element.text)
        limit = f"the grid fails in AC before anything is added: {violation.text}"
        if self._problem.limits.existing == "enforce" and headroom.verdict.failure is None:
            limit += " (--existing no-worse looks past that)"
        return replace(found, limit=limit)

    def at(
        self, shares: Sequence[float], added_mw: float, binding: Flow | None, cases: Iterable[Case]
    ) -> AcFigures:
        """Solve the point alone."""
        total, model = self._total(added_mw * sum(shares)), self._model
        if math.isinf(added_mw):
            return AcFigures(total, None)
        if model is None:
            return AcFigures(total, "unsolved")
        added = [added_mw * share for share in shares]
        broken, unsolved = self._broken(model, self._outputs(added), self._cases(model, cases))
        own = binding and (model.criteria.parts["flow"].start + binding[0], binding[1])
        others = [v for v in each_limit_once(worst_first(broken)) if (v.limit, v.case) != own]
        texts = [*unsolved, *(model.explain(verdict).text for verdict in others[:_MOST_OTHERS])]
        if rest := others[_MOST_OTHERS:]:
            texts.append(f"{len(rest):,} further limits")
        loading = self.loading(added, binding) if binding else None
        if unsolved or any(verdict.failure for verdict in broken):
            return AcFigures(total, "unsolved", loading, tuple(texts))
        return AcFigures(total, "fails" if broken else "passes", loading, tuple(texts))

    def _broken(
        self, model: AcModel, outputs: list[float], cases: list[Case]
    ) -> tuple[list[Verdict], list[str]]:
        """Return the limits that are broken, and words on the cases that have no verdict."""
        broken: list[Verdict] = []
        left_out, unsolved = [], []
        for case in cases:
            try:
                standing = model.standing(outputs, case)
            except UndecidedError as error:
                unsolved.append(str(error))
                if case is None:
                    break
                continue
            if isinstance(standing, Standing):
                broken += standing.broken()
            elif standing.failure is not None:
                broken.append(standing)
                if case is None:
                    break
            elif case is not None:
                left_out.append(self._problem.contingencies[case].name)
        if left_out:
            unsolved.append(f"not judged, with no solution before the project: {listed(left_out)}")
        return broken, unsolved

    def _cases(self, model: AcModel, binding: Iterable[Case]) -> list[Case]:
        return [*dict.fromkeys([None, *binding, *(model.cases if self._is_whole else ())])]

    def _outputs(self, added_mw: Sequence[float]) -> list[float]:
        return [*(self._problem.start * self._problem.network.base_mva + added_mw).tolist()]

    def _total(self, added_mw: float) -> float:
        return float(self._problem.start.sum() * self._problem.network.base_mva) + added_mw
