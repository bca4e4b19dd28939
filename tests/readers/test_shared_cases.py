"""Small files of each kind that was once misread, against values worked out by hand."""

import json

import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app


@pytest.fixture
def files(shared):
    return shared / "cases" / "files"


@pytest.mark.parametrize(
    ("name", "sets", "cost"),
    [
        ("yield_utc_and_local", [], 0),
        ("yield_pvgis_hourly", ["series.1.timezone=America/Los_Angeles"], 0),
        ("prices_utc", [], 18_250),
        ("prices_kl_ranges", [], 87_600),
        ("prices_hourly_then_15min", [], 10_220),
    ],
)
def test_studies(files, name, sets, cost):
    result = mg.run_study(files / f"{name}.yaml", overrides=sets, progress=False, threads=1)
    assert result.summary["annual_cost"] == pytest.approx(cost, abs=0.5)


BOTH = {"column": "Import T1 kWh + Import T2 kWh"}
DUTCH = {"column": "levering_normaal + levering_laag"}


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("meter_two_registers_export.csv", BOTH | {"readings": "cumulative"}, {"export_kwh": 64}),
        ("meter_two_registers_export.csv", {"readings": "cumulative"}, {"total_kwh": 96}),
        ("nem_two_nmis.csv", {"column": "NMI0000001 E1"}, {"export_kwh": 112}),
        ("nem_two_nmis.csv", {"column": "NMI0000002 E1"}, {"export_kwh": 0}),
        ("gb_two_points_solar.xml", {"column": "import #1"}, {"export_kwh": 98}),
        ("gb_two_points_solar.xml", {"column": "import #2"}, {"export_kwh": 0}),
        ("nem_other_nmi_export.csv", {}, {"total_kwh": 336, "export_kwh": 0}),
        ("meter_dutch_no_unit.xlsx", DUTCH | {"unit": "kWh"}, {"total_kwh": 80}),
        ("nem_null_400.csv", {}, {"missing_intervals": 24}),
        ("nem_null_400.csv", {"gaps": "fill"}, {"total_kwh": 336}),
        ("meter_spring_zero_autumn_twice.csv", {}, {"total_kwh": 104_638, "peak_kw": 20}),
        ("meter_texas_autumn.csv", {}, {"total_kwh": 72.8, "peak_kw": 1}),
        ("meter_two_resolutions.csv", {}, {"total_kwh": 96, "interval_minutes": 15}),
        ("meter_two_resolutions.csv", {"column": "Usage #1"}, {"total_kwh": 96, "peak_kw": 2}),
        ("nem_unit_change.csv", {}, {"total_kwh": 336}),
        ("meter_unit_in_read_type.csv", {}, {"total_kwh": 96}),
        ("meter_load_and_weather.csv", {}, {"total_kwh": 19_200}),
        ("green_button_flow_0.xml", {}, {"total_kwh": 12}),
    ],
)
def test_meters(files, name, options, expected):
    meter = mg.read_meter(files / name, **options)
    assert {key: getattr(meter, key) for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("meter_dutch_no_unit.xlsx", DUTCH, "names no unit"),
        ("meter_two_registers_export.csv", BOTH, "only ever rise"),
        ("gb_only_heat.xml", {}, "No column could be the electricity.*'heat'"),
    ],
)
def test_questions(files, name, options, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_meter(files / name, **options)


@pytest.mark.parametrize(
    "arguments",
    ["spot_mwh.yaml load_jan.csv --prices prices_per_mwh.csv", "tariff_saturday.yaml load_jan.csv"],
)
def test_bills(files, monkeypatch, arguments):
    monkeypatch.chdir(files)
    done = CliRunner().invoke(app, ["bill", *arguments.split(), "--json"], catch_exceptions=False)
    assert json.loads(done.stdout)["annual_total"] == pytest.approx(48)


@pytest.mark.parametrize("name", ["weather_nsrdb.csv", "weather_tmy3_extra_bracket.csv"])
def test_weather(files, name):
    assert mg.pv_yield(files / name, tilt=30).sum() == pytest.approx(1448, rel=0.002)


@pytest.fixture
def doubtful(shared, monkeypatch):
    monkeypatch.chdir(shared / "open" / "files")


@pytest.mark.parametrize(
    ("name", "options", "kwh"),
    [
        ("logger_units_row.csv", {"column": "Analog #1", "readings": "cumulative"}, 48),
        ("green_button_with_dial.xml", {}, 57.3),
        ("espi_unit_in_block.xml", {}, 36),
        ("totals_without_label.xlsx", {}, 72),
        ("extra_stamp.csv", {}, 1440),
    ],
)
def test_ordinary_files(doubtful, name, options, kwh):
    assert mg.read_meter(name, **options).total_kwh == pytest.approx(kwh)


SPOT = "spot.yaml load_two_days.csv --timezone America/Los_Angeles --prices"
NUMBERED = "peak_8_to_10.yaml numbered_columns.csv --unit kW --interval-minutes 60"


@pytest.mark.parametrize(
    ("arguments", "total"),
    [
        (f"{NUMBERED} --first-day 2024-02-06", 200),
        (f"{SPOT} prices_interval_gmt.csv", 80),
        (f"{SPOT} prices_slot_code.csv", 3600),
    ],
)
def test_bills_that_depend_on_the_hour(doubtful, arguments, total):
    done = CliRunner().invoke(app, ["bill", *arguments.split(), "--json"], catch_exceptions=False)
    assert json.loads(done.stdout)["annual_total"] == pytest.approx(total)


def test_a_zone_in_a_table_above_the_data(doubtful):
    ideal = ["defaults=ideal"]  # its 100 kW of heat pump are needed in frost
    result = mg.run_study("zone_in_header_table/study.yaml", overrides=ideal, progress=False)
    assert result.summary["annual_cost"] == pytest.approx(10_950, abs=0.5)


def test_the_count_of_repeated_rows(doubtful):
    assert "3 rows with a repeated time" in mg.read_meter("repeat_count.csv").describe()
