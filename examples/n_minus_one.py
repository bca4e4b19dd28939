"""How many 60 kW units a 100 kW load needs, if any line or any unit may fail."""

from oemof import solph

import oemof_mgrid as mg

cases = {
    "on the grid": (False, None),
    "if the line may fail": (False, mg.Resilience(lose_any_line=True)),
    "as an island in which a unit may fail": (True, mg.Resilience(lose_any_unit=True)),
}
for name, (island, resilience) in cases.items():
    pcc = mg.ACBus("pcc", nominal_kv=10, slack=True, flow="exact", island=island)
    lab, gas = mg.ACBus("lab", nominal_kv=10), solph.Bus("gas")
    line = mg.Line(
        "feeder", pcc, lab, length_m=500, r_ohm_per_km=0.4, x_ohm_per_km=0.1, max_current_a=100
    )
    load = solph.Flow(nominal_capacity=100, fix=1, custom_properties={"power_factor": 0.95})
    engine = mg.DiscreteCHP(
        "engine",
        fuel=gas,
        electricity=lab,
        unit_kw=60,
        efficiency=0.4,
        ep_costs=100,
        max_units=5,
        rated_power_factor=0.8,
    )
    es = mg.energy_system(mg.Calendar.weighted_days([365]))
    es.add(pcc, lab, gas, line, engine, solph.components.Sink("load", inputs={lab: load}))
    es.add(solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0.1)}))
    if not island:
        es.add(mg.GridConnection("utility", pcc, tariff=mg.Tariff(energy=0.10)))

    solution = mg.solve(solph.Model(es), resilience=resilience, progress=False)
    print(f"{name}: {solution['units'][engine].iloc[0]:.0f} units, {solution.cost:,.0f} a year")

    # The grid is cheaper than the engines. 100 kW take two units, and a third is the spare.
    expected = 3 if island else 2 if resilience else 0
    assert round(solution["units"][engine].iloc[0]) == expected
