"""A problem in HiGHS whose due steps are made exact, and one horizon as such a problem."""

from typing import Any

import numpy as np

from ..._solver.lazy import LazyRows
from ..._solver.lp import Status, accepted, new_highs, run
from ..._solver.problem import Problem, row_of_entries
from ..._types import Array

_ROUNDS = 50
TRACE = 1e-5  # kW, or of a whole number
_LOSSES = 5e-3  # the share by which the losses of a step that is carried out may be understated
OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,  # it is scaled, and undoing HiGHS's own takes longer than a solve
    "simplex_dual_edge_weight_strategy": 1,
}


class Envelope:
    """Lazy rows, in the order of their steps, as small dense arrays.

    They are checked after each of many thousand short solves, where sparse ones would take longer.
    """

    def __init__(self, lazy: LazyRows, steps: int) -> None:
        self.table = lazy.table
        self.firsts = np.searchsorted(lazy.day, np.arange(steps + 1)).tolist()
        """For each step, how many elements the steps before it have."""
        self.is_loss = lazy.is_epigraph
        self._lenient = lazy.table.T.copy()
        self._lenient[0] -= _LOSSES * self.is_loss
        count = len(lazy.day)
        width = lazy.terms.shape[1]
        element, term = np.divmod(row_of_entries(lazy.terms), lazy.width)
        keys, entry = np.unique(element * width + lazy.terms.indices, return_inverse=True)
        owner = keys // width
        slot = np.arange(len(keys)) - np.searchsorted(owner, owner)
        self.columns = np.zeros((count, slot.max(initial=0) + 1), np.int32)
        self.columns[owner, slot] = keys % width
        self.factors = np.zeros((count, lazy.width, self.columns.shape[1]))
        np.add.at(self.factors, (element, term, slot[entry]), lazy.terms.data)
        self.constant = lazy.constant.reshape(count, -1)

    def cut(self, highs: Any, x: Array, start: int, end: int, always: bool = False) -> bool:
        """Add the worst row of each element of some steps that ``x`` breaks; say if any was."""
        own = slice(self.firsts[start], self.firsts[end])
        terms = (self.factors[own] @ x[self.columns[own], None])[..., 0] + self.constant[own]
        excess = terms @ self._lenient
        if not excess.size or (excess.max() <= TRACE and not always):
            return False
        broken = (excess.max(axis=1) > TRACE) | always
        weights = self.table[excess[broken].argmax(axis=1)]
        rows = (weights[:, None] @ self.factors[own][broken])[:, 0]
        upper = -(weights * self.constant[own][broken]).sum(axis=1)
        used = rows != 0
        counts = used.sum(axis=1)
        entries = (
            counts.sum(),
            counts.cumsum() - counts,
            self.columns[own][broken][used],
            rows[used],
        )
        accepted(highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries), upper)
        return True


class Rounded:
    """A small problem in HiGHS, whose due steps get their envelopes and whole numbers.

    ``lower`` and ``upper`` are the bounds that HiGHS holds. ``x`` is the last solution.
    """

    def __init__(self, highs: Any, problem: Problem, envelopes: list[Envelope]) -> None:
        self.x = np.zeros(0)
        self.cost = np.inf
        self.lower = problem.lower.copy()
        self.upper = problem.upper.copy()
        self._highs = highs
        self._envelopes = envelopes
        self._due = (0, 0)
        self._end = 0
        """The step at which the problem ends. Limits hold up to there, and losses if due."""

    def bound(self, columns: Array, lower: Array, upper: Array) -> None:
        """Change the bounds of some columns."""
        self.lower[columns] = lower
        self.upper[columns] = upper
        accepted(self._highs.changeColsBounds(len(columns), columns, lower, upper), lower, upper)

    def plan(self, now: int, until: int) -> bool:
        """Solve it, for the steps from ``now`` up to ``until`` to be carried out. False if it has
        no solution."""
        self._due = now, until
        return self._solve()

    def _solve(self) -> bool:
        highs = self._highs
        now, until = self._due
        for _ in range(_ROUNDS):
            if run(highs) != Status.kOptimal:
                self.cost = np.inf
                return False
            self.x = np.array(highs.getSolution().col_value)
            self.cost = highs.getObjectiveValue()
            ends = ((each, until if each.is_loss else self._end) for each in self._envelopes)
            if not sum(each.cut(highs, self.x, now, end) for each, end in ends):
                break
        return True

    def round(self, switches: Array, pairs: Array) -> bool:
        """Make ``switches`` whole, and leave one of each of the ``pairs`` at 0.

        It decides one by one, and each the cheaper way. False if that ends without a solution.
        """
        while True:
            split = switches
            if len(switches):
                split = switches[np.abs((self.x[switches] + 0.5) % 1 - 0.5) > TRACE]
            if len(split):
                earlier = switches[switches < split[0]]
                self.bound(earlier, self.x[earlier].round(), self.x[earlier].round())
                value = self.x[split[0]]
                ways = [(split[:1], np.ceil(value)), (split[:1], np.floor(value))]
            elif (both := pairs[:, self.x[pairs].min(axis=0) > TRACE]).size:
                ways = [(both[[n], 0], 0.0) for n in np.argsort(self.x[both[:, 0]])]
            else:
                return True
            if not self._choose(ways):
                return False

    def _choose(self, ways: list[tuple[Array, float]]) -> bool:
        """Hold one of two columns at its value: the first if that is free, else the cheaper."""
        (first, value), (second, other) = ways
        relaxed = self.cost
        free = (self.lower[first], self.upper[first])
        self.bound(first, *np.full((2, 1), value))
        if self._solve() and self.cost <= relaxed + 1e-4 + 1e-11 * abs(relaxed):
            return True
        tried = self.cost
        x = self.x
        self.bound(first, *free)
        free = self.lower[second], self.upper[second]
        self.bound(second, *np.full((2, 1), other))
        self._solve()
        if tried < self.cost:
            self.bound(second, *free)
            self.bound(first, *np.full((2, 1), value))
            self.x = x
            self.cost = tried
        return bool(np.isfinite(self.cost))


class Horizon(Rounded):
    """Steps that are about to be carried out are made exact. The others are only an outlook, in
    which whole numbers are relaxed and each loss lies above one tangent, that at ``near``.

    ``opposed`` has pairs of columns of which only one may be above 0.
    """

    def __init__(self, problem: Problem, near: Array, opposed: Array, end: int) -> None:
        envelopes = [Envelope(lazy, end) for lazy in problem.lazy]
        super().__init__(new_highs(problem, **OPTIONS), problem, envelopes)
        self.problem = problem
        self._end = end
        self._switches = np.flatnonzero(problem.switches)
        self._opposed = np.sort(opposed, axis=0)[:, opposed.min(axis=0).argsort()]
        self._steps = problem.day[self._switches], problem.day[self._opposed[0]]
        for envelope in (each for each in envelopes if each.is_loss):
            envelope.cut(self._highs, near, 0, end, always=True)

    def settle(self) -> bool:
        """Round the decisions that are due."""
        switches = self._switches[slice(*self._steps[0].searchsorted(self._due))]
        pairs = self._opposed[:, slice(*self._steps[1].searchsorted(self._due))]
        return self.round(switches, pairs)
