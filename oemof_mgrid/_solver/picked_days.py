"""A long problem on a few of its days, each with a weight: a start, and no bound.

A day's least cost is convex in its loads and yields, so averaged days always cost too little. Real
days have no such bias. The hard ones stand for themselves, and a few others in each month are
weighted to add up to the rest of it. A store ends each picked day where it began.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from scipy import sparse

from .._types import Array
from .presolve import Reduction, day_range, is_chain
from .problem import SHARED, Problem, in_columns, ranks, row_of_entries, series_of

_ORDINARY = 2  # days a month
_MOST_PEAK_DAYS = 24  # in a year
_SPIKY = 2.5  # peak over mean
_YIELDS = 0.3  # what a yield or a price counts in the choice of days, beside all loads


@dataclass
class PickedDays(Reduction):
    """Its way back runs each day like the picked one nearest to it, which need not be feasible."""

    count: Array = field(kw_only=True)
    """For each of the long problem's columns, how many days its own stands for; mostly 0."""


def picked_days(p: Problem) -> PickedDays:
    """For a problem as it was stated, in which like days have their columns in like order."""
    assert p.month_of_day is not None
    twins = _Twins(p.day, len(p.month_of_day))
    first, last = day_range(p.matrix, p.day)
    spanning = np.flatnonzero(first != last)
    chained = is_chain(p.matrix[spanning], p.day)
    chains = spanning[chained]
    sums = spanning[~chained]

    loads = _loads(p, twins)
    features = np.vstack([_scaled(loads.sum(axis=2)), *_conditions(p, twins, sums)]).T
    kind = np.unique(np.c_[p.month_of_day, twins.layout], axis=0, return_inverse=True)[1].ravel()
    weight, nearest = _weights(kind, _peak_days(loads), features)
    kept = np.flatnonzero((p.day == SHARED) | (weight[p.day] > 0))
    column_weight = np.where(p.day == SHARED, 1, weight[p.day])

    own = np.flatnonzero((first == last) & ((last == SHARED) | (weight[last] > 0)))
    wraps = last[chains] - first[chains] > len(weight) / 2 / (1 + p.month_of_day.max() // 12)
    owner = np.where(wraps, first[chains], last[chains])
    chains = chains[weight[owner] > 0]
    closed, whole = _closed(p.matrix[chains], owner[weight[owner] > 0], twins)
    rows = np.r_[own, chains[whole], sums]
    weighted = p.matrix[sums] @ sparse.diags_array(column_weight)
    matrix = sparse.vstack([p.matrix[own], closed[whole], weighted], format="csr")

    number = np.cumsum(weight > 0) - 1
    small = replace(
        p.part(rows[:0], kept),
        cost=(p.cost * column_weight)[kept],
        tie_break=(p.tie_break * column_weight)[kept],
        offset=p.offset,
        day=np.where(p.day == SHARED, SHARED, number[p.day])[kept],
        matrix=matrix[:, kept],
        row_lower=p.row_lower[rows],
        row_upper=p.row_upper[rows],
        month_of_day=p.month_of_day[weight > 0],
    )
    for lazy in p.lazy:
        if len(elements := np.flatnonzero(weight[lazy.day] > 0)):
            taken = lazy.take(elements)
            terms = in_columns(taken.terms, kept)
            small.lazy.append(replace(taken, terms=terms, day=number[taken.day]))

    every = np.arange(len(p.cost))
    like = np.searchsorted(kept, twins.on(every, nearest[p.day])).astype(np.int32)
    starts = np.arange(len(like) + 1, dtype=np.int32)
    spread = sparse.csr_array((np.ones(len(like)), like, starts), (len(like), len(kept)))
    return PickedDays(small, spread, np.zeros(len(like)), kept, count=column_weight)


class _Twins:
    """Finds the column that does on another day what a column does on its own.

    That is the one of the same series, as far from the day's end. Days with the same ``layout``
    have a twin for each other's every column.
    """

    def __init__(self, day: Array, days: int) -> None:
        self.day = day
        self.days = days
        self.series = series_of(day)
        dated = np.flatnonzero(day != SHARED)
        run = self.series[dated] * days + day[dated]
        count = np.bincount(run, minlength=(self.series.max() + 1) * days)
        self.count = count.reshape(-1, days)
        self.layout = np.unique(self.count.T, axis=0, return_inverse=True)[1].ravel()
        self.from_end = np.zeros(len(day), int)
        self.from_end[dated] = count[run] - 1 - ranks(run)
        self._dated = dated
        self._last = (np.cumsum(count) - 1).reshape(-1, days)

    def on(self, columns: Array, days: Array) -> Array:
        """Each column's twin on a day; itself if it has no day, and -1 if there is no twin."""
        series = self.series[columns]
        there = self.from_end[columns] < self.count[series, days]
        twin = self._dated[(self._last[series, days] - self.from_end[columns]).clip(0)]
        return np.where(series == SHARED, columns, np.where(there, twin, -1))


def _closed(chains: sparse.csr_array, day: Array, twins: _Twins) -> tuple[sparse.csr_array, Array]:
    """Rows that reach into other days, turned back to their own; and where that was possible."""
    row = row_of_entries(chains)
    column = twins.on(chains.indices, day[row])
    whole = np.bincount(row[column < 0], minlength=len(day)) == 0
    closed = sparse.csr_array((chains.data, (row, column.clip(0))), chains.shape)
    closed.eliminate_zeros()
    return closed, whole


def _loads(p: Problem, twins: _Twins) -> Array:
    """The series of flows that are fixed and vary, by series, day and step from the day's end."""
    dated = p.day != SHARED
    highest = np.where(np.isfinite(p.upper), p.upper, 0)
    fixed = np.where(dated & (p.lower == p.upper), np.abs(highest), 0)
    columns = np.flatnonzero(fixed)
    series, place = np.unique(twins.series[columns], return_inverse=True)
    loads = np.zeros((len(series) + 1, twins.days, twins.count.max()))
    loads[place, p.day[columns], twins.from_end[columns]] = fixed[columns]
    return loads


def _conditions(p: Problem, twins: _Twins, sums: Array) -> list[Array]:
    """What else tells days apart: each size's yield, each flow's price and limit, and the sums."""
    dated = np.flatnonzero(p.day != SHARED)
    days = twins.days

    def by_series(values: Array) -> Array:
        finite = np.where(np.isfinite(values[dated]), values[dated], 0)
        place = twins.series[dated] * days + p.day[dated]
        return np.bincount(place, finite, twins.count.size).reshape(-1, days)

    day_of_row = day_range(p.matrix, p.day)[1]
    sized = abs(p.matrix[:, p.day == SHARED][day_of_row != SHARED]).tocoo()
    places = sized.col, day_of_row[day_of_row != SHARED][sized.row]
    yields = sparse.coo_array((sized.data, places), (sized.shape[1], days)).toarray()
    terms = abs(p.matrix[sums]).tocoo()
    in_days = p.day[terms.col] != SHARED
    places = terms.row[in_days], p.day[terms.col[in_days]]
    shares = sparse.coo_array((terms.data[in_days], places), (len(sums), days)).toarray()
    limits = by_series(np.where(p.lower < p.upper, p.upper, 0))

    # A row of a peak or a sum that is for some days only tells those from the others.
    found = []
    for values in yields, by_series(p.cost), limits, shares:
        varying = values[np.ptp(values, axis=1) > 1e-9 * np.abs(values).max(axis=1, initial=0)]
        varying = varying / np.abs(varying).max(axis=1, keepdims=True)
        found.append(_YIELDS * _scaled(np.unique(varying.round(9), axis=0)))
    return found


def _scaled(rows: Array) -> Array:
    return rows / max(np.abs(rows).sum(axis=0).mean(), 1e-12)


def _peak_days(loads: Array) -> Array:
    """The days of the highest loads, in all and one by one: they set the sizes.

    The tip of a spiky load may be cheaper to shed than to serve; then the next days set them.
    """
    series = [loads.sum(axis=0), *sorted(loads, key=lambda kw: -kw.max())]
    picked = np.zeros(loads.shape[1], bool)
    most = _MOST_PEAK_DAYS * max(round(len(picked) / 365), 1)
    for rank in range(3):
        for kw in series:
            peaks = kw.max(axis=1)
            day = np.argsort(-peaks, kind="stable")[rank]
            wanted = rank == 0 or kw.max() > _SPIKY * kw.mean()
            if wanted and (peaks[picked] >= peaks[day]).sum() <= rank and picked.sum() < most:
                picked[day] = True
    return picked


def _weights(kind: Array, hard: Array, features: Array) -> tuple[Array, Array]:
    """Each day's weight, and the picked day of its kind that is nearest to it."""
    weight = hard.astype(float)
    nearest = np.arange(len(kind))
    missed = np.zeros(features.shape[1])
    for number in np.unique(kind):
        rest = np.flatnonzero((kind == number) & ~hard)
        if len(rest):
            weight[rest] = _few_days(features[rest], features[rest].sum(axis=0) + missed / 2)
            missed += (1 - weight[rest]) @ features[rest]
            picked = np.flatnonzero((kind == number) & (weight > 0))
            distance = ((features[rest, None] - features[picked]) ** 2).sum(axis=2)
            nearest[rest] = picked[distance.argmin(axis=1)]
    return weight, nearest


def _few_days(features: Array, target: Array) -> Array:
    """Weights of at least 1 for a few days, which add up to all and come closest to ``target``."""
    days = len(features)
    count = _ORDINARY * max(round(days / 31), 1)
    if days <= count:
        return np.ones(days)
    if count > _ORDINARY:  # time without dates has no months
        parts = np.array_split(features, count // _ORDINARY)
        return np.concatenate([_few_days(part, part.sum(axis=0)) for part in parts])
    picks = np.array(list(combinations(range(days), count)))
    gram = (features @ features.T + 1e-6 * np.eye(days))[picks[:, :, None], picks[:, None, :]]
    pull = (features @ target)[picks]
    system = np.ones((len(picks), count + 1, count + 1))
    system[:, :-1, :-1] = gram
    system[:, -1, -1] = 0
    best = np.linalg.solve(system, np.c_[pull, np.full(len(picks), days)][..., None])[:, :-1, 0]
    spare = (best - 1).clip(1e-9)
    best = 1 + spare * (days - count) / spare.sum(axis=1, keepdims=True)
    error = np.einsum("pi,pij,pj->p", best, gram, best) - 2 * (best * pull).sum(axis=1)
    weight = np.zeros(days)
    weight[picks[error.argmin()]] = best[error.argmin()]
    return weight
