"""The cables, transformers and pipes that a study offers, and their nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt
from typing import TYPE_CHECKING, Any

from .._components.ac.branches import Line, Transformer
from .._components.pipe import HeatPipe
from .._types import Node
from .parts import Part, Price
from .schema.network import CandidateLine, Link, Network, Pipe, link_names, offered_for
from .schema.study import StudyFile

if TYPE_CHECKING:
    from .site import Site


@dataclass(frozen=True)
class BranchOffer:
    """One type for one line or transformer. ``keys`` are its component's arguments."""

    link: str
    name: str
    route: Link
    price: Price
    keys: dict[str, Any]


def link_prices(spec: StudyFile) -> dict[tuple[str, str], Price]:
    """What may be built, by the link's name and its type."""
    prices = {(offer.link, offer.name): offer.price for offer in _branch_offers(spec)}
    for name, pipe in zip(link_names("pipe", spec.pipes), spec.pipes, strict=True):
        if price := _pipe_price(pipe):
            prices[name, price.type] = price
    return prices


def _branch_offers(spec: StudyFile) -> Iterator[BranchOffer]:
    if (network := spec.network) is not None:
        yield from _cable_offers(spec, network)
        yield from _transformer_offers(network)


def _cable_offers(spec: StudyFile, network: Network) -> Iterator[BranchOffer]:
    routes: list[Any] = [*network.lines, *network.candidate_lines]
    for link, route in zip(link_names("line", routes), routes, strict=True):
        kv = spec.nodes[route.start].nominal_kv or network.nominal_kv or 0
        if isinstance(route, CandidateLine):
            names, works = list(dict.fromkeys(route.types)), route.fixed_cost
        else:
            names, works = (
                [n for n in offered_for(link, network.cable_offers) if n != route.type],
                0,
            )
        for name in names:
            offer, cable = network.cable_offers[name], network.cable(name)
            cost = works + offer.fixed_cost + offer.cost_per_m * route.length_m * route.parallel
            kva = round(sqrt(3) * kv * (cable.max_current_a or 0) * route.parallel, 3)
            keys = cable.model_dump() | route.model_dump(include={"length_m", "parallel"})
            price = Price("line", "kVA", offer.lifetime, cost, most=kva, whole=True)
            yield BranchOffer(
                link, name, route, price, keys | {"frequency_hz": network.frequency_hz}
            )


def _transformer_offers(network: Network) -> Iterator[BranchOffer]:
    units = network.transformers
    for link, old in zip(link_names("transformer", units), units, strict=True):
        for name in offered_for(link, network.transformer_offers):
            offer = network.transformer_offers[name]
            keys = old.model_dump(exclude={"start", "end", "name"})
            keys |= offer.model_dump(exclude={"cost", "lifetime", "replaces"}, exclude_none=True)
            cost, kva = offer.cost * old.parallel, offer.rating_kva * old.parallel
            price = Price("transformer", "kVA", offer.lifetime, cost, most=kva, whole=True)
            yield BranchOffer(link, name, old, price, keys)


def add_branch_offers(site: "Site", existing: list[Node]) -> list[Part]:
    """Add every candidate, built or not, so that all designs share one network's arrays."""
    first, parts = {str(branch): branch for branch in existing}, []
    for offer in _branch_offers(site.study.spec):
        given = None if site.design is None else site.design.get((offer.link, offer.name), 0.0)
        branch = (Line if offer.price.type == "line" else Transformer)(
            f"{offer.link} as {offer.name}",
            site.bus(offer.route.start, "electricity"),
            site.bus(offer.route.end, "electricity"),
            **offer.keys,
            ep_costs=offer.price.yearly(site.study.spec.finance.interest) * (given is None),
            instead_of=first.get(offer.link),
            built=None if given is None else bool(given),
        )
        first.setdefault(offer.link, branch)
        site.es.add(branch)
        parts.append(Part(offer.link, offer.name, offer.price, branch, "built", given))
    return parts


def _pipe_price(pipe: Pipe) -> Price | None:
    if pipe.lifetime is None:
        return None
    fixed = pipe.fixed_cost + pipe.cost_per_m * pipe.length_m
    kind = f"{pipe.use}_pipe"
    return Price(kind, "kW", pipe.lifetime, fixed, pipe.cost_per_kw, most=pipe.capacity_kw)


def add_pipes(site: "Site") -> list[Part]:
    """Add the pipes that exist, are on offer, or are in the site's design."""
    spec, parts = site.study.spec, []
    for name, pipe in zip(link_names("pipe", spec.pipes), spec.pipes, strict=True):
        price, given = _pipe_price(pipe), None
        capacity = pipe.capacity_kw
        if price and site.design is None:
            capacity = price.investment(spec.finance.interest, decided=pipe.loss_w_per_m > 0)
        elif price and site.design is not None:
            capacity = given = site.design.get((name, price.type), 0.0)
            if not given:
                continue
        component = HeatPipe(
            name,
            site.bus(pipe.start, pipe.use),
            site.bus(pipe.end, pipe.use),
            nominal_capacity=capacity,
            length_m=pipe.length_m,
            loss_per_m=pipe.loss_per_m,
            loss_w_per_m=pipe.loss_w_per_m,
        )
        site.es.add(component)
        if price:
            parts.append(Part(name, price.type, price, component, "capacity", given))
    return parts
