"""Time as the model sees it: weighted design days, or plain chronological steps."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral

import numpy as np
import pandas as pd

from ._errors import Fault, InputError, suggest
from ._types import Array

DAY_TYPES = ("weekday", "weekend", "peak")


@dataclass(frozen=True, eq=False, repr=False)
class Calendar:
    """The steps of a model, what each stands for, and the series that go with them.

    Make one with :meth:`weighted_days`, :meth:`representative_days` or :meth:`chronological`.
    ``calendar["name"]`` is a column of ``series``.

    Attributes
    ----------
    timeindex : pandas.DatetimeIndex
        The start of every step and the end of the last. For design days the dates mean nothing.
    hours : array
        Length of each step, in hours.
    weight : array
        For each step, the number of real days that its day stands for.
    day : array
        For each step, the number of its day, from 0.
    month : array
        For each step, 1 to 12.
    hour : array
        For each step, the clock time at its start, in hours from midnight.
    day_type : array
        For each step, ``weekday``, ``weekend`` or ``peak``. A peak day is billed as a weekday.
    series : DataFrame
        A table with one row for each step.
    design_days : bool
        True where days stand alone, so that storage ends each where it began.

    Examples
    --------
    >>> days = Calendar.weighted_days([261, 104], day_types=["weekday", "weekend"])
    >>> len(days), float(days.weighted_hours.sum())
    (48, 8760.0)
    """

    timeindex: pd.Index
    hours: Array
    weight: Array
    day: Array
    month: Array
    hour: Array
    day_type: Array
    series: pd.DataFrame
    design_days: bool

    def __len__(self) -> int:
        return len(self.hours)

    def __repr__(self) -> str:
        kind = "design days" if self.design_days else "days in sequence"
        return f"<Calendar: {self.day[-1] + 1} {kind}, {len(self)} steps>"

    def __getitem__(self, column: str) -> Array:
        if column not in self.series:
            raise KeyError(f"No series '{column}'. {suggest(column, self.series.columns)}")
        return self.series[column].to_numpy()

    @property
    def weighted_hours(self) -> Array:
        """Real hours that each step stands for: times a power in kW, this gives kWh."""
        return self.hours * self.weight

    @property
    def _is_a_year(self) -> bool:
        """Whether it is about a year of dated days, all with the same steps."""
        lengths = np.bincount(self.day)
        regular = np.ptp(lengths) == 0 and np.ptp(self.hours) == 0 and self.month.all()
        return bool(regular and not self.design_days and 360 <= len(lengths) <= 371)

    def cycle_starts(self) -> Array:
        """The first step of each design day, or of chronological time."""
        return np.flatnonzero(np.diff(self.day * self.design_days, prepend=-1))

    def previous_steps(self) -> Array:
        """For each step the one before it, wrapping round each design day or the whole horizon."""
        starts = self.cycle_starts()
        previous = np.arange(len(self)) - 1
        previous[starts] = np.r_[starts[1:], len(self)] - 1
        return previous

    def describe(self, step: int) -> str:
        """A step in words."""
        if not self.design_days and self.month[step]:
            return f"{self.timeindex[step]:%Y-%m-%d %H:%M}"
        minutes = round(self.hour[step] * 60)
        kind = f" (month {self.month[step]}, {self.day_type[step]})" if self.month[step] else ""
        return f"day {self.day[step] + 1}{kind} at {minutes // 60:02}:{minutes % 60:02}"

    def _step_at(self, time: object) -> int | None:
        """The step that begins at a time, which is on the local clock unless both have a zone."""
        try:
            stamp = pd.Timestamp(time)
            starts = self.timeindex[:-1]
        except (TypeError, ValueError):
            return None
        if stamp.tz is None or starts.tz is None:
            starts = starts.tz_localize(None)
            stamp = stamp.tz_localize(None)
        return next(iter(np.flatnonzero(starts == stamp).tolist()), None)

    @classmethod
    def weighted_days(
        cls,
        weights: Sequence[float] | Array,
        *,
        months: Sequence[int] | Array | None = None,
        day_types: Sequence[str] | Array | None = None,
        steps_per_day: int = 24,
        series: pd.DataFrame | None = None,
    ) -> Calendar:
        """Design days, each standing for ``weights[d]`` real days.

        Parameters
        ----------
        weights : sequence of float
            For each day, the number of real days that it stands for.
        months : sequence of int, optional
            For each day, 1 to 12. Without it the days have January's prices, and a tariff's
            monthly charges fall due in every month that the weights cover.
        day_types : sequence of str, optional
            For each day, ``weekday`` (the default), ``weekend`` or ``peak``.
        steps_per_day : int
            24 gives steps of an hour.
        series : DataFrame, optional
            One row for each step.

        Returns
        -------
        Calendar

        Examples
        --------
        >>> Calendar.weighted_days([182, 183], months=[1, 7], steps_per_day=96)
        <Calendar: 2 design days, 192 steps>
        """
        try:
            weight = np.asarray(weights, dtype=float)
        except (TypeError, ValueError):
            weight = np.full(len(weights), np.nan)
        whole = isinstance(steps_per_day, Integral) and steps_per_day > 0
        days = weight.size
        month = np.ones(days, int) if months is None else np.asarray(months)
        kind = np.asarray(["weekday"] * days if day_types is None else day_types, dtype=str)
        steps = days * steps_per_day if whole else 0
        table = pd.DataFrame(index=range(steps)) if series is None else series
        checks = {
            "weights": (
                weight.ndim == 1 and days and np.all(np.isfinite(weight) & (weight > 0)),
                "Give one number above 0 for each day.",
            ),
            "months": (
                month.shape == (days,) and np.isin(month, range(1, 13)).all(),
                "Give a month from 1 to 12 for each day.",
            ),
            "day_types": (
                kind.shape == (days,) and np.isin(kind, DAY_TYPES).all(),
                f"Give one of {', '.join(DAY_TYPES)} for each day.",
            ),
            "steps_per_day": (
                whole and 86400 % steps_per_day == 0,
                "Give a number that divides a day into whole seconds, such as 24 or 96.",
            ),
            "series": (len(table) == steps or not whole, f"Give {steps} rows, not {len(table)}."),
        }
        faults = [Fault("Not valid", cure, key=k) for k, (ok, cure) in checks.items() if not ok]
        if faults:
            raise InputError(*faults)
        length = 24 / steps_per_day
        step = pd.Timedelta(seconds=86400 // steps_per_day)
        return cls(
            timeindex=pd.date_range("2001-01-01", periods=steps + 1, freq=step),
            hours=np.full(steps, length),
            weight=np.repeat(weight, steps_per_day),
            day=np.repeat(np.arange(days), steps_per_day),
            month=np.repeat(month.astype(int), steps_per_day),
            hour=np.tile(np.arange(steps_per_day) * length, days),
            day_type=np.repeat(kind, steps_per_day),
            series=table.reset_index(drop=True),
            design_days=True,
        )

    @classmethod
    def chronological(
        cls, series: pd.DataFrame | pd.DatetimeIndex, *, holidays: Collection[date] = ()
    ) -> Calendar:
        """Real time: one step for each row of ``series``, stamped at the step's start.

        Parameters
        ----------
        series : DataFrame or DatetimeIndex
            The last step is as long as the one before it.
        holidays : collection of date
            They count as weekend days.

        Returns
        -------
        Calendar

        Examples
        --------
        >>> Calendar.chronological(pd.date_range("2025-06-02", periods=168, freq="h"))
        <Calendar: 7 days in sequence, 168 steps>
        """
        table = pd.DataFrame(index=series) if isinstance(series, pd.Index) else pd.DataFrame(series)
        starts = table.index
        if not isinstance(starts, pd.DatetimeIndex) or len(starts) < 2:
            raise InputError(
                Fault("The series has no time axis", "Give it a DatetimeIndex of two rows or more.")
            )
        points = starts.append(pd.DatetimeIndex([starts[-1] + (starts[-1] - starts[-2])]))
        return cls._between(points, table, holidays)

    @classmethod
    def _between(
        cls, points: pd.DatetimeIndex, table: pd.DataFrame, holidays: Collection[date] = ()
    ) -> Calendar:
        hours = np.asarray((points[1:] - points[:-1]).total_seconds()) / 3600
        if not np.all(hours > 0):
            at = points[1:][~(hours > 0)][0]
            raise InputError(
                Fault(f"Time does not advance at {at}", "Sort the rows and remove repeated ones.")
            )
        clock = points[:-1].tz_localize(None)
        dates = clock.normalize()
        free = (clock.day_of_week >= 5) | dates.isin(pd.to_datetime(list(holidays)))
        return cls(
            timeindex=points,
            hours=hours,
            weight=np.ones(len(hours)),
            day=pd.factorize(dates)[0],
            month=clock.month.to_numpy(),
            hour=np.asarray((clock - dates).total_seconds()) / 3600,
            day_type=np.where(free, "weekend", "weekday"),
            series=table.reset_index(drop=True),
            design_days=False,
        )

    @classmethod
    def representative_days(
        cls,
        year: pd.DataFrame,
        *,
        averaged: Collection[str] = (),
        holidays: Collection[date] = (),
    ) -> Calendar:
        """Reduce a year to a weekday, a weekend day and a peak day for each month.

        Every column keeps each month's energy and peak.

        Parameters
        ----------
        year : DataFrame
            One row for each step, stamped at the step's start.
        averaged : collection of str
            The columns of yields, prices and emission rates. On the peak day they take their
            mean, not their highest value.
        holidays : collection of date
            They count as weekend days.

        Returns
        -------
        Calendar

        Examples
        --------
        >>> year = pd.DataFrame({"kw": 100.0}, pd.date_range("2025-01-01", periods=8760, freq="h"))
        >>> Calendar.representative_days(year)
        <Calendar: 36 design days, 864 steps>
        """
        from ._reduction import reduce_to_days

        names = [averaged] if isinstance(averaged, str) else averaged
        return cls.weighted_days(
            **reduce_to_days(cls.chronological(year, holidays=holidays), names)
        )
