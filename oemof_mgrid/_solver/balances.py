r"""Find the balances that on/off units supply, and round them.

A fraction of a unit runs at full-load efficiency and finds a use for all its heat, which no real
unit does. Any row of one day can be weakened to

.. math:: \sum_i C_i u_i + s \ge d

where :math:`u_i` units are online, each gives at most :math:`C_i`, and :math:`s \ge 0` is what
all else supplies. With one kind of unit, :math:`n = \lceil d / C \rceil` and
:math:`r = d - (n - 1) C`, every whole dispatch also has :math:`s \ge r (n - u)`. That is
mixed-integer rounding (Nemhauser and Wolsey, 1990). It needs nothing but the rows, so it serves
solph's ``NonConvex`` flows as it does our engines.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._types import Array
from .big_m import implied_upper, one_sided
from .covers import owners
from .lazy import LazyRows
from .presolve import day_range
from .problem import SHARED, Problem, ranks, row_of_entries

_KINDS = 4  # of units in one balance, by whose rating it is rounded
_LEAST_REMAINDER = 1e-3  # of a unit's rating; with less, the row would cut off next to nothing
_SAFETY = 1e-9  # of the demand, so that rounding errors cut no whole dispatch off


@dataclass(frozen=True)
class Balances:
    """Rows ``capacity @ x + supply >= demand``, where ``supply = others @ x - least >= 0``.

    ``capacity`` has entries in on/off decisions only.
    """

    capacity: sparse.csr_array
    others: sparse.csr_array
    least: Array
    demand: Array


class Rows:
    """The rows of one day that units supply, as ``matrix @ x >= limit``.

    ``low`` and ``high`` have the range of each stored entry's term.
    """

    def __init__(
        self, p: Problem, matrix: sparse.csr_array, limit: Array, owner: Array, most: Array
    ) -> None:
        self.problem = p
        self.matrix = matrix
        self.limit = limit
        self.owner = owner
        self.most = most
        self.row = row_of_entries(matrix)
        self.by_units = (matrix.data > 0) & (owner[matrix.indices] >= 0)
        at_lower = matrix.data * p.lower[matrix.indices]
        at_upper = matrix.data * p.upper[matrix.indices]
        self.low = np.minimum(at_lower, at_upper)
        self.high = np.maximum(at_lower, at_upper)
        self.supplies = (matrix.data > 0) & ~self.by_units & np.isfinite(self.low)

    @classmethod
    def of(cls, p: Problem) -> Rows:
        """Those of a problem. What units feed is limited by all rows, as their heat by its load."""
        matrix, limit = one_sided(p)
        matrix.eliminate_zeros()
        owner, most = owners(p, p.switches & (p.lower >= 0), matrix, limit)
        p = replace(p, upper=np.where(owner >= 0, implied_upper(p, matrix, limit), p.upper))
        first, last = day_range(matrix, p.day)
        supplied = (matrix < 0) @ (owner >= 0)
        chosen = supplied & (first == last) & (last != SHARED)
        return cls(p, -matrix[chosen], -limit[chosen], owner, most)

    def take(self, rows: Array) -> Rows:
        """Only some of them."""
        return Rows(self.problem, self.matrix[rows], self.limit[rows], self.owner, self.most)

    @property
    def day(self) -> Array:
        return day_range(self.matrix, self.problem.day)[1]

    def balances(self, kept: Array) -> Balances:
        """With the ``kept`` entries as the supply, and all others at their highest."""
        column = self.matrix.indices
        count = len(self.limit)
        units = self.by_units
        ratings = (self.matrix.data * self.most[column])[units]
        places = self.row[units], self.owner[column[units]]
        capacity = sparse.csr_array((ratings, places), self.matrix.shape)
        places = self.row[kept], column[kept]
        others = sparse.csr_array((self.matrix.data[kept], places), self.matrix.shape)
        least = np.bincount(self.row[kept], self.low[kept], count)
        dropped = ~kept & ~units
        given = np.bincount(self.row[dropped], self.high[dropped], count)
        return Balances(capacity, others, least, self.limit - least - given)


def rounding_rows(rows: Rows) -> list[LazyRows]:
    """The rounded balances, as one family of lazy rows; or none."""
    day = rows.day
    matrices = []
    constants = []
    days = []
    for chosen, kept in _ways_to_weaken(rows):
        balances = rows.balances(kept)
        rank = ranks(row_of_entries(balances.capacity))
        for kind in range(_KINDS):
            rating = np.zeros(len(day))
            rating[row_of_entries(balances.capacity)[rank == kind]] = balances.capacity.data[
                rank == kind
            ]
            which, matrix, constant = _rounded(balances, np.where(chosen, rating, 0))
            matrices.append(matrix)
            constants.append(constant)
            days.append(day[which])
    if not sum(map(len, days)):
        return []
    terms = sparse.vstack(matrices, format="csr")
    constant = np.concatenate(constants)
    return [LazyRows(np.ones((1, 1)), terms, constant, np.concatenate(days), implied=True)]


def _ways_to_weaken(rows: Rows) -> list[tuple[Array, Array]]:
    """Pairs of masks: the rows that a way suits, and the entries that it keeps as the supply."""
    count = len(rows.limit)
    demand = rows.balances(rows.supplies).demand
    ways = [(demand > 0, rows.supplies)]

    def having(entries: Array) -> Array:
        return np.bincount(rows.row[entries], minlength=count) > 0

    # What may be left of a load, such as heat that is not recovered, is a supply too.
    outlets = (rows.matrix.data < 0) & np.isfinite(rows.low)
    ways.append((~(demand > 0) & having(outlets), rows.supplies | outlets))

    # A small supply, such as PV of a given size, may count in full. The two smallest are tried.
    span = np.where(rows.supplies, rows.high - rows.low, np.inf)
    rank = np.empty(len(span), int)
    rank[np.lexsort((span, rows.row))] = ranks(rows.row)
    smallest, second = ((rank == n) & (span < demand[rows.row]) for n in range(2))
    ways.append((having(smallest), rows.supplies & ~smallest))
    ways.append((having(second), rows.supplies & ~second))
    ways.append((having(second), rows.supplies & ~smallest & ~second))
    return ways


def _rounded(balances: Balances, rating: Array) -> tuple[Array, sparse.csr_array, Array]:
    """The balances that a rating leaves a remainder of, as rows ``matrix @ x + constant <= 0``."""
    which = np.flatnonzero((rating > 0) & (balances.demand > 0) & np.isfinite(balances.demand))
    needed = balances.demand[which] * (1 - _SAFETY) / rating[which]
    worthwhile = (needed % 1 > _LEAST_REMAINDER) & (needed % 1 < 1 - _LEAST_REMAINDER)
    which = which[worthwhile]
    needed = needed[worthwhile]
    remainder = needed % 1 * rating[which]

    units = balances.capacity[which]
    row = row_of_entries(units)
    multiple = units.data / rating[which][row]
    beyond = np.minimum(multiple % 1 / (needed % 1)[row], 1)
    units.data = remainder[row] * (np.floor(multiple) + beyond)
    constant = remainder * np.ceil(needed) + balances.least[which]
    return which, -(units + balances.others[which]), constant
