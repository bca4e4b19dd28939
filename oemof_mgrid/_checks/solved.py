"""A solution, read by node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._algebra.program import Program
from .._calendar import Calendar
from .._components.ac.bus import ACBus
from .._components.ac.topology import Topology, topology
from .._types import Array, Node


@dataclass(eq=False)
class Solved:
    """An energy system with a value for each column of its program."""

    es: Any
    program: Program
    x: Array

    @property
    def calendar(self) -> Calendar:
        return self.program.calendar

    def values(self, name: str, owner: Any) -> Array:
        """A variable in every step."""
        return self.x[self.program.variables[name, owner].columns]

    def scalar(self, name: str, owner: Any) -> float:
        return float(self.values(name, owner)[0])

    def flow(self, source: Node, target: Node) -> Array:
        """kW in every step."""
        return self.values("flow", (source, target))

    def energy(self, power: Array) -> float:
        """kWh over the whole calendar, weights included."""
        return float(power @ self.calendar.weighted_hours)

    def nodes(self, kind: type) -> list[Node]:
        return [node for node in self.es.nodes if isinstance(node, kind)]

    @cached_property
    def grids(self) -> list[Topology]:
        """The AC networks."""
        return [topology(bus) for bus in self.nodes(ACBus) if bus.slack]
