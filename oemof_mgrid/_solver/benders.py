"""Benders iterations: solve every block at one point, add the cuts, and keep the best design.

Benders (1962), Partitioning procedures for solving mixed-variables programming problems.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._types import Array
from .block import Block, Cut
from .checked import is_refuted, small_price
from .elastic import room
from .lp import Status, new_highs, run
from .master import Master, nearest
from .problem import Infeasible, Problem, Unsuitable
from .split import Split

WHOLE = 1e-9
"""A value this close to a whole number is one. Any looser, and a big-M would let slivers in."""

Mapper = Callable[[Any, Iterable[Any]], Iterable[Any]]


@dataclass
class Point:
    """A point of the master, and the cost there."""

    x: Array
    cost: float = np.inf
    dispatch: list[Array] = field(default_factory=list)


class Benders:
    """The blocks and the master, after a first iteration at ``hint`` or at the smallest design.

    ``best`` is the best design with its true cost; any integers inside the blocks are relaxed.
    ``candidate`` looks better still, but its iteration left lazy rows violated.
    """

    bound = -np.inf
    """The search's, by which to tell whether a design deserves much work; infinite at its end."""

    def __init__(self, split: Split, blocks: list[Block], each: Mapper, hint: Array | None) -> None:
        self.each = each
        self.blocks = blocks
        self.problem = p = split.master
        self.linking = np.zeros(len(p.cost), bool)
        for part in split.parts:
            self.linking[np.r_[part.floors.slope.indices, part.ceilings.slope.indices]] = True
        self.best = self.candidate = Point(p.lower)
        self.iterations = 0
        target = np.zeros(len(p.cost)) if hint is None else hint
        if (x := nearest(p, target, p.lower, p.upper)) is None:
            raise Infeasible if is_refuted(p) else Unsuitable("no first design was found")
        lazy_tolerance = 0.3 if hint is None and p.cost.any() else None
        free = None if hint is not None else room(p, x, p.lower, p.upper)
        cuts = self.map(lambda block: block.evaluate(x, lazy_tolerance, free))
        first = dict(zip(blocks, cuts, strict=True))
        least = np.array(self.map(lambda block: block.least_cost(p.lower, p.upper, first[block])))
        price = small_price(np.concatenate([p.cost, *(b.part.problem.cost for b in blocks)]))
        self.master = self._new_master(p, least, price)
        self.master.add([(b, cut) for b, block in enumerate(blocks) for cut in block.cuts])
        self.first = self._learn(x, cuts)

    def _new_master(self, problem: Problem, least: Array, price: float) -> Master:
        return Master(problem, least, price)

    def resumed(self, problem: Problem, each: Mapper) -> "Benders":
        """The same blocks and cuts under a master with further rows, and no design yet."""
        other = copy(self)
        other.problem, other.each, other.iterations = problem, each, 0
        other.best = other.candidate = Point(problem.lower)
        other.master = other._new_master(problem, self.master.least, self.master.price)
        other.master.add([(b, cut) for b, block in enumerate(self.blocks) for cut in block.cuts])
        return other

    def map(self, job: Callable[[Block], Any]) -> list[Any]:
        """Blocks share nothing, so the result does not depend on the number of threads."""
        return list(self.each(job, self.blocks))

    @property
    def leader(self) -> Point:
        return min(self.best, self.candidate, key=lambda point: point.cost)

    def iterate(
        self, x: Array, lazy_tolerance: float | None, limits: tuple[Array, Array] | None = None
    ) -> Point:
        """With ``limits``, the days may add to sizes within them. The point returned has those."""
        free = limits and room(self.problem, x, *limits)
        return self._learn(x, self.map(lambda block: block.evaluate(x, lazy_tolerance, free)))

    def confirm(self) -> None:
        """Find the candidate's true cost."""
        candidate, self.candidate = self.candidate, Point(self.problem.lower)
        if candidate.cost < self.best.cost:
            self.iterate(candidate.x, None)

    def same_units(self, a: Array, b: Array) -> bool:
        """Whether two points agree in the integers that the blocks see."""
        units = self.problem.integer & self.linking
        return bool(np.abs(a[units] - b[units]).max(initial=0) <= WHOLE)

    def _learn(self, x: Array, cuts: list[Cut]) -> Point:
        self.iterations += 1
        self.master.add(list(enumerate(cuts)))
        for block, cut in zip(self.blocks, cuts, strict=True):
            block.cuts.append(replace(cut, dispatch=None, bought=None))
        if not all(cut.feasible for cut in cuts):
            return Point(x)
        running = sum(cut.cost for cut in cuts)
        bought = np.array([cut.bought for cut in cuts])
        x, running = x + bought.max(axis=0), running - self.problem.cost @ bought.sum(axis=0)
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
