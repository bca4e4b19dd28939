"""NEM12, the Australian market's format: a 200 record opens a channel, a 300 record is a day."""

from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ..channels import Channel, Recording, Stamps
from ..faults import count, quoted
from ..options import option
from ..reading import Reading
from ..tables.dates import read_dates
from ..tables.grid import Grid
from ..tables.names import unit_named
from ..tables.numbers import Numbers, looks_numeric


@dataclass
class _Stream:
    """A 200 record with its days. ``quality`` has a letter for each of the ``cells``."""

    record: list[str]
    minutes: int
    days: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    quality: bytearray = field(default_factory=bytearray)


def is_nem12(grid: Grid) -> bool:
    """Whether a 200 record is followed by a 300 record near the top."""
    head = [row for row in grid.rows[:200] if any(row)]
    return any(
        a[0].strip() == "200" and b[0].strip() == "300" and len(a) >= 9 and len(b) > 25
        for a, b in pairwise(head)
    )


def read_nem12(grid: Grid, reading: Reading) -> Recording:
    """The channels of a NEM12 file, named by suffix (E1), and by NMI too if it has several."""
    streams = [stream for stream in _streams(grid, reading) if stream.days]
    several = len({stream.record[1] for stream in streams}) > 1
    cells = [stream.cells for stream in streams]
    numbers = Numbers(grid.file, grid.separator, reading.options.decimal, cells)
    channels = []
    for stream in streams:
        nmi = stream.record[1]
        suffix = stream.record[4].upper()
        unit = stream.record[7]
        name = f"{nmi} {suffix}" if several else suffix
        starts = np.arange(0, 1440, stream.minutes)
        days = read_dates(stream.days, np.array(stream.lines), name, reading).wall
        wall = (days[:, None] + starts * 60).ravel()
        lines = np.repeat(stream.lines, len(starts))
        market = np.full(len(wall), 10 * 3600)
        length = np.full(len(wall), stream.minutes * 60)
        stamps = Stamps(wall, lines, market, "start", length)
        read = cache(partial(numbers.read, stream.cells, lines, name))
        direction = {"E": "import", "B": "export"}.get(suffix[:1], "other")
        channel = Channel(name, stamps, read, unit_named(unit) or unit, direction, (nmi, ""))
        if (given := np.frombuffer(stream.quality, np.uint8) != ord("N")).any():
            channels.append(channel.take(given))
    if not reading.site:
        reading.note(f"It is in market time, UTC+10; for local time set {option('timezone')}.")
    if estimated := sum(stream.quality.count(flag) for stream in streams for flag in b"EFS"):
        reading.note(f"The file marks {count(estimated, 'reading')} as estimated or substituted.")
    return Recording(reading, channels)


def _flag(cell: str) -> bytes:
    return (cell.strip().upper().encode() or b"A")[:1]


def _streams(grid: Grid, reading: Reading) -> list[_Stream]:
    """Group the file's 300 and 400 records under their 200 records."""
    streams: list[_Stream] = []
    size = 0
    for row, line in zip(grid.rows, grid.lines.tolist(), strict=True):
        record = row[0].strip() if row else ""
        if record == "200":
            if len(row) < 9 or row[8].strip().lstrip("0") not in ("1", "5", "10", "15", "30", "60"):
                cure = "Its ninth field must be the minutes of an interval: 5, 15 or 30."
                raise reading.refuse("The 200 record is not complete", cure, line)
            streams.append(stream := _Stream([cell.strip() for cell in row], int(row[8])))
            size = 1440 // stream.minutes
        elif record == "300" and streams:
            cells = row[2 : 2 + size]
            quality = "".join(row[2 + size : 3 + size])
            if len(cells) < size or looks_numeric(quality) or any(map(str.isalpha, cells[-5:])):
                message = f"The 300 record does not hold {size} readings"
                raise reading.refuse(message, "Export the file again.", line)
            stream.days.append(row[1])
            stream.lines.append(line)
            stream.cells += cells
            stream.quality += _flag(quality) * size
        elif record == "400" and len(row) > 3 and streams and stream.days:
            first, last = (int(c) if c.strip().isdecimal() else 0 for c in (row[1][:4], row[2][:4]))
            if 0 < first <= last <= size:
                day = len(stream.quality) - size
                stream.quality[day + first - 1 : day + last] = _flag(row[3]) * (last - first + 1)
        elif record not in ("100", "400", "500", "900") and sum(map(looks_numeric, row)) > 20:
            message = f"A day's readings stand in a record {quoted(record)}"
            raise reading.refuse(message, "Each is a 300 record after a 200 record.", line)
    return streams
