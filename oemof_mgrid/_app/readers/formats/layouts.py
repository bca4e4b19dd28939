"""From tables to channels: a column each, a label in each row, a day in each row, or blocks.

A unit may come from a column's name, a row of units, a column of text or the title, and may change
from row to row. Columns or blocks of one name are numbered, as ``Usage #1`` and ``Usage #2``. A
null reading, such as one with the status ``Missing``, is a gap and not a zero.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np
import pandas as pd

from ...._types import Array
from ..channels import Channel, Recording, Stamps
from ..clocks import DAY
from ..reading import Reading
from ..tables import names
from ..tables.dates import is_time, read_times, shape
from ..tables.kinds import EMPTY, NUMBER, TEXT
from ..tables.names import KILO, squeezed, unit_named, words
from ..tables.numbers import MISSING, Numbers, unit_in
from ..tables.table import SourceTable
from .remarks import stated_clocks
from .time_axis import from_midnight, read_days, read_stamps

MAX_CHANNELS = 5_000
_NUMBERED = re.compile(r"|h[ehr]?|hour(ending)?|[pqiv]|period|int(erval)?|value|column")
_COMMODITY = re.compile(r"(?i)\b(?:commodity|service|medium|sparte)(?: type)? *[:\t]\s*([^\t]+)")


def from_tables(tables: Sequence[SourceTable], reading: Reading) -> Recording:
    """The channels of a file's tables."""
    if reading.options.date_order is None and len(tables) > 1:
        # One block may show the order of day and month that another leaves open.
        cells = "\n".join(c[-1] for table in tables for c in table.columns)
        big = r"(?:1[3-9]|2\d|3[01])"
        shown = {"dmy": rf"{big}[-/.]\d\d?[-/.]", "mdy": rf"\d\d?/{big}/"}
        orders = [o for o, start in shown.items() if re.search(rf"(?m)^\s*{start}\d{{4}}", cells)]
        order = {"date_order": orders[0]} if len(orders) == 1 else {}
        reading = replace(reading, options=reading.options.model_copy(update=order))
    found = ([*_day_per_row(table, reading)] or _row_per_time(table, reading) for table in tables)
    return Recording(reading, list(chain.from_iterable(found)))


def _groups(table: SourceTable, wall: Array, skip: Sequence[int]) -> dict[str, Array | None]:
    """The rows of each label, where a time comes once for each register or meter."""
    repeats = len(wall) - len(pd.unique(wall))
    if repeats < len(wall) / 10:
        return {"": None}
    chosen: list[int] = []
    codes = np.zeros(len(wall), np.int64)
    remarks = table.named(names.REMARK, TEXT)
    labels = {*table.of_kind(TEXT), *table.named(names.IDENTIFIER, NUMBER)} - {*skip}
    coded = {c: pd.factorize(np.array(table.columns[c], dtype=object))[0] for c in sorted(labels)}
    while coded := {c: v for c, v in coded.items() if 0 < v.max() < MAX_CHANNELS}:
        tried = {c: pd.factorize(codes * MAX_CHANNELS + v)[0] for c, v in coded.items()}
        left = {c: len(wall) - len(pd.unique(v * 2**34 + wall)) for c, v in tried.items()}
        best = min(left, key=lambda c: (c in remarks, left[c]))
        if repeats - left[best] >= len(wall) / 10 and tried[best].max() < MAX_CHANNELS:
            chosen.append(best)
            codes = tried[best]
            repeats = left[best]
        del coded[best]
    if not chosen:
        return {"": None}
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {" ".join(table.columns[c][g[0]].strip() for c in chosen): g for g in groups}


def _constant(table: SourceTable, columns: Sequence[int]) -> str:
    """What stands in every row of any of these columns."""
    cells = (set(table.columns[c]) for c in columns)
    return " ".join(column.pop() for column in cells if len(column) == 1)


