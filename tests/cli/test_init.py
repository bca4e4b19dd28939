"""``mgrid init``."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._cli.main import app
from oemof_mgrid._study.read import read_study

WEATHER = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def init(*arguments):
    return CliRunner().invoke(app, ["init", *map(str, arguments)], catch_exceptions=False).stdout


def write_meter(days=365, name="meter.csv", drop=(), kw=100.0, column="load_kw"):
    times = pd.date_range("2023-01-01", periods=24 * days, freq="h", name="start")
    pd.DataFrame({column: kw}, times).drop(times[list(drop)]).to_csv(name)
    return name


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rate.yaml").write_text("energy: 0.1\ndemand: [{price: 10}]")


def test_the_study_runs_as_it_stands():
    printed = init(write_meter(drop=range(50, 60)), "rate.yaml")
    assert "Set gaps: fill" in printed
    assert "PV is not offered" in printed
    summary = mg.run_study("study.yaml", progress=False, threads=1).summary
    assert summary["annual_cost"] == pytest.approx(87_600 + 12_000)


def test_a_short_meter_takes_a_whole_years_sun():
    assert "cover 20 days" in init(write_meter(20), "rate.yaml", "--weather", WEATHER)
    read = read_study("study.yaml")
    assert ("site", "pv") in read.offers
    yearly = read.days["pv_yield"] @ read.days.weighted_hours
    assert yearly == pytest.approx(mg.pv_yield(WEATHER).sum(), rel=0.02)


def test_a_long_meter_gives_its_latest_year():
    init(write_meter(500), "rate.yaml", "--out", "deep/down/site.yaml")
    index = read_study("deep/down/site.yaml").year.timeindex
    assert (index[0], index[-1]) == (pd.Timestamp("2023-05-15"), pd.Timestamp("2024-05-15"))


def test_a_meter_that_exports_is_announced():
    assert "generates already" in init(write_meter(9, kw=np.resize([9.0, 8, -1], 216)), "rate.yaml")
    assert read_study("study.yaml").days["site_electricity"].min() == 0


def test_names_stay_text():
    name, column = "a {{b}} #c & 'é'.csv", 'no: "yes" #1 kW'
    init(write_meter(9, name, column=column), "rate.yaml", "--column", column)
    spec = read_study("study.yaml").spec
    assert spec.name == f"Site of {name}"
    assert spec.series[0].columns == {"site_electricity": column}


def test_all_that_is_commented_out_works_and_has_a_source():
    init(write_meter(9), "rate.yaml", "--weather", WEATHER)
    study = Path("study.yaml")
    study.write_text(
        re.sub(r"(?m)^(  # |# (?=fuels:|  gas:))", lambda m: m[0][:-2], study.read_text())
    )
    offers = read_study(study).offers
    assert len(offers) == 5
    assert all(re.search(r"20\d\d", offer.source) for offer in offers.values())


def test_nothing_is_overwritten_and_no_bad_study_is_left():
    with pytest.raises(mg.InputError, match="exists already"):
        init(write_meter(9), "rate.yaml", "--out", "rate.yaml")
    assert Path("rate.yaml").read_text().startswith("energy: 0.1")
    Path("rate.yaml").write_text("energy: spot")
    with pytest.raises(mg.InputError, match="--prices"):
        init("meter.csv", "rate.yaml")
    assert not Path("study.yaml").exists()
    init("meter.csv", "rate.yaml", "--prices", write_meter(9, "spot.csv", kw=0.2, column="spot"))
    assert read_study("study.yaml").days["spot"] == pytest.approx(0.2)
