"""Demand charges at their expected value: by hand, and against a simulation of many years."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, source, system

import oemof_mgrid as mg
from oemof_mgrid._solver.block import Block

YEAR = mg.Calendar.weighted_days([365 / 12] * 12, months=range(1, 13), steps_per_day=6)
YEARLY = {"demand": [{"price": 120, "per": "year"}]}
MONTHLY = {"demand": [{"price": 10}]}


def site(calendar, tariff, kw, *plant, gas_price=0.02, **engine):
    """Units of 100 kW, whose power costs half of what the grid's does."""
    bus = solph.Bus("site")
    gas = solph.Bus("gas")
    engine = {"unit_kw": 100, "existing_units": 1, "trips_per_year": 6} | engine
    engine.setdefault("max_units", engine["existing_units"])
    return system(
        calendar,
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.1, **tariff)),
        mg.DiscreteCHP("engine", fuel=gas, electricity=bus, efficiency=0.4, **engine),
        source("gas supply", gas, gas_price),
        load(bus, kw),
        *(make(bus) for make in plant),
    )


def design(es):
    result = mg.design(es, progress=False, gap=1e-6)
    assert result.summary["checks_passed"], result.summary["warnings"]
    return result


ONE_IN_A_MONTH = 1 - exp(-0.5)
ONE_IN_A_YEAR = 1 - exp(-6)
TIERS = [{"up_to_kw": 230, "price": 0}, {"price": 10}]


@pytest.mark.parametrize(
    ("tariff", "cost"),
    [
        (YEARLY, 12_000 * ONE_IN_A_YEAR),
        (MONTHLY, 12_000 * ONE_IN_A_MONTH),
        (MONTHLY | {"taxes": [{"rate": 0.1}]}, 13_200 * ONE_IN_A_MONTH),
        ({"demand": [{"tiers": TIERS}]}, 12 * 700 * ONE_IN_A_MONTH),
        ({"demand": [{"price": 10, "hours": [8, 20]}]}, 12_000 * (1 - exp(-0.25))),
        ({"contract": {"price": 120}}, 12_000 * ONE_IN_A_YEAR),
        ({"contract": {"price": 1, "kw": 250, "excess_price": 10}}, 6_000 * ONE_IN_A_MONTH),
        ({"bands": [{"up_to_hours": 2500}, {"demand": 120}]}, 12_000 * ONE_IN_A_YEAR),
    ],
)
def test_a_flat_load_by_hand(tariff, cost):
    """The grid supplies 200 kW, and 300 kW in a trip. Here the rows are exact too."""
    es = site(YEAR, tariff, 300)
    summary = design(es).summary
    assert summary["costs"]["grid_trips"] == approx(cost)
    assert summary["status"] == "optimal"
    model = solph.Model(es)
    model.solve("highs")
    assert model.objective() == approx(summary["annual_cost"], rel=1e-6)


def test_no_day_of_the_search_lacks_a_peak(monkeypatch):
    """Each may raise the month's peak for itself, as it may where nothing trips."""
    cuts = []
    evaluate = Block.evaluate

    def noted(*arguments):
        cuts.append(evaluate(*arguments))
        return cuts[-1]

    monkeypatch.setattr(Block, "evaluate", noted)
    months = np.repeat(range(1, 13), 2)
    calendar = mg.Calendar.weighted_days([365 / 24] * 24, months=months, steps_per_day=6)
    kw = np.random.default_rng(0).uniform(50, 300, len(calendar))
    offer = {"existing_units": 0, "max_units": 2, "ep_costs": 100}
    model = solph.Model(site(calendar, MONTHLY, kw, **offer))
    assert mg.solve(model, progress=False).status == "optimal"
    assert all(cut.feasible for cut in cuts[:48])  # the first two iterations


def test_a_ratchet_by_hand():
    """A month is billed 300 kW after a trip of its own, and else 270 after one in the 11 before."""
    tariff = {"demand": [{"price": 10, "ratchet": {"fraction": 0.9}}]}
    rise = 100 * ONE_IN_A_MONTH + 70 * exp(-0.5) * (1 - exp(-5.5))
    for calendar in YEAR, days(365, steps=6):
        summary = design(site(calendar, tariff, 300)).summary
        assert summary["costs"]["grid_trips"] == approx(120 * rise)
        assert summary["gap_money"] < 0.003 * 120 * rise


def test_the_bills_keep_the_planned_flows_apart():
    result = design(site(YEAR, MONTHLY, 300))
    bills = result.tables["bills"]
    planned = mg.bill(mg.Tariff(energy=0.1, **MONTHLY), YEAR, 200)
    assert bills["total"].tolist() == approx(planned.months["total"].tolist())
    assert bills["expected_trips"].tolist() == approx([1000 * ONE_IN_A_MONTH] * 12)


