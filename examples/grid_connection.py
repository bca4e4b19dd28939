"""Size a battery against time-of-use prices and a demand charge, then audit the bill."""

import numpy as np
import pandas as pd
from oemof import solph

import oemof_mgrid as mg

tariff = mg.Tariff(
    energy=[{"days": "weekdays", "hours": [12, 18], "price": 0.18}, {"price": 0.09}],
    demand=[
        {"name": "any_time", "price": 15},
        {"name": "summer", "months": [6, 7, 8], "price": 12},
    ],
    fixed={"per_month": 250},
)

time = pd.date_range("2025-01-01", periods=8760, freq="h")
afternoon = np.exp(-(((time.hour.to_numpy() - 15) / 2.5) ** 2)) * (time.day_of_week < 5)
summer = 1 + np.sin(np.pi * time.day_of_year.to_numpy() / 365) ** 2
year = pd.DataFrame({"load": 200 + 150 * afternoon * summer}, time)
days = mg.Calendar.representative_days(year)

site = solph.Bus("site")
grid = mg.GridConnection("utility", site, tariff=tariff)
battery = mg.Storage(
    "battery",
    site,
    nominal_capacity=solph.Investment(ep_costs=55, maximum=2000),
    charge_efficiency=0.95,
    discharge_efficiency=0.95,
    c_rate=0.5,
)
demand = solph.Flow(nominal_capacity=1, fix=days["load"])
es = mg.energy_system(days)
es.add(site, grid, battery, solph.components.Sink("load", inputs={site: demand}))

model = solph.Model(es)
model.solve("highs")
results = solph.Results(model)

kwh = results["capacity"][battery].iloc[0]
before = mg.bill(tariff, year["load"])
after = mg.bill(tariff, days, results["flow"][grid, site])
print(after.months.round(0))
print(f"Battery: {kwh:,.0f} kWh.")
print(f"Bill: {before.annual_total:,.0f} before, {after.annual_total:,.0f} after.")
print(f"The optimiser booked {model.objective() - 55 * kwh:,.0f} for the grid.")

# The bill calculator agrees with the optimiser, and the battery saves more than it costs.
assert np.isclose(model.objective() - 55 * kwh, after.annual_total)
assert before.annual_total - after.annual_total > 55 * kwh > 0
