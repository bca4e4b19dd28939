"""Break-even prices for which the rest of the site is designed anew, on the search's own cuts."""

from dataclasses import replace

import numpy as np

from ..._solver.break_even import Appraisal, Budget, Offer
from ..._solver.control import Control
from ..._solver.cut_pool import CutPool
from ..._solver.problem import Unsuitable
from ..items import Item
from .break_even import BreakEven, estimate
from .margin import Margin

_CLOSE = 0.09
_ITERATIONS = 24
_NODES = 80
_LARGE = 40_000
"""Columns. A smaller problem gets more iterations and nodes in proportion, up to five times."""
_MATERIAL = 0.02
"""Plant of any size must come to this share of the annual cost to reshape a design..."""
_BEAT = 0.2
"""...and beat the estimate by this much. Both shrink as a smaller problem's budget grows."""


def redesigned(
    margin: Margin, cuts: CutPool | None, offers: list[Item], control: Control
) -> BreakEven:
    """The break-even price of one technology, from the finished search where there is one.

    The cuts are too coarse for a little plant of any size, which is left to the estimate.
    """
    if cuts is None or not cuts.benders.best.dispatch:
        return estimate(margin, offers)
    if not offers[0].asset.unit_size:
        even = estimate(margin, offers)
        better = _appraised(margin, cuts, offers, even, control)
        return replace(better, ceiling=np.nan, method="estimate")
    even = _appraised(margin, cuts, offers, BreakEven(offers[0]), control)
    closed = even.ceiling <= max(even.price, 0) * (1 + _CLOSE)
    if not closed and (margin.resized or even.price <= 0):
        near = estimate(margin, offers)
        if near.price > even.price:
            return replace(near, ceiling=np.maximum(even.ceiling, near.price), method=even.method)
    return even


def _appraised(
    margin: Margin,
    cuts: CutPool,
    offers: list[Item],
    even: BreakEven,
    control: Control,
) -> BreakEven:
    """``even``, or a design that beats it."""
    sizes = []
    for plant in offers:
        if (size := cuts.in_master(margin.column(plant), plant.asset.step)) is None:
            return even
        sizes.append(size)
    shares = margin.weight * np.array([plant.net_share for plant in offers])
    price = offers[0].price
    known = max(even.price, 0)
    more = int(np.clip(_LARGE // cuts.size, 1, 5))
    if offers[0].asset.unit_size:
        least = (shares * [plant.asset.step for plant in offers]).min()
    else:
        likely = max(np.sqrt(price * known), price / 10, 1e-9)
        least = _MATERIAL / more * abs(cuts.bound) / likely
        known *= 1 + _BEAT / more**2
    if not least > 0:
        return even
    amount = shares @ np.array(sizes)
    for column, each in (pair for plant in offers for pair in margin.wear(plant).items()):
        if (worn := cuts.in_master(column, margin.weight * each)) is None:
            return even
        amount += worn
    offer = Offer(price, amount, least, known)
    if cuts.is_heavy:
        margin.shelve()
    try:
        worth = Appraisal(cuts, offer, control).run(
            Budget(_CLOSE, _ITERATIONS * more, _NODES * more)
        )
    except Unsuitable:
        return even
    finally:
        cuts.shelve()
    if worth.x is not None:
        built = np.array(sizes) @ worth.x
        even = BreakEven(offers[int(built.argmax())], worth.price, float(built.sum()))
    return replace(even, ceiling=worth.ceiling, method="bracket")
