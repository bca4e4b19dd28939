"""Trips, spare heat and paid services in study files, by hand."""

from math import exp
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from studies import GAS, GRID, run, write

import oemof_mgrid as mg

ENGINE = {"type": "chp", "fuel": "gas", "unit_kw": 60, "efficiency": 0.4, "lifetime": 10}
ENGINE |= {"cost_per_kw": 1000, "max_units": 1}
BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 0.8, "cost_per_kw": 100, "lifetime": 10}
BATTERY = {"type": "battery", "cost_per_kwh": 200, "lifetime": 10, "max_kwh": 400}
STANDBY = {"name": "standby", "price_per_kw_year": 80, "hours": [16, 21], "duration_hours": 2}
CASE = Path("/work/shared/open/plant/chp_trips.yaml")


@pytest.mark.parametrize(("defaults", "chance"), [(None, 1 - exp(-8)), ("ideal", 0)])
def test_typical_units_trip(tmp_path, defaults, chance):
    grid = GRID | {"tariff": {"energy": 0.2, "demand": [{"price": 150, "per": "year"}]}}
    path = write(tmp_path, technologies={"chp": ENGINE}, fuels=GAS, grid=grid, defaults=defaults)
    summary, _ = run(path)
    assert summary["costs"].get("grid_trips", 0) == approx(60 * 150 * chance)
    assert summary["checks_passed"]


@pytest.mark.skipif(not CASE.exists(), reason="the shared cases are not on this machine")
def test_one_trip_sets_the_peak_of_the_year():
    summary, _ = run(CASE, overrides=["technologies.chp.life_hours=null"])
    assert summary["business_case"]["annual_savings"] == approx(23_595, rel=0.001)


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(
    ("offers", "built"),
    [
        ({"a": BOILER, "b": BOILER}, {"a": 300, "b": 300}),
        ({"a": BOILER | {"module_kw": 120}}, {"a": 480}),
        ({"a": BOILER | {"module_kw": 120, "existing_kw": 350}}, {"a": 710}),
        (
            {"a": BOILER | {"module_kw": 120, "cost_per_kw": 900}, "b": BOILER, "c": BOILER},
            {"b": 300, "c": 300},
        ),
        # The engine gives 90 kW of heat, and the store the rest for six hours.
        (
            {
                "a": BOILER,
                "chp": ENGINE | {"heat_to_power": 1.5},
                "tank": {"type": "heat_storage", "cost_per_kwh": 50, "lifetime": 10},
            },
            {"a": 210, "chp": 60, "tank": 1260},
        ),
    ],
)
def test_300_kw_of_heat_survive_the_loss_of_a_unit(tmp_path, method, offers, built):
    nodes = {"site": {"electricity": "load", "heat": 300, "build": "all"}}
    wanted = {"lose_any_heat_unit": True, "repair_hours": 6}
    path = write(tmp_path, technologies=offers, fuels=GAS, nodes=nodes, resilience=wanted)
    summary, design = run(path, method=method)
    assert design == approx(built, rel=1e-4)
    assert summary["resilience"]["critical_load_served"]
    assert summary["checks_passed"]


def selling(folder, *services, columns=None, **keys):
    keys.setdefault("technologies", {"battery": BATTERY})
    return write(folder, columns, grid=GRID | {"services": list(services)}, **keys)


def test_a_battery_is_built_for_a_service(tmp_path):
    """A kW takes 2 kWh, which cost 40 a year. Without export, the load limits it."""
    result = mg.run_study(selling(tmp_path, STANDBY), out=tmp_path / "out", progress=False)
    assert result.tables["design"]["capacity"].tolist() == approx([200], rel=1e-3)
    assert result.summary["business_case"]["annual_savings"] == approx(4000, rel=0.02)
    assert "Grid services" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_price_for_each_mw_and_hour(tmp_path):
    hourly = {"name": "reserve", "price_per_kw_hour": "fee (EUR/MW)", "max_kw": 50}
    path = selling(tmp_path, hourly, columns={"fee (EUR/MW)": np.tile([10, 0], 24)})
    assert run(path)[0]["costs"]["revenue"] == approx(-50 * 0.01 * 4380)


@pytest.mark.parametrize("given", [False, True])
def test_a_service_gets_what_an_outage_and_the_reserve_leave(tmp_path, given):
    """Of 400 kWh the outage needs 300. The reserve is there to be spent on that."""
    path = selling(
        tmp_path,
        STANDBY | {"max_kw": 30},
        STANDBY | {"name": "second", "price_per_kw_year": 70},
        resilience={"outages": [{"hours": 3}]},
        reserve={"load": 0.1, "grid": False},
    )
    (tmp_path / "design.csv").write_text("node,technology,capacity\nsite,battery,400\n")
    summary, _ = run(path, fix=tmp_path / "design.csv" if given else None)
    assert summary["costs"]["revenue"] == approx(-30 * 80 - 20 * 70, rel=1e-4)
    assert summary["resilience"]["critical_load_served"]
    assert summary["checks_passed"]


@pytest.mark.parametrize(
    ("offer", "service", "text"),
    [
        (ENGINE | {"standby": True}, {}, "No plant on offer can hold 'standby'. List a battery"),
        (BATTERY, {"held_by": ["plnt"]}, "Did you mean 'plant'"),
        (BATTERY, {"price_per_kw_hour": 1}, "It needs one price"),
    ],
)
def test_a_faulty_service_is_named_before_solving(tmp_path, offer, service, text):
    path = selling(tmp_path, STANDBY | service, technologies={"plant": offer}, fuels=GAS)
    with pytest.raises(mg.InputError, match=text):
        mg.read_study(path)
