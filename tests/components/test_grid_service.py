"""Paid availability, by hand: who can hold it, and that nothing is sold twice."""

from math import exp

import numpy as np
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, source, system

import oemof_mgrid as mg

YEAR = days(365, steps=12)
STANDBY = {"price_per_kw_year": 80, "duration_hours": 2}


def battery(kwh=100, **keys):
    return lambda bus: [mg.Storage("battery", bus, nominal_capacity=kwh, **keys)]


def engine(gas_price=0.2, **keys):
    def nodes(bus):
        gas = solph.Bus("gas")
        sizes = {"unit_kw": 100, "existing_units": 1, "efficiency": 0.4} | keys
        unit = mg.DiscreteCHP("engine", fuel=gas, electricity=bus, **sizes)
        return [unit, source("gas supply", gas, gas_price)]

    return nodes


def site(plant, services=(STANDBY,), kw=300, tariff=(), **connection):
    bus = solph.Bus("site")
    nodes = [node for make in plant for node in make(bus)]
    connection["no_export"] = nodes[:1] if connection.get("no_export") else ()
    grid = mg.GridConnection(
        "grid", bus, tariff=mg.Tariff(energy=0.1, **dict(tariff)), **connection
    )
    sold = [mg.GridService(f"service {n}", grid, **keys) for n, keys in enumerate(services)]
    return system(YEAR, grid, load(bus, kw), *nodes, *sold)


def summary_of(es):
    summary = mg.design(es, progress=False, gap=1e-7).summary
    assert summary["checks_passed"], summary["warnings"]
    return summary


def revenue(*args, **keys):
    return -summary_of(site(*args, **keys))["costs"]["revenue"]


@pytest.mark.parametrize(
    ("plant", "service", "kw"),
    [
        (battery(), {}, 50),
        (battery(c_rate=0.25), {}, 25),
        (battery(discharge_efficiency=0.9, min_level=0.2), {}, 36),
        (battery(), {"max_kw": 30}, 30),
        (engine(min_load=0.5), {}, 100),
        (engine(min_load=0.5), {"spinning": True}, 0),
        (engine(0.02), {"hours": [16, 18]}, 100),  # it stands still then, which costs 36.50 a kW
        (engine(0.02), {"hours": [16, 22]}, 0),
    ],
)
def test_what_plant_can_hold(plant, service, kw):
    assert revenue([plant], [STANDBY | service]) == approx(80 * kw, abs=1e-3)


def test_in_a_plain_model_too():
    answer = Answer(solph.Model(site([battery()])), "solph")
    assert answer.cost == approx(300 * 876 - 4000)


def test_a_price_for_each_step():
    prices = [0.01, 0.02, -0.01, *[0] * 9]
    earned = revenue([battery()], [{"price_per_kw_hour": prices, "duration_hours": 2}])
    assert earned == approx(50 * 0.03 * 2 * 365)


def test_two_services_share_the_power_and_the_energy():
    """a + b = 50 kW, and 2 a + 8 b = 160 kWh."""
    long = {"price_per_kw_year": 160, "duration_hours": 8}
    store = battery(160, nominal_power=50)
    for services in (STANDBY, long), (long, STANDBY):
        assert revenue([store], services) == approx(40 * 80 + 10 * 160)


def test_the_spinning_reserve_comes_first():
    reserve = lambda bus: [mg.SpinningReserve("reserve", bus, load=0.1, hours=2, grid=False)]  # noqa: E731
    assert revenue([battery(), reserve]) == approx((50 - 30) * 80)


@pytest.mark.parametrize(("price", "sold"), [(50, 0), (70, 50)])
def test_a_store_covers_a_trip_or_is_sold(price, sold):
    """100 kWh cover 25 kW, at 120 each, or hold 50 kW for the service."""
    plant = [battery(), engine(0.004, trips_per_year=6)]
    yearly = {"demand": [{"price": 120, "per": "year"}]}
    es = site(plant, [STANDBY | {"price_per_kw_year": price}], tariff=yearly)
    costs = summary_of(es)["costs"]
    assert costs["revenue"] == approx(-price * sold, abs=1e-3)
    assert costs["grid_trips"] == approx((75 + sold / 2) * 120 * (1 - exp(-6)))


def test_a_unit_that_stands_still_for_a_service_sets_no_peak_when_it_trips():
    plant = [engine(trips_per_year=6, existing_units=2, max_units=2)]
    summary = summary_of(site(plant, tariff={"demand": [{"price": 1}]}))
    assert summary["costs"]["revenue"] == approx(-200 * 80)
    assert summary["costs"]["grid_trips"] == approx(0, abs=1e-6)
    assert summary["status"] == "optimal"


@pytest.mark.parametrize(
    ("connection", "kw"),
    [({}, 20), ({"export_limit_kw": 30}, 50), ({"export_limit_kw": 30, "no_export": True}, 20)],
)
def test_the_connection_must_pass_it(connection, kw):
    assert revenue([engine()], kw=20, **connection) == approx(80 * kw)


STAY = {"vehicles": 2, "hours": (16, 24), "arrival_kwh": 10, "departure_kwh": 40}
FLEET = {"stays": [STAY], "battery_kwh": 60, "charge_kw": 10, "efficiency": 1}


@pytest.mark.parametrize(
    ("make", "kw"),
    [
        # It draws K for four hours, and could lose 2 K: the other four hours hold 80 kWh.
        (lambda bus: mg.FlexibleDemand("vat", bus, kwh_per_day=60, max_kw=20, hours=(16, 24)), 15),
        (lambda bus: mg.FlexibleDemand("vat", bus, kwh_per_day=140, max_kw=20, hours=(16, 24)), 10),
        (lambda bus: mg.ShiftableDemand("pump", bus, kw=30, later_hours=1, max_kw=30), 15),
        (lambda bus: mg.Fleet("vans", bus, **FLEET), 15),
        (lambda bus: mg.Fleet("vans", bus, chargers_kw=9, **FLEET), 6),
    ],
)
def test_flexible_load_holds_what_it_can_make_up_and_not_in_the_baseline(make, kw):
    summary = summary_of(site([lambda bus: [make(bus)]], [STANDBY | {"hours": [16, 20]}]))
    assert summary["costs"]["revenue"] == approx(-80 * kw)


def test_the_audit_sees_what_is_sold_twice(monkeypatch):
    from oemof_mgrid.components import grid_service

    def all_of_it(program, node, bus, hours, **_):
        return node.headroom(program, bus, hours) if hasattr(node, "headroom") else None

    monkeypatch.setattr(grid_service, "unsold_limits", all_of_it)
    checks = mg.design(site([engine()], [STANDBY] * 2), progress=False).summary["checks"]
    assert [check["name"] for check in checks if not check["passed"]] == ["grid services"]


@pytest.mark.parametrize(
    "plant", [lambda bus: [source("pv", bus, kw=50, maximum=np.ones(12))], engine(standby=True)]
)
def test_a_service_that_nothing_can_hold_is_named(plant):
    with pytest.raises(mg.InputError, match=r"service 0.*No plant can hold it.*takes a store"):
        solph.Model(site([plant]))


@pytest.mark.parametrize(
    ("keys", "text"), [({}, "one price"), (STANDBY | {"hours": [16, 30]}, "not a time of day")]
)
def test_bad_arguments(keys, text):
    with pytest.raises(mg.InputError, match=text):
        site([battery()], [keys])
