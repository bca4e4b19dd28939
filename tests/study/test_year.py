"""Sizing and proof on the real year."""

import signal
import time

import ac_check
import feeders
import numpy as np
import pandas as pd
import pyomo.environ as pyomo
import pytest
from oemof import solph
from pytest import approx
from random_studies.running import AS_IF_LARGE, LARGE_YEAR

import oemof_mgrid as mg
from oemof_mgrid._solver import solver
from oemof_mgrid._solver.control import Control
from oemof_mgrid.model.program import Program

QUICK = {"finance": {"interest": 0, "analysis": "none"}}


def test_the_billed_peak_is_that_of_the_sum_in_the_real_year(tmp_path):
    year = feeders.year().assign(a=100.0, b=100.0)
    noon = year.index.hour == 12
    year.loc[noon & (year.index.day == 10), "a"] = 500
    year.loc[noon & (year.index.day == 20), "b"] = 400
    study = QUICK | {
        "nodes": {"a": {"electricity": "a"}, "b": {"electricity": "b"}},
        "grid": {"node": "a", "tariff": {"energy": 0.1, "demand": [{"price": 10}]}},
    }
    summary = mg.run_study(feeders.write(tmp_path, study, year), progress=False).summary
    assert summary["year"]["costs"]["grid_demand"] == approx(12 * 600 * 10)
    assert summary["costs"]["grid_demand"] == approx(12 * 600 * 10)
    assert summary["year"]["costs"]["grid_energy"] == approx(0.1 * (200 * 8760 + 12 * 700))
    assert summary["status"] == "optimal"


def test_a_dark_day_that_averages_hide_sizes_the_island(tmp_path):
    year = feeders.year().assign(sun=0.5)
    year.loc["2023-11-14", "sun"] = 0.1
    study = QUICK | {
        "nodes": {"site": {"electricity": 10, "build": "all"}},
        "technologies": {"pv": feeders.TECHNOLOGIES["pv"]},
    }
    path = feeders.write(tmp_path, study, year)
    averaged = mg.run_study(path, tmp_path / "first", replay=False, progress=False)
    assert averaged.tables["design"]["capacity"][0] < 25
    proven = mg.run_study(path, progress=False)
    assert proven.tables["design"]["capacity"][0] == approx(100)
    assert "2023-11-14" in proven.summary["design_day_dates"]
    assert proven.summary["year"]["unserved_kwh"] == 0

    replay = mg.run_study(path, fix=tmp_path / "first" / "design.csv", progress=False).summary
    missing = 24 * (10 - 0.1 * averaged.tables["design"]["capacity"][0])
    assert replay["year"]["unserved_kwh"] == approx(missing)
    assert not replay["checks_passed"]


def test_storage_is_carried_from_day_to_day(tmp_path):
    year = feeders.year()
    year["price"] = np.where(year.index.day_of_year % 2, 0.1, 0.3)
    battery = {"type": "battery", "cost_per_kwh": 0, "lifetime": 10}
    study = QUICK | {
        "nodes": {"site": {"electricity": 100, "build": "all"}},
        "technologies": {"battery": battery},
        "grid": {"node": "site", "tariff": {"energy": "price"}},
    }
    (tmp_path / "design.csv").write_text("node,technology,capacity\nsite,battery,1000\n")
    path = feeders.write(tmp_path, study, year)
    summary = mg.run_study(path, fix=tmp_path / "design.csv", progress=False, gap=1e-6).summary
    bought = 2400 * (183 * 0.1 + 182 * 0.3)
    assert summary["year"]["annual_cost"] == approx(bought - 182 * 1000 * 0.2, rel=1e-5)


