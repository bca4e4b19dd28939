"""Tell which channels of a meter export are the electricity bought, and which the sold."""

import re
from dataclasses import replace

import numpy as np

from ..faults import refuse
from ..formats.channels import Channel, Recording, added
from ..options import option
from ..tables.names import EXPORT, IMPORT, KILO, NET, NOT_ENERGY, OTHER_ENERGY, REGISTER, words


def direction(channel: Channel) -> str | None:
    """``import``, ``export`` or ``other``, where the format or the channel's name tells."""
    name = words(channel.name)
    if channel.direction:
        return channel.direction
    if EXPORT.search(name) and not NET.search(name):
        return "export"
    if OTHER_ENERGY.search(name) or (NOT_ENERGY.search(name) and channel.unit not in KILO):
        return "other"
    return "import" if IMPORT.search(name) and not NET.search(name) else None


def named(recording: Recording, name: str) -> Channel | None:
    """A channel by its name, a sum such as ``E1 + E2``, or the meter's ``import`` or ``export``."""
    if found := recording.find(name):
        return found
    if name.lower() in ("import", "export"):
        bought, sold = import_and_export(recording)
        return bought if name.lower() == "import" else sold
    if "+" in name:
        return added([recording.get(part.strip()) for part in name.split("+")], recording.file)
    return None


def import_and_export(recording: Recording) -> tuple[Channel, Channel | None]:
    """The electricity bought and sold; an error where more than one channel could be meant."""
    channels, file = recording.channels, recording.file
    sold = [c for c in channels if direction(c) == "export" and _electric(c)]
    bought = [c for c in channels if direction(c) == "import" and _electric(c)]
    unnamed = [c for c in channels if direction(c) is None]
    bought = bought + [c for c in unnamed if _fills_gaps(c, bought)] if bought else unnamed
    if len(bought) > 1 and len({re.sub(r" #\d+$", "", c.name) for c in bought}) == 1:
        bought, sold = _by_sign(bought, sold)
    if len(bought) > 1 and any(c.unit in KILO for c in bought):
        bought = [c for c in bought if c.unit in KILO or c.unit is None]
    if len(bought) == 2 and _energy_and_power(*sorted(bought, key=lambda c: c.unit != "kWh")):
        bought = [c for c in bought if c.unit == "kWh"]
    if not bought or not _registers(bought):
        offered = bought or [c for c in channels if c.direction != "other"] or channels
        listed = ", ".join(f"'{c.name}'" for c in offered[:20]) + ", ..." * (len(offered) > 20)
        raise refuse(
            f"{'Several columns' if bought else 'No column'} could be the electricity bought",
            f"Set {option('column')} to one of {listed}, or to a sum such as 'a + b'. In a study, "
            "name it under columns.",
            file,
        )
    metered = "import" if sold or len(bought) > 1 else bought[0].direction
    export = added(sold, file, take_turns=True) if sold and _registers(sold) else None
    return replace(added(bought, file, take_turns=True), direction=metered), export


def _fills_gaps(channel: Channel, bought: list[Channel]) -> bool:
    """Whether a channel has its rows where the import has none, as one more register would."""
    covered = np.concatenate([c.stamps.wall for c in bought])
    return bool(np.isin(channel.stamps.wall, covered).mean() < 0.5)


def _energy_and_power(energy: Channel, power: Channel) -> bool:
    """Whether two columns are one load, once in kWh and once in kW."""
    if (energy.unit, power.unit) != ("kWh", "kW") or energy.stamps is not power.stamps:
        return False
    apart = np.diff(np.unique(energy.stamps.wall))
    kwh, kw = np.nan_to_num(energy.values()), np.nan_to_num(power.values())
    hours = np.median(apart) / 3600 if apart.size else 0
    return bool(np.abs(kwh - kw * hours).sum() <= 0.01 * np.abs(kwh).sum())


def _electric(channel: Channel) -> bool:
    """'Import cost' and 'Export (kvarh)' have a direction, but are no electricity."""
    return channel.unit in KILO or not (channel.unit or NOT_ENERGY.search(words(channel.name)))


def _registers(channels: list[Channel]) -> bool:
    """Whether channels add up: the format says so, or they are tariff registers that take turns."""
    if len(channels) == 1 or all(c.direction for c in channels):
        return len({c.name.split()[0] if " " in c.name else "" for c in channels}) == 1
    if not all(REGISTER.search(words(c.name)) for c in channels):
        return False
    running = np.concatenate([c.stamps.wall[np.nan_to_num(c.values()) != 0] for c in channels])
    return len(np.unique(running)) >= 0.85 * len(running)


def _by_sign(blocks: list[Channel], sold: list[Channel]) -> tuple[list[Channel], list[Channel]]:
    """Among unlabelled blocks, export is never positive, import never negative, net their sum."""
    values = [np.nan_to_num(block.values()) for block in blocks]
    out = [i for i, v in enumerate(values) if (v <= 0).all()]
    if sold or len(out) != 1 or len(blocks) > 3:
        return blocks, sold
    rest = sorted((i for i in range(len(blocks)) if i not in out), key=lambda i: -values[i].sum())
    gross = values[rest[0]].sum()
    balance = gross + values[out[0]].sum() - values[rest[-1]].sum()
    if (values[rest[0]] < 0).any() or (len(rest) == 2 and abs(balance) > 0.02 * gross):
        return blocks, sold
    return [blocks[rest[0]]], [blocks[out[0]]]
