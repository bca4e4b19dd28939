"""Whole-command time and peak memory, against release 0.2.0, HiGHS alone and PyPSA.

    python benchmarks/speed.py [CASE ...] [--study FILE] [--pypsa PYTHON] [--out FILE]

Needs the ``test`` extra. A case with ``@release`` after its name runs release 0.2.0, which is
taken from the clone's history. ``@ideal`` and ``@typical`` set a study's ``defaults``.
All ratios are taken within one run, so name both cases of each.
The sites of the reference data are skipped where that is absent. The rivals are stopped at
the cap, which then counts as their time. The exit code is 1 if a case fails or a target is missed.
"""

import argparse
import compileall
import io
import json
import os
import platform
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import targets
from measure import measure

HERE = Path(__file__).resolve().parent
RELEASE = "2475dfd"
LINEAR, DIRECT = ["--flow", "linear"], ["--method", "direct"]
NEAR, WIDE = ["--gap", "0.001"], ["--gap", "0.005"]
POINTS = 10
GAP = 0.0005  # the default
EXAMPLES = ("small", "district", "town")  # of ``mgrid example``
OPEN = HERE.parents[1] / "shared" / "open" / "sites"
SITES = {name: OPEN / name / "study.yaml" for name in ("hotel", "village", "factory")}
SITES |= {name: OPEN / "islands" / f"{name}.yaml" for name in ("unit_80", "unit_100")}
# Each has a study of cases.py, of the EXAMPLES or of the SITES, and a command with its flags.
CASES = {
    "small": ("small", "run", []),
    "small-single-node": ("small", "run", ["--single-node"]),
    **{name: (name, "run", []) for name in SITES},
    "linear": ("campus", "run", LINEAR),
    "single-node": ("campus", "run", ["--single-node"]),
    "paper": ("campus", "run", ["--flow", "paper"]),
    "exact": ("campus", "run", []),
    "one-thread": ("campus", "run", [*LINEAR, "--threads", "1"]),
    "two-threads": ("campus", "run", [*LINEAR, "--threads", "2"]),
    **{name: (name, "run", LINEAR) for name in targets.VARIATIONS},
    "cables": ("cables", "run", LINEAR),
    "min-load": ("min-load", "run", [*LINEAR, *WIDE]),
    "outage": ("outage", "run", []),
    "n-1-linear": ("n-1", "run", LINEAR),
    "n-1": ("n-1", "run", []),
    "days-365": ("days-365", "run", LINEAR),
    "pareto": ("campus", "pareto", [*LINEAR, "--points", str(POINTS)]),
    "case33bw": ("case33bw", "run", [*LINEAR, *WIDE]),
    "feeder-100": ("feeder-100", "run", [*LINEAR, *WIDE]),
    "year": ("campus-year", "run", NEAR),
    "year-own-row": ("campus-year", "own-row", NEAR),
    "year-single-node": ("campus-year", "run", ["--single-node", *NEAR]),
    "quarter-hours": ("quarter-hours", "run", NEAR),
    "quarter-hours-single-node": ("quarter-hours", "run", ["--single-node", *NEAR]),
    "case33bw-year": ("case33bw-year", "run", WIDE),
    "district": ("district", "run", []),
    "district-direct": ("district", "run", DIRECT),
    "town": ("town", "run", ["--gap", "0.01"]),
    "lossless": ("lossless", "run", LINEAR),
    "pypsa-check": ("lossless", "pypsa", []),
    "pypsa": ("campus", "pypsa", []),
    "pypsa-year": ("campus-year", "pypsa", NEAR),
    "baseline": ("campus", "run", ["--flow", "paper", *DIRECT]),
}
CASES |= {f"{name}@release": CASES[name] for name in targets.AGAINST_THE_RELEASE}
CASES |= {f"{name}@ideal": CASES[name] for name in ("small", *SITES)}
CASES |= {f"{name}@typical": CASES[name] for name in ("exact", "year")}
KEPT = ("status", "annual_cost", "lower_bound", "gap", "seconds", "unserved_kwh", "checks_passed")
KEPT += ("ended", "method", "build", "power_flow", "resilience", "versions", "options")
HIGHS = version("highspy")
HOW_TO = f"""PyPSA needs an environment of its own, with the same HiGHS:
    python -m venv ../pypsa && ../pypsa/bin/pip install pypsa highspy=={HIGHS}
Then give --pypsa ../pypsa/bin/python."""


