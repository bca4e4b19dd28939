"""An inverter that PV and a battery share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from oemof_mgrid import InputError
from oemof_mgrid.components import Arguments, Component, net_output
from oemof_mgrid.model import Asset, Dispatch, Fault, Node, Program, add


class SharedInverter(Component):
    r"""Limits the power that some plant exchanges with a bus, all together. It has no flows.

    .. math::

        -C \le \sum_k (P^{out}_{k,t} - P^{in}_{k,t}) \le C

    What PV makes beyond :math:`C` charges the battery, or is clipped. The plant keeps its own
    flows to the bus, so its yield and its efficiencies include the losses of conversion.

    Reactive and grid-forming power still go by the plant's own ratings.

    =========  ============  ==============================
    Symbol     Result        Meaning
    =========  ============  ==============================
    :math:`C`  ``capacity``  also ``total``, if invested in
    =========  ============  ==============================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Its AC side.
    plant : sequence of Node
        What stands behind it: any sources, and at most one store.
    nominal_capacity : float or solph.Investment
        :math:`C`.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Of 100 kW of PV, 60 reach the site, and 40 are bought for half of the day:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> site = solph.Bus("site")
    >>> es.add(solph.components.Source("supply", outputs={site: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=[0, 100])
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> output = solph.Flow(nominal_capacity=100, maximum=[0, 1])
    >>> pv = solph.components.Source("pv", outputs={site: output})
    >>> es.add(site, pv, mg.SharedInverter("inverter", site, [pv], nominal_capacity=60))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    48
    """

    kind = "inverter"
    formulation_order = -1  # the headroom of its plant depends on it
    not_parameters = ("bus", "plant")

    def __init__(
        self,
        label: Any,
        bus: Node,
        plant: Iterable[Node],
        *,
        nominal_capacity: Any,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("bus", bus)
            check.require(isinstance(plant, Iterable), "plant", "Not a list", "List the nodes.")
            self.plant = list(plant) if isinstance(plant, Iterable) else []
            for node in self.plant:
                check.node("plant", node)
            stores = [node for node in self.plant if getattr(node, "inputs", None)]
            cure = "Give each store an inverter of its own."
            check.require(len(stores) < 2, "plant", "It has several stores", cure)
            check.capacity("nominal_capacity", nominal_capacity)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.bus = bus
        self.nominal_capacity = nominal_capacity

    def assets(self) -> list[Asset]:
        return [Asset.of(self, self.nominal_capacity)]

    def formulate(self, program: Program) -> None:
        for node in self.plant:
            if (node, self.bus) not in program.graph.arcs:
                message = f"'{node}' does not supply '{self.bus}'"
                raise InputError(Fault(message, "Leave it out.", key=f"{self}.plant"))
        present = [node for node in self.plant if (node, self.bus) in program.arcs]
        if not present:
            return
        rating = program.capacity(self)
        power = add(net_output(program, node, self.bus) for node in present)
        program.shared_limit("inverter_output", self, present, power, rating)
        if any(node.inputs for node in present):
            program.at_most("inverter_input", self, -power, rating)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        bus = self.bus
        power = sum(dispatch.flow(node, bus) - dispatch.flow(bus, node) for node in self.plant)
        yield "ratings", np.abs(power) - dispatch.capacity(self)
