"""One-off sums, inflation and the US credit, each against arithmetic by hand."""

import numpy as np
import pytest
from money_studies import agrees, run, sized, solar
from oemof import solph
from pytest import approx
from report.studies import FLAT
from small_systems import days, load, source, system

import oemof_mgrid as mg
from oemof_mgrid._app.report.overview import cards

YEARS = np.arange(1, 11)


def first_screen(result):
    return {card.label.removesuffix(", estimated"): card.value for card in cards(result)}


def paid(**keys):
    return {"incentives": [{"technology": "pv", "per_kwh": 0.1} | keys]}


@pytest.mark.parametrize(
    ("finance", "keys", "yearly", "once"),
    [
        ({}, {"tax_credit": 0.3}, 43_800, 60_000),
        ({"tax_rate": 0.25}, {"bonus_depreciation": 1}, 32_850, 50_000),
        ({"tax_rate": 0.25}, {"depreciation": 1}, 32_850, 50_000),
        (paid(years=1), {}, 43_800, 21_900),
        (paid(), {}, 65_700, 0),
    ],
)
def test_the_yearly_cash_holds_nothing_that_comes_once(tmp_path, finance, keys, yearly, once):
    """100 kW cost 200,000, and save 43,800 a year before tax."""
    result = run(tmp_path, finance, **solar(cost_per_kw=2000, lifetime=10, max_kw=100, **keys))
    assert agrees(result)["first_year_savings"] == approx(yearly)
    assert result.tables["cash_flow"]["net"][1] == approx(yearly + once)
    assert first_screen(result)["Cash saved"] == f"{round(yearly, -2):,}"
    assert first_screen(result)["Payback"] == f"{(200_000 - once) / yearly:.1f}"


def test_the_payback_waits_for_a_replacement(tmp_path):
    """The first 160,000 are back after 3.7 years, but are spent again in year 4 and in year 8."""
    keys = solar(cost_per_kw=1600, lifetime=4, max_kw=100)
    result = run(tmp_path, {"horizon_years": 12}, **keys)
    assert first_screen(result)["Payback"] == f"{480_000 / 43_800:.1f}"
    assert first_screen(run(tmp_path, **keys))["Payback"] == "not reached"


def test_credits_and_payments_are_in_the_money_of_their_day(tmp_path):
    finance = {"interest": 0.04, "inflation": 0.03}
    keys = solar(cost_per_kw=2000, lifetime=10, max_kw=100, tax_credit=0.3)
    plain = 43_800 * (1.04**-YEARS).sum() - 200_000 + 60_000 / 1.0712
    fixed = agrees(run(tmp_path, finance | paid(), **keys))
    assert fixed["npv"] == approx(plain + 21_900 * (1.0712**-YEARS).sum())
    indexed = agrees(run(tmp_path, finance | paid(indexation=0.03), **keys))
    assert indexed["npv"] == approx(plain + 21_900 * (1.04**-YEARS).sum())


def in_both_terms(finance, real_rise=0.0):
    """The same finance at 4% with 3% inflation, and at 7.12% with all prices rising 3%."""
    groups = "electricity", "fuel", "maintenance", "carbon_tax"
    real = {"interest": 0.04, "inflation": 0.03, "escalation": dict.fromkeys(groups, real_rise)}
    nominal = {"interest": 0.0712, "escalation": dict.fromkeys(groups, 1.03 * (1 + real_rise) - 1)}
    return [finance | {"price_year": 0} | terms for terms in (real, nominal)]


LATER = {"technologies.pv.cost_per_kw": {50: 900, 200: 600}, "nodes.site.electricity": 140}


