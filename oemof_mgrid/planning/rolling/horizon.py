"""One horizon in HiGHS, solved again from its last basis as its steps come to pass."""

from typing import Any

import numpy as np

from ..._solver.lazy import LazyRows
from ..._solver.lp import Status, accepted, new_highs, run
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array

_ROUNDS = 50
_TRACE = 1e-5  # kW, or of a whole number
_LOSSES = 5e-3  # the share by which the losses of a step that is carried out may be understated
_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,  # it is scaled, and undoing HiGHS's own takes longer than a solve
    "simplex_dual_edge_weight_strategy": 1,
}


class _Envelope:
    """Lazy rows, in the order of their steps, as small dense arrays.

    They are checked after each of many thousand short solves, where sparse ones would take longer.
    """

    def __init__(self, lazy: LazyRows) -> None:
        self.table = lazy.table
        self.step = lazy.day
        self.is_loss = lazy.is_epigraph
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

    def cut(self, highs: Any, x: Array, start: int, end: float, always: bool = False) -> bool:
        """Add the worst row of each element of some steps that ``x`` breaks; say if any was."""
        own = slice(*self.step.searchsorted((start, end)))
        terms = (self.factors[own] @ x[self.columns[own], None])[..., 0] + self.constant[own]
        excess = terms @ self.table.T
        allowed = _TRACE + _LOSSES * terms[:, 0] * self.is_loss
        if not (broken := (excess.max(axis=1) > allowed) | always).any():
            return False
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


class Horizon:
    """Steps that are about to be carried out are made exact. The others are only an outlook, in
    which whole numbers are relaxed and each loss lies above one tangent, that at ``near``.

    ``opposed`` has pairs of columns of which only one may be above 0.
    """

    def __init__(self, problem: Problem, near: Array, opposed: Array) -> None:
        self.problem = problem
        self.x = near
        self.cost = np.inf
        self._due = (0, 0)
        self.lower = problem.lower.copy()
        self.upper = problem.upper.copy()
        self._highs = new_highs(problem, **_OPTIONS)
        self._switches = np.flatnonzero(problem.integer & (problem.day != SHARED))
        self._opposed = np.sort(opposed, axis=0)[:, opposed.min(axis=0).argsort()]
        self._steps = problem.day[self._switches], problem.day[self._opposed[0]]
        self._envelopes = [_Envelope(lazy) for lazy in problem.lazy]
        for envelope in (each for each in self._envelopes if each.is_loss):
            envelope.cut(self._highs, near, 0, np.inf, always=True)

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
        (now, until) = self._due
        for _ in range(_ROUNDS):
            if run(highs) != Status.kOptimal:
                self.cost = np.inf
                return False
            self.x = np.array(highs.getSolution().col_value)
            self.cost = highs.getObjectiveValue()
            ends = ((each, until if each.is_loss else np.inf) for each in self._envelopes)
            if not sum(each.cut(highs, self.x, now, end) for each, end in ends):
                break
        return True

    def settle(self) -> bool:
        """Round the decisions that are due, one by one and each the cheaper way."""
        switches = self._switches[slice(*self._steps[0].searchsorted(self._due))]
        pairs = self._opposed[:, slice(*self._steps[1].searchsorted(self._due))]
        while True:
            split = switches[np.abs((self.x[switches] + 0.5) % 1 - 0.5) > _TRACE]
            if len(split):
                earlier = switches[switches < split[0]]
                self.bound(earlier, self.x[earlier].round(), self.x[earlier].round())
                value = self.x[split[0]]
                ways = [(split[:1], np.ceil(value)), (split[:1], np.floor(value))]
            elif (both := pairs[:, self.x[pairs].min(axis=0) > _TRACE]).size:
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
