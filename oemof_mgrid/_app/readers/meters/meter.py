"""Read what a meter recorded, as it was exported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...._errors import Fault
from ...._types import Array
from ..channels import added
from ..clocks import DAY, HOUR, Clock
from ..faults import count, raise_all, when
from ..formats.recording import open_files
from ..options import ReadOptions, checked, option
from ..reading import Reading
from ..timing.signal import Signal, filled, filling, refuse_gaps, signal_of
from ..timing.site import days_of, real_times, shown_on, site_clock, slots_at, starts
from ..timing.timeline import Timeline, place
from .directions import bought_and_sold, note_unread

FilePath = str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Meter:
    """The readings of an electricity meter, and what was understood of its file.

    Attributes
    ----------
    kw
        Mean power bought in each interval, stamped at the interval's start on the local clock,
        in the order of real time. Where the clocks go back, an hour's stamps occur twice.
        Intervals that the file lacks are left out, unless they were filled.
    export_kw
        Mean power sold, at least 0, with the same index; None if the file has no export.
    interval_minutes
        Length of every interval.
    file, column, unit
        The file, the column or sum of registers that was read, and the unit that it was in.
    missing_intervals
        How many intervals between the first and the last are left out of ``kw``.
    notes
        What was assumed, dropped or filled.
    """

    kw: pd.Series
    export_kw: pd.Series | None
    interval_minutes: int
    file: str
    column: str
    unit: str
    missing_intervals: int
    notes: tuple[str, ...]
    _timeline: Timeline

    @property
    def _in_utc(self) -> bool:
        return site_clock(self._timeline).kind == "utc"

    @property
    def total_kwh(self) -> float:
        """Energy bought."""
        return float(self.kw.sum()) * self.interval_minutes / 60

    @property
    def export_kwh(self) -> float:
        """Energy sold."""
        sold = 0.0 if self.export_kw is None else float(self.export_kw.sum())
        return sold * self.interval_minutes / 60

    @property
    def peak_kw(self) -> float:
        """The highest mean power of one interval."""
        return float(self.kw.max())

    def describe(self) -> str:
        """A few lines to check against the utility's own figures."""
        index = self.kw.index
        end = index[-1] + pd.Timedelta(minutes=self.interval_minutes)
        sold = "" if self.export_kw is None else f" Sold {self.export_kwh:,.1f} kWh."
        return "\n".join(
            [
                f"{self.file}: '{self.column}' in {self.unit}, {count(len(index), 'interval')} of "
                f"{self.interval_minutes} minutes from {index[0]:%Y-%m-%d %H:%M} to "
                f"{end:%Y-%m-%d %H:%M}.",
                f"Bought {self.total_kwh:,.1f} kWh, with a peak of {self.peak_kw:,.2f} kW at "
                f"{self.kw.idxmax():%Y-%m-%d %H:%M}.{sold}",
                *self.notes,
            ]
        )

    def __repr__(self) -> str:
        return f"<Meter {self.describe().splitlines()[0].rstrip('.')}>"


