"""The site's one clock, and where each of its days and steps lies in a file."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...._types import Array
from ..clocks import DAY, HOUR, WEEK, Clock, fixed
from ..faults import when
from ..options import option
from .timeline import Timeline

REACH = 7
"""A day is taken from another year only within this many days of its date."""
YEAR = 365 * DAY


def site_clock(lead: Timeline, others: Sequence[Timeline] = ()) -> Clock:
    """The clock of the leading series; if that tells no zone, the one that another series tells."""
    own = lead.clock
    if lead.reading.site or (own.absolute and own.kind == "civil"):
        return lead.reading.site or own
    told = [other.reading.site for other in others if other.reading.site]
    if not own.absolute and any(other.clock.kind == "utc" for other in others):
        civil = [o for o in others if o.clock.absolute and o.clock.kind == "civil"]
        told += [o.clock for o in civil if o.clock.table is None or _covers(o, lead)]
    changing = len(_offsets(own, lead)) > 1
    return next((c for c in told if len(_offsets(c, lead)) > 1 or not changing), own)


def _covers(series: Timeline, lead: Timeline) -> bool:
    return series.origin - DAY < lead.origin and lead.end < series.end + DAY


def _offsets(clock: Clock, series: Timeline) -> set[int]:
    """The offsets that a clock has while a series lasts."""
    return set(clock.offset(np.arange(series.origin, series.end, DAY)).tolist())


def shown_on(series: Timeline, site: Clock) -> Clock:
    """The clock that turns a series' real time into the site's time of day."""
    own = series.clock
    refuse = series.reading.refuse
    if site is own:
        return own
    if not (own.absolute and site.absolute):
        if "utc" in (own.kind, site.kind):
            whose = "Its" if own.kind == "utc" else "The leading load's"
            cure = f"Set {option('timezone')} to the site's, such as Europe/Berlin or UTC-07:00."
            raise refuse(f"{whose} times are in UTC, and the site's clock is not known", cure)
        return own
    if own.unsure:
        zones = dict.fromkeys(map(str, (own.zone, fixed(own.standard), site.zone)))
        message = "The name of its zone may stand for more than one clock"
        raise refuse(message, f"Set {option('file_timezone', ' or '.join(zones))}.")
    return site


def on_the_steps(series: Timeline, site: Clock) -> Timeline:
    """Shift samples, such as one at 10:30 each hour, to the start of the steps they lie in."""
    step = min(series.step, HOUR)
    late, off = ((series.origin + clock.standard) % step for clock in (series.clock, site))
    if series.unit or not (late and (off or shown_on(series, site) is series.clock)):
        return series
    series.reading.note(f"A time such as {series.time(0)} stands for the step that it lies in.")
    return replace(series, origin=series.origin - late)


def days_of(series: Timeline, *clocks: Clock) -> Array:
    """The days since 1970 that a series touches on any of these clocks, of those to be used."""
    ends = np.array([clock.wall(np.array([series.origin, series.end - 1])) for clock in clocks])
    options = series.reading.options
    days = np.arange(ends.min() // DAY, ends.max() // DAY + 1)
    dates = days.astype("M8[D]")
    keep = (dates >= (options.first_day or dates[0])) & (dates <= (options.last_day or dates[-1]))
    if not keep.any():
        message = f"It runs from {when(ends.min())} to {when(ends.max())}, outside the days set"
        raise series.reading.refuse(message, f"Change {option('first_day')} or last_day.")
    return days[keep]


def study_days(lead: Timeline, site: Clock) -> Array:
    """The days of the leading series. A year that starts within a day keeps its length."""
    days = days_of(lead, shown_on(lead, site))
    span = lead.end - lead.origin
    if span in (YEAR, YEAR + DAY) and len(days) > span // DAY:
        return days[1:] if days_of(lead, lead.clock)[0] > days[0] else days[:-1]
    return days


def real_times(
    series: Timeline, site: Clock, wall: Array, again: Array | bool, shift: Array | int = 0
) -> Array:
    """The series' real time for times on the site's clock, ``shift`` seconds later."""
    own = series.clock
    converted = shown_on(series, site) is not own
    offsets = _offsets(own, series) if own.absolute else set()
    # Weekdays of another year keep their time of day, though its clocks changed on other dates.
    weekly = np.any(shift) and not np.any(shift % WEEK) and offsets == set(site.offset(wall[::24]))
    if own.kind == "civil" and (weekly or not (converted or offsets == {own.standard})):
        return own.instants(wall + shift, again)
    real = site.instants(wall, again) + shift
    return real if converted else real + site.standard - own.standard


def slots_at(series: Timeline, real: Array, step: int) -> Array:
    """For each interval of ``step`` seconds from a real time, a row of the slots that fill it."""
    since = real - series.origin
    fine = np.gcd.reduce(np.r_[since, step, series.step])
    return (since[:, None] + np.arange(0, step, fine)) // series.step


def index_of(days: Array, steps: int) -> pd.DatetimeIndex:
    """The start of every step of these days."""
    return starts((days[:, None] * DAY + np.arange(steps) * (DAY // steps)).ravel())


def starts(wall: Array) -> pd.DatetimeIndex:
    """Clock times as an index."""
    return pd.DatetimeIndex(wall.astype("M8[s]").astype("M8[ns]"), name="start")


def _season(days: Array) -> Array:
    """The day of the year, from 0, with 29 February counted as the 28th."""
    dates = pd.DatetimeIndex(days.astype("M8[D]").astype("M8[s]"))
    number = dates.day_of_year.to_numpy() - 1
    return number - (dates.is_leap_year & (number >= 59))


def source_days(series: Timeline, site: Clock, days: Array, by_weekday: bool) -> Array:
    """For each of the study's days, that day of the series, or its like in another year."""
    own = days_of(series, series.clock, shown_on(series, site))
    source = days.copy()
    # Days just beyond a series of less than a year are gaps, not days of another year.
    near = REACH if series.end - series.origin < YEAR else 0
    outside = (days < own[0] - near) | (days > own[-1] + near)
    if not outside.any():
        return source
    own = days_of(series, series.clock)
    later = days[outside, None]
    apart = np.abs((_season(own) - _season(days[outside])[:, None] + 182) % 365 - 182)
    apart = apart + 1e-6 * np.abs(own - later) + 1000 * (by_weekday & ((own - later) % 7 != 0))
    if (far := apart.min(axis=1) > REACH + 0.5).any():
        first, last, day = (when(d * DAY)[:10] for d in (own[0], own[-1], days[outside][far][0]))
        message = f"It runs from {first} to {last}: it has no day of any year for the study's {day}"
        raise series.reading.refuse(message, "Give files of the same seasons.", key=series.name)
    source[outside] = own[apart.argmin(axis=1)]
    return source


