"""The tables of a pandapower JSON file, as plain rows.

pandapower's own loader imports and calls what a file names. This one only parses JSON, and so
neither runs anything nor needs pandapower.
"""

import json
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

from ...._document import Document
from ..faults import refuse

_SAVE = "Load it in pandapower 2 or later, and save it with pandapower.to_json(net, 'net.json')."


@dataclass(frozen=True)
class ElementRow:
    """One element. Its accessors name the element and the column in their errors."""

    file: str
    table: str
    index: int
    cells: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def get(self, column: str, default: Any = None) -> Any:
        value = self.cells.get(column)
        absent = value is None or (isinstance(value, float) and not isfinite(value))
        return default if absent else value

    def number(self, column: str, default: float | None = None) -> float:
        value = self.get(column, default)
        if not isinstance(value, int | float) or abs(value) > 1e15:
            raise self.error(f"{column} is not a usable number", "Set it in pandapower.")
        return float(value)

    def flag(self, column: str, default: bool = False) -> bool:
        """A truth value. Text is refused, since even 'False' would count as true."""
        value = self.get(column, default)
        if value not in (True, False):
            raise self.error(f"{column} is neither true nor false", "Set it in pandapower.")
        return bool(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def error(self, message: str, cure: str) -> Exception:
        return refuse(message, cure, self.file, key=str(self))


@dataclass(frozen=True)
class Net:
    """The tables that have rows, by name, and each one's rows by index, and the flow's options."""

    file: str
    tables: dict[str, dict[int, ElementRow]]
    frequency_hz: float
    options: ElementRow

    def rows(self, table: str) -> list[ElementRow]:
        return list(self.tables.get(table, {}).values())

    def element(self, row: ElementRow, column: str, table: str = "bus") -> int:
        """The index of the element that a column refers to."""
        if (index := row.number(column)) not in self.tables.get(table, {}):
            raise row.error(f"There is no {table} {index:g}", f"Correct its {column}.")
        return int(index)


def read_net(path: Path) -> Net:
    """Read the tables of a file that ``pandapower.to_json`` wrote. Raises InputError."""
    file = str(path)
    data: Any = None
    if path.suffix.lower() not in (".p", ".pkl", ".pickle", ".xlsx", ".sqlite", ".db"):
        data = Document(path, "network").data
    if isinstance(data, dict) and data.get("_class") == "pandapowerNet":
        data = data.get("_object")
    try:
        data = json.loads(data) if isinstance(data, str) else data
        tables = _tables(file, data)
        options = {name: _plain(x) for name, x in (data.get("user_pf_options") or {}).items()}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise refuse("It is not a pandapower network in JSON", _SAVE, file) from None
    if "bus" not in tables:
        raise refuse("It has no buses", _SAVE, file)
    frequency = _plain(data.get("f_hz", 50))
    if type(frequency) not in (int, float) or not 0 < frequency < 1e6:
        raise refuse(
            "It is not a frequency", "Set it in pandapower, to 50 or 60.", file, key="f_hz"
        )
    return Net(file, tables, frequency, ElementRow(file, "user_pf_options", 0, options))


def _tables(file: str, data: dict[str, Any]) -> dict[str, dict[int, ElementRow]]:
    """The tables that have rows, without results and pandapower's internal ones."""
    tables = {}
    for name, table in data.items():
        is_table = isinstance(table, dict) and table.get("_class") == "DataFrame"
        if is_table and not name.startswith(("res_", "_")):
            tables[name] = _rows(file, name, table["_object"])
    return {name: rows for name, rows in tables.items() if rows}


def _plain(value: Any) -> Any:
    """A value, out of the wrapper in which a NumPy number or truth value is saved."""
    value = value.get("_object") if isinstance(value, dict) else value
    return value == "true" if value in ("true", "false") else value


def _rows(file: str, name: str, text: Any) -> dict[int, ElementRow]:
    """The rows of one saved DataFrame, by index. Raises ValueError if it is malformed."""
    table = json.loads(text) if isinstance(text, str) else text
    if not isinstance(table.get("columns"), list):  # saved in another orientation
        if name in ("bus", "line", "trafo", "switch", "ext_grid", "load", "sgen"):
            raise ValueError(name)
        return {}
    index = [i if isinstance(i, int) else n for n, i in enumerate(table["index"])]
    if len(set(index)) < len(index):
        raise ValueError(name)
    columns = list(map(str, table["columns"]))
    return {
        i: ElementRow(file, name, i, dict(zip(columns, cells, strict=True)))
        for i, cells in zip(index, table["data"], strict=True)
    }