def study_of(variant, folder, options):
    """Written by a process of its own: a command's peak memory starts from that of its parent."""
    if variant in SITES:
        return SITES[variant]
    if variant not in EXAMPLES:
        other = ["--study", options.study] if options.study else []
        write, study = [HERE / "cases.py", variant, folder, *other], folder / "study.json"
    else:
        write = ["-m", "oemof_mgrid", "example", folder, "--site", variant]
        study = folder / "study.yaml"
    subprocess.run([sys.executable, *write], capture_output=True, text=True, check=True)
    return study


def release_in(folder):
    """The start of a command that runs the release's package."""
    if not folder.exists():
        packed = ["git", "-C", HERE.parent, "archive", "--format=zip", RELEASE, "oemof_mgrid"]
        done = subprocess.run(packed, capture_output=True, check=True)
        zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)
        compileall.compile_dir(folder, quiet=1)
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-P"]


def run(name, folder, options):
    """Run a case, with its study and results in ``folder / name``."""
    (variant, verb, flags), out = CASES[name], folder / name / "results"
    kind = name.partition("@")[2]
    try:
        study = study_of(variant, folder / name, options)
        python = release_in(folder / "release") if kind == "release" else [sys.executable]
    except subprocess.CalledProcessError as error:
        log = os.fsdecode(error.stderr)
        return {"status": "failed", "megabytes": 0, "capped": False, "log": log}
    if kind == "release" and study.suffix == ".json":  # it knows no other plant than the ideal
        keys = json.loads(study.read_text())
        del keys["defaults"]
        study.write_text(json.dumps(keys))
    if kind in ("ideal", "typical"):
        flags = [*flags, "--set", f"defaults={kind}"]
    threads = ["--threads", str(options.threads)] if options.threads else []
    command = [*python, "-m", "oemof_mgrid", verb, study, "--quiet", *threads]
    if verb == "pypsa":
        command = [options.pypsa, HERE / "pypsa_campus.py", study, *threads]
    if verb == "own-row":
        command = [sys.executable, HERE / "own_row.py", study, *threads]
    if name == "pypsa-check":
        command += ["--engines", folder / "lossless" / "results" / "design.csv"]
    limit = options.cap if name in targets.RIVALS else options.limit
    command += [*flags, "--out", out, "--time-limit", str(limit)]
    # A search ends itself at its limit, and then needs a while to report its design and gap.
    record = measure(command, 1.2 * limit + 60, options.memory)
    record["command"] = list(map(str, command))
    record["status"] = "no design" if record["exit_code"] == 3 else "failed"
    record |= curve(out) if verb == "pareto" else figures(name, study, out)
    if verb == "own-row" and not record["exit_code"]:
        record["wall"] -= float(record["log"].split()[-1])
    if record["killed"]:
        record["status"] = f"killed for its {record['killed']}"
    stopped = record["status"] in ("time_limit", "no design", "killed for its time")
    record["capped"] = stopped and record["wall"] >= limit
    if name in targets.RIVALS:
        record["wall"] = min(record["wall"], limit)
    return record


def figures(name, study, out):
    if not (out / "summary.json").exists():
        return {}
    summary = json.loads((out / "summary.json").read_text())
    found = {key: summary[key] for key in KEPT if key in summary}
    if name == "min-load":
        found |= engine_steps(json.loads(study.read_text()), out)
    if name in targets.EVENTS:
        played = subprocess.run(
            [sys.executable, HERE / "events.py", study, out], capture_output=True, text=True
        )
        found |= {
            "events": (played.stdout + played.stderr).strip(),
            "served": not played.returncode,
        }
    if name == "cables":
        design = pd.read_csv(out / "design.csv")
        lines = design[design.node.str.startswith("line ")]
        found["cables"] = list(lines.node + " as " + lines.technology)
    return found


def engine_steps(study, out):
    """Count the steps with an output that no whole number of the built units can give."""
    dispatch, running, faults = pd.read_csv(out / "dispatch.csv"), 0, 0
    for plant in pd.read_csv(out / "design.csv").dropna(subset="units").itertuples():
        keys = study["technologies"][plant.technology]
        output = dispatch[f"{plant.node}.{plant.technology} -> {plant.node}.electricity"]
        load = output[output > 1e-3] / keys["unit_kw"]
        fits = sum(
            load.between(units * keys["min_load"] - 1e-6, units + 1e-6)
            for units in range(1, int(plant.units) + 1)
        )
        running, faults = running + len(load), faults + int((fits == 0).sum())
    return {"running_steps": running, "steps_out_of_range": faults}


