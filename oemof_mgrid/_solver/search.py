"""One best-first search tree over the master, in which all nodes share the cuts.

Iterations are the expensive part, so a node gets only as many as it needs to decide how to branch.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from .._types import Array
from .benders import WHOLE, Benders, Point
from .control import Control, Overdue, relative_gap
from .elastic import as_built
from .node import NEARBY, Node
from .problem import Infeasible, Problem, Unsuitable

_STEP = 0.55  # of the way from a node's best point to the master's solution
_GAIN = 0.5  # of the gap, which a point must promise to close for all blocks to be solved there
PATIENCE = 2  # iterations in which batches do not raise a node's bound
_REACH = 0.1  # of that point's cost: the most plant, by its price, that one step may move
_LOOSE = 0.03  # relative error at which a node with a fraction of a unit may branch
_KEPT = 0.6  # of the gain that the master promised, for a node's reach to double
_DESCENT = 60  # iterations
_LEAD = 0.02  # how far a node's bound may run ahead of the others' before it waits
_LAZY_TOLERANCE = 10  # losses may be understated by so many times the node's relative error
_ROUGH = 0.3  # but never by more than this share
_BUILT_ONLY = 0.01  # relative error below which elastic capacity may not spare a fixed cost
_CONFIRM_EVERY = 25  # solves of all blocks
_FAIR = 0.15  # relative gap within which a design is worth confirming on the way
_OVERBUILT = (1.2, 1.5, 3)
_ENLARGED = (1.02, 1.03, 1.05, 1.1, 1.2, 1.5)  # one after the other, for a start that falls short
_DIVE_EVERY = 60  # iterations
_POLISH_EVERY, _POLISH_ITERATIONS = 50, 8


class Search:
    """Branch and bound. ``fleet`` marks the columns that count units over all sites.

    ``in_batches``, an iteration solves all blocks only where it may yield a much better design.
    """

    def __init__(
        self, benders: Benders, fleet: Array, control: Control, warm: bool, in_batches: bool = False
    ) -> None:
        self.in_batches, self._gap = in_batches, 0.0
        self._nearby = NEARBY if in_batches else np.inf
        self.benders, self.master, self.control = benders, benders.master, control
        self.problem = p = benders.problem
        # A binary without a cost, which says whether any of some units is built, is worth a unit.
        bought = p.integer & benders.linking & (p.cost > 0)
        beside = abs(p.matrix).T @ (abs(p.matrix) @ bought.astype(float)) > 0
        tallies = p.integer & (p.cost == 0) & beside
        self.fleet = fleet | (tallies & ~benders.linking)
        self.units = p.integer & (benders.linking | self.fleet)
        self.price = np.abs(p.cost)
        for column in np.flatnonzero(fleet | tallies):
            members = p.matrix[p.matrix[:, [column]].tocoo().row].indices
            self.price[column] = np.abs(p.cost[members]).max()
        self.nodes = 0
        self._heap: list[tuple[float, int, Node]] = []
        self._order = count()
        self._current: Node | None = None
        self._closed = np.inf
        self._confirm_at, self._dive_at = float(_CONFIRM_EVERY), 0
        self._polish_at = 2 * _POLISH_EVERY
        self._push(Node(-np.inf, p.lower, p.upper, benders.first if warm else None, False))

    def start_from(self, nodes: list[Node]) -> None:
        """In place of the root. Together they must hold every design."""
        self._heap.clear()
        for node in nodes:
            self._push(node)

    @property
    def _open_bound(self) -> float:
        waiting = self._heap[0][0] if self._heap else np.inf
        return min(waiting, self._current.bound if self._current else np.inf)

    @property
    def bound(self) -> float:
        return min(self._open_bound, self._closed, self.benders.best.cost)

    @property
    def _on_its_own(self) -> bool:
        """Whether its caller has no design to fall back on, so that an early one is worth work."""
        best = self.benders.best
        return bool(best.dispatch) or bool(np.isinf(best.cost))

    def run(self, gap: float, iterations: float = np.inf, nodes: float = np.inf) -> None:
        """Search until the gap is proven, or for so many more iterations or nodes."""
        benders, self._gap = self.benders, gap
        last_iteration, last_node = benders.iterations + iterations, self.nodes + nodes
        while True:
            empty = not (self._heap or self._current)
            over = (
                self.control.stopped
                or benders.iterations >= last_iteration
                or self.nodes >= last_node
            )
            if not benders.best.dispatch and relative_gap(benders.best.cost, self.bound) <= gap:
                break  # the cost to beat is proven, and no better design is worth confirming
            promising = relative_gap(benders.candidate.cost, self.bound) <= gap
            benders.bound = np.inf if empty or over else self.bound
            fair = relative_gap(benders.candidate.cost, self.bound) <= _FAIR and self._on_its_own
            if empty or over or promising or (fair and benders.sweeps >= self._confirm_at):
                benders.confirm()
                self._confirm_at = benders.sweeps + _CONFIRM_EVERY
            if empty or over or relative_gap(benders.best.cost, self.bound) <= gap:
                break
            if (
                benders.iterations >= self._polish_at
                and self._on_its_own
                and relative_gap(benders.leader.cost, self.bound) <= _LOOSE
            ):
                benders.confirm()
                self.polish(gap / 4, _POLISH_ITERATIONS)
                self._polish_at = benders.iterations + _POLISH_EVERY
                continue
            self.step(gap)
            self.control.report(benders.best.cost, self.bound)
        if empty and np.isinf(benders.best.cost):
            raise Infeasible if self._closed == np.inf else Unsuitable("its search stalled")

    def step(self, gap: float) -> None:
        """Advance the node that is being worked on, or else the best."""
        node = self._current or heapq.heappop(self._heap)[2]
        try:
            self._advance(node, gap)
        except (Unsuitable, Overdue):
            self._push(node)  # so that the bound stays one
            raise

    def _push(self, node: Node) -> None:
        if node.bound < self.benders.best.cost:
            heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def _advance(self, node: Node, gap: float) -> None:
        """Do the next thing that this node needs: wait, branch, or take one iteration."""
        staying, self._current = self._current is not None, None
        if (solved := self.master.solve(node.lower, node.upper)) is None:
            return
        bound, x = solved
        before, node.by_cuts, node.bound = node.by_cuts, bound, max(bound, node.bound)
        scale = max(abs(node.bound), 1e-9) if np.isfinite(node.bound) else self.master.unit
        # An iteration near the last one takes a fifth of the pivots, so a node is left reluctantly.
        lead = max(0.25 * gap * scale, staying * min(node.error, _LEAD * scale))
        rival = self.benders.leader if staying else self.benders.best
        overtaken = self._heap and node.bound > self._heap[0][0] + lead
        if overtaken or relative_gap(rival.cost, node.bound) <= gap:
            self._push(node)
            return
        node.stalls = node.stalls + 1 if staying and bound <= before + 1e-9 * scale else 0
        if not self._is_done_with(node, x, gap, scale):
            self._iterate(node, x)
            self._current = node

    def _is_done_with(self, node: Node, x: Array, gap: float, scale: float) -> bool:
        """Branch on a node or give it up, unless it needs a further iteration."""
        split = self._fraction(x) > 0
        if not split.any():
            if node.stalls > 100:
                self._closed = min(self._closed, node.bound)
            return node.stalls > 100
        units = (split & self.units).any()
        at_stake = self.price[split] @ (np.ceil(x) - x)[split]
        enough = max(min(_LOOSE * scale, at_stake / 2), gap * scale / 2)
        stuck = node.stalls > 8 and np.isfinite(node.error)
        if node.error <= enough or (node.settled and not units) or stuck or node.stalls > 30:
            self._branch(node, x, gap, settled=not units)
            return True
        return False

    def _fraction(self, x: Array) -> Array:
        fraction = np.abs(x - np.round(x))
        return np.where(self.problem.integer & (fraction > WHOLE), fraction, 0)

    def _iterate(self, node: Node, x: Array, worth: float | None = None) -> None:
        """Evaluate a point between the node's centre and the master's solution ``x``.

        For ``worth``, see ``Benders.iterate``.
        """
        benders, integer, whole = self.benders, self.problem.integer, not self._fraction(x).any()
        target = x = np.where(integer & (self._fraction(x) == 0), np.round(x), x)
        centre, leader, promised = node.centre, benders.leader, np.inf
        doubtful = node.inherited and np.isinf(node.reach)
        if doubtful and leader.cost < np.inf and benders.same_units(leader.x, x):
            centre = leader
        if centre is not None and node.stalls < 2:
            # Whole numbers of units are kept whole, so that the iteration yields a design.
            held = integer & (whole or node.inherited)
            held |= self.units & benders.same_units(x, np.round(x))
            limits = np.where(held, x, node.lower), np.where(held, x, node.upper)
            if np.isfinite(node.reach):
                promised, x = self._within_reach(centre, node.reach, *limits) or (promised, x)
            far = np.abs(self.problem.cost) @ np.abs((x - centre.x) * ~held)
            step = min(_STEP, _REACH * abs(centre.cost) / max(far, 1e-9))
            nearest = self.master.nearest(centre.x + step * (x - centre.x), *limits)
            target = x if nearest is None else nearest
        error = 1.0 if centre is None else relative_gap(centre.cost, node.bound)
        if np.isfinite(promised):
            error = min(error, _BUILT_ONLY / 2)
        if node.inherited:
            error = max(error, 1e-3 if node.settled or whole else _LOOSE)
        limits = node.lower, node.upper
        if node.stalls or error < _BUILT_ONLY:
            limits = as_built(self.problem, target)
        lazy_tolerance = None if node.stalls > 2 else min(_LAZY_TOLERANCE * error, _ROUGH)
        worth = self._worth(node, target) if worth is None else worth
        point = benders.iterate(target, lazy_tolerance, limits, worth)
        if self.in_batches and node.centre is not None:  # its cost may have been a low estimate
            x = node.centre.x
            least = self.problem.value(x) + self.master.estimates(x).sum()
            node.centre = Point(x, max(node.centre.cost, least))
        if centre is not None and promised < centre.cost:
            kept = (centre.cost - point.cost) / (_STEP * (centre.cost - promised))
            node.reach = min(node.reach * (2 if kept > _KEPT else 1), _REACH)
        # A centre below the bound left lazy rows violated, and its cost is stale.
        if point.cost - node.bound < (node.error if node.error >= 0 else np.inf):
            node.centre, node.inherited = point, False

    def _within_reach(
        self, centre: Point, reach: float, lower: Array, upper: Array
    ) -> tuple[float, Array] | None:
        """The master's solution in a box round a point: a trust region."""
        p = self.problem
        priced = (p.cost > 0) & ~p.integer
        radius = np.where(priced, reach * abs(centre.cost) / np.where(priced, p.cost, 1), np.inf)
        return self.master.solve(
            *((centre.x + side * radius).clip(lower, upper) for side in (-1, 1))
        )

    def _worth(self, node: Node, x: Array) -> float:
        """The cost below which a point deserves that all blocks are solved there."""
        leader = self.benders.leader.cost
        if not self.in_batches or node.stalls > PATIENCE:
            return np.inf
        if not self.benders.same_units(x, np.round(x)):
            return -np.inf
        if np.isinf(leader - self.bound):
            return leader
        proven = min(self.bound + self._gap * abs(self.bound), leader)
        return max(leader - _GAIN * (leader - self.bound), proven)

    def _choose(self, x: Array) -> int:
        """A fleet's count first, then where units stand, then what is built."""
        fraction = self._fraction(x)
        kinds = (self.fleet, self.units, self.problem.integer)
        among = next(kind for kind in kinds if fraction[kind].any()) & (fraction > 0)
        return int(np.where(among, (self.price + 1e-9) * np.sqrt(fraction), -1).argmax())

    def _halves(self, node: Node, x: Array) -> list[Node]:
        column = self._choose(x)
        return node.halves(column, x[column])

    def _branch(self, node: Node, x: Array, gap: float, settled: bool) -> None:
        self.nodes += 1
        for child in self._halves(node, x):
            self._push(replace(child, settled=settled, reach=node.reach if settled else np.inf))
        behind = relative_gap(self.benders.leader.cost, node.bound)
        due = self.benders.iterations >= self._dive_at and self._on_its_own
        if due and behind > (0.2 if not self._dive_at else _LOOSE):
            self._dive(node, x, gap)
            self._dive_at = self.benders.iterations + _DIVE_EVERY

    def _dive(self, node: Node, x: Array, gap: float) -> None:
        """Round the units for an early design; up where in doubt, for that sheds no load."""
        while self._fraction(x)[self.units].any() and not self.control.stopped:
            down, up = self._halves(node, x)
            for node in (up, down) if x[self._choose(x)] % 1 > 0.2 else (down, up):
                if solved := self.master.solve(node.lower, node.upper):
                    break
            else:
                return
            x = solved[1]
        leaf = replace(self.problem, lower=node.lower, upper=node.upper).fixed(self.units, x)
        self._refine(Node(node.bound, leaf.lower, leaf.upper, node.centre), max(gap, 0.02), 5)
        self._overbuild(leaf)

    def _overbuild(self, leaf: Problem) -> None:
        """Where no load may be shed, the master's designs fall just short. Try larger ones."""
        for factor in _OVERBUILT:
            if np.isfinite(self.benders.leader.cost) or self.control.stopped:
                break
            if (solved := self.master.solve(leaf.lower, leaf.upper)) is None:
                break
            self._larger(solved[1], factor, leaf, None)

    def _larger(
        self, x: Array, factor: float, leaf: Problem, lazy_tolerance: float | None = _ROUGH
    ) -> Point | None:
        """Iterate at a design with all its sizes and peaks so much larger, if there is one."""
        sizes = ~leaf.integer & (leaf.cost > 0)
        target = np.where(sizes, factor * x, np.where(leaf.integer, np.ceil(x - WHOLE), x))
        if (near := self.master.nearest(target, leaf.lower, leaf.upper)) is None:
            return None
        return self.benders.iterate(near, lazy_tolerance, as_built(self.problem, near))

    def _refine(self, node: Node, gap: float, iterations: int) -> None:
        """Iterate on a node that is not part of the tree."""
        for left in range(iterations, 0, -1):
            solved = self.master.solve(node.lower, node.upper)
            if not solved or self.control.stopped:
                break
            if relative_gap(self.benders.leader.cost, solved[0]) <= gap:
                break
            node.bound = solved[0]
            node.stalls = 2 * (gap < 0.01 and left % 3 == 1)  # now and then, the vertex itself
            self._iterate(node, solved[1], np.inf if gap < 0.01 else None)
        self.benders.confirm()

    def descend(self, gap: float) -> Point:
        """Refine the sizes of the first point in small steps, and keep its units.

        Near a good start, that takes a fifth of the pivots of steps toward the master's solution.
        """
        p, first = self.problem, self.benders.first
        leaf = p.fixed(self.units, first.x)
        for factor in _ENLARGED:
            if np.isfinite(first.cost) or self.control.stopped:
                break
            first = self._larger(first.x, factor, leaf) or first
        if np.isinf(first.cost):
            return first
        node = Node(-np.inf, leaf.lower, leaf.upper, first, inherited=False, reach=NEARBY)
        for _ in range(_DESCENT):
            solved = self.master.solve(node.lower, node.upper)
            if not solved or self.control.stopped or node.centre is None:
                break
            node.bound = solved[0]
            if relative_gap(node.centre.cost, node.bound) <= gap:
                break
            self._iterate(node, solved[1], worth=-np.inf)
        return node.centre or first

    def polish(self, gap: float, iterations: int) -> None:
        """Drop what the best design need not build, and refine its sizes. The bound stays.

        Steps toward the master's solution leave slivers of plant behind, each with its fixed cost.
        """
        p, best = self.problem, self.benders.best
        if not best.dispatch or self.control.stopped:
            return
        leaf = p.fixed(p.integer, best.x)
        least = (self.master.solve(leaf.lower, leaf.upper) or (np.inf,))[0]
        for column in np.flatnonzero(p.integer & ~self.units & (best.x > p.lower) & (p.cost > 0)):
            lower, upper = leaf.lower.copy(), leaf.upper.copy()
            lower[column] = upper[column] = best.x[column] - 1
            if (solved := self.master.solve(lower, upper)) and solved[0] < least:
                least, leaf = solved[0], replace(leaf, lower=lower, upper=upper)
        self._refine(
            Node(-np.inf, leaf.lower, leaf.upper, best, reach=self._nearby), gap, iterations
        )
