"""What every format is read into: named channels of readings, each with its times."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import suggest
from ..._types import Array
from .clocks import Clock
from .faults import refuse
from .reading import LINES_OF_A_FILE, Reading
from .tables.names import KILO, squeezed, unit_named, without_unit

_BY_ROW = ("wall", "lines", "offset", "length", "energy")


@dataclass(frozen=True, eq=False)
class Stamps:
    """The times of some rows in seconds, on the ``wall`` clock, and their lines.

    Where the file tells: the ``offset`` from UTC, the ``clock`` by name, whether a time is the
    ``start`` or ``end`` (``side``) of its interval, and that interval's ``length``. Where rows
    change between kWh and kW, ``energy`` marks the first.
    """

    wall: Array
    lines: Array
    offset: Array | None = None
    side: str | None = None
    length: Array | None = None
    clock: Clock | None = None
    energy: Array | None = None

    @cached_property
    def span(self) -> tuple[int, int]:
        """The earliest and the latest time."""
        return int(self.wall.min()), int(self.wall.max())

    def take(self, rows: Array) -> "Stamps":
        """Some of the rows."""
        given = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, **{name: a[rows] for name, a in given.items() if a is not None})


@dataclass(frozen=True, eq=False)
class Channel:
    """One series in a file. Its cells are parsed, and found faulty, only when it is used.

    ``direction`` is ``import``, ``export`` or ``other``, where the file tells. ``meter`` is the
    number that the file gives its meter, and the words of its name that say whose it is.
    ``about`` is the text beside it and above it. ``plain`` marks one of several columns of a
    table that is no meter export, and ``numeric`` is false for one of text. ``readings`` is what
    the file says in place of that option.
    """

    name: str
    stamps: Stamps
    values: Callable[[], Array]
    unit: str | None = None
    direction: str | None = None
    meter: tuple[str, str] = ("", "")
    about: str = ""
    plain: bool = False
    numeric: bool = True
    readings: str | None = None

    def take(self, rows: Array) -> "Channel":
        """The readings that are marked."""
        if rows.all():
            return self
        return replace(self, stamps=self.stamps.take(rows), values=lambda: self.values()[rows])


@dataclass(frozen=True)
class Recording:
    """The channels of a file. For design days, ``days`` are the calendar's arguments."""

    reading: Reading
    channels: list[Channel]
    days: dict[str, Any] | None = None

    def find(self, name: str) -> Channel | None:
        """The channel of this name; failing that, one that differs in case, spacing or unit."""
        found = match_names(name, [channel.name for channel in self.channels], self.reading.file)
        return None if found is None else self.channels[found]

    def get(self, name: str) -> Channel:
        """Like :meth:`find`, but a name that is not there is an error."""
        if channel := self.find(name):
            return channel
        cure = suggest(name, [channel.name for channel in self.channels])
        raise self.reading.refuse(f"No column '{name}'", cure)


def match_names(name: str, names: Sequence[str], file: str) -> int | None:
    """The position of the column that a name means."""
    tests: tuple[Callable[[str], str], ...] = (str, squeezed, lambda n: squeezed(without_unit(n)))
    for spelt in tests:
        target = name if spelt is str else squeezed(name)
        found = [i for i, other in enumerate(names) if target and spelt(other) == target]
        if len(found) > 1:
            listed = ", ".join(f"'{names[i]}'" for i in found[:5])
            raise refuse(f"Several columns are named '{name}': {listed}", "Rename them.", file)
        if found:
            return found[0]
    return None


def merged(pieces: Sequence[Channel], reading: Reading) -> list[Channel]:
    """Join the pieces of each series. Those that cover the same time stay apart, numbered."""
    runs: dict[tuple[Any, ...], list[list[Channel]]] = {}
    for piece in pieces:
        name = without_unit(piece.name) if unit_named(piece.name) else piece.name
        name = name if unit_named(name) != unit_named(piece.name) else piece.name
        blocks = runs.setdefault((name, piece.meter, piece.unit in KILO or piece.unit), [])
        free = next((b for b in blocks if not any(_overlap(piece, c) for c in b)), None)
        if free is None:
            blocks.append([piece])
        else:
            free.append(piece)
    channels = [_concatenated(block, reading) for blocks in runs.values() for block in blocks]
    total = Counter(channel.name for channel in channels)
    for bare in {without_unit(name) for name in total if total[name] > 1}:
        alike = [n for n, channel in enumerate(channels) if without_unit(channel.name) == bare]
        names = {channels[n].name for n in alike}
        name = names.pop() if len(names) == 1 else bare  # a unit does not change the numbering
        for number, n in enumerate(alike, 1):
            channels[n] = replace(channels[n], name=f"{name} #{number}", plain=False)
    return channels


