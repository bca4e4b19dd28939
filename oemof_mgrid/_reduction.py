"""Reduce chronological series to weighted design days."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ._errors import Fault, InputError, suggest
from ._types import Array


def day_profiles(year: Any) -> tuple[Array, Array]:
    """The series of a chronological calendar by day, clock time and column.

    Returns the sums and the maxima, which differ only where the clocks go back and one clock
    time occurs twice.
    """
    length = year.hours[0]
    slots = round(24 / length)
    whole = year.hour[0] == 0 and np.isclose(year.hour[-1] + length, 24)
    if not (np.allclose(year.hours, length) and np.isclose(slots * length, 24) and whole):
        raise InputError(
            Fault(
                "The series does not cover whole days in equal steps",
                "Fill its gaps, and let it run from one midnight to another.",
            )
        )
    if texts := [n for n, k in year.series.infer_objects().dtypes.items() if k.kind not in "biuf"]:
        raise InputError(
            *(Fault("Not numbers", "Leave the column out.", key=str(n)) for n in texts)
        )
    values = year.series.to_numpy(float)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            Fault(
                f"No number at {year.timeindex[row]}",
                "Fill the gap.",
                key=str(year.series.columns[column]),
            )
        )
    where = _slots(year)
    total = np.zeros((year.day[-1] + 1, slots, values.shape[1]))
    np.add.at(total, where, values)
    highest = np.full_like(total, values.min(axis=0))
    np.maximum.at(highest, where, values)
    return total, highest


def reduce_to_days(year: Any, averaged: Collection[str]) -> dict[str, Any]:
    """Arguments of ``Calendar.weighted_days`` for three days a month.

    The peak day has weight 1 and takes the place of one weekday.
    """
    columns = year.series.columns
    if unknown := [name for name in averaged if name not in columns]:
        raise InputError(*(Fault(f"No column '{n}'", suggest(n, columns)) for n in unknown))
    total, highest = day_profiles(year)
    first = np.flatnonzero(np.diff(year.day, prepend=-1))
    months = year.month[first]
    free = year.day_type[first] == "weekend"
    peaked = ~columns.isin(list(averaged))
    count = np.zeros(total.shape[:2])
    np.add.at(count, _slots(year), 1)
    values = year.series.to_numpy(float)
    days = []
    for month in np.unique(months):
        inside = months == month
        work = inside & ~free
        rest = inside & free
        profiles = {}
        if work.any():
            weekdays, mean = _mean_day(total[work], count[work])
            peak = np.where(peaked, _envelope(highest[work], highest[inside]), mean)
            if weekdays > 1:
                profiles["weekday"] = weekdays - 1, (weekdays * mean - peak) / (weekdays - 1)
        if rest.any():
            profiles["weekend"] = _mean_day(total[rest], count[rest])
        ordinary = list(profiles.values())
        real = values[year.month == month]
        energy = real.sum(axis=0)
        if work.any():
            profiles["peak"] = 1, peak
            energy -= peak.sum(axis=0)
        if ordinary:
            _keep_energy(ordinary, energy, real.min(axis=0).clip(max=0), real.max(axis=0))
        days += [(month, kind, n, rows) for kind, (n, rows) in profiles.items()]
    return {
        "months": [d[0] for d in days],
        "day_types": [d[1] for d in days],
        "weights": [d[2] for d in days],
        "steps_per_day": total.shape[1],
        "series": pd.DataFrame(np.concatenate([d[3] for d in days]), columns=columns),
    }


def _envelope(weekdays: Array, month: Array) -> Array:
    """The weekdays' highest value at each clock time, with the month's peak put in."""
    peak = weekdays.max(axis=0)
    anytime = month.max(axis=0)
    where = anytime.argmax(axis=0), np.arange(peak.shape[1])
    peak[where] = anytime[where]
    return peak


def _slots(year: Any) -> tuple[Array, Array]:
    """Each step's day, and its place on that day's clock."""
    return year.day, np.rint(year.hour / year.hours[0]).astype(int)


def _mean_day(total: Array, count: Array) -> tuple[float, Array]:
    """The weight and the mean of some days. A day on which the clocks change counts its hours."""
    seen = count.sum(axis=0)[:, None]
    overall = total.sum(axis=(0, 1)) / seen.sum()
    return seen.mean(), np.where(seen > 0, total.sum(axis=0) / seen.clip(1), overall)


def _keep_energy(days: list[tuple[float, Array]], energy: Array, low: Array, high: Array) -> None:
    """Make the ordinary days hold ``energy``, with no value outside ``low`` to ``high``.

    They are off where a weekend's peak was moved to the peak day, and where the clocks change.
    Scaling away from the floor keeps their shape; the ceiling is used only for what it cuts off.
    """
    steps = sum(n * len(rows) for n, rows in days)
    for anchor in low, high:
        for _, rows in days:
            rows[:] = rows.clip(low, high)
        held = sum(n * (rows - anchor).sum(axis=0) for n, rows in days)
        wanted = energy - steps * anchor
        off = ~np.isclose(held, wanted, rtol=1e-12, atol=1e-9) & (np.abs(held) > 1e-9)
        for _, rows in days:
            scaled = anchor + (rows - anchor) * (wanted / np.where(off, held, 1))
            rows[:, off] = scaled.clip(low, high)[:, off]
