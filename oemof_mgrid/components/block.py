"""How our components get their equations into a solph model, and their results out of it."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as po
from oemof import solph
from pyomo.core.base.block import ScalarBlock

from .. import _compat
from .._errors import Fault, InputError, MgridWarning
from ..model.dispatch import Dispatch
from ..model.program import Program
from ..model.pyomo_view import PyomoView
from .behaviour import Behaviour
from .formulation import formulate_components
from .graph import graph_of_model
from .solph_results import Results, publish, solution_of


class MicrogridBlock(ScalarBlock):
    """The variables and constraints of all oemof-mgrid components in a model.

    One block serves them all, because they use each other's variables and solph builds blocks
    in no fixed order.
    """

    CONSTRAINT_GROUP = True

    def _create(self, group: Any = None) -> None:
        """State all our components. solph calls this."""
        model = self.parent_block()
        program = Program(graph_of_model(model))
        formulate_components(program)
        for network in program.networks:
            for doubt in network.doubts(program.graph):
                warnings.warn(doubt, MgridWarning, stacklevel=2)
        view = PyomoView(self, program)
        self._view = view
        investments = (cost.amount for cost in program.costs if cost.category == "investment")
        self.investment_costs = po.Expression(expr=view.total(investments))
        self.costs = po.Expression(expr=view.total([program.total_cost()]))
        self.tie_breaks = po.Expression(expr=view.total(program.tie_breaks))
        model.solve = partial(_solve, model)

    def _objective_expression(self) -> Any:
        """Our part of the objective. solph calls this."""
        _compat.count_as_investment(self.parent_block(), self.investment_costs)
        return self.costs + self.tie_breaks

    def refuse_blind_limits(self) -> None:
        """Refuse an ``additional_investment_flow_limit`` on our sizes: it sees flows only."""
        for asset in self._view.program.graph.all_assets:
            for name in asset.properties if asset.flow is None else ():
                key = f"invest_limit_{name}"
                if self.parent_block().component(key) is not None:
                    raise InputError(
                        Fault(
                            f"It cannot count the '{name}' of '{asset.node}', which is no flow",
                            f"Write the limit yourself, with MicrogridBlock.{asset.name}[node, 0].",
                            key=key,
                        )
                    )


def _solve(model: Any, *args: Any, **options: Any) -> Any:
    """Call ``solph.Model.solve``, and add our results and what the exact flow says of them."""
    block = model.component(MicrogridBlock.__name__)
    block.refuse_blind_limits()
    if block.component("derived") is not None:
        block.del_component("derived")
    returned = type(model).solve(model, *args, **options)
    if not isinstance(returned, solph.Results):
        return returned
    if (solution := solution_of(model)) is not None:
        return solution
    view = block._view
    view.list_columns()
    x = np.nan_to_num(np.array([column.value for column in view.columns], float)) * view.scale
    dispatch = Dispatch(view.program, x)
    for node in dispatch.nodes(Behaviour):
        for text in node.unrefined_warnings(dispatch):
            warnings.warn(text, MgridWarning, stacklevel=2)
    publish(block, dispatch)
    return Results(model, dispatch)