@pytest.mark.pandapower
def test_pv_at_the_voltage_limit_holds_in_pandapower_all_year(tmp_path):
    study = feeders.solar_feeder() | {"finance": {"interest": 0.05, "analysis": "none"}}
    result = mg.run_study(feeders.write(tmp_path, study), progress=False, gap=0.005)
    _, low, high = ac_check.extremes(ac_check.net_of(study), result.tables["year/injections"])
    assert len(result.tables["year/injections"]) == 8760
    assert low > 0.95
    assert high == approx(1.05, abs=2e-4)
    assert (result.summary["status"], result.summary["checks_passed"]) == ("optimal", True)


@pytest.mark.parametrize(("flow", "holds"), [("exact", True), ("linear", False)])
@pytest.mark.pandapower
def test_only_the_exact_flow_holds_where_a_limit_binds(tmp_path, flow, holds):
    from pandapower import networks

    net = networks.case33bw()
    path = feeders.on_pandapower(tmp_path, net, [13, 31], unit_kw=400, v_min=0.95)
    day = feeders.year()[:24].reset_index(drop=True)
    day = day.assign(month=1, day_type="weekday", weight=365, hour=range(24))
    day.to_csv(tmp_path / "day.csv", index=False)
    overrides = ["series=day.csv", "finance.analysis=none", "fuels.gas.price=0.1"]
    result = mg.run_study(path, flow=flow, overrides=overrides, progress=False, gap=0.005)
    _, low, _ = ac_check.extremes(net, result.tables["injections"])
    assert low < 0.9502
    assert (low >= 0.9498) == holds == result.summary["checks_passed"]
    assert result.summary["power_flow"]["min_voltage_pu"] == approx(low, abs=1e-5)


def test_a_seasonal_store_is_sized_on_the_year_and_doubted_on_design_days(tmp_path):
    """The sun shines in the first 73 days only, and 10 kW are needed in the other 292."""
    hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    pd.DataFrame({"time": hours, "sun": 1.0 * (hours.dayofyear <= 73)}).to_csv(
        tmp_path / "year.csv", index=False
    )
    pit = {"type": "battery", "cost_per_kwh": 1, "lifetime": 10, "c_rate": 0.01}
    pv = {"type": "pv", "yield": "sun", "cost_per_kw": 100, "lifetime": 10}
    study = {
        "format": 1,
        "defaults": "ideal",
        "series": str(tmp_path / "year.csv"),
        "finance": {"interest": 0, "analysis": "none"},
        "curtailment_cost": 9,
        "technologies": {
            "pv": pv,
            "pit": pit | {"charge_efficiency": 1, "discharge_efficiency": 1},
        },
        "nodes": {"site": {"electricity": 10, "build": "all"}},
    }
    summary = mg.design(mg.read_study(study), progress=False).summary
    assert summary["status"] == "optimal" and not summary["warnings"]
    assert summary["annual_cost"] == pytest.approx(50 * 10 + 292 * 240 * 0.1, rel=1e-3)
    assert summary["lower_bound"] == pytest.approx(summary["year"]["annual_cost"], rel=1e-3)
    averaged = mg.design(mg.read_study(study), replay=False, progress=False).summary
    assert "'site.pit' could hold energy for days" in averaged["warnings"][0]


def feeder(tmp_path, **keys):
    """A site with engines, PV and a battery on offer behind two cables, in steps of 12 hours."""
    cable = {"r_ohm_per_km": 0.6, "x_ohm_per_km": 0.1, "max_current_a": 120, "length_m": 200}
    plant = feeders.TECHNOLOGIES
    study = {
        "finance": {"interest": 0.05, "analysis": "none"},
        "curtailment_cost": 3,
        "fuels": {"gas": {"price": 0.06}},
        "technologies": {
            "pv": plant["pv"] | {"max_kw": 150},
            "battery": plant["battery"] | {"cost_per_kwh": 150, "max_kwh": 400},
            "engine": plant["engine"] | {"unit_kw": 40, "max_units": 2, "cost_per_kw": 900},
        },
        "nodes": {"pcc": {}, "a": {"electricity": "a", "build": "all"}, "b": {"electricity": "b"}},
        "grid": {"node": "pcc", "tariff": {"energy": 0.15, "demand": [{"price": 12}]}},
        "network": {
            "nominal_kv": 0.4,
            "lines": [{"from": "pcc", "to": "b"} | cable, {"from": "b", "to": "a"} | cable],
        },
    }
    year = feeders.year(freq="12h")
    return feeders.write(
        tmp_path, study | keys, year.assign(a=90 * year["shape"], b=30 * year["shape"])
    )


