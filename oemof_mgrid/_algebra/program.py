"""The sheet on which components write their variables, rows and costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._compat import first
from .._types import Array, Node
from .expression import Expr

TIE_BREAK = 1e-6
"""Cost per kWh that settles a tie against waste. Reported costs leave it out."""


@dataclass
class Variable:
    """A run of columns: one for each step, or a single one."""

    columns: Array
    lower: Array
    upper: Array
    integer: Array
    timed: bool


@dataclass
class Rows:
    """``expr <= 0``, or ``expr == 0``."""

    name: str
    node: Node
    expr: Expr
    equal: bool


@dataclass
class Envelope:
    """``sum_j table[k, j] * terms[j] <= 0`` for the first ``used`` rows k, in every step.

    Few of these rows bind, so the fast solver adds them only where they are violated. Every
    other solver gets them all.
    """

    name: str
    node: Node
    terms: list[Expr]
    table: Array
    used: int
    steps: Array


class Program:
    """A mixed-integer linear program under construction.

    Variables are keyed by name and owner: a node, or a flow's pair of nodes. ``memory`` holds
    what earlier solves of the same system have taught its components.
    """

    def __init__(self, calendar: Calendar, memory: dict[Any, Any] | None = None) -> None:
        self.calendar = calendar
        self.memory = {} if memory is None else memory
        self.size = 0
        self.variables: dict[tuple[str, Any], Variable] = {}
        self.rows: list[Rows] = []
        self.envelopes: list[Envelope] = []
        self.costs: list[Expr] = []
        self.tie_breaks: list[Expr] = []

    def variable(
        self, name: str, node: Any, lower: Any = 0.0, upper: Any = np.inf, integer: Any = False
    ) -> Expr:
        """A new variable for each step. Bounds and ``integer`` may vary by step."""
        return self._declare(name, node, lower, upper, integer, timed=True)

    def scalar(
        self, name: str, node: Any, lower: float = 0.0, upper: float = np.inf, integer: bool = False
    ) -> Expr:
        """A new variable that all steps share, such as a size or a month's peak.

        ``solph.processing.results`` needs its node to have a variable for each step, too.
        """
        return self._declare(name, node, lower, upper, integer, timed=False)

    def _declare(
        self, name: str, node: Any, lower: Any, upper: Any, integer: Any, timed: bool
    ) -> Expr:
        if (name, node) in self.variables:
            raise KeyError(f"variable {name} of {node} is declared twice")
        n = len(self.calendar) if timed else 1
        columns = np.arange(self.size, self.size + n)
        self.size += n
        self.variables[name, node] = Variable(
            columns, np.full(n, lower, float), np.full(n, upper, float), np.full(n, integer), timed
        )
        return Expr.of_columns(columns)

    def get(self, name: str, node: Any) -> Expr:
        """A variable that was declared before."""
        return Expr.of_columns(self.variables[name, node].columns)

    def flow(self, source: Node, target: Node) -> Expr:
        """solph's flow from one node to another, in every step."""
        if ("flow", (source, target)) not in self.variables:
            self.variable("flow", (source, target), -np.inf)
        return self.get("flow", (source, target))

    def capacity(self, source: Node, target: Node) -> Expr | None:
        """A stock flow's capacity, given or invested in; None if it has none."""
        flow = source.outputs[target]
        if flow.investment is None:
            given = flow.nominal_capacity
            return None if given is None else Expr.of(first(given))
        if ("total", (source, target)) not in self.variables:
            self.scalar("total", (source, target))
        return self.get("total", (source, target))

    def equal(self, name: str, node: Node, left: Any, right: Any) -> None:
        """Require ``left == right``, entry by entry."""
        self.rows.append(Rows(name, node, Expr.of(left) - right, equal=True))

    def at_most(self, name: str, node: Node, left: Any, right: Any) -> None:
        """Require ``left <= right``, entry by entry."""
        self.rows.append(Rows(name, node, Expr.of(left) - right, equal=False))

    def envelope(
        self,
        name: str,
        node: Node,
        terms: Sequence[Any],
        table: Array,
        *,
        used: int | None = None,
        steps: Array | None = None,
    ) -> None:
        """Add an :class:`Envelope`, in all steps or in those that the mask ``steps`` picks."""
        n = len(self.calendar)
        vectors = [Expr.of(term).broadcast(n) for term in terms]
        if steps is not None:
            vectors = [vector[steps] for vector in vectors]
        where = np.arange(n) if steps is None else np.flatnonzero(steps)
        used = len(table) if used is None else used
        self.envelopes.append(Envelope(name, node, vectors, table, used, where))

    def cost(self, amount: Any) -> None:
        """Add every entry of ``amount`` to the objective, as it is: weighting is the caller's."""
        self.costs.append(Expr.of(amount).sum())

    def discourage(self, power: Expr) -> None:
        """Of solutions that cost the same, prefer the one with less of ``power``."""
        self.tie_breaks.append((power * (TIE_BREAK * self.calendar.weighted_hours)).sum())
