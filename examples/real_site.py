"""A farm with plant of its own, a small roof, and wind, a heat pump and pipes on offer."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import oemof_mgrid as mg

STUDY = """
format: 1
series: days.csv
finance: {interest: 0.04, analysis: none}
fuels:
  oil: {price: 0.10}
technologies:
  pv: {type: pv, yield: sun, cost_per_kw: 900, lifetime: 25, m2_per_kw: 5}
  collector: {type: solar_thermal, yield: sun, cost_per_kw: 450, lifetime: 20, m2_per_kw: 1.5}
  turbine: {type: wind, yield: wind, cost_per_kw: 2800, lifetime: 20, max_kw: 60}
  boiler: {type: boiler, fuel: oil, efficiency: 0.85, cost_per_kw: 150, lifetime: 20}
  heat_pump: {type: heat_pump, cop_at: {-7: 2.3, 7: 3.6, 20: 4.8}, temperature: air,
              cost_per_kw: 700, lifetime: 18}
  chiller: {type: electric_chiller, cop_at: {15: 6, 35: 3}, temperature: air,
            cost_per_kw: 300, fixed_cost: 9000, max_kw: 100, lifetime: 15}
  battery: {type: battery, cost_per_kwh: 180, cost_per_kw: 250, variable_cost: 0.01, lifetime: 15,
            charge_efficiency: 0.95, discharge_efficiency: 0.95}
nodes:
  barn:
    electricity: power
    cooling: 20
    roof_m2: 400
    build: {pv: {existing_kw: 30}, collector: , turbine: , heat_pump: , chiller: , battery: }
  house: {heat: heat, cooling: 5, build: {boiler: {existing_kw: 60}, chiller: }}
pipes:
  - {from: barn, to: house, length_m: 80, capacity_kw: 100, loss_w_per_m: 12,
     cost_per_m: 250, cost_per_kw: 20, lifetime: 40}
  - {from: barn, to: house, name: cold, use: cooling, length_m: 80, capacity_kw: 50,
     loss_w_per_m: 3, cost_per_m: 150, lifetime: 40}
grid: {node: barn, tariff: {energy: 0.24}}
"""

hour, summer = np.tile(np.arange(24), 2), np.repeat([0, 1], 24)
noon = np.sin((hour - 6) / 12 * np.pi)
days = {
    "month": 1 + 6 * summer,
    "day_type": "weekday",
    "weight": 182.5,
    "hour": hour,
    "sun": noon.clip(0) * (0.2 + 0.5 * summer),
    "wind": 0.35 - 0.2 * summer + 0.05 * noon,
    "air": 20 * summer + 5 * noon,
    "power": 30 + 10 * noon,
    "heat": 45 - 35 * summer - 5 * noon,
}
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    pd.DataFrame(days).to_csv(folder / "days.csv", index=False)
    (folder / "study.yaml").write_text(STUDY)
    result = mg.run_study(folder / "study.yaml", progress=False)

print(result.tables["design"][["node", "technology", "capacity"]].round(1).to_string(index=False))
print(f"{result.summary['annual_cost']:,.0f} a year")

# PV takes the whole roof. One chiller and a cold pipe cost less than a second chiller.
design = result.tables["design"]
sizes = design.groupby("technology")["capacity"].sum()
assert round(sizes["pv"]) == 400 / 5 and round(sizes["chiller"]) == 20 + 5
assert list(design["technology"]).count("chiller") == 1 and result.summary["checks_passed"]
