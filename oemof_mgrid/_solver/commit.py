"""A design whose days obey their on/off decisions, which the search has relaxed.

The relaxation's bound stays valid. Its best design is only where the looking starts.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .._types import Array
from .benders import Benders
from .block import Block
from .control import Outcome, Overdue, relative_gap
from .finish import finish
from .problem import Infeasible, Problem, Unsuitable
from .search import Search
from .split import Split
from .switch import switch

_KINDS = 4  # mixes of units to try
_ROUNDS = 3  # of switching and sizing, for each
_ITERATIONS = 12


def commit(
    problem: Problem, parts: Split, search: Search, gap: float, hint: Array | None
) -> Outcome:
    """The cheapest whole solution found. The search goes on where that helps to prove ``gap``."""
    benders, control, known = search.benders, search.control, {}
    if hint is not None:
        hint = parts.completed(hint)
        known = {block: block.part.own(hint) for block in benders.blocks}
    control.say("Deciding which units run in each step.")
    best = _whole(problem, parts, search, gap, known)
    tried = benders.best

    def done() -> bool:
        proven = relative_gap(best.cost, search.bound) <= gap
        hasty = not control.patient or benders.blocks[0].frugal  # each try would take minutes
        return proven or hasty or bool(control.stopped)

    with suppress(Overdue):
        if not done():  # whole numbers add to the cost: leave room for that in the gap
            room = gap - relative_gap(best.cost, tried.cost)
            search.run(max(0.9 * room, gap / 10), iterations=300, nodes=2000)
        other = search
        for _ in range(_KINDS):
            if done():
                break
            if other.benders.same_units(other.benders.best.x, tried.x):
                if (next_best := _with_other_units(other, gap, best.cost)) is None:
                    break
                other = next_best
            tried = other.benders.best
            best = min(best, _whole(problem, parts, other, gap, {}), key=lambda o: o.cost)
    return best


def _with_other_units(search: Search, gap: float, to_beat: float) -> Search | None:
    """A search among the designs with fewer units of the kinds that the best one has."""
    benders, p = search.benders, search.problem
    bought = search.units & (p.cost > 0)
    kinds = bought & np.isin(p.cost, p.cost[bought & (benders.best.x > p.lower + 0.5)])
    if not kinds.any():
        return None
    row, most = sparse.csr_array(kinds[None] * 1.0), kinds @ benders.best.x - 1
    fewer = benders.resumed(p.with_rows(row, np.array([-np.inf]), np.array([most])), benders.each)
    other = Search(fewer, search.fleet, search.control.unreported(), warm=False)
    with suppress(Infeasible, Unsuitable):
        for _ in range(30):
            other.run(gap / 4, iterations=5, nodes=100)
            if other.bound >= to_beat or relative_gap(fewer.best.cost, other.bound) <= gap / 4:
                break
    return other if fewer.best.cost < to_beat else None


def _whole(
    problem: Problem, parts: Split, search: Search, gap: float, known: dict[Block, Array]
) -> Outcome:
    """Switch the best design's units, and fit its sizes and peaks to that, in turn."""
    benders, control, best = search.benders, search.control, Outcome()
    x, relaxed = benders.best.x, benders.best.cost
    enough = gap / 4 * abs(relaxed) / len(benders.blocks)
    same_units = replace(parts, master=benders.problem.fixed(search.units, x))
    for _ in range(_ROUNDS):
        try:
            decide = partial(switch, x=x, enough=enough, known=known, control=control)
            dispatches = benders.map(decide)
        except Overdue:
            break
        if any(y is None for y in dispatches):
            break
        before, known = best.cost, dict(zip(benders.blocks, dispatches, strict=True))
        with _held(known), suppress(Infeasible, Overdue):
            held = Benders(same_units, benders.blocks, benders.each, x)
            before = min(before, held.best.cost)
            proven = relative_gap(held.best.cost, search.bound) <= gap / 2
            if not proven and len(x):
                fit = Search(held, search.fleet, control.unreported(), warm=True)
                with suppress(Overdue):  # the best design so far is a whole one
                    fit.run(gap / 20, iterations=_ITERATIONS, nodes=_ITERATIONS)
            if held.best.cost < best.cost:
                best, x = finish(problem, parts, held), held.best.x
        proven = relative_gap(best.cost, search.bound) <= gap
        if proven or control.stopped or relative_gap(before, best.cost) <= gap / 10:
            break
    return best


@contextmanager
def _held(dispatches: dict[Block, Array]) -> Iterator[None]:
    """Hold the on/off decisions. The cuts found meanwhile are not valid afterwards."""
    valid = {block: list(block.cuts) for block in dispatches}
    for block, y in dispatches.items():
        block.hold(np.where(block.part.problem.integer, y, np.nan))
    try:
        yield
    finally:
        for block, cuts in valid.items():
            block.hold(None)
            block.cuts = cuts
