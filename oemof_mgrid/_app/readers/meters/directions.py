"""Tell which channels of a meter export are the electricity bought, and which that meter sold."""

import re
from collections.abc import Sequence

import numpy as np

from ..channels import Channel, Recording
from ..faults import listed, quoted
from ..options import option
from ..tables.names import KILO, NOT_ENERGY, REGISTER, words

Channels = Sequence[Channel]


def bought_and_sold(recording: Recording, column: str | None) -> tuple[Channels, Channels]:
    """The registers that a column means, and those of the same meters' export.

    ``column`` is a name or a sum such as ``E1 + E2``. None, or ``import``, means the electricity
    bought, and is an error where more than one meter could be meant.
    """
    channels = recording.channels
    if column and (found := recording.find(column)):
        parts: Channels = [found]
    elif column and column.lower() != "import":
        parts = [recording.get(part.strip()) for part in column.split("+")]
    else:
        parts = ()
    bought, signed = _candidates(channels)
    clear = bool(bought) and _add_up(bought)
    if not (parts or clear):
        offered = bought or [c for c in channels if c.numeric] or channels
        cure = f"Set {option('column')} to one of {listed((quoted(c.name) for c in offered), 20)}"
        cure += ", or to a sum such as 'a + b'." if bought else " if it is electricity after all."
        message = f"{'Several columns' if bought else 'No column'} could be the electricity bought"
        raise recording.reading.refuse(message, cure)
    only = clear and set(parts or bought) == set(bought)
    return parts or bought, (only and signed) or _exports(parts or bought, channels, only)


def note_unread(recording: Recording, read: Channels) -> None:
    """Name the channels that are left."""
    if unread := [f"'{c.name}'" for c in recording.channels if c.numeric and c not in read]:
        recording.reading.note(f"Not read: {listed(unread)}.")


def _flowing(channels: Channels, direction: str) -> list[Channel]:
    """The channels of electricity in one direction: not 'Import cost' or 'Export (kvarh)'."""
    own = [c for c in channels if c.direction == direction]
    return [c for c in own if c.unit in KILO or not (c.unit or NOT_ENERGY.search(words(c.name)))]


def _candidates(channels: Channels) -> tuple[Channels, Channels]:
    """The channels that could be bought, and an export that only its sign tells from them."""
    bought = _flowing(channels, "import")
    unnamed = [c for c in channels if c.direction is None]
    if bought:  # a channel that has its rows where the import has none may be one more register
        covered = np.concatenate([c.stamps.wall for c in bought])
        unnamed = [c for c in unnamed if np.isin(c.stamps.wall, covered).mean() < 0.5]
    bought += unnamed
    blocks = len(bought) in (2, 3) and len({re.sub(r" #\d+$", "", c.name) for c in bought}) == 1
    if blocks and not _flowing(channels, "export") and (signed := _by_sign(bought)):
        return signed
    return _once([c for c in bought if c.unit in KILO or c.unit is None] or bought), ()


def _exports(parts: Channels, channels: Channels, only: bool) -> Channels:
    """The export of the meters that ``parts`` belong to. They may be the file's ``only`` import."""
    meters = dict.fromkeys(part.meter for part in parts)
    exports = _flowing(channels, "export")
    if any(part.direction != "import" for part in parts):
        if {"export", "other"} & {part.direction for part in parts}:
            return ()
        if any(c.meter in meters and c not in parts for c in _flowing(channels, "import")):
            return ()  # this is the site's consumption, and the export goes with its import
    groups = [[c for c in exports if c.meter == meter] for meter in meters]
    if only and not any(groups):
        number, name = parts[0].meter
        unnamed = parts[0].direction is None
        own = [c for c in exports if c.meter[0] == number]
        groups = [[c for c in own if unnamed or not (name and c.meter[1])]]
    groups = [_once([c for c in g if c.unit == parts[0].unit] or g) for g in groups]
    registers = [[c for c in group if REGISTER.search(words(c.name))] for group in groups]
    groups = [own if len(own) > 1 else g for own, g in zip(registers, groups, strict=True)]
    return [c for group in groups if group and _add_up(group) for c in group]


def _add_up(channels: Channels) -> bool:
    """Whether channels are the registers of one meter, by their names or by taking turns."""
    if len(channels) == 1 or not all(REGISTER.search(words(c.name)) for c in channels):
        return len(channels) == 1
    if len({(c.meter, c.direction, c.unit) for c in channels}) == 1 and channels[0].direction:
        return True
    if len({c.meter[0] for c in channels}) > 1:
        return False
    running = np.concatenate([c.stamps.wall[np.nan_to_num(c.values()) != 0] for c in channels])
    return len(np.unique(running)) >= 0.85 * len(running)


def _once(channels: list[Channel]) -> list[Channel]:
    """Keep the finer of two columns that give one load, in kWh and kW or in two intervals."""
    if len(channels) != 2 or len({(c.meter, c.stamps) for c in channels}) > 1:
        return channels
    ways = []
    kwh = []
    for channel in channels:
        values = channel.values()
        power = not str(channel.unit).endswith("h")
        apart = np.diff(np.unique(channel.stamps.wall[~np.isnan(values)]))
        hours = np.median(apart) / 3600 if apart.size else 0
        ways.append((hours, power))
        kwh.append(np.nansum(values) * KILO.get(channel.unit, np.nan) * (hours if power else 1))
    same = ways[0] != ways[1] and abs(kwh[0] - kwh[1]) <= 0.01 * abs(kwh[0])
    return [channels[ways.index(min(ways))]] if same else channels


def _by_sign(blocks: Channels) -> tuple[Channels, Channels] | None:
    """Tell import from export among unlabelled blocks. None if their signs do not show it.

    Export is never positive, import is never negative, and a third block must be their sum.
    """
    values = {block: np.nan_to_num(block.values()) for block in blocks}
    out = [block for block in blocks if (values[block] <= 0).all()]
    rest = sorted((block for block in blocks if block not in out), key=lambda b: -values[b].sum())
    if len(out) != 1 or (values[rest[0]] < 0).any():
        return None
    gross, sold, net = (values[block].sum() for block in (rest[0], out[0], rest[-1]))
    return (rest[:1], out) if len(rest) == 1 or abs(gross + sold - net) <= 0.02 * gross else None
