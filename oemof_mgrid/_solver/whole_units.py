"""From a design whose units may run in fractions to one whose units are on or off.

The relaxation's bound stays valid. Its best design is only where the looking starts.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._types import Array
from .balances import Rows, rounding_rows
from .benders import Point
from .control import Control, Outcome, Overdue, relative_gap
from .decomposition import Decomposition, without_implied
from .forward import forward_pass
from .lot_sizing import lot_sizing_rows, store_sizes
from .presolve import day_range, without_fixed
from .problem import SHARED, Infeasible, Problem, Unsuitable, row_of_entries
from .search import Node, Search
from .warm_start import WarmStart

_PATIENCE = 8  # of a thorough forward pass
_LEAST_GAIN = 5e-4  # of the cost, for the fitting of sizes to go on
_DISCOUNTS = (0.7, 0.45)  # on the price of stores, in turn, until a design has larger ones
_MIXES = 2  # of other units that are tried
_TRIAL_ITERATIONS = 12
_TRIAL_NODES = 200
_TRIAL_DAYS = 36
_TRIAL_RUN = 6  # days in a row
_WORTH_TRIALS = 0.01  # the least gap of whole units at which other designs are tried


def with_unit_rows(p: Problem) -> Problem:
    """The problem with the same whole solutions, and lazy rows that fractions of units break."""
    if not p.switches.any():
        return p
    balances = Rows.of(p)
    return replace(p, lazy=[*p.lazy, *rounding_rows(balances), *lot_sizing_rows(balances)])


def whole_solution(relaxation: Decomposition, point: Point, gap: float, thorough: bool) -> Outcome:
    """Switch the units of a relaxed design, and fit its sizes and its dispatch to that.

    The sizes are held at first, and limits on sums are priced. Where that gives no solution, the
    limits hold on every day and the sizes may grow; at last the numbers of units too.
    """
    problem = without_implied(relaxation.problem)
    control = relaxation.search.control
    relaxed = relaxation.parts.joined(point.x, point.dispatch)
    undated = problem.day == SHARED
    attempts = [
        (_priced(problem, relaxation.prices_of_sums(point)), _sizes(problem)),
        (problem, undated & problem.integer),
        (problem, np.zeros(len(undated), bool)),
    ]
    enough = gap / 4 * abs(point.cost)
    for stated, held in attempts:
        with suppress(Infeasible, Unsuitable):
            x = _switched(stated, held, relaxed, enough, _PATIENCE if thorough else 0, control)
            if x is not None and (x := _fitted(problem, x, point.cost, gap, control)) is not None:
                return Outcome(x, problem.value(x))
    return Outcome()


def best_for_whole_units(relaxation: Decomposition, lost: float, gap: float) -> Point:
    """The relaxed design that is likely to cost least once its units are whole.

    The relaxation undervalues stores, which spare starts and part load, and may prefer units that
    are too large. So designs with cheaper stores and with other units are tried on some days.
    ``lost`` is the share that whole units have added to the cost so far.
    """
    benders = relaxation.benders
    master = benders.problem
    best = benders.best
    if lost < max(_WORTH_TRIALS, gap):
        return best
    with suppress(Overdue):
        least = _trial_cost(relaxation, best, lost)
        others = master
        tried = best
        for _ in range(_MIXES):
            others = _with_other_units(others, tried.x, benders.branching.units)
            tried = _best_under(relaxation, others, least, lost)
            if not tried.dispatch:
                break
            if (cost := _trial_cost(relaxation, tried, lost)) < least:
                best = tried
                least = cost
        best = _with_larger_stores(relaxation, best, least, lost)
    return best


def _with_larger_stores(relaxation: Decomposition, point: Point, cost: float, lost: float) -> Point:
    """A design on the way from a point, whose trial has this ``cost``, to one with cheaper stores.

    Along it, the relaxed cost rises about as a square, and what whole units add falls evenly.
    """
    master = relaxation.benders.problem
    stores = np.isin(relaxation.parts.shared, store_sizes(relaxation.problem))
    same_units = master.fixed(relaxation.benders.branching.units, point.x)
    for discount in _DISCOUNTS if stores.any() else ():
        cheaper = replace(same_units, cost=np.where(stores, discount, 1) * master.cost)
        larger = _best_under(relaxation, cheaper, np.inf, lost)
        if larger.dispatch and not np.allclose(larger.x[stores], point.x[stores], rtol=0.02):
            break
    else:
        return point
    larger.cost += (master.cost - cheaper.cost) @ larger.x
    dearer = max(larger.cost - point.cost, 1e-9)
    if np.isinf(tried := _trial_cost(relaxation, larger, lost)):
        return point
    spared = cost + dearer - tried
    way = min(spared / (2 * dearer), 1.0)
    if (larger.x != point.x)[master.integer].any():
        way = float(spared > dearer)
    if not way > 0:
        return point
    pairs = zip(point.dispatch, larger.dispatch, strict=True)
    dispatch = [own + way * (other - own) for own, other in pairs]
    return Point(point.x + way * (larger.x - point.x), point.cost + way * dearer, dispatch)


def _sizes(p: Problem) -> Array:
    """A mask of the undated columns that are integers, or that limit days of several months."""
    assert p.month_of_day is not None
    first, last = day_range(p.matrix, p.day)
    row = row_of_entries(p.matrix)
    entries = (p.day == SHARED)[p.matrix.indices] & ((first == last) & (last != SHARED))[row]
    month = p.month_of_day[last[row[entries]]]
    earliest = np.full(len(p.cost), month.max(initial=0))
    latest = np.zeros(len(p.cost), int)
    np.minimum.at(earliest, p.matrix.indices[entries], month)
    np.maximum.at(latest, p.matrix.indices[entries], month)
    return (p.day == SHARED) & (p.integer | (earliest < latest))


def _priced(p: Problem, duals: Array) -> Problem:
    """The problem with the rows that have a dual value moved into the cost."""
    return replace(p.with_only(duals == 0), cost=p.cost - duals @ p.matrix)


def _switched(
    problem: Problem,
    held: Array,
    relaxed: Array,
    enough: float,
    patience: float,
    control: Control,
    only: Array | None = None,
) -> Array | None:
    """The forward pass with some columns held. At given sizes, the rows on units are tighter."""
    smaller = without_fixed(problem.fixed(held, relaxed))
    tight = with_unit_rows(smaller.problem)
    found = forward_pass(tight, relaxed[smaller.kept], enough, patience, control, only)
    return None if found is None else smaller.restore(found)


def _fitted(
    problem: Problem, x: Array, relaxed_cost: float, gap: float, control: Control
) -> Array | None:
    """The best sizes and dispatch under the on/off decisions of ``x``, if any are found.

    Where those decisions have added little to the ``relaxed_cost``, the sizes suit them already.
    """
    smaller = without_fixed(problem.fixed(problem.switches, x))
    fit = Decomposition(smaller.problem, control.unreported(), x[smaller.kept], WarmStart())
    with suppress(Overdue):
        if fit.is_small or relative_gap(fit.benders.first.cost, relaxed_cost) > _WORTH_TRIALS:
            fit.search.descend(max(gap / 20, _LEAST_GAIN), until_idle=True)
        fit.benders.bound = np.inf  # any design is worth confirming
        fit.benders.confirm()
        least = fit.search.bound if fit.is_small else max(fit.search.bound, relaxed_cost)
        if relative_gap(fit.benders.best.cost, least) > _WORTH_TRIALS:
            fit.search.run(max(gap / 4, _WORTH_TRIALS / 4), _TRIAL_ITERATIONS, _TRIAL_NODES)
    if not fit.benders.best.dispatch:
        fit.close(gap, polish=False)
    return smaller.restore(fit.solution()) if fit.benders.best.dispatch else None


def _trial_cost(relaxation: Decomposition, point: Point, lost: float) -> float:
    """A relaxed design's cost, and what whole units add to it as some of the days show that."""
    problem = without_implied(relaxation.problem)
    relaxed = relaxation.parts.joined(point.x, point.dispatch)
    days = np.arange(problem.day.max() + 1)
    every = max(round(len(days) / _TRIAL_DAYS), 1)
    only = days[days // _TRIAL_RUN % every == every // 2]
    stated = _priced(problem, relaxation.prices_of_sums(point))
    enough = lost / 12 * abs(point.cost)
    control = relaxation.search.control
    try:
        x = _switched(stated, _sizes(problem), relaxed, enough, _PATIENCE, control, only)
    except (Infeasible, Unsuitable):
        x = None
    return np.inf if x is None else point.cost + stated.cost @ (x - relaxed) * len(days) / len(only)


def _with_other_units(master: Problem, x: Array, units: Array) -> Problem:
    """The master for the designs with fewer units of the kinds that ``x`` has."""
    bought = units & (master.cost > 0)
    kinds = bought & np.isin(master.cost, master.cost[bought & (x > master.lower + 0.5)])
    return master.with_row(1.0 * kinds, -np.inf, float(kinds @ x) - 1)


def _best_under(relaxation: Decomposition, master: Problem, cutoff: float, lost: float) -> Point:
    """The best relaxed design of another master, on the same cuts; if it costs below ``cutoff``."""
    benders = relaxation.benders.resumed(master, relaxation.benders.each)
    benders.best = Point(relaxation.benders.best.x, cutoff)
    search = Search(benders, relaxation.search.control.unreported())
    search.start_from([Node(-np.inf, master.lower, master.upper, relaxation.benders.best)])
    with suppress(Infeasible, Unsuitable):
        search.run(lost / 20, _TRIAL_ITERATIONS, _TRIAL_NODES)
    return benders.best
