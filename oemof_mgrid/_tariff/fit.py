"""How well a tariff and a calendar suit each other."""

from __future__ import annotations

from calendar import month_name
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._errors import Fault, suggest
from .periods import DAY_OF_WEEK, Periods
from .rules import Rates, Timed


def faults(tariff: Rates, calendar: Calendar) -> list[Fault]:
    """Why the tariff cannot be applied to the calendar."""
    periods = Periods(tariff, calendar)
    found = [f for key, value in tariff._series() if (f := _bad_series(key, value, calendar))]
    if periods.undated:
        cure = "Give the energy system a time index with dates, or use a Calendar."
        message = "It depends on the month or day, but the steps have no dates"
        dated = [key for key, rule in _rules(tariff) if _needs_dates(rule)]
        if dated:
            return found + [Fault(message, cure, key=key) for key in dated]
    if periods.names_single_days and not periods.dated:
        days = calendar.series.get(DAY_OF_WEEK)
        if days is None or not days.isin(range(1, 8)).all():
            message = "It names single days of the week, which design days do not have"
            cure = f"Give the calendar a series '{DAY_OF_WEEK}', from 1 for Monday to 7."
            return [*found, Fault(message, cure)]
    if len(unpriced := np.flatnonzero(periods.energy_rule < 0)):
        message = f"No rule prices {len(unpriced)} steps, the first {_say(periods, unpriced[0])}"
        found.append(
            Fault(message, "End the list with a rule that has only a price.", key="energy")
        )
    return found


def _needs_dates(rule: Timed) -> bool:
    return any(len(when.months) < 12 or when.days != "all" for when in (rule, *rule.also))


def _bad_series(key: str, value: Any, calendar: Calendar) -> Fault | None:
    """Why a list or a column of the tariff does not fit the calendar, if it does not."""
    if isinstance(value, tuple) and len(value) != len(calendar):
        cure = f"Give one number, a column's name, or one for each of the {len(calendar)} steps."
        return Fault(f"It has {len(value)} values", cure, key=key)
    if not isinstance(value, str):
        return None
    if value not in calendar.series:
        cure = suggest(value, calendar.series.columns)
        return Fault(f"The series has no column '{value}'", cure, key=key)
    column = calendar[value]
    if column.dtype.kind not in "biuf":
        return Fault(f"Column '{value}' holds text", "Give a number in every row.", key=key)
    if len(gaps := np.flatnonzero(~np.isfinite(column))):
        return Fault(f"Column '{value}' has no number in step {gaps[0]}", "Fill the gap.", key=key)
    return None


def _rules(tariff: Rates) -> Iterator[tuple[str, Timed]]:
    for kind in ("energy", "demand", "export"):
        yield from ((f"{kind}.{n}", rule) for n, rule in enumerate(getattr(tariff, kind)))


def _say(periods: Periods, step: int) -> str:
    calendar = periods.calendar
    if periods.dated:
        return f"at {calendar.timeindex[step]:%Y-%m-%d %H:%M}"
    clock = "{:02}:{:02}".format(*divmod(round(calendar.hour[step] * 60), 60))
    if periods.undated:
        return f"at {clock}"
    return f"at {clock} on a {calendar.day_type[step]} day in {month_name[calendar.month[step]]}"


def notes(periods: Periods) -> list[str]:
    """What a bill on these periods cannot see, or has to assume."""
    tariff = periods.tariff
    calendar = periods.calendar
    by_kw = any(min(t.limits[2:]) < np.inf for rule in tariff.energy for t in rule.tiers)
    peaks = bool(tariff.demand or tariff.contract or tariff.bands or by_kw)
    found = list(_on_windows(tariff, calendar)) if peaks else []
    found += _on_months(periods, peaks or any(rule.tiers for rule in tariff.energy))
    spans = [span for when in tariff._times() for span in when.hours]
    edges = {edge % 24 for span in spans for edge in span}
    start = calendar.hour + 1e-6
    end = calendar.hour + calendar.hours - 1e-6
    if cut := [edge for edge in sorted(edges) if ((start < edge) & (edge < end)).any()]:
        found.append(
            f"A period changes at hour {cut[0]:g}, inside a step. "
            "Each step is billed in the period in which it starts."
        )
    if not faults(tariff, calendar):
        found += _on_idle_rules(periods)
    ratchets = tariff.tier_ratchet or any(rule.ratchet for rule in tariff.demand)
    if ratchets and tariff.year_repeats:
        found.append("The ratchet takes the year before to have had the same peaks.")
    return found


def _on_windows(tariff: Rates, calendar: Calendar) -> Iterator[str]:
    """Notes on steps that are longer or shorter than the demand window."""
    step = round(float(np.median(calendar.hours)) * 60, 6)
    window = tariff.demand_window_minutes
    if window is None and step > 15:
        yield (
            f"Steps of {step:g} minutes hide shorter peaks. If the utility measures demand over "
            "a shorter window, as most do, the real demand charges are higher."
        )
    elif window is None and step < 15:
        yield (
            f"The tariff states no demand window, so peaks are those of single {step:g}-minute "
            "steps. Most utilities average over 15 or 30 minutes: set demand_window_minutes."
        )
    elif window is not None and step > window:
        yield (
            f"Demand is billed over {window:g} minutes, but steps of {step:g} minutes hide such "
            "short peaks. The real demand charges are the same or higher."
        )
    elif window is not None and not np.isclose(window / step, round(window / step)):
        yield (
            f"Steps of {step:g} minutes do not fill the {window:g}-minute demand window evenly. "
            "Each counts in the window in which it starts."
        )


def _on_months(periods: Periods, monthly: bool) -> Iterator[str]:
    """Notes on billing months that are missing, partial or repeated."""
    covered = sum(month.share for month in periods.months)
    if abs(covered - 12) > 0.1:
        yield f"The steps cover {covered:.3g} months, not 12. Totals are for that time only."
    short = [month.label for month in periods.months if month.share < 0.95 * month.repeats]
    if monthly and short:
        yield (
            f"Only part of {', '.join(short)} is covered. Fixed and minimum charges are "
            "prorated; demand charges and tier limits apply in full."
        )
    if monthly and (long := [month for month in periods.months if month.repeats > 1.1]):
        yield (
            f"{long[0].days:g} days fall into one billing month, so it is billed as "
            f"{long[0].repeats:.3g} months with the same peak. Give the days their months."
        )


def _on_idle_rules(periods: Periods) -> Iterator[str]:
    tariff = periods.tariff
    present = {month.number for month in periods.months}
    for n, rule in enumerate(tariff.energy):
        if periods.within(rule).any() and not (periods.energy_rule == n).any() and n:
            whole_time = len(rule.months) == 12 and rule.days == "all" and rule.hours == ((0, 24),)
            if len(present) == 12 and not whole_time:
                yield f"The rule energy.{n} never applies: earlier rules take all its steps."
    for n, charge in enumerate(tariff.demand):
        if present & set(charge.months) and not periods.counted(charge).any():
            yield f"No step falls within demand.{n}, so it charges nothing."
