"""Plant that comes in whole modules, or in the sizes of a list."""

from collections.abc import Iterable
from typing import Any

from oemof_mgrid import InputError
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.model import Asset, Dispatch, Fault, Node, Order, Program


class Modules(Component):
    r"""Holds what is added to any plant to sizes that can be ordered. It has no flows.

    .. math::

        C - C_0 = n\,M \qquad \text{or} \qquad C - C_0 = \sum_k y_k S_k,\ \sum_k y_k \le 1

    :math:`C_0` is what exists. A given design may have any size.

    ===========  ===========  ====================================
    Symbol       Result       Meaning
    ===========  ===========  ====================================
    :math:`n`    ``modules``  a whole number
    :math:`y_k`  ``size_k``   1 if the size of that number is taken
    ===========  ===========  ====================================

    Parameters
    ----------
    label : hashable
        Its name.
    plant : Node
        One of ours or one of solph's, with a ``solph.Investment``.
    module : float, optional
        :math:`M`, in the unit of the investment.
    sizes : sequence of float, optional
        :math:`S_k`, in place of ``module``.
    part : str
        For a size other than the plant's first, its name in a design, such as ``power``.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    A load of 100 kW takes three modules of 40:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> heat = solph.Bus("heat")
    >>> output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=1))
    >>> boiler = solph.components.Source("boiler", outputs={heat: output})
    >>> demand = solph.Flow(nominal_capacity=1, fix=100)
    >>> es.add(solph.components.Sink("load", inputs={heat: demand}))
    >>> es.add(heat, boiler, mg.Modules("boiler modules", boiler, module=40))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    120
    """

    not_parameters = ("plant", "sizes")

    def __init__(
        self,
        label: Any,
        plant: Node,
        *,
        module: float | None = None,
        sizes: Iterable[float] | None = None,
        part: str = "",
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("plant", plant)
            cure = "Give either module or sizes."
            check.require((module is None) != (sizes is None), "module", "Not one of two", cure)
            if module is not None:
                check.number("module", module, above=True)
            listed = list(sizes) if isinstance(sizes, Iterable) else []
            check.require(sizes is None or listed, "sizes", "Not a list", "List at least one size.")
            for size in listed:
                check.number("sizes", size, above=True)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.plant = plant
        self.module = module
        self.sizes = sorted(set(listed))
        self.part = part

    def formulate(self, program: Program) -> None:
        program.order(self, *self._order(program))

    def formulate_contingency(self, program: Program) -> None:
        """It has no say in how plant runs, only in how much of it may be lost at once."""
        asset, order = self._order(program)
        program.orders[asset.key] = order

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        asset, order = self._order(dispatch.program)
        new = dispatch.size(asset) - asset.existing
        if new > 0 and asset.key not in dispatch.program.scope.sizes:
            yield "sizes that can be ordered", abs(new - order.nearest(new))

    def _order(self, program: Program) -> tuple[Asset, Order]:
        """The plant's asset, and the sizes in which it comes, in kW or kWh."""
        assets = program.graph.assets.get(self.plant, ())
        asset = next((a for a in assets if a.part == self.part and a.invested), None)
        if asset is None:
            message = f"'{self.plant}' has no {self.part or 'size'} to be chosen"
            cure = "Add it to the system, with a solph.Investment."
            raise InputError(Fault(message, cure, key=str(self)))
        scale = program.graph.kw_per_unit if asset.scales_with_power else 1
        sizes = tuple(size * scale for size in self.sizes)
        return asset, Order((self.module or 0) * scale, sizes)
