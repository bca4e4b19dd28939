"""Plant is replaced when its years or its use are up, and the cash flow says when."""

import numpy as np
import pytest
from pytest import approx
from studies import GRID, write

import oemof_mgrid as mg

HOUR = np.tile(np.arange(24), 2)
EVENING = GRID | {"tariff": {"energy": [{"hours": [18, 22], "price": 0.6}, {"price": 0.1}]}}
BATTERY = {"type": "battery", "cost_per_kwh": 200, "lifetime": 10, "cycle_life": 4 * 365}
BATTERY |= {"max_kwh": 400}
TAXED = {"interest": 0.06, "tax_rate": 0.3, "inflation": 0.02, "escalation": {"maintenance": 0.01}}


def result(folder, finance=None, battery=None, **keys):
    finance = {"interest": 0.06, "horizon_years": 18} | (finance or {})
    offers = {"battery": BATTERY | (battery or {})}
    path = write(folder, technologies=offers, finance=finance, **{"grid": EVENING} | keys)
    found = mg.run_study(path, progress=False, gap=1e-6)
    assert found.summary["checks_passed"], found.summary["warnings"]
    return found


@pytest.mark.parametrize(
    ("finance", "terms"),
    [
        ({}, {}),
        (TAXED, {"depreciation": 5, "tax_credit": 0.3, "replacement_share": 0.7}),
        ({"salvage": "none"}, {}),
        ({"salvage": "straight_line"}, {}),
    ],
)
def test_four_years_of_cycles_cost_what_a_lifetime_of_four_years_does(tmp_path, finance, terms):
    worn = result(tmp_path, finance, terms)
    aged = result(tmp_path, finance, terms | {"lifetime": 4, "cycle_life": None})
    assert worn.tables["cash_flow"].to_numpy() == approx(aged.tables["cash_flow"].to_numpy())
    assert list(np.flatnonzero(worn.tables["cash_flow"]["replacements"].round())) == [4, 8, 12, 16]
    summary = worn.summary
    assert summary["annual_cost"] == approx(aged.summary["annual_cost"])
    assert summary["objective_value"] == approx(summary["annual_cost"], rel=5e-5)
    assert summary["lower_bound"] <= summary["annual_cost"] * (1 + 1e-6)
    assert (summary["status"] == "optimal") == (summary["gap"] < 2e-6)
    assert any("after 4.0 years" in note for note in summary["business_case"]["notes"])


def test_the_life_is_that_of_a_count_of_the_cycles(tmp_path):
    """Each fall of the level from a top to the next bottom is a cycle of that depth."""
    dear = {"hours": [[6, 8], [12, 13], [18, 22]], "price": 0.6}
    grid = GRID | {"tariff": {"energy": [dear, {"price": 0.1}]}}
    battery = {"discharge_efficiency": 0.9, "min_level": 0.2, "cycle_life": 4000, "max_kwh": 300}
    found = result(tmp_path, battery=battery, grid=grid)
    dispatch = found.tables["dispatch"]
    cycles = 0
    for _, day in dispatch.groupby("day"):
        level = day["site.battery level_kwh"].to_numpy() / 300
        cycles += day["weight"].iloc[0] * np.abs(level - np.roll(level, 1)).sum() / 2
    [plant] = found.tables["plant"].itertuples()
    assert cycles == approx(365 * (200 / 0.9 + 100 / 0.9 + 240) / 300)
    assert (plant.cycles, plant.worn_out_years) == approx((cycles, 4000 / cycles))


def test_a_fixed_cost_keeps_its_years(tmp_path):
    paid = -result(tmp_path, battery={"fixed_cost": 3000}).tables["cash_flow"]["replacements"]
    assert (paid[4], paid[10]) == approx((400 * 200, 3000))


def test_what_exists_pays_a_yearly_sum(tmp_path):
    found = result(tmp_path, {"interest": 0}, {"existing_kwh": 400})
    assert found.summary["costs"]["investment"] == approx(400 * 200 * (1 / 4 - 1 / 10))


def test_stages_that_change_nothing_cost_the_same(tmp_path):
    staged = result(tmp_path, stages=[{"year": 0}, {"year": 7}])
    assert staged.summary["annual_cost"] == approx(result(tmp_path).summary["annual_cost"])


@pytest.mark.parametrize("analysis", ["quick", "thorough"])
@pytest.mark.parametrize("method", ["direct", "auto"])
def test_a_break_even_price_counts_that_wear_is_cheaper_too(tmp_path, analysis, method):
    """A daily cycle earns 182.5 a kWh and year, for four years."""
    finance = {"interest": 0, "analysis": analysis}
    offers = {"battery": BATTERY | {"cost_per_kwh": 1500}}
    path = write(tmp_path, technologies=offers, finance=finance, grid=EVENING)
    [even] = mg.run_study(path, progress=False, method=method).tables["break_even"].itertuples()
    assert even.break_even_price == approx(4 * 182.5, rel=0.02)


def test_a_break_even_price_of_whole_units(tmp_path):
    """A unit earns 876 a kW and year, for five years."""
    engine = {"type": "chp", "fuel": "gas", "unit_kw": 100, "efficiency": 0.4, "max_units": 1}
    engine |= {"cost_per_kw": 4600, "lifetime": 20, "life_hours": 5 * 8760, "min_load": 1}
    path = write(tmp_path, technologies={"engine": engine}, fuels={"gas": {"price": 0.04}})
    [even] = mg.run_study(path, progress=False).tables["break_even"].itertuples()
    assert even.break_even_price == approx(5 * 876, rel=0.02)


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize("c_rate", [1e-9, 1])
def test_like_batteries_at_two_nodes_each_pay_for_their_own_cycles(tmp_path, method, c_rate):
    """400 kWh cycle each day, and save 73,000. Only a battery that can take turns spares the other.

    One alone lasts four years, and two that share the work last eight.
    """
    there = {"existing_kwh": 400, "max_kwh": 401}
    site = {"electricity": "load", "build": {"battery": there}}
    barn = {"build": {"battery": there | {"c_rate": c_rate}}}
    keys = {"nodes": {"site": site, "barn": barn}, "grid": EVENING}
    path = write(tmp_path, technologies={"battery": BATTERY}, **keys)
    summary = mg.run_study(path, progress=False, gap=1e-6, method=method).summary
    wear = 400 * 200 * (1 / 4 - 1 / 10) if c_rate < 1 else 800 * 200 * (1 / 8 - 1 / 10)
    assert summary["annual_cost"] == approx(2400 * 365 * 0.1 + wear, rel=2e-4)
    assert summary["status"] == "optimal"
