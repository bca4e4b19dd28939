"""The pages, in a browser."""

import re

import numpy as np
import pandas as pd
import pytest
from report.studies import PV, days, feeder, run

import oemof_mgrid as mg
from oemof_mgrid._app.report import dispatch
from oemof_mgrid._app.report.compare import Comparison
from oemof_mgrid._app.report.sweep import Cases

DRAWN = (
    "[...document.querySelectorAll('#balances .chart')].map(c => c.data.map(t => [t.name, t.y]))"
)


def test_the_first_screen_is_one_screen_in_plain_words(visit, saved):
    page = visit(saved / "report.html")
    assert page.inner_text("#verdict") == "An estimate"
    first, box = page.inner_text("#first"), page.locator("#first").bounding_box()
    assert box["y"] + box["height"] < 800
    assert "Combined heat and power" in first and "Payback, estimated" in first
    assert not re.search("gap|bound|optimal|solver", first, re.IGNORECASE)


def test_the_worst_moment_leads_to_its_day(visit, saved):
    page, flow = visit(saved / "report.html"), mg.Result.load(saved).tables["power_flow"]
    worst = flow.loc[flow.filter(like="_v_pu").min(axis=1).idxmin()]
    link = page.locator("tr", has_text="Lowest voltage").locator("a")
    assert link.inner_text() == f"Design day {worst['day']}, {worst['hour']:02.0f}:00"
    page.select_option("#day", index=int(worst["day"]) % 4)
    link.click()
    page.wait_for_function(f"document.querySelector('#day').value == {worst['day'] - 1}")
    other = page.locator("tr", has_text="Highest voltage").locator("a").first
    day = int(other.inner_text().split()[2].rstrip(","))
    assert str(day - 1) != visit(saved / "report.html").input_value("#day")
    new_tab = visit(saved / "report.html", fragment=other.get_attribute("href"))
    assert new_tab.input_value("#day") == str(day - 1)
    assert 0 < new_tab.locator("#dispatch").bounding_box()["y"] < 400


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


def test_one_node_with_a_failed_check_and_resilience(everywhere, tmp_path):
    nodes = {"site": {"electricity": "power", "build": "all"}}
    result = run(tmp_path, days(2), technologies={"pv": PV}, nodes=nodes)
    events = {"critical_load_served": True, "cost": 12345.6}
    result.summary.update(checks_passed=False, resilience=events)
    result.tables["survival"] = pd.DataFrame({"hours": [1, 24], "share": [1, 0.25], "exact": True})
    result.tables["contingencies"] = pd.DataFrame(
        {"event": ["loss of line a-b"], "unserved_kwh": 7.5, "hours": 24}
    )
    result.save(tmp_path / "out")
    page = everywhere(tmp_path / "out/report.html")
    assert page.inner_text("#verdict") == "Failed"
    assert all(
        text in page.inner_text("main") for text in ("12,346 EUR a year", "line a-b", "24 h")
    )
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
    visit, everywhere, large, tmp_path, monkeypatch, budget, all_days
):
    monkeypatch.setattr(dispatch, "_MOST_BYTES", budget)
    (path := tmp_path / "report.html").write_text(large.html(), "utf-8")
    assert path.stat().st_size < 10_000_000
    page = visit(path)
    assert page.locator("#node option").count() == 100
    assert (page.locator("#day option").count() == 366) is all_days
    assert ("The page holds one day in" not in page.inner_text("main")) is all_days
    page.select_option("#node", label="n99")
    page.fill("#date", "2023-12-18")
    year = large.tables["year/dispatch"].set_index("timestamp").filter(like="2023-12-18", axis=0)
    expected = year["n99.electricity -> n99.electricity_load"].tolist()
    assert dict(page.evaluate(DRAWN)[0])["load"] == pytest.approx(expected, abs=0.51)
    page.fill("#date", "2024-03-01")
    assert page.input_value("#date") == "2023-12-18"
    if all_days:
        page.check("#every")
        kw = large.tables["year/dispatch"]["n99.electricity -> n99.electricity_load"].to_numpy()
        means = kw.reshape(365, 24).mean(axis=1)
        assert dict(page.evaluate(DRAWN)[0])["load"] == pytest.approx(means, abs=0.51)
        everywhere(path)


def test_a_wide_sweep_with_failed_cases(everywhere, tmp_path):
    key = "nodes.northern_workshop.build.second_hand_battery.discharge_efficiency"
    table = pd.DataFrame(
        {
            "case": [1, 2, 3, 4, 5],
            key: [0.1, 0.2, 0.3, 0.4, 0.5],
            "status": ["optimal"] * 3 + ["not_converged", "failed"],
            "verdict": ["estimate"] * 3 + ["failed"] * 2,
            "basis": ["a year of design days"] * 4 + [None],
            "annual_cost": [300, 200, 250, 1, None],
            "co2_kg": [1000, 2000, 3000, 1, None],
            "gap": 0,
            "unserved_kwh": 0,
            "folder": ["cases/a"] * 4 + [None],
            "warnings": "",
            "failure": ["", "", "", "It drops load.", None],
            "error": [None] * 4 + ["No <b>design</b>"],
        }
    )
    built = [(case, kw, n) for case, kw in enumerate([5, 3, 1, 9], 1) for n in range(30)]
    plant = pd.DataFrame(built, columns=["case", "capacity", "node"])
    plant = plant.assign(
        technology="panels_on_the_roof_of_the_northern_workshop_and_its_sheds", type="pv", unit="kW"
    )
    text = Cases(table, [key], "EUR").page("T", "report.html", plant)
    (tmp_path / "sweep.html").write_text(text, "utf-8")
    page = everywhere(tmp_path / "sweep.html")
    front, _, sizes = page.evaluate("[...document.querySelectorAll('.chart')].map(c => c.data)")
    assert (front[1]["x"], front[1]["y"], sizes[0]["y"]) == ([1, 2], [300, 200], [150, 90, 30])
    assert page.inner_text("main").startswith("FAILED, and not ranked: cases 4 and 5.")
    assert all(text in page.inner_text("main") for text in ("No <b>design</b>", "It drops load."))
    assert "0 of 2 cases" in Cases(table[3:], [key]).page("T", "report.html", plant[90:])


@pytest.mark.parametrize(("passed", "charts"), [(True, 2), (False, 1)])
def test_a_comparison(everywhere, saved, tmp_path, passed, charts):
    a = mg.Result.load(saved)
    b = mg.Result(a.summary | {"checks_passed": passed}, a.tables)
    (tmp_path / "both.html").write_text(Comparison((saved, tmp_path), (a, b)).page(), "utf-8")
    page = everywhere(tmp_path / "both.html")
    assert page.locator(".chart").count() == charts
    assert ("has FAILED" in page.locator("main p").first.inner_text()) is not passed
