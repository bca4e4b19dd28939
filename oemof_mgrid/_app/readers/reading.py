"""One act of reading: its files, its options, and what the user is to be told."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._types import Array
from .clocks import UNIVERSAL, Clock, zone_of
from .faults import Lines, refuse
from .options import ReadOptions

LINES_OF_A_FILE = 10**9


@dataclass(frozen=True, eq=False)
class Reading:
    """The state of reading one source: its files, its options and the notes for the user.

    Several ``files`` are read as one: the n-th's lines count from n * ``LINES_OF_A_FILE``.
    """

    files: list[str]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def file(self) -> str:
        """The first file."""
        return self.files[0]

    @cached_property
    def site(self) -> Clock | None:
        """The site's clock, if the option ``timezone`` gives it."""
        return Clock(zone_of(self.options.timezone)) if self.options.timezone else None

    @property
    def own_clock(self) -> Clock | None:
        """The file's clock, if the option ``file_timezone`` gives it."""
        name = self.options.file_timezone
        if not name:
            return None
        return UNIVERSAL if name.upper() == "UTC" else Clock(zone_of(name))

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text and text not in self.notes:
            self.notes.append(text)

    def line(self, number: int) -> str:
        """A line as text, with its file if there are several: 'line 7 of b.csv'."""
        which, line = divmod(number, LINES_OF_A_FILE)
        return f"line {line} of {self.files[which]}" if len(self.files) > 1 else f"line {line}"

    def told_apart_by(self, lines: Array) -> list[str]:
        """The columns, other than of values, in which the rows on these lines differ."""
        which, rows = np.divmod(lines, LINES_OF_A_FILE)
        tables = self.tables.get(self.files[which[0]], [])
        return [name for table in tables for name in table.told_apart_by(rows[which == which[0]])]

    def refuse(
        self, message: str, cure: str, lines: Lines = None, key: str | None = None
    ) -> InputError:
        """The error for a fault, in the file that the first of the lines belongs to."""
        if lines is None:
            return refuse(message, cure, self.file, key=key)
        which, rows = np.divmod(np.atleast_1d(lines), LINES_OF_A_FILE)
        return refuse(message, cure, self.files[which[0]], rows[which == which[0]], key)
