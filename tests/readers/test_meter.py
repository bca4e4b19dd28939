"""Clock changes, gaps, duplicates, registers, and files that leave something open."""

import numpy as np
import pandas as pd
import pytest

from oemof_mgrid import InputError, read_meter


def rows(load, spelling="%Y-%m-%d %H:%M", header="time,kW"):
    return [header, *(f"{t:{spelling}},{x}" for t, x in load.items())]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Sydney"])
@pytest.mark.parametrize("style", ["naive", "offset", "utc", "ends", "old ends", "reversed"])
def test_a_leap_year_from_july_with_clock_changes(write, zone, style):
    index = pd.date_range("2023-07-01", "2024-07-01", freq="h", tz=zone, inclusive="left")
    values, hour = np.random.default_rng(0).integers(1, 99, len(index)), pd.Timedelta("1h")
    clock = index.tz_localize(None)
    stamps = {
        "offset": index,
        "utc": index.tz_convert("UTC"),
        "ends": (index + hour).tz_localize(None),
        "old ends": clock + hour,
    }.get(style, clock)
    lines = [f"{t},{x}" for t, x in zip(stamps.astype(str), values, strict=True)]
    path = write(["time,kW", *lines[:: -1 if style == "reversed" else 1]])
    meter = read_meter(path, timezone=zone if style == "utc" else None, gaps="refuse")
    assert len(meter.kw) == 8784
    assert (meter.kw.index == clock).all()
    assert (meter.kw.to_numpy() == values).all()
    assert "2 clock changes" in meter.describe()


def test_standard_time_all_year_is_not_a_named_zone(write):
    path = write(rows(pd.Series(1, pd.date_range("2024-03-31", periods=24, freq="h"))))
    assert read_meter(path).total_kwh == 24
    with pytest.raises(InputError, match=r"line 4: 2024-03-31 02:00 does not occur"):
        read_meter(path, timezone="Europe/Berlin")


def test_gaps_are_left_out_and_told(write, load):
    path = write(rows(load.drop(load.index[10:12])))
    meter = read_meter(path)
    assert meter.total_kwh == pytest.approx((load.sum() - load.iloc[10:12].sum()) / 4)
    assert "2 intervals missing in 1 gap (from 2024-01-11 02:30)" in meter.describe()
    line = load.iloc[9] + (load.iloc[12] - load.iloc[9]) / 3
    assert read_meter(path, gaps="fill").kw.iloc[10] == pytest.approx(line)
    assert read_meter(path, gaps="zero").kw.iloc[10] == 0
    with pytest.raises(InputError, match="line 11: 2 rows missing after"):
        read_meter(path, gaps="refuse")


def test_a_long_gap_takes_the_same_weekday(write):
    index = pd.date_range("2024-01-01", periods=21 * 24, freq="h")
    load = pd.Series(100.0 * index.day_of_week + index.hour, index)
    meter = read_meter(write(rows(load.drop(index[200:290]))), gaps="fill")
    assert (meter.kw.to_numpy() == load.to_numpy()).all()
    assert "Filled 90 missing values" in meter.describe()


def test_duplicates(write, load):
    lines = rows(load)
    assert read_meter(write(lines + lines[5:9])).total_kwh == pytest.approx(load.sum() / 4)
    path = write([*lines, "2024-01-11 00:00,7"])
    with pytest.raises(InputError, match=r"line 386.*different reading on line 2.*--duplicates"):
        read_meter(path)
    first = load.iloc[0]
    for how, value in {
        "first": first,
        "last": 7,
        "mean": (first + 7) / 2,
        "sum": first + 7,
    }.items():
        assert read_meter(path, duplicates=how).kw.iloc[0] == pytest.approx(value)


def test_negative_values_are_export(write, load):
    path = write(rows(load - 1000))
    meter = read_meter(path)
    assert meter.total_kwh == pytest.approx((load - 1000).clip(0).sum() / 4)
    assert meter.export_kwh == pytest.approx((1000 - load).clip(0).sum() / 4)
    assert read_meter(path, negatives="zero").export_kw is None
    with pytest.raises(InputError, match="is negative"):
        read_meter(path, negatives="refuse")


