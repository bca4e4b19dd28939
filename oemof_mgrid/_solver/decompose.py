"""Solve a problem by decomposition where that suits it, and directly otherwise."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from .._errors import NoSolutionError
from .._types import Array
from .again import Finished
from .benders import WHOLE, Benders
from .block import Block
from .control import Control, Outcome, relative_gap
from .direct import solve_directly
from .lp import Basis
from .other import solve_with
from .presolve import presolve
from .problem import SHARED, Infeasible, Problem, Unsuitable
from .search import Search
from .shrink import shrink
from .split import Split, split

_SMALL = 20_000  # columns after presolve
_WHOLE_TRIES = 3
_FEW_INTEGERS = 100
_BLOCK_SECONDS = 60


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
) -> Outcome:
    """The best solution within ``gap``, or when stopped. Raises Infeasible.

    ``hint`` is a point near the optimum. ``by_month`` suits a problem whose sizes are fixed.
    ``bases`` are those of the blocks of a like problem; they are replaced with this one's.
    """
    control.finished = None
    if direct:
        return (solve_with if control.solver else solve_directly)(problem, gap, control)
    reduction = shrink(problem)
    small, outcome = reduction.problem, Outcome()
    try:
        near = None if hint is None else hint[reduction.kept]
        parts = split(small, by_month)
        outcome, search = _decompose(small, parts, gap, control, near, bases)
        control.finished = Finished(search, reduction, parts)
        # On a large problem, HiGHS alone would not close the gap either.
        wanted = outcome.x is None or (control.patient and len(small.cost) < _SMALL)
        if outcome.gap > gap * 1.001 + 1e-8 and wanted and not control.stopped:
            switched = (small.integer & (small.day != SHARED)).any()
            cause = "on/off decisions inside its days leave" if switched else "its cuts leave"
            raise Unsuitable(f"{cause} too wide a gap")
    except Unsuitable as reason:
        note = f"Solving directly, because {reason}."
        control.say(note)
        outcome = replace(solve_directly(small, gap, control, outcome), note=note)
    if outcome.x is not None:
        x = reduction.restore(outcome.x).clip(problem.lower, problem.upper)
        outcome.x = np.where(np.abs(x) < 1e-9, 0.0, x)
    return outcome


def _decompose(
    problem: Problem,
    parts: Split,
    gap: float,
    control: Control,
    hint: Array | None,
    bases: list[Basis] | None,
) -> tuple[Outcome, Search]:
    size = len(problem.cost)
    with ThreadPoolExecutor(control.workers) as pool:
        start = None if hint is None else parts.start_from(hint)
        benders = Benders(parts, _blocks(parts, control, bases or []), pool.map, start)
        fleet = parts.master.integer & (parts.shared >= parts.given)
        search = Search(benders, fleet, control, warm=hint is not None)
        if size < _SMALL:  # where this is slow to converge, HiGHS alone will do better
            search.run(gap * 0.98, sweeps=150 + 2 * len(parts.shared), nodes=1000)
        else:
            search.run(gap * 0.98)
        if relative_gap(benders.best.cost, search.bound) <= gap and control.polish:
            # Sweeps of a small problem cost next to nothing, and take its sizes to a vertex.
            spare = min(40_000 // size, 100)
            search.run(1e-9, sweeps=spare, nodes=spare)
            search.polish(gap / 20 if spare < 10 else 1e-9, sweeps=6 + min(spare, 30))
        outcome = Outcome(method="decomposition")
        for _ in range(_WHOLE_TRIES):
            if not benders.best.dispatch or (x := _final(problem, parts, benders, gap)) is None:
                break
            if problem.value(x) < outcome.cost:
                outcome.x, outcome.cost, outcome.rent = x, problem.value(x), _rent(problem, benders)
            # Whole numbers inside the days add to the cost: leave room for that in the gap.
            room = gap - relative_gap(problem.value(x), benders.best.cost)
            proven = relative_gap(outcome.cost, search.bound) <= gap
            if proven or room >= gap or not control.patient or control.stopped:
                break
            search.run(max(0.9 * room, gap / 10), sweeps=300, nodes=2000)
        outcome.bound = min(search.bound, outcome.cost)
    if bases is not None:
        bases[:] = [block.lp.basis() for block in benders.blocks]
    if outcome.x is not None and problem.violation(outcome.x) > 1e-4:
        raise Unsuitable("the decomposition's solution fails the check against all rows")
    return outcome, search


def _blocks(parts: Split, control: Control, bases: list[Basis]) -> list[Block]:
    kept, blocks = dict(control.blocks or {}), []
    if control.blocks is not None:
        control.blocks.clear()
    for number, part in enumerate(parts.parts):
        key = b"" if control.blocks is None else part.fingerprint()
        if (block := kept.pop(key, None)) is None:
            block = Block(part)
            block.lp.resume(bases[number] if len(bases) == len(parts.parts) else None)
        block.part = part
        blocks.append(block)
        if control.blocks is not None:
            control.blocks[key] = block
    return blocks


def _final(problem: Problem, parts: Split, benders: Benders, gap: float) -> Array | None:
    """The best design's dispatch, free of waste and whole where it must be."""
    design = benders.best.x
    relaxed = dict(zip(benders.blocks, benders.best.dispatch, strict=True))

    def dispatch(block: Block) -> Array | None:
        own = block.part.problem
        y = block.tidy_dispatch(design) if own.tie_break.any() else None
        y = relaxed[block] if y is None else y
        whole = own.integer & (np.abs(y - np.round(y)) < WHOLE)
        if (whole == own.integer).all():
            return y
        # A day is searched in full; in a month, only what the relaxation leaves open.
        held = block.at(design)
        # Its gap must be relative to its share of the cost, whatever presolve has moved out.
        held.offset = abs(benders.best.cost) / len(benders.blocks) - held.cost @ y
        for attempt in [held.fixed(whole, y), held][int(own.integer.sum() <= _FEW_INTEGERS) :]:
            with suppress(Infeasible):
                return solve_directly(attempt, gap / 4, Control(_BLOCK_SECONDS, 1)).x
        return None

    x = np.zeros(len(parts.whole.cost))
    x[parts.shared] = design
    for part, y in zip(parts.parts, benders.map(dispatch), strict=True):
        if y is None:
            return None
        x[part.columns] = y[: len(part.columns)]
    return _trimmed(problem, x[: len(problem.cost)])


