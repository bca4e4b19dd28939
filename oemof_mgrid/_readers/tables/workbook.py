"""From a sheet of an Excel workbook to rows of cells.

calamine is ten times as fast as openpyxl, but it allocates the whole rectangle around a sheet's
cells and reads error values as empty. So it gets the workbooks that are compact and free of
errors, and openpyxl streams the others.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from string import ascii_uppercase, digits
from typing import Any

import numpy as np

from ..._errors import InputError, suggest
from ..faults import listed, refuse
from ..options import option
from .files import MAX_CELLS, MAX_ROWS, SPLIT
from .grid import TOO_LARGE, Grid
from .numbers import Exact

Rows = Callable[[], Iterable[Sequence[Any]]]


def from_workbook(data: bytes, file: str, sheet: str | None) -> Grid:
    """The named sheet, or the only one that holds a table of numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            quick = not data.startswith(b"PK") or _compact(data, file)
            rows = _cells(_choose(_loaded(data) if quick else _streamed(data), sheet, file), file)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # no common class for damage; a Rust panic is no Exception
        message = f"The workbook is damaged or has a password ({type(error).__name__})"
        raise refuse(message, "Save it again as .xlsx, or as CSV.", file) from None
    return Grid(file, rows, np.arange(1, len(rows) + 1), None)


def _compact(data: bytes, file: str) -> bool:
    """Whether every cell states its place, none is an error, and they lie close together."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    compact = "xl/workbook.xml" in archive.namelist()
    for member in archive.infolist():
        with archive.open(member) as stream:
            xml = stream.read(member.file_size)
        if member.filename.endswith((".xml", ".rels")) and b"<!DOCTYPE" in xml.replace(b"\0", b""):
            message = "The workbook has a DOCTYPE, which can define entities and is not accepted"
            raise refuse(message, "Save it again from a spreadsheet program.", file)
        if re.search(rb'<c[\s>/](?!r="[A-Z]{1,3}\d{1,7}")', xml) or b":sheetData" in xml:
            compact = False
        elif places := re.findall(rb'<c r="(\w+)', xml):
            marks = b" ".join(places)
            letters = set(marks.translate(None, digits.encode()).split())
            last = max(letters, key=lambda name: (len(name), name))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
            height = max(map(int, marks.translate(None, ascii_uppercase.encode()).split()))
            dense = width * height <= min(MAX_CELLS, 10**6 + 10 * len(places))
            compact = compact and dense and b't="e"' not in xml
    return compact


def _loaded(data: bytes) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Iterable[Sequence[Any]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: partial(rows, name) for name in book.sheet_names}


def _streamed(data: bytes) -> dict[str, Rows]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _choose(sheets: dict[str, Rows], wanted: str | None, file: str) -> Rows:
    if wanted is not None:
        if found := [rows for name, rows in sheets.items() if name.casefold() == wanted.casefold()]:
            return found[0]
        raise refuse(f"No sheet '{wanted}'", suggest(wanted, sheets), file)
    names = list(sheets)
    if len(names) > 1:
        heads = ([c for row in islice(sheets[n](), 300) for c in row[:100]] for n in names)
        sizes = [sum(bool(re.match(r"-?\d", _text(c))) for c in head) for head in heads]
        names = [n for n, size in zip(names, sizes, strict=True) if size >= min(48, max(sizes))]
    if len(names) > 1:
        cure = f"Set {option('sheet')} to one of {listed(names)}."
        raise refuse("Several sheets hold data", cure, file)
    return sheets[names[0]]


def _cells(sheet: Rows, file: str) -> list[list[str]]:
    rows, cells = [], 0
    for row in sheet():
        cells += len(row)
        rows.append([_text(cell) for cell in row])
        if cells > MAX_CELLS or len(rows) > MAX_ROWS:
            raise refuse(TOO_LARGE, SPLIT, file)
    return rows


def _text(cell: Any) -> str:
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
    return "" if cell is None else str(cell).replace("\n", " ").replace("\0", "")
