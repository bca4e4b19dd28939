"""Which billing month, period and demand window each step belongs to. No money is counted here.

Steps that stand for several months, by their weights or by solph's ``objective_weighting``, are
billed as so many like months with the same peak. Design days know only weekdays and weekends. Where
a tariff names single days, a study splits each design day into one for each day that it treats
differently.
"""

from __future__ import annotations

from calendar import month_abbr, monthrange
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._types import Array
from .rules import DemandRule, Ratchet, Rates, Timed
from .values import DAY_GROUPS, WEEK, days_in

MEAN_MONTH = 365 / 12
DAY_OF_WEEK = "day_of_week"
"""The series that tells the days of the week where there are no dates: 1 for Monday, to 7."""


@dataclass(frozen=True)
class Month:
    """A billing month. ``share`` is how much of a whole month its ``days`` are."""

    label: str
    number: int
    serial: int
    steps: Array
    days: float
    share: float
    repeats: float = 1.0
    """How often its demand charges fall due, and its tiers begin anew."""


def _is_a_year(months: list[Month]) -> bool:
    return abs(sum(month.days for month in months) / 365 - 1) <= 0.02


class Periods:
    """A tariff's divisions of time, laid over a calendar.

    A utility bills the demand of a part of a month in full. A model's steps stand for time that
    goes on, so there it is ``prorated``, like all other costs of that time.
    """

    def __init__(self, tariff: Rates, calendar: Calendar, prorated: bool = False) -> None:
        self.tariff = tariff
        self.calendar = calendar
        self.prorated = prorated
        self.undated = not calendar.month.all()
        self.dated = not (self.undated or calendar.design_days)

    @cached_property
    def _clock(self) -> pd.DatetimeIndex:
        return self.calendar.timeindex[:-1].tz_localize(None)

    @cached_property
    def day_of_week(self) -> Array:
        """For each step, 1 for Monday to 7 for Sunday or a holiday.

        Design days without the series ``DAY_OF_WEEK`` are Mondays and Sundays.
        """
        weekend = self.calendar.day_type == "weekend"
        if not self.dated:
            given = DAY_OF_WEEK in self.calendar.series and self.names_single_days
            return self.calendar[DAY_OF_WEEK] if given else np.where(weekend, 7, 1)
        day = self._clock.day_of_week.to_numpy() + 1
        holiday = weekend & (day < 6)
        if self.tariff.holidays:
            dates = self.tariff.holiday_dates(self._clock.year.unique())
            holiday |= self._clock.normalize().isin(pd.to_datetime(dates))
        return np.where(holiday, 7, day)

    @cached_property
    def names_single_days(self) -> bool:
        """Whether the tariff tells more days apart than weekdays and weekends."""
        return any(when.days not in DAY_GROUPS for when in self.tariff._times())

    @cached_property
    def like_day(self) -> Array:
        """For each day of the week, the first one that every rule treats in the same way."""
        named = [DAY_GROUPS["weekends"], *(when.days for when in self.tariff._times())]
        rules = [[day in days_in(days) for days in named] for day in WEEK]
        return np.array([rules.index(own) + 1 for own in rules])

    @cached_property
    def months(self) -> list[Month]:
        """The billing months in order. Both ends of a year that starts mid-month make one."""
        calendar = self.calendar
        serial = calendar.month - 1
        if self.dated:
            serial = serial + 12 * self._clock.year.to_numpy()
            if self._clock[-1] < self._clock[0] + pd.DateOffset(years=1):
                serial = np.where(serial == serial[0] + 12, serial[0], serial)
        months = []
        for key in np.unique(serial).tolist():
            steps = np.flatnonzero(serial == key)
            year = key // 12
            number = int(calendar.month[steps[0]])
            if self.dated:
                days = self._days_spanned(steps)
                label = f"{year}-{number:02}"
                share = days / monthrange(year, number)[1]
                if (calendar.weight[steps] != 1).any():
                    days = float(calendar.weighted_hours[steps].sum()) / 24
                    share = days / MEAN_MONTH
            else:
                days = round(float(calendar.weighted_hours[steps].sum()) / 24, 9)
                label = month_abbr[number] or "all"
                share = 1.0 if 28 <= days <= 31 else days / MEAN_MONTH
            months.append(Month(label, number, key, steps, days, share))
        is_weighted = not self.dated or (calendar.weight != 1).any()
        if is_weighted and len(months) == 12 and _is_a_year(months):
            return months  # each stands for one month, however the weights were rounded
        return [
            replace(month, repeats=month.share) if self.prorated or month.share > 1.1 else month
            for month in months
        ]

    def _days_spanned(self, steps: Array) -> float:
        """Days by the clock, so that neither clock changes nor gaps alter them."""
        start, end = self.calendar.timeindex[[0, -1]].tz_localize(None)
        spans = {self._clock[step].to_period("M") for step in steps[[0, -1]]}
        return sum(
            (min(end, (month + 1).start_time) - max(start, month.start_time)) / pd.Timedelta(days=1)
            for month in spans
        )

    @cached_property
    def years(self) -> list[list[int]]:
        """The billing months' positions, in runs of twelve from the first."""
        year = np.array([(month.serial - self.months[0].serial) // 12 for month in self.months])
        return [np.flatnonzero(year == y).tolist() for y in np.unique(year)]

    def times_due(self, rule: DemandRule, span: list[int]) -> float:
        """How often a demand charge falls due in the months that share its peak."""
        if rule.daily:
            return sum(self.months[m].days for m in span)
        return self.years_due(span) if rule.per == "year" else self.months[span[0]].repeats

    def years_in(self, span: list[int]) -> float:
        """How much of a year some months are."""
        months = [self.months[m] for m in span]
        return 1.0 if _is_a_year(months) else sum(month.share for month in months) / 12

    def years_due(self, span: list[int]) -> float:
        """How often a yearly charge on the peak of some months falls due."""
        years = self.years_in(span)
        return years if years > 1.1 or self.prorated else 1.0

    def spans(self, rule: DemandRule) -> list[list[int]]:
        """The runs of months that share one peak of a demand rule, where it has any step."""
        counted = self.counted(rule)
        every = self.years if rule.per == "year" else [[m] for m in range(len(self.months))]
        return [span for span in every if counted[self.steps_of(span)].any()]

    def steps_of(self, span: list[int]) -> Array:
        """The steps of some months."""
        return np.concatenate([self.months[m].steps for m in span])

    def within(self, rule: Timed, any_month: bool = False) -> Array:
        """A mask of the steps that ``rule`` covers."""
        hour = self.calendar.hour + 1e-9
        mask = np.zeros(len(self.calendar), bool)
        for when in (rule, *rule.also):
            inside = np.zeros_like(mask)
            for start, end in when.hours:
                after = hour >= start
                before = hour < end
                inside |= after & before if start < end else after | before
            if when.days != "all":
                days = [WEEK.index(day) + 1 for day in days_in(when.days)]
                inside &= np.isin(self.day_of_week, days)
            if len(when.months) < 12 and not any_month:
                inside &= np.isin(self.calendar.month, when.months)
            mask |= inside
        return mask

    def values(self, given: Any) -> Array:
        """A number, a sequence or a column as one value for each step."""
        values = self.calendar[given] if isinstance(given, str) else given
        return np.broadcast_to(np.asarray(values, float), len(self.calendar))

    @cached_property
    def energy_rule(self) -> Array:
        """For each step, the position of the first energy rule that fits, or -1."""
        chosen = np.full(len(self.calendar), -1)
        for n, rule in enumerate(self.tariff.energy):
            chosen[(chosen < 0) & self.within(rule)] = n
        return chosen

    @cached_property
    def first_price(self) -> Array:
        """For each step, the price of the first kWh that is bought."""
        firsts = (rule.tiers[0].price if rule.tiers else rule.price for rule in self.tariff.energy)
        prices = np.array([self.values(price) for price in firsts])
        return prices[self.energy_rule, np.arange(len(self.calendar))]

    def energy_periods(self, month: Month) -> dict[int, Array]:
        """The month's steps, by the position of their energy rule."""
        rule = self.energy_rule[month.steps]
        return {n: month.steps[rule == n] for n in np.unique(rule).tolist()}

    @cached_property
    def export_price(self) -> Array:
        """The export price in each step."""
        price = self.values(self.tariff.export_price)
        for rule in reversed(self.tariff.export):
            price = np.where(self.within(rule), self.values(rule.price), price)
        return price

    def surplus_price(self, steps: Array) -> float:
        """What a net-metered surplus earns: the export price, averaged over its period."""
        hours = self.calendar.weighted_hours[steps]
        return float(np.average(self.export_price[steps], weights=hours))

    @cached_property
    def settles_on_balance(self) -> bool:
        """Whether a year's surplus is that of all periods together, not what each has left."""
        several = any(len(self.energy_periods(month)) > 1 for month in self.months)
        return self.tariff.net_metering == "annual" and several

    def successor(self, position: int, rule: int) -> int | None:
        """The energy rule that takes over a month's net-metered surplus; None if it ends there.

        That is the same rule if the next month has it, or else the one with most of its hours.
        """
        if self.tariff.net_metering != "annual" or any(position == y[-1] for y in self.years):
            return None
        later = self.energy_periods(self.months[position + 1])
        if rule in later:
            return rule
        day = self.like_day[self.day_of_week.astype(int) - 1]
        slot = np.rint(self.calendar.hour * 60) + 1440 * day
        own = slot[self.energy_periods(self.months[position])[rule]]
        hours = self.calendar.weighted_hours
        return max(later, key=lambda n: hours[later[n]] @ np.isin(slot[later[n]], own))

    @cached_property
    def window(self) -> Array:
        """For each step, the number of its demand window. Windows are aligned to midnight."""
        calendar = self.calendar
        minutes = self.tariff.demand_window_minutes
        if minutes is None:
            return np.arange(len(calendar))
        block = np.floor(calendar.hour * 60 / minutes + 1e-9)
        new = (np.diff(block) != 0) | (np.diff(calendar.day) != 0) | (np.diff(calendar.hour) <= 0)
        return np.r_[0, new.cumsum()]

    def window_means(self, values: Array) -> Array:
        """The mean of a value for each step in each demand window."""
        hours = self.calendar.hours
        return np.bincount(self.window, values * hours) / np.bincount(self.window, hours)

    def counted(self, rule: DemandRule, any_month: bool = False) -> Array:
        """How much each step counts towards a demand rule: 0 outside it."""
        inside = self.within(rule, any_month).astype(float)
        return inside if rule.during is None else inside * self.values(rule.during).clip(0)

    def looked_back(self, ratchet: Ratchet, position: int) -> list[int]:
        """The positions of the months whose peaks set a month's ratchet."""
        return sorted({n for n in self.history(ratchet, position) if n is not None})

    def history(self, ratchet: Ratchet, position: int) -> list[int | None]:
        """For each month that a ratchet looks back on, the position of the one that stands for it.

        That is None for a month that the site has had, but the calendar lacks.
        """
        known = {month.serial: n for n, month in enumerate(self.months)}
        first = self.months[0].serial
        now = self.months[position].serial
        found = []
        for serial in range(now - ratchet.lookback_months, now):
            if serial < first and self.tariff.year_repeats:
                serial = first + (serial - first) % 12
            if serial >= first and serial % 12 + 1 in ratchet.months:
                found.append(known.get(serial))
        return found
