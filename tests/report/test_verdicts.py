"""No page or table ranks a failed case, mixes bases, or calls an estimate proven."""

import copy
import doctest
import importlib
from pathlib import Path

import pandas as pd
import pytest
from report.studies import FLAT, PV, days, run
from report.systems import shop

import oemof_mgrid as mg
from oemof_mgrid._app.cli.run_text import described
from oemof_mgrid._app.report.compare import Comparison
from oemof_mgrid._app.report.outages import outages
from oemof_mgrid._app.report.overview import cards, purchases, rounded
from oemof_mgrid._app.report.sweep import Cases
from oemof_mgrid._app.report.verdict import verdict_of

GRANT = {"interest": 0, "lifetimes": 10, "incentives": [{"technology": "pv", "fraction": 0.25}]}


def shown(result):
    return {card.label: card.value for card in cards(result)}


def compared(a, b):
    return " ".join(Comparison((Path("a"), Path("b")), (a, b)).text().split())


def changed(result, **keys):
    return mg.Result(copy.deepcopy(result.summary) | keys, dict(result.tables))


@pytest.fixture(scope="module")
def steps():
    return mg.design(shop(0.5, label="<b>$pv"), progress=False, name="<i>Shop")


@pytest.fixture(scope="module")
def estimate(tmp_path_factory):
    """100 kW of PV for 100,000 save 219,000 kWh at 0.2."""
    offers, nodes = {"roof": PV | {"yield": "half"}}, {"site": {"electricity": 100, "build": "all"}}
    return run(tmp_path_factory.mktemp("days"), days(2), technologies=offers, nodes=nodes)


@pytest.fixture(scope="module")
def replayed(estimate):
    """The same, with a year that is a tenth dearer than its design days."""
    same = "costs", "co2_kg", "renewable_share", "unserved_kwh", "fuels", "checks"
    year = {key: estimate.summary[key] for key in same} | {"design_days_error": -1 / 11}
    return changed(estimate, year=year | {"annual_cost": 1.1 * estimate.summary["annual_cost"]})


def test_each_basis_has_its_verdict(steps, estimate, replayed):
    assert verdict_of(steps).title == "Proven over the model's 24 hours"
    assert verdict_of(estimate).title == "An estimate"
    assert verdict_of(replayed).title == "Tested over the full year"
    assert "proven for those days only" in verdict_of(replayed).reason
    assert verdict_of(changed(replayed, status="time_limit")).title == "Not proven best"
    assert verdict_of(changed(estimate, status="time_limit")).title == "An estimate"
    assert verdict_of(changed(replayed, status="not_converged")).failed
    short = {"critical_load_served": False, "worst_unserved_kwh": 7.5}
    assert "7.5 kWh are not served" in verdict_of(changed(steps, resilience=short)).reason
    given = mg.design(shop(0.5), fix={"pv": 10}, progress=False)
    assert "given, not chosen" in verdict_of(given).reason
    for result in estimate, replayed, given:
        assert "Proven" not in "".join([result._repr_html_(), *described(result)])


def test_the_first_screen_by_hand(estimate):
    assert shown(estimate).items() >= {
        ("Capital after grants", "100,000"),
        ("Cash saved, estimated", "43,800"),
        ("Payback, estimated", "2.3"),
    }
    assert [(p.what, p.key, p.size) for p in purchases(estimate)] == [
        ("Solar panels", "roof", "100 kW")
    ]
    assert [rounded(v) for v in (0, 0.1234, 99.96, -123456)] == ["0", "0.123", "100", "-123,000"]


def test_a_plain_graph_in_mw_with_finance(tmp_path):
    """0.5 a day for ten years is 1,825 a kW. 200 kW, less a quarter, save 240 a day."""
    es = shop(0.5, kw=1000)
    es.power_unit = "MW"
    result = mg.design(es, tmp_path, finance=GRANT, progress=False)
    assert list(shown(result).values())[:3] == ["274,000", "87,600", "3.1"]
    assert purchases(result)[0].size == "200 kW"
    drawn = {t.name: max(t.y) for t in result.dispatch_chart("site").data}
    assert drawn == pytest.approx({"load": 100, "grid": 100, "pv": 100})
    sheet = pd.read_excel(tmp_path / "report.xlsx", "component_costs")
    costs = sheet.groupby("component")["annual_cost"].sum().to_dict()
    assert costs == pytest.approx({"grid": 240, "pv": 90})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Cost by component" in page and "Sizes at their limit" in page


def test_a_plain_graph_without_finance(steps, tmp_path):
    assert shown(steps) == {"Savings": "140", "Cost in 24 hours": "340", "CO₂": "0.6"}
    assert repr(steps) == "<Result: proven, 340 in 24 hours>"
    glance = steps._repr_html_()
    assert "&lt;b&gt;$pv" in glance and "<i>" not in glance and len(glance) < 3000
    steps.save(tmp_path)
    dearer = mg.design(shop(1), progress=False)
    assert "B (b) costs 100 in 24 hours more than A (a)" in compared(
        mg.Result.load(tmp_path), dearer
    )


def test_without_lifetimes_the_capital_is_not_called_zero():
    figures = shown(mg.design(shop(0.5), finance={"interest": 0.05}, progress=False))
    assert figures["Capital after grants"] == figures["Payback"] == "not known"


