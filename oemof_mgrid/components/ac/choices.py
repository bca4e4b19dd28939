"""Which branches to build: the decisions, and the bounds that switch a branch's equations off."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._types import Array
from ...model.expression import Expr, add
from ...model.program import Program
from .topology import Topology

_HIGHEST_VOLTAGE = 2.0  # per unit; no bus allows more
_ROOM = 1.05  # keeps the rows that switch a branch off clear of its ampacity


def decide(program: Program, grid: Topology, live: list[Any]) -> list[Any]:
    """For each branch, whether it is in service: the number 1, or an expression in ``built``.

    ``live`` says the same of each bus.
    """
    network = grid.network
    serving: list[Any] = [live[n] for n in network.start]
    for corridor in grid.corridors:
        offered = [k for k in corridor if grid.branches[k] in grid.choices]
        for k in corridor if offered else ():
            grid.branches[k].check_rated()
        for k in offered:
            serving[k] = program.get("built", grid.branches[k])
        chosen = add(serving[k] for k in offered)
        if offered and len(corridor) > 1:
            program.at_most("ac_one_choice", grid.branches[corridor[0]], chosen, 1)
        for end in network.start[corridor[0]], network.end[corridor[0]]:
            if offered and isinstance(live[end], Expr):
                program.at_most("ac_built_if_live", grid.branches[corridor[0]], chosen, live[end])
        if offered and corridor[0] not in offered:
            serving[corridor[0]] = serving[corridor[0]] - chosen
    return serving


def switch_off(program: Program, grid: Topology, serving: list[Any], currents: list[Any]) -> None:
    """A branch that is out of service carries neither current nor power."""
    for k, branch in enumerate(grid.branches):
        if isinstance(serving[k], Expr) and np.isfinite(most_current(grid)[k]):
            most = serving[k] * most_current(grid)[k]
            limits = [(part, most) for part in currents[k] if len(part.column)]
            limits.append((program.flow(branch.start, branch), most * _HIGHEST_VOLTAGE))
            for value, limit in limits:
                program.at_most("ac_out_of_service", branch, value, limit)
                program.at_most("ac_out_of_service", branch, -value, limit)


def most_current(grid: Topology) -> Array:
    """A little more than each branch's series current can be."""
    network = grid.network
    return _ROOM * network.rating.max(axis=1) * network.ratio.clip(1)


def most_voltage_across(grid: Topology, k: int) -> float:
    """A bound on the voltage across branch ``k`` while it is out of service, per unit.

    It is the drop along the shortest path that is sure to be there. Without one, some path is
    built, and that drops no more than all branches together.
    """
    network = grid.network
    stepped = _HIGHEST_VOLTAGE * np.abs(1 - 1 / network.ratio)
    drops = np.abs(network.impedance) * most_current(grid) + stepped
    sure = np.full((network.buses, network.buses), np.inf)
    total = 0.0
    for corridor in grid.corridors:
        ends = (network.start[corridor[0]], network.end[corridor[0]])
        drop = drops[corridor].max()
        total += drop
        if grid.is_certain(corridor):
            sure[ends] = min(sure[ends], drop)
    shortest = dijkstra(sure, directed=False, indices=network.start[k])[network.end[k]]
    return float(min(shortest, total, _HIGHEST_VOLTAGE) + stepped[k])
