"""Real exports, against totals that were worked out apart from this package."""

import json

import pandas as pd
import pytest

from oemof_mgrid import InputError, read_meter
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import SeriesFile

OPTIONS = {
    "green_button_united_power_hourly.csv": {},
    "fluvius_be_15min_decimal_comma.csv": {},
    "enel_it_15min_day_per_row.csv": {"unit": "kWh"},
    "nem12_au_5min.csv": {},
    "dsmr_nl_hourly_utc_offset.csv": {},
}


@pytest.fixture
def expected(shared):
    return json.loads((shared / "meters" / "expected.json").read_text())


@pytest.mark.parametrize("name", OPTIONS)
def test_totals(shared, expected, name):
    meter, known = read_meter(shared / "meters" / name, **OPTIONS[name]), expected[name]
    assert meter.interval_minutes == known["interval_minutes"]
    assert len(meter.kw) == known["intervals"]
    assert meter.total_kwh == pytest.approx(known["total_kwh"], abs=1e-6)
    assert meter.peak_kw == pytest.approx(known["peak_kw"], abs=1e-9)
    assert meter.export_kwh == pytest.approx(known.get("export_kwh", 0), abs=1e-6)
    assert meter.missing_intervals == known.get("missing_intervals", 0)
    assert meter.kw.index[0] == pd.Timestamp(known["first_timestamp"]).tz_localize(None)
    assert meter.kw.index[-1] == pd.Timestamp(known["last_timestamp"]).tz_localize(None)


@pytest.mark.parametrize("name", OPTIONS)
def test_an_export_is_a_load_of_a_study(shared, expected, name):
    source = SeriesFile(file=name, columns={"site": "import"}, gaps="zero", **OPTIONS[name])
    found = read_series([source], shared / "meters", {"site": "load"})
    hours = expected[name]["interval_minutes"] / 60
    assert found.table["site"].sum() * hours == pytest.approx(expected[name]["total_kwh"])
    assert len(found.table) * hours % 24 == 0


def test_a_file_without_a_unit_asks_for_it(shared):
    with pytest.raises(InputError, match=r"names no unit.*--unit"):
        read_meter(shared / "meters" / "enel_it_15min_day_per_row.csv")


def test_the_campus_agrees_with_pandas(shared):
    for name in ("days.csv", "year.csv"):
        plain = pd.read_csv(shared / "campus" / name).filter(regex="^n|^pv")
        wanted = {c: "yield" if c == "pv_yield" else "load" for c in plain}
        found = read_series([SeriesFile(file=name)], shared / "campus", wanted)
        pd.testing.assert_frame_equal(found.table.reset_index(drop=True), plain)
        assert found.notes == []
