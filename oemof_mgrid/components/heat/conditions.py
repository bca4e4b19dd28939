"""What a network is run at in each step, and the ratings and losses that follow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._powerflow import water
from ..._powerflow.circuit import Temperatures
from ..._types import Array, Node
from ...model.graph import series
from ...model.program import Program
from .pipe_types import PipeType

PA_PER_BAR = 1e5
WATER_C = (0, water.HOTTEST_C)
GROUND_C = (-30, 50)
LEVEL_C = (-90, 2000)
_LEAST_SPREAD_K = 1.0
_DROP_ALLOWED = 1 / 3  # of the spread, by default


@dataclass(frozen=True)
class Corrections:
    """What the exact check has found, for each step of a program.

    Attributes
    ----------
    excess_k
        By route: the difference from the ground's temperature that gives its true loss.
    pump_share, pump_kw
        The pumps draw that share of the kW fed in, and those kW besides.
    """

    excess_k: dict[Node, Array]
    pump_share: Array
    pump_kw: Array


def temperature_faults(
    supply: Any, back: Any, least: Any, cooling: bool
) -> Iterator[tuple[str, str, str]]:
    """The key, the message and the cure for temperatures that no network could be run at."""
    sign = -1 if cooling else 1
    words = ("cold", "above") if cooling else ("hot", "below")
    given = np.atleast_1d(supply, back, supply if least is None else least)
    supply, back, accepted = np.broadcast_arrays(*given)
    worst = np.argmin(sign * (supply - back))
    if sign * (supply - back)[worst] < _LEAST_SPREAD_K:
        yield (
            "return_c",
            f"A return of {back[worst]:g} °C is as {words[0]} as the supply of {supply[worst]:g} °C"
            ", so the water would carry nothing",
            f"Give a return at least {_LEAST_SPREAD_K:g} K {words[1]} supply_c in every step, such "
            f"as {'12 for 6' if cooling else '50 for 80'}.",
        )
    elif least is not None:
        room = np.minimum(sign * (supply - accepted), sign * (accepted - back))
        worst = np.argmin(room)
        if room[worst] < _LEAST_SPREAD_K / 10:
            yield (
                "consumer_c",
                f"{accepted[worst]:g} °C is not between the return of {back[worst]:g} °C and the "
                f"supply of {supply[worst]:g} °C",
                "Leave the supply some K to lose on its way.",
            )


def temperatures(program: Program, network: Any) -> Temperatures:
    """A network's temperatures in the steps of a program."""
    supply = program.series(network, "supply_c")
    back = program.series(network, "return_c")
    least = supply - _DROP_ALLOWED * (supply - back)
    if network.consumer_c is not None:
        least = program.series(network, "consumer_c")
    return Temperatures(supply, back, least, program.series(network, "ground_c"))


def cut_alike(label: Any, *given: Any) -> list[Any]:
    """Numbers and sequences as arrays as long as the shortest sequence. None stays None."""
    steps = min((len(value) for value in given if np.ndim(value)), default=1)
    return [None if value is None else series(str(label), value, steps) for value in given]


def kwh_per_m3(hot_c: Array, cold_c: Array) -> Array:
    """What a cubic metre of hot water gives as it cools."""
    joules = water.density(hot_c) * water.heat_capacity((hot_c + cold_c) / 2) * (hot_c - cold_c)
    return np.asarray(joules / 3.6e6)


def rated_flow(network: Any, kind: PipeType, at: Temperatures) -> Array:
    """The kg/s at which a size of pipe has the highest pressure gradient allowed."""
    diameter = kind.inner_diameter_mm / 1000
    return water.mass_flow(network.max_pa_per_m, diameter, network.roughness_mm / 1000, at.mean)


def rating_kw(network: Any, kind: PipeType, at: Temperatures) -> Array:
    """The most that may enter a size of pipe in each step."""
    return rated_flow(network, kind, at) * at.kw_per_flow


def excess_k(program: Program, route: Any, at: Temperatures) -> Array:
    """The difference from the ground's temperature by which a route's loss is booked."""
    known = program.scope.corrections.get(route.network)
    return (at.sign * (at.mean - at.ground)).clip(0) if known is None else known.excess_k[route]


def loss_kw(route: Any, kind: PipeType, excess: Array) -> Array:
    """A route's standing loss in each step, if it has that size."""
    return np.asarray(kind.loss_w_per_m_k * route.length_m / 1000 * excess)


def pump_kw(network: Any, at: Temperatures, kg_per_s: Any, bar: Any) -> Array:
    """The electricity that it takes to lift so much return water by a head."""
    watts = kg_per_s / water.density(at.back) * bar * PA_PER_BAR
    return np.asarray(watts / 1000 / network.pump_efficiency)
