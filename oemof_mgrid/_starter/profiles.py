"""A year of made-up hourly loads and PV yield for a mild, sunny site, from seeded formulas."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from .._types import Array

_LATITUDE, _TILT = np.radians(34), np.radians(25)
_YEAR = 2023


@dataclass(frozen=True)
class Building:
    """When it is in use, and each load's MWh a year and peak in kW.

    ``idle`` is its activity when closed, and ``weekend`` that of a weekend day, as fractions.
    """

    opens: float
    closes: float
    idle: float
    weekend: float
    loads: dict[str, tuple[float, float]]


def year_of(buildings: dict[str, Building], seed: int = 2017) -> pd.DataFrame:
    """A column ``<building>_<use>`` for each load, and ``pv_yield``."""
    random = np.random.default_rng(seed)
    times = pd.date_range(f"{_YEAR}-01-01", periods=8760, freq="h", name="timestamp")
    day, hour = times.day_of_year.to_numpy(), times.hour.to_numpy() + 0.5
    summer = -np.cos(2 * np.pi * (day - 30) / 365)
    celsius = 18 + 5 * summer - 4.5 * np.cos(2 * np.pi * (hour - 3) / 24)
    celsius += 2 * _drift(random, 72)
    clear = np.clip(0.85 + 0.08 * summer + 0.22 * _drift(random, 24), 0.15, 1)
    columns = {}
    for name, building in buildings.items():
        edges = np.tanh(hour - building.opens) - np.tanh(hour - building.closes)
        active = edges / 2 * np.where(times.day_of_week >= 5, building.weekend, 1)
        active = building.idle + (1 - building.idle) * active
        shapes = {
            "electricity": active * (1 + 0.005 * np.abs(celsius - 18)),
            "cooling": active * np.logaddexp(0, (celsius - 12) / 4),
            "heat": (0.4 + 0.6 * active) * np.logaddexp(0, (23 - celsius) / 4),
        }
        for use, (mwh, peak) in building.loads.items():
            shape = shapes[use] * np.exp(0.03 * _drift(random, 6))
            columns[f"{name}_{use}"] = _fitted(shape, 1000 * mwh, peak).round(1)
    columns["pv_yield"] = (_sunshine(day, hour) * clear * (0.9 - 0.003 * celsius)).round(4)
    return pd.DataFrame(columns, times)


def _drift(random: np.random.Generator, hours: float) -> Array:
    """Noise of variance 1 that forgets itself in about so many hours."""
    kept = np.exp(-1 / hours)
    shocks = np.sqrt(1 - kept**2) * random.standard_normal(8760)
    return np.fromiter(accumulate(shocks, lambda level, shock: kept * level + shock), float)


def _sunshine(day: Array, hour: Array) -> Array:
    """Light from a clear sky on a plane that faces the equator, in kW for each m2."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)
    turn = np.cos(declination) * np.cos(np.pi * (hour - 12) / 12)
    height, facing = (
        (np.sin(angle) * np.sin(declination) + np.cos(angle) * turn).clip(0)
        for angle in (_LATITUDE, _LATITUDE - _TILT)
    )
    beam = 1.353 * 0.7 ** (1 / height.clip(1e-6)) ** 0.678
    return beam * (facing + 0.1)


def _fitted(shape: Array, kwh: float, peak: float) -> Array:
    """The shape, raised to the power at which it has both the energy and the peak."""
    relative = shape / shape.max()
    return peak * relative ** brentq(lambda n: peak * (relative**n).sum() - kwh, 1e-3, 1e3)
