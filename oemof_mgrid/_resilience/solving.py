"""Solve an event's problem: as a linear program, and with its units switched on or off."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._errors import NoSolutionError
from .._solver.control import Control, Outcome
from .._solver.direct import solve_directly
from .._solver.forward import forward_pass
from .._solver.lp import LazyLP, Status
from .._solver.presolve import day_range, presolve
from .._solver.problem import Infeasible, Problem
from .._types import Array
from ..model.expression import Expr

TOLERANCE = 1e-3
"""kWh not served that count as none."""

Need = Literal["verdict", "estimate", "least"]
"""What must be known of a window that fails: only that, about what it lacks, or the least."""

# The costs of an event lie far apart. If HiGHS gives up on its duals, they are scaled down.
_ATTEMPTS: tuple[tuple[float, dict[str, Any]], ...] = (
    (1.0, {"simplex_dual_edge_weight_strategy": 1}),
    (1e-2, {"presolve": "off"}),
    (1e-4, {"solver": "ipm"}),
)
_WHOLE = 1e-6
_FEW_SWITCHES = 12  # in a window: the forward pass can then try all that matter
_PATIENCE = 1000


def solve_lp(problem: Problem) -> Array | None:
    """Solve with fractions allowed. None if even shedding all load breaks a limit."""
    try:
        reduction = presolve(replace(problem, integer=np.zeros(len(problem.cost), bool)))
    except Infeasible:
        return None
    if not len(reduction.kept):
        return reduction.shift
    small = reduction.problem
    for scale, options in _ATTEMPTS:
        scaled = replace(small, cost=small.cost * scale)
        lp = LazyLP(scaled, **options)
        if lp.solve(forget=False):
            return reduction.restore(lp.x)
        if lp.status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return None
    raise NoSolutionError(f"An event ended with {lp.highs.modelStatusToString(lp.status)}.")


def rounded_up(problem: Problem, relaxed: Array | None) -> Array | None:
    """Solve with each unit that runs in part switched on, or off where it cannot run."""
    switches = problem.switches
    if relaxed is None or not switches.any():
        return relaxed
    on = problem.fixed(switches, np.ceil(relaxed - _WHOLE))
    if (x := solve_lp(on)) is not None:
        return x
    off = problem.fixed(switches, np.floor(relaxed + _WHOLE))
    most = solve_lp(replace(on, lower=off.lower, cost=-1.0 * switches))
    return None if most is None else solve_lp(problem.fixed(switches, np.floor(most + _WHOLE)))


def solve_whole(
    problem: Problem, shortfall: Expr, need: Need, check_time: Callable[[], None]
) -> Array | None:
    """Solve with whole units. Each day is a window, whose kWh not served ``shortfall`` has.

    A window is settled once it lacks no more than with fractions of units. Rounding up settles
    most of them, the forward pass most of the rest, and branch and cut what then is left.
    """
    relaxed = solve_lp(problem)
    x = rounded_up(problem, relaxed)
    if relaxed is None or not problem.switches.any():
        return x
    least = shortfall.at(relaxed)

    def unsettled(x: Array, served_only: bool) -> Array:
        worse = shortfall.at(x) > least + TOLERANCE / 10
        return np.flatnonzero(worse & (least <= TOLERANCE) if served_only else worse)

    windows = np.arange(len(least)) if x is None else unsettled(x, need == "verdict")
    if not len(windows):
        return x
    few = problem.switches.sum() <= _FEW_SWITCHES * len(least)
    start = relaxed if x is None else np.where(np.isin(problem.day, windows), relaxed, x)
    dived = forward_pass(problem, start, 0, _PATIENCE * few, Control(), windows)
    x = x if dived is None else dived
    if x is None:
        return None
    for window in () if few and dived is not None else unsettled(x, need != "least"):
        check_time()
        missing = shortfall[np.array([window])]
        x = _branched(_of_window(problem, window, x), missing, x, need)
    return solve_lp(problem.fixed(problem.switches, x))


def _of_window(problem: Problem, window: int, x: Array) -> Problem:
    """One window's problem. The others stay at ``x``, which may understate their losses."""
    first, last = day_range(problem.matrix, problem.day)
    own = problem.with_only((first <= window) & (window <= last))
    families = (z.take(np.flatnonzero(z.day == window)) for z in problem.lazy)
    own = replace(own, lazy=[z for z in families if len(z.day)])
    return own.fixed(problem.day != window, x)


def _branched(problem: Problem, missing: Expr, x: Array, need: Need) -> Array:
    """Look for a solution that misses less than ``x``, until that is settled or stalls."""
    cost = missing.matrix(len(x)).toarray()[0]
    stated = replace(problem, cost=cost, tie_break=0 * cost, offset=float(missing.constant[0]))
    reduction = presolve(stated)
    known = Outcome(x[reduction.kept], stated.value(x))
    gap = 1e-4 if need == "least" else 0.99
    found = solve_directly(reduction.problem, gap, Control(threads=1), known)
    return x if found.x is None else reduction.restore(found.x)