def _rent(problem: Problem, benders: Benders) -> Array:
    days = np.r_[problem.day, SHARED]  # appended columns have none
    rent = np.zeros(days.max() + 1)
    for block in benders.blocks:
        day = np.full(len(block.lp.x), SHARED)
        day[: len(block.part.columns)] = days[block.part.columns.clip(max=len(days) - 1)]
        dated = day != SHARED
        rent += np.bincount(day[dated], block.rent(~dated)[dated], len(rent))
    return rent


def _trimmed(problem: Problem, x: Array) -> Array:
    """Cut sizes and peaks down to what the dispatch uses, so that the cost is that of the flows."""
    shared = problem.day == SHARED
    for lazy in problem.lazy:
        shared[lazy.terms.indices] = False
    matrix = problem.matrix[:, shared]
    rows = np.diff(matrix.indptr) > 0
    used = (problem.matrix @ x)[rows]
    rest = used - matrix[rows] @ x[shared]
    sizes = Problem(
        problem.cost[shared],
        np.zeros(shared.sum()),
        0.0,
        problem.lower[shared],
        problem.upper[shared],
        problem.integer[shared],
        problem.day[shared],
        matrix[rows],
        np.minimum(problem.row_lower[rows], used) - rest,
        np.maximum(problem.row_upper[rows], used) - rest,
    )
    try:
        reduction = presolve(sizes)
        best = solve_directly(reduction.problem, 0, Control(10, 1))
    except (Infeasible, NoSolutionError):
        return x
    if best.x is not None and best.cost < sizes.value(x[shared]):
        x = x.copy()
        x[shared] = reduction.restore(best.x)
    return x
