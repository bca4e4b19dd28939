"""Survival with units that fail, against closed forms and against a Monte Carlo run."""

import signal
from math import comb

import numpy as np
import pandas as pd
import pytest
import studies
from oemof import solph
from pytest import approx
from resilient_sites import DAY, cable, fuel, load, solve, sun, units, utility

import oemof_mgrid as mg
from oemof_mgrid._app.cli.run_text import described
from oemof_mgrid._resilience import reliability

FAILS = {"failure_to_start": 0.05, "mean_time_to_failure": 200, "availability": 0.98}
GENSET = {"type": "diesel", "fuel": "gas", "unit_kw": 60, "efficiency": 0.4, "lifetime": 10}
GENSET |= {"cost_per_kw": 100, "standby": True}


@pytest.fixture
def either_way():
    """The design is found before any of this, so one way to find it will do."""


def works(hours):
    return 0.95 * 0.98 * np.exp(-np.asarray(hours) / 200)


def at_least(needed, of, chance):
    return sum(comb(of, k) * chance**k * (1 - chance) ** (of - k) for k in range(needed, of + 1))


def there(gas, bus, count, label="engine", **keys):
    return units(gas, bus, label, existing_units=count, max_units=count, standby=True, **keys)


def table_of(nodes, hours, calendar=DAY, failing=("engine",), **wanted):
    rates = dict.fromkeys(failing, mg.Reliability(**FAILS))
    found = solve(nodes, calendar, reliability=rates, reliability_hours=hours, **wanted)
    return found.resilience.reliability


def study(folder, wanted=None, **keys):
    wanted = {"reliability": {"genset": FAILS}, "reliability_hours": 30} | (wanted or {})
    keys = {"technologies": {"genset": GENSET | {"existing_units": 2}}} | keys
    return studies.write(folder, fuels=studies.GAS, resilience=wanted, **keys)


def test_130_kw_on_60_kw_units_needs_four_of_which_three_must_work(tmp_path):
    wanted = {"outages": [{"hours": 48, "lose_any_unit": True}], "reliability_hours": None}
    path = study(tmp_path, wanted, columns={"load": 130.0})
    mg.run_study(path, tmp_path / "out", progress=False)
    result = mg.Result.load(tmp_path / "out")
    table, summary = result.tables["reliability"], result.summary
    assert list(result.tables["design"]["units"]) == [4]
    assert list(table["hours"]) == list(range(1, 169))
    assert list(table["probability"]) == approx(at_least(3, 4, works(table["hours"])), abs=1e-7)
    assert (table["standard_error"] < 1e-5).all()
    assert (table["without_failures"] == 1).all()
    chance = at_least(3, 4, works(48))
    assert summary["resilience"]["survival_hours"] == 48
    assert summary["resilience"]["survival_probability"] == approx(chance)
    assert f"lasting 48 h is {chance:.2%}" in " ".join(described(result))
    assert "Units fail independently" in result.html()
    assert result.charts()["reliability"].data[1].y[47] == approx(100 * chance)
    assert "Survival with units that may fail" in result.html()


def test_starts_count_with_their_weights_and_chillers_with_their_power(tmp_path):
    """On 65 days, the chiller's 25 kW call for the second unit."""
    chiller = {"type": "electric_chiller", "cop": 4, "cost_per_kw": 10, "lifetime": 10}
    path = study(
        tmp_path,
        columns={"load": 50.0, "cold": np.repeat([0.0, 100], 24)},
        technologies={"genset": GENSET | {"existing_units": 2}, "chiller": chiller},
        nodes={"site": {"electricity": "load", "cooling": "cold", "build": "all"}},
    )
    chance = (300 * at_least(1, 2, works(30)) + 65 * at_least(2, 2, works(30))) / 365
    assert studies.run(path)[0]["resilience"]["survival_probability"] == approx(chance)


def test_futures_give_the_mean_and_an_island_has_one_too(tmp_path):
    futures = {"a": {"weight": 1}, "b": {"weight": 3, "set": {"nodes.site.electricity": 50}}}
    genset = GENSET | {"existing_units": 2, "standby": False}
    path = study(tmp_path, futures=futures, grid=None, technologies={"genset": genset})
    chance = (at_least(2, 2, works(30)) + 3 * at_least(1, 2, works(30))) / 4
    assert studies.run(path)[0]["resilience"]["survival_probability"] == approx(chance)


def full(bus, kwh, label="battery", **keys):
    """A store that normal operation keeps full."""

    class Full(mg.Storage):
        def formulate(self, program):
            super().formulate(program)
            if program.scope.contingency is None:
                program.equal("full", self, program.get("level", self), kwh)

    return Full(label, bus, nominal_capacity=kwh, **keys)


