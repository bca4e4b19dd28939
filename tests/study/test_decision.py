"""The business case, against cases that are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from report.studies import BOILER, FLAT, PV, days, line, run, year
from scipy.optimize import brentq

import oemof_mgrid as mg
from oemof_mgrid._app.pipeline import request
from oemof_mgrid._app.pipeline import run as decision
from oemof_mgrid._finance import payback_years, rates_of_return, renewals

# 100 kW of PV give 50 kW for 12 hours a day: 219,000 kWh, worth 43,800 at 0.20.
SOLAR = {
    "technologies": {"pv": PV | {"yield": "half", "maintenance_per_kw": 10}},
    "nodes": {"site": {"electricity": 100, "build": "all"}},
}


def npv(cash, rate):
    return sum(amount / (1 + rate) ** n for n, amount in enumerate(cash))


def test_a_case_worked_out_by_hand(tmp_path):
    result = run(tmp_path, **SOLAR)
    case, cash = result.summary["business_case"], [-100_000] + [42_800] * 25
    assert case["capital_cost"] == pytest.approx(100_000)
    assert case["baseline"]["annual_cost"] == pytest.approx(175_200)
    assert case["annual_savings"] == pytest.approx(42_800 - 7095.25, abs=0.01)
    assert case["npv"] == pytest.approx(503_220.83, abs=0.01)
    assert case["irr"] == pytest.approx(brentq(lambda r: npv(cash, r), 0, 1))
    assert case["payback_years"] == pytest.approx(100_000 / 42_800)
    assert case["co2_saved_kg"] == pytest.approx(109_500)
    assert case["basis"] == "design days"
    assert result.tables["cash_flow"]["net"].tolist() == pytest.approx(cash)
    assert result.tables["baseline/bills"]["total"].sum() == pytest.approx(175_200)


def test_escalation_and_incentives_move_the_cash(tmp_path):
    finance = {
        "interest": 0.05,
        "horizon_years": 20,
        "salvage": "straight_line",
        "escalation": {"electricity": 0.02, "maintenance": 0.01},
        "incentives": [
            {"technology": "pv", "fraction": 0.3, "per_kw": 50, "limit": 32_000},
            {"technology": "pv", "per_kwh": 0.01, "years": 5},
        ],
    }
    summary = run(tmp_path, finance=finance, **SOLAR).summary
    cash = [-100_000 + 32_000]
    cash += [43_800 * 1.02**n - 1000 * 1.01**n + 2190 * (n < 5) for n in range(20)]
    cash[-1] += 100_000 * 1.01**20 * 5 / 25
    case = summary["business_case"]
    assert case["npv"] == pytest.approx(npv(cash, 0.05))
    assert case["irr"] == pytest.approx(brentq(lambda r: npv(cash, r), 0, 2))
    assert case["annual_savings"] == pytest.approx(case["npv"] / npv([0] + [1] * 20, 0.05))
    assert "levelised over 20 years" in case["notes"][0]


@pytest.mark.parametrize(
    ("incentive", "words"),
    [
        ({"technology": "vp", "fraction": 0.3}, "no technology 'vp'"),
        ({"technology": "pv"}, "pays nothing"),
        ({"technology": "pv", "fraction": 30}, "fraction"),
        ({"technology": "pv", "fraction": 0.3, "years": 5}, "per_kwh only"),
    ],
)
def test_a_wrong_incentive_is_refused(tmp_path, incentive, words):
    with pytest.raises(mg.InputError, match=words):
        run(tmp_path, finance={"interest": 0.05, "incentives": [incentive]}, **SOLAR)


def test_trap_16_a_battery_is_replaced_twice_and_half_of_the_last_is_left(tmp_path):
    battery = {"type": "battery", "cost_per_kwh": 200, "lifetime": 10, "max_kwh": 50}
    rates = [{"hours": [[12, 18]], "price": 0.4}, {"price": 0.1}]
    cash = run(
        tmp_path,
        technologies={"battery": battery},
        nodes=SOLAR["nodes"],
        grid=FLAT | {"tariff": {"energy": rates}},
    ).tables["cash_flow"]
    paid = cash.set_index("year")[["investment", "replacements", "salvage"]].stack()
    assert paid[paid != 0].to_dict() == pytest.approx(
        {
            (0, "investment"): -10_000,
            (10, "replacements"): -10_000,
            (20, "replacements"): -10_000,
            (25, "salvage"): 10_000 * npv([0] + [1] * 5, 0.05) / npv([0] + [1] * 10, 0.05),
        }
    )


@pytest.mark.parametrize(
    ("life", "horizon", "years", "left"),
    [(5, 25, [5, 10, 15, 20], 0), (30, 25, [], 1 / 6), (7.5, 20, [8, 15], 1 / 3)],
)
def test_renewals(life, horizon, years, left):
    replaced, share = renewals(life, horizon)
    assert (np.flatnonzero(replaced).tolist(), share) == (years, pytest.approx(left))


def test_there_may_be_no_rate_of_return_or_several():
    assert rates_of_return(np.array([-100.0, 230, -132])) == pytest.approx([0.1, 0.2])
    assert rates_of_return(np.array([-100.0, 50, -100])) == []
    assert rates_of_return(np.zeros(3)) == []
    assert rates_of_return(np.array([-100.0, 50, 0])) == pytest.approx([-0.5])


def test_payback_is_when_the_total_stays_positive():
    assert payback_years(np.array([-100.0, 60, 60, -50, 60])) == 3.5
    assert payback_years(np.array([-100.0, 60, 30])) is None


def test_the_baseline_buys_a_boiler_for_the_peak_and_curtails_nothing(tmp_path):
    series = days(12)
    result = run(
        tmp_path,
        series,
        curtailment_cost=0.06,
        technologies={"boiler": BOILER},
        nodes={"site": {"heat": "heat", "build": "all"}},
    )
    before = result.summary["business_case"]["baseline"]
    assert result.summary["unserved_kwh"] > 0
    assert before["capital_cost"] == pytest.approx(50 * series["heat"].max(), rel=1e-4)
    assert before["costs"]["fuel"] == pytest.approx(series["heat"] @ series["weight"] * 0.05)
    assert before["costs"]["curtailment"] == 0


def test_a_design_that_is_the_baseline_has_no_rate_of_return(tmp_path):
    case = run(tmp_path, nodes={"site": {"electricity": 100}}).summary["business_case"]
    assert (case["annual_savings"], case["npv"], case["irr"]) == (0, 0, None)
    assert "no internal rate of return" in case["notes"][0]


ENGINE = {"type": "chp", "fuel": "gas", "unit_kw": 100, "efficiency": 0.4}
ENGINES = {"engine": ENGINE | {"cost_per_kw": 1000, "lifetime": 25}}


def test_an_island_that_generators_cannot_serve_has_no_savings(tmp_path):
    one = {"engine": ENGINES["engine"] | {"max_units": 1}}
    nodes = {"site": {"electricity": 110, "build": "all"}}
    result = run(tmp_path, grid=None, curtailment_cost=5, technologies=one, nodes=nodes)
    case = result.summary["business_case"]
    assert (case["baseline"], case["annual_savings"], case["npv"]) == (None, None, None)
    assert "island" in case["notes"][0]
    assert result.tables["cash_flow"]["net"][:2].tolist() == pytest.approx([-100_000, -525_600])
    assert "not given" in result.html()


@pytest.mark.parametrize(("amps", "holds"), [(400, True), (50, False)])
def test_savings_are_never_avoided_curtailment(tmp_path, amps, holds):
    case = run(
        tmp_path,
        days(2),
        curtailment_cost=5,
        technologies=ENGINES,
        nodes=SOLAR["nodes"] | {"pcc": {}},
        grid=FLAT | {"node": "pcc"},
        network={"nominal_kv": 0.4, "lines": [line("pcc", "site", amps)]},
    ).summary["business_case"]
    loss = 1.28 * holds  # 0.02 ohm carry 100 kW at 395 V
    assert case["baseline"]["annual_cost"] == pytest.approx((100 + loss) * 8760 * 0.2, rel=3e-4)
    assert case["baseline"]["network_holds"] is holds
    assert any("cannot carry" in note for note in case["notes"]) is not holds


def test_with_a_year_both_sides_rest_on_it(tmp_path):
    series = year()
    result = run(
        tmp_path,
        series,
        technologies={"pv": PV},
        nodes={"site": {"electricity": "power", "build": "all"}},
        grid=FLAT | {"tariff": {"energy": [{"price": 0.2}], "demand": [{"price": 10}]}},
    )
    case = result.summary["business_case"]
    peaks = series.groupby(series["timestamp"].dt.month)["power"].max().sum()
    assert case["basis"] == "year"
    assert case["annual_cost"] == result.summary["year"]["annual_cost"]
    assert case["baseline"]["annual_cost"] == pytest.approx(
        0.2 * series["power"].sum() + 10 * peaks
    )
    load = result.dispatch_chart("site", day="2023-03-02").data
    assert next(t.y for t in load if t.name == "load") == pytest.approx(
        series["power"][60 * 24 : 61 * 24].tolist(), abs=1e-3
    )


def test_a_failing_analysis_costs_neither_design_nor_report(tmp_path, monkeypatch):
    def broken(*_):
        raise mg.NoSolutionError("on purpose")

    monkeypatch.setattr(decision, "solve_baseline", broken)
    monkeypatch.setattr(decision, "explain", broken)
    run(tmp_path, save=True, **SOLAR)
    saved = mg.Result.load(tmp_path / "out")
    assert saved.tables["design"]["capacity"].tolist() == pytest.approx([100])
    assert sum("on purpose" in note for note in saved.summary["notes"]) == 2
    assert "The baseline is incomplete" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_programming_error_in_the_analysis_is_no_note(tmp_path, monkeypatch):
    monkeypatch.setattr(decision, "explain", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(tmp_path, **SOLAR)


def test_the_analysis_stops_when_its_time_is_up(tmp_path, monkeypatch):
    def late(planner, *rest):
        return decision.analysed(
            replace(planner, control=replace(planner.control, started=-1e6)), *rest
        )

    monkeypatch.setattr(request, "analysed", late)
    result = run(tmp_path, options={"time_limit": 600}, **SOLAR)
    assert "marginal_prices" not in result.tables
    assert any("time limit was reached" in note for note in result.summary["notes"])


def test_the_analysis_can_be_switched_off(tmp_path):
    result = run(tmp_path, finance={"interest": 0.05, "analysis": "none"}, **SOLAR)
    assert result.summary["business_case"]["capital_cost"] == pytest.approx(100_000)
    assert not {"marginal_prices", "baseline/design"} & result.tables.keys()


def test_what_exists_is_in_the_baseline_and_costs_no_capital(tmp_path):
    offer = SOLAR["technologies"]["pv"] | {"existing_kw": 40}
    result = run(tmp_path, technologies={"pv": offer}, nodes=SOLAR["nodes"])
    case = result.summary["business_case"]
    assert result.summary["build"][0]["capacity"] == pytest.approx(60)
    assert case["baseline"]["annual_cost"] == pytest.approx(175_200 - 0.4 * 42_800)
    assert case["npv"] == pytest.approx(0.6 * 503_220.83, abs=0.01)


def test_cables_and_pipes_that_are_built_are_capital_and_not_in_the_baseline(tmp_path):
    cable = {"r_ohm_per_km": 0.1, "x_ohm_per_km": 0.08, "max_current_a": 300}
    network = {
        "nominal_kv": 0.4,
        "lines": [line("pcc", "site", 50)],
        "cable_types": {"thick": cable},
        "cable_offers": {"thick": {"cost_per_m": 80, "lifetime": 25, "replaces": "all"}},
    }
    pipe = {"from": "pcc", "to": "site", "length_m": 100, "capacity_kw": 500}
    result = run(
        tmp_path,
        days(2),
        technologies={"good": BOILER, "poor": BOILER | {"efficiency": 0.4}},
        nodes={
            "site": {"electricity": 100, "heat": 100, "build": ["poor"]},
            "pcc": {"build": ["good"]},
        },
        grid=FLAT | {"node": "pcc"},
        network=network,
        pipes=[pipe | {"cost_per_m": 30, "lifetime": 25}],
    )
    case, baseline = result.summary["business_case"], result.tables["baseline/design"]
    assert case["capital_cost"] == pytest.approx(8000 + 3000 + 5000)
    assert {item["type"] for item in result.summary["build"]} == {"boiler", "line", "heat_pipe"}
    assert baseline["technology"].tolist() == ["poor"]
    assert case["baseline"]["network_holds"] is False
    assert sorted(result.tables["links"]["name"]) == ["line pcc-site as thick", "pipe pcc-site"]
    assert [trace.x for trace in result.charts()["capacity"].data] == [("pcc",)]
    assert not [note for note in result.summary["notes"] if "incomplete" in note]


def test_resilience_is_reported_but_is_no_part_of_the_baseline(tmp_path):
    dear = {"engine": ENGINES["engine"] | {"cost_per_kw": 20_000}}
    outage = {"outages": [{"hours": 4, "start": "worst"}]}
    result = run(tmp_path, days(2), technologies=dear, nodes=SOLAR["nodes"], resilience=outage)
    case = result.summary["business_case"]
    assert case["baseline"]["annual_cost"] == pytest.approx(175_200)
    assert case["annual_savings"] == pytest.approx(-result.summary["resilience"]["cost"], rel=1e-3)
    assert "marginal_prices" in result.tables
    assert "Outage survival" in result.html()
