"""Write a program into a block of a solph model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as po
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .._compat import DeferredConstraint, investment_variables
from .expression import Expr, add
from .program import Program
from .records import Envelope, Rows


class PyomoView:
    """A program's variables and rows as components of ``block``.

    Variables are indexed by node and step, or by node and 0, as solph's result readers expect.
    Rows are indexed by node and a running number. They are written out only when a user or a
    solver other than ours looks at them.

    Attributes
    ----------
    columns
        The Pyomo variable behind each of the program's columns.
    scale
        The program's value for each 1 in that variable: solph's own are in the model's unit.
    written
        For each family of rows that has been written out, the expression of each.
    """

    def __init__(self, block: Any, program: Program) -> None:
        self.block = block
        self.program = program
        self.model = block.model()
        self.columns: list[Any] = []
        self.scale: list[float] = []
        self.families: list[str] = []
        self.written: dict[str, dict[Any, Any]] = {}
        self._declare()
        self._constrain()

    def _declare(self) -> None:
        owners = defaultdict(list)
        for (name, node), variable in self.program.variables.items():
            if not isinstance(node, tuple):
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
        """Bring ``columns`` and ``scale`` up to date with the program's variables."""
        known = len(self.columns)
        for (name, node), variable in self.program.variables.items():
            if variable.columns[0] >= known:
                count = len(variable.columns)
                stock = isinstance(node, tuple)
                if not stock:
                    self.columns += [self.block.component(name)[node, t] for t in range(count)]
                elif name == "flow":
                    self.columns += [self.model.flow[(*node, t)] for t in range(count)]
                else:
                    self.columns.append(investment_variables(self.model, node)[0])
                self.scale += [self.program.graph.kw_per_unit if stock else 1.0] * count

    def expressions(self, vector: Expr) -> Iterator[Any]:
        """Each entry of ``vector`` as a Pyomo expression."""
        self.list_columns()
        matrix = vector.matrix(max(self.program.width, 1))
        factors = matrix.data
        if self.program.graph.kw_per_unit != 1:
            factors = factors * np.array(self.scale)[matrix.indices]
        terms = [
            MonomialTermExpression((k, self.columns[j]))
            for k, j in zip(factors.tolist(), matrix.indices.tolist(), strict=True)
        ]
        starts = matrix.indptr.tolist()
        for i, constant in enumerate(vector.constant.tolist()):
            yield LinearExpression([constant, *terms[starts[i] : starts[i + 1]]])

    def total(self, parts: Iterable[Expr]) -> Any:
        """The sum of vectors of length one, as a Pyomo expression."""
        return next(self.expressions(add(parts)))

    def _constrain(self) -> None:
        families = defaultdict(list)
        entries: list[Rows | Envelope] = [*self.program.rows, *self.program.envelopes]
        for entry in entries:
            families[entry.name].append(entry)
        for name, family in families.items():
            self.block.add_component(name, constraint := DeferredConstraint(po.Any))
            constraint.defer(partial(self._write, constraint, family))
        self.families = list(families)

    def _write(self, constraint: Any, family: list[Any]) -> None:
        counts: dict[Any, int] = defaultdict(int)
        written = self.written[constraint.local_name] = {}
        for rows in (rows for entry in family for rows in _plain(entry)):
            for i, body in enumerate(self.expressions(rows.expr), counts[rows.node]):
                constant = body.args[0]
                if body.nargs() > 1 or (abs(constant) if rows.equal else constant) > 1e-9:
                    constraint[rows.node, i] = (body, 0) if rows.equal else (None, body, 0)
                    written[rows.node, i] = constraint[rows.node, i].expr
            counts[rows.node] += len(rows.expr)


def _plain(entry: Rows | Envelope) -> Iterator[Rows]:
    if isinstance(entry, Rows):
        yield entry
        return
    for row in entry.table[: entry.used]:
        terms = (term * k for term, k in zip(entry.terms, row, strict=True))
        yield Rows(entry.name, entry.node, add(terms), False)
