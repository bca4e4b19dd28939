"""Mean days are a relaxation of the year, and a survey on them changes no optimum."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from array_problems import INF, optimum, problem, site
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._solver import presolve, survey, thresholds
from oemof_mgrid._solver.mean_days import mean_days
from oemof_mgrid._solver.problem import SHARED
from oemof_mgrid.planning.formulation import Formulation
from oemof_mgrid.planning.goal import Goal
from oemof_mgrid.planning.plan import Future
from oemof_mgrid.planning.source import source_of

QUIET = {"progress": False, "gap": 2e-4}
NO_ANALYSIS = {"interest": 0, "analysis": "none"}
BATTERY = {"type": "battery", "cost_per_kwh": 150, "lifetime": 10, "charge_efficiency": 0.9}
TARIFF = {"energy": [{"price": 0.3, "hours": [16, 24]}, {"price": 0.12}], "demand": [{"price": 12}]}


def engine(kw, cost):
    keys = {"type": "chp", "fuel": "gas", "efficiency": 0.35, "heat_to_power": 1, "lifetime": 15}
    return keys | {"unit_kw": kw, "cost_per_kw": cost, "max_units": 3}


def study(folder, seed, noise=1, battery=True, tariff=TARIFF, **keys):
    """A year in steps of eight hours, with three kinds of engine."""
    rng, stamps = np.random.default_rng(seed), pd.date_range("2025-01-01", periods=1095, freq="8h")
    load = np.tile(rng.uniform(60, 200, 3), 365) * (1 + noise * rng.uniform(-0.3, 0.3, 1095))
    sun = (stamps.hour == 8) * (0.4 + noise * rng.uniform(-0.3, 0.3, 1095))
    table = {"timestamp": stamps, "load": load, "sun": sun, "price": rng.uniform(0.1, 0.3, 1095)}
    pd.DataFrame(table).to_csv(folder / "year.csv", index=False)
    plant = {
        f"engine_{kw}": engine(kw, rng.uniform(0.9, 1.1) * 9000 / kw**0.3) for kw in (30, 50, 90)
    }
    plant |= {"pv": pv()} | ({"battery": BATTERY} if battery else {})
    keys = {"grid": {"node": "site", "tariff": tariff}, "fuels": {"gas": {"price": 0.04}}} | keys
    return write(folder, series="year.csv", technologies=plant, **keys)


def year_and_days(path):
    source = source_of(mg.read_study(path).energy_system())
    year = Formulation(Future(source), Goal()).problem()
    near = optimum(year, relaxed=True)[1]
    days = mean_days(year, near, np.zeros(365))
    return year, days, near


def at(problem, undated):
    """The least cost with the columns that have no day held."""
    x = np.zeros(len(problem.cost))
    x[problem.day == SHARED] = undated
    relaxed = replace(problem, integer=np.zeros(len(x), bool))
    return optimum(relaxed.fixed(problem.day == SHARED, x))[0]


@pytest.mark.parametrize("seed", range(3))
def test_no_design_costs_more_on_mean_days(tmp_path, seed):
    year, days, near = year_and_days(study(tmp_path, seed))
    assert days.problem.day.max() < 365 / 5
    best, rng = near[year.day == SHARED], np.random.default_rng(seed)
    assert 0.93 * year.value(near) < at(days.problem, best) <= year.value(near) + 1e-3
    for _ in range(3):
        other = replace(
            year, cost=year.cost * np.where(year.day == SHARED, rng.uniform(0.2, 2, len(near)), 1)
        )
        design = optimum(other, relaxed=True)[1][year.day == SHARED]
        assert at(days.problem, design) <= at(year, design) + 1e-3 < np.inf


def test_equal_days_are_their_mean(tmp_path):
    year, days, near = year_and_days(study(tmp_path, 0, noise=0, battery=False))
    assert optimum(days.problem, relaxed=True)[0] == pytest.approx(year.value(near), rel=1e-7)


def test_the_last_day_is_not_paid_for_what_its_store_ends_with(monkeypatch):
    """A store loses half of its level each day, and must end the month full."""
    days = 30
    monkeypatch.setattr("oemof_mgrid._solver.mean_days._FEWER", days)
    bought, level = np.eye(2 * days)[::2], np.eye(2 * days)[1::2]
    rows = level - 0.5 * np.vstack([0 * level[0], level[:-1]]) - bought
    floors = np.tile([0, 1.0], days)
    year = problem(
        [1, 0] * days, rows, -1, -1, lower=floors, upper=INF, day=np.arange(days).repeat(2)
    )
    year = replace(year, month_of_day=np.zeros(days, int), in_sequence=True)
    year.upper[1::2] = 10
    year.lower[-1] = 10
    cost, near = optimum(year)
    found = mean_days(year, near, np.zeros(days))
    assert found.problem.day.max() + 1 == 3  # the first day, the last, and all between
    assert optimum(found.problem)[0] == pytest.approx(cost)


def test_days_with_prices_of_their_own_have_no_mean(tmp_path):
    assert year_and_days(study(tmp_path, 0, tariff={"energy": "price"}))[1] is None


@pytest.fixture
def surveys(monkeypatch):
    """Takes every year for a long one. Gives the nodes of each survey."""
    for name in "SMALL", "LONG", "BATCHED":
        monkeypatch.setattr(thresholds, name, 0)
    found, nodes_for = [], survey._Survey.nodes_for
    monkeypatch.setattr(
        survey._Survey, "nodes_for", lambda *given: found.append(nodes_for(*given)) or found[-1]
    )
    return found


def assert_same_optimum(path):
    fast, direct = (mg.run_study(path, method=m, **QUIET).summary for m in ("auto", "direct"))
    assert fast["status"] == direct["status"] == "optimal"
    assert fast["lower_bound"] <= direct["annual_cost"] * (1 + 1e-7)
    assert fast["annual_cost"] == pytest.approx(direct["annual_cost"], rel=2e-4)
    return direct["annual_cost"]


@pytest.mark.parametrize("seed", range(2))
def test_a_surveyed_year_has_the_optimum_of_the_direct_solve(tmp_path, surveys, seed):
    limited = {"grid": {"node": "site", "tariff": TARIFF, "import_limit_kw": 60}} if seed else {}
    cost = assert_same_optimum(study(tmp_path, seed, finance=NO_ANALYSIS, **limited))
    assert 0.9 * cost < min(node.bound for node in surveys[0]) <= cost


def test_mean_days_that_cost_more_than_a_real_design_are_not_believed(
    tmp_path, surveys, monkeypatch
):
    def too_dear(*given):
        days = mean_days(*given)
        return replace(days, problem=replace(days.problem, offset=days.problem.offset + 1e5))

    monkeypatch.setattr(survey, "mean_days", too_dear)
    assert_same_optimum(study(tmp_path, 0, battery=False, finance=NO_ANALYSIS))
    assert surveys == [[]]


@pytest.mark.parametrize("seed", range(4))
def test_presolve_by_pieces_keeps_the_optimum(seed, monkeypatch):
    whole = site(seed, days=8)
    monkeypatch.setattr(thresholds, "PIECE", 40)
    reduction = presolve.presolve(whole)
    cost, y = optimum(reduction.problem)
    assert len(y) < len(whole.cost) and cost == pytest.approx(optimum(whole)[0], rel=1e-7)
    assert whole.violation(x := reduction.restore(y)) < 1e-7
    assert whole.value(x) == pytest.approx(cost, rel=1e-9)