def read_meter(
    path: FilePath | Sequence[FilePath], *, column: str | None = None, **options: Any
) -> Meter:
    """Read a meter export: CSV or Excel in any usual layout, Green Button, or NEM12.

    Text may be delimited by commas, semicolons, tabs, bars or spaces, in UTF-8, UTF-16,
    Windows-1252 or Shift-JIS. A file may be gzipped, or a zip of one file. Times may be dates in
    numbers or words, ranges, numbered intervals, Unix time or a spreadsheet's day numbers, in any
    order of rows. Without ``stamps``, times mark the starts of intervals, unless the header says
    otherwise or they run from the first interval's end to midnight.

    Where the interval changes, the shortest is used and longer ones keep their mean. A sample of
    power between the steps is left out, and energy is added to its step. Gas, heat and water are
    not taken for electricity unless ``column`` names them. A file may unpack to 200 MB, and a table
    may have 3,000,000 rows.

    Parameters
    ----------
    path
        The file, or a list of files that each hold a part of the readings.
    column
        The column or channel of the electricity bought, or a sum such as ``"E1 + E2"``.
        Needed only where the file has several that could be meant.
    **options
        ``unit``, ``stamps``, ``date_order``, ``date_format``, ``decimal``, ``timezone``,
        ``file_timezone``, ``sheet``, ``encoding``, ``gaps``, ``duplicates``, ``negatives``,
        ``readings``, ``first_day``, ``last_day`` and ``interval_minutes``. An error names the
        one that a file needs; None leaves one unset.
        By default missing rows are left out, an empty value counts as 0, and a negative one as
        export; :meth:`Meter.describe` tells of each.

    Returns
    -------
    Meter
        Its ``kw`` is the mean power in each step, stamped at the step's start.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = "".join(f"2025-03-03 {hour:02}:00,40\\n" for hour in range(24))
    >>> _ = Path("meter.csv").write_text("time,load kWh\\n" + rows)
    >>> float(read_meter("meter.csv").kw.max())
    40.0
    """
    files = [str(path)] if isinstance(path, str | PathLike) else list(map(str, path))
    reading = Reading(files or [""], checked(ReadOptions, **options))
    recording = open_files(Path(), reading)
    if recording.days is not None:
        message = "The file holds design days, not a meter's readings"
        raise reading.refuse(message, "Give a file with a date and time in each row.")
    bought, sold = bought_and_sold(recording, column)
    # Only a study's tables are in kW unless they say otherwise.
    channel = added(bought, reading, take_turns=column is None or bool(bought[0].direction))
    timeline = place(replace(channel, plain=False), reading)
    site = shown_on(timeline, site_clock(timeline))
    if site.kind == "utc":
        reading.note(f"The times are in UTC; for the site's clock, set {option('timezone')}.")
    wall = site.wall(np.arange(timeline.origin, timeline.end, timeline.step))
    slots = np.flatnonzero(np.isin(wall // DAY, days_of(timeline, site)))
    _check_whole_days(timeline, wall[slots], channel.stamps.side or reading.options.stamps)
    signal = _complete(signal_of(timeline, slots))
    wall = wall[slots]
    if timeline.step > HOUR:
        message = f"The readings are {timeline.step / HOUR:g} hours apart, so peaks cannot be seen"
        raise reading.refuse(message, "Export readings of 5 to 60 minutes, each with its time.")
    if changes := int((np.diff(wall) != timeline.step).sum()):
        reading.note(f"{count(changes, 'clock change')}: every interval is kept once.")
    export = None
    if sold:
        channel = added(sold, reading, take_turns=True)
        export = np.zeros(len(wall))
        if not np.isnan(channel.values()).all():
            own = place(replace(channel, unit=channel.unit or timeline.unit), reading)
            export = _export(own, site, wall, timeline.step)
            reading.note(f"Export is read from '{channel.name}'.")
    note_unread(recording, [*bought, *sold])
    values, export = _split_negatives(signal, export)
    keep = ~np.isnan(values)
    index = starts(wall[keep])
    return Meter(
        pd.Series(values[keep], index, name="kw"),
        None if export is None else pd.Series(export[keep], index, name="export_kw"),
        timeline.step // 60,
        ", ".join(files),
        timeline.name,
        str(timeline.unit),
        int((~keep).sum()),
        tuple(reading.notes),
        timeline,
    )


def _check_whole_days(timeline: Timeline, wall: Array, side: str | None) -> None:
    """Refuse or note a series that is one step longer than whole days.

    That step would add a day or a month to a bill.
    """
    reading = timeline.reading
    first = int(wall[0])
    end = int(wall[-1]) + timeline.step
    beyond = -first % DAY, end % DAY
    if end - first < DAY or timeline.step > HOUR or sorted(beyond) != [0, timeline.step]:
        return
    message = f"It is one step longer than whole days, from {when(first)} to {when(end)}"
    days = [when(first + beyond[0])[:10], when(end - beyond[1] - DAY)[:10]]
    cut = option("first_day", days[0]) if beyond[0] else option("last_day", days[1])
    if side or beyond[0] or timeline.cumulative or reading.options.last_day:
        reading.note(f"{message}; to leave that step out, set {cut}.")
    else:
        ends = f"{option('stamps', 'end')} and {option('first_day', days[0])}"
        cure = f"If its times start their intervals, set {cut}. If they end them, set {ends}."
        raise reading.refuse(message, cure)


def _complete(signal: Signal) -> Signal:
    """Treat gaps as the options say. NaN is left only for missing rows that are not filled."""
    reading = signal.timeline.reading
    faults = list[Fault]()
    if np.isnan(signal.values).all():
        raise reading.refuse("No reading lies in the days set", f"Change {option('first_day')}.")
    if reading.options.gaps == "refuse":
        refuse_gaps(signal, faults)
    raise_all(faults)
    if reading.options.gaps:
        return filled(signal, reading.options.gaps)
    if (blank := signal.blank).any():
        what = f"{count(blank.sum(), 'empty value')} (from {reading.line(signal.lines[blank][0])})"
        reading.note(f"Counted {what} as 0; or set {filling(signal)}.")
    if (absent := signal.absent).any():
        gaps = count((np.diff(absent, prepend=0) > 0).sum(), "gap")
        reading.note(
            f"{count(absent.sum(), 'interval')} missing in {gaps} (from {signal.time(absent)}) "
            f"and left out of the totals; or set {filling(signal)}."
        )
    return replace(signal, values=np.where(blank, 0, signal.values))


def _export(sold: Timeline, site: Clock, wall: Array, step: int) -> Array:
    """Power sold in each of the import's intervals. Some meters write it with a minus sign."""
    slots = slots_at(sold, real_times(sold, site, wall, pd.Index(wall).duplicated()), step)
    signal = signal_of(sold, slots)
    if sold.reading.options.gaps == "fill" and np.isnan(signal.values).mean() <= 0.5:
        signal = filled(signal, "fill")
    return np.abs(np.nan_to_num(signal.values))[slots - signal.first].mean(axis=1)


def _split_negatives(signal: Signal, export: Array | None) -> tuple[Array, Array | None]:
    """The power bought and sold, with negative readings moved to the export or refused."""
    values = signal.values
    negative = signal.values < 0
    reading = signal.timeline.reading
    if not negative.any():
        return values, export
    what = count(negative.sum(), "negative value")
    lines = signal.lines[negative]
    if reading.options.negatives == "zero":
        reading.note(f"Counted {what} as 0.")
        return values.clip(0), export
    if reading.options.negatives == "refuse" or not (values > 0).any():
        message = f"The power bought is negative ({values[negative][0]:g} kW)"
        cure = f"Correct the sign or the column, or set {option('negatives', 'zero')}."
        raise reading.refuse(message, cure, lines, signal.timeline.name)
    reading.note(f"Counted {what} (from {reading.line(lines[0])}) as export.")
    return values.clip(0), np.maximum(0 if export is None else export, -values)
