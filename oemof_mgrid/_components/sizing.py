"""Capacities of our own components, given as a number or as a ``solph.Investment``."""

from typing import Any

import numpy as np
from oemof import solph

from .._algebra.expression import Expr
from .._algebra.program import Program
from .._compat import first
from .arguments import Arguments


def check_capacity(check: Arguments, name: str, capacity: Any) -> None:
    """Note a fault unless ``capacity`` is an Investment or a number of at least 0."""
    if not isinstance(capacity, solph.Investment):
        check.number(name, capacity)


def largest(capacity: Any) -> float:
    """The most that a capacity can be."""
    if isinstance(capacity, solph.Investment):
        return first(capacity.maximum) + first(capacity.existing)
    return float(capacity)


def size(program: Program, owner: Any, capacity: Any, name: str = "capacity") -> Expr:
    """Declare the scalar ``name``, and price it as solph prices an investment.

    A nonconvex investment also gets the binary ``<name>_built``, which carries its offset.
    """
    if not isinstance(capacity, solph.Investment):
        program.scalar(name, owner, capacity, capacity)
        return Expr.of(capacity)
    least, most = first(capacity.minimum), first(capacity.maximum)
    existing = first(capacity.existing)
    lower = existing if capacity.nonconvex else existing + least
    total = program.scalar(name, owner, lower, existing + most)
    new = total - existing
    program.cost(new * first(capacity.ep_costs))
    if capacity.nonconvex:
        built = program.scalar(f"{name}_built", owner, 0, 1, integer=True)
        program.cost(built * first(capacity.offset))
        program.at_most("size_if_built", owner, new, built * most)
        if least:
            program.at_most("least_size", owner, built * least, new)
    return total


def tan_phi(power_factor: float) -> float:
    """kvar per kW at a power factor; a negative power factor leads."""
    return float(np.sign(power_factor) * np.tan(np.arccos(abs(power_factor))))
