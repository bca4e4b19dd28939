"""Read the linear expressions of a Pyomo model into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn

from .._errors import Fault, InputError
from ..model.expression import Expr


class NotLinearError(InputError):
    """A model holds more than linear rows and integers, which only another solver can take."""


class Numbering:
    """Gives each Pyomo variable a column when it is first seen."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}

    def column(self, variable: Any) -> int:
        """The number of a variable's column."""
        column = self._column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def linear(self, expressions: Sequence[Any], owners: Sequence[Any]) -> Expr:
        """One entry for each expression. Variables that are fixed count as constants."""
        columns: list[int] = []
        factors: list[float] = []
        constants = []
        lengths = []
        with PauseGC():
            for expression, owner in zip(expressions, owners, strict=True):
                form = generate_standard_repn(expression, quadratic=False)
                if form.nonlinear_expr is not None:
                    key = getattr(owner, "name", str(owner))
                    raise NotLinearError(Fault("It is not linear", "Use another solver.", key=key))
                columns += map(self.column, form.linear_vars)
                factors += form.linear_coefs
                constants.append(form.constant)
                lengths.append(len(form.linear_vars))
        values = np.array(factors, float)
        constant = np.array(constants, float)
        if not (np.isfinite(values).all() and np.isfinite(constant).all()):
            raise InputError(Fault("The model holds NaN or infinity", "Check its series for gaps."))
        rows = np.repeat(np.arange(len(lengths)), lengths)
        return Expr(rows, np.array(columns, np.int64), values, constant)


def bounds_of(variables: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Their lower and upper bounds, and which are whole numbers."""
    pairs = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(pairs, float).reshape(-1, 2).T
    integer = np.array([v.is_integer() and not v.fixed for v in variables], bool)
    return (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
        integer,
    )
