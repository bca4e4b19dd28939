"""The series that a study names, read from its files.

The study may be a salvaged one, in which any required key or any entry is None.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...._errors import CAUTION, InputError, suggest
from ...._tariff.tariff import Tariff
from ...readers.channels import match_names
from ...readers.options import OPTION
from ...readers.series.aligned import StudySeries, read_series
from ...readers.sources import Role
from .demand import shiftable_loads
from .draft import Draft, Location, within
from .heat import network_uses
from .references import Offers, place_of

Entry = tuple[int, Any]
"""A source of series, with its number in the study."""
Use = tuple[Location, str, Role]
"""Where a series is named, its name, and what it stands for there."""

_LARGEST_MULTIPLIER = 10
_NOON = 9.5, 15.5
"""Between these hours lies the middle of a day's yield, even facing east or west in summer time."""
_SOLAR = 0.5
"""How closely a yield gathers round one time of day, from 0 to 1, if it is the sun's."""


@dataclass(frozen=True)
class StudyColumns:
    """The series that were read, the role of each, and the ``sources`` they came from."""

    found: StudySeries
    roles: dict[str, Role]
    sources: list[Any]


def tariff_of(draft: Draft, spec: Any) -> Tariff | None:
    """The tariff, if there is a valid one."""
    tariff = getattr(spec.grid, "tariff", None)
    root = ("grid", "tariff")
    if not isinstance(tariff, Tariff) or any(within(at, root) for at in draft.faulty):
        return None
    return tariff if isinstance(tariff.energy, tuple) else None


def location_of(key: str) -> Location:
    """The location of one of the tariff's keys, such as ``energy.0.price``."""
    return ("grid", "tariff", *(int(p) if p.isdecimal() else p for p in key.split(".")))


def uses_of(draft: Draft, spec: Any, offers: Offers) -> Iterator[tuple[Location, Any, Role]]:
    """Every key that may name a series, with its value."""
    for name, node in (spec.nodes or {}).items():
        for use, load in getattr(node, "loads", {}).items():
            yield ("nodes", name, use), load, "load"
    for place, _, each in shiftable_loads(spec):
        yield (*place, "load"), each.load, "load"
    for (node, name), offer in offers.items():
        for attribute, field in type(offer).model_fields.items():
            if (key := field.alias or attribute) in offer.series_keys:
                location = place_of(draft, node, name, key)
                yield location, getattr(offer, attribute), offer.series_keys[key]
    yield from network_uses(spec)
    yield ("grid", "co2"), getattr(spec.grid, "co2", None), "factor"
    for n, service in enumerate(getattr(spec.grid, "services", None) or ()):
        price = getattr(service, "price_per_kw_hour", None)
        yield ("grid", "services", n, "price_per_kw_hour"), price, "price"
    if tariff := tariff_of(draft, spec):
        yield from ((location_of(key), value, "price") for key, value in tariff._series())


def read_columns(draft: Draft, spec: Any, uses: list[Use]) -> StudyColumns | None:
    """Read the series; None if they cannot be brought onto one time axis."""
    made = {name: role for _, name, role in uses if name in draft.scaled}
    uses = [use for use in uses if use[1] not in made]
    for name, role in made.items():
        location, column, _ = draft.scaled[name]
        uses += [(location, column, role)] if column else []
    roles = _roles(draft, list(dict.fromkeys(uses)))
    sources = [_located(draft, n, source) for n, source in enumerate(spec.series or ())]
    complete = bool(sources) and None not in sources
    entries = _entries(sources)
    sources = [source for source in sources if source is not None]
    if not sources or (not complete and not any(hasattr(source, "file") for source in sources)):
        return None
    found = None
    available = None
    try:
        found = read_series(sources, draft.folder, roles, str(draft.get("currency") or ""))
        available = found.available
    except InputError as error:
        _report(draft, error, complete, entries)
        available = _available(draft, sources)
        lacking = {name for name in roles if available is not None and not _has(available, name)}
    else:
        lacking = roles.keys() - set(found.table)
    for location, name, _ in uses:
        if complete and name in lacking:
            _no_column(draft, location, name, available or [])
    if found is None or not complete:
        return None
    found = replace(found, table=_with_scaled(draft, found.table, made))
    draft.files += found.files
    for note in found.notes:
        text = _in_keys(note, entries.get(note.partition(": ")[0]))
        file, caution, rest = text.partition(f": {CAUTION}")
        draft.notes.append(f"{CAUTION}{file}: {rest}" if caution else text)
    if found.in_utc is None:
        _check_daylight(draft, found.table, roles | made)
    elif (tariff := tariff_of(draft, spec)) and tariff._follows_the_clock():
        n = entries[found.in_utc][0]
        cure = f"Set series.{n}.timezone to the site's, such as Europe/Berlin or UTC-07:00."
        draft.fault(("series", n), "Its times are in UTC, but the tariff's hours are local", cure)
    return StudyColumns(found, roles | made, sources)


