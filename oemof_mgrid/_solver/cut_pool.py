"""A finished search, kept so that its cuts can answer further questions."""

from copy import copy

import numpy as np
from scipy import sparse

from .._types import Array
from .benders import Point
from .decomposition import Decomposition
from .lp import shelve
from .presolve import Reduction
from .shrink import Merger


class CutPool:
    """The blocks with their cuts, which hold whatever the master's columns cost.

    ``bounded_by_use`` says that the limits of all sizes may have been cut to what a step could use.
    """

    def __init__(
        self, found: Decomposition, stages: list[Reduction | Merger], bounded_by_use: bool
    ) -> None:
        self.benders = found.benders
        self.bound = found.search.bound
        self.in_batches = found.search.in_batches
        self.size = found.parts.given
        self.is_heavy = found.parts.is_heavy
        self.bounded_by_use = bounded_by_use
        self._shared = found.parts.shared
        self._width = found.parts.width
        self._stages = list(map(_way_back, stages))

    def behind(self, stage: Reduction) -> "CutPool":
        """The same for the problem that ``stage`` has reduced to this one's."""
        other = copy(self)
        other._stages = [_way_back(stage), *self._stages]
        return other

    def shelve(self, always: bool = False) -> None:
        """Free most of the memory until the next iteration; by default only of a heavy search."""
        if always or self.is_heavy:
            shelve(block.lp for block in self.benders.blocks)

    def in_master(self, column: int, factor: float) -> Array | None:
        """A multiple of one of the problem's columns, as weights on the master's if it is."""
        weights, constant = self.affine(np.array([column]), np.array([factor]))
        return None if abs(constant) > 1e-9 else weights

    def affine(self, columns: Array, factors: Array) -> tuple[Array | None, float]:
        """A sum over the problem's columns, as weights on the master's if it is, and a constant."""
        weight = np.zeros(len(self._stages[0][2]))
        constant = 0.0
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


def _way_back(stage: Reduction | Merger) -> tuple[Array, sparse.csr_array | None, Array]:
    """A stage's kept columns, its transform if it has one, and its shift."""
    if isinstance(stage, Reduction):
        return stage.kept, stage.transform, stage.shift
    return stage.kept, None, np.zeros(stage.size)
