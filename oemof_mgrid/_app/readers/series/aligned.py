"""The series of a study, from any number of files, on one time axis."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...._calendar import Calendar
from ...._errors import CAUTION, Fault
from ...._types import Array
from ..clocks import DAY, STEADY, Clock
from ..faults import collecting, raise_all, refuse, when
from ..options import option
from ..sources import HeatFromGas, Role, SeriesFile, SeriesSource, StandardLoad, WeatherFile
from ..timing import site as on_site
from ..timing.timeline import Timeline, place
from ..weather.heat import heat_kwh, heat_load
from ..weather.solar import mean_days
from .offers import FileOffer, WeatherOffer
from .standard import ProfileYear, electric_profile, heat_profile

Offer = FileOffer | WeatherOffer
_REPAIRS = ("gaps", "duplicates", "negatives")


@dataclass(frozen=True, eq=False)
class StudySeries:
    """What :func:`read_series` found.

    Attributes
    ----------
    table
        The wanted series that are on offer; loads in kW. Timestamped series are on a regular,
        naive index of interval starts that covers whole days.
    available
        Every name on offer.
    days
        For design days, the arguments of ``Calendar.weighted_days`` other than ``series``.
    files
        The files that were read.
    notes
        What was understood, filled or aligned.
    in_utc
        The leading file, if its times are in UTC and nothing tells the site's clock.
    origins
        For each column of ``table``: its ``name`` and ``role``, its ``file``, the ``column`` and
        ``unit`` there, the ``zone`` of the file's times, and the ``clock`` that it is now on.
    """

    table: pd.DataFrame
    available: list[str]
    days: dict[str, Any] | None
    files: list[Path]
    notes: list[str]
    in_utc: str | None
    origins: pd.DataFrame

    def as_tables(self) -> dict[str, pd.DataFrame]:
        """What was read, as tables of a result. ``hours`` is the time that a step stands for."""
        if self.origins.empty:
            return {}
        index = self.table.index
        if self.days is None:
            dates, day = np.unique(index.to_numpy("M8[D]"), return_inverse=True)
            steps = {"date": dates.astype(str).astype(object)[day]}
            steps["hour"] = index.hour + index.minute / 60
            steps["hours"] = (index[1] - index[0]) / pd.Timedelta(hours=1)
        else:
            days = Calendar.weighted_days(**self.days)
            steps = {key: getattr(days, key) for key in ("day", "month", "day_type", "hour")}
            steps["hours"] = days.weighted_hours
        values = self.table[list(self.origins["name"])].reset_index(drop=True)
        return {
            "read/origins": self.origins,
            "read/steps": pd.DataFrame(steps),
            "read/values": values,
        }


def read_series(
    sources: Sequence[SeriesSource],
    folder: Path,
    wanted: Mapping[str, Role],
    currency: str | None = None,
) -> StudySeries:
    """Read the wanted series, and raise all that is wrong with them in one ``InputError``.

    The first file that gives a load sets the days; the shortest interval of any sets the step.
    Without such a file, a standard load profile may bring its own year.
    """
    faults: list[Fault] = []
    offers: list[Offer] = []
    for source in sources:
        with collecting(faults):
            if isinstance(source, SeriesFile):
                offers.append(FileOffer(source, folder, currency))
            elif isinstance(source, WeatherFile):
                offers.append(WeatherOffer(source, folder))
    offers = _joined(offers, folder)
    totals = [source for source in sources if isinstance(source, HeatFromGas | StandardLoad)]
    made = {source.name: source for source in totals if source.name in wanted}
    roles: dict[str, Role] = {s.temperature: "temperature" for s in made.values() if _is_heat(s)}
    roles |= {name: role for name, role in wanted.items() if name not in made}
    if len(made) < sum(source.name in wanted for source in totals):
        faults.append(Fault("Two loads from bills have one name", "Rename one.", key="series"))
    found: dict[str, tuple[Offer, Timeline]] = {}
    for name, role in roles.items():
        with collecting(faults):
            if offer := _offer_of(name, offers):
                found[name] = offer, offer.timeline(name, role)
    raise_all(faults)

    profiles = [source for source in totals if isinstance(source, StandardLoad)]
    axis = _own_year(profiles, found, roles, offers)
    table, days, site, leader = _aligned(found, roles, offers, axis)
    notes = [f"{offer.reading.file}: {note}" for offer in offers for note in offer.notes()]
    for name, source in made.items():
        with collecting(faults):
            table[name] = _from_bills(source, table, days)
            notes += _said_of(source, table[name], leads=axis is not None)
    raise_all(faults)
    table = table[[name for name in wanted if name in table]]
    names = [*table, *(name for offer in offers for name in offer.names), *(s.name for s in totals)]
    paths = list(dict.fromkeys(folder / file for offer in offers for file in offer.reading.files))
    in_utc = leader if site.kind == "utc" else None
    origins = pd.DataFrame(
        [(name, wanted[name], *_origin(found.get(name)), str(site)) for name in table],
        columns=["name", "role", "file", "column", "unit", "zone", "clock"],
    )
    return StudySeries(table, list(dict.fromkeys(names)), days, paths, notes, in_utc, origins)


def _origin(found: tuple[Offer, Timeline] | None) -> tuple[str | None, ...]:
    """A series' file, column, unit and zone. A load from bills has none."""
    if found is None:
        return None, None, None, None
    offer, series = found
    return ", ".join(offer.reading.files), series.name, series.unit, str(series.clock)


