"""The reserve that a store's content allows."""

from typing import Any

import numpy as np

from .._types import Array, Node
from ..model.expression import Expr
from ..model.program import Program


def net_output(program: Program, node: Node, bus: Node) -> Expr:
    """The kW that a node gives a bus, less what it takes from it and could stop taking."""
    given = program.flow(node, bus)
    return given - program.flow(bus, node) if (bus, node) in program.arcs else given


def discharge_efficiency(program: Program, store: Node, bus: Node) -> Array:
    """kWh at the bus for each kWh of a store's level, as its own equations have it."""
    gain = program.stores[store].gain
    assert gain is not None
    own = np.isin(gain.column, program.flow(store, bus).column)
    drawn = -np.bincount(gain.row[own], gain.coefficient[own], len(gain))
    return np.divide(1, drawn, out=np.zeros(len(gain)), where=drawn > 0)


def stored_headroom(
    program: Program, store: Node, bus: Node, hours: float, min_level: Any
) -> list[Expr]:
    """Limits on the further kW that a store has the energy to give for so many hours.

    Its level at the step's end must bear them. Where they are shorter than the step, so must its
    level at the start: what it is about to charge is not there yet.
    """
    kw_per_kwh = discharge_efficiency(program, store, bus) / hours
    size = program.capacity(store)
    limits = [(program.get("level", store) - size * min_level) * kw_per_kwh]
    if (short := hours < program.calendar.hours - 1e-9).any():
        content = program.level_before(store) - size * float(np.min(min_level))
        at_start = content * kw_per_kwh - net_output(program, store, bus)
        limits.append(at_start * short + limits[0] * ~short)
    return limits
