"""Least running time and service stops, against arithmetic by hand.

A 100 kW unit is there. It makes a kWh for 0.1, and runs at 50 kW or more. The load is 100 kW.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import studies
from oemof import solph
from pytest import approx

import oemof_mgrid as mg

UNIT = {"unit_kw": 100, "efficiency": 0.4, "existing_units": 1, "max_units": 1}
GENSET = UNIT | {"type": "diesel", "fuel": "gas", "cost_per_kw": 100, "lifetime": 10}
STOP = {"start": "2025-07-12 22:00", "hours": 5}


def system(calendar, price, kw=100, **keys):
    es, bus, gas = mg.energy_system(calendar), solph.Bus("site"), solph.Bus("gas")
    es.add(
        bus,
        gas,
        solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0.04)}),
        solph.components.Source("grid", outputs={bus: solph.Flow(variable_costs=price)}),
        solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=1, fix=kw)}),
        mg.DiscreteCHP("genset", fuel=gas, electricity=bus, **UNIT | keys),
    )
    return es


def cost(es, **options):
    return mg.solve(solph.Model(es), gap=1e-7, progress=False, **options).cost


def study(folder, genset, **keys):
    keys = {"fuels": studies.GAS, "technologies": {"genset": GENSET | genset}} | keys
    return studies.write(folder, **keys)


def peak_at_23(folder, **genset):
    """A kWh costs 0.3 in the day's last hour, and else 0.04."""
    price = np.tile(np.where(np.arange(24) == 23, 0.3, 0.04), 2)
    grid = {"node": "site", "tariff": {"energy": "price"}}
    return study(folder, {"min_load": 0.5} | genset, columns={"price": price}, grid=grid)


