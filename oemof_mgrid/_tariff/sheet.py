"""The arithmetic of each kind of charge, on known flows."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._types import Array
from .periods import Periods
from .rules import DemandRule, Ratchet

HOURS_TOLERANCE = 5e-6
"""Hours of use that miss a band's limit by this share, as a solver's may, have reached it."""


def _tier_end(limits: tuple[float, ...], scales: tuple[float, ...]) -> float:
    """The kWh at which a tier ends: the lowest of its limits, each times its scale."""
    pairs = zip(limits, scales, strict=True)
    return min((limit * scale for limit, scale in pairs if limit < np.inf), default=np.inf)


def _blocks(amount: Any, ends: list[float], tiers: Any) -> Any:
    """The cost of an amount, or of each of an array, that fills the tiers one after the other."""
    cost = 0.0
    filled = 0.0
    for end, tier in zip(ends, tiers, strict=True):
        part = np.maximum(np.minimum(amount, end) - filled, 0.0)
        cost = cost + part * tier.price
        filled = filled + part
    return cost


def demand_cost(rule: DemandRule, kw: Any) -> Any:
    """What a demand rule charges once for so many billed kW, or for each of an array."""
    if rule.price is None:
        return _blocks(kw, [tier.limits[0] for tier in rule.tiers], rule.tiers)
    return rule.price * kw


class Sheet:
    """Each kind of charge, as an array with an entry for each billing month."""

    def __init__(self, periods: Periods, purchase: Array, export: Array) -> None:
        self.periods = periods
        self.tariff = periods.tariff
        self.months = periods.months
        self.hours = periods.calendar.weighted_hours
        self.bought = purchase * self.hours
        self.sold = export * self.hours
        self.demand_kw = periods.window_means(purchase)[periods.window]
        self.peaks = np.array([self.demand_kw[month.steps].max() for month in self.months])
        self.kwh = np.array([self.bought[month.steps].sum() for month in self.months])
        self.days = np.array([month.days for month in self.months])
        self.share = np.array([month.share for month in self.months])

    def _floor(self, ratchet: Ratchet | None, position: int, peaks: Any) -> float:
        if ratchet is None:
            return 0.0
        earlier = [peaks[n] for n in self.periods.looked_back(ratchet, position)]
        return ratchet.fraction[self.months[position].number - 1] * max(earlier, default=0.0)

    def energy(self) -> dict[str, Array]:
        """Energy charges, and export credits."""
        periods = self.periods
        tariff = self.tariff
        cost = np.zeros(len(self.months))
        credit = np.zeros(len(self.months))
        bank: dict[tuple[int, int], float] = defaultdict(float)
        for m, month in enumerate(self.months):
            steps = periods.energy_periods(month)
            kwh = {n: float(self.bought[s].sum()) for n, s in steps.items()}
            if tariff.net_metering:
                for n, s in steps.items():
                    net = kwh[n] - self.sold[s].sum() - bank[m, n]
                    kwh[n] = max(net, 0.0)
                    surplus = max(-net, 0.0)
                    if (heir := periods.successor(m, n)) is not None:
                        bank[m + 1, heir] += surplus
                    elif not periods.settles_on_balance:
                        credit[m] += surplus * periods.surplus_price(s)
            else:
                credit[m] = self.sold[month.steps] @ periods.export_price[month.steps]
            peak = max(self.peaks[m], self._floor(tariff.tier_ratchet, m, self.peaks))
            scales = (month.repeats, month.days, peak * month.repeats, peak * month.days)
            for n, s in steps.items():
                rule = tariff.energy[n]
                if isinstance(rule.price, float):
                    cost[m] += rule.price * kwh[n]
                elif not rule.tiers:
                    cost[m] += self.bought[s] @ periods.values(rule.price)[s]
                elif kwh[n] > 0:
                    ends = [_tier_end(tier.limits, scales) for tier in rule.tiers]
                    counted = sum(kwh.values()) if rule.tiers_count == "month" else kwh[n]
                    cost[m] += _blocks(counted, ends, rule.tiers) * kwh[n] / counted
        for year in periods.years if periods.settles_on_balance else ():
            left = 0.0
            for s in (self.months[m].steps for m in year):
                left = max(left + self.sold[s].sum() - self.bought[s].sum(), 0.0)
            credit[year[-1]] = left * periods.surplus_price(self.months[year[-1]].steps)
        return {"energy": cost, "export": -credit}

    def _measure(self, rule: DemandRule, counted: Array, steps: Array) -> float:
        steps = steps[counted[steps] > 0]
        if rule.measure == "peak" or not len(steps):
            return float(self.demand_kw[steps].max(initial=0))
        return float(np.average(self.demand_kw[steps], weights=(counted * self.hours)[steps]))

    def billed_kw(self, rule: DemandRule) -> list[tuple[list[int], float]]:
        """Each run of months that shares one demand of a rule, with the kW that are billed."""
        counted = self.periods.counted(rule)
        history = []
        if rule.ratchet:
            always = self.periods.counted(rule, any_month=True)
            history = [self._measure(rule, always, month.steps) for month in self.months]
        found = []
        for span in self.periods.spans(rule):
            measured = self._measure(rule, counted, self.periods.steps_of(span))
            floor = max(rule.min_kw, self._floor(rule.ratchet, span[0], history))
            found.append((span, max(measured, floor)))
        return found

    def demand(self, rule: DemandRule) -> Array:
        """One demand charge. A yearly one is spread evenly over the year's months."""
        cost = np.zeros(len(self.months))
        for span, kw in self.billed_kw(rule):
            cost[span] = demand_cost(rule, kw) * self.periods.times_due(rule, span) / len(span)
        return cost

    def hours_of_use(self, year: list[int], peak_kw: Any) -> Any:
        """A whole year's kWh over a peak, or over each of an array."""
        kwh = self.bought[self.periods.steps_of(year)].sum() / self.periods.years_in(year)
        return kwh / np.maximum(peak_kw, 1e-9)

    def band(self, year: list[int], peak_kw: Any) -> Any:
        """The position of the band of a year with this peak, or with each of an array."""
        limits = np.array([band.up_to_hours for band in self.tariff.bands[:-1]], float)
        hours = self.hours_of_use(year, peak_kw)
        return np.searchsorted(limits * (1 - HOURS_TOLERANCE), hours, side="right")

    def band_prices(self, year: list[int], peak_kw: Any) -> tuple[Any, Any]:
        """That band's prices for a kWh and a kW."""
        bands = self.tariff.bands
        chosen = self.band(year, peak_kw)
        per_kwh = np.array([band.energy for band in bands])
        per_kw = np.array([band.demand for band in bands])
        return per_kwh[chosen], per_kw[chosen]

    def bands(self, notes: list[str]) -> dict[str, Array]:
        """The energy and the demand charge of the band that each year falls in."""
        energy = np.zeros(len(self.months))
        demand = np.zeros(len(self.months))
        for year in self.periods.years:
            peak = self.peaks[year].max()
            per_kwh, per_kw = self.band_prices(year, peak)
            energy[year] = per_kwh * self.kwh[year]
            demand[year] = per_kw * peak * self.periods.years_due(year) / len(year)
            scaled = "" if self.periods.years_in(year) == 1 else ", scaled to a whole year,"
            notes.append(
                f"The hours of use{scaled} are {self.hours_of_use(year, peak):,.0f}: "
                f"that band costs {per_kwh:g} a kWh and {per_kw:g} a kW."
            )
        return {"energy_band": energy, "demand_band": demand}

    def reactive(self, kvar: Array) -> Array:
        """The charges on the kvar that are drawn in each step."""
        terms = self.tariff.reactive
        assert terms is not None
        means = self.periods.window_means(kvar)[self.periods.window]
        cost = np.zeros(len(self.months))
        for m, month in enumerate(self.months):
            kvarh = kvar[month.steps] @ self.hours[month.steps]
            cost[m] = terms.price_per_kvarh * max(kvarh - terms.free_share * self.kwh[m], 0)
            cost[m] += terms.price_per_kvar * means[month.steps].max() * month.repeats
        return cost

    def contract(self, notes: list[str]) -> tuple[float, Array]:
        """The contracted capacity, and its cost."""
        contract = self.tariff.contract
        highest = float(self.peaks.max())
        assert contract is not None
        repeats = np.array([month.repeats for month in self.months])

        def cost(kw: float) -> Array:
            excess = (contract.excess_price or 0) * (self.peaks - kw).clip(0) * repeats
            return contract.price * kw * self.share / 12 + excess

        if contract.kw is not None:
            kw = contract.kw
        elif contract.excess_price is None:
            kw = highest
        else:
            kw = min([0.0, *self.peaks.tolist()], key=lambda kw: cost(kw).sum())
        if contract.excess_price is None and highest > kw * (1 + 1e-6) + 1e-6:
            notes.append(
                f"The peak of {highest:,.1f} kW exceeds the contracted {kw:,.1f} kW. "
                "Nothing is billed for that, as the contract has no excess_price."
            )
        return kw, cost(kw)

    def top_up(self, total: Array) -> Array:
        """What brings each month, and then each year, up to its minimum."""
        minimum = self.tariff.minimum
        extra = np.zeros(len(total))
        for rate, length in ((minimum.per_day, self.days), (minimum.per_month, self.share)):
            if rate is not None:
                extra = np.maximum(extra, rate * length - total)
        if minimum.per_year is not None:
            for year in self.periods.years:
                least = minimum.per_year * self.share[year].sum() / 12
                extra[year[-1]] += max(least - (total + extra)[year].sum(), 0.0)
        return extra

    def taxes(self, charges: dict[str, Array]) -> dict[str, Array]:
        """Each tax on the charges, which are given by their columns."""
        levied: dict[str, Array] = {}
        for tax in self.tariff.taxes:
            base = [amount for column, amount in charges.items() if tax.covers(kind_of(column))]
            base += levied.values() if tax.compound else []
            column = f"tax_{tax.name}" if tax.name else "tax"
            amount = tax.rate * sum(base, np.zeros(len(self.months)))
            levied[column] = levied.get(column, 0.0) + amount
        return levied


def kind_of(column: str) -> str:
    """The kind of charge of a bill's column, such as ``demand`` for ``demand_summer``."""
    return next((k for k in ("energy", "demand", "tax") if column.startswith(k)), column)
