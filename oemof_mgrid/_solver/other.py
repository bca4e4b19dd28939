"""Hand a whole problem to any solver that Pyomo supports.

CBC, GLPK and ``appsi_highs`` are tested. The gap and the time limit are also passed to Gurobi,
CPLEX, SCIP and Xpress. Any other solver runs with its own defaults.
"""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import Fault, InputError, NoSolutionError
from .._types import Array
from .checked import CheckedLP, with_ties
from .control import Control, Outcome
from .direct import UNBOUNDED, written_out
from .lp import LazyLP
from .problem import Infeasible, Problem

_OPTIONS = {
    "cbc": ("ratio", "sec"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}
"""What each family of solvers calls the relative gap and the time limit."""

_USUAL_GAP = 1e-4  # most solvers' default
_WITH_SOLUTION = ("optimal", "feasible", "maxTimeLimit")
_WITHOUT_OPTIMUM = ("infeasible", "infeasibleOrUnbounded", "unbounded", "other")


@contextmanager
def _silent() -> Iterator[None]:
    """Silence Pyomo, which logs at length what is reported here in one sentence."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def find_solver(name: str) -> Any:
    """Pyomo's interface to a solver. Raises InputError unless the solver can be run."""
    from pyomo.environ import SolverFactory

    with _silent():
        try:
            solver = SolverFactory(name)
            if solver.available(exception_flag=False):
                return solver
        except Exception:  # each interface has its own way to say that it is missing
            pass
    cure = (
        "Install it and put it on the PATH, give Pyomo's name for it (such as cbc, glpk, gurobi or "
        "cplex), or leave the option out to use HiGHS."
    )
    raise InputError(Fault(f"Pyomo finds no solver '{name}'", cure, key="options.solver"))


def solve_with(solver: str, problem: Problem, gap: float, control: Control) -> Outcome:
    """The best solution by ``solver``, which gives the integers and the bound.

    Short envelopes are written out, and long ones are added in rounds. An LP in HiGHS with the
    integers fixed finds the rows for the next round. It also breaks ties, and restores the digits
    that a solver's text file drops.
    """
    if not len(problem.cost):
        return Outcome(np.zeros(0), problem.offset, problem.offset)
    best = Outcome(method=f"direct ({solver})", note=note_on(solver))
    lp = CheckedLP(written_out(problem))
    if lp.problem.lazy and (proof := lp.minimise(forget=False)):
        best.bound = proof.bound(problem.lower, problem.upper) + problem.offset
    lp.reprice(with_ties(problem))
    tried: set[bytes] = set()
    while not control.stopped:
        x, bound = _solved(solver, lp.stated(problem.lower, problem.upper), 0.9 * gap, control)
        best.bound = max(best.bound, bound)
        if x is None:
            break
        lp.x = x
        lp.add(lp.violated())
        whole = problem.fixed(problem.integer, x)
        lp.move(whole.lower, whole.upper)
        if lp.find(forget=False):
            x = lp.tidy_x()
            if problem.value(x) < best.cost:
                best.x = x
                best.cost = problem.value(x)
        control.report(best.cost, best.bound)
        choice = (whole.lower[problem.integer] + 0.0).tobytes()
        if best.gap <= gap or not lp.problem.lazy or choice in tried:
            break
        tried.add(choice)
    if best.x is None and not control.stopped:
        raise NoSolutionError(f"The solver {solver} gave no solution that holds.")
    best.bound = min(best.bound, best.cost)
    return best


def _option_names(solver: str) -> tuple[str, str] | None:
    """What a solver calls the gap and the time limit, if that is known."""
    return next((names for family, names in _OPTIONS.items() if family in solver), None)


@dataclass(frozen=True)
class Run:
    """How a solver has ended on a Pyomo model, into which its solution is loaded if ``found``.

    ``gap`` is the one that it has closed, or None if it was stopped before that.
    """

    ending: str
    found: bool = False
    gap: float | None = None
    claimed_bound: float = -np.inf

    def bound(self, cost: float, asked: float, is_mip: bool) -> float:
        """A bound on the least cost.

        Pyomo passes some solvers' best cost off as their bound, so a claim within the gap that
        was ``asked`` for does not count.
        """
        if self.gap is not None:
            return cost - abs(cost) * self.gap / (1 - self.gap) if is_mip else cost
        return self.claimed_bound if self.claimed_bound < cost - asked * abs(cost) else -np.inf


def note_on(solver: str) -> str:
    """What the user should know of a run of this solver, if anything."""
    if _option_names(solver) is not None:
        return ""
    return f"The solver {solver} ran with its own default gap and time limit."


def run_solver(name: str, model: Any, gap: float, control: Control) -> Run:
    """Run a solver on a Pyomo model, with the gap and the time limit under its names for them."""
    solver = find_solver(name)
    options: dict[str, float | str] = {}
    if names := _option_names(name):
        options[names[0]] = gap
        if control.time_limit is not None:
            options[names[1]] = max(math.ceil(control.time_left), 1)
            if name == "cbc":  # which otherwise counts CPU seconds
                options["timeMode"] = "elapsed"
    else:
        gap = _USUAL_GAP
    started = time.monotonic()
    allowed = control.time_left
    try:
        with _silent():
            results = solver.solve(model, load_solutions=False, options=options)
            ending = str(results.solver.termination_condition)
            found = bool(len(results.solution)) and ending in _WITH_SOLUTION
            if found:
                model.solutions.load_from(results)
    except Exception as error:
        if control.stopped:
            return Run("maxTimeLimit")
        raise NoSolutionError(f"The solver {name} failed. {error}") from None
    in_time = time.monotonic() - started < allowed - 1
    closed = ending == "optimal" or (ending == "feasible" and in_time)
    claim = results.problem.lower_bound
    return Run(
        ending, found, gap if closed else None, claim if isinstance(claim, float) else -np.inf
    )


def _solved(
    name: str, problem: Problem, gap: float, control: Control
) -> tuple[Array | None, float]:
    """A solution, unless time ran out first, and a bound. Lazy rows are ignored."""
    model = _model(problem)
    run = run_solver(name, model, gap, control)
    if run.ending in _WITHOUT_OPTIMUM and not control.stopped:
        _raise_why(problem, name, run.ending)
    # A column that is in no row and has no cost never reaches the solver.
    x = np.array([v.value or 0.0 for v in model.x.values()]).clip(problem.lower, problem.upper)
    if not run.found or problem.violation(x) > 1e-3:
        if control.stopped:
            return None, -np.inf
        message = f"The solver {name} ended as '{run.ending}', without a solution that holds."
        raise NoSolutionError(f"{message} It must be one for mixed-integer linear problems.")
    return x, run.bound(problem.value(x), gap, bool(problem.integer.any()))


def _raise_why(problem: Problem, name: str, end: str) -> None:
    """Raise the error that says why there is no optimum. The relaxation tells that best."""
    relaxed = LazyLP(problem, presolve="off")
    relaxed.solve()
    status = relaxed.highs.modelStatusToString(relaxed.status)
    if status == "Unbounded":
        raise NoSolutionError(UNBOUNDED)
    if status == "Infeasible" or end.startswith("infeasible"):
        raise Infeasible
    raise NoSolutionError(f"The solver {name} ended as '{end}', without a solution.")


def _model(problem: Problem) -> Any:
    """The problem as a Pyomo model, without its lazy rows."""
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    def finite(values: Array) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values.tolist()]

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(problem.cost)))
    x = list(model.x.values())
    for variable, lower, upper in zip(x, finite(problem.lower), finite(problem.upper), strict=True):
        variable.bounds = lower, upper
    for column in np.flatnonzero(problem.integer):
        x[column].domain = pyo.Integers
    model.one = pyo.Var(bounds=(1, 1))  # carries constants, so that a gap is one of the whole cost

    def total(factors: Array, columns: Array, constant: float = 0.0) -> Any:
        terms = [k * x[c] for k, c in zip(factors.tolist(), columns.tolist(), strict=True) if k]
        return LinearExpression([*terms, constant * model.one] if constant or not terms else terms)

    model.cost = pyo.Objective(expr=total(problem.cost, np.arange(len(x)), problem.offset or 1e-12))
    model.rows = pyo.ConstraintList()
    matrix = problem.matrix
    limits = zip(finite(problem.row_lower), finite(problem.row_upper), strict=True)
    for row, (lower, upper) in enumerate(limits):
        entries = slice(*matrix.indptr[row : row + 2])
        if not matrix.data[entries].any():
            if (lower or 0) > 1e-9 or (upper or 0) < -1e-9:
                raise Infeasible
        elif lower is not None or upper is not None:
            body = total(matrix.data[entries], matrix.indices[entries])
            model.rows.add((body, upper) if lower == upper else (lower, body, upper))
    return model
