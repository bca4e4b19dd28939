"""Rows that keep the pumps' head within its limit, in the steps in which it was found too high.

Each bus gets a differential pressure between 0 and the limit, and each route's friction must fit
between its ends. Friction grows with the square of the flow, so tangents bound it from below. A
tangent is stated for all sizes of a route at once, so the search may choose a larger bore, another
route or less flow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._powerflow import water
from ..._powerflow.circuit import Temperatures
from ..._types import Array
from ...model.dispatch import Dispatch
from ...model.expression import Expr, add
from ...model.program import Program
from .conditions import PA_PER_BAR, rating_kw, temperatures
from .equations import in_service, is_laid
from .exact import ExactState
from .layout import Layout
from .pipe_types import PipeType

_TRACE_KW = 1e-3
_ABOVE_RATING = 2  # the most that a bypass is taken to multiply a flow by


@dataclass(frozen=True)
class Tangents:
    """For some ``steps``, each route's exact flow as the kW that it would carry at full spread."""

    steps: Array
    kw: dict[Any, Array]


def tangents_of(state: ExactState, steps: Array) -> Tangents:
    flows = state.of_routes("flow")
    return Tangents(steps, {r: (flow * state.at.kw_per_flow)[steps] for r, flow in flows.items()})


def extra_flows(dispatch: Dispatch, state: ExactState) -> dict[Any, Array]:
    """By how many such kW the exact flow is above the linear one, as through a bypass.

    Routes in a loop are left out, since the linear model divides their flows at will.
    """
    extra = {}
    for piece in state.pieces:
        in_loop = np.asarray(piece.pipes.loops.any(axis=0))
        for route, flow, looped in zip(piece.routes, piece.circuit.flow, in_loop, strict=True):
            if not looped:
                extra[route] = flow * state.at.kw_per_flow - _carried(dispatch.flow, route)
    return extra


def limit_head(
    program: Program, network: Any, points: list[Tangents], extra: dict[Any, Array], margin: Any
) -> None:
    """Write the rows. ``margin`` is the bar by which the limit is lowered in each step."""
    layout = Layout(program, network)
    at = temperatures(program, network)
    room = network.max_head_bar - network.consumer_bar
    limited = np.zeros(len(program.calendar), bool)
    for point in points:
        limited[point.steps] = True
    most = np.clip(room - margin, 0, None) * limited
    name = f"_differential_of_{network}"
    differential = {bus: program.variable(name, bus, 0, most, unit="bar") for bus in layout.at}
    for route in layout.routes:
        laid = is_laid(program, route)
        carried = _carried(program.flow, route) + laid * extra.get(route, 0.0)
        across = differential[route.start] - differential[route.end]
        for point in (point for point in points if route in point.kw):
            flowing = np.abs(point.kw[route]) > _TRACE_KW
            steps = point.steps[flowing]
            kw = point.kw[route][flowing]
            available = across[steps] * np.sign(kw) + (1 - laid) * room
            along = carried[steps] * np.sign(kw)
            for friction in _friction(program, route, at[steps], np.abs(kw), along):
                program.at_most("pump_head", route, friction, available)


def _carried(flow: Any, route: Any) -> Any:
    """The kW in the middle of a route, from its start to its end."""
    return (flow(route.start, route) + flow(route, route.end)) / 2


def _friction(program: Program, route: Any, at: Temperatures, kw: Array, along: Expr) -> list[Expr]:
    """Lower bounds on a route's bar at the flow ``along``. Each is exact for one size at ``kw``."""
    curves = []
    for kind, chosen in in_service(program, route):
        most = _ABOVE_RATING * rating_kw(route.network, kind, at)
        point = np.minimum(kw, most)
        curves.append((chosen, _bar(route, kind, at, point) / point**2, point, most))
    bounds = []
    for _, own_factor, point, _ in curves:
        slope = 2 * own_factor * point
        below = []
        for chosen, factor, _, most in curves:
            touching = np.minimum(slope / (2 * factor), most)
            below.append(chosen * (slope * touching - factor * touching**2))
        bounds.append(along * slope - add(below))
    return bounds


def _bar(route: Any, kind: PipeType, at: Temperatures, kw: Array) -> Array:
    """The friction of a route's supply and return pipes together."""
    flow = kw / at.kw_per_flow
    pipe = kind.inner_diameter_mm / 1000, route.network.roughness_mm / 1000
    per_flow = sum(water.resistance(flow, *pipe, celsius)[0] for celsius in (at.supply, at.back))
    return np.asarray(per_flow * flow * route.length_m / PA_PER_BAR)
