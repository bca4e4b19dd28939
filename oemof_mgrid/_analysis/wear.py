"""The money of plant that is replaced early, on the terms of a finance.

Only the kWh or the units are replaced early: a fixed cost and a store's separate power keep their
years. Without salvage by annuities, the cost jumps or bends with each further replacement. The
search then prices a convex curve below it, and the gap shows the difference.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..model.asset import Asset
from ..model.dispatch import Dispatch
from ..model.wear import wear_lines, years_of
from .finance import Finance, Ownership
from .levelise import levelised, owning

_CLOSE = 1e-5  # a life this near to a jump in the cash flow is on it, but for a solver's tolerance
_MOST_PURCHASES = 100
_LINES: dict[str, Array] = {}
"""By their terms, which most nodes of a site share."""


@dataclass(frozen=True)
class Wear:
    """What use adds to the cost of an asset that lasts for at most so many ``years``.

    Only the ``price`` for each unit of size falls due early. What is new is replaced on its real
    dates. The age of what exists is not known, so that pays as much as a level yearly sum, and so
    does all plant unless it is ``dated``.
    """

    asset: Asset
    price: float
    years: float
    terms: Ownership
    finance: Finance | None
    dated: bool

    def yearly_use(self, dispatch: Dispatch) -> float:
        """Cycles or hours in a year."""
        size = dispatch.size(self.asset)
        use = dispatch.program.uses.get(self.asset.key)
        if use is None or not size:
            return 0.0
        return dispatch.value(use) / size / years_of(dispatch.calendar.weighted_hours.sum())

    def life(self, dispatch: Dispatch) -> float:
        """The years that it lasts."""
        use = self.yearly_use(dispatch)
        if use * self.years <= self.asset.use_life * (1 + _CLOSE):
            return self.years
        life = self.asset.use_life / use
        if self.finance is not None:
            purchases = self.finance.horizon_years / life
            if abs(purchases - round(purchases)) < _CLOSE * purchases:
                return self.finance.horizon_years / round(purchases)
        return life

    def cost(self, dispatch: Dispatch) -> float:
        """What it adds to the annual cost."""
        years = years_of(dispatch.calendar.weighted_hours.sum())
        years = years if self.finance is None else self.finance.modelled_years
        return dispatch.size(self.asset) * self.price * self._extra(self.life(dispatch)) * years

    def payments(self, dispatch: Dispatch, horizon: int) -> Iterator[tuple[str, Array]]:
        """What it changes in the owner's receipts of each year, by column of the cash flow."""
        assert self.finance is not None
        life = self.life(dispatch)
        if life == self.years:
            return
        size = dispatch.size(self.asset)
        new = max(size - self.asset.existing, 0) * self.dated
        yearly = (size - new) * self.price * self._extra(life)
        yield "replacements", -yearly * (np.arange(horizon + 1) > 0)
        if new:
            by_age = owning(self.years, self.terms, self.finance)
            for column, cash in owning(life, self.terms, self.finance).items():
                yield column, new * self.price * (cash - by_age[column])

    @cached_property
    def lines(self) -> Array:
        """Its cost for a program: see :meth:`Program.price_wear`."""
        assert self.finance is not None
        terms = repr((self.years, self.terms, self.finance, self.finance.calendar_years[0]))
        if terms not in _LINES:
            jumps = self.finance.horizon_years / np.arange(1, _MOST_PURCHASES)
            _LINES[terms] = wear_lines(self._share, self.years, jumps)
        return _LINES[terms] * (self.price * self.finance.modelled_years)

    def _extra(self, life: float) -> float:
        return self._share(life) - self._share(self.years)

    def _share(self, life: float) -> float:
        """The levelised yearly cost of 1 of capital that lasts so many years."""
        if self.finance is None:
            assert self.asset.replacement is not None
            return self.asset.replacement.share(life)
        parts = owning(life, self.terms, self.finance).values()
        return -levelised(np.sum(list(parts), axis=0), self.finance)
