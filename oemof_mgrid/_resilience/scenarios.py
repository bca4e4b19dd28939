"""The losses that a requirement names, each with all the steps in which it may begin."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
from oemof import solph

from .._errors import Fault, InputError, suggest
from .._types import Array, Node
from ..components.ac.settings import slacks_of
from ..components.ac.topology import pieces, topology
from ..components.adapters import behaviour_of
from ..model.names import name_of
from .fuel import Stock, stocks_of
from .options import Critical, Outage, Reliability, Resilience
from .system import System

_MIXES = 200

NOTHING = object()
"""What is ``lost`` in a scenario whose loss is told by the sizes alone."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """``lost`` is a branch, a unit or None, and in an ``outage`` the grid is lost too.

    ``shares`` has the share of each of its steps that it lasts. ``critical`` is in kW.
    """

    name: str
    lost: Node | None
    shares: Array
    starts: Array
    critical: dict[tuple[Node, Node], Array]
    forming_share: float
    fuel: dict[Node, Stock] = field(default_factory=dict)
    outage: bool = False

    @property
    def length(self) -> int:
        """The number of steps that it touches."""
        return len(self.shares)

    @property
    def family(self) -> int:
        """The same for scenarios that differ only in what is ``lost``."""
        return id(self.critical)

    def shares_of(self, length: int) -> Array:
        """The shares of a whole window. A step on its own lasts as long as the shortest."""
        return self.shares if length == self.length else np.full(length, self.shares.min())

    def demand(self, steps: Array) -> Array:
        """All critical kW in the given steps."""
        return sum((kw[steps] for kw in self.critical.values()), np.zeros(steps.shape))


def covered(system: System, scenario: Scenario) -> Array:
    """The steps that the scenario can reach."""
    reached = np.zeros(len(system.calendar), bool)
    for offset in range(min(scenario.length, len(reached))):
        reached[system.later(scenario.starts, offset)] = True
    return np.flatnonzero(reached)


def extremes(system: System, scenario: Scenario) -> Array:
    """The likely hardest steps: the highest in some mix of loads and lack of yield."""
    steps = covered(system, scenario)
    loads = np.array([scenario.demand(steps), *(kw[steps] for kw in scenario.critical.values())])
    arcs = (system.graph.arcs[unit, bus] for unit in system.units for bus in unit.outputs)
    yields = {arc.maximum.tobytes() for arc in arcs}
    lack = [-np.frombuffer(shares)[steps] * loads[0].max() for shares in sorted(yields)]
    features = np.vstack([loads, *lack])
    mixes = np.random.default_rng(0).random((_MIXES, len(features))) ** 6
    weights = np.vstack([np.eye(len(loads), len(features)), mixes])
    return steps[np.unique((weights @ features).argmax(axis=1))]


def scenarios_of(system: System, wanted: Resilience) -> list[Scenario]:
    """Raises InputError if the system has nothing of a kind that it is to lose."""
    lines = list(system.corridors)
    grids = system.grids
    needs = {
        "outages": (wanted.outages, grids, "GridConnection"),
        "lose_any_line": (wanted.lose_any_line, lines, "Line or Transformer"),
        "lose_any_unit": (wanted.lose_any_unit, system.units, "supplier of electricity"),
        "lose_any_heat_unit": (wanted.lose_any_heat_unit, system.heat_units, "supplier of heat"),
    }
    if faults := [
        Fault(f"There is no {what} to lose", "Add one, or leave this out.", key=f"Resilience.{key}")
        for key, (asked, there, what) in needs.items()
        if asked and not there
    ]:
        raise InputError(*faults)
    if wanted.lose_any_line:
        _check_corridors(system)
    found: list[Scenario] = []
    for outage in wanted.outages:
        name = outage.name or f"grid outage of {outage.hours:g} h"
        if any(other.name == name for other in found):
            name += f" ({len(found) + 1})"
        found.append(alone := outage_scenario(system, wanted, outage, name))
        found += [
            replace(alone, name=f"{name} with the {_loss_of(system, unit)}", lost=unit)
            for unit in system.units * outage.lose_any_unit
        ]
    critical = _critical(system, wanted.critical)
    shares = system.shares_in(wanted.repair_hours)
    units = system.units * wanted.lose_any_unit + system.heat_units * wanted.lose_any_heat_unit
    for node in lines * wanted.lose_any_line + list(dict.fromkeys(units)):
        starts = _starts(system, None)
        share = wanted.grid_forming_share
        found.append(Scenario(_loss_of(system, node), node, shares, starts, critical, share))
    # What may begin at any time is hardest if it either begins or ends with a step.
    return found + [
        replace(s, name=f"{s.name} that begins within a step", shares=s.shares[::-1])
        for s in found
        if s.shares[0] != s.shares[-1] and len(s.starts) == len(system.calendar)
    ]


def _loss_of(system: System, node: Node) -> str:
    part = "one unit of " * (node in system.modules)
    part += "one circuit of " * (system.circuits(node) > 1)
    return f"loss of {part}{name_of(node)}"


def outage_scenario(system: System, wanted: Resilience, outage: Outage, name: str) -> Scenario:
    sources = system.graph.of(solph.components.Source)
    return Scenario(
        name,
        None,
        system.shares_in(outage.hours),
        _starts(system, outage.start),
        _critical(system, wanted.critical if outage.critical is None else outage.critical),
        wanted.grid_forming_share,
        stocks_of(system.graph, _by_node(outage.fuel_kwh, sources, "Outage.fuel_kwh", "Source")),
        outage=True,
    )


def failing_plant(system: System, wanted: Resilience) -> dict[Node, Reliability]:
    """Raises InputError for a name that is not that of any plant."""
    plant = [
        node
        for node in system.graph.nodes
        if node.outputs and behaviour_of(node).kind not in ("bus", "link", "grid")
    ]
    return _by_node(wanted.reliability, plant, "Resilience.reliability", "plant")


def _by_node(given: Mapping[Any, Any], known: list[Node], key: str, kind: str) -> dict:
    nodes = {name(node): node for node in known for name in (str, name_of)}
    if unknown := [name for name in map(str, given) if name not in nodes]:
        raise InputError(
            *(Fault(f"There is no {kind} '{n}'", suggest(n, nodes), key=key) for n in unknown)
        )
    return {nodes[str(node)]: value for node, value in given.items()}


def _critical(system: System, critical: Critical) -> dict[tuple[Node, Node], Array]:
    if not isinstance(critical, Mapping):
        return {ends: kw * critical for ends, kw in system.loads.items()}
    shares = _by_node(critical, [sink for _, sink in system.loads], "critical", "load")
    return {ends: kw * shares.get(ends[1], 1) for ends, kw in system.loads.items()}


def _starts(system: System, start: Any) -> Array:
    if start is None:
        return np.arange(len(system.calendar))
    listed = list(start) if np.ndim(start) else [start]
    if not listed:
        raise InputError(Fault("It is empty", "Give a step, or leave it out.", key="Outage.start"))
    return np.unique([_step(system, one) for one in listed])


def _step(system: System, start: Any) -> int:
    calendar = system.calendar
    cure = f"Give the number of a step, from 0 to {len(calendar) - 1}."
    if isinstance(start, Integral):
        if not isinstance(start, bool) and 0 <= int(start) < len(calendar):
            return int(start)
    elif not calendar.design_days and calendar.month.all():
        if (step := calendar._step_at(start)) is not None:
            return step
        cure = f"Give a time from {calendar.describe(0)} to {calendar.describe(len(calendar) - 1)}"
        cure += " at which a step begins."
    raise InputError(Fault(f"{start!r} is not a step", cure, key="Outage.start"))


def _check_corridors(system: System) -> None:
    """The islands that a loss leaves must not depend on what is built."""
    for grid in map(topology, slacks_of(system.graph)):
        for lost in grid.corridors if grid.choices else ():
            key = str(grid.branches[lost[0]])
            others = [c for c in grid.corridors if c is not lost]
            several = {grid.branches[k].parallel > 1 for k in lost}
            if len(several) > 1:
                message = "lose_any_line cannot mix one circuit with several on one route"
                raise InputError(Fault(message, "Give its upgrades as many circuits.", key=key))
            others += [lost] * several.pop()
            sure = pieces(grid.network, [c[0] for c in others if grid.is_certain(c)])
            if sure.max() > pieces(grid.network, [c[0] for c in others]).max():
                raise InputError(
                    Fault(
                        "Whether its loss splits the network depends on which candidate lines are "
                        "built, and lose_any_line cannot choose that",
                        "Make those candidates ordinary lines or leave them out, and compare runs.",
                        key=key,
                    )
                )
