"""A linear estimate of the peak that is expected, given that units trip.

If trips above ``x`` kW arrive at the rate ``r(x)``, the expected peak is the integral of ``1 -
exp(-r(x))``. Chords replace that function, from below. Each chord ``min(r / a, 1)`` integrates to
the least ``t + sum(rate * max(kW - t, 0)) / a`` over a threshold ``t``, as a conditional value at
risk does. To keep it small, each day is cut into segments of a trip's length, and a trip meets the
highest kW of the segment in which it begins. Trips do not overlap here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import exp

import numpy as np

from ..._tariff.trip_times import TripTimes
from ..._types import Array
from ...model.declarations import Trade
from ...model.expression import Expr, add
from ..spare import idle_rating
from .cover import Kind, cover_limits
from .demand import Demand

_KNOTS = (0.5, 1.3, 3.0)  # trips in a billing period, at which the chords meet
_MOST_TRIPS = 6.0
CERTAIN = 1 - exp(-_MOST_TRIPS)
"""The highest chance of a trip. The rest keeps a price on the planned peak."""

_COUNTS = (1, 2, 3, 5, 8)  # of units, at which the rate of trips steps up
_ENOUGH_TRIPS = 2.5  # in a billing period, beyond which further units add little
_MOST_UNITS = 1e4

Exposure = Sequence[tuple[Array, float]]
"""Masks of the demand windows that set a peak, each with how often its time counts."""


@dataclass(frozen=True, eq=False)
class _Segments:
    """One kind's segments. ``kw`` is the highest purchase in each, less a unit's rating.

    ``ranks`` has, for each step in the number of units, the units that it adds and the kW that
    their trip adds: none unless there are so many.
    """

    kind: Kind
    of_window: Array
    last_step: Array
    kw: Expr
    ranks: list[tuple[int, Expr]]


class ExpectedPeaks:
    """States expected peaks. ``watched`` are masks of the steps that the charges count."""

    def __init__(
        self, demand: Demand, trade: Trade, kinds: list[Kind], watched: list[Array]
    ) -> None:
        self.demand = demand
        self.scalars = demand.scalars
        self.program = demand.scalars.program
        self.trade = trade
        self.times = TripTimes(demand.periods)
        self.largest_unit_kw = max(kind.unit.unit_kw for kind in kinds)
        self._excesses: list[tuple[Expr, Array]] = []
        inside = [demand.periods.window_means(mask) > 0 for mask in watched]
        self._segments = [self._cut(n, kind, np.array(inside)) for n, kind in enumerate(kinds)]

    def _cut(self, number: int, kind: Kind, inside: Array) -> _Segments:
        """Cut the days where a charge begins or ends, and after each length of a trip."""
        program = self.program
        times = self.times
        calendar = program.calendar
        unit = kind.unit
        hours = times.length(unit.trip_hours) * times.window_hours
        part_of_day = np.floor(calendar.hour / hours + 1e-9)
        marks = np.vstack([np.array([calendar.day, part_of_day])[:, times.first_step], inside])
        ends = np.r_[(np.diff(marks) != 0).any(axis=0), True]
        of_window = np.r_[0, ends[:-1].cumsum()]
        last_step = times.last_step[ends]
        counted = inside.any(axis=0)
        reach = np.zeros(len(calendar))
        reach[times.last_step[ends & counted]] = np.inf
        name = f"_grid_tripped_{number}"
        harmless = -reach.clip(max=unit.unit_kw)  # a trip from there sets no peak
        kw = program.variable(name, self.trade.node, harmless, reach)[last_step]

        ranks = self._ranks(kind)
        share = times.share(unit.trip_hours)
        net = program.flow(*self.trade.purchase)
        if self.trade.sale in program.arcs:
            net = net - program.flow(*self.trade.sale)
        stopped = unit.unit_kw * (1 - unit.available)
        for cover in self._covers(number, kind, ranks[1][1] if ranks[1:] else Expr.of(0)):
            means = self.demand.window_means(net - (cover + stopped) * share)
            program.at_most("grid_trip", self.trade.node, means[counted], kw[of_window[counted]])
        lost = [(added, there * (unit.unit_kw * share)) for added, there in ranks]
        return _Segments(kind, of_window, last_step, kw, lost)

    def _ranks(self, kind: Kind) -> list[tuple[int, Expr]]:
        """For each step in the number of units: how many it adds, and whether there are so many."""
        count = kind.count
        least, most = (float(bound[0]) + 1e-6 for bound in self.program.bounds(count))
        counts = [n for n in _COUNTS if n <= most]
        if not counts or least >= counts[-1]:
            there = [Expr.of(1.0) for _ in counts]
        elif most < 2:
            there = [count]
        else:
            there = [self.scalars.new("units", n <= least, 1, integer=True).expr for n in counts]
            self._tie(count, dict(zip(counts, there, strict=True)), int(min(most, _MOST_UNITS)))
        return list(zip(np.diff([0, *counts]).tolist(), there, strict=True))

    def _tie(self, count: Expr, at_least: dict[int, Expr], most: int) -> None:
        """Have each decision say whether there are at least so many units."""
        at_most = self.scalars.at_most
        steps = np.diff([0, *at_least, most + 1])
        at_most(add(b * n for b, n in zip(at_least.values(), steps[:-1], strict=True)), count)
        at_most(count, add(b * n for b, n in zip(at_least.values(), steps[1:], strict=True)))
        for fewer, more in pairwise(at_least.values()):
            at_most(more, fewer)
        for n, there in at_least.items():  # by these, presolve settles each for a given count
            at_most(there * n, count)
            at_most(count, there * (most - n + 1) + (n - 1))

    def _covers(self, number: int, kind: Kind, has_two: Expr) -> list[Expr]:
        """Limits on the kW that all plant has to spare, the unit that trips included."""
        program = self.program
        unit = kind.unit
        idle = add(idle_rating(program, *member) for member in kind.members.items())
        holders = [[idle]]
        if sold := [own.kw for own in program.commitments if own.node in kind.members]:
            # What the unit that trips has sold was never cover. This is the convex envelope.
            holders[0].append(idle - (add(sold) - (1 - has_two) * unit.unit_kw) / 2)
        for (node, _), limits in cover_limits(program, self.trade, unit.trip_hours).items():
            if node not in kind.members:
                holders.append(limits)
        if not all(holders):  # one has no limit, so no trip raises the purchase
            return []
        first, *others = sorted(holders, key=len, reverse=True)
        total = Expr.of(0)
        for n, limits in enumerate(others):
            held = limits[0]
            if len(limits) > 1:
                held = program.variable(f"_grid_cover_{number}_{n}", self.trade.node, -np.inf)
                for limit in limits:
                    program.at_most("grid_cover", self.trade.node, held, limit)
            total += held
        return [total + limit for limit in first]

    def rise(self, exposure: Exposure, floor: Expr) -> Expr:
        """The kW by which trips are expected to lift a peak above ``floor``."""
        sources = []
        for segments in self._segments:
            trips = self._trips(segments, exposure)
            used = np.flatnonzero(trips)
            so_far = 0.0
            for added, lost in segments.ranks if len(used) else ():
                if so_far < _ENOUGH_TRIPS:
                    kw = segments.kw[used] + lost
                    sources.append((segments.last_step[used], kw, trips[used] * added))
                    so_far += trips.sum() * added
        terms = []
        for knot, weight in _chords([trips.sum() for _, _, trips in sources]):
            # A row between the two would keep the search's days from raising the peak.
            above = self.scalars.new("trip_kw").expr
            threshold = floor + above
            terms.append(above * weight)
            for steps, kw, trips in sources:
                excess = self._excess(steps)
                self.program.at_most("grid_trip_excess", self.trade.node, kw - threshold, excess)
                terms.append((excess * (trips * weight / knot)).sum())
        return add(terms)

    def _trips(self, segments: _Segments, exposure: Exposure) -> Array:
        """How many of one unit's trips first meet the exposed windows in each segment."""
        unit = segments.kind.unit
        years = np.zeros(len(segments.last_step))
        for mask, often in exposure:
            reached = self.times.first_reached(mask, self.times.length(unit.trip_hours))
            starts = reached >= 0
            segment = segments.of_window[reached[starts]]
            years += np.bincount(segment, self.times.years[starts], len(years)) * often
        return years * unit.trips_per_year

    def _excess(self, steps: Array) -> Expr:
        """New columns for some steps. Peaks at different times share one variable."""
        unused = (pair for pair in self._excesses if not pair[1][steps].any())
        if (found := next(unused, None)) is None:
            key = f"_grid_trip_excess_{len(self._excesses)}", self.trade.node
            found = self.program.variable(*key, 0, 0), self.program.variables[key].upper
            self._excesses.append(found)
        columns, upper = found
        upper[steps] = np.inf
        return Expr.of_columns(columns.column[steps])


def _chords(trips: list[float]) -> list[tuple[float, float]]:
    """Pairs ``(a, w)`` such that the sum of ``w * min(r / a, 1)`` lies just below ``1 - exp(-r)``.

    It is exact for the trips of the first unit alone, and for those of all.
    """
    if not trips:
        return []
    last = min(sum(trips), _MOST_TRIPS)
    knots = [last]
    for knot in trips[0], *_KNOTS:
        if knot < last and not any(0.65 < knot / other < 1.5 for other in knots):
            knots.append(knot)
    rates = np.r_[0, sorted(knots)]
    slopes = np.diff(-np.expm1(-rates)) / np.diff(rates)
    weights = -np.diff(slopes, append=0) * rates[1:]
    return list(zip(rates[1:].tolist(), weights.tolist(), strict=True))
