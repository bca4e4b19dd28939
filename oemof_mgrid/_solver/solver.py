"""Solve a problem by decomposition where that suits it, and directly otherwise."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from threadpoolctl import ThreadpoolController

from .._errors import NoSolutionError
from .._types import Array
from . import thresholds
from .benders import Point
from .control import Control, Outcome, Overdue, relative_gap
from .cut_pool import CutPool
from .decomposition import Decomposition
from .direct import solve_directly
from .huge_limits import REACH, has_huge_big_ms, solve_in_parts, tightened
from .lp import release_memory
from .other import solve_with
from .picked_days import picked_days
from .problem import Infeasible, Problem, Unsuitable
from .scaling import largest_load, scaled
from .separation import separated_rows
from .shrink import Shrunk, for_benders, simplified
from .survey import survey
from .warm_start import WarmStart
from .whole_units import best_for_whole_units, whole_solution, with_unit_rows

ROUGH_GAP = 0.02
"""That to which a first design is sought."""

_CONTRADICTED = 3e-4  # of the cost; merged losses are only met to 0.2%, which may save that much
_OUTER_GAP = 0.05
_VIOLATION = 1e-3  # of a row as it was given, beside the size of its terms
_RELAXED_SHARE = 0.04  # of what whole units add: the gap to which their relaxation is closed
_WORTH_A_PASS = 0.005  # the least that whole units must add, for a pass to be thorough

# BLAS's own threads would compete with those that solve the days.
_one_blas_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


class Effort(Enum):
    """How far a solve goes."""

    RELAXED = auto()
    """To the gap, with units that may run in fractions."""
    FIRST = auto()
    """To a first design. Only a small problem is searched to the gap."""
    USUAL = auto()
    """To the gap, as far as the decomposition can close it."""
    FULL = auto()
    """HiGHS's own search then goes on with a small problem, for as long as the gap closes."""


@dataclass(frozen=True)
class Method:
    """``solver`` is Pyomo's name of the one for a ``direct`` solve, if that is not our HiGHS.

    ``by_month`` suits a problem whose sizes are given.
    """

    direct: bool = False
    solver: str | None = None
    by_month: bool = False


@dataclass(frozen=True)
class Hint:
    """A point near the optimum. One that is only ``estimated`` need not be a solution."""

    x: Array
    estimated: bool = False


class Solver:
    """Solves one problem, and goes on from there when it is asked for more.

    A problem with a separator cannot be solved directly, and raises Unsuitable instead.
    """

    @_one_blas_thread
    def __init__(
        self,
        problem: Problem,
        control: Control,
        method: Method | None = None,
        hint: Hint | None = None,
        warm: WarmStart | None = None,
    ) -> None:
        self.problem = problem
        self.control = control
        self.method = method or Method()
        self.hint = hint
        self.warm = warm or WarmStart()
        self._last: _Attempt | None = None
        self._release_memory()
        control.check()
        scaling = scaled(problem)
        self._load = max(largest_load(scaling.problem), 0.1)
        if has_huge_big_ms(scaling.problem, self._load):  # or presolve would add constants to them
            simple = simplified(tightened(scaling.problem, REACH * self._load))
        else:
            simple = Shrunk(scaling.problem) if self.method.direct else simplified(scaling.problem)
        self._simple = simple
        self._whole = Shrunk(problem).then(scaling).then(simple)
        self._in_parts = has_huge_big_ms(simple.problem, self._load)
        self._release_memory()

    def _release_memory(self) -> None:
        if len(self.problem.cost) >= thresholds.LONG:
            release_memory()

    @property
    def cuts(self) -> CutPool | None:
        """Those of the last search, if that was a decomposition."""
        if self._last is None or self._last.decomposition is None:
            return None
        return CutPool(self._last.decomposition, self._last.shrunk.stages, self._in_parts)

    @_one_blas_thread
    def solve(self, gap: float, effort: Effort = Effort.FULL, to_beat: float = np.inf) -> Outcome:
        """The best solution within ``gap``, or when stopped or stalled. Raises Infeasible.

        If the caller has a solution that costs ``to_beat``, it may get only a bound.
        """
        self.control.check()

        def solve(part: Problem) -> Outcome:
            if self._last is None or self._last.given is not part:
                self._last = _Attempt(self, replace(self._whole, problem=part))
            return self._last.solve(gap, effort, to_beat)

        def relax(part: Problem) -> float:
            direct = self.method.direct or len(part.cost) < thresholds.SMALL
            relaxation = Solver(part, self.control.unreported(), Method(direct))
            return relaxation.solve(_OUTER_GAP, Effort.RELAXED).bound

        simple = self._simple.problem
        try:
            if self._in_parts:
                outcome = solve_in_parts(simple, self._load, gap, self.control, solve, relax)
            else:
                outcome = solve(simple)
        except Unsuitable as reason:
            if separated_rows(self.problem):
                raise
            raise NoSolutionError(f"The model cannot be solved, because {reason}.") from None
        self._release_memory()
        return outcome if outcome.x is None else self._as_stated(outcome, effort)

    def _as_stated(self, found: Outcome, effort: Effort) -> Outcome:
        """Hold a solution, and its bound, against the problem as it was given."""
        assert found.x is not None
        scaling = scaled(self.problem)
        rows = scaling.problem
        if effort is Effort.RELAXED:
            rows = replace(rows, integer=rows.integer & ~rows.switches)
        y = self._simple.restore(found.x).clip(rows.lower, rows.upper)
        y[np.abs(y) < 1e-9] = 0
        if not rows.violation(y) <= _VIOLATION:
            raise NoSolutionError(
                "The solution fails the check against the model's own rows. Look for limits or "
                "factors of an extreme size."
            )
        x = scaling.restore(y)
        cost = self.problem.value(x)
        if found.bound > cost + _CONTRADICTED * (np.abs(self.problem.cost) @ np.abs(x)) + 1e-7:
            note = "No bound is given: the solution costs less than the one found."
            return replace(found, x=x, cost=cost, bound=-np.inf, note=note)
        return replace(found, x=x, cost=cost, bound=min(found.bound, cost))


