"""A bus of an AC network."""

from collections.abc import Iterable
from typing import Any

from oemof import solph

from oemof_mgrid.components import ACSettings, Arguments, Component
from oemof_mgrid.components.ac.networks import linear_flow_warnings, network_series
from oemof_mgrid.model import Dispatch, Node


class ACBus(Component, solph.Bus):
    r"""An electricity bus with a voltage. Flows to and from it are active power.

    Buses joined by lines and transformers form a network, radial or meshed, with exactly one
    slack.

    .. math::

        P_n + jQ_n = V_n \sum_{b \text{ at } n} I_b^* \qquad v_{min} \le |V_n| \le v_{max}

    :math:`I_b` is the current from the bus into a branch. The product is linearised; see ``flow``.

    Any other ``solph.Bus`` joins a network through a :class:`Line` or a :class:`Transformer`. It
    takes the arguments from ``nominal_kv`` to ``island`` as custom properties. Without a
    ``nominal_kv``, it has that of the buses that lines join it to, or of a winding there.

    =============  ==================  ===========================
    Symbol         Result              Meaning
    =============  ==================  ===========================
    :math:`P_n`    ``active_power``    the net injection
    :math:`Q_n`    ``reactive_power``  likewise
    :math:`|V_n|`  ``voltage``         per unit, in the exact flow
    =============  ==================  ===========================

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
    Over 1 ohm at 20 kV, 2 MW arrive at 0.995 per unit:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> pcc = mg.ACBus("pcc", nominal_kv=20, slack=True)
    >>> lab = mg.ACBus("lab", nominal_kv=20, v_min=0.95)
    >>> es.add(solph.components.Source("supply", outputs={pcc: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=2000)
    >>> es.add(solph.components.Sink("load", inputs={lab: demand}))
    >>> cable = {"length_m": 1000, "r_ohm_per_km": 1, "x_ohm_per_km": 0, "max_current_a": 200}
    >>> es.add(pcc, lab, mg.Line("feeder", pcc, lab, **cable))
    >>> round(float(mg.solve(solph.Model(es), progress=False)["voltage"][lab].min()), 3)
    0.995
    """

    kind = "bus"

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
        ACSettings(
            nominal_kv, v_min, v_max, power_factor, slack, slack_voltage, flow, island
        ).checked(label)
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

    def ac_settings(self) -> ACSettings:
        flow = self.flow if self._states_flow or self.flow != "linear" else None
        band = self.nominal_kv, self.v_min, self.v_max
        return ACSettings(
            *band, self.power_factor, self.slack, self.slack_voltage, flow, self.island
        )

    def derived_series(self, dispatch: Dispatch) -> Iterable[tuple[str, Node, Any]]:
        return network_series(dispatch, self)

    def unrefined_warnings(self, dispatch: Dispatch) -> Iterable[str]:
        return linear_flow_warnings(dispatch, self)
