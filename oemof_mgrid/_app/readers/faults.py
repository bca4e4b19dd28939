"""Wording shared by the readers' messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

import numpy as np

from ..._errors import Fault, InputError
from ..._types import Array

Lines = int | Array | None


def refuse(
    message: str, cure: str, file: str | None, lines: Lines = None, key: str | None = None
) -> InputError:
    """The error for a fault on some lines: ``message`` tells of the first, the rest are counted."""
    rows = np.atleast_1d([] if lines is None else lines)
    if (others := np.unique(rows[1:])).size:
        numbers = ", ".join(map(str, others[:5]))
        if len(others) > 5:
            numbers += ", ..."
        noun = "lines" if len(others) > 1 else "line"
        message += f" (and {len(rows) - 1:,} more, on {noun} {numbers})"
    return InputError(Fault(message, cure, file, int(rows[0]) if rows.size else None, key))


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """Add the block's faults to a list and carry on, so that all can be raised together."""
    try:
        yield
    except InputError as error:
        faults += [fault for fault in error.faults if fault not in faults]


def raise_all(faults: list[Fault]) -> None:
    """Raise the faults that were collected, if there are any."""
    if faults:
        raise InputError(*faults)


def count(number: int, noun: str) -> str:
    """A number with its noun: '1 row', '1,200 rows'."""
    return f"{number:,} {noun}" if int(number) == 1 else f"{number:,} {noun}s"


def listed(things: Iterable[object], most: int = 12) -> str:
    """The first few things as text: 'a, b, c and 5 more'."""
    names = list(map(str, things))
    text = ", ".join(names[:most])
    return f"{text} and {len(names) - most} more" if len(names) > most else text


def quoted(cell: object) -> str:
    """A cell as it is shown in a message."""
    text = "".join(c if c.isprintable() else " " for c in str(cell).strip()[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def when(seconds: int) -> str:
    """A clock time, given in seconds since 1970."""
    return f"{datetime(1970, 1, 1) + timedelta(seconds=int(seconds)):%Y-%m-%d %H:%M}"
