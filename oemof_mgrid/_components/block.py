"""How our components get their equations into a solph model."""

import warnings
from typing import Any

import pyomo.environ as po
from pyomo.core.base.block import ScalarBlock

from .._errors import MgridWarning
from .._model.program import Program
from .._model.pyomo_view import PyomoView
from .formulation import formulate_components
from .graph import graph_of_model


class MicrogridBlock(ScalarBlock):
    """The variables and constraints of all oemof-mgrid components in a model.

    One block serves them all, because they use each other's variables and solph builds blocks
    in no fixed order.
    """

    CONSTRAINT_GROUP = True

    def _create(self, group: Any = None) -> None:
        model = self.parent_block()
        program = Program(graph_of_model(model))
        formulate_components(program)
        for network in program.networks:
            for doubt in network.doubts(program.graph):
                warnings.warn(doubt, MgridWarning, stacklevel=2)
        self._view = PyomoView(self, program)
        self.costs = po.Expression(expr=self._view.total([program.total_cost()]))
        self.tie_breaks = po.Expression(expr=self._view.total(program.tie_breaks))

    def _objective_expression(self) -> Any:
        return self.costs + self.tie_breaks
