"""A design, as events need to know it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from .._algebra.program import Program
from .._compat import first
from .._components.ac.branches import Branch
from .._components.grid import GridConnection
from .._types import Array, Node
from .system import System

_NOTHING = 1e-6
_SIZES = ("units", "capacity", "total", "built")


def owner_of(key: tuple[str, Any]) -> Node:
    """The node that a scalar belongs to; for a flow's, its source."""
    return key[1][0] if isinstance(key[1], tuple) else key[1]


@dataclass
class Sizes:
    """The scalars of a program, by name and owner, and the nodes that are not built."""

    values: dict[tuple[str, Any], float]
    absent: set[Node]

    @classmethod
    def of(cls, system: System, es: Any, program: Program, x: Array | None = None) -> "Sizes":
        """From a graph of the same site, which may leave out what it does not build.

        Without a solution ``x``, the graph has nothing to size.
        """
        values = {
            ("total", ends): first(flow.nominal_capacity)
            for ends, flow in es.flows().items()
            if flow.nominal_capacity is not None
        }
        for (name, owner), variable in program.variables.items():
            if not variable.timed and not isinstance(owner, GridConnection):
                value = variable.upper[0] if x is None else x[variable.columns[0]]
                values[name, owner] = float(round(value) if variable.integer[0] else value)
        plant = {n for n in system.es.nodes if not isinstance(n, solph.Bus | GridConnection)}
        absent = plant - set(es.nodes)
        for (name, owner), value in values.items():
            node = owner_of((name, owner))
            if name in _SIZES and value < _NOTHING and node in plant:
                whole = not isinstance(owner, tuple) or len(node.outputs) == 1
                absent |= {node} if whole else set()
        absent |= {b.instead_of for b in system.of(Branch) if b.instead_of and b not in absent}
        return cls(values, absent - set(system.unserved))

    def covers(self, other: "Sizes") -> bool:
        """Whether this has the same plant and network, and no size is smaller."""
        return self.absent == other.absent and all(
            value >= other.values.get(key, np.inf) - 1e-9 for key, value in self.values.items()
        )

    def same_as(self, other: "Sizes") -> bool:
        return self.absent == other.absent and all(
            abs(value - other.values.get(key, value)) <= 1e-9 * (1 + abs(value))
            for key, value in self.values.items()
        )
