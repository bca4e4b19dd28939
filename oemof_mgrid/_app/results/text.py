"""Tables as CSV files that keep their types, and in which users' text is never a formula."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_QUOTED = re.compile(r'[",\r\n]')
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_ALL_DIGITS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # later, the default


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


def write_text(table: pd.DataFrame, path: Path) -> None:
    """Write what ``to_csv`` would. Most flows repeat, so each distinct value is spelt once."""
    table = _mapped(table, guarded)
    with path.open("w", encoding="utf-8", newline="") as file:
        table.head(0).to_csv(file, index=False, lineterminator="\n")
        columns = [_cells(column) for _, column in table.items()]
        file.writelines((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def _cells(column: pd.Series) -> list[str]:
    if column.dtype == object:  # 1 and True are one value, but two texts
        column = column.map(str, na_action="ignore")
    codes, distinct = pd.factorize(column)
    texts = list(map(str, distinct.tolist()))
    if column.dtype.kind == "O":
        texts = ['"' + t.replace('"', '""') + '"' if _QUOTED.search(t) else t for t in texts]
    return np.array([*texts, ""], object)[codes].tolist()  # the code of a missing value is -1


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
    """Read a table that was written with :func:`write_text`. A node named ``1`` or ``NA`` stays so.

    Raises ValueError unless it has the given shape.
    """
    kinds: dict[str, Any] = {guarded(name): str for name in shape["text"]}
    kinds |= {guarded(name): "Int64" for name in shape["counts"]}
    table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""], **_ALL_DIGITS)
    if table.shape != (shape["rows"], shape["columns"]):
        raise ValueError(f"{path} has the shape {table.shape}")
    return _mapped(table, unguarded)
