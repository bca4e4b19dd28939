"""``mgrid run`` as scripts see it: exit codes and files."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from studies import GRID, pv, write

from oemof_mgrid._cli.main import main


@pytest.fixture
def mgrid(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mgrid", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_result_files(mgrid, tmp_path):
    code, out, _ = mgrid("run", write(tmp_path, technologies={"pv": pv()}), "--out", tmp_path / "r")
    assert code == 0
    assert "136,800" in out
    summary = json.loads((tmp_path / "r" / "summary.json").read_text())
    assert summary["format"] == 1
    assert summary["lower_bound"] <= summary["annual_cost"] + 1e-6
    assert {"gap", "co2_kg", "unserved_kwh", "costs", "versions", "inputs"} <= set(summary)
    design = pd.read_csv(tmp_path / "r" / "design.csv")
    assert list(design) == ["node", "technology", "capacity", "units"]
    dispatch = pd.read_csv(tmp_path / "r" / "dispatch.csv")
    assert dispatch["grid -> site.electricity"] @ dispatch["weight"] == pytest.approx(584_000)


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        (["--set", "grid.import_limit_kw=50"], 3, "cannot be served"),
        (["--set", "grid.nod=1"], 2, "Did you mean 'node'?"),
        (["--gap", "5"], 2, "fraction"),
        (["--fix", "nowhere.csv"], 2, "No such file"),
    ],
)
def test_a_failed_run_leaves_earlier_results_alone(mgrid, tmp_path, arguments, code, text):
    study, out = write(tmp_path), tmp_path / "r"
    assert mgrid("run", study, "--out", out)[0] == 0
    before = contents(out)
    result = mgrid("run", study, "--out", out, *arguments)
    assert result[0] == code
    assert text in result[2]
    assert contents(out) == before


def test_a_run_does_not_import_what_it_has_no_use_for(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "oemof_mgrid", "run", write(tmp_path)]
    done = subprocess.run([*command, "--out", tmp_path / "r"], capture_output=True, check=True)
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert "pyomo.environ" in modules
    assert not modules & {"scipy.stats._stats_py", "pvlib", "openpyxl", "plotly.graph_objects"}


def test_curtailment_is_announced_even_when_quiet(mgrid, tmp_path):
    study = write(tmp_path, grid=GRID | {"import_limit_kw": 90}, curtailment_cost=2)
    code, _, err = mgrid("run", study, "--out", tmp_path / "r", "--quiet")
    assert code == 0
    assert "87,600.0 kWh of load a year are curtailed" in err
