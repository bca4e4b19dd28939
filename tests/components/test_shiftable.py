"""Load that may shift by some hours, against sums worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source
from studies import run, write
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app


def site(calendar, price, **keys):
    bus = solph.Bus("site")
    pumps = mg.ShiftableDemand("pumps", bus, **{"kw": 10} | keys)
    return model_of(calendar, pumps, source("buy", bus, price), load(bus, 0)), (bus, pumps)


@pytest.mark.parametrize(("way", "steps"), [("solph", 24), ("mg.solve", 96)])
@pytest.mark.parametrize(
    ("keys", "saved"),
    [
        ({"later_hours": 2}, 20 * 0.2),
        ({"earlier_hours": 3}, 30 * 0.2),
        ({"later_hours": 2, "earlier_hours": 3}, 50 * 0.2),
        ({"later_hours": 2.5, "cost_per_kwh": 0.05}, 25 * 0.15),
        ({"later_hours": 2, "cost_per_kwh": 0.25}, 0),
        ({"later_hours": 24, "max_kw": 11}, 18 * 0.2),
    ],
)
def test_only_the_edges_of_six_dear_hours_get_out(way, steps, keys, saved):
    calendar = days(steps=steps)
    model, _ = site(calendar, np.where(calendar.hour >= 18, 0.3, 0.1), **keys)
    assert Answer(model, way).cost == approx(60 * 0.3 + 180 * 0.1 - saved)


def test_in_real_time_a_kwh_waits_over_midnight_but_no_longer_than_it_may():
    time = pd.date_range("2025-01-31", periods=72, freq="h")
    price = np.ones(72)
    price[[25, 26, 27]] = 0.5, 0.4, 0.1
    model, ends = site(mg.Calendar.chronological(time), price, kw=np.eye(72)[23] * 8, later_hours=3)
    assert Answer(model).flow(*ends) == approx(np.eye(72)[26] * 8)


def study(folder, *entries, **keys):
    tariff = {"energy": [{"hours": [18, 24], "price": 0.3}, {"price": 0.1}]}
    listed = [{"name": f"p{n}", "later_hours": 2} | entry for n, entry in enumerate(entries)]
    nodes = {"site": {"electricity": "load", "shiftable": listed}}
    return write(folder, nodes=nodes, grid={"node": "site", "tariff": tariff}, **keys)


def test_a_share_is_part_of_the_load_and_doing_nothing_shifts_none(tmp_path):
    summary, _ = run(study(tmp_path, {"share": 0.2}, {"load": "load"}))
    case = summary["business_case"]
    assert summary["checks_passed"]
    assert case["baseline"]["annual_cost"] == approx(365 * 200 * (6 * 0.3 + 18 * 0.1))
    assert case["annual_savings"] == approx(365 * 120 * 2 * 0.2)
    assert case["levelised_cost_per_kwh"] == approx(summary["annual_cost"] / (200 * 8760))


def test_check_says_how_much_may_shift(tmp_path):
    printed = CliRunner().invoke(app, ["check", str(study(tmp_path, {"share": 0.2}))]).stdout
    assert "'site.shiftable p0' may choose when to draw 175,200 kWh of electricity" in printed


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{}], "either share or load"),
        ([{"share": 0.6}, {"share": 0.6}], r"shiftable\.1\.share: The shares add up to 1\.2"),
        ([{"share": 0.5, "use": "heat"}], "'site' has no load of heat"),
        ([{"load": 5, "use": "haet"}], "Did you mean 'heat'"),
        ([{"load": "lod"}], r"shiftable\.0\.load: There is no series 'lod'"),
        ([{"share": 0.5, "max_kw": 40}], r"shiftable\.0\.max_kw.*peak of 50 kW\. Raise"),
        ([{"share": "x"}, None], r"shiftable\.0\.share"),
    ],
)
def test_bad_keys_are_named(tmp_path, entries, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_study(study(tmp_path, *(entry or {} for entry in entries)))
