"""Bounds that keep a controller, which sees one step, from running into a deadline."""

import numpy as np
from scipy import sparse

from ..._solver.presolve import day_range
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array

_TRACE = 1e-7


def tightened(problem: Problem, lower: Array, upper: Array, rounds: int) -> tuple[Array, Array]:
    """Bounds from which the later ones can still be met. ``problem.day`` has each column's step.

    Vans that must be full at six have to begin in time, and a unit with a least running time must
    not start just before its service. Only rows that link steps count, so no load or yield of a
    later step has a say. Each of the ``rounds`` reaches at least one step further back.
    """
    first, last = day_range(problem.matrix, problem.day)
    links = problem.with_only(first < last)
    matrix = sparse.csr_array(sparse.vstack([links.matrix, -links.matrix]))
    most = np.r_[links.row_upper, -links.row_lower]
    step = np.tile(last[first < last], 2)
    touches = sparse.csr_array(abs(matrix).T)
    lower = lower.copy()
    upper = upper.copy()
    rows = np.arange(len(most))
    for _ in range(rounds):
        rows = rows[np.isfinite(most[rows])]
        part = matrix[rows]
        row = row_of_entries(part)
        column = part.indices
        limit = (most[rows][row] - _least_of_others(part, lower, upper)) / part.data
        earlier = (problem.day[column] < step[rows][row]) & (problem.day[column] != SHARED)
        caps = earlier & (part.data > 0) & (limit < upper[column] - _TRACE)
        floors = earlier & (part.data < 0) & (limit > lower[column] + _TRACE)
        np.minimum.at(upper, column[caps], np.maximum(limit, lower[column])[caps])
        np.maximum.at(lower, column[floors], np.minimum(limit, upper[column])[floors])
        rows = np.unique(touches[np.unique(column[caps | floors])].indices)
        if not len(rows):
            break
    whole = problem.integer
    return (
        np.where(whole, np.ceil(lower - _TRACE), lower),
        np.where(whole, np.floor(upper + _TRACE), upper),
    )


def _least_of_others(matrix: sparse.csr_array, lower: Array, upper: Array) -> Array:
    """For each entry, the least that the other entries of its row can add up to."""
    row = row_of_entries(matrix)
    least = matrix.data * np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    endless = np.isinf(least)
    least[endless] = 0
    others = np.bincount(row, least)[row] - least
    return np.where(np.bincount(row, endless)[row] > endless, -np.inf, others)
