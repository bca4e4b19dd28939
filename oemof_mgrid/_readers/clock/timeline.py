"""Put readings in order on a true time axis: interval, start or end, and clock changes."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from ..._types import Array
from ..faults import refuse, refuse_rows, when
from ..formats.channels import Stamps
from ..options import ReadOptions, option, zone_of
from ..tables.dates import DAY

MAX_YEARS = 50
MAX_INTERVALS = 6_000_000

# One zone for each rule of clock changes, tried where times without an offset skip or repeat.
_RULES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "America/Mexico_City"),
    *("America/Sao_Paulo", "Asia/Jerusalem", "Africa/Cairo", "Asia/Beirut", "America/Havana"),
)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where each row of a file lies, all in seconds.

    ``slot`` counts steps of real time from ``origin``. ``shifts`` has two rows: the instants
    from which an offset holds, and the offsets that turn real time into the local clock.
    Real time is UTC if ``absolute``, and otherwise a clock that never changes.
    """

    step: int
    origin: int
    slot: Array
    shifts: Array
    absolute: bool
    side: str
    notes: list[str]

    def offset(self, instants: Array) -> Array:
        """How far the local clock is ahead at these instants."""
        return _offset_at(self.shifts, instants)

    def clock(self, slots: Array) -> Array:
        """The local clock at the start of these slots."""
        instants = self.origin + slots * self.step
        return instants + self.offset(instants)


def _offset_at(shifts: Array, instants: Array) -> Array:
    return shifts[1][(np.searchsorted(shifts[0], instants, "right") - 1).clip(0)]


def _changes(instants: Array, offsets: Array) -> Array:
    rows = np.flatnonzero(np.diff(offsets, prepend=offsets[0] - 1))
    return np.array([instants[rows], offsets[rows]])


