"""A long linear program by decomposition, with the reduced costs of the columns that are held.

The duals of the whole are those of the blocks, weighted by the master's duals of their cuts. In one
piece, a store that runs through the year makes every pivot touch every step.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from .benders import Benders
from .control import Control, relative_gap
from .decomposition import Decomposition
from .elastic import as_built
from .lp import shelve
from .problem import Infeasible, Problem, Unsuitable
from .scaling import scaled
from .search import NEARBY, Node, Search
from .warm_start import WarmStart

_GAP = 1e-6


@dataclass(frozen=True)
class Optimum:
    """The least cost without the problem's offset, and for each column its value and its slope."""

    cost: float
    x: Array
    reduced: Array


class DecomposedLP:
    """Solves a problem again and again with other limits on its undated ``levers``.

    ``near`` is a solution, or close to one. Raises Unsuitable or Infeasible.
    """

    def __init__(self, problem: Problem, levers: Array, near: Array, control: Control) -> None:
        self.control = control
        self.levers = levers
        scaling = scaled(problem)
        self._unit = np.asarray(scaling.unit)
        # A column that is in a row of the master is never moved into a block.
        is_lever = np.isin(np.arange(len(near)), levers)
        stated = scaling.problem.with_row(1.0 * is_lever, -np.inf, np.inf)
        found = Decomposition(stated, control, near / self._unit, WarmStart(), by_month=True)
        self._parts = found.parts
        self._benders = found.benders
        self._last = found.benders.first.x
        # A block's least cost has no duals of its own, so it must never be what binds.
        least = found.benders.master.least
        least -= 1 + np.abs(least).sum() + np.abs(problem.cost) @ np.abs(near)

    def solve(self, lower: Array, upper: Array) -> Optimum | None:
        """The optimum with the levers between these limits; None if there is no solution."""
        master = self._parts.master
        place = np.searchsorted(self._parts.shared, self.levers)
        master = replace(master, lower=master.lower.copy(), upper=master.upper.copy())
        master.lower[place] = lower / self._unit[self.levers]
        master.upper[place] = upper / self._unit[self.levers]
        benders = self._benders.resumed(master, self.control.map)
        try:
            self._converge(benders)
        except Infeasible:
            return None
        best = benders.best
        self._last = best.x
        x = self._parts.joined(best.x, best.dispatch) * self._unit
        return Optimum(best.cost - master.offset, x, self._reduced_costs(benders) / self._unit)

    def _converge(self, benders: Benders) -> None:
        """Search from the last solution on, and leave the master solved at its root."""
        master = benders.problem
        start = benders.master.nearest(self._last, master.lower, master.upper)
        if start is None:
            raise Infeasible
        benders.first = benders.iterate(start, None, as_built(master, start))
        centre = benders.first if np.isfinite(benders.first.cost) else None
        search = Search(benders, self.control)
        root = Node(-np.inf, master.lower, master.upper, centre, inherited=False, reach=NEARBY)
        search.start_from([root])
        search.run(_GAP)
        self.control.check()
        solved = benders.master.solve(master.lower, master.upper)
        if solved is None or relative_gap(benders.best.cost, solved[0]) > 100 * _GAP:
            raise Unsuitable("its cuts leave too wide a gap")

    def _reduced_costs(self, benders: Benders) -> Array:
        """Those of the master's columns and of the blocks' fixed ones; 0 for all others."""
        reduced = np.zeros(self._parts.width)
        reduced[self._parts.shared] = benders.master.reduced
        for number, cut, weight in benders.master.weighted_cuts():
            block = benders.blocks[number]
            if cut.reduced is not None:
                reduced[block.part.columns[block.fixed]] += weight * cut.reduced
        return reduced[: self._parts.given]

    def shelve(self) -> None:
        """Free most of its memory until the next solve."""
        shelve(block.lp for block in self._benders.blocks)
