"""What values each kind of series may take."""

import re

import numpy as np

from ..._types import Array
from ..faults import count, refuse, refuse_rows
from ..options import option
from ..sources import Role, SeriesFile

MAX_YIELD = 1.5
_OTHER_UNIT = re.compile(
    r"(?i)(/|per[ _]|(eur|usd|gbp)_)\s*mwh|(\b|_)(ct|c|p|cents?|pence|g(co2\w*)?)( ?/ ?|_per_)kwh"
)


def in_role(
    values: Array, lines: Array, role: Role, name: str, column: str, source: SeriesFile
) -> tuple[Array, list[str]]:
    """The series ``name`` scaled and checked, with notes. ``column`` is its name in the file."""
    file, notes = source.file, []
    values = values * source.scale.get(name, 1)
    scale = f"set the option scale to {{{name}: FACTOR}}."
    if role in ("price", "factor") and name not in source.scale and _OTHER_UNIT.search(column):
        message = "Prices are in whole currency units for each kWh, and emissions in kg"
        raise refuse(message, f"Convert the column, or {scale}", file, key=column)
    if role == "temperature":
        if re.search(r"(?i)°\s*f\b|[(\[]f[)\]]|deg[ _]?f\b|fahrenheit|_f$", column):
            values = (values - 32) / 1.8
            notes.append(f"'{column}' is converted from Fahrenheit.")
        if (odd := np.flatnonzero((values < -90) | (values > 60))).size:
            message = f"{values[odd[0]]:g} is not an air temperature"
            raise refuse_rows(message, "Give degrees Celsius.", file, lines[odd], column)
    if role in ("load", "yield") and (low := np.flatnonzero(values < 0)).size:
        if source.negatives != "zero":
            message = f"The {role} is negative: {values[low[0]]:g}{' kW' * (role == 'load')}"
            cure = f"Correct it, or set {option('negatives', 'zero')}."
            raise refuse_rows(message, cure, file, lines[low], column)
        values = values.clip(0)
        notes.append(f"Counted {count(len(low), 'negative value')} of '{column}' as 0.")
    if role == "yield" and (high := np.flatnonzero(values > MAX_YIELD)).size:
        message = f"A yield is kW for each kW installed, and {values[high[0]]:g} is too high"
        cure = f"Divide by the plant's rating, or {scale}"
        raise refuse_rows(message, cure, file, lines[high], column)
    return values, notes
