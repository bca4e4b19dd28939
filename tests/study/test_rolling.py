"""Operation with a rolling horizon, against sums worked out by hand and against the optimum."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from real_time_systems import FALLING, mixed_site, real_time, spike
from small_systems import days, load, source, system
from studies import write
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.pipeline import request
from oemof_mgrid._solver.control import Control
from oemof_mgrid.planning.rolling import replay
from oemof_mgrid.planning.rolling.forecast import Forecast
from oemof_mgrid.planning.rolling.options import Rolling


def rolled(es, rolling, **keys):
    result = mg.design(es, rolling=rolling, progress=False, gap=1e-6, **keys)
    assert not [check for check in result.summary["rolling"]["checks"] if not check["passed"]]
    return result


@pytest.mark.parametrize("step", ["h", "15min"])
def test_a_spike_that_is_not_foreseen_finds_the_battery_empty(step):
    """Foresight saves 30 kW of the month's peak for 6 of battery and 6 of losses. Persistence pays
    the whole peak; and since that is then paid, it does not shave the spike it expects next day."""
    es = spike(real_time(4, step), initial_storage_level=0)
    result = rolled(es, "persistence")
    found = result.summary["rolling"]
    assert result.summary["business_case"]["annual_savings"] == approx(300 - 6 - 6)
    assert (found["peak_purchase_kw"], found["unserved_kwh"]) == (approx(90), 0)
    assert found["annual_savings"] == approx(-6)
    assert found["savings_share"] == approx(-6 / 288)
    assert result.tables["rolling/bills"]["total"].sum() == approx(900 + 0.1 * (96 * 50 + 80))
    assert rolled(es, "perfect").summary["rolling"]["savings_share"] == approx(1)


@pytest.mark.parametrize(("hours", "extra"), [(4, 10 * 0.04), (48, 0)])
def test_a_short_horizon_misses_the_cheap_hour(hours, extra):
    """It comes 12 hours before the dear one, and is not worth the battery's wear by itself."""
    price, bus = np.full(72, 0.2), solph.Bus("site")
    price[[24, 36]] = 0.16, 0.5
    keys = {"nominal_capacity": 10, "variable_costs": 0.1, "initial_storage_level": 0}
    nodes = load(bus, 10), source("buy", bus, price), mg.Storage("battery", bus, **keys)
    result = rolled(system(real_time(3), *nodes), {"forecast": "perfect", "horizon_hours": hours})
    assert result.summary["rolling"]["extra_cost"] == approx(extra, abs=1e-6)


@pytest.mark.parametrize("price", [None, 2])
def test_an_island_that_counts_on_yesterdays_sun_loses_load(price):
    """The store is empty after each night. A generator of 6 kW cannot carry the 10 kW alone, so a
    dark day needs 4 kW for 24 hours from a store that was filled ahead, which persistence omits."""
    calendar, bus = real_time(4), solph.Bus("site")
    store = {"nominal_capacity": 96, "charge_efficiency": 0.5, "initial_storage_level": 0}
    nodes = [
        load(bus, 10),
        source("hydro", bus, kw=10, maximum=(calendar.day != 2) * 1.0),
        source("engine", bus, 0.3, kw=6),
        mg.Storage("battery", bus, **store),
    ]
    if price:
        nodes.append(source("shed", bus, price))
        nodes[-1].custom_properties["curtailment"] = True
    summary = rolled(system(calendar, *nodes), True).summary
    found = summary["rolling"]
    assert summary["unserved_kwh"] == 0
    assert found["unserved_kwh"] == found["extra_unserved_kwh"] == approx(96)
    assert found["firm_unserved_kwh"] == (0 if price else approx(96))
    assert any("96.0 kWh that may not" in text for text in summary["warnings"]) == (not price)


@pytest.mark.parametrize(
    "build",
    [mixed_site, lambda: solph.Model(mixed_site(FALLING)), lambda: mixed_site(wired=True)],
    ids=["plain", "falling tiers in Pyomo", "network"],
)
def test_a_perfect_forecast_and_a_long_horizon_reach_the_optimum(build):
    summary = rolled(build(), {"forecast": "perfect", "horizon_hours": 120}).summary
    assert summary["rolling"]["annual_cost"] == approx(summary["annual_cost"], rel=0.005)
    assert summary["rolling"]["unserved_kwh"] == 0


@pytest.mark.parametrize("forecast", ["persistence", "noise"])
def test_a_forecast_costs_more_and_the_bill_is_that_of_its_flows(forecast):
    es = mixed_site()
    result = rolled(es, forecast)
    found, flows = result.summary["rolling"], result.tables["rolling/dispatch"]
    assert found["extra_cost"] > 1 and 0 < found["savings_share"] < 1
    bought = pd.Series(flows["grid -> site"].to_numpy(), pd.to_datetime(flows["timestamp"]))
    bill = mg.bill(es.node["grid"].tariff, bought)
    billed = bill.parts["energy"] + bill.months["demand"] @ (np.array([8 / 31, 4 / 28]))
    fuel = 2 * flows["gas -> fuel"].sum()
    assert fuel <= 2000.01
    pv = 2 * result.tables["design"].set_index("technology")["capacity"]["pv"]
    assert found["annual_cost"] == approx(billed + 0.05 * fuel + pv, rel=1e-5)


