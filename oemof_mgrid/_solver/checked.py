"""Linear programs whose optimum, or lack of any solution, is proven and not taken on trust."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._types import Array
from .duality import Proof, Weighted, prove
from .lp import (
    OPEN_ENDED,
    SETTLED,
    LazyLP,
    Status,
    accepted,
    new_highs,
    run,
    set_bounds,
    set_costs,
    set_options,
    start_afresh,
)
from .problem import Problem, is_beyond, opened

_TIE = 3e-5  # the largest tie-breaking cost, in small prices; well above HiGHS's tolerance
_TIGHT = 1e-8  # how close a proof must come to the cost, as a fraction of the cost's terms
_CLIFF = 1e3  # so many times the cost, in the terms of its proof, betray a penalty
_USUAL = 1e-7
_STRICT = 1e-10  # HiGHS's dual tolerance
_STRICT_SECONDS = 5  # for a solve to that, and as many again for every so many columns
_COLUMNS = 20_000


def small_price(cost: Array) -> float:
    """The unit of money in which HiGHS sees ordinary prices well, however high the penalties."""
    costs = np.abs(cost[cost != 0])
    if not len(costs):
        return 1.0
    low = min(np.quantile(costs, 0.1, method="lower"), 1e3 * costs.min())
    return float(max(low, 1e-15 * costs.max()))


def units_of_money(cost: Array) -> list[float]:
    """The small price, and coarser units for when a penalty is paid and sets the duals."""
    fine = small_price(cost)
    top = float(np.abs(cost).max(initial=0))
    return [fine, *(unit for unit in (top / 1e8, top / 1e4) if unit > 10 * fine)]


def with_ties(problem: Problem) -> Array:
    """The cost with the tie-breaks, at a weight that HiGHS sees and that outbids no price."""
    if not (largest := np.abs(problem.tie_break).max(initial=0)):
        return problem.cost
    return problem.cost + problem.tie_break * (_TIE * small_price(problem.cost) / largest)


class CheckedLP(LazyLP):
    """A LazyLP in the user's money. HiGHS counts in ``unit``, and so do its duals."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self.cost = problem.cost
        self._units = units_of_money(problem.cost)
        self.unit = self._units[0]
        self.lower = problem.lower
        self.upper = problem.upper
        self.complete = False
        """Whether the last solution violates no lazy row."""
        self.is_open = True
        """Whether HiGHS does without the far limits, as it does unless a solution needs them."""
        self._given = problem
        super().__init__(replace(problem.opened(), cost=problem.cost / self.unit), **options)
        self._far_rows = np.flatnonzero(
            (self.problem.row_lower != problem.row_lower)
            | (self.problem.row_upper != problem.row_upper)
        )

    def move(self, lower: Array, upper: Array) -> None:
        """Set the columns' limits."""
        moved = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lower = lower
        self.upper = upper
        if self.is_open:
            set_bounds(self.highs, moved, *opened(lower[moved], upper[moved]))
        else:
            self._set_far_limits(is_open=True)

    def _set_far_limits(self, is_open: bool) -> None:
        p = replace(self._given, lower=self.lower, upper=self.upper)
        self.is_open = is_open
        p = p.opened() if is_open else p
        set_bounds(self.highs, np.arange(len(p.cost)), p.lower, p.upper)
        for row in self._far_rows:
            accepted(self.highs.changeRowBounds(row, p.row_lower[row], p.row_upper[row]))
        self.problem = replace(self.problem, row_lower=p.row_lower, row_upper=p.row_upper)

    def solve(self, lazy_tolerance: float | None = None, forget: bool = True) -> bool:
        complete = super().solve(lazy_tolerance, forget)
        p = self._given
        if self.status == Status.kOptimal:
            needed = is_beyond(self.x, self.lower, self.upper) or (
                len(self._far_rows) > 0 and is_beyond(p.matrix @ self.x, p.row_lower, p.row_upper)
            )
        else:
            needed = self.status in OPEN_ENDED
        if not (needed and self.is_open):
            return complete
        self._set_far_limits(is_open=False)
        return super().solve(lazy_tolerance, False)

    def stated(self, lower: Array, upper: Array) -> Problem:
        """The problem as it was given, between these limits, with the lazy rows found so far."""
        p = replace(self._given, lower=lower, upper=upper)
        return p.with_rows(self._added_matrix(), np.full(len(self._upper), -np.inf), self._upper)

    def reprice(self, cost: Array, unit: float | None = None) -> None:
        """Set costs that are of the size of the first ones."""
        unit = unit or self.unit
        if cost is not self.cost or unit != self.unit:
            self.cost = cost
            self.unit = unit
            set_costs(self.highs, cost / unit)
            self.problem = replace(self.problem, cost=cost / unit)

    def find(self, forget: bool = True) -> bool:
        """Solve without a proof, and say whether that gave a solution."""
        self.reprice(self.cost, self._units[0])
        self.complete = self.solve(forget=forget)
        if self.status not in SETTLED:
            self.minimise(forget=forget)
        return self.complete

    def minimise(self, lazy_tolerance: float | None = None, forget: bool = True) -> Proof | None:
        """Solve, and prove a bound. None if HiGHS finds no optimum; ``status`` then says why.

        Where the proof falls short of the cost, other settings are tried. If none helps, the
        best proof is returned: it is weak, but true.
        """
        proof = self._minimise(lazy_tolerance, forget)
        return proof and self._off_the_cliff(proof, lazy_tolerance)

    def _off_the_cliff(self, proof: Proof, lazy_tolerance: float | None) -> Proof | None:
        """Where a penalty is just not paid and yet sets the duals, a proof without it.

        Such a point lies at the foot of a cliff. A cut along the cliff would be lost in rounding
        there, and would tell the master nothing of the ground beside it.
        """
        cost = self.cost
        lower = self.lower
        upper = self.upper
        x = self.tidy_x()
        steep = _CLIFF * (np.abs(cost) @ np.abs(x) + self._units[0])
        unpaid = (x == lower) & (cost * np.abs(x).max(initial=0) > steep)
        if not unpaid.any() or proof.turnover(lower, upper) < steep:
            return proof
        self.move(lower, np.where(unpaid, lower, upper))
        self.reprice(np.where(unpaid, 0, cost))
        found = self._minimise(lazy_tolerance, False)
        self.move(lower, upper)
        self.reprice(cost)
        if found is not None:
            flat = self._proof()
            if flat.bound(lower, upper) >= cost @ self.tidy_x() - 1e-6 * steep / _CLIFF:
                return flat
        return self._minimise(lazy_tolerance, False)

    def _proof(self) -> Proof:
        rows = self.weighted(self.duals * self.unit)
        return prove(self.cost, rows, self.lower, self.upper, self._units[0])

    def _minimise(self, lazy_tolerance: float | None, forget: bool) -> Proof | None:
        best = None
        highest = -np.inf
        for tried, (unit, tolerance, afresh) in enumerate(self._settings()):
            self.reprice(self.cost, unit)
            if afresh:
                start_afresh(self.highs)
            with self._tolerating(tolerance):
                self.complete = self.solve(lazy_tolerance, forget and not tried)
            if self.status != Status.kOptimal:
                if self.status == Status.kInfeasible:
                    return None
                continue
            proof = self._proof()
            bound = proof.bound(self.lower, self.upper)
            slack = _TIGHT * (np.abs(self.cost) @ np.abs(self.x) + self._units[0])
            if bound >= self.cost @ self.x - slack - 1e-13 * proof.size:
                return proof
            if best is None or bound > highest:
                best = proof
                highest = bound
        return best if self.status == Status.kOptimal else None

    @contextmanager
    def _tolerating(self, tolerance: float) -> Iterator[None]:
        """Solve to a dual tolerance. At a strict one, HiGHS can loop without counting a pivot."""
        if tolerance == _USUAL:
            yield
            return
        until = self.highs.getRunTime() + _STRICT_SECONDS * (1 + len(self.cost) / _COLUMNS)
        set_options(self.highs, dual_feasibility_tolerance=tolerance, time_limit=until)
        yield
        set_options(self.highs, dual_feasibility_tolerance=_USUAL, time_limit=np.inf)

    def _settings(self) -> Iterator[tuple[float, float, bool]]:
        """The unit of money, the dual tolerance, and whether to start from scratch."""
        yield self._units[0], _USUAL, False
        yield self._units[0], _STRICT, False
        for unit in self._units[1:] or self._units:
            yield unit, _STRICT, True
        yield self._units[-1], _USUAL, False

    def tidy_x(self) -> Array:
        """The solution, with priced columns on the limits that they miss within the tolerance.

        At a penalty of 1e9, the last digits of a shortage would otherwise cost or earn a fortune.
        """
        x = np.where((self.cost > 0) & (self.x < self.lower + 1e-7), self.lower, self.x)
        return np.where((self.cost < 0) & (x > self.upper), self.upper, x)

    def refutation(self, margin: float) -> Proof | None:
        """A proof that there is no solution, if one holds by more than ``margin``."""
        return refutation(self.stated(self.lower, self.upper), dual_ray(self.highs), margin)


