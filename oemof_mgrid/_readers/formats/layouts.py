"""From tables to channels: a column each, a label in each row, a day in each row, or blocks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np
import pandas as pd

from ..._types import Array
from ..faults import refuse
from ..options import ReadOptions
from ..tables.dates import DAY, is_time, read_times, shape
from ..tables.names import KILO, NOT_ENERGY, squeezed, unit_in_title, unit_named, words
from ..tables.numbers import Numbers, unit_in
from ..tables.table import EMPTY, NUMBER, TEXT, Table
from .channels import Channel, Recording, Stamps, concatenated
from .time_axis import read_days, read_stamps

MAX_CHANNELS = 5_000
_UNIT_COLUMN = re.compile(r"\b(units?|uom|einheit|eenheid|unite|unita|unidad)\b")
_IDENTIFIER = re.compile(r"\b(id|meter|account|ean|nmi|mpan|mprn|channel|register|serial)\b")
_NUMBERED = re.compile(r"|h[ehr]?|hour(ending)?|[pqiv]|period|int(erval)?|value|column")
_REMARK = re.compile(r"status|quality|flag|note|comment|estimat|valid|event")


def from_tables(tables: Sequence[Table], options: ReadOptions) -> Recording:
    """The channels of a file's tables. Blocks that cover the same time are numbered."""
    notes: list[str] = []
    runs: dict[tuple[int, str, str | None], list[list[Channel]]] = {}
    if options.date_order is None and len(tables) > 1:
        options = _shared_date_order(tables, options)
    for table in tables:
        channels, said = _day_per_row(table, options) or _row_per_time(table, options)
        notes += table.notes + said
        names = [channel.name for channel in channels]
        for i, channel in enumerate(channels):
            key = (names[:i].count(channel.name), channel.name, channel.unit)
            blocks = runs.setdefault(key, [])
            free = next((b for b in blocks if not any(_overlap(channel, c) for c in b)), None)
            blocks.append([channel]) if free is None else free.append(channel)
    channels = [
        replace(concatenated(block), name=f"{name} #{n}", plain=False)
        if len(blocks) > 1
        else concatenated(block)
        for (_, name, _), blocks in runs.items()
        for n, block in enumerate(blocks, 1)
    ]
    if not channels:
        raise refuse("No column of values was found", "Add one beside the times.", tables[0].file)
    return Recording(tables[0].file, channels, list(dict.fromkeys(notes)))


def _shared_date_order(tables: Sequence[Table], options: ReadOptions) -> ReadOptions:
    """One block may show the order of day and month that another leaves open."""
    cells = "\n".join(c[-1] for table in tables for c in table.columns)
    big = r"(?:1[3-9]|2\d|3[01])"
    shown = {"dmy": rf"(?m)^\s*{big}[-/.]\d\d?[-/.]\d{{4}}", "mdy": rf"(?m)^\s*\d\d?/{big}/\d{{4}}"}
    orders = [order for order, pattern in shown.items() if re.search(pattern, cells)]
    return options.model_copy(update={"date_order": orders[0]}) if len(orders) == 1 else options


def _overlap(a: Channel, b: Channel) -> bool:
    """Whether two blocks are mostly about the same time; a shared row or day is a duplicate."""
    (a0, a1), (b0, b1) = a.stamps.span, b.stamps.span
    return a0 < b1 and b0 < a1 and min(a1, b1) - max(a0, b0) > min(a1 - a0, b1 - b0) / 2


def _groups(table: Table, wall: Array, skip: Sequence[int]) -> dict[str, Array | None]:
    """The rows of each label, where a time comes once for each register or meter."""
    repeats = len(wall) - len(pd.unique(wall))
    if repeats < len(wall) / 10:
        return {"": None}
    chosen: list[int] = []
    codes = np.zeros(len(wall), np.int64)
    labels = [
        c
        for c, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True))
        if c not in skip and (kind == TEXT or (kind == NUMBER and _IDENTIFIER.search(words(name))))
    ]
    coded = {c: pd.factorize(np.array(table.columns[c], dtype=object))[0] for c in labels}
    while coded := {c: v for c, v in coded.items() if 0 < v.max() < MAX_CHANNELS}:
        tried = {c: pd.factorize(codes * MAX_CHANNELS + v)[0] for c, v in coded.items()}
        left = {c: len(wall) - len(pd.unique(v * 2**34 + wall)) for c, v in tried.items()}
        best = min(left, key=lambda c: (bool(_REMARK.search(table.names[c].lower())), left[c]))
        if repeats - left[best] >= len(wall) / 10 and tried[best].max() < MAX_CHANNELS:
            chosen.append(best)
            codes, repeats = tried[best], left[best]
        del coded[best]
    if not chosen:
        return {"": None}
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {" ".join(table.columns[c][g[0]].strip() for c in chosen): g for g in groups}


def _pick(cells: Sequence[str], rows: Array | None) -> Sequence[str]:
    return cells if rows is None else [cells[i] for i in rows.tolist()]


def _unit_by_row(table: Table, rows: Array | None) -> tuple[str | None, Array | float]:
    """The unit that a column of units gives, and the factor that brings each row to it."""
    named = (c for c, name in enumerate(table.names) if _UNIT_COLUMN.search(words(name)))
    column = next((c for c in named if table.kinds[c] == TEXT), None)
    if column is None:
        return None, 1.0
    cells = _pick(table.columns[column], rows)
    units = {
        cell: unit_named(cell) or cell.strip() for cell in dict.fromkeys(cells) if cell.strip()
    }
    first = next(iter(units.values()), None)
    if len(set(units.values())) <= 1:
        return first, 1.0
    for cell, unit in units.items():
        if unit not in KILO or first not in KILO or unit.endswith("h") != first.endswith("h"):
            line = (table.lines if rows is None else table.lines[rows])[list(cells).index(cell)]
            if unit != first:
                message = f"The unit changes from {first} to {unit}"
                raise refuse(message, "Use one unit.", table.file, line, table.names[column])
    factor = {cell: KILO[unit] / KILO[str(first)] for cell, unit in units.items()}
    return first, np.array([factor.get(cell, 1.0) for cell in cells])


