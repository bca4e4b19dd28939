"""Write a program into a block of a solph model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as po
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .._compat import DeferredConstraint, investment_variables, unreported_block
from .expression import Expr, add
from .folding import folded
from .program import Program
from .records import Envelope, Rows


class PyomoView:
    """A program's variables and rows as components of ``block``.

    Variables are indexed by node and step, or by node and 0, as solph's result readers expect.
    Those whose name starts with ``_`` are in ``block.internal[0]``, which ``solph.views`` skip.
    Rows are indexed by node and a running number. They are written out only when a user or a
    solver other than ours looks at them, and envelopes are folded then.

    Attributes
    ----------
    columns
        The Pyomo variable behind each of the program's columns.
    scale
        The program's value for each 1 in that variable: power is in the model's unit.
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

    @cached_property
    def _internal(self) -> Any:
        """Made on first use, so that a view of solph's variables alone adds nothing to a model."""
        self.block.internal = unreported_block()
        return self.block.internal[0]

    def _home(self, name: str) -> Any:
        """The block that holds the variable of this name."""
        return self._internal if name.startswith("_") else self.block

    def _declare(self) -> None:
        """Make a Pyomo variable for each of the program's that solph does not have."""
        owners = defaultdict(list)
        for (name, node), variable in self.program.variables.items():
            if not isinstance(node, tuple):
                owners[name, variable.timed].append(node)
        for (name, timed), nodes in owners.items():
            members = po.Set(initialize=nodes)
            self._home(name).add_component(f"{name}_nodes", members)
            var = po.Var(members, self.model.TIMESTEPS if timed else [0], initialize=0)
            self._home(name).add_component(name, var)
            for node in nodes:
                given = self.program.variables[name, node]
                scale = self.program.kw_per_unit((name, node))
                lowest = (given.lower / scale).tolist()
                highest = (given.upper / scale).tolist()
                limits = zip(lowest, highest, given.integer, strict=True)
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
                    var = self._home(name).component(name)
                    self.columns += [var[node, t] for t in range(count)]
                elif name == "flow":
                    self.columns += [self.model.flow[(*node, t)] for t in range(count)]
                else:
                    self.columns.append(investment_variables(self.model, node)[0])
                own = self.program.kw_per_unit((name, node))
                self.scale += [self.program.graph.kw_per_unit if stock else own] * count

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
        """Make a constraint for each name of rows, to be written when it is first used."""
        families = defaultdict(list)
        entries: list[Rows | Envelope] = [*self.program.rows, *self.program.envelopes]
        for entry in entries:
            families[entry.name].append(entry)
        for name, family in families.items():
            constraint = DeferredConstraint(po.Any)
            self.block.add_component(name, constraint)
            constraint.defer(partial(self._write, constraint, family))
            if any(isinstance(entry, Envelope) for entry in family):
                self._declare_folds(name)
        self.families = list(families)

    def _declare_folds(self, name: str) -> None:
        """Make a variable for the folds of some envelopes. It gets its entries with their rows."""
        numbers = po.Set(dimen=2)
        self._internal.add_component(f"_{name}_fold_numbers", numbers)
        folds = po.Var(numbers, self.model.TIMESTEPS, dense=False, bounds=(0, None))
        self._internal.add_component(f"_{name}_fold", folds)

    def _write(self, constraint: Any, family: list[Rows | Envelope]) -> None:
        """Add a family's rows to its constraint, but for those without a variable that hold."""
        counts: dict[Any, int] = defaultdict(int)
        written = self.written[constraint.local_name] = {}
        for entry in family:
            equal = isinstance(entry, Rows) and entry.equal
            if isinstance(entry, Rows):
                bodies = self.expressions(entry.expr)
            else:
                bodies = self._folded_rows(entry, counts[entry.node])
            for body in bodies:
                index = entry.node, counts[entry.node]
                counts[entry.node] += 1
                constant = body.args[0]
                if body.nargs() > 1 or (abs(constant) if equal else constant) > 1e-9:
                    constraint[index] = (body, 0) if equal else (None, body, 0)
                    written[index] = constraint[index].expr

    def _folded_rows(self, envelope: Envelope, first: int) -> Iterator[Any]:
        """The left sides of an envelope's rows. Its new variables are numbered from ``first``."""
        table = folded(envelope.table[: envelope.used])
        given = len(envelope.terms)
        folds = self._internal.component(f"_{envelope.name}_fold")
        numbers = self._internal.component(f"_{envelope.name}_fold_numbers")
        numbers.update((envelope.node, first + j) for j in range(table.shape[1] - given))
        for row in table:
            known = add(term * k for term, k in zip(envelope.terms, row[:given], strict=True))
            factors = [(first + j, k) for j, k in enumerate(row[given:].tolist()) if k]
            for step, body in zip(envelope.steps.tolist(), self.expressions(known), strict=True):
                terms = [
                    MonomialTermExpression((k, folds[envelope.node, j, step])) for j, k in factors
                ]
                yield LinearExpression([*body.args, *terms])