def test_units_are_whole_in_the_steps_that_are_carried_out():
    calendar, bus, fuel = real_time(3, "3h"), solph.Bus("site"), solph.Bus("fuel")
    engine = {"unit_kw": 40, "efficiency": 0.33, "min_load": 0.4, "min_load_efficiency": 0.25}
    es = system(
        calendar,
        load(bus, np.random.default_rng(0).uniform(5, 70, len(calendar))),
        source("diesel", fuel, 0.1),
        mg.DiscreteCHP(
            "engine", fuel=fuel, electricity=bus, existing_units=2, max_units=2, **engine
        ),
        mg.Storage("battery", bus, nominal_capacity=90, charge_efficiency=0.9),
    )
    summary = rolled(es, True).summary  # its audit has the check of the minimum load
    assert 0 <= summary["rolling"]["extra_cost"] < 0.05 * summary["annual_cost"]


def forecast_of(kw, sun, **keys):
    calendar, bus = real_time(len(kw) // 2, "12h"), solph.Bus("site")
    pv = source("pv", bus, kw=10, maximum=sun)
    model = solph.Model(system(calendar, load(bus, kw), pv, source("buy", bus, 1)))
    return Forecast(mg.solve(model, progress=False).plan.dispatches[0], [bus], Rolling(**keys))


def test_persistence_takes_loads_from_the_last_like_day_and_yields_from_the_last_day():
    """Step 11 is Saturday's second. Monday, at 14, is expected as Friday, at 8."""
    kw, none, steps = np.arange(28.0), np.zeros(28), np.arange(10, 16)
    excess = forecast_of(kw, none).excess(np.array([11]), steps)[0, 0]
    assert (kw[steps] + excess).tolist() == [10, 27, 10, 27, 8, 9]  # the series follows itself
    excess = forecast_of(none, kw / 100).excess(np.array([11]), steps)[0, 0]
    assert kw[steps] - 10 * excess == approx([10, 9, 10, 9, 10, 9])


def test_noise_has_its_deviation_and_its_seed():
    kw, steps, known = np.resize([50.0, 80], 600), np.arange(600), np.array([2])
    one, same, other = (
        forecast_of(kw, 0 * kw, forecast="noise", seed=seed).excess(known, steps)[0, 0] / kw
        for seed in (1, 1, 2)
    )
    assert one.std() == approx(0.1, rel=0.1) and not one[:2].any()
    assert (one == same).all() and (one != other).any()


@pytest.mark.parametrize(
    ("control", "why"),
    [(Control(interrupted_at=0), "interrupted"), (Control(1, started=-1e6), "time limit")],
)
def test_a_replay_that_is_stopped_leaves_the_design_and_a_note(monkeypatch, control, why):
    real = request.with_rolling
    monkeypatch.setattr(request, "with_rolling", lambda *given: real(*given[:2], replace(control)))
    summary = mg.design(spike(real_time(3)), rolling=True, progress=False).summary
    assert summary["status"] == "optimal" and "rolling" not in summary
    assert any("without foresight is incomplete" in n and why in n for n in summary["notes"])


@pytest.mark.parametrize(
    ("calendar", "rolling", "message"),
    [
        (days(steps=24), True, "only design days"),
        (real_time(1), True, "two days"),
        (real_time(3), "psychic", "rolling.forecast"),
        (real_time(3), {"horizon": 5}, "Did you mean 'horizon_hours'"),
        (real_time(3), {"update_hours": 30}, "below twice update_hours"),
        (real_time(3), 48, "Give True"),
    ],
)
def test_what_cannot_be_replayed_is_refused(calendar, rolling, message):
    with pytest.raises(mg.InputError, match=message):
        mg.design(spike(calendar), rolling=rolling, progress=False)


def test_from_a_study_to_the_command_and_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "_SECONDS_BETWEEN_REPORTS", -1)
    with pytest.raises(mg.InputError, match=r"line \d+, rolling: A horizon rolls over real time"):
        mg.read_study(write(tmp_path, rolling={}))
    time = pd.date_range("2025-01-01", periods=730, freq="12h", name="time")
    table = pd.DataFrame({"load": np.random.default_rng(0).uniform(50, 100, 730)}, time)
    table.to_csv(tmp_path / "year.csv")
    path = write(
        tmp_path,
        series={"file": "year.csv", "unit": "kW"},
        technologies={"battery": {"type": "battery", "cost_per_kwh": 30, "lifetime": 10}},
        grid={"node": "site", "tariff": {"energy": 0.1, "demand": [{"price": 20}]}},
        rolling={"forecast": "perfect", "horizon_hours": 480, "update_hours": 24},
    )
    out = tmp_path / "out"
    ran = CliRunner().invoke(app, ["run", str(path), "--out", str(out), "--rolling", "noise"])
    found = json.loads((out / "summary.json").read_text())["rolling"]
    assert (found["forecast"], found["horizon_hours"]) == ("noise", 480)
    sentence = f"{found['savings_share']:.1%} of the savings survive. No load is lost."
    assert sentence in ran.stdout and "without foresight up to 2025-01-11" in ran.stderr
    page = (out / "report.html").read_text("utf-8")
    assert sentence in page and "With a forecast" in page
    assert len(mg.Result.load(out).tables["rolling/dispatch"]) == 730
