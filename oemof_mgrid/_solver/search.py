"""One best-first search over the master, in which all nodes share the cuts.

Iterations are the expensive part, so a node gets only as many as it needs to decide how to branch.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from .benders import ROUGH, Benders, Point
from .control import Control, Overdue, Stall, relative_gap
from .elastic import as_built
from .problem import Infeasible, Problem, Unsuitable
from .tree import WHOLE, Box, Tree

NEARBY = 5e-4
"""The first trust region of a node whose centre is known to be good."""
IDLE = 2
"""After so many iterations that do not raise a node's bound, they are exact and of all blocks."""

_STEP = 0.55  # of the way from a node's stability centre to the master's solution
_GAIN = 0.5  # of the gap, which a point must promise to close for all blocks to be solved there
_REACH = 0.1  # of that point's cost: the most plant, by its price, that one step may move
_LOOSE = 0.03  # relative error at which a node with a fraction of a unit may branch
_KEPT = 0.6  # of the gain that the master promised, for a trust region to double
_DESCENT = 60  # iterations
_FEW_STEPS = 4
_LEAD = 0.02  # how far a node's bound may run ahead of the others' before it waits
_LAZY_TOLERANCE = 10  # losses may be understated by so many times the node's relative error
_BUILT_ONLY = 0.01  # relative error below which elastic capacity may not spare a fixed cost
_CONFIRM_EVERY = 25  # solves of all blocks
_FAIR = 0.15  # relative gap within which a design is worth confirming on the way
_FAR = 0.2  # relative gap beyond which even a young search dives for a design
_OVERBUILT = (1.2, 1.5, 3)
_ENLARGED = (1.02, 1.03, 1.05, 1.1, 1.2, 1.5)  # one after the other, for a start that falls short
_DIVE_EVERY = 60  # iterations
_POLISH_EVERY = 50  # iterations
_POLISH_ITERATIONS = 8
_PATIENCE = 400  # iterations in which the gap must narrow
_NODES_AN_ITERATION = 25  # so many count as the same work


@dataclass
class Node(Box):
    """The designs between two limits on the master's columns. None costs less than ``bound``."""

    centre: Point | None
    """The stability centre: the best point so far, toward which iterations are pulled."""
    inherited: bool = True
    """The centre is an ancestor's, and may lie outside this node."""
    settled: bool = False
    """An ancestor with the same units knew its cost well enough to branch on cheap binaries."""
    stalls: int = 0
    """Iterations in a row that have not raised its bound."""
    by_cuts: float = -np.inf
    """The master's last bound. ``bound`` may be higher, if a relaxation has proven that."""
    reach: float = np.inf
    """The trust region: how far each size may move from the centre, as a share of its cost."""

    @property
    def error(self) -> float:
        """How far the bound may still be from the cost of the node's relaxation."""
        return np.inf if self.inherited or self.centre is None else self.centre.cost - self.bound

    def halves(self, column: int, value: float) -> list["Node"]:
        """Those with a whole number below ``value`` in a column, and those with one above."""
        return [Node(self.bound, *limits, self.centre) for limits in self.split(column, value)]


