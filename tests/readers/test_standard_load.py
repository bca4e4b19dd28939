"""Standard load profiles, scaled to the totals on bills."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from studies import write

import oemof_mgrid as mg
from oemof_mgrid._app.readers.sources import ELECTRIC_PROFILES

MONTHS = [9000, 8000, 7000, 6000, 0, 4000, 4000, 5000, 6000, 7000, 8000, 9500]
LOAD = {"name": "load", "profile": "commercial", "kwh": 80_000}


def test_each_months_total_is_met_in_any_steps():
    hourly, fine = (mg.standard_load(MONTHS, year=2024, interval_minutes=m) for m in (60, 15))
    assert (len(hourly), len(fine)) == (8784, 4 * 8784)
    assert hourly.resample("MS").sum().tolist() == approx(MONTHS)
    assert fine.resample("h").mean().to_numpy() == approx(hourly.to_numpy())


def test_the_shape_is_that_of_the_published_table():
    """G25 has 14.832 for a January weekday's first quarter, 15.045 for a Saturday's, and 14.658
    for a holiday's."""
    kw = mg.standard_load(1e6, "G25", interval_minutes=15, holidays="DE")
    holiday, weekday, saturday = (kw[f"2025-01-0{day} 00:00"] for day in (1, 2, 4))
    assert [holiday / weekday, saturday / weekday] == approx([14.658 / 14.832, 15.045 / 14.832])


def test_an_office_works_on_weekdays_and_the_warning_filters_stay():
    filters, kw = list(warnings.filters), mg.standard_load(50_000, "office")
    assert kw["2025-03-04 10:00"] > 5 * max(kw["2025-03-04 02:00"], kw["2025-03-09 10:00"])
    assert kw.sum() == approx(50_000)
    assert warnings.filters == filters


def test_heat_is_that_of_the_same_gas_in_a_perfect_boiler():
    index = pd.date_range("2025-01-01", periods=8760, freq="h")
    air = pd.Series(10 - 12 * np.cos(np.arange(8760) / 1394), index)
    boiler = {"unit": "kWh", "efficiency": 1, "efficiency_basis": "lhv", "gas_basis": "lhv"}
    heat = mg.standard_load(90_000, "hotel", use="heat", temperature=air)
    assert heat.to_numpy() == approx(mg.heat_from_gas(90_000, air, building="hotel", **boiler))
    assert heat["2025-01"].sum() > 3 * heat["2025-07"].sum()
    with pytest.raises(mg.InputError, match="air temperature"):
        mg.standard_load(90_000, use="heat")


def test_a_study_needs_no_file(tmp_path):
    study = mg.read_study(write(tmp_path, series=[LOAD | {"year": 2023}]))
    assert study.year["load"] == approx(mg.standard_load(80_000, year=2023))
    assert study.year.timeindex[0] == pd.Timestamp("2023-01-01")
    assert "is no measurement" in study.energy_system().design_terms.warnings[0]


@pytest.mark.parametrize("days", [365, 10])
def test_a_profile_follows_the_days_of_a_meter(tmp_path, days):
    index = pd.date_range("2023-12-28", periods=24 * days, freq="h", name="start")
    pd.DataFrame({"other_kw": 5.0}, index).to_csv(tmp_path / "meter.csv")
    nodes = {"site": {"electricity": "load"}, "shed": {"electricity": "other_kw"}}
    path = write(tmp_path, series=["meter.csv", LOAD | {"kwh": MONTHS}], nodes=nodes)
    study = mg.read_study(path)
    if days == 365:
        kw = pd.Series(study.year["load"], index)
        assert kw.groupby(index.month).sum().tolist() == approx(MONTHS)
        assert kw["2024-01-05 10:00"] > 2 * kw["2024-01-07 10:00"]  # a Friday and a Sunday
    else:
        assert study.days["load"].max() == approx(
            mg.standard_load(MONTHS, year=2023)["2023-12"].max()
        )


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([LOAD | {"profile": "ofice"}], r"series\.0.*Did you mean 'office'"),
        ([LOAD | {"kwh": [1, 2, 3]}], r"series\.0\.kwh: It has 3 entries"),
        ([{"name": "load", "kwh": 5}], r"series\.0\.profile: It is missing"),
        ([LOAD | {"holidays": "Atlantis"}], r"series\.0\.holidays"),
        ([LOAD | {"use": "heat"}], "Add a weather file"),
        ([LOAD | {"use": "heat", "profile": "g1"}], "no profile 'g1' for heat"),
        ([LOAD | {"year": 2023}, LOAD | {"name": "b", "year": 2024}], "Give them one year"),
        ([LOAD, "days.csv"], "not design days"),
        ([LOAD | {"name": "lod"}], "There is no series 'load'. Did you mean 'lod'"),
    ],
)
def test_bad_keys_are_named(tmp_path, series, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_study(write(tmp_path, series=series))


def test_a_temperature_without_the_use_heat_is_refused():
    with pytest.raises(mg.InputError, match="use='heat'"):
        mg.standard_load(1000, "office", temperature=pd.Series([10.0]))
    entry = {"name": "warm", "profile": "office", "kwh": 1000, "temperature": "air"}
    study = {"format": 1, "series": [entry], "finance": {"interest": 0.05}}
    with pytest.raises(mg.InputError, match="set use to heat"):
        mg.read_study(study | {"nodes": {"site": {"heat": "warm"}}})


def test_every_electric_profile_is_made_whatever_pandas_warns_of(monkeypatch):
    merge = pd.DataFrame.merge

    def warning_merge(*arguments, **options):
        warnings.warn("This will change.", FutureWarning, stacklevel=2)
        return merge(*arguments, **options)

    monkeypatch.setattr(pd.DataFrame, "merge", warning_merge)
    for profile in ELECTRIC_PROFILES:
        assert mg.standard_load(1000, profile, year=2031).sum() == pytest.approx(1000)
