"""The bill calculator: plain arithmetic on known flows, against which the optimiser is audited."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._errors import Fault, InputError
from .._types import Array
from . import fit
from .metered import metered
from .periods import Periods
from .rules import DemandRule, Ratchet
from .tariff import Tariff


@dataclass(frozen=True, eq=False)
class Bill:
    """A bill, month by month.

    Attributes
    ----------
    months
        One row for each billing month, one column for each charge, and their ``total``.
        Credits are negative.
    usage
        For the same months: ``days``, ``kwh``, ``export_kwh`` and ``peak_kw``.
    notes
        What the bill cannot see, or had to assume.
    contract_kw
        The contracted capacity that was billed, if the tariff has one.
    """

    months: pd.DataFrame
    usage: pd.DataFrame
    notes: list[str]
    contract_kw: float | None = None

    @property
    def annual_total(self) -> float:
        """The sum of all months."""
        return float(self.months["total"].sum())

    @property
    def total_kwh(self) -> float:
        """All energy bought."""
        return float(self.usage["kwh"].sum())

    @property
    def peak_kw(self) -> float:
        """The highest purchase, averaged over the tariff's demand window."""
        return float(self.usage["peak_kw"].max())

    @property
    def parts(self) -> dict[str, float]:
        """Sums by kind of charge, which add up to ``annual_total``."""
        parts = dict.fromkeys(("energy", "demand", "fixed", "export"), 0.0)
        for column, amount in self.months.drop(columns="total").sum().items():
            kind = "demand" if column.startswith("demand") else column
            parts[kind] = parts.get(kind, 0.0) + float(amount)
        return parts


def by_month(billed: Bill) -> pd.DataFrame:
    """A row for each month, with its usage and its charges."""
    return billed.usage.join(billed.months).reset_index()


def bill(
    tariff: Tariff,
    calendar: Calendar | pd.Series | Any,
    purchase_kw: Any = None,
    export_kw: Any = None,
    *,
    generation_kw: float | None = None,
) -> Bill:
    """Work out the bill for known flows.

    Call it as ``bill(tariff, calendar, purchase_kw)`` or as ``bill(tariff, meter)``. The meter is
    a pandas Series of kW, stamped at the start of each step in local time, or a ``Meter``.

    Parameters
    ----------
    tariff : Tariff
        The rules.
    calendar : Calendar, Series or Meter
        The steps, or the meter.
    purchase_kw, export_kw : float, sequence or str, optional
        Mean power bought and sold: a number, one for each step, or the name of a column.
    generation_kw : float, optional
        Installed generating capacity, for a standby charge that names no ``kw`` of its own.

    Returns
    -------
    Bill
        Its ``annual_total``, its ``parts`` by kind of charge, the tables ``months`` and ``usage``,
        and ``notes``.

    Examples
    --------
    >>> import oemof_mgrid as mg
    >>> meter = pd.Series(100.0, pd.date_range("2025-01-01", periods=31 * 24, freq="h"))
    >>> round(mg.bill(mg.Tariff(energy=0.1, demand=[{"price": 12}]), meter).annual_total)
    8640
    """
    calendar, purchase, export = metered(tariff, calendar, purchase_kw, export_kw)
    return _bill(Periods(tariff, calendar), purchase, export, generation_kw)


def prorated_bill(
    tariff: Tariff, calendar: Calendar, purchase_kw: Any, export_kw: Any, generation_kw: float
) -> Bill:
    """The bill as a design counts it: a part of a month pays its part of every charge."""
    calendar, purchase, export = metered(tariff, calendar, purchase_kw, export_kw)
    return _bill(Periods(tariff, calendar, prorated=True), purchase, export, generation_kw)


