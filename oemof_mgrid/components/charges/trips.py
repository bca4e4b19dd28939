"""The estimated cost of trips, under each charge on a peak."""

from collections.abc import Iterator

import numpy as np

from ..._tariff.rules import DemandRule
from ..._types import Array
from ...model.declarations import Trade
from ...model.expression import Expr, add
from ..estimates import book_estimate
from .bands import BandedYear, in_bands
from .bounded import DOWN
from .cover import tripping_kinds
from .demand import Demand
from .expected_peak import CERTAIN, ExpectedPeaks, Exposure

TRIPS = "grid_trips"
"""The category of that cost."""


def charge_trips(demand: Demand, trade: Trade, banded: list[BandedYear]) -> None:
    """Book what trips are expected to add to the charges that have been stated."""
    program = demand.scalars.program
    periods = demand.periods
    tariff = periods.tariff
    kinds = [k for k in tripping_kinds(program, trade) if program.bounds(k.count)[1][0] > 0.5]
    if not kinds:
        return
    rules = dict.fromkeys(rule for rule, _, _ in demand.billed if rule.measure == "peak")
    watched = [periods.counted(rule, any_month=bool(rule.ratchet)) for rule in rules]
    watched.append(np.full(len(program.calendar), float(bool(tariff.contract or tariff.bands))))
    charges = _Charges(ExpectedPeaks(demand, trade, kinds, watched))
    terms = [add(charges.demand()) * tariff._tax_factor("demand")]
    terms.append(add(charges.contract()) * tariff._tax_factor("contract"))
    terms += [charges.bands(number, year) for number, year in enumerate(banded)]
    book_estimate(program, add(terms), trade.node, TRIPS)


class _Charges:
    """The rise in each kind of charge."""

    def __init__(self, peaks: ExpectedPeaks) -> None:
        self.peaks = peaks
        self.scalars = peaks.scalars
        self.periods = peaks.demand.periods
        self._always = np.ones(len(self.periods.calendar))
        self._histories: dict[tuple[object, ...], Expr] = {}

    def _month(self, counted: Array, m: int, often: int = 1) -> Exposure:
        return [(self.peaks.times.windows(counted, [m]), often / self.periods.months[m].share)]

    def _year(self, counted: Array, span: list[int]) -> Exposure:
        return [(self.peaks.times.windows(counted, span), 1 / self.periods.years_in(span))]

    def _above(self, *parts: Expr) -> Expr:
        """A new scalar that is no lower than any of these."""
        highest = self.scalars.new("trip_kw").expr
        for part in parts:
            self.scalars.at_most(part, highest)
        return highest

    def demand(self) -> Iterator[Expr]:
        for rule, span, planned in self.peaks.demand.billed:
            if rule.measure != "peak":
                continue
            counted = self.periods.counted(rule)
            yearly = rule.per == "year"
            exposure = self._year(counted, span) if yearly else self._month(counted, span[0])
            ratcheted = self._ratcheted(rule, span[0])
            for start, price in _rising_prices(rule):
                base = planned[start]
                floor = base if ratcheted is None else self._above(base, ratcheted)
                rise = (floor - base) * CERTAIN + self.peaks.rise(exposure, floor)
                yield rise * (price * self.periods.times_due(rule, span))

    def _ratcheted(self, rule: DemandRule, m: int) -> Expr | None:
        """The ratchet's share of the highest peak that is expected of the months before."""
        months = self.periods.months
        ratchet = rule.ratchet
        if ratchet is None or not (fraction := ratchet.fraction[months[m].number - 1]):
            return None
        history = self.peaks.times.history(ratchet, m)
        if len(history) == 11 and ratchet.lookback_months == 11:
            history[m] = 1  # its own peak is billed anyway, and all months then share one history
        if not history:
            return None
        counted = self.periods.counted(rule, any_month=True)
        if (key := (counted.tobytes(), *sorted(history.items()))) not in self._histories:
            steps = (months[n].steps[counted[months[n].steps] > 0] for n in history)
            planned = self.scalars.greatest(
                "billed_kw", [*map(self.peaks.demand.peak, steps)], DOWN
            )
            exposure = [
                part for n, often in history.items() for part in self._month(counted, n, often)
            ]
            expected = planned.expr + self.peaks.rise(exposure, planned.expr)
            self._histories[key] = self._above(expected)
        return self._histories[key] * fraction

    def contract(self) -> Iterator[Expr]:
        months = self.periods.months
        contract = self.periods.tariff.contract
        allowed = self.peaks.demand.contracted
        if contract is not None and contract.excess_price is not None:
            for m, month in enumerate(months):
                rise = self.peaks.rise(self._month(self._always, m), allowed[m])
                yield rise * (contract.excess_price * month.repeats)
        elif contract is not None and contract.kw is None:
            rise = self.peaks.rise(self._year(self._always, list(range(len(months)))), allowed[0])
            yield rise * (contract.price * sum(month.share for month in months) / 12)

    def bands(self, number: int, planned: BandedYear) -> Expr:
        """The bands at the expected peak, less those at the planned one."""
        tariff = self.periods.tariff
        peak = planned.peak
        rise = self.peaks.rise(self._year(self._always, planned.months), peak.expr)
        expected = self.scalars.new("trip_kw", 0, peak.high + self.peaks.largest_unit_kw)
        self.scalars.at_most(peak.expr + rise / CERTAIN, expected.expr)
        name = f"tripped_{number}"
        tripped = in_bands(self.peaks.demand, planned.months, planned.kwh, expected, name)
        energy = add(tripped.energy_costs) - add(planned.energy_costs)
        power = tripped.demand_cost - planned.demand_cost
        taxed = energy * tariff._tax_factor("energy") + power * tariff._tax_factor("demand")
        return taxed * CERTAIN


def _rising_prices(rule: DemandRule) -> Iterator[tuple[float, float]]:
    """The kW from which on the price is certain to be higher, each with that step in price."""
    prices = [tier.price for tier in rule.tiers] or [rule.price or 0.0]
    starts = [0.0, *(tier.limits[0] for tier in rule.tiers[:-1])]
    before = 0.0
    for n, start in enumerate(starts):
        if (lowest := min(prices[n:])) > before:
            yield start, lowest - before
            before = lowest
