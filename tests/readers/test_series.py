"""The series of a study: checks, design days, clock changes, and several files together."""

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from oemof_mgrid import Calendar, InputError
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import SeriesSource

WANTED = {"site": "load", "pv": "yield"}


@pytest.fixture
def read(tmp_path):
    def read(*sources, wanted=WANTED):
        return read_series(
            TypeAdapter(list[SeriesSource]).validate_python(sources), tmp_path, wanted
        )

    return read


def timed():
    index = pd.date_range("2023-05-01", periods=48, freq="h")
    return ["time,site,pv,unused", *(f"{t},{100 + t.hour},0.5,oops" for t in index)]


def days(steps=24, kinds=((1, "weekday", 300), (7, "weekend", 65))):
    rows = [f"{m},{k},{w},{s * 24 / steps},{w + s},0.5" for m, k, w in kinds for s in range(steps)]
    return ["month,day_type,weight,hour,site,pv", *rows]


def test_only_wanted_columns_are_checked(write, read, tmp_path):
    write(timed())
    found = read("data.csv", wanted={**WANTED, "absent": "load"})
    assert list(found.table) == ["site", "pv"]
    assert found.available == ["site", "pv", "unused"]
    assert (found.days, found.notes, found.files) == (None, [], [tmp_path / "data.csv"])
    assert len(read("data.csv", wanted={}).table) == 48


@pytest.mark.parametrize("lines", [timed, days])
def test_trap_14_all_faults_at_once(write, read, lines):
    rows = lines()
    for row, value in ((3, "NaN"), (4, ""), (7, "-0.001")):
        rows[row] = rows[row].replace(",0.5", f",{value}")
    cells = rows[9].split(",")
    cells[rows[0].split(",").index("site")] = "-5"
    rows[9] = ",".join(cells)
    write(rows)
    with pytest.raises(InputError) as error:
        read("data.csv")
    faults = error.value.faults
    assert [(f.file, f.line, f.key) for f in faults] == [
        ("data.csv", 10, "site"),
        ("data.csv", 4, "pv"),
        ("data.csv", 8, "pv"),
    ]
    assert "1 more, on line 5" in faults[1].message
    assert ["--negatives" in f.cure for f in faults] == [True, False, True]
    assert "--gaps" in faults[1].cure
    found = read({"file": "data.csv", "gaps": "fill", "negatives": "zero"})
    assert list(found.table["pv"][1:7]) == [0.5] * 5 + [0]
    assert len(found.notes) == 3


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (48, "line 48: 1 row missing after this line: 2023-05-02 23:00"),
        (20, "line 20: 1 row missing after this line: 2023-05-01 19:00"),
        (1, "line 2: 1 row missing before this line: 2023-05-01 00:00"),
    ],
)
def test_trap_14_one_row_short(write, read, row, message):
    write([line for n, line in enumerate(timed()) if n != row])
    with pytest.raises(InputError, match=f"{message}.*--gaps") as error:
        read("data.csv")
    assert len(error.value.faults) == 1
    assert len(read({"file": "data.csv", "gaps": "fill"}).table) == 48


def test_a_row_missing_at_a_clock_change_of_a_file_without_them(write, read):
    index = pd.date_range("2023-01-01", periods=8760, freq="h").drop("2023-03-26 02:00")
    write(pd.DataFrame({"site": 1, "pv": 0}, index).to_csv())
    with pytest.raises(InputError, match="1 row missing after this line: 2023-03-26 02:00"):
        read("data.csv")


def test_units_scales_and_sums(write, read):
    index = pd.date_range("2023-05-01", periods=96, freq="15min")
    table = {"Site (kWh)": 5, "Lab [MW]": 1, "b": 2, "c": 3, "PV": 40, "Price (EUR/MWh)": -80}
    write(pd.DataFrame(table | {"air (°F)": 50}, index).to_csv())
    wanted = WANTED | {"lab": "load", "both": "load", "price": "price", "air": "temperature"}
    source = {"file": "data.csv", "columns": {"both": "b + c"}}
    with pytest.raises(InputError, match="40 is too high"):
        read(source, wanted=wanted)
    found = read(source | {"scale": {"pv": 0.01}}, wanted=wanted)
    assert list(found.table.iloc[0]) == pytest.approx([20, 0.4, 1000, 5, -0.08, 10])


def test_an_empty_cell_does_not_hide_in_a_sum(write, read):
    rows = timed()
    write([*rows[:5], rows[5].replace(",0.5", ","), *rows[6:]])
    with pytest.raises(InputError, match=r"line 6, site \+ pv: The value is empty"):
        read({"file": "data.csv", "columns": {"x": "site + pv"}}, wanted={"x": "load"})


