"""Storage of electricity, heat or cold that closes each design day."""

from typing import Any

import numpy as np
from oemof import solph

from .._algebra.expression import Expr
from .._algebra.program import Program
from .._calendar import Calendar
from .._types import Array, Node
from .arguments import Arguments
from .base import Component
from .sizing import check_capacity, largest, size, tan_phi


class Storage(Component):
    r"""A battery, heat store or cold store on one bus.

    .. math::

        E_t = (1 - \lambda)^{\Delta t} E_{t-1} + \Delta t\,(\eta_c P^{in}_t - P^{out}_t / \eta_d)

        l_{min} C \le E_t \le l_{max} C \qquad P^{in}_t,\ P^{out}_t \le c\,C

    Each design day ends at the level at which it began, and chooses that level itself. In
    chronological time the whole horizon does.

    Parameters
    ----------
    bus
        Where it charges and discharges.
    nominal_capacity
        :math:`C` in kWh: a number, or a ``solph.Investment``.
    nominal_power
        The rating of its inverter in kW, as a number or a ``solph.Investment``, if that is sized
        apart. It limits the power at the bus both ways, and is itself at most :math:`c\,C`.
    charge_efficiency, discharge_efficiency
        :math:`\eta_c` and :math:`\eta_d`.
    loss_rate
        :math:`\lambda`, the fraction of the content lost in an hour.
    min_level, max_level
        :math:`l_{min}` and :math:`l_{max}`, as fractions of the capacity.
    c_rate
        :math:`c`, the highest power at the bus, in kW for each kWh of capacity.
    variable_costs
        Cost of each kWh discharged: the wear of cycling it.
    rated_power_factor
        Below 1, the inverter can supply or absorb reactive power (see :class:`ACBus`).

    The results hold ``level`` (kWh at the end of each step), ``capacity`` and, with a
    ``nominal_power``, ``power``.
    """

    def __init__(
        self,
        label: Any,
        bus: Node,
        *,
        nominal_capacity: Any,
        nominal_power: Any = None,
        charge_efficiency: float = 1.0,
        discharge_efficiency: float = 1.0,
        loss_rate: float = 0.0,
        min_level: float = 0.0,
        max_level: float = 1.0,
        c_rate: float = 1.0,
        variable_costs: float = 0.0,
        rated_power_factor: float = 1.0,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("bus", bus)
            check_capacity(check, "nominal_capacity", nominal_capacity)
            if nominal_power is not None:
                check_capacity(check, "nominal_power", nominal_power)
            check.number("charge_efficiency", charge_efficiency, high=1, above=True)
            check.number("discharge_efficiency", discharge_efficiency, high=1, above=True)
            check.number("loss_rate", loss_rate, high=1)
            low = check.number("min_level", min_level, high=1)
            high = check.number("max_level", max_level, high=1)
            check.require(not low > high, "min_level", "It is above max_level", "Lower it.")
            rate = check.number("c_rate", c_rate, above=True)
            if nominal_power is not None and not check.faults:
                given = 0 if isinstance(nominal_power, solph.Investment) else nominal_power
                fits = given <= rate * largest(nominal_capacity) * (1 + 1e-9)
                message = "It is above c_rate times the capacity"
                check.require(fits, "nominal_power", message, "Lower it, or raise c_rate.")
            check.number("variable_costs", variable_costs)
            check.number("rated_power_factor", rated_power_factor, high=1, above=True)
        super().__init__(
            label,
            inputs={bus: solph.Flow()},
            outputs={bus: solph.Flow(variable_costs=variable_costs)},
            custom_properties=custom_properties,
        )
        self.bus = bus
        self.nominal_capacity, self.nominal_power = nominal_capacity, nominal_power
        self.charge_efficiency, self.discharge_efficiency = charge_efficiency, discharge_efficiency
        self.loss_rate, self.c_rate = loss_rate, c_rate
        self.min_level, self.max_level = min_level, max_level
        self.variable_costs, self.rated_power_factor = variable_costs, rated_power_factor

    def power_rating(self, program: Program) -> Expr:
        """The most kW in or out."""
        if self.nominal_power is None:
            return program.get("capacity", self) * self.c_rate
        return program.get("power", self)

    def _formulate(self, program: Program) -> None:
        hours = program.calendar.hours
        capacity = size(program, self, self.nominal_capacity)
        charge, discharge = program.flow(self.bus, self), program.flow(self, self.bus)
        level = program.variable("level", self)
        kept = level[previous_step(program.calendar)] * (1 - self.loss_rate) ** hours
        gained = (charge * self.charge_efficiency - discharge / self.discharge_efficiency) * hours
        program.equal("storage_balance", self, level, kept + gained)
        program.at_most("storage_full", self, level, capacity * self.max_level)
        if self.min_level:
            program.at_most("storage_empty", self, capacity * self.min_level, level)
        # +1 in steps in which it may only charge, -1 in those in which it may only discharge
        one_way = program.memory.get(("one_way", self), np.zeros(len(hours)))
        power = capacity * self.c_rate
        if self.nominal_power is not None:
            rating = size(program, self, self.nominal_power, "power")
            program.at_most("storage_c_rate", self, rating, power)
            power = rating
        program.at_most("storage_charge", self, charge, power * (one_way >= 0))
        program.at_most("storage_discharge", self, discharge, power * (one_way <= 0))
        program.discourage(discharge)

    def _reactive_range(self, program: Program) -> Expr:
        return self.power_rating(program) * tan_phi(self.rated_power_factor)


def previous_step(calendar: Calendar) -> Array:
    """For each step the one before it, wrapping round each design day or the whole horizon."""
    cycle = calendar.day if calendar.design_days else np.zeros(len(calendar), int)
    starts = np.flatnonzero(np.diff(cycle, prepend=-1))
    previous = np.arange(len(cycle)) - 1
    previous[starts] = np.r_[starts[1:], len(cycle)] - 1
    return previous
