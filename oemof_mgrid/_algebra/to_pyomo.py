"""Write a program into a block of a solph model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import pyomo.environ as po
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .._compat import DeferredConstraint, invested_capacity
from .expression import Expr, add
from .program import Envelope, Program, Rows


class PyomoView:
    """A program's variables and rows as components of ``block``.

    Variables are indexed by node and step, or by node and 0, as solph's result readers expect.
    Rows are indexed by node and a running number. Envelopes are written out only when a
    solver other than ours asks for them.
    """

    def __init__(self, block: Any, program: Program) -> None:
        self.block, self.program = block, program
        self.model = block.model()
        self.columns: list[Any] = []
        self._rows: list[Any] = []
        self._declare()
        self._constrain()

    def rewrite(self, program: Program) -> None:
        """Replace the rows with those of a later program for the same system."""
        for component in self._rows:
            self.block.del_component(component)
        self.program, self.columns, self._rows = program, [], []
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
        self.list_columns()

    def list_columns(self) -> None:
        """Bring ``columns``, the Pyomo variable behind each of the program's, up to date."""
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
        return invested_capacity(self.model, node), node

    def expressions(self, vector: Expr) -> Iterator[Any]:
        """Each entry of ``vector`` as a Pyomo expression."""
        if len(self.columns) < self.program.size:
            self.list_columns()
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
        plain, lazy = defaultdict(list), defaultdict(list)
        for rows in self.program.rows:
            plain[rows.name].append(rows)
        for envelope in self.program.envelopes:
            lazy[envelope.name].append(envelope)
        for name, family in plain.items():
            self.block.add_component(name, constraint := po.Constraint(po.Any))
            self._rows.append(constraint)
            self._fill(constraint, family)
        for name, envelopes in lazy.items():
            self.block.add_component(name, deferred := DeferredConstraint(po.Any))
            self._rows.append(deferred)
            deferred.defer(partial(self._fill_envelopes, deferred, envelopes))

    def _fill(self, constraint: Any, family: Iterable[Rows]) -> None:
        counts: dict[Any, int] = defaultdict(int)
        for rows in family:
            for i, body in enumerate(self.expressions(rows.expr), counts[rows.node]):
                constant = body.args[0]
                if body.nargs() > 1 or (abs(constant) if rows.equal else constant) > 1e-9:
                    constraint[rows.node, i] = (body, 0) if rows.equal else (None, body, 0)
            counts[rows.node] += len(rows.expr)

    def _fill_envelopes(self, constraint: Any, envelopes: list[Envelope]) -> None:
        self._fill(
            constraint,
            (
                Rows(e.name, e.node, add(t * k for t, k in zip(e.terms, row, strict=True)), False)
                for e in envelopes
                for row in e.table[: e.used]
            ),
        )
