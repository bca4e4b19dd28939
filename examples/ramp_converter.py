"""How do I write a component? A converter whose output may change only so fast."""

import numpy as np
import pandas as pd
from oemof import solph

import oemof_mgrid as mg
from oemof_mgrid.components import Arguments


class RampConverter(mg.Component):
    r"""A converter with a limit on how fast its output changes.

    .. math:: P_t = \eta F_t \le C \qquad |P_t - P_{t-1}| \le r\,\Delta_t\,C

    Parameters
    ----------
    source, target : Bus
        Where it draws :math:`F_t`, and where it gives :math:`P_t`.
    nominal_capacity : float or solph.Investment
        :math:`C`.
    efficiency : float or sequence
        :math:`\eta`.
    ramp : float
        :math:`r`, the share of its capacity by which its output may change in an hour.
    """

    forms_grid = True

    def __init__(self, label, source, target, *, nominal_capacity, efficiency, ramp):
        with Arguments(label) as check:
            check.capacity("nominal_capacity", nominal_capacity)
            check.numbers("efficiency", efficiency, above=True)
            check.number("ramp", ramp, above=True)
        super().__init__(label, inputs={source: solph.Flow()}, outputs={target: solph.Flow()})
        self.source = source
        self.target = target
        self.nominal_capacity = nominal_capacity
        self.efficiency = efficiency
        self.ramp = ramp

    def assets(self):
        """Its sizes. Each becomes a variable, and is priced."""
        return [mg.Asset.of(self, self.nominal_capacity)]

    def rating(self, program, source, target):
        """The nameplate of its output."""
        return program.capacity(self) if source is self else None

    def formulate(self, program):
        """Its equations, for all steps at once. They hold in outages, too."""
        output = program.flow(self, self.target)
        made = program.flow(self.source, self) * program.series(self, "efficiency")
        program.equal("conversion", self, output, made)
        program.at_most("converter_size", self, output, program.capacity(self))
        change = output - program.previous(output)
        most = program.capacity(self) * (self.ramp * program.calendar.hours)
        program.at_most("ramp_up", self, change, most)
        program.at_most("ramp_down", self, -change, most)

    def audit(self, dispatch):
        """The same rules, worked out again from the solution. Above 0, one is broken."""
        output = dispatch.flow(self, self.target)
        made = dispatch.flow(self.source, self) * dispatch.series(self, "efficiency")
        size = dispatch.capacity(self)
        yield "conversion", np.abs(output - made)
        yield "ratings", output - size
        change = np.abs(output - dispatch.previous(output))
        yield "ramps", change - size * self.ramp * dispatch.calendar.hours


def two_days():
    """A load of 100 kW begins at 23:00 on the first day, and lasts for six hours."""
    es = mg.energy_system(mg.Calendar.chronological(pd.date_range("2025", periods=48, freq="h")))
    gas = solph.Bus("gas")
    site = solph.Bus("site")
    demand = solph.Flow(nominal_capacity=100, fix=[23 <= hour < 29 for hour in range(48)])
    es.add(
        gas,
        site,
        solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0.05)}),
        solph.components.Sink("load", inputs={site: demand}),
        mg.GridConnection("utility", site, tariff=mg.Tariff(energy=0.3)),
        RampConverter("engine", gas, site, nominal_capacity=100, efficiency=0.5, ramp=0.25),
    )
    return es


if __name__ == "__main__":
    # By hand: it gives 25, 50, 75, 75, 50 and 25 kW, and the other 300 kWh are bought.
    by_hand = 300 * 0.1 + 300 * 0.3

    model = solph.Model(two_days())
    model.solve(solver="highs")
    assert abs(model.objective() - by_hand) < 1e-6

    result = mg.design(two_days(), progress=False)
    assert abs(result.summary["annual_cost"] - by_hand) < 1e-3
    assert all(check["passed"] for check in result.summary["checks"])
    print(result.tables["dispatch"]["engine -> site"][22:30].tolist())
