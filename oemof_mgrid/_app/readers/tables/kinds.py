"""Whether a cell, or a column, holds dates, times, numbers or text."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from .dates import is_date, is_time, shape
from .grid import sampled
from .numbers import MISSING, looks_numeric

DATE = "date"
TIME = "time"
NUMBER = "number"
TEXT = "text"
EMPTY = "empty"


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Whether a cell is a date, a time, a number, text or empty."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return EMPTY
    if cell.isdigit():
        dated = re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d(\d\d)?)?", cell)
        return DATE if dated else NUMBER
    return _kind_of_shape(shape(cell))


@lru_cache(maxsize=4096)
def _kind_of_shape(form: str) -> str:
    if is_date(form) and not re.fullmatch(r"0+[.,]0+", form):
        return DATE
    if is_time(form):
        return TIME
    return NUMBER if looks_numeric(form) else TEXT


def kind_of_column(cells: Sequence[str]) -> str:
    """What most cells of a column are."""
    kinds = Counter(kind_of(cell) for cell in sampled(cells, 32))
    kinds.pop(EMPTY, None)
    if not kinds:
        kinds = Counter(kind_of(cell) for cell in sorted(set(cells))[-24:])
        kinds.pop(EMPTY, None)
    return kinds.most_common(1)[0][0] if kinds else EMPTY
