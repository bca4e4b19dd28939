"""Hand a whole problem to HiGHS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from .._errors import NoSolutionError
from .._types import Array
from .checked import CheckedLP, is_refuted, units_of_money, with_ties
from .control import Control, Outcome, Stall, relative_gap
from .lazy import LazySums
from .lp import OPEN_ENDED, Status, accepted, new_highs, run_once, set_options
from .problem import Infeasible, Problem

_SHORT_TABLE = 16
_STALL_NODES = 2000  # about so many nodes of HiGHS's tree
_STOPPED = (Status.kTimeLimit, Status.kInterrupt)
_CONTRADICTED = 1e-6  # how far a bound may lie above a solution's cost, as a fraction of its terms
UNBOUNDED = "The cost has no lower limit. Give a maximum to whatever earns more than it costs."


def solve_directly(
    problem: Problem,
    gap: float,
    control: Control,
    known: Outcome | None = None,
    may_stall: bool = True,
) -> Outcome:
    """Branch and cut by HiGHS, from what is ``known`` already.

    Short envelopes are written out. Long ones are approximated from outside: the MIP gives a
    bound and the integers, and an LP with those fixed gives the true cost and further rows.

    The bound of an LP is proven. That of HiGHS's tree cannot be. It stands unless a solution
    contradicts it; then, and if the solution leans on a tolerance, other settings are tried.
    If it ``may_stall``, the search ends once it has a solution and the gap no longer closes.
    """
    if not len(problem.cost):
        return Outcome(np.zeros(0), problem.offset, problem.offset)
    solve = _Direct(problem, control, replace(known or Outcome(), method="direct"), may_stall)
    if solve.relax() and problem.integer.any():
        solve.branch(gap)
    if solve.best.x is None and not control.stopped:
        raise _failure(solve.lp.highs, solve.status)
    return replace(solve.best, bound=min(solve.best.bound, solve.best.cost))


class _Direct:
    """One direct solve: its LP, its incumbent ``best``, and how HiGHS last ended."""

    def __init__(self, problem: Problem, control: Control, best: Outcome, may_stall: bool) -> None:
        self.problem = problem
        self.control = control
        self.best = best
        self.lp = CheckedLP(written_out(problem))
        self.status: Any = Status.kUnknown
        self.stall = Stall(_STALL_NODES if may_stall else np.inf)
        self.stalled = False
        self.work = 0
        """How often HiGHS's tree has asked whether to go on: about once for each node."""

    def relax(self) -> bool:
        """Solve with fractions allowed, for a proven bound. False if that was stopped."""
        p = self.problem
        lp = self.lp
        control = self.control
        set_options(lp.highs, time_limit=control.time_left)
        proof = _watched(lp.highs, control, lambda: lp.minimise(forget=False))
        if proof is None and lp.status not in _STOPPED:
            if is_refuted(lp.stated(p.lower, p.upper)):
                raise Infeasible
            set_options(lp.highs, presolve="off", primal_feasibility_tolerance=1e-6)
            proof = _watched(lp.highs, control, lambda: lp.minimise(forget=False))
        set_options(lp.highs, time_limit=np.inf)
        if lp.status in _STOPPED:
            return False
        if lp.status in OPEN_ENDED:
            self._raise_unbounded()
        if proof is None:
            raise _failure(lp.highs, lp.status)
        self.best.bound = max(self.best.bound, proof.bound(p.lower, p.upper) + p.offset)
        if not p.integer.any():
            self._keep_if_better(lp.x)
        return True

    def _raise_unbounded(self) -> None:
        """Raise for an unbounded relaxation: the problem is unbounded too, unless infeasible."""
        p = self.problem
        if p.integer.any():
            free = np.zeros(len(p.cost))
            solve_directly(replace(p, cost=free, tie_break=free), 1, self.control)
        raise NoSolutionError(UNBOUNDED)

    def branch(self, gap: float) -> None:
        """Run HiGHS's tree, with more rows or other settings, until the gap is closed."""
        best = self.best
        proven = self.best.bound
        claims = []
        statuses = []
        settings = _settings(self.problem.cost)
        needs_far_limits = not self.lp.is_open
        for tried, (unit, options) in enumerate(settings, 1):
            while best.gap > gap and not self.control.stopped and not self.stalled:
                rows = self.lp.stated(self.problem.lower, self.problem.upper)
                if tried < len(settings) and not needs_far_limits:
                    rows = rows.opened()
                status, claim, x = self._tree(rows, gap * (0.9 if rows.lazy else 1), unit, options)
                statuses.append(status)
                claims.append(claim)
                violated = []
                if x is not None:
                    self.lp.x = x
                    violated = self.lp.violated()
                    self.lp.add(violated)
                    self._keep_if_better(x)
                best.bound = max([proven, *filter(self._stands, claims)])
                if not violated:
                    break
            if best.x is None and statuses.count(Status.kInfeasible) > 1:
                raise Infeasible
        self.status = statuses[-1] if statuses else self.status

    def _stands(self, bound: float) -> bool:
        """Whether the incumbent leaves a claimed bound uncontradicted."""
        if (x := self.best.x) is None:
            return True
        terms = np.abs(self.problem.cost) @ np.abs(x)
        return bool(bound <= self.best.cost + _CONTRADICTED * terms + 1e-7)

    def _keep_if_better(self, x: Array) -> None:
        """Fix the integers as in ``x``, and find the true cost and a dispatch free of waste."""
        p = self.problem
        lp = self.lp
        best = self.best
        whole = p.fixed(p.integer, x)
        lp.move(whole.lower, whole.upper)
        lp.reprice(with_ties(p))
        if not lp.find(forget=False):
            return
        x = lp.tidy_x()
        cost = p.value(x)
        if cost < best.cost:
            best.x = x
            best.cost = cost

    def _tree(
        self, rows: Problem, gap: float, unit: float, options: dict[str, Any]
    ) -> tuple[Any, float, Array | None]:
        """Run HiGHS's tree once. Returns its status, the bound that it claims, and its solution."""
        control = self.control
        best = self.best
        highs = new_highs(
            replace(rows, cost=self.problem.cost / unit),
            integer=True,
            mip_rel_gap=gap,
            mip_abs_gap=min(1e-7 / unit, 1e-7),
            time_limit=control.time_left,
            threads=control.workers,
            **options,
        )
        accepted(highs.changeObjectiveOffset(rows.offset / unit))
        if best.x is not None:
            start = highspy.HighsSolution()
            start.col_value = best.x
            accepted(highs.setSolution(start))

        def watch(event: Any) -> None:
            cost = event.data_out.mip_primal_bound
            bound = event.data_out.mip_dual_bound
            cost = min(best.cost, cost * unit)
            bound = max(best.bound, bound * unit)
            control.report(cost, bound)
            self.work += 1
            self.stalled = self.stall.after(self.work, relative_gap(cost, bound))
            if control.stopped or self.stalled:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
        status = _watched(highs, control, lambda: run_once(highs))
        if status not in (Status.kOptimal, *_STOPPED):
            return status, -np.inf, None
        solution = highs.getSolution()
        x = np.array(solution.col_value) if solution.value_valid else None
        claim = highs.getInfo().mip_dual_bound * unit
        return status, claim if np.isfinite(claim) else -np.inf, x


