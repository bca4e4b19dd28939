"""One day's problem: its cost as a convex function of the master's columns."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._types import Array
from .lp import LazyLP, Status, new_highs, run
from .presolve import activity_range
from .problem import Infeasible, Problem, Unsuitable
from .split import Bounds, Part


@dataclass
class Cut:
    """``constant + slope @ x`` is at most the block's cost, for every x.

    If the block is not ``feasible`` at the point evaluated, it is at most 0 wherever it is.
    ``dispatch`` is given where the cut is the block's true cost at that point.
    """

    constant: float
    slope: Array
    feasible: bool
    dispatch: Array | None = None
    bought: Array | None = None
    """The top-ups that the cost includes, by the master's columns."""


class Block:
    """Solves one part again and again, each time from the last basis. ``cuts`` is for its user."""

    def __init__(self, part: Part) -> None:
        self.part = part
        problem = part.problem
        costs = np.abs(problem.cost)
        costs = costs[costs > 1e-9 * costs.max(initial=0)]
        # Small costs must stay well above HiGHS's tolerance, or ties would not be broken.
        self.unit = float(max(np.quantile(costs, 0.1), 1e-5 * costs.max())) if len(costs) else 1.0
        self.lp = LazyLP(
            replace(problem, cost=problem.cost / self.unit),
            presolve="off",
            simplex_dual_edge_weight_strategy=1,  # Devex: nothing to set up after new rows
        )
        self.lower, self.upper = self._limits = problem.lower, problem.upper
        self._floors, self._ceilings = part.floors.slope.T.tocsr(), part.ceilings.slope.T.tocsr()
        self.cuts: list[Cut] = []
        self._floor = self._ceiling = np.zeros(0)

    def least_cost(self, lower: Array, upper: Array, cut: Cut) -> float:
        """A bound on the cost for all master columns between ``lower`` and ``upper``."""
        part, cost = self.part, self.part.problem.cost
        self._move(
            part.floors.constant + activity_range(part.floors.slope, lower, upper)[0],
            part.ceilings.constant + activity_range(part.ceilings.slope, lower, upper)[1],
        )
        least = _least(cost, self.lower, self.upper)
        if cut.feasible:
            least = max(least, cut.constant + _least(cut.slope, lower, upper))
        if np.isfinite(least):
            return float(least)
        self.lp.solve(sloppy=1)
        if self.lp.status == Status.kInfeasible:
            raise Infeasible
        if self.lp.status != Status.kOptimal:
            raise Unsuitable("a day's cost has no lower limit while the sizes have no upper one")
        return float(cost @ self.lp.x)

    def _move(self, floor: Array, ceiling: Array, room: Array | None = None) -> Array:
        """Set the moving bounds. Returns by how much each column's bounds cross."""
        lower, upper = (limit.copy() for limit in self._limits)
        if room is not None:
            upper[self.part.top_ups.columns] = room[self.part.top_ups.sizes]
        np.maximum.at(lower, self.part.floors.column, floor)
        np.minimum.at(upper, self.part.ceilings.column, ceiling)
        crossing = lower - upper
        lower = np.minimum(lower, upper)
        moved = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lp.highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self.lower, self.upper, self._floor, self._ceiling = lower, upper, floor, ceiling
        return crossing

    def _move_to(self, x: Array, room: Array | None = None) -> Array:
        floors, ceilings = self.part.floors, self.part.ceilings
        return self._move(
            floors.constant + floors.slope @ x, ceilings.constant + ceilings.slope @ x, room
        )

    def hold(self, values: Array | None) -> None:
        """From the next solve on, fix the columns whose value is not NaN; None frees them all."""
        p = self.part.problem
        held = p if values is None else p.fixed(~np.isnan(values), values)
        self._limits = held.lower, held.upper

    def operate(self, x: Array) -> Array | None:
        """The cheapest dispatch at ``x``; None if there is none."""
        possible = self._move_to(x).max(initial=0) <= 1e-6 and self.lp.solve()
        return self.lp.x if possible else None

    def _slope(self, on_lower: Array, on_upper: Array) -> Array:
        """The gradient in x of ``on_lower @ lower + on_upper @ upper``."""
        floors = _binding(self.part.floors, self._floor >= self.lower[self.part.floors.column])
        ceilings = _binding(
            self.part.ceilings, self._ceiling <= self.upper[self.part.ceilings.column]
        )
        return self._floors @ (floors * on_lower[self.part.floors.column]) + self._ceilings @ (
            ceilings * on_upper[self.part.ceilings.column]
        )

    def evaluate(self, x: Array, sloppy: float | None = None, room: Array | None = None) -> Cut:
        """The cut at ``x``. With ``sloppy`` (see LazyLP) it is valid, but may not be tight.

        Each size may be topped up by its ``room``.
        """
        crossing = self._move_to(x, room)
        if crossing.max(initial=0) > 1e-6:
            return self._crossing_cut(x, int(crossing.argmax()), float(crossing.max()))
        highs = self.lp.highs
        for attempt in range(4):
            complete = self.lp.solve(sloppy)
            if attempt:
                highs.setOptionValue("primal_feasibility_tolerance", 1e-7)
            if (status := self.lp.status) == Status.kInfeasible:
                if cut := self._infeasibility_cut(x):
                    return cut
                # A violation that is too slight to move the master is the last resort.
                if cut := self._least_violation_cut(x, 1e-5 if attempt < 3 else 0):
                    return cut
                # The master is right to within its own tolerance: meet it halfway.
                highs.setOptionValue("primal_feasibility_tolerance", 10.0 ** (attempt - 5))
                highs.clearSolver()
            elif status == Status.kOptimal:
                reduced = np.array(self.lp.solution.col_dual) * self.unit
                slope = self._slope(reduced.clip(min=0), reduced.clip(max=0))
                y, top_ups = self.lp.x.copy(), self.part.top_ups
                cost = float(self.part.problem.cost @ y)
                bought = np.bincount(top_ups.sizes, y[top_ups.columns].clip(0), len(x))
                y[top_ups.columns] = 0
                return Cut(cost - slope @ x, slope, True, y if complete else None, bought)
        raise Unsuitable(f"a day ended with the status {highs.modelStatusToString(status)}")

    def _crossing_cut(self, x: Array, column: int, excess: float) -> Cut:
        self.lower = self.lower.copy()
        kept, self.lower[column] = self.lower[column], self.upper[column] + excess - 1e-9
        pick = np.zeros(len(self.lower))
        pick[column] = 1
        slope = self._slope(pick, -pick)
        self.lower[column] = kept
        return Cut(excess - slope @ x, slope, False)

    def _infeasibility_cut(self, x: Array) -> Cut | None:
        """Farkas's lemma on HiGHS's dual ray, checked here; None if it proves too little."""
        _, found, ray = self.lp.highs.getDualRay()
        if not found or not ray.any():
            return None
        held = self.lp.all_rows()
        ray = ray / np.abs(ray).max()
        ray[np.abs(ray) < 1e-11] = 0
        reduced = -(ray @ held.matrix)
        reduced[np.abs(reduced) < 1e-9] = 0
        excess = _least(ray, held.row_lower, held.row_upper) + _least(
            reduced, self.lower, self.upper
        )
        if not excess > 1e-5:
            return None
        slope = self._slope(reduced.clip(min=0), reduced.clip(max=0))
        return Cut(excess - slope @ x, slope, False)

    def _least_violation_cut(self, x: Array, enough: float) -> Cut | None:
        """Slower and surer: the least total violation of the rows, which is convex in x."""
        held = self.lp.all_rows()
        rows, n = held.matrix.shape
        slack = sparse.eye_array(rows)
        elastic = replace(
            held,
            cost=np.r_[np.zeros(n), np.ones(2 * rows)],
            lower=np.r_[self.lower, np.zeros(2 * rows)],
            upper=np.r_[self.upper, np.full(2 * rows, np.inf)],
            integer=np.zeros(n + 2 * rows, bool),
            matrix=sparse.hstack([held.matrix, slack, -slack], format="csr"),
        )
        highs = new_highs(elastic)
        if run(highs) != Status.kOptimal or not (excess := highs.getObjectiveValue()) > enough:
            return None
        reduced = np.array(highs.getSolution().col_dual[:n])
        slope = self._slope(reduced.clip(min=0), reduced.clip(max=0))
        return Cut(excess - slope @ x, slope, False) if enough or slope.any() else None

    def tidy_dispatch(self, x: Array) -> Array | None:
        """The dispatch at ``x`` with the tie-breaking costs; None if there is none."""
        problem, highs = self.part.problem, self.lp.highs
        every = np.arange(len(problem.cost))
        ties = problem.tie_break / self.unit
        ties *= max(1, 1e-5 / np.abs(ties).max())  # or HiGHS would not see them beside large costs
        highs.changeColsCost(len(every), every, problem.cost / self.unit + ties)
        dispatch = self.evaluate(x).dispatch
        highs.changeColsCost(len(every), every, problem.cost / self.unit)
        return dispatch

    def rent(self, day: Array, undated: Array) -> Array:
        """What the limits set by peaks and sizes cost, by the column that they limit.

        ``undated`` marks the block's own peaks. The duals are those of the last solve.
        A row over several days, such as a month's energy, singles out no day and does not count.
        """
        lp, problem = self.lp, self.part.problem
        rent, limited = np.zeros(len(lp.x)), self.part.ceilings.column
        rent[limited] = np.abs(np.array(lp.solution.col_dual) * lp.x)[limited]
        duals = np.array(lp.solution.row_dual[: len(problem.row_upper)])
        by_row = np.abs(duals * (problem.matrix @ (lp.x * undated)))
        dated = (problem.matrix != 0) * ~undated
        last_day = dated.multiply(day).max(axis=1).toarray().ravel()
        by_row *= dated @ day == last_day * dated.sum(axis=1)
        return self.unit * (rent + (by_row / dated.sum(axis=1).clip(1)) @ dated)

    def at(self, x: Array) -> Problem:
        """The block at ``x`` as a problem of its own, with the lazy rows found so far."""
        self._move_to(x)
        return replace(
            self.lp.all_rows(), cost=self.part.problem.cost, lower=self.lower, upper=self.upper
        )


def _least(weight: Array, lower: Array, upper: Array) -> float:
    return weight[weight > 0] @ lower[weight > 0] + weight[weight < 0] @ upper[weight < 0]


def _binding(bounds: Bounds, tight: Array) -> Array:
    """1 for one of the tight bounds on each column, else 0."""
    rows = np.flatnonzero(tight)
    chosen = np.full(int(bounds.column.max(initial=0)) + 1, len(tight))
    chosen[bounds.column[rows]] = rows
    result = np.zeros(len(tight) + 1)
    result[chosen] = 1
    return result[:-1]
