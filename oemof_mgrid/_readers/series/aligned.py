"""The series of a study, from any number of files, on one time axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import Fault, InputError
from ..._types import Array
from ..clock.daily import Daily, in_steps, onto
from ..faults import collecting, refuse, when
from ..sources import HeatFromGas, Role, SeriesFile, SeriesSource, WeatherFile
from ..tables.dates import DAY
from ..weather.heat import heat_kwh, heat_load
from .offers import FileOffer
from .weather_offer import WeatherOffer

Offer = FileOffer | WeatherOffer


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
    """

    table: pd.DataFrame
    available: list[str]
    days: dict[str, Any] | None
    files: list[Path]
    notes: list[str]


def read_series(
    sources: Sequence[SeriesSource], folder: Path, wanted: Mapping[str, Role]
) -> StudySeries:
    """Read the wanted series, and raise all that is wrong with them in one ``InputError``.

    The first file that gives a load sets the days; the shortest interval of any sets the step.
    """
    faults: list[Fault] = []
    offers: list[Offer] = []
    for source in sources:
        with collecting(faults):
            if isinstance(source, SeriesFile):
                offers.append(FileOffer(source, folder))
            elif isinstance(source, WeatherFile):
                offers.append(WeatherOffer(source, folder))
    gas = [source for source in sources if isinstance(source, HeatFromGas)]
    heats = {source.name: source for source in gas if source.name in wanted}
    needed: dict[str, Role] = {source.temperature: "temperature" for source in heats.values()}
    needed |= {name: role for name, role in wanted.items() if name not in heats}
    if len(heats) < sum(source.name in wanted for source in gas):
        faults.append(Fault("Two gas sources have one name", "Rename one.", key="series"))
    found: dict[str, tuple[Offer, Daily]] = {}
    for name, role in needed.items():
        with collecting(faults):
            if offer := _offer_of(name, offers):
                found[name] = offer, offer.read(name, role)
    if faults:
        raise InputError(*faults)

    table, days = _aligned(found, needed, offers)
    notes = [f"{offer.file}: {note}" for offer in offers for note in dict.fromkeys(offer.notes)]
    for name, heat in heats.items():
        with collecting(faults):
            table[name] = _heat(heat, table, days)
            notes.append(
                f"'{name}' is {heat_kwh(heat).sum():,.0f} kWh of heat from the gas bills, shaped "
                f"by the BDEW profile '{heat.building}': peak {table[name].max():,.1f} kW."
            )
    if faults:
        raise InputError(*faults)
    table = table[[name for name in wanted if name in table]]
    names = [*table, *(name for offer in offers for name in offer.names), *(s.name for s in gas)]
    paths = [folder / offer.file for offer in offers]
    return StudySeries(table, list(dict.fromkeys(names)), days, list(dict.fromkeys(paths)), notes)


def _offer_of(name: str, offers: Sequence[Offer]) -> Offer | None:
    """The file that a name means. A name that the study gave wins over a column's own."""
    best = max((offer.rank(name) for offer in offers), default=0)
    holders = [offer for offer in offers if best and offer.rank(name) == best]
    if len(holders) > 1:
        message = f"'{name}' is offered by both {holders[0].file} and {holders[1].file}"
        cure = f"Under the one that is meant, write columns: {{{name}: {name}}}, or rename one."
        raise refuse(message, cure, None, key="series")
    return holders[0] if holders else None


def _heat(source: HeatFromGas, table: pd.DataFrame, days: dict[str, Any] | None) -> Array:
    if days is not None:
        message = "Heat from gas totals needs a year of timestamped series, not design days"
        raise refuse(message, "Give the heat load as a column of the days.", None, key=source.name)
    if source.temperature not in table:
        message = f"Heat from gas totals needs a series '{source.temperature}'"
        cure = "Add a weather file to the series, such as {weather: site.epw}."
        raise refuse(message, cure, None, key=source.name)
    return heat_load(source, table[source.temperature], source.name)


def _aligned(
    found: Mapping[str, tuple[Offer, Daily]], roles: Mapping[str, Role], offers: Sequence[Offer]
) -> tuple[pd.DataFrame, dict[str, Any] | None]:
    """All series on the days of the leading file, and those days if they are design days."""
    if not found:  # a study without series still needs a time axis
        first = next((offer for offer in offers if isinstance(offer, FileOffer)), None)
        return (pd.DataFrame(), None) if first is None else first.axis()

    def precedence(name: str) -> tuple[bool, bool, int]:
        offer = found[name][0]
        return isinstance(offer, WeatherOffer), roles[name] != "load", offers.index(offer)

    leader, lead = found[min(found, key=precedence)]
    steps = int(np.lcm.reduce([daily.values.shape[1] for _, daily in found.values()]))
    if leader.days is not None:
        steps = leader.days["steps_per_day"]
    columns: dict[str, Array] = {}
    faults: list[Fault] = []
    for name, (offer, daily) in found.items():
        with collecting(faults):
            if leader.days is not None or offer.days is not None:
                values = _on_design_days(offer, daily, leader)
            elif isinstance(offer, WeatherOffer):
                values = offer.on_days(daily, lead, name)
            else:
                values = _on_dates(offer, daily, lead, name, roles[name])
            if values.shape[1] != steps:
                own, common = 1440 / values.shape[1], 1440 / steps
                offer.notes.append(f"Its steps of {own:g} minutes become steps of {common:g}.")
            columns[name] = in_steps(values, steps).ravel()
    if faults:
        raise InputError(*faults)
    if leader.days is not None:
        return pd.DataFrame(columns), leader.days
    return pd.DataFrame(columns, replace(lead, values=np.empty((0, steps))).index), None


def _on_dates(offer: Offer, daily: Daily, lead: Daily, name: str, role: Role) -> Array:
    by_weekday = role in ("load", "price", "factor")
    if daily.days[0] > lead.days[0] or daily.days[-1] < lead.days[-1]:
        first, last = (when(day * DAY)[:10] for day in lead.days[[0, -1]])
        how = "the same weekday nearest to its date" if by_weekday else "the same date"
        offer.notes.append(
            f"The study runs from {first} to {last}, as {lead.file} does. A day that this file "
            f"lacks takes {how} in the year that it has."
        )
    return onto(daily, lead.days, by_weekday, name).values


def _on_design_days(offer: Offer, daily: Daily, leader: Offer) -> Array:
    if leader.days is not None and isinstance(offer, WeatherOffer):
        return offer.by_month(daily, leader.days["months"])
    if leader.days is None or offer.days is None:
        message = f"Design days and timestamped series cannot be mixed, as with {leader.file}"
        raise refuse(message, "Give all files in one of the two forms.", offer.file)
    keys = ("months", "day_types", "weights")
    if not all(np.array_equal(offer.days[key], leader.days[key]) for key in keys):
        message = f"The design days differ from those of {leader.file}"
        raise refuse(message, "Give the same months, types and weights, in one order.", offer.file)
    return daily.values
