"""The rules of a controller, against sums worked out by hand."""

import json
from typing import get_args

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
from oemof_mgrid.planning.goal import Goal
from oemof_mgrid.planning.plan import Future
from oemof_mgrid.planning.planner import Planner
from oemof_mgrid.planning.rolling.controller import Controller
from oemof_mgrid.planning.rolling.options import Rule
from oemof_mgrid.planning.source import source_of

EMPTY = {"initial_storage_level": 0}


def ruled(es, rule=True, **keys):
    """The figures and the flows of the best rule, which must pass its checks."""
    result = mg.design(es, controller=rule, progress=False, gap=1e-6, **keys)
    found = result.summary["controller"]
    assert not [check for check in found["checks"] if not check["passed"]]
    return found, result.tables["controller/dispatch"]


def diesel(bus, **keys):
    """40 kW, which burn 20 kW of fuel at no load and 2 more for each kW. Fuel costs 0.1."""
    fuel = solph.Bus("fuel")
    curve = {"efficiency": 0.4, "min_load": 0.25, "min_load_efficiency": 0.25}
    keys = {"unit_kw": 40, "existing_units": 1} | curve | keys
    return source("diesel", fuel, 0.1), mg.DiscreteCHP("engine", fuel=fuel, electricity=bus, **keys)


@pytest.mark.parametrize("step", ["h", "15min"])
def test_peak_shaving_holds_the_peak_and_pays_for_filling_up_at_once(step):
    """As with foresight, 60 kWh take 30 kW off the peak. But it fills up again after the spike,
    which costs 120 kWh at 0.1 more."""
    found, flows = ruled(spike(real_time(4, step), **EMPTY))
    assert [each["rule"] for each in found["rules"]] == ["peak_shaving"]
    assert found["peak_purchase_kw"] == approx(60)
    assert found["annual_savings"] == approx(288 - 12)
    assert flows["grid -> site"].iloc[0] == approx(60)


def test_peak_shaving_keeps_each_step_of_a_longer_demand_window_to_the_target():
    calendar, bus = real_time(2, "15min"), solph.Bus("site")
    tariff = mg.Tariff(energy=0.1, demand=[{"price": 10}], demand_window_minutes=60)
    es = system(
        calendar,
        load(bus, np.where(calendar.hour // 1 == 12, 90, 50)),
        mg.Storage("battery", bus, nominal_capacity=30, **EMPTY),
        mg.GridConnection("grid", bus, tariff=tariff),
    )
    assert ruled(es)[0]["peak_purchase_kw"] == approx(60)


def months(by_day, per="month"):
    """From 1 January: 20 kW by night, and a battery that gives 10 kW for one afternoon."""
    calendar, bus = real_time(len(by_day), "12h", "2025-01-01"), solph.Bus("site")
    tariff = mg.Tariff(energy=0.1, demand=[{"price": 10, "per": per}])
    es = system(
        calendar,
        load(bus, np.c_[np.full(len(by_day), 20), by_day].ravel()),
        mg.Storage("battery", bus, nominal_capacity=120, **EMPTY),
        mg.GridConnection("grid", bus, tariff=tariff),
    )
    return ruled(es)[1]["grid -> site"].to_numpy()


@pytest.mark.parametrize(("last_week", "february"), [(80, 60), (60, 50)])
def test_peak_shaving_learns_its_aim_from_the_weeks_before(last_week, february):
    """After afternoons of 80 kW it aims for 70, and shaves nothing off February's 60. If the fall
    has shown in the week before, it aims for 50. In March the battery runs out, and it buys 70."""
    bought = months([80] * 24 + [last_week] * 7 + [60] * 28 + [80] * 31)
    assert [part.max() for part in np.split(bought, [62, 118])] == approx([70, february, 70])


@pytest.mark.parametrize("per", ["month", "year"])
def test_no_aim_knows_of_a_peak_that_is_to_come(per):
    """Each site is designed anew, with all its foresight. They differ from 20 February on."""
    afternoons = np.random.default_rng(0).uniform(50, 80, 59)
    higher = afternoons + 30 * (np.arange(59) >= 50)
    assert months(afternoons, per)[:100] == approx(months(higher, per)[:100])


def test_self_consumption_stores_before_it_sells_and_spends_before_it_buys():
    """Of 30 kW to spare, 25 fill the 120 kWh in six hours. They carry the next two steps."""
    calendar, bus = real_time(2, "6h"), solph.Bus("site")
    es = system(
        calendar,
        load(bus, 10),
        source("pv", bus, 0.01, kw=40, maximum=(calendar.hour == 6) * 1.0),
        mg.Storage("battery", bus, nominal_capacity=120, charge_efficiency=0.8, **EMPTY),
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2, export_price=0.05)),
    )
    found, flows = ruled(es)
    assert found["rule"] == "self_consumption"
    assert flows["grid -> site"].tolist() == approx([10, 0, 0, 0] * 2)
    assert flows["site -> grid"].tolist() == approx([0, 5, 0, 0] * 2)
    assert found["annual_cost"] == approx(12 * (10 * 0.2 - 5 * 0.05 + 40 * 0.01))


