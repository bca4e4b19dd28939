"""One day's problem: its cost as a convex function of the master's columns."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .checked import CheckedLP, with_ties
from .duality import Proof, least
from .elastic import UP, Leeway
from .lp import WARM, Status, set_options, start_afresh
from .presolve import activity_range
from .problem import Infeasible, Unsuitable
from .split import Bounds, Part

_OVERLOOKED = 6  # broken limits for each further day
_UNPROVEN = 3  # solves in a row whose cut may say nothing


@dataclass
class Cut:
    """``constant + slope @ x[columns]`` is at most the block's cost, for every x.

    If the block is not ``feasible`` at the point evaluated, it is at most 0 wherever it is.
    ``dispatch`` is given where ``cost`` is the block's true cost at that point.
    """

    constant: float
    slope: Array
    feasible: bool
    columns: Array
    dispatch: Array | None = None
    moved: Array | None = None
    """By how much the block has moved each of the ``columns`` for itself."""
    paid: float = 0.0
    """What it has paid for that. The cost includes it."""
    cost: float = np.inf
    """That of the solution found at the point evaluated. The cut itself may be lower there."""
    reduced: Array | None = None
    """The reduced costs of the block's fixed columns, under the duals that gave the cut."""


class Block:
    """Solves one part again and again, each time from the last basis. ``cuts`` is for its user.

    A ``compact`` one keeps only that basis while it rests. HiGHS needs ten times the memory.
    """

    def __init__(self, part: Part, compact: bool = False) -> None:
        self.part = part
        self.compact = compact
        problem = part.problem
        self.lp = CheckedLP(problem, presolve="off", **WARM)
        # A further run costs as much as all of a block's days, however few of them need it.
        self.lp.overlooked = _OVERLOOKED * max(len(np.unique(part.days)) - 2, 0)
        self.lower, self.upper = self._limits = problem.lower, problem.upper
        self.lp.lower = problem.lower.copy()
        self.lp.upper = problem.upper.copy()
        slopes = part.floors.slope, part.ceilings.slope
        self.seen = np.unique(np.concatenate([*(s.indices for s in slopes), part.elastic.targets]))
        """The master's columns on which its cost depends."""
        self._floors, self._ceilings = (slope.T.tocsr()[self.seen] for slope in slopes)
        is_fixed = (problem.lower == problem.upper)[: len(part.columns)]
        self.fixed = np.setdiff1d(np.flatnonzero(is_fixed), part.elastic.columns)
        """Its own columns that are held at one value. Presolve leaves none unless it is told to."""
        self.cuts: list[Cut] = []
        self._unproven = 0
        self._floor = self._ceiling = np.zeros(0)

    @property
    def unit(self) -> float:
        """The money in which the duals of the last solve are counted."""
        return self.lp.unit

    def rest(self) -> None:
        if self.compact:
            self.lp.shelve()

    def least_cost(self, lower: Array, upper: Array, cut: Cut) -> float:
        """A bound on the cost for all master columns between ``lower`` and ``upper``."""
        part = self.part
        self.lp.reprice(part.problem.cost)
        self._move(
            part.floors.constant + activity_range(part.floors.slope, lower, upper)[0],
            part.ceilings.constant + activity_range(part.ceilings.slope, lower, upper)[1],
        )
        bound = least(part.problem.cost, self.lower, self.upper)
        if cut.feasible:
            bound = max(bound, cut.constant + least(cut.slope, lower[self.seen], upper[self.seen]))
        if not np.isfinite(bound) and (proof := self.lp.minimise(lazy_tolerance=1)):
            bound = proof.bound(self.lower, self.upper)
        if np.isfinite(bound):
            return bound
        if self.lp.refutation(0):
            raise Infeasible
        raise Unsuitable("a day's cost has no lower limit while the sizes have no upper one")

    def _move(self, floor: Array, ceiling: Array, terms: Leeway | None = None) -> Array:
        """Set the moving bounds. Returns by how much each column's bounds cross."""
        lower, upper = (limit.copy() for limit in self._limits)
        if terms is not None:
            elastic = self.part.elastic
            upper[elastic.columns] = terms.room[elastic.way, elastic.targets]
        np.maximum.at(lower, self.part.floors.column, floor)
        np.minimum.at(upper, self.part.ceilings.column, ceiling)
        crossing = lower - upper
        lower = np.minimum(lower, upper)
        self.lp.move(lower, upper)
        self.lower = lower
        self.upper = upper
        self._floor = floor
        self._ceiling = ceiling
        return crossing

    def _move_to(self, x: Array, terms: Leeway | None = None) -> Array:
        floors = self.part.floors
        ceilings = self.part.ceilings
        return self._move(
            floors.constant + floors.slope @ x, ceilings.constant + ceilings.slope @ x, terms
        )

    def _cut(self, proof: Proof, feasible: bool, lower: Array | None = None) -> Cut:
        """The proof's bound as a function of x, with each column on the limit that now binds."""
        floors = self.part.floors
        ceilings = self.part.ceilings
        lower = (self.lower if lower is None else lower).copy()
        upper = self.upper.copy()
        below = _binding(floors, self._floor >= lower[floors.column])
        above = _binding(ceilings, self._ceiling <= upper[ceilings.column])
        lower[floors.column[below]] = floors.constant[below]
        upper[ceilings.column[above]] = ceilings.constant[above]
        slope = self._floors @ (below * proof.reduced[floors.column].clip(min=0))
        slope += self._ceilings @ (above * proof.reduced[ceilings.column].clip(max=0))
        reduced = proof.reduced[self.fixed] if len(self.fixed) else None
        return Cut(proof.bound(lower, upper), slope, feasible, self.seen, reduced=reduced)

    def evaluate(
        self, x: Array, lazy_tolerance: float | None = None, terms: Leeway | None = None
    ) -> Cut:
        """The cut at ``x``. With ``lazy_tolerance`` (see LazyLP) it is valid, but may not be tight.

        With ``terms``, the block may depart from ``x``.
        """
        cost = self.part.problem.cost
        elastic = self.part.elastic
        if terms is not None:
            prices = terms.price[elastic.way, elastic.targets]
            if (prices != cost[elastic.columns]).any():
                cost = cost.copy()
                cost[elastic.columns] = prices
        return self._evaluate(x, cost, lazy_tolerance, terms)

    def _evaluate(
        self, x: Array, cost: Array, lazy_tolerance: float | None, terms: Leeway | None
    ) -> Cut:
        self.lp.reprice(cost)
        crossing = self._move_to(x, terms)
        if crossing.max(initial=0) > 1e-6:
            return self._crossing_cut(int(crossing.argmax()))
        lp = self.lp
        for attempt in range(4):
            proof = lp.minimise(lazy_tolerance)
            if attempt:
                set_options(lp.highs, primal_feasibility_tolerance=1e-7)
            if proof is not None:
                return self._optimality_cut(proof)
            if lp.status == Status.kUnbounded:
                break
            # A violation that is too slight to move the master is the last resort.
            if proof := lp.refutation(1e-5 if attempt < 3 else 0):
                return self._cut(proof, False)
            # The master is right to within its own tolerance: meet it halfway.
            if attempt < 3:
                set_options(lp.highs, primal_feasibility_tolerance=10.0 ** (attempt - 5))
                start_afresh(lp.highs)
        raise Unsuitable(f"a day ended with the status {lp.highs.modelStatusToString(lp.status)}")

    def _optimality_cut(self, proof: Proof) -> Cut:
        cut = self._cut(proof, True)
        y = self.lp.tidy_x()
        elastic = self.part.elastic
        self._unproven = 0 if np.isfinite(cut.constant) else self._unproven + 1
        if self._unproven > _UNPROVEN:
            raise Unsuitable("a day's duals prove no bound")
        cut.cost = float(self.lp.cost @ y)
        cut.paid = float(self.lp.cost[elastic.columns] @ y[elastic.columns])
        moves = np.where(elastic.way == UP, 1, -1) * y[elastic.columns]
        cut.moved = np.bincount(self.seen.searchsorted(elastic.targets), moves, len(self.seen))
        y[elastic.columns] = 0
        cut.dispatch = y if self.lp.complete else None
        return cut

    def _crossing_cut(self, column: int) -> Cut:
        """The column's floor must not be above its ceiling."""
        pick = np.zeros(len(self.lower))
        lower = self._limits[0].copy()
        pick[column] = 1
        np.maximum.at(lower, self.part.floors.column, self._floor)
        floor, ceiling = (self._cut(Proof(0, sign * pick, 0), False, lower) for sign in (1, -1))
        return Cut(floor.constant + ceiling.constant, floor.slope + ceiling.slope, False, self.seen)

    def tidy_dispatch(self, x: Array) -> Array | None:
        """The dispatch at ``x`` with the tie-breaking costs; None if there is none."""
        return self._evaluate(x, with_ties(self.part.problem), None, None).dispatch

    def scarcity(self, day: Array, undated: Array) -> Array:
        """What the limits set by peaks and sizes cost, by the column that they limit.

        ``undated`` marks the block's own peaks. The duals are those of the last solve.
        A row over several days, such as a month's energy, singles out no day and does not count.
        """
        lp = self.lp
        problem = self.part.problem
        worth = np.zeros(len(lp.x))
        limited = self.part.ceilings.column
        worth[limited] = np.abs(np.array(lp.solution.col_dual) * lp.x)[limited]
        duals = lp.duals[: len(problem.row_upper)]
        by_row = np.abs(duals * (problem.matrix @ (lp.x * undated)))
        dated = (problem.matrix != 0) * ~undated
        last_day = dated.multiply(day).max(axis=1).toarray().ravel()
        by_row *= dated @ day == last_day * dated.sum(axis=1)
        return self.unit * (worth + (by_row / dated.sum(axis=1).clip(1)) @ dated)


def _binding(bounds: Bounds, tight: Array) -> Array:
    """A mask of one of the tight bounds on each column."""
    rows = np.flatnonzero(tight)
    chosen = np.full(int(bounds.column.max(initial=0)) + 1, len(tight))
    chosen[bounds.column[rows]] = rows
    result = np.zeros(len(tight) + 1, bool)
    result[chosen] = True
    return result[:-1]
