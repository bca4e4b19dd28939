"""Energy that is due within a window, against sums worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source
from studies import run, write

import oemof_mgrid as mg

VANS = {"kwh_per_day": 400, "max_kw": 50, "hours": (18, 6)}


def depot(calendar, price, **keys):
    bus = solph.Bus("depot")
    vans = mg.FlexibleDemand("vans", bus, **VANS | keys)
    return model_of(calendar, vans, source("buy", bus, price), load(bus, 0)), (bus, vans)


@pytest.mark.parametrize("way", ["mg.solve", "solph"])
def test_it_takes_the_cheapest_hours_of_its_window(way):
    price = np.full(24, 0.3)
    price[[0, 1, 2, 3, 4, 5, 12]] = 0.1  # noon is outside
    model, ends = depot(days(2, steps=24), price)
    answer = Answer(model, way)
    assert answer.cost == approx(2 * (300 * 0.1 + 100 * 0.3))
    assert answer.flow(*ends)[:18] == approx([50] * 6 + [0] * 12)


@pytest.mark.parametrize("step", [1, 4])
def test_in_real_time_a_night_cannot_draw_for_another(step):
    """The first night is dear. The series opens with 2 hours due, and closes with 6."""
    time = pd.date_range("2025-01-30", periods=72 // step, freq=f"{step}h")
    price = np.where((time >= "2025-01-30 12:00") & (time < "2025-01-31 12:00"), 1.0, 0.1)
    model, _ = depot(mg.Calendar.chronological(time), price)
    assert Answer(model).cost == approx(400 + (100 + 400 + 300) * 0.1)


def test_a_window_that_is_too_short_is_refused(tmp_path):
    with pytest.raises(mg.InputError, match=r"600 kWh, not 700\. Raise max_kw to 58\.33"):
        depot(days(), 1, kwh_per_day=700)
    site = {"flexible": [VANS | {"name": "vans", "kwh_per_day": 700}]}
    with pytest.raises(mg.InputError, match=r"nodes\.site\.flexible.*Raise max_kw to 58\.33"):
        mg.read_study(write(tmp_path, nodes={"site": site}))


def study(folder, **grid):
    tariff = {"energy": [{"hours": [0, 6], "price": 0.1}, {"price": 0.3}]}
    nodes = {"site": {"electricity": 10, "flexible": [VANS | {"name": "vans"}]}}
    return write(folder, nodes=nodes, grid={"node": "site", "tariff": tariff} | grid)


def test_doing_nothing_charges_on_arrival(tmp_path):
    summary, _ = run(study(tmp_path), overrides=["resilience={}"])
    assert summary["checks_passed"]
    assert summary["business_case"]["annual_savings"] == approx(365 * 200 * 0.2)


def test_energy_that_cannot_be_had_is_named(tmp_path):
    """Of 40 kW, 30 are left for 12 hours."""
    path = study(tmp_path, import_limit_kw=40)
    with pytest.raises(mg.InfeasibleError, match="14,600 kWh a year of flexible"):
        run(path)
    (design := tmp_path / "design.csv").write_text("node,technology,capacity\n")
    summary, _ = run(path, fix=design)
    [failed] = (check for check in summary["checks"] if not check["passed"])
    assert "14,600.0 kWh" in failed["detail"]


def test_the_audit_finds_energy_that_is_missing():
    model, (bus, vans) = depot(days(steps=24), 1)
    [dispatch] = mg.solve(model, progress=False).plan.dispatches
    x = dispatch.x.copy()
    x[dispatch.program.variables["flow", (bus, vans)].columns] *= 0.9
    assert max(np.max(kw) for _, kw in vans.audit(replace(dispatch, x=x))) == approx(40)
