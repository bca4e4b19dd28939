"""Design days picked from the real year, by what a replay of that year has shown.

A day's least cost is convex in its loads and yields, so averaged days always cost too little,
and it takes over a hundred of them to come close. Real days have no such bias. The hard ones
stand for themselves; a few others in each month are weighted to add up to the rest of it.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._calendar import Calendar
from .._components.grid import GridConnection
from .._model.dispatch import Dispatch
from .._model.graph import Graph
from .._tariff.periods import Periods
from .._types import Array
from .goal import Goal
from .steps import profiles

_ORDINARY = 3  # days a month
_HARD = 2  # new days a month, at most
_MOST_PEAK_DAYS = 24
_SHEDDING = 8  # further new days, at most
_SPIKY = 2.5  # peak over mean


@dataclass(frozen=True)
class DaySample:
    """``weight`` has each real day's weight, mostly 0. The ``hard`` days have weight 1."""

    year: Calendar
    weight: Array
    hard: Array

    @property
    def days(self) -> Array:
        return np.flatnonzero(self.weight)

    @property
    def steps(self) -> Array:
        """The real step behind each step of the sample."""
        return np.flatnonzero(self.weight[self.year.day])

    def calendar(self) -> Calendar:
        year, days = self.year, self.days
        kind = _by_day(year, year.day_type)[days, 0]
        return Calendar.weighted_days(
            self.weight[days],
            months=_by_day(year, year.month)[days, 0],
            day_types=np.where(self.hard[days] & (kind == "weekday"), "peak", kind),
            steps_per_day=len(year) // len(self.weight),
            series=year.series.iloc[self.steps],
        )

    def dates(self) -> list[str]:
        """The date of each design day."""
        starts = _by_day(self.year, np.arange(len(self.year)))[self.days, 0]
        return list(self.year.timeindex[starts].strftime("%Y-%m-%d"))


def whole_year(year: Calendar) -> DaySample:
    """Every day stands for itself."""
    return DaySample(year, weight := np.ones(year.day[-1] + 1), weight > 0)


def first_sample(graph: Graph) -> DaySample:
    """The days of the highest loads, and some that add up to the rest in loads and yields."""
    hard = _peak_days(graph)
    return _weighted(graph.calendar, hard, np.vstack(_inputs(graph)).T, _ORDINARY - 1)


def sample_of(real: Dispatch, goal: Goal, earlier: DaySample) -> DaySample:
    """The days that stand for a replayed year. Days once found hard stay in."""
    year, rent = real.calendar, real.rent
    assert rent is not None
    month = _by_day(year, year.month)[:, 0]
    shed, running = (_by_day(year, rate * year.hours).sum(axis=1) for rate in _rates(real, goal))
    pressure, hard = shed + rent, earlier.hard.copy()
    floor = 2e-4 * (np.abs(running).sum() + pressure.sum())
    for number in np.unique(month):
        open_days = np.where((month == number) & ~hard, pressure, 0)
        for day in np.argsort(-open_days, kind="stable")[:_HARD]:
            hard[day] |= open_days[day] > floor
    # Few days shed much, and only those among the design days are weighed against building.
    open_days, firm = np.where(hard, 0, shed), _by_day(year, real.firm_unserved).max(axis=1)
    for day in np.argsort(-open_days, kind="stable")[:_SHEDDING]:
        hard[day] |= open_days[day] > floor / 4 or firm[day] > 1e-6
    plant = (node for node in real.program.nodes if real.graph.assets[node])
    outputs = [real.flow(node, bus) for node in plant for bus in list(node.outputs)[:1]]
    trade = [kw for grid in real.nodes(GridConnection) for kw in grid._trade(real)]
    features = [
        *_inputs(real.graph),
        _scaled(_daily(year, [*outputs, *trade])),
        _scaled(_daily(year, [real.emission_rate])),
        2 * _scaled(np.array([running + shed, rent])),
    ]
    return _weighted(year, hard, np.vstack(features).T, _ORDINARY)


def _weighted(year: Calendar, hard: Array, features: Array, count: int) -> DaySample:
    """With so many ordinary days a month, whose weighted features add up to the others'."""
    month = _by_day(year, year.month)[:, 0]
    weight, missed = hard.astype(float), np.zeros(features.shape[1])
    for number in np.unique(month):
        if len(rest := np.flatnonzero((month == number) & ~hard)):
            target = features[rest].sum(axis=0) + missed / 2
            weight[rest] = _few_days(features[rest], target, count)
            missed += (1 - weight[rest]) @ features[rest]
    return DaySample(year, weight, hard)


def _by_day(calendar: Calendar, by_step: Array) -> Array:
    return by_step.reshape(calendar.day[-1] + 1, -1)


