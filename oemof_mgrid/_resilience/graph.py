"""A copy of a graph during an event: some steps of it, less what is lost, in its islands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from oemof import solph
from oemof.network import Node as Vertex

from .._calendar import Calendar
from .._components.ac.branches import Branch
from .._components.ac.bus import ACBus
from .._components.ac.topology import _walk
from .._components.chp import DiscreteCHP
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._components.roof import Roof
from .._types import Array, Node
from .scenarios import Scenario
from .sizes import Sizes
from .system import System, forms_grid


@dataclass
class Island:
    """Electric buses that hang together, the slack first. It is ``backed`` by the grid, or not."""

    buses: list[Node]
    backed: bool


@dataclass
class _Flow:
    """What ``program_of`` reads of a ``solph.Flow``, whose series solph would never free."""

    nominal_capacity: Any
    investment: Any
    maximum: Any
    minimum: Any
    bidirectional: bool
    custom_properties: dict[str, Any]

    variable_costs = 0.0
    fix = nonconvex = integer = full_load_time_max = full_load_time_min = None
    positive_gradient_limit = negative_gradient_limit = None


class Damaged:
    """Stands in for an ``EnergySystem``. Each row of ``windows`` is one day of its calendar.

    Loads may be served up to their critical part, times ``scale`` in each step. With ``sizes``,
    what is not built is left out; without, all that is on offer is there.
    """

    periods = None

    def __init__(
        self,
        system: System,
        scenario: Scenario,
        windows: Array,
        sizes: Sizes | None = None,
        scale: Any = 1.0,
    ) -> None:
        self.system, self.scenario, self._steps = system, scenario, windows.ravel()
        self.calendar = _calendar(system.calendar, windows)
        lost, absent = scenario.lost, () if sizes is None else sizes.absent
        hit = system.corridors.get(lost, [lost])
        gone = {*absent, *system.unserved, *system.of(GridConnection), *system.of(Roof)}
        if not isinstance(lost, DiscreteCHP) and getattr(lost, "parallel", 1) == 1:
            gone.update(hit)
        self.twins = {node: _unconnected(node) for node in system.es.nodes if node not in gone}
        for node, twin in self.twins.items():
            for name in vars(node).keys() - vars(_BARE).keys():
                vars(twin)[name] = self._carried(vars(node)[name])
            if isinstance(node, solph.components.Converter):
                factors = node.conversion_factors.items()
                twin.conversion_factors = {bus: self._carried(k) for bus, k in factors}
        self.loads: dict[tuple[Node, Node], Array] = {}
        for ends, flow in system.es.flows().items():
            if ends[0] in self.twins and ends[1] in self.twins:
                self._connect(self.twins[ends[0]], self.twins[ends[1]], flow, scale)
        self.nodes = list(self.twins.values())
        warm = any(kw.any() for (b, _), kw in scenario.critical.items() if b not in system.electric)
        for twin in self.nodes:
            if isinstance(twin, Branch) and twin in hit:
                _lose_a_circuit(twin)
            if isinstance(twin, Branch) and sizes is not None:  # it is known to be in service
                twin.ep_costs = twin.instead_of = twin.built = None
            if isinstance(twin, HeatPipe) and not warm:
                twin.loss_w_per_m = 0
        grids = [] if lost is None else system.of(GridConnection)
        self.nodes += [node for grid in grids for node in _utility(grid, self.twins[grid.bus])]
        self.islands = list(self._islands([self.twins[grid.bus] for grid in grids]))

    def flows(self) -> dict[tuple[Node, Node], Any]:
        return {(a, b): flow for a in self.nodes for b, flow in a.outputs.items()}

    def _carried(self, value: Any) -> Any:
        """An attribute, with the copy's nodes and steps in place of the original's."""
        if isinstance(value, Vertex):
            return self.twins.get(value, value)
        if isinstance(value, dict):
            return {self._carried(k): self._carried(v) for k, v in value.items()}
        if isinstance(value, tuple | list) and any(isinstance(v, Vertex) for v in value):
            return [self._carried(v) for v in value]
        series = isinstance(value, np.ndarray | pd.Series | list) and np.ndim(value) == 1
        if series and len(value) >= len(self.system.calendar):
            return np.asarray(value)[self._steps]
        return value

    def _connect(self, source: Node, target: Node, original: Any, scale: Any) -> None:
        """In an event nothing has to run, so a fixed flow may be less."""
        source.outputs[target] = flow = _Flow(
            original.nominal_capacity,
            original.investment,
            self._carried(original.maximum if original.fix is None else original.fix),
            self._carried(original.minimum) if original.bidirectional else 0,
            original.bidirectional,
            self._carried(original.custom_properties),
        )
        if (source, target) in self.scenario.critical:
            kw = self.scenario.critical[source, target][self._steps].clip(0) * scale
            flow.nominal_capacity, flow.maximum, self.loads[source, target] = 1, kw, kw

    def _islands(self, fed: list[Node]) -> Iterator[Island]:
        seen: set[Node] = set()
        for bus in self.nodes:
            if bus in seen or bus not in self.system.electric:
                continue
            if not isinstance(bus, ACBus):
                yield Island([bus], bus in fed)
                continue
            buses, branches = _walk(bus)
            seen.update(buses)
            held = next(b for b in _walk(self._original(bus))[0] if b.slack)
            backing = [b for b in buses if b in fed]
            if not self.system.of(GridConnection) and held in buses and not held.island:
                backing = [self.twins[held]]
            slack = max(backing or buses, key=lambda b: self._merit(b, held, bool(backing)))
            for member in buses:
                member.slack, member.island = member is slack, member is slack and not backing
                if not backing:
                    self._count_by_device(member)
            slack.flow = "exact" if held.flow == "exact" else "linear"
            slack.slack_voltage = held.slack_voltage if slack == held else _mid_band(slack)
            if not backing and not any(map(self._draws, buses)):  # it is left dead
                for branch in branches:
                    branch._shunt, branch._ratio = 0j, 1.0
            yield Island([slack, *(b for b in buses if b is not slack)], bool(backing))

    def _original(self, node: Node) -> Node:
        return next(original for original in self.twins if original == node)

    def _merit(self, bus: Node, held: Node, backed: bool) -> tuple[bool, bool, float, str]:
        """The voltage is held where plant that can do so is on offer, whatever gets built."""
        able = backed or any(map(forms_grid, self._original(bus).inputs))
        peak = sum(kw.max() for (at, _), kw in self.scenario.critical.items() if at == bus)
        return able, bus == held, peak, str(bus)

    def _draws(self, bus: Node) -> bool:
        return any(
            isinstance(node, solph.components.Converter)
            or ((bus, node) in self.loads and self.scenario.critical[bus, node].any())
            for node in bus.outputs
        )

    def _count_by_device(self, bus: Node) -> None:
        """With one power factor for the bus, its slack would get reactive power from nothing."""
        for node, flow in bus.outputs.items():
            if bus.power_factor and isinstance(
                node, solph.components.Sink | solph.components.Converter
            ):
                flow.custom_properties.setdefault("power_factor", bus.power_factor)
        bus.power_factor = None
        for node, flow in bus.inputs.items():
            if node in self.system.rated:
                flow.custom_properties["rated_power_factor"] = self.system.rated[node]
                if hasattr(node, "rated_power_factor"):
                    node.rated_power_factor = self.system.rated[node]


_BARE = Vertex("bare")


def _unconnected(node: Node) -> Node:
    """A node of the same class and label, with no flows and none of its class's attributes."""
    twin = object.__new__(type(node))
    Vertex.__init__(twin, node.label, custom_properties=node.custom_properties)
    return twin


