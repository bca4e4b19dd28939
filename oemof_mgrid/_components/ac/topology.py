"""From the nodes of a solph graph to a network in per unit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._errors import Fault, InputError
from ..._powerflow.network import Network
from ..._types import Array, Node
from .branches import Branch


@dataclass(frozen=True)
class Topology:
    """One connected network. ``buses[0]`` is its slack; ``loops`` marks the branches outside a
    tree of those that are sure to be there.

    Each of the ``corridors`` numbers a branch and then those on offer instead of it. Until
    :meth:`as_built` says otherwise, ``network`` has them all in service, as ``offered`` has.
    """

    buses: list[Node]
    branches: list[Branch]
    loops: list[bool]
    network: Network
    corridors: list[list[int]]
    offered: Network

    @property
    def has_candidates(self) -> bool:
        return any(branch.is_candidate for branch in self.branches)

    def is_certain(self, corridor: list[int]) -> bool:
        """Whether one of a corridor's branches is in service, whatever is chosen."""
        return _is_certain([self.branches[k] for k in corridor])

    def as_built(self, built: set[Branch]) -> "Topology":
        """The same buses and branches, with only these candidates in service."""
        replaced = {branch.instead_of for branch in built}
        serving = [b in built if b.is_candidate else b not in replaced for b in self.branches]
        return replace(self, network=self.offered.with_only(np.array(serving, bool)))


def _is_certain(members: list[Branch]) -> bool:
    return any(not branch.is_candidate or branch.built for branch in members)


def pieces(network: Network, branches: list[int]) -> Array:
    """For each bus, the number of its connected piece if there were only these branches."""
    ends = network.start[branches], network.end[branches]
    graph = sparse.csr_matrix((np.ones(len(branches)), ends), (network.buses, network.buses))
    return connected_components(graph, directed=False)[1]


def branches_at(bus: Node) -> list[Branch]:
    """The lines and transformers that start or end at a bus, in a reproducible order."""
    return sorted((n for n in (*bus.outputs, *bus.inputs) if isinstance(n, Branch)), key=str)


def topology(bus: Node) -> Topology:
    """The network to which ``bus`` belongs; it must have exactly one slack."""
    buses, branches = _walk(bus)
    slacks = [b for b in buses if b.slack]
    if len(slacks) != 1:
        names = ", ".join(f"'{b}'" for b in (slacks or buses)[:10])
        raise InputError(
            Fault(f"The connected buses {names} are all slacks", "Keep slack=True on one.")
            if slacks
            else Fault(
                f"No line leads from {names} to a slack bus",
                "Add the missing line, or set slack=True on one bus of each network.",
            )
        )
    if bus is not slacks[0]:
        return topology(slacks[0])
    number = {b: i for i, b in enumerate(buses)}
    network = Network(
        nominal_kv=np.array([b.nominal_kv for b in buses], float),
        slack_voltage=bus.slack_voltage,
        v_min=np.array([b.v_min for b in buses], float),
        v_max=np.array([b.v_max for b in buses], float),
        start=np.array([number[b.start] for b in branches], int),
        end=np.array([number[b.end] for b in branches], int),
        impedance=np.array([b._impedance for b in branches], complex),
        shunt=np.array([b._shunt for b in branches], complex),
        ratio=np.array([b._ratio for b in branches], float),
        rating=np.array([b._rating for b in branches], float).reshape(-1, 2),
    )
    corridors = _corridors(branches)
    return Topology(buses, branches, _loops(branches, corridors), network, corridors, network)


def _walk(root: Node) -> tuple[list[Node], list[Branch]]:
    buses, seen = [root], {root}
    branches: dict[Branch, None] = {}
    for bus in buses:
        for branch in branches_at(bus):
            branches[branch] = None
            if (other := branch.end if branch.start is bus else branch.start) not in seen:
                seen.add(other)
                buses.append(other)
    return buses, list(branches)


def _corridors(branches: list[Branch]) -> list[list[int]]:
    members: dict[Branch, list[int]] = {}
    for k, branch in enumerate(branches):
        own = members.setdefault(branch.instead_of or branch, [])
        own.insert(len(own) if branch.instead_of else 0, k)
    return list(members.values())


def _loops(branches: list[Branch], corridors: list[list[int]]) -> list[bool]:
    loops = [True] * len(branches)
    joined: dict[Node, Node] = {}

    def root(bus: Node) -> Node:
        while bus in joined:
            bus = joined[bus]
        return bus

    for corridor in corridors:
        a, b = root(branches[corridor[0]].start), root(branches[corridor[0]].end)
        if a is not b and _is_certain([branches[k] for k in corridor]):
            joined[b] = a
            for k in corridor:
                loops[k] = False
    return loops
