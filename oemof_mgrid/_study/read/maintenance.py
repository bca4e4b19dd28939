"""Maintenance weeks as series that are 1 while the units can run.

A mean of days with and without a generator would hide the peak that its absence causes. So a
design day whose month has maintenance becomes two: one with the units, one without.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._calendar import Calendar
from ..._types import Array
from ..technologies.engines import CHP, WEEKS
from .references import Offers

Weeks = dict[str, list[int]]


def maintenance_weeks(offers: Offers) -> Weeks:
    """The weeks behind each series that the offers need."""
    engines = (offer for offer in offers.values() if isinstance(offer, CHP))
    return {e.availability: e.maintenance_weeks for e in engines if isinstance(e.availability, str)}


def with_maintenance(
    weeks: Weeks, days: Calendar, year: Calendar | None
) -> tuple[Calendar, Calendar | None]:
    if not weeks:
        return days, year
    dates = pd.date_range("2001-01-01", periods=365)
    if year is not None:
        clock = year.timeindex[:-1].tz_localize(None)
        dates = clock.normalize().unique()
        year = replace(year, series=year.series.join(_available(weeks, clock)))
    return _split(days, _available(weeks, dates), dates.month.to_numpy()), year


def _available(weeks: Weeks, dates: pd.DatetimeIndex) -> pd.DataFrame:
    week = ((dates.day_of_year.to_numpy() - 1) // 7 + 1).clip(max=WEEKS)
    return pd.DataFrame({name: 1.0 - np.isin(week, out) for name, out in weeks.items()})


def _split(days: Calendar, available: pd.DataFrame, month: Array) -> Calendar:
    """Each design day once for each set of units that is out in its month, weighted by its days.

    A date whose month has no design day counts in the nearest month that has.
    """
    steps = len(days) // (days.day[-1] + 1)
    own, weight = days.month[::steps], days.weight[::steps]
    nearest = own[np.abs((month[:, None] - own + 6) % 12 - 6).argmin(axis=1)]
    rows, weights, patterns = [], [], []
    for day, number in enumerate(own):
        states = available[nearest == number].to_numpy()
        out: dict[tuple[float, ...], float] = dict(Counter(tuple(s) for s in states if not s.all()))
        rest = weight[own == number].sum() - sum(out.values())
        if rest > 1e-6 and states.all(axis=1).any():
            out = {(1.0,) * states.shape[1]: rest} | out
        for pattern, count in out.items():
            rows.append(day)
            weights.append(weight[day] * count / sum(out.values()))
            patterns.append(pattern)
    series = days.series.iloc[(np.array(rows)[:, None] * steps + np.arange(steps)).ravel()]
    columns = pd.DataFrame(np.repeat(patterns, steps, axis=0), columns=available.columns)
    return Calendar.weighted_days(
        weights,
        months=own[rows],
        day_types=days.day_type[::steps][rows],
        steps_per_day=int(steps),
        series=series.reset_index(drop=True).join(columns),
    )
