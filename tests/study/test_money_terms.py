"""Ageing, fuels that rise apart, loans, falling prices, and what a design is compared with."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from money_studies import ENGINE, TEN_YEARS, agrees, run, sized, solar
from oemof import solph
from pytest import approx
from report import studies
from report.studies import BOILER, FLAT, line
from small_systems import days, load, source, system

import oemof_mgrid as mg
from oemof_mgrid.planning.planner import Planner


@pytest.mark.parametrize(("rise", "chosen"), [(0.0, "on gas"), (0.1, "on oil")])
def test_each_fuel_rises_at_its_own_rate(tmp_path, rise, chosen):
    fuels = {"gas": {"price": 0.04, "fixed_per_month": 10}, "oil": {"price": 0.05}}
    boilers = {f"on {fuel}": BOILER | {"fuel": fuel} for fuel in fuels}
    finance = {"escalation": {"fuel": 0.01, "fuels": {"gas": rise}}}
    nodes = {"site": {"heat": 80, "build": "all"}}
    result = run(tmp_path, finance, fuels=fuels, technologies=boilers, nodes=nodes)
    assert sized(result) == approx({chosen: 80})
    gas, oil = (np.mean((1 + rate) ** np.arange(10)) for rate in (rise, 0.01))
    burnt = 876_000 * (0.04 * gas if chosen == "on gas" else 0.05 * oil)
    assert agrees(result)["costs"]["fuel"] == approx(burnt + 120 * gas)


def test_in_python_a_fuel_is_found_by_its_label():
    def designed(name):
        bus = solph.Bus("bus")
        es = system(days(365), source("gas", bus, 0.1), source("oil", bus, 0.12), load(bus, 10))
        finance = TEN_YEARS | {"escalation": {"fuels": {name: 0.1}}}
        return mg.design(es, finance=finance, progress=False)

    assert agrees(designed("gas"))["annual_cost"] == approx(87_600 * 0.12)
    with pytest.raises(mg.InputError, match=r"escalation\.fuels.*'gaz'.*gas"):
        designed("gaz")


@pytest.mark.parametrize(("loss", "built"), [(0.01, True), (0.03, False)])
def test_ageing_enters_the_sizing(tmp_path, loss, built):
    """A kW costs 4,000, and saves 438 in its first year."""
    result = run(tmp_path, **solar(cost_per_kw=4000, lifetime=10, max_kw=100, degradation=loss))
    gain = sum(438 * (1 - loss) ** age for age in range(10)) - 4000
    assert (gain > 0) == built == bool(sized(result))
    assert agrees(result)["npv"] == approx(100 * max(gain, 0), abs=0.01)
    assert f"down to {(1 - loss) ** 9:.1%}" in " ".join(result.summary["notes"])


def test_a_battery_that_fades_is_built_larger_and_is_new_again_when_replaced(tmp_path):
    battery = {"type": "battery", "cost_per_kwh": 50, "lifetime": 5, "min_level": 0.2}
    grid = FLAT | {"tariff": {"energy": [{"hours": [0, 12], "price": 0.1}, {"price": 0.3}]}}
    keys = solar() | {"technologies": {"battery": battery | {"degradation": 0.04}}}
    result = run(tmp_path, {"interest": 0.05}, grid=grid, **keys)
    worth = 1.05 ** -np.arange(10.0)
    left = np.tile(0.96 ** np.arange(5), 2) @ worth / worth.sum()
    assert sized(result)["battery"] == approx(1200 / 0.8 / left)
    assert mg.levelised_output(0.04, interest=0.05, horizon_years=10, lifetime=5) == approx(left)


def test_ageing_is_never_dropped_silently(tmp_path):
    run(tmp_path, {"analysis": "none"}, **solar(degradation=0.01))
    with pytest.raises(mg.InputError, match="ageing of 'pv' on other terms"):
        mg.design(mg.read_study(tmp_path / "study.yaml"), finance={"horizon_years": 20})
    bus, size = solph.Bus("bus"), solph.Investment(custom_properties={"degradation": 0.01})
    with pytest.raises(mg.InputError, match=r"pv\.degradation.*levelised_output"):
        mg.design(system(days(365), source("pv", bus, kw=size), load(bus, 1)))


def test_a_loan_moves_cash_and_leaves_the_npv(tmp_path):
    finance = {"interest": 0.03, "tax_rate": 0.2, "inflation": 0.02}
    finance["incentives"] = [{"technology": "pv", "fraction": 0.25}]
    loan = {"fraction": 0.8, "interest": 0.1, "years": 2}
    plain = agrees(run(tmp_path, finance, **solar()))
    result = run(tmp_path, finance | {"loans": [loan]}, **solar())
    case, cash = agrees(result), result.tables["cash_flow"]
    assert (case["npv"], case["irr"]) == approx((plain["npv"], plain["irr"]))
    payment = 120_000 * 1.21 / 2.1
    interest = np.array([12_000, 0.1 * (132_000 - payment)])
    real = 1.02 ** -np.arange(1.0, 3)
    assert cash["loans"][:4].tolist() == approx([120_000, *(-payment * real), 0])
    assert cash["loan_tax"][:4].tolist() == approx([0, *(0.2 * interest * real), 0])
    assert cash["net_after_loans"][0] == approx(-30_000)
    gain = 120_000 + (0.2 * interest - payment) * real @ 1.03 ** -np.arange(1.0, 3)
    assert case["loans"]["equity_npv"] == approx(plain["npv"] + gain)
    assert case["loans"]["first_payment"] == approx(payment)
    assert "Loans bring 120,000" in result.html()


CURVE = {50: 6000, 100: 5000, 250: 3200}


@pytest.mark.parametrize(
    ("terms", "keys", "kw", "capital"),
    [
        ({}, {}, 200, 700_000),
        ({}, {"max_kw": 120}, 0, 0),
        ({}, {"existing_kw": 40}, 200, 620_000),
        ({"capital_limit": 680_000}, {}, 190, 680_000),
        ({"capital_limit": 500_000}, {}, 0, 0),
        ({"incentives": [{"technology": "pv", "fraction": 0.2}]}, {"max_kw": 100}, 100, 500_000),
        ({}, {"cost_per_kw": {10: 9000, 20: 4600, 50: 4000}}, 200, 800_000),
    ],
)
def test_a_price_that_falls_with_size(tmp_path, terms, keys, kw, capital):
    """Each of the first 200 kW saves 4,380. The last curve is not concave."""
    offer = solar(**{"cost_per_kw": CURVE, "lifetime": 10, "maintenance_per_kw": 1} | keys)
    result = run(tmp_path, terms, **offer)
    case = agrees(result)
    assert sized(result).get("pv", 0) == approx(kw)
    assert case["capital_cost"] == approx(capital)
    assert case["costs"]["maintenance"] == approx(kw)


def test_the_break_even_price_of_a_curve_is_its_first(tmp_path):
    """120 kW cost 540,000 and save 525,600, so each must be 120 cheaper."""
    result = run(tmp_path, **solar(cost_per_kw=CURVE, lifetime=10, max_kw=120))
    assert result.tables["break_even"]["break_even_price"].item() == approx(5880, rel=0.02)


@pytest.mark.parametrize("as_model", [False, True])
@pytest.mark.parametrize("kw", [1, 1000])
def test_a_falling_price_in_python(as_model, kw):
    """Each kW saves 8,760. The first costs 10,000, and ten cost 80,000."""
    prices = {1 / kw: 10_000 * kw, 10 / kw: 8000 * kw}
    size = solph.Investment(ep_costs=1000 * kw, maximum=20 / kw)
    es, bus = mg.energy_system(days(365), power_unit="kW" if kw == 1 else "MW"), solph.Bus("b")
    es.add(bus, source("buy", bus, 0.1 * kw), source("own", bus, kw=size), load(bus, 10 / kw))
    finance = TEN_YEARS | {"lifetimes": 10, "capital_costs": {"own": prices}}
    result = mg.design(solph.Model(es) if as_model else es, finance=finance, progress=False)
    assert agrees(result)["npv"] == approx(7600)
    given = mg.design(es, finance=finance, fix={"own": 4}, progress=False)
    assert agrees(given)["capital_cost"] == approx(10_000 + 70_000 / 3)
    finance["capital_costs"]["own"] = {1: 5, 2: 6}
    with pytest.raises(mg.InputError, match=r"capital_costs\.own: The price rises") as caught:
        mg.design(es, finance=finance)
    assert len(caught.value.faults) == 1


def loan(**keys):
    return {"fraction": 0.6, "interest": 0.05, "years": 5} | keys


@pytest.mark.parametrize(
    ("terms", "keys", "message"),
    [
        ({"loans": [loan(years=11)]}, {}, r"finance\.loans.*outlasts.*raise horizon_years"),
        ({"loans": [loan(), loan()]}, {}, r"finance\.loans.*add up to 1\.2.*Lower"),
        ({"escalation": {"fuels": {"gaz": 0.1}}}, {}, r"escalation\.fuels.*no fuel 'gaz'.*'gas'"),
        ({}, {"degradation": 0.5}, r"pv\.degradation.*too high.*0\.005"),
        ({}, {"cost_per_kw": {10: 1e4, 20: 2e4}}, r"pv\.cost_per_kw.*rises.*not the whole price"),
        ({}, {"cost_per_kw": {10: 900, 20: 400}}, r"pv\.cost_per_kw.*less in all.*mean price"),
        ({}, {"cost_per_kw": CURVE, "max_kw": None}, r"pv.*upper limit.*Add max_kw"),
    ],
)
def test_contradictory_terms_are_named(tmp_path, terms, keys, message):
    with pytest.raises(mg.InputError, match=message):
        run(tmp_path, terms, **solar(**keys))


@pytest.mark.parametrize("wired", [False, True])
def test_an_island_is_compared_with_generators_alone(tmp_path, wired):
    """A kWh from the engine costs 0.1. PV costs 100 a year, and saves 219."""
    keys = solar(lifetime=10)
    keys["technologies"]["engine"] = ENGINE | {"unit_kw": 60}
    if wired:
        keys["nodes"]["barn"] = {"electricity": 1}
        keys["network"] = {"nominal_kv": 0.4, "slack": "site", "lines": [line("site", "barn")]}
    result = run(tmp_path, grid=None, curtailment_cost=5, **keys)
    case, kw = agrees(result), 100 + wired
    assert case["baseline"]["annual_cost"] == approx(6000 + kw * 876, rel=1e-4)
    assert case["annual_savings"] == approx(2 * kw * 119, rel=1e-4)
    assert case["baseline"]["network_holds"] is (wired or None)
    assert (case["renewable_share"], case["baseline"]["renewable_share"]) == approx(
        (0.5, 0), abs=1e-4
    )
    assert result.tables["baseline/design"]["capacity"].tolist() == [120]
    assert "against generators alone" in result.html()


def test_a_resilient_design_is_also_compared_with_backup_generators(tmp_path):
    """Half the load for a day takes an engine at 2,500 a year, or 1,200 kWh at 1,200."""
    battery = {"type": "battery", "cost_per_kwh": 10, "lifetime": 10}
    keys = solar() | {"technologies": {"engine": ENGINE | {"standby": True}, "battery": battery}}
    keys["resilience"] = {"outages": [{"hours": 24}], "critical": {"electricity": 0.5}}
    result = run(tmp_path, **keys)
    case = agrees(result)
    assert sized(result) == approx({"battery": 1200})
    assert (case["annual_savings"], case["payback_years"]) == (approx(-1200), None)
    backup = case["backup"]
    assert [(each["technology"], each["capacity"]) for each in backup["build"]] == [("engine", 50)]
    assert (backup["annual_savings"], backup["npv"]) == approx((1300, 13_000))
    assert "with 50 kW of engine" in result.html()
    keys["technologies"]["engine"] |= {"unit_kw": 10, "max_units": 1}
    case = run(tmp_path, **keys).summary["business_case"]
    assert "backup" not in case
    assert any("cannot meet the events" in note for note in case["notes"])


def test_a_result_is_saved_though_generators_alone_have_no_bound(tmp_path, monkeypatch):
    """With on/off units, their search ends after its first round."""
    search = Planner.comparison

    def without_bound(*arguments):
        plan = search(*arguments)
        return replace(plan, proof=replace(plan.proof, bound=float("-inf")))

    monkeypatch.setattr(Planner, "comparison", without_bound)
    keys = solar() | {"technologies": {"engine": ENGINE | {"standby": True}}}
    result = run(tmp_path, resilience={"outages": [{"hours": 2}], "critical": 0.5}, **keys)
    result.save(tmp_path / "saved")
    assert result.summary["business_case"]["backup"]["gap_money"] is None
    assert "No bound is known for generators alone" in result.html()


def test_a_resilient_year_with_a_falling_price(tmp_path):
    """The engine stands by, so resilience costs its 2,500 a year whatever else is built."""
    rng, time = np.random.default_rng(0), pd.date_range("2023-01-01", periods=730, freq="12h")
    sun = np.tile([0, 1], 365) * rng.uniform(0.1, 0.8, 730)
    year = pd.DataFrame({"time": time, "half": sun})
    keys = solar(cost_per_kw={10: 3000, 50: 2000}, lifetime=10, max_kw=900)
    keys["technologies"]["engine"] = ENGINE | {"standby": True}
    keys["resilience"] = {"outages": [{"hours": 24}], "critical": {"electricity": 0.5}}
    finance = TEN_YEARS | {"analysis": "none"}
    result = studies.run(tmp_path, year, False, {"gap": 1e-4}, finance=finance, **keys)
    kw = sized(result)["pv"]
    gain = 12 * 0.2 * np.minimum(kw * sun, 100).sum() - 200 * kw
    assert result.summary["resilience"]["cost"] == approx(2500, rel=0.1)  # on picked days
    assert result.summary["checks_passed"]
    assert result.summary["annual_cost"] == approx(175_200 - gain + 2500)


def test_what_builds_nothing_has_no_payback(tmp_path):
    assert agrees(run(tmp_path, **solar(cost_per_kw=1e5)))["payback_years"] is None


def test_the_gap_in_money_holds_no_penalty(tmp_path):
    keys = {"technologies": {"boiler": BOILER}, "nodes": {"site": {"heat": 100, "build": "all"}}}
    for kw, gap in (100, approx(0, abs=0.1)), (90, None):
        (given := tmp_path / "given.csv").write_text(
            f"node,technology,capacity\nsite,boiler,{kw}\n"
        )
        result = run(tmp_path, options={"fix": given}, **keys)
        assert result.summary["business_case"]["gap_money"] == gap
