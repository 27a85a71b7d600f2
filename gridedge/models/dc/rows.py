"""One side of one limit, in the intact grid or after an outage: a row of the solver's problem.

A row says ``sign * (value[limit] + factor * value[outage]) <= bound``. After an outage, `factor`
is the share of the lost flow that moves to the limited branch, and `bound` is multiplied by the
emergency factor.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridedge.grid.network import Floats, Ints

INTACT = -1
_ROW = np.dtype(
    [("limit", "i8"), ("sign", "i8"), ("outage", "i8"), ("factor", "f8"), ("bound", "f8")]
)
Rows = NDArray[Any]
Row = tuple[int, int, int]  # limit, sign and outage, which tell a row from every other


def make_rows(
    limit: Ints,
    sign: ArrayLike,
    bound: ArrayLike,
    outage: ArrayLike = INTACT,
    factor: ArrayLike = 0.0,
) -> Rows:
    """Gather columns into rows."""
    rows = np.empty(len(limit), dtype=_ROW)
    rows["limit"], rows["sign"], rows["bound"] = limit, sign, bound
    rows["outage"], rows["factor"] = outage, factor
    return rows


NO_ROWS: Rows = np.empty(0, dtype=_ROW)


def identities(rows: Rows) -> list[Row]:
    """Return each row as a key."""
    return [row[:3] for row in rows.tolist()]


def excess(rows: Rows, values: Floats, emergency: float) -> Floats:
    """Return by how much each row is broken. A row that is met gives zero or less."""
    outage = rows["outage"]
    sides = rows["sign"] * (values[rows["limit"]] + rows["factor"] * values[outage])
    return np.asarray(sides - rows["bound"] * np.where(outage == INTACT, 1.0, emergency))


def intact_rows(floor: Floats, ceiling: Floats, values: Floats, beyond: float) -> Rows:
    """Return the rows of the intact grid whose excess is over `beyond`."""
    high = np.flatnonzero(values - ceiling > beyond)
    low = np.flatnonzero(floor - values > beyond)
    return make_rows(
        np.concatenate([high, low]),
        np.repeat([1, -1], [len(high), len(low)]),
        np.concatenate([ceiling[high], -floor[low]]),
    )
