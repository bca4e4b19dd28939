"""What tax and incentives add to the CPU time of a run. The target is at most 20%.

    python benchmarks/money.py [--campus] [--year] [--repeats 3]

Each study is run in turn without and with them, and the least CPU time of each counts.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import oemof_mgrid as mg

TARGET = 1.2
OWNED = {"depreciation": "macrs_5", "bonus_depreciation": 0.4, "tax_credit": 0.1}


def cases_of(study):
    """Overrides by name: none; tax, escalation and a capped grant; and a payment for output too."""
    names = list(mg.read_study(study).spec.technologies)
    taxed = {f"technologies.{n}.{key}": value for n in names for key, value in OWNED.items()}
    taxed["finance.tax_rate"] = 0.26
    taxed["finance.escalation"] = {"electricity": 0.02, "fuel": 0.03, "maintenance": 0.01}
    grant = {"technology": names[0], "fraction": 0.2, "limit": 20_000}
    payment = {"technology": names[0], "per_kwh": 0.01, "years": 10}
    return {
        "plain": {},
        "tax and a grant": taxed | {"finance.incentives": [grant]},
        "and a payment for output": taxed | {"finance.incentives": [grant, payment]},
    }


def cpu_seconds(study, overrides, year):
    started = time.process_time()
    result = mg.design(mg.read_study(study, overrides), threads=1, replay=year, progress=False)
    if result.summary["status"] != "optimal":
        sys.exit(f"A run has ended as {result.summary['status']}.")
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campus", action="store_true", help="in place of the small example")
    parser.add_argument("--year", action="store_true", help="in place of its design days")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        size = [] if given.campus else ["--small"]
        command = [sys.executable, "-m", "oemof_mgrid", "example", f"{folder}/site", *size]
        subprocess.run(command, check=True, capture_output=True)
        study = Path(folder, "site", "study.yaml")
        cases = cases_of(study)
        times = [
            [cpu_seconds(study, case, given.year) for case in cases.values()]
            for _ in range(given.repeats)
        ]
    least = list(map(min, zip(*times, strict=True)))
    for name, seconds in zip(cases, least, strict=True):
        print(f"{name:<26}{seconds:8.2f} s{seconds / least[0]:8.2f} times")
    return int(max(least) > TARGET * least[0])


if __name__ == "__main__":
    sys.exit(main())
