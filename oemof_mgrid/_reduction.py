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
    where = (year.day, np.rint(year.hour / length).astype(int))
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
    months, free = year.month[first], year.day_type[first] == "weekend"
    peaked = ~columns.isin(list(averaged))
    days = []
    for month in np.unique(months):
        inside = months == month
        work, rest = inside & ~free, inside & free
        profiles = {"weekend": (rest.sum(), total[rest].sum(axis=0) / max(rest.sum(), 1))}
        if work.any():
            peak = total[work].mean(axis=0)
            peak[:, peaked] = _envelope(highest[work], highest[inside])[:, peaked]
            others = work.sum() - 1
            weekday = (total[work].sum(axis=0) - peak) / max(others, 1)
            profiles = {"weekday": (others, weekday), **profiles, "peak": (1, peak)}
            _keep_energy(profiles, total[inside].sum(axis=(0, 1)), peaked)
        days += [(month, kind, n, rows) for kind, (n, rows) in profiles.items() if n]
    return {
        "months": [d[0] for d in days],
        "day_types": [d[1] for d in days],
        "weights": [d[2] for d in days],
        "steps_per_day": total.shape[1],
        "series": pd.DataFrame(np.concatenate([d[3] for d in days]), columns=columns),
    }


def _envelope(weekdays: Array, month: Array) -> Array:
    """The weekdays' highest value at each clock time, with the month's peak put in."""
    peak, anytime = weekdays.max(axis=0), month.max(axis=0)
    where = anytime.argmax(axis=0), np.arange(peak.shape[1])
    peak[where] = anytime[where]
    return peak


def _keep_energy(profiles: dict[str, tuple[Any, Array]], energy: Array, peaked: Array) -> None:
    """Where a weekend's peak was moved to the peak day, take its energy from the other days."""
    peak = profiles["peak"][1]
    count, weekday = profiles["weekday"]
    ordinary = [profiles["weekday"], profiles["weekend"]]
    signed = sum(n * rows for n, rows in ordinary) + peak < 0
    off = peaked & ~signed.any(axis=0) & ((weekday < 0).any(axis=0) | (count == 0))
    for column in np.flatnonzero(off):
        weekday[:, column] = weekday[:, column].clip(0)
        held = sum(n * rows[:, column].sum() for n, rows in ordinary)
        if held > 0:
            for _, rows in ordinary:
                rows[:, column] *= max(energy[column] - peak[:, column].sum(), 0) / held
