"""Rows that every whole design obeys, and a fraction of a plant does not.

In the relaxation, a tenth of a large engine at each of ten sites finds a use for all its heat,
which no real engine would. So: a tenth of a plant may serve only a tenth of each load.

Take a balance ``y <= b + sum(t_j)`` in which y is 0 unless the integer n is at least 1, and each
t_j lies between 0 and h_j. Then ``y <= n * b + sum(min(t_j, n * h_j))``, a flow cover inequality.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse

from .._types import Array
from .big_m import implied_upper, one_sided
from .lazy import LazyRows
from .presolve import day_range
from .problem import SHARED, Problem, row_of_entries

_OPTIONAL = 3  # terms of a balance for which either side of the minimum may be taken
_TABLE = np.array([(1.0, *choice) for choice in product((0, -1), repeat=_OPTIONAL)])
_WORTHWHILE = 0.8  # what a balance can take, as a fraction of what one unit can give
_ROUNDS = 4
_MANY_SITES = 6  # for one kind of unit; with fewer, branching is quicker than the larger days


def with_covers(p: Problem) -> Problem:
    """The problem with the same whole solutions, and lazy rows that tighten its relaxation."""
    units = np.zeros(len(p.cost), bool)
    units[p.matrix[day_range(p.matrix, p.day)[1] != SHARED].indices] = True
    units &= p.integer & (p.day == SHARED) & (p.lower == 0) & (p.upper > 0) & (p.cost > 0)
    if np.unique(p.cost[units], return_counts=True)[1].max(initial=0) < _MANY_SITES:
        return p
    rows, limit = one_sided(p)
    owner, most = owners(p, units, rows, limit)
    upper = implied_upper(p, rows, limit)
    first, last = day_range(rows, p.day)
    supplies = (rows.data > 0) & ((owner >= 0) & (p.day != SHARED))[rows.indices]
    fed = np.bincount(row_of_entries(rows)[supplies], minlength=len(limit)) > 0
    chosen = fed & (first == last) & (np.diff(rows.indptr) > 1)
    covers = _covers(p, rows[chosen], limit[chosen], last[chosen], upper, owner, most)
    return replace(p, lazy=[*p.lazy, covers]) if len(covers.day) else p


def owners(p: Problem, start: Array, rows: sparse.csr_array, limit: Array) -> tuple[Array, Array]:
    """For each column the count in ``start`` that it needs, or -1; and its most for each unit."""
    owner = np.where(start, np.arange(len(start)), -1)
    most = np.ones(len(start))
    row = row_of_entries(rows)
    negative = rows.data < 0
    simple = (limit == 0) & (np.bincount(row[negative], minlength=len(limit)) == 1)
    simple[row[p.lower[rows.indices] < 0]] = False
    cause = np.zeros(len(limit), int)
    cause[row[negative]] = np.flatnonzero(negative)
    entry = np.flatnonzero(simple[row] & ~negative)
    column = rows.indices[entry]
    source = rows.indices[cause[row[entry]]]
    ratio = -rows.data[cause[row[entry]]] / rows.data[entry]
    for _ in range(_ROUNDS):
        new = np.flatnonzero((owner[column] < 0) & (owner[source] >= 0))
        new = new[np.unique(column[new], return_index=True)[1]]
        owner[column[new]] = owner[source[new]]
        most[column[new]] = most[source[new]] * ratio[new]
    return owner, most


def _covers(
    p: Problem,
    rows: sparse.csr_array,
    limit: Array,
    day: Array,
    upper: Array,
    owner: Array,
    most: Array,
) -> LazyRows:
    """One element for each balance, on the sum of what units supply to it."""
    row = row_of_entries(rows)
    column = rows.indices
    a = rows.data
    n = len(p.cost)
    count = len(limit)
    ends = -a * p.lower[column], -a * upper[column]
    low = np.minimum(*ends)
    high = np.maximum(*ends)
    outlet = (a < 0) & (low >= 0)
    order = np.lexsort((np.where(outlet, high, np.inf), row))
    rank = np.empty(len(a), int)
    rank[order] = np.arange(len(a)) - rows.indptr[row]
    optional = outlet & np.isfinite(high) & (rank < _OPTIONAL)
    least = limit + np.bincount(row, np.where(outlet, low, high), count)
    spare = np.bincount(row[optional], (high - low)[optional], count)

    # A row that has the same plant on both sides describes that plant, and is no balance.
    key = row * (n + 1) + owner[column]
    supply = (a > 0) & ((owner >= 0) & (p.day != SHARED) & (p.lower == 0))[column]
    supply &= ~np.isin(key, key[a < 0])
    takes = np.where(least > 0, least, spare)[row]
    entry = np.flatnonzero(supply & (takes > 0) & (takes < _WORTHWHILE * a * most[column]))
    of, element = np.unique(row[entry], return_inverse=True)
    supplied = sparse.csr_array((a[entry], (element, column[entry])), shape=(len(of), n))
    built = sparse.csr_array((a[entry], (element, owner[column[entry]])), shape=(len(of), n))
    built.data[:] = 1

    def term(which: Array, per_unit: Array) -> tuple[sparse.csr_array, Array]:
        """The outlets' flow above its least, less so much for each unit built."""
        flow = sparse.csr_array((-a[which], (row[which], column[which])), shape=(count, n))
        lowest = np.bincount(row[which], low[which], count)
        return flow[of] - sparse.diags_array(per_unit[of], dtype=float) @ built, -lowest[of]

    taken, constant = term(outlet & ~optional, -(least.clip(0) + spare))
    terms = [(supplied - taken, -constant)]
    for which in (optional & (rank == k) for k in range(_OPTIONAL)):
        terms.append(term(which, np.bincount(row[which], (high - low)[which], count)))
    order = np.arange(len(terms) * len(of)).reshape(len(terms), -1).T.ravel()
    matrix = sparse.vstack([t for t, _ in terms], format="csr")[order]
    return LazyRows(
        _TABLE, matrix, np.concatenate([c for _, c in terms])[order], day[of], implied=True
    )
