"""What three stages and five alternatives cost, beside one plain run of the small example.

python benchmarks/planning.py [--repeat N] [flags of mgrid run]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import measure

MGRID = [sys.executable, "-m", "oemof_mgrid"]
LOAD, BATTERY = "series.scale.workshop_electricity", "technologies.battery.cost_per_kwh"
STAGES = [
    {"year": 5, "set": {LOAD: 1.3, BATTERY: 300}},
    {"year": 12, "set": {LOAD: 1.6, BATTERY: 200, "technologies.pv.cost_per_kw": 1000}},
]
CASES = {
    "one stage": ([], 1),
    "three stages": (["--set", f"stages={json.dumps(STAGES)}"], 4),
    "five alternatives": (["--set", "alternatives={count: 5, margin: 0.01}"], 2),
}
"""The flags of each, and the most that it should take as a multiple of the first."""


def run(command):
    found = measure(command, seconds=1800, megabytes=8000)
    if found["exit_code"]:
        sys.exit(found["log"])
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeat", type=int, default=1, help="Take the quickest of so many runs.")
    arguments, flags = parser.parse_known_args()
    print("| Run | CPU s | Times one | MB | Times one | Target | Status |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        run([*MGRID, "example", "--small", folder])
        first, out = None, Path(folder) / "out"
        for name, (own, target) in CASES.items():
            command = [*MGRID, "run", f"{folder}/study.yaml", "--out", str(out), *own, *flags]
            found = min((run(command) for _ in range(arguments.repeat)), key=lambda r: r["cpu"])
            first, summary = first or found, json.loads((out / "summary.json").read_text())
            figures = (f"{found[k]:.1f} | {found[k] / first[k]:.2f}" for k in ("cpu", "megabytes"))
            shown = (
                f", {summary['alternatives']['found']} found" if "alternatives" in summary else ""
            )
            print(f"| {name} | {' | '.join(figures)} | {target} | {summary['status']}{shown} |")


if __name__ == "__main__":
    main()
