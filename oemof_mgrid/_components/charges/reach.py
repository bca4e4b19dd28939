"""How much a grid connection can trade, judging by what else is connected."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from ... import _compat
from ..._algebra.program import first
from ..._calendar import Calendar
from ..._types import Array, Node
from ..ac.branches import Branch
from ..chp import DiscreteCHP
from ..sizing import largest
from ..storage import Storage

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


def network_of(bus: Node) -> tuple[list[Node], list[Branch]]:
    """The buses that lines and transformers join to ``bus``, and those branches."""
    buses, branches = [bus], []
    for each in buses:
        for node in (*each.inputs, *each.outputs):
            if isinstance(node, Branch) and node not in branches:
                branches.append(node)
                buses += [end for end in (node.start, node.end) if end not in buses]
    return buses, branches


def reach(grid: Node, calendar: Calendar) -> Reach:
    """Bound the trade of ``grid`` by its own limits and by the balance of its network."""
    steps, limits = len(calendar), _Limits(len(calendar))
    buses, branches = network_of(grid.bus)
    low, high, stored = np.zeros(steps), np.zeros(steps), np.zeros(steps)
    for bus in buses:
        for node in bus.outputs:
            if node is not grid and not isinstance(node, Branch):
                low, high = low + limits.least(bus, node), high + limits.most(bus, node)
        for node in bus.inputs:
            if node is not grid and not isinstance(node, Branch):
                high = high - limits.least(node, bus)
                if _only_shifts(node, bus):
                    stored = stored + limits.most(node, bus)
                else:
                    low = low - limits.most(node, bus)
    for branch in branches:
        z = abs(branch._impedance)
        drop = min(z * max(branch._rating) * max(branch._ratio, 1), 1)
        high = high + 2.2 * drop**2 / z + abs(branch._shunt) * _HIGHEST_VOLTAGE**2
    local = [node for node in grid.bus.outputs if node is not grid]
    if branches:  # what the lines at the connection can carry may be less
        carried = sum(max(b._rating) for b in branches if grid.bus in (b.start, b.end))
        drawn = sum(limits.most(grid.bus, n) for n in local if not isinstance(n, Branch))
        high = np.minimum(high, drawn + carried * _HIGHEST_VOLTAGE)
    if not all(getattr(bus, "balanced", False) for bus in buses):
        low, high = np.full(steps, -np.inf), np.full(steps, np.inf)
    most = np.minimum(high.clip(0), limits.own(grid, grid.bus))
    return Reach(
        least_purchase=np.minimum((low - stored).clip(0), most),
        most_purchase=most,
        most_export=np.minimum((stored - low).clip(0), limits.own(grid.bus, grid)),
        least_on_balance=np.minimum(low, most),
    )


def _only_shifts(node: Node, bus: Node) -> bool:
    """Whether it is a store that, over a cycle, gives the bus no more than it takes."""
    if isinstance(node, Storage):
        return True
    if type(node) is not solph.components.GenericStorage or list(node.inputs) != [bus]:
        return False
    into, out = (
        np.max(_compat.per_step(factor, _length(factor)))
        for factor in (node.inflow_conversion_factor, node.outflow_conversion_factor)
    )
    losses = (node.loss_rate, node.fixed_losses_relative, node.fixed_losses_absolute)
    return into * out <= 1 and all(_compat.per_step(x, _length(x)).min() >= 0 for x in losses)


def _length(value: Any) -> int:
    return len(value) if hasattr(value, "__len__") and np.ndim(value) else 1


def _times(capacity: Any, profile: Array) -> Array:
    """A product in which an unlimited capacity times a zero profile is zero."""
    return np.where(profile > 0, capacity, 0) * profile


class _Limits:
    """Bounds on single flows."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self._known: dict[Any, Array] = {}

    def _series(self, value: Any) -> Array:
        return _compat.per_step(value, self.steps)

    def _profile(self, flow: Any, otherwise: Any) -> Array:
        fixed = flow.fix is not None and flow.fix[0] is not None
        return self._series(flow.fix if fixed else otherwise)

    def least(self, source: Node, target: Node) -> Array:
        flow = source.outputs[target]
        if flow.nominal_capacity is None and flow.investment is None:
            return self._series(-np.inf if flow.bidirectional else 0)
        profile = self._profile(flow, flow.minimum)
        if flow.investment is None and flow.nonconvex is None:
            return first(flow.nominal_capacity) * profile
        return -_times(first(largest(flow.investment or first(flow.nominal_capacity))), -profile)

    def own(self, source: Node, target: Node) -> Array:
        """The most that the flow's own capacity allows."""
        flow = source.outputs[target]
        if flow.nominal_capacity is None and flow.investment is None:
            return self._series(np.inf)
        capacity = first(largest(flow.investment or first(flow.nominal_capacity)))
        return _times(capacity, self._profile(flow, flow.maximum))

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
        if isinstance(node, Storage):
            return first(largest(node.nominal_capacity)) * node.c_rate
        if isinstance(node, DiscreteCHP) and other is node.electricity and gives:
            return node.max_units * node.unit_kw
        if type(node) is solph.components.GenericStorage and node.investment is not None:
            side = "output" if gives else "input"
            ratio = getattr(node, f"invest_relation_{side}_capacity")
            flow = node.outputs[other] if gives else other.outputs[node]
            if ratio is None or ratio[0] is None or flow.investment is None:
                return np.inf
            return _times(
                first(largest(node.investment)), first(ratio) * self._series(flow.maximum)
            )
        opposite = [(n, node) for n in node.inputs] if gives else [(node, n) for n in node.outputs]
        if type(node) is solph.components.Converter:
            bound, factors = self._series(np.inf), node.conversion_factors
            for ends in opposite:
                theirs = self._series(factors[ends[0] if gives else ends[1]])
                if (theirs > 0).all():
                    ratio = self._series(factors[other]) / theirs
                    bound = np.minimum(bound, _times(self.most(*ends, depth), ratio))
            return bound
        if type(node) is solph.Bus and node.balanced:
            alike = [(node, n) for n in node.outputs] if gives else [(n, node) for n in node.inputs]
            rest = sum(self.least(*ends) for ends in alike if other not in ends)
            return sum(self.most(*ends, depth) for ends in opposite) - rest
        return np.inf
