"""What binds in a solution, in the file's own names."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridedge.grid.labels import counted, listed
from gridedge.models.dc.lazy import TOLERANCE, Solution
from gridedge.models.dc.model import DcModel
from gridedge.models.dc.projection import Edge
from gridedge.models.dc.reduction import FIRST_GENERATOR
from gridedge.models.dc.rows import INTACT, Row, identities, intact_rows
from gridedge.models.limits import Element, mw, range_element

Prices = list[tuple[int, float]]  # the position and the dual of some controls
RowPrices = list[tuple[Row, float]]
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
    rows, lines, generators = _priced_limits(model, solution)
    elements = [*(row_element(model, *row) for row in rows), *lines]
    elements += [_generator(model, *priced) for priced in generators[:MOST_GENERATORS]]
    return Binding(_sentence(model, rows, lines, generators), tuple(elements))


def binding_text(model: DcModel, solution: Solution) -> str:
    """Return the text of `name_binding` alone, which is much quicker."""
    return _sentence(model, *_priced_limits(model, solution))


def _priced_limits(model: DcModel, solution: Solution) -> tuple[RowPrices, list[Element], Prices]:
    rows, lines = list(_with_twins(model, solution).items()), _dc_lines(model, solution)
    generators = _priced(model, solution, FIRST_GENERATOR, len(model.network.generators))
    network = [entry for entry in rows if entry[0][0] not in model.program.reduction.surpluses]
    # Where nothing can be redispatched, the balance itself is the limit.
    return network if network or lines or generators else rows, lines, generators


def _sentence(model: DcModel, rows: RowPrices, lines: list[Element], generators: Prices) -> str:
    first = [*(row_element(model, row) for row, _ in rows[:_NAMED_IN_TEXT]), *lines]
    parts = [element.text for element in first[:_NAMED_IN_TEXT]]
    if (more := len(rows) + len(lines) - _NAMED_IN_TEXT) > 0:
        parts.append(counted(more, "more limit"))
    return "; ".join([*parts, *_generator_phrases(model, generators)])


def row_element(model: DcModel, row: Row, sensitivity: float | None = None) -> Element:
    """Name one row of the linear program."""
    reduction, branches = model.program.reduction, model.network.branches
    limit, sign, outage = row
    side = "max" if sign > 0 else "min"
    base_mva = model.network.base_mva
    if outage != INTACT:
        assert model.security is not None
        lost, allowed = (
            branches.id[outage],
            branches.rate_b[limit] * model.security.emergency,
        )
        text = f"{branches.title(limit)} after loss of {lost}, at {mw(allowed * base_mva)}"
        return Element("branch", branches.id[limit], lost, side, text, sensitivity)
    if limit in reduction.flows:
        text = f"{branches.title(limit)} at {mw(branches.rate_a[limit] * base_mva)}"
        return Element("branch", branches.id[limit], None, side, text, sensitivity)
    if limit in reduction.surpluses:
        references = model.network.island_reference
        bus = str(model.network.buses.number[references[limit - reduction.surpluses.start]])
        place = "the grid" if len(references) == 1 else f"the island of bus {bus}"
        return Element("balance", bus, None, side, f"the power balance of {place}", sensitivity)
    if limit in reduction.angles:
        branch = limit - reduction.angles.start
        angle = math.degrees((branches.angle_max if side == "max" else branches.angle_min)[branch])
        text = f"angle across {branches.title(branch)} at {angle:.4g} degrees"
    else:
        branch = int(reduction.loops[limit - reduction.angles.stop])
        text = f"phase shifts around the loop of {branches.title(branch)}, which has no reactance"
    return Element("angle", branches.id[branch], None, side, text, sensitivity)


def _with_twins(model: DcModel, solution: Solution) -> dict[Row, float]:
    """Return the binding rows with their duals, largest first, and the rows that equal them.

    Two like circuits reach their limits together, and the solver prices just one. Easing that one
    alone would gain nothing. Twins are tight rows that respond alike to any change of controls.
    """
    program = model.program
    tight = intact_rows(program.floor, program.ceiling, solution.values, -_TIGHT)
    if program.contingencies is not None:
        emergency = solution.columns[program.emergency]
        after = program.contingencies.tight(solution.values, emergency, _TIGHT)
        tight = np.concatenate([tight, after])
    order = np.argsort(-solution.row_duals.round(9), kind="stable")
    order = order[solution.row_duals[order] >= _LEAST_SENSITIVITY]
    priced = dict(
        zip(identities(solution.binding[order]), solution.row_duals[order].tolist(), strict=True)
    )
    islands = program.reduction.surpluses
    unpriced = [row not in priced and row[0] not in islands for row in identities(tight)]
    if not any(unpriced):
        return priced

    rows = np.concatenate([solution.binding[order], tight[unpriced]])
    movable = program.reduction.lower != program.reduction.upper
    responses = program.linearise(rows)[0][:, : program.controls][:, movable]
    sizes = np.maximum(np.linalg.norm(responses, axis=1), TOLERANCE)
    directions = responses / sizes[:, None]
    parallel = directions[: len(order)] @ directions.T > 1 - 1e-13
    np.fill_diagonal(parallel, True)
    first, twin = np.nonzero(parallel)
    duals = solution.row_duals[order[first]] * sizes[first] / sizes[twin]
    every, named = identities(rows), dict[Row, float]()
    for index in np.lexsort((rows["limit"][twin], rows["outage"][twin], first)).tolist():
        named.setdefault(every[twin[index]], float(duals[index]))
    return named


def _priced(model: DcModel, solution: Solution, first: int, count: int) -> Prices:
    """Return those of these controls where a bound binds and there is room to move."""
    span = slice(first, first + count)
    duals = solution.column_duals[span] * (model.program.lower[span] != model.program.upper[span])
    order = np.argsort(-np.abs(duals).round(9), kind="stable")
    order = order[np.abs(duals[order]) >= _LEAST_SENSITIVITY]
    return list(zip(order.tolist(), duals[order].tolist(), strict=True))


def _generator(model: DcModel, position: int, dual: float) -> Element:
    generators = model.network.generators
    side, word = ("max", "ceiling") if dual < 0 else ("min", "floor")
    limit = (generators.pmax if dual < 0 else generators.pmin)[position] * model.network.base_mva
    name = f" ({generators.name[position]})" if generators.name[position] else ""
    text = f"{generators.id[position]}{name} at its {word} of {mw(limit)}"
    return Element("generator", generators.id[position], None, side, text, abs(dual))


def _dc_lines(model: DcModel, solution: Solution) -> list[Element]:
    lines, elements = model.network.dclines, []
    first = FIRST_GENERATOR + len(model.network.generators)
    for position, dual in _priced(model, solution, first, len(lines)):
        line = lines[position]
        side, limit = ("max", line.pmax) if dual < 0 else ("min", line.pmin)
        text = f"DC line {line.id} at {mw(limit * model.network.base_mva)}"
        elements.append(Element("dcline", line.id, None, side, text, abs(dual)))
    return elements


def _generator_phrases(model: DcModel, generators: Prices) -> Iterator[str]:
    span = slice(FIRST_GENERATOR, FIRST_GENERATOR + len(model.network.generators))
    movable = np.count_nonzero(model.program.lower[span] != model.program.upper[span])
    for sign, word in ((1, "floor"), (-1, "ceiling")):
        group = sorted(priced for priced in generators if sign * priced[1] > 0)
        if len(group) == 1:
            yield _generator(model, *group[0]).text
        elif group and len(group) == movable:
            yield f"all {len(group)} other generators at their {word}"
        elif len(group) > _NAMED_IN_TEXT:
            yield f"{len(group)} generators at their {word}"
        elif group:
            yield f"{listed([model.network.generators.id[g] for g, _ in group])} at their {word}"