def test_a_timer_charges_for_the_worst_like_day():
    """Nights are cheap. Two days need 120 kWh and one 60, which the timer leaves in store."""
    calendar, bus = real_time(3, "12h"), solph.Bus("site")
    tariff = mg.Tariff(energy=[{"hours": [0, 12], "price": 0.1}, {"price": 0.3}])
    es = system(
        calendar,
        load(bus, [0, 10, 0, 5, 0, 10]),
        mg.Storage("battery", bus, nominal_capacity=200, loss_rate=1e-9, **EMPTY),
        mg.GridConnection("grid", bus, tariff=tariff),
    )
    found, flows = ruled(es)
    assert found["rule"] == "time_of_use"
    assert found["annual_cost"] == approx(300 * 0.1)
    assert flows["grid -> site"].iloc[1::2].tolist() == approx([0] * 3, abs=1e-5)


def island(kw=10, kwh=120):
    calendar, bus = real_time(2, "3h"), solph.Bus("site")
    battery = mg.Storage("battery", bus, nominal_capacity=kwh, **EMPTY)
    return system(calendar, load(bus, kw), *diesel(bus), battery)


def test_load_following_runs_the_unit_for_the_load_and_cycle_charging_flat_out():
    """At 10 kW the unit burns 40 kW for 48 hours. Flat out it burns 100, in one step of four."""
    found, flows = ruled(island(kwh=90))
    costs = {each["rule"]: each["annual_cost"] for each in found["rules"]}
    assert costs == approx({"cycle_charging": 12 * 100 * 0.1, "load_following": 48 * 40 * 0.1})
    assert flows["engine -> site"].tolist() == approx([40, 0, 0, 0] * 4)
    assert found["charge_to"] == 1


def test_load_following_keeps_the_lowest_reserve_that_loses_no_load():
    """A peak of 50 kW for three hours needs 30 kWh from the battery: above 20% of it, below 35%."""
    found, flows = ruled(island(np.where(np.arange(16) == 9, 50, 20)), "load_following")
    assert (found["reserve"], found["unserved_kwh"]) == (0.35, 0)
    assert flows["engine -> site"].iloc[:2].tolist() == approx([20 + 42 / 3, 20])


def test_a_unit_does_not_start_just_before_its_service():
    """It would pay in the two hours before the stop, but must run for three."""
    calendar, bus = real_time(2), solph.Bus("site")
    hour = np.arange(48)
    engine = diesel(bus, min_run_hours=3, availability=(hour != 12) * 1.0)
    price = np.where(np.isin(hour, (10, 11, 30)), 1, 0.1)
    flows = ruled(system(calendar, load(bus, 40), source("buy", bus, price), *engine))[1]
    assert np.flatnonzero(flows["engine -> site"] > 1).tolist() == [30, 31, 32]


def test_a_start_is_weighed_against_a_whole_run():
    """An hour saves 6 and a start costs 10, so only a run of several hours pays."""
    calendar, bus = real_time(2), solph.Bus("site")
    price = np.where((calendar.hour >= 8) & (calendar.hour < 16), 0.4, 0.1)
    nodes = load(bus, 40), source("buy", bus, price), *diesel(bus, start_costs=10)
    assert ruled(system(calendar, *nodes))[0]["extra_cost"] == approx(0, abs=1e-6)


def test_a_limit_on_fuel_is_kept_to_the_pace_of_the_design():
    calendar, bus, fuel = real_time(4), solph.Bus("site"), solph.Bus("fuel")
    engine = {"unit_kw": 40, "efficiency": 0.5, "existing_units": 1, "max_fuel_kwh": 96 * 20}
    es = system(
        calendar,
        load(bus, 40),
        source("buy", bus, 0.3),
        source("gas", fuel, 0.05),
        mg.DiscreteCHP("engine", fuel=fuel, electricity=bus, **engine),
        mg.Storage("battery", bus, nominal_capacity=1, **EMPTY),
    )
    assert ruled(es)[1]["engine -> site"].tolist() == approx([10] * 96)


