"""Put a channel's readings on equal steps of real time: its clock, its intervals and its unit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...._types import Array
from ..channels import Channel, Stamps, is_energy
from ..clocks import DAY, HOUR, STEADY, UNIVERSAL, Clock, fixed
from ..faults import count, when
from ..options import option
from ..reading import Reading
from ..tables.names import ENERGY, KILO, POWER, words
from .intervals import finest, hosts_of, lengths_of
from .summer_time import Night, WallRows

MAX_YEARS = 50
MAX_INTERVALS = 6_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """A channel's readings, each in a ``slot``: that many ``step`` seconds after ``origin``.

    ``values`` are as the file has them. Times ``factor`` they are kW, if there is a ``unit``.
    """

    name: str
    reading: Reading
    clock: Clock
    origin: int
    step: int
    slot: Array
    values: Array
    factor: Array
    lines: Array
    unit: str | None
    cumulative: bool = False

    @cached_property
    def end(self) -> int:
        """The instant at which the last reading ends."""
        return self.origin + (int(self.slot.max()) + 1) * self.step

    def time(self, slot: int) -> str:
        """The start of a slot on the file's clock."""
        return when(self.clock.wall(np.array([self.origin + slot * self.step]))[0])


def place(channel: Channel, reading: Reading, load: bool = True) -> Timeline:
    """Work out when each reading starts and ends. A long one fills several slots."""
    options = reading.options
    stamps = channel.stamps
    values = channel.values()
    if not (known := ~np.isnan(values)).any():
        raise reading.refuse("The column holds no number", "Fill it in.", key=channel.name)
    seconds = (stamps.wall + 30) % 60 - 30
    stamps = replace(stamps, wall=stamps.wall - seconds)
    wall = stamps.wall
    if np.ptp(wall) > MAX_YEARS * 366 * DAY:
        row = np.abs(wall - np.median(wall)).argmax()
        message = f"With {when(wall[row])} the file spans more than the limit of {MAX_YEARS} years"
        raise reading.refuse(message, "Correct the date.", stamps.lines[row])
    readings = options.readings or channel.readings
    totals = load and readings == "cumulative"
    rows = np.arange(len(known))
    # Beside a finer series, one of longer intervals leaves the rows between its own empty.
    coarse = 24 <= known.sum() <= len(known) / 2 and np.gcd.reduce(np.diff(wall[known])) <= HOUR
    if totals or (coarse and np.gcd.reduce(np.diff(wall[known])) > np.gcd.reduce(np.diff(wall))):
        rows = rows[known]
        stamps = stamps.take(known)
    ends = not totals and _marks_ends(stamps, reading)
    if not (fine := finest(stamps, ends, reading)).all():
        stamps = stamps.take(fine)
        rows = rows[fine]
    clock, night = _real_time(stamps, values[rows], ends, load and not totals, reading)
    rows = rows[night.rows]
    stamps = stamps.take(night.rows)
    values = values[rows] * night.share
    length = lengths_of(night.real, stamps, ends, reading)
    step = int(np.gcd.reduce(pd.unique(length)))
    start = night.real - length * ends
    host = hosts_of(start, seconds[rows], step, ends)
    if (off := host < 0).any():
        time = when(stamps.wall[off][0])
        message = f"{time} is off the file's steps of {step // 60} minutes"
        raise reading.refuse(message, "Correct the time.", stamps.lines[off])
    unit = _unit(channel, length, totals, reading) if load else None
    energy = is_energy(stamps, unit)
    lines = stamps.lines
    if (extra := host != np.arange(len(host))).any():
        parts = extra & energy & (not totals)
        np.add.at(values, host[parts], np.nan_to_num(values[parts]))
        what = (
            f"{count(extra.sum(), 'row')} between the steps (from {reading.line(lines[extra][0])})"
        )
        reading.note(f"Added the energy of {what}." if parts.any() else f"Left out {what}.")
        start, length, values, energy, lines = (
            column[~extra] for column in (start, length, values, energy, lines)
        )
    if np.ptp(start) // step >= MAX_INTERVALS or length.sum() // step > 2 * MAX_INTERVALS:
        message = f"The file spans more than the limit of {MAX_INTERVALS:,} intervals"
        raise reading.refuse(message, "Check its first and last dates.")
    if totals:  # a total is read at an instant; a gap's energy is spread evenly over it
        instants, rows = np.unique(start, return_index=True)
        start = instants[:-1]
        length = np.diff(instants)
        values = np.diff(values[rows])
        lines = lines[rows[1:]]
        energy = np.ones(len(start), bool)
        reading.note("The readings are a running total; their differences are used.")
        if not len(start):
            raise reading.refuse("A running total needs two readings", "Export a longer time.")
    elif unit and not readings and _only_rises(values[start.argsort()], bool(energy.any())):
        cure = f"Set {option('readings', 'cumulative or interval')}: a running total, or not."
        raise reading.refuse("The values only ever rise", cure, key=channel.name)
    factor = KILO.get(unit, 1) * np.where(energy & load, HOUR / length, 1)
    origin = int(start.min())
    slot = (start - origin) // step
    parts = length // step
    if parts.max() > 1:
        within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        slot, values, factor, lines = (np.repeat(a, parts) for a in (slot, values, factor, lines))
        slot += within
    name = channel.name
    return Timeline(name, reading, clock, origin, step, slot, values, factor, lines, unit, totals)


