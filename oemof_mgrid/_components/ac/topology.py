"""From the nodes of a solph graph to a network in per unit."""

from dataclasses import dataclass

import numpy as np

from ..._errors import Fault, InputError
from ..._powerflow.network import Network
from ..._types import Node
from .branches import Branch


@dataclass(frozen=True)
class Topology:
    """One connected network. ``buses[0]`` is its slack; ``loops`` marks the branches that close
    a loop."""

    buses: list[Node]
    branches: list[Branch]
    loops: list[bool]
    network: Network


def branches_at(bus: Node) -> list[Branch]:
    """The lines and transformers that start or end at a bus, in a reproducible order."""
    return sorted((n for n in (*bus.outputs, *bus.inputs) if isinstance(n, Branch)), key=str)


def topology(bus: Node) -> Topology:
    """The network to which ``bus`` belongs; it must have exactly one slack."""
    buses, closes_loop = _walk(bus)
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
    branches, number = list(closes_loop), {b: i for i, b in enumerate(buses)}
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
    return Topology(buses, branches, list(closes_loop.values()), network)


def _walk(root: Node) -> tuple[list[Node], dict[Branch, bool]]:
    buses, seen = [root], {root}
    closes_loop: dict[Branch, bool] = {}
    for bus in buses:
        for branch in branches_at(bus):
            if branch not in closes_loop:
                other = branch.end if branch.start is bus else branch.start
                closes_loop[branch] = other in seen
                if other not in seen:
                    seen.add(other)
                    buses.append(other)
    return buses, closes_loop
