"""The pages, in a browser."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from report.studies import PV, days, feeder, run

import oemof_mgrid as mg
from oemof_mgrid._report import dispatch
from oemof_mgrid._report.compare import Comparison
from oemof_mgrid._report.sweep import sweep_page

DRAWN = (
    "[...document.querySelectorAll('#balances .chart')].map(c => c.data.map(t => [t.name, t.y]))"
)


def test_every_figure_of_the_first_screen_is_in_the_summary(visit, saved):
    page, summary = visit(saved / "report.html"), json.loads((saved / "summary.json").read_text())
    keys = set()
    for figure in page.locator("#first [data-key]").all():
        keys.add(key := figure.get_attribute("data-key"))
        value, text = summary, figure.inner_text()
        for part in key.split("."):
            value = value[int(part) if part.isdigit() else part]
        value *= float(figure.get_attribute("data-scale")) * (100 if "%" in text else 1)
        number = text.replace(",", "").rstrip("%")
        assert float(number) == round(value, len(number.partition(".")[2]))
    wanted = "annual_cost", "annual_savings", "gap_money", "capital_cost", "npv", "irr"
    assert {"build.0.capacity", *(f"business_case.{key}" for key in wanted)} <= keys
    assert page.inner_text("#verdict") == "All checks passed"
    box = page.locator("#first").bounding_box()
    assert box["y"] + box["height"] < 800
    page.evaluate("document.querySelectorAll('[data-key], .chip b').forEach(e => e.remove())")
    assert not re.search("[0-9]", page.inner_text("#first"))


def test_names_stay_text_and_the_selectors_show_the_dispatch(visit, saved):
    page, table = visit(saved / "report.html"), mg.Result.load(saved).tables["dispatch"]
    assert page.inner_text("h1") == "<i>Village</i>"
    assert page.locator("img, h1 i, td b b").count() == 0
    assert "</script><img src=x>" in page.inner_text("main")
    assert {"<b>x</b>", "=1+1"} <= set(page.locator(".xtick text").all_text_contents())
    for node, day, column, name, chart in (
        ("=1+1", 2, "=1+1.pv -> =1+1.electricity", "pv", 0),
        ("<b>x</b>", 0, "<b>x</b>.heat -> <b>x</b>.heat_load", "load", 1),
    ):
        page.select_option("#node", label=node)
        page.select_option("#day", index=day)
        expected = table.loc[table["day"] == day + 1, column].tolist()
        assert dict(page.evaluate(DRAWN)[chart])[name] == pytest.approx(expected, abs=0.05)
    for chart in map(dict, page.evaluate(DRAWN)):  # each chart is a whole balance
        load = chart.pop("load")
        assert np.sum(list(chart.values()), axis=0) == pytest.approx(load, abs=0.1)


def test_the_voltages_are_given_by_node(visit, saved):
    page, flow = visit(saved / "report.html"), mg.Result.load(saved).tables["power_flow"]
    rows = page.evaluate(
        "[...document.querySelectorAll('tr')].map(r => [...r.cells].map(c => c.textContent))"
    )
    voltages = {node: flow[f"{node}_v_pu"] for node in ("<b>x</b>", "=1+1")}
    for node, pu in voltages.items():
        assert [node, f"{pu.min():.4f}", f"{pu.max():.4f}"] in [row[:3] for row in rows]
    assert ["Lowest voltage at", min(voltages, key=lambda node: voltages[node].min())] in rows


def test_it_fits_a_phone_and_a_sheet_of_paper(visit, saved):
    page = visit(saved / "report.html", 360, 700)
    widths = "[...document.querySelectorAll('.chart svg.main-svg')].map(e => e.width.baseVal.value)"
    assert 280 < min(page.evaluate(widths)) <= max(page.evaluate(widths)) < 360
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert set(page.evaluate(widths)) == {680}
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in range(5, 20)


def test_one_node_with_a_failed_check_and_resilience(visit, tmp_path):
    nodes = {"site": {"electricity": "power", "build": "all"}}
    result = run(tmp_path, days(2), technologies={"pv": PV}, nodes=nodes)
    result.summary.update(checks_passed=False, resilience={"cost": 12345.6, "outages": [{"a": 1}]})
    result.tables["survival"] = pd.DataFrame({"hours": [1, 24], "share": [1, 0.25]})
    result.tables["contingencies"] = pd.DataFrame({"event": ["line a-b"], "unserved_kwh": [7.5]})
    result.save(tmp_path / "out")
    page = visit(tmp_path / "out/report.html")
    assert page.inner_text("#verdict") == "A check failed"
    assert all(text in page.inner_text("main") for text in ("12,346", "line a-b", "24 h"))
    assert result.charts()["survival"].data[0].y == (100, 25)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """100 nodes, and for each a year of noise, which packs worse than any real load."""
    folder, options = tmp_path_factory.mktemp("feeder"), {"flow": "linear", "gap": 0.05}
    finance = {"interest": 0.05, "analysis": "none"}
    result = run(folder, days(1), options=options, finance=finance, **feeder())
    time, rng = pd.date_range("2023-01-01", periods=8760, freq="h"), np.random.default_rng(0)
    when = {"timestamp": time.strftime("%Y-%m-%d %H:%M:%S"), "month": time.month}
    when |= {"day_type": "weekday", "hour": time.hour, "hours": 1.0, "weight": 1.0}
    flows = {c: rng.random(8760) * 100 for c in result.tables["dispatch"] if " -> " in c}
    return mg.Result(result.summary, result.tables | {"year/dispatch": pd.DataFrame(when | flows)})


@pytest.mark.parametrize(("budget", "all_days"), [(dispatch._MOST_BYTES, True), (600_000, False)])
def test_100_nodes_and_a_year_stay_under_10_mb(
    visit, large, tmp_path, monkeypatch, budget, all_days
):
    monkeypatch.setattr(dispatch, "_MOST_BYTES", budget)
    (path := tmp_path / "report.html").write_text(large.html(), "utf-8")
    assert path.stat().st_size < 10_000_000
    page = visit(path)
    assert page.locator("#node option").count() == 100
    assert (page.locator("#day option").count() == 366) is all_days
    assert ("The page holds one day in" not in page.inner_text("main")) is all_days
    page.select_option("#node", label="n99")
    page.select_option("#day", label="2023-12-18")
    year = large.tables["year/dispatch"].set_index("timestamp").filter(like="2023-12-18", axis=0)
    expected = year["n99.electricity -> n99.electricity_load"].tolist()
    assert dict(page.evaluate(DRAWN)[0])["load"] == pytest.approx(expected, abs=0.51)


def test_a_sweep_and_a_comparison(visit, saved, tmp_path):
    table = pd.DataFrame(
        {
            "grid.co2": [0.1, 0.2, 0.3, 0.4],
            "case": ["a", "b", "c", "d"],
            "status": ["optimal"] * 3 + ["failed"],
            "annual_cost": [300, 200, 250, None],
            "co2_kg": [1000, 2000, 3000, None],
            "gap": [0, 0, 0, None],
            "unserved_kwh": [0, 0, 0, None],
            "error": ["", "", "", "No <b>design</b>"],
            "n1.pv": [5, 3, None, None],
            "n2.pv": [1, 1, 1, None],
        }
    )
    text = sweep_page(table, ["grid.co2"], title="T", currency="EUR")
    (tmp_path / "sweep.html").write_text(text, "utf-8")
    page = visit(tmp_path / "sweep.html", 360)
    front, _, sizes = page.evaluate("[...document.querySelectorAll('.chart')].map(c => c.data)")
    assert (front[1]["x"], front[1]["y"], sizes[0]["y"]) == ([1, 2], [300, 200], [6, 4, 1])
    assert "No <b>design</b>" in page.inner_text("main")
    assert "0 of 1 cases" in sweep_page(table[3:], ["grid.co2"], title="T", currency="")
    (tmp_path / "both.html").write_text(
        Comparison((saved, saved), (mg.Result.load(saved),) * 2).page(), "utf-8"
    )
    assert visit(tmp_path / "both.html").locator(".chart").count() == 2
