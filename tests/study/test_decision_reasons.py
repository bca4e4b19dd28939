"""Marginal prices, limits and break-even prices, against arithmetic and against solving again."""

from copy import deepcopy

import numpy as np
import pytest
from report.studies import BOILER, FLAT, PV, days, line, market, run, village

import oemof_mgrid as mg
from oemof_mgrid._analysis.prices import explain, margin

TIGHT = {"gap": 1e-6}
BARE = {"interest": 0.05, "analysis": "none"}
ANNUITY = {20: 0.0802426, 25: 0.0709525}


@pytest.fixture(params=["whole", "by month"])
def either_way(request, monkeypatch):
    """As a small problem is treated, and as a large one."""
    if request.param == "by month":
        monkeypatch.setattr(margin, "_RESIZED_UP_TO", 0)
        monkeypatch.setattr(explain, "_SEARCHED_UP_TO", 0)


def test_prices_are_per_kwh_whatever_the_weights(tmp_path, either_way):
    series = days(2).assign(weight=np.repeat([300, 65], 24))
    rates = [{"hours": [[12, 18]], "price": 0.3}, {"price": 0.1}]
    chiller = {"type": "electric_chiller", "cop": 4, "cost_per_kw": 100, "lifetime": 20}
    prices = run(
        tmp_path,
        series,
        technologies={"boiler": BOILER, "chiller": chiller},
        nodes={"site": {"electricity": "power", "heat": "heat", "cooling": "cold", "build": "all"}},
        grid=FLAT | {"tariff": {"energy": rates}},
    ).tables["marginal_prices"]
    power = np.where(series["hour"].between(12, 17), 0.3, 0.1)
    assert prices["site.electricity"].to_numpy() == pytest.approx(power)
    for use, load, running, kw in ("heat", "heat", 0.05, 50), ("cooling", "cold", power / 4, 100):
        peak = series[load] == series[load].max()  # which bears the plant's whole cost
        expected = running + peak * kw * ANNUITY[20] / series["weight"]
        assert prices[f"site.{use}"].tolist() == pytest.approx(expected.tolist(), abs=1e-5)


def test_the_peak_hour_bears_the_demand_charge(tmp_path, either_way):
    series = days(12)
    result = run(
        tmp_path,
        series,
        nodes={"site": {"electricity": "power"}},
        grid=FLAT | {"tariff": {"energy": [{"price": 0.2}], "demand": [{"price": 10}]}},
    )
    peak = series["power"] == series.groupby("month")["power"].transform("max")
    expected = 0.2 + peak * 10 / series["weight"]
    found = result.tables["marginal_prices"]["site.electricity"]
    assert found.tolist() == pytest.approx(expected.tolist(), abs=1e-5)


def behind_a_line(amps=400, v_min=0.9):
    return {
        "curtailment_cost": 1,
        "nodes": {"site": {"electricity": 100}, "pcc": {}},
        "grid": FLAT | {"node": "pcc"},
        "network": {"nominal_kv": 0.4, "v_min": v_min, "lines": [line("pcc", "site", amps)]},
    }


def behind_a_pipe(kw):
    return {
        "curtailment_cost": 1,
        "technologies": {"boiler": BOILER},
        "nodes": {"site": {"heat": 100}, "plant": {"build": "all"}},
        "pipes": [{"from": "plant", "to": "site", "length_m": 100, "capacity_kw": kw}],
    }


@pytest.mark.parametrize(
    ("tight", "relaxed", "flow", "named"),
    [
        (behind_a_line(100), behind_a_line(101), "linear", ("line pcc-site", "rating")),
        (behind_a_line(100), behind_a_line(101), "exact", ("line pcc-site", "rating")),
        (
            behind_a_line(v_min=0.99),
            behind_a_line(v_min=0.989),
            "linear",
            ("site", "lowest voltage"),
        ),
        (behind_a_pipe(80), behind_a_pipe(80.8), "linear", ("pipe plant-site", "capacity")),
    ],
)
def test_a_limit_is_worth_what_relaxing_it_saves(tmp_path, either_way, tight, relaxed, flow, named):
    options = TIGHT | {"flow": flow}
    before = run(tmp_path, days(2), options=options, **tight)
    after = run(tmp_path, days(2), options=options, finance=BARE, **relaxed)
    (limit,) = before.tables["limits"].itertuples()
    assert (limit.name, limit.limit) == named
    saved = before.summary["annual_cost"] - after.summary["annual_cost"]
    assert limit.worth_per_year == pytest.approx(saved, rel=0.03)


