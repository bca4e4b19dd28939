"""The fuel that a site keeps for an outage."""

from typing import Any

from oemof import solph

from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.model import Asset, Node


class FuelTank(Component):
    r"""A tank that holds all the fuel that a source can supply while the grid is away.

    .. math::

        \sum_{t \in outage} \Delta_t F_t \le \phi\,h\,C

    That holds from every start of every :class:`Outage`, so the one that burns most sizes it.
    Tanks of one source add up. At other times deliveries keep the tank filled, so it has no flows.

    =========  ============  ==============================
    Symbol     Result        Meaning
    =========  ============  ==============================
    :math:`C`  ``capacity``  also ``total``, if invested in
    =========  ============  ==============================

    Parameters
    ----------
    label : hashable
        Its name.
    supply : solph.components.Source
        The source of the fuel, which gives :math:`F_t`.
    nominal_capacity : float or solph.Investment
        :math:`C`, in ``unit``.
    unit : str
        What its size is counted in, such as ``litre``. ``kWh`` stands for the model's unit of
        energy.
    kwh_per_unit : float, optional
        :math:`h`, the heating value. Every unit but ``kWh`` needs it.
    fill : float
        :math:`\phi`, the fraction of its size that can be drawn when an outage begins.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    An outage of 12 hours at 100 kW burns 3,000 kWh, which are 300 litres:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> fuel = solph.Bus("fuel")
    >>> site = solph.Bus("site")
    >>> demand = solph.Flow(nominal_capacity=1, fix=100)
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> diesel = solph.components.Source("diesel", outputs={fuel: solph.Flow(variable_costs=0.1)})
    >>> size = solph.Investment(ep_costs=0.2)
    >>> tank = mg.FuelTank("tank", diesel, nominal_capacity=size, unit="litre", kwh_per_unit=10)
    >>> engine = mg.DiscreteCHP("engine", fuel=fuel, electricity=site, unit_kw=100, efficiency=0.4)
    >>> utility = mg.GridConnection("utility", site, tariff=mg.Tariff(energy=0.1))
    >>> es.add(fuel, site, diesel, tank, engine, utility)
    >>> outage = mg.Resilience(outages=[mg.Outage(12)])
    >>> round(mg.solve(solph.Model(es), resilience=outage, progress=False)["total"][tank].item())
    300
    """

    kind = "fuel_tank"
    not_parameters = ("supply",)

    def __init__(
        self,
        label: Any,
        supply: Node,
        *,
        nominal_capacity: Any,
        unit: str = "kWh",
        kwh_per_unit: float | None = None,
        fill: float = 1.0,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("supply", supply, solph.components.Source)
            check.capacity("nominal_capacity", nominal_capacity)
            check.number("fill", fill, high=1, above=True)
            named = isinstance(unit, str) and unit not in ("", "kW", "kVA")
            check.require(named, "unit", f"{unit!r} is no amount of fuel", "Give 'litre', say.")
            cure = "Give a unit such as 'litre' with its heating value, or neither."
            paired = (unit == "kWh") == (kwh_per_unit is None)
            check.require(paired, "kwh_per_unit", "It goes with a unit other than kWh", cure)
            if kwh_per_unit is not None:
                check.number("kwh_per_unit", kwh_per_unit, above=True)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.supply = supply
        self.nominal_capacity = nominal_capacity
        self.unit = unit
        self.kwh_per_unit = kwh_per_unit
        self.fill = fill

    def assets(self) -> list[Asset]:
        return [Asset.of(self, self.nominal_capacity, unit=self.unit)]

    def fuel_on_hand(self) -> dict[Node, float]:
        return {self.supply: self.fill * (self.kwh_per_unit or 1)}
