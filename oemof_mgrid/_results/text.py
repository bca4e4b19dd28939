"""Tables as CSV files that keep their types, and in which users' text is never a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_RISKY = re.compile(r"'*[=+\-@\t\r]")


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


def shape_of(table: pd.DataFrame) -> dict[str, Any]:
    """What a CSV file does not say about itself."""
    kinds = table.dtypes
    objects = [name for name, kind in kinds.items() if kind.kind == "O"]
    return {
        "rows": len(table),
        "columns": len(kinds),
        "text": [n for n in objects if all(isinstance(v, str) for v in table[n].dropna())],
        "counts": [name for name, kind in kinds.items() if kind == "Int64"],
    }


def from_text(path: Path, shape: dict[str, Any]) -> pd.DataFrame:
    """Read a table that was written with :func:`as_text`. A node named ``1`` or ``NA`` stays so.

    Raises ValueError unless it has the given shape.
    """
    kinds: dict[str, Any] = {guarded(name): str for name in shape["text"]}
    kinds |= {guarded(name): "Int64" for name in shape["counts"]}
    table = pd.read_csv(
        path, dtype=kinds, keep_default_na=False, na_values=[""], float_precision="round_trip"
    )
    if table.shape != (shape["rows"], shape["columns"]):
        raise ValueError(f"{path} has the shape {table.shape}")
    return _mapped(table, unguarded)
