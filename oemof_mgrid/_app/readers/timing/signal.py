"""The part of a timeline that is used, as one number for each step: duplicates and gaps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...._errors import Fault
from ...._types import Array
from ..clocks import DAY, HOUR
from ..faults import count
from ..options import option
from .timeline import Timeline

SHORT_GAP = 2 * HOUR
_PLACEHOLDERS = (-999, -999.9, -9999, -99999, -999999, 99999, 999999, 9999999)


@dataclass(frozen=True, eq=False)
class Signal:
    """Values for the slots of a timeline from ``first`` on. One that no row gives has line 0.

    Values are NaN where they are missing, or not ``used``.
    """

    timeline: Timeline
    first: int
    values: Array
    lines: Array
    used: Array

    @property
    def absent(self) -> Array:
        """The slots that the file has no row for."""
        return self.used & (self.lines == 0)

    @property
    def blank(self) -> Array:
        """The slots whose cell has no value."""
        return np.isnan(self.values) & (self.lines > 0)

    def time(self, marked: Array) -> str:
        """The time of the first marked slot."""
        return self.timeline.time(self.first + int(marked.argmax()))


def signal_of(timeline: Timeline, slots: Array) -> Signal:
    """The readings in these slots. Nothing else in the file is checked."""
    reading = timeline.reading
    first = int(slots.min())
    used = np.bincount(slots.ravel() - first) > 0
    rows = np.flatnonzero(np.pad(used, 1).take(timeline.slot - first + 1, mode="clip"))
    slot = timeline.slot[rows] - first
    raw = timeline.values[rows]
    lines = timeline.lines[rows]
    if (marked := np.isin(raw, _PLACEHOLDERS)).any():
        usual = np.abs(np.nan_to_num(raw[~marked])).max(initial=0)
        if (marked := marked & (np.abs(raw) > 5 * usual)).any():
            message = f"{raw[marked][0]:.7g} looks like a mark for a missing value"
            raise reading.refuse(message, "Empty the cell.", lines[marked], timeline.name)
    if timeline.cumulative and (falls := raw < 0).any():
        cure = "Correct it. After a change of meter, add the old one's last total to the new one's."
        raise reading.refuse("The running total falls", cure, lines[falls], timeline.name)
    values = raw * timeline.factor[rows]
    signal = Signal(timeline, first, np.full(len(used), np.nan), np.zeros(len(used), int), used)
    signal.values[slot] = values
    signal.lines[slot] = lines
    if len(slot) > np.count_nonzero(signal.lines):
        grouped = pd.Series(values).groupby(slot)
        how = reading.options.duplicates
        differs = np.abs(values - grouped.transform("first").to_numpy()) > 1e-12 * np.abs(values)
        if differs.any() and not how:
            clash = slot[differs][0]
            rivals = lines[slot == clash]
            message = f"{timeline.time(first + clash)} has a different reading on "
            message += reading.line(rivals[0])
            cure = _cure_for_repeats(timeline, rivals)
            raise reading.refuse(message, cure, pd.unique(lines[differs]), timeline.name)
        merged = grouped.agg(how or "first").where(grouped.count() > 0)
        signal.values[merged.index] = merged
        repeats = len(pd.unique(lines[pd.Index(slot).duplicated()]))
        what = f"the {how} counts" if how else "each counts once"
        reading.note(f"{count(repeats, 'row')} with a repeated time: {what}.")
    return signal


def _cure_for_repeats(timeline: Timeline, lines: Array) -> str:
    """The cure for rows of one interval. Merging them is right only if they are one reading."""
    if columns := timeline.reading.told_apart_by(lines):
        return f"The rows differ in '{columns[0]}'. Keep those that belong to the series."
    rows = np.bincount(timeline.slot)
    if len(timeline.slot) >= 12 and (rows[rows > 0] > 1).mean() > 0.9:
        return (
            "So have nearly all times. Give each row its whole time, in steps of a minute or more, "
            "or add a column 'meter' that says whose reading it is."
        )
    return f"Remove one, or set {option('duplicates', 'first, last, mean or sum')}."


def filling(signal: Signal) -> str:
    """The option that deals with a signal's gaps, with the values that would work."""
    few = np.isnan(signal.values[signal.used]).mean() <= 0.5
    return option("gaps", "fill or zero" if few else "zero")


