"""Choose a whole number of gas engines for a hospital, and see how much heat is vented."""

import numpy as np
from oemof import solph
from oemof.solph.components import Converter, Sink, Source

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([180, 185], months=[1, 7])
power_kw = 600 + 400 * np.sin(np.pi * days.hour / 24)
heat_kw = np.where(days.month == 1, 1200, 300)

gas, power, heat = solph.Bus("gas"), solph.Bus("power"), solph.Bus("heat")
engines = mg.DiscreteCHP(
    "engines",
    fuel=gas,
    electricity=power,
    heat=heat,
    unit_kw=250,
    efficiency=0.38,
    heat_to_power=1.2,
    ep_costs=220,
    variable_costs=0.015,
    max_units=6,
)
es = mg.energy_system(days)
es.add(
    gas,
    power,
    heat,
    engines,
    mg.GridConnection("utility", power, tariff=mg.Tariff(energy=0.14)),
    Source("gas supply", outputs={gas: solph.Flow(variable_costs=0.04)}),
    Converter(
        "boiler",
        inputs={gas: solph.Flow()},
        outputs={heat: solph.Flow()},
        conversion_factors={heat: 0.9},
    ),
    Sink("power load", inputs={power: solph.Flow(nominal_capacity=1, fix=power_kw)}),
    Sink("heat load", inputs={heat: solph.Flow(nominal_capacity=1, fix=heat_kw)}),
)
solution = mg.solve(solph.Model(es), progress=False)

vented = solution["vented_heat"][engines] @ days.weighted_hours / 1000
print(f"{solution['units'][engines].iloc[0]:.0f} engines, which vent {vented:,.0f} MWh a year.")
print(f"Cost {solution.cost:,.0f}; no design costs less than {solution.lower_bound:,.0f}.")

# An engine's kWh is cheaper than the grid's even without its heat, so engines run all they can.
costs = []
for units in range(7):
    made = power_kw.clip(max=250 * units)
    burnt = made / 0.38 + (heat_kw - 1.2 * made).clip(0) / 0.9
    hourly = 0.04 * burnt + 0.015 * made + 0.14 * (power_kw - made)
    costs.append(220 * 250 * units + hourly @ days.weighted_hours)
assert round(solution["units"][engines].iloc[0]) == np.argmin(costs)
assert np.isclose(solution.cost, min(costs), rtol=0.0005)