def on_days(
    series: Timeline,
    site: Clock,
    days: Array,
    source: Array,
    steps: int,
    means: Callable[[Array], Array],
) -> Array:
    """A series by day and step of the site's clock, on which every day has 24 hours.

    ``source`` are the series' days that stand for ``days``, and ``means`` gives the mean of each
    row of slots. A load's repeated autumn hour moves into the skipped spring hour, which keeps
    its energy and its peak. Where a change has no partner, its day is scaled to keep its energy.
    """
    step = int(np.gcd(DAY // steps, HOUR))
    is_load = series.unit is not None
    wall = (days[:, None] * DAY + np.arange(0, DAY, step)).ravel()
    shift = np.repeat((source - days) * DAY, DAY // step)
    old, new = (real_times(series, site, wall, again, shift) for again in (False, True))
    skipped = new < old
    twice = (new > old) & is_load
    real = np.r_[old, new[twice]]
    span = series.end - series.origin
    if span >= YEAR and span % DAY == 0:  # what a year lacks at one end, its other end has
        year = span if span <= YEAR + DAY else YEAR
        real += year * ((real < series.origin).astype(int) - (real + step > series.end))
    values, repeated = np.split(means(slots_at(series, real, step)), [len(wall)])
    if is_load and (changed := skipped | twice).any():
        dates = ", ".join(when(day * DAY)[:10] for day in np.unique(wall[changed] // DAY))
        if skipped.sum() == twice.sum():
            values[skipped] = repeated
            how = "A load's repeated hour fills the skipped one"
        else:
            day = np.arange(len(wall)) // (DAY // step)
            energy = np.bincount(np.r_[day, day[twice]], np.r_[values * ~skipped, repeated])
            held = np.bincount(day, values)
            how = "The loads of such a day are scaled"
            values = values * np.divide(energy, held, np.ones(len(days)), where=held != 0)[day]
        series.reading.note(f"The clocks change on {dates}. {how}: energy is kept.")
    return values.reshape(len(days), steps, -1).mean(axis=2)
