"""What binds in a solution, in the file's own names."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridedge.grid.network import Floats
from gridedge.models.dc.lazy import TOLERANCE, Solution
from gridedge.models.dc.model import DcModel
from gridedge.models.dc.projection import Edge
from gridedge.models.dc.reduction import FIRST_GENERATOR
from gridedge.models.dc.rows import INTACT, intact_rows, left_sides
from gridedge.models.limits import Element, listed, mw, range_element

MOST_GENERATORS = 100  # listed for one edge, the most telling first
_LEAST_SENSITIVITY = 1e-6
_TIGHT = 10 * TOLERANCE
_NAMED_IN_TEXT = 3


@dataclass(frozen=True)
class Binding:
    """The limits that hold a point back, the most telling first, and one sentence for them."""

    text: str
    elements: tuple[Element, ...]


def name_edge(model: DcModel, edge: Edge) -> Binding:
    """Say what keeps the region from growing across this edge."""
    for axis, (name, ends) in enumerate(zip("xy", model.ranges, strict=True)):
        side = "max" if edge.normal[axis] > 0 else "min"
        end = ends[side == "max"]
        gap = max(abs(edge.start[axis] - end), abs(edge.end[axis] - end))
        if abs(edge.normal[1 - axis]) < 1e-6 and gap <= _TIGHT * model.unit_mw:
            element = range_element(name, side, end)
            return Binding(element.text, (element,))
    return name_binding(model, edge.proof.solution)


def name_binding(model: DcModel, solution: Solution) -> Binding:
    """Name the grid's limits that have a price in this solution. The ranges are left out."""
    rows = [
        replace(row_element(model, row), sensitivity=dual)
        for row, dual in _with_twins(model, solution)
    ]
    network = [element for element in rows if element.kind != "balance"]
    network += _dc_lines(model, solution)
    generators = _generators(model, solution)
    if not network and not generators:
        network = rows  # nothing can be redispatched, so the balance itself is the limit

    parts = [element.text for element in network[:_NAMED_IN_TEXT]]
    if len(network) > _NAMED_IN_TEXT:
        parts.append(f"{len(network) - _NAMED_IN_TEXT} more")
    parts += _generator_phrases(model, generators)
    return Binding("; ".join(parts), (*network, *generators[:MOST_GENERATORS]))


def row_element(model: DcModel, row: Any) -> Element:
    """Name one row of the linear program."""
    reduction, branches = model.program.reduction, model.network.branches
    limit, side = int(row["limit"]), "max" if row["sign"] > 0 else "min"
    base_mva = model.network.base_mva
    if row["outage"] != INTACT:
        assert model.security is not None
        lost, allowed = (
            branches.id[row["outage"]],
            branches.rate_b[limit] * model.security.emergency,
        )
        text = f"{branches.title(limit)} after loss of {lost}, at {mw(allowed * base_mva)}"
        return Element("branch", branches.id[limit], lost, side, text)
    if limit in reduction.flows:
        text = f"{branches.title(limit)} at {mw(branches.rate_a[limit] * base_mva)}"
        return Element("branch", branches.id[limit], None, side, text)
    if limit in reduction.surpluses:
        references = model.network.island_reference
        bus = str(model.network.buses.number[references[limit - reduction.surpluses.start]])
        place = "the grid" if len(references) == 1 else f"the island of bus {bus}"
        return Element("balance", bus, None, side, f"the power balance of {place}")
    if limit in reduction.angles:
        branch = limit - reduction.angles.start
        angle = math.degrees((branches.angle_max if side == "max" else branches.angle_min)[branch])
        text = f"angle across {branches.title(branch)} at {angle:.4g} degrees"
    else:
        branch = int(reduction.loops[limit - reduction.angles.stop])
        text = f"phase shifts around the loop of {branches.title(branch)}, which has no reactance"
    return Element("angle", branches.id[branch], None, side, text)


