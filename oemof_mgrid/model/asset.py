"""Something that has a size, and may be built."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from oemof import solph

from .._compat import first
from .._types import Node
from .wear import Replacement

Key = tuple[str, Any]
"""A variable's name, and the node or the pair of nodes that it belongs to."""


@dataclass(frozen=True)
class Asset:
    """One size of a component: what is there, what may be added, and what that costs.

    A component lists these in :meth:`Component.assets`, mostly made by :meth:`Asset.of`. Each
    becomes a priced variable, a row of the design, and a part of the business case.

    Attributes
    ----------
    node : Node
        The component.
    name : str
        The name of its variable, in :meth:`Program.capacity` and in the results.
    unit : str
        ``kW``, ``kWh``, ``kVA``, or that of a fuel. All sizes below are in it. A component
        lists ``kW`` and ``kWh`` in the model's unit of power, and the program has them in kW.
    existing : float
        The size that is there already, and costs nothing.
    minimum, maximum : float
        Limits on what is added.
    ep_costs : float
        Equivalent periodical cost of each unit of size added, as in ``solph.Investment``.
    offset : float
        Periodical cost of adding anything. It needs ``nonconvex``.
    nonconvex : bool
        Whether building is a yes-or-no decision. ``minimum`` then applies only if it is built.
    unit_size : float or None
        The size of one module, if it is bought in whole ones. The variable then counts them.
    essential : bool
        Whether the component does nothing without it, so that it can be left out if unbuilt.
    part : str
        What tells it from the component's first asset in a design, such as ``power``.
    ratio : float or None
        The size that it takes for each unit of the first asset, if a given design omits it.
    c_rate : float or None
        For a store's kWh: the most kW that it gives for each.
    use_life : float
        The use after which it is worn out, for each unit of size: see :meth:`Program.wear`.
    replacement : Replacement or None
        What that costs. Without one, it does not wear.

    Examples
    --------
    >>> tank = Asset.of("tank", solph.Investment(ep_costs=4, existing=10), unit="kWh")
    >>> tank.cost(25)
    60.0
    """

    node: Node
    name: str = "capacity"
    unit: str = "kW"
    existing: float = 0.0
    minimum: float = 0.0
    maximum: float = 0.0
    ep_costs: float = 0.0
    offset: float = 0.0
    nonconvex: bool = False
    unit_size: float | None = None
    essential: bool = False
    part: str = ""
    ratio: float | None = None
    invested: bool = True
    """False for a size that was given as a plain number."""
    in_model_unit: bool = True
    """False if its sizes are in kW whatever the model's unit."""
    flow: tuple[Node, Node] | None = None
    """The ends of the flow, if this is a flow's ``nominal_capacity``."""
    properties: dict[str, Any] = field(default_factory=dict, compare=False)
    """The ``custom_properties`` of its investment."""
    c_rate: float | None = None
    priced_in_model_unit: bool = True
    """False if its ``ep_costs`` are for each kW whatever the model's unit."""
    use_life: float = float("inf")
    replacement: Replacement | None = None

    @classmethod
    def of(cls, node: Node, capacity: Any, name: str = "capacity", **keys: Any) -> Asset:
        """The asset for a size that is given as solph gives it.

        Parameters
        ----------
        node : Node
            The component.
        capacity : float or solph.Investment
            The size, or what may be built.
        name : str
            The name of its variable.
        **keys
            Further attributes, such as ``unit="kWh"``.

        Returns
        -------
        Asset
        """
        if not isinstance(capacity, solph.Investment):
            return cls(node, name, existing=first(capacity), invested=False, **keys)
        numbers = ("existing", "minimum", "maximum", "ep_costs", "offset")
        given: dict[str, Any] = {key: first(getattr(capacity, key)) for key in numbers}
        given |= {"nonconvex": capacity.nonconvex, "properties": capacity.custom_properties or {}}
        return cls(node, name, **given | keys)

    @property
    def key(self) -> Key:
        """That of the variable which holds the size, or the number of modules."""
        return self.name, self.flow or self.node

    @property
    def built_key(self) -> Key:
        """That of the yes-or-no decision, if it is ``nonconvex``."""
        return f"{self.name}_built", self.flow or self.node

    @property
    def step(self) -> float:
        """The size for each 1 in its variable."""
        return self.unit_size or 1.0

    @property
    def scales_with_power(self) -> bool:
        """Whether a model in MW states it in thousands. A kVA or a litre stays what it is."""
        return self.unit in ("kW", "kWh")

    @property
    def variable_unit(self) -> str:
        """The unit of its variable; none if that counts modules."""
        return "" if self.unit_size else self.unit

    @property
    def largest(self) -> float:
        """The most that its size can be."""
        return self.existing + self.maximum

    @property
    def has_variable(self) -> bool:
        """All but the fixed capacities of flows have one."""
        return self.invested or self.flow is None

    def cost(self, size: float) -> float:
        """The periodical cost of reaching a size."""
        new = max(size - self.existing, 0.0)
        return new * self.ep_costs + self.offset * (new > 0)

    def in_kw(self, kw_per_unit: float) -> Asset:
        """The same asset, if its figures came in a model's own unit of so many kW."""
        if kw_per_unit == 1 or not self.scales_with_power:
            return self
        k = kw_per_unit if self.in_model_unit else 1
        worn = self.replacement
        return replace(
            self,
            replacement=worn and replace(worn, price=worn.price / kw_per_unit),
            existing=self.existing * k,
            minimum=self.minimum * k,
            maximum=self.maximum * k,
            ep_costs=self.ep_costs / (kw_per_unit if self.priced_in_model_unit else 1),
        )
