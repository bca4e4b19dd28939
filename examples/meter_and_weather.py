"""From a meter export, a weather file and gas bills to the design days of a site.

The script writes a meter export as a European portal would, and takes its weather from the TMY3
file that comes with pvlib.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pvlib

import oemof_mgrid as mg

weather = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"

# A title, semicolons, decimal commas, the day first, and kWh stamped at each interval's end.
starts = pd.date_range("2023-01-01", "2023-12-31 23:45", freq="15min")
at_work = (starts.day_of_week < 5) & (starts.hour >= 8) & (starts.hour < 18)
kwh = (60 + 140 * at_work + np.random.default_rng(0).uniform(0, 20, len(starts))) / 4
export = pd.DataFrame({"Interval end": starts + pd.Timedelta("15min"), "Consumption (kWh)": kwh})
table = export.round({"Consumption (kWh)": 2}).to_csv(
    sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index=False
)

with TemporaryDirectory() as folder:
    path = Path(folder) / "export.csv"
    path.write_text("Load profile;Main building\n\n" + table)
    meter = mg.read_meter(path)
print(meter.describe())

# A typical year has no dates of its own: here its 8,760 hours stand for those of 2023.
year = meter.kw.resample("h").mean().to_frame("electricity")
year["pv_yield"] = mg.pv_yield(weather, tilt=25).to_numpy()
temperature = pd.Series(mg.air_temperature(weather).to_numpy(), year.index)
therms = [3100, 2600, 1900, 1000, 500, 300, 250, 250, 400, 1000, 1900, 2800]
year["heat"] = mg.heat_from_gas(
    therms, temperature, unit="therms", efficiency=0.82, efficiency_basis="hhv", building="office"
)

print(f"PV yields {year['pv_yield'].sum():,.0f} kWh a year for each kW.")
print(f"Heat: {year['heat'].sum():,.0f} kWh a year, with a peak of {year['heat'].max():,.0f} kW.")
print(mg.Calendar.representative_days(year, averaged=["pv_yield"]))

# Nothing is lost in reading, and the heat is that of the gas, at 29.3071 kWh to the therm.
assert np.isclose(year["electricity"].sum(), kwh.sum())
assert np.isclose(year["heat"].sum(), sum(therms) * 29.3071 * 0.82)