class Search:
    """Branch and bound. It can be run again, to a smaller gap.

    ``in_batches``, an iteration solves all blocks only where it may yield a much better design.
    """

    def __init__(self, benders: Benders, control: Control, in_batches: bool = False) -> None:
        self.benders = benders
        self.control = control
        self.in_batches = in_batches
        self.master = benders.master
        self.problem = benders.problem
        self.branching = benders.branching
        self.units = benders.branching.units
        self.nodes = 0
        self._gap = 0.0
        self._tree = Tree[Node]()
        self._current: Node | None = None
        self._closed = np.inf
        self._confirm_at = float(_CONFIRM_EVERY)
        self._dive_at = 0
        self._polish_at = 2 * _POLISH_EVERY
        centre = benders.first if np.isfinite(benders.first.cost) else None
        self._push(Node(-np.inf, self.problem.lower, self.problem.upper, centre, False))

    def start_from(self, nodes: list[Node]) -> None:
        """Search these in place of the root. Together they must hold every design."""
        self._tree = Tree[Node]()
        self._current = None
        for node in nodes:
            self._push(node)

    @property
    def _open_bound(self) -> float:
        return min(self._tree.bound, self._current.bound if self._current else np.inf)

    @property
    def bound(self) -> float:
        """No design costs less."""
        return min(self._open_bound, self._closed, self.benders.best.cost)

    @property
    def _needs_a_design(self) -> bool:
        """Whether its caller has none to fall back on, so that an early one is worth work."""
        best = self.benders.best
        return bool(best.dispatch) or bool(np.isinf(best.cost))

    def _gap_of(self, point: Point) -> float:
        return relative_gap(point.cost, self.bound)

    def run(self, gap: float, iterations: float = np.inf, nodes: float = np.inf) -> None:
        """Search until the gap is proven or stalls, or for so many iterations or nodes."""
        benders = self.benders
        self._gap = gap
        last_iteration = benders.iterations + iterations
        last_node = self.nodes + nodes
        stall = Stall(_PATIENCE)
        while True:
            exhausted = not (self._tree or self._current)
            spent = benders.iterations >= last_iteration or self.nodes >= last_node
            work = benders.iterations + self.nodes / _NODES_AN_ITERATION
            stalled = stall.after(work, self._gap_of(benders.best))
            if self._closed < self._open_bound:  # no open node can mend one that was given up
                stalled |= relative_gap(benders.best.cost, self._open_bound) <= gap
            ending = exhausted or spent or stalled or bool(self.control.stopped)
            if not benders.best.dispatch and self._gap_of(benders.best) <= gap:
                break  # the cost to beat is proven, and no better design is worth confirming
            benders.bound = np.inf if ending else self.bound
            fair = self._gap_of(benders.candidate) <= _FAIR and self._needs_a_design
            due = fair and benders.sweeps >= self._confirm_at
            if ending or due or self._gap_of(benders.candidate) <= gap:
                benders.confirm()
                self._confirm_at = benders.sweeps + _CONFIRM_EVERY
            if ending or self._gap_of(benders.best) <= gap:
                break
            close = self._needs_a_design and self._gap_of(benders.leader) <= _LOOSE
            if close and benders.iterations >= self._polish_at:
                benders.confirm()
                self.polish(gap / 4, _POLISH_ITERATIONS)
                self._polish_at = benders.iterations + _POLISH_EVERY
            else:
                self.step(gap)
                self.control.report(benders.best.cost, self.bound)
        if exhausted and np.isinf(benders.best.cost):
            raise Infeasible if self._closed == np.inf else Unsuitable("its search stalled")

    def step(self, gap: float) -> None:
        """Advance the node that is being worked on, or else the best."""
        node = self._current or self._tree.pop()
        try:
            self._advance(node, gap)
        except (Unsuitable, Overdue):
            self._push(node)  # so that the bound stays one
            raise

    def _push(self, node: Node) -> None:
        if node.bound < self.benders.best.cost:
            self._tree.push(node)

    def _advance(self, node: Node, gap: float) -> None:
        """Do the next thing that this node needs: wait, branch, or take one iteration."""
        staying = self._current is not None
        self._current = None
        if (solved := self.master.solve(node.lower, node.upper)) is None:
            return
        bound, x = solved
        before = node.by_cuts
        node.by_cuts = bound
        node.bound = max(bound, node.bound)
        scale = max(abs(node.bound), 1e-9) if np.isfinite(node.bound) else self.master.unit
        # An iteration near the last one takes a fifth of the pivots, so a node is left reluctantly.
        lead = max(0.25 * gap * scale, min(node.error, _LEAD * scale) if staying else 0)
        rival = self.benders.leader if staying else self.benders.best
        if node.bound > self._tree.bound + lead or relative_gap(rival.cost, node.bound) <= gap:
            self._push(node)
            return
        node.stalls = node.stalls + 1 if staying and bound <= before + 1e-9 * scale else 0
        if not self._is_done_with(node, x, gap, scale):
            self._iterate(node, x)
            self._current = node

    def _is_done_with(self, node: Node, x: Array, gap: float, scale: float) -> bool:
        """Branch on a node or give it up, unless it needs a further iteration."""
        split = self.branching.fraction(x) > 0
        if not split.any():
            if node.stalls > 100:
                self._closed = min(self._closed, node.bound)
            return node.stalls > 100
        units = (split & self.units).any()
        at_stake = self.branching.price[split] @ (np.ceil(x) - x)[split]
        if (split & self.branching.billing).any():  # a fraction of a tier may be worth anything
            at_stake = np.inf
        enough = max(min(_LOOSE * scale, at_stake / 2), gap * scale / 2)
        stuck = node.stalls > 8 and np.isfinite(node.error)
        if node.error <= enough or (node.settled and not units) or stuck or node.stalls > 30:
            self._branch(node, x, gap, settled=not units)
            return True
        return False

    def _iterate(self, node: Node, x: Array, worth: float | None = None) -> None:
        """Evaluate a point between the node's centre and the master's solution ``x``.

        For ``worth``, see ``Benders.iterate``.
        """
        benders = self.benders
        fraction = self.branching.fraction(x)
        x = np.where(self.problem.integer & (fraction == 0), np.round(x), x)
        centre = node.centre
        doubtful = node.inherited and np.isinf(node.reach)
        leader = benders.leader  # a cost to beat may have no point of its own
        is_point = leader.cost < np.inf and np.isfinite(leader.x).all()
        if doubtful and is_point and benders.same_units(leader.x, x):
            centre = leader
        target = x
        promised = np.inf
        if centre is not None and node.stalls < IDLE:
            target, promised = self._stabilised(node, centre, x)

        error = 1.0 if centre is None else relative_gap(centre.cost, node.bound)
        if np.isfinite(promised):
            error = min(error, _BUILT_ONLY / 2)
        if node.inherited:
            error = max(error, 1e-3 if node.settled or not fraction.any() else _LOOSE)
        limits: tuple[Array, Array] | None = node.lower, node.upper
        if node.stalls > 3 * IDLE:  # the master's very point is sure to raise the bound
            limits = None
        elif node.stalls or error < _BUILT_ONLY:
            limits = as_built(self.problem, target)
        lazy_tolerance = None if node.stalls > IDLE else min(_LAZY_TOLERANCE * error, ROUGH)
        worth = self._worth(node, target) if worth is None else worth
        point = benders.iterate(target, lazy_tolerance, limits, worth)

        if node.centre is not None:  # its cost may have been a low estimate
            least = self.problem.value(node.centre.x) + self.master.estimates(node.centre.x).sum()
            node.centre = Point(node.centre.x, max(node.centre.cost, least))
        if centre is not None and promised < centre.cost:
            kept = (centre.cost - point.cost) / (_STEP * (centre.cost - promised))
            node.reach = min(node.reach * (2 if kept > _KEPT else 1), _REACH)
        # A centre below the bound left lazy rows violated, and its cost is stale.
        if point.cost - node.bound < (node.error if node.error >= 0 else np.inf):
            node.centre = point
            node.inherited = False

    def _stabilised(self, node: Node, centre: Point, x: Array) -> tuple[Array, float]:
        """A point part of the way from a centre to ``x``, and what any trust region promises."""
        # Whole numbers of units are kept whole, so that the iteration yields a design.
        whole = not self.branching.fraction(x).any()
        held = self.problem.integer & (whole or node.inherited)
        held |= self.units & self.benders.same_units(x, np.round(x))
        lower = np.where(held, x, node.lower)
        upper = np.where(held, x, node.upper)
        promised = np.inf
        if np.isfinite(node.reach):
            promised, x = self._within_reach(centre, node.reach, lower, upper) or (promised, x)
        far = np.abs(self.problem.cost) @ np.abs((x - centre.x) * ~held)
        step = min(_STEP, _REACH * abs(centre.cost) / max(far, 1e-9))
        nearest = self.master.nearest(centre.x + step * (x - centre.x), lower, upper)
        return x if nearest is None else nearest, promised

    def _within_reach(
        self, centre: Point, reach: float, lower: Array, upper: Array
    ) -> tuple[float, Array] | None:
        """The master's solution in the trust region round a point."""
        p = self.problem
        priced = (p.cost > 0) & ~p.integer & self.benders.linking
        radius = np.where(priced, reach * abs(centre.cost) / np.where(priced, p.cost, 1), np.inf)
        lowest = (centre.x - radius).clip(lower, upper)
        highest = (centre.x + radius).clip(lower, upper)
        return self.master.solve(lowest, highest)

    def _worth(self, node: Node, x: Array) -> float:
        """The cost below which a point deserves that all blocks are solved there."""
        leader = self.benders.leader.cost
        if not self.in_batches or node.stalls > IDLE:
            return np.inf
        if not self.benders.same_units(x, np.round(x)):
            return -np.inf
        if np.isinf(leader - self.bound):
            return leader
        proven = min(self.bound + self._gap * abs(self.bound), leader)
        return max(leader - _GAIN * (leader - self.bound), proven)

    def _branch(self, node: Node, x: Array, gap: float, settled: bool) -> None:
        self.nodes += 1
        column = self.branching.choose(x)
        assert column is not None
        for half in node.halves(column, x[column]):
            self._push(replace(half, settled=settled, reach=node.reach if settled else np.inf))
        behind = relative_gap(self.benders.leader.cost, node.bound)
        due = self.benders.iterations >= self._dive_at and self._needs_a_design
        is_young = self.benders.iterations < _DIVE_EVERY  # the tree may yet find a design itself
        if due and behind > (_FAR if is_young else _LOOSE):
            self._dive(node, x, gap)
            self._dive_at = self.benders.iterations + _DIVE_EVERY

    def _dive(self, node: Node, x: Array, gap: float) -> None:
        """Round the units for an early design; up where in doubt, for that sheds no load."""
        while (column := self.branching.choose(x, units_only=True)) is not None:
            down, up = node.halves(column, x[column])
            for node in (up, down) if x[column] % 1 > 0.2 else (down, up):
                if solved := self.master.solve(node.lower, node.upper):
                    break
            else:
                return
            x = solved[1]
        leaf = replace(self.problem, lower=node.lower, upper=node.upper).fixed(self.units, x)
        self._refine(Node(node.bound, leaf.lower, leaf.upper, node.centre), max(gap, 0.02), 5)
        # Where no load may be shed, the master's designs fall just short. Try larger ones.
        for factor in _OVERBUILT:
            if np.isfinite(self.benders.leader.cost) or self.control.stopped:
                break
            if (solved := self.master.solve(leaf.lower, leaf.upper)) is not None:
                self._enlarged(solved[1], factor, leaf, None)

    def _enlarged(
        self, x: Array, factor: float, leaf: Problem, lazy_tolerance: float | None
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
            node.stalls = IDLE if gap < 0.01 and left % 3 == 1 else 0  # now and then, the vertex
            self._iterate(node, solved[1], np.inf if gap < 0.01 else None)
        self.benders.confirm()

    def descend(self, gap: float, until_idle: bool = False) -> Point:
        """Refine the sizes of the first point in small steps, and keep its units.

        Near a good start, that takes a fifth of the pivots of steps toward the master's solution.
        The point reached, if it has a cost, becomes the centre of the root. ``until_idle``, it ends
        as soon as a few steps in a row have gained less than the gap.
        """
        p = self.problem
        first = self.benders.first
        leaf = p.fixed(self.units | self.branching.billing, first.x)
        for factor in _ENLARGED:
            if np.isfinite(first.cost) or self.control.stopped:
                break
            first = self._enlarged(first.x, factor, leaf, ROUGH) or first
        if np.isinf(first.cost):
            return first
        node = Node(-np.inf, leaf.lower, leaf.upper, first, inherited=False, reach=NEARBY)
        centre = first
        costs = [np.inf] * _FEW_STEPS
        for _ in range(_DESCENT):
            solved = self.master.solve(node.lower, node.upper)
            if not solved or self.control.stopped or relative_gap(centre.cost, solved[0]) <= gap:
                break
            if until_idle and relative_gap(costs[-_FEW_STEPS], centre.cost) <= gap:
                break
            costs.append(centre.cost)
            node.bound = solved[0]
            self._iterate(node, solved[1], worth=-np.inf)
            centre = node.centre or centre
        bound, _ = self.master.solve(p.lower, p.upper) or (-np.inf, None)
        self.start_from([Node(bound, p.lower, p.upper, centre, False, reach=node.reach)])
        return centre

    def polish(self, gap: float, iterations: int) -> None:
        """Drop what the best design need not build, and refine its sizes. The bound stays.

        Steps toward the master's solution leave slivers of plant behind, each with its fixed cost.
        """
        p = self.problem
        best = self.benders.best
        if not best.dispatch or self.control.stopped:
            return
        leaf = p.fixed(p.integer, best.x)
        least = (self.master.solve(leaf.lower, leaf.upper) or (np.inf,))[0]
        for column in np.flatnonzero(p.integer & ~self.units & (best.x > p.lower) & (p.cost > 0)):
            without = leaf.fixed(np.arange(len(p.cost)) == column, best.x - 1)
            if (solved := self.master.solve(without.lower, without.upper)) and solved[0] < least:
                least = solved[0]
                leaf = without
        reach = NEARBY if self.in_batches else np.inf
        self._refine(Node(-np.inf, leaf.lower, leaf.upper, best, reach=reach), gap, iterations)