def _settings(cost: Array) -> list[tuple[float, dict[str, Any]]]:
    """The units of money and the options with which to try HiGHS's tree, in turn."""
    units = units_of_money(cost)
    usual = {"mip_feasibility_tolerance": 1e-7}
    strict = {"mip_feasibility_tolerance": 1e-9, "presolve": "off"}
    return [(units[0], usual), (units[0], strict), *((unit, usual) for unit in units[1:] or units)]


def written_out(problem: Problem) -> Problem:
    """The problem with its short envelopes as plain rows, and without the implied ones."""
    problem = replace(problem, lazy=[z for z in problem.lazy if not z.implied])
    long = [z for z in problem.lazy if len(z.table) > _SHORT_TABLE or isinstance(z, LazySums)]
    for lazy in problem.lazy:
        if not any(lazy is z for z in long):
            elements, table_rows = np.indices((len(lazy.day), len(lazy.table))).reshape(2, -1)
            matrix, upper = lazy.rows(elements, table_rows)
            problem = problem.with_rows(matrix, np.full(len(upper), -np.inf), upper)
    return replace(problem, lazy=long)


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


def _failure(highs: Any, status: Any) -> NoSolutionError:
    return NoSolutionError(
        f"HiGHS ended as '{highs.modelStatusToString(status)}', with neither a solution that holds "
        "nor a proof that there is none. Look for limits or prices of an extreme size."
    )
