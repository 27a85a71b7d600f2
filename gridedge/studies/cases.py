"""From what the user calls a case, and their flags, to a checked `Study`."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridedge.errors import InputError, refuse_if_any
from gridedge.grid.labels import listed
from gridedge.grid.network import Network
from gridedge.grid.read import read_network
from gridedge.problem.plants import Plant
from gridedge.problem.problem import Problem
from gridedge.studies import values
from gridedge.studies.case_names import read_grid, study_path
from gridedge.studies.dc_doubts import dc_doubts, local_sink
from gridedge.studies.models import MODELS, Kind
from gridedge.studies.rules import Constraints, Plan, plan_study, rule_words, with_plants
from gridedge.studies.settings import (
    OF_MAPS,
    Settings,
    flag,
    read_settings,
    with_files,
    without_unused,
)
from gridedge.studies.sites import two_plants
from gridedge.studies.study_file import StudyFile, read_study_file
from gridedge.studies.values import Units


@dataclass(frozen=True, eq=False)
class Study:
    """A grid and the settings to study it with.

    Attributes
    ----------
    source
        The case as it was typed; None for a live pandapower net.
    given
        The settings that came as flags or keywords, checked and in MW.
    file_sha256
        Of each file that a setting names, by its name.
    jobs, scheduler
        The workers of an AC map. They are not settings, as they do not change the region.
    trips
        The contingencies that inter-trip x, and those that inter-trip y.
    """

    name: str
    source: str | None
    units: Units
    settings: Settings
    given: Mapping[str, Any]
    plan: Plan
    grid_notes: tuple[str, ...]
    study_sha256: str | None
    file_sha256: Mapping[str, str]
    jobs: int = 1
    scheduler: str | None = None
    trips: tuple[tuple[str, ...], ...] = ((), ())

    @property
    def network(self) -> Network:
        """The grid, with its slack freed and its queue added if the settings say so."""
        return self.plan.problem.network

    @property
    def kind(self) -> Kind:
        """What is known of the model."""
        return MODELS[self.settings.model]

    @property
    def has_outages(self) -> bool:
        """Whether the settings ask for contingencies, even if none is left."""
        return bool(self.settings.n_1 or self.settings.contingencies)

    @property
    def rule(self) -> str:
        """The rules by which outputs are judged, in words."""
        return rule_words(self.plan.problem, self.has_outages)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every assumption about the grid and its state."""
        base = self.without_plants.base
        return (*self.grid_notes, *(base.notes if base else ()))

    @cached_property
    def without_plants(self) -> Problem:
        """The problem before any plant is added. It has a base case only if a rule needs one."""
        problem, settings = self.plan.problem, self.settings
        as_usual = problem.balance == self.kind.balance and problem.limits.existing == "enforce"
        if as_usual and (problem.rule.sink is None or not (settings.dispatch or settings.cutoff)):
            return replace(problem, load_scale=settings.load_scale)
        return self.plan.at(settings.load_scale)

    def problem(self, plants: Sequence[Plant] | None = None) -> Problem:
        """Return the problem for some plants, by default x and y."""
        return with_plants(self.without_plants, self.plants() if plants is None else plants)

    def with_settings(self, **changes: Any) -> Study:
        """Return a variant. The changes must be ones that leave the grid and its rules alone."""
        return replace(self, settings=Settings(self.settings | changes))

    def noting_unused(self, keys: Iterable[str], command: str) -> Study:
        """Add a note on each of these settings that was asked for, as a command has no use for it.

        A study file serves all commands, so of its own settings only the switches get a note: they
        ask for something that will not come.
        """
        asked = [key for key in keys if self.given.get(key) or self.settings[key] is True]
        notes = (f"The setting {key} is not used by {command}." for key in asked)
        return replace(self, grid_notes=(*self.grid_notes, *notes))

    def noting_no_map(self, command: str) -> Study:
        """Add the notes of a command that places its own plants, and maps no region."""
        study = self.noting_unused([key for key in OF_MAPS if key not in ("x", "y", "z")], command)
        if not any(self.settings[axis] for axis in "xyz"):
            return study
        note = f"The study's own sites are not used: {command} places plants of its own."
        return replace(study, grid_notes=(*study.grid_notes, note))

    def with_workers(self, jobs: object, scheduler: object) -> Study:
        """Return the study with local processes or a Dask scheduler for its walks."""
        count, address = values.workers(jobs, scheduler)
        if self.kind.convex and (count > 1 or address):
            raise InputError(
                f"{'--scheduler' if address else '--jobs'} needs --model ac. A DC map takes few "
                "solves, and each starts from the last, so workers would not speed it up. Drop it."
            )
        return replace(self, jobs=count, scheduler=address)

    def plants(self) -> tuple[Plant, Plant]:
        """Resolve the two sites."""
        x, y = two_plants(self.name, self.network, self.settings)
        return replace(x, trips=self.trips[0]), replace(y, trips=self.trips[1])