def _overlap(a: Channel, b: Channel) -> bool:
    """Whether two blocks of a file are mostly about the same time; less is a duplicate."""
    if a.stamps.lines[0] // LINES_OF_A_FILE != b.stamps.lines[0] // LINES_OF_A_FILE:
        return False
    a0, a1 = a.stamps.span
    b0, b1 = b.stamps.span
    return a.stamps is b.stamps or min(a1, b1) - max(a0, b0) > min(a1 - a0, b1 - b0) / 2


def _concatenated(parts: Sequence[Channel], reading: Reading) -> Channel:
    """The rows of all parts, one after another, in the first part's multiple of the unit."""
    first = parts[0]
    stamps = [part.stamps for part in parts]
    if len(parts) == 1:
        return first
    ways = [(s.side == "end", s.offset is None, s.clock and s.clock.zone) for s in stamps]
    if len(set(ways)) > 1:
        odd = next(s for s, way in zip(stamps, ways, strict=True) if way != ways[0])
        message = "From here the times mark another end of their intervals, or have another zone"
        raise reading.refuse(message, "Export all parts in one way.", odd.lines[0])
    rows = {name: [getattr(s, name) for s in stamps] for name in _BY_ROW}
    if len({p.unit in ("Wh", "kWh", "MWh") for p in parts}) > 1 or first.stamps.energy is not None:
        rows["energy"] = [is_energy(part.stamps, part.unit) for part in parts]
    whole: Any = {
        n: None if any(a is None for a in x) else np.concatenate(x) for n, x in rows.items()
    }
    factors = [KILO.get(part.unit, 1) / KILO.get(first.unit, 1) for part in parts]

    def values() -> Array:
        return np.concatenate([p.values() * x for p, x in zip(parts, factors, strict=True)])

    return replace(first, stamps=replace(first.stamps, **whole), values=values)


def is_energy(stamps: Stamps, unit: str | None) -> Array:
    """For each row, whether it gives the energy of its interval and not the mean power."""
    given = np.full(len(stamps.wall), str(unit).endswith("h"))
    return given if stamps.energy is None else stamps.energy


def added(parts: Sequence[Channel], reading: Reading, take_turns: bool = False) -> Channel:
    """The sum of channels.

    An empty cell makes the sum missing, unless its channel is often empty, as an idle register
    is, or the channels ``take_turns`` and another one is running.
    """
    if len(parts) == 1:
        return parts[0]
    joined = _concatenated(parts, reading)
    name = " + ".join(part.name for part in parts)
    stamps = joined.stamps
    instants = stamps.wall if stamps.offset is None else stamps.wall - stamps.offset
    owner = np.repeat(np.arange(len(parts)), [len(part.stamps.wall) for part in parts])
    repeat = pd.Series(owner).groupby([owner, instants]).cumcount().to_numpy()
    key = instants * (repeat.max() + 1) + repeat
    _, rows, slot = np.unique(key, return_index=True, return_inverse=True)
    unlike = [(a != a[rows][slot]).any() for a in (stamps.length, stamps.energy) if a is not None]
    if any(unlike) or len({part.unit in KILO or part.unit for part in parts}) > 1:
        message = f"Cannot add {name}: their units or intervals differ"
        raise reading.refuse(message, "Read each on its own.")
    order = np.argsort(stamps.lines[rows], kind="stable")

    def values() -> Array:
        every = joined.values()
        blank = np.isnan(every)
        total = np.bincount(slot, np.nan_to_num(every))
        rare = (np.bincount(owner, blank) < np.bincount(owner) / 10)[owner]
        lost = (np.bincount(slot, blank & rare) > 0) & ((total == 0) | (not take_turns))
        return np.where(lost | (np.bincount(slot, ~blank) == 0), np.nan, total)[order]

    plain = all(part.plain for part in parts)
    return replace(joined, name=name, stamps=stamps.take(rows[order]), values=values, plain=plain)
