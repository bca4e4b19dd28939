"""Design a lab with an engine and PV in solph, then read its tables and write its report."""

from pathlib import Path

import numpy as np
from oemof import solph

import oemof_mgrid as mg

days = mg.Calendar.weighted_days([182, 183], months=[1, 7])
hour, summer = days.hour, days.month == 7
sun = np.sin((hour - 5.5) / 12 * np.pi).clip(0) * np.where(summer, 0.8, 0.4)
power = 300 + 250 * np.exp(-(((hour - 14) / 4) ** 2))
warmth = np.where(summer, 120, 450)

# Buses labelled "<node>.electricity" and "<node>.heat" appear as one node in the report.
pcc = mg.ACBus("pcc", nominal_kv=12, slack=True)
lab, heat = mg.ACBus("lab.electricity", nominal_kv=12), solph.Bus("lab.heat")
gas = solph.Bus("gas")
panels = solph.Flow(nominal_capacity=solph.Investment(ep_costs=90, maximum=400), maximum=sun)
boiler = solph.Flow(nominal_capacity=solph.Investment(ep_costs=6))
fuel = solph.Flow(variable_costs=0.045, custom_properties={"emission_factor": 0.2})
cable = {"length_m": 900, "r_ohm_per_km": 0.6, "x_ohm_per_km": 0.1, "max_current_a": 30}
engine = {"unit_kw": 150, "efficiency": 0.37, "heat_to_power": 1.2, "ep_costs": 330, "max_units": 3}

es = mg.energy_system(days)
es.add(
    *(pcc, lab, heat, gas),
    mg.GridConnection("utility", pcc, tariff=mg.Tariff(energy=[{"price": 0.16}])),
    mg.Line("feeder", pcc, lab, **cable),
    mg.DiscreteCHP("engine", fuel=gas, electricity=lab, heat=heat, **engine),
    solph.components.Source("pv", outputs={lab: panels}),
    solph.components.Source("gas supply", outputs={gas: fuel}),
    solph.components.Converter(
        "boiler", inputs={gas: solph.Flow()}, outputs={heat: boiler}, conversion_factors={heat: 0.9}
    ),
    solph.components.Sink("power", inputs={lab: solph.Flow(nominal_capacity=1, fix=power)}),
    solph.components.Sink("warmth", inputs={heat: solph.Flow(nominal_capacity=1, fix=warmth)}),
)

solution = mg.solve(solph.Model(es), progress=False)
result = mg.result_of(solution, name="Lab", currency="EUR")

print(result.tables["plant"][["node", "technology", "capacity", "capacity_factor"]].round(2))
print("Charts:", ", ".join(result.charts()))
figure = result.dispatch_chart("lab", "heat", day=1)  # figure.show() opens it
print("Heat on day 1:", ", ".join(trace.name for trace in figure.data))
result.save("lab_results")
print(f"Open {Path('lab_results', 'report.html')}")

# Two engines carry the base load of 300 kW, and PV is built to its limit.
sizes = mg.Result.load("lab_results").tables["plant"].set_index("technology")["capacity"]
assert (round(sizes["engine"]), round(sizes["pv"])) == (300, 400)
assert "Lab" in Path("lab_results", "report.html").read_text("utf-8")
