"""A study's electric buses, lines and transformers."""

from collections.abc import Sequence
from typing import Any

from ...components.ac.branches import Line, Transformer
from ...components.ac.bus import ACBus
from ..readers.networks.pandapower_net import reached
from .schema.network import LinkSection, NetworkSection, link_names
from .schema.study import StudyFile


def counts_by_device(spec: StudyFile, flow: str) -> bool:
    """Whether reactive power is counted device by device.

    One factor for all would let an island's slack supply reactive power from nothing, which
    only the paper's flow does.
    """
    if spec.network is None:
        may_island = spec.grid is None or spec.resilience is not None
        return may_island and any(node.power_factor for node in spec.nodes.values())
    return spec.network.power_factor is None or (spec.grid is None and flow != "paper")


def load_power_factor(spec: StudyFile, node: str) -> float:
    network = spec.network
    own = spec.nodes[node].power_factor
    return own or (1 if network is None else network.power_factor or network.load_power_factor)


def lone_bus(spec: StudyFile, label: str, tags: dict[str, Any]) -> ACBus:
    """The one electric bus of a site without a network, if it must balance reactive power too.

    Its voltage is of no account, since it has no branch.
    """
    island = spec.grid is None
    return ACBus(label, nominal_kv=0.4, slack=True, island=island, custom_properties=tags)


def piped_only(spec: Any) -> set[str]:
    """The nodes that need no line: a pipe ends there, no line does, and no electricity is drawn."""
    network = spec.network
    links = (*network.lines, *network.transformers, *network.candidate_lines)
    wired = {end for link in filter(None, links) for end in (link.start, link.end)}
    wired |= {network.slack, getattr(spec.grid, "node", None)}
    piped = {end for pipe in filter(None, spec.pipes) for end in (pipe.start, pipe.end)}
    nodes = {name: spec.nodes.get(name) for name in piped - wired}
    return {
        name
        for name, node in nodes.items()
        if node is not None and node.electricity is None and not (node.fleets or node.flexible)
    }


def _last_needed_node(spec: StudyFile, network: NetworkSection) -> str:
    """The last node that is part of the network whichever candidate lines are built."""
    loaded = [
        name
        for name, node in spec.nodes.items()
        if node.electricity or node.fleets or node.flexible
    ]
    links = [(link.start, link.end) for link in (*network.lines, *network.transformers)]
    needed = reached(loaded or list(spec.nodes.keys() - piped_only(spec)), links)
    return [name for name in spec.nodes if name in needed][-1]


def wire(spec: StudyFile, network: NetworkSection, flow: str) -> tuple[dict[str, Any], list[Any]]:
    """The bus of each node, and the branches."""
    slack = network.slack or (spec.grid.node if spec.grid else _last_needed_node(spec, network))
    by_device = counts_by_device(spec, flow)
    held = {
        "slack": True,
        "slack_voltage": network.slack_voltage,
        "flow": flow,
        "island": by_device and spec.grid is None,
    }
    buses = {}
    unwired = piped_only(spec)
    for name, node in (each for each in spec.nodes.items() if each[0] not in unwired):
        buses[name] = ACBus(
            f"{name}.electricity",
            nominal_kv=node.nominal_kv or network.nominal_kv or 0,
            v_min=network.v_min if node.v_min is None else node.v_min,
            v_max=network.v_max if node.v_max is None else node.v_max,
            power_factor=None if by_device else network.power_factor,
            custom_properties={"node": name, "carrier": "electricity"},
            **(held if name == slack else {}),  # type: ignore[arg-type]
        )
    kinds: list[tuple[str, Any, Sequence[LinkSection], dict[str, Any]]] = [
        ("line", Line, network.lines, {"frequency_hz": network.frequency_hz}),
        ("transformer", Transformer, network.transformers, {}),
    ]
    branches = []
    for kind, component, links, more in kinds:
        for name, link in zip(link_names(kind, links), links, strict=True):
            keys = link.model_dump(exclude={"start", "end", "name", "type", "via"})
            branches.append(component(name, buses[link.start], buses[link.end], **keys, **more))
    return buses, branches
