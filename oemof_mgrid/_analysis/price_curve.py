"""A price that falls with the size that is bought."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..model.asset import Asset
from ..model.expression import Expr, add
from ..model.program import Program
from ..model.records import Role

WHOLE_PURCHASE = "price_whole_purchase"
"""The row without which a purchase may exceed its stretch, and pay the first price for the rest."""


@dataclass(frozen=True)
class PriceCurve:
    """The mean price for each unit of a purchase, at some sizes in rising order.

    The whole price runs straight from one size to the next. Below the first size and above the
    last, the mean price stays level. ``name`` tells its variables from those of another curve of
    the same asset.
    """

    sizes: tuple[float, ...]
    prices: tuple[float, ...]
    name: str = ""

    @classmethod
    def of(cls, given: Mapping[float, float], kw_per_unit: float = 1.0) -> "PriceCurve":
        """From prices by size, in a model's own unit of so many kW."""
        sizes = sorted(given)
        prices = tuple(given[size] / kw_per_unit for size in sizes)
        return cls(tuple(size * kw_per_unit for size in sizes), prices)

    def discount(self, new: float) -> float:
        """How much less a purchase costs than it would at the first price."""
        whole = np.interp(new, (0, *self.sizes), (0, *np.multiply(self.sizes, self.prices)))
        return float(new * self.prices[0] - max(whole, new * self.prices[-1]))

    def discount_in(self, program: Program, asset: Asset) -> Expr:
        """The same for the size that a program chooses. Its rows are written at the first call.

        Each stretch beyond the first size has a yes-or-no decision, which is part of the design.
        At most one stretch is chosen, and the whole purchase lies on it.
        """
        if asset.node in program.scope.absent:
            return Expr.of(0)
        if (held := program.scope.sizes.get(asset.key)) is not None:
            return Expr.of(self.discount(max(held - asset.existing, 0)))
        owner = asset.key[1]
        first = self.prices[0]
        starts = [size for size in self.sizes if size < asset.maximum]
        chosen = []
        parts = []
        discounts = []
        fresh = False
        for n, (low, high) in enumerate(zip(starts, [*starts[1:], asset.maximum], strict=False)):
            choice = f"{asset.name}_{self.name}stretch_{n}"
            part = f"{asset.name}_on_{self.name}stretch_{n}"
            if fresh := (choice, owner) not in program.variables:
                on = program.declare((choice, owner), Role.SIZE, 0, 1, True)
                size = program.scalar(part, owner, 0, high)
                program.at_most("price_stretch", owner, on * low, size)
                program.at_most("price_stretch", owner, size, on * high)
            chosen.append(program.get(choice, owner))
            parts.append(program.get(part, owner))
            beyond = parts[-1] - chosen[-1] * low
            discounts += [chosen[-1] * (low * (first - self.prices[n]))]
            discounts += [beyond * (first - self._slope(n))]
        if fresh:
            new = program.size(asset) - asset.existing
            program.at_most("price_stretch", owner, add(chosen), 1)
            program.at_most("price_stretch", owner, add(parts), new)
            program.at_most(WHOLE_PURCHASE, owner, new - add(parts), (1 - add(chosen)) * starts[0])
        return add(discounts)

    def _slope(self, n: int) -> float:
        """The price of one more unit, beyond the size of that number."""
        if n == len(self.sizes) - 1:
            return self.prices[n]
        (low, high) = self.sizes[n : n + 2]
        (dearer, cheaper) = self.prices[n : n + 2]
        return (high * cheaper - low * dearer) / (high - low)
