"""Liquid water, and its friction in a pipe. Temperatures are in degrees Celsius, all else in SI."""

from typing import Any

import numpy as np

from .._types import Array

HOTTEST_C = 200

_CELSIUS, _DENSITY, _VISCOSITY, _HEAT_CAPACITY = np.transpose(
    [
        (0, 999.8, 1.792e-3, 4220),
        (5, 1000.0, 1.518e-3, 4205),
        (10, 999.7, 1.306e-3, 4195),
        (20, 998.2, 1.002e-3, 4184),
        (30, 995.7, 0.797e-3, 4180),
        (40, 992.2, 0.653e-3, 4180),
        (50, 988.0, 0.547e-3, 4181),
        (60, 983.2, 0.466e-3, 4185),
        (70, 977.8, 0.404e-3, 4190),
        (80, 971.8, 0.354e-3, 4197),
        (90, 965.3, 0.314e-3, 4205),
        (100, 958.4, 0.282e-3, 4216),
        (120, 943.1, 0.232e-3, 4244),
        (140, 926.1, 0.197e-3, 4283),
        (160, 907.4, 0.170e-3, 4335),
        (180, 887.0, 0.150e-3, 4405),
        (HOTTEST_C, 864.7, 0.134e-3, 4496),
    ]
)
_LAMINAR_BELOW = 1000  # the Reynolds number near which the two laws of friction meet


def density(celsius: Any) -> Array:
    """kg for each m3."""
    return np.asarray(np.interp(celsius, _CELSIUS, _DENSITY))


def viscosity(celsius: Any) -> Array:
    """The dynamic viscosity, in Pa s."""
    return np.asarray(np.interp(celsius, _CELSIUS, _VISCOSITY))


def heat_capacity(celsius: Any) -> Array:
    """J for each kg and K."""
    return np.asarray(np.interp(celsius, _CELSIUS, _HEAT_CAPACITY))


def resistance(kg_per_s: Any, diameter: Any, roughness: float, celsius: Any) -> tuple[Array, Array]:
    """The pressure gradient for each kg/s, and the power of the flow with which it grows.

    The friction factor is Colebrook and White's, or the laminar one where that is higher.
    """
    area = np.pi / 4 * diameter**2
    flow_per_reynolds = area * viscosity(celsius) / diameter
    reynolds = np.abs(kg_per_s) / flow_per_reynolds
    inverse_root = 7.0
    for _ in range(5):
        viscous = 2.51 * inverse_root / np.maximum(reynolds, _LAMINAR_BELOW)
        inverse_root = -2 * np.log10(roughness / (3.7 * diameter) + viscous)
    factor_times_reynolds = np.maximum(reynolds / inverse_root**2, 64)
    per_flow = factor_times_reynolds * flow_per_reynolds
    per_flow = per_flow / (2 * diameter * density(celsius) * area**2)
    return per_flow, np.where(factor_times_reynolds > 64, 1.9, 1.0)


def mass_flow(pa_per_m: float, diameter: float, roughness: float, celsius: Any) -> Array:
    """The kg/s at which a pipe has a pressure gradient: the inverse of :func:`resistance`."""
    rho = density(celsius)
    scale = np.sqrt(2 * diameter * pa_per_m / rho)
    viscous = 2.51 * viscosity(celsius) / (rho * diameter * scale)
    turbulent = -2 * scale * np.log10(roughness / (3.7 * diameter) + viscous)
    laminar = pa_per_m * diameter**2 / (32 * viscosity(celsius))
    speed = np.where(turbulent > 0, np.minimum(turbulent, laminar), laminar)
    return np.asarray(speed * rho * np.pi / 4 * diameter**2)