def estimate(problem: Problem, gap: float, control: Control) -> tuple[Hint, CutPool | None] | None:
    """The best design for days picked from a long problem, and the cuts of that search.

    None if those days have no design, as where a store must carry energy from one to the next.
    """
    picked = picked_days(problem)
    try:
        solver = Solver(picked.problem, control.unreported())
        found = solver.solve(gap, Effort.RELAXED)
    except Overdue:
        raise
    except (Infeasible, NoSolutionError):
        return None
    if found.x is None:
        return None
    cuts = solver.cuts
    if cuts is not None:
        cuts.shelve(always=True)
    return Hint(picked.restore(found.x), estimated=True), cuts and cuts.behind(picked)


class _Attempt:
    """The work on one presolved problem. Solutions are in the columns of the ``given`` one."""

    def __init__(self, solver: Solver, simple: Shrunk) -> None:
        self.stated = solver.problem
        self.control = solver.control
        self.method = solver.method
        self.warm = solver.warm
        self.given = simple.problem
        self.reduction = Shrunk(self.given) if self.method.direct else for_benders(self.given)
        self.shrunk = simple.then(self.reduction)
        self.problem = self.shrunk.problem
        self.hint = solver.hint and replace(solver.hint, x=self.shrunk.reduce(solver.hint.x))
        self.decomposition: Decomposition | None = None
        self.best = Outcome()
        self._unsuitable: Unsuitable | None = None
        self._start: Point | None = None
        """The point that a descent from the hint has reached, until the tree starts from it."""
        self._lost: float | None = None
        """The share that whole units have added to the cost of a relaxed design."""
        self._exhausted: Point | None = None
        """The relaxed design from which a further forward pass would find nothing new."""

    def solve(self, gap: float, effort: Effort, to_beat: float) -> Outcome:
        if self.method.direct:
            self._directly(gap, may_stall=False)
        else:
            self._by_blocks(gap, effort, to_beat)
        x = self.best.x
        return replace(self.best, x=None if x is None else self.reduction.restore(x))

    def _directly(self, gap: float, may_stall: bool) -> None:
        if self.best.gap <= gap:
            return
        if self.method.solver:
            self.best = solve_with(self.method.solver, self.problem, gap, self.control)
        else:
            self.best = solve_directly(self.problem, gap, self.control, self.best, may_stall)

    def _by_blocks(self, gap: float, effort: Effort, to_beat: float) -> None:
        """Decompose; and where that does not suit, go on directly."""
        try:
            if self._unsuitable is not None:
                raise self._unsuitable
            self._decompose(gap, effort, to_beat)
            # On a large problem, HiGHS alone would not close the gap either.
            cost = min(self.best.cost, to_beat)
            wanted = effort is Effort.FULL and len(self.problem.cost) < thresholds.SMALL
            proven = relative_gap(cost, self.best.bound) <= gap * 1.001 + 1e-8
            if (wanted or np.isinf(cost)) and not proven and not self.control.stopped:
                cause = "its cuts leave"
                if self.problem.switches.any():
                    cause = "on/off decisions inside its days leave"
                raise Unsuitable(f"{cause} too wide a gap")
        except Unsuitable as reason:
            if separated_rows(self.stated):
                raise
            note = f"Solving directly, because {reason}."
            if self._unsuitable is None:
                self.control.say(note)
            self._unsuitable = Unsuitable(str(reason))
            self._directly(gap, may_stall=True)
            self.best = replace(self.best, note=note)

    def _decompose(self, gap: float, effort: Effort, to_beat: float) -> None:
        switched = self.problem.switches.any() and effort is not Effort.RELAXED
        found = self.decomposition or self._first_iteration(gap, to_beat)
        if self._lost is None and np.isfinite(to_beat):  # the round before has had the quick pass
            self._lost = self.warm.lost
        best_cost = min(self.best.cost, to_beat)
        found.search.control = self.control.with_incumbent(best_cost, not switched)
        if not found.is_small and not switched:
            found.has_to_beat(to_beat)
        proven = not switched and relative_gap(found.benders.best.cost, found.search.bound) <= gap
        if proven and found.benders.best.dispatch:
            found.close(gap, polish=True)
        elif effort is Effort.FIRST and not found.is_small:
            if not found.benders.best.dispatch or self._start is None:
                found.close(max(gap, ROUGH_GAP), polish=False)
        else:
            self._survey(found, gap)
            # Closing a relaxation much further than whole units allow would gain nothing.
            relaxed_gap = max(gap / 2, _RELAXED_SHARE * (self._lost or 0)) if switched else gap
            has_sizes = not self.method.by_month
            found.close(relaxed_gap, polish=found.is_small or (has_sizes and not switched))
        self.warm.bases = [block.lp.basis() for block in found.benders.blocks]

        bound = found.search.bound
        solution = Outcome()
        if found.benders.best.dispatch and not switched:
            x = found.solution()
            solution = Outcome(x, self.problem.value(x))
        elif found.benders.best.dispatch and relative_gap(best_cost, bound) > gap:
            solution = self._with_whole_units(found, gap, effort)
        if solution.x is not None:
            rows = self.problem
            if not switched:
                rows = replace(rows, integer=rows.integer & ~rows.switches)
            if rows.violation(solution.x) > 1e-4:
                raise Unsuitable("the decomposition's solution fails the check against all rows")
        best = solution if solution.cost <= self.best.cost else self.best
        self.best = replace(best, bound=bound, method="decomposition", note=found.note)

    def _first_iteration(self, gap: float, to_beat: float) -> Decomposition:
        """Split the problem. A large one then descends from a good hint."""
        hint = self.hint
        large = len(self.problem.cost) >= thresholds.SMALL
        descends = hint is not None and large and self.problem.in_sequence
        control = self.control.with_incumbent(to_beat, not self.problem.switches.any())
        found = Decomposition(
            with_unit_rows(self.problem),
            control,
            None if hint is None else hint.x,
            self.warm,
            self.method.by_month,
            rough=hint is not None and (hint.estimated or (large and np.isfinite(to_beat))),
        )
        self.decomposition = found
        if descends and not self.method.by_month:
            rough = self.problem.switches.any()
            self._start = found.descend(max(gap, ROUGH_GAP / 4) if rough else gap)
        return found

    def _survey(self, found: Decomposition, gap: float) -> None:
        """Rule out most mixes of units on mean days, once, if the year is long."""
        start = self._start
        self._start = None
        long = len(self.problem.cost) >= thresholds.LONG and self.stated.linearised is not None
        if start is not None and long:
            survey(found.search, start, self.stated, self.shrunk, found.parts, gap)

    def _with_whole_units(self, found: Decomposition, gap: float, effort: Effort) -> Outcome:
        """A quick forward pass at first. Where whole units add much, thorough ones follow.

        Those are at the sizes that suit whole units.
        """
        point = found.benders.best
        solution = Outcome()
        if point is self._exhausted:
            return solution
        self.control.say("Deciding which units run in each step.")
        try:
            if self._lost is None:
                solution = whole_solution(found, point, gap, thorough=found.is_small)
                self._lost = min(relative_gap(solution.cost, point.cost), 1)
                self.warm.lost = self._lost
                if effort is Effort.FIRST or relative_gap(solution.cost, found.search.bound) <= gap:
                    return solution
            self._exhausted = point
            thorough = self._lost > _WORTH_A_PASS or found.is_small
            if (thorough or solution.x is None) and not self.control.stopped:
                point = best_for_whole_units(found, self._lost, gap)
                again = whole_solution(found, point, max(gap, self._lost / 3), thorough)
                solution = min(solution, again, key=lambda each: each.cost)
        except Overdue:
            pass
        return solution