@pytest.mark.parametrize(("price", "kwh"), [(25, 400), (35, 0)])
def test_a_battery_covers_a_trip_if_it_can_last(price, kwh):
    """A kW for four hours saves 120 a year."""
    size = solph.Investment(ep_costs=price, maximum=1000)
    es = site(YEAR, YEARLY, 300, lambda bus: mg.Storage("battery", bus, nominal_capacity=size))
    result = design(es)
    assert result.summary["costs"]["investment"] == approx(kwh * price, abs=0.1)
    left = 12_000 * ONE_IN_A_YEAR * (not kwh)
    assert result.summary["costs"]["grid_trips"] == approx(left, abs=0.1)


def test_a_stock_storage_is_no_cover():
    def storage(bus):
        flows = {"inputs": {bus: solph.Flow()}, "outputs": {bus: solph.Flow()}}
        return solph.components.GenericStorage("stock", nominal_capacity=400, **flows)

    costs = design(site(YEAR, YEARLY, 300, storage)).summary["costs"]
    assert costs["grid_trips"] == approx(12_000 * ONE_IN_A_YEAR)


@pytest.mark.parametrize(("price", "units"), [(100, 1), (130, 0)])
def test_a_second_unit_covers_the_first_but_for_both_at_once(price, units):
    result = design(site(YEAR, YEARLY, 100, max_units=3, ep_costs=price))
    assert result.summary["costs"]["investment"] == approx(100 * price * units)
    both = 1 - exp(-2 * 6 * 6 * 4 / 8760)
    chance = both if units else ONE_IN_A_YEAR
    assert result.summary["costs"]["grid_trips"] == approx(12_000 * chance)


@pytest.mark.parametrize(("trips", "cost"), [(0, 10_000), (6, 0)])
def test_a_peaker_that_trips_does_not_pay(trips, cost):
    offer = {"existing_units": 0, "max_units": 2, "ep_costs": 100, "trips_per_year": trips}
    es = site(YEAR, YEARLY, 100, gas_price=0.04, **offer)
    assert design(es).summary["costs"]["investment"] == approx(cost)


TIME = pd.date_range("2025-01-01", periods=365 * 12 + 1, freq="2h")


def simulated(purchase, spare, units, rate, steps_out, years=3000):
    """The peak of each month of many years in a row, with trips drawn unit by unit."""
    rng = np.random.default_rng(25)
    month_starts = np.flatnonzero(np.diff(TIME[:-1].month, prepend=0))
    peaks = []
    for _ in range(years):
        out = np.zeros(len(purchase))
        for _ in range(units):
            starts = rng.integers(len(purchase), size=rng.poisson(rate))
            out[np.unique((starts[:, None] + np.arange(steps_out)) % len(purchase))] += 1
        peaks.append(np.maximum.reduceat(purchase + (100 * out - spare).clip(0), month_starts))
    return np.concatenate(peaks)


@pytest.mark.parametrize(("units", "hours"), [(1, 4), (3, 24)])
def test_against_a_simulation(units, hours):
    rng = np.random.default_rng(1)
    shape = np.sin(np.pi * TIME.hour[:-1] / 24) * (1 + 0.3 * np.cos(TIME.dayofyear[:-1] / 58))
    kw = np.asarray(100 * units * (0.5 + 0.5 * shape + 0.1 * rng.random(len(shape))))
    rules = [
        {"name": "monthly", "price": 10},
        {"name": "yearly", "price": 120, "per": "year"},
        {"name": "ratcheted", "price": 10, "ratchet": {"fraction": 0.9}},
    ]
    purchase = (kw - 100 * units).clip(0)
    peaks = simulated(purchase, (100 * units - kw).clip(0), units, 6, hours // 2)
    before = np.max([np.roll(peaks, n) for n in range(1, 12)], axis=0)
    billed = peaks, peaks.reshape(-1, 12).max(axis=1), np.maximum(peaks, 0.9 * before)
    for rule, demand in zip(rules, billed, strict=True):
        engine = {"existing_units": units, "trip_hours": hours}
        es = site(mg.Calendar.chronological(TIME[:-1]), {"demand": [rule]}, kw, **engine)
        summary = design(es).summary
        costs = summary["costs"]
        assert costs["grid_demand"] + costs["grid_trips"] == approx(120 * demand.mean(), rel=0.02)
        assert costs["grid_trips"] > 0.2 * costs["grid_demand"]
        assert summary["objective_value"] == approx(summary["annual_cost"])
        assert summary["lower_bound"] <= summary["annual_cost"]
