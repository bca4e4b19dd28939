"""Size a battery and a diesel set for the worst twelve-hour outage, with little fuel on hand."""

import numpy as np
from oemof import solph

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([250, 115])
kw = (120 + 80 * np.sin(np.pi * days.hour / 24)) * np.where(days.day == 0, 1, 0.6)

site, diesel = solph.Bus("site"), solph.Bus("diesel")
clinic = solph.components.Sink("clinic", inputs={site: solph.Flow(nominal_capacity=1, fix=kw)})
tank = solph.components.Source("tank", outputs={diesel: solph.Flow(variable_costs=0.12)})
genset = mg.DiscreteCHP(
    "genset", fuel=diesel, electricity=site, unit_kw=50, efficiency=0.33, ep_costs=60, max_units=4
)
battery = mg.Storage(
    "battery", site, nominal_capacity=solph.Investment(ep_costs=45), charge_efficiency=0.9
)
es = mg.energy_system(days)
es.add(site, diesel, clinic, tank, genset, battery)
es.add(mg.GridConnection("utility", site, tariff=mg.Tariff(energy=0.15)))

outage = mg.Outage(hours=12, critical={clinic: 0.5}, fuel_kwh={tank: 2500})
solution = mg.solve(solph.Model(es), resilience=mg.Resilience([outage]), progress=False)

fared = solution.resilience
print(f"{solution['units'][genset].iloc[0]:.0f} sets of 50 kW")
print(f"a battery of {solution['capacity'][battery].iloc[0]:.0f} kWh")
print(f"{fared.cost:,.0f} a year more than without; worst from {fared.contingencies['start'][0]}")
print(fared.survival.to_string(index=False))

# The worst outage is from 06:00 to 18:00. The battery holds what the fuel cannot give.
short_kwh = 0.5 * kw[6:18].sum() - 0.33 * 2500
assert np.isclose(solution["capacity"][battery].iloc[0], short_kwh, rtol=0.005)
