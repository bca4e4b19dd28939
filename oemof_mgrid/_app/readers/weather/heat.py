"""A heat load from gas bills, shaped by demandlib's BDEW standard load profiles."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...._types import Array
from ..faults import refuse
from ..options import checked
from ..sources import GasUse

HHV_PER_LHV = 1.108
"""Higher over lower heating value of natural gas."""
KWH_PER_THERM = 29.3071

_PROFILES = {
    "house": "EFH",
    "apartments": "MFH",
    "office": "GKO",
    "retail": "GHA",
    "hotel": "GBH",
    "restaurant": "GGA",
    "workshop": "GMK",
    "services": "GBD",
    "bakery": "GBA",
    "laundry": "GWA",
    "horticulture": "GGB",
    "paper": "GPD",
    "household_like": "GMF",
    "commercial": "GHD",
}


def heat_from_gas(
    gas: float | Sequence[float],
    temperature: pd.Series,
    *,
    unit: str,
    efficiency: float,
    efficiency_basis: str,
    **options: Any,
) -> pd.Series:
    """The heat load, in kW, that a boiler served with the gas on a year's bills.

    Neither heating value is assumed. Where the bill's and the efficiency's differ, the gas is
    converted by the ratio 1.108 of natural gas.

    Parameters
    ----------
    gas
        The year's total, or twelve totals from January to December. Each is met exactly.
    temperature
        Air temperature in degrees Celsius for a whole year, in steps of an hour or less. The
        result has the same index.
    unit
        ``kWh``, ``MWh``, ``therms`` or ``m3``.
    efficiency, efficiency_basis
        The boiler's efficiency, and the heating value that it refers to: ``lhv`` or ``hhv``.
    **options
        ``gas_basis`` (``lhv`` or ``hhv``; not for therms), ``kwh_per_m3``, ``building`` and
        ``hot_water``.

    Returns
    -------
    pandas.Series
        kW in each step.

    Examples
    --------
    >>> air = pd.Series(8.0, pd.date_range("2025-01-01", periods=8760, freq="h"))
    >>> boiler = {"efficiency": 0.9, "efficiency_basis": "lhv", "gas_basis": "lhv"}
    >>> round(heat_from_gas(100_000, air, unit="kWh", **boiler).sum())
    90000
    """
    given = {"gas": np.asarray(gas).tolist(), "unit": unit, "efficiency": efficiency}
    use = checked(GasUse, **given, efficiency_basis=efficiency_basis, **options)
    return pd.Series(heat_load(use, temperature, "temperature"), temperature.index, name="heat")


def heat_kwh(use: GasUse) -> Array:
    """The heat made from each total, with gas and efficiency on one heating value."""
    per_unit = {"kWh": 1, "MWh": 1000, "therms": KWH_PER_THERM, "m3": use.kwh_per_m3 or 0}
    higher = int(use.efficiency_basis == "hhv") - int((use.gas_basis or "hhv") == "hhv")
    return np.atleast_1d(use.gas) * per_unit[use.unit] * HHV_PER_LHV**higher * use.efficiency


def heat_load(use: GasUse, temperature: pd.Series, key: str) -> Array:
    """The load in kW in each step of ``temperature``."""
    shape = heat_shape(use.building, use.hot_water, temperature, key)
    return scaled_to(heat_kwh(use), shape, temperature.index)


def scaled_to(totals: Array, shape: Array, index: pd.DatetimeIndex) -> Array:
    """The kW of a shape in equal steps that meet one total, or twelve by month, in kWh."""
    period = index.month.to_numpy() - 1 if len(totals) == 12 else np.zeros(len(index), int)
    kwh = np.bincount(period, shape) * ((index[1] - index[0]) / pd.Timedelta(hours=1))
    return np.asarray(shape * (totals / np.where(kwh > 0, kwh, 1))[period])


def heat_shape(building: str, hot_water: bool, temperature: pd.Series, key: str) -> Array:
    """A building's profile in each step of ``temperature``, at any scale."""
    from demandlib.bdew import HeatBuilding

    index = getattr(temperature, "index", pd.Index([]))
    hour = pd.Timedelta(hours=1)
    dated = isinstance(index, pd.DatetimeIndex) and index.tz is None and len(index) >= 8760
    step = index[1] - index[0] if dated else hour
    even = dated and (np.diff(index) == step).all() and index[0] == index[0].normalize()
    if not even or len(index) * step / hour / 24 not in (365, 366) or hour % step:
        message = "Totals of gas or heat are spread over a whole year, and the series is not one"
        cure = "Give 365 or 366 days in equal steps of an hour or less, without a time zone."
        raise refuse(message, cure, None, key=key)
    if not pd.to_numeric(temperature, errors="coerce").between(-90, 60).all():
        raise refuse("An air temperature is missing or not valid", "Give Celsius.", None, key=key)
    hourly = temperature.astype(float).resample("h").mean()
    hourly.index = hourly.index.rename(None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shape = HeatBuilding(
            hourly.index,
            temperature=hourly.clip(-19.9, 39.9),  # the profiles' tables end there
            annual_heat_demand=1,
            shlp_type=_PROFILES[building],
            building_class=11 if building in ("house", "apartments") else 0,
            wind_class=0,
            ww_incl=hot_water,
        ).get_bdew_profile()
    return np.repeat(shape.to_numpy(float), len(index) // len(hourly))
