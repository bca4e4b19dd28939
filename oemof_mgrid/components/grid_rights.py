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
from ..model.declarations import Trade
from ..model.dispatch import Dispatch
from ..model.expression import Expr, add
from ..model.graph import Ends, Graph
from ..model.program import Program
from .ac.topology import network_of
from .adapters import behaviour_of
from .useful import useful_output


def formulate_rights(trade: Trade, program: Program) -> None:
    """Write the rows of a connection's ``no_export`` and ``no_grid_charging``."""
    if not trade.no_export and not trade.no_grid_charging:
        return
    made, given_back = _supplies(trade, program.graph)
    export = program.flow(*trade.sale) if trade.sale in program.arcs else Expr.of(0)
    entitled = [ends for ends in (*made, *given_back) if ends[0] not in trade.no_export]

    def total(flows: list[Ends]) -> Any:
        return add(useful_output(program.flow, *ends) for ends in dict.fromkeys(flows))

    if trade.no_export:
        program.at_most("grid_export_rights", trade.node, export, total(entitled))
    if charging := _charging(trade, program.graph):
        program.at_most("grid_charging", trade.node, total(charging), total(made))
    if charging and trade.no_export:  # a kWh that is generated is either exported or stored
        program.at_most(
            "grid_charging", trade.node, total(charging) + export, total(made + entitled)
        )


def audit_rights(trade: Trade, dispatch: Dispatch) -> Iterator[tuple[str, Any]]:
    """Give each step's export to the stores that are entitled to it, and then to the generators.
    What these have left must cover the charging."""
    if not trade.no_export and not trade.no_grid_charging:
        return
    made, given_back = _supplies(trade, dispatch.graph)
    left = dispatch.flow(*trade.sale)
    generated = np.zeros(len(dispatch.calendar))
    for node, bus in (*given_back, *made):
        power = useful_output(dispatch.flow, node, bus)
        if (node, bus) in given_back:
            power = (power - dispatch.flow(bus, node)).clip(0)
        sold = 0 if node in trade.no_export else np.minimum(left, power)
        left = left - sold
        if (node, bus) in made:
            generated += power - sold * bool(trade.no_export)
    if trade.no_export:
        yield "export rights", left
    if charging := _charging(trade, dispatch.graph):
        yield "no charging from the grid", sum(dispatch.flow(*e) for e in charging) - generated


def entitled_output(trade: Trade, graph: Graph, flow: Any) -> dict[Node, Any]:
    """The useful output of each supplier that may export, by a program's or a dispatch's flow."""
    made, given_back = _supplies(trade, graph)
    entitled = (ends for ends in (*made, *given_back) if ends[0] not in trade.no_export)
    return {node: useful_output(flow, node, bus) for node, bus in entitled}


def exporting_stores(trade: Trade, graph: Graph) -> list[Node]:
    """The stores and vehicles whose output gives a right to export that other plant lacks."""
    if not trade.no_export:
        return []
    return [node for node, _ in _supplies(trade, graph)[1] if node not in trade.no_export]


def _supplies(trade: Trade, graph: Graph) -> tuple[list[Ends], list[Ends]]:
    """The flows into the connection's network: from generators, and from stores and vehicles."""
    buses, branches = network_of(trade.bus)
    found = (list[Ends](), list[Ends]())
    for node, bus in graph.arcs:
        kind = behaviour_of(node).kind if bus in buses else "grid"
        if kind != "grid" and node not in branches and node not in graph.curtailment:
            only_returns = bool(node.inputs) and all(source in buses for source in node.inputs)
            found[kind == "storage" or only_returns].append((node, bus))
    for key, nodes, what, flows in (
        ("no_export", trade.no_export, "supplies nothing to", found[0] + found[1]),
        ("no_grid_charging", trade.no_grid_charging, "is no store on", found[1]),
    ):
        for node in nodes:
            if all(node is not source for source, _ in flows):
                message = f"'{node}' {what} this connection's network"
                raise InputError(Fault(message, "Leave it out.", key=f"{trade.node}.{key}"))
    return found


def _charging(trade: Trade, graph: Graph) -> list[Ends]:
    """The flows from the network into the stores that may not charge from the grid."""
    buses = network_of(trade.bus)[0]
    return [
        (bus, node) for bus, node in graph.arcs if node in trade.no_grid_charging and bus in buses
    ]
