"""PV yield, solar-thermal yield and air temperature from a weather file."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...._types import Array
from ..clocks import DAY, HOUR
from ..options import WeatherOptions, checked, option
from ..sources import Collector, Plane, PVArray
from ..timing.site import days_of, index_of, on_days, site_clock
from ..timing.timeline import Timeline
from .year import Weather, read_weather


def pv_yield(
    path: str | PathLike[str], *, timezone: str | None = None, shift_hours: float = 0, **array: Any
) -> pd.Series:
    """Hourly AC output of a fixed PV array, in kW for each kW of DC rating.

    Uses pvlib's Perez transposition, physical reflection loss, Sandia cell temperature, and the
    PVWatts module and inverter.

    Global light alone is split into direct and diffuse by the Erbs model. Without wind in the file,
    1 m/s cools the cells. Of several years, the first is used.

    Parameters
    ----------
    path
        An EPW, TMY3, NSRDB, PVGIS, NASA POWER or Open-Meteo file of a year.
    timezone
        The clock of the result; by default the file's standard time. One in UTC or in solar
        time needs it.
    shift_hours
        Hours to add to the file's times, where an error says that they miss the sun.
    **array
        ``tilt`` and ``azimuth`` (degrees), ``albedo``, ``losses``, ``dc_ac_ratio``,
        ``inverter_efficiency``, ``temperature_coefficient`` and ``mounting``.

    Returns
    -------
    pandas.Series
        Stamped at the start of each hour of 2001 (of 2004 if the file has 29 February).

    Examples
    --------
    >>> from importlib.resources import files
    >>> greensboro = str(files("pvlib") / "data" / "723170TYA.CSV")
    >>> 1300 < pv_yield(greensboro, tilt=30).sum().item() < 1600  # kWh a year for each kW
    True
    """
    return _series(path, timezone, shift_hours, checked(PVArray, **array), "pv_yield")


def solar_thermal_yield(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    shift_hours: float = 0,
    **collector: Any,
) -> pd.Series:
    """Hourly heat of a collector, in kW for each kW of its rating (700 W a square metre).

    The steady collector equation: ``eta0 G - a1 dT - a2 dT^2``, never below 0. ``collector``
    takes ``tilt``, ``azimuth``, ``albedo``, ``fluid_temperature`` (Celsius),
    ``optical_efficiency``, ``a1``, ``a2`` and ``rating_w_per_m2``; the rest is as in
    :func:`pv_yield`.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> from importlib.resources import files
    >>> greensboro = str(files("pvlib") / "data" / "723170TYA.CSV")
    >>> len(solar_thermal_yield(greensboro, fluid_temperature=60))
    8760
    """
    plane = checked(Collector, **collector)
    return _series(path, timezone, shift_hours, plane, "solar_thermal_yield")


def air_temperature(
    path: str | PathLike[str], *, timezone: str | None = None, shift_hours: float = 0
) -> pd.Series:
    """Hourly air temperature in degrees Celsius; the arguments are as in :func:`pv_yield`.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> from importlib.resources import files
    >>> greensboro = str(files("pvlib") / "data" / "723170TYA.CSV")
    >>> round(air_temperature(greensboro).mean())
    14
    """
    return _series(path, timezone, shift_hours, None, "temperature")


def _series(
    path: str | PathLike[str], timezone: str | None, shift: float, plane: Plane | None, name: str
) -> pd.Series:
    options = checked(WeatherOptions, timezone=timezone, shift_hours=shift)
    return _on_own_clock(hourly(read_weather(Path(), str(path), options), plane, name), 24)


def _on_own_clock(year: Timeline, steps: int) -> pd.Series:
    site = site_clock(year)
    days = days_of(year, year.clock)
    if site.kind == "utc":
        cure = f"Set {option('timezone')} to the site's, such as Europe/Rome or UTC-05:00."
        raise year.reading.refuse(
            "Its times are in UTC or solar time, not on the site's clock", cure
        )
    values = on_days(year, site, days, days, steps, lambda slots: year.values[slots].mean(axis=1))
    return pd.Series(values.ravel(), index_of(days, steps), name=year.name)


def mean_days(year: Timeline, months: Array, steps: int) -> Array:
    """For each of these months its mean day, in this many steps."""
    series = _on_own_clock(year, steps)
    days = series.to_numpy().reshape(-1, steps)
    month = series.index.month[::steps]
    return np.array([days[month == m].mean(axis=0) for m in months])


def hourly(weather: Weather, plane: Plane | None, name: str) -> Timeline:
    """A plane's yield, or else the air temperature, as means over the hours of standard time."""
    if isinstance(plane, PVArray):
        values = pv_output(weather, plane)
    elif isinstance(plane, Collector):
        values = collector_output(weather, plane)
    else:
        values = weather.table["temp_air"].to_numpy()
    clock = weather.clock
    slot = np.arange(len(weather.days) * 24)
    origin = int(weather.days[0]) * DAY - clock.standard
    year = len(slot) * HOUR
    middles = origin + (np.arange(len(values)) + 0.5) * year / len(values)
    values = np.interp(middles, weather.table.index.as_unit("s").asi8, values, period=year)
    values = values.reshape(len(slot), -1).mean(axis=1)
    factor = np.ones(len(slot))
    return Timeline(name, weather.reading, clock, origin, HOUR, slot, values, factor, slot, None)


