"""Tables of weighted design days: month, day_type, weight and hour, then the series."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from ...._calendar import DAY_TYPES
from ...._errors import Fault, suggest
from ...._types import Array
from ..channels import Channel, Recording, Stamps
from ..clocks import DAY, STEADY
from ..faults import collecting, count, raise_all
from ..reading import Reading
from ..tables.dates import month_number, read_times
from ..tables.kinds import DATE, NUMBER, TIME
from ..tables.names import squeezed, unit_named, without_unit
from ..tables.numbers import Numbers
from ..tables.table import SourceTable

_KEYS = ("month", "daytype", "weight", "hour")


def _keys(table: SourceTable) -> list[str]:
    return [squeezed(without_unit(name)) for name in table.names]


def is_day_table(table: SourceTable) -> bool:
    """Whether a table has no dates, and at least most of the columns of design days."""
    found = set(_keys(table)) & set(_KEYS)
    return DATE not in table.kinds and len(found) >= 2 and bool(found & {"weight", "daytype"})


def read_day_table(tables: Sequence[SourceTable], reading: Reading) -> Recording:
    """Design days as channels, in days that follow each other from 1970.

    Every day has to be whole, and to have one month, type and weight.
    """
    table = tables[0]
    keys = _keys(tables[0])
    if other := next((t for t in tables if _keys(t) != keys), None):
        raise reading.refuse("A second table begins here", "Keep one table.", other.header_line)
    if odd := [key for key in _KEYS if keys.count(key) != 1]:
        message = f"Design days need exactly one column '{odd[0].replace('daytype', 'day_type')}'"
        cure = "Give the columns month, day_type, weight and hour."
        raise reading.refuse(message, cure, table.header_line)
    cells = [list(chain.from_iterable(t.columns[c] for t in tables)) for c in range(len(keys))]
    table = replace(table, columns=[*cells], lines=np.concatenate([t.lines for t in tables]))
    numeric = [column for column, kind in zip(cells, table.kinds, strict=True) if kind == NUMBER]
    numbers = Numbers(table.file, table.separator, reading.options.decimal, numeric)
    read: dict[str, Array] = {}
    faults: list[Fault] = []
    for key in _KEYS:
        with collecting(faults):
            read[key] = _key_column(key, table, numbers, reading)
    raise_all(faults)
    order, steps = _order(read, table.lines, reading)
    first = order[::steps]
    wall = order.argsort() * (DAY // steps)
    days = {
        "weights": read["weight"][first],
        "months": read["month"][first].astype(int),
        "day_types": np.array(DAY_TYPES)[read["daytype"][first]],
        "steps_per_day": steps,
    }
    stamps = Stamps(wall, table.lines, wall * 0, "start", np.full(len(wall), DAY // steps), STEADY)
    channels = [
        Channel(name, stamps, partial(numbers.read, c, table.lines, name), unit_named(name) or "kW")
        for name, key, c in zip(table.names, keys, cells, strict=True)
        if key not in _KEYS
    ]
    return Recording(reading, channels or [Channel("", stamps, wall.copy)], days)


def _key_column(key: str, table: SourceTable, numbers: Numbers, reading: Reading) -> Array:
    """Read and check the column of months, day types, weights or hours."""
    column = _keys(table).index(key)
    name = table.names[column]
    cells = table.columns[column]
    lines = table.lines
    if key == "daytype":
        codes = {squeezed(t + s): i for i, t in enumerate(DAY_TYPES) for s in ("", "s", "day")}
        known = {cell: codes.get(squeezed(cell), -1) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells])
        valid = values >= 0
        what = "a type of day"
        cure = suggest(cells[int(valid.argmin())].strip().lower(), DAY_TYPES)
    elif key == "month":
        spelt = {cell: str(month_number(cell) or cell) for cell in set(cells) if cell[:1].isalpha()}
        values = numbers.read([spelt.get(cell, cell) for cell in cells], lines, name)
        valid = np.isin(values, range(1, 13))
        what = "a month"
        cure = "Give 1 to 12."
    elif key == "weight":
        values = numbers.read(cells, lines, name)
        valid = values > 0
        what = "a weight"
        cure = "Give the number of days, above 0."
    else:
        if table.kinds[column] == TIME:
            values = read_times(cells, lines, name, reading).wall / 3600
        else:
            values = numbers.read(cells, lines, name)
        valid = (values >= 0) & (values <= 24)
        what = "an hour"
        cure = "Give 0 to 23.75."
    if not valid.all():
        raise table.refuse(column, ~valid, what, cure)
    return values


def _order(read: dict[str, Array], lines: Array, reading: Reading) -> tuple[Array, int]:
    """The rows sorted by day and hour, and the steps of a day."""
    seconds = np.rint(read["hour"] * 60).astype(int) * 60
    distinct, often = np.unique(seconds, return_counts=True)
    apart = np.diff(distinct[often > often.max() / 2])
    step = int(np.bincount(apart).argmax()) if apart.size else DAY
    if (off := (seconds % step > 0) | bool(DAY % step)).any():
        message = f"Hour {read['hour'][off.argmax()]:g} is off the steps of {step // 60} minutes"
        raise reading.refuse(message, "Use equal steps that divide a day.", lines[off], "hour")
    steps = DAY // step
    if reading.options.stamps == "end" or (seconds.min() == step and seconds.max() == DAY):
        seconds = (seconds - step) % DAY
        reading.note("The hours run up to 24, so they are read as the ends of steps.")
    if (late := seconds >= DAY).any():
        message = "Hour 24 belongs to the next day"
        cure = "Count the hours from 0 to 23."
        raise reading.refuse(message, cure, lines[late], "hour")
    slot = seconds // step
    kind = pd.factorize(read["month"] * 3 + read["daytype"])[0]
    # Several days may share a month and a type: the n-th row of an hour is in the n-th of them.
    nth = pd.Series(slot).groupby(kind * steps + slot).cumcount().to_numpy()
    day = pd.factorize(kind * len(slot) + nth)[0]
    order = np.lexsort((slot, day))
    sizes = np.bincount(day)
    if (broken := np.flatnonzero(sizes != steps)).size:
        rows = np.flatnonzero(day == broken[0])
        label = f"month {read['month'][rows[0]]:g}, {DAY_TYPES[read['daytype'][rows[0]]]}"
        if nth[rows[0]] and len(rows) < steps / 2:
            row = rows[0]
            what = f"has hour {slot[rows[0]] * step / 3600:g} twice"
        else:
            lacking = np.setdiff1d(np.arange(steps), slot[rows])[0]
            row = rows[np.abs(slot[rows] - lacking + 0.1).argmin()]
            what = f"has {len(rows)} of {steps} rows: hour {lacking * step / 3600:g} is missing"
        if len(broken) > 1:
            what += f" (and {count(len(broken) - 1, 'other day')} not whole)"
        cure = "Give each day one row for every step."
        raise reading.refuse(f"The day ({label}) {what}", cure, lines[row])
    weights = read["weight"][order].reshape(-1, steps)
    if (differs := (weights != np.median(weights, axis=1, keepdims=True)).ravel()).any():
        message = "The weight changes within a day"
        cure = "Give all rows of a day one weight."
        raise reading.refuse(message, cure, lines[order][differs], "weight")
    return order, steps
