"""The fuel on hand in an outage: what is stated for it, and what tanks hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from .._errors import Fault, InputError
from .._types import Node
from ..components.adapters import behaviour_of
from ..model.asset import Key
from ..model.expression import Expr, add
from ..model.graph import Graph
from ..model.program import Program


@dataclass(frozen=True)
class Stock:
    """One source's fuel: at most ``kwh``, and at most what its ``tanks`` hold, if it has any.

    ``tanks`` has the kWh for each unit of a tank's size.
    """

    kwh: float = np.inf
    tanks: Mapping[Node, float] = field(default_factory=dict)

    def limits(self, program: Program) -> Iterator[float | Expr]:
        """In kWh, in terms of a program's sizes."""
        if np.isfinite(self.kwh):
            yield self.kwh
        if self.tanks:
            yield add(program.capacity(tank) * kwh for tank, kwh in self.tanks.items())

    def at(self, sizes: Mapping[Key, float]) -> float:
        """The kWh of a design."""
        held = sum(sizes["capacity", tank] * kwh for tank, kwh in self.tanks.items())
        return min(self.kwh, held) if self.tanks else self.kwh


def stocks_of(graph: Graph, stated: Mapping[Node, float]) -> dict[Node, Stock]:
    """Each source that is limited in an outage, for which the ``stated`` kWh are on hand."""
    tanks: dict[Node, dict[Node, float]] = {source: {} for source in stated}
    for node in graph.nodes:
        for source, kwh in behaviour_of(node).fuel_on_hand().items():
            if source not in graph.assets:
                message = f"Its supply '{source}' is not in the energy system"
                raise InputError(Fault(message, "Add it with es.add().", key=str(node)))
            tanks.setdefault(source, {})[node] = kwh
    return {source: Stock(stated.get(source, np.inf), own) for source, own in tanks.items()}
