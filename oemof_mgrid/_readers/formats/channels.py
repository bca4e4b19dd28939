"""What every format is read into: named channels of readings, each with its times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._errors import suggest
from ..._types import Array
from ..faults import refuse
from ..tables.names import squeezed, without_unit


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as a file gives them, in seconds: on its clock, and ahead of UTC if it says so.

    ``side`` is ``start`` or ``end`` where the file tells; ``length`` is each interval's.
    """

    wall: Array
    lines: Array
    offset: Array | None = None
    side: str | None = None
    length: Array | None = None

    @cached_property
    def span(self) -> tuple[int, int]:
        """The earliest and the latest time."""
        return int(self.wall.min()), int(self.wall.max())

    def take(self, rows: Array) -> "Stamps":
        """Some of the rows."""
        offset, length = (None if a is None else a[rows] for a in (self.offset, self.length))
        return Stamps(self.wall[rows], self.lines[rows], offset, self.side, length)

    @staticmethod
    def joined(parts: Sequence["Stamps"]) -> "Stamps":
        """Several runs of rows as one."""

        def whole(name: str) -> Array | None:
            pieces = [getattr(part, name) for part in parts]
            return None if any(p is None for p in pieces) else np.concatenate(pieces)

        wall, lines = (np.concatenate([getattr(p, n) for p in parts]) for n in ("wall", "lines"))
        return Stamps(wall, lines, whole("offset"), parts[0].side, whole("length"))


@dataclass(frozen=True, eq=False)
class Channel:
    """One series in a file. Its cells are parsed, and found faulty, only when it is used.

    ``direction`` is ``import``, ``export`` or ``other`` where the format tells. ``plain`` marks
    one of several columns of an ordinary table, and ``numeric`` is false for one of text.
    """

    name: str
    stamps: Stamps
    values: Callable[[], Array]
    unit: str | None = None
    direction: str | None = None
    plain: bool = False
    numeric: bool = True


@dataclass(frozen=True)
class Recording:
    """The channels of one file."""

    file: str
    channels: list[Channel]
    notes: list[str] = field(default_factory=list)

    def find(self, name: str) -> Channel | None:
        """The channel of this name; failing that, one that differs in case, spacing or unit."""
        found = match_names(name, [channel.name for channel in self.channels], self.file)
        return None if found is None else self.channels[found]

    def get(self, name: str) -> Channel:
        """Like :meth:`find`, but a name that is not there is an error."""
        if channel := self.find(name):
            return channel
        raise refuse(
            f"No column '{name}'", suggest(name, [c.name for c in self.channels]), self.file
        )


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


def concatenated(parts: Sequence[Channel]) -> Channel:
    """One channel from the pieces in which a file gives it."""
    first = parts[0]
    if len(parts) == 1:
        return first
    stamps = Stamps.joined([part.stamps for part in parts])
    return replace(first, stamps=stamps, values=lambda: np.concatenate([p.values() for p in parts]))


def added(parts: Sequence[Channel], file: str, take_turns: bool = False) -> Channel:
    """The sum of channels.

    An empty cell makes the sum missing, unless its channel is often empty, as an idle register
    is, or the channels ``take_turns`` and another one is running.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    name = " + ".join(part.name for part in parts)
    lengths = {frozenset(np.unique(p.stamps.length)) for p in parts if p.stamps.length is not None}
    if len({part.unit for part in parts}) > 1 or len(lengths) > 1:
        message = f"Cannot add {name}: their units or intervals differ"
        raise refuse(message, "Read each on its own.", file)
    stamps = Stamps.joined([part.stamps for part in parts])
    instants = stamps.wall if stamps.offset is None else stamps.wall - stamps.offset
    owner = np.repeat(np.arange(len(parts)), [len(part.stamps.wall) for part in parts])
    repeat = pd.Series(owner).groupby([owner, instants]).cumcount().to_numpy()
    _, rows, slot = np.unique(
        instants * (repeat.max() + 1) + repeat, return_index=True, return_inverse=True
    )
    order = np.argsort(stamps.lines[rows], kind="stable")

    def values() -> Array:
        every = np.concatenate([part.values() for part in parts])
        blank, total = np.isnan(every), np.bincount(slot, np.nan_to_num(every))
        rare = (np.bincount(owner, blank) < np.bincount(owner) / 10)[owner]
        lost = (np.bincount(slot, blank & rare) > 0) & ((total == 0) | (not take_turns))
        return np.where(lost | (np.bincount(slot, ~blank) == 0), np.nan, total)[order]

    plain = all(part.plain for part in parts)
    return Channel(name, stamps.take(rows[order]), values, first.unit, first.direction, plain)