def _daily(year: Calendar, series: list[Array]) -> Array:
    means = [_by_day(year, values).mean(axis=1) for values in series]
    return np.array(means).reshape(-1, year.day[-1] + 1)


def _scaled(rows: Array) -> Array:
    return rows / max(np.abs(rows).sum(axis=0).mean(), 1e-12)


def _inputs(graph: Graph) -> list[Array]:
    """Each day's loads, yields, prices and type, scaled by how much they matter."""
    year, loads = graph.calendar, [load.kw for load in graph.loads]
    series = [graph.arcs[ends].maximum for ends in profiles(graph)]
    series += [column.to_numpy(float) for _, column in year.series.select_dtypes("number").items()]
    known = {kw.tobytes() for kw in loads}
    others = {key: values for values in series if (key := values.tobytes()) not in known}
    return [
        _scaled(_daily(year, loads)),
        *(0.3 * _scaled(_daily(year, [values])) for values in others.values()),
        0.1 * _daily(year, [year.day_type == "weekend"]),
        *(4 * _scaled(_daily(year, [sum(loads) * price])) for price in _prices_by_weekday(graph)),
    ]


def _prices_by_weekday(graph: Graph) -> list[Array]:
    """The energy prices of tariffs that name single days, which a day's type does not show."""
    grids = (node for node in graph.nodes if isinstance(node, GridConnection))
    periods = (Periods(grid.tariff, graph.calendar) for grid in grids)
    return [each.first_price for each in periods if each.names_single_days]


def _peak_days(graph: Graph) -> Array:
    """The days of the highest loads, by carrier and then by node: they set the sizes.

    The tip of a spiky load may be cheaper to shed than to serve; then the next days set them.
    """
    year, loads = graph.calendar, [*graph.loads, *graph.demands]
    carriers = dict.fromkeys(load.carrier for load in loads)
    series = [np.sum([x.kw for x in loads if x.carrier == name], axis=0) for name in carriers]
    series += sorted((load.kw for load in loads), key=lambda kw: -kw.max())
    picked = np.zeros(year.day[-1] + 1, bool)
    for rank in range(3):
        for kw in series:
            peaks = _by_day(year, kw).max(axis=1)
            day = np.argsort(-peaks, kind="stable")[rank]
            wanted = rank == 0 or kw.max() > _SPIKY * kw.mean()
            if wanted and (peaks[picked] >= peaks[day]).sum() <= rank:
                picked[day] |= picked.sum() < _MOST_PEAK_DAYS
    return picked


def flow_costs(dispatch: Dispatch, curtailment: bool) -> Array:
    """Money an hour in each step, from the prices of curtailment or from those of other flows."""
    program = dispatch.program
    rates = (
        dispatch.flow(*ends) * program.in_steps(arc.prices)
        for ends, arc in program.arcs.items()
        if arc.prices is not None and (arc.owner in program.graph.curtailment) == curtailment
    )
    return sum(rates, np.zeros(len(dispatch.calendar)))


def _rates(real: Dispatch, goal: Goal) -> tuple[Array, Array]:
    """What an hour of each step counts in load not served, and in running costs.

    Electricity counts at the year's mean price.
    """
    shed = goal.penalties(real.program).at(real.x) + goal.cost * flow_costs(real, True)
    running = flow_costs(real, False)
    for grid in real.nodes(GridConnection):
        parts = grid._bill(real).parts
        for power, name in zip(grid._trade(real), ("energy", "export"), strict=True):
            running = running + power * parts.get(name, 0) / max(real.energy(power), 1e-9)
    return shed, goal.cost * running + goal.co2 * real.emission_rate


def _few_days(features: Array, target: Array, count: int) -> Array:
    """Weights of at least 1 for a few days, which add up to all and come closest to ``target``."""
    n = len(features)
    if n <= count:
        return np.ones(n)
    picks = np.array(list(combinations(range(n), count)))
    gram = (features @ features.T + 1e-6 * np.eye(n))[picks[:, :, None], picks[:, None, :]]
    pull = (features @ target)[picks]
    system = np.ones((len(picks), count + 1, count + 1))
    system[:, :-1, :-1], system[:, -1, -1] = gram, 0
    best = np.linalg.solve(system, np.c_[pull, np.full(len(picks), n)][..., None])[:, :-1, 0]
    spare = (best - 1).clip(1e-9)
    best = 1 + spare * (n - count) / spare.sum(axis=1, keepdims=True)
    chosen = (np.einsum("pi,pij,pj->p", best, gram, best) - 2 * (best * pull).sum(axis=1)).argmin()
    weight = np.zeros(n)
    weight[picks[chosen]] = best[chosen].round(3)
    weight[picks[chosen, 0]] += n - weight.sum()
    return weight
