"""Sweeps and curves on a site that buys 876,000 kWh, of which 200 kW of PV save 292,000."""

import json

import pandas as pd
import pytest
from studies import pv, run, write

import oemof_mgrid as mg
from oemof_mgrid._app.sweep import job, pools
from oemof_mgrid._app.sweep.cases import grid_of

PRICE = "technologies.pv.cost_per_kw"
QUIET = {"progress": False, "gap": 1e-6}


@pytest.fixture
def study(tmp_path):
    return write(tmp_path, technologies={"pv": pv()})


@pytest.fixture
def solved(monkeypatch):
    """The changes of each case that is solved in this process."""
    seen = []

    def work(task, chain):
        seen.append(task.task.study.overrides)
        return job.work(task, chain)

    monkeypatch.setattr(pools, "work", work)
    return seen


def test_every_combination_is_solved_and_saved(mgrid, study, tmp_path):
    out, vary = tmp_path / "out", ["--vary", f"{PRICE}=1000,4000", "--vary", "grid.co2=0.5,-0.25"]
    code, printed, _ = mgrid("sweep", study, *vary, "--out", out, "--workers", 1)
    assert code == 0
    assert "136,800" in printed
    table = pd.read_csv(out / "sweep.csv")
    assert list(table["grid.co2"]) == [0.5, -0.25] * 2
    assert list(table["annual_cost"]) == pytest.approx([136_800] * 2 + [175_200] * 2)
    assert list(table["co2_kg"]) == pytest.approx([292_000, -146_000, 438_000, -219_000])
    assert list(table["site.pv"]) == pytest.approx([200, 200, 0, 0])
    assert mg.Result.load(out / table["folder"][2]).summary["options"]["set"][0] == f"{PRICE}=4000"
    assert "4 of 4 cases" in (out / "sweep.html").read_text("utf-8")
    assert not list(out.rglob("report.html"))


def test_reports_are_made_when_asked_for(study, tmp_path):
    table = mg.run_sweep(study, {PRICE: [1000]}, tmp_path / "out", reports=True, **QUIET)
    assert table["annual_savings"][0] == pytest.approx(175_200 - 136_800)
    assert (tmp_path / "out" / table["folder"][0] / "report.html").is_file()


def test_values_split_only_outside_brackets_and_quotes():
    grid = grid_of(["a=[1, 2],{b: 'x,]', c: 1}, 'p,q',it's,null"])
    assert [case["a"] for case in grid] == ["[1, 2]", "{b: 'x,]', c: 1}", "'p,q'", "it's", "null"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", f"{PRICE}=1000,-5,cheap"], ["-5", "cheap", "No case was solved"]),
        (["--vary", "grid.c02=1,2"], ["Did you mean 'co2'"]),
        (["--vary", "grid.co2"], ["KEY=V1,V2"]),
        (["--vary", "grid.co2=1,1"], ["twice"]),
        (["--vary", "grid.co2=1", "--vary", "grid.co2=2"], ["varied twice"]),
        (["--vary", "grid.co2=1", "--workers", "0"], ["workers"]),
    ],
)
def test_bad_input_stops_the_sweep_before_it_starts(mgrid, study, tmp_path, arguments, words):
    code, _, error = mgrid("sweep", study, *arguments, "--out", tmp_path / "out")
    assert code == 2
    assert all(word in error for word in words), error
    assert not (tmp_path / "out").exists()


