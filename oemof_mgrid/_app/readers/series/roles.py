"""The unit of each kind of series, and the values that it may take."""

import re
from dataclasses import replace

import numpy as np

from ..channels import Channel
from ..faults import count
from ..options import option
from ..sources import Role
from ..tables.names import KILO, unit_named
from ..timing.signal import Signal

MAX_YIELD = 1.5
_PER = re.compile(
    r"(?i)(?<![^\W_])([^\W_]*?)(?:[ _]?co2\w*?)?(?: ?/ ?|[ _]per[ _]|(?<=eur|usd|gbp)_)([km])w"
    r"(?:h|\b)"  # a service is priced for each kW or MW that is held for an hour
)
_PARTS = dict.fromkeys(("c", "ct", "cent", "cents", "p", "pence", "rp", "öre", "øre", "ore"), 0.01)
_PARTS |= {"g": 0.001, "t": 1000, "tonnes": 1000, "lb": 0.45359237, "lbs": 0.45359237}
_WHOLESALE = re.compile(r"(?i)lb?mp|rrp|spot|day.?ahead|settlement")
_LARGE_MONEY = re.compile(r"EUR|USD|GBP|CHF|AUD|CAD|NZD|NOK|SEK|DKK|PLN|[€£]")
"""Currencies in which no kWh costs as much as 10."""
_RATING = re.compile(
    r"(?i)(?:DC System Size \(kW\)|Nominal power[^\t]*\(kWp\)|peak_power|capacity(?=\"?: \"))"
    r"[\s:\"]+(\d+(?:[.,]\d+)?)"
)


def own_scale(channel: Channel, role: Role, step: int, currency: str | None) -> float | None:
    """The factor that brings a price, emission rate or yield from the file's unit to ours.

    It is NaN where that is not clear. It is None for prices that look like those of a MWh,
    but may be those of a kWh in a study's ``currency``, such as yen.
    """
    if role == "yield":
        unit = re.sub(r"(?i)\bP$", "W", channel.name) if "PVGIS" in channel.about else channel.name
        unit = unit_named(unit) or channel.unit or "kW"
        rating = _RATING.search(channel.about)
        kw = KILO.get(unit, 1) * (3600 / step if unit.endswith("h") else 1)
        return kw / ((float(rating[1].replace(",", ".")) if rating else 0) or 1)
    if role in ("price", "factor"):
        for text in (channel.name, *channel.about.split("\n", 1)):
            units = _PER.findall(text.replace("¢", "ct"))
            scales = {_PARTS.get(a.lower(), 1) / 1000 ** (b in "mM") for a, b in units}
            if scales and (role == "price" or text is channel.name):
                return scales.pop() if len(scales) == 1 else np.nan
        named = _LARGE_MONEY.search(channel.name)
        if (named or _WHOLESALE.search(channel.name)) and np.nanmedian(channel.values()) > 10:
            return np.nan if named or currency is None or _LARGE_MONEY.search(currency) else None
    return 1


def in_role(signal: Signal, role: Role, name: str) -> Signal:
    """The series ``name``, checked against the range of its kind."""
    values = signal.values
    reading = signal.timeline.reading
    column = signal.timeline.name
    if role == "temperature":
        if re.search(r"(?i)°\s*f\b|[(\[]f[)\]]|deg[ _]?f\b|fahrenheit|_f$", column):
            values = (values - 32) / 1.8
            reading.note(f"'{column}' is converted from Fahrenheit.")
        if (odd := (values < -90) | (values > 60)).any():
            message = f"{values[odd][0]:g} is not an air temperature"
            raise reading.refuse(message, "Give degrees Celsius.", signal.lines[odd], column)
    if role in ("load", "yield") and (low := values < 0).any():
        if reading.options.negatives != "zero":
            unit = " kW" if role == "load" else ""
            message = f"The {role} is negative: {values[low][0]:g}{unit}"
            cure = f"Correct it, or set {option('negatives', 'zero')}."
            raise reading.refuse(message, cure, signal.lines[low], column)
        values = values.clip(0)
        reading.note(f"Counted {count(low.sum(), 'negative value')} of '{column}' as 0.")
    if role == "yield" and (high := values > MAX_YIELD).any():
        message = f"A yield is kW for each kW installed, and {values[high][0]:g} is too high"
        cure = f"Set {option('scale')} to {{{name!r}: FACTOR}}: 1 over the plant's rating."
        raise reading.refuse(message, cure, signal.lines[high], column)
    return replace(signal, values=values)
