"""The reactive power that the devices at a bus inject."""

from typing import Any

import numpy as np

from ..._algebra.expression import Expr, add
from ..._algebra.program import Program
from ..._errors import Fault, InputError
from ..._types import Node
from ..arguments import Arguments
from ..sizing import tan_phi


def reactive_injection(program: Program, bus: Node, active: Expr) -> Expr:
    """kvar in each step: by the bus's one power factor, or else device by device."""
    if bus.power_factor is not None:
        return active * tan_phi(bus.power_factor)
    tied = [
        program.flow(*ends) * (sign * ratio)
        for sign, flows in (
            (1, [(n, bus) for n in bus.inputs]),
            (-1, [(bus, n) for n in bus.outputs]),
        )
        for ends in flows
        if (ratio := _ratio(ends, "power_factor", -1))
    ]
    reach = add(_range(program, source, bus) for source in bus.inputs)
    if reach.coefficient.any() or reach.constant.any():
        free = program.variable("reactive_support", bus, -np.inf)
        program.at_most("reactive_supply", bus, free, reach)
        program.at_most("reactive_absorption", bus, -free, reach)
        tied.append(free)
    return add(tied)


def _range(program: Program, source: Node, bus: Node) -> Any:
    if hasattr(source, "_reactive_range"):
        return source._reactive_range(program)
    if not (ratio := _ratio((source, bus), "rated_power_factor", 0)):
        return 0
    capacity = program.capacity(source, bus)
    if capacity is None:
        cure = "Give its flow a nominal_capacity."
        raise InputError(Fault("It has a rated_power_factor but no rating", cure, key=str(source)))
    return capacity * ratio


def _ratio(ends: tuple[Node, Node], name: str, lowest: float) -> float:
    factor = ends[0].outputs[ends[1]].custom_properties.get(name, 1)
    with Arguments(f"{ends[0]} -> {ends[1]}") as check:
        check.number(name, factor, lowest, 1)
        check.require(factor != 0, name, "It is 0", "Give the ratio of kW to kVA.")
    return tan_phi(factor)
