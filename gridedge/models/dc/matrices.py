"""The Pyomo model compiled to sparse matrices, in a unit that suits the solver's tolerances."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import (
    BoundType,
    LinearStandardFormCompiler,
    StandardFormFormat,
)
from scipy import sparse

from gridedge.grid.network import Floats, Network

_VARIABLES = ("plant", "load_scale", "output", "link", "flow", "surplus", "angle")
_NOT_POWERS = ("load_scale", "angle")
_LARGEST_UNIT_MW = 100.0


@dataclass(frozen=True, eq=False)
class Matrices:
    """``row_lower <= matrix @ z <= row_upper`` and ``lower <= z <= upper``.

    `columns` and `rows` give the positions of each Pyomo component, in the network's order.
    Powers are in units of `unit_mw`. So are angle limits, as the flow that the angle drives.
    """

    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    columns: dict[str, range]
    rows: dict[str, range]
    unit_mw: float


def compile_opf(model: Any, network: Network) -> Matrices:
    """Compile a model made by `build_opf`."""
    info = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
    )
    # The compiler drops unused variables and empty rows, so give each a place of our own.
    buses, branches = len(network.buses), len(network.branches)
    columns = _spans({name: len(model.component(name)) for name in _VARIABLES})
    rows = _spans({"balance": buses, "flow_law": branches, "angle_limit": branches})
    variables = [variable for name in _VARIABLES for variable in model.component(name).values()]
    place = {id(variable): column for column, variable in enumerate(variables)}
    column_of = np.array([place[id(variable)] for variable in info.columns], dtype=np.int64)
    first_row = {id(model.component(name)): span.start for name, span in rows.items()}
    row_of = np.array(
        [first_row[id(row.parent_component())] + row.index() for row, _ in info.rows],
        dtype=np.int64,
    )

    unit_mw = _solver_unit(network)
    unit = unit_mw / network.base_mva
    column_scale = np.full(len(variables), unit)
    for name in _NOT_POWERS:
        column_scale[columns[name]] = 1
    reactance = np.abs(network.branches.x * network.branches.tap)
    row_scale = np.ones(rows["angle_limit"].stop)
    row_scale[rows["balance"]] = 1 / unit
    row_scale[rows["angle_limit"]] = 1 / np.where(reactance > 0, reactance * unit, 1)

    entries = info.A.tocoo()
    row, column = row_of[entries.row], column_of[entries.col]
    matrix = sparse.csr_array(
        (entries.data * row_scale[row] * column_scale[column], (row, column)),
        shape=(len(row_scale), len(variables)),
    )
    rhs = np.asarray(info.rhs, dtype=float)
    only_lower = np.array([kind == BoundType.LOWER for _, kind in info.rows])
    row_lower, row_upper = np.full(len(row_scale), -np.inf), np.full(len(row_scale), np.inf)
    row_lower[row_of] = np.where(only_lower, rhs, rhs - np.asarray(info.rhs_range))
    row_upper[row_of] = np.where(only_lower, np.inf, rhs)

    bounds = np.array([variable.bounds for variable in variables], dtype=float)  # None is NaN
    cost = np.zeros(len(variables))
    cost[column_of] = info.c.toarray()[0]
    return Matrices(
        matrix=matrix,
        row_lower=row_lower * row_scale,
        row_upper=row_upper * row_scale,
        lower=np.nan_to_num(bounds[:, 0], nan=-np.inf) / column_scale,
        upper=np.nan_to_num(bounds[:, 1], nan=np.inf) / column_scale,
        cost=cost * column_scale,
        columns=columns,
        rows=rows,
        unit_mw=unit_mw,
    )


def _spans(sizes: dict[str, int]) -> dict[str, range]:
    ends = zip(sizes.items(), accumulate(sizes.values()), strict=True)
    return {name: range(end - size, end) for (name, size), end in ends}


def _solver_unit(network: Network) -> float:
    """Pick a power of ten near the grid's size in MW. A file's own base may be far from it."""
    ratings = network.branches.rate_a[np.isfinite(network.branches.rate_a)]
    size = np.abs(network.buses.pd).sum() or (np.median(ratings) if len(ratings) else 1.0)
    return float(min(10 ** np.floor(np.log10(size * network.base_mva)), _LARGEST_UNIT_MW))
