"""Benders iterations: solve every block at one point, add the cuts, and keep the best design.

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
from .elastic import as_built, room
from .lp import Status, new_highs, run
from .master import Master, nearest
from .problem import Infeasible, Problem, Unsuitable
from .split import Split

WHOLE = 1e-9
"""A value this close to a whole number is one. Any looser, and a big-M would let slivers in."""


@dataclass
class Point:
    """A point of the master, and the cost there."""

    x: Array
    cost: float = np.inf
    dispatch: list[Array] = field(default_factory=list)


class Benders:
    """The blocks and the master, after a first iteration at ``hint`` or at the smallest design.

    ``best`` is the best design with its true cost; any integers inside the blocks are relaxed.
    Until a design costs less than ``to_beat``, it has that cost and no dispatch.
    ``candidate`` looks better still, but its iteration left lazy rows violated.
    A ``rough`` hint is not expected to be a design itself.
    """

    bound = -np.inf
    """The search's, by which to tell whether a design deserves much work; infinite at its end."""

    def __init__(
        self,
        split: Split,
        blocks: list[Block],
        each: Mapper,
        hint: Array | None,
        to_beat: float = np.inf,
        rough: bool = False,
    ) -> None:
        self.each = each
        self.blocks = blocks
        self.problem = p = split.master
        self.linking = np.zeros(len(p.cost), bool)
        for part in split.parts:
            self.linking[np.r_[part.floors.slope.indices, part.ceilings.slope.indices]] = True
        self.best = self.candidate = Point(p.lower)
        self.iterations, self.batches = 0, Batches(len(blocks))
        self.sweeps = 0.0
        """The work so far, counted in solves of all blocks."""
        target = np.zeros(len(p.cost)) if hint is None else hint
        if (x := nearest(p, target, p.lower, p.upper)) is None:
            raise Infeasible if is_refuted(p) else Unsuitable("no first design was found")
        rough = rough or hint is None or np.isfinite(to_beat)
        if np.isfinite(to_beat):
            self.best = Point(x, to_beat)
        lazy_tolerance = 0.3 if rough and p.cost.any() else None
        free = None if lazy_tolerance is None else room(p, x, p.lower, p.upper)
        cuts = self.map(lambda block: block.evaluate(x, lazy_tolerance, free))
        first = dict(zip(blocks, cuts, strict=True))
        least = np.array(self.map(lambda block: block.least_cost(p.lower, p.upper, first[block])))
        price = small_price(np.concatenate([p.cost, *(b.part.problem.cost for b in blocks)]))
        self.master = self._new_master(p, least, price)
        self.master.add([(b, cut) for b, block in enumerate(blocks) for cut in block.cuts])
        self._keep(dict(enumerate(cuts)))
        self.iterations += 1
        self.first = self._judge(x, cuts)

    def _new_master(self, problem: Problem, least: Array, price: float) -> Master:
        return Master(problem, least, price, [block.seen for block in self.blocks])

    def resumed(self, problem: Problem, each: Mapper) -> "Benders":
        """The same blocks and cuts under a master with further rows, and no design yet."""
        other = copy(self)
        other.problem, other.each, other.iterations, other.sweeps = problem, each, 0, 0
        other.best = other.candidate = Point(problem.lower)
        other.master = other._new_master(problem, self.master.least, self.master.price)
        other.master.add([(b, cut) for b, block in enumerate(self.blocks) for cut in block.cuts])
        return other

    def map(self, job: Callable[[Block], Any], numbers: Array | None = None) -> list[Any]:
        """Do a job on some blocks, by default on all.

        Blocks share nothing, so the result does not depend on the number of threads.
        """

        def rested(block: Block) -> Any:
            found = job(block)
            block.rest()
            return found

        blocks = self.blocks if numbers is None else [self.blocks[b] for b in numbers]
        return list(self.each(rested, blocks))

    @property
    def leader(self) -> Point:
        return min(self.best, self.candidate, key=lambda point: point.cost)

    def iterate(
        self,
        x: Array,
        lazy_tolerance: float | None,
        limits: tuple[Array, Array] | None = None,
        worth: float = np.inf,
    ) -> Point:
        """With ``limits``, the days may add to sizes within them. The point returned has those.

        If a batch of the blocks suggests a cost above ``worth``, the others are left out, and the
        point's cost is that estimate.
        """
        self.iterations += 1
        free, every = limits and room(self.problem, x, *limits), np.arange(len(self.blocks))
        known, cuts = self.master.estimates(x), dict[int, Cut]()

        def solve(numbers: Array) -> Array:
            """Returns by how much the cuts had understated these blocks."""
            found = self.map(lambda block: block.evaluate(x, lazy_tolerance, free), numbers)
            self._keep(new := dict(zip(numbers.tolist(), found, strict=True)))
            cuts.update(new)
            self.sweeps += len(numbers) / len(every)
            return ([cut.cost for cut in found] - known[numbers]).clip(0)

        if worth < np.inf and self.batches.size < len(every):
            batch = self.batches.pick()
            missed = self.batches.learn(batch, solve(batch))
            if (cost := self.problem.value(x) + known.sum() + missed) > worth:
                return Point(x + self._bought(cuts.values())[0], cost)
            rest = np.setdiff1d(every, batch)
            self.batches.learn(rest, solve(rest))
        else:
            self.batches.learn(every, solve(every))
        return self._judge(x, [cuts[b] for b in sorted(cuts)])

    def confirm(self) -> None:
        """Find the candidate's true cost. What its true losses call for is added to it."""
        candidate, self.candidate = self.candidate, Point(self.problem.lower)
        if candidate.cost < self.best.cost:
            self.iterate(candidate.x, None, as_built(self.problem, candidate.x))

    def same_units(self, a: Array, b: Array) -> bool:
        """Whether two points agree in the integers that the blocks see."""
        units = self.problem.integer & self.linking
        return bool(np.abs(a[units] - b[units]).max(initial=0) <= WHOLE)

    def _keep(self, cuts: dict[int, Cut]) -> None:
        self.master.add(list(cuts.items()))
        for number, cut in cuts.items():
            self.blocks[number].cuts.append(replace(cut, dispatch=None, bought=None))

    def _bought(self, cuts: Iterable[Cut]) -> tuple[Array, float]:
        """The most that any block has added to each size, and what they have paid in all."""
        most, paid = np.zeros(len(self.problem.cost)), 0.0
        for cut in cuts:
            if cut.bought is not None:
                most[cut.columns] = np.maximum(most[cut.columns], cut.bought)
                paid += self.problem.cost[cut.columns] @ cut.bought
        return most, paid

    def _judge(self, x: Array, cuts: list[Cut]) -> Point:
        """The point at which all blocks have given these cuts. A better design is kept."""
        if not all(cut.feasible for cut in cuts):
            return Point(x)
        bought, paid = self._bought(cuts)
        x, running = x + bought, sum(cut.cost for cut in cuts) - paid
        design = self._rounded(x) if self.same_units(x, np.round(x)) else None
        if design is not None and (cost := self.problem.value(design) + running) < self.best.cost:
            dispatch = [cut.dispatch for cut in cuts if cut.dispatch is not None]
            if len(dispatch) == len(cuts):
                self.best = Point(design, cost, dispatch)
            elif cost < self.candidate.cost:
                self.candidate = Point(design, cost)
        return Point(x, self.problem.value(x) + running)

    def _rounded(self, x: Array) -> Array | None:
        """The cheapest whole values of the columns that no block sees, such as build-or-not."""
        p = self.problem
        if not (p.integer & ~self.linking).any():
            return np.where(p.integer, np.round(x), x)
        rest = p.fixed(self.linking, x)
        rest.cost = np.where(self.linking, 0, p.cost)
        rest.cost /= small_price(rest.cost)
        highs = new_highs(rest, integer=True, mip_rel_gap=0, mip_feasibility_tolerance=WHOLE)
        if run(highs) != Status.kOptimal:
            return None
        design = np.array(highs.getSolution().col_value)
        design = np.where(self.linking, rest.lower, np.where(p.integer, np.round(design), design))
        return design if p.violation(design) < 1e-6 else None
