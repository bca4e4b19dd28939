"""Open a file of any supported format, told apart by its content."""

from pathlib import Path

from ..options import ReadOptions
from ..tables import files
from ..tables.grid import from_text, no_collection
from ..tables.table import find_tables
from ..tables.workbook import from_workbook
from .channels import Recording
from .design_days import DayTable, is_day_table, read_day_table
from .green_button import read_green_button
from .layouts import from_tables
from .nem12 import is_nem12, read_nem12


def open_file(path: Path, name: str, options: ReadOptions) -> Recording | DayTable:
    """The channels of a file with times, or its design days. ``name`` is for messages."""
    data = files.load(path, name)
    with no_collection():
        if data.startswith(files.WORKBOOKS):
            grid = from_workbook(data, name, options.sheet)
        else:
            text = files.decode(data, name, options.encoding)
            if text[:1000].lstrip().startswith("<"):
                return read_green_button(text, name)
            grid = from_text(text, name)
        if is_nem12(grid):
            return read_nem12(grid, options)
        tables = find_tables(grid)
        if is_day_table(tables[0]):
            return read_day_table(tables, options)
        return from_tables(tables, options)
