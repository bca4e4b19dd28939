"""Zones, units and times wherever a file states them, and questions where it leaves a doubt."""

import random

import numpy as np
import pandas as pd
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import SeriesFile

HOUR = pd.Timedelta("1h")
DAYS = pd.date_range("2024-02-13", periods=72, freq="h")
QUARTERS = pd.date_range("2024-02-13", periods=192, freq="15min")


@pytest.fixture
def prices(write, tmp_path):
    """The column ``p`` on 14 February in Chicago, which is six hours behind UTC."""

    def read(lines):
        write(pd.DataFrame({"site": 1}, DAYS[24:48]).to_csv(), "site.csv")
        site = SeriesFile(file="site.csv", timezone="America/Chicago")
        wanted = {"site": "load", "p": "price"}
        return read_series([site, SeriesFile(file=write(lines).name)], tmp_path, wanted)

    return read


METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"


@pytest.mark.parametrize(
    ("above", "ahead"),
    [
        (METEO + "41.2,-93.5,280,0,GMT,GMT\n\ntime,p", 0),
        (METEO + "41.2,-93.5,280,-18000,America/Chicago,GMT-5\n\ntime,p", -5),
        (METEO + "41.2,-93.5,280,0,GMT,GMT\n\ntime,q\n2024-02-01 00:00,1\n\ntime,p", 0),
        ("Station,Time zone,Height\nAmes,UTC,280\ntime,p", 0),
        ("Station,TZ,Height\nAmes,PST,280\ntime,p", -8),
        ("Station,Time Zone,Height\nAmes,-7,280\ntime,p", -7),
        ("Time zone: +1\ntime,p", 1),
        ("Site,Ames,Europe/Athens\ntime,p", 2),
        ("Prices of 2024 (UTC)\ntime,p", 0),
        ("All data in CET\ntime,p", 1),
        ("Export of 01/01/2024 through 03/01/2024 in UTC\ntime,p", 0),
        ("Zone,UTC\n" + "A remark\n" * 80 + "time,p", 0),
        ("time,p\nUTC,EUR/kWh", 0),
        ("NASA/POWER\nDates: in LST\nLocation: Latitude 41 Longitude -100.2\ntime,p", -7),
        ("Created (UTC),2024-03-01\ntime,p", -6),
        ("EST = estimated\ntime,p", -6),
        ("Interval,-5\ntime,p", -6),
        ("Station,UTC offset (h)\nAmes,-7\ntime,p", -7),
        ("Customer,GMT Engineering\ntime,p", -6),
        ("Source,data/US/Central/EST.csv\ntime,p", -6),
        ("Server,UTC\nTime zone,Europe/Athens\ntime,p", 2),
    ],
)
def test_a_zone_anywhere_above_the_data(prices, above, ahead):
    rows = [f"{t + (ahead + 6) * HOUR},{t.hour}" for t in DAYS]
    found = prices([above, *rows])
    assert list(found.table["p"]) == [*range(24)]
    assert not any("Caution" in note for note in found.notes)


@pytest.mark.parametrize("names", ["kWh,Temp", "kWh,kvarh"])
def test_facts_as_wide_as_the_table_are_not_its_names(write, names):
    lines = [
        "Station,Time zone,Kind",
        "Ames,UTC,Barn",
        f"time,{names}",
        *(f"{t},1,2" for t in DAYS),
    ]
    meter = mg.read_meter(write(lines), timezone="Europe/Berlin")
    assert (meter.column, meter.kw.index[0]) == ("kWh", DAYS[1])


def test_hours_that_happen_to_add_up_are_no_total(write):
    lines = ["Year,Month,Day,Hour,kW", *(f"2024,2,13,{hour},{hour}" for hour in range(4))]
    assert mg.read_meter(write(lines)).total_kwh == 6


def test_a_zone_that_is_not_known_is_a_warning(prices):
    found = prices(["Time zone,Romance Standard", "time,p", *(f"{t},1" for t in DAYS)])
    assert "Caution: Its time zone 'Romance Standard' is not known" in found.notes[-1]