@pytest.fixture
def large(monkeypatch):
    """Makes any site count as large."""
    runs = {"_solver.split._BLOCK_COLUMNS": 0, "_solver.split._SHORTEST_RUN": 15}
    more = {"_solver.batches._PER_ROOT": 2, "_analysis.prices.margin._LONG": 0}
    for name, value in (AS_IF_LARGE | LARGE_YEAR | runs | more).items():
        monkeypatch.setattr(f"oemof_mgrid.{name}", value)


def test_a_large_site_is_proven_on_its_year_by_way_of_days(tmp_path, request):
    path, how = feeder(tmp_path, finance={"interest": 0.05}), {"flow": "linear", "gap": 1e-3}
    plain = ["finance.analysis=none"]
    best = mg.run_study(path, method="direct", overrides=plain, progress=False, **how).summary
    request.getfixturevalue("large")
    result = mg.run_study(path, **how)
    summary = result.summary
    assert summary["lower_bound"] <= best["objective_value"]
    assert best["lower_bound"] <= summary["objective_value"] == approx(summary["annual_cost"])
    assert summary["gap"] <= 1e-3
    assert summary["year"]["annual_cost"] == summary["annual_cost"]
    assert (summary["design_days"], summary["design_given"]) == (365, False)
    assert len(result.tables["marginal_prices"]) < len(result.tables["dispatch"]) == 730
    picked = result.tables["marginal_prices"]["day"].nunique()
    assert result.tables["marginal_prices"]["weight"].sum() == approx(730)
    assert f"as a mean over {picked} days picked from the year" in result.html()


@pytest.mark.parametrize(
    ("missing", "fails"),
    [("", None), ("capital_limit", "capital limit"), ("price_stretch", "price by size")],
)
def test_the_capital_is_audited_on_the_year(tmp_path, monkeypatch, missing, fails):
    write_rows = Program.at_most

    def forgetful(program, row, *rest):
        if row != missing:
            write_rows(program, row, *rest)

    monkeypatch.setattr(Program, "at_most", forgetful)
    pv = {"type": "pv", "yield": "sun", "lifetime": 10, "max_kw": 100}
    study = {
        "finance": {"interest": 0, "analysis": "none", "capital_limit": 50_000},
        "technologies": {"pv": pv | {"cost_per_kw": {10: 1000, 100: 800}}},
        "nodes": {"site": {"electricity": 100, "build": "all"}},
        "grid": {"node": "site", "tariff": {"energy": 0.1}},
    }
    path = feeders.write(tmp_path, study, feeders.year(freq="12h").assign(sun=0.5))
    summary = mg.run_study(path, gap=0.05, progress=False).summary
    assert summary["design_days"] == 365
    checks = {check["name"]: check["passed"] for check in summary["checks"]}
    assert {"capital limit", "price by size"} <= checks.keys()
    assert not checks[fails] if fails else summary["checks_passed"]


@pytest.mark.parametrize("phase", ["Working out the base", "Looking for a better"])
def test_an_interrupted_year_gives_a_design_that_holds(tmp_path, large, monkeypatch, phase):
    """After the first round's baseline, it has its business case too."""

    def interrupt(_, text):
        if text.startswith(phase):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("oemof_mgrid.planning.progress.Progress.say", interrupt)
    monkeypatch.setattr(Control, "spare", property(lambda own: 0 if own.interrupted else np.inf))
    path = feeder(tmp_path, finance={"interest": 0.05})
    summary = mg.run_study(path, tmp_path / "out", gap=1e-5).summary
    assert (summary["status"], summary["ended"]) == ("interrupted", "interrupted")
    assert summary["build"] and summary["checks_passed"] and "not_checked" not in summary
    assert summary["year"]["power_flow"]["holds"] and summary["design_days"] == 365
    assert (summary["business_case"]["annual_savings"] is None) == phase.startswith("Working")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Not proven best" in page and "Proven over" not in page