def refuse_gaps(signal: Signal, faults: list[Fault], cure: str = "") -> None:
    """Add faults for missing rows and empty cells. ``cure`` leaves out days that are cut off."""
    timeline = signal.timeline
    fill = filling(signal)
    if signal.absent.any():
        message, line = _absent_rows(signal)
        day = DAY // timeline.step
        stub = max(signal.absent[:day].mean(), signal.absent[-day:].mean()) > 0.5
        # To fill in most of a day would add a day that was never measured.
        cure = cure.strip() if cure and stub else f"Add them, or set {fill}.{cure}"
        faults += timeline.reading.refuse(message, cure, line).faults
    if signal.blank.any():
        cure = f"Put in a number, or set {fill}."
        lines = signal.lines[signal.blank]
        faults += timeline.reading.refuse("The value is empty", cure, lines, timeline.name).faults


def _absent_rows(signal: Signal) -> tuple[str, int]:
    """Words for the rows that are missing, and the line beside the first."""
    edges = np.flatnonzero(np.diff(signal.absent, prepend=False, append=False))
    start, end = edges[:2]
    timeline = signal.timeline
    more = signal.absent[edges[1] :].sum()
    span = " to ".join(dict.fromkeys(timeline.time(signal.first + n) for n in (start, end - 1)))
    earlier = timeline.slot < signal.first + start
    row = np.where(earlier, timeline.slot, -1).argmax() if earlier.any() else timeline.slot.argmin()
    side = "after" if earlier.any() else "before"
    message = f"{count(end - start, 'row')} missing {side} this line: {span}"
    if more:
        message += f" (and {more:,} more in {count(len(edges) // 2 - 1, 'other gap')})"
    return message, timeline.lines[row]


def filled(signal: Signal, how: str, by_day: bool = False) -> Signal:
    """Fill every missing value with zero, or from its neighbours (``by_day``: of its own day)."""
    missing = np.isnan(signal.values) & signal.used
    timeline = signal.timeline
    if not missing.any():
        return signal
    what = f"{count(missing.sum(), 'missing value')} of '{timeline.name}'"
    if not by_day:
        what += f" (from {signal.time(missing)})"
    if how == "zero":
        timeline.reading.note(f"Counted {what} as 0.")
        return replace(signal, values=np.nan_to_num(signal.values))
    parts = signal.values.reshape(-1, DAY // timeline.step if by_day else len(missing))
    share = missing.sum() / signal.used.sum()
    if share > 0.5 or np.isnan(parts).all(axis=1).any():
        message = f"{share:.0%} of the values are missing, too many to fill"
        cure = f"Check the dates and the values, or set {option('gaps', 'zero')}."
        raise timeline.reading.refuse(message, cure, key=timeline.name)
    how = "up to 2 hours by a straight line, longer gaps from the nearest week"
    timeline.reading.note(f"Filled {what}: {'by a straight line' if by_day else how}.")
    return replace(signal, values=np.concatenate([_bridged(p, timeline.step) for p in parts]))


def _bridged(values: Array, step: int) -> Array:
    """Fill short gaps by a straight line, and others from the nearest week or day."""
    missing = np.isnan(values)
    position = np.arange(len(values))
    line = np.interp(position, position[~missing], values[~missing])
    run = np.cumsum(~missing)
    result = np.where(np.bincount(run, missing)[run] * step <= SHORT_GAP, line, values)
    for period in (7 * DAY // step, DAY // step):
        table = np.pad(result, (0, -len(result) % period), constant_values=np.nan)
        table = table.reshape(-1, period)
        row = np.arange(len(table))[:, None]
        known = ~np.isnan(table)
        far = 3 * len(table)
        earlier = np.maximum.accumulate(np.where(known, row, -far))
        later = np.minimum.accumulate(np.where(known, row, far)[::-1])[::-1]
        nearest = np.where(row - earlier <= later - row, earlier, later).clip(0, len(table) - 1)
        result = np.take_along_axis(table, nearest, 0).ravel()[: len(result)]
    return np.where(np.isnan(result), line, result)