@pytest.mark.parametrize(
    "header",
    [
        "time,Site,Mains,Phi\n,Wh,Hz,",
        "time,Site,Mains,Phi\nhh:mm,[Wh],[Hz],[furlongs a week]",
        "TOA5,Barn\nTIMESTAMP,Site,Mains,Phi\nTS,Wh,Hertz,deg\n,Tot,Avg,Smp",
        "time,Site,Mains,Phi\nDate/Time,Wh,Hz,hours",
        "time,Site,Mains,Phi\n,Wh,1,1",
        "time,Site,Mains,Phi\n,in watt-hours,Hz,",
        "Unit,Wh,Hz,kWh\ntime,Site,Mains,Phi",
        "Contract,400,kW\ntime,Site,Mains,Phi\n,Wh,rpm,bar",
    ],
)
def test_a_row_of_units_with_some_that_are_not_known(write, header):
    path = write([header, *(f"{t},500,50,1" for t in DAYS)])
    assert mg.read_meter(path, column="Site").total_kwh == 36


def test_a_unit_of_the_load_that_is_not_ours(write):
    with pytest.raises(mg.InputError, match="The unit 'kj' is not kW or kWh"):
        mg.read_meter(write(["time,Site,F", ",kJ,Hz", *(f"{t},5,50" for t in DAYS)]), column="Site")


@pytest.mark.parametrize("corner", ["", "Fecha", "#,Date Time"])
def test_meters_numbers_as_names(write, corner):
    rows = [f"{n}," * ("#" in corner) + f"{t},1,2" for n, t in enumerate(DAYS)]
    assert mg.read_meter(write([f"{corner},4711,4712", *rows]), column="4712").total_kwh == 144


