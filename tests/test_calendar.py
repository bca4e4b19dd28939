"""The calendar, and the reduction of a year to design days."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import oemof_mgrid as mg

ZONES = [
    None,
    "UTC",
    "Europe/Berlin",
    "America/Los_Angeles",
    "Australia/Sydney",
    "America/Santiago",
]


def year_of(year=2023, zone=None, freq="h"):
    return pd.date_range(f"{year}", f"{year + 1}", freq=freq, tz=zone, inclusive="left")


def random_year(seed):
    rng = np.random.default_rng(seed)
    time = year_of(2023 + seed % 4, ZONES[seed % len(ZONES)], "15min" if seed % 5 == 0 else "h")
    n, weekend = len(time), time.day_of_week >= 5
    noise = rng.uniform(0, 1, n)
    columns = {
        "office": 50 + 100 * noise * ~weekend,
        "stadium": 5 * noise + 900 * weekend * (time.hour == 20) * rng.uniform(0, 1, n),
        "spiky": 1000 * noise * (rng.random(n) < 0.003),
        "weekends only": 100 * noise * weekend,
        "constant": np.full(n, 7.0),
        "net of pv": 100 * noise - 150 * (abs(time.hour - 12) < 3),
        "small net": rng.normal(0, 1, n) + 500 * (rng.random(n) < 0.002),
        "nothing": np.zeros(n),
        "sun": noise * (abs(time.hour - 12) < 6),
    }
    return pd.DataFrame(columns, time)


@pytest.mark.parametrize("seed", range(24))
def test_the_reduction_keeps_each_months_energy_and_peak(seed):
    year = random_year(seed)
    days = mg.Calendar.representative_days(year, averaged=["sun"])
    real = year.groupby(year.index.month)
    energy = days.series.mul(days.weighted_hours, axis=0).groupby(days.month).sum()
    peak = days.series.groupby(days.month).max()
    for name in year:
        assert energy[name].tolist() == approx((real.sum()[name] * days.hours[0]).tolist()), name
        if name != "sun":
            assert peak[name].tolist() == approx(real.max()[name].tolist()), name
        assert days[name].min() >= min(year[name].min(), 0) - 1e-9, name
    assert days.weighted_hours.sum() == approx(len(year) * days.hours[0])
    assert days.day[-1] == 35


def test_weights_count_real_days():
    """February 2024 has 29 days, 8 of them at weekends."""
    year = pd.DataFrame({"load": 1.0}, year_of(2024))
    days = mg.Calendar.representative_days(year, holidays=[date(2024, 2, 29)])
    february = (days.month == 2) & (days.hour == 0)
    found = dict(zip(days.day_type[february], days.weight[february], strict=True))
    assert found == {"weekday": 19, "weekend": 9, "peak": 1}


def test_an_averaged_column_takes_its_mean_on_the_peak_day():
    time = pd.date_range("2025-01-06", periods=72, freq="h")
    values = np.repeat([1.0, 2.0, 6.0], 24)
    year = pd.DataFrame({"load": values, "sun": values}, time)
    days = mg.Calendar.representative_days(year, averaged=["sun"])
    assert days.series[days.hour == 0].to_numpy().tolist() == [[1.5, 3], [6, 3]]


def test_a_flat_price_stays_flat_when_the_clocks_change():
    year = pd.DataFrame({"price": 0.1}, year_of(zone="Europe/Berlin"))
    assert mg.Calendar.representative_days(year, averaged=["price"])["price"] == approx(0.1)


def test_chronological_time_follows_the_local_clock():
    time = pd.date_range("2025-03-29", "2025-03-31 23:00", freq="h", tz="Europe/Berlin")
    calendar = mg.Calendar.chronological(time)
    assert np.bincount(calendar.day).tolist() == [24, 23, 24]
    assert calendar.hour[24:27].tolist() == [0, 1, 3]
    assert calendar.day_type[[0, 30, -1]].tolist() == ["weekend", "weekend", "weekday"]
    assert (calendar.weighted_hours == 1).all()


TWO_DAYS = pd.DataFrame({"load": 1.0}, pd.date_range("2025-01-06", periods=48, freq="h"))
REDUCE = mg.Calendar.representative_days


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mg.Calendar.weighted_days([1, 0], months=[1, 13]), "(?s)weights.*months"),
        (lambda: mg.Calendar.weighted_days(["many"]), "weights.*one number above 0"),
        (lambda: mg.Calendar.weighted_days([1], steps_per_day=7), "steps_per_day"),
        (lambda: mg.Calendar.weighted_days([1], steps_per_day=0.5), "steps_per_day"),
        (lambda: mg.Calendar.weighted_days([1], series=TWO_DAYS), "24 rows, not 48"),
        (lambda: mg.Calendar.chronological(TWO_DAYS.reset_index()), "no time axis"),
        (lambda: mg.Calendar.chronological([1, 2]), "no time axis"),
        (lambda: mg.Calendar.chronological(TWO_DAYS[::-1]), "Sort the rows"),
        (lambda: REDUCE(TWO_DAYS[3:]), "whole days"),
        (lambda: REDUCE(TWO_DAYS.shift()), "load: No number at 2025-01-06"),
        (lambda: REDUCE(TWO_DAYS.assign(note="text")), "note: Not numbers"),
        (lambda: REDUCE(TWO_DAYS, averaged=["lod"]), "Did you mean 'load'"),
    ],
)
def test_bad_input_gets_a_cure(make, message):
    with pytest.raises(mg.InputError, match=message):
        make()


def test_a_named_series_serves_as_a_table():
    assert REDUCE(TWO_DAYS["load"], averaged="load")["load"].tolist() == [1] * 48
