"""Solve a problem by decomposition where that suits it, and directly otherwise."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from .._errors import NoSolutionError
from .._types import Array
from .block import Block
from .control import Control, Outcome
from .direct import solve_directly
from .presolve import presolve
from .problem import SHARED, Infeasible, Problem, Unsuitable
from .search import Search
from .split import Split, split


def solve_problem(
    problem: Problem,
    gap: float,
    control: Control,
    *,
    direct: bool = False,
    hint: Array | None = None,
    by_month: bool = False,
) -> Outcome:
    """The best solution within ``gap``, or when stopped. Raises Infeasible.

    ``hint`` is a point near the optimum; only its shared columns are used.
    """
    if direct:
        return solve_directly(problem, gap, control)
    reduction = presolve(problem)
    small, outcome = reduction.problem, Outcome()
    try:
        near = None if hint is None else hint[reduction.kept]
        outcome = _decompose(small, split(small, by_month), gap, control, near)
        wanted = control.patient or outcome.x is None
        if outcome.gap > gap * 1.001 + 1e-8 and wanted and not control.stopped:
            raise Unsuitable("on/off decisions inside its days leave a gap that cuts cannot close")
    except Unsuitable as reason:
        note = f"Solving directly, because {reason}."
        control.say(note)
        outcome = replace(solve_directly(small, gap, control, outcome), note=note)
    if outcome.x is not None:
        x = reduction.restore(outcome.x).clip(problem.lower, problem.upper)
        outcome.x = np.where(np.abs(x) < 1e-9, 0.0, x)
    return outcome


def _decompose(
    problem: Problem, parts: Split, gap: float, control: Control, hint: Array | None
) -> Outcome:
    if hint is not None:
        hint = np.r_[hint, np.zeros(len(parts.whole.cost) - len(hint))][parts.shared]
    with ThreadPoolExecutor(control.workers) as pool:
        search = Search(parts, control, pool.map)
        search.start(hint)
        search.run(gap * 0.98)
        # Sweeps of a small problem cost next to nothing, and take its sizes to a vertex.
        spare = 40_000 // len(problem.cost)
        search.run(1e-9, sweeps=min(spare, 200), nodes=min(spare, 200))
        search.polish(gap / 20, sweeps=6 + min(spare, 30))
        outcome = Outcome(bound=search.bound, method="decomposition")
        if search.best.dispatch:
            outcome.x = _final(problem, parts, search, gap)
    if outcome.x is not None:
        if problem.violation(outcome.x) > 1e-4:
            raise Unsuitable("the decomposition's solution fails the check against all rows")
        outcome.cost = problem.value(outcome.x)
        outcome.bound = min(outcome.bound, outcome.cost)
    return outcome


def _final(problem: Problem, parts: Split, search: Search, gap: float) -> Array | None:
    """The best design's dispatch, free of waste and whole where it must be."""
    design, relaxed = search.best.x, dict(zip(search.blocks, search.best.dispatch, strict=True))

    def dispatch(block: Block) -> Array | None:
        own = block.part.problem
        y = block.tidy_dispatch(design) if own.tie_break.any() else None
        y = relaxed[block] if y is None else y
        if np.abs(y - np.round(y))[own.integer].max(initial=0) < 1e-9:
            return y
        try:
            return solve_directly(block.at(design), gap / 10, Control(60, 1)).x
        except Infeasible:
            return None

    x = np.zeros(len(parts.whole.cost))
    x[parts.shared] = design
    for part, y in zip(parts.parts, search.map(dispatch), strict=True):
        if y is None:
            return None
        x[part.columns] = y[: len(part.columns)]
    return _trimmed(problem, x[: len(problem.cost)])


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
