"""A study's series as design days that stand for one year, and as that year itself."""

from calendar import month_abbr
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._calendar import Calendar
from ...._errors import CAUTION
from ...._tariff import fit
from ...._tariff.periods import DAY_OF_WEEK, Periods
from ...._tariff.tariff import Tariff
from ...._types import Array
from ...readers.series.offers import WeatherOffer
from ...readers.sources import WeatherFile
from ...readers.weather.solar import mean_days
from ..site import values
from .columns import StudyColumns, location_of
from .draft import Draft

_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NEAR_A_YEAR = 0.02


def calendars_of(
    draft: Draft, spec: Any, columns: StudyColumns, tariff: Tariff | None
) -> tuple[Calendar, Calendar | None] | None:
    """The design days, and the real year if the series is one."""
    table = columns.found.table
    given = columns.found.days
    if len(table) < 2 and given is None:
        cure = "Add a file of design days, or one with a time in each row."
        draft.fault(("series",), "No file gives the study its time steps", cure)
        return None
    if given is not None:
        days = Calendar.weighted_days(**_as_a_year(draft, given), series=table)
        _check_chillers(draft, spec, days)
        if tariff and tariff.holidays:
            draft.notes.append(
                "Design days have no dates: count holidays in the weekends' weights."
            )
        return _by_day_of_week(days, None, tariff), None
    holidays = tariff.holiday_dates(set(table.index.year)) if tariff else []
    real = Calendar.chronological(table, holidays=holidays)
    _check_chillers(draft, spec, real)
    first = table.index[0]
    last = table.index[-1]
    count = real.day[-1] + 1
    span = f"The series cover {count} days, from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    if count > 366:
        start = last - pd.DateOffset(years=1) + pd.Timedelta(days=1)
        cure = f"Costs are annual: choose one year, such as with `first_day: {start:%Y-%m-%d}`."
        draft.fault(("series",), span, cure)
        return None
    averaged = [name for name in table if columns.roles.get(name, "load") != "load"]
    days = _by_day_of_week(_reduced(spec, table, averaged, holidays), real, tariff)
    if tariff and DAY_OF_WEEK in days.series:
        week = {DAY_OF_WEEK: Periods(tariff, real).day_of_week}
        real = replace(real, series=real.series.assign(**week))
    if count >= 365:
        return days, real
    return _stretched(draft, days, columns, span), None


def _as_a_year(draft: Draft, given: dict[str, Any]) -> dict[str, Any]:
    """The design days that were given, scaled to 365 days if they are far from that."""
    weights = np.asarray(given["weights"], float)
    total = weights.sum()
    text = f"The design days' weights add up to {total:g} days, not 365"
    if abs(total / 365 - 1) > _NEAR_A_YEAR:
        weights = weights * 365 / total
        draft.notes.append(f"{CAUTION}{text}. Costs are annual, so all are scaled to 365.")
    elif not 364.5 <= total <= 366.01:
        draft.notes.append(f"{text}. They are used as they are.")
    if absent := sorted(set(range(1, 13)) - set(given["months"])):
        draft.notes.append(
            f"{CAUTION}No design day is in {_named(absent)}. Those months' prices are never "
            "used: the other days stand for them, in energy and in demand charges."
        )
    return given | {"weights": weights}


def _named(months: list[int]) -> str:
    return ", ".join(month_abbr[month] for month in months)


def _reduced(spec: Any, table: pd.DataFrame, averaged: list[str], holidays: Any) -> Calendar:
    """Design days. Where a meter includes chillers, they keep the peak of the load without them."""
    nodes = [node for node in (spec.nodes or {}).values() if node is not None]
    named = [load for node in nodes for load in node.loads.values()]
    metered = [
        node
        for node in nodes
        if node.metered_chiller_cop
        and {node.electricity, node.cooling} <= set(table)
        and named.count(node.electricity) == 1
    ]
    net = table.copy()
    for node in metered:
        rest = table[node.electricity] - table[node.cooling] / node.metered_chiller_cop
        net[node.electricity] = rest.clip(lower=0)
    days = Calendar.representative_days(net, averaged=averaged, holidays=holidays)
    for node in metered:
        days.series[node.electricity] += days.series[node.cooling] / node.metered_chiller_cop
    return days


def _by_day_of_week(days: Calendar, real: Calendar | None, tariff: Tariff | None) -> Calendar:
    """Each design day once for each day of the week that the tariff treats differently.

    The copies share its weight as the ``real`` days do, and differ as their means do. Without
    real days they share it evenly.
    """
    if tariff is None or not (periods := Periods(tariff, real or days)).names_single_days:
        return days
    steps = len(days) // (days.day[-1] + 1)
    profiles = days.series.to_numpy(float).reshape(days.day[-1] + 1, steps, -1)
    week = periods.like_day
    if real is not None:
        week = week[periods.day_of_week[::steps] - 1]
        measured = real.series.to_numpy(float).reshape(len(week), steps, -1)
    copies = []
    for n, profile in enumerate(profiles):
        weight, month, kind = (x[n * steps] for x in (days.weight, days.month, days.day_type))
        inside = real is None or real.month[::steps] == month
        group = inside & ((week > 5) == (kind == "weekend"))
        for day in np.unique(week[group]):
            own = group & (week == day)
            copy = profile
            if real is not None and kind != "peak":
                copy = profile + measured[own].mean(axis=0) - measured[group].mean(axis=0)
                copy = copy.clip(measured[inside].min((0, 1)), measured[inside].max((0, 1)))
            copies.append((weight * own.sum() / group.sum(), month, kind, day, copy))
    weights, months, kinds, numbers, rows = map(np.array, zip(*copies, strict=True))
    series = pd.DataFrame(np.concatenate(rows), columns=days.series.columns)
    series[DAY_OF_WEEK] = np.repeat(numbers, steps)
    return Calendar.weighted_days(
        weights, months=months, day_types=kinds, steps_per_day=int(steps), series=series
    )


