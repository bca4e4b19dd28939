"""Generators that are bought in whole units."""

from typing import Any

import numpy as np
from oemof import solph

from .._algebra.expression import Expr
from .._algebra.program import Program
from .._types import Array, Node
from .arguments import Arguments, series
from .base import Component
from .sizing import tan_phi
from .storage import previous_step

_DUMP_AS_WASTE = 0.2  # below 1, so that a tie goes to the load bank, not to losses in a line


class DiscreteCHP(Component):
    r"""An engine, turbine, fuel cell or diesel set in whole units, with optional heat recovery.

    .. math::

        P_t \le a_t\,n\,P_{unit} \qquad F_t = P_t / \eta \qquad H_t + H^{vent}_t = \alpha P_t

    With a minimum load, a whole number :math:`u_t \le n` of the units is online, and the fuel
    follows the straight line through one unit's use at minimum and at full load:

    .. math::

        m\,a_t u_t P_{unit} \le P_t \le a_t u_t P_{unit} \qquad F_t = f_0\,a_t u_t + f_1 P_t

    Parameters
    ----------
    fuel, electricity, heat
        The buses. Without ``heat``, all heat is vented.
    unit_kw
        :math:`P_{unit}`, one unit's electric rating.
    efficiency
        :math:`\eta`, electricity for each kWh of fuel, at full load.
    heat_to_power
        :math:`\alpha`, recoverable heat for each kWh of electricity.
    ep_costs
        Equivalent periodical cost of each kW bought, as in ``solph.Investment``.
    variable_costs
        Cost of each kWh of electricity, fuel aside.
    min_units, max_units
        Limits on :math:`n`.
    existing_units
        So many of the :math:`n` are there already, and cost no ``ep_costs``.
    min_load
        :math:`m`, the least output of a running unit, as a fraction of its rating.
    min_load_efficiency
        The efficiency there; by default that at full load.
    start_costs
        Cost of starting one unit. A design day follows on from its own end.
    load_bank
        Whether running units may dump what their minimum load forces on the bus, for free. It is
        the flow from ``electricity`` to this node.
    availability
        :math:`a_t`, a number or one for each step: 0 during maintenance. A fraction is the share
        of the time that the step stands for in which the units can run.
    rated_power_factor
        Below 1, the units can supply or absorb reactive power (see :class:`ACBus`).

    The results hold ``units``, ``vented_heat`` (kW) and, with a minimum load, ``online``.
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
        existing_units: int = 0,
        min_load: float = 0.0,
        min_load_efficiency: float | None = None,
        start_costs: float = 0.0,
        load_bank: bool = True,
        availability: Any = 1.0,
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
            there = check.number("existing_units", existing_units, whole=True)
            check.require(
                not there > most, "existing_units", "It is above max_units", "Raise that."
            )
            _check_part_load(check, efficiency, min_load, min_load_efficiency, start_costs)
        inputs = {fuel: solph.Flow()}
        if min_load and load_bank:
            inputs[electricity] = solph.Flow(nominal_capacity=min_load * unit_kw * max_units)
        outputs = {electricity: solph.Flow(variable_costs=variable_costs)}
        if heat is not None:
            outputs[heat] = solph.Flow()
        super().__init__(label, inputs=inputs, outputs=outputs, custom_properties=custom_properties)
        self.fuel, self.electricity, self.heat = fuel, electricity, heat
        self.unit_kw, self.efficiency, self.heat_to_power = unit_kw, efficiency, heat_to_power
        self.ep_costs, self.min_units, self.max_units = ep_costs, min_units, max_units
        self.variable_costs, self.rated_power_factor = variable_costs, rated_power_factor
        self.existing_units, self.availability = existing_units, availability
        self.min_load, self.min_load_efficiency = min_load, min_load_efficiency
        self.start_costs, self.load_bank = start_costs, load_bank

    def available(self, steps: int) -> Array:
        """The availability in each step."""
        share = series(self.label, "availability", self.availability, steps)
        with Arguments(self.label) as check:
            check.number("availability", float(share[np.abs(share - 0.5).argmax()]), high=1)
        return share

    @property
    def fuel_curve(self) -> tuple[float, float]:
        """kW of fuel for each unit online, and for each kW of electricity."""
        if self.min_load_efficiency is None:
            return 0.0, 1 / self.efficiency
        full, least = 1 / self.efficiency, self.min_load / self.min_load_efficiency
        slope = (full - least) / (1 - self.min_load)
        return (full - slope) * self.unit_kw, slope

    def _formulate(self, program: Program) -> None:
        fewest = max(self.min_units, self.existing_units)
        units = program.scalar("units", self, fewest, self.max_units, integer=True)
        available = self.available(len(program.calendar))
        power = program.flow(self, self.electricity)
        recovered = 0 if self.heat is None else program.flow(self, self.heat)
        vented = program.variable("vented_heat", self)
        program.cost((units - self.existing_units) * (self.unit_kw * self.ep_costs))
        program.at_most("chp_rating", self, power, units * (self.unit_kw * available))
        running = self._commit(program, units, power, available) if self.min_load else 0
        idle, slope = self.fuel_curve
        burnt = power * slope + (running * idle if idle else 0)
        program.equal("chp_fuel", self, program.flow(self.fuel, self), burnt)
        program.equal("chp_heat", self, recovered + vented, power * self.heat_to_power)

    def _commit(self, program: Program, units: Expr, power: Expr, available: Array) -> Expr:
        """Switch the units on and off, and return how many run.

        One count for all the units is as tight as a binary for each, and has no symmetry.
        """
        online = program.variable("online", self, 0, self.max_units * (available > 0), integer=True)
        running = online * available
        least = running * (self.unit_kw * self.min_load)
        program.at_most("chp_online", self, online, units)
        program.at_most("chp_most_load", self, power, running * self.unit_kw)
        program.at_most("chp_least_load", self, least, power)
        if self.load_bank:
            dumped = program.flow(self.electricity, self)
            program.at_most("chp_dump", self, dumped, least)
            program.discourage(dumped * _DUMP_AS_WASTE)
        if self.start_costs:
            starts = program.variable("starts", self)
            before = online[previous_step(program.calendar)]
            program.at_most("chp_starts", self, online - before, starts)
            program.cost(starts * (self.start_costs * available * program.calendar.weight))
        return running

    def _reactive_range(self, program: Program) -> Expr:
        units = program.get("online" if self.min_load else "units", self)
        kvar = self.unit_kw * tan_phi(self.rated_power_factor)
        return units * (kvar * self.available(len(program.calendar)))


def _check_part_load(
    check: Arguments, efficiency: Any, min_load: Any, at_min_load: Any, start_costs: Any
) -> None:
    least = check.number("min_load", min_load, high=1)
    check.require(
        not (check.number("start_costs", start_costs) > 0 and least == 0),
        "start_costs",
        "A unit that can idle at no load never has to start",
        "Give min_load.",
    )
    if at_min_load is not None:
        name = "min_load_efficiency"
        low = check.number(name, at_min_load, high=1, above=True)
        cure = "Give a min_load between 0 and 1."
        check.require(least not in (0, 1), name, "There is no range of loads", cure)
        if not check.faults:
            message = "A unit would burn more at minimum load than at full load"
            check.require(least / low < 1 / efficiency, name, message, "Raise it.")
