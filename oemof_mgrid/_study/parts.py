"""What a design buys beside plant: cables, transformers, pipes, and the power of stores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from .._checks.solved import Solved
from .._finance import annuity
from .._types import Node


@dataclass(frozen=True)
class Price:
    """What a part costs. It has any size up to ``most``, or if ``whole``, that size or none."""

    type: str
    unit: str
    lifetime: float
    fixed_cost: float = 0.0
    unit_price: float = 0.0
    unit_upkeep: float = 0.0
    existing: float = 0.0
    most: float = np.inf
    whole: bool = False

    def capital(self, size: float) -> float:
        """What it costs to reach a size."""
        new = max(size - self.existing, 0)
        return new * self.unit_price + self.fixed_cost * (new > 0)

    def yearly(self, interest: float) -> float:
        """The annuity of its fixed cost."""
        return self.fixed_cost * annuity(interest, self.lifetime)

    def investment(self, interest: float, decided: bool = False) -> Any:
        """For solph. If ``decided``, it has a build-or-not binary even without a fixed cost."""
        return investment(
            self.existing,
            ep_costs=self.unit_price * annuity(interest, self.lifetime) + self.unit_upkeep,
            maximum=self.most - self.existing,
            offset=self.yearly(interest),
            nonconvex=decided or self.fixed_cost > 0,
        )


def investment(existing: float, **keys: Any) -> Any:
    """An Investment on top of what exists.

    solph's constructor refuses that together with a fixed cost. Here the fixed cost is that of
    adding anything.
    """
    made = solph.Investment(**keys)
    made.existing = solph.Investment(existing=existing).existing
    return made


@dataclass(frozen=True)
class Part:
    """One row of a design. For a link, ``node`` is the link's name.

    ``variable`` is the scalar of ``component`` that sizes it; ``given`` is a fixed size.
    """

    node: str
    name: str
    spec: Price
    component: Node
    variable: str
    given: float | None

    def size(self, solved: Solved) -> float:
        """kVA of a line or transformer, kW of a pipe or a store."""
        if self.given is not None:
            return self.given
        if self.spec.whole:
            return self.spec.most * round(solved.scalar(self.variable, self.component))
        return solved_size(solved, self.variable, self.component, self.spec.existing)

    def columns_for(self, size: float) -> list[tuple[tuple[str, Any], float]]:
        """The inverse of :meth:`size`: the variables that could say it, with their values."""
        if self.spec.whole:
            return [((self.variable, self.component), size / self.spec.most)]
        built = (f"{self.variable}_built", self.component)
        return [((self.variable, self.component), size), (built, size > self.spec.existing)]


def solved_size(solved: Solved, name: str, owner: Any, existing: float) -> float:
    """A continuous size, without the slivers that a solver's tolerances leave."""
    size, built = solved.scalar(name, owner), (f"{name}_built", owner)
    if built in solved.program.variables and solved.scalar(*built) < 0.5:
        return existing
    return size if size > existing + 1e-6 else existing