@pytest.mark.parametrize("steps", [24, 96, 4])
def test_design_days(write, read, steps):
    header, *rows = days(steps, [(1, "weekday", 200), (1, "weekday", 100), (7, "Peak", 65)])
    write([header, *rows[: 2 * steps], *reversed(rows[2 * steps :])])
    found = read("data.csv")
    calendar = Calendar.weighted_days(**found.days, series=found.table)
    assert list(calendar.weight[::steps]) == [200, 100, 65]
    assert list(calendar.day_type[::steps]) == ["weekday", "weekday", "peak"]
    assert (calendar["site"] == calendar.weight + calendar.hour * steps / 24).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (None, r"line 5: The day \(month 1, weekday\) has 23 of 24 rows: hour 4 is missing"),
        ("1,weekday,30,4,1,0", "line 6, weight: The weight changes"),
        ("1,weekday,,4,1,0", "line 6, weight: '' is not a weight"),
        ("13,weekday,300,4,1,0", "line 6, month: '13' is not a month"),
        ("1,wekday,300,4,1,0", "line 6, day_type: .*Did you mean 'weekday'"),
        ("1,weekday,300,4.5,1,0", "line 6, hour: Hour 4.5 is off the steps"),
        ("1,weekday,300,4,0", "line 6: The row has 5 cells"),
    ],
)
def test_faults_of_design_days(write, read, line, message):
    rows = days()
    rows[5:6] = [line] if line else []
    write(rows)
    with pytest.raises(InputError, match=message):
        read("data.csv")


@pytest.mark.parametrize(
    ("first", "last"),
    [("2023-01-01", "2024-01-01"), ("2023-03-01", "2023-04-01"), ("2023-10-01", "2023-11-01")],
)
def test_clock_changes_keep_energy(write, read, first, last):
    index = pd.date_range(first, last, freq="30min", tz="Europe/Paris", inclusive="left")
    site = np.random.default_rng(2).uniform(50, 100, len(index))
    write(pd.DataFrame({"site": site, "price": 0.2}, index.tz_localize(None)).to_csv())
    found = read("data.csv", wanted={"site": "load", "price": "price"})
    assert (found.table.index == pd.date_range(first, last, freq="30min", inclusive="left")).all()
    assert found.table["site"].sum() == pytest.approx(site.sum())
    assert found.table["site"].max() <= site.max() * (25 / 24 + 0.01 if len(index) % 48 else 1)
    assert found.table["price"].to_numpy() == pytest.approx(0.2)
    assert "clocks change" in found.notes[0]


def test_files_of_other_years_and_intervals(write, read):
    lead = pd.date_range("2023-07-01", "2024-06-30 23:45", freq="15min")
    write(pd.DataFrame({"site kW": 7}, lead).to_csv(), "site.csv")
    old = pd.date_range("2018-01-01", periods=8760, freq="h")
    columns = {
        "heat": old.day_of_week * 100 + old.hour,
        "season": old.day_of_year,
        "pv": old.day / 31,
    }
    write(pd.DataFrame(columns, old).to_csv(), "old.csv")
    wanted = {"heat": "load", "season": "load"} | WANTED
    found = read({"file": "site.csv", "columns": {"site": "import"}}, "old.csv", wanted=wanted)
    table = found.table
    assert (table.index == lead).all()
    assert (table["heat"] == lead.day_of_week * 100 + lead.hour).all()
    assert np.abs((table["season"] - lead.day_of_year + 182) % 365 - 182).max() <= 5
    leap_day = (lead.month == 2) & (lead.day == 29)
    np.testing.assert_allclose(table["pv"] * 31, lead.day - leap_day)
    assert "same weekday" in " ".join(found.notes)
    assert "60 minutes become steps of 15" in " ".join(found.notes)


def test_files_that_do_not_go_together(write, read):
    write(timed())
    write([line.replace("-05-", "-09-").replace("site", "lab") for line in timed()], "autumn.csv")
    write([line.replace("site", "lab") for line in days()], "days.csv")
    both = {"site": "load", "lab": "load"}
    with pytest.raises(InputError, match="has no day of any year for the study's 2023-05-01"):
        read("data.csv", "autumn.csv", wanted=both)
    with pytest.raises(InputError, match="cannot be mixed"):
        read("data.csv", "days.csv", wanted=both)
    with pytest.raises(InputError, match="'pv' is offered by both"):
        read("data.csv", "autumn.csv")
