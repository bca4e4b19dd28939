"""Zones, meters, units and yields as real files state them."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import SeriesFile

DAYS = pd.date_range("2023-06-13", periods=72, freq="h")
YEAR = pd.date_range("2023-01-01", periods=8760, freq="h")


@pytest.fixture
def beside(write, tmp_path):
    """A series of another file, on the days of a load whose clock is ``zone``."""

    def read(lines, column, role="price", zone=None, index=DAYS[24:48], **options):
        write(pd.DataFrame({"site": 1}, index.tz_localize(zone)).to_csv(), "site.csv")
        other = SeriesFile(file=write(lines).name, columns={"x": column}, **options)
        wanted = {"site": "load", "x": role}
        return read_series([SeriesFile(file="site.csv"), other], tmp_path, wanted).table["x"]

    return read


@pytest.mark.parametrize(
    ("above", "header", "ahead"),
    [
        ("", "MTU (CET/CEST)", 2),
        ("", "Time (UTC-7)", -7),
        ("", "HourUTC", 0),
        ("", "datetime_beginning_ept", -4),
        ("", "Time [Asia/Tokyo]", 9),
        ("Zeitzone;Europe/Helsinki", "Zeit", 3),
        ("# Timestamps are in GMT+10", "time", 10),
        ("# UTC timestamps", "time", 0),
        ("Times: UTC. Site time zone: Europe/Rome", "stamp", 0),
        ("Time of export;2024-01-01 10:00 UTC", "time", 1),
        ("Times are in Mountain Time", "time", -6),
        ("Eastern campus, l'heure est locale, hours", "time", 1),
        ("Exported 2024-01-01 10:00 UTC; Dutch prices", "time", 1),
    ],
)
def test_a_stated_zone(beside, above, header, ahead):
    rows = [f"{t + pd.Timedelta(hours=ahead - 1)};{t.hour}" for t in DAYS[:-1]]
    assert list(beside([above, f"{header};p", *rows], "p", zone="Europe/London")) == [*range(24)]


@pytest.mark.parametrize(
    ("header", "cell", "below"),
    [("Time Zone", "EDT", ""), ("UTC offset", "-04:00", ""), ("Flag", "A", "Hours are in EDT")],
)
def test_a_zone_beside_or_below_the_times(beside, header, cell, below):
    rows = [f"{t + pd.Timedelta(hours=3)},{cell},{t.hour}" for t in DAYS]
    assert list(beside([f"Time,{header},p", *rows, below], "p", zone="US/Pacific")) == [*range(24)]


@pytest.mark.parametrize("kept", ["Europe/Berlin", "Etc/GMT-1"])
def test_the_rows_show_whether_cet_includes_summer_time(write, kept):
    index = pd.date_range("2023-03-25", periods=71, freq="h", tz="Europe/Berlin")
    lines = ["Time (CET),kW", *(f"{t.tz_convert(kept):%Y-%m-%d %H:%M},5" for t in index)]
    meter = mg.read_meter(write(lines), timezone="Europe/Berlin")
    assert meter.kw.index.equals(index.tz_localize(None))


def test_a_year_in_utc_stays_a_year_on_the_sites_clock(write, tmp_path):
    values = np.random.default_rng(0).uniform(1, 9, 8760)
    write(pd.DataFrame({"site": values}, YEAR.tz_localize("UTC")).to_csv())
    for zone, ahead in ("America/Denver", -7), ("Pacific/Auckland", 13):
        source = SeriesFile(file="data.csv", timezone=zone)
        site = read_series([source], tmp_path, {"site": "load"}).table["site"]
        assert site.index.equals(YEAR)
        assert site.sum() == pytest.approx(values.sum())
        assert site["2023-01-05 00:00"] == values[96 - ahead]


@pytest.mark.parametrize(
    ("header", "above", "factor"),
    [
        ("Price [€/MWh]", "", 0.001),
        ("Preis (ct/kWh)", "", 0.01),
        ("price_eur_per_mwh", "", 0.001),
        ("Pris (öre/kWh)", "", 0.01),
        ("DK1", "Elspot prices in DKK/MWh", 0.001),
        ("Price ($/kWh)", "", 1),
        ("Intensity (gCO2eq/kWh)", "", 0.001),
        ("Intensity (lbs/MWh)", "", 0.00045359237),
    ],
)
def test_units_of_prices_and_emissions(beside, header, above, factor):
    lines = [above, f"time,{header}", *(f"{t},80" for t in DAYS)]
    role = "factor" if "Intensity" in header else "price"
    assert beside(lines, header, role).mean() == pytest.approx(80 * factor)
    assert beside(lines, header, role, scale={"x": 0.5}).mean() == 40


def sun(times):
    return np.sin((times.hour + 0.5 - 6) * np.pi / 12).to_numpy().clip(0).round(3)


def test_pvwatts_is_in_standard_time_and_watts_of_its_plant(beside):
    lines = ['"PVWatts Hourly PV Performance Data"', '"DC System Size (kW)","4"', '"","Jan","0"']
    lines += ["", "Month,Day,Hour,Wind Speed (m/s),AC System Output (W)"]
    lines += [
        f"{t.month},{t.day},{t.hour},2,{4000 * x}" for t, x in zip(YEAR, sun(YEAR), strict=True)
    ]
    lines += ["Totals, , ,9,99999"]
    year = pd.date_range("2021", "2022", freq="h", tz="America/Denver", inclusive="left")
    found = beside(lines, "AC System Output", "yield", index=year.tz_localize(None))
    np.testing.assert_allclose(found["2021-01-09"], sun(YEAR[:24]))
    np.testing.assert_allclose(found["2021-07-09"], np.roll(sun(YEAR[:24]), 1))


def test_renewables_ninja_of_another_year(beside):
    utc = pd.date_range("2019-01-01", periods=8760, freq="h", tz="UTC")
    local = utc.tz_convert("Europe/Berlin").tz_localize(None)
    lines = ["# Units: time in UTC, local_time in Europe/Berlin, electricity in kW"]
    lines += ['# {"params": {"lat": "50", "capacity": "5", "tilt": "35"}}']
    lines += ["time,local_time,electricity"]
    lines += [
        f"{u:%F %R},{t:%F %R},{5 * x}" for u, t, x in zip(utc, local, sun(local), strict=True)
    ]
    np.testing.assert_allclose(beside(lines, "electricity", "yield"), sun(YEAR[:24]))


@pytest.mark.parametrize("minute", ["10", "30"])
def test_pvgis_hourly_as_csv_and_json(beside, minute):
    pairs = zip(DAYS, sun(DAYS + pd.Timedelta("2h")), strict=True)
    hours = [{"time": f"2016{t:%m%d:%H}{minute}", "P": 2500 * x} for t, x in pairs]
    lines = [
        "Radiation database:\tPVGIS-SARAH",
        "Nominal power of the PV system (c-Si) (kWp):\t2.5",
    ]
    lines += ["time,P", *(f"{h['time']},{h['P']}" for h in hours), "", "P: PV system power (W)"]
    inputs = {"location": {"latitude": 45}, "pv_module": {"peak_power": 2.5}}
    for text in lines, json.dumps({"inputs": inputs, "outputs": {"hourly": hours}}):
        np.testing.assert_allclose(beside(text, "P", "yield", "Europe/Rome"), sun(YEAR[:24]))
        with pytest.raises(mg.InputError, match=r"in UTC.*timezone"):
            beside(text, "P", "yield")


@pytest.mark.parametrize(("late", "warned"), [(1, False), (7, True), (-5, True)])
def test_a_yield_that_misses_the_daylight_is_a_warning(write, late, warned):
    write(pd.DataFrame({"site": 1, "sun": np.roll(sun(DAYS), late)}, DAYS).to_csv())
    study = write(
        "{format: 1, series: data.csv, finance: {interest: 0, analysis: none},"
        " technologies: {pv: {type: pv, yield: sun, cost_per_kw: 1, lifetime: 9, max_kw: 1}},"
        " nodes: {a: {electricity: site, build: all}}, grid: {node: a, tariff: {energy: 1}}}",
        "study.yaml",
    )
    warnings = mg.run_study(study, progress=False, threads=1).summary["warnings"]
    assert any("far from noon" in warning for warning in warnings) == warned


def test_only_the_studys_days_have_to_be_sound(beside):
    rows = [f"{t},{'' if n < 9 else -999 if n > 60 else 0.5}" for n, t in enumerate(DAYS)]
    lines = ["time,p", *rows[:15], *rows[20:], f"{DAYS[50]},7"]
    assert (beside(lines, "p", "yield") == 0.5).all()
    with pytest.raises(mg.InputError, match="24 rows missing after this line: 2023-06-14"):
        beside(["time,p", *rows[:24]], "p", "yield")


def test_one_series_from_files_of_different_units_and_intervals(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quarters = pd.date_range(DAYS[24], periods=96, freq="15min")
    write(["time,Site (Wh)", *(f"{t},8000" for t in DAYS[:24])], "a.csv")
    write(["time;Site (kW)", *(f"{t:%d.%m.%Y %H:%M};8,0" for t in quarters)], "b.csv")
    meter = mg.read_meter(["b.csv", "a.csv"])
    assert (meter.total_kwh, meter.peak_kw, meter.interval_minutes) == (384, 8, 15)
    for sources in [{"file": ["a.csv", "b.csv"]}], [{"file": "a.csv"}, {"file": "b.csv"}]:
        found = read_series([SeriesFile(**s) for s in sources], tmp_path, {"site": "load"})
        assert list(found.table["site"]) == [8] * 192
        assert len(found.files) == 2
    write("energy: 1", "rate.yaml")
    done = CliRunner().invoke(app, ["bill", "rate.yaml", "a.csv", "b.csv", "--json"])
    assert json.loads(done.stdout)["annual_total"] == 384
    write(["time,Site (kW)", *(f"{t},{'' if t.hour == 5 else 8}" for t in DAYS[48:])], "c.csv")
    with pytest.raises(mg.InputError, match=r"^c\.csv, line 7"):
        mg.read_meter(["a.csv", "b.csv", "c.csv"], gaps="refuse")


@pytest.mark.parametrize(
    ("header", "column", "sold"),
    [
        ("Lab import,Lab export,Office import,Office export", "Office import", 4),
        ("Lab import,Lab export,Office import,Office export", "Lab import + Office import", 6),
        ("B1 import,B1 export,B2 import,B2 export", "B1 import", 2),
        ("Import (kWh),Peak import (kW),Export (kWh),Peak export (kW)", "Import (kWh)", 3),
        ("Import T1,Import T2,Export T1,Export T2", None, 7),
        ("Lab import,Office export,Gas,Temperature", None, 0),
        ("Consumption,Imported from grid,Exported to grid,PV", None, 3),
        ("Consumption,Imported from grid,Exported to grid,PV", "Consumption", 0),
    ],
)
def test_a_column_brings_its_own_meters_export(write, header, column, sold):
    meter = mg.read_meter(write([f"time,{header}", *(f"{t},1,2,3,4" for t in DAYS)]), column=column)
    assert meter.export_kwh == sold * 72
    assert all(name in meter.describe() for name in header.split(","))


def test_meters_and_registers_in_rows(write):
    registers = [("7", "Offtake", 1), ("7", "Injection", 2), ("8", "Offtake", 3)]
    rows = [f"{t},{meter},{name},{x}" for t in DAYS for meter, name, x in registers]
    path = write(["time,Meter,Register,kWh", *rows])
    assert mg.read_meter(path, column="7 Offtake").export_kwh == 144
    assert mg.read_meter(path, column="8 Offtake").export_kw is None
    source = SeriesFile(file=path.name, columns={"a": "7 Offtake", "b": "8 Offtake"})
    notes = read_series([source], path.parent, {"a": "load", "b": "load"}).notes
    assert notes[-1] == "data.csv: Not read: '7 Injection'."


def test_a_studys_table_is_in_kw_unless_it_is_a_meter_export(write, load):
    def read(other):
        path = write([f"time,office,{other}", *(f"{t},4,1" for t in load.index)])
        return read_series([SeriesFile(file=path.name)], path.parent, {"office": "load"}).table

    assert read("export_price")["office"].max() == read("main_meter")["office"].max() == 4
    for other in "Export", "Meter ID":
        with pytest.raises(mg.InputError, match="names no unit"):
            read(other)


def test_downloads_that_overlap_count_once(write):
    paths = [write(["time,kWh", *(f"{t},1" for t in DAYS[:n])], f"{n}.csv") for n in (48, 72)]
    assert mg.read_meter(paths).total_kwh == 72


def test_zones_that_are_named_only_where_the_clocks_change(beside):
    times = pd.date_range("2025-10-25", periods=73, freq="h", tz="Europe/Berlin")
    cells = [f"{t:%d/%m/%Y %X}" + f" ({t:%Z})" * (t.day == 26 and t.hour == 2) for t in times]
    rows = [f"{cells[n]} - {cells[n + 1]},{n}" for n in range(72)]
    day = pd.date_range("2025-10-26", periods=24, freq="h")
    found = beside(["MTU (CET/CEST),p", *rows], "p", zone="Etc/GMT+1", index=day)
    assert list(found) == [*range(27, 51)]


def test_a_price_in_euros_that_does_not_say_for_what(beside):
    with pytest.raises(mg.InputError, match="for a kWh or for a MWh"):
        beside(["time,NO1 Price (EUR)", *(f"{t},80" for t in DAYS)], "NO1 Price")


@pytest.mark.parametrize(
    ("above", "header", "cell"),
    [
        ("", "TYPE,Usage (kWh)", "Natural gas usage,"),
        ("Commodity,Heat", "Usage (kWh)", ""),
        ("", "Fernwärme (kWh)", ""),
    ],
)
def test_other_commodities_are_not_electricity(write, above, header, cell):
    with pytest.raises(mg.InputError, match="No column could be the electricity"):
        mg.read_meter(write([above, f"time,{header}", *(f"{t},{cell}5" for t in DAYS)]))


@pytest.mark.parametrize(
    ("header", "cell", "kw"),
    [
        ("Verbruik in kilowattuur", "1", 4),
        ("Расход кВт·ч", "1", 4),
        ("用电量 (千瓦时)", "1", 4),
        ("Heat pump (kW)", "1", 1),
        ("Value,Reading type", "1,Active import (kWh)", 4),
        ("Value,Enhed", "1000,Wh", 4),
        ("Strom [kW],Luftfeuchte [%],Strahlung [kW/m²]", "1,2,3", 1),
    ],
)
def test_a_unit_wherever_it_stands(write, load, header, cell, kw):
    assert (
        mg.read_meter(write([f"time,{header}", *(f"{t},{cell}" for t in load.index)])).peak_kw == kw
    )


def test_a_column_of_units_that_changes_between_power_and_energy(write, load):
    rows = [f"{t},{x},kW" if t.day < 13 else f"{t},{x * 250},Wh" for t, x in load.items()]
    np.testing.assert_allclose(mg.read_meter(write(["time,value,unit", *rows])).kw, load)


@pytest.mark.parametrize("row", ["{0},{1}", "{0:%F},{0:%R}-{1:%R}", "{0:%F},{0:%R} - {1:%F %R}"])
def test_one_long_interval_whose_end_is_stated(write, load, row):
    starts = load.index.delete([9, 10, 11])
    ends = starts[1:].append(starts[-1:] + pd.Timedelta("15min"))
    rows = [
        f"{row.format(a, b)},{(b - a).seconds / 900}" for a, b in zip(starts, ends, strict=True)
    ]
    meter = mg.read_meter(write(["From,To,kWh" if row == "{0},{1}" else "Day,Time,kWh", *rows]))
    assert list(meter.kw) == [4] * len(load)


def test_a_zones_name_that_may_be_another_countrys(write, load):
    path = write(["Time (CST),kW", *(f"{t},{x}" for t, x in load.items())])
    with pytest.raises(mg.InputError, match=r"file_timezone.* or Asia/Shanghai"):
        mg.read_meter(path, timezone="Asia/Shanghai")


def test_a_reading_that_is_marked_missing_is_no_zero(write):
    rows = [f"{t},{'0,Missing' if t.hour == 5 else '2,Actual'}" for t in DAYS]
    assert mg.read_meter(write(["time,kWh,Status", *rows]), gaps="fill").total_kwh == 144


@pytest.mark.parametrize("layout", ["numbered", "wide", "summed"])
def test_days_of_23_and_25_hours(write, layout):
    index = pd.date_range(
        "2023-03-20", "2023-11-02", freq="h", tz="Europe/Madrid", inclusive="left"
    )
    kw = pd.Series(10.0 + np.arange(len(index)) % 2 * (index.hour > 4), index.tz_localize(None))
    days = kw.groupby(kw.index.date)
    if layout == "numbered":
        lines = ["Date,Hour,kWh", *(f"{d},{n},{x}" for d, xs in days for n, x in enumerate(xs, 1))]
    elif layout == "wide":
        lines = ["Date," + ",".join(f"H{n}" for n in range(1, 26))]
        lines += [f"{d}," + ",".join([*map(str, xs), "", ""][:25]) for d, xs in days]
    else:
        lines = ["time,kWh", *(f"{t},{x}" for t, x in kw.resample("h").sum().items())]
    found = mg.read_meter(write(lines), gaps="refuse").kw
    assert found.index.equals(kw.index)
    np.testing.assert_allclose(found, kw)


def test_dates_that_are_not_understood_are_not_relabelled(write):
    path = write(["when,kW", *(f"{t:day %j of %Y at %H},{t.day}" for t in DAYS)])
    with pytest.raises(mg.InputError, match="date_format"):
        mg.read_meter(path, first_day="2023-06-14", interval_minutes=60)
    assert (
        mg.read_meter(path, first_day="2023-06-15", date_format="day %j of %Y at %H").peak_kw == 15
    )


@pytest.mark.parametrize("hours", ["Kl. {0:%H}-{1:%H}", "{0:%H} - {1:%H}", ",{0:%H} - {1:%H}"])
def test_ranges_of_hours(write, hours):
    rows = [f"{t:%F} {hours.format(t, t + pd.Timedelta('1h'))},{t.hour}" for t in DAYS]
    meter = mg.read_meter(write(["Dato,Timer,kW" if "," in hours else "Dato,kW", *rows]))
    assert meter.kw.index.equals(DAYS)
