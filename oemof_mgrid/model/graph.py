"""What a solph energy system says, read once, in kW and as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._compat import per_step
from .._errors import Fault, InputError
from .._types import Array, Node
from .asset import Asset
from .declarations import Link, Trade

Ends = tuple[Node, Node]
"""The source and the target of a flow."""


@dataclass(frozen=True, eq=False)
class Arc:
    """A ``solph.Flow``. Its ``owner`` is the end that is no bus; ``asset`` is its capacity."""

    flow: Any
    owner: Node
    asset: Asset | None
    steps: int
    kw_per_unit: float

    @property
    def is_fixed(self) -> bool:
        """Whether the flow has a ``fix``."""
        return self.flow.fix is not None and self.flow.fix[0] is not None

    @cached_property
    def minimum(self) -> Array:
        """The least flow in each step, as a share of the capacity."""
        return per_step(self.flow.fix if self.is_fixed else self.flow.minimum, self.steps)

    @cached_property
    def maximum(self) -> Array:
        """The most flow in each step, as a share of the capacity."""
        return self.minimum if self.is_fixed else per_step(self.flow.maximum, self.steps)

    @cached_property
    def prices(self) -> Array | None:
        """Money for each kWh in each step; None if it is free."""
        given = self.flow.variable_costs
        prices = per_step(0 if given is None or given[0] is None else given, self.steps)
        return prices / self.kw_per_unit if prices.any() else None

    @cached_property
    def emission_factors(self) -> Array | None:
        """kg for each kWh in each step; None if it has no factor."""
        if (given := self.flow.custom_properties.get("emission_factor")) is None:
            return None
        key = f"{self.flow.input} -> {self.flow.output}.emission_factor"
        return series(key, given, self.steps) / self.kw_per_unit


@dataclass(frozen=True, eq=False)
class Load:
    """A fixed flow into a sink. ``curtailment`` is the source that may stand in for it."""

    bus: Node
    sink: Node
    node: str
    carrier: str
    kw: Array
    curtailment: Node | None

    @property
    def ends(self) -> Ends:
        """Those of its flow."""
        return self.bus, self.sink


@dataclass(frozen=True, eq=False)
class Graph:
    """An energy system as every later stage reads it. Nodes compare by their labels.

    ``assets`` has each node's, the one that names it first. ``places`` has the site's node and
    the carrier of each bus. ``curtailment`` are the sources that stand for load not served.
    ``demands`` are the loads of components that choose when to draw, as events ask for them.
    ``trades`` and ``links`` are what the nodes have declared.
    """

    es: Any
    calendar: Calendar
    nodes: list[Node]
    arcs: dict[Ends, Arc]
    assets: dict[Node, list[Asset]]
    places: dict[Node, tuple[str, str]]
    loads: list[Load]
    curtailment: list[Node]
    kw_per_unit: float
    demands: list[Load]
    trades: dict[Node, Trade]
    links: dict[Node, Link]

    @cached_property
    def all_assets(self) -> list[Asset]:
        """The assets of all nodes."""
        return [asset for own in self.assets.values() for asset in own]

    @cached_property
    def branches(self) -> list[Node]:
        """The lines and transformers."""
        return [node for node, link in self.links.items() if link.is_branch]

    @cached_property
    def pipes(self) -> dict[Node, Link]:
        """The links that are no part of an AC network."""
        return {node: link for node, link in self.links.items() if not link.is_branch}

    def of(self, kind: Any) -> list[Node]:
        """The nodes of a class."""
        return [node for node in self.nodes if isinstance(node, kind)]

    def unbuilt(self, sizes: dict[Any, float]) -> set[Node]:
        """The nodes that do nothing at these sizes."""
        needed = (asset for asset in self.all_assets if asset.essential)
        return {asset.node for asset in needed if sizes.get(asset.key, np.inf) < 1e-6}


def series(key: str, value: Any, steps: int) -> Array:
    """A number or a sequence as one finite value for each step. ``key`` names it in errors."""
    try:
        values = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(Fault("Not a number", "Give a number or a sequence.", key=key)) from None
    if values.ndim == 1:
        values = values[:steps]  # a longer series is cut, as in solph
    if values.ndim and values.shape != (steps,):
        cure = f"Give one number, or at least one for each of the {steps} steps."
        raise InputError(Fault(f"It has {values.size} values", cure, key=key))
    values = np.full(steps, values)
    if not np.isfinite(values).all():
        step = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(Fault(f"No number in step {step}", "Fill the gap.", key=key))
    return values
