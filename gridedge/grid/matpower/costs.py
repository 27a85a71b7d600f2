"""Generator costs. They never bound a region, so a fault in them is a note and not a refusal."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from gridedge.grid.labels import listed
from gridedge.grid.matpower.case import Case
from gridedge.grid.matpower.columns import COST_MODELS
from gridedge.grid.matpower.values import is_cell, is_empty
from gridedge.grid.network import Cost, Flags


def generator_costs(case: Case, in_service: Flags) -> tuple[tuple[Cost, ...], list[str]]:
    """Return a cost for every row of the generator matrix, and notes."""
    count, table = len(case.gen), case.fields.get("gencost", "")
    absent = (Cost(),) * count
    if is_empty(table):
        return absent, ["The case has no generator costs. No region depends on them."]
    # A second block of rows holds the costs of reactive power.
    if not isinstance(table, np.ndarray) or is_cell(table) or len(table) not in (count, 2 * count):
        return absent, [
            "gencost does not have one row for each generator, so costs are left out. "
            "No region depends on them."
        ]
    costs = tuple(_cost(row) for row in table[:count].astype(float).tolist())
    faulty = [f"gen:{row + 1}" for row in np.flatnonzero(in_service) if costs[row] == absent[row]]
    if not faulty:
        return costs, []
    return costs, [
        f"gencost holds no usable cost for {listed(faulty)}. No region depends on costs."
    ]


def _cost(row: list[float]) -> Cost:
    if len(row) < 5 or not row[3].is_integer() or row[3] < 1:
        return Cost()
    model, count = row[0], int(row[3])
    needed = 2 * count if model == COST_MODELS["PW_LINEAR"] else count
    data = row[4 : 4 + needed]
    if len(data) < needed or not all(map(math.isfinite, data)):
        return Cost()
    if model == COST_MODELS["POLYNOMIAL"]:
        return Cost(polynomial=tuple(reversed(data)))
    rising = count > 1 and all(a < b for a, b in pairwise(data[::2]))
    if model == COST_MODELS["PW_LINEAR"] and rising:
        return Cost(points=tuple(zip(data[::2], data[1::2], strict=True)))
    return Cost()
