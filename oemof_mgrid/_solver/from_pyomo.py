"""Read any linear Pyomo model into a Problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as po
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn
from scipy import sparse

from .._calendar import Calendar
from .._compat import DeferredConstraint
from .._errors import Fault, InputError
from .._types import Array
from .lazy import lazy_rows
from .problem import SHARED, Problem, months_of_days


class Compiled:
    """A model as a ``problem`` over its ``variables``; ``sign`` is -1 if it maximises.

    ``block`` is the block of our own nodes, if there is one. Its program's columns come first,
    its envelopes stay lazy, and its tie-breaking costs are kept apart from the real ones.
    """

    def __init__(self, model: Any, calendar: Calendar, block: Any) -> None:
        self.variables: list[Any] = []
        if block is not None:
            block._view.list_columns()
            self.variables += block._view.columns
        self._number = {id(v): j for j, v in enumerate(self.variables)}
        if next(model.component_data_objects(po.SOSConstraint, active=True), None) is not None:
            cure = "State them with binaries, such as pw_repn='CC'."
            raise InputError(Fault("HiGHS does not support SOS constraints", cure))
        objectives = list(model.component_data_objects(po.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(Fault(f"The model has {len(objectives)} objectives", "Keep one."))
        self.sign = 1 if objectives[0].sense == po.minimize else -1
        rows = [
            row
            for family in model.component_objects(po.Constraint, active=True)
            if not isinstance(family, DeferredConstraint)
            for row in family.values()
            if row.active
        ]
        with PauseGC():
            costs = self._objective(objectives[0], block)
            entries = [self._linear(row.body, row) for row in rows]
        n = len(self.variables)
        objective, matrix = _matrix(costs, n).toarray(), _matrix(entries, n)
        constant = np.array([entry[2] for entry in entries], float)
        limits = np.array([(row.lb, row.ub) for row in rows], float).reshape(-1, 2).T - constant
        bounds = np.array(
            [(v.value, v.value) if v.fixed else v.bounds for v in self.variables], float
        ).reshape(-1, 2)
        envelopes = [
            e
            for e in ([] if block is None else block._view.program.envelopes)
            if block.active and block.component(e.name).active
        ]
        self.problem = Problem(
            cost=self.sign * objective[0],
            tie_break=objective[1],
            offset=self.sign * costs[0][2],
            lower=_or(bounds[:, 0], -np.inf),
            upper=_or(bounds[:, 1], np.inf),
            integer=np.array([v.is_integer() and not v.fixed for v in self.variables], bool),
            day=self._days(calendar),
            matrix=matrix,
            row_lower=_or(limits[0], -np.inf),
            row_upper=_or(limits[1], np.inf),
            lazy=lazy_rows(envelopes, calendar.day, n),
            month_of_day=months_of_days(calendar),
            in_sequence=not calendar.design_days,
        )

    def _objective(self, objective: Any, block: Any) -> list[tuple[list[int], Any, float]]:
        if block is None:
            return [self._linear(objective.expr, objective), ([], [], 0.0)]
        tie_breaks = block.tie_breaks.expr
        block.tie_breaks.set_value(0)
        try:
            return [self._linear(e, objective) for e in (objective.expr, tie_breaks)]
        finally:
            block.tie_breaks.set_value(tie_breaks)

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], Any, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(Fault("It is not linear", "Use another solver.", key=owner.name))
        columns = []
        for variable in form.linear_vars:
            column = self._number.setdefault(id(variable), len(self.variables))
            if column == len(self.variables):
                self.variables.append(variable)
            columns.append(column)
        return columns, form.linear_coefs, form.constant

    def _days(self, calendar: Calendar) -> Array:
        readers: dict[int, Callable[[Any], int] | None] = {}
        day_of_step, days = calendar.day.tolist(), []
        for variable in self.variables:
            family = variable.parent_component()
            if id(family) not in readers:
                readers[id(family)] = _day_reader(family, day_of_step)
            read = readers[id(family)]
            if read is None:
                days.append(SHARED)
            else:
                index = variable.index()
                days.append(read(index if isinstance(index, tuple) else (index,)))
        return np.array(days, np.int64)

    def load(self, x: Array) -> None:
        """Put a solution into the model's variables."""
        values = np.where(self.problem.integer, np.round(x), x).tolist()
        for variable, value in zip(self.variables, values, strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def _day_reader(family: Any, day_of_step: list[int]) -> Callable[[Any], int] | None:
    """How a variable's index tells its day. A wrong guess would cost time, not correctness."""
    if not family.is_indexed():
        return None
    names = [getattr(s, "local_name", "") for s in family.index_set().subsets()]
    if names[-1].startswith(("TIMEINDEX_TYPICAL_CLUSTER", "TIMEINDEX_CLUSTER")):
        return lambda index: min(index[-2], day_of_step[-1])
    if names[-1] in ("TIMESTEPS", "TIMEINDEX"):
        return lambda index: day_of_step[index[-1]]
    if names[0] == "TIMESTEPS":
        return lambda index: day_of_step[index[0]]
    if names[-1] == "TIMEPOINTS":
        return lambda index: day_of_step[max(index[-1] - 1, 0)]
    return None


def _or(values: Array, default: float) -> Array:
    return np.where(np.isnan(values), default, values)


def _matrix(entries: list[tuple[list[int], Any, float]], columns: int) -> sparse.csr_array:
    values = np.array([k for entry in entries for k in entry[1]], float)
    if not (np.isfinite(values).all() and all(np.isfinite(entry[2]) for entry in entries)):
        raise InputError(Fault("The model holds NaN or infinity", "Check its series for gaps."))
    matrix = sparse.csr_array(
        (
            values,
            np.array([j for entry in entries for j in entry[0]], np.int64),
            np.cumsum([0] + [len(entry[0]) for entry in entries]),
        ),
        shape=(len(entries), columns),
    )
    matrix.eliminate_zeros()
    return matrix
