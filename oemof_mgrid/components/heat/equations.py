"""The linear equations of a heat or cooling network."""

from typing import Any

import numpy as np

from ..._powerflow.circuit import Temperatures
from ..._types import Array, Node
from ...model.expression import Expr, add
from ...model.program import Program
from .conditions import PA_PER_BAR, excess_k, loss_kw, pump_kw, rating_kw, temperatures
from .layout import Layout, other_end

_ROOM = 1.001  # keeps a bound that follows from the loads from binding in a whole design
_ROOM_KW = 0.01
_USUAL_FRICTION = 0.25  # of that at the rating: half the flow


def in_service(program: Program, route: Any) -> list[tuple[Any, Expr]]:
    """Each size that a route may have, with 1 if it has it and 0 if not."""
    built = [program.get(*asset.key) for asset in program.graph.assets[route]]
    sizes = list(zip(route.types, built, strict=True))
    return sizes if route.existing is None else [*sizes, (route.existing, 1 - add(built))]


def is_laid(program: Program, route: Any) -> Expr:
    """1 if a route has a pipe, and 0 if not."""
    return add(chosen for _, chosen in in_service(program, route))


def entering(flow: Any, route: Any, bus: Node) -> Any:
    """The kW that enter a route at one end. ``flow`` is that of a program or of a dispatch."""
    return flow(bus, route) if bus is route.start else -flow(route, bus)


def formulate_network(program: Program, network: Any) -> None:
    """Write the rows of all its routes, of the buses that may not feed it, and of its pumps."""
    layout = Layout(program, network)
    at = temperatures(program, network)
    event = program.scope.contingency
    may_go_cold = event is not None and event.electric_only
    losses = {}
    for route in layout.routes:
        excess = excess_k(program, route, at) * (not may_go_cold)
        losses[route] = [loss_kw(route, kind, excess) for kind, _ in in_service(program, route)]
    for route in layout.routes:
        _balance(program, route, losses[route])
        _ratings(layout, route, at, losses)
    _choices(layout)
    fed = _fed_in(layout, at)
    if network.electricity is not None:
        share, besides = pump_terms(layout, at)
        program.equal(
            "pumps", network, program.flow(network.electricity, network), fed * share + besides
        )


def _balance(program: Program, route: Any, losses: list[Array]) -> None:
    """What enters a route is its loss. In an event, a loss that is not made up is load shed."""
    sizes = in_service(program, route)
    lost = add(chosen * kw for (_, chosen), kw in zip(sizes, losses, strict=True))
    if program.scope.contingency is not None and np.any(losses):
        cold = program.variable("_cold", route)
        program.at_most("route_cold", route, cold, lost)
        program.shortfall(cold)
        lost -= cold
    sent = program.flow(route.start, route)
    program.equal("route_balance", route, sent, program.flow(route, route.end) + lost)


def _ratings(layout: Layout, route: Any, at: Temperatures, losses: dict[Any, list[Array]]) -> None:
    """Limit what enters at each end.

    While sizes are to be chosen, the limit is also what the buses beyond could take. A tenth of a
    large pipe then serves only a tenth of their load, which keeps the search short.
    """
    program = layout.program
    sizes = in_service(program, route)
    for bus in route.start, route.end:
        sent = entering(program.flow, route, bus)
        if not layout.can_send(route, bus):
            program.at_most("route_one_way", route, sent, 0)
            continue
        useful: Any = np.inf
        if _is_open(program, route):
            beyond = layout.beyond(route, bus)
            lossy = dict.fromkeys(each for far in beyond for each in layout.at[far])
            useful = sum(layout.most_drawn[far] for far in beyond)
            useful += sum(np.max(losses[each], axis=0) for each in lossy)
            useful = _ROOM * useful + _ROOM_KW
        ratings = (
            chosen * np.minimum(rating_kw(layout.network, k, at), useful) for k, chosen in sizes
        )
        program.limit("route_rating", route, sent, add(ratings))


