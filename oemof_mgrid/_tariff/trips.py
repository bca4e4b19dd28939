"""What trips of generators are expected to add to a bill, for known flows.

Trips arrive at random. If those that would lift the purchase above ``x`` do so at the rate
``r(x)``, the peak stays below ``x`` with the probability ``exp(-r(x))``. Every charge on a peak is
averaged over that distribution.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, count
from math import comb, prod
from typing import Any

import numpy as np

from .._types import Array
from .rules import DemandRule
from .sheet import Sheet, demand_cost
from .trip_times import HOURS_A_YEAR, TripTimes

_RAREST = 2e-4  # of a unit's trips: less likely overlaps with other trips are left out
_LEVELS = 500  # of kW, to which the trips of a period are grouped


@dataclass(frozen=True, eq=False)
class Failing:
    """Like units, each of which trips so often and for so long."""

    count: int
    trips_per_year: float
    hours: float

    @property
    def time_out(self) -> float:
        """The share of the time in which one unit is out."""
        return min(self.trips_per_year * self.hours / HOURS_A_YEAR, 1.0)


Uncovered = Callable[[Sequence[int]], Array]
"""Given how many units of each kind are out, the lost kW that nothing covers in each step."""


@dataclass(frozen=True, eq=False)
class _Peaks:
    """The kW that trips would set, each with the expected number of such trips."""

    kw: Array
    number: Array

    def expected_rise(self, cost: Callable[[Any], Any], floor: float) -> float:
        """What the highest of them is expected to add to the cost of ``floor`` kW."""
        above = np.flatnonzero(self.kw > floor)
        order = above[np.argsort(-self.kw[above])]
        none_yet = np.exp(-np.r_[0, self.number[order].cumsum()])
        return float(-np.diff(none_yet) @ (cost(self.kw[order]) - cost(floor)))


def _joined(parts: Sequence[_Peaks]) -> _Peaks:
    return _Peaks(np.concatenate([p.kw for p in parts]), np.concatenate([p.number for p in parts]))


class Trips:
    """The expected cost of trips under the charges of a ``sheet``.

    ``net_kw`` is the planned purchase less the sale.
    """

    def __init__(
        self, sheet: Sheet, net_kw: Array, kinds: Sequence[Failing], uncovered: Uncovered
    ) -> None:
        self.sheet = sheet
        self.periods = sheet.periods
        self.times = TripTimes(sheet.periods)
        self.net_kw = net_kw
        self.kinds = kinds
        self.uncovered = uncovered
        self._overlaps = [list(_overlaps(kinds, k)) for k in range(len(kinds))]
        self._purchases: dict[tuple[int, ...], Array] = {}
        self._peaks: dict[bytes, _Peaks] = {}

    def cost(self, contract_kw: float | None) -> Array:
        """For each month, with taxes."""
        tariff = self.periods.tariff
        cost = np.zeros(len(self.periods.months))
        for rule in tariff.demand:
            charge = self._on_peaks if rule.measure == "peak" else self._on_means
            cost += charge(rule) * tariff._tax_factor("demand")
        if contract_kw is not None:
            cost += self._contract(contract_kw) * tariff._tax_factor("contract")
        for year in self.periods.years if tariff.bands else ():
            peaks = self._peaks_of(self._always, year, self.periods.years_in(year))
            rise = peaks.expected_rise(partial(self._bands, year), self.sheet.peaks[year].max())
            cost[year] += rise / len(year)
        return cost

    @property
    def _always(self) -> Array:
        return np.ones(len(self.net_kw))

    def _purchase(self, out: Sequence[int]) -> Array:
        """The kW bought in each demand window while some units are out."""
        if (key := tuple(out)) not in self._purchases:
            hours = min(kind.hours for kind, n in zip(self.kinds, out, strict=True) if n)
            kw = self.net_kw + self.uncovered(out) * self.times.share(hours)
            self._purchases[key] = self.periods.window_means(kw.clip(0))
        return self._purchases[key]

    def _one_out(self, k: int) -> Array:
        return self._purchase([int(j == k) for j in range(len(self.kinds))])

    def _peaks_of(self, counted: Array, span: list[int], share: float) -> _Peaks:
        """The trips of a billing period. Its steps are this ``share`` of a whole one."""
        mask = self.times.windows(counted, span)
        if (key := mask.tobytes()) not in self._peaks:
            parts = [part for k in range(len(self.kinds)) for part in self._of_kind(k, mask)]
            self._peaks[key] = _grouped(_joined(parts))
        return _Peaks(self._peaks[key].kw, self._peaks[key].number / share)

    def _of_kind(self, k: int, mask: Array) -> Iterator[_Peaks]:
        """The trips of one kind of unit that reach some windows, by what else is out just then."""
        times = self.times
        kind = self.kinds[k]
        alone = times.highest(self._one_out(k) * mask, times.length(kind.hours))
        for others, chance in self._overlaps[k]:
            kw = alone
            if any(others):
                out = [n + (j == k) for j, n in enumerate(others)]
                shortest = min(each.hours for each, n in zip(self.kinds, out, strict=True) if n)
                together = times.length(shortest / sum(out))  # their mean time in common
                kw = np.maximum(alone, times.highest(self._purchase(out) * mask, together))
            starts = kw > 0
            rate = kind.count * kind.trips_per_year * chance
            yield _Peaks(kw[starts], times.years[starts] * rate)

    def _on_peaks(self, rule: DemandRule) -> Array:
        periods = self.periods
        months = periods.months
        counted = periods.counted(rule)
        always = periods.counted(rule, any_month=True)
        cost = np.zeros(len(months))
        for span, planned in self.sheet.billed_kw(rule):
            m = span[0]
            share = periods.years_in(span) if rule.per == "year" else months[m].share
            parts = [self._peaks_of(counted, span, share)]
            if rule.ratchet:
                fraction = rule.ratchet.fraction[months[m].number - 1]
                for n, often in self.times.history(rule.ratchet, m).items():
                    earlier = self._peaks_of(always, [n], months[n].share)
                    parts.append(_Peaks(earlier.kw * fraction, earlier.number * often))
            rise = _joined(parts).expected_rise(partial(demand_cost, rule), planned)
            cost[span] = rise * periods.times_due(rule, span) / len(span)
        return cost

    def _on_means(self, rule: DemandRule) -> Array:
        periods = self.periods
        weight = periods.counted(rule) * periods.calendar.weighted_hours
        planned_kw = self.sheet.demand_kw
        expected_kw = planned_kw.copy()
        for k, kind in enumerate(self.kinds):
            more = (self._one_out(k)[periods.window] - planned_kw).clip(0)
            expected_kw += more * kind.count * kind.time_out
        cost = np.zeros(len(periods.months))
        for span, planned in self.sheet.billed_kw(rule):
            steps = periods.steps_of(span)
            kw = max(np.average(expected_kw[steps], weights=weight[steps]), planned)
            rise = demand_cost(rule, kw) - demand_cost(rule, planned)
            cost[span] = rise * periods.times_due(rule, span) / len(span)
        return cost

    def _contract(self, contract_kw: float) -> Array:
        """The excess over a contract. One that follows the peak is a charge on that."""
        periods = self.periods
        contract = periods.tariff.contract
        assert contract is not None
        cost = np.zeros(len(periods.months))
        if contract.excess_price is not None:
            for m, month in enumerate(periods.months):
                peaks = self._peaks_of(self._always, [m], month.share)
                rise = peaks.expected_rise(np.asarray, max(contract_kw, self.sheet.peaks[m]))
                cost[m] = rise * contract.excess_price * month.repeats
        elif contract.kw is None:
            every = list(range(len(cost)))
            peaks = self._peaks_of(self._always, every, periods.years_in(every))
            cost += peaks.expected_rise(np.asarray, contract_kw) * contract.price
            cost *= self.sheet.share / 12
        return cost

    def _bands(self, year: list[int], peak_kw: Any) -> Any:
        """What the bands cost in a year with this peak, with taxes."""
        tariff = self.periods.tariff
        per_kwh, per_kw = self.sheet.band_prices(year, peak_kw)
        energy = per_kwh * self.sheet.kwh[year].sum() * tariff._tax_factor("energy")
        demand = per_kw * peak_kw * self.periods.years_due(year) * tariff._tax_factor("demand")
        return energy + demand


def _grouped(peaks: _Peaks) -> _Peaks:
    """The same with nearly equal kW joined, at their mean."""
    if len(peaks.kw) <= _LEVELS:
        return peaks
    level = ((peaks.kw - peaks.kw.min()) * (_LEVELS / (np.ptp(peaks.kw) + 1e-9))).astype(int)
    number = np.bincount(level, peaks.number)
    used = number > 0
    return _Peaks(np.bincount(level, peaks.number * peaks.kw)[used] / number[used], number[used])


def _overlaps(kinds: Sequence[Failing], k: int) -> Iterator[tuple[list[int], float]]:
    """How many other units of each kind are out when one of kind ``k`` trips, and the chance."""
    others = [kind.count - (j == k) for j, kind in enumerate(kinds)]
    shares = [kind.time_out for kind in kinds]
    usual = sum(n * p for n, p in zip(others, shares, strict=True))
    left = 1.0
    for total in count(1):
        before = left
        for picked in combinations_with_replacement(range(len(kinds)), total):
            out = [picked.count(j) for j in range(len(kinds))]
            chance = prod(
                comb(n, j) * p**j * (1 - p) ** max(n - j, 0)
                for n, j, p in zip(others, out, shares, strict=True)
            )
            if chance > _RAREST:
                left -= chance
                yield out, chance
        if left == before and total >= usual:
            break
    yield [0] * len(kinds), max(left, 0.0)
