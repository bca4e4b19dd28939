"""Where heat can go in a network, whichever routes are built."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._types import Array, Node
from ...model.program import Program


class Layout:
    """The routes of one network that a program has, and the buses that they join."""

    def __init__(self, program: Program, network: Any) -> None:
        self.program = program
        self.network = network
        self.routes = [route for route in network.routes if (route.start, route) in program.arcs]
        self.at = routes_by_bus(self.routes)

    def suppliers(self, bus: Node) -> list[Node]:
        """What can supply a bus, other than the network."""
        others = [node for node in self.program.inputs(bus) if node not in self.at[bus]]
        return others + [node for node in self.takers(bus) if self._is_signed(bus, node)]

    def takers(self, bus: Node) -> list[Node]:
        """What draws on a bus, other than the network."""
        return [node for node in self.program.outputs(bus) if node not in self.at[bus]]

    def _is_signed(self, source: Node, target: Node) -> bool:
        return bool(self.program.arcs[source, target].flow.bidirectional)

    @cached_property
    def feeders(self) -> list[Node]:
        """The buses that may feed the network. Load that is not served feeds nothing."""
        allowed = self.network.fed_at
        curtailment = set(self.program.graph.curtailment)
        return [
            bus
            for bus in self.at
            if (allowed is None or bus in allowed)
            and (not bus.balanced or not curtailment.issuperset(self.suppliers(bus)))
        ]

    @cached_property
    def most_drawn(self) -> dict[Node, Array]:
        """The most kW that each bus can take from the network in each step."""
        loads = {load.ends: load.kw for load in self.program.graph.loads}
        steps = len(self.program.graph.calendar)
        most = {}
        for bus in self.at:
            kw = np.zeros(steps) + sum(loads.get((bus, n), np.inf) for n in self.takers(bus))
            others = (node for node in self.program.inputs(bus) if node not in self.at[bus])
            is_open = not bus.balanced or any(self._is_signed(node, bus) for node in others)
            most[bus] = self.program.in_steps(kw + np.inf if is_open else kw)
        return most

    def beyond(self, route: Any, bus: Node) -> list[Node]:
        """The buses that heat from one end of a route can reach through it, without coming back."""
        return reached(other_end(route, bus), self.at, [bus])

    def can_send(self, route: Any, bus: Node) -> bool:
        """Whether heat from a feeder can enter a route at this end."""
        return not set(self.feeders).isdisjoint(self.beyond(route, other_end(route, bus)))

    def farthest_m(self) -> float:
        """The longest way from a feeder to a bus, by the shortest routes."""
        metres = dict.fromkeys(self.feeders[:1], 0.0)
        waiting = list(metres)
        for bus in waiting:
            for route in self.at[bus]:
                other = other_end(route, bus)
                if metres[bus] + route.length_m < metres.get(other, np.inf):
                    metres[other] = metres[bus] + route.length_m
                    waiting.append(other)
        return max(metres.values(), default=0.0)


def routes_by_bus(routes: Sequence[Any]) -> dict[Node, list[Any]]:
    """The routes that start or end at each bus."""
    at = defaultdict(list)
    for route in routes:
        at[route.start].append(route)
        at[route.end].append(route)
    return dict(at)


def other_end(route: Any, bus: Node) -> Node:
    return route.end if bus is route.start else route.start


def reached(bus: Node, at: dict[Node, list[Any]], barred: Collection[Node] = ()) -> list[Node]:
    """The buses that routes join to this one, without passing those that are ``barred``."""
    found = [bus]
    seen = {bus, *barred}
    for near in found:
        for far in (other_end(route, near) for route in at[near]):
            if far not in seen:
                seen.add(far)
                found.append(far)
    return found
