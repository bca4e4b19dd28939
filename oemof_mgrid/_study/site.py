"""A study as a solph graph."""

from dataclasses import dataclass
from typing import Any

from oemof import solph

from .._calendar import Calendar
from .._components.grid import GridConnection
from .._components.roof import Roof
from .._components.system import energy_system
from .._types import Array, Node
from .links import add_branch_offers, add_pipes, link_prices
from .parts import Part, Price
from .plant import Plant, make_plant, power_parts, power_price
from .schema.base import USES, WHOLE_SITE, Use
from .schema.technologies import Solar, Store, Technology, power_name
from .study import Design, Study, values
from .wiring import counts_by_device, load_power_factor, wire


@dataclass(frozen=True)
class Load:
    """One use at one node. ``shed`` supplies what is not served, at ``price``."""

    node: str
    use: Use
    kw: Array
    bus: Node
    shed: Node | None
    price: float | None


class Site:
    """The energy system of a study on one calendar, with a handle on each of its parts.

    With a ``design``, only its plant and what exists are there, at their size. ``shed_anywhere``
    lets every load be curtailed, to find out what cannot be served. A design's rows are its
    ``plants`` and its ``parts``.
    """

    def __init__(
        self,
        study: Study,
        calendar: Calendar,
        *,
        flow: str,
        single_node: bool = False,
        design: Design | None = None,
        shed_anywhere: bool = False,
    ) -> None:
        spec, offers = study.spec, _plant_offers(study, single_node)
        design = None if design is None else _completed(design, offers)
        self.study, self.calendar, self.design = study, calendar, design
        self.flow, self.single_node = flow, single_node
        self.by_device = not single_node and counts_by_device(spec, flow)
        self.es = energy_system(calendar)
        self.buses: dict[tuple[str, str], Node] = {}
        self.fuels: dict[str, tuple[Node, Node]] = {}
        self.parts: list[Part] = []
        self.wired = spec.network is not None and not single_node
        if spec.network is not None and self.wired:
            buses, branches = wire(spec, spec.network, flow)
            self.buses |= {(node, "electricity"): bus for node, bus in buses.items()}
            self.es.add(*buses.values(), *branches)
            self.parts += add_branch_offers(self, branches)
        self.loads = [
            self._load(node, use, shed_anywhere)
            for node, own in spec.nodes.items()
            for use in USES
            if getattr(own, use) is not None
        ]
        self.plants: list[Plant] = [
            make_plant(self, node, name, offer, None if design is None else design[node, name])
            for (node, name), offer in offers.items()
            if design is None or design.get((node, name))
        ]
        self.es.add(*(plant.component for plant in self.plants))
        self.parts += power_parts(self.plants)
        self.grid = self._grid()
        if not single_node:
            self.parts += add_pipes(self)
        if design is None:
            self._roofs()

    def bus(self, node: str, use: str) -> Node:
        """The bus for a use at a node, made when first asked for."""
        several = len(self.study.spec.nodes) > 1
        if self.single_node or (use == "electricity" and not self.wired and several):
            node = WHOLE_SITE
        if (node, use) not in self.buses:
            self.buses[node, use] = solph.Bus(f"{node}.{use}")
            self.es.add(self.buses[node, use])
        return self.buses[node, use]

    def fuel(self, name: str) -> Node:
        """The bus of a fuel, made with its supply when first asked for."""
        if name not in self.fuels:
            fuel, bus = self.study.spec.fuels[name], solph.Bus(f"fuel {name}")
            flow = solph.Flow(
                variable_costs=fuel.price_per_kwh(self.calendar.month),
                custom_properties={"emission_factor": fuel.co2 * fuel.units_per_kwh},
            )
            self.fuels[name] = (
                solph.components.Source(f"fuel {name} supply", outputs={bus: flow}),
                bus,
            )
            self.es.add(*self.fuels[name])
        return self.fuels[name][1]

    def as_load(self, node: str, use: str) -> dict[str, Any]:
        """The custom properties of a flow that is, or stands in for, a load."""
        if use != "electricity" or not self.by_device:
            return {}
        return {"power_factor": load_power_factor(self.study.spec, node)}

    def _load(self, node: str, use: Use, shed_anywhere: bool) -> Load:
        kw, bus = self.study.load(self.calendar, node, use).clip(0), self.bus(node, use)
        flow = solph.Flow(nominal_capacity=1, fix=kw, custom_properties=self.as_load(node, use))
        self.es.add(solph.components.Sink(f"{node}.{use}_load", inputs={bus: flow}))
        price, shed = self.study.spec.curtailment_price(node, use), None
        if price is not None or shed_anywhere:
            flow = solph.Flow(
                nominal_capacity=1,
                maximum=kw,
                variable_costs=price or 0,
                custom_properties=self.as_load(node, use),
            )
            shed = solph.components.Source(f"{node}.{use}_unserved", outputs={bus: flow})
            self.es.add(shed)
        return Load(node, use, kw, bus, shed, price)

    def _grid(self) -> GridConnection | None:
        if (grid := self.study.spec.grid) is None:
            return None
        connection = GridConnection(
            "grid",
            self.bus(grid.node, "electricity"),
            tariff=grid.tariff,
            emission_factor=values(self.calendar, grid.co2),
            import_limit_kw=grid.import_limit_kw,
            export_limit_kw=grid.export_limit_kw,
            generators=[plant.component for plant in self.generators],
        )
        self.es.add(connection)
        return connection

    @property
    def generators(self) -> list[Plant]:
        return [
            p for p in self.plants if p.spec.use == "electricity" and not isinstance(p.spec, Store)
        ]

    def _roofs(self) -> None:
        """The aggregate has the sum of the roofs, unless a node without one may build on it."""
        nodes, offers = self.study.spec.nodes, self.study.offers
        areas = {node: nodes[node].roof_m2 for (node, _), o in offers.items() if _roof_share(o)}
        if self.single_node and areas:
            known = [area for area in areas.values() if area is not None]
            areas = {WHOLE_SITE: sum(known) if len(known) == len(areas) else None}
        for node, area in areas.items():
            if area is not None:
                here = (p for p in self.plants if p.node == node and _roof_share(p.spec))
                shares = {p.component: _roof_share(p.spec) for p in here}
                self.es.add(Roof(f"roof of {node}", area_m2=area, m2_per_kw=shares))