def test_a_battery_outlasts_the_unit_and_then_the_fuel():
    """The battery gives 50 kW for three hours, and the fuel lasts for ten."""
    bus, (gas, tank) = solph.Bus("site"), fuel()
    nodes = [bus, gas, tank, load(bus, 50), there(gas, bus, 1), utility(bus), full(bus, 150)]
    nodes.append(mg.FuelTank("held", tank, nominal_capacity=1250))
    table = table_of(nodes, 15)
    assert list(table["probability"]) == approx([1, 1, 1, *works(range(1, 11)), 0, 0], abs=1e-7)
    assert list(table["without_failures"]) == [1] * 13 + [0, 0]


def test_two_batteries_share_and_a_fuel_cell_takes_over():
    """Neither battery has the power alone. Together they last five hours, the hydrogen two more."""
    bus, h2, (gas, tank) = solph.Bus("site"), solph.Bus("h2"), fuel()
    stores = [full(bus, 200, name, c_rate=0.25) for name in "ab"]
    nodes = [bus, gas, tank, load(bus, 80), there(gas, bus, 1, unit_kw=80), utility(bus), *stores]
    assert list(table_of(nodes, 6)["probability"]) == approx([1] * 5 + [works(1)])
    cell = solph.components.Converter(
        "cell",
        inputs={h2: solph.Flow()},
        outputs={bus: solph.Flow(nominal_capacity=80)},
        conversion_factors={bus: 0.5},
        custom_properties={"grid_forming": True},
    )
    table = table_of([*nodes, h2, cell, full(h2, 320, "bottles", initial_storage_level=1)], 8)
    assert list(table["probability"]) == approx([1] * 7 + [works(1)])


@pytest.mark.parametrize(("kw", "amps", "needed"), [(57, 100, 1), (59, 100, 2), (57, 80, 3)])
def test_a_network_counts_with_its_losses_and_its_limits(kw, amps, needed):
    """The cable loses about 2 kW, so one unit serves 57 kW but not 59. It carries about 85 A."""
    near, far = mg.ACBus("near", nominal_kv=0.4, slack=True), mg.ACBus("far", nominal_kv=0.4)
    (gas, tank), line = fuel(), cable(far, near, length_m=250, max_current_a=amps)
    peak = np.where(np.arange(2) == 0, kw, 10)
    nodes = [
        near,
        far,
        gas,
        tank,
        line,
        load(far, peak),
        there(gas, near, 2, rated_power_factor=0.8),
        utility(far),
    ]
    table = table_of(nodes, 24, mg.Calendar.weighted_days([365], steps_per_day=2))
    first = at_least(needed, 2, works(12)), at_least(1, 2, works(12))
    assert table["probability"].iloc[0] == approx(np.mean(first))


def monte_carlo(kw, pv, level, hours, trials):
    """Draw each unit's time of failure, and run the site by the manual's rule.

    Three units of 40 kW and one of 70 burn 2.5 kWh for each, from a stock of 5,200. The battery
    holds 30 to 300 kWh at 60 kW, charges at 90%, discharges at 95%, and works in 9 outages of 10.
    """
    rng, survived = np.random.default_rng(1), []
    start, size = rng.integers(len(kw), size=trials), np.array([40, 40, 40, 70])
    lasts = rng.exponential(200, (trials, 4)) * (rng.random((trials, 4)) < 0.95 * 0.98)
    power, kwh = 60.0 * (rng.random(trials) < 0.9), level[start]
    stock, alive = np.full(trials, 5200.0), np.ones(trials, bool)
    for hour in range(hours):
        t, rating = (start + hour) % len(kw), (lasts > hour + 1) @ size
        left, net = np.ones(trials), kw[t] - pv[t]
        for _ in range(4):
            most = rating * (stock > 1e-9)
            charge = np.minimum(most - net, power * (kwh < 300 - 1e-9))
            alive &= (left < 1e-9) | (-charge <= power * (kwh > 30 + 1e-9) + 1e-9)
            change, burnt = np.where(charge > 0, charge * 0.9, charge / 0.95), (net + charge) * 2.5
            to_limit = np.where(change > 0, 300 - kwh, kwh - 30) / np.abs(change).clip(1e-12)
            time = np.minimum(left, np.where(change != 0, to_limit, 1))
            time = np.minimum(time, np.where(burnt > 1e-9, stock / burnt.clip(1e-9), 1)) * alive
            kwh, stock, left = kwh + change * time, stock - burnt.clip(0) * time, left - time
        survived.append(alive.mean())
    return np.array(survived)


