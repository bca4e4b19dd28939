"""Spare power that is not sold yet, so that no kW and no kWh is promised twice."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array, Node
from ..model.declarations import Units
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from .adapters import behaviour_of
from .headroom import net_output


def units_at(program: Program, node: Node, bus: Node) -> Units | None:
    """A node's generating units, if it has some that supply this bus."""
    units = behaviour_of(node).generating_units(program)
    return units if units is not None and units.bus == bus else None


def idle_rating(program: Program, node: Node, units: Units) -> Expr:
    """The kW that units could add in each step, if all of them started."""
    return units.count * (units.unit_kw * units.available) - net_output(program, node, units.bus)


def unsold_limits(
    program: Program, node: Node, bus: Node, hours: float, *, spinning: bool, loads: bool = False
) -> list[Expr] | None:
    """A node's :meth:`~Component.headroom`, less the program's commitments so far.

    Unless it must be ``spinning``, units that stand still count too. With ``loads``, so does what
    a load can defer. None means that it holds nothing, and an empty list that it has no limit.
    """
    each = behaviour_of(node)
    sold = [own for own in program.commitments if own.node == node]

    def limits(duration: float) -> list[Expr] | None:
        if loads and (deferred := _deferrable(program, node, bus, duration)) is not None:
            return deferred
        return each.headroom(program, bus, duration) if (node, bus) in program.arcs else None

    found = []
    if (units := units_at(program, node, bus)) is not None:
        if not spinning or not all(own.spinning for own in sold):
            found.append(idle_rating(program, node, units) - sum(own.kw for own in sold))
        if not spinning:
            return found
        sold = [own for own in sold if own.spinning]
    if limits(hours) is None:
        return None
    return found + _less_sold(limits, hours, [(own.kw, own.hours) for own in sold])


def unsold_kw(
    dispatch: Dispatch,
    node: Node,
    bus: Node,
    hours: float,
    *,
    spinning: bool,
    loads: bool = False,
) -> Array:
    """The lowest of those limits in a solution, less all commitments: below 0 if oversold."""
    program = dispatch.program
    each = behaviour_of(node)
    own = [c for c in program.commitments if c.node == node]

    def limits(duration: float) -> list[Array]:
        if loads and (deferred := _deferrable(program, node, bus, duration)) is not None:
            return [limit.at(dispatch.x) for limit in deferred]
        return [each.spare_kw(dispatch, bus, duration)]

    spare = np.full(len(dispatch.calendar), np.inf)
    if (units := units_at(program, node, bus)) is not None:
        rating = round(dispatch.value(units.count)) * units.unit_kw * units.available
        used = dispatch.flow(node, bus) - dispatch.flow(bus, node)
        spare = rating - used - sum(c.kw.at(dispatch.x) for c in own)
        if not spinning:
            return np.asarray(spare)
        own = [c for c in own if c.spinning]
    for limit in _less_sold(limits, hours, [(c.kw.at(dispatch.x), c.hours) for c in own]):
        spare = np.minimum(spare, limit)
    return spare


def _deferrable(program: Program, node: Node, bus: Node, hours: float) -> list[Expr] | None:
    draws = (bus, node) in program.arcs
    return behaviour_of(node).deferrable(program, bus, hours) if draws else None


def _less_sold(
    limits: Callable[[float], Any], hours: float, sold: list[tuple[Any, float]]
) -> list[Any]:
    """Limits on the kW for ``hours``, if all that is sold is called at the same time.

    Whenever one of the calls ends, their mean power until then must have been within the limits.
    """
    if not sold:
        return list(limits(hours))
    found = []
    for end in sorted({hours, *(duration for _, duration in sold)}):
        called = sum(kw * (min(duration, end) / end) for kw, duration in sold)
        found += [(limit - called) * (end / min(hours, end)) for limit in limits(end)]
    return found