def test_the_reserve_for_an_outage_stays_in_store():
    calendar, bus = real_time(3), solph.Bus("site")
    sink = load(bus, 10)
    es = system(
        calendar,
        sink,
        source("pv", bus, kw=90, maximum=(calendar.hour == 12) * 1.0),
        mg.Storage("battery", bus, nominal_capacity=100),
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2)),
    )
    events = mg.Resilience(outages=[mg.Outage(4)], critical={sink: 1})
    found, flows = ruled(es, resilience=events)
    assert "reserves for events" in [check["name"] for check in found["checks"]]
    assert flows.filter(like="level").iloc[24:30, 0].tolist() == approx([40] * 6)


@pytest.mark.parametrize(
    "build",
    [mixed_site, lambda: solph.Model(mixed_site(FALLING)), lambda: mixed_site(wired=True)],
    ids=["plain", "falling tiers in Pyomo", "network"],
)
def test_every_rule_serves_a_mixed_site_and_costs_more_than_foresight(build):
    found = mg.design(build(), controller=True, progress=False).summary["controller"]
    for each in found["rules"]:
        assert each["extra_cost"] > 0 and each["unserved_kwh"] == 0
    assert found["checks_passed"]


def shaken(seed, since):
    """A site with one of each thing, whose loads, yields and prices are other ones from a step."""
    calendar = real_time(4, "2h")
    series = np.random.default_rng(seed).random((4, 48))
    series[:, since:] = np.random.default_rng(seed + 100).random((4, 48))[:, since:]
    site, heat = solph.Bus("site"), solph.Bus("heat")
    pump = {heat: solph.Flow(nominal_capacity=40)}
    night = {"vehicles": 2, "hours": (18, 6), "arrival_kwh": 20, "departure_kwh": 50}
    tariff = mg.Tariff(energy=0.1 + 0.4 * series[3], demand=[{"price": 30}], export_price=0.02)
    return system(
        calendar,
        load(site, 20 + 60 * series[0]),
        load(heat, 30 * series[1]),
        source("pv", site, kw=80, maximum=series[2]),
        *diesel(site, min_run_hours=4, start_costs=1),
        mg.Storage("battery", site, nominal_capacity=150, charge_efficiency=0.9),
        solph.components.Converter(
            "pump", {site: solph.Flow()}, pump, conversion_factors={heat: 3}
        ),
        mg.Storage("tank", heat, nominal_capacity=80, charge_efficiency=0.95, loss_rate=0.01),
        mg.Fleet("vans", site, stays=[night], battery_kwh=60, charge_kw=11),
        mg.GridConnection("grid", site, tariff=tariff),
    )


@pytest.mark.parametrize("seed", range(3))
def test_changing_the_future_changes_nothing_before_it(seed):
    """The set points are those of one design, as they would be once it has been commissioned."""
    since = int(np.random.default_rng(seed).integers(8, 40))
    futures = [Future(source_of(shaken(seed, step), 1)) for step in (48, since)]
    design = Planner(0.02, Control()).operate(futures[:1], Goal()).dispatches[0]
    controllers = [Controller(future, design, Goal(), Control()) for future in futures]
    for rule in get_args(Rule):
        dispatches = [each.run(rule, 0.2).rolled.dispatch for each in controllers]
        one, other = (np.array([d.flow(*e) for e in design.graph.arcs]) for d in dispatches)
        assert one[:, :since] == approx(other[:, :since], abs=1e-6), rule
        assert one[:, since:] != approx(other[:, since:], abs=1)


def slow_island(most_kwh=500):
    """Its generator takes hours to ramp up, and the load steps from 10 to 40 kW without notice."""
    calendar, bus = real_time(2), solph.Bus("site")
    slow = solph.Flow(nominal_capacity=50, variable_costs=0.1, positive_gradient_limit=0.2)
    size = solph.Investment(ep_costs=1, maximum=most_kwh)
    return system(
        calendar,
        load(bus, np.where((calendar.hour >= 12) & (calendar.hour < 18), 40, 10)),
        solph.components.Source("turbine", outputs={bus: slow}),
        mg.Storage("battery", bus, nominal_capacity=size, c_rate=10),
    )


def test_an_island_is_enlarged_until_its_controller_loses_no_load():
    """With foresight it ramps up an hour early, and 10 kWh do. A rule needs 20 and then 10 more."""
    foreseen = mg.design(slow_island(), progress=False, gap=1e-6)
    result = mg.design(slow_island(), controller=True, progress=False, gap=1e-6)
    before, after = (each.tables["design"]["capacity"].iloc[-1] for each in (foreseen, result))
    assert before == approx(10) and 30 <= after <= 36
    summary = result.summary
    assert summary["controller"]["unserved_kwh"] == 0 and not summary["warnings"]
    assert summary["controller"]["margin_cost"] == approx(after - before)
    assert summary["lower_bound"] == approx(foreseen.summary["annual_cost"])
    assert summary["status"] == "feasible"


