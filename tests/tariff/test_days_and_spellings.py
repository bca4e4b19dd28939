"""Single days of the week, and values as people type them."""

import json

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from tariff.rates import saved

import oemof_mgrid as mg

WEEK = pd.date_range("2023-03-06", periods=7 * 24, freq="h")
DIGITS = pd.Series(10.0**WEEK.day_of_week / 24, WEEK)
"""1 kWh on Monday, 10 on Tuesday and so on: a bill's digits show which days were priced."""


def on(days, **keys):
    return mg.Tariff(energy=[{"days": days, "price": 1}, {"price": 0}], **keys)


@pytest.mark.parametrize(
    ("days", "digits"),
    [
        ("saturday", 100_000),
        ("Saturdays", 100_000),
        (["Tues", "thu"], 1010),
        ("mon-sat", 111_111),
        ("Friday to Monday", 1_110_001),
        ("weekdays, sunday", 1_011_111),
        (["sat", "sun"], 1_100_000),
    ],
)
def test_days_by_name(days, digits):
    tariff = on(days)
    assert mg.bill(tariff, DIGITS).annual_total == pytest.approx(digits)
    assert mg.Tariff(**json.loads(tariff.model_dump_json())) == tariff


@pytest.mark.parametrize(
    "holiday", ["8 Mar 2023", "March 8th, 2023", "8.3.2023", "2023/3/8", "08-Mar-2023", "8 March"]
)
def test_a_holiday_is_a_sunday_however_it_is_spelt(holiday):
    assert mg.bill(on("sunday", holidays=holiday), DIGITS).annual_total == pytest.approx(1_000_100)
    assert mg.bill(on("wednesday", holidays=holiday), DIGITS).annual_total == 0


def test_a_holiday_that_can_be_read_in_two_ways():
    with pytest.raises(ValidationError, match="Write 2023-03-08 or 2023-08-03"):
        on("sunday", holidays=["03/08/2023"])
    assert on("sunday", holidays=["25/12/2023"]).holidays == ("2023-12-25",)


def test_design_days_need_to_be_told_their_day_of_the_week():
    days = mg.Calendar.weighted_days([4, 5], day_types=["weekend"] * 2, steps_per_day=1)
    with pytest.raises(mg.InputError, match="series 'day_of_week'"):
        mg.bill(on("saturday"), days, 1)
    days.series["day_of_week"] = [6, 7]
    assert mg.bill(on("saturday"), days, 1).annual_total == 4 * 24


STUDY = """\
format: 1
series: load.csv
finance: {interest: 0, analysis: none}
nodes: {site: {electricity: kw}}
grid:
  node: site
  tariff:
    holidays: [2023-07-01]
    energy: [{days: saturday, price: 0.5}, {days: tuesday, price: 0.3}, {price: 0.1}]
"""


def test_a_study_prices_single_days(tmp_path):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    load = pd.Series(10.0 + 20 * (hours.day_of_week == 5) + hours.hour, hours, name="kw")
    price = np.select([hours.day_of_week == 5, hours.day_of_week == 1], [0.5, 0.3], 0.1)
    price[hours.normalize() == "2023-07-01"] = 0.1
    load.to_csv(tmp_path / "load.csv")
    (tmp_path / "study.yaml").write_text(STUDY)
    for replay in False, True:
        result = mg.run_study(tmp_path / "study.yaml", replay=replay, progress=False, threads=1)
        assert result.summary["status"] == "optimal"
        assert result.summary["annual_cost"] == pytest.approx(load @ price, rel=0.01)
    assert result.summary["year"]["annual_cost"] == pytest.approx(load @ price)


def test_a_study_shares_given_design_days_evenly(tmp_path):
    rows = [
        f"1,{kind},{n},{h},1" for kind, n in (("weekday", 260), ("weekend", 105)) for h in (0, 12)
    ]
    (tmp_path / "load.csv").write_text("\n".join(["month,day_type,weight,hour,kw", *rows]))
    (tmp_path / "study.yaml").write_text(STUDY)
    result = mg.run_study(tmp_path / "study.yaml", progress=False, threads=1)
    expected = 24 * (52 * 0.3 + 208 * 0.1 + 52.5 * 0.5 + 52.5 * 0.1)
    assert result.summary["annual_cost"] == pytest.approx(expected)


def test_numbers_in_quotes_and_one_remark():
    def tariff(spelt, months, remarks):
        return mg.Tariff(
            energy=[
                {"months": months, "hours": [spelt(9), spelt(17.5)], "price": spelt(0.2)},
                {"tiers": [{"up_to_kwh": spelt(90), "price": spelt(-1e-05)}, {"price": spelt(1)}]},
            ],
            demand=[
                {
                    "price": spelt(9),
                    "ratchet": {"fraction": spelt(0.8), "lookback_months": spelt(6)},
                }
            ],
            export_price=spelt(1e-05),
            fixed={"per_month": spelt(25)},
            remarks=remarks,
        )

    assert tariff(str, ["6", "Jul"], "Mind this.") == tariff(lambda x: x, [6, 7], ["Mind this."])


def test_the_bulk_downloads_names(tmp_path):
    rate = {"energyRateStrux": [{"energyRateTiers": [{"rate": 1}]}], "demandHist": 12}
    assert mg.bill(saved(tmp_path, rate), DIGITS).annual_total == pytest.approx(1_111_111)
    rate["demandReactPwrCharge"] = 0.5
    with pytest.raises(mg.InputError, match=r"Reactive power.*--waive demandreactivepowercharge"):
        saved(tmp_path, rate)
    for name in "demandreactivepowercharge", "demandReactPwrCharge":
        assert "waived" in saved(tmp_path, rate, waive=[name]).remarks[0]
