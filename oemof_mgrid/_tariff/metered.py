"""Checks on the flows that are handed to the bill calculator."""

from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._errors import Fault, InputError, suggest
from .._types import Array
from .rules import Tariff

NOISE_KW = 1e-3
"""A solver may return a flow this far below zero."""


def metered(tariff: Tariff, calendar: Any, purchase: Any, export: Any) -> tuple[Calendar, Any, Any]:
    """The arguments of ``bill`` as a calendar and two arrays of kW."""
    if not isinstance(tariff, Tariff):
        cure = "Make one with Tariff(...) or read_tariff(path)."
        raise InputError(Fault("Not a Tariff", cure, key="tariff"))
    if isinstance(calendar, pd.Series):
        if purchase is not None:
            cure = "After a Series of purchases, pass exports by name: export_kw=..."
            raise InputError(Fault("Purchases are given twice", cure, key="purchase_kw"))
        if isinstance(export, pd.Series) and not export.index.equals(calendar.index):
            cure = "Give both series the same index."
            raise InputError(
                Fault("Its times are not those of the purchases", cure, key="export_kw")
            )
        purchase, calendar = calendar, _calendar_of(calendar)
    if not isinstance(calendar, Calendar) or purchase is None:
        cure = "Call bill(tariff, series) or bill(tariff, calendar, purchase_kw)."
        raise InputError(Fault("There are no purchases with their times", cure))
    if faults := tariff.check(calendar):
        raise InputError(*faults)
    export = 0.0 if export is None else export
    return calendar, _kw("purchase_kw", purchase, calendar), _kw("export_kw", export, calendar)


def _calendar_of(meter: pd.Series) -> Calendar:
    calendar = Calendar.chronological(pd.DataFrame(index=meter.index))
    odd = np.flatnonzero(~np.isclose(calendar.hours, np.median(calendar.hours)))
    if len(odd):
        raise InputError(
            Fault(
                f"The step at {meter.index[odd[0]]} lasts {calendar.hours[odd[0]] * 60:g} minutes, "
                f"not {np.median(calendar.hours) * 60:g}",
                "Fill the gap; if the clocks change there, give the index its time zone.",
            )
        )
    return calendar


def _kw(key: str, given: Any, calendar: Calendar) -> Array:
    if isinstance(given, str):
        if given not in calendar.series:
            cure = suggest(given, calendar.series.columns)
            raise InputError(Fault(f"The series has no column '{given}'", cure, key=key))
        given = calendar[given]
    try:
        values = np.broadcast_to(np.asarray(given, float), len(calendar))
    except (TypeError, ValueError):
        cure = f"Give one number, or one for each of the {len(calendar)} steps."
        raise InputError(Fault("It does not fit the calendar", cure, key=key)) from None
    if len(bad := np.flatnonzero(~np.isfinite(values) | (values < -NOISE_KW))):
        step, value = bad[0], values[bad[0]]
        place = f"in step {step}" if calendar.design_days else f"at {calendar.timeindex[step]}"
        cure = "Give purchases and exports apart, each 0 or more." if value < 0 else "Fill the gap."
        raise InputError(Fault(f"It is {value:g} {place}", cure, key=key))
    return values.clip(0)
