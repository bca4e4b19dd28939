"""Read what a meter recorded, as it was exported."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import Fault, InputError
from ..._types import Array
from ..clock.signal import (
    Signal,
    absent_runs,
    filled,
    load_unit,
    refuse_absent,
    refuse_blank,
    signal_of,
    within_days,
)
from ..clock.timeline import Timeline, place
from ..faults import collecting, count, quoted, refuse, refuse_rows, when
from ..formats.channels import Channel, Recording
from ..formats.recording import open_file
from ..options import ReadOptions, checked, option
from .directions import import_and_export, named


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


def read_meter(path: str | PathLike[str], *, column: str | None = None, **options: Any) -> Meter:
    """Read a meter export: CSV or Excel in any usual layout, Green Button, or NEM12.

    Parameters
    ----------
    path
        The file.
    column
        The column or channel of the electricity bought, or a sum such as ``"E1 + E2"``.
        Needed only where the file has several that could be meant.
    **options
        ``unit``, ``stamps``, ``date_order``, ``decimal``, ``timezone``, ``sheet``, ``encoding``,
        ``gaps``, ``duplicates``, ``negatives``, ``readings``, ``first_day``, ``last_day`` and
        ``interval_minutes``. An error names the one that a file needs; None leaves one unset.
        By default missing rows are left out, an empty value counts as 0, and a negative one as
        export; :meth:`Meter.describe` tells of each.
    """
    settings, file = checked(ReadOptions, **options), str(path)
    recording = open_file(Path(path), file, settings)
    if not isinstance(recording, Recording):
        message = "The file holds design days, not a meter's readings"
        raise refuse(message, "Give a file with a date and time in each row.", file)
    bought, sold = _choose(recording, column)
    timeline = place(bought.stamps, settings, file)
    if timeline.step > 3600:
        message = f"The readings are {timeline.step / 3600:g} hours apart, so peaks cannot be seen"
        raise refuse(message, "Export readings of 5 to 60 minutes.", file)
    unit, assumed = load_unit(bought, timeline.step, settings, file)
    signal = _complete(bought, timeline, settings, file, unit)
    notes = [*recording.notes, *timeline.notes]
    if assumed:
        notes.append(f"The file names no unit; if it is not {unit}, set {option('unit')}.")
    if timeline.side == "end" and not timeline.notes:
        notes.append("The file's times are the ends of intervals.")
    if changes := int((np.diff(signal.clock) != timeline.step).sum()):
        notes.append(f"{count(changes, 'clock change')}: every interval is kept once.")
    notes += signal.notes
    export = None
    if sold is not None:
        export = _export(sold, bought, signal, settings, unit)
        notes.append(f"Export is read from '{sold.name}'.")
    read = f"{bought.name} + {sold.name if sold else ''} + "
    unread = [c.name for c in recording.channels if c.numeric and f"{c.name} + " not in read]
    if unread and column is None:
        notes.append(
            f"Not read: {', '.join(map(quoted, unread[:8]))}{', ...' * (len(unread) > 8)}."
        )
    values, export = _split_negatives(signal, export, settings, notes)
    keep = ~np.isnan(values)
    index = pd.DatetimeIndex(signal.clock[keep].astype("M8[s]").astype("M8[ns]"), name="start")
    return Meter(
        pd.Series(values[keep], index, name="kw"),
        None if export is None else pd.Series(export[keep], index, name="export_kw"),
        timeline.step // 60,
        file,
        bought.name,
        unit,
        int((~keep).sum()),
        tuple(notes),
    )


def _choose(recording: Recording, column: str | None) -> tuple[Channel, Channel | None]:
    if column is None or (column.lower() == "import" and not recording.find(column)):
        return import_and_export(recording)
    chosen = named(recording, column) or recording.get(column)
    try:
        bought, sold = import_and_export(recording)
    except InputError:
        return chosen, None
    return (bought, sold) if bought.name == chosen.name else (chosen, None)


def _complete(
    channel: Channel, timeline: Timeline, options: ReadOptions, file: str, unit: str
) -> Signal:
    """A channel in kW. NaN is left only where the file has no row and nothing is filled."""
    signal = within_days(signal_of(channel, timeline, options, file, unit), options)
    if np.isnan(signal.values).all():
        raise refuse("No reading lies in the days set", f"Change {option('first_day')}.", file)
    if options.gaps == "refuse":
        faults: list[Fault] = []
        with collecting(faults):
            refuse_absent(signal)
        with collecting(faults):
            refuse_blank(signal.values, signal.lines, file, signal.name)
        if faults:
            raise InputError(*faults)
    elif options.gaps:
        return filled(signal, options.gaps)
    to_fill = f"to fill, set {option('gaps', 'fill')}."
    if (blank := np.isnan(signal.values) & (signal.lines > 0)).any():
        what = f"{count(blank.sum(), 'empty value')} (from line {signal.lines[blank][0]})"
        signal = signal.noting(f"Counted {what} as 0; {to_fill}", np.where(blank, 0, signal.values))
    starts, lengths = absent_runs(signal)
    if starts.size:
        signal = signal.noting(
            f"{count(lengths.sum(), 'interval')} missing in {count(len(starts), 'gap')} (from "
            f"{when(signal.clock[starts[0]])}) and left out of the totals; {to_fill}"
        )
    return signal


def _export(
    sold: Channel, bought: Channel, beside: Signal, options: ReadOptions, unit: str
) -> Array:
    """Power sold in each of the import's intervals. Some meters write it with a minus sign."""
    file, timeline = beside.file, beside.timeline
    if np.isnan(sold.values()).all():
        return np.zeros(len(beside.slots))
    own = timeline if sold.stamps is bought.stamps else place(sold.stamps, options, file)
    if own.step != timeline.step:
        message = f"'{sold.name}' and '{bought.name}' have different intervals"
        raise refuse(message, "Export both with one interval.", file)
    unit = load_unit(replace(sold, unit=sold.unit or unit), own.step, options, file)[0]
    signal = signal_of(sold, own, options, file, unit)
    if options.gaps == "fill" and np.isnan(signal.values).mean() <= 0.5:
        signal = filled(signal, "fill")
    keys = [pd.Index(2 * s.clock + pd.Index(s.clock).duplicated()) for s in (signal, beside)]
    return pd.Series(signal.values, keys[0]).reindex(keys[1]).fillna(0).abs().to_numpy()


def _split_negatives(
    signal: Signal, export: Array | None, options: ReadOptions, notes: list[str]
) -> tuple[Array, Array | None]:
    values, negative = signal.values, signal.values < 0
    if not negative.any():
        return values, export
    if options.negatives == "zero":
        notes.append(f"Counted {count(negative.sum(), 'negative value')} as 0.")
        return values.clip(0), export
    if options.negatives == "refuse" or not (values > 0).any():
        message = f"The power bought is negative ({values[negative][0]:g} kW)"
        cure = f"Correct the sign or the column, or set {option('negatives', 'zero')}."
        raise refuse_rows(message, cure, signal.file, signal.lines[negative], signal.name)
    what = f"{count(negative.sum(), 'negative value')} (from line {signal.lines[negative][0]})"
    notes.append(f"Counted {what} as export.")
    sold = np.where(negative, -values, 0)
    return values.clip(0), sold if export is None else np.maximum(export, sold)
