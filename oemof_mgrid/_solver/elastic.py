"""Elastic columns: a block may depart from the master's point, and pay for that.

A day that lacks a kW of boiler would shed load at hundreds of times the boiler's price, and its
cut would be a cliff that says little about any other point. So it may add to a size or a peak for
itself, at the whole year's price. Likewise it may buy and sell its share of a sum; see ``shares``.

The cuts stay valid, for a block can only get cheaper. And an iteration still yields a design:
buying the largest addition once costs no more than the blocks paid together.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._types import Array
from .presolve import activity_range, day_range
from .problem import SHARED, Problem, row_of_entries

UP = 0
DOWN = 1


@dataclass
class Elastic:
    """Each of the ``columns`` moves one of the master's ``targets`` in one block, UP or DOWN."""

    columns: Array
    targets: Array
    way: Array


@dataclass(frozen=True)
class Leeway:
    """How far the blocks may move each column of the master, and the price; by way and column."""

    room: Array
    price: Array

    @classmethod
    def for_sizes(cls, master: Problem, x: Array, lower: Array, upper: Array) -> "Leeway":
        """Sizes may grow from ``x`` at their own price, while the integers keep to some limits."""
        nothing = np.zeros(len(x))
        growth = np.where(master.cost > 0, _room(master, x, lower, upper), 0)
        return cls(np.array([growth, nothing]), np.array([master.cost, nothing]))


def with_elastic(p: Problem, shares: Array | None = None) -> tuple[Problem, Elastic]:
    """The problem with further columns, held at 0, for its sizes and the mask of ``shares``."""
    n = len(p.cost)
    shares = np.zeros(n, bool) if shares is None else shares
    row = row_of_entries(p.matrix)
    column = p.matrix.indices
    day = day_range(p.matrix, p.day)[1][row]
    dated = day != SHARED
    rising = np.flatnonzero((_suitable(p, dated) | shares)[column] & dated)
    falling = np.flatnonzero(shares[column] & dated)
    entries = np.r_[rising, falling]
    way = np.r_[np.full(len(rising), UP), np.full(len(falling), DOWN)]
    keys, new = np.unique((day[entries] * n + column[entries]) * 2 + way, return_inverse=True)
    days, targets = np.divmod(keys // 2, n)
    zeros = np.zeros(len(keys))
    wide = p.widened(zeros, zeros, cost=p.cost[targets], day=days)
    factors = np.where(way == UP, 1, -1) * p.matrix.data[entries]
    added = sparse.csr_array((factors, (row[entries], n + new)), wide.matrix.shape)
    elastic = Elastic(n + np.arange(len(keys)), targets, keys % 2)
    return replace(wide, matrix=wide.matrix + added), elastic


def _suitable(p: Problem, dated: Array) -> Array:
    """Sizes of which more never harms a day, and which compete for nothing in the master.

    A size whose worth varies from step to step, as that of PV does, is one that no day relies on.
    """
    row = row_of_entries(p.matrix)
    column = p.matrix.indices
    a = p.matrix.data
    good = (p.day == SHARED) & ~p.integer & (p.cost > 0)
    limits = np.isfinite(np.where(a > 0, p.row_upper[row], p.row_lower[row]))
    rivals = np.bincount(row, ~p.integer[column]) > 1
    good[column[limits & (dated | rivals[row])]] = False
    for lazy in p.lazy:
        good[lazy.compact().terms.indices] = False
    least = np.full(len(good), np.inf)
    most = np.zeros(len(good))
    np.minimum.at(least, column[dated], np.abs(a[dated]))
    np.maximum.at(most, column[dated], np.abs(a[dated]))
    return good & (most <= 2 * least)


def _room(master: Problem, x: Array, lower: Array, upper: Array) -> Array:
    """By how much each column may exceed ``x``, while the others stay between their limits."""
    matrix = master.matrix
    most = upper.copy()
    row = row_of_entries(matrix)
    column = matrix.indices
    a = matrix.data
    low, high = activity_range(matrix, *(np.where(master.integer, v, x) for v in (lower, upper)))
    slack = np.where(a > 0, (master.row_upper - low)[row], (high - master.row_lower)[row])
    np.minimum.at(most, column, x[column] + slack / np.abs(a))
    return (most - x).clip(0)


def as_built(master: Problem, x: Array) -> tuple[Array, Array]:
    """Limits that leave room only where ``x`` builds something."""
    integer = master.integer
    return np.where(integer, np.floor(x), master.lower), np.where(integer, np.ceil(x), master.upper)
