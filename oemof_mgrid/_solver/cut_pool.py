"""A finished search, kept so that its cuts can answer further questions."""

import numpy as np

from .._types import Array
from .benders import Point
from .lp import shelve
from .presolve import Reduction
from .search import Search
from .shrink import Merger
from .split import Split

_HEAVY = 200_000  # columns


class CutPool:
    """The blocks with their cuts, which hold whatever the master's columns cost."""

    def __init__(self, search: Search, stages: list[Reduction | Merger], parts: Split) -> None:
        self.benders, self.bound = search.benders, search.bound
        self.fleet, self.units, self.price = search.fleet, search.units, search.price
        self.size, self.in_batches = parts.given, search.in_batches
        self.bounded_by_use = False
        """Whether the limits of all sizes may have been cut to what a step could use."""
        self._shared, self._width = parts.shared, len(parts.whole.cost)
        self._stages = [
            (s.kept, s.transform, s.shift)
            if isinstance(s, Reduction)
            else (s.kept, None, np.zeros(s.size))
            for s in stages
        ]

    @property
    def is_heavy(self) -> bool:
        """Whether its blocks should not be in memory beside another copy of the problem."""
        return self.size > _HEAVY

    def shelve(self) -> None:
        """Free most of a heavy search's memory until its next iteration."""
        if self.is_heavy:
            shelve(block.lp for block in self.benders.blocks)

    def in_master(self, column: int, factor: float) -> Array | None:
        """A multiple of one of the problem's columns, as weights on the master's if it is."""
        weights, constant = self.affine(np.array([column]), np.array([factor]))
        return None if abs(constant) > 1e-9 else weights

    def affine(self, columns: Array, factors: Array) -> tuple[Array | None, float]:
        """A sum over the problem's columns, as weights on the master's if it is, and a constant."""
        weight, constant = np.zeros(len(self._stages[0][2])), 0.0
        weight[columns] = factors
        for kept, transform, shift in self._stages:
            constant += float(weight @ shift)
            weight = weight[kept] if transform is None else weight @ transform
        weight = np.r_[weight, np.zeros(self._width - len(weight))]
        return None if np.delete(weight, self._shared).any() else weight[self._shared], constant

    def restored(self, design: Point) -> Array:
        """A design with its dispatch in the problem's columns. Losses that were merged are 0."""
        x = np.zeros(self._width)
        x[self._shared] = design.x
        for block, y in zip(self.benders.blocks, design.dispatch, strict=True):
            x[block.part.columns] = y[: len(block.part.columns)]
        x = x[: self.size]
        for kept, transform, shift in reversed(self._stages):
            x = shift + (np.bincount(kept, x, len(shift)) if transform is None else transform @ x)
        return x
