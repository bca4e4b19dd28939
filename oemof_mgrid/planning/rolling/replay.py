"""Model predictive control: plan on a forecast, carry out the first steps, and plan again.

Every ``update_hours`` the operator plans ahead, and knows the truth up to the next plan. The
horizon moves on when half of it has passed. The year is stated once, and each horizon is a slice of
it. A network is linearised about the design's exact flow and not again, so the audit runs the exact
flow. A yearly limit is kept, if need be by shedding load. The operator does not learn from its
errors.
"""

import time
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.lp import Status, new_highs, run
from ..._solver.problem import Problem
from ..._types import Array
from ...model.dispatch import Dispatch
from ..goal import Goal
from ..plan import Future
from .forecast import Forecast
from .horizon import Horizon
from .options import Rolling
from .slices import Slices
from .stated import ERRORS, Presolved, Rolled, Stated, go_on, is_seasonal

# What a kWh counts, in units of the worth of a kWh.
_BELOW_TARGET = 5.0
_BELOW_START = 100.0  # at the end of a horizon, and at the end of time
_INSURANCE = 0.15  # kept in store for a whole horizon, where a surprise would be dear
_READINESS = 1e-5  # kept in store for an hour, elsewhere

_NEAR_DAYS = 3
_SECONDS_BETWEEN_REPORTS = 5.0


def roll(future: Future, design: Dispatch, goal: Goal, wanted: Rolling, control: Control) -> Rolled:
    """Operate the sizes of ``design`` over its steps. Raises NoSolutionError if it is stopped."""
    go_on(control)
    stated = Stated(future, design, goal, forecast=True)
    presolved = Presolved(stated, stated.problem, stated.at_buses(ERRORS))
    return stated.rolled(presolved.restore(_Operator(presolved, design, wanted, control).run()))


