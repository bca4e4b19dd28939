"""A graph as events see it: its loads, its suppliers, and the time in which they may strike."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from oemof import solph

from .._calendar import Calendar
from .._compat import first, per_step
from .._components.ac.branches import Branch
from .._components.ac.bus import ACBus
from .._components.chp import DiscreteCHP
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._components.stock import unstated
from .._components.storage import Storage
from .._components.system import calendar_of
from .._errors import Fault, InputError
from .._types import Array, Node


@dataclass(eq=False)
class System:
    """Nodes compare by label, so those of another graph of the same site stand for these.

    ``unserved`` are the sources that stand for curtailment, and ``electric`` further buses known
    to carry electricity. ``rated`` has power factors that generators have only in an island.
    """

    es: Any
    unserved: Collection[Node] = ()
    electric: Collection[Node] = ()
    rated: Mapping[Node, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        marked = [n for n in self.es.nodes if n.custom_properties.get("curtailment")]
        self.unserved = {*self.unserved, *marked}
        self.electric = {
            *self.electric,
            *self.of(ACBus),
            *(grid.bus for grid in self.of(GridConnection)),
            *(chp.electricity for chp in self.of(DiscreteCHP)),
        }
        faults = [
            Fault(
                f"Events cannot be stated with {what}",
                "Use our components, and plain buses, sources, sinks and converters.",
                key=name,
            )
            for name, what in unstated(self.es)
        ]
        faults += [
            Fault("A load cannot be invested in", "Give it a nominal_capacity.", key=str(sink))
            for sink in self.of(solph.components.Sink)
            if any(f.fix is not None and f.investment is not None for f in sink.inputs.values())
        ]
        if np.ptp(self.calendar.hours) > 1e-9:
            faults.append(Fault("Events need steps of one length", "Resample the series."))
        if faults:
            raise InputError(*faults)

    def of(self, kind: type) -> list[Node]:
        return [node for node in self.es.nodes if isinstance(node, kind)]

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_of(self.es)

    @property
    def step_hours(self) -> float:
        return float(self.calendar.hours[0])

    @cached_property
    def loads(self) -> dict[tuple[Node, Node], Array]:
        """kW in each step, by bus and sink."""
        return {
            (bus, sink): per_step(flow.fix, len(self.calendar)) * first(flow.nominal_capacity)
            for sink in self.of(solph.components.Sink)
            for bus, flow in sorted(sink.inputs.items(), key=lambda item: str(item[0]))
            if flow.fix is not None
        }

    @cached_property
    def units(self) -> list[Node]:
        """What supplies electricity, but for the grid."""
        return [
            node
            for node in self.es.nodes
            if not isinstance(node, solph.Bus | Branch | GridConnection | HeatPipe)
            and node not in self.unserved
            and any(bus in self.electric for bus in node.outputs)
        ]

    @cached_property
    def corridors(self) -> dict[Node, list[Node]]:
        """Each branch, with those on offer instead of it."""
        found: dict[Node, list[Node]] = {}
        for branch in self.of(Branch):
            found.setdefault(branch.instead_of or branch, []).append(branch)
        return found

    def steps_in(self, hours: float) -> int:
        return max(int(np.ceil(hours / self.step_hours - 1e-9)), 1)

    def later(self, starts: Array, offset: Any) -> Array:
        """The step so many after each start. A design day repeats, and so does real time."""
        calendar = self.calendar
        cycle = len(calendar) // (int(calendar.day[-1]) + 1 if calendar.design_days else 1)
        return starts - starts % cycle + (starts + offset) % cycle

    def windows(self, starts: Array, length: int) -> Array:
        """The steps of an event, one row for each start."""
        return self.later(starts[:, None], np.arange(length))


def forms_grid(node: Node) -> bool:
    """Whether a supplier can hold an island's voltage and frequency."""
    return bool(node.custom_properties.get("grid_forming", isinstance(node, DiscreteCHP | Storage)))
