"""From the best point of a search to a solution of the whole problem."""

from contextlib import suppress

import numpy as np

from .._errors import NoSolutionError
from .._types import Array
from .benders import Benders
from .block import Block
from .control import Control, Outcome, Overdue
from .direct import solve_directly
from .presolve import presolve
from .problem import SHARED, Infeasible, Problem, Unsuitable
from .split import Split


def finish(problem: Problem, parts: Split, benders: Benders) -> Outcome:
    """The best design with its dispatch, free of waste."""
    design = benders.best.x
    found = dict(zip(benders.blocks, benders.best.dispatch, strict=True))

    def dispatch(block: Block) -> Array:
        y = block.tidy_dispatch(design) if block.part.problem.tie_break.any() else None
        return found[block] if y is None else y

    dispatches = benders.best.dispatch
    with suppress(Overdue):  # the audit will tell whether they waste energy
        dispatches = benders.map(dispatch)
    x = _trimmed(problem, parts.joined(design, dispatches))
    return Outcome(x, problem.value(x), rent=rent_of(problem, benders))


def rent_of(problem: Problem, benders: Benders) -> Array:
    """Each day's, see Outcome, in the last solve of its block that had a solution."""
    rent = np.zeros(problem.day.max(initial=SHARED) + 1)
    for block in (block for block in benders.blocks if block.lp.solution is not None):
        day = block.part.days
        dated = day != SHARED
        rent += np.bincount(day[dated], block.rent(day, ~dated)[dated], len(rent))
    return rent


def _trimmed(problem: Problem, x: Array) -> Array:
    """Cut sizes and peaks down to what the dispatch uses, so that the cost is that of the flows."""
    shared = problem.day == SHARED
    for lazy in problem.lazy:
        shared[lazy.compact().terms.indices] &= lazy.implied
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
    except (Infeasible, NoSolutionError, Unsuitable):
        return x
    if best.x is not None and best.cost < sizes.value(x[shared]):
        x = x.copy()
        x[shared] = reduction.restore(best.x)
    return x
