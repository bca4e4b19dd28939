"""Elastic capacity: a day may add to a size or a peak for itself, at the whole year's price.

A day that lacks a kW of boiler would shed load at hundreds of times that price, and its cut would
be a cliff that says little about any other point. Now no slope is steeper than the price.
The cuts stay valid, for a day can only get cheaper. And an iteration still yields a design: buying
the largest addition once costs no more than the days paid together.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._types import Array
from .presolve import activity_range, day_range
from .problem import SHARED, Problem, row_of_entries


@dataclass
class Elastic:
    """Each of the ``columns`` adds to one of the ``sizes`` for one day."""

    columns: Array
    sizes: Array


def with_elastic(p: Problem) -> tuple[Problem, Elastic]:
    """The problem with further columns, which are held at 0."""
    n, row, column = len(p.cost), row_of_entries(p.matrix), p.matrix.indices
    day = day_range(p.matrix, p.day)[1][row]
    entries = np.flatnonzero(_suitable(p, day != SHARED)[column] & (day != SHARED))
    keys, new = np.unique(day[entries] * n + column[entries], return_inverse=True)
    days, sizes = np.divmod(keys, n)
    wide = p.widened(np.zeros(len(keys)), np.zeros(len(keys)), cost=p.cost[sizes], day=days)
    added = sparse.csr_array((p.matrix.data[entries], (row[entries], n + new)), wide.matrix.shape)
    return replace(wide, matrix=wide.matrix + added), Elastic(n + np.arange(len(keys)), sizes)


def _suitable(p: Problem, dated: Array) -> Array:
    """Sizes of which more never harms a day, and which compete for nothing in the master.

    A size whose worth varies from step to step, as that of PV does, is one that no day relies on.
    """
    row, column, a = row_of_entries(p.matrix), p.matrix.indices, p.matrix.data
    good = (p.day == SHARED) & ~p.integer & (p.cost > 0)
    limits = np.isfinite(np.where(a > 0, p.row_upper[row], p.row_lower[row]))
    rivals = np.bincount(row, ~p.integer[column]) > 1
    good[column[limits & (dated | rivals[row])]] = False
    for lazy in p.lazy:
        good[lazy.compact().terms.indices] = False
    least, most = np.full(len(good), np.inf), np.zeros(len(good))
    np.minimum.at(least, column[dated], np.abs(a[dated]))
    np.maximum.at(most, column[dated], np.abs(a[dated]))
    return good & (most <= 2 * least)


def room(master: Problem, x: Array, lower: Array, upper: Array) -> Array:
    """By how much each column may exceed ``x``, while the others stay between their limits."""
    matrix, most = master.matrix, upper.copy()
    row, column, a = row_of_entries(matrix), matrix.indices, matrix.data
    low, high = activity_range(matrix, *(np.where(master.integer, v, x) for v in (lower, upper)))
    slack = np.where(a > 0, (master.row_upper - low)[row], (high - master.row_lower)[row])
    np.minimum.at(most, column, x[column] + slack / np.abs(a))
    return (most - x).clip(0)


def as_built(master: Problem, x: Array) -> tuple[Array, Array]:
    """Limits that leave room only where ``x`` builds something."""
    integer = master.integer
    return np.where(integer, np.floor(x), master.lower), np.where(integer, np.ceil(x), master.upper)
