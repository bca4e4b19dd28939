"""The best operation of a given design through an event, in the exact AC flow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._types import Array, Node
from ..components.ac.flow_check import LOSS_TOLERANCE, FlowCheck
from ..model.dispatch import Dispatch
from ..model.expression import Expr, add
from ..model.program import TIE_BREAK
from .event import Event, state_event
from .scenarios import Scenario
from .solving import Need, solve_whole
from .system import Sizes, System

_STEPS_AT_ONCE = 300
STEPS_WITHOUT_NETWORK = 3000
_ROUNDS = 8
# What a kWh counts, in the order of preference: serve, spare the stores, spare fuel, charge.
SHORT = 1e5
DISCHARGE = 1e3
_STOCK = 1e2
CHARGE = 10.0
_WASTE = 0.3


@dataclass
class EventDispatch:
    """``series`` has arrays by window and step, keyed by a name and a node.

    ``unserved`` (of None) and ``fuel`` are in kWh, and so are a store's ``gain`` and ``level``.
    ``unsettled`` (of None) is 1 where the exact flow was not met, and ``losses`` (of None) are in
    kW. Buses have their ``voltage``, and pairs of nodes their ``flow``.
    """

    starts: Array
    length: int
    series: dict[tuple[str, Any], Array] = field(default_factory=dict)

    def __getitem__(self, key: tuple[str, Any]) -> Array:
        return self.series.get(key, np.zeros((len(self.starts), self.length)))

    @property
    def unserved(self) -> Array:
        """kWh in each window."""
        return self["unserved", None].sum(axis=1)

    def voltages(self, rows: Any) -> dict[Node, Array]:
        return {b: v[rows].ravel() for (name, b), v in self.series.items() if name == "voltage"}

    def take(self, rows: Array) -> "EventDispatch":
        return EventDispatch(
            self.starts[rows], self.length, {k: v[rows] for k, v in self.series.items()}
        )

    def put(self, rows: Array, series: Mapping[tuple[str, Any], Array]) -> None:
        for key, values in series.items():
            if key not in self.series:
                empty = np.nan + 0j if key[0] == "voltage" else 0.0
                self.series[key] = np.full((len(self.starts), self.length), empty)
            self.series[key][rows] = values.reshape(len(rows), self.length)


def dispatch_event(
    system: System,
    scenario: Scenario,
    sizes: Sizes,
    starts: Array,
    length: int,
    levels: Mapping[Node, Array] | None = None,
    near: EventDispatch | None = None,
    need: Need = "estimate",
) -> EventDispatch:
    """Serve as much as can be, from each start. Stores begin at ``levels``, by step, or full.

    ``near`` has single steps, one for each of the calendar, whose voltages to linearise about.
    If the ``least`` that is not served is needed, the result has the flows too.
    """
    result = EventDispatch(starts, length)
    windows = system.windows(starts, length)
    rows = np.arange(len(starts))
    if near is not None:
        result.put(rows, {("voltage", bus): v for bus, v in near.voltages(windows).items()})
    for done in range(_ROUNDS):
        for part in chunks(
            rows, length, _STEPS_AT_ONCE if system.corridors else STEPS_WITHOUT_NETWORK
        ):
            system.check_time()
            voltage = result.voltages(part)
            margin = 5e-4 * max(done - 3, 0) ** 2
            event = state_event(
                system, scenario, windows[part], voltage, sizes=sizes, margin=margin
            )
            stores = event.program.stores
            entry = None if levels is None else {s: levels[s][starts[part]] for s in stores}
            x = solve_event(event, _preference(event, sizes, entry), need)
            result.put(part, _read(event, x, flows=need == "least"))
        if not len(rows := rows[result["unsettled", None][rows].any(axis=1)]):
            break
    return result


def chunks(rows: Array, length: int, steps: int = _STEPS_AT_ONCE) -> Iterator[Array]:
    """Windows in batches of about so many steps."""
    size = max(steps // length, 1)
    return (rows[at : at + size] for at in range(0, len(rows), size))


def _preference(event: Event, sizes: Sizes, entry: Mapping[Node, Array] | None) -> Expr:
    """What to minimise. It also holds the stores at their ``entry`` levels."""
    program = event.program
    hours = event.program.calendar.hours
    costs = [event.shortfall * SHORT, add(map(event.fuel, event.scenario.fuel)) * _STOCK]
    # Where a surplus may be forced on the stores, a step on its own shows how much.
    charging = CHARGE if event.system.forces_surplus else -CHARGE
    # Over a window, batteries spare whole units their part load.
    cycled = event.system.electric if event.switched and entry is not None else set()
    for node, store in program.stores.items():
        spared = (bus for bus in node.outputs if bus not in cycled)
        costs += [program.flow(node, bus) * (hours * DISCHARGE) for bus in spared]
        if entry is None:
            costs += [program.flow(bus, node) * (hours * charging) for bus in node.inputs]
        else:
            held = program.variables["entry", node]
            top = sizes.values["capacity", node]
            level = entry[node].clip(0, top * store.max_level)
            held.lower[event.first] = held.upper[event.first] = level
    return add(costs)


def solve_event(event: Event, objective: Expr, need: Need = "estimate") -> Array | None:
    """The best operation that wastes no energy and starts no idle unit; None if there is none."""
    problem = event.problem(objective, all_whole=need == "least")
    ties = problem.tie_break / TIE_BREAK + problem.switches
    shortfall = event.shortfall.sum_by(event.program.calendar.day, len(event.first))
    problem = replace(problem, cost=problem.cost + ties * _WASTE)
    return solve_whole(problem, shortfall, need, event.system.check_time)


def _read(event: Event, x: Array | None, flows: bool) -> dict[tuple[str, Any], Array]:
    program = event.program
    hours = event.program.calendar.hours
    unsettled = np.zeros(len(hours))
    found: dict[tuple[str, Any], Array] = {("unsettled", None): unsettled}
    everything = sum(event.critical.values(), np.zeros(len(hours)))
    if x is None:
        return found | {("unserved", None): everything * hours}
    dispatch = Dispatch(program, x)
    unserved = event.unserved.at(x).clip(0)
    for island in event.islands:  # one that lives on slack power is dark
        if (idle := program.slacks.get(("idle", island.buses[0]))) is not None:
            served = sum(dispatch.flow(*ends) for ends in event.critical if ends[0] in island.buses)
            unserved = unserved + served * (idle.at(x) > 1e-6)
    found["unserved", None] = np.where(unserved > 1e-5 + 1e-7 * everything, unserved * hours, 0)
    found |= {("fuel", source): event.fuel(source).at(x) for source in event.scenario.fuel}
    for node, store in program.stores.items():
        assert store.gain is not None
        found["gain", node] = store.gain.at(x) * hours
        found["level", node] = dispatch.values("level", node)
    if flows:
        found |= {("flow", ends): dispatch.flow(*ends) for ends in program.arcs}
    trades = program.graph.trades.values()
    unlimited = {t.bus for t in trades if program.graph.arcs[t.purchase].asset is None}
    for grid in program.networks:
        check = FlowCheck(dispatch, grid)
        found["losses", None] = found.get(("losses", None), 0) + check.booked_losses.sum(axis=0)
        if flows:
            found |= {("kw", b): s.real for b, s in zip(grid.buses, check.power, strict=True)}
            found |= {("kvar", b): s.imag for b, s in zip(grid.buses, check.power, strict=True)}
        if grid.flow == "exact" and grid.branches:
            found |= {("voltage", b): v for b, v in zip(grid.buses, check.voltage, strict=True)}
            unsettled += check.steps_in_breach
            if grid.island or grid.buses[0] not in unlimited:
                unsettled += _misbooked(check)
            # A shortfall may be the linearisation's own.
            moved = np.abs(check.voltage - check.about.voltage).max(axis=0)
            unsettled += (found["unserved", None] > 0) & (moved > 1e-4)
    return found


def _misbooked(check: FlowCheck) -> Array:
    """The steps in which the slack would have to supply other losses than were planned."""
    exact = check.exact_losses.sum(axis=0)
    unseen = 2e-5 * np.abs(check.linear.current).sum(axis=0) + 1e-4
    return np.abs(check.booked_losses.sum(axis=0) - exact) > LOSS_TOLERANCE * exact + unseen