def test_a_table_of_the_users_is_not_overwritten(mgrid, study, tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    assert mgrid("sweep", study, "--vary", "grid.co2=1", "--out", tmp_path)[0] == 2
    assert (tmp_path / "sweep.csv").read_text() == "mine"


def test_a_failed_case_does_not_stop_the_rest(mgrid, study, tmp_path):
    common = ["--out", tmp_path / "out", "--workers", 1, "--vary", "name==1+1"]
    code, _, error = mgrid("sweep", study, "--vary", "co2_limit_kg=1,null", *common)
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert (code, list(table["status"])) == (0, ["infeasible", "optimal"])
    assert "Raise co2_limit_kg" in table["error"][0] and "case 1" in error
    assert table["name"][0] == "'=1+1"
    assert mgrid("sweep", study, "--vary", "co2_limit_kg=1", *common)[0] == 3


def test_an_interrupted_sweep_resumes(mgrid, study, tmp_path, solved, monkeypatch):
    out = tmp_path / "out"
    command = ["sweep", study, "--vary", f"{PRICE}=1000,2000,4000", "--out", out, "--workers", 1]
    work = pools.work

    def interrupted(*arguments):
        if len(solved) == 2:
            raise KeyboardInterrupt
        return work(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(pools, "work", interrupted)
        assert mgrid(*command)[0] == 130
    table = pd.read_csv(out / "sweep.csv")
    assert list(table["status"]) == ["optimal", "optimal", "pending"]
    (out / table["folder"][0] / "dispatch.csv").unlink()
    assert mgrid(*command)[0] == 0
    assert solved[2:] == [[f"{PRICE}=1000"], [f"{PRICE}=4000"]]
    assert set(pd.read_csv(out / "sweep.csv")["status"]) == {"optimal"}


def test_old_cases_are_not_taken_for_those_of_a_changed_study(study, tmp_path, solved):
    def cost(**options):
        table = mg.run_sweep(study, {PRICE: [4000]}, tmp_path / "out", **QUIET | options)
        return table["annual_cost"][0], len(solved)

    assert cost() == cost(threads=1) == (pytest.approx(175_200), 1)
    assert cost(gap=1e-5) == (pytest.approx(175_200), 2)
    write(tmp_path, {"load": 50.0}, technologies={"pv": pv()})
    assert cost() == (pytest.approx(87_600), 3)


def test_the_curve_by_hand(mgrid, tmp_path):
    """A kW of PV costs 400 a year, and saves 292 and 730 kg, up to 200 kW."""
    study, out = write(tmp_path, technologies={"pv": pv(cost_per_kw=4000)}), tmp_path / "out"
    assert mgrid("pareto", study, "--points", 5, "--gap", 1e-6, "--out", out)[0] == 0
    table, kw = pd.read_csv(out / "sweep.csv"), pd.Series([0, 50, 100, 150, 200])
    assert list(table["site.pv"]) == pytest.approx(list(kw), abs=0.01)
    assert list(table["annual_cost"]) == pytest.approx(list(175_200 + 108 * kw), rel=1e-5)
    assert list(table["co2_kg"]) == pytest.approx(list(438_000 - 730 * kw), rel=1e-5)
    assert json.loads((out / "sweep.json").read_text())["varied"] == ["objective", "co2_limit_kg"]


def test_reuse_along_the_curve_gives_the_costs_of_separate_runs(tmp_path, feeder):
    battery = {"type": "battery", "cost_per_kwh": 900, "lifetime": 10, "max_kwh": 800}
    offers = {"pv": pv(cost_per_kw=4000, fixed_cost=500), "battery": battery}
    study = write(tmp_path, technologies=offers, **feeder)
    options = {"progress": False, "gap": 1e-4, "flow": "linear"}
    table = mg.run_pareto(study, tmp_path / "out", points=5, **options)
    assert table["annual_cost"].is_monotonic_increasing
    for row in table[2:4].itertuples():
        alone, _ = run(study, overrides=[f"co2_limit_kg={row.co2_limit_kg}"], **options)
        assert row.annual_cost == pytest.approx(alone["annual_cost"], rel=2e-4)


def test_without_a_trade_off_the_curve_is_its_ends(study, tmp_path):
    table = mg.run_pareto(study, tmp_path / "out", progress=False)
    assert list(table["co2_kg"]) == pytest.approx([292_000] * 2, rel=1e-3)