def _with_twins(model: DcModel, solution: Solution) -> Iterator[tuple[Any, float]]:
    """Yield the binding rows with their duals, largest first, and the rows that equal them.

    Two like circuits reach their limits together, and the solver prices just one. Easing that one
    alone would gain nothing. Twins are tight rows that respond alike to any change of controls.
    """
    program = model.program
    tight = intact_rows(program.floor, program.ceiling, solution.values, -_TIGHT)
    if program.contingencies is not None:
        emergency = solution.columns[program.emergency]
        after = program.contingencies.tight(solution.values, emergency, _TIGHT)
        tight = np.concatenate([tight, after])
    rows = np.concatenate([solution.binding, tight])
    steps = np.random.default_rng(0).normal(size=(3, program.controls))
    steps *= program.reduction.lower != program.reduction.upper
    responses = np.array([left_sides(rows, program.reduction.changes(step)) for step in steps]).T
    sizes = np.maximum(np.linalg.norm(responses, axis=1), TOLERANCE)
    directions: Floats = responses / sizes[:, None]

    seen = set()
    for first in np.argsort(-solution.row_duals.round(9), kind="stable"):
        if solution.row_duals[first] < _LEAST_SENSITIVITY:
            return
        alike = np.flatnonzero(np.linalg.norm(directions - directions[first], axis=1) < 1e-7)
        for twin in sorted(alike, key=lambda i: (rows["outage"][i], rows["limit"][i])):
            if (key := rows[twin].tolist()[:3]) not in seen:
                seen.add(key)
                yield rows[twin], float(solution.row_duals[first] * sizes[first] / sizes[twin])


def _priced(model: DcModel, solution: Solution, first: int, count: int) -> list[tuple[int, float]]:
    """Return (position, dual) of these controls where a bound binds and there is room to move."""
    span = slice(first, first + count)
    duals = solution.column_duals[span] * (model.program.lower[span] != model.program.upper[span])
    order = np.argsort(-np.abs(duals).round(9), kind="stable")
    return [(int(i), float(duals[i])) for i in order if abs(duals[i]) >= _LEAST_SENSITIVITY]


def _generators(model: DcModel, solution: Solution) -> list[Element]:
    generators, elements = model.network.generators, []
    for g, dual in _priced(model, solution, FIRST_GENERATOR, len(generators)):
        side, word = ("max", "ceiling") if dual < 0 else ("min", "floor")
        limit = (generators.pmax if dual < 0 else generators.pmin)[g] * model.network.base_mva
        name = f" ({generators.name[g]})" if generators.name[g] else ""
        text = f"{generators.id[g]}{name} at its {word} of {mw(limit)}"
        elements.append(Element("generator", generators.id[g], None, side, text, abs(dual)))
    return elements


def _dc_lines(model: DcModel, solution: Solution) -> list[Element]:
    lines, elements = model.network.dclines, []
    first = FIRST_GENERATOR + len(model.network.generators)
    for position, dual in _priced(model, solution, first, len(lines)):
        line = lines[position]
        side, limit = ("max", line.pmax) if dual < 0 else ("min", line.pmin)
        text = f"DC line {line.id} at {mw(limit * model.network.base_mva)}"
        elements.append(Element("dcline", line.id, None, side, text, abs(dual)))
    return elements


def _generator_phrases(model: DcModel, generators: list[Element]) -> Iterator[str]:
    span = slice(FIRST_GENERATOR, FIRST_GENERATOR + len(model.network.generators))
    movable = np.count_nonzero(model.program.lower[span] != model.program.upper[span])
    for side, word in (("min", "floor"), ("max", "ceiling")):
        group = [element for element in generators if element.side == side]
        if len(group) == 1:
            yield group[0].text
        elif group and len(group) == movable:
            yield f"all {len(group)} other generators at their {word}"
        elif len(group) > _NAMED_IN_TEXT:
            yield f"{len(group)} generators at their {word}"
        elif group:
            yield f"{listed([element.id for element in group])} at their {word}"
