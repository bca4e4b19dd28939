"""Whole pages on a desk, on a phone and on paper."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from report.conftest import FAULTS

import oemof_mgrid as mg
from oemof_mgrid._app.report.compare import Comparison

AXES = """[...document.querySelectorAll('.chart')].map(chart =>
    [chart.layout.yaxis.title.text, chart.data.map(trace => [trace.name, trace.x, trace.y])])"""


def test_the_hospitals_cash_flow_prints_as_tables(everywhere, site, tmp_path):
    folder = site("hospital")
    page = everywhere(folder / "report.html")
    if not shutil.which("pdftotext"):
        pytest.skip("there is no pdftotext on PATH")
    year = pd.read_csv(folder / "cash_flow.csv").iloc[20]
    for paper in "A4", "Letter":
        page.pdf(path=tmp_path / "report.pdf", format=paper)
        command = ["pdftotext", "-layout", tmp_path / "report.pdf", "-"]
        text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        rows = [line.split() for line in text.splitlines() if re.match(r"\s*20\s", line)]
        printed = {cell for row in rows for cell in row}
        assert {f"{value:,.0f}" for value in year[year != 0]} <= printed


def test_the_district_and_its_clock_times(everywhere, site):
    page = everywhere(site("district") / "report.html")
    page.evaluate("Plotly.Fx.hover(document.querySelector('#balances .chart'), {xval: 14})")
    assert page.locator(".hoverlayer .legendtitletext").text_content() == "14:00"
    # The check itself finds both kinds of fault.
    page.add_style_tag(content=".table { max-height: 60px; overflow: auto !important }")
    page.add_style_tag(content=".card .value { margin-top: -18px }")
    kinds = {fault.split(":")[0] for fault in page.evaluate(FAULTS)}
    assert kinds >= {"overlap", "hidden in a box"}


def test_a_comparison_keeps_each_unit_apart(everywhere, site, tmp_path):
    a, b = (mg.Result.load(site(name)) for name in ("hospital", "district"))
    b.summary["currency"] = "USD"
    comparison = Comparison((site("hospital"), site("district")), (a, b))
    (tmp_path / "both.html").write_text(comparison.page(), "utf-8")
    (_, costs), *sizes = everywhere(tmp_path / "both.html").evaluate(AXES)
    ledger = pd.read_csv(site("district") / "component_costs.csv")
    assert sum(y[1] for _, _, y in costs) == pytest.approx(ledger["annual_cost"].sum())
    tank = pd.read_csv(site("hospital") / "plant.csv").set_index("technology")["capacity"]["tank"]
    gallons = [["A", ["tank"], [round(tank, 3)]], ["B", ["tank"], [0]]]
    assert ["gallon", gallons] in sizes
    assert [unit for unit, _ in sizes].count("kWh") == 2
    assert ["tank", "gallon", f"{tank:,.0f}", "0"] in [
        line.split()[:4] for line in comparison.text().splitlines()
    ]


def test_a_sweep_keeps_each_unit_apart_and_leads_to_pages(everywhere, site, tmp_path):
    study = site("hospital").with_name("study.yaml")
    quick = {"overrides": ["resilience.reliability_hours=1"], "gap": 0.05, "progress": False}
    vary = {"resilience.outages.0.hours": [2, 4]}
    table = mg.run_sweep(study, vary, tmp_path, workers=1, **quick)
    page = everywhere(tmp_path / "sweep.html")
    (_, front), (_, by_hours), *sizes = page.evaluate(AXES)
    assert sorted(front[0][1]) == pytest.approx(sorted(table["co2_kg"] / 1e3), rel=1e-5)
    assert by_hours[0][2] == pytest.approx(list(table["annual_cost"]), rel=1e-5)
    gallons = pytest.approx(list(table["hospital.tank"]), abs=1e-3)
    assert dict(sizes)["gallon"] == [["tank", ["2", "4"], gallons]]
    assert "tank at hospital, gallon" in page.inner_text("main")
    case = tmp_path / page.locator("td a").last.get_attribute("href")
    assert case.stat().st_size < 100_000
    page = everywhere(case)
    assert page.inner_text("h1").endswith("resilience.outages.0.hours=4")
    assert "the grid outage of 4 h" in page.inner_text("#outages")