def _joined(offers: Sequence[Offer], folder: Path) -> list[Offer]:
    """Join the files that have the same columns and options at other times into one offer."""
    groups: dict[object, list[Any]] = {}
    for offer in offers:
        like = offer.source.model_dump_json(exclude={"file", *_REPAIRS}), *offer.names
        groups.setdefault(offer if offer.days else like, []).append(offer)
    for group in (g for g in groups.values() if len(g) > 1 and isinstance(g[0], FileOffer)):
        files = [file for offer in group for file in offer.reading.files]
        repairs = {key: x for o in group for key, x in o.source if key in _REPAIRS and x}
        whole = FileOffer(
            group[0].source.model_copy(update=repairs | {"file": files}), folder, group[0].currency
        )
        times = whole.recording.channels[0].stamps.wall
        group[:] = [whole] if len(pd.unique(times)) > 0.9 * len(times) else group
    return [offer for group in groups.values() for offer in group]


def _offer_of(name: str, offers: Sequence[Offer]) -> Offer | None:
    """The file that a name means. A name that the study gave wins over a column's own."""
    best = max((offer.rank(name) for offer in offers), default=0)
    holders = [offer for offer in offers if best and offer.rank(name) == best]
    if len(holders) > 1:
        one, other = (offer.reading.file for offer in holders[:2])
        cure = f"Under the one that is meant, write columns: {{{name}: {name}}}, or rename one. "
        cure += f"If they are parts of one series, write file: [{one}, {other}]."
        raise refuse(f"'{name}' is offered by both {one} and {other}", cure, None, key="series")
    return holders[0] if holders else None


def _is_heat(source: HeatFromGas | StandardLoad) -> bool:
    return isinstance(source, HeatFromGas) or source.use == "heat"


def _own_year(
    profiles: Sequence[StandardLoad],
    found: Mapping[str, tuple[Offer, Timeline]],
    roles: Mapping[str, Role],
    offers: Sequence[Offer],
) -> ProfileYear | None:
    """The year of the standard profiles, if that is to set the study's days.

    It does not where a file gives a load, or where a file gives the days and no profile names a
    year.
    """
    files = {name for name, (offer, _) in found.items() if isinstance(offer, FileOffer)}
    dated = files or any(offer.days for offer in offers)
    if not profiles or any(roles[name] == "load" for name in files):
        return None
    return ProfileYear(profiles) if not dated or any(each.year for each in profiles) else None


def _from_bills(
    source: HeatFromGas | StandardLoad, table: pd.DataFrame, days: dict[str, Any] | None
) -> Array:
    """The kW in each step of a load that is made from the totals on bills."""
    if days is not None:
        message = "A load from the totals on bills needs timestamped series, not design days"
        raise refuse(message, "Give the load as a column of the days.", None, key=source.name)
    if isinstance(source, StandardLoad) and source.use == "electricity":
        return electric_profile(source, table.index) if len(table) > 1 else np.zeros(len(table))
    if source.temperature not in table:
        message = f"Heat from the totals on bills needs a series '{source.temperature}'"
        cure = "Add a weather file to the series, such as {weather: site.epw}."
        raise refuse(message, cure, None, key=source.name)
    if isinstance(source, StandardLoad):
        return heat_profile(source, table[source.temperature], source.name)
    return heat_load(source, table[source.temperature], source.name)


def _said_of(source: HeatFromGas | StandardLoad, kw: pd.Series, leads: bool) -> Iterator[str]:
    """The notes on a load that is made from bills."""
    name = source.name
    peak = f"peak {kw.max():,.1f} kW"
    if isinstance(source, HeatFromGas):
        yield (
            f"'{name}' is {heat_kwh(source).sum():,.0f} kWh of heat from the gas bills, shaped "
            f"by the BDEW profile '{source.building}': {peak}."
        )
        return
    yield (
        f"{CAUTION}'{name}' is no measurement, but the BDEW profile '{source.profile}' for "
        f"{np.sum(source.kwh):,.0f} kWh of {source.use} a year: {peak}. A real load has higher "
        "peaks, so demand charges and the sizes that follow the peak are rough."
    )
    if not leads and (source.year or source.interval_minutes):
        yield f"'{name}' takes the days and the steps of the study's files, not its own."


