"""Keep users' text from being taken for a formula when a spreadsheet opens a CSV file."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_NAMES = ("node", "technology", "name", "event", "branch")


def guarded(value: Any) -> Any:
    """Text that starts like a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and _RISKY.match(value) else value


def unguarded(value: Any) -> Any:
    """The inverse of :func:`guarded`."""
    return (
        value[1:] if isinstance(value, str) and value[:1] == "'" and _RISKY.match(value) else value
    )


def _mapped(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    table = table.rename(columns=change)
    for column in table.columns[[kind.kind == "O" for kind in table.dtypes]]:
        table[column] = table[column].map(change)
    return table


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    return _mapped(table, guarded)


def from_text(path: Path) -> pd.DataFrame:
    """Read a table that was written with :func:`as_text`. A node named ``1`` or ``NA`` stays so."""
    kinds = dict.fromkeys(_NAMES, str)
    return _mapped(pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""]), unguarded)
