"""A flow battery for oemof-mgrid: its equations, and its keys in a study file."""

from typing import Annotated, Literal

import numpy as np
from oemof import solph
from pydantic import Field

import oemof_mgrid as mg


class FlowBattery(mg.Component):
    r"""Tanks that hold the energy, a stack that gives the power, and pumps that never stop.

    .. math::

        E_t = E_{t-1} + \Delta t\,(\eta P^{in}_t - P^{out}_t / \eta - p\,S)

        0 \le E_t \le C \qquad P^{in}_t + P^{out}_t \le S

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where it charges and discharges.
    tanks, stack : float or solph.Investment
        :math:`C` in kWh, and :math:`S` in kW.
    efficiency : float or sequence
        :math:`\eta`, one way, as a fraction.
    pump_share : float or sequence
        :math:`p`, the kW that the pumps draw from the tanks for each kW of the stack.
    """

    kind, forms_grid = "storage", True

    def __init__(self, label, bus, *, tanks, stack, efficiency, pump_share):
        if not np.all(np.greater(efficiency, 0) & np.less_equal(efficiency, 1)):
            raise mg.InputError(f"{label}.efficiency: Give a fraction above 0 and up to 1")
        if not np.all(np.greater_equal(pump_share, 0) & np.less(pump_share, 1)):
            raise mg.InputError(f"{label}.pump_share: Give a fraction from 0 to below 1")
        super().__init__(label, inputs={bus: solph.Flow()}, outputs={bus: solph.Flow()})
        self.bus, self.tanks, self.stack = bus, tanks, stack
        self.efficiency, self.pump_share = efficiency, pump_share

    def assets(self):
        """Each becomes a priced variable, a row of the design and a part of the business case."""
        return [
            mg.Asset.of(self, self.tanks, unit="kWh", essential=True),
            mg.Asset.of(self, self.stack, "stack", part="stack"),
        ]

    def rating(self, program, source, target):
        """The kW with which it can hold up an island."""
        return program.capacity(self, "stack")

    def formulate(self, program):
        """An outage has the same equations, and begins at the level of normal operation."""
        charge, discharge = program.flow(self.bus, self), program.flow(self, self.bus)
        stack, efficiency = program.capacity(self, "stack"), program.series(self, "efficiency")
        pumps = stack * program.series(self, "pump_share")
        program.store(self, charge * efficiency - discharge / efficiency, standing_loss=pumps)
        program.at_most("stack_rating", self, charge + discharge, stack)
        program.discourage(discharge)

    def audit(self, dispatch):
        """The same rules, worked out again from the solution. Above 0, one is broken."""
        charge, discharge = dispatch.flow(self.bus, self), dispatch.flow(self, self.bus)
        level, efficiency = dispatch.values("level", self), dispatch.series(self, "efficiency")
        gained = (level - dispatch.level_before(self)) / dispatch.calendar.hours
        missing = charge * efficiency - discharge / efficiency - gained
        yield "flow battery's pumps", np.abs(missing - self.pump_kw(dispatch))
        yield "storage", np.maximum(level - dispatch.capacity(self), -level)
        yield "ratings", charge + discharge - dispatch.capacity(self, "stack")

    def columns(self, dispatch):
        return {f"{self} pump_kw": self.pump_kw(dispatch)}

    def pump_kw(self, dispatch):
        return dispatch.capacity(self, "stack") * dispatch.series(self, "pump_share")


Amount = Annotated[float, Field(ge=0, strict=True)]  # strict: `true` is no number


class FlowBatteryKeys(mg.Technology):
    """A flow battery, whose tanks and stack are sized apart."""

    island_power_factor = 0.9

    type: Literal["flow_battery"]
    cost_per_kwh: Amount = Field(description="Price of one kWh of tanks and electrolyte.")
    cost_per_kw: Amount = Field(description="Price of one kW of the stack.")
    max_kwh: Amount | None = Field(None, description="The most at one node.")
    max_kw: Amount | None = Field(None, description="The most at one node.")
    efficiency: Amount = Field(gt=0, le=1, description="One way, as a fraction.")
    pump_share: Amount = Field(0, lt=1, description="kW of pumps for each kW of the stack.")

    def build(self, site):
        battery = FlowBattery(
            site.label,
            site.bus("electricity"),
            tanks=site.investment(self.cost_per_kwh, most=self.max_kwh),
            stack=site.investment(self.cost_per_kw, most=self.max_kw),
            efficiency=self.efficiency,
            pump_share=self.pump_share,
        )
        return [battery]
