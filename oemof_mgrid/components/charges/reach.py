"""How much a grid connection can trade, judging by what else is connected."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array, Node
from ...model.declarations import Trade
from ...model.program import Program
from ...model.scope import COPPER_PLATE
from ..ac.topology import network_of
from ..adapters import BusAdapter, ConverterAdapter, behaviour_of
from ..formulation import flow_shares, shed_loads

_HIGHEST_VOLTAGE = 1.5  # per unit; turns a current rating into a safe bound on power
_DEPTH = 6  # flows to follow in search of a bound


@dataclass(frozen=True)
class Reach:
    """Bounds in kW for each step, which hold wherever purchase and sale exclude each other.

    ``least_on_balance`` leaves out storage. It bounds only the sum over a whole storage cycle.
    """

    least_purchase: Array
    most_purchase: Array
    most_export: Array
    least_on_balance: Array


def reach(trade: Trade, program: Program) -> Reach:
    """Bound a trade by its own limits and by the balance of its network."""
    grid = trade.node
    steps = len(program.calendar)
    limits = _Limits(program)
    buses, branches = network_of(trade.bus)
    wires = set(branches)
    low = np.zeros(steps)
    high = np.zeros(steps)
    stored = np.zeros(steps)
    for bus in buses:
        for node in program.outputs(bus):
            if node is not grid and node not in wires:
                low = low + limits.least(bus, node)
                high = high + limits.most(bus, node)
        for node in program.inputs(bus):
            if node is not grid and node not in wires:
                high = high - limits.least(node, bus)
                if behaviour_of(node).only_shifts(bus):
                    stored = stored + limits.most(node, bus)
                else:
                    low = low - limits.most(node, bus)
    branches = [] if program.scope.flow == COPPER_PLATE else branches
    for branch in branches:
        z = abs(branch.impedance_pu)
        drop = min(z * max(branch.rating_pu) * max(branch.ratio_pu, 1), 1)
        high = high + 2.2 * drop**2 / z + abs(branch.shunt_pu) * _HIGHEST_VOLTAGE**2
    local = [node for node in program.outputs(trade.bus) if node is not grid]
    if branches:  # what the lines at the connection can carry may be less
        carried = sum(max(b.rating_pu) for b in branches if trade.bus in (b.start, b.end))
        drawn = sum(limits.most(trade.bus, n) for n in local if n not in wires)
        high = np.minimum(high, drawn + carried * _HIGHEST_VOLTAGE)
    if not all(getattr(bus, "balanced", False) for bus in buses):
        low = np.full(steps, -np.inf)
        high = np.full(steps, np.inf)
    most = np.minimum(high.clip(0), limits.own(grid, trade.bus))
    return Reach(
        least_purchase=np.minimum((low - stored).clip(0), most),
        most_purchase=most,
        most_export=np.minimum((stored - low).clip(0), limits.own(trade.bus, grid)),
        least_on_balance=np.minimum(low, most),
    )


def _times(capacity: Any, profile: Array) -> Array:
    """A product in which an unlimited capacity times a zero profile is zero."""
    return np.where(profile > 0, capacity, 0) * profile


class _Limits:
    """Bounds on single flows, in each step."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._shed = shed_loads(program)
        self._none = np.zeros(len(program.calendar))
        self._known: dict[Any, Array] = {}
        self._at_bus: dict[Any, tuple[Array, Array]] = {}

    def _range(self, source: Node, target: Node) -> tuple[Array, Array]:
        """What the flow's own capacity allows."""
        program = self.program
        arc = self.program.arcs[source, target]
        if arc.asset is None:
            return self._none - (np.inf if arc.flow.bidirectional else 0), self._none + np.inf
        least, most = flow_shares(program, arc, (source, target) in self._shed)
        held = program.scope.sizes.get(arc.asset.key)
        smallest, largest = (
            (arc.asset.existing, arc.asset.largest) if held is None else (held, held)
        )
        lowest = _times(smallest, least) - _times(largest, -least)
        return lowest, _times(largest, most) - _times(smallest, -most)

    def least(self, source: Node, target: Node) -> Array:
        """The least that the flow's own capacity allows."""
        return self._range(source, target)[0]

    def own(self, source: Node, target: Node) -> Array:
        """The most that the flow's own capacity allows; 0 if there is no such flow."""
        if (source, target) not in self.program.arcs:
            return self._none
        return self._range(source, target)[1]

    def most(self, source: Node, target: Node, depth: int = _DEPTH) -> Array:
        """The most that the flow's capacity, and the nodes at its ends, allow."""
        key = source, target, depth
        if key not in self._known:
            bound = self.own(source, target)
            if depth:
                bound = np.minimum(bound, self._by_node(source, target, True, depth - 1))
                bound = np.minimum(bound, self._by_node(target, source, False, depth - 1))
            self._known[key] = bound
        return self._known[key]

    def _by_node(self, node: Node, other: Node, gives: bool, depth: int) -> Any:
        """The most that ``node`` can give to ``other``, or take from it."""
        each = behaviour_of(node)
        ends = (node, other) if gives else (other, node)
        if isinstance(each, BusAdapter) and node.balanced:
            room, unbounded = self._room_at(node, gives, depth)
            own = self.least(*ends)
            return np.where(
                unbounded > np.isinf(own), np.inf, room + np.where(np.isinf(own), 0, own)
            )
        if not isinstance(each, ConverterAdapter):
            return each.flow_limit(self.program, *ends)
        bound = self._none + np.inf
        factors = each.factors(self.program)
        for opposite in self._flows(node, entering=gives):
            theirs = factors[opposite[0] if gives else opposite[1]]
            if (theirs > 0).all():
                ratio = factors[other] / theirs
                bound = np.minimum(bound, _times(self.most(*opposite, depth), ratio))
        return bound

    def _room_at(self, bus: Node, gives: bool, depth: int) -> tuple[Array, Array]:
        """The most that a bus can give, or take, beyond the least of all its flows that way.

        Also counts those that have no least, which are left out. It is worked out once for a bus,
        or the time would grow as the square of its flows.
        """
        key = bus, gives, depth
        if key not in self._at_bus:
            room = self._none + sum(self.most(*e, depth) for e in self._flows(bus, entering=gives))
            unbounded = self._none
            for ends in self._flows(bus, entering=not gives):
                least = self.least(*ends)
                room = room - np.where(np.isinf(least), 0, least)
                unbounded = unbounded + np.isinf(least)
            self._at_bus[key] = room, unbounded
        return self._at_bus[key]

    def _flows(self, node: Node, entering: bool) -> list[tuple[Node, Node]]:
        """The ends of the flows that enter a node, or leave it."""
        if entering:
            return [(other, node) for other in self.program.inputs(node)]
        return [(node, other) for other in self.program.outputs(node)]