class _Operator:
    """It knows the past and the steps up to the next plan. Of the time beyond its horizon, it
    takes from the design only what experience would teach: the peaks to aim for, the pace at which
    to spend yearly limits, and the levels to leave in store."""

    def __init__(
        self, presolved: Presolved, design: Dispatch, wanted: Rolling, control: Control
    ) -> None:
        stated = presolved.stated
        self.shortage = presolved.shortage
        self.control = control
        self.calendar = design.calendar
        self.forecast = Forecast(design, stated.buses, wanted)
        self.errors = presolved.place[stated.at_buses(ERRORS)]
        hours = float(self.calendar.hours[0])
        self.steps = len(self.calendar)
        self.update = max(round(wanted.update_hours / hours), 1)
        self.stride = (
            max(int(wanted.horizon_hours / 2 / hours / self.update + 1e-9), 1) * self.update
        )
        self.length = max(round(wanted.horizon_hours / hours), 2 * self.stride)
        if wanted.forecast == "perfect":  # no plan would differ from the one before it
            self.update = self.length
        self.slices = Slices(presolved.problem, presolved.planned, self.steps, round(24 / hours))
        self.levels = presolved.levels
        self.opposed = presolved.opposed
        planned = np.where(self.levels < 0, np.nan, presolved.planned[self.levels])
        seasonal, self.targets = _targets(planned, hours)
        exposed = self.slices.has_peaks or not stated.can_always_buy
        insured = ~seasonal & (exposed and wanted.forecast != "perfect")
        reward = np.where(insured, _INSURANCE / self.length, _READINESS * hours)
        kept = self.levels >= 0
        self.slices.problem.cost[self.levels[kept]] -= (reward[:, None] * kept)[kept]
        self.tiers: Array | None = None
        self._place = np.full(len(presolved.planned), -1)

    def run(self) -> Array:
        """The columns as they were carried out."""
        start = 0
        told = time.monotonic()
        while start < self.steps:
            end = min(start + self.length, self.steps)
            until = end if end == self.steps else start + self.stride
            self._carry_out(start, until, end)
            if (start := until) < self.steps and time.monotonic() > told + _SECONDS_BETWEEN_REPORTS:
                self.control.say(
                    f"Operated without foresight up to {self.calendar.describe(start)}."
                )
                told = time.monotonic()
        return self.slices.x

    def _carry_out(self, start: int, until: int, end: int) -> None:
        slices = self.slices
        place = self._place
        columns = self.slices.columns(start, end)
        place[columns] = np.arange(len(columns))
        problem = self._with_targets(slices.cut(start, end), end)
        near = np.r_[slices.x[columns], np.zeros(len(problem.cost) - len(columns))]
        pairs = place[self.opposed]
        horizon = Horizon(problem, near, pairs[:, pairs[0] >= 0], end)
        errors = place[self.errors[:, :, start:end]].ravel()
        firsts = slices.starts - slices.starts[start]
        picks = place[slices.shared[slices.problem.integer[slices.shared]]]
        shortage = np.r_[self.shortage[columns], near[len(columns) :]]
        place[columns] = -1
        if len(picks) and self.tiers is None:
            self.tiers = self._tiers_reached(start)
        tiers = self.tiers
        moments = np.r_[start : until : self.update, until].tolist()
        made = self._forecasts(np.array(moments[1:]), np.arange(start, end))
        for (now, known), most in zip(pairwise(moments), made, strict=True):
            go_on(self.control)
            new = np.flatnonzero(horizon.upper[errors] != most)
            horizon.bound(errors[new], np.zeros(len(new)), most[new])
            if not self._plan(horizon, now, known, picks, tiers, shortage) or not horizon.settle():
                raise NoSolutionError(
                    f"On {self.calendar.describe(now)}, no operation keeps to all constraints, "
                    "given what was done before. Try a longer horizon."
                )
            done = np.arange(firsts[now], firsts[known])
            slices.x[columns[done]] = values = horizon.x[done]
            if known < until:
                horizon.bound(done, values, values)
        slices.x[slices.shared] = horizon.x[firsts[end] : len(columns)]

    def _forecasts(self, known: Array, steps: Array) -> Iterator[Array]:
        """For each plan, the upper bounds of the columns ``errors``. Many are made at once."""
        for batch in np.array_split(known, 1 + len(known) * len(steps) // 100_000):
            excess = self.forecast.excess(batch, steps)
            both = np.concatenate([excess, -excess], axis=1).clip(0)
            yield from both.reshape(len(batch), 2 * excess.shape[1] * len(steps))

    def _with_targets(self, problem: Problem, end: int) -> Problem:
        """With a price on each level that ends the horizon below its target."""
        own = self.levels[:, end - 1] >= 0
        count = int(own.sum())
        width = len(problem.cost)
        price = _BELOW_START if end == self.steps else _BELOW_TARGET
        problem = problem.widened(np.zeros(count), np.full(count, np.inf), cost=price)
        columns = np.c_[self._place[self.levels[own, end - 1]], width + np.arange(count)]
        entries = np.ones(2 * count), columns.ravel(), 2 * np.arange(count + 1)
        rows = sparse.csr_array(entries, shape=(count, width + count))
        return problem.with_rows(rows, self.targets[own, end - 1], np.full(count, np.inf))

    def _tiers_reached(self, start: int) -> Array | None:
        """The tariff's yes-or-no decisions, if the rest of the time goes as planned."""
        highs = new_highs(problem := self.slices.cut(start, start), integer=True, time_limit=5.0)
        if run(highs) != Status.kOptimal:
            return None
        return np.asarray(np.round(highs.getSolution().col_value)[problem.integer])

    def _plan(
        self,
        horizon: Horizon,
        now: int,
        known: int,
        picks: Array,
        tiers: Array | None,
        short: Array,
    ) -> bool:
        """Plan at the prices of the tiers that are expected, but shed no load to stay in them."""
        if not len(picks):
            return horizon.plan(now, known)
        free = horizon.problem.lower[picks], horizon.problem.upper[picks]
        horizon.bound(picks, *free)
        if not (solved := horizon.plan(now, known)) or tiers is None:
            return solved
        least = short @ horizon.x
        horizon.bound(picks, tiers, tiers)
        if horizon.plan(now, known) and short @ horizon.x <= least + 1 + 1e-9 * abs(least):
            return True
        self.tiers = None
        horizon.bound(picks, *free)
        return horizon.plan(now, known)


def _targets(planned: Array, hours: float) -> tuple[Array, Array]:
    """Which levels are seasonal, and the kWh with which each should leave each step.

    That is a seasonal store's planned level. For any other it is the least that is planned at that
    time of day in the week around, which says nothing of any one day. All end where they began.
    """
    per_day = round(24 / hours)
    seasonal = is_seasonal(np.nan_to_num(planned), hours)
    days = range(-_NEAR_DAYS, _NEAR_DAYS + 1)
    least = np.fmin.reduce([np.roll(planned, n * per_day, axis=1) for n in days])
    targets = np.where(seasonal[:, None], planned, least)
    targets[:, -1] = planned[:, -1]
    return seasonal, targets
