"""Benders decomposition inside one best-first search tree.

All nodes share the master's cuts. A *sweep* solves every block at one point and adds its cuts.
Sweeps are the expensive part, so a node gets only as many as it needs to decide how to branch.
"""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from .._types import Array
from .block import Block, Cut
from .control import Control, relative_gap
from .lp import Status, new_highs, run
from .master import Master
from .problem import Infeasible, Unsuitable
from .split import Split

_STEP = 0.4  # of the way from the best point so far to the master's solution
_LOOSE = 0.02  # relative error at which a node with a fraction of a unit branches
_WHOLE = 1e-9


@dataclass
class Point:
    """A point of the master, and the true cost there."""

    x: Array
    cost: float = np.inf
    dispatch: list[Array] = field(default_factory=list)


@dataclass
class _Node:
    bound: float
    lower: Array
    upper: Array
    centre: Point | None
    inherited: bool = True
    """The centre is an ancestor's, and may lie outside this node."""
    settled: bool = False
    """An ancestor with the same units knew its cost well enough to branch on cheap binaries."""
    stalls: int = 0


class Search:
    """The state of the decomposition. ``best`` relaxes any integers inside the blocks."""

    def __init__(
        self, split: Split, control: Control, each: Callable[[Any, Iterable[Any]], Iterable[Any]]
    ) -> None:
        self.control, self._each = control, each
        self.blocks = [Block(part) for part in split.parts]
        self.problem = problem = split.master
        self.linking = np.zeros(len(problem.cost), bool)
        for part in split.parts:
            self.linking[np.r_[part.floors.slope.indices, part.ceilings.slope.indices]] = True
        self.fleet = problem.integer & (split.shared >= split.given)
        self.price = np.abs(problem.cost)
        for column in np.flatnonzero(self.fleet):
            members = problem.matrix[problem.matrix[:, [column]].tocoo().row].indices
            self.price[column] = self.price[members].max()
        self.best = Point(problem.lower)
        self.sweeps = self.nodes = 0
        self._heap: list[tuple[float, int, _Node]] = []
        self._order = count()
        self._closed = np.inf
        self._working = -np.inf

    def map(self, job: Callable[[Block], Any]) -> list[Any]:
        return list(self._each(job, self.blocks))

    @property
    def bound(self) -> float:
        waiting = self._heap[0][0] if self._heap else np.inf
        return min(waiting, self._working, self._closed, self.best.cost)

    def start(self, hint: Array | None) -> None:
        """Set up the master, from a sweep at ``hint`` or else at the cheapest design."""
        p = self.problem
        least = np.array(self.map(lambda block: block.least_cost(p.lower, p.upper)))
        self.master = Master(p, least, 1.0)
        x = self.master.nearest(np.zeros(len(p.cost)) if hint is None else hint, p.lower, p.upper)
        if x is None:
            raise Infeasible
        cuts = self.map(lambda block: block.evaluate(x, 0 if len(x) else 200))
        scale = sum(abs(c.constant + c.slope @ x) for c in cuts if c.feasible) + abs(p.cost @ x)
        self.master = Master(p, least, max(scale, np.abs(p.cost).max(initial=0), 1e-3) / 1e4)
        point = self._learn(x, cuts)
        self._push(_Node(-np.inf, p.lower, p.upper, None if hint is None else point, False))
        self._working = np.inf

    def run(self, gap: float, sweeps: float = np.inf, nodes: float = np.inf) -> None:
        """Search until the gap is proven, or for so many more sweeps or nodes."""
        last_sweep, last_node = self.sweeps + sweeps, self.nodes + nodes
        while self._heap and relative_gap(self.best.cost, self.bound) > gap:
            if self.control.stopped or self.sweeps >= last_sweep or self.nodes >= last_node:
                return
            node = heapq.heappop(self._heap)[2]
            self._working = node.bound
            self._advance(node, gap)
            self._working = np.inf
            self.control.report(self.best.cost, self.bound)
        if not self._heap and not self.best.dispatch:
            raise Infeasible if self._closed == np.inf else Unsuitable("the search stalled")

    def polish(self, gap: float, sweeps: int) -> None:
        """Drop what the best design need not build, and refine its sizes. The bound stays.

        Steps toward the master's solution leave slivers of plant behind, each with its fixed cost.
        """
        p, x = self.problem, self.best.x
        if not self.best.dispatch or self.control.stopped:
            return
        leaf = p.fixed(p.integer, x)
        least = (self.master.solve(leaf.lower, leaf.upper) or (np.inf,))[0]
        for column in np.flatnonzero(p.integer & ~self.linking & (x > p.lower) & (p.cost > 0)):
            lower, upper = leaf.lower.copy(), leaf.upper.copy()
            lower[column] = upper[column] = x[column] - 1
            if (solved := self.master.solve(lower, upper)) and solved[0] < least:
                least, leaf = solved[0], replace(leaf, lower=lower, upper=upper)
        node = _Node(-np.inf, leaf.lower, leaf.upper, self.best)
        for left in range(sweeps, 0, -1):
            solved = self.master.solve(node.lower, node.upper)
            if not solved or relative_gap(self.best.cost, solved[0]) <= gap or self.control.stopped:
                return
            node.stalls = 2 * (left % 3 == 1)  # every third sweep is at the vertex itself
            self._sweep(node, solved[1], whole=True)

    def _push(self, node: _Node) -> None:
        if node.bound < self.best.cost:
            heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def _advance(self, node: _Node, gap: float) -> None:
        """Do the next thing that this node needs: wait, branch, or take one sweep."""
        solved = self.master.solve(node.lower, node.upper)
        if solved is None:
            return
        bound, x = solved
        scale = max(abs(bound), 1e-9)
        node.stalls = node.stalls + 1 if bound <= node.bound + 1e-9 * scale else 0
        node.bound = bound = max(bound, node.bound)
        overtaken = self._heap and bound > self._heap[0][0] + 0.25 * gap * scale
        if overtaken or relative_gap(self.best.cost, bound) <= gap:
            node.stalls -= 1
            return self._push(node)
        fraction = np.where(self.problem.integer, np.abs(x - np.round(x)), 0)
        split = fraction > _WHOLE
        if split.any():
            units = (split & (self.linking | self.fleet)).any()
            at_stake = self.price[split] @ (np.ceil(x) - x)[split]
            known = node.centre is not None and not node.inherited
            error = node.centre.cost - bound if node.centre and known else np.inf
            enough = max(min(_LOOSE * scale, at_stake * TUNE["stake"]), gap * scale / 2)
            if error <= enough or (node.settled and not units) or node.stalls > 8:
                return self._branch(node, x, fraction, settled=not units)
        elif node.stalls > 30:
            self._closed = min(self._closed, bound)
            return None
        self._sweep(node, x, whole=not split.any())
        return self._push(node)

    def _sweep(self, node: _Node, x: Array, whole: bool) -> None:
        integer, target = self.problem.integer, x
        if whole:
            x = np.where(integer, np.round(x), x)
        centre = node.centre
        if node.inherited and whole and self._same_units(self.best.x, x) and self.best.dispatch:
            centre = self.best
        if centre is not None and node.stalls < 2:
            target = centre.x + TUNE["step"] * (x - centre.x)
            # Whole numbers of units are kept whole, so that the sweep yields a design.
            held = integer & (whole | node.inherited)
            if self._same_units(x, np.round(x)):
                held = held | (integer & (self.linking | self.fleet))
            lower, upper = np.where(held, x, node.lower), np.where(held, x, node.upper)
            nearest = self.master.nearest(target, lower, upper)
            target = x if nearest is None else nearest
        point = self._learn(target, self.map(lambda b: b.evaluate(target, TUNE["rounds"])))
        if point.cost < (np.inf if node.inherited or node.centre is None else node.centre.cost):
            node.centre, node.inherited = point, False

    def _same_units(self, a: Array, b: Array) -> bool:
        return bool(np.abs(a - b)[self.problem.integer & self.linking].max(initial=0) <= _WHOLE)

    def _learn(self, x: Array, cuts: list[Cut]) -> Point:
        """Add a sweep's cuts, and see whether it gives a better design."""
        self.sweeps += 1
        self.master.add(cuts)
        if not all(cut.feasible for cut in cuts):
            return Point(x)
        running = sum(cut.constant + cut.slope @ x for cut in cuts)
        point = Point(x, self.problem.value(x) + running)
        design = self._rounded(x) if self._same_units(x, np.round(x)) else None
        if design is not None and self.problem.value(design) + running < self.best.cost:
            if any(cut.dispatch is None for cut in cuts):
                open_cuts = dict(zip(self.blocks, cuts, strict=True))
                cuts = self.map(
                    lambda b: b.evaluate(x) if open_cuts[b].dispatch is None else open_cuts[b]
                )
                return self._learn(x, cuts)
            dispatch = [cut.dispatch for cut in cuts if cut.dispatch is not None]
            self.best = Point(design, self.problem.value(design) + running, dispatch)
        return point

    def _rounded(self, x: Array) -> Array | None:
        """The cheapest whole values of the columns that no block sees, such as build-or-not."""
        p = self.problem
        if not (p.integer & ~self.linking).any():
            return np.where(p.integer, np.round(x), x)
        x = np.where(p.integer & self.linking, np.round(x), x)
        rest = p.fixed(self.linking, x)
        highs = new_highs(rest, integer=True, mip_rel_gap=0, mip_feasibility_tolerance=1e-9)
        if run(highs) != Status.kOptimal:
            return None
        design = np.array(highs.getSolution().col_value)
        design = np.where(self.linking, x, np.where(p.integer, np.round(design), design))
        return design if p.violation(design) < 1e-6 else None

    def _branch(self, node: _Node, x: Array, fraction: Array, settled: bool) -> None:
        """On a fleet's count first, then on where units stand, then on what is built."""
        self.nodes += 1
        for kind in self.fleet, self.linking, self.problem.integer:
            if (candidates := kind & (fraction > _WHOLE)).any():
                break
        score = (self.price + 1e-9) * fraction ** TUNE["power"]
        column = int(np.where(candidates, score, -1).argmax())
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = np.ceil(x[column]), np.floor(x[column])
        for limits in (node.lower, upper), (lower, node.upper):
            self._push(_Node(node.bound, *limits, node.centre, settled=settled))


TUNE = {"stake": 0.5, "step": _STEP, "rounds": 0, "power": 0.5}
