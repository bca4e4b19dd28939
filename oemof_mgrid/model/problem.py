"""A program as the arrays that the solver takes."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._calendar import Calendar
from .._solver.lazy import LazyRows
from .._solver.problem import SHARED, Problem
from .._types import Array
from .expression import Expr, add, stack
from .program import Program
from .records import Envelope, Role, Variable


def problem_of(program: Program, objective: Expr) -> Problem:
    """The problem of minimising an expression of length one, with the program's columns."""
    variables = list(program.variables.values())
    n = program.width
    calendar = program.calendar
    rows = stack([r.expr for r in program.rows])
    equal = np.repeat([r.equal for r in program.rows], [len(r.expr) for r in program.rows])

    def joined(parts: list[Array], kind: type) -> Array:
        return np.concatenate([np.zeros(0, kind), *parts]).astype(kind, copy=False)

    return Problem(
        cost=objective.matrix(n).toarray()[0],
        tie_break=add(program.tie_breaks).matrix(n).toarray()[0],
        offset=float(objective.constant[0]),
        lower=joined([v.lower for v in variables], float),
        upper=joined([v.upper for v in variables], float),
        integer=joined([v.integer for v in variables], bool),
        day=joined([_days(v, calendar) for v in variables], np.int64),
        matrix=rows.matrix(n),
        row_lower=np.where(equal, -rows.constant, -np.inf),
        row_upper=-rows.constant,
        lazy=_lazy_rows(program.envelopes, calendar.day, n),
        month_of_day=_months_of_days(calendar),
        in_sequence=not calendar.design_days,
    )


def has_switches(program: Program) -> bool:
    """Whether it has on/off decisions in its steps."""
    return any(v.timed and v.integer.any() for v in program.variables.values())


def columns_of(program: Program, role: Role, width: int | None = None) -> Array:
    """A mask of the columns that have a role."""
    mask = np.zeros(width or program.width, bool)
    for variable in program.variables.values():
        mask[variable.columns] = variable.role is role
    return mask


def _days(variable: Variable, calendar: Calendar) -> Array:
    """The day of each of a variable's columns."""
    if variable.day is not None:
        return variable.day
    return calendar.day if variable.timed else np.array([SHARED])


def _months_of_days(calendar: Calendar) -> Array:
    """For each day, a number that it shares with the other days of its month."""
    month = calendar.month[np.flatnonzero(np.diff(calendar.day, prepend=-1))]
    return month if calendar.design_days else np.cumsum(np.diff(month, prepend=month[0]) != 0)


def _lazy_rows(envelopes: Sequence[Envelope], day: Array, columns: int) -> list[LazyRows]:
    """The envelopes of a program with so many columns, grouped by their table.

    The rows that one envelope does not use are implied by the bounds on its terms.
    """
    by_table = defaultdict(list)
    for envelope in envelopes:
        by_table[id(envelope.table)].append(envelope)
    result = []
    for group in by_table.values():
        width = group[0].table.shape[1]
        terms = stack([e.terms[j] for j in range(width) for e in group])
        order = np.arange(len(terms)).reshape(width, -1).T.ravel()
        steps = np.concatenate([e.steps for e in group])
        result.append(
            LazyRows(
                group[0].table[: max(e.used for e in group)],
                terms.matrix(columns)[order],
                terms.constant[order],
                day[steps],
                steps,
            )
        )
    return result
