"""The electric islands that an event leaves, and where each holds its voltage."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace

import numpy as np

from .._types import Node
from ..components.ac.settings import ac_settings, is_ac_bus, is_branch
from ..components.ac.topology import Topology, connected, walk
from ..components.adapters import forms_grid
from .scenarios import Scenario
from .system import System


@dataclass(frozen=True)
class Island:
    """Electric buses that hang together, the slack first. It is ``backed`` by the grid, or not.

    ``grid`` is None for a plain bus.
    """

    buses: list[Node]
    backed: bool
    grid: Topology | None = None


def islands_of(
    system: System, scenario: Scenario, absent: Set[Node], built: bool
) -> Iterator[Island]:
    """If ``built``, the branches that are not ``absent`` are known to be in service."""
    fed = [trade.bus for trade in system.graph.trades.values() if trade.node not in absent]
    seen = set[Node]()
    for bus in system.graph.nodes:
        if bus in seen or bus not in system.electric:
            continue
        if not is_ac_bus(bus):
            yield Island([bus], bus in fed)
            continue
        buses = walk(bus, absent)[0]
        seen.update(buses)
        held = next(b for b in walk(bus)[0] if ac_settings(b).slack)
        settings = ac_settings(held)
        backing = [b for b in buses if b in fed]
        if not system.grids and held in buses and not settings.island:
            backing = [held]
        slack = max(backing or buses, key=lambda b: _merit(scenario, b, held, bool(backing)))
        buses, branches = walk(slack, absent)
        choices = {} if built else {b: b.built for b in branches if b.ep_costs is not None}
        flow = "exact" if (system.flow or settings.flow) == "exact" else "linear"
        grid = connected(buses, branches, choices, flow, island=not backing)
        dead = not backing and not any(_draws(scenario, b, absent) for b in buses)
        voltage = settings.slack_voltage if slack is held else _mid_band(slack)
        yield Island(buses, bool(backing), _damaged(system, scenario, grid, voltage, dead))


def _damaged(
    system: System, scenario: Scenario, grid: Topology, voltage: float, dead: bool
) -> Topology:
    """Less one circuit of the branch that is lost. An island that serves nothing is left dead."""
    hit = system.corridors.get(scenario.lost, ())
    network = grid.network
    left = np.array([1 - (branch in hit) / branch.parallel for branch in grid.branches])
    network = replace(
        network,
        slack_voltage=voltage,
        impedance=network.impedance / left,
        shunt=network.shunt * left * (not dead),
        ratio=np.ones(len(left)) if dead else network.ratio,
        rating=network.rating * left[:, None],
    )
    return replace(grid, offered=network, network=network, cut_off=grid.island)


def _merit(
    scenario: Scenario, bus: Node, held: Node, backed: bool
) -> tuple[bool, bool, float, str]:
    """The voltage is held where plant that can do so is on offer, whatever gets built."""
    able = backed or any(map(forms_grid, bus.inputs))
    peak = sum(kw.max() for (at, _), kw in scenario.critical.items() if at == bus)
    return able, bus is held, peak, str(bus)


def _draws(scenario: Scenario, bus: Node, absent: Set[Node]) -> bool:
    """Whether a bus has critical load, or plant that turns its power into something else."""
    return any(
        scenario.critical[bus, node].any()
        if (bus, node) in scenario.critical
        else node.outputs and bus not in node.outputs and not is_branch(node)
        for node in bus.outputs
        if node not in absent
    )


def _mid_band(bus: Node) -> float:
    own = ac_settings(bus)
    return 1.0 if own.v_min <= 1 <= own.v_max else (own.v_min + own.v_max) / 2
