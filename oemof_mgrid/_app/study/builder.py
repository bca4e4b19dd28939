"""A study as a solph graph."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from oemof import network, solph

from ..._analysis.ageing import last_year, output_under
from ..._analysis.finance import Ownership
from ..._calendar import Calendar
from ..._errors import Fault, InputError, MgridError
from ..._types import Array, Node
from ...components.adapters import behaviour_of
from ...components.grid import GridConnection
from ...components.levies import Carbon, StandingCharges
from ...components.modules import Modules
from ...components.renewables import RenewableShare
from ...components.roof import Roof
from ...components.system import energy_system
from .demand import component_of, managed_loads, shiftable_share
from .heat import cascades, networks
from .links import candidates, heat_pipe
from .positions import put_on_map
from .reserve import spinning_reserve
from .schema.names import WHOLE_SITE
from .schema.network import link_names
from .schema.study import StudyFile
from .services import grid_services
from .site import Site, values
from .technologies.base import Ageing, Technology
from .technologies.inverters import Inverter
from .technologies.registry import BUILT_IN
from .wiring import counts_by_device, load_power_factor, lone_bus, wire

Offers = Mapping[tuple[str, str], Technology]
"""What may be built, by node and name."""

_ADDED_UP: tuple[str, ...] = ("max_kw", "max_kwh", "max_units", "min_units")
_ADDED_UP += ("existing_kw", "existing_kwh", "existing_units", "max_fuel_kwh")
_ADDED_UP += ("max_fuel", "max_size", "existing_size", "max_m3", "existing_m3")
_SLIVER = 0.005  # of the peak load


class Builder:
    """Makes ``es``, whose nodes' custom properties say what they are in the study."""

    def __init__(
        self,
        spec: StudyFile,
        offers: Offers,
        calendar: Calendar,
        flow: str,
        single_node: bool,
        existing_upkeep: float | None = None,
    ) -> None:
        self.spec = spec
        self.calendar = calendar
        self.single_node = single_node
        self.interest = spec.finance.interest
        self.by_device = not single_node and counts_by_device(spec, flow)
        self.wired = spec.network is not None and not single_node
        self.es = energy_system(calendar, power_unit="kW")
        self.fuels: dict[str, Node] = {}
        """The source of each fuel that is used."""
        self.charges: dict[str, float] = defaultdict(float)
        self._buses: dict[tuple[str, str], Node] = {}
        self._peaks: dict[str, dict[str, float]] = {}
        if spec.network is not None and self.wired:
            buses, branches = wire(spec, spec.network, flow)
            self._buses |= {(node, "electricity"): bus for node, bus in buses.items()}
            self.es.add(*buses.values(), *branches, *candidates(spec, buses, branches))
        for node, own in spec.nodes.items():
            for use in own.loads:
                self._add_load(node, use)
            for label, use, each in managed_loads(node, own):
                whole = load_of(spec, calendar, node, use).clip(0)
                self.es.add(component_of(self, node, label, use, each, whole))
        chosen = _aggregated(offers) if single_node else offers
        plant = {key: self._plant(*key, offer) for key, offer in chosen.items()}
        self.es.add(*(node for nodes in plant.values() for node in nodes))
        self.plant = [nodes[0] for nodes in plant.values()]
        """The main node of each technology at each node."""
        self._add_orders(chosen, plant)
        _connect_inverters(chosen, plant)
        self._add_grid(self.plant)
        for name, pipe in zip(link_names("pipe", spec.pipes), spec.pipes, strict=True):
            if not single_node and not pipe.is_route:
                site = Site(pipe.start, name, calendar, pipe.lifetime or 1, self)
                self.es.add(heat_pipe(pipe, site, site.bus(pipe.use), self.bus(pipe.end, pipe.use)))
        if not single_node:
            self.es.add(*networks(self))
        self.es.add(*cascades(self, self._buses))
        self._add_roofs(offers, {key: (chosen[key], nodes[0]) for key, nodes in plant.items()})
        if existing_upkeep is not None:
            self.charges["maintenance"] = existing_upkeep
        self._add_levies()
        electric = [bus for (_, use), bus in self._buses.items() if use == "electricity"]
        if spec.reserve is not None and electric:
            self.es.add(spinning_reserve(spec.reserve, electric))
        put_on_map(self.es, spec)

    def bus(self, node: str, carrier: str) -> Node:
        """The bus for a carrier at a node, made when first asked for."""
        if carrier not in self.spec.all_carriers:
            cure = f"Declare it: carriers: [{carrier}]."
            raise InputError(Fault(f"Plant at '{node}' needs the carrier '{carrier}'", cure))
        if carrier == "electricity" and not self.has_electricity(node):
            message = "It uses electricity, but no line or transformer connects it"
            raise InputError(Fault(message, "Add one under network.", key=f"nodes.{node}"))
        several = len(self.spec.nodes) > 1
        if self.single_node or (carrier == "electricity" and not self.wired and several):
            node = WHOLE_SITE
        if (node, carrier) not in self._buses:
            tags = {"node": node, "carrier": carrier}
            label = f"{node}.{carrier}"
            if carrier == "electricity" and self.by_device:
                self._buses[node, carrier] = lone_bus(self.spec, label, tags)
            else:
                self._buses[node, carrier] = solph.Bus(label, custom_properties=tags)
            self.es.add(self._buses[node, carrier])
        return self._buses[node, carrier]

    def has_electricity(self, node: str) -> bool:
        """All nodes have, but for those that a network leaves to their pipes."""
        return not self.wired or (node, "electricity") in self._buses

    def fuel(self, name: str) -> Node:
        """The bus of a fuel, made with its supply when first asked for. It is at no node."""
        if name not in self.fuels:
            fuel = self.spec.fuels[name]
            bus = solph.Bus(f"fuel {name}", custom_properties={"node": None})
            flow = solph.Flow(
                variable_costs=fuel.price_per_kwh(self.calendar.month),
                custom_properties={"emission_factor": fuel.co2 * fuel.units_per_kwh},
            )
            self.fuels[name] = solph.components.Source(
                f"fuel {name} supply",
                outputs={bus: flow},
                custom_properties={
                    "cost_category": "fuel",
                    "fuel": name,
                    "fuel_unit": fuel.unit,
                    "kwh_per_unit": 1 / fuel.units_per_kwh,
                    "renewable": fuel.renewable,
                },
            )
            self.es.add(self.fuels[name], bus)
        return next(iter(self.fuels[name].outputs))

    def as_load(self, node: str, carrier: str) -> dict[str, Any]:
        """The custom properties of a flow that is, or stands in for, a load."""
        if carrier != "electricity" or not self.by_device:
            return {}
        return {"power_factor": load_power_factor(self.spec, node)}

    def _add_load(self, node: str, use: str) -> None:
        """Add a node's load of one carrier, and its curtailment if that has a price."""
        kw = load_of(self.spec, self.calendar, node, use).clip(0)
        bus = self.bus(node, use)
        kw = kw * max(1 - shiftable_share(self.spec.nodes[node], use), 0)
        flow = solph.Flow(nominal_capacity=1, fix=kw, custom_properties=self.as_load(node, use))
        label = load_label(node, use)
        tags = dict[str, Any](node=node)
        if use == "electricity" and (cop := self.spec.nodes[node].metered_chiller_cop):
            tags["metered_chiller_cop"] = cop
        self.es.add(solph.components.Sink(label, inputs={bus: flow}, custom_properties=tags))
        if (price := self.spec.curtailment_price(node, use)) is not None:
            flow = solph.Flow(
                nominal_capacity=1,
                maximum=kw,
                variable_costs=price,
                custom_properties=self.as_load(node, use),
            )
            self.es.add(
                solph.components.Source(
                    f"{node}.{use}_unserved",
                    outputs={bus: flow},
                    custom_properties={"curtailment": label},
                )
            )

    def _plant(self, node: str, name: str, offer: Technology) -> list[Node]:
        """The solph nodes of one offer at one node, tagged with what they are in the study."""
        owning = offer.model_dump(include=set(Ownership.model_fields), exclude_defaults=True)
        aged = {}
        if isinstance(offer, Ageing) and offer.degradation:
            year, lifetime = offer._first_bought
            owning["first_bought"] = year, lifetime
            share = output_under(self.spec.finance, offer.degradation, lifetime, year)
            owning |= {"degradation": offer.degradation, "levelised_output": share}
            left = (1 - offer.degradation) ** (last_year(self.spec.finance, lifetime, year) - 1)
            aged["last_year_share"] = min(left / share, 1.0)
        if least := self._least_order(node, offer):
            owning["least_order"] = least
        site = Site(node, f"{node}.{name}", self.calendar, offer.lifetime, self, owning)
        nodes = _nodes_of(offer, site)
        # The single-node aggregate names an offer that differs at one node "name (node)".
        listed = name if name in self.spec.technologies else name.rpartition(" (")[0]
        tags: dict[str, Any] = {"node": node, "offer": listed, "type": getattr(offer, "type", "")}
        tags |= {"baseline": True} if offer.conventional else {}
        tags |= aged
        if factor := offer.island_power_factor:
            tags["island_power_factor"] = getattr(offer, "rated_power_factor", None) or factor
        for each in (each for each in nodes if not isinstance(each, solph.Bus)):
            if not each.inputs:  # it harvests
                each.custom_properties = {"renewable": True} | each.custom_properties
            technology = name if each is nodes[0] else str(each).removeprefix(f"{node}.")
            each.custom_properties = tags | {"technology": technology} | each.custom_properties
        return nodes

    def _least_order(self, node: str, offer: Technology) -> float:
        """The kW or kWh below which plant is a sliver; 0 if the study gives its own least size.

        It goes by the load of the plant's carrier at its node, or else at the whole site.
        """
        if self.spec.defaults == "ideal" or {"min_kw", "min_kwh"} & offer.model_fields_set:
            return 0.0
        if getattr(offer, "size_unit", None) == "m3":
            return 0.0
        if offer.use not in self._peaks:
            loads = {at: load_of(self.spec, self.calendar, at, offer.use) for at in self.spec.nodes}
            loads[WHOLE_SITE] = np.sum(list(loads.values()), axis=0)
            self._peaks[offer.use] = {at: float(kw.max(initial=0)) for at, kw in loads.items()}
        peaks = self._peaks[offer.use]
        return _SLIVER * (peaks[node] or peaks[WHOLE_SITE])

    def _add_orders(self, offers: Offers, plant: Mapping[tuple[str, str], list[Node]]) -> None:
        """Add the modules and the lists of sizes in which plant comes."""
        for key, (main, *_) in plant.items():
            for part, (module, sizes) in offers[key].orders().items():
                if module or sizes:
                    label = f"sizes of {main} {part}".rstrip()
                    self.es.add(Modules(label, main, module=module, sizes=sizes, part=part))

    def _add_grid(self, plant: list[Node]) -> None:
        """Add the grid connection, with the plant that its rules apply to."""
        if (grid := self.spec.grid) is not None:
            electric = {bus for (_, use), bus in self._buses.items() if use == "electricity"}
            place = WHOLE_SITE if self.single_node else grid.node
            suppliers = [node for node in plant if not electric.isdisjoint(node.outputs)]

            def named(names: list[str]) -> list[Node]:
                return [node for node in suppliers if node.custom_properties["offer"] in names]

            generators = [node for node in suppliers if _is_on_duty(node)]
            connection = GridConnection(
                "grid",
                self.bus(grid.node, "electricity"),
                tariff=grid.tariff,
                emission_factor=values(self.calendar, grid.co2),
                import_limit_kw=grid.import_limit_kw,
                export_limit_kw=grid.export_kw(bool(generators)),
                generators=generators,
                net_metering_limit_kw=grid.net_metering_limit_kw,
                no_export=named(grid.no_export),
                no_grid_charging=named(grid.no_grid_charging),
                custom_properties={"node": place, "renewable": False},
            )
            self.es.add(connection)
            self.es.add(*grid_services(grid.services, connection, suppliers, self.calendar))

    def _add_roofs(self, offers: Offers, plant: Mapping[tuple[str, str], tuple[Any, Node]]) -> None:
        """Add the limits of roof area.

        A single-node site has the sum of the roofs, unless a node without a limit has plant on
        offer.
        """
        areas = {node: self.spec.nodes[node].roof_m2 for (node, _), o in offers.items() if _m2(o)}
        if self.single_node and areas:
            known = [area for area in areas.values() if area is not None]
            areas = {WHOLE_SITE: sum(known) if len(known) == len(areas) else None}
        for node, area in areas.items():
            if area is not None:
                here = (pair for (at, _), pair in plant.items() if at == node and _m2(pair[0]))
                shares = {source: _m2(offer) for offer, source in here}
                self.es.add(Roof(f"roof of {node}", area_m2=area, m2_per_kw=shares))

    def _add_levies(self) -> None:
        """Add the standing charges, the least renewable share, and the carbon tax or limit."""
        spec = self.spec
        for name, fuel in spec.fuels.items():
            yearly = 12 * fuel.fixed_per_month
            if yearly and name in spec.finance.escalation.fuels:
                charge = StandingCharges(f"standing charge of {name}", {"fuel": yearly}, fuel=name)
                self.es.add(charge)
            else:
                self.charges["fuel"] += yearly
        if any(self.charges.values()):
            self.es.add(StandingCharges("standing charges", dict(self.charges)))
        if spec.min_renewable_share:
            self.es.add(RenewableShare("renewable share", least=spec.min_renewable_share))
        if spec.carbon_tax_per_kg or spec.co2_limit_kg is not None:
            self.es.add(
                Carbon("carbon", tax_per_kg=spec.carbon_tax_per_kg, limit_kg=spec.co2_limit_kg)
            )


