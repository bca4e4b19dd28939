"""What a controller has to work with, and the set points that the design suggests for it."""

import numpy as np

from ..._calendar import Calendar
from ..._types import Array, Node
from ...components.ac.topology import network_of
from ...model.asset import Key
from ...model.dispatch import Dispatch
from .stated import is_seasonal

_TRACE = 1e-6


def stores_of(design: Dispatch) -> list[Node]:
    """The stores that are built, and that can be charged or discharged."""
    return [
        node
        for node, store in design.program.stores.items()
        if store.gain is None or len(store.gain.column)
        if design.capacity(node) > _TRACE
    ]


def units_of(design: Dispatch) -> list[Key]:
    """The on/off decisions of the plant that is built."""
    graph = design.graph
    unbuilt = graph.unbuilt(design.sizes)
    return [
        key
        for key, variable in design.program.variables.items()
        if variable.timed and variable.integer.any() and variable.day is None
        if key[1] not in graph.trades and key[1] not in unbuilt
    ]


def electric_buses(design: Dispatch) -> set[Node]:
    """The buses that are known to carry electricity, and those of the trades."""
    graph = design.graph
    known = {bus for bus, (_, carrier) in graph.places.items() if carrier == "electricity"}
    return known.union(*(network_of(trade.bus)[0] for trade in graph.trades.values()))


def unshaved(design: Dispatch) -> Array:
    """The kW that the design would buy in each step if its electric stores stood idle."""
    electric = electric_buses(design)
    kw = design.purchase - design.sale
    for store in design.program.stores:
        for bus in electric.intersection((*store.inputs, *store.outputs)):
            kw = kw + design.flow(store, bus) - design.flow(bus, store)
    return np.asarray(kw)


def draws_electricity(design: Dispatch, store: Node) -> bool:
    """Whether a store is charged with electricity, itself or through plant that is built."""
    electric = electric_buses(design)
    buses = set(store.inputs)
    feeders = (n for bus in store.inputs for n in bus.inputs if design.flow(n, bus).max() > _TRACE)
    for node in (node for node in feeders if node not in design.program.stores):
        buses.update(node.inputs)
    return not electric.isdisjoint(buses)


def surplus_price(design: Dispatch, store: Node) -> Array:
    """The flow price in each step that a store must outbid to be charged with what is to spare.

    That is the running cost of the dearest yield on its network, or, for heat and other carriers,
    that of the cheapest supply.
    """
    program = design.program
    buses = {each for bus in store.inputs for each in network_of(bus)[0]}
    others = {*program.stores, *design.graph.curtailment, *design.graph.trades}
    supplies = {e: arc for e, arc in program.arcs.items() if e[1] in buses and e[0] not in others}
    yields = [
        arc
        for (node, _), arc in supplies.items()
        if not node.inputs and arc.asset is not None and np.ptp(arc.maximum)
    ]
    free = np.zeros(len(design.calendar))
    arcs = yields or supplies.values()
    if not yields and not buses.isdisjoint(electric_buses(design)):
        return free
    prices = [free if arc.prices is None else arc.prices for arc in arcs]
    return np.asarray((np.max if yields else np.min)(prices or [free], axis=0))


def highest_by_time(calendar: Calendar, values: Array) -> Array:
    """For each step, the highest of the values at its time of day on the like days of its month."""
    slot = np.round(calendar.hour / calendar.hours[0]).astype(int)
    kind = calendar.month * 2 + (calendar.day_type == "weekend")
    group = kind * (slot.max() + 1) + slot
    highest = np.full(group.max() + 1, -np.inf)
    np.maximum.at(highest, group, values)
    return np.asarray(highest[group])


def rule_curve(calendar: Calendar, level: Array) -> Array:
    """The level that a seasonal store is held above, and minus infinity for any other.

    It runs straight between the design's levels at the turns of the months.
    """
    if not is_seasonal(level[None], calendar.hours[0])[0]:
        return np.full(len(level), -np.inf)
    turns = np.flatnonzero(np.diff(calendar.month, append=-1))
    return np.interp(np.arange(len(level)), np.r_[-1, turns], level[np.r_[-1, turns]])


def steps_in_a_run(online: Array) -> float:
    """For how many steps a unit stays on, in the mean."""
    starts = np.diff(online.round(), prepend=0).clip(0).sum()
    return max(float(online.sum() / max(starts, 1)), 1.0)
