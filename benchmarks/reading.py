"""Reading speed against a release, and against ten times the rows. Exits 1 if a target is missed.

    python benchmarks/reading.py [COMMIT]

Targets: no file takes longer than in the release (by default 0.2.0), and ten times the rows take
at most ten times the time and memory. Times are CPU seconds of the first reading in a process,
without imports; each is the best of five, taken in turns. Memory is the peak that is allocated.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

ROOT, RELEASE, REPEATS = Path(__file__).resolve().parents[1], "2475dfd", 5
NOISE = 1.1
"""Two timings of the same code differ by up to this factor."""
CHILD = """
import json, os, sys, time, tracemalloc
import oemof_mgrid as mg, pvlib, python_calamine
from typer.testing import CliRunner
from oemof_mgrid._app.cli.main import app

def check(path):
    assert CliRunner().invoke(app, ["check", path], catch_exceptions=False).exit_code == 0

readers = {"yaml": check, "tmy": mg.pv_yield, "csv": mg.read_meter}
check(sys.argv[1])  # imports what a study needs
for line in sys.stdin:
    path, memory = json.loads(line)
    if not os.fork():  # so that nothing is cached
        tracemalloc.start() if memory else None
        start = time.process_time()
        readers.get(path.rpartition(".")[2], mg.read_meter)(path)
        print(tracemalloc.get_traced_memory()[1] / 1e6 if memory else time.process_time() - start)
        sys.stdout.flush()
        os._exit(0)
    if os.wait()[1]:
        break
"""


def write_study(path: Path, loads: pd.DataFrame) -> Path:
    loads.to_csv(path.with_suffix(".series"))
    nodes = {name: {"heat": name} for name in loads}
    study = {"format": 1, "series": path.with_suffix(".series").name, "finance": {"interest": 0}}
    boiler = {"type": "boiler", "fuel": "gas", "efficiency": 0.9, "cost_per_kw": 1, "lifetime": 9}
    study |= {"fuels": {"gas": {"price": 0.1}}, "technologies": {"boiler": boiler}}
    path.write_text(
        json.dumps(study | {"nodes": {n: k | {"build": "all"} for n, k in nodes.items()}})
    )
    return path


def write_meters(folder: Path, years: int) -> dict[str, Path]:
    """The same 15-minute readings in each format."""
    folder.mkdir()
    days = pd.date_range("2011", str(2011 + years), inclusive="left")
    real = pd.date_range("2011", periods=96 * len(days), freq="15min", tz="Europe/Berlin")
    steady, local = real.tz_convert("Etc/GMT-1").tz_localize(None), real.tz_localize(None)
    kwh = np.random.default_rng(0).uniform(10, 99, len(real)).round(2).astype(str)
    by_day = [",".join(day) for day in kwh.reshape(-1, 96)]
    european = np.repeat(local.strftime("%d/%m/%Y;%H:%M"), 2)
    registers = zip(european, ["Offtake", "Injection"] * len(kwh), kwh.repeat(2), strict=True)
    reading = (
        "<IntervalReading><timePeriod><duration>900</duration><start>{}</start></timePeriod>"
        "<value>{}</value></IntervalReading>"
    )
    texts = {
        "plain CSV": ["time,kWh", *map("{},{}".format, steady.astype(str), kwh)],
        "clock changes": ["time,kWh", *map("{},{}".format, local.astype(str), kwh)],
        "UTC offsets": ["time,kWh", *map("{},{}".format, real.astype(str), kwh)],
        "registers in rows": [
            "Date;Time;Register;Volume;Unit",
            *(f"{t};{name};{x.replace('.', ',')};kWh" for t, name, x in registers),
        ],
        "a day in each row": [
            "Date,Unit," + ",".join(map(str, range(1, 97))),
            *map("{:%F},kWh,{}".format, days, by_day),
        ],
        "NEM12": ["200,1,E1,1,E1,N1,1,kWh,15,", *map("300,{:%Y%m%d},{},A,,".format, days, by_day)],
        "Green Button": [
            "<feed><entry><ReadingType><uom>72</uom></ReadingType></entry><entry><IntervalBlock>",
            *map(reading.format, real.as_unit("s").asi8, kwh),
            "</IntervalBlock></entry></feed>",
        ],
    }
    paths = {name: folder / f"{n}.csv" for n, name in enumerate(texts)}
    for name, lines in texts.items():
        paths[name].write_text("\n".join(lines))
    paths["Excel"] = folder / "meter.xlsx"
    pd.DataFrame({"kWh": kwh.astype(float)}, steady).to_excel(paths["Excel"], engine="xlsxwriter")
    return paths


class Reader:
    """A process that reads files with one version of the package."""

    def __init__(self, package: Path, first: Path) -> None:
        env = os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"}
        command, pipe = [sys.executable, "-P", "-c", CHILD, str(first)], subprocess.PIPE
        self.child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=env, text=True)

    def __call__(self, path: Path, memory: bool = False) -> float:
        print(json.dumps([str(path), memory]), file=self.child.stdin, flush=True)
        return float(self.child.stdout.readline())


def main(folder: Path, commit: str) -> int:
    archive = subprocess.check_output(["git", "archive", commit, "oemof_mgrid"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as release:
        release.extractall(folder / "release", filter="data")
    files, long = write_meters(folder / "one", 1), write_meters(folder / "ten", 10)
    hours = pd.date_range("2011", periods=8760, freq="h", tz="Europe/Berlin").tz_localize(None)
    loads = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (8760, 30)).round(2), hours)
    files["a study of 30 loads"] = write_study(folder / "study.yaml", loads.add_prefix("n"))
    files["TMY3 weather"] = folder / "weather.tmy"
    files["TMY3 weather"].write_bytes(
        Path(pvlib.__file__, "../data/723170TYA.CSV").resolve().read_bytes()
    )
    first = write_study(folder / "first.yaml", loads.add_prefix("n").iloc[:48, :1])
    old, new = Reader(folder / "release", first), Reader(ROOT, first)
    print(f"{'':20}{'release':>9}{'now':>9}{'ratio':>7}{'10x rows: time':>16}{'memory':>8}")
    missed = False
    for name, path in files.items():
        before, now = np.min([(old(path), new(path)) for _ in range(REPEATS)], axis=0)
        line = f"{name:20}{before:8.3f}s{now:8.3f}s{now / before:7.2f}"
        missed |= now / before > NOISE
        if name in long:
            time = min(new(long[name]) for _ in range(2)) / now
            memory = new(long[name], memory=True) / new(path, memory=True)
            line += f"{time:16.1f}{memory:8.1f}"
            missed |= max(time, memory) > 10 * NOISE
        print(line, flush=True)
    for reader in old, new:
        reader.child.communicate()
    return int(missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), sys.argv[1] if sys.argv[1:] else RELEASE))
