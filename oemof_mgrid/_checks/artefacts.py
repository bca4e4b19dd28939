"""Relaxation artefacts: ways in which a linear model gets rid of energy as no real plant could."""

import numpy as np

from .._components.ac.flow_check import FlowCheck
from .._components.pipe import HeatPipe
from .._model.dispatch import Dispatch
from .._types import Array, Node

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
    """For each store that charges and discharges at once, the steps in which it does.

    solph's own storage may do so, and is left as solph states it.
    """
    program, found = dispatch.program, {}
    for node, store in program.stores.items():
        if store.gain is not None and len(node.inputs) == len(node.outputs) == 1:
            [source], [target] = node.inputs, node.outputs
            found[node] = np.minimum(dispatch.flow(source, node), dispatch.flow(node, target)) > _KW
    return {node: steps for node, steps in found.items() if steps.any()}


def circulating_pipes(dispatch: Dispatch) -> list[Node]:
    """The pipes that at some time send heat both ways, or round a ring."""
    arcs = [
        (pipe, source, target, dispatch.flow(pipe, target) > _KW)
        for pipe in dispatch.nodes(HeatPipe)
        for source, target in ((pipe.start, pipe.end), (pipe.end, pipe.start))
    ]
    changed = True
    while changed:  # an arc of a cycle has one before it and one after it
        entered: dict[Node, Array] = {}
        left: dict[Node, Array] = {}
        for _, source, target, live in arcs:
            left[source], entered[target] = (
                left.get(source, False) | live,
                entered.get(target, False) | live,
            )
        changed = False
        for _, source, target, live in arcs:
            dead = live & ~(entered[source] & left[target])
            live &= ~dead
            changed |= bool(dead.any())
    return list(dict.fromkeys(pipe for pipe, _, _, live in arcs if live.any()))
