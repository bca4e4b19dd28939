"""The master problem: the shared columns, and a lower estimate of each block's cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from .block import Cut
from .lp import Status, add_rows, new_highs, run
from .problem import Infeasible, Problem, Unsuitable

_IDLE_SOLVES = 10


class Master:
    """An LP over the shared columns. All cuts stay in a pool; it holds those needed lately.

    Money is counted in ``unit``, which keeps the cuts' coefficients near 1.
    """

    def __init__(self, problem: Problem, least: Array, unit: float) -> None:
        self.problem, self.least, self.unit = problem, least, unit
        self.n, blocks = len(problem.cost), len(least)
        estimates = sparse.csr_array((problem.matrix.shape[0], blocks))
        self._base = replace(
            problem,
            cost=np.r_[problem.cost / unit, np.ones(blocks)],
            lower=np.r_[problem.lower, least / unit],
            upper=np.r_[problem.upper, np.full(blocks, np.inf)],
            integer=np.zeros(self.n + blocks, bool),
            matrix=sparse.hstack([problem.matrix, estimates], format="csr"),
        )
        self._highs = self._new_highs()
        self._slope, self._constant = np.zeros((0, self.n)), np.zeros(0)
        self._block = np.zeros(0, int)
        self._held, self._last_used = np.zeros(0, int), np.zeros(0, int)
        self._solves = 0

    def _new_highs(self) -> Any:
        return new_highs(self._base, presolve="off", simplex_dual_edge_weight_strategy=1)

    def add(self, cuts: Sequence[tuple[int, Cut]]) -> None:
        """Take cuts, each with the number of its block."""
        good = [(b, cut) for b, cut in cuts if cut.feasible]
        if good:
            self._slope = np.vstack([self._slope, [cut.slope / self.unit for _, cut in good]])
            self._constant = np.r_[self._constant, [cut.constant / self.unit for _, cut in good]]
            self._block = np.r_[self._block, [b for b, _ in good]]
        if bad := [cut for _, cut in cuts if not cut.feasible]:
            if not all(cut.slope.any() for cut in bad):
                raise Infeasible
            rows = sparse.csr_array(np.array([cut.slope for cut in bad]))
            limits = np.full(len(bad), -np.inf), -np.array([cut.constant for cut in bad])
            self.problem = self.problem.with_rows(rows, *limits)
            rows.resize(len(bad), len(self._base.cost))
            self._base = self._base.with_rows(rows, *limits)
            add_rows(self._highs, rows, *limits)
            self._hold(np.full(len(bad), -1))

    def reprice(self, cost: Array) -> None:
        """Solve with other costs from now on. The cuts stay valid."""
        self._base.cost[: self.n] = cost / self.unit
        self._highs.changeColsCost(self.n, np.arange(self.n), cost / self.unit)

    def _hold(self, cuts: Array) -> None:
        self._held = np.r_[self._held, cuts]
        self._last_used = np.r_[self._last_used, np.full(len(cuts), self._solves)]

    def solve(self, lower: Array, upper: Array) -> tuple[float, Array] | None:
        """The bound and the solution between these limits; None if there is none."""
        self._solves += 1
        self._highs.changeColsBounds(self.n, np.arange(self.n), lower, upper)
        while True:
            status = run(self._highs)
            if status == Status.kInfeasible:
                # A warm start can be wrong about this, and would cut off the optimum.
                rows_only = replace(self.problem, lower=lower, upper=upper, cost=np.zeros(self.n))
                if run(new_highs(rows_only)) == Status.kInfeasible:
                    return None
            if status != Status.kOptimal:
                status = self._start_afresh(lower, upper)
            if status != Status.kOptimal:
                raise Unsuitable(f"the master problem is {self._highs.modelStatusToString(status)}")
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            if not self._add_violated(values[: self.n], values[self.n :]):
                break
        bound = float(self._base.cost @ values) * self.unit + self.problem.offset
        self._forget_idle_cuts(solution)
        return bound, values[: self.n].clip(lower, upper)

    def _start_afresh(self, lower: Array, upper: Array) -> Any:
        cuts = self._held[self._held >= 0]
        self._highs = self._new_highs()
        self._held, self._last_used = np.zeros(0, int), np.zeros(0, int)
        self._insert(cuts)
        self._highs.changeColsBounds(self.n, np.arange(self.n), lower, upper)
        self._highs.setOptionValue("presolve", "on")
        status = run(self._highs)
        self._highs.setOptionValue("presolve", "off")
        return status

    def _add_violated(self, x: Array, estimate: Array) -> bool:
        """Add each block's most violated cut."""
        excess = self._constant + self._slope @ x - estimate[self._block]
        excess[self._held[self._held >= 0]] = 0
        violated = np.flatnonzero(excess > 1e-7)
        violated = violated[np.argsort(-excess[violated], kind="stable")]
        self._insert(violated[np.unique(self._block[violated], return_index=True)[1]])
        return bool(len(violated))

    def _insert(self, cuts: Array) -> None:
        slope = self._slope[cuts]
        row, column = np.nonzero(slope)
        matrix = sparse.csr_array(
            (
                np.r_[-slope[row, column], np.ones(len(cuts))],
                (np.r_[row, np.arange(len(cuts))], np.r_[column, self.n + self._block[cuts]]),
            ),
            shape=(len(cuts), len(self._base.cost)),
        )
        add_rows(self._highs, matrix, self._constant[cuts], np.full(len(cuts), np.inf))
        self._hold(cuts)

    def _forget_idle_cuts(self, solution: Any) -> None:
        first = self._highs.getNumRow() - len(self._held)
        if not len(self._constant):
            return
        slack = np.array(solution.row_value[first:]) - self._constant[self._held]
        self._last_used[(slack < 1e-6) | (self._held < 0)] = self._solves
        idle = self._solves - self._last_used > _IDLE_SOLVES
        if idle.sum() > 0.25 * len(idle):
            self._highs.deleteRows(int(idle.sum()), first + np.flatnonzero(idle))
            self._held, self._last_used = self._held[~idle], self._last_used[~idle]

    def nearest(self, target: Array, lower: Array, upper: Array) -> Array | None:
        """The point between the limits that meets the master's rows and is closest in money."""
        p, clipped = self.problem, target.clip(lower, upper)
        if replace(p, integer=np.zeros(self.n, bool)).violation(clipped) < 1e-12:
            return clipped
        weight = np.where(p.cost != 0, np.abs(p.cost) / self.unit, 1e-4)
        activity = p.matrix @ clipped
        moves = replace(
            p,
            cost=np.r_[weight, weight],
            lower=np.zeros(2 * self.n),
            upper=np.r_[upper - clipped, clipped - lower],
            integer=np.zeros(2 * self.n, bool),
            matrix=sparse.hstack([p.matrix, -p.matrix], format="csr"),
            row_lower=p.row_lower - activity,
            row_upper=p.row_upper - activity,
        )
        if run(highs := new_highs(moves)) != Status.kOptimal:
            return None
        up, down = np.reshape(highs.getSolution().col_value, (2, -1))
        return (clipped + up - down).clip(lower, upper)
