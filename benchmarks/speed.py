"""Whole-command time and peak memory of the campus, against the paper's MILP solved directly.

    python benchmarks/speed.py [CASE ...] [--cap SECONDS] [--study FILE]

All ratios are taken within one run. The baseline is stopped at the cap, which then counts as
its time. The default study is the reference campus beside the checkout.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "campus" / "study.yaml"
LINEAR, YEAR = ["--flow", "linear"], ["--set", "series=year.csv"]
CASES = {
    "linear": LINEAR,
    "baseline": ["--flow", "paper", "--method", "direct"],
    "single-node": ["--single-node"],
    "paper": ["--flow", "paper"],
    "exact": [],
    "one-thread": [*LINEAR, "--threads", "1"],
    "dear-gas": [*LINEAR, "--set", "fuels.gas.price=0.045"],
    "cheap-pv": [*LINEAR, "--set", "technologies.pv.cost_per_kw=1200"],
    "cheap-battery": [*LINEAR, "--set", "technologies.battery.cost_per_kwh=200"],
    "no-pipes": [*LINEAR, "--set", "pipes=[]"],
    "year-linear": [*LINEAR, *YEAR],
    "year-exact": YEAR,
}
# The time of the first case over that of the second, and the range that it should lie in.
TARGETS = [
    ("baseline", "linear", 10, None),
    ("year-exact", "year-linear", None, 3),
    ("exact", "linear", None, 3),
    *((name, "linear", None, 3) for name in ("dear-gas", "cheap-pv", "cheap-battery", "no-pipes")),
]
MOST_MEGABYTES = 2000  # for the case "linear"


def measure(study, flags):
    """Run ``mgrid run`` in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "oemof_mgrid", "run", study, "--out", folder, "--quiet"]
        started = time.perf_counter()
        with tempfile.TemporaryFile("w+") as log:
            child = subprocess.Popen([*command, *flags], stdout=log, stderr=log)
            _, status, usage = os.wait4(child.pid, 0)
            if os.waitstatus_to_exitcode(status) not in (0, 3):
                log.seek(0)
                raise SystemExit(log.read())
        file = Path(folder) / "summary.json"
        summary = json.loads(file.read_text()) if file.exists() else {"status": "no design"}
    return summary | {
        "wall": time.perf_counter() - started,
        "cpu": usage.ru_utime + usage.ru_stime,
        "megabytes": usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    }


def describe(name, run):
    text = f"{name:<14}{run['wall']:7.1f} s{run['cpu']:7.1f} CPU s{run['megabytes']:6.0f} MB"
    if run.get("gap") is not None:
        text += f"  cost {run['annual_cost']:,.0f}  bound {run['lower_bound']:,.0f}"
        text += f"  gap {run['gap']:.3%}"
    if share := run.get("power_flow", {}).get("voltages_within_quarter_percent"):
        text += f"  voltages within 0.25%: {share:.1%}"
    return f"{text}  {run['status']}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--cap", type=float, default=1800)
    parser.add_argument("--study", type=Path, default=REFERENCE)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    if not options.study.exists():
        print("Skipped: the reference campus is absent. Try `mgrid example`, and --study.")
        return 0
    runs = {}
    for name in options.cases:
        limit = ["--time-limit", str(options.cap)] if name == "baseline" else []
        runs[name] = measure(options.study, [*CASES[name], *limit])
        if limit:
            runs[name]["wall"] = min(runs[name]["wall"], options.cap)
        print(describe(name, runs[name]), flush=True)
    missed = "linear" in runs and runs["linear"]["megabytes"] > MOST_MEGABYTES
    for first, second, least, most in TARGETS:
        if first in runs and second in runs:
            ratio = runs[first]["wall"] / runs[second]["wall"]
            met = (least or 0) <= ratio <= (most or ratio)
            missed |= not met
            target = f"at least {least}" if least else f"at most {most}"
            print(f"{first} / {second}: {ratio:.1f} ({target}: {'met' if met else 'MISSED'})")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
