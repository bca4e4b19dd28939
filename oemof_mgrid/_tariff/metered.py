"""Checks on the flows that are handed to the bill calculator."""

from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._errors import Fault, InputError, suggest
from .._types import Array
from .rules import Reactive
from .tariff import Tariff

NOISE_KW = 1e-3
"""A solver may return a flow this far below zero."""


def metered(tariff: Tariff, calendar: Any, purchase: Any, export: Any) -> tuple[Calendar, Any, Any]:
    """The arguments of ``bill`` as a calendar and two arrays of kW."""
    if not isinstance(tariff, Tariff):
        cure = "Make one with Tariff(...) or read_tariff(path)."
        raise InputError(Fault("Not a Tariff", cure, key="tariff"))
    if not isinstance(calendar, pd.Series | pd.DataFrame) and hasattr(calendar, "interval_minutes"):
        meter = calendar
        check_clock(tariff, meter)
        calendar = on_the_clock(meter.kw.index, meter.interval_minutes)
        purchase = meter.kw if purchase is None else purchase
        export = meter.export_kw if export is None else export
    elif isinstance(calendar, pd.Series):
        if purchase is not None:
            cure = "After a Series of purchases, pass exports by name: export_kw=..."
            raise InputError(Fault("Purchases are given twice", cure, key="purchase_kw"))
        if isinstance(export, pd.Series) and not export.index.equals(calendar.index):
            cure = "Give both series the same index."
            raise InputError(
                Fault("Its times are not those of the purchases", cure, key="export_kw")
            )
        purchase = calendar
        calendar = _calendar_of(calendar)
    if not isinstance(calendar, Calendar) or purchase is None:
        cure = "Call bill(tariff, series) or bill(tariff, calendar, purchase_kw)."
        raise InputError(Fault("There are no purchases with their times", cure))
    if faults := tariff.check(calendar):
        raise InputError(*faults)
    export = 0.0 if export is None else export
    return calendar, _kw("purchase_kw", purchase, calendar), _kw("export_kw", export, calendar)


def checked_kvar(
    terms: Reactive, kvar: Any, purchase: Array, calendar: Calendar, notes: list[str]
) -> Array:
    """The reactive power in each step: as it is given, or at the tariff's power factor."""
    if kvar is not None:
        return _kw("kvar", kvar, calendar)
    if terms.kvar_per_kw is None:
        cure = "Give the site's: reactive.power_factor, or --power-factor. Or pass kvar in Python."
        raise InputError(Fault("Reactive charges need a power factor", cure, key="reactive"))
    notes.append(
        f"The kvar are those of the purchases at a power factor of {terms.power_factor:g}. "
        "Generators behind the meter lower the kW, and seldom the kvar."
    )
    return purchase * terms.kvar_per_kw


def check_clock(tariff: Tariff, meter: Any) -> None:
    """Refuse readings in UTC if the bill depends on the site's clock."""
    if getattr(meter, "_in_utc", False) and tariff._follows_the_clock():
        cure = "Set the option timezone (--timezone) to the site's, such as Europe/Berlin or UTC."
        message = "Its times are in UTC, but the tariff's hours are local"
        raise InputError(Fault(message, cure, meter.file))


def _calendar_of(meter: pd.Series) -> Calendar:
    """Even steps; an index without a time zone may skip and repeat an hour each year."""
    index = meter.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2 or index.hasnans:
        cure = "Give it a DatetimeIndex of two rows or more, with a time in each."
        raise InputError(Fault("The series has no time axis", cure))
    minutes = np.asarray((index[1:] - index[:-1]).total_seconds()) / 60
    usual = float(np.median(minutes))
    odd = np.flatnonzero((minutes != usual) | (minutes <= 0))
    at = index[odd]
    shifts = (np.abs(minutes[odd] - usual) == 60) & (at.hour < 4) & at.month.isin([3, 4, 9, 10, 11])
    shifts &= ~pd.Index(at.year * 2 + (minutes[odd] > usual)).duplicated() & (index.tz is None)
    if not shifts.all():
        step = odd[~shifts][0]
        raise InputError(
            Fault(
                f"The row after {index[step]} is {minutes[step]:g} minutes later",
                "Sort the rows, remove repeated ones and fill the gaps, so that steps are even.",
            )
        )
    return on_the_clock(index.tz_localize(None), usual)


def on_the_clock(
    starts: pd.DatetimeIndex, minutes: float, series: pd.DataFrame | None = None
) -> Calendar:
    """Steps of one length, whatever lies between their starts."""
    dates = starts.normalize()
    return Calendar(
        timeindex=starts.append(starts[-1:] + pd.Timedelta(minutes=minutes)),
        hours=np.full(len(starts), minutes / 60),
        weight=np.ones(len(starts)),
        day=pd.factorize(dates)[0],
        month=starts.month.to_numpy(),
        hour=np.asarray((starts - dates).total_seconds()) / 3600,
        day_type=np.where(starts.day_of_week >= 5, "weekend", "weekday"),
        series=(pd.DataFrame(index=starts) if series is None else series).reset_index(drop=True),
        design_days=False,
    )


def _kw(key: str, given: Any, calendar: Calendar) -> Array:
    """A number, a sequence or a column as kW in each step. Raises InputError."""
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
        step = bad[0]
        value = values[bad[0]]
        place = f"in step {step}" if calendar.design_days else f"at {calendar.timeindex[step]}"
        cure = "Give purchases and exports apart, each 0 or more." if value < 0 else "Fill the gap."
        raise InputError(Fault(f"It is {value:g} {place}", cure, key=key))
    return values.clip(0)
