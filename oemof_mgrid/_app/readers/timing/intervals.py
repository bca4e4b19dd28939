"""How long each reading lasts, and what becomes of rows that do not fit the file's steps."""

import numpy as np
import pandas as pd

from ...._types import Array
from ..channels import Stamps
from ..clocks import DAY, HOUR
from ..faults import count
from ..options import option
from ..reading import Reading


def finest(stamps: Stamps, ends: bool, reading: Reading) -> Array:
    """Mark the rows to keep: all but those whose interval the shortest ones cover as well."""
    length = stamps.length
    if length is None or not np.ptp(length):
        return np.ones(len(stamps.wall), bool)
    start = stamps.wall - length * ends - (0 if stamps.offset is None else stamps.offset)
    covered = np.zeros(len(start), bool)
    for size in np.unique(length)[:-1]:
        short = np.unique(start[length == size])
        within = short.searchsorted(start + length) - short.searchsorted(start)
        covered |= (length > size) & (within * size >= length)
    if covered.any():
        reading.note(f"Left out {count(covered.sum(), 'row')} that shorter intervals give as well.")
    return ~covered


def lengths_of(real: Array, stamps: Stamps, ends: bool, reading: Reading) -> Array:
    """The length of each row's interval in seconds.

    Six hours of rows at another distance count as a change of interval, and not as gaps.
    """
    distinct = np.sort(real)
    distinct = distinct[np.diff(distinct, prepend=distinct[0] - 1) > 0]
    apart = np.diff(distinct)
    minutes = reading.options.interval_minutes
    if stamps.length is not None:
        length = stamps.length
    elif apart.size:
        sizes, counts = np.unique(apart, return_counts=True)
        usual = sizes[counts.argmax()]
        length = np.full(len(real), usual)
        runs = np.diff(np.flatnonzero(np.diff(apart, prepend=0, append=0)))
        run = np.repeat(runs, runs)
        kept = (run >= 6) & ((apart <= usual) | ((apart <= HOUR) & (run * apart >= 6 * HOUR)))
        if (apart[kept] != usual).any():
            known = pd.Series(np.where(kept, apart, np.nan))
            apart = np.fmin(known.ffill(), known.bfill()).to_numpy(np.int64)
            length = np.pad(apart, (1, 0) if ends else (0, 1), "edge")[distinct.searchsorted(real)]
    elif minutes:
        length = np.full(len(real), minutes * 60)
    else:
        message = "All rows have the same time, so the interval is unknown"
        raise reading.refuse(message, "Give each row its date and time of day.", stamps.lines[0])
    if minutes not in (None, length.min() / 60):
        message = f"The file's own times are {length.min() / 60:g} minutes apart"
        raise reading.refuse(message, f"Remove {option('interval_minutes')}.")
    if (odd := (length % 60 > 0) | (DAY % length > 0)).any():
        message = f"Rows are {length[odd][0] / 60:,g} minutes apart, which does not divide a day"
        raise reading.refuse(message, "Export readings of 5 to 60 minutes.", stamps.lines[odd][0])
    if np.ptp(length):
        found = " and ".join(map(str, np.unique(length) // 60))
        reading.note(f"It has intervals of {found} minutes; a longer one keeps its mean.")
    return length


def hosts_of(start: Array, seconds: Array, step: int, ends: bool) -> Array:
    """For each row the row of the step that it lies in, which is itself unless it is off the steps.

    It is -1 where that step has no row. ``seconds`` were rounded off the times, so that of two
    rows in one minute the nearer is on the step.
    """
    phases = start % step
    phase = np.bincount(phases).argmax()
    off = phases != phase
    if seconds.any():
        distance = pd.Series(np.abs(2 * seconds - 0.5))
        off |= (distance > distance.groupby(start).transform("min")).to_numpy()
    host = np.arange(len(start))
    if off.any():
        exact = start[off] + seconds[off]
        within = exact + (phase - exact) % step if ends else exact - (exact - phase) % step
        regular = pd.Series(host[~off], start[~off]).groupby(level=0).first()
        host[off] = regular.reindex(within, fill_value=-1) if off.mean() < 0.25 else -1
    return host
