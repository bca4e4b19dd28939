"""A template for a component of your own: a depot that charges vehicles when that is cheapest."""

import numpy as np
import pandas as pd
from oemof import solph

import oemof_mgrid as mg


class Depot(mg.Component):
    r"""A load that needs an amount of energy each day, at any time of that day.

    .. math:: \sum_{t \in d} \Delta_t (P_t + M_t) = E \quad \text{each day } d \qquad P_t \le C

    Parameters
    ----------
    bus : Bus
        Where it draws the power :math:`P_t`.
    chargers : float or solph.Investment
        :math:`C`, in kW.
    daily_kwh : float
        :math:`E`.
    missed_costs : float or sequence
        Cost of each kWh that is charged elsewhere, at the power :math:`M_t`.
    """

    def __init__(self, label, bus, *, chargers, daily_kwh, missed_costs):
        super().__init__(label, inputs={bus: solph.Flow()})
        self.bus, self.chargers = bus, chargers
        self.daily_kwh, self.missed_costs = daily_kwh, missed_costs

    def assets(self):
        """Its sizes. Each becomes a variable, and is priced."""
        return [mg.Asset.of(self, self.chargers)]

    def formulate(self, program):
        """Its equations, for all steps at once."""
        calendar = program.calendar
        drawn, missed = program.flow(self.bus, self), program.variable("missed", self)
        each_day = ((drawn + missed) * calendar.hours).sum_by(calendar.day, calendar.day[-1] + 1)
        program.equal("daily_energy", self, each_day, self.daily_kwh)
        program.at_most("chargers", self, drawn, program.capacity(self))
        paid = program.energy(missed * program.series(self, "missed_costs"))
        program.cost(paid, self, "charging_elsewhere")

    def formulate_contingency(self, program):
        """In an outage, the vehicles wait."""
        program.equal("waiting", self, program.flow(self.bus, self), 0)

    def audit(self, dispatch):
        """The same rules, worked out again from the solution. Above 0, one is broken."""
        calendar, drawn = dispatch.calendar, dispatch.flow(self.bus, self)
        kwh = (drawn + dispatch.values("missed", self)) * calendar.hours
        yield "vehicles charged", np.abs(np.bincount(calendar.day, kwh) - self.daily_kwh).max()
        yield "ratings", drawn - dispatch.capacity(self)


def two_days_with_a_depot():
    hours = pd.date_range("2025-01-01", periods=49, freq="h")
    es, bus = solph.EnergySystem(timeindex=hours, infer_last_interval=False), solph.Bus("power")
    supply = solph.Flow(variable_costs=np.where(hours.hour[:-1] < 6, 0.1, 0.3))
    chargers = solph.Investment(ep_costs=0.2, maximum=50)  # for each kW, over the two days
    es.add(bus, solph.components.Source("grid", outputs={bus: supply}))
    es.add(Depot("depot", bus, chargers=chargers, daily_kwh=400, missed_costs=0.25))
    return es


if __name__ == "__main__":
    # By hand: 50 kW put 300 kWh into the cheap hours, and the other 100 are charged elsewhere.
    by_hand = 50 * 0.2 + 2 * (300 * 0.1 + 100 * 0.25)

    model = solph.Model(two_days_with_a_depot())
    model.solve(solver="highs")
    assert abs(model.objective() - by_hand) < 1e-6

    result = mg.design(two_days_with_a_depot(), progress=False)
    assert abs(result.summary["annual_cost"] - by_hand) < 1e-3
    assert all(check["passed"] for check in result.summary["checks"])
    print(result.tables["component_costs"])
