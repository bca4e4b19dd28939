"""Solve a problem by decomposition where that suits it, and directly otherwise."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from .._errors import NoSolutionError
from .._types import Array
from .benders import Benders
from .block import Block
from .commit import commit
from .control import Control, Outcome, Overdue, relative_gap
from .cut_pool import CutPool
from .direct import solve_directly
from .finish import finish
from .lp import Basis, release_memory
from .other import solve_with
from .presolve import Reduction
from .problem import SHARED, Problem, Unsuitable
from .scaling import largest_load, scaled
from .search import Search
from .separation import SeparatingBenders, separated_rows
from .shrink import Shrunk, for_benders, simplified
from .split import Split, split
from .survey import Year, prepare
from .vast import REACH, has_vast_big_ms, solve_in_parts, tightened
from .warm_start import WarmStart

_SMALL = 20_000  # columns after presolve
_BATCHED = 20_000  # the same, from which an iteration may leave blocks out
_LONG = 150_000  # the same, from which a year is surveyed on mean days
_CONTRADICTED = 3e-4  # of the cost; merged losses are only met to 0.2%, which may save that much
_OUTER_GAP = 0.05
_VIOLATION = 1e-3  # of a row as it was given, beside the size of its terms


@dataclass(frozen=True)
class _Method:
    """The arguments of :func:`solve_problem` that only the decomposition needs."""

    by_month: bool
    polish: bool
    bases: list[Basis] | None
    warm: WarmStart
    to_beat: float
    separated: bool
    year: Year | None
    """Given if the problem may be surveyed."""


# BLAS's own threads would compete with those that solve the days.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def solve_problem(
    problem: Problem,
    gap: float,
    control: Control,
    *,
    direct: bool = False,
    hint: Array | None = None,
    by_month: bool = False,
    bases: list[Basis] | None = None,
    polish: bool = True,
    solver: str | None = None,
    warm: WarmStart | None = None,
    to_beat: float = np.inf,
    linearised: Array | None = None,
) -> Outcome:
    """The best solution within ``gap``, or when stopped. Raises Infeasible.

    A problem with a separator cannot be solved directly, and raises Unsuitable instead.
    ``hint`` is a point near the optimum. ``by_month`` suits a problem whose sizes are fixed.
    ``bases`` are those of the blocks of a like problem; they are replaced with this one's.
    With ``polish``, a few more iterations refine a design whose gap is proven. ``solver`` is
    Pyomo's name of the solver for a ``direct`` solve, if that is not our own HiGHS.
    If the caller has a solution that costs ``to_beat``, it may get only a bound: none is returned
    once that cost is proven to be within ``gap``. With ``linearised`` (see ``mean_days``) and a
    ``hint``, a long year's mixes of units are first surveyed on mean days.
    """
    year, separated = None, separated_rows(problem) is not None
    if hint is not None and linearised is not None and problem.in_sequence and not separated:
        year = Year(problem, linearised)
    method = _Method(by_month, polish, bases, warm or WarmStart(), to_beat, separated, year)
    method.warm.cuts = None
    if len(problem.cost) >= _LONG:
        release_memory()
    control.check()
    scaling = scaled(problem)
    load = max(largest_load(scaling.problem), 0.1)
    if has_vast_big_ms(scaling.problem, load):  # or presolve would add constants to them
        simple = simplified(tightened(scaling.problem, REACH * load))
    else:
        simple = Shrunk(scaling.problem) if direct else simplified(scaling.problem)
    control.check()
    whole = Shrunk(problem).then(scaling).then(simple)
    near = None if hint is None else whole.reduce(hint)

    def solve(part: Problem) -> Outcome:
        if direct and solver:
            return solve_with(solver, part, gap, control)
        if direct:
            return solve_directly(part, gap, control)
        return _by_blocks(replace(whole, problem=part), gap, control, near, method)

    def relax(part: Problem) -> float:
        quiet = replace(control.unreported(), patient=False)
        return solve_problem(
            part, _OUTER_GAP, quiet, direct=direct or len(part.cost) < _SMALL, polish=False
        ).bound

    try:
        if has_vast_big_ms(whole.problem, load):
            method = replace(method, year=None)
            outcome = solve_in_parts(whole.problem, load, gap, control, solve, relax)
            if method.warm.cuts is not None:
                method.warm.cuts.bounded_by_use = True
        else:
            outcome = solve(whole.problem)
    except Unsuitable as reason:
        if separated:
            raise
        raise NoSolutionError(f"The model cannot be solved, because {reason}.") from None
    if outcome.x is None:
        return outcome
    return _as_stated(problem, scaling, replace(outcome, x=simple.restore(outcome.x)))


def _as_stated(problem: Problem, scaling: Reduction, found: Outcome) -> Outcome:
    """Hold a solution of the scaled problem, and its bound, against the problem as it was given."""
    assert found.x is not None
    y = found.x.clip(scaling.problem.lower, scaling.problem.upper)
    y[np.abs(y) < 1e-9] = 0
    if not scaling.problem.violation(y) <= _VIOLATION:
        raise NoSolutionError(
            "The solution fails the check against the model's own rows. Look for limits or "
            "factors of an extreme size."
        )
    x = scaling.restore(y)
    cost, bound, note = problem.value(x), found.bound, found.note
    if bound > cost + _CONTRADICTED * (np.abs(problem.cost) @ np.abs(x)) + 1e-7:
        bound, note = -np.inf, "No bound is given: the solution costs less than the one found."
    return replace(found, x=x, cost=cost, bound=min(bound, cost), note=note)


def _by_blocks(
    simple: Shrunk,
    gap: float,
    control: Control,
    hint: Array | None,
    method: _Method,
) -> Outcome:
    """Decompose; and where that does not suit, go on directly. All is in ``simple``'s columns."""
    reduction = for_benders(simple.problem)
    small, outcome = reduction.problem, Outcome()
    shrunk = simple.then(reduction)
    try:
        near = None if hint is None else reduction.reduce(hint)
        parts = split(small, method.by_month)
        control.check()
        if len(small.cost) >= _LONG:
            release_memory()
        outcome, search = _decompose(shrunk, parts, gap, control, near, method)
        if method.warm.keeps_cuts:
            method.warm.cuts = CutPool(search, shrunk.stages, parts)
        # On a large problem, HiGHS alone would not close the gap either.
        cost = min(outcome.cost, method.to_beat)
        wanted = np.isinf(cost) or (control.patient and len(small.cost) < _SMALL)
        if wanted and not _stands(cost, outcome.bound, gap) and not control.stopped:
            switched = (small.integer & (small.day != SHARED)).any()
            cause = "on/off decisions inside its days leave" if switched else "its cuts leave"
            raise Unsuitable(f"{cause} too wide a gap")
    except Unsuitable as reason:
        if method.separated:
            raise
        note = f"Solving directly, because {reason}."
        control.say(note)
        outcome = replace(solve_directly(small, gap, control, outcome), note=note)
    return outcome if outcome.x is None else replace(outcome, x=reduction.restore(outcome.x))


