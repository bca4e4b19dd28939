"""The highest price at which something is worth buying, from the cuts of a finished search.

A design that buys ``amount`` of it, and costs ``extra`` more than the best one, draws level when
the price is lower by ``extra / amount``. This is a branch and bound on that ratio. Cuts understate
a cost, so they overstate the price: the tree grows on the master alone, and only a design in whole
units that promises more than all others is worth an iteration.
"""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse

from .._errors import NoSolutionError
from .._types import Array
from .benders import WHOLE, Point
from .control import Control, Mapper
from .cut_pool import CutPool
from .elastic import as_built

_STEP = 0.7  # of the way from a node's best point to the master's solution
_LAZY_TOLERANCE = 0.3  # so far may the losses be understated, until a design is confirmed
_WORTH = 0.9  # of the price that would close a node, for all blocks to be solved at a point


@dataclass(frozen=True)
class Offer:
    """Something that is not bought. It adds ``price * amount @ x`` to the master's cost.

    Only designs that buy at ``least`` so much count. ``known`` is a price at which buying pays.
    """

    price: float
    amount: Array
    least: float
    known: float = 0.0


@dataclass(frozen=True)
class Budget:
    """When to stop: once the price is known to within ``close``, or after so much work.

    A batch counts as its share of one of the ``iterations``. Beyond half of the ``nodes``, the
    search heads straight for a design.
    """

    close: float
    iterations: int
    nodes: int


@dataclass(frozen=True)
class BreakEvenPrice:
    """The design ``x`` pays below ``price``, and none does above ``ceiling``.

    ``x`` is None if no design beats the price that was known.
    """

    price: float
    ceiling: float
    x: Array | None


@dataclass
class _Node:
    lower: Array
    upper: Array
    hope: float
    """No design between the limits pays above this price."""
    x: Array
    settled: bool = False
    """An ancestor's iteration showed that cheap binaries, such as build-or-not, could decide it."""
    solved_at: int = -1
    centre: Point | None = None


