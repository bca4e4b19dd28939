"""A year of made-up hourly loads and weather, from seeded formulas."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ..._types import Array

_YEAR = 2023


@dataclass(frozen=True)
class Climate:
    """A place north of the equator; by default a mild, sunny one.

    ``celsius`` is the mean temperature and ``clear`` the mean share of a clear sky's light. Each
    is higher by its ``swing`` in summer, and lower in winter. ``wind`` is the mean speed at a
    turbine's hub in m/s, or 0 for a site that has no use for it. ``with_temperatures`` adds
    the columns ``air_c`` and ``ground_c``.
    """

    latitude: float = 34
    tilt: float = 25
    celsius: float = 18
    celsius_swing: float = 5
    clear: float = 0.85
    clear_swing: float = 0.08
    wind: float = 0
    with_temperatures: bool = False


@dataclass(frozen=True)
class Building:
    """When it is in use, and each load's MWh a year and peak in kW.

    ``idle`` is its activity when closed, and ``weekend`` that of a weekend day, as fractions.
    ``evening`` is what lamps and cooking add to its electricity around 20:00, as a multiple.
    """

    opens: float
    closes: float
    idle: float
    weekend: float
    loads: dict[str, tuple[float, float]]
    evening: float = 0


def year_of(buildings: dict[str, Building], climate: Climate, seed: int = 2017) -> pd.DataFrame:
    """A column ``<building>_<use>`` for each load, ``pv_yield``, and ``wind_yield`` if it blows."""
    random = np.random.default_rng(seed)
    times = pd.date_range(f"{_YEAR}-01-01", periods=8760, freq="h", name="timestamp")
    day = times.day_of_year.to_numpy()
    hour = times.hour.to_numpy() + 0.5
    summer = -np.cos(2 * np.pi * (day - 30) / 365)
    celsius = climate.celsius + climate.celsius_swing * summer
    celsius -= 4.5 * np.cos(2 * np.pi * (hour - 3) / 24)
    celsius += 2 * _drift(random, 72)
    clear = climate.clear + climate.clear_swing * summer
    clear = np.clip(clear + 0.22 * _drift(random, 24), 0.15, 1)
    columns = {}
    for name, building in buildings.items():
        edges = np.tanh(hour - building.opens) - np.tanh(hour - building.closes)
        active = edges / 2 * np.where(times.day_of_week >= 5, building.weekend, 1)
        active = building.idle + (1 - building.idle) * active
        lamps = 1 + building.evening * np.exp(-(((hour - 20) / 2) ** 2))
        shapes = {
            "electricity": active * lamps * (1 + 0.005 * np.abs(celsius - 18)),
            "cooling": active * np.logaddexp(0, (celsius - 12) / 4),
            "heat": (0.4 + 0.6 * active) * np.logaddexp(0, (23 - celsius) / 4),
        }
        for use, (mwh, peak) in building.loads.items():
            shape = shapes[use] * np.exp(0.03 * _drift(random, 6))
            columns[f"{name}_{use}"] = _fitted(shape, 1000 * mwh, peak).round(1)
    light = _sunshine(day, hour, climate) * clear
    columns["pv_yield"] = (light * (0.9 - 0.003 * celsius)).round(4)
    if climate.wind:
        columns["wind_yield"] = _wind_yield(random, climate.wind * (1 - 0.15 * summer)).round(4)
    if climate.with_temperatures:
        month_before = np.roll(summer, 30 * 24)
        columns["air_c"] = celsius.round(1)
        columns["ground_c"] = (climate.celsius + climate.celsius_swing / 2 * month_before).round(1)
    return pd.DataFrame(columns, times)


def _drift(random: np.random.Generator, hours: float) -> Array:
    """Noise of variance 1 that forgets itself in about so many hours."""
    kept = np.exp(-1 / hours)
    shocks = np.sqrt(1 - kept**2) * random.standard_normal(8760)
    return np.fromiter(accumulate(shocks, lambda level, shock: kept * level + shock), float)


def _wind_yield(random: np.random.Generator, mean_speed: Array) -> Array:
    """kW for each kW of a turbine that runs from 3 to 25 m/s, and at its rating from 12.

    The speeds have a Rayleigh distribution, and a tenth of the output is lost.
    """
    speed = mean_speed * np.hypot(_drift(random, 48), _drift(random, 48)) / np.sqrt(np.pi / 2)
    return 0.9 * ((speed**3 - 3**3) / (12**3 - 3**3)).clip(0, 1) * (speed < 25)


def _sunshine(day: Array, hour: Array, climate: Climate) -> Array:
    """Light from a clear sky on a plane that faces the equator, in kW for each m2."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)
    turn = np.cos(declination) * np.cos(np.pi * (hour - 12) / 12)
    height, facing = (
        (np.sin(angle) * np.sin(declination) + np.cos(angle) * turn).clip(0)
        for angle in np.radians([climate.latitude, climate.latitude - climate.tilt])
    )
    beam = 1.353 * 0.7 ** (1 / height.clip(1e-6)) ** 0.678
    return beam * (facing + 0.1)


def _fitted(shape: Array, kwh: float, peak: float) -> Array:
    """The shape, raised to the power at which it has both the energy and the peak."""
    relative = shape / shape.max()
    return peak * relative ** brentq(lambda n: peak * (relative**n).sum() - kwh, 1e-3, 1e3)
