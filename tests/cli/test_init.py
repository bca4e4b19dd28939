"""``mgrid init``."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.study.read import read_study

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


@pytest.mark.parametrize("empty_cells", [False, True])
def test_many_missing_readings_are_filled_only_when_asked(empty_cells):
    times = pd.date_range("2023-01-01", periods=100 * 24, freq="h")
    kw = pd.Series(100.0, times, name="load_kw")
    kw.iloc[240:480] = None
    (kw if empty_cells else kw.dropna()).to_csv("meter.csv")
    with pytest.raises(mg.InputError, match=r"10.0% of the readings are missing(.|\n)*--gaps"):
        init("meter.csv", "rate.yaml")
    assert not Path("study.yaml").exists()
    assert "Filled 240 missing values" in init("meter.csv", "rate.yaml", "--gaps", "fill")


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
    assert len(offers) == 6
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


@pytest.mark.parametrize(
    ("kw", "pv", "battery", "size"),
    [(8, 3239, 754, "0 to 40 kW"), (300, 1772, 694, "40 to 400 kW"), (1750, 1772, 392, "over 400")],
)
def test_prices_are_those_of_the_sites_size(kw, pv, battery, size):
    init(write_meter(9, kw=kw), "rate.yaml")
    offer = read_study("study.yaml").offers["site", "battery"]
    assert offer.cost_per_kwh == battery
    assert size in offer.source
    assert f"cost_per_kw: {pv}\n" in Path("study.yaml").read_text()


def test_bills_take_the_place_of_a_meter():
    months = ",".join(str(1000 * n) for n in range(20, 32))
    flags = "--kwh", months, "--year", 2024, "--holidays", "US", "--weather", WEATHER
    printed = init("rate.yaml", *flags, "--heat-kwh", 400_000, "--heat-profile", "hotel")
    assert "is no measurement" in printed
    study = read_study("study.yaml")
    year, nodes = study.year, study.energy_system().node
    assert year.timeindex[0] == pd.Timestamp("2024-01-01")
    assert np.bincount(year.month, year["site_electricity"])[[1, 12]] == pytest.approx([2e4, 3.1e4])
    assert year["site_heat"].sum() == pytest.approx(400_000)
    assert 11.5 < np.average(year.hour + 0.5, weights=year["pv_yield"]) < 13
    assert {"site.heat_load", "site.boiler", "site.pv"} <= set(map(str, nodes))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Nothing gives the load"),
        ("meter.csv --kwh 5000", "both give the load"),
        ("--kwh 250,000", "not one total or twelve"),
        ("--kwh 250.000", "two ways"),
        ("--kwh nan", "not one total"),
        ("--kwh 5000 --profile ofice", "--profile.*Did you mean 'office'"),
        ("--kwh 5000 --year 20", "--year"),
        ("--kwh 5000 --gaps fill", "--gaps: There is no meter"),
        ("--kwh 5000 --heat-kwh 9000", "--weather"),
        ("meter.csv --profile office", "--profile: It goes with --kwh"),
    ],
)
def test_bad_flags_for_bills_are_named(flags, message):
    with pytest.raises(mg.InputError, match=message):
        init(*flags.split(), "rate.yaml")
    assert not Path("study.yaml").exists()
