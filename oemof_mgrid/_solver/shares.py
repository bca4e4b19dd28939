"""Prices for the rows that sum over many days, such as a cap on CO2 or a month's netted energy.

The master has a column for each block's share of such a sum. Held to its share, a block would
burn energy or shed load to meet it, and the master would have to learn every share by itself. So a
block may buy and sell its share, at a little above and below the row's dual value.
All cuts then have about the right slope. This is the boxstep method of Marsten, Hogan and
Blankenship (1975).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._types import Array
from .elastic import DOWN, UP, Leeway
from .problem import FAR, Problem

_FIRST_SPREAD = 0.3  # between a limit's dual value and either price, as a share of the former
_LEAST_SPREAD = 0.003
_WIDEST_SPREAD = 100  # from here on, the blocks are held to their shares
_LEAST_VALUE = 0.1  # of the cost: the least that a whole limit is taken to be worth


class SharePrices:
    """Sets the terms for the master's ``shares``, and learns from what the blocks then trade.

    A sum is either billed, by columns that no block sees, or is one of the ``limits``.
    """

    def __init__(self, master: Problem, shares: Array, linking: Array, blocks: int) -> None:
        self.master = master
        self.columns = np.flatnonzero(shares)
        by_share = sparse.csr_array(master.matrix[:, self.columns].T)
        self.row = by_share.indices[by_share.indptr[:-1]]
        self.factor = by_share.data[by_share.indptr[:-1]]
        billed = abs(master.matrix) @ (~linking & ~master.integer) > 0
        self.limits = np.isin(np.arange(len(billed)), self.row) & ~billed
        self.of_limits = np.isin(np.arange(len(shares)), self.columns[self.limits[self.row]])
        in_some = np.bincount(self.row, minlength=len(billed)) < blocks
        self.is_local = bool((billed & in_some)[self.row].any())
        """Whether only some blocks share a billed sum, so that a batch of blocks may miss it."""
        self._spread = np.where(self.limits, _FIRST_SPREAD, 1.0)
        self._bought = np.zeros(len(billed))
        self._taken = np.zeros(len(self.columns))
        self._as_billed: Array | None = None
        """What one more of each share adds to the bill for those that the blocks last took."""
        self._is_agreed = np.zeros(len(billed), bool)
        """The rows whose last price was that of the bill, so that a trade there misleads nobody."""

    def _by_row(self, by_share: Array) -> Array:
        return np.bincount(self.row, by_share, len(self.limits))

    def added_to(self, terms: Leeway, x: Array, duals: Array, cost: float, exact: bool) -> Leeway:
        """The terms at the point ``x``, given the master's duals and about what the site costs.

        In an ``exact`` iteration, the blocks are held to their shares of a limit.
        """
        master = self.master
        share = x[self.columns]
        value = self._values(duals)
        is_limit = self.limits[self.row]
        # The master may sit where a sum is free, as on a surplus, and the blocks far from there.
        billed = value if self._as_billed is None else np.where(is_limit, value, self._as_billed)
        worth = np.maximum(np.abs(value), np.abs(billed))
        if self._as_billed is not None:
            self._is_agreed = ~self.limits & ~(self._by_row(~np.isclose(value, billed)) > 0)
        total = self._by_row(np.abs(self.factor * share))[self.row] / np.abs(self.factor)
        least = _LEAST_VALUE * abs(cost) / np.where(total > 0, total, np.inf)
        least[~is_limit] = worth[~is_limit].max(initial=0) / 2
        spread = self._spread[self.row] * np.maximum(worth, least)
        held = (is_limit & exact) | (self._spread[self.row] >= _WIDEST_SPREAD)

        room = terms.room.copy()
        price = terms.price.copy()
        room[UP, self.columns] = ~held * (master.upper[self.columns] - share).clip(0, FAR / 10)
        room[DOWN, self.columns] = ~held * (share - master.lower[self.columns]).clip(0, FAR / 10)
        price[UP, self.columns] = np.maximum(value, billed) + spread
        price[DOWN, self.columns] = -np.minimum(value, billed) + spread
        return replace(terms, room=room, price=price)

    def _values(self, duals: Array) -> Array:
        return np.asarray(-duals[self.row] * self.factor)

    def note_bill(self, duals: Array) -> None:
        """Take the duals of the master's rows at the shares that the blocks have taken."""
        self._as_billed = self._values(duals)

    def learn(self, x: Array, moved: Array) -> None:
        """Widen a row's spread while the blocks keep trading one way, and else narrow it.

        An agreed price has nothing to gain from more than its first spread.
        """
        self._taken = (x + moved)[self.columns]
        bought = np.sign(self._by_row(self.factor * moved[self.columns]).round(6))
        again = bought * self._bought > 0
        self._spread = np.maximum(self._spread * np.where(again, 2, 0.5), _LEAST_SPREAD)
        self._spread[self._is_agreed] = self._spread[self._is_agreed].clip(max=1)
        self._bought = bought

    def as_taken(self, x: Array, duals: Array) -> Array:
        """The point with the shares that the blocks last took, scaled to the limits that bind."""
        x = x.copy()
        x[self.columns] = self._taken
        return self.within_limits(x, duals[: len(self.limits)])

    def within_limits(self, x: Array, duals: Array | float = 0.0) -> Array:
        """The point with what breaks a limit spread over its shares. One with a dual is met."""
        master = self.master
        activity = master.matrix @ x
        lowest = np.where(duals < 0, master.row_upper, master.row_lower)
        highest = np.where(duals > 0, master.row_lower, master.row_upper)
        excess = activity - activity.clip(lowest, highest)
        excess = np.where(self.limits & np.isfinite(excess), excess, 0)
        weight = np.abs(self.factor * x[self.columns]) + 1e-9
        x = x.copy()
        x[self.columns] -= (
            (excess / self._by_row(weight).clip(1e-9))[self.row] * weight / self.factor
        )
        return x
