"""Where a system's equations come from: our own restatement, or a Pyomo model."""

from dataclasses import replace
from typing import Any, Protocol

from oemof import solph

from .._errors import Fault, InputError
from ..components.formulation import formulate_graph, left_to_solph
from ..components.graph import graph_of
from ..model.graph import Graph
from ..model.program import Program
from ..model.scope import Scope
from .memory import require_memory
from .model_source import ModelSource


class Source(Protocol):
    """States one system in any scope."""

    graph: Graph

    def program(self, scope: Scope) -> Program:
        """All its equations and costs."""


class GraphSource:
    """States a system without Pyomo, in which a year takes longer to build than to solve."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def program(self, scope: Scope) -> Program:
        unbuilt = self.graph.unbuilt(dict(scope.sizes))
        program = Program(self.graph, replace(scope, absent=scope.absent | unbuilt))
        formulate_graph(program)
        return program


def source_of(system: Any, copies: int = 1) -> Source:
    """That of a ``solph.Model`` or a ``solph.EnergySystem``, if so many fit the memory."""
    if isinstance(system, solph.Model):
        return ModelSource(system)
    if not isinstance(system, solph.EnergySystem):
        message = f"A {type(system).__name__} is no energy system"
        raise InputError(Fault(message, "Pass a solph.EnergySystem or Model.", key="system"))
    if system.timeincrement is None:
        cure = "Give it a timeindex, or make it with oemof_mgrid.energy_system."
        raise InputError(Fault("It has no time steps", cure, key="system"))
    graph = graph_of(system)
    in_pyomo = bool(left_to_solph(graph))
    require_memory(graph, len(graph.calendar), copies, in_pyomo)
    return ModelSource(solph.Model(system)) if in_pyomo else GraphSource(graph)
