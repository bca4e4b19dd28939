"""Give a year-long solph model an AC network, a tariff, an outage, a business case and a report."""

import numpy as np
import pandas as pd
from oemof import solph
from oemof.solph import Flow, Investment
from oemof.solph.components import GenericStorage, Sink, Source

import oemof_mgrid as mg

# A year in plain solph, in steps of four hours to be quick. One line has changed.
time = pd.date_range("2025-01-01", "2026-01-01", freq="4h")
sun = 0.6 * np.sin(np.pi * (time.hour.to_numpy()[:-1] - 4) / 12).clip(0)
es = solph.EnergySystem(timeindex=time)
lab = mg.ACBus("lab", nominal_kv=0.4)  # was solph.Bus("lab")
panels, cells = Investment(ep_costs=90, maximum=150), Investment(ep_costs=60)
es.add(
    lab,
    Sink("load", inputs={lab: Flow(nominal_capacity=100, fix=1)}),
    Source("pv", outputs={lab: Flow(nominal_capacity=panels, maximum=sun)}),
    GenericStorage("battery", inputs={lab: Flow()}, outputs={lab: Flow()}, nominal_capacity=cells),
)

# What oemof-mgrid adds.
pcc = mg.ACBus("pcc", nominal_kv=0.4, slack=True)
cable = {"length_m": 200, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08, "max_current_a": 270}
tariff = mg.Tariff(energy=[{"hours": [8, 20], "price": 0.2}, {"price": 0.1}], demand=[{"price": 8}])
es.add(pcc, mg.Line("feeder", pcc, lab, **cable), mg.GridConnection("utility", pcc, tariff=tariff))
result = mg.design(
    es,
    "results",  # open results/report.html
    resilience=mg.Resilience([mg.Outage(hours=4, start="2025-07-15 20:00")], critical=0.5),
    finance={"interest": 0.05, "lifetimes": {"pv": 25, "battery": 12}},
)
print(result.tables["design"])
print(f"Net present value: {result.summary['business_case']['npv']:,.0f}")

# Half of 100 kW for four hours after dark takes 200 kWh. A kW of PV saves far more than it costs.
summary, sizes = result.summary, result.tables["design"].set_index("technology")["capacity"]
assert sizes.round().to_dict() == {"pv": 150, "battery": 200}
assert summary["status"] == "optimal" and summary["checks_passed"] and not summary["warnings"]
assert summary["power_flow"]["holds"] and summary["resilience"]["critical_load_served"]
assert summary["business_case"]["npv"] > 0
