"""A load without a meter: demandlib's BDEW standard load profiles, scaled to the bills."""

import warnings
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...._tariff.values import holidays_of
from ...._types import Array
from ..clocks import DAY, STEADY
from ..faults import refuse
from ..options import ReadOptions, checked
from ..reading import Reading
from ..sources import ELECTRIC_PROFILES, ProfileUse
from ..timing.timeline import Timeline
from ..weather.heat import heat_shape, scaled_to

YEAR = 2025
"""The calendar year of a profile, where nothing else gives one."""

_QUARTER = pd.Timedelta(minutes=15)


def standard_load(
    kwh: float | Sequence[float],
    profile: str = "commercial",
    *,
    use: str = "electricity",
    temperature: pd.Series | None = None,
    **options: Any,
) -> pd.Series:
    """A year of load, in kW, from a BDEW standard load profile and the totals on the bills.

    The profiles are German averages over many buildings, so a real peak is usually higher.

    Parameters
    ----------
    kwh
        The year's total, or twelve totals from January to December. Each is met exactly.
    profile
        The kind of building, such as ``office`` or ``household``. For electricity it may be a BDEW
        code, such as ``g3``.
    use
        ``electricity`` or ``heat``.
    temperature
        For heat: air temperature in degrees Celsius for a whole year, in steps of an hour or less.
        The result then has its index.
    **options
        For electricity ``year`` (by default 2025), ``interval_minutes`` (by default 60) and
        ``holidays`` (as in a tariff, such as ``"DE-BY"``). For heat ``hot_water``.

    Returns
    -------
    pandas.Series
        kW in each step, stamped at its start.

    Examples
    --------
    >>> load = standard_load(250_000, "commercial", year=2024)
    >>> len(load), round(load.sum())
    (8784, 250000)
    """
    source = checked(ProfileUse, kwh=np.asarray(kwh).tolist(), profile=profile, use=use, **options)
    if use == "heat":
        if temperature is None:
            cure = "Pass a year of it, such as air_temperature('site.epw')."
            raise refuse("Heat follows the air temperature", cure, None, key="temperature")
        return pd.Series(
            heat_profile(source, temperature, "temperature"), temperature.index, name=use
        )
    if temperature is not None:
        cure = "Add use='heat', or leave it out."
        raise refuse("It does not apply to electricity", cure, None, key="temperature")
    index = _year(source.year or YEAR, pd.Timedelta(minutes=source.interval_minutes or 60))
    return pd.Series(electric_profile(source, index), index, name=use)


def heat_profile(source: ProfileUse, temperature: pd.Series, key: str) -> Array:
    """The kW in each step of ``temperature``."""
    shape = heat_shape(source.profile, source.hot_water, temperature, key)
    return scaled_to(np.atleast_1d(source.kwh), shape, temperature.index)


def electric_profile(source: ProfileUse, index: pd.DatetimeIndex) -> Array:
    """The kW in each step of whole days. The totals are those of these days if they make up a year,
    and else those of each calendar year."""
    code = ELECTRIC_PROFILES.get(source.profile, source.profile)
    totals = np.atleast_1d(source.kwh)
    years = range(index[0].year, index[-1].year + 1)
    parts = []
    for year in years:
        free = sorted({day for entry in source.holidays for day in holidays_of(entry, [year])})
        parts.append(scaled_to(totals, _shape(code, year, tuple(free)), _year(year, _QUARTER)))
    edges = index.append(index[-1:] + (index[1] - index[0]))
    quarters = np.asarray((edges - pd.Timestamp(years[0], 1, 1)) / _QUARTER)
    summed = np.r_[0, np.concatenate(parts).cumsum()]
    kw = (np.diff(np.interp(quarters, np.arange(len(summed)), summed)) / np.diff(quarters)).clip(0)
    return scaled_to(totals, kw, index) if (edges[-1] - edges[0]).days in (365, 366) else kw


def _year(year: int, step: pd.Timedelta) -> pd.DatetimeIndex:
    return pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq=step, name="start")[:-1]


@lru_cache(maxsize=16)
def _shape(code: str, year: int, holidays: tuple[date, ...]) -> Array:
    """A calendar year in quarters of an hour, at any scale."""
    from unittest import mock

    from demandlib import bdew

    # ElecSlp turns every warning into an error, and so would fail on any that pandas gives it.
    with warnings.catch_warnings(action="ignore"), mock.patch.object(warnings, "simplefilter"):
        if code.endswith("25"):
            found = getattr(bdew, code.upper())(_year(year, _QUARTER), holidays=list(holidays))
        else:
            profiles = bdew.ElecSlp(year, holidays=list(holidays)).get_profiles()
            found = profiles["h0_dyn" if code == "h0" else code]
    return np.array(found, float)


class ProfileYear:
    """The time axis of a study in which no file gives a load. It stands in for a file's offer."""

    days = None

    def __init__(self, sources: Sequence[ProfileUse]) -> None:
        years = sorted({source.year for source in sources if source.year})
        if len(years) > 1:
            message = f"The standard load profiles are for {' and '.join(map(str, years))}"
            raise refuse(message, "Give them one year.", None, key="series")
        step = 60 * int(np.gcd.reduce([source.interval_minutes or 60 for source in sources]))
        index = _year(years[0] if years else YEAR, pd.Timedelta(seconds=step))
        self.reading = Reading(["the standard load profile"], ReadOptions())
        origin = (index[0].date() - date(1970, 1, 1)).days * DAY
        slots = np.arange(len(index))
        ones = np.ones(len(index))
        self.timeline = Timeline(
            "", self.reading, STEADY, origin, step, slots, ones, ones, slots, "kW"
        )
