"""A bus of an AC network."""

from collections.abc import Iterable
from typing import Any

from oemof import solph

from ..._types import Node
from ...model.dispatch import Dispatch
from ...model.program import Program
from ...model.scope import COPPER_PLATE
from ..arguments import Arguments
from ..base import Component
from .equations import formulate_copper_plate, formulate_network
from .flow_check import FlowCheck, flow_checks
from .topology import topology

FLOW_SETTINGS = ("paper", "linear", "exact")


class ACBus(Component, solph.Bus):
    """An electricity bus with a voltage. Flows to and from it are active power.

    Buses joined by lines and transformers form a network, radial or meshed, with exactly one
    slack.

    The results hold ``active_power`` and ``reactive_power``, the net injection, and ``voltage``,
    per unit in the exact flow.

    Parameters
    ----------
    label : hashable
        Its name.
    nominal_kv : float
        Line-to-line voltage, in kV.
    v_min, v_max : float
        Voltage limits, per unit. They do not apply to the slack.
    power_factor : float, optional
        One power factor for the bus's net injection. By default, reactive power is counted by
        device instead: a stock flow with ``custom_properties={"power_factor": 0.9}`` carries
        reactive power in proportion, and a generator with ``rated_power_factor`` (an argument of
        ours, a custom property of a stock flow) supplies or absorbs up to ``tan(acos(pf))`` kvar
        for each kW of capacity.
    slack : bool
        Whether this bus holds the network's voltage.
    slack_voltage : float
        On the slack: that voltage, per unit.
    flow : {"linear", "exact", "paper"}, optional
        On the slack: ``linear`` linearises at no load; ``exact`` linearises again until the flow
        is exact; ``paper`` is the formulation of Mashayekh et al. (2017),
        doi:10.1016/j.apenergy.2016.11.020. By default ``exact`` in ``oemof_mgrid.solve``, and
        ``linear`` in ``model.solve``, which solves only once.
    island : bool
        On the slack: no grid stands behind it, so devices must supply all reactive power.
    inputs, outputs, parent_node, custom_properties
        As for a ``solph.Bus``.

    Examples
    --------
    >>> pcc = ACBus("pcc", nominal_kv=20, slack=True, flow="exact")
    >>> isinstance(pcc, solph.Bus)
    True
    """

    kind = "bus"
    formulation_order = 1

    def __init__(
        self,
        label: Any,
        *,
        nominal_kv: float,
        v_min: float = 0.9,
        v_max: float = 1.1,
        power_factor: float | None = None,
        slack: bool = False,
        slack_voltage: float = 1.0,
        flow: str | None = None,
        island: bool = False,
        inputs: dict[Any, Any] | None = None,
        outputs: dict[Any, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.number("nominal_kv", nominal_kv, above=True)
            low = check.number("v_min", v_min, high=2)
            high = check.number("v_max", v_max, high=2)
            check.require(not low >= high, "v_min", "It is not below v_max", "Lower it.")
            if power_factor is not None:
                check.number("power_factor", power_factor, high=1, above=True)
            check.number("slack_voltage", slack_voltage, 0.5, 1.5)
            cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
            check.require(flow in (None, *FLOW_SETTINGS), "flow", f"{flow!r} is not known", cure)
            check.require(
                slack or (slack_voltage, flow or "linear", island) == (1, "linear", False),
                "slack",
                "slack_voltage, flow and island have no effect on this bus",
                "Set them on the network's slack.",
            )
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.nominal_kv = nominal_kv
        self.v_min = v_min
        self.v_max = v_max
        self.power_factor = power_factor
        self.slack = slack
        self.slack_voltage = slack_voltage
        self.flow = flow or "linear"
        self.island = island
        self._states_flow = flow is not None

    def constraint_group(self) -> Any:
        return [solph.Bus.constraint_group(self), super().constraint_group()]

    def carriers(self) -> dict[Node, str]:
        return {self: "electricity"}

    def formulate(self, program: Program) -> None:
        if program.scope.flow == COPPER_PLATE:
            if self.slack:
                formulate_copper_plate(program, topology(self))
        elif ("active_power", self) not in program.variables:
            formulate_network(program, topology(self, program.scope))

    def formulate_contingency(self, program: Program) -> None:
        assert program.scope.contingency is not None
        for grid in program.scope.contingency.networks:
            if grid.buses[0] is self:
                unwired = program.scope.flow == COPPER_PLATE
                (formulate_copper_plate if unwired else formulate_network)(program, grid)

    def derived_series(self, dispatch: Dispatch) -> Iterable[tuple[str, Node, Any]]:
        for flow in self._flows(dispatch):
            voltages = abs(flow.exact.voltage) * flow.grid.network.live[:, None]
            for bus, voltage in zip(flow.grid.buses, voltages, strict=True):
                yield "voltage", bus, voltage
            for branch, loading in zip(flow.grid.branches, flow.loading, strict=True):
                yield "loading", branch, loading

    def unrefined_warnings(self, dispatch: Dispatch) -> Iterable[str]:
        for flow in self._flows(dispatch):
            if flow.grid.flow == "exact":
                text = (
                    f"The network of '{self}' asks for the exact flow, but Model.solve() gives "
                    "only the linear one. Use oemof_mgrid.solve(model)."
                )
                yield " ".join([text, *flow.breaches()])

    def _flows(self, dispatch: Dispatch) -> list[FlowCheck]:
        """That of its network, if it is the slack."""
        return [flow for flow in flow_checks(dispatch) if flow.grid.buses[0] is self]
