"""A study's heat and cooling networks and its levels of heat, as nodes."""

from collections.abc import Iterator, Mapping
from typing import Any

from oemof import solph

from ..._finance import annuity
from ..._types import Node
from ...components.adapters import behaviour_of, kind_of
from ...components.heat.levels import HeatLevels
from ...components.heat.network import HeatNetwork, HeatRoute
from ...components.heat.pipe_types import PipeType
from .schema.heat import NETWORK_OF, HeatNetworkSection, PipeOffer
from .schema.network import Pipe, link_names
from .schema.study import StudyFile
from .site import celsius

TEMPERATURES = ("supply_c", "return_c", "ground_c", "consumer_c")
_PLAIN_KEYS = {"max_pa_per_m", "max_head_bar", "consumer_bar", "roughness_mm", "pump_efficiency"}


def routes_of(spec: StudyFile, use: str) -> dict[str, Pipe]:
    """The pipes of a use's network, by their labels."""
    named = zip(link_names("pipe", spec.pipes), spec.pipes, strict=True)
    return {label: pipe for label, pipe in named if pipe.is_route and pipe.use == use}


def networks(builder: Any) -> Iterator[Node]:
    """Each network that has pipes, and then those. All plant must have been built before."""
    spec = builder.spec
    for use, name in NETWORK_OF.items():
        if not (routes := routes_of(spec, use)):
            continue
        section = getattr(spec, name)
        network = _network(builder, name, use, section, list(routes.values()))
        yield network
        for label, pipe in routes.items():
            kind = f"{use}_pipe"
            yield HeatRoute(
                label,
                builder.bus(pipe.start, use),
                builder.bus(pipe.end, use),
                network=network,
                length_m=pipe.length_m,
                types=[_on_offer(spec, section, pipe, size) for size in dict.fromkeys(pipe.types)],
                existing=None if pipe.type is None else _size(section, pipe.type),
                custom_properties={"node": label, "technology": kind, "offer": "", "type": kind},
            )


def cascades(builder: Any, buses: Mapping[tuple[str, str], Node]) -> Iterator[Node]:
    """At each node with several levels of heat, what lets the hotter serve the cooler."""
    levels = {name: given for name, given in builder.spec.levels.items() if given is not None}
    for node in dict.fromkeys(node for node, _ in buses):
        here = {buses[node, name]: given for name, given in levels.items() if (node, name) in buses}
        if len(here) > 1:
            degrees = {bus: celsius(builder.calendar, given) for bus, given in here.items()}
            tags = {"node": node, "technology": "other levels"}
            label = f"levels of heat at {node}"
            sources = list(filter(_is_only_lifted, here))
            cascade = HeatLevels(label, degrees, not_served=sources, custom_properties=tags)
            if cascade.inputs:
                yield cascade


def _is_only_lifted(bus: Node) -> bool:
    """Whether heat pumps draw on a bus, and nothing else does but stores."""
    kinds = {kind_of(node) for node in bus.outputs if behaviour_of(node).kind != "storage"}
    return kinds == {"heat_pump"}


def _network(
    builder: Any, label: str, use: str, section: HeatNetworkSection, pipes: list[Pipe]
) -> HeatNetwork:
    given = {name: getattr(section, name) for name in TEMPERATURES}
    keys: dict[str, Any] = section.model_dump(include=_PLAIN_KEYS)
    keys |= {k: celsius(builder.calendar, v) for k, v in given.items() if v is not None}
    tags = {"technology": f"pumps of {label}"}
    if section.fed_at is not None:
        keys["fed_at"] = [builder.bus(node, use) for node in section.fed_at]
    if (node := section.pump_at or _pump_node(builder, use, section, pipes)) is not None:
        keys["electricity"] = bus = builder.bus(node, "electricity")
        keys["inputs"] = {bus: solph.Flow(custom_properties=builder.as_load(node, "electricity"))}
        tags["node"] = node
    return HeatNetwork(label, cooling=use == "cooling", custom_properties=tags, **keys)


def _pump_node(
    builder: Any, use: str, section: HeatNetworkSection, pipes: list[Pipe]
) -> str | None:
    """The first node that may feed a network and has electricity. None if the site has none."""
    supplied = [n for n in builder.plant if any(_is_electric(bus) for bus in n.outputs)]
    if builder.spec.grid is None and not supplied:
        return None
    ends = [node for pipe in pipes for node in (pipe.start, pipe.end)]
    makers = [n for n in ends if not set(builder.plant).isdisjoint(builder.bus(n, use).inputs)]
    choices = [*(section.fed_at or makers), *ends, *builder.spec.nodes]
    return next(node for node in choices if builder.has_electricity(node))


def _is_electric(bus: Node) -> bool:
    return bool(bus.custom_properties.get("carrier") == "electricity")


def _size(section: HeatNetworkSection, name: str, **price: Any) -> PipeType:
    offer = section.pipe_offers.get(name, PipeOffer())
    shape = offer.model_dump(include={"inner_diameter_mm", "loss_w_per_m_k"})
    return PipeType(name, **shape, **price)


def _on_offer(spec: StudyFile, section: HeatNetworkSection, pipe: Pipe, name: str) -> PipeType:
    """A size at its price on one route, whose own costs come on top."""
    offer: Any = section.pipe_offers[name]
    per_m = offer.cost_per_m + pipe.cost_per_m + pipe.fixed_cost / pipe.length_m
    yearly = per_m * annuity(spec.finance.interest, offer.lifetime)
    return _size(section, name, ep_costs_per_m=yearly, lifetime=offer.lifetime)
