"""How much a store can hold when an event begins: no more than plant can put there in a year.

A level that ends where it began is otherwise free, even if nothing is built that could fill it.
"""

from collections.abc import Set
from itertools import product

from .._types import Node
from ..components.adapters import behaviour_of
from ..model.expression import Expr, add
from ..model.program import Program
from .system import System

_YEAR = 8760.0  # hours


def fill_limits(system: System, program: Program, store: Node) -> list[Expr]:
    """Upper limits on a store's kWh at the start of an event, in terms of a program's sizes.

    There are none for a store of electricity, or for one whose initial level is given.
    """
    if len(store.inputs) != 1 or system.stores[store].initial_level is not None:
        return []
    lowest = program.capacity(store) * system.stores[store].min_level
    [bus] = store.inputs
    return [lowest + kw * _YEAR for kw in _supply(system, program, bus, set())]


def _supply(system: System, program: Program, bus: Node, downstream: Set[Node]) -> list[Expr]:
    """Upper limits on the mean kW that can reach a bus, other than from those ``downstream``."""
    if bus in system.electric:
        return []
    routes = (link for link in system.graph.links.values() if link.kind == "route")
    if any(bus in (route.start, route.end) for route in routes):
        return []  # heat may come either way
    passed = {bus, *downstream}
    each = []
    for node in bus.inputs:
        upstream = [other for other in node.inputs if other not in passed]
        if node in system.graph.curtailment or (node.inputs and not upstream):
            continue
        is_link = behaviour_of(node).kind == "link"
        # The ratings of distant pipes would multiply the number of limits.
        limits = [] if is_link and downstream else _rating(program, node, bus)
        most_yield = 1.0 if is_link else behaviour_of(node).highest_yield(program, upstream, bus)
        if len(upstream) == 1 and most_yield is not None:
            limits += [kw * most_yield for kw in _supply(system, program, upstream[0], passed)]
        each.append(limits)
    return [add(choice) for choice in product(*each)]


def _rating(program: Program, node: Node, bus: Node) -> list[Expr]:
    """The mean kW that a node's size lets it give a bus, if any of its flows has a rating."""
    plant = behaviour_of(node)
    if (own := plant.rating(program, node, bus)) is not None:
        arc = program.graph.arcs[node, bus]
        return [own * float(arc.maximum.mean() if arc.asset else 1)]
    inputs = list(node.inputs)
    for other in node.outputs:
        rating = plant.rating(program, node, other)
        if rating is not None and (theirs := plant.highest_yield(program, inputs, other)):
            return [rating * ((plant.highest_yield(program, inputs, bus) or 0) / theirs)]
    for other in inputs:
        rating = plant.rating(program, other, node)
        if rating is not None and (most := plant.highest_yield(program, [other], bus)) is not None:
            return [rating * most]
    return []