def _nodes_of(offer: Technology, site: Site) -> list[Node]:
    """What a technology builds. A plug-in that fails at it is named."""
    kind = type(offer)
    about = f"{kind.__module__}.{kind.__name__}.build, for '{site.label}',"
    try:
        nodes = offer.build(site)
    except Exception as error:
        if kind in BUILT_IN or isinstance(error, MgridError):
            raise
        message = f"{about} fails ({type(error).__name__}: {error})"
        raise InputError(Fault(message, "Mend that plug-in, or tell its authors.")) from error
    if not (isinstance(nodes, list) and nodes and all(isinstance(n, network.Node) for n in nodes)):
        cure = "Return a list of solph nodes, the main one first."
        raise InputError(Fault(f"{about} returns {nodes!r:.60}", cure))
    return nodes


def _connect_inverters(offers: Offers, plant: Mapping[tuple[str, str], list[Node]]) -> None:
    """Put plant behind the inverter that it names."""
    for (node, name), offer in offers.items():
        if (inverter := getattr(offer, "inverter", None)) is not None:
            plant[node, inverter][0].plant.append(plant[node, name][0])


def load_label(node: str, use: str) -> str:
    return f"{node}.{use}_load"


def load_of(spec: StudyFile, calendar: Calendar, node: str, use: str) -> Array:
    """kW in each step, without the electricity of chillers that the meter includes."""
    own = spec.nodes[node]
    load = values(calendar, own.loads.get(use, 0))
    if use == "electricity" and own.metered_chiller_cop:
        return load - load_of(spec, calendar, node, "cooling") / own.metered_chiller_cop
    return load


