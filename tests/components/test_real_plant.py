"""Minimum load, part load, starts, maintenance, inverters and roofs, worked out by hand."""

from itertools import product

import numpy as np
import pytest
from oemof import solph
from small_systems import Answer, days, line, load, model_of, source

import oemof_mgrid as mg

WAYS = pytest.mark.parametrize("way", ["mg.solve", "solph"])


def site(kw, way="mg.solve", price=0.3, weights=(1,), **keys):
    """Units of 100 kW that make electricity for 0.1 at full load, in steps of six hours."""
    gas, power = solph.Bus("gas"), solph.Bus("power")
    keys = {"existing_units": 1} | keys
    chp = mg.DiscreteCHP("chp", fuel=gas, electricity=power, unit_kw=100, efficiency=0.4, **keys)
    parts = source("gas supply", gas, 0.04), source("grid", power, price), load(power, kw)
    return Answer(model_of(days(*weights, steps=4), chp, *parts), way), chp


@WAYS
def test_a_unit_stops_below_its_minimum_load(way):
    answer, chp = site([30, 50, 120, 0], way, min_load=0.5, load_bank=False)
    assert answer.flow(chp, chp.electricity) == pytest.approx([0, 50, 100, 0])
    assert answer.cost == pytest.approx(6 * (150 * 0.1 + 50 * 0.3))


@WAYS
def test_a_load_bank_takes_the_surplus_where_that_beats_buying(way):
    answer, chp = site([30, 10, 120, 0], way, min_load=0.5)
    assert answer.flow(chp, chp.electricity) == pytest.approx([50, 0, 100, 0])
    assert answer.flow(chp.electricity, chp) == pytest.approx([20, 0, 0, 0])


def test_surplus_is_dumped_and_not_burnt_in_a_line():
    gas = solph.Bus("gas")
    a, b = mg.ACBus("a", nominal_kv=1, slack=True, flow="exact"), mg.ACBus("b", nominal_kv=1)
    chp = mg.DiscreteCHP("chp", fuel=gas, electricity=a, unit_kw=100, efficiency=0.4, min_load=0.5)
    parts = line(a, b, r=0.5), source("gas supply", gas, 0.04), load(b, 20)
    answer = Answer(model_of(days(), chp, *parts))
    assert answer.flow(a, chp) == pytest.approx(
        30 - 0.204, abs=0.01
    )  # I^2 R = (20 / 0.99)^2 / 2000


@WAYS
def test_fuel_follows_the_line_between_minimum_and_full_load(way):
    keys = {"min_load": 0.5, "min_load_efficiency": 0.25, "max_units": 2, "existing_units": 2}
    answer, chp = site([50, 75, 100, 150], way, price=1, **keys)
    assert answer.flow(chp.fuel, chp) == pytest.approx([200, 225, 250, 450])


@pytest.mark.parametrize("start", [1, 8, 70])
def test_starts_and_units_are_those_of_trying_every_schedule(start):
    kw, weights = np.array([[180, 10, 90, 20], [60, 160, 0, 0]]), (3, 2)

    def day(units, demand):
        for online in map(np.array, product(range(units + 1), repeat=4)):
            made = demand.clip(50 * online, 100 * online)
            running = 6 * (0.1 * made + 0.3 * (demand - made).clip(0)).sum()
            yield running + start * (online - np.roll(online, 1)).clip(0).sum()

    best = min(200 * n + np.dot(weights, [min(day(n, d)) for d in kw]) for n in range(3))
    keys = {"min_load": 0.5, "start_costs": start, "max_units": 2, "existing_units": 0}
    assert site(kw.ravel(), weights=weights, ep_costs=2, **keys)[0].cost == pytest.approx(best)


@pytest.mark.parametrize("min_load", [0, 0.5])
def test_nothing_runs_in_maintenance_and_existing_units_are_free(min_load):
    keys = {"ep_costs": 1, "max_units": 2, "availability": [1, 0, 0.5, 1], "min_load": min_load}
    answer, chp = site(200, **keys)
    assert answer.flow(chp, chp.electricity) == pytest.approx([200, 0, 100, 200])
    assert answer.cost == pytest.approx(100 + 6 * (500 * 0.1 + 300 * 0.3))


@WAYS
def test_power_and_energy_are_sized_apart(way):
    power = solph.Bus("power")
    kwh, kw = solph.Investment(ep_costs=0.1), solph.Investment(ep_costs=0.2)
    battery = mg.Storage("b", power, nominal_capacity=kwh, nominal_power=kw, variable_costs=0.02)
    parts = source("grid", power, [0.1, 0.1, 0.5, 0.5]), load(power, [0, 0, 10, 10])
    answer = Answer(model_of(days(steps=4), battery, *parts), way)
    assert answer.scalar("capacity", battery) == pytest.approx(120)
    assert answer.scalar("power", battery) == pytest.approx(10)
    assert answer.cost == pytest.approx(120 * (0.1 + 0.1 + 0.02) + 10 * 0.2)


@WAYS
def test_the_roof_goes_first_to_what_earns_more_for_each_square_metre(way):
    power, heat = solph.Bus("power"), solph.Bus("heat")
    pv = source("pv", power, kw=solph.Investment(ep_costs=1))  # (4.8 - 1) / 5 for each m2
    collector = source("collector", heat, kw=solph.Investment(ep_costs=0.4))  # (2.4 - 0.4) / 2
    roof = mg.Roof("roof", area_m2=200, m2_per_kw={pv: 5, collector: 2})
    parts = source("grid", power, 0.2), source("boiler", heat, 0.1), load(power, 50), load(heat, 50)
    answer = Answer(model_of(days(), pv, collector, roof, *parts), way)
    assert (answer.flow(pv, power)[0], answer.flow(collector, heat)[0]) == pytest.approx((20, 50))
    assert (pv, power) in solph.processing.results(answer.model)  # a node without flows is no harm


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_load": 50}, "not a percentage"),
        ({"start_costs": 5}, "Give min_load"),
        ({"min_load_efficiency": 0.3}, "no range of loads"),
        ({"min_load": 0.5, "min_load_efficiency": 0.1}, "burn more"),
        ({"existing_units": 2}, "above max_units"),
        ({"availability": [1, 1, 2, 1]}, "availability"),
    ],
)
def test_impossible_plant_is_refused(keys, words):
    with pytest.raises(mg.InputError, match=words):
        site(100, **keys)
