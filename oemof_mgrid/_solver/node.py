"""A node of the search tree."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .benders import Point

NEARBY = 5e-4
"""The first reach of a node whose centre is known to be good."""


@dataclass
class Node:
    """The designs between two limits on the master's columns. None costs less than ``bound``."""

    bound: float
    lower: Array
    upper: Array
    centre: Point | None
    """The best point so far, toward which iterations are pulled."""
    inherited: bool = True
    """The centre is an ancestor's, and may lie outside this node."""
    settled: bool = False
    """An ancestor with the same units knew its cost well enough to branch on cheap binaries."""
    stalls: int = 0
    by_cuts: float = -np.inf
    """The master's last bound. ``bound`` may be higher, if a relaxation has proven that."""
    reach: float = np.inf
    """If the centre is known to be good: how far each size may move, as a share of its cost."""

    @property
    def error(self) -> float:
        """How far the bound may still be from the cost of the node's relaxation."""
        return np.inf if self.inherited or self.centre is None else self.centre.cost - self.bound

    def halves(self, column: int, value: float) -> list["Node"]:
        """Those with a whole number below ``value`` in a column, and those with one above."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column], upper[column] = np.ceil(value), np.floor(value)
        limits = (self.lower, upper), (lower, self.upper)
        return [Node(self.bound, *pair, self.centre) for pair in limits]
