"""``mgrid run`` as scripts see it: exit codes and files."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from studies import GRID, pv, write

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import main
from oemof_mgrid._app.cli.run_text import described
from oemof_mgrid._app.pipeline.request import Request
from oemof_mgrid._app.report.verdict import UNCHECKED_EVENTS, verdict_of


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
    assert not modules & {"pvlib", "openpyxl", "plotly.graph_objects"}


def test_curtailment_is_announced_even_when_quiet(mgrid, tmp_path):
    study = write(tmp_path, grid=GRID | {"import_limit_kw": 90}, curtailment_cost=2)
    code, _, err = mgrid("run", study, "--out", tmp_path / "r", "--quiet")
    assert code == 0
    assert "87,600.0 kWh of load a year are curtailed" in err


def test_a_failed_result_has_an_exit_code_of_its_own(mgrid, tmp_path):
    """The design that is given has no battery for the outage."""
    battery = {"type": "battery", "cost_per_kwh": 200, "lifetime": 10}
    study = write(
        tmp_path, technologies={"battery": battery}, resilience={"outages": [{"hours": 2}]}
    )
    (given := tmp_path / "given.csv").write_text("node,technology,capacity\n")
    code, out, _ = mgrid("run", study, "--fix", given, "--out", tmp_path / "r")
    assert code == 4
    assert "FAILED" in out and "All checks passed" not in out
    assert verdict_of(mg.Result.load(tmp_path / "r")).failed
    vary = "--vary", "grid.co2=0.1,0.2", "--workers", 1
    assert mgrid("sweep", study, "--fix", given, *vary, "--out", tmp_path / "s")[0] == 4


def test_all_checks_passed_is_said_only_if_all_were_run(tmp_path):
    result = mg.run_study(write(tmp_path), progress=False)
    assert "All checks passed." in described(result)
    result.summary["not_checked"] = [UNCHECKED_EVENTS]
    text = " ".join(described(result))
    assert "All checks passed" not in text
    assert f"NOT all checks were run. The run did not check {UNCHECKED_EVENTS}." in text


@pytest.mark.parametrize(
    "name", ["north\nyard", "north\r\nyard", " north  yard ", "north\tyard", "a;b"]
)
def test_a_design_is_read_back_whatever_its_nodes_name(mgrid, tmp_path, name):
    site = {"nodes": {name: {"electricity": "load", "build": "all"}}, "grid": GRID | {"node": name}}
    study = write(tmp_path, technologies={"pv": pv()}, **site)
    assert mgrid("run", study, "--out", tmp_path / "r")[0] == 0
    code, out, _ = mgrid("run", study, "--fix", tmp_path / "r/design.csv", "--out", tmp_path / "s")
    assert code == 0
    assert "136,800" in out


@pytest.mark.parametrize(
    "keys",
    [
        {"stages": [{"year": 5}]},
        {"futures": {"a": {"weight": 1}, "b": {"weight": 1}}},
        {"alternatives": {"count": 1, "margin": 0.1}},
        {"resilience": {"outages": [{"hours": 1, "critical": 0}]}},
    ],
)
def test_any_file_in_the_way_is_refused_before_solving(tmp_path, monkeypatch, keys):
    study = mg.read_study(write(tmp_path, technologies={"pv": pv()}, **keys))
    tables = mg.design(study, progress=False).tables
    monkeypatch.setattr(Request, "carry_out", lambda *_: pytest.fail("It was solved."))
    for number, name in enumerate(tables):
        mine = tmp_path / str(number) / f"{name}.csv"
        mine.parent.mkdir(parents=True)
        mine.write_text("mine")
        with pytest.raises(mg.InputError, match=f"{name}.csv is not from an earlier run"):
            mg.design(study, tmp_path / str(number), progress=False)


def test_a_file_that_this_run_does_not_write_is_not_in_the_way(mgrid, tmp_path):
    (mine := tmp_path / "schedule.csv").write_text("mine")
    assert mgrid("run", write(tmp_path), "--out", tmp_path)[0] == 0
    assert mine.read_text() == "mine"