def _stretched(draft: Draft, days: Calendar, columns: StudyColumns, span: str) -> Calendar:
    """A whole year of design days from part of one: each month from the nearest that has data."""
    steps = len(days) // (days.day[-1] + 1)
    month = days.month[::steps]
    kind = days.day_type[::steps]
    weight = days.weight[::steps]
    free = kind == "weekend"
    groups = [(~free, 5 / 7), (free, 2 / 7)] if 0 < free.mean() < 1 else [(weight > 0, 1.0)]
    chosen: list[tuple[int, int, float]] = []
    for number, length in enumerate(_MONTH_DAYS, 1):
        own = month == number
        apart = np.abs((month - number + 6) % 12 - 6) + month / 100
        whole = weight[own].sum() >= length
        for group, share in [(own, 1.0)] if whole else groups:
            rows = np.flatnonzero(group & (apart == apart[group].min()))
            scale = length * share / weight[rows].sum()
            chosen += [(int(row), number, weight[row] * scale) for row in rows]
    rows, months, weights = map(np.array, zip(*chosen, strict=True))
    series = days.series.iloc[(rows[:, None] * steps + np.arange(steps)).ravel()]
    series = series.reset_index(drop=True)
    absent = sorted(set(range(1, 13)) - set(month))
    note = f"{CAUTION}{span}. Costs are annual, so the design days are weighted to 365 days"
    if absent:
        note += f", and {_named(absent)} repeat the nearest month with data"
    if sunny := _from_weather(draft, columns, series, months, month[rows] != months):
        note += f" (but for {', '.join(sunny)}, from the weather file)"
    draft.notes.append(f"{note}. The design is not checked over a real year.")
    return Calendar.weighted_days(
        weights, months=months, day_types=kind[rows], steps_per_day=int(steps), series=series
    )


def _from_weather(
    draft: Draft, columns: StudyColumns, series: pd.DataFrame, months: Array, borrowed: Array
) -> list[str]:
    """Give borrowed days their own month's weather. Returns the series that were changed."""
    claimed = {name for source in columns.sources for name in getattr(source, "columns", ())}
    steps = len(series) // len(months)
    changed = []
    for source in columns.sources:
        if isinstance(source, WeatherFile) and borrowed.any():
            offer = WeatherOffer(source, draft.folder)
            for name in offer.names:
                if name in series and name not in claimed:
                    own = mean_days(offer.timeline(name, columns.roles[name]), months, steps)
                    series.loc[np.repeat(borrowed, steps), name] = own[borrowed].ravel()
                    changed.append(name)
    return changed


def _check_chillers(draft: Draft, spec: Any, calendar: Calendar) -> None:
    """Report a ``metered_chiller_cop`` that does not fit the node's loads."""
    for name, node in (spec.nodes or {}).items():
        location = ("nodes", name, "metered_chiller_cop")
        if node is None or not node.metered_chiller_cop:
            continue
        named = {load for load in (node.electricity, node.cooling) if isinstance(load, str)}
        sound = all(draft.sound("nodes", name, use) for use in ("electricity", "cooling"))
        if not sound or not named <= set(calendar.series):
            continue
        if node.electricity is None or node.cooling is None:
            cure = "Give the node both electricity and cooling, or remove this key."
            draft.fault(location, "It needs an electric and a cooling load", cure)
            continue
        metered = values(calendar, node.electricity)
        cooling = values(calendar, node.cooling)
        short = cooling / node.metered_chiller_cop - metered
        if (count := int((short > 1e-6 * max(metered.max(), 1)).sum())) > 0:
            worst = int(short.argmax())
            message = (
                f"The chillers would take more than the meter shows in {count:,} steps: at "
                f"{calendar.describe(worst)}, {short[worst] + metered[worst]:,.1f} kW of "
                f"{metered[worst]:,.1f}"
            )
            cure = "Raise the COP, or remove this key if the meter does not include the chillers."
            draft.fault(location, message, cure)


def check_tariff(draft: Draft, tariff: Tariff, days: Calendar, year: Calendar | None) -> None:
    """Report where the tariff does not fit the calendars, or note what it cannot see."""
    faults = {fault.key: fault for c in (days, year) if c is not None for fault in tariff.check(c)}
    listed = {key for key, value in tariff._series() if isinstance(value, tuple)}
    for key, fault in faults.items():
        if key in listed and year is not None:
            cure = "A year is reduced to design days: put the values in a series, and name it here."
            fault = replace(fault, message="A list cannot follow the time steps", cure=cure)
        draft.fault(location_of(key or "energy"), fault.message, fault.cure)
    if not faults:
        draft.notes += tariff.remarks
        draft.notes += fit.notes(Periods(tariff, days if year is None else year, prorated=True))