class Appraisal:
    """Prices draw level with the finished search's bound, so a saving within its gap is none."""

    def __init__(self, pool: CutPool, offer: Offer, control: Control, each: Mapper) -> None:
        self.pool, self.offer, self.control = pool, offer, control
        row = sparse.csr_array(offer.amount[None] / offer.least)
        self.problem = pool.benders.problem.with_rows(row, np.ones(1), np.full(1, np.inf))
        self.benders = pool.benders.resumed(self.problem, each)
        self.price, self.nodes = max(offer.known, 0.0), 0
        self._design: Array | None = None
        self._heap: list[tuple[float, int, _Node]] = []
        self._order, self._close = count(), 0.0

    @property
    def _enough(self) -> float:
        """A node that promises no more than this is of no interest."""
        return max(self.price, self._price_of(self.benders.candidate)) * (1 + self._close)

    def run(self, budget: Budget) -> BreakEvenPrice:
        p, benders, self._close = self.problem, self.benders, budget.close
        self._push(self._solved(_Node(p.lower, p.upper, self.offer.price, p.lower)))
        node = None
        while benders.sweeps < budget.iterations and self.nodes < budget.nodes:
            if self.control.stopped:
                raise NoSolutionError("The time ran out.")
            if min(self._ceiling(node), self.offer.price) <= self._enough:
                if not self._confirm():
                    break
            else:
                node = self._advance(node or heapq.heappop(self._heap)[2], budget)
        self._confirm()
        ceiling = min(self._ceiling(node), self.offer.price)
        return BreakEvenPrice(self.price, max(ceiling, self.price), self._design)

    def _ceiling(self, node: _Node | None) -> float:
        return max(-self._heap[0][0] if self._heap else 0, node.hope if node else 0)

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._heap, (-node.hope, -next(self._order), node))

    def _price_of(self, point: Point) -> float:
        """Where a design draws level; below all prices if its cost is not known."""
        if np.isinf(point.cost):
            return -np.inf
        amount = max(float(self.offer.amount @ point.x), self.offer.least)
        return self.offer.price - (point.cost - self.pool.bound) / amount

    def _solved(self, node: _Node) -> _Node:
        """Dinkelbach's method on the master: lower the node's hope to what the cuts allow."""
        offer, master = self.offer, self.benders.master
        floor = self.price * (1 + self._close) * (1 - 1e-9)
        price = max(node.hope, floor)
        for step in range(20):
            cut = offer.price - price
            master.reprice(self.problem.cost - cut * offer.amount)
            if (solved := master.solve(node.lower, node.upper)) is None:
                node.hope = -np.inf
                break
            bound, node.x = solved
            if np.isinf(bound):  # nothing is proven, so the hope stays
                break
            reached = self._price_of(Point(node.x, bound + cut * float(offer.amount @ node.x)))
            if reached <= price * (1 + 1e-4) and (step or reached >= price or price == floor):
                node.hope = price
                break
            price = max(reached, floor)
        node.solved_at = self.benders.iterations
        return node

    def _advance(self, node: _Node, budget: Budget) -> _Node | None:
        """Branch, iterate or wait. Returns the node to go on with, if that is not just the best."""
        hurried = 2 * self.nodes >= budget.nodes
        if node.solved_at < self.benders.iterations:
            self._solved(node)
        lead = 1 + self._close * (node.centre is not None or node.settled)
        if node.hope <= self._enough or (not hurried and node.hope * lead < self._ceiling(None)):
            self._push(node)
            return None
        fraction = np.abs(node.x - np.round(node.x)) * self.problem.integer
        split, reached = fraction > WHOLE, self._price_of(node.centre or Point(node.x))
        among = [split & self.pool.fleet, split & self.pool.units]
        node.settled |= bool(reached > self._enough)
        if node.settled:
            among.append(split)
        if (columns := next((kind for kind in among if kind.any()), None)) is None:
            self._iterate(node)
            return node
        at_stake = (self.pool.price + 1e-9) * np.sqrt(fraction)
        worse, better = self._halves(node, int(np.where(columns, at_stake, -1).argmax()))
        self._push(worse)
        return better

    def _halves(self, node: _Node, column: int) -> list[_Node]:
        self.nodes += 1
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = np.ceil(node.x[column]), np.floor(node.x[column])
        limits = (node.lower, upper), (lower, node.upper)
        halves = [self._solved(_Node(*pair, node.hope, node.x, node.settled)) for pair in limits]
        return sorted(halves, key=lambda half: half.hope)

    def _iterate(self, node: _Node) -> None:
        benders, units = self.benders, self.pool.units
        x = np.where(units, np.round(node.x), node.x)
        if node.centre is None:  # far from its cuts, the master builds too little and sheds load
            target = np.maximum(x, self.pool.benders.best.x)
        else:
            target = node.centre.x + _STEP * (x - node.centre.x)
        held = units | (self.problem.integer & node.settled)
        limits = np.where(held, np.round(x), node.lower), np.where(held, np.round(x), node.upper)
        x = x if (near := benders.master.nearest(target, *limits)) is None else near
        leader = benders.candidate
        benders.best = benders.candidate = Point(self.problem.lower)
        amount = max(float(self.offer.amount @ x), self.offer.least)
        enough = max(self._enough, node.hope / (1 + self._close) * _WORTH)
        worth = self.pool.bound + (self.offer.price - enough) * amount
        point = benders.iterate(
            x, _LAZY_TOLERANCE, as_built(self.problem, x), worth if self.pool.in_batches else np.inf
        )
        if self._price_of(point) > self._price_of(node.centre or Point(x)):
            node.centre = point
        benders.candidate = max(leader, benders.candidate, key=self._price_of)
        self._take(benders.best)

    def _confirm(self) -> bool:
        """Find the true cost of a design with violated lazy rows, if that could raise the price."""
        benders = self.benders
        candidate = benders.candidate
        benders.best = benders.candidate = Point(self.problem.lower)
        if self._price_of(candidate) <= self.price:
            return False
        benders.iterate(candidate.x, None, as_built(self.problem, candidate.x))
        self._take(benders.best)
        return True

    def _take(self, design: Point) -> None:
        if (price := self._price_of(design)) > self.price:
            self.price, self._design = price, design.x
