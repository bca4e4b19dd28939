"""The peaks that a controller holds: what raises them, and where it learns to aim."""

import numpy as np

from ..._solver.presolve import day_range, reduce_rows
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array
from .stated import Stated

_WEEKS = 4  # that a controller looks back: whole ones, so that working days meet working days


def relief(problem: Problem) -> Array:
    """For each column of no step, the kW by which one more of it eases the rows of a step.

    It is below 0 for one that is better lowered, such as a capacity that has been promised.
    """
    matrix = problem.matrix
    row = row_of_entries(matrix)
    shared = problem.day[matrix.indices] == SHARED
    flows = ~shared & ~problem.integer[matrix.indices]
    scale = reduce_rows(np.maximum, matrix, np.abs(matrix.data) * flows, 0)[row]
    side = np.isfinite(problem.row_lower) * 1.0 - np.isfinite(problem.row_upper)
    used = shared & (scale > 0)
    eases = (matrix.data * side[row])[used] / scale[used]
    column = matrix.indices[used]
    size = np.zeros(len(problem.cost))
    np.maximum.at(size, column, np.abs(eases))
    rises = np.bincount(column, np.sign(eases), len(size)) >= 0
    is_free = (problem.lower < problem.upper) & ~problem.integer
    return np.asarray(np.where(rises, size, -size) * is_free)


def learnt(stated: Stated, problem: Problem, unshaved: Array) -> Array:
    """The design's columns, with each peak at what a site could aim for when its period begins.

    The design's own peak would tell it the worst day that is still to come. So it aims for the
    design's peak of the four weeks before, less what ``unshaved``, the purchase without the stores,
    has fallen by the last of them. Without such a past, the first four weeks stand in for it.
    """
    week = round(7 * 24 / stated.program.calendar.hours[0])
    past = _WEEKS * week
    aims = np.r_[stated.planned, np.zeros(len(problem.cost) - len(stated.planned))]
    earlier = aims.copy()
    for variable in stated.program.variables.values():
        if variable.timed and variable.day is None:
            earlier[variable.columns] = np.roll(aims[variable.columns], past)

    kw = relief(problem)
    peaks = np.flatnonzero(kw > 0)
    has_one = np.diff(problem.matrix[:, peaks].indptr) == 1
    rows = problem.with_only(has_one & np.isinf(problem.row_lower))
    factors = rows.matrix[:, peaks]
    steps = day_range(rows.matrix, rows.day)[1]
    rise = (rows.row_upper - rows.matrix @ earlier) / factors.data
    for peak in np.unique(factors.indices):
        own = factors.indices == peak
        begins = steps[own].min()
        first = own & (steps < begins + past)
        if begins < past:
            reference = steps[own]
            recent = steps[first]
        else:
            aims[peaks[peak]] += rise[first].max()
            reference = steps[first] - past
            recent = reference[reference > reference.max() - week]
        fall = unshaved[reference].max() - unshaved[recent].max()
        aims[peaks[peak]] = max(aims[peaks[peak]] - fall / kw[peaks[peak]], 0)
    return aims
