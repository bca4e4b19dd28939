"""Size a generator at the end of a full cable, in the linear and in the exact AC flow."""

import numpy as np
from oemof import solph

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([250, 115])
demand = (1500 + 900 * np.sin(np.pi * days.hour / 24)) * np.where(days.day == 0, 1, 0.6)

for flow in "linear", "exact":
    grid = mg.ACBus("grid", nominal_kv=10, slack=True, flow=flow)
    plant = mg.ACBus("plant", nominal_kv=10, v_min=0.95)
    cable = mg.Line(
        "cable", grid, plant, length_m=4000, r_ohm_per_km=0.4, x_ohm_per_km=0.1, max_current_a=120
    )
    load = solph.Flow(nominal_capacity=1, fix=demand, custom_properties={"power_factor": 0.95})
    output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=80), variable_costs=0.25)
    generator = solph.components.Source("generator", outputs={plant: output})

    es = mg.energy_system(days)
    es.add(grid, plant, cable, generator, solph.components.Sink("load", inputs={plant: load}))
    es.add(mg.GridConnection("utility", grid, tariff=mg.Tariff(energy=0.10)))
    solution = mg.solve(solph.Model(es), progress=False)

    kw = solution["flow"]
    mwh = (kw[grid, cable] - kw[cable, plant]) @ days.weighted_hours / 1000
    print(
        f"{flow:>6}: a generator of {kw[generator, plant].max():.0f} kW, "
        f"{mwh:.0f} MWh lost, {solution.cost:,.0f} a year"
    )

# At the peak of 2,400 kW the cable carries its 120 A, with all the reactive power and its own
# losses. The generator makes what is left.
lost_kw, lost_kvar = 3 * 120**2 * 4 * np.array([0.4, 0.1]) / 1000
kva, kvar = 3**0.5 * 10 * 120, 2400 * np.tan(np.arccos(0.95)) + lost_kvar
arriving = np.sqrt(kva**2 - kvar**2) - lost_kw
assert np.isclose(kw[generator, plant].max(), 2400 - arriving, rtol=0.01)
