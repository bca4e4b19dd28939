"""Add a battery and a CO2 cap to an ordinary solph model of one week."""

import numpy as np
import pandas as pd
from oemof import solph
from oemof.solph.components import Sink, Source

import oemof_mgrid as mg

# An ordinary solph model. Investment costs are those of a week.
time = pd.date_range("2025-06-02", periods=7 * 24 + 1, freq="h")
sun = np.sin(np.pi * (time.hour.to_numpy()[:-1] - 6) / 12).clip(0)
es = solph.EnergySystem(timeindex=time)
bus = solph.Bus("electricity")
purchase = solph.Flow(variable_costs=0.12, custom_properties={"emission_factor": 0.4})
pv = solph.Flow(nominal_capacity=solph.Investment(ep_costs=2, maximum=1000), maximum=sun)
es.add(bus, Source("grid", outputs={bus: purchase}), Source("pv", outputs={bus: pv}))
es.add(Sink("load", inputs={bus: solph.Flow(nominal_capacity=100, fix=1)}))

# What oemof-mgrid adds.
size = solph.Investment(ep_costs=0.9, maximum=5000)
battery = mg.Storage("battery", bus, nominal_capacity=size, charge_efficiency=0.9, c_rate=0.5)
es.add(battery)

for cap in None, 2000:
    model = solph.Model(es)
    if cap is not None:
        mg.emission_limit(model, cap)
    solution = mg.solve(model, progress=False)
    print(
        f"Cap {cap}: {mg.emissions(model)():,.0f} kg, cost {solution.cost:,.0f}, "
        f"a battery of {solution['capacity'][battery].iloc[0]:,.0f} kWh"
    )

# The cap binds: 2,000 kg allow 5,000 kWh from the grid, and a battery covers the other nights.
assert np.isclose(solution["flow"][es.groups["grid"], bus].sum(), 2000 / 0.4, rtol=0.0005)
assert solution["capacity"][battery].iloc[0] > 0
