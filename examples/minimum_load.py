"""Run an island on diesel sets that have a minimum load, start costs and time off for service."""

import numpy as np
from oemof import solph
from oemof.solph.components import Sink, Source

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([351, 14], steps_per_day=8)  # the second stands for the service
demand = 40 + 260 * np.sin(np.pi * days.hour / 24) ** 2

fuel, power = solph.Bus("diesel"), solph.Bus("power")
alike = {"fuel": fuel, "electricity": power, "min_load": 0.4, "start_costs": 5, "ep_costs": 60}
large = mg.DiscreteCHP(
    "large set",
    unit_kw=300,
    efficiency=0.38,
    min_load_efficiency=0.31,
    existing_units=1,
    availability=days.day == 0,
    **alike,
)
small = mg.DiscreteCHP(
    "small sets", unit_kw=100, efficiency=0.33, min_load_efficiency=0.27, max_units=4, **alike
)
es = mg.energy_system(days)
es.add(fuel, power, large, small, Source("tank", outputs={fuel: solph.Flow(variable_costs=0.11)}))
es.add(Sink("load", inputs={power: solph.Flow(nominal_capacity=1, fix=demand)}))
solution = mg.solve(solph.Model(es), progress=False)

for sets in large, small:
    online = solution["online"][sets].to_numpy().round().astype(int).reshape(2, -1)
    print(f"{sets}: online {online[0]} on most days, {online[1]} during the service")
print(f"Cost {solution.cost:,.0f}; no design costs less than {solution.lower_bound:,.0f}.")

# While the large set is in service, the small ones alone must carry the peak of 300 kW.
assert not solution["online"][large].to_numpy()[8:].round().any()
assert round(solution["units"][small].iloc[0]) == online.max() == 3
