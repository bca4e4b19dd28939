"""State the AC networks of a graph, and tell what a solution does in them."""

from collections.abc import Iterable
from typing import Any

from ..._types import Node
from ...model.dispatch import Dispatch
from ...model.program import Program
from ...model.scope import COPPER_PLATE
from ..behaviour import Behaviour
from .equations import formulate_copper_plate, formulate_network
from .flow_check import FlowCheck, flow_checks
from .settings import is_ac_bus
from .topology import topology


def formulate_networks(program: Program) -> None:
    """Write the equations of each network, or of each island that an event leaves."""
    unwired = program.scope.flow == COPPER_PLATE
    formulate = formulate_copper_plate if unwired else formulate_network
    if program.scope.contingency is not None:
        for grid in program.scope.contingency.networks:
            formulate(program, grid)
        return
    stated: set[Node] = set()
    for bus in program.nodes:
        if bus not in stated and is_ac_bus(bus):
            grid = topology(bus, None if unwired else program.scope)
            stated.update(grid.buses)
            formulate(program, grid)


def network_series(dispatch: Dispatch, node: Node) -> Iterable[tuple[str, Node, Any]]:
    """The exact voltages and loadings of the network that a node reports on, if any."""
    for flow in _reported_by(dispatch, node):
        voltages = abs(flow.exact.voltage) * flow.grid.network.live[:, None]
        for bus, voltage in zip(flow.grid.buses, voltages, strict=True):
            yield "voltage", bus, voltage
        for branch, loading in zip(flow.grid.branches, flow.loading, strict=True):
            yield "loading", branch, loading


def linear_flow_warnings(dispatch: Dispatch, node: Node) -> Iterable[str]:
    """Warn if the network that a node reports on asks for the exact flow, and has not got it."""
    for flow in _reported_by(dispatch, node):
        if flow.grid.flow == "exact":
            text = (
                f"The network of '{flow.grid.buses[0]}' asks for the exact flow, but Model.solve() "
                "gives only the linear one. Use oemof_mgrid.solve(model)."
            )
            yield " ".join([text, *flow.breaches()])


def _reported_by(dispatch: Dispatch, node: Node) -> Iterable[FlowCheck]:
    """A network's slack reports on it, or its first branch if the slack has no hooks."""
    for flow in flow_checks(dispatch):
        slack = flow.grid.buses[0]
        if node is (slack if isinstance(slack, Behaviour) else flow.grid.branches[0]):
            yield flow
