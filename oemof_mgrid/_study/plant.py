"""The solph node for each technology."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from oemof import solph

from .._checks.solved import Solved
from .._components.chp import DiscreteCHP
from .._components.storage import Storage
from .._finance import annuity
from .._types import Array, Node
from .parts import Part, Price, investment, solved_size
from .schema import technologies as kinds
from .study import values

if TYPE_CHECKING:
    from .site import Site

_ISLAND_POWER_FACTOR = {"pv": 0.9, "wind": 0.9, "battery": 0.9, "chp": 0.8, "diesel": 0.8}


@dataclass(frozen=True)
class Plant:
    """One technology at one node. ``bus`` takes its main output; ``given`` is a fixed size."""

    node: str
    name: str
    spec: kinds.Technology
    component: Node
    bus: Node
    given: float | None

    @property
    def existing(self) -> float:
        """How much of its size is there already, and costs no capital."""
        return self.spec.existing

    def size(self, solved: Solved) -> float:
        """kW, or kWh for storage, with what exists."""
        if self.given is not None:
            return self.given
        if isinstance(self.spec, kinds.CHP):
            return round(solved.scalar("units", self.component)) * self.spec.unit_kw
        return solved_size(solved, *self._size_variable, self.existing)

    def columns_for(self, size: float) -> list[tuple[tuple[str, Any], float]]:
        """The inverse of :meth:`size`: the variables that could say it, with their values."""
        if isinstance(self.spec, kinds.CHP):
            return [(("units", self.component), size / self.spec.unit_kw)]
        name, owner = self._size_variable
        return [((name, owner), size), ((f"{name}_built", owner), size > self.existing)]

    @property
    def _size_variable(self) -> tuple[str, Any]:
        if isinstance(self.spec, kinds.Store):
            return "capacity", self.component
        return "total", (self.component, self.bus)

    def output(self, solved: Solved) -> Array:
        return solved.flow(self.component, self.bus)

    def upkeep(self, solved: Solved) -> Array:
        """What its output and its starts cost, in money an hour in each step."""
        rate = self.output(solved) * self.spec.variable_cost
        if isinstance(self.spec, kinds.CHP) and self.spec.start_cost:
            return (
                rate + solved.starts(self.component) * self.spec.start_cost / solved.calendar.hours
            )
        return rate


def power_price(spec: kinds.Technology) -> Price | None:
    """What a store's power costs, where that is sized apart."""
    if not isinstance(spec, kinds.Store) or spec.cost_per_kw is None:
        return None
    return Price(
        "storage_power",
        "kW",
        spec.lifetime,
        unit_price=spec.cost_per_kw,
        unit_upkeep=spec.maintenance_per_kw,
        existing=spec.existing_kw,
        most=np.inf if spec.max_kw is None else spec.max_kw,
    )


def power_parts(plants: list[Plant]) -> list[Part]:
    """The power of each store that has it sized apart."""
    parts = []
    for plant in plants:
        if price := power_price(plant.spec):
            given = None if plant.given is None else plant.component.nominal_power
            name = kinds.power_name(plant.name)
            parts.append(Part(plant.node, name, price, plant.component, "power", given))
    return parts


def _power(site: "Site", node: str, name: str, spec: kinds.Store) -> Any:
    if (price := power_price(spec)) is None:
        return None
    if site.design is None:
        return price.investment(site.study.spec.finance.interest)
    return site.design[node, kinds.power_name(name)]