def test_an_island_is_told_of_a_unit_that_pays_only_under_its_controller():
    """The sun fills the battery for each night, but one late peak needs units beside it.

    The second unit's savings are those of a run of its own with both.
    """

    def site(**units):
        calendar, bus = real_time(6, "3h"), solph.Bus("site")
        kw = np.where(np.arange(48) == 41, 70, 10)
        sun = solph.Flow(nominal_capacity=60, maximum=1.0 * (calendar.hour // 6 == 1))
        return system(
            calendar,
            load(bus, kw),
            solph.components.Source("pv", outputs={bus: sun}),
            *diesel(bus, **units),
            mg.Storage("battery", bus, nominal_capacity=200),
        )

    found, _ = ruled(site(ep_costs=0.1, max_units=2), "load_following")
    both, _ = ruled(site(existing_units=2, max_units=2), "load_following")
    saved = found["annual_cost"] - both["annual_cost"] - 40 * 0.1
    assert found["reserve"] > both["reserve"] and saved > 0
    assert found["spare_unit"] == {"plant": "engine", "kw": 40, "annual_savings": approx(saved)}
    assert both["spare_unit"] is None


def test_an_island_that_cannot_be_enlarged_enough_says_what_it_loses():
    summary = mg.design(slow_island(10), controller=True, progress=False, gap=1e-6).summary
    assert summary["controller"]["firm_unserved_kwh"] == approx(2 * 20)
    assert any("40.0 kWh that may not" in text for text in summary["warnings"])


def test_python_runs_no_controller_unless_asked():
    assert "controller" not in mg.design(island(), progress=False).summary


def test_a_controller_that_is_stopped_leaves_the_design_and_a_note(monkeypatch):
    real = request.with_controller
    late = Control(1, started=-1e6)
    monkeypatch.setattr(request, "with_controller", lambda p, *rest: real(p.aside(late), *rest))
    summary = mg.design(island(), controller=True, progress=False).summary
    assert summary["status"] == "optimal" and "controller" not in summary
    assert any("under a controller is incomplete" in note for note in summary["notes"])


@pytest.mark.parametrize(
    ("calendar", "rule", "message"),
    [(days(steps=24), True, "only design days"), (real_time(3), "psychic", "peak_shaving")],
)
def test_what_cannot_be_controlled_is_refused(calendar, rule, message):
    with pytest.raises(mg.InputError, match=f"controller: .*{message}"):
        mg.design(spike(calendar), controller=rule, progress=False)


def test_from_a_study_to_the_command_and_the_report(tmp_path):
    with pytest.raises(mg.InputError, match=r"line \d+, controller: A controller runs in real"):
        mg.read_study(write(tmp_path, controller="best"))
    time = pd.date_range("2025-01-01", periods=730, freq="12h", name="time")
    table = pd.DataFrame({"load": np.random.default_rng(0).uniform(50, 100, 730)}, time)
    table.to_csv(tmp_path / "year.csv")
    path = write(
        tmp_path,
        defaults="typical",
        series={"file": "year.csv", "unit": "kW"},
        technologies={"battery": {"type": "battery", "cost_per_kwh": 30, "lifetime": 10}},
        grid={"node": "site", "tariff": {"energy": 0.1, "demand": [{"price": 20}]}},
    )
    out = tmp_path / "out"
    ran = CliRunner().invoke(app, ["run", str(path), "--out", str(out)])
    found = json.loads((out / "summary.json").read_text())["controller"]
    assert 0 < found["savings_share"] < 1
    for text in ran.stdout, (out / "report.html").read_text("utf-8"):
        assert "Savings without foresight" in text and "No load is lost" in text
    tables = mg.Result.load(out).tables
    assert tables["controller/rules"]["rule"].tolist() == ["peak_shaving"]
    extra = tables["controller/bills"]["total"].sum() - tables["bills"]["total"].sum()
    assert found["extra_cost"] == approx(extra, abs=0.1)

    def has_one(*overrides, **keys):
        keys |= {"overrides": overrides, "fix": out / "design.csv", "progress": False}
        return "controller" in mg.run_study(path, **keys).summary

    assert not has_one("defaults=ideal") and has_one("defaults=ideal", "controller=best")
    assert not has_one("controller=false") and not has_one(controller="none")
