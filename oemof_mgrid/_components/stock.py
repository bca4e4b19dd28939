"""A study's energy system as a program, without Pyomo.

Building and compiling a Pyomo model takes longer than solving it. Studies use only a few of
solph's nodes, so their equations are restated here; tests hold them equal to solph's own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from oemof import solph

from .._algebra.expression import add
from .._algebra.program import Program
from .._compat import first, per_step
from .._types import Node
from .base import Component, formulate
from .sizing import size
from .system import calendar_of

_PLAIN = (solph.Bus, solph.components.Source, solph.components.Sink, solph.components.Converter)


def program_of(es: Any, memory: dict[Any, Any] | None = None) -> Program:
    """All equations of a system of buses, sources, sinks, converters and our own nodes."""
    for name, what in unstated(es):
        raise TypeError(f"{name}: {what} needs a solph.Model")
    program = Program(calendar_of(es), memory)
    for (source, target), flow in es.flows().items():
        _flow(program, source, target, flow)
    for node in es.nodes:
        if isinstance(node, solph.Bus) and node.balanced:
            entering = add(program.flow(other, node) for other in node.inputs)
            program.equal(
                "balance", node, entering, add(program.flow(node, o) for o in node.outputs)
            )
        elif isinstance(node, solph.components.Converter):
            _converter(program, node)
    formulate(es, program)
    return program


def unstated(es: Any) -> Iterator[tuple[str, str]]:
    """The nodes and flows whose equations only solph knows, and what it is about each."""
    for node in es.nodes:
        if not isinstance(node, Component) and type(node) not in _PLAIN:
            yield str(node), f"a {type(node).__name__}"
    for (source, target), flow in es.flows().items():
        if option := _unstated_option(flow):
            yield f"{source} -> {target}", f"the option {option}"


def _flow(program: Program, source: Node, target: Node, flow: Any) -> None:
    steps, ends = len(program.calendar), (source, target)
    shape = [flow.minimum, flow.maximum] if flow.fix is None else [flow.fix, flow.fix]
    least, most = (per_step(share, steps) for share in shape)
    if flow.nominal_capacity is not None:
        rating = first(flow.nominal_capacity)
        power = program.variable("flow", ends, least * rating, most * rating)
    else:
        power = program.variable("flow", ends, -np.inf if flow.bidirectional else 0)
    if flow.investment is not None:
        total = size(program, ends, flow.investment, "total")
        program.at_most("flow_rating", source, power, total * most)
        if least.any():
            program.at_most("flow_minimum", source, total * least, power)
    if (prices := per_step(flow.variable_costs, steps)).any():
        program.cost(power * (prices * program.calendar.weighted_hours))


def _unstated_option(flow: Any) -> str | None:
    """An option of a flow that would be ignored here."""
    for name in "nonconvex", "full_load_time_max", "full_load_time_min":
        if getattr(flow, name) is not None:
            return name
    for name in "positive_gradient_limit", "negative_gradient_limit":
        if (limit := getattr(flow, name)) is not None and limit[0] is not None:
            return name
    return "integer" if flow.integer else None


def _converter(program: Program, node: Node) -> None:
    factor = {n: per_step(k, len(program.calendar)) for n, k in node.conversion_factors.items()}
    for source in node.inputs:
        for target in node.outputs:
            entering, leaving = program.flow(source, node), program.flow(node, target)
            program.equal("conversion", node, entering * factor[target], leaving * factor[source])
