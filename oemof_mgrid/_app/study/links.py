"""The cables, transformers and pipes that a study offers, and their nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..._finance import annuity
from ..._types import Node
from ...components.ac.branches import Line, Transformer
from ...components.pipe import HeatPipe
from .schema.network import (
    CandidateLine,
    LinkSection,
    NetworkSection,
    Pipe,
    link_names,
    offered_for,
)
from .schema.study import StudyFile
from .site import Site


@dataclass(frozen=True)
class BranchOffer:
    """One type for one line or transformer. ``keys`` are its component's arguments."""

    link: str
    name: str
    route: LinkSection
    kind: str
    cost: float
    lifetime: float
    keys: dict[str, Any]


def _branch_offers(spec: StudyFile) -> Iterator[BranchOffer]:
    if (network := spec.network) is not None:
        yield from _cable_offers(network)
        yield from _transformer_offers(network)


def _cable_offers(network: NetworkSection) -> Iterator[BranchOffer]:
    """Each cable type that may be laid on each route, new or in place of a line."""
    routes: list[Any] = [*network.lines, *network.candidate_lines]
    for link, route in zip(link_names("line", routes), routes, strict=True):
        if isinstance(route, CandidateLine):
            names = list(dict.fromkeys(route.types))
            works = route.fixed_cost
        else:
            names = [n for n in offered_for(link, network.cable_offers) if n != route.type]
            works = 0
        for name in names:
            offer = network.cable_offers[name]
            cable = network.cable(name)
            cost = works + offer.fixed_cost + offer.cost_per_m * route.length_m * route.parallel
            keys = cable.model_dump() | route.model_dump(include={"length_m", "parallel"})
            keys |= {"frequency_hz": network.frequency_hz}
            yield BranchOffer(link, name, route, "line", cost, offer.lifetime, keys)


def _transformer_offers(network: NetworkSection) -> Iterator[BranchOffer]:
    units = network.transformers
    for link, old in zip(link_names("transformer", units), units, strict=True):
        for name in offered_for(link, network.transformer_offers):
            offer = network.transformer_offers[name]
            keys = old.model_dump(exclude={"start", "end", "name"})
            keys |= offer.model_dump(exclude={"cost", "lifetime", "replaces"}, exclude_none=True)
            cost = offer.cost * old.parallel
            yield BranchOffer(link, name, old, "transformer", cost, offer.lifetime, keys)


def candidates(spec: StudyFile, buses: dict[str, Node], existing: list[Node]) -> Iterator[Node]:
    """Every line and transformer that may be built, anew or in place of another."""
    first = {str(branch): branch for branch in existing}
    for offer in _branch_offers(spec):
        tags = {"node": offer.link, "technology": offer.name, "offer": "", "type": offer.kind}
        branch = (Line if offer.kind == "line" else Transformer)(
            f"{offer.link} as {offer.name}",
            buses[offer.route.start],
            buses[offer.route.end],
            **offer.keys,
            ep_costs=offer.cost * annuity(spec.finance.interest, offer.lifetime),
            instead_of=first.get(offer.link),
            custom_properties=tags | {"lifetime": offer.lifetime},
        )
        first.setdefault(offer.link, branch)
        yield branch


def heat_pipe(pipe: Pipe, site: Site, start: Node, end: Node) -> Node:
    """A pipe that exists, or with a lifetime one that is on offer."""
    capacity: Any = pipe.capacity_kw
    if pipe.lifetime is not None:
        fixed = pipe.fixed_cost + pipe.cost_per_m * pipe.length_m
        capacity = site.investment(pipe.cost_per_kw, fixed_cost=fixed, most=pipe.capacity_kw)
        capacity.nonconvex |= pipe.loss_w_per_m > 0
    kind = f"{pipe.use}_pipe"
    return HeatPipe(
        site.label,
        start,
        end,
        nominal_capacity=capacity,
        length_m=pipe.length_m,
        loss_per_m=pipe.loss_per_m,
        loss_w_per_m=pipe.loss_w_per_m,
        custom_properties={"node": site.label, "technology": kind, "offer": "", "type": kind},
    )
