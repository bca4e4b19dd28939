"""The entries of a program."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from .._types import Array, Node
from .expression import Expr


class Role(Enum):
    """What a variable stands for, which decides what later stages may do with it."""

    OPERATION = auto()
    """A flow or another decision of one step."""
    LEVEL = auto()
    """What a store carries from one step to the next."""
    SIZE = auto()
    """Part of the design. The futures of a stage share it, and it is held in operation."""
    PEAK = auto()
    """It has no step, yet follows the operation: a month's peak, a tier of a bill."""


@dataclass
class Variable:
    """A run of columns: one for each step, or a single one.

    ``day`` has each column's day, where that does not follow from the role.
    """

    columns: Array
    lower: Array
    upper: Array
    integer: Array
    role: Role
    day: Array | None = None
    unit: str = ""
    """``kW`` or ``kWh`` if a solph model shows it in its own unit of power."""
    implied_bounds: bool = False
    """Whether its bounds follow from the loads, and so must give way when a load is priced."""

    @property
    def timed(self) -> bool:
        """Whether it has a column for each step."""
        return self.role in (Role.OPERATION, Role.LEVEL)


@dataclass
class Rows:
    """``expr <= 0``, or ``expr == 0``."""

    name: str
    node: Any
    expr: Expr
    equal: bool
    origin: int = -1
    """For rows that were read from Pyomo, their number with the reader."""
    limit: str = ""
    """For rows of :meth:`Program.limit`: what is limited, in a word."""


@dataclass
class Envelope:
    """``sum_j table[k, j] * terms[j] <= 0`` for the first ``used`` rows k, in every step.

    Few of these rows bind, so the fast solver adds them only where they are violated. Every
    other solver gets them all.
    """

    name: str
    node: Node
    terms: list[Expr]
    table: Array
    used: int
    steps: Array


@dataclass(frozen=True)
class Cost:
    """A part of the objective: whose it is, what it is for, and a vector of its terms."""

    owner: Node | None
    category: str
    amount: Expr


@dataclass(frozen=True)
class Store:
    """What ties a store's steps together.

    ``before`` has the column of the level with which each step begins, and ``gain`` the kW that
    flows add to it. The other figures hold for all steps: the widest band, the highest loss.
    ``unsold`` has the columns of what is left of those levels, if some of them is sold.
    """

    before: Array
    gain: Expr | None
    min_level: float
    max_level: float
    loss_rate: float
    initial_level: float | None = None
    unsold: Array | None = None

    @property
    def for_events(self) -> Array:
        """The column of the level from which an event may start in each step."""
        return self.before if self.unsold is None else self.unsold