def _is_open(program: Program, route: Any) -> bool:
    """Whether a route's size is being chosen, in normal operation."""
    assets = program.graph.assets[route]
    is_held = all(asset.key in program.scope.sizes for asset in assets)
    return not is_held and program.scope.contingency is None


def _choices(layout: Layout) -> None:
    """A route has at most one size, and a new one must be joined to a feeder.

    The routes that are laid hold a tree, in which one leads to each bus that is no feeder. Saying
    so keeps the search from serving a loop through a fraction of each of its pipes.
    """
    program = layout.program
    chosen = [route for route in layout.routes if _is_open(program, route)]
    leading: dict[Node, list[Expr]] = {bus: [] for bus in layout.at}
    for route in layout.routes if chosen else ():
        ends = (bus for bus in (route.start, route.end) if bus not in layout.feeders)
        reached = [bus for bus in ends if layout.can_send(route, other_end(route, bus))]
        laid = is_laid(program, route)
        if len(reached) == 2:
            forth = program.scalar("_leads_forth", route, 0, 1, unit="")
            program.at_most("route_leads", route, forth, laid)
            leading[route.end].append(forth)
            leading[route.start].append(laid - forth)
        elif reached:
            leading[reached[0]].append(laid)
    for route in chosen:
        built = add(program.get(*asset.key) for asset in program.graph.assets[route])
        program.at_most("route_one_size", route, built, 1)
        _order_sizes(program, route)
        for bus in (route.start, route.end) if route.existing is None else ():
            if bus not in layout.feeders and layout.can_send(route, bus):
                program.at_most("route_joined", route, built, add(leading[bus]))


def _order_sizes(program: Program, route: Any) -> None:
    """Say for each size whether a route gets it or a larger one.

    The search branches on these. Ruling out one size alone would only bring in the next.
    """
    offers = in_service(program, route)[: len(route.types)]
    offers.sort(key=lambda offer: offer[0].inner_diameter_mm)
    for n, (kind, _) in enumerate(offers[:-1]):
        at_least = program.scalar(f"_at_least_{kind.name}", route, 0, 1, integer=True, unit="")
        program.equal("route_at_least", route, at_least, add(chosen for _, chosen in offers[n:]))


def _fed_in(layout: Layout, at: Temperatures) -> Expr:
    """The kW that the feeders put in, for the pumps. No other bus may put in any."""
    program = layout.program
    network = layout.network
    fed = []
    for bus, routes in layout.at.items():
        net = add(entering(program.flow, route, bus) for route in routes)
        if bus not in layout.feeders:
            if layout.suppliers(bus) and len(routes) > 1:
                program.at_most("draws_only", bus, net, 0)
        elif len(layout.feeders) == 1 or not layout.takers(bus):
            fed.append(net)
        elif network.electricity is not None:
            ratings = ([rating_kw(network, kind, at) for kind in route.sizes] for route in routes)
            most = sum(np.max(own, axis=0) for own in ratings)
            fed.append(program.variable(f"_fed_to_{network}", bus, 0, most))
            program.at_most("fed_in", bus, net, fed[-1])
            program.discourage(fed[-1])
    return add(fed).broadcast(len(program.calendar))


def pump_terms(layout: Layout, at: Temperatures) -> tuple[Array, Array]:
    """The share of the kW fed in that the pumps draw, and the kW that they draw besides.

    Until the exact check has run, their head is that for half the rated flow on the longest way.
    """
    network = layout.network
    if (known := layout.program.scope.corrections.get(network)) is not None:
        return known.pump_share, known.pump_kw
    friction = 2 * layout.farthest_m() * network.max_pa_per_m * _USUAL_FRICTION / PA_PER_BAR
    head = min(network.consumer_bar + friction, network.max_head_bar)
    return pump_kw(network, at, 1 / at.kw_per_flow, head), np.zeros(len(at.supply))