@pytest.mark.parametrize(("hours", "saved"), [(0, 20), (1, 20), (2.5, 14), (7, 2), (8, 0), (30, 0)])
def test_a_start_must_pay_for_the_hours_that_follow(tmp_path, hours, saved):
    """The dear hour saves 20, and each further hour at 50 kW loses 3."""
    summary, _ = studies.run(peak_at_23(tmp_path, min_run_hours=hours))
    assert summary["checks_passed"]
    assert summary["annual_cost"] == approx(365 * (23 * 4 + 30 - saved))
    assert summary["business_case"]["annual_savings"] == approx(0, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_two_units_against_every_schedule_of_each(seed):
    rng, steps = np.random.default_rng(seed), 6
    price, kw = rng.choice([0.02, 0.3], steps), rng.uniform(60, 200, steps)

    def is_allowed(on):
        return all(on[(t + 1) % steps] for t in range(steps) if on[t] > on[t - 1])

    def day(online):
        made = np.where(price > 0.1, np.minimum(kw, 100 * online), 0).clip(50 * online)
        return 4 * (0.1 * made + price * (kw - made).clip(0)).sum()

    schedules = [np.array(on) for on in product((0, 1), repeat=steps) if is_allowed(on)]
    best = min(day(one + other) for one in schedules for other in schedules)
    days = mg.Calendar.weighted_days([1], steps_per_day=steps)
    keys = {"existing_units": 2, "max_units": 2, "min_load": 0.5, "min_run_hours": 8}
    assert cost(system(days, price, kw, **keys)) == approx(best)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_run_goes_on_into_the_next_month(method):
    """The dear hours are the first and the third of February, and the unit runs for five."""
    time = pd.date_range("2025-01-30", periods=96, freq="h")
    price = np.where(np.isin(np.arange(96), [48, 50]), 0.3, 0.04)
    es = system(mg.Calendar.chronological(time), price, min_load=0.5, min_run_hours=5)
    assert cost(es, method=method) == approx(100 * price.sum() - 2 * 20 + 3 * 3)


def test_a_long_running_time_still_decomposes():
    time = pd.date_range("2025-01-26", periods=12 * 24, freq="h")
    es = system(mg.Calendar.chronological(time), 0.2, min_load=0.5, min_run_hours=20)
    solution = mg.solve(solph.Model(es), progress=False)
    assert (solution.method, solution.cost) == ("decomposition", approx(12 * 24 * 10))


def test_the_audit_finds_a_run_that_is_too_short(tmp_path, monkeypatch):
    monkeypatch.setattr("oemof_mgrid.model.Program.recent", lambda *_: 0)
    summary, _ = studies.run(peak_at_23(tmp_path, min_run_hours=2))
    assert [c["name"] for c in summary["checks"] if not c["passed"]] == ["generators' duty"]


@pytest.mark.parametrize(
    ("stops", "idle"),
    [
        ([("2025-12-31 22:00", 5)], range(22, 27)),
        ([("2019-12-31 22:30", 1), ("2019-01-01", 0.1)], [22, 23, 24]),
        ([("2024-02-29", 24 * 306 + 2)], range(26)),
    ],
)
def test_a_stop_takes_the_steps_that_it_touches_in_any_year(stops, idle):
    time = pd.date_range("2025-12-31", periods=48, freq="h", tz="Europe/Berlin")
    es = system(mg.Calendar.chronological(time), 0.2, service_stops=stops)
    made = mg.design(es, progress=False).tables["dispatch"]["genset -> site"]
    assert list(np.flatnonzero(made == 0)) == list(idle)


def test_design_days_are_split_for_a_stop(tmp_path):
    """Each hour bought costs 10 more. Week 28 holds the first two hours of the second stop."""
    summary, _ = studies.run(study(tmp_path, {"service_stops": [STOP]}))
    assert summary["annual_cost"] == approx(87_600 + 5 * 10)
    stop = {"start": "2025-07-15 22:00", "hours": 5}
    summary, _ = studies.run(study(tmp_path, {"service_stops": [stop], "maintenance_weeks": [28]}))
    assert summary["annual_cost"] == approx(87_600 + (168 + 3) * 10)
    assert summary["business_case"]["annual_savings"] == approx(0, abs=0.1)


def test_a_stop_falls_on_its_date_of_a_real_year(tmp_path):
    time = pd.date_range("2023-01-01", periods=365 * 4, freq="6h")
    pd.DataFrame({"time": time, "load": 100}).to_csv(tmp_path / "year.csv", index=False)
    path = study(tmp_path, {"service_stops": [STOP]}, series={"file": "year.csv", "unit": "kW"})
    available = mg.read_study(path).energy_system().node["site.genset"].availability
    assert list(time[available == 0].astype(str)) == ["2023-07-12 18:00:00", "2023-07-13 00:00:00"]


@pytest.mark.parametrize(
    ("genset", "words"),
    [
        ({"min_run_hours": 3}, "Add min_load"),
        ({"min_run_hours": 500, "min_load": 0.5}, "min_run_hours: 500 is too high"),
        ({"service_stops": [STOP | {"start": "12.5."}]}, "service_stops.0.start.*Write 2025-05-12"),
        ({"service_stops": [STOP | {"start": 20250512}]}, "20250512 is not a date"),
        ({"service_stops": [STOP | {"start": "2025-05-12T08:00Z"}]}, "time zone"),
        ({"service_stops": [{"start": "2025-05-12"}, 7]}, "service_stops.0.hours: It is missing"),
    ],
)
def test_a_mistake_in_a_study(tmp_path, genset, words):
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(study(tmp_path, genset))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_run_hours": 3}, "genset.min_run_hours.*Give min_load"),
        ({"service_stops": ("2025-05-12", 4)}, "is not a stop"),
        ({"service_stops": [("May", 4)]}, "'May' is not a date"),
        ({"service_stops": [("2025-05-12", 4)]}, "no dates.*availability"),
    ],
)
def test_a_mistake_in_python(keys, words):
    with pytest.raises(mg.InputError, match=words):
        cost(system(mg.Calendar.weighted_days([365]), 0.2, **keys))