def make_plant(site: "Site", node: str, name: str, spec: Any, given: float | None) -> Plant:
    """A technology to be sized, or of a given size whose cost is the caller's to count."""
    label, bus = f"{node}.{name}", site.bus(node, spec.use)
    factor = annuity(site.study.spec.finance.interest, spec.lifetime)
    yearly = spec.unit_price * factor + spec.unit_upkeep
    rated = 1.0
    if site.by_device and spec.type in _ISLAND_POWER_FACTOR:
        island = site.study.spec.grid is None
        rated = spec.rated_power_factor or (_ISLAND_POWER_FACTOR[spec.type] if island else 1)
    component: Node
    if isinstance(spec, kinds.CHP):
        component = _chp(site, label, node, spec, yearly, given, rated)
        return Plant(node, name, spec, component, bus, given)
    capacity = _investment(spec, yearly, factor) if given is None else given
    if isinstance(spec, kinds.Store):
        component = Storage(
            label,
            bus,
            nominal_capacity=capacity,
            nominal_power=_power(site, node, name, spec),
            charge_efficiency=spec.charge_efficiency,
            discharge_efficiency=spec.discharge_efficiency,
            loss_rate=spec.loss_per_hour,
            min_level=spec.min_level,
            max_level=spec.max_level,
            c_rate=spec.c_rate,
            variable_costs=spec.variable_cost,
            rated_power_factor=rated,
        )
    elif isinstance(spec, kinds.Harvester):
        output = solph.Flow(
            nominal_capacity=capacity,
            maximum=values(site.calendar, spec.yield_),
            variable_costs=spec.variable_cost,
            custom_properties={"rated_power_factor": rated},
        )
        component = solph.components.Source(label, outputs={bus: output})
    else:
        source, intake, ratio = _intake(site, node, spec)
        component = solph.components.Converter(
            label,
            inputs={source: intake},
            outputs={bus: solph.Flow(nominal_capacity=capacity, variable_costs=spec.variable_cost)},
            conversion_factors={bus: ratio},
        )
    return Plant(node, name, spec, component, bus, given)


def _investment(spec: kinds.Sized, yearly: float, factor: float) -> Any:
    least, most = spec.limits
    least = max(least - spec.existing, 0)
    return investment(
        spec.existing,
        ep_costs=yearly,
        minimum=least,
        maximum=np.inf if most is None else most - spec.existing,
        offset=spec.fixed_cost * factor,
        nonconvex=bool(spec.fixed_cost or least),
    )


def _intake(site: "Site", node: str, spec: Any) -> tuple[Node, Any, Any]:
    """What a converter draws on, that flow, and its output for each kWh drawn."""
    if isinstance(spec, kinds.Boiler):
        return site.fuel(spec.fuel), solph.Flow(), spec.efficiency
    if isinstance(spec, kinds.AbsorptionChiller):
        return site.bus(node, "heat"), solph.Flow(), spec.cop
    flow = solph.Flow(custom_properties=site.as_load(node, "electricity"))
    return site.bus(node, "electricity"), flow, _cop(site, spec)


def _cop(site: "Site", spec: kinds.Compressor) -> Any:
    if spec.cop_at is not None and spec.temperature is not None:
        degrees, cops = zip(*sorted(spec.cop_at.items()), strict=True)
        return np.interp(values(site.calendar, spec.temperature), degrees, cops)
    return spec.cop if spec.cop_series is None else values(site.calendar, spec.cop_series)


def _chp(
    site: "Site",
    label: str,
    node: str,
    spec: kinds.CHP,
    yearly: float,
    given: float | None,
    rated: float,
) -> Node:
    units = spec.min_units, spec.max_units
    if given is not None:
        units = (round(given / spec.unit_kw),) * 2
    return DiscreteCHP(
        label,
        fuel=site.fuel(spec.fuel),
        electricity=site.bus(node, "electricity"),
        heat=site.bus(node, "heat") if spec.heat_to_power else None,
        unit_kw=spec.unit_kw,
        efficiency=spec.efficiency,
        heat_to_power=spec.heat_to_power,
        ep_costs=yearly if given is None else 0,
        variable_costs=spec.variable_cost,
        min_units=units[0],
        max_units=units[1],
        existing_units=spec.existing_units,
        min_load=spec.min_load,
        min_load_efficiency=spec.min_load_efficiency,
        start_costs=spec.start_cost,
        load_bank=spec.load_bank,
        availability=values(site.calendar, spec.availability) if spec.maintenance_weeks else 1.0,
        rated_power_factor=rated,
    )