@pytest.mark.parametrize(
    ("salvage", "real_rise", "stages"),
    [
        ("annuities", 0, []),
        ("straight_line", 0.01, []),
        ("none", 0, []),
        ("annuities", 0.01, [{"year": 3, "set": LATER}]),
    ],
)
def test_real_and_nominal_terms_give_one_answer(tmp_path, salvage, real_rise, stages):
    """With every kind of payment: the grid is too small, so load is lost too."""
    finance = {"tax_rate": 0.25, "salvage": salvage, "analysis": "none"}
    finance |= paid(per_kw=100, fraction=0.1, limit=30_000)
    finance["loans"] = [{"fraction": 0.5, "interest": 0.06, "years": 5}]
    owning = {"depreciation": "macrs_5", "tax_credit": 0.3}
    keys = solar(lifetime=4.5, maintenance_per_kw=15, degradation=0.01, **owning)
    keys |= {"grid": FLAT | {"import_limit_kw": 90}, "curtailment_cost": 0.5, "stages": stages}
    real, nominal = (run(tmp_path, terms, **keys) for terms in in_both_terms(finance, real_rise))
    assert sized(real)["pv"] > 200
    assert sized(nominal) == approx(sized(real))
    for result in real, nominal:
        assert result.summary["objective_value"] == approx(result.summary["annual_cost"])
    real_cost = real.summary["annual_cost"] * (1.04**-YEARS).sum()
    assert nominal.summary["annual_cost"] * (1.0712**-YEARS).sum() == approx(real_cost)


@pytest.mark.parametrize("lifetimes", [{}, {"own": 4}])
def test_real_and_nominal_terms_give_one_cash_flow_in_python(lifetimes):
    """Without a lifetime, the ``ep_costs`` are a rent that rises like any price."""

    def designed(finance):
        bus = solph.Bus("bus")
        capital = {"own": 1500} if lifetimes else {}
        annuity = finance["interest"] / (1 - (1 + finance["interest"]) ** -4)
        size = solph.Investment(ep_costs=1500 * annuity if lifetimes else 500)
        es = system(days(365), source("buy", bus, 0.1), source("own", bus, kw=size), load(bus, 10))
        finance = finance | {"lifetimes": lifetimes, "capital_costs": capital}
        return mg.design(es, finance=finance, progress=False)

    real, nominal = map(designed, in_both_terms({"horizon_years": 10, "tax_rate": 0.2}))
    assert agrees(nominal)["npv"] == approx(agrees(real)["npv"])
    assert agrees(real)["npv"] > 0
    inflated = real.tables["cash_flow"]["net"] * 1.03 ** np.arange(11)
    assert nominal.tables["cash_flow"]["net"].tolist() == approx(inflated.tolist())


@pytest.mark.parametrize(
    ("keys", "basis"),
    [
        ({"depreciation": "macrs_5"}, 0.85),
        ({"depreciation": "macrs_7", "bonus_depreciation": 0.6}, 0.85),
        ({"depreciation": "macrs_5", "depreciable_share": 1}, 1),
        ({"depreciation": "macrs_5", "depreciable_share": 0.5}, 0.5),
        ({"depreciation": 5}, 1),
    ],
)
def test_half_the_us_credit_comes_off_the_basis(tmp_path, keys, basis):
    offer = solar(cost_per_kw=2000, lifetime=10, max_kw=100, tax_credit=0.3, **keys)
    case = agrees(run(tmp_path, {"tax_rate": 0.25}, **offer))
    assert case["npv"] == approx(438_000 * 0.75 - 200_000 * (1 - 0.3 - 0.25 * basis))


@pytest.mark.parametrize("weight", [7, 730])
def test_steps_that_are_no_year_have_the_money_of_whole_years(weight):
    """10 kW cost 30,000, get 5,000 and 0.01 a kWh, and save 8,760 a year less 500 of upkeep."""
    bus, size = solph.Bus("bus"), solph.Investment(ep_costs=(300 + 50) * weight / 365)
    es = system(days(weight), source("buy", bus, 0.1), source("own", bus, kw=size), load(bus, 10))
    finance = {"interest": 0, "horizon_years": 10, "lifetimes": 10, "capital_costs": {"own": 3000}}
    finance["incentives"] = [{"technology": "own", "per_kw": 500, "per_kwh": 0.01}]
    result = mg.design(es, finance=finance, progress=False)
    case, yearly = result.summary["business_case"], 8760 + 876 - 500
    assert result.tables["cash_flow"]["net"].tolist() == approx([-25_000] + [yearly] * 10)
    assert (case["capital_cost"], case["first_year_savings"]) == approx((30_000, yearly))
    assert case["baseline"]["life_cycle_cost"] - case["life_cycle_cost"] == approx(case["npv"])
    assert result.summary["objective_value"] == approx(result.summary["annual_cost"])
