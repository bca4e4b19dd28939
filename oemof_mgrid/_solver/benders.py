"""Benders iterations: solve the blocks at one point, add their cuts, and keep the best design.

Benders (1962), Partitioning procedures for solving mixed-variables programming problems.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._types import Array
from .batches import Batches
from .block import Block, Cut
from .checked import is_refuted, small_price
from .control import Mapper
from .elastic import Leeway, as_built
from .lp import Status, new_highs, run
from .master import Master, nearest
from .problem import Infeasible, Problem, Unsuitable
from .shares import SharePrices
from .split import Split
from .tree import WHOLE, Branching

ROUGH = 0.3
"""The most by which an iteration may understate the losses, as a share of them."""


@dataclass
class Point:
    """A point of the master, and the cost there."""

    x: Array
    cost: float = np.inf
    dispatch: list[Array] = field(default_factory=list)


class Benders:
    """The blocks and the master, after a first iteration at ``hint`` or at the smallest design.

    A ``rough`` hint is not expected to be a design itself.

    Attributes
    ----------
    best
        The incumbent, with its true cost and any integers inside the blocks relaxed. One without
        a dispatch is only a cost to beat.
    candidate
        A design that looks better still, but whose iteration was not exact.
    first
        The point of the first iteration.
    bound
        The search's, by which to tell whether a design deserves much work; infinite at its end.
    sweeps
        The work so far, counted in solves of all blocks.
    """

    def __init__(
        self,
        split: Split,
        blocks: list[Block],
        each: Mapper,
        hint: Array | None,
        rough: bool = False,
    ) -> None:
        master = split.master
        self.each = each
        self.blocks = blocks
        self.problem = master
        self.linking = np.zeros(len(master.cost), bool)
        for part in split.parts:
            self.linking[np.r_[part.floors.slope.indices, part.ceilings.slope.indices]] = True
        self.branching = Branching.of(master, self.linking, split.fleet)
        self.shares = SharePrices(master, split.shares, self.linking, len(blocks))
        self.batches = Batches(len(blocks))
        self.best = self.candidate = Point(master.lower)
        self.bound = -np.inf
        self.iterations = 1
        self.sweeps = 0.0

        target = np.zeros(len(master.cost)) if hint is None else hint
        x = nearest(master, target, master.lower, master.upper)
        if x is None:
            raise Infeasible if is_refuted(master) else Unsuitable("no first design was found")
        rough = (rough or hint is None) and bool(master.cost.any())
        terms = None
        if rough:
            terms = Leeway.for_sizes(master, x, master.lower, master.upper)
            x, billed = self._billed(x) or (x, np.zeros(len(master.row_upper)))
            terms = self.shares.added_to(terms, x, billed, float(master.cost @ x), False)
        cuts = self.map(lambda block: block.evaluate(x, ROUGH if rough else None, terms))
        first = dict(zip(blocks, cuts, strict=True))
        least = self.map(lambda block: block.least_cost(master.lower, master.upper, first[block]))
        costs = [master.cost, *(block.part.problem.cost for block in blocks)]
        self.master = self._new_master(master, np.array(least), small_price(np.concatenate(costs)))
        self._add_known_cuts()
        self._keep(dict(enumerate(cuts)))
        self.shares.learn(x, self._moved(cuts)[1])
        self.first = self._judge(x, cuts)

    def _new_master(self, problem: Problem, least: Array, price: float) -> Master:
        return Master(problem, least, price, [block.seen for block in self.blocks])

    def _add_known_cuts(self) -> None:
        self.master.add([(n, cut) for n, block in enumerate(self.blocks) for cut in block.cuts])

    def resumed(self, problem: Problem, each: Mapper) -> "Benders":
        """The same blocks and cuts under a master with further rows, and no design yet."""
        other = copy(self)
        other.problem = problem
        other.each = each
        other.iterations = 0
        other.sweeps = 0
        other.shares = copy(self.shares)
        other.best = other.candidate = Point(problem.lower)
        other.master = other._new_master(problem, self.master.least, self.master.price)
        other._add_known_cuts()
        return other

    def map(self, job: Callable[[Block], Any], numbers: Array | None = None) -> list[Any]:
        """Do a job on some blocks, by default on all.

        Blocks share nothing, so the result does not depend on the number of threads.
        """

        def rested(block: Block) -> Any:
            found = job(block)
            block.rest()
            return found

        blocks = self.blocks if numbers is None else [self.blocks[n] for n in numbers]
        return list(self.each(rested, blocks))

    @property
    def leader(self) -> Point:
        """The incumbent or the candidate, whichever costs less."""
        return min(self.best, self.candidate, key=lambda point: point.cost)

    def iterate(
        self,
        x: Array,
        lazy_tolerance: float | None,
        limits: tuple[Array, Array] | None = None,
        worth: float = np.inf,
    ) -> Point:
        """Solve the blocks at a point, and return that with its cost.

        With ``limits``, the blocks may add to sizes within them, and the point returned has those.
        They may then trade their shares too. Without a ``lazy_tolerance`` it is exact. If a
        batch of the blocks suggests a cost above ``worth``, the others are left out, and the cost
        is that estimate.
        """
        self.iterations += 1
        terms = None if limits is None else Leeway.for_sizes(self.problem, x, *limits)
        if terms is not None and len(self.shares.columns):
            x, terms = self._with_trade(x, terms, exact=lazy_tolerance is None)
        known = self.master.estimates(x)
        promised = self.problem.value(x) + known.sum()
        every = np.arange(len(self.blocks))
        cuts: dict[int, Cut] = {}

        def solve(numbers: Array) -> float:
            """Returns an estimate of how far the cuts had understated all blocks."""
            found = self.map(lambda block: block.evaluate(x, lazy_tolerance, terms), numbers)
            new = dict(zip(numbers.tolist(), found, strict=True))
            self._keep(new)
            cuts.update(new)
            self.sweeps += len(numbers) / len(every)
            errors = ([cut.cost for cut in found] - known[numbers]).clip(0)
            return self.batches.learn(numbers, errors)

        batch = self.batches.pick() if worth < np.inf and not self.shares.is_local else every
        estimate = promised + solve(batch)
        if len(batch) < len(every) and estimate <= worth:
            solve(np.setdiff1d(every, batch))
        if lazy_tolerance is not None:
            self.shares.learn(x, self._moved(cuts.values())[1])
        if len(cuts) < len(every):
            return Point(x + self._moved(cuts.values())[0], estimate)
        return self._judge(x, [cuts[n] for n in sorted(cuts)])

    def _with_trade(self, x: Array, terms: Leeway, exact: bool) -> tuple[Array, Leeway]:
        """The point from which the blocks trade their shares, and the terms with that trade."""
        duals = self.master.duals
        if not exact:  # the master's own shares of a limit are mostly arbitrary
            x = np.where(self.shares.of_limits, self.shares.as_taken(x, duals), x)
        return x, self.shares.added_to(terms, x, duals, self.master.turnover, exact)

    def confirm(self) -> None:
        """Find the candidate's true cost. What its true losses call for is added to it."""
        candidate = self.candidate
        self.candidate = Point(self.problem.lower)
        if candidate.cost < self.best.cost:
            self.iterate(candidate.x, None, as_built(self.problem, candidate.x))

    def same_units(self, a: Array, b: Array) -> bool:
        """Whether two points agree in the integers that the blocks see."""
        units = self.problem.integer & self.linking
        return bool(np.abs(a[units] - b[units]).max(initial=0) <= WHOLE)

    def _keep(self, cuts: dict[int, Cut]) -> None:
        bare = [(number, replace(cut, dispatch=None, moved=None)) for number, cut in cuts.items()]
        self.master.add(bare)
        for number, cut in bare:
            self.blocks[number].cuts.append(cut)

    def _moved(self, cuts: Iterable[Cut]) -> tuple[Array, Array]:
        """The most that any block has added to each size, and how far each share has moved."""
        most = np.zeros(len(self.problem.cost))
        total = np.zeros(len(most))
        for cut in cuts:
            if cut.moved is not None:
                most[cut.columns] = np.maximum(most[cut.columns], cut.moved)
                total[cut.columns] += cut.moved
        is_share = np.isin(np.arange(len(most)), self.shares.columns)
        return np.where(is_share, 0, most), np.where(is_share, total, 0)

    def _judge(self, x: Array, cuts: list[Cut]) -> Point:
        """The point at which all blocks have given these cuts. A better design is kept."""
        if not all(cut.feasible for cut in cuts):
            return Point(x)
        bought, traded = self._moved(cuts)
        running = sum(cut.cost - cut.paid for cut in cuts)
        for_sizes = sum(self.problem.cost[cut.columns] @ cut.moved for cut in cuts)
        for_shares = sum(cut.paid for cut in cuts) - for_sizes
        point = Point(x + bought, self.problem.value(x + bought) + running + for_shares)
        after = point.x + traded
        if traded.any() and (billed := self._billed(after)):
            point = Point(billed[0], self.problem.value(billed[0]) + running)
            self.shares.note_bill(billed[1])
        if not self.same_units(x, np.round(x)):
            return point
        dispatch = [cut.dispatch for cut in cuts if cut.dispatch is not None]
        design = self._completed(after, bool(traded.any()))
        if design is None and traded.any():  # the blocks have broken a limit on a sum
            within = self.shares.within_limits(after)
            design = self._completed(within, True)
            dispatch = []
            running += for_shares
        if design is not None and (cost := self.problem.value(design) + running) < self.best.cost:
            if len(dispatch) == len(cuts):
                self.best = Point(design, cost, dispatch)
            elif cost < self.candidate.cost:
                self.candidate = Point(design, cost)
        return point

    def _completed(self, x: Array, anew: bool) -> Array | None:
        """With the cheapest whole values of the columns that no block sees, such as build-or-not.

        Unless it is worked out ``anew``, ``x`` meets the master's rows. None if no values do.
        """
        p = self.problem
        x = np.where(p.integer, np.round(x), x)
        if not anew and not (p.integer & ~self.linking).any():
            return x
        design = self._cheapest(x, self.linking)
        return design if design is not None and p.violation(design) < 1e-6 else None

    def _billed(self, x: Array) -> tuple[Array, Array] | None:
        """The point with the bill for its shares, and the duals of the master's own rows there."""
        if not len(self.shares.columns):
            return None
        integer = self.problem.integer
        if self.branching.billing.any():
            whole = self._cheapest(x, self.linking | (integer & ~self.branching.billing))
            if whole is None:
                return None
            x = whole
        rest, unit = self._unseen(x, self.linking | integer)
        highs = new_highs(rest.opened())
        if run(highs) != Status.kOptimal:
            return None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual) * unit

    def _cheapest(self, x: Array, held: Array) -> Array | None:
        """The point with the cheapest values, whole where they must be, of all but some columns."""
        rest, _ = self._unseen(x, held)
        highs = new_highs(rest, integer=True, mip_rel_gap=0, mip_feasibility_tolerance=WHOLE)
        if run(highs) != Status.kOptimal:
            return None
        found = np.array(highs.getSolution().col_value)
        return np.where(held, x, np.where(rest.integer, np.round(found), found))

    def _unseen(self, x: Array, held: Array) -> tuple[Problem, float]:
        """The master with some columns held at ``x``, and the unit of money of the others."""
        p = self.problem
        cost = np.where(held, 0, p.cost)
        unit = small_price(cost)
        lower = np.where(held, x, p.lower)
        upper = np.where(held, x, p.upper)
        return replace(
            p, cost=cost / unit, lower=lower, upper=upper, integer=p.integer & ~held
        ), unit
