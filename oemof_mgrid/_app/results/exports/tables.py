"""What the exports read from a result."""

import json
from importlib import import_module
from typing import Any

import pandas as pd

from ...._errors import Fault, InputError
from ...report.record import Record


def table_for(result: Record, name: str, what: str, cure: str) -> pd.DataFrame:
    """A table that only some results have. Raises InputError if it lacks."""
    if name not in result.tables:
        raise InputError(Fault(f"The result has no {what}", cure))
    return result.tables[name]


def by_step(result: Record, name: str) -> pd.DataFrame:
    """A table with a row for each step: that of the real year, if there is one."""
    return result.tables.get(f"year/{name}", result.tables[name])


def row_at(table: pd.DataFrame, step: int | str) -> pd.Series:
    """The row of a step, which is given by its number from 0 or by its time."""
    if str(step).isdecimal() and int(step) < len(table):
        return table.iloc[int(step)]
    cure = f"Give a number from 0 to {len(table) - 1}"
    if "timestamp" in table:
        times = table["timestamp"]
        found = pd.to_datetime(times) == pd.to_datetime(
            str(step), errors="coerce", format="ISO8601"
        )
        if found.any() and not str(step).isdecimal():
            return table[found].iloc[0]
        cure += f", or a time from {times.iloc[0]} to {times.iloc[-1]}"
    raise InputError(Fault(f"There is no step {step}", f"{cure}.", key="step"))


def when(row: pd.Series) -> str:
    """A step in words."""
    return str(row.get("timestamp", f"day {row['day']}, hour {row['hour']:g}"))


def paths(result: Record) -> dict[str, list[list[float]]]:
    """The way of each link that is on the map."""
    drawn = result.tables.get("map", pd.DataFrame()).to_dict("records")
    return {row["name"]: json.loads(row["path"]) for row in drawn if row["kind"] != "node"}


def package(name: str) -> Any:
    """Import the package of an export. Raises InputError if it is not installed."""
    try:
        return import_module(name)
    except ImportError:
        cure = f"Install it: pip install 'oemof-mgrid[{name}]'."
        raise InputError(Fault(f"This export needs {name}", cure)) from None
