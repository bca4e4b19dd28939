"""The master problem: the shared columns, and a lower estimate of each block's cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from .block import Cut
from .checked import dual_ray, is_refuted, small_price
from .duality import Weighted, prove
from .lp import OPEN_ENDED, Status, add_rows, delete_rows, new_highs, run, set_bounds, set_costs
from .problem import Infeasible, Problem, Unsuitable, is_beyond, opened

_IDLE_SOLVES = 10
_TURNOVER = 1e4  # the size of the bound's terms in the unit of money...
_DRIFT = 50  # ...give or take this factor
_FLOW = 1e3  # the size at which a continuous column counts toward the height of a cut
_STEEPEST = 1e8  # the most by which a cut's row is scaled down
_TIGHT = 1e-8  # how close the proof must come to the LP's value, as a fraction of its terms
_ATTEMPTS = 10
_REMEDIES: tuple[dict[str, Any], ...] = (
    {"dual_feasibility_tolerance": 1e-10},
    {"presolve": "on"},
    {"simplex_scale_strategy": 0, "dual_feasibility_tolerance": 1e-10},
    {"primal_feasibility_tolerance": 1e-5},
)


class Master:
    """An LP over the shared columns. All cuts stay in a pool; it holds those needed lately.

    The pool and the bounds are in the user's money. HiGHS counts in ``unit``, which follows the
    size of the bound, down to a small ``price``. It must not follow the cost of the points that
    are swept: one that sheds load can cost a billion times the optimum.
    """

    def __init__(self, problem: Problem, least: Array, price: float, seen: Sequence[Array]) -> None:
        self.problem = problem
        self.least = least
        self.price = price
        self.unit = price
        self.n = len(problem.cost)
        self._cost = np.r_[problem.cost, np.ones(len(least))]
        # A cut has slopes only for the columns that its block sees, padded to one width.
        self._seen = np.zeros((len(seen), max(map(len, seen))), int)
        for padded, columns in zip(self._seen, seen, strict=True):
            padded[: len(columns)] = columns
        self._slope = np.zeros((0, self._seen.shape[1]))
        self._constant = np.zeros(0)
        self._block = np.zeros(0, int)
        self._height = np.zeros(0)
        self._held = np.zeros(0, int)
        self._last_used = np.zeros(0, int)
        self._solves = 0
        self._optimality_cuts: list[tuple[int, Cut]] = []
        self._feasibility_cuts: list[tuple[int, Cut]] = []
        self._cut_duals: dict[int, float] = {}
        self.reduced = np.zeros(self.n)
        """The reduced costs of the problem's columns in the last solve, in the user's money."""
        self.turnover = 0.0
        """The sum of the magnitudes of the last solution's costs."""
        self.duals = np.zeros(problem.matrix.shape[0])
        """Those of the problem's rows in the last solve, in the user's money."""
        self._rebuild(price)

    def _rebuild(self, unit: float, is_open: bool = True, **options: Any) -> None:
        """A new HiGHS with the cuts that were held; if it ``is_open``, without far limits."""
        p = self.problem
        blocks = len(self.least)
        self.unit = unit
        p = p.opened() if is_open else p
        self._is_open = is_open
        estimates = sparse.csr_array((p.matrix.shape[0], blocks))
        scaled = replace(
            p,
            cost=np.r_[self._cost[: self.n] / unit, np.ones(blocks)],
            lower=np.r_[p.lower, self.least / unit],
            upper=np.r_[p.upper, np.full(blocks, np.inf)],
            integer=np.zeros(self.n + blocks, bool),
            matrix=sparse.hstack([p.matrix, estimates], format="csr"),
        )
        usual: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
        self._highs = new_highs(scaled, **usual | options)
        self._is_usual = is_open and not options
        cuts = self._held[self._held >= 0]
        self._held = np.zeros(0, int)
        self._last_used = np.zeros(0, int)
        self._insert(cuts)

    def add(self, cuts: Sequence[tuple[int, Cut]]) -> None:
        """Take cuts, each with the number of its block."""
        if good := [(b, cut) for b, cut in cuts if cut.feasible and cut.constant > -np.inf]:
            self._optimality_cuts += good
            blocks = [b for b, _ in good]
            slope = np.zeros((len(good), self._seen.shape[1]))
            for padded, (_, cut) in zip(slope, good, strict=True):
                padded[: len(cut.slope)] = cut.slope
            constant = np.array([cut.constant for _, cut in good])
            self._slope = np.vstack([self._slope, slope])
            self._constant = np.r_[self._constant, constant]
            terms = np.c_[
                slope * np.where(self.problem.integer[self._seen[blocks]], 1, _FLOW), constant
            ]
            self._height = np.r_[self._height, np.abs(terms).max(axis=1)]
            self._block = np.r_[self._block, blocks]
        if bad := [cut for _, cut in cuts if not cut.feasible]:
            if any(cut.constant > 0 and not cut.slope.any() for cut in bad):
                raise Infeasible
            self._feasibility_cuts += [(b, cut) for b, cut in cuts if not cut.feasible]
            dense = np.zeros((len(bad), self.n))
            for row, cut in zip(dense, bad, strict=True):
                row[cut.columns] = cut.slope
            rows = sparse.csr_array(dense)
            limits = np.full(len(bad), -np.inf), -np.array([cut.constant for cut in bad])
            self.problem = self.problem.with_rows(rows, *limits)
            add_rows(self._highs, rows, *limits)
            self._hold(np.full(len(bad), -1))

    def reprice(self, cost: Array) -> None:
        """Solve with other costs from now on. The cuts stay valid."""
        self._cost[: self.n] = cost
        set_costs(self._highs, cost / self.unit)

    def estimates(self, x: Array) -> Array:
        """What the cuts say that each block costs at ``x``."""
        found = self.least.copy()
        np.maximum.at(found, self._block, self._cuts_at(x))
        return found

    def _cuts_at(self, x: Array) -> Array:
        return self._constant + np.einsum("ij,ij->i", self._slope, x[self._seen][self._block])

    def _hold(self, cuts: Array) -> None:
        self._held = np.r_[self._held, cuts]
        self._last_used = np.r_[self._last_used, np.full(len(cuts), self._solves)]

    def solve(self, lower: Array, upper: Array) -> tuple[float, Array] | None:
        """A proven bound, and the solution, between these limits; None if provenly there is none.

        Where the proof falls short of the LP's value, other units and settings are tried. If
        none helps, the bound is weak, but true: at worst, minus infinity.
        """
        self._solves += 1
        if not self._is_usual:
            self._rebuild(self.unit)
        best = -np.inf
        x = None
        remedies = iter(_REMEDIES)
        for _ in range(_ATTEMPTS):
            status, solution, values = self._optimum(lower, upper)
            if self._is_open and self._needs_far_limits(status, values[: self.n], lower, upper):
                self._rebuild(self.unit, is_open=False)
                status, solution, values = self._optimum(lower, upper)
            unit = self.unit
            if status == Status.kOptimal:
                bound, turnover = self._proven(np.array(solution.row_dual), lower, upper)
                value = self._cost @ values
                terms = np.abs(self._cost) @ np.abs(values)
                self.turnover = float(terms)
                tight = bound >= value - _TIGHT * (terms + self.price)
                if bound >= best or tight:
                    best = max(best, bound)
                    x = values[: self.n].clip(lower, upper)
                # In too coarse a unit, either the point or the proof may be large for no reason.
                unit = self._unit_for(min(turnover, terms))
                if tight and unit == self.unit:
                    self._forget_idle_cuts(solution)
                    break
            elif self._is_empty(lower, upper):
                return None
            elif x is None:  # the rows can be met, so the estimates may be too large for the unit
                unit = max(unit, min(1e4 * unit, self._height.max(initial=0) / _TURNOVER))
            if unit != self.unit:
                self._rebuild(unit)
            elif (remedy := next(remedies, None)) is not None:
                self._rebuild(unit, **remedy)
            else:
                break
        if x is None:
            name = self._highs.modelStatusToString(status)
            raise Unsuitable(f"the master problem ended as '{name}'")
        return best + self.problem.offset, x

    def _needs_far_limits(self, status: Any, x: Array, lower: Array, upper: Array) -> bool:
        if status != Status.kOptimal:
            return status in OPEN_ENDED
        p = self.problem
        return is_beyond(x, lower, upper) or is_beyond(p.matrix @ x, p.row_lower, p.row_upper)

    def _unit_for(self, turnover: float) -> float:
        fit = max(turnover / _TURNOVER, self.price / _DRIFT)
        return self.unit if 1 / _DRIFT <= fit / self.unit <= _DRIFT else fit

    def _optimum(self, lower: Array, upper: Array) -> tuple[Any, Any, Array]:
        """HiGHS's status and solution with all cuts, and its values in the user's money."""
        limits = opened(lower, upper) if self._is_open else (lower, upper)
        set_bounds(self._highs, np.arange(self.n), *limits)
        while (status := run(self._highs)) == Status.kOptimal:
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            values[self.n :] *= self.unit
            if not self._add_violated(values[: self.n], values[self.n :]):
                return status, solution, values
        return status, None, np.zeros(0)

    def _apart(self, by_row: Array) -> tuple[Array, Array]:
        """The values for the rows of ``problem``, and those for the cuts that are held."""
        first = len(by_row) - len(self._held)
        later = by_row[first:]
        return np.r_[by_row[:first], later[self._held < 0]], later[self._held >= 0]

    def _proven(self, duals: Array, lower: Array, upper: Array) -> tuple[float, float]:
        """The bound that HiGHS's duals prove, and the sum of the magnitudes of its terms."""
        p = self.problem
        cuts = self._held[self._held >= 0]
        unit = self.unit
        of_rows, of_cuts = self._apart(duals)
        self.duals = of_rows * unit
        cuts = cuts[of_cuts > 0]
        of_cuts = of_cuts[of_cuts > 0] / self._steepness(cuts)
        self._cut_duals = dict(zip(cuts.tolist(), of_cuts.tolist(), strict=True))
        ones = np.ones(len(cuts))
        estimates = np.ones(len(self.least))
        rows = [
            Weighted(p.matrix, p.row_lower, p.row_upper, of_rows * unit),
            Weighted(
                self._rows(cuts, ones, ones * unit),
                self._constant[cuts],
                ones * np.inf,
                of_cuts,
            ),
        ]
        box = np.r_[lower, self.least / unit], np.r_[upper, estimates * np.inf]
        proof = prove(np.r_[self._cost[: self.n], estimates * unit], rows, *box, unit)
        self.reduced = proof.reduced[: self.n]
        return proof.bound(*box), proof.turnover(*box)

    def weighted_cuts(self) -> list[tuple[int, Cut, float]]:
        """The cuts that bind in the last solve, each with its block's number and its dual value."""
        found = [(*self._optimality_cuts[n], dual) for n, dual in self._cut_duals.items()]
        duals = self.duals[len(self.duals) - len(self._feasibility_cuts) :]
        for (block, cut), dual in zip(self._feasibility_cuts, duals, strict=True):
            found.append((block, cut, -dual))
        return found

    def _is_empty(self, lower: Array, upper: Array) -> bool:
        """Whether it is proven that no point between the limits meets the rows."""
        ray = dual_ray(self._highs)
        rows = replace(self.problem, lower=lower, upper=upper)
        return is_refuted(rows, None if ray is None else self._apart(ray)[0])

    def _steepness(self, cuts: Array | slice) -> Array:
        """By how much the cuts' rows are scaled down. A cliff then acts like a plain limit."""
        return (self._height[cuts] / (self.unit * _TURNOVER)).clip(1, _STEEPEST)

    def _add_violated(self, x: Array, estimate: Array) -> bool:
        """Add each block's most violated cut."""
        excess = self._cuts_at(x) - estimate[self._block]
        excess /= self.unit * self._steepness(slice(None))
        excess[self._held[self._held >= 0]] = 0
        violated = np.flatnonzero(excess > 1e-7)
        violated = violated[np.argsort(-excess[violated], kind="stable")]
        self._insert(violated[np.unique(self._block[violated], return_index=True)[1]])
        return bool(len(violated))

    def _rows(self, cuts: Array, on_slope: Array, on_estimate: Array) -> sparse.csr_array:
        """For each cut, ``on_estimate * estimate - on_slope * slope @ x``."""
        dense = np.c_[self._slope[cuts] * -on_slope[:, None], on_estimate]
        row, column = np.nonzero(dense)
        place = np.c_[self._seen[self._block[cuts]], self.n + self._block[cuts]][row, column]
        starts = np.searchsorted(row, np.arange(len(cuts) + 1))
        return sparse.csr_array((dense[row, column], place, starts), (len(cuts), len(self._cost)))

    def _insert(self, cuts: Array) -> None:
        if len(cuts):
            down = 1 / self._steepness(cuts)
            floor = self._constant[cuts] * down / self.unit
            matrix = self._rows(cuts, down / self.unit, down)
            add_rows(self._highs, matrix, floor, np.full(len(cuts), np.inf))
            self._hold(cuts)

    def _forget_idle_cuts(self, solution: Any) -> None:
        first = self._highs.getNumRow() - len(self._held)
        if not len(self._constant):
            return
        floor = self._constant[self._held] / (self.unit * self._steepness(self._held))
        slack = np.array(solution.row_value[first:]) - floor
        self._last_used[(slack < 1e-6) | (self._held < 0)] = self._solves
        idle = self._solves - self._last_used > _IDLE_SOLVES
        if idle.sum() > 0.25 * len(idle):
            delete_rows(self._highs, first + np.flatnonzero(idle))
            self._held, self._last_used = self._held[~idle], self._last_used[~idle]

    def nearest(self, target: Array, lower: Array, upper: Array) -> Array | None:
        """The point between the limits that meets the master's rows and is closest in money."""
        return nearest(self.problem, target, lower, upper)


def nearest(p: Problem, target: Array, lower: Array, upper: Array) -> Array | None:
    """The point between the limits that meets the rows and is closest in money, if one is found."""
    n = len(p.cost)
    clipped = target.clip(lower, upper)
    if replace(p, integer=np.zeros(n, bool)).violation(clipped) < 1e-12:
        return clipped
    weight = (np.abs(p.cost) / small_price(p.cost)).clip(1e-3, 1e7)
    activity = p.matrix @ clipped
    moves = replace(
        p,
        cost=np.r_[weight, weight],
        lower=np.zeros(2 * n),
        upper=np.r_[upper - clipped, clipped - lower],
        integer=np.zeros(2 * n, bool),
        matrix=sparse.hstack([p.matrix, -p.matrix], format="csr"),
        row_lower=p.row_lower - activity,
        row_upper=p.row_upper - activity,
    )
    if run(highs := new_highs(moves.opened())) != Status.kOptimal:
        return None
    up, down = np.reshape(highs.getSolution().col_value, (2, -1))
    return (clipped + up - down).clip(lower, upper)
