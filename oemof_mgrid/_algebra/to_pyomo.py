"""Write a program into a block of a solph model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as po
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .expression import Expr, add
from .program import Envelope, Program


class PyomoView:
    """A program's variables and rows as components of ``block``.

    Variables are indexed by node and step, or by node and 0, as solph's result readers expect.
    Rows are indexed by node and a running number.
    """

    def __init__(self, block: Any, program: Program) -> None:
        self.block, self.program = block, program
        self.model = block.model()
        self.columns: list[Any] = []
        self.envelopes: list[Any] = []
        self._rows: list[Any] = []
        self._declare()
        self._constrain()

    def rewrite(self, program: Program) -> None:
        """Replace the rows with those of a later program for the same system."""
        for component in self._rows:
            self.block.del_component(component)
        self.program, self.columns, self.envelopes, self._rows = program, [], [], []
        self._declare()
        self._constrain()

    def _declare(self) -> None:
        """Create the variables that the model lacks, and list all of them in column order."""
        owners = defaultdict(list)
        for (name, node), variable in self.program.variables.items():
            if not isinstance(node, tuple) and self.block.component(name) is None:
                owners[name, variable.timed].append(node)
        for (name, timed), nodes in owners.items():
            self.block.add_component(f"{name}_nodes", members := po.Set(initialize=nodes))
            index = self.model.TIMESTEPS if timed else [0]
            self.block.add_component(name, var := po.Var(members, index, initialize=0))
            for node in nodes:
                given = self.program.variables[name, node]
                limits = zip(given.lower.tolist(), given.upper.tolist(), given.integer, strict=True)
                for t, (lower, upper, integer) in enumerate(limits):
                    entry = var[node, t]
                    entry.bounds = lower, upper
                    entry.set_value(min(max(0, lower), upper), skip_validation=True)
                    if integer:
                        entry.domain = po.Integers
        self._list_columns()

    def _list_columns(self) -> None:
        known = len(self.columns)
        for (name, node), variable in self.program.variables.items():
            if variable.columns[0] >= known:
                var, key = self._home(name, node)
                self.columns += [var[(*key, t)] for t in range(len(variable.columns))]

    def _home(self, name: str, node: Any) -> tuple[Any, tuple[Any, ...]]:
        if not isinstance(node, tuple):
            return self.block.component(name), (node,)
        if name == "flow":
            return self.model.flow, node
        if self.model.flows[node].nonconvex is None:
            return self.model.InvestmentFlowBlock.total, node
        return self.model.InvestNonConvexFlowBlock.total, node

    def expressions(self, vector: Expr) -> Iterator[Any]:
        """Each entry of ``vector`` as a Pyomo expression."""
        if len(self.columns) < self.program.size:
            self._list_columns()
        matrix = vector.matrix(max(self.program.size, 1))
        terms = [
            MonomialTermExpression((k, self.columns[j]))
            for k, j in zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True)
        ]
        starts = matrix.indptr.tolist()
        for i, constant in enumerate(vector.constant.tolist()):
            yield LinearExpression([constant, *terms[starts[i] : starts[i + 1]]])

    def total(self, parts: list[Expr]) -> Any:
        """The sum of vectors of length one, as a Pyomo expression."""
        return next(self.expressions(add(parts)))

    def _constrain(self) -> None:
        bodies: dict[str, dict[Any, Any]] = defaultdict(dict)
        counts: dict[Any, int] = defaultdict(int)

        def write(name: str, node: Any, vector: Expr, equal: bool) -> None:
            for i, body in enumerate(self.expressions(vector), counts[name, node]):
                if body.nargs() > 1 or (abs(body.constant) if equal else body.constant) > 1e-9:
                    bodies[name][node, i] = (body, 0) if equal else (None, body, 0)
            counts[name, node] += len(vector)

        for rows in self.program.rows:
            write(rows.name, rows.node, rows.expr, rows.equal)
        for envelope in self.program.envelopes:
            for vector in _written_out(envelope):
                write(envelope.name, envelope.node, vector, equal=False)
        lazy = {envelope.name for envelope in self.program.envelopes}
        for name, rows_by_key in bodies.items():
            constraint = po.Constraint(list(rows_by_key), rule=rows_by_key)
            self.block.add_component(name, constraint)
            self._rows.append(constraint)
            if name in lazy:
                self.envelopes.append(constraint)


def _written_out(envelope: Envelope) -> Iterator[Expr]:
    for row in np.asarray(envelope.table)[: envelope.used]:
        yield add(term * k for term, k in zip(envelope.terms, row, strict=True))
