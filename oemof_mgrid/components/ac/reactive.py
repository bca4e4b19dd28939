"""The reactive power that the devices at a bus inject."""

from collections.abc import Iterator
from typing import Any

from ..._errors import Fault, InputError
from ..._types import Node
from ...model.expression import Expr, add
from ...model.graph import Ends
from ...model.program import Program
from ..adapters import behaviour_of
from ..arguments import power_factor_of, tan_phi
from .settings import ac_settings, is_branch
from .topology import Topology


def reactive_injection(program: Program, grid: Topology, bus: Node, active: Expr) -> Expr:
    """kvar in each step: by the bus's one power factor, or else device by device."""
    if (factor := grid.power_factor(bus)) is not None:
        return active * tan_phi(factor)
    tied = [program.flow(*ends) * ratio for ends, ratio in tied_flows(program, grid, bus)]
    reach = reactive_range(program, bus, grid.cut_off)
    if reach.coefficient.any() or reach.constant.any():
        free = program.variable("_reactive_support", bus, -float("inf"))
        program.at_most("reactive_supply", bus, free, reach)
        program.at_most("reactive_absorption", bus, -free, reach)
        tied.append(free)
    return add(tied)


def tied_flows(program: Program, grid: Topology, bus: Node) -> Iterator[tuple[Ends, float]]:
    """The flows that carry reactive power in proportion, with the kvar injected for each kW.

    In a network that is cut off, what only draws power keeps the bus's power factor.
    """
    for node in program.inputs(bus):
        if ratio := tan_phi(power_factor_of((node, bus), "power_factor", -1)):
            yield (node, bus), ratio
    for node in program.outputs(bus):
        factor = power_factor_of((bus, node), "power_factor", -1)
        own = "power_factor" in bus.outputs[node].custom_properties
        if grid.cut_off and not (own or bus in node.outputs or is_branch(node)):
            factor = ac_settings(bus).power_factor or 1
        if ratio := tan_phi(factor):
            yield (bus, node), -ratio


def reactive_range(program: Program, bus: Node, islanded: bool) -> Expr:
    """The kvar that the devices at a bus can supply or absorb at will."""
    ranges: list[Any] = []
    for source in program.inputs(bus):
        if (factor := behaviour_of(source).power_factor_at(bus, islanded)) != 1:
            ranges.append(behaviour_of(source).reactive_range(program, bus, factor))
            if ranges[-1] is None:
                message = "It has a rated_power_factor but no rating"
                cure = "Give its flow a nominal_capacity."
                raise InputError(Fault(message, cure, key=str(source)))
    return add(ranges)
