"""Decide whether to lay a pipe that brings a factory's waste heat to a school, and how large."""

from oemof import solph
from oemof.solph.components import Sink, Source

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([30, 150, 185])  # cold, cool and warm
demand = [400] * 24 + [200] * 24 + [30] * 24

factory, school = solph.Bus("factory"), solph.Bus("school")
pipe = mg.HeatPipe(
    "pipe",
    factory,
    school,
    nominal_capacity=solph.Investment(ep_costs=70, offset=15_000, nonconvex=True, maximum=1000),
    length_m=800,
    loss_per_m=0.0001,
)
es = mg.energy_system(days)
es.add(
    factory,
    school,
    pipe,
    Source("waste heat", outputs={factory: solph.Flow(nominal_capacity=500)}),
    Source("boiler", outputs={school: solph.Flow(variable_costs=0.08)}),
    Sink("radiators", inputs={school: solph.Flow(nominal_capacity=1, fix=demand)}),
)
solution = mg.solve(solph.Model(es), progress=False)

delivered = solution["flow"][pipe, school] @ days.weighted_hours
print(f"A pipe of {solution['capacity'][pipe].iloc[0]:.0f} kW delivers {delivered:,.0f} kWh.")
print(f"Heating costs {solution.cost:,.0f} a year.")

# The pipe loses 8%. It is built for the cool days' 200 kW: a further kW would serve only the 30
# cold days, and save 53 a year at a cost of 70.
assert abs(solution["capacity"][pipe].iloc[0] - 200 / 0.92) < 0.1
assert round(delivered) == 24 * (200 * 180 + 30 * 185)
