"""Find the table in a grid: its header and its rows, without titles, totals and empty rows."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ...._errors import InputError
from ...._types import Array
from ..faults import count, quoted, refuse
from ..reading import Reading
from .dates import is_date, shapes
from .grid import Grid, sampled
from .headers import filled_cells, find_headers, numbers_in
from .kinds import DATE, EMPTY, NUMBER, TEXT, TIME, kind_of, kind_of_column
from .names import CLOCK, IDENTIFIER, TOTAL, unit_named, words
from .numbers import MISSING, Numbers, looks_numeric

MAX_SECTIONS = 2_000
MAX_REMARKS = 200
"""Rows above and below a table that are searched for what they say of it."""


@dataclass(frozen=True)
class SourceTable:
    """One header with its rows, by column.

    ``above`` are the rows of its title. ``remarks`` adds those that begin and end the file.
    """

    file: str
    separator: str | None
    names: list[str]
    columns: Sequence[Sequence[str]]
    kinds: list[str]
    lines: Array
    header_line: int | None
    above: Sequence[list[str]]
    remarks: Sequence[list[str]] = ()

    @cached_property
    def title(self) -> str:
        """The cells above the table, with tabs between them."""
        return "\t".join(chain.from_iterable(self.above))

    def of_kind(self, *kinds: str) -> list[int]:
        """The columns of these kinds."""
        return [c for c, kind in enumerate(self.kinds) if kind in kinds]

    def named(self, pattern: re.Pattern[str], *kinds: str) -> list[int]:
        """The columns of these kinds that have such a word in their names."""
        return [c for c in self.of_kind(*kinds) if pattern.search(words(self.names[c]))]

    def take(self, rows: Array) -> "SourceTable":
        """Some of the rows. Dates and times, which are read for the whole table, are left out."""
        picked = rows.tolist()
        pairs = zip(self.columns, self.kinds, strict=True)
        columns = [() if k in (DATE, TIME) else [c[i] for i in picked] for c, k in pairs]
        return replace(self, columns=columns, lines=self.lines[rows])

    def told_apart_by(self, lines: Array) -> list[str]:
        """The columns of text, times or codes in which the rows on these lines differ."""
        rows = np.flatnonzero(np.isin(self.lines, lines))
        codes = self.named(IDENTIFIER, NUMBER) + self.named(CLOCK, NUMBER)
        codes = [c for c in codes if not unit_named(self.names[c])]
        codes = [c for c in codes if len(set(self.columns[c])) < len(self.lines)]  # no row number
        labels = self.of_kind(DATE, TIME, TEXT) + codes
        return [
            self.names[c] for c in labels if len({self.columns[c][r] for r in rows.tolist()}) > 1
        ]

    def refuse(self, column: int, bad: Array, what: str, cure: str) -> InputError:
        """The error for the ``bad`` cells of a column, which are not ``what`` they should be."""
        message = f"{quoted(self.columns[column][int(bad.argmax())])} is not {what}"
        return refuse(message, cure, self.file, self.lines[bad], self.names[column])


def find_tables(grid: Grid, reading: Reading) -> list[SourceTable]:
    """The tables in a grid, from top to bottom. Most files have one."""
    rows = grid.rows
    filled = [i for i, row in enumerate(rows) if any(row) and (row[0][:1] != "#" or row[0] == "#")]
    sample = [rows[i] for i in sampled(filled, 80)]
    spread = [[kind_of(cell) for cell in row] for row in sample]
    dated = [kinds for kinds in spread if DATE in kinds and NUMBER in kinds]
    numeric = [kinds for kinds in spread if NUMBER in kinds]
    if not numeric or len(filled) < 2:
        cure = "Give a table with a column of times and a column of values."
        if len(filled) < 2:
            raise refuse("The table has no rows of data", cure, grid.file)
        row = filled[len(filled) // 2]
        message = f"No numbers were found in rows such as {quoted(' | '.join(rows[row]))}"
        raise refuse(message, cure, grid.file, grid.lines[row])
    mark = DATE if len(dated) > len(numeric) / 2 else NUMBER
    typical = dated if mark == DATE else numeric
    key = Counter(kinds.index(mark) for kinds in typical).most_common(1)[0][0]
    tally = Counter(c for kinds in typical for c, kind in enumerate(kinds) if kind == NUMBER)
    valued = sorted(c for c, n in tally.items() if n > len(typical) / 4)

    codes, forms = shapes([row[key] if len(row) > key else "" for row in rows])
    fits = np.array([is_date(f) if mark == DATE else looks_numeric(f) for f in forms])[codes]
    is_filled = np.bincount(filled, minlength=len(rows)) > 0
    is_data = is_filled & fits
    others = [i for i in np.flatnonzero(is_filled & ~fits).tolist() if "".join(rows[i]).strip()]
    headers = find_headers(grid, is_data, others, key, valued)
    starts = [top for top, _ in headers]
    if len(headers) > MAX_SECTIONS:
        raise refuse(f"More than {MAX_SECTIONS:,} headers", "Keep one header.", grid.file)

    tables = []
    above = 0
    strays = np.array(others, int)
    for (top, names), end in zip(headers, [*starts[1:], len(rows)], strict=True):
        body = top + 1 + np.flatnonzero(is_data[top + 1 : end])
        between = strays[(strays > top) & (strays < end)]
        kept, skipped = _strays(grid, between, body, key, valued, mark)
        body = np.union1d(body, kept) if kept else body
        if _ends_with_total(grid, body, key, valued, reading):
            skipped.append(body[-1])
            body = body[:-1]
        if skipped:
            first = f"line {grid.lines[skipped[0]]}, {quoted(next(filter(None, rows[skipped[0]])))}"
            reading.note(f"Left out {count(len(skipped), 'row')} of totals or remarks ({first}).")
        title = rows[max(above, top - MAX_REMARKS) : max(top, 0)]
        tables.append(_table(grid, top, names, body, valued, title))
        above = body[-1] + 1
    whole = [*tables[0].above, *rows[above : above + MAX_REMARKS]]
    return [replace(t, remarks=[*(t.above if n else ()), *whole]) for n, t in enumerate(tables)]


def _ends_with_total(
    grid: Grid, body: Array, key: int, valued: list[int], reading: Reading
) -> bool:
    """Whether the last row has no time, and in some column the sum of the rows above it."""
    if len(body) < 4:
        return False
    bare = valued == [key] and len(body) > 24  # one column of values, without times
    if not bare and re.search(r"\d", "".join(filled_cells(grid.rows[body[-1]], [key]))):
        return False
    rows = [grid.rows[i] for i in body.tolist()]
    numbers = Numbers(grid.file, grid.separator, reading.options.decimal, [])
    for c in (c for c in valued if numbers_in(rows[-1], [c])):
        with suppress(InputError):  # reported if the column is used
            cells = [row[c] if c < len(row) else "" for row in rows]
            values = np.nan_to_num(numbers.read(cells, grid.lines[body], ""))
            if np.isclose(values[-1], values[:-1].sum(), 0.002) and values[-1] > values[:-1].max():
                return True
    return False


def _strays(
    grid: Grid, strays: Array, body: Array, key: int, valued: list[int], mark: str
) -> tuple[list[int], list[int]]:
    """Sort the rows that lack a date into those to keep and those to skip.

    Faulty data is kept, to be reported with its column. Totals and remarks are skipped.
    """
    kept = []
    skipped = []
    for i in strays:
        row = grid.rows[i]
        label = row[key].strip() if key < len(row) else ""
        if mark == NUMBER and len(valued) == 1 and body.size and i < body[-1]:
            kept.append(i)
        elif not numbers_in(row, valued):
            if mark == NUMBER and label and label.lower() in MISSING:
                kept.append(i)
        elif any(TOTAL.search(words(cell)) for cell in row[: max(key, valued[0]) + 1]) or (
            body.size and not body[0] < i < body[-1] and re.fullmatch(r"\D{4,}", label)
        ):
            skipped.append(i)
        else:
            kept.append(i)
    return kept, skipped


def _table(
    grid: Grid, top: int, names: list[str], body: Array, valued: list[int], title: list[list[str]]
) -> SourceTable:
    """Make a table of the rows ``body``. Raises InputError for rows of the wrong length."""
    if not body.size:
        raise refuse("No rows of data were found", "Export the file again.", grid.file)
    rows = [grid.rows[i] for i in body.tolist()]
    lines = grid.lines[body]
    lengths = np.fromiter(map(len, rows), int, len(rows))
    usual = int(np.bincount(lengths).argmax())
    if grid.separator:
        width = max((c + 1 for c, name in enumerate(names) if name), default=usual)
        long = [i for i in np.flatnonzero(lengths > width) if "".join(rows[i][width:]).strip()]
        if long and not (lengths[long] == len(names)).all():
            message = f"The row has {lengths[long[0]]} cells where {width} are expected"
            cure = f"Name every column, and quote cells that hold a {grid.separator!r}."
            raise refuse(message, cure, grid.file, lines[long])
        short = np.flatnonzero((lengths < usual) & (lengths <= valued[-1]))
        if len(valued) < 23 and (cut := [i for i in short if numbers_in(rows[i], valued)]):
            message = f"The row has {lengths[cut[0]]} cells where {usual} are expected"
            raise refuse(message, "Put in what is missing.", grid.file, lines[cut])
    width = max(int(lengths.max()), len(names))
    for i in np.flatnonzero(lengths < width).tolist():
        rows[i] = rows[i] + [""] * (width - len(rows[i]))
    cells = list(chain.from_iterable(rows))
    names = names + [""] * (width - len(names))
    columns = [cells[c::width] for c in range(width)]
    kinds = [kind_of_column(column) for column in columns]
    used = [c for c in range(len(columns)) if names[c] or kinds[c] != EMPTY]
    return SourceTable(
        grid.file,
        grid.separator,
        [names[c][:200] or f"column {c + 1}" for c in used],
        [columns[c] for c in used],
        [kinds[c] for c in used],
        lines,
        int(grid.lines[top]) if top >= 0 else None,
        title,
    )
