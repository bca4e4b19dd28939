"""What is PV worth at which price, and what does it cost to emit less?

Writes a small study of one building, sweeps two of its prices, and traces cost against CO2.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import oemof_mgrid as mg

STUDY = """
format: 1
name: Workshop
series: days.csv
finance: {interest: 0.05}
technologies:
  pv: {type: pv, yield: sun, cost_per_kw: 1500, lifetime: 25, max_kw: 600}
  battery: {type: battery, cost_per_kwh: 450, lifetime: 12, max_kwh: 1500}
nodes:
  workshop: {electricity: load, build: all}
grid: {node: workshop, co2: 0.4, tariff: {energy: 0.2}}
"""

hour = np.tile(np.arange(24), 2)
days = pd.DataFrame(
    {
        "month": np.repeat([1, 7], 24),
        "day_type": "weekday",
        "weight": 182.5,
        "hour": hour,
        "load": np.where((hour >= 7) & (hour < 19), 120, 40),
        "sun": np.sin(np.pi * (hour - 6) / 12).clip(0) * np.repeat([0.3, 0.75], 24),
    }
)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    days.to_csv(folder / "days.csv", index=False)
    study = folder / "study.yaml"
    study.write_text(STUDY)

    vary = {"technologies.pv.cost_per_kw": [1000, 2000], "grid.tariff.energy": [0.15, 0.3]}
    table = mg.run_sweep(study, vary, folder / "prices", workers=1, progress=False)
    print(table[[*vary, "annual_cost", "workshop.pv"]].round(2).to_string(index=False))

    curve = mg.run_pareto(study, folder / "curve", points=5, progress=False)
    shown = curve[["co2_kg", "annual_cost", "workshop.pv", "workshop.battery"]]
    print(shown.round().to_string(index=False))

# Dearer PV is built less, dearer power makes it more, and each step to less CO2 costs money.
built = table.set_index(list(vary))["workshop.pv"]
assert built[2000, 0.15] < built[1000, 0.15] < built[1000, 0.3]
assert (np.diff(curve["co2_kg"]) < 0).all() and (np.diff(curve["annual_cost"]) > 0).all()