def _bill(periods: Periods, purchase: Array, export: Array, generation_kw: float | None) -> Bill:
    """Add up every charge of the tariff, month by month."""
    tariff = periods.tariff
    sheet = _Sheet(periods, purchase, export)
    charges = sheet.energy()
    sold = charges.pop("export")
    for rule in tariff.demand:
        column = f"demand_{rule.name}" if rule.name else "demand"
        charges[column] = charges.get(column, 0.0) + sheet.demand(rule)
    notes = [*tariff.remarks, *fit.notes(periods)]
    contract_kw = None
    if tariff.contract:
        contract_kw, charges["contract"] = sheet.contract(notes)
    if tariff.standby:
        reserved = generation_kw if tariff.standby.kw is None else tariff.standby.kw
        if reserved is None or not 0 <= reserved < np.inf:
            cure = "Give standby.kw in the tariff, or generation_kw, as 0 or more."
            raise InputError(Fault("The capacity on standby is not known", cure, key="standby"))
        charges["standby"] = tariff.standby.price * reserved * sheet.share
    fixed = tariff.fixed
    monthly = (fixed.per_month or 0) + (fixed.per_year or 0) / 12
    charges["fixed"] = monthly * sheet.share + (fixed.per_day or 0) * sheet.days
    charges["export"] = sold
    if any(value is not None for _, value in tariff.minimum):
        charges["minimum_topup"] = sheet.top_up(np.sum(list(charges.values()), axis=0))
    index = pd.Index([month.label for month in sheet.months], name="month")
    months = pd.DataFrame(charges, index=index) + 0.0  # no negative zeros
    usage = {
        "days": sheet.days,
        "kwh": [sheet.bought[month.steps].sum() for month in sheet.months],
        "export_kwh": [sheet.sold[month.steps].sum() for month in sheet.months],
        "peak_kw": sheet.peaks,
    }
    total = months.sum(axis=1)
    return Bill(months.assign(total=total), pd.DataFrame(usage, index=index), notes, contract_kw)


def _tier_end(limits: tuple[float, ...], scales: tuple[float, ...]) -> float:
    """The kWh at which a tier ends: the lowest of its limits, each times its scale."""
    pairs = zip(limits, scales, strict=True)
    return min((limit * scale for limit, scale in pairs if limit < np.inf), default=np.inf)


def _blocks(amount: float, ends: list[float], tiers: Any) -> float:
    """The cost of an amount that fills the tiers one after the other."""
    cost = 0.0
    filled = 0.0
    for end, tier in zip(ends, tiers, strict=True):
        part = max(min(amount, end) - filled, 0.0)
        cost = cost + part * tier.price
        filled = filled + part
    return cost


class _Sheet:
    """Each kind of charge, as an array with an entry for each billing month."""

    def __init__(self, periods: Periods, purchase: Array, export: Array) -> None:
        self.periods = periods
        self.tariff = periods.tariff
        self.months = periods.months
        calendar = periods.calendar
        window = periods.window
        self.hours = calendar.weighted_hours
        self.bought = purchase * self.hours
        self.sold = export * self.hours
        means = np.bincount(window, purchase * calendar.hours) / np.bincount(window, calendar.hours)
        self.demand_kw = means[window]
        self.peaks = np.array([self.demand_kw[month.steps].max() for month in self.months])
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

    def demand(self, rule: DemandRule) -> Array:
        """One demand charge. A yearly one is spread evenly over the year's months."""
        counted = self.periods.counted(rule)
        cost = np.zeros(len(self.months))
        history = []
        if rule.ratchet:
            always = self.periods.counted(rule, any_month=True)
            history = [self._measure(rule, always, month.steps) for month in self.months]
        spans = self.periods.years if rule.per == "year" else [[m] for m in range(len(cost))]
        for span in spans:
            steps = np.concatenate([self.months[m].steps for m in span])
            if not counted[steps].any():
                continue
            floor = max(rule.min_kw, self._floor(rule.ratchet, span[0], history))
            kw = max(self._measure(rule, counted, steps), floor)
            if rule.price is None:
                amount = _blocks(kw, [tier.limits[0] for tier in rule.tiers], rule.tiers)
            else:
                amount = rule.price * kw
            cost[span] = amount * self.periods.times_due(rule, span) / len(span)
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
