"""A solved program, read by node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._types import Array, Node
from .asset import Asset, Key
from .expression import Expr, add
from .graph import Graph, Load
from .program import Program


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The sizes of a system and its operation in every step, in kW and kWh.

    :meth:`Component.audit` and :meth:`Component.costs` get one. Its methods return floats, or
    arrays with an entry for each step.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> class Generator(mg.Component):
    ...     def audit(self, dispatch):
    ...         yield "at most 50 kW", dispatch.flow(self, site) - 50
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> load = solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=80, fix=1)})
    >>> es.add(site, load, Generator("generator", outputs={site: solph.Flow(variable_costs=1)}))
    >>> checks = mg.result_of(mg.solve(solph.Model(es), progress=False)).summary["checks"]
    >>> [check["name"] for check in checks if not check["passed"]]
    ['at most 50 kW']
    """

    program: Program
    x: Array
    objective: float = np.nan
    """The value of what was minimised."""

    @property
    def calendar(self) -> Calendar:
        """Its steps."""
        return self.program.calendar

    @property
    def graph(self) -> Graph:
        """The system that it is a solution of."""
        return self.program.graph

    def series(self, node: Node, name: str) -> Array:
        """A node's attribute, which is a number or a sequence, in each step."""
        return self.program.series(node, name)

    def values(self, name: str, node: Any) -> Array:
        """A variable in every step."""
        return self.x[self.program.variables[name, node].columns]

    def scalar(self, name: str, node: Any) -> float:
        """A variable that all steps share."""
        return float(self.values(name, node)[0])

    def value(self, expression: Expr) -> float:
        """An expression of length one."""
        return float(expression.at(self.x)[0])

    def flow(self, source: Node, target: Node) -> Array:
        """kW in every step."""
        if (source, target) not in self.program.arcs:
            return np.zeros(len(self.calendar))
        return self.values("flow", (source, target))

    def capacity(self, node: Node, name: str = "capacity") -> float:
        """The size of one of a node's assets, in the asset's unit."""
        return self.value(self.program.capacity(node, name))

    def previous(self, values: Array) -> Array:
        """For each step, the value of the step before, as in :meth:`Program.previous`."""
        return values[self.calendar.previous_steps()]

    def vented(self, node: Node) -> Array:
        """The kW in each step of all that a node has declared with :meth:`Program.vent`."""
        vents = (self.values(*key) for key in self.program.vents.get(node, ()))
        return sum(vents, np.zeros(len(self.calendar)))

    @property
    def purchase(self) -> Array:
        """The kW bought in each step, through all trades."""
        flows = (self.flow(*trade.purchase) for trade in self.program.trades)
        return sum(flows, np.zeros(len(self.calendar)))

    @property
    def sale(self) -> Array:
        """The kW sold in each step, through all trades."""
        flows = (self.flow(*trade.sale) for trade in self.program.trades)
        return sum(flows, np.zeros(len(self.calendar)))

    def level_before(self, node: Node) -> Array:
        """The kWh with which a store begins each step."""
        return self.x[self.program.stores[node].before]

    def _in_columns_of(self, program: Program, steps: Array | None = None) -> Array:
        """Its values in a like program. Variables that it lacks, or has for other steps, are 0.

        ``steps`` has its own step for each of the program's, if their calendars differ.
        """
        x = np.zeros(program.width)
        for key, variable in program.variables.items():
            known = self.program.variables.get(key)
            values = np.zeros(0) if known is None else self.x[known.columns]
            if steps is not None and variable.timed and len(values) == len(self.calendar):
                values = values[steps]
            if len(values) == len(variable.columns):
                x[variable.columns] = values
        return x

    def energy(self, power: Array) -> float:
        """kWh over the whole calendar, weights included."""
        return float(power @ self.calendar.weighted_hours)

    def nodes(self, kind: Any) -> list[Node]:
        """Those of a class that are not left out."""
        return [node for node in self.program.nodes if isinstance(node, kind)]

    def size(self, asset: Asset) -> float:
        """An asset's size, without the slivers that a solver's tolerances leave."""
        program = self.program
        if asset.node in program.scope.absent:
            return 0.0
        if (held := program.scope.sizes.get(asset.key)) is not None:
            return held
        if not asset.has_variable:
            return asset.existing
        if asset.unit_size:
            return round(self.scalar(*asset.key)) * asset.unit_size
        if asset.built_key in program.variables and self.scalar(*asset.built_key) < 0.5:
            return asset.existing
        size = self.scalar(*asset.key)
        return size if size > asset.existing + 1e-6 else asset.existing

    @cached_property
    def sizes(self) -> dict[Key, float]:
        """The design: the size of every asset."""
        return {asset.key: self.size(asset) for asset in self.graph.all_assets}

    def unserved(self, load: Load) -> Array:
        """kW of a load that are curtailed or shed in each step."""
        return unserved(self.program, load).at(self.x)

    def not_served(self, node: Node) -> Array:
        """kW of a component's own demand that are shed in each step."""
        shed = ("not_served", node) in self.program.variables
        return self.values("not_served", node) if shed else np.zeros(len(self.calendar))

    @cached_property
    def firm_unserved(self) -> Array:
        """kW not served in each step, of the loads that may not be curtailed."""
        firm = (self.unserved(load) for load in self.graph.loads if is_firm(self.program, load))
        own = (power.at(self.x) for power in self.program.unserved)
        return sum([*firm, *own], np.zeros(len(self.calendar)))

    @property
    def annual_cost(self) -> float:
        """The cost as the program books it."""
        return self.value(self.program.total_cost())

    @cached_property
    def emission_rate(self) -> Array:
        """kg an hour in each step."""
        return self.program.emission_rate().at(self.x)

    @property
    def co2_kg(self) -> float:
        """The kg emitted over the whole calendar, weights included."""
        return self.energy(self.emission_rate)


def is_firm(program: Program, load: Load) -> bool:
    """Whether a load has no source that may stand in for it."""
    return load.curtailment is None or load.curtailment in program.scope.absent


def unserved(program: Program, load: Load) -> Expr:
    """kW of a load that are not served. Loads that share one source count it at the first."""
    steps = len(program.calendar)
    if not is_firm(program, load):
        first = next(x for x in program.graph.loads if x.curtailment is load.curtailment)
        if first is load:
            return add(program.flow(source, load.bus) for source in _sources_of(program, load))
    elif program.scope.shedding:
        return program.in_steps(load.kw) - program.flow(*load.ends)
    return Expr.of(np.zeros(steps))


def _sources_of(program: Program, load: Load) -> list[Node]:
    """A load's curtailment source. One that is for any load of its bus counts with its like."""

    def is_for_any(source: Node) -> bool:
        return str(source.custom_properties["curtailment"]) == "True"

    if not is_for_any(load.curtailment):
        return [load.curtailment]
    on_bus = (each for each in program.graph.curtailment if (each, load.bus) in program.arcs)
    return list(filter(is_for_any, on_bus))
