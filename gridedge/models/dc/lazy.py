"""The linear program over the controls. A limit becomes a row only once a solution breaks it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridedge.grid.network import Flags, Floats
from gridedge.models.dc.contingencies import Contingencies
from gridedge.models.dc.highs import Highs, Optimum
from gridedge.models.dc.reduction import Reduction, X, Y
from gridedge.models.dc.rows import INTACT, NO_ROWS, Rows, excess, intact_rows, make_rows
from gridedge.models.limits import UndecidedError

# In the solver's unit of power, which is 100 MW at most.
TOLERANCE = 1e-7  # a limit counts as met up to this excess
_NEGLIGIBLE_DUAL = 1e-7
_ROWS_PER_ROUND = 30
_MOST_IDLE_ROWS = 150
_ROWS_ANTICIPATED = 15
_LEAST_RATE = 0.05


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum that meets every limit, checked against the network equations."""

    columns: Floats
    values: Floats  # every limited quantity
    column_duals: Floats
    binding: Rows
    row_duals: Floats  # of `binding`, all positive


class LazyProgram:
    """Minimises linear costs over the operating points that meet all limits.

    The columns are the controls and three more: `emergency` multiplies the limits after an
    outage, `imbalance` eases every island's balance, and `overload` eases every other limit.
    The last two stay at zero, except to prove or explain that there is no operating point.
    """

    def __init__(
        self, reduction: Reduction, contingencies: Contingencies | None, emergency: float
    ) -> None:
        self.reduction, self.contingencies = reduction, contingencies
        self.controls = len(reduction.lower)
        self.emergency, self.imbalance, self.overload = range(self.controls, self.controls + 3)
        self.lower = np.append(reduction.lower, [emergency, 0, 0])
        self.upper = np.append(reduction.upper, [emergency, 0, 0])
        self.floor, self.ceiling = reduction.floor.copy(), reduction.ceiling.copy()
        self.ignored = np.zeros(len(reduction.flows), dtype=bool)  # outages to leave out
        self._highs = Highs(self.lower, self.upper)
        self.tally = Counter[str]()  # shared with copies
        self._rows, self._matrix, self._bounds = (
            NO_ROWS,
            np.empty((0, len(self.lower))),
            np.empty(0),
        )
        self._idle = np.empty(0, dtype=bool)
        self._values: Floats | None = None  # in the last solution
        islands = np.array(reduction.surpluses)
        self._add(make_rows(np.repeat(islands, 2), np.tile([1, -1], len(islands)), 0.0))

    def copy(self, reduction: Reduction | None = None) -> LazyProgram:
        """Return an independent, warm copy, perhaps with the plants at other buses."""
        other = copy(self)
        for name in ("lower", "upper", "floor", "ceiling", "ignored"):
            setattr(other, name, getattr(self, name).copy())
        if reduction is not None:
            other.reduction = reduction
            other._matrix = other.linearise(self._rows)[0]
        other._highs = Highs(other.lower, other.upper)
        other._highs.add_dense_rows(other._matrix, other._bounds)
        other._highs.start_from(self._highs)
        return other

    def without_outages(self) -> LazyProgram:
        """Return a copy for the intact grid alone."""
        other = self.copy()
        other.contingencies = None
        other._drop(other._rows["outage"] != INTACT)
        return other

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        """Bound one column."""
        self.lower[column], self.upper[column] = lower, upper
        self._highs.set_bounds(column, lower, upper)

    def ease(self, limits: ArrayLike, sign: int, amount: float) -> None:
        """Widen one side of these limits of the intact grid."""
        (self.ceiling if sign > 0 else self.floor)[np.asarray(limits)] += sign * amount
        self._drop(np.isin(self._rows["limit"], limits) & (self._rows["sign"] == sign))

    def ignore_outage(self, branch: int) -> None:
        """Leave out the limits that apply after the loss of this branch."""
        self.ignored[branch] = True
        self._drop(self._rows["outage"] == branch)

    def drop_idle_rows(self) -> None:
        """Forget the rows that had room in the last solution. They come back when needed."""
        self._drop(self._idle)

    def anticipate(self, plants: Sequence[int]) -> None:
        """Add the rows that these plants would meet first, going up from the last solution.

        Without them the next solve would first turn every generator down, and then work back.
        """
        if self._values is None:
            return
        step = np.zeros(self.controls)
        step[list(plants)] = 1
        rates = self.reduction.changes(step)[: len(self.reduction.flows)]
        moving = np.flatnonzero(np.abs(rates) > _LEAST_RATE)
        sign = np.sign(rates[moving])
        rows = make_rows(
            moving, sign, np.where(sign > 0, self.ceiling[moving], -self.floor[moving])
        )
        distance = -excess(rows, self._values, 1.0) / np.abs(rates[moving])
        first = np.argsort(distance, kind="stable")[:_ROWS_ANTICIPATED]
        self._add(rows[first[np.isfinite(distance[first])]])

    def minimise(self, cost: Mapping[int, float]) -> Solution | None:
        """Return the optimum, or None if it is proven that no operating point meets the limits.

        Raises
        ------
        UndecidedError
            If no way of solving gives a verdict that holds up.
        """
        self.tally["solves"] += 1
        if self._idle.sum() > _MOST_IDLE_ROWS:
            self.drop_idle_rows()
        solution = self._optimise(cost, may_be_infeasible=True)
        if solution is not None:
            return solution
        # "Infeasible" is believed only when a problem that always has a solution agrees.
        slacks = {column: self.upper[column] for column in (self.imbalance, self.overload)}
        closed = [column for column, upper in slacks.items() if upper == 0]
        try:
            for column in closed:
                self.set_bounds(column, 0, np.inf)
            eased = self._optimise(dict.fromkeys(closed, 1.0), give_up_above=TOLERANCE)
            if eased is None:
                return None
            for column in closed:
                self.set_bounds(column, 0, 2 * TOLERANCE)
            return self._optimise(cost)
        finally:
            for column in closed:
                self.set_bounds(column, 0, 0)

    def _optimise(
        self,
        cost: Mapping[int, float],
        *,
        may_be_infeasible: bool = False,
        give_up_above: float = np.inf,
    ) -> Solution | None:
        costs = np.zeros(len(self.lower))
        costs[list(cost)] = list(cost.values())
        self._highs.set_cost(costs)
        while True:
            found = self._solve_rows(may_be_infeasible)
            # More rows can only raise the least cost.
            if found is None or costs @ found[0].columns > give_up_above:
                return None
            optimum, values = found
            broken = self.most_broken(optimum.columns, values)
            if len(broken) == 0:
                binds = optimum.row_duals < -_NEGLIGIBLE_DUAL
                self._idle = self._matrix @ optimum.columns < self._bounds - 1e3 * TOLERANCE
                self._values = values
                duals = (optimum.column_duals, self._rows[binds], -optimum.row_duals[binds])
                return Solution(optimum.columns, values, *duals)
            self._add(broken)

    def _solve_rows(self, may_be_infeasible: bool) -> tuple[Optimum, Floats] | None:
        """Solve over the rows so far, until an answer agrees with the network equations."""
        for optimum in self._highs.attempts():
            if optimum is None:
                if may_be_infeasible:
                    return None
                continue
            columns = optimum.columns
            values = self.reduction.values(columns[: self.controls])
            worst = max(
                self._excess(self._rows, columns, values).max(initial=0),
                np.maximum(self.lower - columns, columns - self.upper).max(),
            )
            if worst <= _tolerance(columns) and np.isfinite(values).all():
                return optimum, values
        raise UndecidedError(
            "HiGHS gave no sound verdict by the dual simplex, primal simplex or interior point "
            "method. Check the grid for extreme reactances or limits."
        )

    def _excess(self, rows: Rows, columns: Floats, values: Floats) -> Floats:
        eased = np.where(self._is_balance(rows), columns[self.imbalance], columns[self.overload])
        return np.asarray(excess(rows, values, columns[self.emergency]) - eased)

    def _is_balance(self, rows: Rows) -> Flags:
        islands = self.reduction.surpluses
        return (rows["limit"] >= islands.start) & (rows["limit"] < islands.stop)

    def most_broken(self, columns: Floats, values: Floats) -> Rows:
        """Return the rows worth adding next. There are none only if every limit is met."""
        tolerance = _tolerance(columns)
        rows = intact_rows(self.floor, self.ceiling, values, tolerance)
        if len(rows):
            rows = rows[self._excess(rows, columns, values) > tolerance]
        if len(rows) == 0 and self.contingencies is not None:
            state = (values, columns[self.emergency], columns[self.overload] + 2 * tolerance)
            rows = self.contingencies.worst_near(*state, self.ignored)
            if len(rows) == 0:
                rows = self.contingencies.worst_far(*state, self.ignored)
        if len(rows) <= _ROWS_PER_ROUND:
            return rows
        share = self._excess(rows, columns, values) / np.maximum(np.abs(rows["bound"]), TOLERANCE)
        return rows[np.argsort(-share, kind="stable")[:_ROWS_PER_ROUND]]

    def linearise(self, rows: Rows) -> tuple[Floats, Floats]:
        """Return these rows as ``matrix @ columns <= bounds``."""
        after = rows["outage"] != INTACT
        gradients, offsets = self.reduction.linear(np.append(rows["limit"], rows["outage"][after]))
        count, factors = len(rows), rows["factor"][after]
        gradients[:count][after] += factors[:, None] * gradients[count:]
        offsets[:count][after] += factors * offsets[count:]

        balance = self._is_balance(rows)
        matrix = np.empty((count, len(self.lower)))
        matrix[:, : self.controls] = rows["sign"][:, None] * gradients[:count]
        matrix[:, self.emergency] = np.where(after, -rows["bound"], 0)
        matrix[:, self.imbalance] = np.where(balance, -1, 0)
        matrix[:, self.overload] = np.where(balance, 0, -1)
        return matrix, np.where(after, 0, rows["bound"]) - rows["sign"] * offsets[:count]

    def _add(self, rows: Rows) -> None:
        matrix, bounds = self.linearise(rows)
        self._highs.add_dense_rows(matrix, bounds)
        self._rows = np.concatenate([self._rows, rows])
        self._matrix = np.vstack([self._matrix, matrix])
        self._bounds = np.append(self._bounds, bounds)
        self._idle = np.append(self._idle, np.zeros(len(rows), dtype=bool))

    def _drop(self, unwanted: Flags) -> None:
        self._highs.delete_rows(np.flatnonzero(unwanted))
        self._rows, self._matrix = self._rows[~unwanted], self._matrix[~unwanted]
        self._bounds, self._idle = self._bounds[~unwanted], self._idle[~unwanted]


def _tolerance(columns: Floats) -> float:
    """Rounding grows with the plants' outputs, which are huge where a region is unbounded."""
    return TOLERANCE * max(1.0, abs(float(columns[X])) / 100, abs(float(columns[Y])) / 100)
