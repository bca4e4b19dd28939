"""From a sheet of an Excel workbook to rows of cells."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta
from string import ascii_uppercase, digits
from typing import Any

import numpy as np

from ...._errors import InputError, suggest
from ..faults import listed, refuse
from ..options import option
from .files import MAX_CELLS, SPLIT
from .grid import TOO_LARGE, Grid
from .numbers import Exact

_FILLED_CELL = re.compile(rb"""c(?: [^>r]+)? r=["']([A-Z]{1,3}\d{1,7})[^>/]*>""")


def from_workbook(data: bytes, file: str, sheet: str | None) -> Grid:
    """The named sheet, or the only one that holds a table of numbers."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_extent(data, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        cells = _cells(book, _choose(book, sheet, file))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # no common class for damage; a Rust panic is no Exception
        message = f"The workbook is damaged or has a password ({type(error).__name__})"
        raise refuse(message, "Save it again as .xlsx, or as CSV.", file) from None
    return Grid(file, cells, np.arange(1, len(cells) + 1), None)


def _check_extent(data: bytes, file: str) -> None:
    """Refuse a sheet whose cells lie far apart, since the whole rectangle would be allocated."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.infolist():
        with archive.open(member) as stream:
            xml = stream.read(member.file_size)
        if places := b" ".join(_FILLED_CELL.findall(xml)):
            letters = set(places.translate(None, digits.encode()).split())
            last = max(letters, key=lambda name: (len(name), name))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
            height = max(map(int, places.translate(None, ascii_uppercase.encode()).split()))
            if width * height > MAX_CELLS:
                message = f"{TOO_LARGE}: a sheet reaches column {last.decode()} and row {height}"
                raise refuse(message, f"Delete stray cells. {SPLIT}", file)


def _choose(book: Any, wanted: str | None, file: str) -> str:
    """The name of the sheet to read: the one asked for, or the only one with data."""
    names = book.sheet_names
    if wanted is not None:
        if found := [name for name in names if name.casefold() == wanted.casefold()]:
            return found[0]
        raise refuse(f"No sheet '{wanted}'", suggest(wanted, names), file)
    if len(names) > 1:
        heads = ([c for row in _cells(book, name, 300) for c in row[:100]] for name in names)
        sizes = [sum(bool(re.match(r"-?\d", cell)) for cell in head) for head in heads]
        names = [n for n, size in zip(names, sizes, strict=True) if size >= min(48, max(sizes))]
    if len(names) > 1:
        cure = f"Set {option('sheet')} to one of {listed(names)}."
        raise refuse("Several sheets hold data", cure, file)
    return names[0]


def _cells(book: Any, name: str, rows: int | None = None) -> list[list[str]]:
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    found = sheet.to_python(skip_empty_area=False, nrows=rows, preserve_errors=True)
    return [[_text(cell) for cell in row] for row in found]


def _text(cell: Any) -> str:
    """A cell's value as the text that a CSV file would hold."""
    kind = type(cell)
    if kind is float or kind is int:
        return Exact(repr(cell).removesuffix(".0"))
    if kind is datetime and cell.year > 1900:
        return str(cell).removesuffix(" 00:00:00")
    if kind is datetime:  # 24:00 in a cell that is formatted as a time
        cell = timedelta(days=cell.year == 1900, hours=cell.hour, minutes=cell.minute)
    elif kind is time:
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    text = str(getattr(cell, "value", cell))  # an error, such as #DIV/0!, has a value
    return text.replace("\n", " ").replace("\0", "")