def test_it_agrees_with_a_monte_carlo_run(monkeypatch):
    """The battery follows the tariff, so its level differs from start to start."""
    monkeypatch.setattr(reliability, "_MOST_PATHS", 8000)
    days = mg.Calendar.chronological(pd.date_range("2025-06-02", periods=72, freq="h"))
    rng, bus, (gas, tank) = np.random.default_rng(0), solph.Bus("site"), fuel()
    kw, pv = rng.uniform(50, 175, 72), 120 * sun(days) * rng.uniform(0.2, 1, 72)
    keys = {"c_rate": 0.2, "charge_efficiency": 0.9, "discharge_efficiency": 0.95, "min_level": 0.1}
    battery = mg.Storage("battery", bus, nominal_capacity=300, **keys)
    panels = solph.components.Source(
        "pv", outputs={bus: solph.Flow(nominal_capacity=1, maximum=pv)}
    )
    nodes = [
        bus,
        gas,
        tank,
        load(bus, kw),
        battery,
        panels,
        utility(bus, list(0.1 + 0.2 * (days.hour > 15))),
    ]
    nodes += [there(gas, bus, 3, unit_kw=40), there(gas, bus, 1, "large", unit_kw=70)]
    nodes.append(mg.FuelTank("held", tank, nominal_capacity=5200))
    rates = dict.fromkeys(["engine", "large"], mg.Reliability(**FAILS))
    rates[battery] = mg.Reliability(availability=0.9)
    found = solve(nodes, days, reliability=rates, reliability_hours=30)
    table, level = found.resilience.reliability, found["storage_content"][battery].to_numpy()[:-1]
    assert np.ptp(level) > 200
    expected = monte_carlo(kw, pv, level, 30, trials := 60_000)
    assert expected[0] < 0.995
    assert 0.2 < expected[18] < 0.8
    assert table["standard_error"].max() > 1e-5
    error = np.sqrt(expected * (1 - expected) / trials + table["standard_error"] ** 2)
    assert (np.abs(table["probability"] - expected) <= 3.5 * error + 1e-4).all()


def test_a_rule_that_does_worse_than_the_plan_is_noted(tmp_path):
    """The plan runs a small battery beside the units. Alone, it is too weak."""
    battery = {"type": "battery", "cost_per_kwh": 1, "lifetime": 10, "c_rate": 0.1}
    plant = {"genset": GENSET | {"existing_units": 2}, "battery": battery}
    wanted = {"outages": [{"hours": 10, "fuel_kwh": {"gas": 2000}}]}
    summary, _ = studies.run(study(tmp_path, wanted, technologies=plant))
    assert any("lasts 10 h from 0% of all starts even if nothing" in n for n in summary["notes"])


@pytest.mark.parametrize("how", ["time limit", "Ctrl-C"])
def test_a_stop_keeps_the_durations_that_are_done(tmp_path, monkeypatch, how):
    def advance(chain, step, length, go_on=reliability._Chain.advance):
        go_on(chain, step, length)
        if step == 4 and how == "Ctrl-C":
            signal.raise_signal(signal.SIGINT)
        elif step == 4:
            chain.site.control.parent.started -= 2000

    monkeypatch.setattr(reliability._Chain, "advance", advance)
    result = mg.run_study(study(tmp_path), time_limit=1000, progress=False)
    assert list(result.tables["reliability"]["probability"]) == approx(works(range(1, 6)) ** 2)
    [note] = (note for note in result.summary["notes"] if "survival is incomplete" in note)
    assert ("time limit" in note) == (how == "time limit")
    assert "at 5 h" in note


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ({"reliability": {"gensett": {}}}, "reliability.gensett.*Did you mean 'genset'"),
        ({"reliability": {"genset": {"failure_to_start": 2}}}, "0.02 for 2%"),
        ({"reliability": {"genset": {"mean_time_to_failure": 0.001}}}, "too low"),
        ({"reliability": {}}, "Nothing is said to fail"),
    ],
)
def test_a_mistake_in_a_study(tmp_path, wanted, words):
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(study(tmp_path, wanted))


def test_mistakes_in_python():
    bus, (gas, tank) = solph.Bus("site"), fuel()
    nodes = [bus, gas, tank, load(bus, 50), there(gas, bus, 1), utility(bus)]
    with pytest.raises(mg.InputError, match="There is no plant 'utility'"):
        table_of(nodes, 1, failing=["utility"])
    with pytest.raises(mg.InputError, match=r"Resilience\.reliability"):
        mg.Resilience(reliability={"engine": 0.01})
    with pytest.raises(mg.InputError, match="not a percentage"):
        mg.Reliability(availability=99.5)
