"""On/off decisions in a block of many days, one day after the other.

Each day is decided in a small LP of itself and the next day, whose decisions stay fractions. The
rest of the block is held as it is. That is the relax-and-fix heuristic.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._types import Array
from .checked import small_price
from .lp import Status, new_highs, run, set_bounds
from .problem import SHARED, Problem

_BY_COLUMN = ("tie_break", "lower", "upper", "integer", "day")
_WHOLE = 1e-7


def day_by_day(block: Problem, day: Array, relaxed: Array) -> Array:
    """Whole values for the integers, near the ``relaxed`` solution; NaN for all other columns.

    A day that finds none is left open, and so is the day before it, which may be the cause.
    """
    y, held = relaxed.copy(), np.full(len(relaxed), np.nan)
    by_column, undated = block.matrix.tocsc(), (day == SHARED) & ~block.integer
    block = replace(block, cost=block.cost / small_price(block.cost))
    for today in np.unique(day[day != SHARED]):
        columns = np.flatnonzero((day == today) | (day == today + 1) | undated)
        decided = block.integer[columns] & (day[columns] == today)
        if (found := _dive(_window(block, by_column, columns, y), decided)) is None:
            held[day == today - 1] = np.nan
        else:
            y[columns], held[columns[decided]] = found, found[decided].round()
    return held


def _window(p: Problem, by_column: sparse.csc_array, columns: Array, y: Array) -> Problem:
    """The problem in some columns, with the others at ``y``."""
    own = by_column[:, columns]
    rows = np.unique(own.indices)
    own = own.tocsr()[rows]
    rest = p.matrix[rows] @ y - own @ y[columns]
    return replace(
        p,
        cost=p.cost[columns],
        matrix=own,
        row_lower=p.row_lower[rows] - rest,
        row_upper=p.row_upper[rows] - rest,
        **{name: getattr(p, name)[columns] for name in _BY_COLUMN},
    )


def _dive(p: Problem, decided: Array) -> Array | None:
    """Round the earliest fraction whichever way is cheaper, until none is left."""
    highs = new_highs(p.opened(), presolve="off")

    def solved(columns: Array, values: Array) -> list[tuple[float, Array]]:
        if ((values < p.lower[columns] - _WHOLE) | (values > p.upper[columns] + _WHOLE)).any():
            return []
        set_bounds(highs, columns, values, values)
        if run(highs) != Status.kOptimal:
            return []
        return [(highs.getObjectiveValue(), np.array(highs.getSolution().col_value))]

    ways = solved(np.zeros(0, int), np.zeros(0))
    while ways:
        y = min(ways, key=lambda way: way[0])[1]
        if not len(first := np.flatnonzero(decided & (np.abs(y - y.round()) > _WHOLE))[:1]):
            return y
        ways = solved(first, np.floor(y[first])) + solved(first, np.ceil(y[first]))
        if ways:
            chosen = min(ways, key=lambda way: way[0])[1][first].round()
            set_bounds(highs, first, chosen, chosen)
    return None
