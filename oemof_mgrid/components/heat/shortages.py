"""Loads that no pipe on offer can carry, found before anything is solved."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.program import Program
from .conditions import rating_kw, temperatures
from .layout import Layout, other_end
from .pipe_types import STANDARD, PipeType


def overloaded(program: Program, network: Any) -> Iterator[tuple[Any, str, str]]:
    """Each route that is too small for the buses that depend on it, with a message and a cure."""
    layout = Layout(program, network)
    at = temperatures(program, network)
    loads = [load for load in program.graph.loads if load.bus in layout.at]
    for bus, routes in layout.at.items():
        for route in routes:
            beyond = layout.beyond(route, bus)
            if any(far in layout.feeders for far in beyond):
                continue
            needy = {far for far in beyond if not layout.suppliers(far)}
            kw = sum(program.in_steps(load.kw) for load in loads if load.bus in needy)
            ways = [each for each in routes if other_end(each, bus) in beyond]
            most = sum(rating_kw(network, _largest(each), at) for each in ways)
            if route is ways[0] and np.any(kw > most):
                step = int(np.argmax(kw / most))
                message = (
                    f"The load beyond it is {np.asarray(kw)[step]:,.0f} kW on "
                    f"{program.calendar.describe(step)}, and {_largest(route).name} carries only "
                    f"{rating_kw(network, _largest(route), at)[step]:,.0f} kW"
                )
                lacking = kw - most + rating_kw(network, _largest(route), at)
                enough = (
                    n for n in STANDARD if (rating_kw(network, PipeType(n), at) > lacking).all()
                )
                cure = (
                    f"Offer {next(enough, 'a larger pipe')} here, raise max_pa_per_m or the spread "
                    "of temperature, or let the nodes beyond it build plant."
                )
                yield route, message, cure


def _largest(route: Any) -> PipeType:
    kinds: list[PipeType] = route.sizes
    return max(kinds, key=lambda kind: kind.inner_diameter_mm)
