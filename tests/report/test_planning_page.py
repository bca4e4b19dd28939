"""Stages and alternatives in the report and in the command's text."""

from report.studies import PV, days, run

from oemof_mgrid._app.cli.run_text import described

BATTERY = {"type": "battery", "cost_per_kwh": 900, "lifetime": 12, "max_kwh": 900}
SITE = {
    "nodes": {"site": {"electricity": "power", "build": "all"}},
    "technologies": {"<b>pv</b>": PV | {"max_kw": 900}, "battery": BATTERY},
}


def test_the_page_says_what_to_build_when(tmp_path, everywhere):
    later = {"series.scale.power": 1.5, "technologies.battery.cost_per_kwh": 150}
    result = run(tmp_path, days(2), save=True, stages=[{"year": 6, "set": later}], **SITE)
    page = everywhere(tmp_path / "out/report.html")
    rows = [row.split()[0] for row in page.locator(".build tr").all_inner_texts()]
    assert rows == ["Now", "Solar", "In", "Solar", "Battery"]
    capital = f"{result.tables['schedule']['capital'].sum():,.0f}"
    text = page.inner_text("body")
    assert capital in text and "<b>pv</b>" in text and "for all stages together" in text
    assert "those of the last stage, years 7 to 25" in page.inner_text("#first")
    assert any(line.startswith("In year 6: Battery") for line in described(result))


def test_the_page_shows_the_alternatives_side_by_side(tmp_path, everywhere):
    result = run(tmp_path, days(2), save=True, alternatives={"count": 5}, **SITE)
    page = everywhere(tmp_path / "out/report.html")
    last = result.tables["alternatives"].iloc[5]
    text = page.inner_text("body")
    assert f"{last['extra']:+.2%}" in text and "<b>pv</b>, kW" in text
    assert f"{result.tables['ranges']['at_most'].max():,.1f}" in text
