"""How ``mgrid bill`` scales with the number of readings. Exits 1 if a target is missed.

Targets: a year of 5-minute data in less than twice the time of an hourly one, and ten times
the rows in at most ten times the time and memory. Each figure is the best of three runs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARIFF = """
demand_window_minutes: 15
energy:
  - {months: [6, 7, 8, 9], days: weekdays, hours: [12, 18], price: 0.18}
  - tiers: [{up_to_kwh_per_kw: 300, price: 0.10}, {price: 0.07}]
demand:
  - {name: any_time, price: 12, ratchet: {fraction: 0.8}}
  - {name: on_peak, days: weekdays, hours: [12, 18], price: 9}
fixed: {per_day: 8}
"""
COMMAND = "import typer; from oemof_mgrid._app.cli.bill import bill; typer.run(bill)"
# Files are written by a child too: a child's peak memory starts from its parent's.
WRITER = """
import sys, numpy as np, pandas as pd
path, minutes, years = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
times = pd.date_range("2011", str(2011 + years), freq=f"{minutes}min", inclusive="left")
kw = np.random.default_rng(0).uniform(100, 500, len(times)).round(1)
pd.DataFrame({"timestamp": times, "load_kw": kw}).to_csv(path, index=False)
"""


def measure(folder: Path, minutes: int, years: int) -> tuple[float, float]:
    """Seconds and peak MB of the whole command."""
    meter = folder / "meter.csv"
    subprocess.run([sys.executable, "-c", WRITER, meter, str(minutes), str(years)], check=True)
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        arguments = [sys.executable, "-c", COMMAND, folder / "tariff.yaml", meter, "--json"]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit("The command failed.")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        runs.append((time.perf_counter() - start, megabytes))
    seconds, megabytes = min(runs)
    print(f"{years:2} x a year of {minutes:2}-minute data: {seconds:5.2f} s, {megabytes:4.0f} MB")
    return seconds, megabytes


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "tariff.yaml").write_text(TARIFF)
        hourly, fine, long = (measure(Path(name), *case) for case in ((60, 1), (5, 1), (5, 10)))
    ratios = [
        ("5-minute over hourly, time", fine[0] / hourly[0], 2),
        ("ten times the rows, time", long[0] / fine[0], 10),
        ("ten times the rows, memory", long[1] / fine[1], 10),
    ]
    for what, ratio, target in ratios:
        print(f"{what}: {ratio:.2f} (target: below {target})")
    return int(any(ratio >= target for _, ratio, target in ratios))


if __name__ == "__main__":
    sys.exit(main())