def _marks_ends(stamps: Stamps, reading: Reading) -> bool:
    """Whether each time is the end of its interval."""
    if side := reading.options.stamps or stamps.side:
        if side == "end":
            reading.note("The file's times are the ends of intervals.")
        return side == "end"
    first, last = stamps.span
    if first % DAY == last % DAY == 0 < np.median(stamps.wall % DAY):
        reading.note(
            "The times run from midnight to midnight, and are read as the starts of intervals; if "
            f"they are not, set {option('stamps', 'end')}."
        )
    first_steps = np.diff(np.sort(pd.unique(stamps.wall))[:4]) if last % DAY == 0 else ()
    ends = bool(first % DAY in first_steps)
    if ends:
        ahead = stamps.clock.offset(stamps.wall) if stamps.clock else stamps.offset
        if ahead is not None and ahead[stamps.wall.argmin()] == first % DAY:
            message = "Its times may mark the ends of intervals, or start at midnight in UTC"
            raise reading.refuse(message, f"Set {option('stamps', 'end or start')}.")
        reading.note(
            f"The times run from {when(first)[11:]} to midnight, so they are read as the ends of "
            f"intervals; if they are not, set {option('stamps', 'start')}."
        )
    return ends


def _real_time(
    stamps: Stamps, values: Array, ends: bool, summed: bool, reading: Reading
) -> tuple[Clock, Night]:
    """The file's clock, by its offsets, its words, the options or its nights; and its rows."""
    wall = stamps.wall
    rows = np.arange(len(values))
    if len(wall) < 2 or np.median(np.diff(np.sort(wall))) >= DAY:
        return STEADY, Night(rows, wall, np.ones(len(rows)))
    if stamps.offset is not None:
        real = wall - stamps.offset
        clock = stamps.clock or UNIVERSAL
        if stamps.offset.any() and (clock.offset(real) != stamps.offset).any():
            table = np.array([real, stamps.offset])[:, real.argsort()]
            clock = Clock(table=table[:, np.diff(table[1], prepend=np.inf) != 0])
        return replace(clock, unsure=False), Night(rows, real, np.ones(len(rows)))
    walls = WallRows(wall, values, ends, summed)
    site = reading.site
    clock = reading.own_clock or stamps.clock or site or STEADY
    # CST is also China's time: far from the site, such a name may mean another zone.
    far = clock.unsure and site and abs(site.standard - clock.standard) > 4 * HOUR
    given = reading.own_clock or clock is site
    if not given and not np.ptp(clock.changes(wall)[1]) and (rule := walls.rule()):
        clock = site or rule
    night = walls.on(clock)
    if clock.unsure and night.evidence < 0:
        clock = Clock(fixed(clock.standard))
        night = walls.on(clock)
    if night.impossible is not None:
        message = f"{when(wall[night.impossible[0]])} does not occur in {clock.zone}"
        cure = f"If it keeps standard time, set {option('file_timezone', fixed(clock.standard))}."
        raise reading.refuse(message, cure, stamps.lines[night.impossible])
    if (night.share < 1).any():
        reading.note("Where the clocks go back, one hour holds the energy of two: it is halved.")
    unsure = clock.unsure and not night.evidence and (clock.offset(wall) != clock.standard).any()
    return replace(clock, unsure=bool(unsure or far)) if clock.unsure or far else clock, night


def _unit(channel: Channel, length: Array, totals: bool, reading: Reading) -> str:
    """The unit of a load. In hourly rows kW and kWh agree; otherwise the file has to tell."""
    unit = reading.options.unit or channel.unit or None
    name = words(channel.name)
    if unit is not None and unit not in KILO:
        cure = f"Convert it. If it is electricity or heat, set {option('unit', 'kWh or kW')}."
        raise reading.refuse(f"The unit '{unit}' is not kW or kWh", cure, key=channel.name)
    if unit or (not totals and not ENERGY.search(name) and (POWER.search(name) or channel.plain)):
        return unit or "kW"
    if totals or (length == HOUR).all():
        reading.note(f"The file names no unit for '{channel.name}', which is read as kWh.")
        return "kWh"
    raise reading.refuse(
        f"The file names no unit, and in steps of {length.min() // 60} minutes kW and kWh differ",
        f"Set {option('unit', 'kWh or kW')}: the energy of each interval, or its mean power.",
        key=channel.name,
    )


def _only_rises(values: Array, energy: bool) -> bool:
    """Whether values look like a running total: they hardly ever fall, and rise often or little."""
    values = values[~np.isnan(values)]
    rises = np.diff(values)
    if rises.size < 3 or (rises < 0).sum() > rises.size // 500 or (rises > 0).sum() < 3:
        return False
    often = rises.size >= 24 and (rises > 0).mean() > 0.3
    slight = energy and rises.max() < values.min() / 100
    return bool(slight or (often and (energy or np.ptp(rises) > 1e-6 * rises.max())))
