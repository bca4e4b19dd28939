"""A template for a component of your own, in plain solph style: a depot that charges vehicles."""

import numpy as np
import pyomo.environ as po
from oemof import solph
from oemof.network import Node
from pyomo.core.base.block import ScalarBlock

import oemof_mgrid as mg


class Depot(Node):
    r"""A load that needs an amount of energy each day, at any time of that day.

    .. math:: \sum_{t \in d} \Delta_t (P_t + M_t) = E \qquad \text{for each day } d

    Parameters
    ----------
    bus, max_kw
        Where it draws the power :math:`P_t`, and the most that it can draw.
    daily_kwh
        :math:`E`.
    missed_costs
        Cost of each kWh that is charged elsewhere, at the power :math:`M_t`.
    """

    def __init__(self, label, bus, *, max_kw, daily_kwh, missed_costs):
        super().__init__(label=label, inputs={bus: solph.Flow(nominal_capacity=max_kw)})
        self.bus, self.daily_kwh, self.missed_costs = bus, daily_kwh, missed_costs

    def constraint_group(self):
        return DepotBlock


class DepotBlock(ScalarBlock):
    """The equations of all depots. solph calls both methods."""

    CONSTRAINT_GROUP = True

    def _create(self, group):
        model = self.parent_block()
        calendar = model.es.calendar
        self.DEPOTS = po.Set(initialize=sorted(group, key=str))
        self.missed = po.Var(self.DEPOTS, model.TIMESTEPS, within=po.NonNegativeReals)

        def daily_energy(_, depot, day):
            steps = np.flatnonzero(calendar.day == day).tolist()
            kw = {t: model.flow[depot.bus, depot, t] + self.missed[depot, t] for t in steps}
            return sum(kw[t] * calendar.hours[t] for t in steps) == depot.daily_kwh

        days = np.unique(calendar.day).tolist()
        self.daily_energy = po.Constraint(self.DEPOTS, days, rule=daily_energy)

    def _objective_expression(self):
        hours = self.parent_block().es.calendar.weighted_hours  # a day stands for many
        return sum(kw * hours[t] * depot.missed_costs for (depot, t), kw in self.missed.items())


def model_with_a_depot():
    bus = solph.Bus("electricity")
    tariff = mg.Tariff(energy=[{"hours": [0, 6], "price": 0.1}, {"price": 0.3}])
    es = mg.energy_system(mg.Calendar.weighted_days([250, 115]))
    es.add(bus, mg.GridConnection("utility", bus, tariff=tariff))
    es.add(Depot("depot", bus, max_kw=50, daily_kwh=400, missed_costs=0.25))
    return solph.Model(es)


if __name__ == "__main__":
    solution = mg.solve(model_with_a_depot(), progress=False)
    print(f"{solution.cost:,.0f} a year, by {solution.method}")

    # Check it by hand: 300 kWh fit into the cheap hours, and the other 100 are charged elsewhere.
    assert abs(solution.cost - 365 * (300 * 0.1 + 100 * 0.25)) < 1
    assert abs(solution["missed"].to_numpy().sum() - 2 * 100) < 1e-3