def _is_on_duty(supplier: Node) -> bool:
    """Whether it generates while the grid is there, so that a tariff's standby charge applies."""
    return behaviour_of(supplier).kind != "storage" and not getattr(supplier, "standby", False)


def _m2(offer: Technology) -> float:
    return getattr(offer, "m2_per_kw", None) or 0


def _kind(offer: Technology) -> tuple[dict, bool]:
    """A key that is equal for offers whose limits can be added up. Litres and kWh cannot."""
    return offer.model_dump(exclude={*_ADDED_UP}), getattr(offer, "max_fuel", None) is None


def _stays_apart(offer: Technology) -> bool:
    """Whether it has a list of sizes or a part in an inverter, which hold node by node."""
    is_listed = any(sizes for _, sizes in offer.orders().values())
    return is_listed or isinstance(offer, Inverter) or bool(getattr(offer, "inverter", None))


def _aggregated(offers: Offers) -> Offers:
    """All offers at one node, with the limits added up of those that are otherwise alike."""
    merged: dict[tuple[str, str], Technology] = {}
    for (node, name), offer in offers.items():
        if _stays_apart(offer):
            inverter = getattr(offer, "inverter", None)
            renamed = {"inverter": f"{inverter} ({node})"} if inverter else {}
            merged[WHOLE_SITE, f"{name} ({node})"] = offer.model_copy(update=renamed)
        elif (first := merged.get((WHOLE_SITE, name))) is None:
            merged[WHOLE_SITE, name] = offer
        elif _kind(first) != _kind(offer):
            merged[WHOLE_SITE, f"{name} ({node})"] = offer
        else:
            pairs = {
                k: (getattr(first, k), getattr(offer, k)) for k in _ADDED_UP if hasattr(offer, k)
            }
            sums = {k: None if None in pair else sum(pair) for k, pair in pairs.items()}
            merged[WHOLE_SITE, name] = first.model_copy(update=sums)
    return merged
