"""Energy charges: time of use, tiers and net metering.

A tiered cost is written as the last tier's price on all energy, plus, for each limit, the step in
price times ``min(energy, limit)``. Where the price rises that term is linear; where it falls, it
takes one binary.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf

import numpy as np

from ..._tariff.periods import Month
from ..._tariff.rules import EnergyRule
from ..._types import Array
from ...model.expression import Expr, add
from .bounded import DOWN, UP, Bounded
from .demand import Demand
from .envelope import planes

SHARE_BITS = 16
"""Binary digits of a period's share of the month, where periods are tiered differently.

The last digit's share of the tiers' cost can go unbooked, so it must be far below the 0.01% to
which the audit compares the objective with the bill.
"""

Limit = tuple[float, float]
"""A tier ends at the lower of so many kWh, and so many hours times the peak."""

Steps = tuple[tuple[float, tuple[Limit, ...]], ...]
"""For each change of price: its size, and the limits whose highest it happens at."""


def price_steps(rule: EnergyRule, month: Month) -> Steps:
    """Where a rule's price changes, in one month."""
    limits: list[Limit] = []
    steps = []
    for tier, following in pairwise(rule.tiers):
        kwh, per_day, per_kw, per_kw_day = tier.limits
        kwh = kwh * month.repeats
        per_kw = per_kw * month.repeats
        new = min(kwh, per_day * month.days), min(per_kw, per_kw_day * month.days)
        limits = [old for old in limits if old[0] > new[0] or old[1] > new[1]] + [new]
        if size := round(tier.price - following.price, 12):
            steps.append((size, tuple(limits)))
    return tuple(steps)


def _prices(rule: EnergyRule) -> list[float]:
    """A rule's prices; none if they vary by step."""
    return [rule.price] if isinstance(rule.price, float) else [tier.price for tier in rule.tiers]