def _check_daylight(draft: Draft, table: pd.DataFrame, roles: dict[str, Role]) -> None:
    """Warn of a yield that follows the sun, but not at the time of day when the loads have it."""
    if not isinstance(table.index, pd.DatetimeIndex) or len(table) < 2:
        return
    middles = table.index + (table.index[1] - table.index[0]) / 2
    turn = np.exp(2j * np.pi * np.asarray(middles.hour + middles.minute / 60) / 24)
    for name in (name for name in table if roles[name] == "yield" and table[name].any()):
        centre = np.average(turn, weights=table[name])
        noon = np.angle(centre) * 12 / np.pi % 24
        if abs(centre) > _SOLAR and not _NOON[0] <= noon <= _NOON[1]:
            draft.notes.append(
                f"{CAUTION}The yield '{name}' centres on {int(noon):02}:{int(noon % 1 * 60):02} "
                "by the loads' clock, which is far from noon. If its file is in another zone, give "
                "its entry that file_timezone, and the site's timezone."
            )


def _with_scaled(draft: Draft, table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with the series that the reader makes by scaling a column."""
    made = {}
    for name in names:
        location, column, factor = draft.scaled[name]
        if column is None:
            made[name] = factor
        elif column in table:
            made[name] = table[column] * factor
            if (top := table[column].max()) > _LARGEST_MULTIPLIER:
                cure = "It multiplies the file's power: divide it by its peak, with `scale`."
                draft.fault(location, f"'{column}' reaches {top:g}", cure, spoils=True)
    return pd.concat([table, pd.DataFrame(made, table.index)], axis=1) if made else table


def _roles(draft: Draft, uses: list[Use]) -> dict[str, Role]:
    roles: dict[str, Role] = {}
    for location, name, role in uses:
        first = roles.setdefault(name, role)
        if first != role and "load" in (first, role):
            message = f"'{name}' is used both as a {first} and as a {role}"
            cure = "Name another series, or give this one a second name under `columns`."
            draft.fault(location, message, cure)
    return roles


def _located(draft: Draft, n: int, source: Any) -> Any:
    """A source whose file exists; None if it does not, or if the source is not valid."""
    try:
        source = type(source).model_validate(draft.get("series", n))
    except (AttributeError, ValueError):
        return None
    for key in {"file", "weather"} & type(source).model_fields.keys():
        given = getattr(source, key)
        paths = []
        inside = any(within(at, ("series", n, key)) for at in draft.overridden)
        for name in given if isinstance(given, list) else [given]:
            if (path := draft.find(("series", n, key) if inside else ("series", n), name)) is None:
                return None
            paths.append(name if path == draft.folder / name else str(path.absolute()))
        return source.model_copy(update={key: paths if isinstance(given, list) else paths[0]})
    return source


def _entries(sources: list[Any]) -> dict[str, Entry]:
    """For each file, the first entry under ``series`` that names it."""
    entries: dict[str, Entry] = {}
    for n, source in enumerate(sources):
        for file in getattr(source, "files", [getattr(source, "weather", "")]):
            entries.setdefault(file, (n, source))
    return entries


def _in_keys(text: str, entry: Entry | None) -> str:
    """A reader's text, with the study's keys in place of its options and their flags."""
    if entry is None:
        return text
    n = entry[0]
    columns = getattr(entry[1], "columns", {})
    name = next((name for name in columns if columns[name].lower() in ("import", "export")), "NAME")
    text = OPTION.sub(rf"series.{n}.\1", text)
    return re.sub(rf"(?<=series\.{n}\.)column\b", lambda _: f"columns.{name}", text)


def _report(draft: Draft, error: InputError, complete: bool, entries: dict[str, Entry]) -> None:
    for fault in error.faults:
        if fault.file is not None:
            cure = _in_keys(fault.cure, entries.get(fault.file))
            draft.faults.append(replace(fault, file=str(draft.folder / fault.file), cure=cure))
        elif complete:
            about = "" if fault.key in (None, "series") else f"{fault.key}: "
            draft.fault(("series",), about + fault.message, fault.cure)


def _available(draft: Draft, sources: list[Any]) -> list[str] | None:
    try:
        return read_series(sources, draft.folder, {}).available
    except InputError:
        return None


def _has(available: list[str], name: str) -> bool:
    try:
        return match_names(name, available, "") is not None
    except InputError:
        return True


def _no_column(draft: Draft, location: Location, name: str, available: list[str]) -> None:
    given = draft.get(*location)
    if isinstance(given, int | float) and location[:-2] == ("nodes",):
        cure = "Give a constant of 0 or more in kW, or the name of a series."
        draft.fault(location, f"{given} is out of range", cure, spoils=True)
    else:
        cure = suggest(name, available) if available else "Add a file that has it to series."
        draft.fault(location, f"There is no series '{name}'", cure, spoils=True)
