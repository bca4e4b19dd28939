"""Levels of heat, of which a hotter one may serve a cooler one."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.heat.conditions import LEVEL_C, cut_alike
from oemof_mgrid.model import Array, Dispatch, Node, Program, add
from oemof_mgrid.model.graph import series


class HeatLevels(Component):
    r"""Lets heat pass from each of some buses to any that is no hotter, without loss.

    .. math::

        \sum_{k:\ T_{k,t} \ge T_{l,t}} (H^{in}_{k,t} - H^{out}_{k,t}) \ge 0 \quad \forall l
        \qquad \sum_k H^{in}_{k,t} = \sum_k H^{out}_{k,t}

    The order of the levels may change from step to step, as under a heating curve.

    =======================  ========  ====================
    Symbol                   Result    Meaning
    =======================  ========  ====================
    :math:`H^{in}_{k,t}`     ``flow``  from a bus
    :math:`H^{out}_{k,t}`    ``flow``  to a bus
    =======================  ========  ====================

    Parameters
    ----------
    label : hashable
        Its name.
    celsius : mapping
        For each bus, its temperature: a number or a sequence.
    not_served : collection of Bus
        Those that only give. A heat pump whose source is served could run as an electric heater.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Waste heat at 45 °C serves the floor heating, but not the radiators:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> hot, waste, floor = solph.Bus("hot"), solph.Bus("waste"), solph.Bus("floor")
    >>> es.add(hot, waste, floor, mg.HeatLevels("levels", {hot: 80, waste: 45, floor: 35}))
    >>> es.add(solph.components.Source("boiler", outputs={hot: solph.Flow(variable_costs=1)}))
    >>> es.add(solph.components.Source("bakery", outputs={waste: solph.Flow()}))
    >>> for bus in hot, floor:
    ...     demand = solph.Flow(nominal_capacity=10, fix=1)
    ...     es.add(solph.components.Sink(f"load {bus}", inputs={bus: demand}))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    240
    """

    kind = "heat_levels"
    not_parameters = ("celsius",)

    def __init__(
        self,
        label: Any,
        celsius: Mapping[Node, Any],
        *,
        not_served: Collection[Node] = (),
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            several = isinstance(celsius, Mapping) and len(celsius) > 1
            check.require(several, "celsius", "Not two levels", "Give {bus: degrees, ...}.")
            for bus, degrees in celsius.items() if several else ():
                check.node("celsius", bus, solph.Bus)
                check.numbers("celsius", degrees, *LEVEL_C)
        alike = dict(zip(celsius, cut_alike(label, *celsius.values()), strict=True))
        pairs = [(a, b) for a in alike for b in alike if a is not b and any(alike[a] >= alike[b])]
        pairs = [(giver, taker) for giver, taker in pairs if taker not in not_served]
        super().__init__(
            label,
            inputs={giver: solph.Flow() for giver, _ in pairs},
            outputs={taker: solph.Flow() for _, taker in pairs},
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.celsius = dict(celsius)

    def _degrees(self, program: Program) -> dict[Node, Array]:
        steps = len(program.graph.calendar)
        key = f"{self}.celsius"
        return {b: program.in_steps(series(key, own, steps)) for b, own in self.celsius.items()}

    def formulate(self, program: Program) -> None:
        degrees = self._degrees(program)
        taken = {bus: program.flow(bus, self) for bus in self.inputs}
        given = {bus: program.flow(self, bus) for bus in self.outputs}
        program.equal("levels_balance", self, add(taken.values()), add(given.values()))
        for level in (degrees[bus] for bus in given):
            if any((own < level).any() for own in degrees.values()):
                supply = add(kw * (degrees[bus] >= level) for bus, kw in taken.items())
                demand = add(kw * (degrees[bus] >= level) for bus, kw in given.items())
                program.at_most("levels_hot_enough", self, demand, supply)
        program.discourage(add(given.values()))

    def highest_yield(self, program: Program, inputs: list[Node], bus: Node) -> float:
        return 1.0

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        degrees = self._degrees(dispatch.program)
        net = np.array([dispatch.flow(bus, self) - dispatch.flow(self, bus) for bus in degrees])
        hottest_first = np.lexsort((-net, -np.array(list(degrees.values()))), axis=0)
        left_over = np.take_along_axis(net, hottest_first, axis=0).cumsum(axis=0)
        yield "conversion", np.abs(left_over[-1])
        yield "heat is hot enough", -left_over.min(axis=0)
