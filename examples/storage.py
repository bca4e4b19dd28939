"""Size a cold store that moves a chiller's work into the cheap hours."""

import numpy as np
from oemof import solph
from oemof.solph.components import Converter, Sink

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([90, 120], months=[7, 5])
cooling_kw = np.where(days.month == 7, 600, 250) * ((days.hour >= 9) & (days.hour < 18))
tariff = mg.Tariff(energy=[{"hours": [8, 20], "price": 0.26}, {"price": 0.10}])

power, cold = solph.Bus("power"), solph.Bus("cold")
store = mg.Storage(
    "ice store",
    cold,
    nominal_capacity=solph.Investment(ep_costs=6, maximum=10_000),
    charge_efficiency=0.9,
    loss_rate=0.002,
    c_rate=0.25,
)
chiller = Converter(
    "chiller",
    inputs={power: solph.Flow()},
    outputs={cold: solph.Flow(nominal_capacity=solph.Investment(ep_costs=30))},
    conversion_factors={cold: 4},
)
es = mg.energy_system(days)
es.add(power, cold, store, chiller, mg.GridConnection("utility", power, tariff=tariff))
es.add(Sink("offices", inputs={cold: solph.Flow(nominal_capacity=1, fix=cooling_kw)}))
solution = mg.solve(solph.Model(es), progress=False)

print(f"A store of {solution['capacity'][store].iloc[0]:,.0f} kWh.")
print(f"A chiller of {solution['flow'][chiller, cold].max():.0f} kW, for a peak of 600 kW.")
print("kWh in store through a July day:", solution["level"][store].to_numpy()[:24].round())

# The store holds what the chiller cannot give in July's nine hours of use, and about 1% for losses.
short_kwh = 9 * (600 - solution["flow"][chiller, cold].max())
assert 0 < short_kwh < solution["capacity"][store].iloc[0] < 1.02 * short_kwh