def test_a_running_total(write, load):
    index = load.index.append(pd.DatetimeIndex(["2024-01-15"]))
    path = write(rows(pd.Series(5000 + np.r_[0, load.cumsum() / 4], index), header="time,kWh"))
    with pytest.raises(InputError, match=r"only ever rise.*--readings"):
        read_meter(path)
    meter = read_meter(path, readings="cumulative")
    assert (meter.kw.index == load.index).all()
    np.testing.assert_allclose(meter.kw, load)


def test_several_meters_are_never_added_unasked(write, load):
    lines = [f"{t},{m},{x * m}" for t, x in load.items() for m in (1, 2)]
    path = write(["time,meter,kW", *lines])
    with pytest.raises(InputError, match=r"--column.*'1', '2'"):
        read_meter(path)
    assert read_meter(path, column="2").peak_kw == 2 * load.max()
    assert read_meter(path, column="1 + 2").peak_kw == pytest.approx(3 * load.max())


def test_a_period_of_the_file(write, load):
    meter = read_meter(
        write(rows(load)), first_day="2024-01-12", last_day="12 Jan 2024", gaps="FILL"
    )
    assert meter.total_kwh == pytest.approx(load["2024-01-12"].sum() / 4)


def test_day_or_month_first(write, load):
    path = write(rows(load[:96], "%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 2.*11/01/2024.*--date-order.*dmy or mdy"):
        read_meter(path)
    assert read_meter(path, date_order="mdy").kw.index[0] == pd.Timestamp("2024-11-01")
    assert "day first" in read_meter(write(rows(load[:192], "%d/%m/%Y %H:%M"))).describe()


def test_decimal_mark_or_thousands(write, load):
    path = write(["time;kW", *(f"{t};1.{i + 100}" for i, t in enumerate(load.index))])
    with pytest.raises(InputError, match=r"line 2, kW: In '1\.100'.*--decimal"):
        read_meter(path)
    assert read_meter(path, decimal="comma").kw.iloc[0] == 1100
    assert read_meter(path, decimal="point").kw.iloc[0] == 1.1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2024-01-11 02:00,abc", "line 10, kW: 'abc' is not a number"),
        ("2024-01-11 02:00,1e999", "line 10, kW: '1e999' is not a number"),
        ("2024-01-11 02:00,12,5", "line 10: The row has 3 cells"),
        ('2024-01-11 02:00,"12,5"', "line 10, kW: .*one decimal mark"),
        ("2024-01-11 02:00,-99999", "line 10, kW: -99999 looks like a mark"),
        ('2024-01-11 02:00,"5', "line 10: A quotation mark is never closed"),
        ("2024-02-30 02:00,5", "line 10, time: '2024-02-30 02:00' is not a date"),
        ("soon,5", "line 10, time: 'soon' is not a date"),
        (",5", "line 10, time: '' is not a date"),
        ("2024-01-11 02:07,5", "line 10: 2024-01-11 02:07 is off the file's steps"),
        ("2124-01-11 02:00,5", "line 10: .*limit of 50 years"),
        ("2024-01-11 02:00+01:00,5", "line 10, time: Some times have a UTC offset"),
    ],
)
def test_a_bad_row_is_named(write, load, line, message):
    lines = rows(load)
    lines[9] = line
    with pytest.raises(InputError, match=message):
        read_meter(write(lines))


def test_an_interval_that_changes_is_no_run_of_gaps(write, load):
    meter = read_meter(write(rows(pd.concat([load[:96:4], load[96:]]), header="time,kWh")))
    np.testing.assert_allclose(meter.kw, np.r_[load[:96:4].repeat(4), load[96:] * 4])
    assert "intervals of 15 and 60 minutes" in meter.describe()


def test_bad_options_and_paths(write, load, tmp_path):
    path = write(rows(load))
    with pytest.raises(InputError) as error:
        read_meter(path, unit="hp", timezone="Mars", gap="fill")
    assert {fault.key for fault in error.value.faults} == {"unit", "timezone", "gap"}
    with pytest.raises(InputError, match=r"Did you mean 'data\.csv'"):
        read_meter(tmp_path / "date.csv")
    with pytest.raises(InputError, match="own times are 15 minutes apart"):
        read_meter(path, interval_minutes=60)
    with pytest.raises(InputError, match="no form of dates"):
        read_meter(path, date_format="%Q")
    with pytest.raises(InputError, match="No column 'office'"):
        read_meter(path, column="office")
    with pytest.raises(InputError, match="'therms' is not kW or kWh"):
        read_meter(write(rows(load, header="time,Usage (therms)")))
