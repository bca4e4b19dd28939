"""An argument with a unit in its name has that unit. All else is in the model's."""

import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, model_of, source, system

import oemof_mgrid as mg

KW = {"W": 0.001, "kW": 1, "MW": 1000}


def site(unit):
    kw = KW[unit]
    gas, power, plant, school = map(solph.Bus, ("gas", "power", "plant.heat", "school.heat"))

    def offer(price, most):
        return solph.Investment(ep_costs=price * kw, maximum=most / kw)

    def shaped(*values):
        return [value / kw for value in values]

    pv = source("pv", power, kw=offer(50, 900), maximum=[0, 0.6, 0.8, 0])
    engine = {"unit_kw": 40, "max_units": 2, "efficiency": 0.35, "heat_to_power": 1.2}
    engine |= {"ep_costs": 150 * kw, "variable_costs": 0.01 * kw, "min_load": 0.3}
    stay = {"vehicles": 5, "hours": (18, 6), "arrival_kwh": 40, "departure_kwh": 50}
    vans = {"battery_kwh": 70, "charge_kw": 11, "discharge_kw": 11, "wear_per_kwh": 0.02}
    prices = [{"hours": [18, 24], "price": 0.4}, {"price": 0.12}]
    es = system(
        days(365, steps=4),
        source("supply", gas, 0.06 * kw, emission_factor=0.2 * kw),
        source("boiler", school, 0.07 * kw),
        load(power, shaped(60, 120, 130, 220)),
        load(school, shaped(70, 50, 30, 60)),
        pv,
        mg.Roof("roof", area_m2=1500, m2_per_kw={pv: 5}),
        mg.DiscreteCHP("engine", fuel=gas, electricity=power, heat=plant, **engine),
        mg.HeatPipe("main", plant, school, nominal_capacity=offer(4, 200)),
        mg.Storage("battery", power, nominal_capacity=offer(20, 300), variable_costs=0.01 * kw),
        mg.Fleet("vans", power, stays=[stay], chargers_kw=solph.Investment(ep_costs=9), **vans),
        mg.ShiftableDemand("pumps", power, kw=10, later_hours=6, cost_per_kwh=0.01),
        mg.FlexibleDemand("mill", power, kwh_per_day=60, max_kw=8),
        mg.GridConnection(
            "utility",
            power,
            tariff=mg.Tariff(energy=prices, export_price=0.05),
            emission_factor=0.4 * kw,
            import_limit_kw=solph.Investment(ep_costs=30, existing=20, maximum=500),
            export_limit_kw=25,
        ),
    )
    es.power_unit = unit
    return es


@pytest.fixture(scope="module")
def in_kw():
    return mg.design(site("kW"), gap=1e-7, progress=False)


@pytest.mark.parametrize("through", [lambda es: es, solph.Model], ids=["system", "model"])
@pytest.mark.parametrize("unit", ["W", "MW"])
def test_one_site_has_one_design_one_cost_and_one_co2(in_kw, unit, through):
    result = mg.design(through(site(unit)), gap=1e-7, progress=False)
    assert result.summary["checks_passed"]
    for key in "annual_cost", "co2_kg":
        assert result.summary[key] == approx(in_kw.summary[key], rel=1e-6)
    pd.testing.assert_frame_equal(result.tables["design"], in_kw.tables["design"], atol=1e-3)
    assert result.tables["dispatch"]["power -> utility"].max() == approx(25)
    assert result.tables["dispatch"]["vans -> power"].max() > 1


@pytest.mark.parametrize("unit", ["W", "MW"])
def test_a_solution_is_in_the_unit_of_its_model(solve, unit):
    ours, theirs = (solve(solph.Model(site(each))) for each in ("kW", unit))
    assert theirs.cost == approx(ours.cost, rel=1e-6)
    for name, node in ("capacity", "battery"), ("chargers", "vans"), ("total", "main"):
        assert theirs.scalar(name, node) * KW[unit] == approx(ours.scalar(name, node), rel=1e-4)
    for name, node in ("level", "battery"), ("vented_heat", "engine"):
        most = ours.series(name, node).max()
        assert theirs.series(name, node).max() * KW[unit] == approx(most, rel=1e-4, abs=1e-3)
    assert theirs.scalar("units", "engine") == approx(ours.scalar("units", "engine"))


def test_an_unknown_unit_gets_a_cure():
    model = model_of(days(), solph.Bus("bus"))
    model.es.power_unit = "GW"
    with pytest.raises(mg.InputError, match="Give W, kW or MW"):
        mg.solve(model)
