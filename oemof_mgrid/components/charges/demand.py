"""Peaks, and the charges on them."""

from itertools import pairwise

import numpy as np

from ..._tariff.periods import Periods
from ..._tariff.rules import DemandRule, Ratchet
from ..._types import Array
from ...model.expression import Expr, add
from .bounded import DOWN, Bounded, Scalars
from .reach import Reach


class Demand:
    """The peaks of one connection's purchase. Rules that watch the same steps share one."""

    def __init__(self, scalars: Scalars, periods: Periods, purchase: Expr, reach: Reach) -> None:
        self.scalars = scalars
        self.periods = periods
        self.reach = reach
        self.means = self.window_means(purchase)
        self.lows = periods.window_means(reach.least_purchase)
        self.highs = periods.window_means(reach.most_purchase)
        self.billed: list[tuple[DemandRule, list[int], dict[float, Expr]]] = []
        """Each rule that has been charged, with some months and their billed kW: raised to 0, and
        to each limit at which the price changes."""
        self.contracted: list[Expr] = []
        """For each month, the kW of the contract with any excess."""
        self._peaks: dict[bytes, Bounded] = {}

    def window_means(self, power: Expr) -> Expr:
        """The mean of an expression in each demand window."""
        window = self.periods.window
        hours = self.periods.calendar.hours
        part = hours / np.bincount(window, hours)[window]
        return (power * part).sum_by(window, int(window[-1]) + 1)

    def peak(self, steps: Array) -> Bounded:
        """A scalar at or above the purchase in each demand window of ``steps``."""
        windows = np.unique(self.periods.window[steps])
        if not len(windows):
            return Bounded.of(0.0)
        if (key := windows.tobytes()) not in self._peaks:
            scalars = self.scalars
            means = self.means[windows]
            peak = scalars.new("peak_kw", self.lows[windows].max(), self.highs[windows].max())
            scalars.program.at_most("grid_peak", scalars.node, means, peak.expr)
            self._peaks[key] = peak
        return self._peaks[key]

    def pin(self, positions: list[int]) -> None:
        """Make the peaks of these months real, where the tariff rewards a higher one."""
        periods = self.periods
        program = self.scalars.program
        node = self.scalars.node
        opens = np.diff(periods.window, prepend=-1) > 0
        candidates = [periods.months[m].steps[opens[periods.months[m].steps]] for m in positions]
        used = np.isin(np.arange(len(opens)), np.concatenate(candidates))
        chosen = program.variable("_grid_at_peak", node, 0, used, integer=used)
        for steps in candidates:
            peak = self.peak(steps)
            windows = periods.window[steps]
            room = (1 - chosen[steps]) * (self.scalars.finite(peak.high) - self.lows[windows])
            program.at_most("grid_peak_reached", node, peak.expr, self.means[windows] + room)
            program.equal("grid_one_peak", node, chosen[steps].sum(), 1)

    def _measured(self, rule: DemandRule, counted: Array, steps: Array) -> Bounded:
        steps = steps[counted[steps] > 0]
        if rule.measure == "peak" or not len(steps):
            return self.peak(steps)
        if (key := b"mean" + steps.tobytes() + counted[steps].tobytes()) not in self._peaks:
            weight = (counted * self.periods.calendar.weighted_hours)[steps]
            weight = weight / weight.sum()
            windows = self.periods.window[steps]
            mean = (self.means[windows] * weight).sum()
            bounds = self.lows[windows] @ weight, self.highs[windows] @ weight
            self._peaks[key] = self.scalars.named("mean_kw", Bounded(mean, *bounds))
        return self._peaks[key]

    def floors(self, ratchet: Ratchet | None, m: int, rule: DemandRule | None) -> list[Bounded]:
        """What a ratchet keeps month ``m`` above: the peaks of ``rule``, or of all steps."""
        months = self.periods.months
        if ratchet is None or not (fraction := ratchet.fraction[months[m].number - 1]):
            return []
        earlier = [months[n].steps for n in self.periods.looked_back(ratchet, m)]
        if rule is None:
            return [self.peak(steps) * fraction for steps in earlier]
        counted = self.periods.counted(rule, any_month=True)
        return [self._measured(rule, counted, steps) * fraction for steps in earlier]

    def charge(self, rule: DemandRule, costs: list[list[Expr]]) -> None:
        """Add one rule's charge to each month's costs."""
        counted = self.periods.counted(rule)
        if not (rule.price or any(tier.price for tier in rule.tiers)):
            return
        for span in self.periods.spans(rule):
            steps = self.periods.steps_of(span)
            parts = [self._measured(rule, counted, steps), Bounded.of(rule.min_kw)]
            parts += self.floors(rule.ratchet, span[0], rule)
            kw = self.scalars.greatest("billed_kw", parts, DOWN)
            at_least = {0.0: kw.expr}
            self.billed.append((rule, span, at_least))
            terms = [kw.expr * (rule.tiers[-1].price if rule.tiers else rule.price)]
            for tier, following in pairwise(rule.tiers):
                if step := tier.price - following.price:
                    ends = [kw, Bounded.of(tier.limits[0])]
                    below = self.scalars.least("tier_kw", ends, -int(np.sign(step)))
                    terms.append(below.expr * step)
                    at_least[tier.limits[0]] = kw.expr - below.expr + tier.limits[0]
            times = self.periods.times_due(rule, span)
            for m in span:
                costs[m].append(add(terms) * (times / len(span)))

    def contract(self, costs: list[list[Expr]]) -> None:
        """Add the contracted capacity and what exceeds it."""
        contract = self.periods.tariff.contract
        if contract is None:
            return
        low, high = (0, np.inf) if contract.kw is None else (contract.kw, contract.kw)
        kw = self.scalars.program.scalar("grid_contract_kw", self.scalars.node, low, high)
        for month, cost in zip(self.periods.months, costs, strict=True):
            cost.append(kw * (contract.price * month.share / 12))
            allowed = kw
            if contract.excess_price is not None:
                excess = self.scalars.new("excess_kw").expr
                allowed = kw + excess
                cost.append(excess * (contract.excess_price * month.repeats))
            self.scalars.at_most(self.peak(month.steps).expr, allowed)
            self.contracted.append(allowed)

    def sure_price(self, m: int) -> float:
        """The least that one more kW of month ``m``'s overall peak is certain to cost."""
        month = self.periods.months[m]
        taxed = self.periods.tariff._tax_factor("demand")
        return (
            taxed
            * month.repeats
            * sum(
                min(tier.price for tier in rule.tiers) if rule.price is None else rule.price
                for rule in self.periods.tariff.demand
                if (rule.per, rule.measure, rule.ratchet, rule.min_kw) == ("month", "peak", None, 0)
                and not rule.daily
                and self.periods.counted(rule)[month.steps].all()
            )
        )
