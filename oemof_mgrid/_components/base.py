"""How our nodes get their equations into a solph model."""

from typing import Any

import pyomo.environ as po
from oemof.network import Node
from pyomo.core.base.block import ScalarBlock

from .._algebra.program import Program
from .._algebra.to_pyomo import PyomoView
from .._compat import is_multi_period
from .._errors import Fault, InputError
from .system import calendar_of


class Component(Node):
    """A node whose equations are written once, in ``_formulate``, for every solver."""

    _stage = 0
    """Nodes of a later stage may use the variables of earlier ones."""

    def constraint_group(self) -> type:
        return MicrogridBlock

    def _formulate(self, program: Program) -> None:
        raise NotImplementedError


def formulate(es: Any, program: Program) -> None:
    """Write the equations of all our nodes in ``es``."""
    if is_multi_period(es):
        raise InputError(
            Fault(
                "oemof-mgrid's components do not support several investment periods",
                "Build the energy system with a single period.",
            )
        )
    ours = [node for node in es.nodes if isinstance(node, Component)]
    members = set(es.nodes)
    missing = {
        f"'{other}', which '{node}' connects to, is not in the energy system": None
        for node in ours
        for other in (*node.inputs, *node.outputs)
        if other not in members
    }
    if missing:
        raise InputError(*(Fault(text, "Add it with es.add().") for text in missing))
    for node in sorted(ours, key=lambda node: node._stage):
        node._formulate(program)


class MicrogridBlock(ScalarBlock):
    """The variables and constraints of all oemof-mgrid nodes in a model.

    One block serves them all, because they use each other's variables and solph builds blocks
    in no fixed order.
    """

    CONSTRAINT_GROUP = True

    def _create(self, group: Any = None) -> None:
        es = self.parent_block().es
        program = Program(calendar_of(es))
        formulate(es, program)
        self._view = PyomoView(self, program)
        self.costs = po.Expression(expr=self._view.total(program.costs))
        self.tie_breaks = po.Expression(expr=self._view.total(program.tie_breaks))

    def _objective_expression(self) -> Any:
        return self.costs + self.tie_breaks

    def _reformulate(self, memory: dict[Any, Any]) -> None:
        """Write the rows again, with what a solve has taught."""
        program = Program(self._view.program.calendar, memory)
        formulate(self.parent_block().es, program)
        self._view.rewrite(program)
        self.costs.set_value(self._view.total(program.costs))
        self.tie_breaks.set_value(self._view.total(program.tie_breaks))