@lru_cache(maxsize=64)
def zone_shifts(zone: tzinfo, first_day: int, last_day: int) -> Array:
    """The offsets of a zone around these days since 1970, as in ``Timeline.shifts``."""
    instants = np.arange((first_day - 2) * DAY, (last_day + 3) * DAY, 1800)
    local = pd.DatetimeIndex(instants.astype("M8[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return _changes(instants, local.to_numpy().astype("M8[s]").astype(np.int64) - instants)


def place(stamps: Stamps, options: ReadOptions, file: str) -> Timeline:
    """Work out the interval of a file's rows and the real time at which each starts."""
    wall, lines, notes = (stamps.wall + 30) // 60 * 60, stamps.lines, []
    if np.ptp(wall) > MAX_YEARS * 366 * DAY:
        row = np.abs(wall - np.median(wall)).argmax()
        message = f"With {when(wall[row])} the file spans more than the limit of {MAX_YEARS} years"
        raise refuse(message, "Correct the date.", file, lines[row])
    real = wall if stamps.offset is None else wall - stamps.offset
    step = _step(real, stamps, options, file)
    side = options.stamps or stamps.side
    if side is None:
        ends = wall.min() % DAY == step % DAY and wall.max() % DAY == 0 and step < DAY
        side = "end" if ends else "start"
        if ends:
            notes.append(
                f"The times run from {when(wall.min())[11:]} to midnight, so they are read as "
                f"the ends of intervals; if they are not, set {option('stamps', 'start')}."
            )
    back = step * (side == "end")
    days = int(wall.min() // DAY), int(wall.max() // DAY)
    zone = zone_of(options.timezone) if options.timezone else None
    if stamps.offset is not None:
        real, order = real - back, np.argsort(real, kind="stable")
        shifts = (
            zone_shifts(zone, *days) if zone else _changes(real[order] + back, stamps.offset[order])
        )
        if not zone and not stamps.offset.any():
            notes.append(
                "The times are in UTC and are taken as the site's clock; if its clock differs, "
                f"set {option('timezone')}."
            )
    else:
        real, shifts = _from_clock(wall, back, step, zone, days, lines, file)
    phase = real % step
    usual = np.bincount(phase // 60).argmax() * 60
    if (off := np.flatnonzero(phase != usual)).size:
        message = f"{when(wall[off[0]])} is off the file's steps of {step // 60} minutes"
        cure = "Correct the time; if the interval changes, split the file there."
        raise refuse_rows(message, cure, file, lines[off])
    slot = (real - real.min()) // step
    if slot.max() >= MAX_INTERVALS:
        message = f"The file spans more than the limit of {MAX_INTERVALS:,} intervals"
        raise refuse(message, "Check its first and last dates.", file)
    absolute = stamps.offset is not None or zone is not None
    return Timeline(step, int(real.min()), slot, shifts, absolute, side, notes)


def _step(real: Array, stamps: Stamps, options: ReadOptions, file: str) -> int:
    """The usual distance between rows. A long run at another distance is no run of gaps."""
    distinct, rows = np.unique(real, return_index=True)
    apart = np.diff(distinct)
    if stamps.length is not None:
        step = int(np.gcd.reduce(stamps.length))
    elif options.interval_minutes and not apart.size:
        step = options.interval_minutes * 60
    elif apart.size:
        sizes, counts = np.unique(apart, return_counts=True)
        step = int(sizes[counts.argmax()])
        edges = np.flatnonzero(np.diff(apart, prepend=0, append=0))
        long = edges[:-1][(np.diff(edges) >= 6) & (apart[edges[:-1]] < DAY)]
        if (changed := long[apart[long] != step]).size:
            message = (
                f"The interval is {apart[changed[0]] // 60} minutes from here, and "
                f"{step // 60} minutes elsewhere"
            )
            cure = "Split the file where the interval changes, or export it with one interval."
            raise refuse(message, cure, file, stamps.lines[rows[changed[0]]])
    else:
        message = "All rows have the same time, so the interval is unknown"
        raise refuse(message, "Give each row its date and time of day.", file, stamps.lines[0])
    if options.interval_minutes not in (None, step / 60):
        message = f"The file's own times are {step / 60:g} minutes apart"
        raise refuse(message, f"Remove {option('interval_minutes')}.", file)
    if step < 60 or step % 60 or DAY % step:
        message = f"The rows are {step / 60:,g} minutes apart, which does not divide a day"
        raise refuse(message, "Export readings of 5 to 60 minutes.", file, stamps.lines[0])
    return step


def _from_clock(
    wall: Array,
    back: int,
    step: int,
    zone: tzinfo | None,
    days: tuple[int, int],
    lines: Array,
    file: str,
) -> tuple[Array, Array]:
    """Real starts for clock times. A skipped or repeated hour must be a true clock change."""
    steady = wall - back, np.zeros((2, 1), np.int64)
    if zone is None and ((np.diff(np.sort(wall)) == step).all() or step > 3600):
        return steady
    falling = slice(None, None, -1 if (np.diff(wall) < 0).mean() > 0.5 else 1)
    again = pd.Index(wall[falling]).duplicated()[falling]
    best, most = steady, _irregular(steady[0], step) if zone is None else np.inf
    impossible = np.zeros(len(wall), bool)
    for candidate in [zone] if zone else map(zone_of, _RULES):
        shifts = zone_shifts(candidate, *days)
        if shifts.shape[1] == 1 and zone is None:
            continue
        # The end of the last interval before a change is written on the old clock or the new.
        for early in {back, 0}:
            real, impossible = _to_real(wall - early, again, shifts)
            real -= back - early
            if not impossible.any() and (score := _irregular(real, step)) < most:
                best, most = (real, shifts), score
    if most == np.inf:
        message = f"{when(wall[impossible][0])} does not occur in {zone}: the clocks skip it"
        cure = f"If the file keeps standard time all year, set {option('timezone', 'UTC+hh:mm')}."
        raise refuse_rows(message, cure, file, lines[impossible])
    return best


def _irregular(real: Array, step: int) -> float:
    """Intervals that are missing or repeated. A repeat weighs more: no rule should leave one."""
    apart = np.diff(np.sort(real))
    return float((apart[apart > 0] // step - 1).sum() + 2 * (apart == 0).sum())


def _to_real(wall: Array, again: Array, shifts: Array) -> tuple[Array, Array]:
    """Real time for each clock time, and which of them the clocks skip."""
    before, after = _offset_at(shifts, wall - DAY), _offset_at(shifts, wall + DAY)
    early, late = wall - before, wall - after
    fits_early, fits_late = _offset_at(shifts, early) == before, _offset_at(shifts, late) == after
    return np.where(fits_early & ~(again & fits_late), early, late), ~(fits_early | fits_late)
