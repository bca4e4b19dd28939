"""PV yield, solar-thermal yield and air temperature from a weather file."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Array
from ..clock.daily import Daily, on_summer_time
from ..clock.timeline import zone_shifts
from ..options import WeatherOptions, checked
from ..sources import Collector, Plane, PVArray
from ..tables.dates import DAY
from .year import Weather, read_weather


def pv_yield(
    path: str | PathLike[str], *, timezone: str | None = None, shift_hours: float = 0, **array: Any
) -> pd.Series:
    """Hourly AC output of a fixed PV array, in kW for each kW of DC rating.

    Uses pvlib's Perez transposition, physical reflection loss, Sandia cell temperature, and the
    PVWatts module and inverter.

    Parameters
    ----------
    path
        An EPW, TMY3 or PVGIS typical-year file.
    timezone
        The clock of the result; by default the file's standard time. PVGIS files need it.
    shift_hours
        Hours to add to the file's times, where an error says that they miss the sun.
    **array
        ``tilt`` and ``azimuth`` (degrees), ``albedo``, ``losses``, ``dc_ac_ratio``,
        ``inverter_efficiency``, ``temperature_coefficient`` and ``mounting``.

    Returns
    -------
    pandas.Series
        Stamped at the start of each hour of 2001 (of 2004 if the file has 29 February).
    """
    settings = checked(PVArray, **array)
    weather = _read(path, timezone, shift_hours)
    return _series(weather, pv_output(weather, settings), "pv_yield")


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
    """
    settings = checked(Collector, **collector)
    weather = _read(path, timezone, shift_hours)
    return _series(weather, collector_output(weather, settings), "solar_thermal_yield")


def air_temperature(
    path: str | PathLike[str], *, timezone: str | None = None, shift_hours: float = 0
) -> pd.Series:
    """Hourly air temperature in degrees Celsius; the arguments are as in :func:`pv_yield`."""
    weather = _read(path, timezone, shift_hours)
    return _series(weather, weather.table["temp_air"].to_numpy(), "temperature")


def _read(path: str | PathLike[str], timezone: str | None, shift_hours: float) -> Weather:
    options = checked(WeatherOptions, timezone=timezone, shift_hours=shift_hours)
    return read_weather(Path(path), str(path), options)


def _series(weather: Weather, values: Array, name: str) -> pd.Series:
    daily = in_standard_time(weather, values)
    on_clock = on_summer_time(daily.values, summer_time(weather, daily.days))
    return pd.Series(on_clock.ravel(), daily.index, name=name)


def standard_offset(weather: Weather) -> int:
    """Seconds by which standard time is ahead of UTC: as in 2024; a typical year has no date."""
    return int(zone_shifts(weather.zone, 19_723, 20_088)[1].min())


def summer_time(weather: Weather, days: Array) -> Array:
    """Seconds by which the site's clock is ahead of standard time, by day and hour."""
    standard = standard_offset(weather)
    shifts = zone_shifts(weather.zone, int(days[0]), int(days[-1]))
    instants = days[:, None] * DAY + np.arange(24) * 3600 - standard
    return shifts[1][np.searchsorted(shifts[0], instants, "right") - 1] - standard


def in_standard_time(weather: Weather, values: Array) -> Daily:
    """Values at the weather's instants, as means over the hours of local standard time."""
    first = int(np.datetime64(f"{weather.year}-01-01", "D").astype(int))
    days = first + np.arange(len(values) // 24)
    instants = weather.table.index.tz_localize(None).to_numpy().astype("M8[s]").astype(np.int64)
    standard = standard_offset(weather)
    middles = first * DAY + np.arange(len(values)) * 3600 + 1800 - standard
    local = np.interp(middles, instants, values, period=len(values) * 3600)
    return Daily(weather.file, days, local.reshape(-1, 24))


def facing(weather: Weather, plane: Plane) -> tuple[float, float]:
    """Tilt and azimuth, with the defaults for the site."""
    tilt = min(round(abs(weather.latitude)), 35) if plane.tilt is None else plane.tilt
    return tilt, 180 * (weather.latitude >= 0) if plane.azimuth is None else plane.azimuth


def _light(weather: Weather, plane: Plane) -> tuple[Array, Array]:
    """Light on the plane in W/m2, and the part of it that a glass cover lets in."""
    from pvlib import iam, irradiance

    table, angles = weather.table, facing(weather, plane)
    sun = weather.sun["apparent_zenith"], weather.sun["azimuth"]
    parts = irradiance.get_total_irradiance(
        *angles,
        *sun,
        table["dni"],
        table["ghi"],
        table["dhi"],
        dni_extra=irradiance.get_extra_radiation(table.index),
        albedo=plane.albedo,
        model="perez",
    ).fillna(0)
    direct, diffuse = parts["poa_direct"], parts["poa_sky_diffuse"] + parts["poa_ground_diffuse"]
    entering = direct * iam.physical(irradiance.aoi(*angles, *sun)) + diffuse
    return (direct + diffuse).to_numpy(), entering.fillna(0).to_numpy()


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
