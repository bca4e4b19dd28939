"""Decide between a thicker cable, a second route and a generator for a growing factory."""

import numpy as np
from oemof import solph
from oemof.solph.components import Sink, Source

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([250, 115], steps_per_day=6)
demand = (1800 + 1400 * np.sin(np.pi * days.hour / 24)) * np.where(days.day == 0, 1, 0.6)


def cable(label, start, end, length_m, mm2, **choice):
    data = {"r_ohm_per_km": 30 / mm2, "x_ohm_per_km": 0.12, "max_current_a": 20 * mm2**0.5}
    return mg.Line(label, start, end, length_m=length_m, **data, **choice)


grid = mg.ACBus("grid", nominal_kv=10, slack=True, flow="exact")
factory = mg.ACBus("factory", nominal_kv=10, v_min=0.95)
old = cable("old cable", grid, factory, 3000, 35)
offers = [
    cable("95 mm2 instead", grid, factory, 3000, 95, ep_costs=16_000, instead_of=old),
    cable("240 mm2 instead", grid, factory, 3000, 240, ep_costs=24_000, instead_of=old),
    cable("second route", grid, factory, 4200, 95, ep_costs=22_000),
]
output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=80), variable_costs=0.25)
generator = Source("generator", outputs={factory: output})

es = mg.energy_system(days)
es.add(grid, factory, old, *offers, generator)
es.add(Sink("load", inputs={factory: solph.Flow(nominal_capacity=1, fix=demand)}))
es.add(mg.GridConnection("utility", grid, tariff=mg.Tariff(energy=0.10)))
solution = mg.solve(solph.Model(es), progress=False)

for offer in offers:
    print(f"{offer}: {'built' if solution['built'][offer].iloc[0] > 0.5 else 'not built'}")
kw = solution["flow"][generator, factory].max()
print(f"A generator of {kw:.0f} kW; {solution.cost:,.0f} a year.")

# The old cable carries 118 A of the 185 A at the peak. Of the cures, the thickest cable saves more
# in losses than it costs over the thinner one.
assert [round(solution["built"][offer].iloc[0]) for offer in offers] == [0, 1, 0]
assert kw < 1
