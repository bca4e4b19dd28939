"""Wear, running hours, fuel curves, ramps, modules and a shared inverter, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source, system

import oemof_mgrid as mg

pytestmark = pytest.mark.filterwarnings("error::oemof_mgrid.MgridWarning")
WAYS = pytest.mark.parametrize("way", ["mg.solve", "solph"])


def annuity(interest, years):
    return interest / (1 - (1 + interest) ** -years)


def hours(count):
    return mg.Calendar.chronological(pd.date_range("2025-01-01", periods=count, freq="h"))


def site_with_engine(calendar, kw, price=None, **keys):
    """Fuel costs 1, and any other supply ``price``."""
    gas = solph.Bus("gas")
    site = solph.Bus("site")
    keys = {"unit_kw": 100, "max_units": 1, "existing_units": 1} | keys
    engine = mg.DiscreteCHP("engine", fuel=gas, electricity=site, **keys)
    others = [] if price is None else [source("supply", site, price)]
    return engine, system(calendar, source("well", gas, 1), load(site, kw), engine, *others)


def solved(es, way):
    """The answer of a plain model. That of ``mg.solve`` has passed its audit."""
    answer = Answer(solph.Model(es), way)
    if way == "mg.solve":
        checks = mg.result_of(answer.results).summary["checks"]
        assert [check for check in checks if not check["passed"]] == []
    return answer


@WAYS
@pytest.mark.parametrize(("interest", "share"), [(0, 1 / 4), (0.08, annuity(0.08, 4))])
def test_a_daily_cycle_wears_a_store_out_in_four_years(way, interest, share):
    site = solph.Bus("site")
    by_age = annuity(interest, 10) if interest else 0.1
    battery = mg.Storage(
        "battery",
        site,
        nominal_capacity=solph.Investment(ep_costs=100 * by_age, maximum=1500),
        discharge_efficiency=0.8,
        cycle_life=4 * 365,
        replacement=mg.Replacement(price=100, years=10, interest=interest),
    )
    es = system(days(365, steps=2), source("grid", site, [0.1, 0.5]), load(site, [0, 100]), battery)
    assert solved(es, way).cost == approx(365 * 1500 * 0.1 + 1500 * 100 * share, rel=2e-5)


@WAYS
def test_a_store_cycles_for_a_small_gain_only_as_far_as_it_is_free(way):
    """A cycle gains 0.05 and wears away 0.1, but for the 100 a year that its years allow."""
    site = solph.Bus("site")
    life = {"cycle_life": 1000, "replacement": mg.Replacement(100, 10, 0)}
    battery = mg.Storage("battery", site, nominal_capacity=600, **life)
    es = system(days(365, steps=2), source("grid", site, [0.1, 0.15]), load(site, 100), battery)
    assert solved(es, way).cost == approx(365 * 1200 * 0.25 - 100 * 600 * 0.05)


def test_wear_in_megawatts_and_for_a_week():
    site = solph.Bus("site")
    life = {"cycle_life": 4 * 365, "replacement": mg.Replacement(100_000, 10, 0)}
    battery = mg.Storage("battery", site, nominal_capacity=1.2, **life)
    es = mg.energy_system(days(7, steps=2), power_unit="MW")
    es.add(site, source("grid", site, [100, 500]), load(site, [0, 0.1]), battery)
    wear = 1.2 * 100_000 * (1 / 4 - 1 / 10) * 7 / 365
    assert solved(es, "mg.solve").cost == approx(7 * 1.2 * 100 + wear)


@WAYS
@pytest.mark.parametrize(("min_load", "years"), [(0.3, 2), (0, 4)])
def test_hours_wear_a_unit_out(way, min_load, years):
    life = {"life_hours": 2 * 8760, "replacement": mg.Replacement(500, 10, 0)}
    _, es = site_with_engine(days(365), 50, efficiency=0.5, min_load=min_load, **life)
    assert solved(es, way).cost == approx(100 * 8760 + 100 * 500 * (1 / years - 1 / 10))


@WAYS
def test_upkeep_by_the_hour_stops_a_unit_at_a_low_load(way):
    keys = {"efficiency": 0.5, "min_load": 0.2, "running_costs": 50}
    _, es = site_with_engine(hours(2), [40, 90], price=3, **keys)
    assert solved(es, way).cost == approx(40 * 3 + (90 * 2 + 50))


CONVEX = {0.25: 90, 0.5: 140, 0.75: 200, 1: 280}
BENT = {0.25: 90, 0.5: 170, 0.75: 210, 1: 280}


@WAYS
@pytest.mark.parametrize(
    ("curve", "kw", "fuel"),
    [
        (CONVEX, 60, 164),
        (CONVEX, 10, 90),
        (CONVEX, 150, 2 * 200),
        (BENT, 50, 170),
        (BENT, 40, 138),
        (BENT, 110, 90 + 238),
    ],
)
def test_fuel_follows_the_data_sheet(way, curve, kw, fuel):
    units = {"max_units": 2, "existing_units": 2} if kw > 100 else {}
    _, es = site_with_engine(hours(2), kw, fuel_curve_kw=curve, **units)
    assert solved(es, way).cost == approx(2 * fuel)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fuel_curve_kw": {0.5: 300, 1: 280}}, "burns 280 at a load of 1, and 300 at 0.5.*rises"),
        ({"fuel_curve_kw": {50: 140, 100: 280}}, "fractions of unit_kw"),
        ({"fuel_curve_kw": {0.5: 14, 1: 28}}, "more energy than its fuel"),
        ({"fuel_curve_kw": CONVEX, "min_load": 0.1}, "Add a point at min_load"),
        ({"fuel_curve_kw": CONVEX, "efficiency": 0.3}, "place of the efficiencies"),
        ({"efficiency": 0.3, "running_costs": 1}, "Give min_load"),
        ({"efficiency": 0.3, "min_off_hours": 2}, "Give min_load"),
        ({"efficiency": 0.3, "life_hours": 9000}, "Give replacement"),
    ],
)
def test_faults_of_a_unit_are_named(keys, words):
    with pytest.raises(mg.InputError, match=words):
        site_with_engine(hours(2), 50, **keys)


@WAYS
@pytest.mark.parametrize(
    ("keys", "kw"),
    [
        ({}, [0, 20, 40, 60, 40, 20]),
        ({"min_load": 0.5, "load_bank": False}, [0, 50, 70, 90, 70, 50]),
    ],
)
def test_a_unit_ramps(way, keys, kw):
    demand = [0, 100, 100, 100, 100, 100]
    engine, es = site_with_engine(hours(6), demand, 9, efficiency=0.5, ramp_per_hour=0.2, **keys)
    assert solved(es, way).flow(engine, engine.electricity) == approx(kw)


@WAYS
@pytest.mark.parametrize(("off_hours", "made"), [(1, 390), (2, 300), (3, 200)])
def test_a_unit_stays_off_for_its_least_time(way, off_hours, made):
    """It must stop for the third hour, and for the last three."""
    keys = {"efficiency": 0.5, "min_load": 0.5, "load_bank": False, "min_off_hours": off_hours}
    demand = np.array([100, 90, 0, 100, 100, 0, 0, 0])
    engine, es = site_with_engine(hours(8), demand, 9, **keys)
    assert solved(es, way).flow(engine, engine.electricity).sum() == approx(made)


@WAYS
@pytest.mark.parametrize(
    ("existing", "order", "size"),
    [(0, {"module": 40}, 120), (30, {"module": 40}, 110), (0, {"sizes": [50, 60, 170]}, 170)],
)
def test_stock_plant_comes_in_sizes_that_can_be_ordered(way, existing, order, size):
    heat = solph.Bus("heat")
    boiler = source("boiler", heat, kw=solph.Investment(ep_costs=1, existing=existing))
    es = system(days(1), load(heat, 100), boiler, mg.Modules("sizes", boiler, **order))
    assert solved(es, way).cost == approx(size - existing)


def test_modules_need_a_size_that_is_chosen():
    heat = solph.Bus("heat")
    boiler = source("boiler", heat, kw=100)
    with pytest.raises(mg.InputError, match="no size to be chosen"):
        model_of(days(1), load(heat, 100), boiler, mg.Modules("sizes", boiler, module=40))


def behind_an_inverter(size, *more):
    """PV gives 100 kW for half of the day to a load of 40 kW, and a battery takes 10 kW."""
    site = solph.Bus("site")
    pv = source("pv", site, kw=100, maximum=[1, 0])
    battery = mg.Storage("battery", site, nominal_capacity=120)
    inverter = mg.SharedInverter("inverter", site, [pv, battery], nominal_capacity=size)
    nodes = pv, battery, inverter, source("grid", site, 1), load(site, 40)
    return system(days(1, steps=2), *nodes, *(make(site, battery) for make in more))


@WAYS
@pytest.mark.parametrize(
    ("size", "cost"), [(25, 12 * (15 + 30)), (solph.Investment(ep_costs=13), 10 * 13 + 12 * 60)]
)
def test_what_an_inverter_clips_charges_the_battery(way, size, cost):
    assert solved(behind_an_inverter(size), way).cost == approx(cost)


def test_a_battery_holds_no_reserve_beyond_its_inverter():
    def reserve(site, battery):
        return mg.SpinningReserve("reserve", site, load=0.25, hours=0.01, held_by=[battery])

    assert solved(behind_an_inverter(25, reserve), "mg.solve").cost == approx(12 * 55, rel=1e-3)


def test_a_least_order_sets_no_limit_on_the_size():
    class Ordered(mg.Component):
        def formulate(self, program):
            program.order(self, program.graph.assets[boiler][0], mg.model.Order(least=0.001))

    heat = solph.Bus("heat")
    boiler = source("boiler", heat, kw=solph.Investment(ep_costs=1))
    es = system(days(1), load(heat, 105), boiler, Ordered("order"))
    assert solved(es, "mg.solve").cost == approx(105)
