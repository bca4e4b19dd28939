"""Hand a whole problem to HiGHS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from .._errors import NoSolutionError
from .._types import Array
from .control import Control, Outcome
from .lazy import LazySums
from .lp import LazyLP, Status, new_highs
from .problem import Infeasible, Problem

_SHORT_TABLE = 16


def solve_directly(
    problem: Problem, gap: float, control: Control, known: Outcome | None = None
) -> Outcome:
    """Branch and cut by HiGHS, from what is ``known`` already.

    Short envelopes are written out. Long ones are approximated from outside: the MIP gives a
    bound and the integers, and an LP with those fixed gives the true cost and further rows.
    """
    best = replace(known) if known else Outcome()
    best.method = "direct"
    if not len(problem.cost):
        return Outcome(np.zeros(0), problem.offset, problem.offset)
    lp = LazyLP(_written_out(problem))
    every = np.arange(len(problem.cost))

    def settle(lower: Array, upper: Array, cost: Array) -> bool:
        lp.highs.changeColsBounds(len(every), every, lower, upper)
        lp.highs.changeColsCost(len(every), every, cost)
        return lp.solve(forget=False)

    def keep_if_better() -> None:
        whole = problem.fixed(problem.integer, lp.x)
        solved = settle(whole.lower, whole.upper, problem.cost + problem.tie_break)
        if solved and problem.value(lp.x) < best.cost:
            best.x, best.cost = lp.x, problem.value(lp.x)

    if lp.problem.lazy or not problem.integer.any():
        lp.highs.setOptionValue("time_limit", control.time_left)
        if _watched(lp.highs, control, lambda: settle(problem.lower, problem.upper, problem.cost)):
            best.bound = max(best.bound, problem.value(lp.x))
            lp.highs.setOptionValue("time_limit", np.inf)
            if not problem.integer.any():
                keep_if_better()
        else:
            _raise_unless_stopped(lp.highs, lp.status, control)
    while problem.integer.any() and best.gap > gap and not control.stopped:
        rows = lp.all_rows()
        found = _branch_and_cut(rows, gap * (0.9 if rows.lazy else 1), control, best)
        if found is None:
            break
        lp.x = found
        violated = lp.violated()
        lp.add(violated)
        keep_if_better()
        if not violated:
            break
    best.bound = min(best.bound, best.cost)
    return best


def _written_out(problem: Problem) -> Problem:
    problem = replace(problem, lazy=[z for z in problem.lazy if not z.implied])
    long = [z for z in problem.lazy if len(z.table) > _SHORT_TABLE or isinstance(z, LazySums)]
    for lazy in problem.lazy:
        if not any(lazy is z for z in long):
            matrix, upper = lazy.rows(*np.indices((len(lazy.day), len(lazy.table))).reshape(2, -1))
            problem = problem.with_rows(matrix, np.full(len(upper), -np.inf), upper)
    return replace(problem, lazy=long)


def _branch_and_cut(problem: Problem, gap: float, control: Control, best: Outcome) -> Array | None:
    highs = new_highs(
        problem,
        integer=True,
        mip_rel_gap=gap,
        mip_abs_gap=1e-7,
        mip_feasibility_tolerance=1e-7,
        time_limit=control.time_left,
        threads=control.workers,
    )
    highs.changeObjectiveOffset(problem.offset)
    if best.x is not None:
        start = highspy.HighsSolution()
        start.col_value = best.x
        highs.setSolution(start)

    def watch(event: Any) -> None:
        out = event.data_out
        control.report(min(best.cost, out.mip_primal_bound), max(best.bound, out.mip_dual_bound))
        if control.interrupted:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(watch)
    _watched(highs, control, highs.run)
    if highs.getModelStatus() != Status.kOptimal:
        _raise_unless_stopped(highs, highs.getModelStatus(), control)
    best.bound = max(best.bound, highs.getInfo().mip_dual_bound)
    solution = highs.getSolution()
    return np.array(solution.col_value) if solution.value_valid else None


def _watched(highs: Any, control: Control, job: Callable[[], Any]) -> Any:
    """Run HiGHS in a thread of its own, so that this one can notice Ctrl-C.

    That also gives HiGHS a fresh pool of workers, whose size it cannot change later.
    """

    def watch(event: Any) -> None:
        if control.stopped:
            event.interrupt()

    highs.cbSimplexInterrupt.subscribe(watch)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(job)
        while not wait([future], timeout=0.2).done:
            pass
    highs.cbSimplexInterrupt.unsubscribe(watch)
    return future.result()


def _raise_unless_stopped(highs: Any, status: Any, control: Control) -> None:
    if status == Status.kUnboundedOrInfeasible:
        columns = highs.getNumCol()
        highs.changeColsCost(columns, np.arange(columns), np.zeros(columns))
        _watched(highs, control, highs.run)
        status = highs.getModelStatus()
        status = Status.kUnbounded if status == Status.kOptimal else status
    if status == Status.kInfeasible:
        raise Infeasible
    if status == Status.kUnbounded:
        raise NoSolutionError(
            "The cost has no lower limit. Give a maximum to whatever earns more than it costs."
        )
    if status not in (Status.kTimeLimit, Status.kInterrupt):
        raise NoSolutionError(f"HiGHS stopped with the status {highs.modelStatusToString(status)}.")
