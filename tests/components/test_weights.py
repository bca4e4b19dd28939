"""Design days with solph's own components."""

import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, model_of, source

import oemof_mgrid as mg


def two_suppliers(calendar=None):
    bus = solph.Bus("bus")
    nodes = source("grid", bus, 0.1, emission_factor=0.5), source("wind", bus, 0.3), load(bus, 100)
    return model_of(calendar or days(300, 65, steps=4), *nodes)


def test_costs_and_emissions_are_weighted(solve):
    """Trap 6."""
    answer = solve(two_suppliers())
    assert answer.cost == approx(87_600)
    assert mg.emissions(answer.model)() == approx(438_000)
    costs = mg.variable_costs(answer.model).sum(axis=1)
    assert costs.tolist() == approx([300 * 60] * 4 + [65 * 60] * 4)


def test_an_emission_limit_binds(solve):
    """Trap 6: 138 t less takes 276 MWh of wind."""
    model = two_suppliers()
    mg.emission_limit(model, 400_000)
    mg.emission_limit(model, 300_000)
    assert solve(model).cost == approx(87_600 + 276_000 * 0.2)
    assert mg.emissions(model)() == approx(300_000)


def test_asking_for_emissions_adds_nothing_to_the_model():
    model = two_suppliers()
    before = list(model.component_map())
    mg.emissions(model)
    assert list(model.component_map()) == before


def test_emissions_in_an_ordinary_solph_model(solve):
    bus = solph.Bus("bus")
    es = solph.EnergySystem(timeindex=pd.date_range("2025-01-01", periods=3, freq="30min"))
    es.add(bus, source("grid", bus, 1, emission_factor=[0.2, 0.6]), source("wind", bus, 2))
    es.add(load(bus, 100))
    model = solph.Model(es)
    mg.emission_limit(model, 25)
    assert solve(model).cost == approx(125)


def test_a_limit_without_emission_factors_is_refused():
    with pytest.raises(mg.InputError, match="No flow has an emission factor"):
        mg.emission_limit(model_of(days(), source("grid", solph.Bus("bus"))), 1)


@pytest.mark.parametrize("factor", [[0.5] * 3, float("nan"), "high"])
def test_a_bad_emission_factor_is_named(factor):
    model = model_of(days(1, 1, steps=2), source("grid", solph.Bus("b"), emission_factor=factor))
    with pytest.raises(mg.InputError, match=r"grid -> b\.emission_factor"):
        mg.emission_limit(model, 1)


def with_tank(prices, size, **more):
    bus = solph.Bus("bus")
    flows = {"inputs": {bus: solph.Flow()}, "outputs": {bus: solph.Flow()}}
    tank = solph.components.GenericStorage("tank", nominal_capacity=size, **flows, **more)
    return model_of(days(300, 65, steps=2), tank, source("grid", bus, prices), load(bus, 100))


SIZES = {"given": lambda: 600, "invested": lambda: solph.Investment(ep_costs=1e-9, maximum=600)}


@pytest.mark.parametrize("size", SIZES)
def test_stock_storage_carries_nothing_between_days(solve, size):
    """Trap 7."""
    answer = solve(with_tank([0.05, 0.05, 0.3, 0.3], SIZES[size]()))
    assert answer.cost == approx(2400 * (300 * 0.05 + 65 * 0.3))


@pytest.mark.parametrize("size", SIZES)
def test_stock_storage_earns_on_each_real_day(solve, size):
    answer = solve(with_tank([1, 3, 1, 2], SIZES[size](), outflow_conversion_factor=0.9))
    assert answer.cost == approx(300 * (4800 + 600 - 3 * 540) + 65 * (3600 + 600 - 2 * 540))


def test_stock_storage_loses_what_it_holds(solve):
    answer = solve(with_tank([1, 3, 1, 3], 600, loss_rate=0.01))
    assert answer.cost == approx(365 * (4800 + 600 - 3 * 600 * 0.99**12))


def test_stock_storage_that_solph_would_size_at_zero_is_refused():
    with pytest.raises(mg.InputError, match="Leave out initial_storage_level"):
        with_tank(1, SIZES["invested"](), initial_storage_level=0.5)
