"""The equations of an event: a damaged graph's own, and what ties it to the time before."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._algebra.expression import Expr, add
from .._algebra.program import Program
from .._components.ac.bus import ACBus
from .._components.ac.limits import Margins
from .._components.ac.topology import Topology, topology
from .._components.chp import DiscreteCHP
from .._components.pipe import HeatPipe
from .._components.stock import program_of
from .._components.storage import Storage, previous_step
from .._types import Array, Node
from .graph import Damaged, Island
from .system import forms_grid

MAKESHIFT = 10.0
"""A kWh that keeps an event's equations solvable counts as so many of load not served."""


@dataclass
class Event:
    """A program without costs, whose scalars are to be those of the design.

    ``unserved`` is in kW. ``makeshift`` is power from nowhere: for the idle losses of an island
    with no source, which is then ``dark``, and for a store that leaks below its lowest level.
    Each store starts at its variable ``entry``.
    """

    graph: Damaged
    program: Program
    grids: list[Topology]
    unserved: Expr
    stores: list[Node]
    makeshift: list[Expr] = field(default_factory=list)
    dark: list[tuple[Island, Expr]] = field(default_factory=list)

    @property
    def first(self) -> Array:
        """The first step of each window."""
        return np.flatnonzero(np.diff(self.program.calendar.day, prepend=-1))

    @property
    def shortfall(self) -> Expr:
        """kWh in each step."""
        return (self.unserved + add(self.makeshift) * MAKESHIFT) * self.program.calendar.hours

    def fuel(self, source: Node) -> Expr:
        """kWh in each step."""
        outputs = self.graph.twins[source].outputs if source in self.graph.twins else ()
        return add(self.program.flow(source, bus) for bus in outputs) * self.program.calendar.hours


def state_event(
    graph: Damaged, voltage: Mapping[Node, Array], margin: float = 0.0, loose: bool = False
) -> Event:
    """Linearised about ``voltage``, by bus and step, where that is not NaN.

    ``margin`` moves the network's limits in by that fraction. If ``loose``, a window has no
    first step: see ``_loosen``. Its fuel is then not limited.
    """
    steps = len(graph.calendar)
    grids = [topology(i.buses[0]) for i in graph.islands if isinstance(i.buses[0], ACBus)]
    memory: dict[Any, Any] = {("event", None): True}
    for grid in grids:
        if grid.buses[0].flow == "exact" and grid.branches:
            known = np.array([voltage.get(bus, np.full(steps, np.nan)) for bus in grid.buses])
            flat = grid.network.flat_start(steps).voltage
            about = np.where(np.isnan(known).any(axis=0), flat, known)
            memory["state", grid.buses[0]] = grid.network.state_of(about)
            low, high, current = Margins.none(grid)
            moved = Margins(low + margin / 10, high + margin / 10, current + margin)
            memory["margins", grid.buses[0]] = moved
    program = program_of(graph, memory)
    program.costs = []
    for variable in program.variables.values():
        variable.integer = variable.integer & (not variable.timed)
    unserved = add(kw - program.flow(*ends) for ends, kw in graph.loads.items()).broadcast(steps)
    event = Event(
        graph, program, grids, unserved, [n for n in graph.nodes if isinstance(n, Storage)]
    )
    for store in event.stores:
        _open_cycle(event, store, np.arange(steps) if loose else event.first)
        if loose:
            _loosen(event, store)
    for pipe in (n for n in graph.nodes if isinstance(n, HeatPipe) and n.standing_loss_kw):
        for end, bus in ("start", pipe.start), ("end", pipe.end):  # that loss is a load, too
            cold = program.variable(f"cold_at_{end}", pipe, 0, pipe.standing_loss_kw / 2)
            _amend(program, "balance", bus, cold)
            event.unserved += cold
    for island in graph.islands:
        if not island.backed:
            _form_grid(event, island)
    for source, kwh in () if loose else graph.scenario.fuel.items():
        day = program.calendar.day
        program.at_most("fuel_on_hand", source, event.fuel(source).sum_by(day, day[-1] + 1), kwh)
    return event


def _amend(program: Program, name: str, node: Node, term: Expr) -> None:
    """Add a term to the left side of a node's rows."""
    [rows] = (rows for rows in program.rows if rows.name == name and rows.node == node)
    rows.expr = rows.expr + term


def _open_cycle(event: Event, store: Node, first: Array) -> None:
    """The level before each of the ``first`` steps is ``entry``, not that of the step before."""
    program = event.program
    hours = program.calendar.hours
    opening = np.isin(np.arange(len(hours)), first)
    entry = program.variable("entry", store, 0, np.where(opening, np.inf, 0))
    capacity, level = program.get("capacity", store), program.get("level", store)
    kept = opening * (1 - store.loss_rate) ** hours
    change = (level[previous_step(program.calendar)] - entry) * kept
    if store.loss_rate and store.min_level:
        event.makeshift.append(leak := program.variable("leak", store))
        change = change - leak * hours
    _amend(program, "storage_balance", store, change)
    program.at_most("entry_full", store, entry[first], capacity * store.max_level)


def _loosen(event: Event, store: Node) -> None:
    """Bounds alone then say where a window begins, and from what level.

    A step is entered with at most ``held``, and with at most what the step before it left unless
    ``refill`` may be above 0.
    """
    program = event.program
    entry, level = program.get("entry", store), program.get("level", store)
    held, refill, lent = (program.variable(name, store) for name in ("held", "refill", "lent"))
    program.at_most("entry_held", store, entry, held + lent)
    program.at_most("entry_left", store, entry, level[previous_step(program.calendar)] + refill)
    event.makeshift.append(lent / program.calendar.hours)


def _form_grid(event: Event, island: Island) -> None:
    """Plant that follows a voltage runs only beside enough plant that can hold one."""
    program, graph, slack = event.program, event.graph, island.buses[0]
    units = set(graph.system.units)
    feeding = [(n, bus) for bus in island.buses for n in sorted(bus.inputs) if n in units]
    ratings = [_rating(program, node, bus) for node, bus in feeding if forms_grid(node)]
    following = [program.flow(node, bus) for node, bus in feeding if not forms_grid(node)]
    if following and not any(rating is None for rating in ratings):
        needed = add(following) * graph.scenario.forming_share
        program.at_most("grid_forming", slack, needed, add(ratings))
    if any(grid.buses[0] is slack and grid.network.shunt.any() for grid in event.grids):
        active, up, down = (program.variable(f"idle_{name}", slack) for name in ("p", "up", "down"))
        _amend(program, "balance", slack, active)
        _amend(program, "ac_reactive", slack, up - down)
        event.makeshift.append(active + up + down)
        event.dark.append((island, event.makeshift[-1]))


def _rating(program: Program, node: Node, bus: Node) -> Expr | None:
    """kW; None if it has no limit."""
    if isinstance(node, DiscreteCHP):
        return program.get("units", node) * (node.unit_kw * node.available(len(program.calendar)))
    if isinstance(node, Storage):
        return node.power_rating(program)
    return program.capacity(node, bus)
