"""From delimited text to rows of cells."""

import csv
import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...._types import Array
from ..faults import refuse
from .files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SPLIT
from .services import rows_of_json

T = TypeVar("T")
TOO_LARGE = (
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


def sampled(items: Sequence[T], size: int) -> list[T]:
    """Some of the items, in order. Golden-ratio steps never fall in with a file's own rhythm."""
    if len(items) <= size:
        return list(items)
    return [items[i] for i in np.unique((np.arange(size) * 0.618034 % 1 * len(items)).astype(int))]


def from_text(text: str, file: str, separator: str | None = None) -> Grid:
    """Split delimited text, at the given separator or whichever of the usual ones it has."""
    if re.match(r'\s*\{\s*"', text):
        rows = rows_of_json(text, file)
        return Grid(file, rows, np.arange(1, len(rows) + 1), ",")
    if text.count("\n") > MAX_ROWS:
        raise refuse(TOO_LARGE, SPLIT, file)
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', lines[0][:100], re.I):
        separator = stated[1]
        lines[0] = ""
    elif separator is None:
        separator = _separator(lines)
    if separator == " ":
        wide = re.search(r"\S {2,}\S", "\n".join(lines[-20:]))
        lines = [re.sub(" {2,}", "\t", s.strip()) if wide else s.strip() for s in lines]
        separator = "\t" if wide else " "
    widest = max(lines, key=len).count(separator)
    if text.count(separator) > MAX_CELLS or widest >= MAX_COLUMNS:
        raise refuse(TOO_LARGE, SPLIT, file)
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
    rows = []
    starts = [1]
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
    sample = [s[:500] for s in sampled(lines, 100) if re.search(r"\d", s)]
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
