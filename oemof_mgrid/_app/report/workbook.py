"""A result as an Excel workbook."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from .record import Record
from .verdict import verdict_of

_MOST_CELLS = 150_000
_STEPS_OF_A_YEAR = 8760
_FIRST = ("design", "plant", "component_costs", "cash_flow", "break_even", "limits", "bills")


def write_workbook(result: Record, path: Path) -> None:
    """Write the summary, then a sheet for each table. Long tables are left to their CSVs."""
    sheets = {}
    contents = []
    for name in dict.fromkeys([*(n for n in _FIRST if n in result.tables), *result.tables]):
        table = result.tables[name]
        note = ""
        if name.endswith("dispatch"):
            idle = (table == 0).all() & table.columns.str.contains(" ")
            if idle.any():
                table = table.loc[:, ~idle]
                note = "Without the flows that are always zero."
        sheet: str | None = name.replace("/", " ")[:31]
        if table.size > _MOST_CELLS or len(table) >= _STEPS_OF_A_YEAR:
            sheet = None
            note = "Too long for the workbook: open the file."
        else:
            sheets[name.replace("/", " ")[:31]] = table
        contents.append((sheet, f"{name}.csv", note))
    summary = {k: v for k, v in result.summary.items() if k not in ("files", "tables", "checksums")}
    summary = {"verdict": str(verdict_of(result))} | summary
    sheets = {
        "summary": pd.DataFrame(_flat(summary), columns=["key", "value"], dtype=object),
        "contents": pd.DataFrame(contents, columns=["sheet", "file", "note"]),
    } | sheets
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(1980, 1, 1)})  # one result, one checksum
        head = book.add_format({"bold": True, "bg_color": "#16324a", "font_color": "#ffffff"})
        large = book.add_format({"num_format": "#,##0"})
        for name, table in sheets.items():
            _fill(book.add_worksheet(name), table, head, large)


def _fill(sheet: Any, table: pd.DataFrame, head: Any, large: Any) -> None:
    """Write a table to a sheet. Text is written as text, never as a formula or a link."""
    sheet.freeze_panes(1, 0)
    for c, (name, column) in enumerate(table.items()):
        sheet.write_string(0, c, str(name), head)
        width = len(str(name))
        for r, value in enumerate(column.tolist(), 1):
            if isinstance(value, str):
                sheet.write_string(r, c, value[:32767])
                width = max(width, len(value))
            elif isinstance(value, bool):
                sheet.write_boolean(r, c, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(r, c, value, large if abs(value) >= 10_000 else None)
        sheet.set_column(c, c, min(max(width + 2, 12), 60))


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, value
