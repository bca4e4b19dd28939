"""The duals of a solph model that the fast solver has solved."""

from dataclasses import replace

import numpy as np

from .._errors import NoSolutionError
from .._solver.lp import LazyLP
from ..model.dispatch import Dispatch
from ..model.problem import problem_of
from .model_source import ModelSource


def load_duals(source: ModelSource, dispatch: Dispatch) -> None:
    """Fill ``model.dual`` and ``model.rc`` from the LP in which the solution's integers are fixed.

    Duals are given for the rows of solph and of the user. Like Pyomo's, each is the change of the
    objective for each unit more on the row's right side.
    """
    program = dispatch.program
    problem = problem_of(program, program.total_cost())
    problem = problem.fixed(problem.integer, dispatch.x)
    lp = LazyLP(replace(problem, cost=problem.cost + problem.tie_break))
    if not lp.solve():
        raise NoSolutionError("The solution has no duals: its LP could not be solved.")
    ends = np.cumsum([len(rows.expr) for rows in program.rows])
    duals = np.split(lp.duals[: ends[-1]] * source.sign, ends[:-1])
    for rows, values in zip(program.rows, duals, strict=True):
        constraints, factor = source.constraints.get(rows.origin, ((), 0.0))
        for constraint, value in zip(constraints, (values * factor).tolist(), strict=False):
            known = source.model.dual.get(constraint, 0.0)  # a range is two rows here
            source.model.dual[constraint] = known + value
    for variable, value in source.by_variable(program, np.array(lp.solution.col_dual), dual=True):
        source.model.rc[variable] = value * source.sign