class Energy:
    """Writes each month's energy charge less its export credit.

    Afterwards, ``margin`` holds for each step the least that it costs to buy and sell one kWh
    more at the same time.
    """

    def __init__(
        self, demand: Demand, purchase: Expr, export: Expr, not_netted: Expr | None
    ) -> None:
        self.demand = demand
        self.purchase = purchase
        self.not_netted = not_netted
        self.export = export if not_netted is None else export - not_netted
        self.scalars = demand.scalars
        self.periods = demand.periods
        self.reach = demand.reach
        self.tariff = self.periods.tariff
        self.hours = self.periods.calendar.weighted_hours
        self.margin = np.zeros(len(self.hours))
        self._taxed = self.tariff._tax_factor("energy")
        self._tier_peaks: dict[tuple[int, int], Bounded] = {}
        self._balance = [Bounded.of(0.0) for _ in self.periods.months]
        self._bank: dict[tuple[int, int], Bounded] = defaultdict(lambda: Bounded.of(0.0))

    def charge(self, costs: list[list[Expr]], credits: list[list[Expr]]) -> None:
        """Add to each month's costs, and to its export credits, which are negative."""
        rewarded = []
        for m, month in enumerate(self.periods.months):
            periods = self.periods.energy_periods(month)
            steps = {n: price_steps(self.tariff.energy[n], month) for n in periods}
            if self.tariff.net_metering:
                kwh = {n: self._netted(m, n, periods, credits[m]) for n in periods}
                costs[m] += [kwh[n].expr * self._last_price(n)[0] for n in periods]
                if self.not_netted is not None:
                    credits[m].append(self._credit(self.not_netted, month))
                    self._note_margins(periods, steps)
                    self.margin = self.margin.clip(max=0)
            else:
                kwh = {}
                costs[m].append(self._charge(month, periods))
                credits[m].append(self._credit(self.export, month))
                self._note_margins(periods, steps)
            costs[m] += self._tiers(m, periods, steps, kwh)
            reward = self._taxed * sum(
                -size * max((hours for _, hours in limits if hours < inf), default=0)
                for rule_steps in steps.values()
                for size, limits in rule_steps
                if size < 0
            )
            if reward and (self.tariff.tier_ratchet or reward >= self.demand.sure_price(m)):
                ratchet = self.tariff.tier_ratchet
                rewarded += [m, *(self.periods.looked_back(ratchet, m) if ratchet else [])]
        for year in self.periods.years if self.periods.settles_on_balance else ():
            self._settle(year, credits[year[-1]])
        if rewarded:
            self.demand.pin(sorted(set(rewarded)))
            for m in rewarded:
                self.margin[self.periods.months[m].steps] = -inf

    def _last_price(self, n: int) -> Array:
        rule = self.tariff.energy[n]
        return self.periods.values(rule.tiers[-1].price if rule.tiers else rule.price)

    def _charge(self, month: Month, periods: dict[int, Array]) -> Expr:
        """A month's purchases at the price of their last tier."""
        price = np.zeros(len(self.hours))
        at = month.steps
        for n, inside in periods.items():
            price[inside] = self._last_price(n)[inside]
        return (self.purchase[at] * (price * self.hours)[at]).sum()

    def _credit(self, export: Expr, month: Month) -> Expr:
        """A month's exports at the export price, as a negative cost."""
        return (export[month.steps] * (-self.periods.export_price * self.hours)[month.steps]).sum()

    def _note_margins(self, periods: dict[int, Array], steps: dict[int, Steps]) -> None:
        """Set ``margin``, the least cost of buying and selling a kWh at once, without netting."""
        rules = self.tariff.energy
        # Where periods are tiered differently, a kWh also moves the others' shares.
        spread = max(np.ptp(_prices(rules[n]) or [0]) for n in periods)
        spread *= len(set(steps.values())) > 1 or len({rules[n].tiers_count for n in periods}) > 1
        for n, inside in periods.items():
            lowest = min(_prices(rules[n])) if rules[n].tiers else self._last_price(n)[inside]
            self.margin[inside] = (lowest - spread) * self._taxed - self.periods.export_price[
                inside
            ]

    def _kwh(self, kw: Array, steps: Array) -> float:
        return float(kw[steps] @ self.hours[steps])

    def _bought(self, steps: Array, whole_days: bool) -> Bounded:
        hours = self.hours[steps]
        low = self._kwh(self.reach.least_purchase, steps)
        if whole_days and self.periods.calendar.design_days:
            low = max(low, self._kwh(self.reach.least_on_balance, steps))
        return Bounded(
            (self.purchase[steps] * hours).sum(), low, self._kwh(self.reach.most_purchase, steps)
        )

    def _netted(self, m: int, n: int, periods: dict[int, Array], costs: list[Expr]) -> Bounded:
        """The energy billed in a period, after its exports and the credit carried into it."""
        steps = periods[n]
        hours = self.hours[periods[n]]
        sold = Bounded(
            (self.export[steps] * hours).sum(), 0, self._kwh(self.reach.most_export, steps)
        )
        net = self._bought(steps, False) - sold
        if len(periods) == 1 and self.periods.calendar.design_days:
            net = Bounded(
                net.expr, max(net.low, self._kwh(self.reach.least_on_balance, steps)), net.high
            )
        net = self.scalars.named("net_kwh", net)
        self._balance[m] += net
        net -= self._bank[m, n]
        push = UP if self._surplus_tempts(m, n) else DOWN
        billed = self.scalars.greatest("billed_kwh", [net, 0.0], push)
        surplus = Bounded(billed.expr - net.expr, max(-net.high, 0), max(-net.low, 0))
        if (heir := self.periods.successor(m, n)) is not None:
            self._bank[m + 1, heir] += surplus
        elif not self.periods.settles_on_balance:
            costs.append(surplus.expr * -self.periods.surplus_price(steps))
        return billed

    def _settle(self, year: list[int], costs: list[Expr]) -> None:
        """Pay for the surplus that all periods together have built up by the year's end."""
        if price := self.periods.surplus_price(self.periods.months[year[-1]].steps):
            left = Bounded.of(0.0)
            for m in year:
                push = UP if price > 0 else DOWN
                left = self.scalars.greatest("surplus_kwh", [left - self._balance[m], 0.0], push)
            costs.append(left.expr * -price)

    def _surplus_tempts(self, m: int, n: int) -> bool:
        """Whether it could pay to be billed for a kWh in order to gain one of surplus."""
        rules = self.tariff.energy
        periods = self.periods
        cost = min(_prices(rules[n]))
        cost = min(cost, cost * self._taxed)
        minimum = any(value is not None for _, value in self.tariff.minimum)
        while True:
            inside = periods.energy_periods(periods.months[m])
            if len(inside) > 1 and any(rules[k].tiers for k in inside):
                return True
            if (heir := periods.successor(m, n)) is None:
                return (
                    0 if periods.settles_on_balance else periods.surplus_price(inside[n])
                ) > cost
            m = m + 1
            n = heir
            if minimum or max(_prices(rules[n])) > cost:
                return True

    def _tiers(
        self, m: int, periods: dict[int, Array], steps: dict[int, Steps], netted: dict[int, Bounded]
    ) -> list[Expr]:
        """What the tiers add to, or take off, the last tier's price."""

        def kwh(members: list[int]) -> Bounded:
            if netted:
                return sum((netted[n] for n in members), Bounded.of(0.0))
            inside = np.concatenate([periods[n] for n in members])
            return self.scalars.named("kwh", self._bought(inside, len(members) == len(periods)))

        terms = []
        alike = defaultdict(list)
        for n in periods:
            if steps[n] and self.tariff.energy[n].tiers_count == "period":
                terms += [z.expr * size for size, z in self._below(m, steps[n], kwh([n]))]
            elif steps[n]:
                alike[steps[n]].append(n)
        total = kwh(list(periods)) if alike else Bounded.of(0.0)
        for common, members in alike.items():
            below = self._below(m, common, total)
            if len(members) == len(periods):
                terms += [z.expr * size for size, z in below]
            else:
                terms.append(self._share_of(below, kwh(members), total))
        return terms

    def _below(self, m: int, steps: Steps, kwh: Bounded) -> list[tuple[float, Bounded]]:
        """For each step in price, the energy below it."""
        scalars = self.scalars
        result = []
        capped: dict[tuple[float, int], Bounded] = {}
        for size, limits in steps:
            push = -int(np.sign(size))
            parts = []
            for fixed, hours in limits:
                if (hours, push) not in capped:
                    ends = [kwh] if hours == inf else [kwh, self._tier_peak(m, push) * hours]
                    capped[hours, push] = scalars.least("tier_kwh", ends, push)
                parts.append(scalars.least("tier_kwh", [capped[hours, push], fixed], push))
            result.append((size, scalars.greatest("tier_kwh", parts, push)))
        falling = [n for n, (size, limits) in enumerate(steps) if size > 0 and len(limits) == 1]
        concave = [(steps[n][0], *steps[n][1][0]) for n in falling]
        if any(hours < inf for _, _, hours in concave):
            at = self.periods.months[m].steps
            peak = self._tier_peak(m, DOWN)
            most_kw = self.demand.highs[self.periods.window[at]]
            a, b, c = planes(concave, kwh, peak, most_kw, self.hours[at]).T
            if len(a):
                cost = add(result[n][1].expr * result[n][0] for n in falling)
                scalars.at_most(kwh.expr * a + peak.expr * b + c, cost)
        return result

    def _tier_peak(self, m: int, push: int) -> Bounded:
        if (m, push) not in self._tier_peaks:
            own = self.demand.peak(self.periods.months[m].steps)
            floors = self.demand.floors(self.tariff.tier_ratchet, m, None)
            self._tier_peaks[m, push] = self.scalars.greatest("billed_kw", [own, *floors], push)
        return self._tier_peaks[m, push]

    def _share_of(self, below: list[tuple[float, Bounded]], part: Bounded, total: Bounded) -> Expr:
        """The tiers' cost times ``part / total``: a product, so the share goes digit by digit."""
        scalars = self.scalars
        digits = [(scalars.new("digit", 0, 1, True), 0.5 ** (j + 1)) for j in range(SHARE_BITS)]
        digits.append((scalars.new("remainder", 0, 1), 0.5**SHARE_BITS))

        def times_share(amount: Bounded) -> Expr:
            return add(scalars.product(digit, amount) * worth for digit, worth in digits)

        scalars.program.equal("grid_share", scalars.node, part.expr, times_share(total))
        cost = sum((z * size for size, z in below), Bounded.of(0.0))
        scalars.finite(-cost.low)
        return times_share(cost)
