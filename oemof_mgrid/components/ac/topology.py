"""From the nodes of a solph graph to a network in per unit."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._errors import Fault, InputError
from ..._powerflow.network import Network
from ..._types import Array, Node
from ...model.graph import Graph
from ...model.scope import Scope
from .settings import ac_settings, branches_at, is_branch, nominal_kv

_IDLE = 0.005  # of its smallest rating: a network so lightly loaded may be meant in MW


@dataclass(frozen=True)
class Topology:
    """One connected network.

    Attributes
    ----------
    buses, branches
        The slack is the first bus.
    choices
        The candidates among the branches, each with its decision, or None while that is open.
    corridors
        Each numbers a branch and then those on offer instead of it.
    loops
        Marks the branches outside a tree of those that are sure to be there.
    offered, network
        With all branches in service; and with those that :meth:`as_built` has been told of.
    flow
        ``paper``, ``linear`` or ``exact``.
    island
        Whether devices must supply all reactive power.
    cut_off
        Whether it is an island only through a contingency. Reactive power is then counted by
        device even at a bus with one power factor, whose slack would get it from nothing.
    """

    buses: list[Node]
    branches: list[Node]
    choices: dict[Node, bool | None]
    corridors: list[list[int]]
    loops: list[bool]
    offered: Network
    network: Network
    flow: str
    island: bool
    cut_off: bool = False

    def power_factor(self, bus: Node) -> float | None:
        """That of a bus's net injection; None if reactive power is counted by device."""
        return None if self.cut_off else ac_settings(bus).power_factor

    def is_certain(self, corridor: list[int]) -> bool:
        """Whether one of a corridor's branches is in service, whatever is chosen."""
        return any(self.choices.get(self.branches[k], True) for k in corridor)

    def as_built(self, built: set[Node]) -> "Topology":
        """The same buses and branches, with only these candidates in service."""
        replaced = {branch.instead_of for branch in built}
        serving = [b in built if b in self.choices else b not in replaced for b in self.branches]
        return replace(self, network=self.offered.with_only(np.array(serving, bool)))

    def doubts(self, graph: Graph) -> Iterator[str]:
        """What a user should know before the network is solved."""
        slack = self.buses[0]
        if not self.choices and np.isfinite(worst := min(self.network.validity())) and worst >= 1:
            yield (
                f"With every line at its rating, the network of '{slack}' fails the "
                f"validity test of the linear flow ({worst:.2g}, where below 1 passes). The test "
                "is only sufficient; it is repeated with the real injections after solving."
            )
        peak = np.max(sum(load.kw for load in graph.loads if load.bus in self.buses))
        rating = self.network.rating.min(initial=np.inf)
        if not getattr(graph.es, "power_unit", None) and 0 < peak < _IDLE * rating < np.inf:
            yield (
                f"The load on the network of '{slack}' peaks at {peak:,.3g} kW, and its weakest "
                f"branch carries {rating:,.0f} kVA. If the model is in MW, set the energy "
                "system's power_unit to 'MW'; if not, to 'kW'."
            )


def pieces(network: Network, branches: list[int]) -> Array:
    """For each bus, the number of its connected piece if there were only these branches."""
    ends = network.start[branches], network.end[branches]
    graph = sparse.csr_matrix((np.ones(len(branches)), ends), (network.buses, network.buses))
    return connected_components(graph, directed=False)[1]


def network_of(bus: Node) -> tuple[list[Node], list[Node]]:
    """The buses that lines and transformers join to ``bus``, and those branches."""
    buses = [bus]
    seen = {bus}
    branches = []
    for each in buses:
        for node in (*each.inputs, *each.outputs):
            if is_branch(node) and node not in seen:
                branches.append(node)
                buses += [end for end in (node.start, node.end) if end not in seen]
                seen |= {node, node.start, node.end}
    return buses, branches


def topology(bus: Node, scope: Scope | None = None) -> Topology:
    """The network to which ``bus`` belongs; it must have exactly one slack."""
    scope = scope or Scope()
    buses, branches = walk(bus)
    slacks = [b for b in buses if ac_settings(b).slack]
    if len(slacks) != 1:
        names = ", ".join(f"'{b}'" for b in (slacks or buses)[:10])
        raise InputError(
            Fault(f"The connected buses {names} are all slacks", "Keep slack=True on one.")
            if slacks
            else Fault(
                f"No line leads from {names} to a slack bus",
                "Add the missing line, or set slack=True on one bus of each network: as an "
                "argument of an ACBus, or as a custom property of any other bus.",
            )
        )
    [slack] = slacks
    if bus is not slack:
        buses, branches = walk(slack)
    choices = {b: b.built for b in branches if b.ep_costs is not None}
    choices |= {b: scope.sizes["built", b] > 0 for b in choices if ("built", b) in scope.sizes}
    held = ac_settings(slack)
    return connected(buses, branches, choices, scope.flow or held.flow or "linear", held.island)


def connected(
    buses: list[Node], branches: list[Node], choices: dict[Node, Any], flow: str, island: bool
) -> Topology:
    """The topology of these buses, of which the first is the slack."""
    number = {b: i for i, b in enumerate(buses)}
    settings = [ac_settings(bus) for bus in buses]
    network = Network(
        nominal_kv=np.array([nominal_kv(bus) for bus in buses], float),
        slack_voltage=settings[0].slack_voltage,
        v_min=np.array([each.v_min for each in settings], float),
        v_max=np.array([each.v_max for each in settings], float),
        start=np.array([number[b.start] for b in branches], int),
        end=np.array([number[b.end] for b in branches], int),
        impedance=np.array([b.impedance_pu for b in branches], complex),
        shunt=np.array([b.shunt_pu for b in branches], complex),
        ratio=np.array([b.ratio_pu for b in branches], float),
        rating=np.array([b.rating_pu for b in branches], float).reshape(-1, 2),
    )
    grid = Topology(
        buses, branches, choices, _corridors(branches), [], network, network, flow, island
    )
    return replace(grid, loops=loops_of(grid, filter(grid.is_certain, grid.corridors)))


def walk(root: Node, absent: Set[Node] = frozenset()) -> tuple[list[Node], list[Node]]:
    """The buses and branches that can be reached from a bus, which comes first."""
    buses = [root]
    seen = {root}
    branches: dict[Node, None] = {}
    for bus in buses:
        for branch in branches_at(bus, absent):
            branches[branch] = None
            if (other := branch.end if branch.start is bus else branch.start) not in seen:
                seen.add(other)
                buses.append(other)
    return buses, list(branches)


def _corridors(branches: list[Node]) -> list[list[int]]:
    """Group the numbers of branches: each branch, and then those on offer instead of it."""
    members: dict[Node, list[int]] = {}
    for k, branch in enumerate(branches):
        own = members.setdefault(branch.instead_of or branch, [])
        own.insert(len(own) if branch.instead_of else 0, k)
    return list(members.values())


def loops_of(grid: Topology, corridors: Iterable[list[int]]) -> list[bool]:
    """For each branch, whether it lies outside a spanning tree of the given corridors."""
    loops = [True] * len(grid.branches)
    joined: dict[Node, Node] = {}

    def root(bus: Node) -> Node:
        while bus in joined:
            bus = joined[bus]
        return bus

    for corridor in corridors:
        a = root(grid.branches[corridor[0]].start)
        b = root(grid.branches[corridor[0]].end)
        if a is not b:
            joined[b] = a
            for k in corridor:
                loops[k] = False
    return loops