def curve(out):
    if not (out / "sweep.csv").exists():
        return {}
    table = pd.read_csv(out / "sweep.csv").filter(["status", "annual_cost", "co2_kg", "gap"])
    proven = (table.gap <= GAP * 1.001).sum()  # a status would count the linear flow's overloads
    return {
        "status": "optimal" if proven == POINTS else f"{proven} of {POINTS} points optimal",
        "points": json.loads(table.to_json(orient="records")),
    }


def describe(name, run):
    text = f"{name:<26}"
    if "wall" in run:
        text += f"{run['wall']:7.1f} s{run['cpu']:7.1f} CPU s{run['megabytes']:6.0f} MB"
    for key, form in {"annual_cost": "cost {:,.0f}", "lower_bound": "bound {:,.0f}"}.items():
        text += "" if run.get(key) is None else f"  {form.format(run[key])}"
    text += "" if run.get("gap") is None else f"  gap {run['gap']:.3%}"
    if share := run.get("power_flow", {}).get("voltages_within_quarter_percent"):
        text += f"  voltages within 0.25%: {share:.1%}"
    text += f"  {run['status']}"
    if run["status"] == "failed":
        text += "".join(f"\n    {line}" for line in run["log"].strip().splitlines()[-3:])
    return text


def has_pypsa(python):
    probe = "from importlib.metadata import version as v; v('pypsa'); print(v('highspy'))"
    try:
        return subprocess.run([python, "-c", probe], capture_output=True).stdout.split() == [
            HIGHS.encode()
        ]
    except OSError:
        return False


def read_options():
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"cases: {' '.join(CASES)}\n\n{HOW_TO}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help="default: all")
    add("--study", type=Path, metavar="FILE", help="another campus, with a year.csv beside it")
    add("--threads", type=int, help="for each case; by default all cores")
    add("--pypsa", metavar="PYTHON", help="the interpreter that has PyPSA")
    add("--cap", type=float, default=1800, help="seconds for each rival (1800)")
    add("--limit", type=float, default=1800, help="seconds for any other case (1800)")
    add("--memory", type=float, default=8000, help="MB at which a case is killed (8000)")
    add("--out", type=Path, metavar="FILE", help="JSON, written anew as each case ends")
    options = parser.parse_intermixed_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(CASES)}")
    if options.out and (options.out.is_dir() or not options.out.parent.is_dir()):
        parser.error(f"--out {options.out}: give a file in a folder that exists")
    if options.pypsa and not has_pypsa(options.pypsa):
        parser.error(f"{options.pypsa} lacks PyPSA or HiGHS {HIGHS}. {HOW_TO}")
    names = options.cases or list(CASES)
    if "pypsa-check" in names:
        names.insert(names.index("pypsa-check"), "lossless")
    if not options.pypsa and (lost := [name for name in names if CASES[name][1] == "pypsa"]):
        print(f"Skipped: {', '.join(lost)}. {HOW_TO}")
        names = [name for name in names if name not in lost]
    if absent := [name for name in names if name in SITES and not SITES[name].exists()]:
        print(f"Skipped: {', '.join(absent)}. The reference data is not beside this checkout.")
        names = [name for name in names if name not in absent]
    options.cases = list(dict.fromkeys(names))
    return options


def main():
    options = read_options()
    runs, verdicts = {}, []
    machine = {"platform": platform.platform(), "cores": os.cpu_count()}
    with tempfile.TemporaryDirectory() as folder:
        for name in options.cases:
            runs[name] = run(name, Path(folder), options)
            print(describe(name, runs[name]), flush=True)
            verdicts = list(targets.verdicts(runs))
            if options.out:
                saved = machine | {"options": vars(options), "runs": runs, "targets": verdicts}
                options.out.write_text(json.dumps(saved, indent=1, default=str))
    for verdict in verdicts:
        print(f"{'met' if verdict['met'] else 'MISSED':<8}{verdict['target']}")
    finished = all(targets.finished(name, run) for name, run in runs.items())
    return int(not (finished and all(verdict["met"] for verdict in verdicts)))


if __name__ == "__main__":
    sys.exit(main())
