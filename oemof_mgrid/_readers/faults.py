"""Wording shared by the readers' messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

import numpy as np

from .._errors import Fault, InputError
from .._types import Array


def refuse(
    message: str, cure: str, file: str | None, line: int | None = None, key: str | None = None
) -> InputError:
    """The error for one fault."""
    return InputError(Fault(message, cure, file, None if line is None else int(line), key))


def refuse_rows(
    message: str, cure: str, file: str, lines: Array, key: str | None = None
) -> InputError:
    """The error for a run of like faults: ``message`` tells of the first, the rest are counted."""
    if len(lines) > 1:
        others = np.unique(lines[1:])
        listed = ", ".join(str(n) for n in others[:5]) + (", ..." if len(others) > 5 else "")
        message += f" (and {len(lines) - 1:,} more, on line{'s' * (len(others) > 1)} {listed})"
    return refuse(message, cure, file, lines[0], key)


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """Add the block's faults to a list and carry on, so that all can be raised together."""
    try:
        yield
    except InputError as error:
        faults += [fault for fault in error.faults if fault not in faults]


def count(number: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'s' * (int(number) != 1)}"


def quoted(cell: object) -> str:
    """A cell as it is shown in a message."""
    text = "".join(c if c.isprintable() else " " for c in str(cell).strip()[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def when(seconds: int) -> str:
    """A clock time, given in seconds since 1970."""
    return f"{datetime(1970, 1, 1) + timedelta(seconds=int(seconds)):%Y-%m-%d %H:%M}"
