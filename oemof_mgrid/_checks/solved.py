"""A solution, read by node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._algebra.program import Program
from .._calendar import Calendar
from .._components.ac.branches import Branch
from .._components.ac.bus import ACBus
from .._components.ac.topology import Topology, topology
from .._components.storage import previous_step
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

    def running(self, chp: Node) -> Array:
        """The units that run in each step; without a minimum load, all that can."""
        units = self.values("online" if chp.min_load else "units", chp)
        return units.round() * chp.available(len(self.calendar))

    def starts(self, chp: Node) -> Array:
        """How many units of a generator with a minimum load start in each step."""
        online = self.values("online", chp).round()
        started = (online - online[previous_step(self.calendar)]).clip(0)
        return started * chp.available(len(online))

    def nodes(self, kind: type) -> list[Node]:
        return [node for node in self.es.nodes if isinstance(node, kind)]

    @cached_property
    def grids(self) -> list[Topology]:
        """The AC networks as built. Branches that are out of service keep their places."""
        built = {b for b in self.nodes(Branch) if b.is_candidate and self.scalar("built", b) > 0.5}
        grids = [topology(bus) for bus in self.nodes(ACBus) if bus.slack]
        return [grid.as_built(built) if grid.has_candidates else grid for grid in grids]

    @cached_property
    def out_of_service(self) -> set[Node]:
        """The candidates that are not built, and the branches that are replaced."""
        return {
            grid.branches[k]
            for grid in self.grids
            for k in np.flatnonzero(np.logical_not(grid.network.in_service))
        }
