"""Design days picked from the real year, by what a replay of that year has shown.

A day's least cost is convex in its loads and yields, so averaged days always cost too little,
and it takes over a hundred of them to come close. Real days have no such bias. The hard ones
stand for themselves; a few others in each month are weighted to add up to the rest of it.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._calendar import Calendar
from .._types import Array
from .design import Operation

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


def sample_of(real: Operation, earlier: DaySample | None) -> DaySample:
    """The days that stand for a replayed year. Days once found hard stay in."""
    year = real.accounts.site.calendar
    month = _by_day(year, year.month)[:, 0]
    shed, running = (_by_day(year, f(real) * year.hours).sum(axis=1) for f in (_shedding, _running))
    pressure = shed + real.attempt.rent
    hard = _peak_days(real) if earlier is None else earlier.hard.copy()
    floor = 2e-4 * (np.abs(running).sum() + pressure.sum())
    for number in np.unique(month):
        open_days = np.where((month == number) & ~hard, pressure, 0)
        for day in np.argsort(-open_days, kind="stable")[:_HARD]:
            hard[day] |= open_days[day] > floor
    # Few days shed much, and only those among the design days are weighed against building.
    open_days = np.where(hard, 0, shed)
    for day in np.argsort(-open_days, kind="stable")[:_SHEDDING]:
        hard[day] |= open_days[day] > floor / 4 or _firm(real, day)
    features = _features(real, running + shed, real.attempt.rent)
    weight, missed = hard.astype(float), np.zeros(features.shape[1])
    for number in np.unique(month):
        if len(rest := np.flatnonzero((month == number) & ~hard)):
            target = features[rest].sum(axis=0) + missed / 2
            weight[rest] = _few_days(features[rest], target)
            missed += (1 - weight[rest]) @ features[rest]
    return DaySample(year, weight, hard)


def _by_day(calendar: Calendar, by_step: Array) -> Array:
    return by_step.reshape(calendar.day[-1] + 1, -1)


def _firm(real: Operation, day: int) -> bool:
    """Whether load that may not be curtailed goes unserved on a day."""
    accounts = real.accounts
    firm = (accounts.shed(load) for load in accounts.site.loads if load.price is None)
    return any(_by_day(accounts.site.calendar, shed)[day].max() > 1e-6 for shed in firm)


def _peak_days(real: Operation) -> Array:
    """The days of the highest loads, use by use and then node by node: they set the sizes.

    The tip of a spiky load may be cheaper to shed than to serve; then the next days set them.
    """
    year, loads = real.accounts.site.calendar, real.accounts.site.loads
    uses = dict.fromkeys(load.use for load in loads)
    series = [np.sum([load.kw for load in loads if load.use == use], axis=0) for use in uses]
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


def _shedding(real: Operation) -> Array:
    """What the load not served counts in an hour of each step."""
    accounts, goal = real.accounts, real.goal
    rates = (
        accounts.shed(load) * (goal.penalty(load) + goal.cost * (load.price or 0))
        for load in accounts.site.loads
    )
    return sum(rates, np.zeros(len(accounts.site.calendar)))


def _running(real: Operation) -> Array:
    """The running costs of an hour in each step. Energy counts at the year's mean price."""
    accounts, goal = real.accounts, real.goal
    rate = sum(r for name, r in accounts.rates.items() if name != "curtailment")
    for power, charge in zip(accounts.trade, ("grid_energy", "grid_export"), strict=True):
        rate = rate + power * accounts.costs.get(charge, 0) / max(
            accounts.solved.energy(power), 1e-9
        )
    return goal.cost * rate + goal.co2 * accounts.co2_rate


def _features(real: Operation, cost: Array, rent: Array) -> Array:
    """What the weighted days should add up to, scaled by how much it matters."""
    accounts, year = real.accounts, real.accounts.site.calendar

    def daily(parts: list[Array]) -> Array:
        return np.array([_by_day(year, part).mean(axis=1) for part in parts]).reshape(-1, len(cost))

    def scaled(rows: Array) -> Array:
        return rows / max(np.abs(rows).sum(axis=0).mean(), 1e-12)

    outputs = [plant.output(accounts.solved) for plant in accounts.site.plants]
    others = [year[name].astype(float) for name in accounts.site.study.averaged]
    money = scaled(np.array([cost, rent]))
    return np.vstack(
        [
            scaled(daily([load.kw for load in accounts.site.loads])),
            scaled(daily([*outputs, *accounts.trade])),
            *(0.3 * scaled(daily([series])) for series in others),
            0.1 * daily([year.day_type == "weekend"]),
            scaled(daily([accounts.co2_rate])),
            2 * money,
        ]
    ).T


def _few_days(features: Array, target: Array) -> Array:
    """Weights of at least 1 for a few days, which add up to all and come closest to ``target``."""
    n = len(features)
    if n <= _ORDINARY:
        return np.ones(n)
    picks = np.array(list(combinations(range(n), _ORDINARY)))
    gram = (features @ features.T + 1e-6 * np.eye(n))[picks[:, :, None], picks[:, None, :]]
    pull = (features @ target)[picks]
    system = np.ones((len(picks), _ORDINARY + 1, _ORDINARY + 1))
    system[:, :-1, :-1], system[:, -1, -1] = gram, 0
    best = np.linalg.solve(system, np.c_[pull, np.full(len(picks), n)][..., None])[:, :-1, 0]
    spare = (best - 1).clip(1e-9)
    best = 1 + spare * (n - _ORDINARY) / spare.sum(axis=1, keepdims=True)
    chosen = (np.einsum("pi,pij,pj->p", best, gram, best) - 2 * (best * pull).sum(axis=1)).argmin()
    weight = np.zeros(n)
    weight[picks[chosen]] = best[chosen].round(3)
    weight[picks[chosen, 0]] += n - weight.sum()
    return weight
