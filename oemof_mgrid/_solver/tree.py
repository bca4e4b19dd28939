"""The branch-and-bound tree that every search over whole numbers uses."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from .._types import Array
from .problem import Problem

WHOLE = 1e-9
"""A value this close to a whole number is one. Any looser, and a big-M would let slivers in."""


@dataclass
class Box:
    """The solutions between two limits on the columns. None scores less than ``bound``."""

    bound: float
    lower: Array
    upper: Array

    def split(self, column: int, value: float) -> list[tuple[Array, Array]]:
        """The limits of its halves: a column below a fractional ``value``, and above it."""
        ceiling = self.upper.copy()
        ceiling[column] = np.floor(value)
        floor = self.lower.copy()
        floor[column] = np.ceil(value)
        return [(self.lower, ceiling), (floor, self.upper)]


B = TypeVar("B", bound=Box)


class Tree(Generic[B]):
    """The open nodes. The lowest bound comes first, and of equal ones the latest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, B]] = []
        self._order = count()

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[B]:
        return (node for *_, node in self._heap)

    @property
    def bound(self) -> float:
        """The lowest of their bounds; infinite if there is no node."""
        return self._heap[0][0] if self._heap else np.inf

    def push(self, node: B) -> None:
        heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def pop(self) -> B:
        return heapq.heappop(self._heap)[2]


@dataclass(frozen=True)
class Branching:
    """The order in which to branch on the integers of a master problem.

    Attributes
    ----------
    fleet
        The columns that count like units over all sites. They come first.
    units
        Those and all other integers that the days depend on. They come next.
    integer
        All integers. The rest are decisions to build that only carry a fixed cost.
    price
        The money at stake for each 1 in a column.
    """

    fleet: Array
    units: Array
    integer: Array
    price: Array

    @classmethod
    def of(cls, master: Problem, linking: Array, fleet: Array) -> Branching:
        """``linking`` marks the columns that the days depend on."""
        # A binary without a cost, which says whether so many units are built, is worth a unit.
        entries = abs(master.matrix)
        bought = master.integer & linking & (master.cost > 0)
        beside_bought = entries.T @ (entries @ bought.astype(float)) > 0
        tallies = master.integer & (master.cost == 0) & beside_bought
        price = np.abs(master.cost)
        fleet = fleet | tallies
        for column in np.flatnonzero(fleet):
            members = master.matrix[master.matrix[:, [column]].tocoo().row].indices
            price[column] = np.abs(master.cost[members]).max()
        return cls(fleet, master.integer & (linking | fleet), master.integer, price)

    @property
    def billing(self) -> Array:
        """The integers that are no units and have no price, such as a tariff's tiers."""
        return self.integer & ~self.units & (self.price == 0)

    def fraction(self, x: Array) -> Array:
        """How far each integer is from being whole; 0 for all other columns."""
        distance = np.abs(x - np.round(x))
        return np.where(self.integer & (distance > WHOLE), distance, 0)

    def choose(self, x: Array, units_only: bool = False) -> int | None:
        """The fractional column to branch on, if there is one."""
        fraction = self.fraction(x)
        at_stake = (self.price + 1e-9) * np.sqrt(fraction)
        kinds = [self.fleet, self.units] if units_only else [self.fleet, self.units, self.integer]
        for kind in kinds:
            if fraction[kind].any():
                return int(np.where(kind, at_stake, -1).argmax())
        return None
