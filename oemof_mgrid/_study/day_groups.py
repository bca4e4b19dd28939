"""Design days as the means of groups of real days, refined where the real year costs more.

At a given design, a day's least cost is convex in its loads and yields. A group's mean day thus
never costs more than its real days do on average, and splitting the group closes the difference.
"""

from calendar import month_abbr
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._types import Array
from .design import Operation

_NEAR_PEAK = 8  # the power that picks out the steps near a month's peak purchase


@dataclass(frozen=True)
class DayGroups:
    """``group`` numbers each real day's group; a group lies in one month and one kind of day."""

    year: Calendar
    group: Array

    @classmethod
    def of(cls, year: Calendar) -> "DayGroups":
        """Each month's weekdays, and its weekend days."""
        month, kind = _by_day(year, year.month)[:, 0], _by_day(year, year.day_type)[:, 0]
        return cls(year, np.unique(2 * month + (kind == "weekend"), return_inverse=True)[1])

    def mean(self, by_step: Array) -> Array:
        """Values in each real step, on the last axis, as values in each step of the groups."""
        days = by_step.reshape(*by_step.shape[:-1], len(self.group), -1)
        means = [days[..., self.group == g, :].mean(axis=-2) for g in range(self.group.max() + 1)]
        return np.concatenate(means, axis=-1)

    def calendar(self) -> Calendar:
        year, (_, first, size) = self.year, np.unique(self.group, True, return_counts=True)
        kind = _by_day(year, year.day_type)[first, 0]
        return Calendar.weighted_days(
            size,
            months=_by_day(year, year.month)[first, 0],
            day_types=np.where((size == 1) & (kind == "weekday"), "peak", kind),
            steps_per_day=len(year) // len(self.group),
            series=pd.DataFrame(
                self.mean(year.series.to_numpy(float).T).T, columns=year.series.columns
            ),
        )

    def real_days(self) -> list[str]:
        """The dates of the days that stand alone."""
        alone = np.bincount(self.group)[self.group] == 1
        starts = self.year.timeindex[: -1 : len(self.year) // len(self.group)]
        return list(starts[alone].strftime("%Y-%m-%d"))

    def refined(self, real: Operation, days: Operation | None, allowed: float) -> "DayGroups":
        """Split where ``days`` understate the ``real`` year, until about ``allowed`` is left.

        Peak charges and curtailment are due to a few hard days, which are made to stand alone.
        Running costs are due to the spread of the days, so a group is halved. Without ``days``,
        every month gives up its hardest day.
        """
        month = _by_day(self.year, self.year.month)[:, 0]
        hard, running = _hardness(real), _by_day(self.year, _running(real))
        errors = {("peaks", m): np.inf for m in np.unique(month)}
        if days is not None:
            peaks = _peak_costs(real) - _peak_costs(days)
            errors = {("peaks", m): peaks[m] for m in np.unique(month)}
            modelled = _by_day(days.accounts.site.calendar, _running(days)).sum(axis=1)
            spread = np.bincount(self.group, running.sum(axis=1) - modelled[self.group])
            errors |= {("spread", g): error for g, error in enumerate(spread)}
        group, left = self.group.copy(), sum(errors.values())
        for (kind, number), error in sorted(errors.items(), key=lambda item: -item[1]):
            members = np.flatnonzero((month if kind == "peaks" else group) == number)
            members = members[np.bincount(group)[group[members]] > 1]
            if len(members) and error > 0 and not left <= allowed:
                picked = _half(running[members]) if kind == "spread" else hard[members].argmax()
                group[members[picked]] = group.max() + 1
                left -= error / 2 if np.isfinite(error) else 0
        order = np.unique(month * (group.max() + 1) + group, return_inverse=True)[1]
        return DayGroups(self.year, order)


def _by_day(calendar: Calendar, by_step: Array) -> Array:
    return by_step.reshape(calendar.day[-1] + 1, -1)


def _shedding(operation: Operation) -> Array:
    """What the load not served counts in each step, without the step's weight."""
    accounts, goal = operation.accounts, operation.goal
    rates = (
        accounts.shed(load) * (goal.penalty(load) + goal.cost * (load.price or 0))
        for load in accounts.site.loads
    )
    return sum(rates, np.zeros(len(accounts.site.calendar))) * accounts.site.calendar.hours


def _running(operation: Operation) -> Array:
    """The running costs of each step, without its weight. Energy counts at its month's mean."""
    accounts, goal, calendar = operation.accounts, operation.goal, operation.accounts.site.calendar
    rate = sum(r for name, r in accounts.rates.items() if name != "curtailment")
    for power, charge in zip(accounts.trade, ("energy", "export"), strict=True):
        kwh = np.bincount(calendar.month, power * calendar.weighted_hours, 13)
        rate = rate + power * (_billed(operation, charge) / kwh.clip(1e-9))[calendar.month]
    return (goal.cost * rate + goal.co2 * accounts.co2_rate) * calendar.hours


def _billed(operation: Operation, charge: str) -> Array:
    """A column of the bill, by the number of the month."""
    bill = operation.accounts.bill
    if bill is None:
        return np.zeros(13)
    labels = bill.months.index  # "2024-01" in real time, "Jan" on design days
    months = [int(m[-2:]) if m[-1].isdigit() else list(month_abbr).index(m) for m in labels]
    return np.bincount(months, bill.months[charge].to_numpy(), 13)


def _peak_costs(operation: Operation) -> Array:
    calendar = operation.accounts.site.calendar
    rest = _billed(operation, "total") - _billed(operation, "energy") - _billed(operation, "export")
    shed = np.bincount(calendar.month, _shedding(operation) * calendar.weight, 13)
    return operation.goal.cost * rest + shed


def _hardness(real: Operation) -> Array:
    """Each day's share of its month's peak costs, by how long it stays near the peak."""
    calendar, purchase = real.accounts.site.calendar, real.accounts.trade[0]
    peak = np.full(13, 1e-9)
    np.maximum.at(peak, calendar.month, purchase)
    near = (purchase / peak[calendar.month]) ** _NEAR_PEAK
    share = near / np.bincount(calendar.month, near, 13).clip(1e-9)[calendar.month]
    charged = share * _peak_costs(real)[calendar.month]
    return _by_day(calendar, charged + _shedding(real) + 1e-6 * _running(real)).sum(axis=1)


def _half(profiles: Array) -> Array:
    """The days on one side of the mean, along the direction in which they differ most."""
    centred = profiles - profiles.mean(axis=0)
    score = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    side = score * np.sign(score[np.abs(score).argmax()]) > 0
    return side if side.any() and not side.all() else np.arange(len(side)) == 0
