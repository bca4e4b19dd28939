"""Maintenance weeks and service stops as series that are 1 while the units can run.

A mean of days with and without a generator would hide the peak that its absence causes. So a
design day whose month has maintenance becomes two: one with the units, one without.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._calendar import Calendar
from ...._types import Array
from ....components.service import in_service
from ..technologies.engines import CHP, WEEKS
from .references import Offers

Engines = dict[str, CHP]


def serviced(offers: Offers) -> Engines:
    """For each series that the offers need, one of those that need it."""
    engines = (offer for offer in offers.values() if isinstance(offer, CHP))
    return {e.availability: e for e in engines if isinstance(e.availability, str)}


def with_maintenance(
    engines: Engines, days: Calendar, year: Calendar | None
) -> tuple[Calendar, Calendar | None]:
    """The design days and the year, with a series of availability for each engine."""
    if not engines:
        return days, year
    dates = pd.date_range("2001-01-01", periods=365)
    steps = len(days) // (days.day[-1] + 1)
    if year is not None:
        clock = year.timeindex[:-1].tz_localize(None)
        dates = clock.normalize().unique()
        year = replace(year, series=year.series.join(_available(engines, clock, year.hours)))
    times = pd.to_timedelta(np.tile(days.hour[:steps], len(dates)), unit="h").round("s")
    available = _available(engines, dates.repeat(steps) + times, days.hours[0])
    return _split(days, available, dates.month.to_numpy()), year


def _available(engines: Engines, starts: pd.DatetimeIndex, hours: Any) -> pd.DataFrame:
    week = ((starts.day_of_year.to_numpy() - 1) // 7 + 1).clip(max=WEEKS)
    return pd.DataFrame(
        {
            name: in_service(own.stops, starts, hours) * ~np.isin(week, own.maintenance_weeks)
            for name, own in engines.items()
        }
    )


def _split(days: Calendar, available: pd.DataFrame, month: Array) -> Calendar:
    """Each design day once for each pattern of units out in its month, weighted by its days.

    ``available`` has every step of each date, and ``month`` each date's. A date whose month has no
    design day counts in the nearest month that has.
    """
    steps = len(days) // (days.day[-1] + 1)
    own = days.month[::steps]
    weight = days.weight[::steps]
    nearest = own[np.abs((month[:, None] - own + 6) % 12 - 6).argmin(axis=1)]
    rows = []
    weights = []
    patterns = []
    for day, number in enumerate(own):
        states = available.to_numpy().reshape(len(month), -1)[nearest == number]
        out: dict[tuple[float, ...], float] = dict(Counter(tuple(s) for s in states if not s.all()))
        rest = weight[own == number].sum() - sum(out.values())
        if rest > 1e-6 and states.all(axis=1).any():
            out = {(1.0,) * states.shape[1]: rest} | out
        for pattern, count in out.items():
            rows.append(day)
            weights.append(weight[day] * count / sum(out.values()))
            patterns.append(pattern)
    series = days.series.iloc[(np.array(rows)[:, None] * steps + np.arange(steps)).ravel()]
    columns = pd.DataFrame(np.reshape(patterns, (len(series), -1)), columns=available.columns)
    return Calendar.weighted_days(
        weights,
        months=own[rows],
        day_types=days.day_type[::steps][rows],
        steps_per_day=int(steps),
        series=series.reset_index(drop=True).join(columns),
    )
