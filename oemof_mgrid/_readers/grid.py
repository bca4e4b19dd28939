"""From delimited text or a workbook to rows of cells."""

import csv
import gc
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from .._errors import InputError, suggest
from .._types import Array
from .faults import refuse
from .files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SPLIT
from .numbers import Exact
from .options import option

_TOO_LARGE = (
    f"The table is beyond the limits of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
    f"and {MAX_CELLS:,} cells"
)


@dataclass(frozen=True)
class Grid:
    """Rows of text cells, each row with its line in the file. A workbook has no separator."""

    file: str
    rows: list[list[str]]
    lines: Array
    separator: str | None


@contextmanager
def no_collection() -> Iterator[None]:
    """Pause the garbage collector, whose passes over a million young rows are not linear."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def from_text(text: str, file: str) -> Grid:
    """Split delimited text, whichever of the usual separators it has."""
    if text.count("\n") > MAX_ROWS:
        raise refuse(_TOO_LARGE, SPLIT, file)
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', lines[0][:100], re.I):
        separator, lines[0] = stated[1], ""
    else:
        separator = _separator(lines)
    if separator == " ":
        wide = re.search(r"\S {2,}\S", "\n".join(lines[-20:]))
        lines = [re.sub(" {2,}", "\t", s.strip()) if wide else s.strip() for s in lines]
        separator = "\t" if wide else " "
    widest = max(lines, key=len).count(separator)
    if text.count(separator) > MAX_CELLS or widest >= MAX_COLUMNS:
        raise refuse(_TOO_LARGE, SPLIT, file)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error:
        rows = []
    if len(rows) == len(lines):
        return Grid(file, rows, np.arange(1, len(rows) + 1), separator)
    return _with_line_breaks(lines, separator, file)


def _with_line_breaks(lines: list[str], separator: str, file: str) -> Grid:
    """Split text in which quoted cells run over several lines."""
    reader = csv.reader((s + "\n" for s in lines), delimiter=separator, skipinitialspace=True)
    swallowed = re.compile(rf"\n\"?\d[^\n]*{re.escape(separator)}")
    rows, starts = [], [1]
    try:
        for row in reader:
            if reader.line_num > starts[-1] and any(swallowed.search(cell) for cell in row):
                raise csv.Error
            rows.append([cell.replace("\n", " ") for cell in row])
            starts.append(reader.line_num + 1)
    except csv.Error:
        message = "A quotation mark is never closed, or a cell is far too long"
        raise refuse(message, "Close or remove the quote.", file, starts[-1]) from None
    return Grid(file, rows, np.array(starts[:-1]), separator)


def _separator(lines: list[str]) -> str:
    """A comma comes last: beside any other separator it is a decimal mark."""
    sample = [s[:2000] for s in lines[:: max(len(lines) // 200, 1) | 1] if re.search(r"\d", s)]
    sample = [s for s in sample if re.match(r"\W*\d", s)][1:] or sample
    bare = [re.sub(r'"[^"]*"', "0", s).strip(" ") for s in sample]
    for mark in ("\t", ";", "|"):
        if sum(mark in s.strip("\t") for s in bare) > len(bare) / 2:
            return mark
    if any(re.search(r"\d,|,\s*-?\d", s) for s in bare):
        first = next((s for s in lines if s.strip()), "")
        alone = all(re.fullmatch(r"-?[\d.]+(,\d+)?", s) for s in bare)
        named = any("," in s and re.search("[A-Za-z]", s) for s in lines[:50])
        if alone and not named and re.search("[A-Za-z]", first):
            return ";"
        if sum(bool(re.search(r"\d +-?\d+,\d+( |$)", s)) and ":" in s for s in bare) < len(bare):
            return ","
    return " " if sum(" " in s for s in bare) > len(bare) / 2 else ","


def from_workbook(data: bytes, file: str, sheet: str | None) -> Grid:
    """The named sheet, or the only one that holds a table of numbers."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows = _rows(_choose(book.worksheets, sheet, file), file)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        message = f"The workbook cannot be read ({type(error).__name__})"
        raise refuse(message, "Save it again as .xlsx, or as CSV.", file) from None
    return Grid(file, rows, np.arange(1, len(rows) + 1), None)


def _choose(sheets: list[Any], wanted: str | None, file: str) -> Any:
    titles = [s.title for s in sheets]
    if wanted is not None:
        if found := [s for s in sheets if s.title.casefold() == wanted.casefold()]:
            return found[0]
        raise refuse(f"No sheet '{wanted}'", suggest(wanted, titles), file)
    if len(sheets) == 1:
        return sheets[0]
    sizes = []
    for sheet in sheets:
        sheet.reset_dimensions()
        head = sheet.iter_rows(max_row=300, max_col=100, values_only=True)
        sizes.append(sum(bool(re.match(r"-?\d", _text(c))) for row in head for c in row))
    tables = [s for s, n in zip(sheets, sizes, strict=True) if n >= min(48, max(sizes))]
    if len(tables) > 1:
        listed = ", ".join(s.title for s in tables[:20])
        raise refuse(
            "Several sheets hold data", f"Set {option('sheet')} to one of: {listed}.", file
        )
    return tables[0]


def _rows(sheet: Any, file: str) -> list[list[str]]:
    sheet.reset_dimensions()
    rows, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        rows.append([_text(cell) for cell in row])
        if cells > MAX_CELLS or len(rows) > MAX_ROWS:
            raise refuse(_TOO_LARGE, SPLIT, file)
    return rows


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Exact(cell)
    if isinstance(cell, datetime) and cell.year <= 1900:  # 24:00 in a cell formatted as a time
        cell = timedelta(days=cell.year == 1900, hours=cell.hour, minutes=cell.minute)
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(cell).replace("\n", " ")