def facing(weather: Weather, plane: Plane) -> tuple[float, float]:
    """Tilt and azimuth, with the defaults for the site."""
    tilt = min(round(abs(weather.latitude)), 35) if plane.tilt is None else plane.tilt
    to_equator = 180 if weather.latitude >= 0 else 0
    azimuth = to_equator if plane.azimuth is None else plane.azimuth
    return tilt, azimuth


@np.errstate(divide="ignore", invalid="ignore")  # older pvlib divides by the night's darkness
def _light(weather: Weather, plane: Plane) -> tuple[Array, Array]:
    """Light on the plane in W/m2, and the part of it that a glass cover lets in."""
    from pvlib import iam, irradiance

    angles = facing(weather, plane)
    sun = weather.sun[["apparent_zenith", "azimuth"]].to_numpy().T
    parts = irradiance.get_total_irradiance(
        *angles,
        *sun,
        *weather.table[["dni", "ghi", "dhi"]].to_numpy().T,
        dni_extra=irradiance.get_extra_radiation(weather.table.index.day_of_year.to_numpy()),
        albedo=plane.albedo,
        model="perez",
    )
    direct = np.nan_to_num(parts["poa_direct"])
    diffuse = np.nan_to_num(parts["poa_sky_diffuse"]) + parts["poa_ground_diffuse"]
    entering = direct * iam.physical(irradiance.aoi(*angles, *sun)) + diffuse
    return direct + diffuse, np.nan_to_num(entering)


def pv_output(weather: Weather, array: PVArray) -> Array:
    """AC kW for each kW of DC rating, at the weather's instants."""
    from pvlib import inverter, pvsystem, temperature

    light, entering = _light(weather, array)
    mount = {"rack": "open_rack_glass_polymer", "roof": "close_mount_glass_glass"}[array.mounting]
    air, wind = (weather.table[name].to_numpy() for name in ("temp_air", "wind_speed"))
    cooling = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][mount]
    cell = temperature.sapm_cell(light, air, wind, **cooling)
    dc = pvsystem.pvwatts_dc(entering, cell, 1.0, array.temperature_coefficient)
    limit = 1 / array.dc_ac_ratio / array.inverter_efficiency
    return np.asarray(inverter.pvwatts(dc * (1 - array.losses), limit, array.inverter_efficiency))


def collector_output(weather: Weather, collector: Collector) -> Array:
    """Heat for each kW of rating, at the weather's instants."""
    _, entering = _light(weather, collector)
    above = (collector.fluid_temperature - weather.table["temp_air"].to_numpy()).clip(0)
    heat = collector.optical_efficiency * entering - collector.a1 * above - collector.a2 * above**2
    return heat.clip(0) / collector.rating_w_per_m2
