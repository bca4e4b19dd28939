"""Write the equations of a whole graph, or those of our components alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from oemof import solph

from .._types import Array, Node
from ..model.dispatch import is_firm
from ..model.graph import Arc, Ends, Graph
from ..model.program import Program
from .ac.networks import formulate_networks
from .adapters import Adapter, behaviour_of, is_restated_size
from .behaviour import Behaviour
from .system import has_further_groupings

OUR_BLOCKS = ("MicrogridBlock", "BusBlock")


def formulate_components(program: Program) -> None:
    """Write the assets and equations of our components. solph states all the rest."""
    ours = [node for node in program.nodes if isinstance(node, Behaviour)]
    for asset in (a for node in ours for a in program.graph.assets[node] if a.flow is None):
        program.invest(asset)
    _equations(program, ours)


def formulate_graph(program: Program) -> None:
    """Write everything, without Pyomo. Nothing may be left that :func:`left_to_solph` names."""
    for asset in program.graph.all_assets:
        if asset.has_variable and asset.node not in program.scope.absent:
            program.invest(asset)
    sheddable = shed_loads(program)
    for ends, arc in program.arcs.items():
        _flow(program, ends, arc, ends in sheddable)
    for node in program.nodes:
        if isinstance(node, solph.Bus) and node.balanced:
            program.balance(node)
    _equations(program, program.nodes)


def _equations(program: Program, nodes: list[Node]) -> None:
    """Let the nodes write their equations in order, with the AC networks in their place."""
    ordered = sorted(map(behaviour_of, nodes), key=lambda each: each.formulation_order)
    _formulate(program, [each for each in ordered if each.formulation_order <= 0])
    formulate_networks(program)
    _formulate(program, [each for each in ordered if each.formulation_order > 0])


def _formulate(program: Program, behaviours: list[Behaviour]) -> None:
    """Call the hook for normal operation, or that for an event."""
    for each in behaviours:
        if program.scope.contingency is None:
            each.formulate(program)
            _require_targets(program, each)
        else:
            each.formulate_contingency(program)


def _require_targets(program: Program, each: Behaviour) -> None:
    """Write a row for each target of a node, unless the scope lifts them."""
    for target in () if program.scope.uncapped else each.targets():
        program.at_most(target.name, target.node, target.shortfall(program), 0)


def shed_loads(program: Program) -> set[Ends]:
    """The loads whose flows may be less than their profiles."""
    loads = program.graph.loads if program.scope.shedding else ()
    return {load.ends for load in loads if is_firm(program, load)}


def flow_shares(program: Program, arc: Arc, shed: bool) -> tuple[Array, Array]:
    """The least and the most of a flow in each step, as shares of its capacity.

    In a contingency nothing has to run, so even a fixed flow may be less, and a source has aged.
    """
    least = program.in_steps(arc.minimum)
    most = program.in_steps(arc.maximum)
    if program.scope.contingency is not None and not arc.owner.inputs:
        most = most * program.scope.contingency.aged.get(arc.owner, 1)
    free = shed or program.scope.contingency is not None or arc.flow.nonconvex is not None
    return least.clip(max=0) if free else least, most


def _flow(program: Program, ends: Ends, arc: Arc, shed: bool) -> None:
    """Declare a flow with its bounds, and write its rating and its cost."""
    event = program.scope.contingency
    asset = arc.asset
    lower: Any = -np.inf if arc.flow.bidirectional else 0
    upper: Any = np.inf
    sized = asset is not None and asset.invested and asset.key not in program.scope.sizes
    if event is not None and ends in event.critical:
        upper = event.critical[ends]
    elif asset is not None and not sized:
        rating = program.scope.sizes.get(asset.key, asset.existing)
        lower, upper = (share * rating for share in flow_shares(program, arc, shed))
    power = program.variable("flow", ends, lower, upper)
    if asset is not None and sized:
        least, most = flow_shares(program, arc, shed)
        program.at_most("flow_rating", ends[0], power, program.size(asset) * most)
        if least.any():
            program.at_most("flow_minimum", ends[0], program.size(asset) * least, power)
    if event is not None and is_switched(arc):
        _switch(program, ends, arc)
    if event is None and arc.prices is not None:
        program.cost(program.energy(power * program.in_steps(arc.prices)), arc.owner, "flow")


def is_switched(arc: Arc) -> bool:
    """Whether it makes a difference in an event that a flow is either on or off."""
    offset = isinstance(arc.owner, solph.components.OffsetConverter)
    return arc.flow.nonconvex is not None and (offset or bool(arc.minimum.any()))


def _switch(program: Program, ends: Ends, arc: Arc) -> None:
    """State a nonconvex flow in an event: ``online_kw`` is either 0 or all its capacity."""
    assert arc.asset is not None
    power = program.flow(*ends)
    size = program.size(arc.asset)
    big_m = program.bounds(size)[1][0]
    status = program.variable(f"status of {ends[0]} -> {ends[1]}", arc.owner, 0, 1, integer=True)
    online = program.variable("online_kw", ends)
    program.at_most("flow_online", arc.owner, online, size)
    program.at_most("flow_online", arc.owner, online, status * big_m)
    program.at_most("flow_online", arc.owner, size - online, (1 - status) * big_m)
    program.at_most("flow_most", arc.owner, power, online * program.in_steps(arc.maximum))
    program.at_most("flow_least", arc.owner, online * program.in_steps(arc.minimum), power)


def left_to_solph(graph: Graph) -> bool:
    """Whether the graph has equations that only a ``solph.Model`` can state."""
    members = set(graph.nodes)
    return (
        has_further_groupings(graph.es)
        or (graph.calendar.design_days and bool(graph.of(solph.components.GenericStorage)))
        or not all(map(_is_restated, graph.nodes))
        or not all(map(_is_plain, graph.arcs.values()))
        or any(other not in members for node in members for other in (*node.inputs, *node.outputs))
    )


def _is_restated(node: Node) -> bool:
    """Whether a program can say all that a node's Pyomo blocks do."""
    if isinstance(each := behaviour_of(node), Adapter):
        return each.restated
    groups = node.constraint_group()
    return all(g.__name__ in OUR_BLOCKS for g in (groups if isinstance(groups, list) else [groups]))


def _is_plain(arc: Arc) -> bool:
    """Whether :func:`formulate_graph` says all that solph says of a flow."""
    flow = arc.flow
    if next(flow_options(flow), None) or not is_restated_size(flow.investment):
        return False
    # solph drops the whole minimum of an invested flow if that is 0 in any step.
    return flow.investment is None or flow.minimum.min() != 0 or flow.minimum.max() == 0


def flow_options(flow: Any) -> Iterator[str]:
    """The options of a flow that only solph's own blocks state."""
    for name in "nonconvex", "full_load_time_max", "full_load_time_min":
        if getattr(flow, name) is not None:
            yield name
    for name in "positive_gradient_limit", "negative_gradient_limit":
        if (limit := getattr(flow, name)) is not None and limit[0] is not None:
            yield name
    if flow.integer:
        yield "integer"
