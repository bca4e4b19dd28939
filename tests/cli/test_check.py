"""``mgrid check``."""

import html
import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from oemof_mgrid import InputError
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.report import carpets
from oemof_mgrid._app.starter.example import write_example


def test_it_prints_what_it_understood(tmp_path):
    study = write_example(tmp_path, "small")
    arguments = ["check", str(study), "--set", "nodes.workshop.electricity=10"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert ["workshop", "electricity", "87,600", "10.0"] in map(str.split, printed.splitlines())
    for words in "36 design days", "2 nodes, 1 line", "May build pv at workshop", "is valid":
        assert words in printed


def checked(study, *more):
    """The text of the page of series, and the values of its carpets."""
    page = study.with_name("series.html")
    CliRunner().invoke(
        app, ["check", str(study), "--out", str(page), *more], catch_exceptions=False
    )
    text = page.read_text("utf-8").partition("<footer>")[0]
    charts = re.findall(r'<script type="application/json">(.*?)</script>', text)
    return html.unescape(text), [json.loads(chart)["data"][0] for chart in charts]


STUDY = """{format: 1, series: %s, finance: {interest: 0}, nodes: {a: {electricity: site}},
grid: {node: a, tariff: {energy: 0.1}}}"""


def test_the_page_shows_a_series_on_the_sites_clock(tmp_path):
    times = pd.date_range("2024-01-13 09:00", periods=192, freq="15min", tz="UTC")
    wh = pd.DataFrame({"<b>Barn (Wh)": 250 + 2250 * (times.hour == 17)}, times)
    wh.to_csv(tmp_path / "a.csv")
    study = tmp_path / "study.yaml"
    entry = "{file: a.csv, columns: {site: import}, timezone: America/Anchorage}"
    study.write_text(STUDY % entry)
    text, (carpet,) = checked(study)
    assert "Total 66 kWh, peak 10 kW. From '<b>Barn (Wh)' in Wh of a.csv." in text
    assert "Zone: UTC; shown in America/Anchorage." in text
    assert "<b>Barn" not in (tmp_path / "series.html").read_text("utf-8")
    assert carpet["x"] == ["2024-01-13", "2024-01-14"]
    assert carpet["z"] == [[1, 1]] * 32 + [[10, 10]] * 4 + [[1, 1]] * 60
    assert "Total 66,000 kWh" in checked(study, "--set", "series.0.unit=kWh")[0]


def test_the_page_weighs_design_days(tmp_path):
    days = [(1, "weekday", 300, 2), (7, "weekend", 65, 4)]
    rows = [f"{m},{kind},{w},{hour},{kw}" for m, kind, w, kw in days for hour in range(24)]
    (tmp_path / "a.csv").write_text("\n".join(["month,day_type,weight,hour,site", *rows]))
    (study := tmp_path / "study.yaml").write_text(STUDY % "a.csv")
    text, (carpet,) = checked(study)
    assert "Total 20,640 kWh, peak 4 kW" in text
    assert carpet["x"] == ["1: Jan weekday", "2: Jul weekend"]
    assert carpet["z"] == [[2, 4]] * 24


def test_many_series_are_merged_into_means_and_keep_their_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(carpets, "_MOST_CELLS", 48)
    times = pd.date_range("2024-01-13", periods=4 * 96, freq="15min")
    pd.DataFrame({"site (kW)": times.day - 13 + times.minute % 2}, times).to_csv(tmp_path / "a.csv")
    (study := tmp_path / "study.yaml").write_text(STUDY % "a.csv")
    text, (carpet,) = checked(study)
    assert "Total 192 kWh, peak 4 kW" in text
    assert carpet["x"] == ["2024-01-13", "2024-01-15"]
    assert carpet["z"] == [[1, 3]] * 24


def test_the_page_replaces_no_other_file(tmp_path):
    study = write_example(tmp_path, "small")
    (tmp_path / "series.html").write_text("mine")
    with pytest.raises(InputError, match="not an earlier check page"):
        checked(study)


def test_a_bad_study_exits_with_2_and_a_line_for_each_fault(tmp_path):
    study = write_example(tmp_path, "small")
    study.write_text(study.read_text().replace("interest", "intrest").replace("[pv,", "[pw,"))
    command = [sys.executable, "-m", "oemof_mgrid", "check", str(study)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert [line.split(", ")[1] for line in done.stderr.splitlines()] == ["line 14", "line 37"]