def open_case(case: object, constraints: Constraints | None = None, **options: object) -> Study:
    """Read a case. Options override its study file, and one that is None is not given."""
    return CaseFile.read(case).study(options, constraints)


@dataclass(frozen=True, eq=False)
class CaseFile:
    """A case as read, from which studies with different options can be made."""

    name: str
    source: str | None
    network: Network
    file: StudyFile | None

    @classmethod
    def read(cls, case: object) -> CaseFile:
        """Read a built-in case, a study file, a grid file or a live grid, unless it is read."""
        if isinstance(case, cls):
            return case
        if not isinstance(case, str | os.PathLike):
            network = read_network(case)
            return cls(network.name, None, network, None)
        source = os.fspath(case)
        if (path := study_path(source)) is None:
            network = read_grid(source, Path())
            return cls(network.name, source, network, None)
        file = read_study_file(path)
        try:
            return cls(path.stem, source, read_grid(file.case, path.parent), file)
        except InputError as error:
            raise InputError(f"{path}: {file.place('case')}: {error}") from error

    def sets(self, key: str) -> bool:
        """Tell whether the study file has a setting."""
        return self.file is not None and key in self.file.settings

    def study(self, options: Mapping[str, object], constraints: Constraints | None = None) -> Study:
        """Check the settings and apply them to the grid."""
        network, file = self.network, self.file
        units = Units(file.unit if file else "MW", network.base_mva)
        saved: dict[str, Any] = {}
        if file is not None:
            saved, faults = read_settings(file.settings, units, file.place)
            refuse_if_any(str(file.path), faults)
            saved = with_files(saved, lambda name: str(file.path.parent / Path(name).expanduser()))
        chosen = {key: value for key, value in options.items() if value is not None}
        given, faults = read_settings(chosen, units, flag)
        refuse_if_any(self.name, faults)
        given = with_files(given, os.path.expanduser)
        if given.get("balance") == "redispatch":
            saved.pop("cutoff", None)  # it goes with the rule that the flag overrides

        settings, unused = without_unused(Settings(saved | given), given)
        if constraints is not None and not (callable(constraints) and settings.model == "dc"):
            raise InputError("constraints must be a function of the Pyomo model, and needs DC.")
        notes = [*network.notes, *unused]
        if settings.model == "dc":
            notes += dc_doubts(network, settings.balance or "redispatch")
        notes += local_sink(network, settings.balance)
        if settings.free_slack:
            network = _with_free_slack(network, notes)
        plan = plan_study(network, settings, constraints, notes)
        hashes: dict[str, str] = {}
        with_files(settings, lambda name: hashes.setdefault(name, sha256_of(name)))
        return Study(
            name=self.name,
            source=self.source,
            units=units,
            settings=settings,
            given=given,
            plan=plan,
            grid_notes=tuple(notes),
            study_sha256=file.sha256 if file else None,
            file_sha256=hashes,
        )


def sha256_of(name: str) -> str:
    """Hash a file."""
    return hashlib.sha256(Path(name).expanduser().read_bytes()).hexdigest()


def _with_free_slack(network: Network, notes: list[str]) -> Network:
    generators = network.generators
    slack = generators.slack
    if not slack.any():
        raise InputError(
            f"--free-slack: {network.name} has no generator in service at a slack bus. "
            "Add one, or drop the flag."
        )
    ids = [generators.id[g] for g in np.flatnonzero(slack)]
    notes.append(f"The slack ({listed(ids)}) may give or take any active power.")
    pmin, pmax = np.where(slack, -np.inf, generators.pmin), np.where(slack, np.inf, generators.pmax)
    return replace(network, generators=replace(generators, pmin=pmin, pmax=pmax))
