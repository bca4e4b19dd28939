"""NEM12, the Australian market's format: a 200 record opens a channel, a 300 record is a day."""

from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ..faults import count, quoted, refuse
from ..options import ReadOptions
from ..tables.dates import read_dates
from ..tables.grid import Grid
from ..tables.names import unit_named
from ..tables.numbers import Numbers, looks_numeric
from .channels import Channel, Recording, Stamps, concatenated


@dataclass
class _Stream:
    nmi: str
    suffix: str
    unit: str
    minutes: int
    days: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)


def is_nem12(grid: Grid) -> bool:
    """Whether a 200 record is followed by a 300 record near the top."""
    head = [row for row in grid.rows[:200] if any(row)]
    return any(
        a[0].strip() == "200" and b[0].strip() == "300" and len(a) >= 9 and len(b) > 25
        for a, b in pairwise(head)
    )


def read_nem12(grid: Grid, options: ReadOptions) -> Recording:
    """The channels of a NEM12 file, named by suffix (E1), and by NMI too if it has several."""
    streams: list[_Stream] = []
    estimated = 0
    for row, line in zip(grid.rows, grid.lines.tolist(), strict=True):
        record = row[0].strip() if row else ""
        if record == "200":
            if len(row) < 9 or row[8].strip().lstrip("0") not in ("1", "5", "10", "15", "30", "60"):
                cure = "Its ninth field must be the minutes of an interval: 5, 15 or 30."
                raise refuse("The 200 record is not complete", cure, grid.file, line)
            streams.append(_Stream(row[1].strip(), row[4].strip().upper(), row[7], int(row[8])))
        elif record == "300" and streams:
            estimated += _add_day(streams[-1], row, line, grid.file)
        elif record == "400" and len(row) > 3 and row[3].strip().upper()[:1] in ("E", "F", "S"):
            first, last = (int(c) if c.strip().isdecimal() else 0 for c in (row[1][:4], row[2][:4]))
            estimated += last - first + 1
        elif record not in ("100", "400", "500", "900") and sum(map(looks_numeric, row)) > 20:
            message = f"A day's readings stand in a record {quoted(record)}"
            raise refuse(message, "Each is a 300 record after a 200 record.", grid.file, line)
    several = len({stream.nmi for stream in streams}) > 1
    numbers = Numbers(grid.file, grid.separator, options.decimal, [s.cells for s in streams])
    parts: dict[tuple[str, str | None], list[Channel]] = {}
    for stream in (s for s in streams if s.days):
        name = f"{stream.nmi} {stream.suffix}" if several else stream.suffix
        starts = np.arange(0, 1440, stream.minutes) * 60
        days = read_dates(stream.days, np.array(stream.lines), grid.file, name, options.date_order)
        lines = np.repeat(stream.lines, len(starts))
        length = np.full(len(lines), stream.minutes * 60)
        market = np.full(len(lines), 10 * 3600)
        stamps = Stamps((days.wall[:, None] + starts).ravel(), lines, market, "start", length)
        unit = unit_named(stream.unit.strip().replace("WH", "Wh")) or stream.unit.strip() or None
        direction = {"E": "import", "B": "export"}.get(stream.suffix[:1], "other")
        read = cache(partial(numbers.read, stream.cells, lines, name))
        parts.setdefault((name, unit), []).append(Channel(name, stamps, read, unit, direction))
    notes = ["NEM12 times are market time (UTC+10), without daylight saving."]
    if estimated:
        notes.append(f"The file marks {count(estimated, 'reading')} as estimated or substituted.")
    return Recording(grid.file, [concatenated(pieces) for pieces in parts.values()], notes)


def _add_day(stream: _Stream, row: list[str], line: int, file: str) -> int:
    """Add a 300 record, and return how many of its readings are flagged as not actual."""
    size = 1440 // stream.minutes
    cells, quality = row[2 : 2 + size], "".join(row[2 + size : 3 + size]).strip().upper()
    if len(cells) < size or looks_numeric(quality) or any(c[:1].isalpha() for c in cells[-5:]):
        message = f"The 300 record does not hold {size} readings of {stream.minutes} minutes"
        raise refuse(message, "Export the file again.", file, line, stream.suffix)
    stream.days.append(row[1])
    stream.lines.append(line)
    stream.cells += [""] * size if quality[:1] == "N" else cells
    return size * (quality[:1] in ("E", "F", "S"))
