"""On/off decisions inside one block, for a given design.

HiGHS's MIP search takes seconds for a day with losses. Steps are nearly independent of each
other, so fixing one decision after the other in the warm LP comes close in a fraction of that.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._errors import NoSolutionError
from .._types import Array
from .benders import WHOLE
from .block import Block
from .control import Control
from .direct import solve_directly
from .problem import SHARED, Infeasible, Problem, row_of_entries
from .windows import day_by_day

_BATCHES = 64  # where more decisions are open, neighbours are taken together
_FEW_INTEGERS = 100
_WINDOW_DAYS = 2
_MIP_SECONDS = 60


def switch(
    block: Block, x: Array, enough: float, known: dict[Block, Array], control: Control
) -> Array | None:
    """A dispatch at ``x`` with whole numbers; None if none is found.

    A saving below ``enough`` is not worth looking for, nor worth a change to the decisions of a
    ``known`` dispatch: the flow may have been linearised about that.
    """
    own, before = block.part.problem, None
    if block in known:
        block.hold(np.where(own.integer, known[block], np.nan))
        before = block.operate(x)
        block.hold(None)
    if (relaxed := block.operate(x)) is None:
        return None
    if before is not None and own.cost @ (before - relaxed) <= enough:
        return before
    found = _searched(block, x, relaxed, enough, control)
    if before is not None and (found is None or own.cost @ (before - found) <= enough):
        return before
    return found


def _searched(
    block: Block, x: Array, relaxed: Array, enough: float, control: Control
) -> Array | None:
    own, found = block.part.problem, _in_windows(block, x, relaxed)
    if found is None:
        block.at(x)  # frees the bounds again
        found = _dive(block, x, relaxed, np.full(len(relaxed), np.nan))
    block.hold(None)
    stated = block.at(x)
    few = (own.integer & (stated.lower < stated.upper)).sum() <= _FEW_INTEGERS
    curved = any(not lazy.implied for lazy in own.lazy)
    if found is not None and (curved or not few or own.cost @ (found - relaxed) <= enough):
        return found
    whole = own.integer & (np.abs(relaxed - np.round(relaxed)) < WHOLE)
    stated.offset = 1e3 * enough - stated.cost @ relaxed  # makes the MIP's gap an absolute one
    for attempt in [stated.fixed(whole, relaxed), stated][int(few) :]:
        with suppress(Infeasible, NoSolutionError):
            brief = replace(control.finishing(_MIP_SECONDS), threads=1)
            if (best := solve_directly(attempt, 1e-3, brief).x) is not None:
                return best
    return found


def _in_windows(block: Block, x: Array, relaxed: Array) -> Array | None:
    """For a block of many days. The windows know only the lazy rows that were found so far."""
    day = block.part.days
    if len(np.unique(day[day != SHARED])) <= _WINDOW_DAYS:
        return None
    block.hold(held := day_by_day(block.at(x), day, relaxed))
    found = block.operate(x)
    found = None if found is None else _dive(block, x, found, held)
    block.hold(None)
    return found


def _dive(block: Block, x: Array, y: Array, held: Array) -> Array | None:
    own, size = block.part.problem, 0
    lower, upper = block.lower, block.upper

    def trial(columns: Array, values: Array) -> tuple[float, Array, Array] | None:
        pattern = held.copy()
        pattern[columns] = values
        block.hold(pattern)
        found = block.operate(x)
        return None if found is None else (float(own.cost @ found), pattern, found)

    while True:
        rounded = _rounded_for_free(own, y, lower, upper)
        if not len(undecided := np.flatnonzero(np.isnan(rounded) & np.isnan(held))):
            if last := trial(np.flatnonzero(own.integer), rounded[own.integer]):
                return last[2]
            # Roundings that are free one by one may clash.
            undecided = np.flatnonzero((np.abs(rounded - y) > WHOLE) & np.isnan(held))
            if not len(undecided):
                return None
        size = size or -(-len(undecided) // _BATCHES)
        for batch in undecided[:size], undecided[:1]:
            ways = dict.fromkeys(tuple(how(y[batch])) for how in (np.ceil, np.round, np.floor))
            if tried := [t for way in ways if (t := trial(batch, np.array(way)))]:
                _, held, y = min(tried, key=lambda t: t[0])
                break
        else:
            return None


def _rounded_for_free(p: Problem, y: Array, lower: Array, upper: Array) -> Array:
    """``y`` with each integer made whole where that alone costs and breaks nothing; else NaN."""
    near = np.round(y)
    fractional = p.integer & (np.abs(y - near) > 1e-7)
    result = np.where(fractional, np.nan, np.where(p.integer, near, y))
    entries = np.flatnonzero(fractional[p.matrix.indices])
    row, column = row_of_entries(p.matrix)[entries], p.matrix.indices[entries]
    activity = (p.matrix @ y)[row]
    for value in np.ceil(y), np.floor(y):
        moved = activity + p.matrix.data[entries] * (value - y)[column]
        broken = (moved > p.row_upper[row] + 1e-7) | (moved < p.row_lower[row] - 1e-7)
        free = fractional & (p.cost * (value - y) <= 0) & (lower <= value) & (value <= upper)
        free[column[broken]] = False
        result[free] = value[free]
    return result
