"""Relaxation artefacts: ways in which a linear model gets rid of energy as no real plant could."""

import numpy as np

from .._types import Array, Node
from ..components.ac.flow_check import FlowCheck
from ..components.adapters import behaviour_of
from ..components.behaviour import Behaviour, two_way_kw
from ..components.grid_rights import exporting_stores
from ..model.dispatch import Dispatch
from ..model.program import Program
from ..model.records import Role

_EVEN = 1e-3  # of what passes through a store: a gain that counts as none
_KW = 1e-4


def false_losses(check: FlowCheck) -> Array:
    """The steps in which a branch books other series losses than its current causes."""
    network = check.grid.network
    true = network.impedance.real[:, None] * np.abs(check.linear.current) ** 2
    idle = network.shunt_power(check.about.voltage).real
    slack = 0.01 * true + 2e-5 * np.abs(check.linear.current) + _KW
    if check.grid.flow == "paper":  # each axis's chords lie up to (rating / 16)^2 high
        slack = slack + (network.impedance.real * network.rating.max(axis=1) ** 2 / 128)[:, None]
    return (np.abs(check.booked_losses - idle - true) > slack).any(axis=0)


def two_way_storage(dispatch: Dispatch) -> dict[Node, Array]:
    """For each node that may not charge and discharge at once, the steps in which it does."""
    netted = _netted(dispatch.program)
    found = {}
    for node, bus in one_way_buses(dispatch.program).items():
        if node in netted:
            found[node] = two_way_kw(dispatch, node, bus) > _KW
        else:
            found[node] = behaviour_of(node).cycled_kw(dispatch, bus) > _KW
    return {node: steps for node, steps in found.items() if steps.any()}


def one_way_buses(program: Program) -> dict[Node, Node]:
    """The nodes that may not charge and discharge at once, each with its bus.

    These are all components with a level. solph's own storage may do both, as it may in solph,
    unless a rule counts what it gives.
    """
    netted = _netted(program)
    buses = _storage_buses(program)
    return {n: bus for n, bus in buses.items() if isinstance(n, Behaviour) or n in netted}


def charging(dispatch: Dispatch, node: Node, bus: Node) -> Array:
    """The steps in which a node with a level mainly charges.

    Where it only passes energy through, it does so in every other step, as a real one could.
    """
    store = dispatch.program.stores.get(node)
    if store is not None and store.gain is not None and len(store.gain.column):
        gain = store.gain.at(dispatch.x)
        passing = np.abs(gain) < _EVEN * two_way_kw(dispatch, node, bus)
        return np.where(passing, np.arange(len(gain)) % 2 == 0, gain >= 0)
    return dispatch.flow(bus, node) >= dispatch.flow(node, bus)


def two_way_stock_storage(dispatch: Dispatch) -> dict[Node, Array]:
    """For each of solph's own stores that charges and discharges at once, the steps."""
    one_way = one_way_buses(dispatch.program)
    found = {
        node: two_way_kw(dispatch, node, bus) > _KW
        for node, bus in _storage_buses(dispatch.program).items()
        if node not in one_way
    }
    return {node: steps for node, steps in found.items() if steps.any()}


def _storage_buses(program: Program) -> dict[Node, Node]:
    """Each node with a level that both draws on a bus and feeds it, with that bus."""
    levelled = (node for (_, node), own in program.variables.items() if own.role is Role.LEVEL)
    return {
        node: bus
        for node in levelled
        for bus in getattr(node, "outputs", ())
        if (bus, node) in program.arcs
    }


def _netted(program: Program) -> set[Node]:
    """The stores whose output gives a right to export."""
    return {store for trade in program.trades for store in exporting_stores(trade, program.graph)}


def circulating_pipes(dispatch: Dispatch) -> list[Node]:
    """The pipes that at some time send heat both ways, or round a ring."""
    arcs = [
        (pipe, source, target, dispatch.flow(pipe, target) > _KW)
        for pipe, link in dispatch.graph.pipes.items()
        if link.kind == "pipe" and pipe not in dispatch.program.scope.absent
        for source, target in ((link.start, link.end), (link.end, link.start))
    ]
    changed = True
    while changed:  # an arc of a cycle has one before it and one after it
        entered: dict[Node, Array] = {}
        left: dict[Node, Array] = {}
        for _, source, target, live in arcs:
            left[source] = left.get(source, False) | live
            entered[target] = entered.get(target, False) | live
        changed = False
        for _, source, target, live in arcs:
            dead = live & ~(entered[source] & left[target])
            live &= ~dead
            changed |= bool(dead.any())
    return list(dict.fromkeys(pipe for pipe, _, _, live in arcs if live.any()))