def _aligned(
    found: Mapping[str, tuple[Offer, Timeline]],
    roles: Mapping[str, Role],
    offers: Sequence[Offer],
    axis: ProfileYear | None,
) -> tuple[pd.DataFrame, dict[str, Any] | None, Clock, str]:
    """Put all series on the days of ``axis``, or else of the leading file.

    Returns their table, that file's design days, the site's clock, and the file's name.
    """

    def precedence(name: str) -> tuple[bool, bool, int]:
        offer = found[name][0]
        return isinstance(offer, WeatherOffer), roles[name] != "load", offers.index(offer)

    leader: Offer | ProfileYear
    if axis is not None:
        leader = axis
        lead = axis.timeline
    elif found:
        leader, lead = found[min(found, key=precedence)]
    elif first := next((offer for offer in offers if isinstance(offer, FileOffer)), None):
        channel = first.recording.channels[0]  # a study without series still needs a time axis
        channel = replace(channel, values=partial(np.ones, len(channel.stamps.wall)))
        leader = first
        lead = place(channel, first.reading, load=False)
    else:
        return pd.DataFrame(), None, STEADY, ""
    timelines = [lead, *(timeline for _, timeline in found.values())]
    site = on_site.site_clock(lead, timelines)
    lead = on_site.on_the_steps(lead, site)
    days = on_site.study_days(lead, site)
    steps = DAY // (lead.step if leader.days else int(np.gcd.reduce([t.step for t in timelines])))
    columns: dict[str, Array] = {}
    faults: list[Fault] = []
    for name, (offer, timeline) in found.items():
        with collecting(faults):
            if leader.days and isinstance(offer, WeatherOffer):
                offer.reading.note("Each design day takes the mean day of its month.")
                columns[name] = mean_days(timeline, leader.days["months"], steps).ravel()
                continue
            _check_form(offer, leader)
            timeline = on_site.on_the_steps(timeline, site)
            source = _source(timeline, lead, site, days, roles[name])
            cure = _whole_days(lead, site, days) if offer is leader else ""
            means = partial(offer.means, name, roles[name], timeline, cure)
            columns[name] = on_site.on_days(timeline, site, days, source, steps, means).ravel()
            if timeline.step * steps != DAY:
                own = timeline.step / 60
                common = 1440 / steps
                offer.reading.note(f"Its steps of {own:g} minutes become steps of {common:g}.")
    raise_all(faults)
    index = range(len(days) * steps) if leader.days else on_site.index_of(days, steps)
    return pd.DataFrame(columns, index), leader.days, site, lead.reading.file


def _whole_days(lead: Timeline, site: Clock, days: Array) -> str:
    """The cure for a leading series that starts or ends within a day."""
    start, end = on_site.shown_on(lead, site).wall(np.array([lead.origin, lead.end]))
    cut = {"first_day": days[0] + 1} if start > days[0] * DAY else {}
    cut |= {"last_day": days[-1] - 1} if end < (days[-1] + 1) * DAY else {}
    settings = " and ".join(option(key, when(day * DAY)[:10]) for key, day in cut.items())
    return f" To keep only whole days, set {settings}." if cut and len(days) > len(cut) else ""


def _source(series: Timeline, lead: Timeline, site: Clock, days: Array, role: Role) -> Array:
    """The series' days that stand for the study's, with notes on how they are matched."""
    reading = series.reading
    by_weekday = role in ("load", "price", "factor")
    source = on_site.source_days(series, site, days, by_weekday)
    if (source != days).any():
        first, last = (when(day * DAY)[:10] for day in days[[0, -1]])
        how = "the same weekday nearest to its date" if by_weekday else "the same date"
        reading.note(
            f"The study runs from {first} to {last}, as {lead.reading.file} does. A day that this "
            f"file lacks takes {how} in the year that it has."
        )
    if on_site.shown_on(series, site) is not series.clock:
        whose = site.zone if site.table is None else lead.reading.file
        reading.note(f"Its times are put on the clock of {whose}.")
    return source


def _check_form(offer: Offer, leader: Offer | ProfileYear) -> None:
    """Design days go only with the same design days."""
    other = leader.reading.file
    if (leader.days is None) != (offer.days is None):
        message = f"Design days and timestamped series cannot be mixed, as with {other}"
        raise offer.reading.refuse(message, "Give all files in one of the two forms.")
    for key in ("months", "day_types", "weights"):
        if offer.days and leader.days and not np.array_equal(offer.days[key], leader.days[key]):
            cure = "Give the same months, types and weights, in one order."
            raise offer.reading.refuse(f"The design days differ from those of {other}", cure)
