"""How much PV a low-voltage feeder takes before its voltage is too high, at each tap."""

import numpy as np
from oemof import solph

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([365])
sun = np.sin(np.pi * (days.hour - 6) / 12).clip(0)

for tap in 0, 2.5:
    grid = mg.ACBus("grid", nominal_kv=20, slack=True, flow="exact")
    station = mg.ACBus("station", nominal_kv=0.4)
    farm = mg.ACBus("farm", nominal_kv=0.4, v_max=1.03)
    transformer = mg.Transformer(
        "transformer", grid, station, rating_kva=250, vk_percent=4, vkr_percent=1.2, tap_percent=tap
    )
    cable = mg.Line(
        "cable", station, farm, length_m=300, r_ohm_per_km=0.2, x_ohm_per_km=0.08, max_current_a=270
    )
    output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=150, maximum=500), maximum=sun)
    pv = solph.components.Source("pv", outputs={farm: output})
    tariff = mg.Tariff(energy=0.25, export_price=0.07)

    es = mg.energy_system(days)
    es.add(grid, station, farm, transformer, cable, pv)
    es.add(mg.GridConnection("utility", grid, tariff=tariff, export_limit_kw=500))
    solution = mg.solve(solph.Model(es), progress=False)
    print(f"Tap {tap:+.1f}%: the farm feeds in up to {solution['flow'][pv, farm].max():.0f} kW.")

    # The voltage may rise from the tap's to 1.03, and does so by about P R / V.
    ohms = 0.3 * 0.2 + 0.012 * 400**2 / 250_000
    most_kw = (1.03 - 1 / (1 + tap / 100)) * 1.03 * 400**2 / ohms / 1000
    assert np.isclose(solution["flow"][pv, farm].max(), most_kw, rtol=0.03)
