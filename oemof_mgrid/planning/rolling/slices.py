"""A problem over real time, from which the problem of any run of steps can be cut."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._solver.presolve import day_range
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array


class Slices:
    """``problem.day`` has each column's step. ``x`` has the values that hold outside a slice.

    A row within a day belongs to its last step. A longer one, such as a month's energy or a
    year's fuel, is in every slice, and so are the columns of no step. A peak stays at or above
    what the steps outside the slice make it.
    """

    def __init__(self, problem: Problem, x: Array, steps: int, per_day: int) -> None:
        self.problem = (problem := unwrapped(problem, x, steps, per_day))
        self.x = x.copy()
        order = np.argsort(problem.day, kind="stable")
        every = np.arange(steps + 1)
        self.shared, self._timed = np.split(order, [(problem.day == SHARED).sum()])
        self.starts = np.searchsorted(problem.day[self._timed], every)
        """For each step, how many columns the steps before it have."""
        first, last = day_range(problem.matrix, problem.day)
        local = (last != SHARED) & (last - first < per_day)
        self._long = np.flatnonzero(~local)
        self._local = np.flatnonzero(local)
        self._local = self._local[np.argsort(last[self._local], kind="stable")]
        self._row_starts = np.searchsorted(last[self._local], every)
        self._place = np.full(len(x), -1)
        self._lazy = [(z, np.argsort(z.day, kind="stable")) for z in problem.lazy]
        count = abs(problem.matrix[:, self.shared].sign()) @ np.ones(len(self.shared))
        limits = ~local & (count == 0)  # x may exceed one by its solver's tolerance
        upper = np.where(
            limits, np.maximum(problem.row_upper, problem.matrix @ x), problem.row_upper
        )
        self.problem = replace(problem, row_upper=upper)
        self._find_peaks(np.flatnonzero(local & (count == 1) & np.isfinite(upper)), last)

    def _find_peaks(self, rows: Array, step: Array) -> None:
        """Of rows with one column of no step, keep those that hold it up."""
        shared = sparse.csr_array(self.problem.matrix[rows][:, self.shared])
        rising = shared.data < 0
        self._peak_rows = self.problem.matrix[rows[rising]]
        self._peak_steps = step[rows[rising]]
        self._peak_upper = self.problem.row_upper[rows[rising]]
        self._peaks = shared.indices[rising]
        self._peak_factors = -shared.data[rising]

    @property
    def has_peaks(self) -> bool:
        return bool(len(self._peaks))

    def columns(self, start: int, end: int) -> Array:
        """Those of a slice: step by step, and then those of no step."""
        return np.r_[self._timed[self.starts[start] : self.starts[end]], self.shared]

    def cut(self, start: int, end: int) -> Problem:
        """The problem of the steps from ``start`` up to ``end``."""
        whole = self.problem
        columns = self.columns(start, end)
        x = self.x
        inside = x[columns]
        x[columns] = 0
        self._place[columns] = np.arange(len(columns))
        rows = np.r_[self._local[self._row_starts[start] : self._row_starts[end]], self._long]
        matrix, given = self._within(whole.matrix[rows], len(columns))
        used = np.diff(matrix.indptr) > 0
        lazy = []
        for family, order in self._lazy:
            if len(own := order[slice(*np.searchsorted(family.day, [start, end], sorter=order))]):
                family = family.take(own)
                terms, constant = self._within(family.terms, len(columns))
                lazy.append(replace(family, terms=terms, constant=family.constant + constant))
        lower = whole.lower[columns]
        upper = whole.upper[columns]
        outside = (self._peak_steps < start) | (self._peak_steps >= end)
        floors = (self._peak_rows @ x - self._peak_upper) / self._peak_factors
        at = self._peaks[outside] + len(columns) - len(self.shared)
        np.maximum.at(lower, at, np.minimum(floors[outside], upper[at]))
        x[columns] = inside
        self._place[columns] = -1
        return Problem(
            cost=whole.cost[columns],
            tie_break=np.zeros(len(columns)),
            offset=0.0,
            lower=lower,
            upper=upper,
            integer=whole.integer[columns],
            day=whole.day[columns],
            matrix=matrix[used],
            row_lower=(whole.row_lower[rows] - given)[used],
            row_upper=(whole.row_upper[rows] - given)[used],
            lazy=lazy,
        )

    def _within(self, matrix: sparse.csr_array, width: int) -> tuple[sparse.csr_array, Array]:
        """The entries in the slice's columns, and what the others add to each row."""
        place = self._place[matrix.indices]
        inside = place >= 0
        entries = matrix.data[inside], place[inside], np.r_[0, inside.cumsum()][matrix.indptr]
        return sparse.csr_array(entries, shape=(matrix.shape[0], width)), matrix @ self.x


def unwrapped(problem: Problem, x: Array, steps: int, per_day: int) -> Problem:
    """Where the first steps follow on from the last, they follow on from those of ``x``."""
    matrix = problem.matrix.copy()
    step = problem.day
    first, last = day_range(matrix, step)
    turned = day_range(matrix, np.where(step == SHARED, SHARED, (step + steps // 2) % steps))
    wraps = (last - first >= per_day) & (turned[1] - turned[0] < per_day)
    row = row_of_entries(matrix)
    late = wraps[row] & (step[matrix.indices] >= steps / 2)
    given = np.bincount(row[late], (matrix.data * x[matrix.indices])[late], len(first))
    matrix.data[late] = 0
    matrix.eliminate_zeros()
    lower = problem.row_lower - given
    upper = problem.row_upper - given
    return replace(problem, matrix=matrix, row_lower=lower, row_upper=upper)
