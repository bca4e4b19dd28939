"""A study as a solph graph."""

from dataclasses import dataclass
from typing import Any

from oemof import solph

from .._calendar import Calendar
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._components.system import energy_system
from .._types import Array, Node
from .plant import Plant, make_plant
from .schema.base import USES, Use
from .schema.technologies import Store, Technology
from .study import Design, Study, values
from .wiring import counts_by_device, link_names, load_power_factor, wire

WHOLE_SITE = "all"
"""The name of the one node of the single-node aggregate."""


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

    With a ``design``, only its plant is there, at its size. ``shed_anywhere`` lets every load be
    curtailed, to find out what cannot be served.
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
        spec = study.spec
        self.study, self.calendar, self.design = study, calendar, design
        self.flow, self.single_node = flow, single_node
        self.by_device = not single_node and counts_by_device(spec, flow)
        self.es = energy_system(calendar)
        self.buses: dict[tuple[str, str], Node] = {}
        self.fuels: dict[str, tuple[Node, Node]] = {}
        self.wired = spec.network is not None and not single_node
        if spec.network is not None and self.wired:
            buses, branches = wire(spec, spec.network, flow)
            self.buses |= {(node, "electricity"): bus for node, bus in buses.items()}
            self.es.add(*buses.values(), *branches)
        self.loads = [
            self._load(node, use, shed_anywhere)
            for node, own in spec.nodes.items()
            for use in USES
            if getattr(own, use) is not None
        ]
        self.plants: list[Plant] = [
            make_plant(self, node, name, offer, None if design is None else design[node, name])
            for (node, name), offer in offers_of(study, single_node).items()
            if design is None or design.get((node, name))
        ]
        self.es.add(*(plant.component for plant in self.plants))
        self.grid = self._grid()
        if not single_node:
            self._pipes()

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

    def _pipes(self) -> None:
        pipes = self.study.spec.pipes
        for name, pipe in zip(link_names("pipe", pipes), pipes, strict=True):
            self.es.add(
                HeatPipe(
                    name,
                    self.bus(pipe.start, "heat"),
                    self.bus(pipe.end, "heat"),
                    nominal_capacity=pipe.capacity_kw,
                    length_m=pipe.length_m,
                    loss_per_m=pipe.loss_per_m,
                )
            )


def offers_of(study: Study, single_node: bool) -> dict[tuple[str, str], Technology]:
    """What may be built. The aggregate adds up the limits of offers that are otherwise alike."""
    if not single_node:
        return study.offers
    added = {"max_kw", "max_kwh", "max_units", "min_units"}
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