def _unit_by_row(table: SourceTable, column: int) -> tuple[str, Array, Array | None]:
    """The unit that a text column gives for a column of values: the next one, or else the last.

    Also the factor that brings each row to it, and the rows of energy if others are of power.
    """
    texts = [c for c in table.of_kind(TEXT) if unit_named(table.columns[c][0]) in KILO]
    if not (found := table.named(names.UNIT, TEXT) or texts):
        return "", np.ones(len(table.lines)), None
    column = next((c for c in found if c > column), found[-1])
    codes, cells = pd.factorize(np.array(table.columns[column], dtype=object))
    first = next((c.strip() for c in cells if c.strip().lower() not in MISSING), "")
    units = [first if c.strip().lower() in MISSING else c.strip() for c in cells]
    units = [unit_named(cell) or cell for cell in units]
    if len(set(units)) > 1 and not set(units) <= KILO.keys():
        odd = np.array([unit != units[0] for unit in units])[codes]
        raise table.refuse(column, odd, f"{units[0]}, as the unit above is", "Use one unit.")
    factor = np.array([KILO.get(unit, 1) / KILO.get(units[0], 1) for unit in units])
    energy = np.array([unit.endswith("h") for unit in units])
    return first, factor[codes], energy[codes] if len(set(energy)) > 1 else None


def _describer(table: SourceTable, label: str) -> Callable[..., Channel]:
    """A maker of channels that adds what the text in these rows and in the title says of them."""
    kind = _constant(table, table.named(names.KIND, TEXT))
    kind += " " + " ".join(_COMMODITY.findall(table.title))
    if any("calori" in name.lower() for name in table.names):
        kind += " gas"
    meter = _constant(table, table.named(names.METER, TEXT, NUMBER)) if label else ""
    valid = np.ones(len(table.lines))
    for cells in (table.columns[c] for c in table.named(names.REMARK, TEXT)):
        if null := {cell for cell in set(cells) if names.NULL.fullmatch(words(cell))}:
            valid[pd.Index(cells).isin(null)] = np.nan

    def channel(name: str, column: int, stamps: Stamps, read: Callable[[], Array]) -> Channel:
        header = table.names[column]
        each = len(stamps.wall) // len(valid)
        unit = unit_named(header) or unit_named(unit_in(table.columns[column][0]))
        beside = ""
        factor = valid
        if not unit:
            beside, by_row, energy = _unit_by_row(table, column)
            factor = valid * by_row
            stamps = stamps if energy is None else replace(stamps, energy=energy.repeat(each))
        if not unit and not names.NOT_ENERGY.search(words(header)):
            unit = unit_named(beside) or beside or unit_named(label)
            unit = unit or names.unit_in_title(table.title)
        values = cache(lambda: read() * factor.repeat(each))
        whose = (meter, names.owner(name))
        about = f"{beside} {label}\n{table.title}"
        return Channel(name, stamps, values, unit, names.direction(name, unit, kind), whose, about)

    return channel


def _is_serial(table: SourceTable, column: int) -> bool:
    """Whether a column only repeats one long number, or has no name and numbers the rows."""
    first = table.columns[column][0]
    last = table.columns[column][-1]
    if first == last and re.fullmatch(r"\D*\d{7,}\D*", first):
        return not unit_named(table.names[column]) and len(set(table.columns[column])) == 1
    unnamed = re.fullmatch(r"column \d+|unnamed \d+|row|index|", words(table.names[column]))
    return bool(unnamed) and first in ("0", "1") and last == str(int(first) + len(table.lines) - 1)


