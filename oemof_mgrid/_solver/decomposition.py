"""A problem split into a master and its blocks, and the search on them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._types import Array
from . import thresholds
from .benders import Benders, Point
from .block import Block
from .control import Control, Overdue, relative_gap
from .elastic import as_built
from .finish import trimmed
from .problem import Problem, Unsuitable
from .search import Search
from .separation import SeparatingBenders, separated_rows
from .split import Split, split
from .warm_start import WarmStart


class Decomposition:
    """After a first iteration at ``hint``. Its search relaxes all on/off decisions.

    A ``rough`` hint is not expected to be a design itself. Raises Unsuitable or Infeasible.
    """

    def __init__(
        self,
        problem: Problem,
        control: Control,
        hint: Array | None,
        warm: WarmStart,
        by_month: bool = False,
        rough: bool = False,
    ) -> None:
        self.problem = problem
        self.parts = split(problem, by_month)
        if by_month and self.parts.shares.any() and len(problem.cost) >= thresholds.HEAVY:
            self.parts = split(problem)  # such months take too long at each new price of a share
        self.is_small = len(problem.cost) < thresholds.SMALL
        self.note = ""
        """Why the search ended before its time, if it did."""
        control.check()
        near = None if hint is None else self.parts.completed(hint)
        start = None if near is None else near[self.parts.shared]
        if by_month and not self.is_small:  # held to a hint's shares, a month may shed load
            rough |= bool(self.parts.shares.any())
        kind = SeparatingBenders if separated_rows(problem) else Benders
        self.benders = kind(self.parts, _blocks(self.parts, warm, near), control.map, start, rough)
        self.search = Search(self.benders, control, len(problem.cost) >= thresholds.BATCHED)

    def has_to_beat(self, cost: float) -> None:
        """Look only for designs that cost less, unless it has one."""
        if cost < self.benders.best.cost:
            self.benders.best = Point(self.benders.best.x, cost)

    def descend(self, gap: float) -> Point:
        """Make a design of a good hint, with the same units. Returns the point reached."""
        reached = self.benders.first
        with suppress(Overdue):
            reached = self.search.descend(gap)
            behind = relative_gap(self.benders.leader.cost, reached.cost) > gap / 2
            if np.isfinite(reached.cost) and behind:
                self.benders.iterate(reached.x, gap, as_built(self.parts.master, reached.x))
            self.benders.confirm()
        return reached

    def close(self, gap: float, polish: bool) -> None:
        """Search until the gap is proven or no longer closes, and perhaps ``polish`` the design."""
        search = self.search
        try:
            if self.is_small:  # where this is slow to converge, HiGHS alone will do better
                search.run(gap * 0.98, iterations=150 + 2 * len(search.problem.cost), nodes=1000)
            else:
                search.run(gap * 0.98)
            best = self.benders.best
            if polish and best.dispatch and relative_gap(best.cost, search.bound) <= gap:
                # Iterations of a small problem cost next to nothing, and take it to a vertex.
                spare = min(40_000 // len(self.problem.cost), 100)
                search.run(1e-9, iterations=spare, nodes=spare)
                search.polish(gap / 20 if spare < 10 else 1e-9, iterations=6 + min(spare, 30))
        except Overdue:
            pass
        except Unsuitable as reason:
            if self.is_small or np.isinf(self.benders.best.cost):
                raise
            self.note = f"The search went no further, because {reason}."  # HiGHS would do no better

    def solution(self) -> Array:
        """The best design with its dispatch, free of waste."""
        best = self.benders.best
        found = dict(zip(self.benders.blocks, best.dispatch, strict=True))

        def dispatch(block: Block) -> Array:
            y = block.tidy_dispatch(best.x) if block.part.problem.tie_break.any() else None
            return found[block] if y is None else y

        dispatches = best.dispatch
        with suppress(Overdue):  # the audit will tell whether they waste energy
            dispatches = self.benders.map(dispatch)
        return trimmed(self.problem, self.parts.joined(best.x, dispatches))

    def prices_of_sums(self, point: Point) -> Array:
        """The dual value of each limit on a sum over blocks, near a point; 0 for all other rows."""
        master = self.parts.master
        leaf = master.fixed(master.integer, point.x)
        prices = np.zeros(len(self.problem.row_upper))
        limits = np.flatnonzero(self.benders.shares.limits)
        if len(limits) and self.benders.master.solve(leaf.lower, leaf.upper):
            prices[self.parts.master_rows[limits]] = self.benders.master.duals[limits]
        return prices


def without_implied(problem: Problem) -> Problem:
    """The problem without the lazy rows that only tighten its relaxation."""
    return replace(problem, lazy=[z for z in problem.lazy if not z.implied])


def _blocks(parts: Split, warm: WarmStart, near: Array | None) -> list[Block]:
    """One for each part: a kept one if it is the same, or a new one from a like one's basis."""
    kept = dict(warm.blocks or {})
    if warm.blocks is not None:
        warm.blocks.clear()
    compact = parts.is_heavy
    blocks = []
    for number, part in enumerate(parts.parts):
        key = b"" if warm.blocks is None else part.fingerprint()
        block = kept.pop(key, None)
        if block is None:
            block = Block(part, compact)
            basis = warm.bases[number] if number < len(warm.bases) else None
            if not block.lp.resume(basis) and near is not None:
                block.lp.add_tight(part.own(near))
            block.rest()
        block.part = part
        blocks.append(block)
        if warm.blocks is not None:
            warm.blocks[key] = block
    return blocks