def _decompose(
    shrunk: Shrunk,
    parts: Split,
    gap: float,
    control: Control,
    hint: Array | None,
    method: _Method,
) -> tuple[Outcome, Search]:
    problem = shrunk.problem
    with control.pool() as each:
        near = None if hint is None else parts.completed(hint)
        start = None if near is None else near[parts.shared]
        kind = SeparatingBenders if separated_rows(problem) else Benders
        year = method.year if parts.given >= _LONG else None
        blocks = _blocks(parts, method, near)
        benders = kind(parts, blocks, each, start, method.to_beat, year is not None)
        large, warm = len(problem.cost) >= _SMALL, bool(np.isfinite(benders.first.cost))
        switched = any(part.problem.integer.any() for part in parts.parts)
        shown = _bounds_only(control, method.to_beat) if switched else control
        search, note = Search(benders, parts.fleet, shown, warm, len(problem.cost) >= _BATCHED), ""
        try:
            if year is not None:
                prepare(search, year, shrunk, parts, gap, _bounds_only(control, method.to_beat))
            _search(search, gap, len(problem.cost), method.polish)
        except Overdue:
            pass
        except Unsuitable as reason:
            if not large or np.isinf(benders.best.cost):
                raise
            note = f"The search ended early, because {reason}."  # HiGHS alone would do no better
        if not benders.best.dispatch or (switched and _stands(method.to_beat, search.bound, gap)):
            outcome = Outcome()
        elif switched:
            outcome = commit(problem, parts, search, gap, hint)
        else:
            outcome = finish(problem, parts, benders)
        outcome.method, outcome.note = "decomposition", note
        outcome.bound = search.bound
    if method.bases is not None:
        method.bases[:] = [block.lp.basis() for block in benders.blocks]
    if outcome.x is not None and problem.violation(outcome.x) > 1e-4:
        raise Unsuitable("the decomposition's solution fails the check against all rows")
    return outcome, search


def _bounds_only(control: Control, cost: float) -> Control:
    """For a search whose best cost is no design's, since it runs fractions of units."""

    def report(_: float, bound: float) -> None:
        control.report(cost, bound)

    return Control(None, control.threads, report, control.say, control.patient, parent=control)


def _search(search: Search, gap: float, size: int, polish: bool) -> None:
    if size < _SMALL:  # where this is slow to converge, HiGHS alone will do better
        search.run(gap * 0.98, iterations=150 + 2 * len(search.problem.cost), nodes=1000)
    else:
        search.run(gap * 0.98)
    best = search.benders.best
    if polish and best.dispatch and relative_gap(best.cost, search.bound) <= gap:
        # Iterations of a small problem cost next to nothing, and take its sizes to a vertex.
        spare = min(40_000 // size, 100)
        search.run(1e-9, iterations=spare, nodes=spare)
        search.polish(gap / 20 if spare < 10 else 1e-9, iterations=6 + min(spare, 30))


def _stands(cost: float, bound: float, gap: float) -> bool:
    return relative_gap(cost, bound) <= gap * 1.001 + 1e-8


def _blocks(parts: Split, method: _Method, near: Array | None) -> list[Block]:
    warm, bases, frugal = method.warm, method.bases or [], parts.is_heavy
    kept, blocks = dict(warm.blocks or {}), []
    if warm.blocks is not None:
        warm.blocks.clear()
    for number, part in enumerate(parts.parts):
        key = b"" if warm.blocks is None else part.fingerprint()
        if (block := kept.pop(key, None)) is None:
            block = Block(part, frugal)
            basis = bases[number] if len(bases) == len(parts.parts) else None
            if not block.lp.resume(basis) and near is not None:
                block.lp.add_tight(part.own(near))
            block.rest()
        block.part = part
        blocks.append(block)
        if warm.blocks is not None:
            warm.blocks[key] = block
    return blocks
