"""A graph as events see it: its loads, its suppliers, and the time in which they may strike."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from oemof import solph

from .._calendar import Calendar
from .._errors import Fault, InputError
from .._types import Array, Node
from ..components.adapters import Unknown, behaviour_of
from ..components.arguments import Arguments
from ..components.formulation import flow_options, formulate_graph
from ..model.asset import Asset, Key
from ..model.graph import Ends, Graph
from ..model.order import Order
from ..model.program import Program
from ..model.records import Role, Store
from ..model.scope import Contingency, Scope

_LEVEL_ROWS = ("storage_balance", "storage_full", "storage_empty", "entry_full")
_NONCONVEX_IN_TIME = (
    *("minimum_uptime", "minimum_downtime", "maximum_startups", "maximum_shutdowns"),
    *("positive_gradient_limit", "negative_gradient_limit"),
)


@dataclass(frozen=True)
class Sizes:
    """A design: the size of each asset, and the nodes that are not built."""

    values: Mapping[Key, float]
    absent: frozenset[Node]

    def covers(self, other: "Sizes") -> bool:
        """Whether this has the same plant and network, and no size is smaller."""
        return self.absent == other.absent and all(
            value >= other.values[key] - 1e-9 for key, value in self.values.items()
        )

    def same_as(self, other: "Sizes") -> bool:
        return self.covers(other) and other.covers(self)


@dataclass(frozen=True)
class _Survey:
    """What the rows of an event show of a system."""

    stores: dict[Node, Store]
    charging: dict[Node, float]
    coupled: bool
    switched: list[Node]
    orders: dict[Key, Order]


@dataclass(eq=False)
class System:
    """Nodes compare by label, so those of another graph of the same site stand for these.

    ``flow`` is the flow setting of all networks, in place of their own. ``check_time`` is called
    between solves, and raises if the run must end.
    """

    graph: Graph
    flow: str | None = None
    check_time: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        faults = [
            Fault("A load cannot be invested in", "Give it a nominal_capacity.", key=str(sink))
            for sink in self.graph.of(solph.components.Sink)
            if any(f.fix is not None and f.investment is not None for f in sink.inputs.values())
        ]
        faults += [
            Fault(
                "Events cannot be stated with this kind of bus",
                "Register an adapter for it.",
                key=str(bus),
            )
            for bus in self.graph.of(solph.Bus)
            if isinstance(behaviour_of(bus), Unknown)
        ]
        if np.ptp(self.calendar.hours) > 1e-9:
            faults.append(Fault("Events need steps of one length", "Resample the series."))
        if faults:
            raise InputError(*faults)

    @property
    def calendar(self) -> Calendar:
        return self.graph.calendar

    @property
    def step_hours(self) -> float:
        return float(self.calendar.hours[0])

    @cached_property
    def grids(self) -> list[Node]:
        """The nodes that an outage takes away."""
        return list(self.graph.trades)

    @cached_property
    def loads(self) -> dict[Ends, Array]:
        """kW in each step, by bus and sink."""
        return {load.ends: load.kw for load in (*self.graph.loads, *self.graph.demands)}

    @cached_property
    def electric(self) -> set[Node]:
        return {bus for bus, (_, carrier) in self.graph.places.items() if carrier == "electricity"}

    @cached_property
    def unknown(self) -> list[Node]:
        """The nodes whose equations only Pyomo knows. A load stays a load."""
        sinks = {sink for _, sink in self.loads}
        return [
            n for n in self.graph.nodes if isinstance(behaviour_of(n), Unknown) and n not in sinks
        ]

    @cached_property
    def idle(self) -> frozenset[Node]:
        """What is of no help in any event."""
        return frozenset([*self.graph.curtailment, *self.unknown])

    @cached_property
    def units(self) -> list[Node]:
        """What supplies electricity, but for the grid."""
        return self._suppliers(self.electric)

    @cached_property
    def heat_units(self) -> list[Node]:
        """What supplies heat."""
        places = self.graph.places
        return self._suppliers({bus for bus, (_, carrier) in places.items() if carrier == "heat"})

    @cached_property
    def plant(self) -> list[Node]:
        """What may be lost as a unit."""
        return list(dict.fromkeys([*self.units, *self.heat_units]))

    def _suppliers(self, buses: set[Node]) -> list[Node]:
        return [
            node
            for node in self.graph.nodes
            if behaviour_of(node).kind not in ("bus", "link", "grid")
            and node not in self.idle
            and any(bus in buses for bus in node.outputs)
        ]

    @cached_property
    def fleets(self) -> dict[Node, Asset]:
        """The plant that is sized in whole units."""
        sized = ((node, self.graph.assets[node][:1]) for node in self.plant)
        return {n: a[0] for n, a in sized if a and a[0].unit_size and n not in self.stores}

    @cached_property
    def module_kw(self) -> dict[Node, float]:
        """The kW that are lost at a time, of a fleet or of heating plant that comes in modules.

        What exists of such plant counts as one module.
        """
        found = {node: asset.step for node, asset in self.fleets.items()}
        for node in (n for n in self.heat_units if n not in (*self.units, *self.stores, *found)):
            for asset in self.graph.assets[node][:1]:
                module = self._survey.orders.get(asset.key, Order()).module
                if module and not 0 < asset.existing < module:
                    found[node] = max(module, asset.existing)
        return found

    @cached_property
    def modules(self) -> dict[Node, Asset]:
        """The size of each of those."""
        return {node: self.graph.assets[node][0] for node in self.module_kw}

    def module_steps(self, node: Node) -> float:
        """By how much the loss of one module lowers the variable of a plant's size."""
        return self.module_kw[node] / self.modules[node].step

    @cached_property
    def aged(self) -> dict[Node, float]:
        """The share of its yield or capacity that plant which ages has left in its last year."""
        shares = {}
        for node in self.graph.nodes:
            if (share := node.custom_properties.get("last_year_share")) is not None:
                with Arguments(str(node)) as check:
                    shares[node] = check.number("last_year_share", share, high=1, above=True)
        return shares

    @cached_property
    def corridors(self) -> dict[Node, list[Node]]:
        """Each branch, with those on offer instead of it."""
        found: dict[Node, list[Node]] = {}
        for branch in self.graph.branches:
            found.setdefault(branch.instead_of or branch, []).append(branch)
        return found

    @cached_property
    def _survey(
        self,
    ) -> _Survey:
        """State every step as in an event, without the network, and see what ties them."""
        event = Contingency({}, (), electric_only=True, aged=self.aged)
        program = Program(self.graph, Scope(absent=self.idle, contingency=event))
        formulate_graph(program)
        gains = {node: store.gain for node, store in program.stores.items() if store.gain}
        charging = {n: float(g.coefficient.max(initial=0)) or 1.0 for n, g in gains.items()}
        stores = {node: replace(store, gain=None) for node, store in program.stores.items()}
        switched = {n: None for (_, n), v in program.variables.items() if v.timed & v.integer.any()}
        return _Survey(stores, charging, _is_coupled(program), list(switched), program.orders)

    @property
    def stores(self) -> dict[Node, Store]:
        """Each store's band and losses."""
        return self._survey.stores

    def charge_efficiency(self, store: Node) -> float:
        return self._survey.charging[store]

    @property
    def coupled(self) -> bool:
        """Whether a step depends on more than what the steps before it draw from stores and fuel.

        Every window must then be solved whole.
        """
        return self._survey.coupled

    @property
    def switched(self) -> list[Node]:
        """The plant that is switched on and off."""
        return self._survey.switched

    @cached_property
    def forces_surplus(self) -> bool:
        """Whether any such plant has no load bank, so that stores may have to take its output."""
        return not all(map(self._has_load_bank, self.switched))

    def switched_with(self, limited: Collection[Node]) -> list[Node]:
        """The plant whose on/off decisions matter, if these sources have only so much fuel.

        With a load bank and endless fuel, whole units serve all that fractions of units do.
        """
        sources = set(self.graph.of(solph.components.Source)) - self.idle - set(limited)
        endless = {b for (a, b), arc in self.graph.arcs.items() if a in sources and not arc.asset}
        return [
            node
            for node in self.switched
            if not (self._has_load_bank(node) and endless >= set(node.inputs) - self.electric)
        ]

    def _has_load_bank(self, node: Node) -> bool:
        capped = any(arc.asset for ends, arc in self.graph.arcs.items() if node in ends)
        return not capped and any(map(behaviour_of(node).dumps_from, node.inputs))

    def sizes(self, values: Mapping[Key, float]) -> Sizes:
        absent = self.graph.unbuilt(dict(values))
        for branch in (b for b in self.graph.branches if ("built", b) in values):
            absent.add(branch.instead_of if values["built", branch] else branch)
        return Sizes(values, frozenset(absent - {None}))

    def circuits(self, node: Node) -> int:
        """How many circuits of a link lie side by side; 1 for any other node."""
        return self.graph.links[node].circuits if node in self.graph.links else 1

    def steps_in(self, hours: float) -> int:
        return max(int(np.ceil(hours / self.step_hours - 1e-9)), 1)

    def shares_in(self, hours: float) -> Array:
        """The share of each step that so many hours take, from the start of a step."""
        return np.minimum(hours / self.step_hours - np.arange(self.steps_in(hours)), 1).round(9)

    def later(self, starts: Array, offset: Any) -> Array:
        """The step so many after each start. A design day repeats, and so does real time."""
        calendar = self.calendar
        cycle = len(calendar) // (int(calendar.day[-1]) + 1 if calendar.design_days else 1)
        return starts - starts % cycle + (starts + offset) % cycle

    def windows(self, starts: Array, length: int) -> Array:
        """The steps of an event, one row for each start."""
        return self.later(starts[:, None], np.arange(length))

    def caveats(self) -> Iterator[str]:
        """What events cannot know of this graph, or would take for something else."""
        for node in self.unknown:
            yield (
                f"'{node}' is taken to be out of service in every event, since only Pyomo knows "
                f"the equations of a {type(node).__name__}. Register an adapter for it."
            )
        for (a, b), arc in self.graph.arcs.items():
            if options := ", ".join(_ignored_options(arc.flow)):
                yield f"In events, the flow '{a} -> {b}' is free of its option {options}."
            endless = arc.asset is None and isinstance(a, solph.components.Source)
            if endless and a in self.units and "grid_forming" not in a.custom_properties:
                yield (
                    f"'{a}' has no capacity, and supplies without limit in events. If it is the "
                    "grid, use a GridConnection; if it stands for load not served, give it "
                    "custom_properties={'curtailment': True}."
                )


def _ignored_options(flow: Any) -> Iterator[str]:
    """The options of a flow that do not hold in events."""
    yield from (name for name in flow_options(flow) if name != "nonconvex")
    for name in _NONCONVEX_IN_TIME:
        given = getattr(flow.nonconvex, name, None)
        if given is not None and (given if np.isscalar(given) else given[0]):
            yield name


def _is_coupled(program: Program) -> bool:
    """Whether a row, other than those of a level itself, holds a level or spans two steps."""
    step = np.full(program.width, -1)
    level = np.zeros(program.width, bool)
    for (name, _), variable in program.variables.items():
        level[variable.columns] = variable.role is Role.LEVEL or name == "entry"
        if variable.timed:
            step[variable.columns] = np.arange(len(variable.columns))
    for expr in (rows.expr for rows in program.rows if rows.name not in _LEVEL_ROWS):
        timed = step[expr.column] >= 0
        row = expr.row[timed]
        own = step[expr.column[timed]]
        last = np.zeros(len(expr), int)
        last[row] = own
        if level[expr.column].any() or (last[row] != own).any():
            return True
    return any(level[store.gain.column].any() for store in program.stores.values() if store.gain)