def dual_ray(highs: Any) -> Array | None:
    """HiGHS's reason for the status Infeasible, if it has that status and a reason."""
    if highs.getModelStatus() != Status.kInfeasible:
        return None
    status, found, ray = highs.getDualRay()
    return ray if found and status != highspy.HighsStatus.kError else None


def refutation(problem: Problem, ray: Array | None = None, margin: float = 0) -> Proof | None:
    """A proof that no x meets the rows, even with fractions, by more than ``margin``; or None.

    It is Farkas's lemma on the ``ray``. Failing that, the multipliers are those of the least
    total violation of the rows, which is slower and surer.
    """

    def checked(duals: Array | None) -> Proof | None:
        if duals is None or not (largest := np.abs(duals).max(initial=0)):
            return None
        rows = Weighted(problem.matrix, problem.row_lower, problem.row_upper, duals / largest)
        proof = prove(np.zeros(len(problem.cost)), [rows], problem.lower, problem.upper, 1.0)
        return proof if proof.bound(problem.lower, problem.upper) > margin else None

    return checked(ray) or checked(_duals_of_least_violation(problem))


def is_refuted(problem: Problem, ray: Array | None = None) -> bool:
    """Whether it is proven that no x meets the limits and the rows, even with fractions."""
    crossed = (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any()
    return bool(crossed) or refutation(problem, ray) is not None


def _duals_of_least_violation(problem: Problem) -> Array | None:
    rows, n = problem.matrix.shape
    slack = sparse.eye_array(rows)
    elastic = replace(
        problem,
        cost=np.r_[np.zeros(n), np.ones(2 * rows)],
        lower=np.r_[problem.lower, np.zeros(2 * rows)],
        upper=np.r_[problem.upper, np.full(2 * rows, np.inf)],
        integer=np.zeros(n + 2 * rows, bool),
        matrix=sparse.hstack([problem.matrix, slack, -slack], format="csr"),
    )
    highs = new_highs(
        elastic, dual_feasibility_tolerance=_STRICT, primal_feasibility_tolerance=1e-9
    )
    return np.array(highs.getSolution().row_dual) if run(highs) == Status.kOptimal else None
