"""Which plant may export, and which stores may charge from the grid.

Electricity carries no label, so each rule holds a flow to what could have fed it in that step.
What a generator dumps does not count. A store that may export counts with its net output, since
it may not charge meanwhile: the planner and the audit see to that, as for any store of ours.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import Fault, InputError
from .._types import Node
from ..model.dispatch import Dispatch
from ..model.expression import add
from ..model.graph import Ends, Graph
from ..model.program import Program
from .ac.branches import Branch
from .adapters import behaviour
from .charges.reach import network_of
from .useful import useful_output


def formulate_rights(grid: Node, program: Program) -> None:
    """Write the rows of a connection's ``no_export`` and ``no_grid_charging``."""
    if not grid.no_export and not grid.no_grid_charging:
        return
    made, given_back = _supplies(grid, program.graph)
    export = program.flow(grid.bus, grid)
    entitled = [ends for ends in (*made, *given_back) if ends[0] not in grid.no_export]

    def total(flows: list[Ends]) -> Any:
        return add(useful_output(program.flow, *ends) for ends in dict.fromkeys(flows))

    if grid.no_export:
        program.at_most("grid_export_rights", grid, export, total(entitled))
    if charging := _charging(grid, program.graph):
        program.at_most("grid_charging", grid, total(charging), total(made))
    if charging and grid.no_export:  # a kWh that is generated is either exported or stored
        program.at_most("grid_charging", grid, total(charging) + export, total(made + entitled))


def audit_rights(grid: Node, dispatch: Dispatch) -> Iterator[tuple[str, Any]]:
    """Give each step's export to the stores that are entitled to it, and then to the generators.
    What these have left must cover the charging."""
    if not grid.no_export and not grid.no_grid_charging:
        return
    made, given_back = _supplies(grid, dispatch.graph)
    left = dispatch.flow(grid.bus, grid)
    generated = np.zeros(len(dispatch.calendar))
    for node, bus in (*given_back, *made):
        power = useful_output(dispatch.flow, node, bus)
        if (node, bus) in given_back:
            power = (power - dispatch.flow(bus, node)).clip(0)
        sold = 0 if node in grid.no_export else np.minimum(left, power)
        left = left - sold
        if (node, bus) in made:
            generated += power - sold * bool(grid.no_export)
    if grid.no_export:
        yield "export rights", left
    if charging := _charging(grid, dispatch.graph):
        yield "no charging from the grid", sum(dispatch.flow(*e) for e in charging) - generated


def exporting_stores(grid: Node, graph: Graph) -> list[Node]:
    """The stores and vehicles whose output gives a right to export that other plant lacks."""
    if not grid.no_export:
        return []
    return [node for node, _ in _supplies(grid, graph)[1] if node not in grid.no_export]


def _supplies(grid: Node, graph: Graph) -> tuple[list[Ends], list[Ends]]:
    """The flows into the connection's network: from generators, and from stores and vehicles."""
    buses = network_of(grid.bus)[0]
    found = (list[Ends](), list[Ends]())
    for node, bus in graph.arcs:
        kind = behaviour(node).kind if bus in buses else "grid"
        if kind != "grid" and not isinstance(node, Branch) and node not in graph.curtailment:
            only_returns = bool(node.inputs) and all(source in buses for source in node.inputs)
            found[kind == "storage" or only_returns].append((node, bus))
    for key, what, flows in (
        ("no_export", "supplies nothing to", found[0] + found[1]),
        ("no_grid_charging", "is no store on", found[1]),
    ):
        for node in getattr(grid, key):
            if all(node is not source for source, _ in flows):
                message = f"'{node}' {what} this connection's network"
                raise InputError(Fault(message, "Leave it out.", key=f"{grid}.{key}"))
    return found


def _charging(grid: Node, graph: Graph) -> list[Ends]:
    """The flows from the network into the stores that may not charge from the grid."""
    buses = network_of(grid.bus)[0]
    return [
        (bus, node) for bus, node in graph.arcs if node in grid.no_grid_charging and bus in buses
    ]
