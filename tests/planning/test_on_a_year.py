"""Stages and alternatives where a year counts as large, and long solves of prices."""

import numpy as np
import pandas as pd
import pytest
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._analysis.prices import parametric
from oemof_mgrid._solver.control import Control
from oemof_mgrid._solver.sensitivity import DecomposedLP

QUIET = {"progress": False, "gap": 1e-5}


@pytest.fixture
def year(tmp_path, monkeypatch):
    """In steps of eight hours, with less sun in winter. A kW of PV yields about 1,460 kWh."""
    monkeypatch.setattr("oemof_mgrid._solver.thresholds.SMALL", 0)
    stamps = pd.date_range("2025-01-01", periods=1095, freq="8h")
    sun = (stamps.hour == 8) * (0.5 - 0.1 * np.cos(2 * np.pi * stamps.dayofyear / 365))
    table = pd.DataFrame({"timestamp": stamps, "load": 100.0, "sun": sun})
    table.to_csv(tmp_path / "year.csv", index=False)
    return lambda **keys: write(tmp_path, series="year.csv", technologies={"pv": pv()}, **keys)


def test_stages_are_proven_on_their_years(year):
    study = year(stages=[{"year": 6, "set": {"series.scale.load": 2}}])
    fast, direct = (mg.run_study(study, method=method, **QUIET) for method in ("auto", "direct"))
    assert fast.summary["status"] == "optimal" and fast.summary["business_case"]["basis"] == "year"
    assert fast.summary["annual_cost"] == pytest.approx(direct.summary["annual_cost"], rel=2e-5)
    first, second = fast.tables["schedule"]["capacity"]
    assert second == pytest.approx(2 * first, rel=0.02)


def test_alternatives_are_checked_over_the_year(year):
    result = mg.run_study(year(alternatives={"count": 2}), **QUIET)
    assert result.summary["alternatives"]["basis"] == "all steps"
    [ends] = result.tables["ranges"].itertuples()
    assert ends.least_found < 0.95 * ends.best < 1.05 * ends.best < ends.most_found
    given = mg.design(mg.read_study(year()), fix=result.tables["alternative_1/design"], **QUIET)
    cost = given.summary["annual_cost"]
    assert result.tables["alternatives"]["annual_cost"][1] == pytest.approx(cost)
    assert cost <= 1.01 * result.summary["annual_cost"]


def arbitrage(folder, cost_per_kwh=200):
    """A year in steps of eight hours, with a random load, PV and a battery on offer."""
    stamps = pd.date_range("2025-01-01", periods=1095, freq="8h")
    sun = (stamps.hour == 8) * (0.5 - 0.3 * np.cos(2 * np.pi * stamps.dayofyear / 365))
    load = np.random.default_rng(0).uniform(50, 150, len(stamps))
    table = pd.DataFrame({"timestamp": stamps, "load": load, "sun": sun})
    table.to_csv(folder / "year.csv", index=False)
    battery = {"type": "battery", "lifetime": 10, "charge_efficiency": 0.9}
    battery["cost_per_kwh"] = cost_per_kwh
    return write(folder, series="year.csv", technologies={"pv": pv(), "battery": battery})


@pytest.mark.parametrize("cost_per_kwh", [1, 200, 2000], ids=["seasonal", "daily", "rejected"])
def test_prices_by_months_are_those_of_the_year_in_one_piece(tmp_path, monkeypatch, cost_per_kwh):
    def tables(long):
        monkeypatch.setattr(parametric, "_LONG", long)
        return mg.run_study(arbitrage(tmp_path, cost_per_kwh), **QUIET).tables

    solves = []
    solve = DecomposedLP.solve
    monkeypatch.setattr(DecomposedLP, "solve", lambda *a: solves.append(solve(*a)) or solves[-1])
    whole = tables(np.inf)
    assert not solves
    by_months = tables(0)
    assert solves
    for column in "mean", "load_weighted":
        expected = whole["prices_by_node"][column].item()
        assert by_months["prices_by_node"][column].item() == pytest.approx(expected, rel=1e-3)
    if cost_per_kwh == 2000:
        expected = whole["break_even"]["break_even_price"].item()
        assert by_months["break_even"]["break_even_price"].item() == pytest.approx(expected, 0.02)


def test_a_long_solve_of_prices_stops_in_its_midst(tmp_path, monkeypatch):
    def run_out(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Control, "spare", 0.0)
            return solve(*arguments)

    solve = DecomposedLP.solve
    monkeypatch.setattr(parametric, "_LONG", 0)
    monkeypatch.setattr(DecomposedLP, "solve", run_out)
    result = mg.run_study(arbitrage(tmp_path), **QUIET)
    assert "marginal_prices" not in result.tables and result.summary["business_case"]["npv"] > 0
    assert any("prices and limits is incomplete" in note for note in result.summary["notes"])
