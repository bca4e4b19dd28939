"""Generators that are bought in whole units."""

from typing import Any

from oemof import solph

from .._algebra.expression import Expr
from .._algebra.program import Program
from .._types import Node
from .arguments import Arguments
from .base import Component
from .sizing import tan_phi


class DiscreteCHP(Component):
    r"""An engine, microturbine or fuel cell in whole units, with optional heat recovery.

    .. math::

        P_t \le n\,P_{unit} \qquad F_t = P_t / \eta \qquad H_t + H^{vent}_t = \alpha P_t

    Parameters
    ----------
    fuel, electricity, heat
        The buses. Without ``heat``, all heat is vented.
    unit_kw
        :math:`P_{unit}`, one unit's electric rating.
    efficiency
        :math:`\eta`, electricity for each kWh of fuel.
    heat_to_power
        :math:`\alpha`, recoverable heat for each kWh of electricity.
    ep_costs
        Equivalent periodical cost of each kW bought, as in ``solph.Investment``.
    variable_costs
        Cost of each kWh of electricity, fuel aside.
    min_units, max_units
        Limits on :math:`n`.
    rated_power_factor
        Below 1, the units can supply or absorb reactive power (see :class:`ACBus`).

    The results hold ``units`` and ``vented_heat`` (kW).
    """

    def __init__(
        self,
        label: Any,
        *,
        fuel: Node,
        electricity: Node,
        heat: Node | None = None,
        unit_kw: float,
        efficiency: float,
        heat_to_power: float = 0.0,
        ep_costs: float = 0.0,
        variable_costs: float = 0.0,
        min_units: int = 0,
        max_units: int = 1,
        rated_power_factor: float = 1.0,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("fuel", fuel)
            check.node("electricity", electricity)
            if heat is not None:
                check.node("heat", heat)
                cure = "Give the heat a bus of its own."
                check.require(heat is not electricity, "heat", "It is the electricity bus", cure)
            check.number("unit_kw", unit_kw, above=True)
            check.number("efficiency", efficiency, high=1, above=True)
            check.number("heat_to_power", heat_to_power)
            check.number("ep_costs", ep_costs)
            check.number("variable_costs", variable_costs, -float("inf"))
            check.number("rated_power_factor", rated_power_factor, high=1, above=True)
            least = check.number("min_units", min_units, whole=True)
            most = check.number("max_units", max_units, whole=True)
            check.require(not least > most, "min_units", "It is above max_units", "Lower it.")
        outputs = {electricity: solph.Flow(variable_costs=variable_costs)}
        if heat is not None:
            outputs[heat] = solph.Flow()
        super().__init__(
            label, inputs={fuel: solph.Flow()}, outputs=outputs, custom_properties=custom_properties
        )
        self.fuel, self.electricity, self.heat = fuel, electricity, heat
        self.unit_kw, self.efficiency, self.heat_to_power = unit_kw, efficiency, heat_to_power
        self.ep_costs, self.min_units, self.max_units = ep_costs, min_units, max_units
        self.rated_power_factor = rated_power_factor

    def _formulate(self, program: Program) -> None:
        units = program.scalar("units", self, self.min_units, self.max_units, integer=True)
        power = program.flow(self, self.electricity)
        recovered = 0 if self.heat is None else program.flow(self, self.heat)
        vented = program.variable("vented_heat", self)
        program.cost(units * (self.unit_kw * self.ep_costs))
        program.at_most("chp_rating", self, power, units * self.unit_kw)
        program.equal("chp_fuel", self, program.flow(self.fuel, self), power / self.efficiency)
        program.equal("chp_heat", self, recovered + vented, power * self.heat_to_power)

    def _reactive_range(self, program: Program) -> Expr:
        return program.get("units", self) * (self.unit_kw * tan_phi(self.rated_power_factor))
