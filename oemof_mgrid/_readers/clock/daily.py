"""Series as whole days on the local clock, and bringing one onto the days of another."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._types import Array
from ..faults import refuse, when
from ..tables.dates import DAY
from .signal import Signal

REACH = 7
"""A day is taken from another year only within this many days of its date."""


@dataclass(frozen=True, eq=False)
class Daily:
    """Values by day and step of the day. ``days`` count from 1970.

    ``summer`` has the same shape, and is how many seconds the clock is ahead of standard time.
    ``standard`` is how far that is ahead of UTC, where the file or an option tells.
    """

    file: str
    days: Array
    values: Array
    summer: Array | None = None
    standard: int | None = None

    @property
    def index(self) -> pd.DatetimeIndex:
        """The start of every step."""
        steps = self.values.shape[1]
        seconds = self.days[:, None] * DAY + np.arange(steps) * (DAY // steps)
        return pd.DatetimeIndex(seconds.ravel().astype("M8[s]").astype("M8[ns]"), name="start")


def by_day(signal: Signal, keep_energy: bool) -> tuple[Daily, list[str]]:
    """A complete signal on a clock that has every time of day once.

    A load's repeated autumn hour moves into the skipped spring hour, which keeps both its energy
    and its peak. Where a change has no partner, its day is scaled to keep that day's energy.
    """
    step, clock, values = signal.timeline.step, signal.clock, signal.values
    notes, summer = [], None
    if (clock % step).any() and not keep_energy:
        notes.append(f"A time such as {when(clock[0])} stands for the step that it lies in.")
    elif (clock % step).any():
        message = f"Steps of {step // 60} minutes from {when(clock[0])} do not start at midnight"
        raise refuse(message, "Stamp each row at the start of its interval.", signal.file)
    steps, first = DAY // step, clock.min() // DAY
    days = np.arange(first, clock.max() // DAY + 1)
    slot, size = clock // step - first * steps, len(days) * steps
    times, total = np.bincount(slot, minlength=size), np.bincount(slot, values, size)
    known = np.flatnonzero(times)
    result = np.interp(np.arange(size), known, total[known] / times[known])
    offset = signal.timeline.offset(signal.timeline.origin + signal.slots * step)
    if np.ptp(offset):
        ahead = np.zeros(size, np.int64)
        ahead[slot] = offset - offset.min()
        summer = ahead.reshape(-1, steps)
    if (times != 1).any():
        skipped, again = np.flatnonzero(times == 0), np.flatnonzero(pd.Index(slot).duplicated())
        dates = np.unique(np.r_[skipped, slot[again]] // steps)
        note = f"The clocks change on {', '.join(when(d * DAY)[:10] for d in days[dates])}. "
        if not keep_energy:
            notes.append(note + "Other series than loads are averaged and interpolated there.")
        elif len(skipped) == len(again):
            result[slot[again]] = total[slot[again]] - values[again]
            result[skipped] = values[again]
            notes.append(note + "A load's repeated hour fills the skipped one: energy is kept.")
        else:
            for rows in (slice(d * steps, (d + 1) * steps) for d in dates):
                result[rows] *= total[rows].sum() / (result[rows].sum() or 1)
            notes.append(note + "The loads of such a day are scaled to keep its energy.")
    standard = int(offset.min()) if signal.timeline.absolute else None
    return Daily(signal.file, days, result.reshape(-1, steps), summer, standard), notes


def in_steps(values: Array, steps: int) -> Array:
    """Days in another number of steps. Means are kept: a value is held, or several averaged."""
    common = int(np.lcm(values.shape[1], steps))
    held = np.repeat(values, common // values.shape[1], axis=1)
    return held if common == steps else held.reshape(len(values), steps, -1).mean(axis=2)


def _season(days: Array) -> Array:
    """The day of the year, from 0, with 29 February counted as the 28th."""
    dates = pd.DatetimeIndex(days.astype("M8[D]").astype("M8[s]"))
    number = dates.day_of_year.to_numpy() - 1
    return number - (dates.is_leap_year & (number >= 59))


def onto(series: Daily, days: Array, by_weekday: bool, name: str) -> Daily:
    """The series on other days: each from the nearest date of the year, or nearest like weekday."""
    rows = days - series.days[0]
    outside = np.flatnonzero((rows < 0) | (rows >= len(series.days)))
    season = _season(series.days)
    for i, wanted in zip(outside, _season(days[outside]), strict=True):
        apart = np.abs((season - wanted + 182) % 365 - 182).astype(float)
        if by_weekday:
            apart[(series.days - days[i]) % 7 != 0] = np.inf
        rows[i] = (apart + 1e-6 * np.abs(series.days - days[i])).argmin()
        if apart[rows[i]] > REACH:
            first, last = (when(d * DAY)[:10] for d in series.days[[0, -1]])
            raise refuse(
                f"The series runs from {first} to {last}, and has no day of any year for the "
                f"study's {when(days[i] * DAY)[:10]}",
                "Give files that cover the same seasons.",
                series.file,
                key=name,
            )
    return replace(series, days=days, values=series.values[rows], summer=None)


def on_summer_time(values: Array, summer: Array) -> Array:
    """Values in standard time, moved to a clock that is ahead by ``summer`` seconds."""
    steps = values.shape[1]
    late = np.rint(in_steps(summer, steps).ravel() * steps / DAY).astype(int)
    return values.ravel()[(np.arange(values.size) - late) % values.size].reshape(values.shape)
