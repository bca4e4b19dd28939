"""From text cells to numbers, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from unicodedata import normalize

import numpy as np

from ...._types import Array
from ..faults import quoted, refuse
from ..options import option

MISSING = frozenset(
    ["", "-", "--", "---", "\u2013", "\u2014", "?", "nan", "na", "n/a", "n.a.", "#n/a", "#nv"]
) | {"null", "none", "nil", "missing", "no data", "n/e", "<na>", "\\n"}

_GAPS = " \xa0\u202f\u2009'\u2019"
_UNIT_AFTER = r"[kKM]?W[hH]?|kwh?|°[CF]|[$€£¥]"
_LOOKS = re.compile(
    rf"""[\s='"($€£¥]*[-+\u2212]?[$€£¥]?[.,]?\d[\d.,{_GAPS}]*([eE][-+]?\d+)?({_UNIT_AFTER}|[-%)"])?\s*"""
)
# A mark is decimal unless it could group thousands: 1 to 3 digits before it and 3 after.
_PROOF = {
    name: re.compile(
        rf"{m}(?:(?:\d{{1,2}}|\d{{4,}})(?![\d.,])|\d+[eE]|(?<=\d{{4}}{m})|(?<=[{o}{_GAPS}]\d{{3}}{m})"
        rf"|(?<!\d{m})\d|(?<=0{m})(?<!\d0{m})\d)|{re.escape(o)}\d{{3}}{re.escape(o)}\d{{3}}"
    )
    for name, m, o in (("point", r"\.", ","), ("comma", ",", "."))
}
_GROUPED = {
    name: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{o}{_GAPS}]\d{{2,3}})*[{o}{_GAPS}]\d{{3}}|\d*)"
        rf"(?:{m}\d*)?(?:[eE][-+]?\d+)?"
    )
    for name, m, o in (("point", r"\.", ","), ("comma", ",", "."))
}
_UNGROUP = {
    "point": str.maketrans("", "", "," + _GAPS),
    "comma": str.maketrans(",", ".", "." + _GAPS),
}
_TRAILING_UNIT = re.compile(rf"\s*({_UNIT_AFTER})$")


class Exact(str):
    """The text of a number that a workbook stored as a number: its point is always decimal."""

    __slots__ = ()


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, however it is spelt."""
    return len(cell) < 60 and _LOOKS.fullmatch(cell) is not None


def unit_in(cell: str) -> str:
    """The unit written after a number, as in '12.5 kWh'."""
    found = _TRAILING_UNIT.search(cell.strip()[-60:])
    return found[1] if found else ""


@dataclass(frozen=True, eq=False)
class Numbers:
    """Reads the columns of one file; ``columns`` are all that can show its decimal mark."""

    file: str
    separator: str | None
    stated: str | None
    columns: Sequence[Sequence[str]]

    def read(self, cells: Sequence[str], lines: Array, key: str) -> Array:
        """A column as floats, with NaN where a cell is empty or says that it has no value."""
        text = self._joined(cells)
        mark = self.stated or self._mark(text, cells, lines, key)
        values = None
        if ("," if mark == "point" else ".") not in text and "_" not in text:
            plain = cells if mark == "point" else [c.replace(",", ".") for c in cells]
            with suppress(ValueError):
                values = np.fromiter(map(float, [c or "nan" for c in plain]), float, len(plain))
        if values is None:
            unit = next((unit_in(c) for c in cells if c), "")
            known = {c: _number(c, mark, unit) for c in set(cells) if type(c) is not Exact}
            values = np.array([float(c) if type(c) is Exact else known[c] for c in cells])
        if (bad := np.flatnonzero(np.abs(values) > 1e15)).size:
            cell = cells[bad[0]]
            cure = "Write a plain number, or leave the cell empty."
            if re.fullmatch(r"[-\d.,]+", cell.strip()) and re.search("[.,]", cell):
                cure = f"Use one decimal mark throughout; here it is read as a {mark}."
            raise refuse(f"{quoted(cell)} is not a number", cure, self.file, lines[bad], key)
        return values

    def _joined(self, cells: Sequence[str]) -> str:
        return "\n".join(cells if self.separator else [c for c in cells if type(c) is not Exact])

    @cached_property
    def _proven(self) -> list[str]:
        text = "\n".join(self._joined(column) for column in self.columns)
        return [mark for mark, proof in _PROOF.items() if proof.search(text)]

    def _mark(self, text: str, cells: Sequence[str], lines: Array, key: str) -> str:
        """Work out a column's decimal mark, from its own cells or else from the file's others."""
        if "," not in text and ("." not in text or self.separator == ","):
            return "point"
        proven = [mark for mark, proof in _PROOF.items() if proof.search(text)]
        if len(proven) == 2:
            return max(proven, key=lambda mark: len(_PROOF[mark].findall(text)))
        proven = proven or self._proven
        if len(proven) == 1:
            return proven[0]
        if "," not in text and self.separator != ";" and not re.search(r"(?m)^\d{1,3}$", text):
            return "point"
        row = next(i for i, cell in enumerate(cells) if "," in cell or "." in cell)
        raise refuse(
            f"In {quoted(cells[row])} the mark may be decimal, or may group thousands",
            f"Set {option('decimal', 'point or comma')}.",
            self.file,
            lines[row],
            key,
        )


def _number(cell: str, mark: str, unit: str) -> float:
    """Parse one cell. The result is infinite if it is not a number."""
    text = normalize("NFKC", cell[:200]).strip()
    text = text.removeprefix("=").strip('"').removeprefix("'").replace("\u2212", "-")
    if text.lower() in MISSING:
        return np.nan
    text = re.sub("[$€£¥]", "", text.removesuffix(unit)).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    try:
        valid = len(text) < 60 and _GROUPED[mark].fullmatch(text)
        return float(text.translate(_UNGROUP[mark])) if valid else np.inf
    except ValueError:
        return np.inf
