"""One channel as numbers in equal steps of real time: units, duplicates and gaps."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ..._types import Array
from ..faults import count, refuse, refuse_rows, when
from ..formats.channels import Channel
from ..options import ReadOptions, option
from ..tables.dates import DAY
from ..tables.names import ENERGY, KILO, POWER, words
from .timeline import Timeline

SHORT_GAP = 2 * 3600
_PLACEHOLDERS = (-999, -999.9, -9999, -99999, -999999, 99999, 999999, 9999999)


@dataclass(frozen=True, eq=False)
class Signal:
    """Values for consecutive slots of a timeline. A slot that no row gives has line 0."""

    file: str
    name: str
    timeline: Timeline
    slots: Array
    values: Array
    lines: Array
    notes: tuple[str, ...] = ()

    @property
    def clock(self) -> Array:
        """The local clock at the start of each slot."""
        return self.timeline.clock(self.slots)

    def noting(self, note: str, values: Array | None = None) -> "Signal":
        """The signal with one more note, and with new values if given."""
        values = self.values if values is None else values
        return replace(self, values=values, notes=(*self.notes, note))


def load_unit(channel: Channel, step: int, options: ReadOptions, file: str) -> tuple[str, bool]:
    """The unit of a load, and whether it had to be assumed. In hourly rows kW and kWh agree."""
    unit, name = options.unit or channel.unit, words(channel.name)
    if unit is not None and unit in KILO:
        return unit, False
    if unit is not None:
        cure = f"Convert it to kW or kWh. If it is one of them, set {option('unit')}."
        raise refuse(f"The unit '{unit}' is not kW or kWh", cure, file, key=channel.name)
    energy = bool(ENERGY.search(name)) or options.readings == "cumulative"
    if not energy and (POWER.search(name) or (channel.plain and channel.direction is None)):
        return "kW", True
    if step == 3600:
        return "kWh", True
    raise refuse(
        f"The file names no unit, and in steps of {step // 60} minutes kW and kWh differ",
        f"Set {option('unit', 'kWh')} if each value is the energy of its interval, or to kW if it "
        "is the mean power.",
        file,
        key=channel.name,
    )


def signal_of(
    channel: Channel, timeline: Timeline, options: ReadOptions, file: str, unit: str | None = None
) -> Signal:
    """Lay a channel out on its timeline; with ``unit`` it is a load and comes back in kW."""
    values, slot, lines = channel.values(), timeline.slot, channel.stamps.lines
    length = channel.stamps.length
    if np.isnan(values).all():
        raise refuse("The column holds no number", "Fill it in.", file, key=channel.name)
    _refuse_placeholders(values, lines, file, channel.name)
    if unit is not None:
        hours = (timeline.step if length is None else length) / 3600
        values = values * KILO[unit] / (hours if unit.endswith("h") else 1)
    if length is not None and (parts := length // timeline.step).max() > 1:
        within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        values, slot, lines = (np.repeat(a, parts) for a in (values, slot, lines))
        slot = slot + within
    size = slot.max() + 1
    dense, where = np.full(size, np.nan), np.zeros(size, np.int64)
    dense[slot], where[slot] = values, lines
    signal = Signal(file, channel.name, timeline, np.arange(size), dense, where)
    if np.count_nonzero(where) < len(slot):
        signal = _merge_duplicates(signal, values, slot, lines, options)
    return signal if unit is None else _per_interval(signal, options)


def _refuse_placeholders(values: Array, lines: Array, file: str, name: str) -> None:
    marked = np.isin(values, _PLACEHOLDERS)
    if marked.any():
        usual = np.abs(np.nan_to_num(values[~marked])).max(initial=0)
        if (rows := np.flatnonzero(marked & (np.abs(values) > 5 * usual))).size:
            message = f"{values[rows[0]]:.7g} looks like a mark for a missing value"
            raise refuse_rows(message, "Leave the cell empty instead.", file, lines[rows], name)


def _merge_duplicates(
    signal: Signal, values: Array, slot: Array, lines: Array, options: ReadOptions
) -> Signal:
    grouped = pd.Series(values).groupby(slot)
    differs = np.abs(values - grouped.transform("first").to_numpy()) > 0
    if differs.any() and not options.duplicates:
        row = differs.argmax()
        raise refuse_rows(
            f"{when(signal.clock[slot[row]])} has a different reading on line "
            f"{lines[slot == slot[row]][0]}",
            f"Remove the wrong row, or set {option('duplicates', 'first, last, mean or sum')}.",
            signal.file,
            lines[differs],
            signal.name,
        )
    merged = grouped.agg(options.duplicates or "first").where(grouped.count() > 0)
    dense = signal.values.copy()
    dense[merged.index.to_numpy()] = merged.to_numpy()
    how = f"the {options.duplicates} counts" if options.duplicates else "each counts once"
    return signal.noting(
        f"{count(len(slot) - len(merged), 'row')} with a repeated time: {how}.", dense
    )


def _per_interval(signal: Signal, options: ReadOptions) -> Signal:
    """Take the differences of a running total, which must be declared as one."""
    known = ~np.isnan(signal.values)
    totals = signal.values[known]
    rises = np.diff(totals)
    rising = (
        rises.size >= 24 and (rises < 0).sum() <= rises.size // 500 and (rises > 0).mean() > 0.3
    )
    if options.readings is None and rising and np.ptp(rises) > 1e-6 * rises.max():
        cure = (
            f"Set {option('readings', 'cumulative')} if they are a running total, or to "
            "interval if they are not."
        )
        raise refuse("The values only ever rise", cure, signal.file, key=signal.name)
    if options.readings != "cumulative":
        return signal
    if (falls := np.flatnonzero(rises < 0)).size or not rises.size:
        lines = signal.lines[known][falls + 1] if falls.size else signal.lines[known]
        message, cure = "The running total falls", "Correct it, or split the file there."
        raise refuse_rows(message, cure, signal.file, lines, signal.name)
    # A total is read at an instant. A gap's energy is known, and is spread evenly over it.
    steps = np.diff(np.interp(signal.slots, signal.slots[known], totals, np.nan, np.nan))
    slots = signal.slots[:-1] + (signal.timeline.side == "end")
    lines = np.maximum.accumulate(signal.lines)[1:]
    note = "The readings are a running total; their differences are used."
    return replace(signal, slots=slots, lines=lines).noting(note, steps)


def within_days(signal: Signal, options: ReadOptions, whole: bool = False) -> Signal:
    """Cut a signal to the days asked for; with ``whole``, extend it to midnight at both ends."""
    if not (whole or options.first_day or options.last_day):
        return signal
    clock, margin = signal.clock, (DAY // signal.timeline.step + 100) * whole
    first, last = int(clock[0] // DAY), int(clock[-1] // DAY)
    epoch = date(1970, 1, 1)
    lowest = max(first, (options.first_day - epoch).days) if options.first_day else first
    highest = min(last, (options.last_day - epoch).days) if options.last_day else last
    if lowest > highest:
        message = f"The file runs from {when(clock[0])} to {when(clock[-1])}, outside the days set"
        raise refuse(message, f"Change {option('first_day')} or last_day.", signal.file)
    slots = np.arange(signal.slots[0] - margin, signal.slots[-1] + margin + 1)
    day = signal.timeline.clock(slots) // DAY
    keep = (day >= lowest) & (day <= highest)
    values = np.pad(signal.values, margin, constant_values=np.nan)[keep]
    return replace(
        signal, slots=slots[keep], values=values, lines=np.pad(signal.lines, margin)[keep]
    )


def absent_runs(signal: Signal) -> tuple[Array, Array]:
    """Where each run of intervals without a row starts, and its length."""
    edges = np.flatnonzero(np.diff(signal.lines == 0, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


_FILL = f"or set {option('gaps', 'fill (from the neighbours) or zero')}."


def refuse_absent(signal: Signal) -> None:
    """An error if rows are missing."""
    starts, lengths = absent_runs(signal)
    if not starts.size:
        return
    start, length, clock = starts[0], lengths[0], signal.clock
    span = when(clock[start]) + (f" to {when(clock[start + length - 1])}" if length > 1 else "")
    message = f"{count(length, 'row')} missing {'after' if start else 'before'} this line: {span}"
    if len(starts) > 1:
        message += f" (and {lengths[1:].sum():,} more in {count(len(starts) - 1, 'other gap')})"
    cure = f"Add what is missing, {_FILL}"
    if start == 0 or starts[-1] + lengths[-1] == len(clock):
        cure = f"A series covers whole days. {cure} To drop a day, set first_day or last_day."
    line = signal.lines[start - 1] if start else signal.lines[min(length, len(clock) - 1)]
    raise refuse(message, cure, signal.file, line)


def refuse_blank(values: Array, lines: Array, file: str, name: str) -> None:
    """An error if cells have no value."""
    if (blank := np.isnan(values) & (lines > 0)).any():
        message = "The value is empty or NaN"
        raise refuse_rows(message, f"Put in a number, {_FILL}", file, lines[blank], name)


def filled(signal: Signal, how: str) -> Signal:
    """Fill every missing value, with zero or from its neighbours, and say so."""
    missing = np.isnan(signal.values)
    if not missing.any():
        return signal
    what = f"{count(missing.sum(), 'missing value')} of '{signal.name}'"
    what += f" (from {when(signal.clock[missing.argmax()])})"
    if how == "zero":
        return signal.noting(f"Counted {what} as 0.", np.nan_to_num(signal.values))
    if missing.mean() > 0.5:
        message = f"{missing.mean():.0%} of the intervals are missing, too many to fill"
        cure = f"Check the dates, or choose a period with {option('first_day')} and last_day."
        raise refuse(message, cure, signal.file, key=signal.name)
    note = f"Filled {what}: up to 2 hours by a straight line, longer gaps from the nearest week."
    return signal.noting(note, from_neighbours(signal.values, signal.timeline.step))


def from_neighbours(values: Array, step: int) -> Array:
    """Short gaps by a straight line; others from the same time of the nearest week, or day."""
    missing, position = np.isnan(values), np.arange(len(values))
    line = np.interp(position, position[~missing], values[~missing])
    run = np.cumsum(~missing)
    short = np.bincount(run, missing)[run] * step <= SHORT_GAP
    result = np.where(missing & short, line, values)
    for period in (7 * DAY // step, DAY // step):
        if not np.isnan(result).any():
            break
        table = np.pad(result, (0, -len(result) % period), constant_values=np.nan)
        table = table.reshape(-1, period)
        row, known = np.arange(len(table))[:, None], ~np.isnan(table)
        far = 3 * len(table)
        earlier = np.maximum.accumulate(np.where(known, row, -far))
        later = np.minimum.accumulate(np.where(known, row, far)[::-1])[::-1]
        nearest = np.where(row - earlier <= later - row, earlier, later).clip(0, len(table) - 1)
        result = np.take_along_axis(table, nearest, 0).ravel()[: len(result)]
    return np.where(np.isnan(result), line, result)
