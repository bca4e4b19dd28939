"""A mixed-integer linear problem as arrays."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from .lazy import LazyRows

SHARED = -1
"""The ``day`` of a column that belongs to no day."""

FAR = 1e8
"""From here on, a number's rounding error comes close to HiGHS's tolerance."""

_DUST = 1e-13  # of the terms of a sum: what rounding leaves where they cancel


class Infeasible(Exception):
    """The problem is proven to have no solution."""


class Unsuitable(Exception):
    """The decomposition cannot be trusted with this problem; the message says why."""


@dataclass
class Problem:
    """Minimise ``cost @ x + offset`` with ``row_lower <= matrix @ x <= row_upper``.

    ``tie_break`` is a second cost that only chooses among the cheapest dispatches. ``day`` has
    each column's day, and ``in_sequence`` tells whether the days follow each other.
    """

    cost: Array
    tie_break: Array
    offset: float
    lower: Array
    upper: Array
    integer: Array
    day: Array
    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lazy: list[LazyRows] = field(default_factory=list)
    month_of_day: Array | None = None
    in_sequence: bool = False
    linearised: Array | None = None
    """Of its first rows as they were stated, a mask of those that approximate a curve."""

    def value(self, x: Array) -> float:
        return float(self.cost @ x + self.offset)

    def with_rows(self, matrix: sparse.csr_array, lower: Array, upper: Array) -> Problem:
        """This problem with further rows."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, upper],
        )

    def with_row(self, weights: Array, lower: float, upper: float) -> Problem:
        """This problem with ``lower <= weights @ x <= upper``."""
        return self.with_rows(sparse.csr_array(weights[None]), np.r_[lower], np.r_[upper])

    def widened(
        self, lower: Array, upper: Array, *, integer: Any = False, cost: Any = 0, day: Any = SHARED
    ) -> Problem:
        """This problem with further columns."""
        zeros = np.zeros(len(lower))
        n = len(self.cost) + len(lower)

        def wide(m: sparse.csr_array) -> sparse.csr_array:
            return sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], n))

        return replace(
            self,
            cost=np.r_[self.cost, zeros + cost],
            tie_break=np.r_[self.tie_break, zeros],
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
            integer=np.r_[self.integer, np.full(len(lower), integer)],
            day=np.r_[self.day, np.broadcast_to(day, len(lower))],
            matrix=wide(self.matrix),
            lazy=[replace(z, terms=wide(z.terms)) for z in self.lazy],
        )

    def part(self, rows: Array, columns: Array) -> Problem:
        """Some rows in some columns, without the lazy rows and the offset."""
        return Problem(
            cost=self.cost[columns],
            tie_break=self.tie_break[columns],
            offset=0.0,
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            day=self.day[columns],
            matrix=in_columns(self.matrix[rows], columns),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def with_only(self, rows: Array) -> Problem:
        """This problem with only some of its rows."""
        return replace(
            self,
            matrix=self.matrix[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    @property
    def switches(self) -> Array:
        """A mask of the on/off decisions: the integers that belong to a day."""
        return self.integer & (self.day != SHARED)

    def fixed(self, which: Array, x: Array) -> Problem:
        """This problem with the columns of a mask held at their values in ``x``."""
        x = np.where(self.integer, np.round(x), x)
        return replace(
            self, lower=np.where(which, x, self.lower), upper=np.where(which, x, self.upper)
        )

    def eased(self, which: Array, slack: float) -> Problem:
        """This problem with more room in the rows that have only the columns of a mask."""
        room = slack * (abs(self.matrix) @ ~which == 0)
        return replace(self, row_lower=self.row_lower - room, row_upper=self.row_upper + room)

    def opened(self) -> Problem:
        """A relaxation without the far limits of rows and columns; see ``opened``."""
        lower, upper = opened(self.lower, self.upper)
        row_lower, row_upper = opened(self.row_lower, self.row_upper)
        return replace(self, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def substituted(self, kept: Array, transform: sparse.csr_array, shift: Array) -> Problem:
        """The problem in y, where ``x = transform @ y + shift`` and y stands for ``x[kept]``."""
        moved = self.matrix @ shift
        cost = self.cost @ transform
        return Problem(
            cost=np.where(np.abs(cost) > _DUST * (np.abs(self.cost) @ abs(transform)), cost, 0),
            tie_break=self.tie_break @ transform,
            offset=self.value(shift),
            lower=self.lower[kept],
            upper=self.upper[kept],
            integer=self.integer[kept],
            day=self.day[kept],
            matrix=product(self.matrix, transform),
            row_lower=self.row_lower - moved,
            row_upper=self.row_upper - moved,
            lazy=[z.substituted(transform, shift) for z in self.lazy],
            month_of_day=self.month_of_day,
            in_sequence=self.in_sequence,
        )

    def violation(self, x: Array) -> float:
        """How far ``x`` is from feasible, relative to the size of each row's terms."""
        beyond = np.maximum(self.lower - x, x - self.upper) / (1 + np.abs(x))
        fraction = np.abs(x - np.round(x))[self.integer]
        return float(max(self.row_violation(x), beyond.max(initial=0), fraction.max(initial=0)))

    def row_violation(self, x: Array) -> float:
        """The same for the rows alone."""
        activity = self.matrix @ x
        size = 1 + abs(self.matrix) @ np.abs(x)
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return float((excess / size).max(initial=0))


def opened(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The limits, with infinity for those that are too far away for HiGHS to rest on.

    A flow that costs nothing may end up at its limit of 1e12, where the loads beside it are lost
    in rounding. So such limits are only set where a solution would go beyond them.
    """
    return (
        np.where(lower < np.minimum(upper, 0) - FAR, -np.inf, lower),
        np.where(upper > np.maximum(lower, 0) + FAR, np.inf, upper),
    )


def is_beyond(values: Array, lower: Array, upper: Array) -> bool:
    """Whether any value breaks a far limit."""
    return bool((((values < lower) | (values > upper)) & (np.abs(values) > FAR / 2)).any())


def in_columns(matrix: sparse.csr_array, columns: Array) -> sparse.csr_array:
    """``matrix[:, columns]``, in a time that does not grow with the number of columns."""
    if not len(columns):
        return sparse.csr_array((matrix.shape[0], 0))
    order = np.argsort(columns)
    place = order[np.searchsorted(columns, matrix.indices, sorter=order).clip(max=len(order) - 1)]
    inside = columns[place] == matrix.indices
    starts = np.r_[0, np.cumsum(inside)][matrix.indptr]
    return sparse.csr_array(
        (matrix.data[inside], place[inside], starts), shape=(matrix.shape[0], len(columns))
    )


def narrowed(matrix: sparse.csr_array) -> sparse.csr_array:
    """With indices of four bytes, which saves a quarter of its memory."""
    indices, starts = (part.astype(np.int32) for part in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, indices, starts), shape=matrix.shape)


def product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """``left @ right``, without the entries that are left over when others cancel.

    An entry is judged against its own terms, so one that is merely small stays.
    """
    result = sparse.csr_array(left @ right)
    ceiling = abs(left) @ (abs(right) @ np.ones(right.shape[1]))
    row = row_of_entries(result)
    suspects = np.flatnonzero(np.abs(result.data) < _DUST * ceiling[row])
    if len(suspects):
        rows, place = np.unique(row[suspects], return_inverse=True)
        terms = (abs(left[rows]) @ abs(right))[place, result.indices[suspects]]
        result.data[suspects[np.abs(result.data[suspects]) < _DUST * terms]] = 0
    result.eliminate_zeros()
    return result


def row_of_entries(matrix: sparse.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def series_of(day: Array) -> Array:
    """Number the series of columns or rows, such as one flow in all its steps.

    A series runs through the days in their order, so the next one begins where the day falls.
    Items without a day get SHARED.
    """
    dated = day != SHARED
    series = np.full(len(day), SHARED)
    series[dated] = np.cumsum(np.diff(day[dated], prepend=0) < 0)
    return series


def ranks(group: Array) -> Array:
    """Each item's place among those of its group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def members(group: Array, count: int) -> list[Array]:
    """For each of so many groups from 0 on, the numbers of its items."""
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group, np.arange(count + 1), sorter=order)
    return np.split(order, starts)[1:-1]
