"""The bill calculator against hand arithmetic."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import oemof_mgrid as mg


def meter(start, end, kw=100.0, freq="h", **options):
    return pd.Series(kw, pd.date_range(start, end, freq=freq, inclusive="left", **options))


def total(series, **tariff):
    return mg.bill(mg.Tariff(**{"energy": 0} | tariff), series).annual_total


def july_peak():
    series = meter("2023", "2024", 300.0)
    series["2023-07-12 15:00"] = 1000
    return series


BY_DAY = [{"days": "weekdays", "price": 0.2}, {"price": 0.1}]


def test_a_leap_year():
    assert total(meter("2024", "2025"), energy=0.1) == pytest.approx(87_840)
    assert total(meter("2024", "2025"), energy=BY_DAY) == pytest.approx(2400 * (262 * 0.2 + 10.4))


def test_a_year_that_starts_on_a_sunday():
    assert total(meter("2023", "2024"), energy=BY_DAY) == pytest.approx(150_000)


def test_falling_tiers():
    tiers = [{"up_to_kwh": 100_000, "price": 0.12}, {"price": 0.06}]
    series = meter("2023-01", "2023-02", 150_000 / 744)
    assert total(series, energy=[{"tiers": tiers}]) == pytest.approx(15_000)


def test_a_ratchet():
    demand = [{"price": 10, "ratchet": {"fraction": 0.8, "lookback_months": 11}}]
    assert total(july_peak(), demand=demand) == pytest.approx(98_000)
    assert total(july_peak(), demand=demand, year_repeats=False) == pytest.approx(68_000)


def test_a_ratchet_looks_at_months_of_another_price():
    demand = [{"months": [12], "price": 10, "ratchet": {"fraction": 0.5, "months": [7]}}]
    assert total(july_peak(), demand=demand) == pytest.approx(5000)


@pytest.mark.parametrize(("window", "cost"), [(15, 5000), (30, 3000), (60, 2000)])
def test_demand_windows(window, cost):
    series = meter("2023-01", "2023-02", freq="15min")
    series["2023-01-10 10:15"] = 500
    assert total(series, demand=[{"price": 10}], demand_window_minutes=window) == pytest.approx(
        cost
    )


def test_an_hourly_model_says_what_it_cannot_see():
    tariff = mg.Tariff(energy=0, demand=[{"price": 10}], demand_window_minutes=15)
    notes = " ".join(tariff.notes(mg.Calendar.weighted_days([31])))
    assert "steps of 60 minutes hide" in notes
    assert "1 months, not 12" in notes
    assert mg.bill(tariff, meter("2023", "2024", freq="15min")).notes == []


def test_annual_peak_and_contract():
    assert total(july_peak(), demand=[{"price": 90, "per": "year"}]) == pytest.approx(90_000)
    contract = {"price": 60, "kw": 400, "excess_price": 20}
    assert total(july_peak(), contract=contract) == pytest.approx(24_000 + 12_000)
    assert total(july_peak(), contract={"price": 60}) == pytest.approx(60_000)
    broken = mg.bill(mg.Tariff(energy=0, contract={"price": 60, "kw": 400}), july_peak())
    assert "exceeds the contracted" in broken.notes[-1]


def test_coincident_demand_is_the_mean_in_the_marked_steps():
    year = july_peak().to_frame("kw").assign(system_peak=0)
    year.loc[["2023-07-12 15:00", "2023-08-01 15:00"], "system_peak"] = 1
    rule = {"price": 50, "per": "year", "measure": "mean", "during": "system_peak"}
    tariff = mg.Tariff(energy=0, demand=[rule])
    assert tariff.columns() == ["system_peak"]
    bill = mg.bill(tariff, mg.Calendar.chronological(year), "kw")
    assert bill.annual_total == pytest.approx(50 * 650)


def test_holidays_are_billed_as_weekends():
    tariff = mg.Tariff(energy=BY_DAY, holidays=["12-25", date(2023, 7, 4), "02-29"])
    assert mg.bill(tariff, meter("2023", "2024")).annual_total == pytest.approx(150_000 - 480)
    assert date(2024, 2, 29) in tariff.holiday_dates([2024])
    assert date(2023, 1, 6) in mg.Tariff(energy=0, holidays="DE-BY").holiday_dates([2023])


def test_hours_may_pass_midnight():
    energy = [{"hours": ["22:30", 6], "price": 1}, {"price": 0}]
    assert total(meter("2023-01-01", "2023-01-02", freq="30min"), energy=energy) == 750


@pytest.mark.parametrize("naive", [False, True])
def test_clock_changes_keep_every_hour_and_whole_days(naive):
    series = meter("2023", "2024", tz="Europe/Berlin")
    tariff = mg.Tariff(energy=0.1, fixed={"per_day": 1})
    bill = mg.bill(tariff, series.tz_localize(None) if naive else series)
    assert bill.months.loc["2023-03", "total"] == pytest.approx(7430 + 31)
    assert bill.months.loc["2023-10", "total"] == pytest.approx(7450 + 31)


def test_a_year_from_mid_july_has_twelve_bills():
    series = meter("2022-07-15", "2023-07-15")
    assert total(series, demand=[{"price": 10}], fixed={"per_month": 5}) == pytest.approx(12_060)


def test_two_years_are_billed_month_by_month():
    assert total(meter("2022", "2024"), demand=[{"price": 1, "per": "year"}, {"price": 1}]) == (
        pytest.approx(2600)
    )


@pytest.mark.parametrize(
    ("rule", "cost"), [(None, 2520 - 540), ("monthly", 1800 - 180), ("annual", 1800 - 360)]
)
def test_net_metering(rule, cost):
    days = mg.Calendar.weighted_days([30, 30], months=[1, 2], steps_per_day=2)
    tariff = mg.Tariff(energy=0.1, export_price=0.05, net_metering=rule)
    bill = mg.bill(tariff, days, [10, 0, 60, 0], [0, 20, 0, 10])  # 360 kWh for each kW
    assert bill.annual_total == pytest.approx(cost)


def test_minimum_and_standby():
    tariff = mg.Tariff(energy=0, standby={"price": 2}, minimum={"per_month": 250, "per_year": 4000})
    bill = mg.bill(tariff, meter("2023", "2024"), generation_kw=100)
    assert bill.parts["standby"] == pytest.approx(2400)
    assert bill.months["minimum_topup"].tolist() == pytest.approx([50] * 11 + [1050])
    with pytest.raises(mg.InputError, match="generation_kw"):
        mg.bill(tariff, meter("2023", "2024"))


def test_shared_tiers_are_split_by_energy():
    def tiers(first, last):
        return [{"up_to_kwh": 18_000, "price": first}, {"price": last}]

    days = mg.Calendar.weighted_days([30], steps_per_day=2)
    tariff = mg.Tariff(energy=[{"hours": [0, 12], "tiers": tiers(1, 3)}, {"tiers": tiers(2, 8)}])
    assert mg.bill(tariff, days, [25, 75]).annual_total == pytest.approx(9000 * 2 + 27_000 * 5)


def test_design_days_cost_what_their_year_costs():
    year = meter("2023", "2024", np.random.default_rng(1).uniform(50, 150, 8760))
    tariff = mg.Tariff(energy=0.1, demand=[{"price": 10}], fixed={"per_day": 3, "per_month": 7})
    days = mg.Calendar.representative_days(year.to_frame("kw"))
    np.testing.assert_allclose(mg.bill(tariff, days, "kw").months, mg.bill(tariff, year).months)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda s: s.drop(s.index[30:40]), "660 minutes later"),
        (lambda s: s.iloc[::-1], "Sort the rows"),
        (lambda s: s.mask(s.index.hour == 5), "nan at 2023-01-01 05:00"),
        (lambda s: -s, "exports apart"),
        (lambda s: s.reset_index(drop=True), "no time axis"),
        (lambda s: s.to_frame(), "no purchases"),
    ],
)
def test_bad_series(spoil, cause):
    with pytest.raises(mg.InputError, match=cause):
        total(spoil(meter("2023-01", "2023-02")))


def test_billing_loads_no_optimiser():
    code = (
        "import sys, oemof_mgrid as mg, oemof_mgrid._app.cli.bill; mg.bill, mg.read_tariff, "
        "mg.read_meter; assert not {'pyomo', 'oemof.solph'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