def _mid_band(bus: Node) -> float:
    return 1.0 if bus.v_min <= 1 <= bus.v_max else (bus.v_min + bus.v_max) / 2


def _calendar(whole: Calendar, windows: Array) -> Calendar:
    steps = windows.ravel()
    return replace(
        whole,
        timeindex=whole.timeindex[np.r_[steps, steps[-1] + 1]],
        weight=np.ones(len(steps)),
        day=np.repeat(np.arange(len(windows)), windows.shape[1]),
        series=whole.series.iloc[steps],
        design_days=True,
        **{name: getattr(whole, name)[steps] for name in ("hours", "month", "hour", "day_type")},
    )


def _lose_a_circuit(branch: Node) -> None:
    left = 1 - 1 / branch.parallel
    branch._impedance, branch._shunt = branch._impedance / left, branch._shunt * left
    branch._rating = tuple(rating * left for rating in branch._rating)


def _utility(grid: Node, bus: Node) -> list[Node]:
    """The connection's limits without its tariff."""
    buying, selling = (
        solph.Flow(nominal_capacity=kw) for kw in (grid.import_limit_kw, grid.export_limit_kw)
    )
    return [
        solph.components.Source((grid.label, "purchase"), outputs={bus: buying}),
        solph.components.Sink((grid.label, "export"), inputs={bus: selling}),
    ]
