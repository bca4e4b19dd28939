"""What a node can declare itself to be. Later stages read these, and never a node's class."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._tariff.tariff import Tariff
from .._types import Array, Node
from .expression import Expr


@dataclass(frozen=True, eq=False)
class Trade:
    """A node's exchange with a public grid, as :meth:`~oemof_mgrid.Component.trade` declares it.

    The flow to the bus is the purchase, and the flow back, if there is one, is the sale. Results
    count and bill them, a purchase and a sale in one step are set off against each other, and an
    outage takes the node away.

    Attributes
    ----------
    node, bus : Node
        The two ends.
    tariff : Tariff, optional
        What it is billed by. Without one, only the prices of its flows count.
    no_export : sequence of Node
        Generators and stores that may not export.
    no_grid_charging : sequence of Node
        Stores that may not charge from the grid.
    """

    node: Node
    bus: Node
    tariff: Tariff | None = None
    no_export: Sequence[Node] = ()
    no_grid_charging: Sequence[Node] = ()

    @property
    def purchase(self) -> tuple[Node, Node]:
        """The ends of the flow that is bought."""
        return self.node, self.bus

    @property
    def sale(self) -> tuple[Node, Node]:
        """The ends of the flow that is sold."""
        return self.bus, self.node


@dataclass(frozen=True, eq=False)
class Link:
    """A node that joins two buses, as :meth:`~oemof_mgrid.Component.link` declares it.

    The report draws it with its loading. Energy may not circulate through pipes, and what they
    lose earns no incentive. A pipe that carries both ways should ``discourage`` what it sends, and
    give each end a ``relief``, with which the planner can end a circulation.

    Attributes
    ----------
    node, start, end : Node
        The link and its two buses.
    kind : str
        ``pipe`` has a flow of at least 0 for each way. A ``route`` is a pipe whose two flows have
        a sign, and whose loss does not grow with them. ``line`` and ``transformer`` are branches
        of an AC network, and derive from :class:`~oemof_mgrid.components.Branch`.
    circuits : int
        How many lie side by side. A single loss takes one.
    """

    node: Node
    start: Node
    end: Node
    kind: str = "pipe"
    circuits: int = 1

    @property
    def is_branch(self) -> bool:
        """Whether it is part of an AC network."""
        return self.kind in ("line", "transformer")


@dataclass(frozen=True, eq=False)
class Units:
    """Like generators, as :meth:`~oemof_mgrid.Component.generating_units` declares them.

    Those that stand still can start, to cover for a trip or to deliver a service. Demand charges
    are paid at their expected value, given the trips.

    Attributes
    ----------
    bus : Node
        The bus that they supply.
    count : expression
        How many there are, in terms of sizes.
    unit_kw : float
        The rating of one.
    available : array
        The share of that rating which can run in each step.
    trips_per_year, trip_hours : float
        How often each unit is forced out, and for how long.
    """

    bus: Node
    count: Expr
    unit_kw: float
    available: Array
    trips_per_year: float = 0.0
    trip_hours: float = 4.0


@dataclass(frozen=True, eq=False)
class Commitment:
    """Spare power that is sold, as listed in a program's ``commitments``.

    It counts for no other service, for no spinning reserve, and as no cover for a trip.

    Attributes
    ----------
    node, bus, buyer, grid : Node
        What holds it and at which bus, the service that it is for, and that service's connection.
    kw : expression
        In each step.
    hours : float
        For how long it must last.
    spinning : bool
        Whether only units that run may hold it.
    """

    node: Node
    bus: Node
    buyer: Node
    grid: Node
    kw: Expr
    hours: float
    spinning: bool


@dataclass(frozen=True, eq=False)
class Target:
    """A demand on the whole design, as :meth:`~oemof_mgrid.Component.targets` declares it.

    The baseline need not meet it. If no design does, the closest one is found and described.

    Attributes
    ----------
    node : Node
        Its owner.
    name : str
        The name of its row in the Pyomo block.
    key : str
        What the user would lower, for messages.
    shortfall : callable
        Given a ``Program``, returns an expression of length one that must be at most 0.
    missed : callable
        Given the ``Dispatch`` that comes closest, returns a sentence with the cure, or None if
        that meets the target.
    """

    node: Node
    name: str
    key: str
    shortfall: Callable[[Any], Any]
    missed: Callable[[Any], str | None]
