"""One HiGHS instance whose envelopes are added as they are violated."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._types import Array
from .problem import LazyRows, Problem, Unsuitable

Status = highspy.HighsModelStatus
_SETTLED = (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit, Status.kInterrupt)
_VIOLATION = 1e-6
_IDLE_SOLVES = 12


def new_highs(problem: Problem, *, integer: bool = False, **options: Any) -> Any:
    """A silent HiGHS that holds the problem without its lazy rows and its offset."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    matrix = problem.matrix
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        (problem.integer & integer).astype(np.int32),
    )
    return highs


def add_rows(highs: Any, matrix: sparse.csr_array, lower: Array, upper: Array) -> None:
    highs.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)


def run(highs: Any) -> Any:
    """Solve an LP; if the warm start ends in numerical trouble, once more from scratch."""
    highs.run()
    if highs.getModelStatus() not in _SETTLED:
        highs.clearSolver()
        highs.run()
    return highs.getModelStatus()


class LazyLP:
    """A problem in HiGHS, with the rows of its envelopes that have been needed lately."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self.problem = problem
        self.highs = new_highs(problem, **options)
        self.x = np.zeros(len(problem.cost))
        self.solution: Any = None
        self.status: Any = None
        self._added: list[sparse.csr_array] = []
        self._upper = np.zeros(0)
        self._last_used = np.zeros(0, int)
        self._solves = 0

    def solve(self, rounds: int = 200, forget: bool = True) -> bool:
        """Solve, adding violated rows up to ``rounds`` times. True if none is left violated.

        ``status`` tells whether there is a solution at all.
        """
        self._solves += 1
        if forget:
            self._forget_idle_rows()
        for left in range(rounds, -1, -1):
            self.status = run(self.highs)
            if self.status != Status.kOptimal:
                return False
            self.read()
            if not (violated := self.violated()):
                break
            self.add(violated)
            if not left and rounds >= 200:
                raise Unsuitable("the envelopes did not converge")
        if len(self._upper):
            duals = np.array(self.solution.row_dual[len(self.problem.row_upper) :])
            self._last_used[np.flatnonzero(duals)] = self._solves
        return not violated

    def read(self) -> None:
        """Fetch HiGHS's solution into ``x``."""
        self.solution = self.highs.getSolution()
        self.x = np.array(self.solution.col_value)

    def violated(self) -> list[tuple[LazyRows, Array, Array]]:
        """The worst row of every envelope element that ``x`` violates."""
        found = []
        for lazy in self.problem.lazy:
            row, excess = lazy.worst(self.x)
            if len(elements := np.flatnonzero(excess > _VIOLATION)):
                found.append((lazy, elements, row[elements]))
        return found

    def add(self, rows: Sequence[tuple[LazyRows, Array, Array]]) -> None:
        for lazy, elements, table_rows in rows:
            matrix, upper = lazy.rows(elements, table_rows)
            add_rows(self.highs, matrix, np.full(len(upper), -np.inf), upper)
            self._added.append(matrix)
            self._upper = np.r_[self._upper, upper]
            self._last_used = np.r_[self._last_used, np.full(len(upper), self._solves)]

    def _added_matrix(self) -> sparse.csr_array:
        if len(self._added) != 1:
            empty = sparse.csr_array((0, len(self.x)))
            self._added = [sparse.vstack([empty, *self._added], format="csr")]
        return self._added[0]

    def _forget_idle_rows(self) -> None:
        idle = self._solves - self._last_used > _IDLE_SOLVES
        if idle.sum() < 0.15 * (len(self.problem.row_upper) + len(idle)):
            return
        matrix = self._added_matrix()
        idle &= matrix @ self.x < self._upper - _VIOLATION  # slack, so the basis stays valid
        rows = len(self.problem.row_upper) + np.flatnonzero(idle)
        self.highs.deleteRows(len(rows), rows)
        self._added, self._upper = [matrix[~idle]], self._upper[~idle]
        self._last_used = self._last_used[~idle]

    def all_rows(self) -> Problem:
        """The problem as HiGHS now holds it, but for changed column bounds."""
        lower = np.full(len(self._upper), -np.inf)
        return self.problem.with_rows(self._added_matrix(), lower, self._upper)