def _row_per_time(table: SourceTable, reading: Reading) -> Iterator[Channel]:
    """The channels of a table that has a time in each row."""
    stamps, used = read_stamps(table, reading)
    valued = [c for c in table.of_kind(NUMBER, EMPTY, TEXT) if c not in used]
    numeric = [c for c in valued if table.kinds[c] == NUMBER]
    without_serials = [c for c in numeric if not _is_serial(table, c)]
    if without_serials or EMPTY in table.kinds:
        numeric = without_serials
    columns = [table.columns[c] for c in numeric]
    numbers = Numbers(table.file, table.separator, reading.options.decimal, columns)
    identifiers = table.named(names.IDENTIFIER, NUMBER)
    measured = [c for c in numeric if c not in identifiers] or numeric
    metered = any(names.is_metered(name) for name in table.names)
    for label, rows in _groups(table, stamps.wall, used).items():
        part = table if rows is None else table.take(rows)
        own = stamps if rows is None else stamps.take(rows)
        describe = _describer(part, label)
        for c in valued if rows is None else measured:
            name = label if label and len(measured) == 1 else f"{label} {table.names[c]}".strip()
            read = partial(numbers.read, part.columns[c], part.lines, name)
            if c in numeric:
                plain = rows is None and len(numeric) > 1 and not metered
                yield replace(describe(name, c, own, read), plain=plain)
            else:
                yield Channel(name, own, read, unit_named(name), "other", numeric=False)


def _interval_columns(
    table: SourceTable, reading: Reading
) -> tuple[list[int], Array, str | None] | None:
    """The columns that are the intervals of a day, their times, and which side those mark."""
    bare = [re.sub(r"(?i)[(\[]?\b[km]?wh?\b[)\]]?", "", n.replace("_", " ")) for n in table.names]
    timed = [c for c, name in enumerate(bare) if is_time(shape(name.strip()))]
    if len(timed) >= 23:
        lines = np.full(len(timed), table.header_line or 1)
        times = read_times([bare[c].strip() for c in timed], lines, "header", reading)
        seconds = times.wall.copy()
        if seconds[-1] == 0 and seconds[-2] > seconds[0] and times.until is None:
            seconds[-1] = DAY
        return timed, seconds, None if times.until is None else "start"
    parts = [re.fullmatch(r"([^\d]*)(\d{1,4})", squeezed(name)) for name in bare]
    counted = {c: int(m[2]) for c, m in enumerate(parts) if m and _NUMBERED.fullmatch(m[1])}
    counted = {c: n for c, n in counted.items() if table.kinds[c] in (NUMBER, EMPTY)}
    hours = 25 if len(counted) % 25 == 0 else 24
    if len(counted) / hours in (1, 2, 4, 6, 12) and (np.diff([*counted.values()]) == 1).all():
        return list(counted), np.arange(len(counted)) * (hours * 3600 // len(counted)), "counted"
    return None


def _day_per_row(table: SourceTable, reading: Reading) -> Iterator[Channel]:
    """The channels of a table that has a day in each row. None for any other layout."""
    layout = _interval_columns(table, reading)
    if not layout:
        return
    found = read_days(table, reading)
    if not found or found[0].has_time:
        return
    columns, seconds, side = layout
    days, used = found
    numbers = Numbers(table.file, table.separator, reading.options.decimal, [])
    for label, rows in _groups(table, days.wall, used + columns).items():
        part = table if rows is None else table.take(rows)
        dates = days.wall if rows is None else days.wall[rows]
        cells = list(chain.from_iterable(zip(*(part.columns[c] for c in columns), strict=True)))
        lines = part.lines.repeat(len(columns))
        name = label or "value"
        midnight = dates.repeat(len(columns))
        since = np.tile(seconds, len(dates))
        wall = midnight + since
        keep = np.ones(len(cells), bool)
        if side == "counted":  # a day of 23 hours leaves its last cells empty, one of 25 has more
            full = np.array([bool(cell.strip()) for cell in cells])
            true = from_midnight(midnight[full], since[full], seconds[1], reading)
            keep = full | ((since < DAY) & (true is None))
            wall[full] = wall[full] if true is None else true
        stamps = Stamps(wall, lines, side=side and "start", clock=stated_clocks(table, reading)[0])
        read = partial(numbers.read, cells, lines, name)
        channel = _describer(part, label)(name, columns[0], stamps, read)
        channel = replace(channel, unit=channel.unit or unit_named(table.names[used[0]]))
        yield channel.take(keep)