def test_building_nothing_has_no_payback():
    result = mg.design(shop(5), finance=GRANT, progress=False)
    assert shown(result)["Payback"] == "none"
    assert "Payback" not in compared(result, result)


def test_compare_does_not_rank_across_bases(estimate, replayed):
    text = compared(replayed, estimate)
    assert "not ranked" in text and "B - A" not in text.partition("Sizes")[0]
    rosy = changed(replayed, annual_cost=1.0)
    rosy.summary["year"]["annual_cost"] += 500
    assert "costs 500 EUR a year more" in compared(replayed, rosy)
    alone = changed(estimate, options={"single_node": True})
    alone.tables["assumptions"] = pd.DataFrame({"key": ["network.v_min"], "value": ["0.9"]})
    assert "without the network" in compared(estimate, alone)


def test_a_design_that_drops_load_is_never_the_best(mgrid, tmp_path):
    run(tmp_path, days(1), save=True, nodes={"site": {"electricity": 200}}, grid=FLAT)
    out, fix = tmp_path / "sweep", ["--fix", tmp_path / "out/design.csv", "--reports"]
    vary = ["--vary", "grid.import_limit_kw=60,100,400", "--workers", 1, "--out", out]
    printed = mgrid("sweep", tmp_path / "study.yaml", *fix, *vary)
    table = pd.read_csv(out / "sweep.csv")
    assert list(table["verdict"]) == ["failed", "failed", "estimate"]
    assert table["annual_cost"].is_monotonic_increasing
    for text in printed, (out / "sweep.html").read_text("utf-8"):
        assert "FAILED, and not ranked: cases 1 and 2." in text
        assert "The cheapest is case 3 (grid.import_limit_kw = 400): 350,400 EUR" in text
    text = mgrid("compare", *(out / folder for folder in table["folder"][1:]))
    assert text.startswith("A (grid.import_limit_kw = 100) has FAILED.")
    assert "not ranked" in text and " than " not in text


def test_a_failed_design_shows_no_gains(estimate):
    failed = changed(estimate, checks_passed=False)
    assert shown(failed)["Savings"] == "not given"
    assert not any("Payback" in line or "saved" in line for line in described(failed))


def test_a_sweep_ranks_by_the_year_and_on_one_basis():
    table = pd.DataFrame({"case": [1, 2], "a.b": [1, 2], "annual_cost": [100, 110]})
    table = table.assign(verdict="replayed", basis="the full year", gap=0, co2_kg=0, unserved_kwh=0)
    table["year_annual_cost"] = [120, 111]
    assert "The cheapest is case 2 (a.b = 2): 111 " in Cases(table, ["a.b"]).conclusion()[1]
    assert "Case 1 may cost as little" in Cases(table.assign(gap=0.1), ["a.b"]).conclusion()[2]
    table["basis"] = ["the full year", "a year of design days"]
    assert "not ranked" in Cases(table, ["a.b"]).conclusion()[1]


def test_a_battery_through_an_outage(tmp_path):
    """Half of 100 kW for 4 hours takes 200 kWh, which can give 100 kW."""
    cells = {"type": "battery", "cost_per_kwh": 400, "lifetime": 10, "c_rate": 0.5}
    keys = {
        "technologies": {"cells": cells},
        "nodes": {"site": {"electricity": 100, "build": "all"}},
    }
    result = run(tmp_path, days(1), resilience={"outages": [{"hours": 4, "critical": 0.5}]}, **keys)
    assert [(p.what, p.size) for p in purchases(result)] == [("Battery", "100 kW / 200 kWh")]
    assert outages(result) == [
        "It serves 50% of the load through the grid outage of 4 h.",
        "If only the grid fails, it never lasts 24 h.",
    ]
    assert shown(result)["Payback, estimated"] == "never"
    drawn = {trace.name: trace.y for trace in result.charts()["outage"].data}
    assert drawn["cells"] == pytest.approx([50] * 4)
    assert drawn["stored"] == pytest.approx([150, 100, 50, 0], abs=0.01)
    assert "Outages of 4 h survived 100% 100%" in compared(result, result)


def test_a_carrier_of_any_name_is_drawn(tmp_path):
    stack = {"type": "converter", "input": "electricity", "outputs": {"hydrogen": 0.6}}
    offers = {"stack": stack | {"cost_per_kw": 1000, "lifetime": 10}}
    nodes = {"site": {"hydrogen": 60, "build": "all"}}
    result = run(tmp_path, days(1), True, carriers=["hydrogen"], technologies=offers, nodes=nodes)
    assert [(p.what, p.key, p.size) for p in purchases(result)] == [("Converter", "stack", "60 kW")]
    drawn = {t.name: max(t.y) for t in result.dispatch_chart("site", "hydrogen").data}
    assert drawn == pytest.approx({"load": 60, "stack": 60})
    assert {trace.name for trace in result.charts()["prices"].data} == {"Electricity", "Hydrogen"}


@pytest.mark.parametrize("module", ["_app.results.result", "_app.sweep.run"])
def test_the_docstrings_examples(module):
    failed, tried = doctest.testmod(importlib.import_module(f"oemof_mgrid.{module}"))
    assert tried and not failed
