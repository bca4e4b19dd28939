"""The bill calculator: plain arithmetic on known flows, against which the optimiser is audited."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._errors import Fault, InputError
from .._types import Array
from . import fit
from .metered import checked_kvar, metered
from .periods import Periods
from .sheet import Sheet, kind_of
from .tariff import Tariff


@dataclass(frozen=True, eq=False)
class Bill:
    """A bill, month by month.

    Attributes
    ----------
    months
        One row for each billing month, one column for each charge, and their ``total``.
        Credits are negative.
    usage
        For the same months: ``days``, ``kwh``, ``export_kwh`` and ``peak_kw``.
    notes
        What the bill cannot see, or had to assume.
    contract_kw
        The contracted capacity that was billed, if the tariff has one.
    trips
        In a design whose units trip: what that is expected to add to each month. It is no part of
        ``months`` or of the totals, which are those of the planned flows.
    """

    months: pd.DataFrame
    usage: pd.DataFrame
    notes: list[str]
    contract_kw: float | None = None
    trips: pd.Series | None = None

    @property
    def annual_total(self) -> float:
        """The sum of all months."""
        return float(self.months["total"].sum())

    @property
    def total_kwh(self) -> float:
        """All energy bought."""
        return float(self.usage["kwh"].sum())

    @property
    def peak_kw(self) -> float:
        """The highest purchase, averaged over the tariff's demand window."""
        return float(self.usage["peak_kw"].max())

    @property
    def parts(self) -> dict[str, float]:
        """Sums by kind of charge, which add up to ``annual_total``."""
        parts = dict.fromkeys(("energy", "demand", "fixed", "export"), 0.0)
        for column, amount in self.months.drop(columns="total").sum().items():
            kind = kind_of(column)
            parts[kind] = parts.get(kind, 0.0) + float(amount)
        return parts


def by_month(billed: Bill) -> pd.DataFrame:
    """A row for each month, with its usage and its charges, and then any cost of trips."""
    table = billed.usage.join(billed.months)
    if billed.trips is not None:
        table["expected_trips"] = billed.trips
        table["total_with_trips"] = table["total"] + billed.trips
    return table.reset_index()


def bill(
    tariff: Tariff,
    calendar: Calendar | pd.Series | Any,
    purchase_kw: Any = None,
    export_kw: Any = None,
    *,
    generation_kw: float | None = None,
    kvar: Any = None,
) -> Bill:
    """Work out the bill for known flows.

    Call it as ``bill(tariff, calendar, purchase_kw)`` or as ``bill(tariff, meter)``. The meter is
    a pandas Series of kW, stamped at the start of each step in local time, or a ``Meter``.

    Parameters
    ----------
    tariff : Tariff
        The rules.
    calendar : Calendar, Series or Meter
        The steps, or the meter.
    purchase_kw, export_kw : float, sequence or str, optional
        Mean power bought and sold: a number, one for each step, or the name of a column.
    generation_kw : float, optional
        Installed generating capacity, for a standby charge that names no ``kw`` of its own.
    kvar : float, sequence or str, optional
        Mean reactive power drawn. By default it follows from the purchases and the tariff's
        ``reactive.power_factor``.

    Returns
    -------
    Bill
        Its ``annual_total``, its ``parts`` by kind of charge, the tables ``months`` and ``usage``,
        and ``notes``.

    Examples
    --------
    >>> import oemof_mgrid as mg
    >>> meter = pd.Series(100.0, pd.date_range("2025-01-01", periods=31 * 24, freq="h"))
    >>> round(mg.bill(mg.Tariff(energy=0.1, demand=[{"price": 12}]), meter).annual_total)
    8640
    """
    calendar, purchase, export = metered(tariff, calendar, purchase_kw, export_kw)
    return _bill(Periods(tariff, calendar), purchase, export, generation_kw, kvar)


def prorated_bill(
    tariff: Tariff,
    calendar: Calendar,
    purchase_kw: Any,
    export_kw: Any,
    generation_kw: float,
    kvar: Any = None,
) -> Bill:
    """The bill as a design counts it: a part of a month pays its part of every charge."""
    calendar, purchase, export = metered(tariff, calendar, purchase_kw, export_kw)
    return _bill(Periods(tariff, calendar, prorated=True), purchase, export, generation_kw, kvar)


def _bill(
    periods: Periods, purchase: Array, export: Array, generation_kw: float | None, kvar: Any
) -> Bill:
    """Add up every charge of the tariff, month by month."""
    tariff = periods.tariff
    sheet = Sheet(periods, purchase, export)
    charges = sheet.energy()
    sold = charges.pop("export")
    for rule in tariff.demand:
        column = f"demand_{rule.name}" if rule.name else "demand"
        charges[column] = charges.get(column, 0.0) + sheet.demand(rule)
    notes = [*tariff.remarks, *fit.notes(periods)]
    for column, amounts in sheet.bands(notes).items() if tariff.bands else ():
        charges[column] = charges.get(column, 0.0) + amounts
    if tariff.reactive:
        drawn = checked_kvar(tariff.reactive, kvar, purchase, periods.calendar, notes)
        charges["reactive"] = sheet.reactive(drawn)
    contract_kw = None
    if tariff.contract:
        contract_kw, charges["contract"] = sheet.contract(notes)
    if tariff.standby:
        reserved = generation_kw if tariff.standby.kw is None else tariff.standby.kw
        if reserved is None or not 0 <= reserved < np.inf:
            cure = "Give standby.kw in the tariff, or generation_kw, as 0 or more."
            raise InputError(Fault("The capacity on standby is not known", cure, key="standby"))
        charges["standby"] = tariff.standby.price * reserved * sheet.share
    fixed = tariff.fixed
    monthly = (fixed.per_month or 0) + (fixed.per_year or 0) / 12
    charges["fixed"] = monthly * sheet.share + (fixed.per_day or 0) * sheet.days
    charges["export"] = sold
    if any(value is not None for _, value in tariff.minimum):
        charges["minimum_topup"] = sheet.top_up(np.sum(list(charges.values()), axis=0))
    charges |= sheet.taxes(charges)
    index = pd.Index([month.label for month in sheet.months], name="month")
    months = pd.DataFrame(charges, index=index) + 0.0  # no negative zeros
    usage = {
        "days": sheet.days,
        "kwh": sheet.kwh,
        "export_kwh": [sheet.sold[month.steps].sum() for month in sheet.months],
        "peak_kw": sheet.peaks,
    }
    total = months.sum(axis=1)
    return Bill(months.assign(total=total), pd.DataFrame(usage, index=index), notes, contract_kw)