def test_a_slack_limit_is_not_listed(tmp_path):
    result = run(tmp_path, days(2), **behind_a_line())
    assert result.tables["limits"].empty
    assert "No cable, pipe or voltage limit" in result.html()


def test_a_break_even_price_by_hand(tmp_path, either_way):
    """A kW earns 876 a year up to 200 kW, and those share the fixed cost."""
    offer = PV | {"yield": "half", "cost_per_kw": 9000, "fixed_cost": 100_000, "max_kw": 1000}
    hopeless = BOILER | {"fixed_cost": 100, "max_kw": 10}
    table = run(
        tmp_path,
        days(2),
        technologies={"pv": offer, "boiler": hopeless},
        nodes={"site": {"electricity": 100, "build": "all"}},
    ).tables["break_even"]
    assert table["break_even_price"][0] == pytest.approx(438 / ANNUITY[25] - 500, rel=0.025)
    assert np.isnan(table["break_even_price"][1])


def built_at(folder, series, study, name, price):
    study = deepcopy(study)
    offer = study["technologies"][name]
    offer["cost_per_kwh" if "cost_per_kwh" in offer else "cost_per_kw"] = price
    design = run(folder, series, options=TIGHT, finance=BARE, **study).tables["design"]
    return name in set(design["technology"])


@pytest.mark.parametrize(
    ("study", "methods"),
    [(market(0), {"search"}), (market(6), {"search"}), (village(), {"estimate"})],
    ids=["market 0", "market 6", "village"],
)
def test_it_is_built_10_percent_below_and_not_10_percent_above(tmp_path, study, methods):
    series = days(2)
    table = run(tmp_path, series, options=TIGHT, **study).tables["break_even"]
    assert set(table["method"]) == methods
    assert table["break_even_price"].notna().all()
    for row in table.itertuples():
        assert built_at(tmp_path, series, study, row.technology, 0.9 * row.break_even_price)
        assert not built_at(tmp_path, series, study, row.technology, 1.1 * row.break_even_price)


def test_an_estimate_is_never_above_the_thorough_price(tmp_path, monkeypatch):
    monkeypatch.setattr(margin, "_RESIZED_UP_TO", 0)
    monkeypatch.setattr(explain, "_SEARCHED_UP_TO", 0)
    monkeypatch.setattr("oemof_mgrid._solver.thresholds.HEAVY", 0)
    study, series = market(2), days(2)
    quick = run(tmp_path, series, options=TIGHT, **study).tables["break_even"]
    finance = {"interest": 0.05, "analysis": "thorough"}
    full = run(tmp_path, series, options=TIGHT, finance=finance, **study).tables["break_even"]
    assert (set(quick["method"]), set(full["method"])) == ({"estimate", "bracket"}, {"search"})
    assert not (quick["not_built_above"] < full["break_even_price"] * (1 - 1e-4)).any()
    assert quick["not_built_above"].notna().equals(quick["method"] == "bracket")
    for estimate, row in zip(quick["break_even_price"], full.itertuples(), strict=True):
        assert built_at(tmp_path, series, study, row.technology, 0.99 * estimate)
        assert not built_at(tmp_path, series, study, row.technology, 1.1 * row.break_even_price)


def test_the_campus_battery_at_one_node(shared):
    def solve(*overrides):
        study = shared / "campus/study.yaml"
        overrides = ["defaults=ideal", *overrides]
        return mg.run_study(study, single_node=True, gap=1e-5, overrides=overrides, progress=False)

    price = solve().tables["break_even"].set_index("technology")["break_even_price"]["battery"]
    for factor in 0.9, 1.1:
        key = f"technologies.battery.cost_per_kwh={factor * price}"
        design = solve(key, "finance.analysis=none").tables["design"]
        assert ("battery" in set(design["technology"])) == (factor < 1)