def test_the_first_design_rides_through_its_outage(tmp_path, large):
    path = feeder(tmp_path, resilience={"outages": [{"hours": 12}], "critical": 1})
    summary = mg.run_study(path, flow="linear", proof="days", progress=False).summary
    assert summary["resilience"]["critical_load_served"] and summary["checks_passed"]


def test_events_that_there_was_no_time_for_are_named(tmp_path, monkeypatch):
    def expire(_, text):
        if text.startswith("Simulating the events"):
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 7200)

    clock = time.monotonic
    monkeypatch.setattr("oemof_mgrid.planning.progress.Progress.say", expire)
    path = feeder(tmp_path, resilience={"outages": [{"hours": 12}], "critical": 0.5})
    result = mg.run_study(path, replay=False, flow="linear", gap=0.02, time_limit=3600)
    summary, page = result.summary, result.html()
    assert "NOT known to survive" in page and "It serves" not in page
    assert summary["status"] == "time_limit" and "resilience" not in summary
    assert summary["not_checked"] == ["how it fares in outages and single losses"]


def test_units_are_switched_through_a_year_close_to_the_bound(tmp_path):
    engine = {"unit_kw": 50, "max_units": 3, "min_load": 0.4, "start_cost": 1}
    study = QUICK | {
        "fuels": {"gas": {"price": 0.1}},
        "technologies": feeders.TECHNOLOGIES | {"engine": feeders.TECHNOLOGIES["engine"] | engine},
        "nodes": {"site": {"electricity": "load", "build": "all"}},
    }
    year = feeders.year(freq="6h")
    path = feeders.write(tmp_path, study, year.assign(load=100 * year["shape"]))
    summary = mg.run_study(path, gap=0.01, progress=False).summary
    assert (summary["status"], summary["design_days"]) == ("optimal", 365)
    assert "minimum load" in [check["name"] for check in summary["checks"] if check["passed"]]


def test_a_large_site_may_stop_at_its_first_design(tmp_path, large):
    how = {"flow": "linear", "gap": 1e-4, "progress": False}
    best, first = (mg.run_study(feeder(tmp_path), proof=p, **how).summary for p in ("year", "days"))
    assert (first["status"], first["ended"]) == ("feasible", "first_round")
    assert first["design_days"] == 365 and first["annual_cost"] == first["year"]["annual_cost"]
    assert best["lower_bound"] <= first["annual_cost"] <= 1.01 * best["annual_cost"]
    assert first["lower_bound"] <= best["annual_cost"]


def test_a_model_with_a_row_of_its_own_starts_on_picked_days_too(tmp_path, large, monkeypatch):
    picked = []
    pick = solver.picked_days
    monkeypatch.setattr(solver, "picked_days", lambda p: picked.append(pick(p)) or picked[-1])

    model = solph.Model(mg.read_study(feeder(tmp_path)).energy_system(single_node=True))
    grid = model.es.node["grid"]
    bought = sum(model.flow[grid, grid.bus, t] for t in model.TIMESTEPS)
    model.own_row = pyomo.Constraint(expr=bought <= 2500)
    fast = mg.solve(model, gap=1e-3, progress=False)
    assert picked[0].problem.day.max() < 60 and fast.method == "decomposition"
    assert fast.status == "optimal"
    assert fast["flow"][grid, grid.bus].sum() <= 2500 + 1e-3
    direct = mg.solve(model, gap=1e-3, method="direct", progress=False)
    assert fast.lower_bound <= direct.cost and fast.cost == approx(direct.cost, rel=1e-3)