def _scaled(numbers: Numbers, cells: Sequence[str], lines: Array, name: str, by: Array) -> Array:
    return numbers.read(cells, lines, name) * by


def _is_serial(table: Table, column: int) -> bool:
    """Whether a column only repeats one long number, or has no name and numbers the rows."""
    first, last = table.columns[column][0], table.columns[column][-1]
    if first == last and re.fullmatch(r"\D*\d{7,}\D*", first):
        return not unit_named(table.names[column]) and len(set(table.columns[column])) == 1
    unnamed = re.fullmatch(r"column \d+|unnamed \d+|row|index|", words(table.names[column]))
    return bool(unnamed) and first in ("0", "1") and last == str(int(first) + len(table.lines) - 1)


def _row_per_time(table: Table, options: ReadOptions) -> tuple[list[Channel], list[str]]:
    stamps, used, notes = read_stamps(table, options)
    groups = _groups(table, stamps.wall, used)
    valued = [c for c, k in enumerate(table.kinds) if c not in used and k in (NUMBER, EMPTY, TEXT)]
    numeric = [c for c in valued if table.kinds[c] == NUMBER]
    numeric = [c for c in numeric if not _is_serial(table, c)] or numeric
    numbers = Numbers(
        table.file, table.separator, options.decimal, [table.columns[c] for c in numeric]
    )
    measured = [c for c in numeric if not _IDENTIFIER.search(words(table.names[c]))] or numeric
    channels = []
    for label, rows in groups.items():
        own = stamps if rows is None else stamps.take(rows)
        by_row, factor = _unit_by_row(table, rows)
        for c in valued if rows is None else measured:
            header, cells = table.names[c], _pick(table.columns[c], rows)
            name = label if label and len(measured) == 1 else f"{label} {header}".strip()
            stated = unit_named(header) or unit_named(unit_in(cells[0]))
            common = by_row or unit_named(label) or unit_in_title(table.title)
            unit = stated or (None if NOT_ENERGY.search(words(header)) else common)
            read = partial(
                _scaled, numbers, cells, own.lines, name, np.array(1 if stated else factor)
            )
            direction = None if c in numeric else "other"
            plain = rows is None and len(numeric) > 1
            channels.append(Channel(name, own, cache(read), unit, direction, plain, c in numeric))
    return channels, notes


def _interval_columns(table: Table) -> tuple[list[int], Array, str | None] | None:
    """The columns that are the intervals of a day, their times, and which side those mark."""
    bare = [re.sub(r"(?i)[(\[]?\b[km]?wh?\b[)\]]?", "", n.replace("_", " ")) for n in table.names]
    timed = [c for c, name in enumerate(bare) if is_time(shape(name.strip()))]
    if len(timed) >= 23:
        lines = np.full(len(timed), table.header_line or 1)
        times = read_times([bare[c].strip() for c in timed], lines, table.file, "header")
        seconds = times.wall.copy()
        if seconds[-1] == 0 and seconds[-2] > seconds[0] and not times.ranged:
            seconds[-1] = DAY
        return timed, seconds, "start" if times.ranged else None
    parts = [re.fullmatch(r"([^\d]*)(\d{1,4})", squeezed(name)) for name in bare]
    counted = {c: int(m[2]) for c, m in enumerate(parts) if m and _NUMBERED.fullmatch(m[1])}
    counted = {c: n for c, n in counted.items() if table.kinds[c] in (NUMBER, EMPTY)}
    if len(counted) in (24, 48, 96, 144, 288) and (np.diff([*counted.values()]) == 1).all():
        return list(counted), np.arange(len(counted)) * (DAY // len(counted)), "start"
    return None


def _day_per_row(table: Table, options: ReadOptions) -> tuple[list[Channel], list[str]] | None:
    if not (layout := _interval_columns(table)) or not (found := read_days(table, options)):
        return None
    (columns, seconds, side), (days, used) = layout, found
    if days.has_time:
        return None
    numbers = Numbers(table.file, table.separator, options.decimal, [])
    texts = [table.columns[c][0] for c, kind in enumerate(table.kinds) if kind == TEXT]
    channels = []
    for label, group in _groups(table, days.wall, used + columns).items():
        rows = np.arange(len(days.wall)) if group is None else group
        by_day = zip(*(_pick(table.columns[c], group) for c in columns), strict=True)
        cells = list(chain.from_iterable(by_day))
        lines = np.repeat(table.lines[rows], len(columns))
        stamps = Stamps((days.wall[rows, None] + seconds).ravel(), lines, side=side)
        by_row, factor = _unit_by_row(table, group)
        named = (unit_named(t) for t in (table.names[columns[0]], label, table.names[used[0]]))
        unit = by_row or next(filter(None, named), None) or unit_in_title(table.title)
        unit = unit or (None if label else unit_named(" ".join(texts)))
        name = label or "value"
        by = np.repeat(np.broadcast_to(factor, len(rows)), len(columns))
        read = cache(partial(_scaled, numbers, cells, lines, name, by))
        channels.append(Channel(name, stamps, read, unit))
    return channels, [days.note] * bool(days.note)