def _roof_share(offer: Technology) -> float:
    return (offer.m2_per_kw or 0) if isinstance(offer, Solar) else 0


def _completed(design: Design, offers: dict[tuple[str, str], Technology]) -> Design:
    """A design with all that exists. A store's power, if it has none, is what its c_rate allows."""
    design = dict(design)
    for (node, name), offer in offers.items():
        if size := max(design.get((node, name), 0), offer.existing):
            design[node, name] = size
            if isinstance(offer, Store) and offer.cost_per_kw is not None:
                most = size * offer.c_rate
                kw = design.get((node, power_name(name)), offer.existing_kw or most)
                design[node, power_name(name)] = min(kw, most)
    return design


def offers_of(study: Study, single_node: bool) -> dict[tuple[str, str], Technology | Price]:
    """Every row that a design may have."""
    plants = _plant_offers(study, single_node)
    powers = {(n, power_name(name)): p for (n, name), o in plants.items() if (p := power_price(o))}
    return {**plants, **powers, **({} if single_node else link_prices(study.spec))}


def _plant_offers(study: Study, single_node: bool) -> dict[tuple[str, str], Technology]:
    """What may be built. The aggregate adds up the limits of offers that are otherwise alike."""
    if not single_node:
        return study.offers
    added = {"max_kw", "max_kwh", "max_units", "min_units"}
    added |= {"existing_kw", "existing_kwh", "existing_units"}
    merged: dict[tuple[str, str], Technology] = {}
    for (node, name), offer in study.offers.items():
        if (first := merged.get((WHOLE_SITE, name))) is None:
            merged[WHOLE_SITE, name] = offer
        elif first.model_dump(exclude=added) != offer.model_dump(exclude=added):
            merged[WHOLE_SITE, f"{name} ({node})"] = offer
        else:
            pairs = {k: (getattr(first, k), getattr(offer, k)) for k in added if hasattr(offer, k)}
            sums = {k: None if None in pair else sum(pair) for k, pair in pairs.items()}
            merged[WHOLE_SITE, name] = first.model_copy(update=sums)
    return merged