def slotted(rng, kw):
    """Names of columns of time, and their cells for each row."""
    times = kw.index
    step = times[1] - times[0]
    slot = kw.groupby(times.date).cumcount().to_numpy()
    per_hour = HOUR // step
    utc = times.tz_convert("UTC")
    date = {rng.choice(["Date", "OPR_DT", "受渡日"]): times.strftime("%Y/%m/%d")}
    name = rng.choice(["時刻コード", "OPR_HR", "Block", "SP", "Period"])
    hours = {"Delivery Hour": slot // per_hour + 1}
    hours[rng.choice(["Delivery Interval", "Quarter"])] = slot % per_hour + 1
    both = {"INTERVALENDTIME_GMT": utc + step, "INTERVALSTARTTIME_GMT": utc}
    return rng.choice(
        [
            date | {name: slot + rng.randrange(2)},
            date | {"Interval": [60 // per_hour] * len(slot), "Slot": slot + 1},
            date | hours,
            date | hours | both,
            both | date | {name: slot + 1},
            {"Month": times.strftime("%Y-%m-01")} | date | {"Stamp": times},
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_columns_that_tell_the_rows_apart(write, seed):
    rng = random.Random(seed)
    first = pd.Timestamp(rng.choice(["2024-02-13", "2024-03-09", "2024-11-02"]))
    step = rng.choice(["15min", "30min", "60min"])
    zone = "America/Los_Angeles"
    index = pd.date_range(first, first + 72 * HOUR, freq=step, tz=zone, inclusive="left")
    kw = pd.Series([rng.randrange(10, 99) for _ in index], index)
    table = pd.DataFrame(slotted(rng, kw) | {"Node": "A", "Load (kW)": kw.to_numpy()})
    if "Stamp" in table or "INTERVALENDTIME_GMT" in table:
        table = table.sample(frac=1, random_state=seed)
    meter = mg.read_meter(write(table.to_csv(index=False)), column="Load", timezone=zone)
    assert meter.kw.index.equals(index.tz_localize(None))
    np.testing.assert_allclose(meter.kw, kw)


UNDATED = {"first_day": "2024-02-13", "interval_minutes": 60}


@pytest.mark.parametrize("index", [DAYS, range(72)])
@pytest.mark.parametrize("columns", [1, 3])
def test_columns_that_pandas_has_numbered(write, index, columns):
    path = write(pd.DataFrame(np.full((72, columns), 2.5), index).to_csv())
    meter = mg.read_meter(path, column="0", unit="kW", **UNDATED)
    assert meter.kw.index.equals(DAYS)
    assert meter.total_kwh == 180


@pytest.mark.parametrize("first", ["0", "2024", "5.5"])
@pytest.mark.parametrize("rows", [48, 60, 8760])
def test_a_first_row_that_may_be_names(write, first, rows):
    values = ["2.5", "1.5"] * (rows // 2)
    options = {"first_day": "2023-01-01", "interval_minutes": 60 if rows < 99 else None}
    with pytest.raises(mg.InputError, match="line 1: The first row may be names or a reading"):
        mg.read_meter(write([first, *values]), **options)
    assert mg.read_meter(write(["kW", *values]), **options).total_kwh == 2 * rows


def test_a_first_row_that_counts_in_a_file_of_whole_days(write):
    with pytest.raises(mg.InputError, match="may be names or a reading: it counts from 0"):
        mg.read_meter(write(["0,1,2", *["1.5,2.5,3.5"] * 47]), **UNDATED)


def test_one_step_more_than_whole_days(write):
    path = write(["time,kW", *(f"{t},{n % 5}" for n, t in enumerate(DAYS[:49]))])
    with pytest.raises(mg.InputError, match=r"one step longer.*last-day\) to 2024-02-14.*to end"):
        mg.read_meter(path)
    starts = mg.read_meter(path, last_day="2024-02-14").kw
    ends = mg.read_meter(path, stamps="end", first_day="2024-02-13").kw
    assert list(starts) == [n % 5 for n in range(48)]
    assert list(ends) == [n % 5 for n in range(1, 49)]
    assert starts.index.equals(ends.index)
    assert "one step longer than whole days" in mg.read_meter(path, stamps="start").describe()
    with pytest.raises(mg.InputError, match=r"49 rows are one more.*last-day\) to 2024-02-14"):
        mg.read_meter(write(["kW", *"12" * 24, "1"]), **UNDATED)


@pytest.mark.parametrize(
    ("header", "rows", "cure"),
    [
        ("time,Zone,kW", [f"{t},{z},{z}" for t in DAYS for z in (7, 9)], "nearly all times"),
        ("time,kW", [f"{t:%F %I:%M},{t.hour}" for t in DAYS], "nearly all times"),
        ("time,Phase,kW", [*(f"{t},A,1" for t in DAYS), f"{DAYS[5]},B,2"], "differ in 'Phase'"),
        ("time,Meter,kW", [*(f"{t},1,1" for t in DAYS), f"{DAYS[5]},2,2"], "differ in 'Meter'"),
    ],
)
def test_rows_that_are_not_one_reading_are_not_to_be_merged(write, header, rows, cure):
    with pytest.raises(mg.InputError, match=cure) as error:
        mg.read_meter(write([header, *rows]), column="kW")
    assert "duplicates" not in error.value.faults[0].cure


def test_dates_without_times_are_not_to_be_merged(prices):
    with pytest.raises(mg.InputError, match="Give each row its whole time"):
        prices(["day,p", *(f"{t:%F},{t.hour + 0.5}" for t in DAYS)])


def test_repeats_are_counted_in_rows(write):
    rows = [f"{t},4" for t in DAYS[:24]] + [f"{t},1" for t in QUARTERS[96:]]
    meter = mg.read_meter(write(["time,kWh", *rows, *rows[:3]]))
    assert meter.total_kwh == 192
    assert "3 rows with a repeated time" in meter.describe()


@pytest.mark.parametrize("dated", [True, False])
def test_a_last_row_of_totals_without_a_label(write, dated):
    rows = [f"{t}," * dated + "1.5" for t in DAYS]
    meter = mg.read_meter(write(["time," * dated + "kWh", *rows, "," * dated + "108"]), **UNDATED)
    assert meter.total_kwh == 108
    assert "Left out 1 row of totals or remarks (line 74, '108')" in meter.describe()


def test_a_last_row_without_a_date_that_is_no_total(write):
    with pytest.raises(mg.InputError, match="line 74, time: '' is not a date"):
        mg.read_meter(write(["time,kWh", *(f"{t},1.5" for t in DAYS), ",1.5"]))


@pytest.mark.parametrize("seed", range(24))
def test_samples_between_the_steps(write, seed):
    """A sample of power is left out, and energy stays in the step that it was used in."""
    rng = random.Random(seed)
    unit = rng.choice(["kW", "kWh"])
    ends = rng.randrange(2)
    values = pd.Series([float(rng.randrange(10, 99)) for _ in QUARTERS], QUARTERS)
    rows = dict(zip(QUARTERS + ends * HOUR / 4, values, strict=True))
    for start in rng.sample(list(QUARTERS[1:-1]), 4):
        rows[start + pd.Timedelta(seconds=rng.choice([12, 154, 450, 888]))] = 3
        rows[start + ends * HOUR / 4] -= 3 * (unit == "kWh")
    lines = [f"{'End' if ends else 'Time'},{unit}", *(f"{t},{rows[t]}" for t in sorted(rows))]
    meter = mg.read_meter(write(lines), gaps="refuse")
    assert meter.kw.index.equals(QUARTERS)
    np.testing.assert_allclose(meter.kw, values * (4 if unit == "kWh" else 1))
    assert "4 rows between the steps" in meter.describe()


@pytest.mark.parametrize("seed", range(24))
def test_instants_in_two_resolutions(write, seed):
    rng = random.Random(seed)
    first = rng.choice(["2024-02-13", "2024-10-26"])
    last = pd.Timestamp(first) + 72 * HOUR
    index = pd.date_range(first, last, freq="15min", tz="Europe/Berlin", inclusive="left")
    kw = pd.Series([float(rng.randrange(10, 99)) for _ in index], index)
    hourly = kw.resample("h").mean()
    change = rng.randrange(2, 20)
    until = rng.choice([change + 1, change + 3, len(hourly)])
    kw.iloc[: 4 * change] = hourly.iloc[:change].repeat(4).to_numpy()
    rows = [(t, 60, x) for t, x in hourly[:until].items()]
    rows += [(t, 15, x / 4) for t, x in kw[4 * change :].items()]
    header, spelt = rng.choice(
        [
            ("From,To", "{0:%F %R},{1:%F %R}"),
            ("Date,Time", "{0:%F},{0:%R}-{1:%R}"),
            ("Time,Resolution", "{0:%F %R},PT{2}M"),
            ("Time,Duration", "{0:%F %R},{2} min"),
        ]
    )
    rows = sorted(rows) if rng.random() < 0.5 else rows
    lines = [f"{spelt.format(t, t + m * HOUR / 60, m)},{x}" for t, m, x in rows]
    meter = mg.read_meter(write([f"{header},kWh", *lines]), gaps="refuse")
    np.testing.assert_allclose(meter.kw, kw)


def block(values, starts=None, lengths=None, facts=""):
    """Hourly readings from midnight in UTC."""
    starts = starts or range(len(values))
    readings = [
        f"<IntervalReading><timePeriod>{'' if h is None else f'<duration>{h * 3600}</duration>'}"
        f"<start>{1707782400 + 3600 * t}</start></timePeriod><value>{x}</value></IntervalReading>"
        for t, h, x in zip(starts, lengths or [1] * len(values), values, strict=True)
    ]
    return f"<IntervalBlock><interval>{facts}</interval>{''.join(readings)}</IntervalBlock>"


def stream(behaviour, readings):
    facts = f"<accumulationBehaviour>{behaviour}</accumulationBehaviour><uom>72</uom>"
    return f"<entry><ReadingType>{facts}</ReadingType></entry><entry>{readings}</entry>"


USE = [1000, 3000, 2000, 4000]
DIAL = [5_000_000, 5_001_000, 5_004_000, 5_006_000, 5_010_000]
KWH = "<unitOfMeasure>kWH</unitOfMeasure><secondsPerInterval>3600</secondsPerInterval>"
FEEDS = {
    "use and a dial": stream(4, block(USE)) + stream(1, block(DIAL)),
    "one reading of a dial": stream(9, block(DIAL[-1:], [4], [0])) + stream(4, block(USE)),
    "only a dial": stream(3, block(DIAL, lengths=[0] * 5)),
    "use that is called a dial": stream(1, block(USE)),
    "unit in the block": block([1, 3, 2, 4], lengths=[None] * 4, facts=KWH),
    "a unit for each block": block([1, 3], facts=KWH)
    + block(USE[2:], [2, 3], facts="<uom>72</uom>"),
    "no duration": stream(4, block(USE, lengths=[1, 0, 1, 1])),
    "no duration, early": stream(4, block(USE, [0, 1, 1, 3], [1, 1, 0, 1])),
    "no duration, late": stream(4, block(USE, [0, 2, 2, 3], [1, 0, 1, 1])),
    "no duration or energy": stream(4, block([0, *USE], [0, 0, 1, 2, 3], [0, 1, 1, 1, 1])),
    "no duration or room": stream(4, block([1, 999, *USE[1:]], [0, 0, 1, 2, 3], [0, 1, 1, 1, 1])),
}


@pytest.mark.parametrize("name", FEEDS)
def test_green_button(write, name):
    meter = mg.read_meter(write(f"<feed>{FEEDS[name]}</feed>"), gaps="refuse")
    assert meter.kw.index.equals(DAYS[:4])
    np.testing.assert_allclose(meter.kw, [1, 3, 2, 4])


def test_a_block_of_gas_is_not_electricity(write):
    with pytest.raises(mg.InputError, match=r"No column could be the electricity.*'gas'"):
        mg.read_meter(write(block(USE, facts=f"<serviceType>GAS</serviceType>{KWH}")))
