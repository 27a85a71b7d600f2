"""What the studies of a list of projects share: their default rule, and their place on the grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gridedge.errors import InputError
from gridedge.grid.labels import listed
from gridedge.problem.plants import Plant, bus_sites
from gridedge.problem.projects import Project
from gridedge.problem.queue import place
from gridedge.studies.cases import CaseFile, Study


def with_sink_by_default(case: CaseFile, options: Mapping[str, object]) -> dict[str, object]:
    """Balance pro rata, unless the options or the study file choose a rule."""
    is_chosen = options.get("balance") is not None or case.sets("balance")
    return dict(options) if is_chosen else {**options, "balance": "pro-rata"}


def place_projects(study: Study, projects: Sequence[Project], notes: list[str]) -> list[Plant]:
    """Return a plant for each project. Two cannot replace one generator."""
    network = study.network
    buses = bus_sites(network)  # `place` would list them again for each project
    plants = [
        replace(buses[p.site][0], name=p.name, trips=p.trips)
        if p.site in buses
        else place(network, p)
        for p in projects
    ]
    replacing: dict[int, Project] = {}
    for project, plant in zip(projects, plants, strict=True):
        if plant.replaces is not None:
            first = replacing.setdefault(plant.replaces, project)
            if first is not project:
                raise InputError(
                    f"{project.where}: {first.name!r} replaces {plant.site} already. Make the two "
                    "one project, or give this one the generator's bus as its site."
                )
    queued = set(network.generators.id)
    if twice := [project.name for project in projects if f"queue:{project.name}" in queued]:
        notes.append(f"Also in the queue, and so counted twice: {listed(twice)}.")
    return plants
