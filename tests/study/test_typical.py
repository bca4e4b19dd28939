"""A key that is left out takes a typical value, unless the study asks for ideal plant."""

import numpy as np
import pytest
from pytest import approx
from studies import GAS, GRID, pv, run, write

import oemof_mgrid as mg

BATTERY = {"type": "battery", "cost_per_kwh": 100, "lifetime": 10}
OIL = {"oil": {"unit": "litre", "kwh_per_unit": 10, "price": 1}}
DIESEL = {"type": "diesel", "fuel": "oil", "unit_kw": 100, "cost_per_kw": 500, "lifetime": 10}
DIESEL |= {"efficiency": 1 / (10 * (0.08145 + 0.246)), "max_units": 1}
CHP = {"type": "chp", "fuel": "gas", "unit_kw": 100, "cost_per_kw": 500, "lifetime": 10}
CHP |= {"efficiency": 0.35, "max_units": 1}
BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 0.9, "cost_per_kw": 0, "lifetime": 10}


def typical(folder, columns=None, **keys):
    return write(folder, columns, defaults=None, **keys)


def assumptions(path):
    result = mg.run_study(path, progress=False)
    return dict(result.tables["assumptions"].itertuples(index=False))


@pytest.mark.parametrize(
    ("stated", "overrides", "kwh"),
    [
        ({}, [], 1600 / 0.95 / 0.8),
        ({}, ["defaults=ideal"], 1600),
        ({"min_level": 0, "cycle_life": None}, [], 1600 / 0.95),
        ({"discharge_efficiency": 1, "max_level": 0.7}, [], 1600 / 0.5),
        ({"max_level": 0.2}, [], 1600 / 0.95 / 0.2),
    ],
)
def test_a_battery_for_sixteen_dark_hours(tmp_path, stated, overrides, kwh):
    offers = {"pv": pv(), "battery": BATTERY | stated}
    _, design = run(typical(tmp_path, technologies=offers, grid=None), overrides=overrides)
    assert design["battery"] == approx(kwh)


@pytest.mark.parametrize(("stated", "kwh"), [({}, 200), ({"cost_per_kw": 10}, 100 / 0.95 / 0.8)])
def test_a_batterys_power_is_typical_unless_it_is_sized(tmp_path, stated, kwh):
    load = np.tile(np.arange(24) == 20, 2) * 100.0
    offers = {"pv": pv(), "battery": BATTERY | stated}
    _, design = run(typical(tmp_path, {"load": load}, technologies=offers, grid=None))
    assert design["battery"] == approx(kwh)


@pytest.mark.parametrize(
    ("load", "at_node", "litres_an_hour"),
    [
        (60, {}, 8.145 + 0.246 * 60),
        (10, {}, 8.145 + 0.246 * 30),
        (10, {"min_load": 0.5}, 8.145 + 0.246 * 50),
        (10, {"min_load": 0}, 0.32745 * 10),
        (10, {"min_load": 1}, 32.745),
        (10, {"min_load_efficiency": None}, 0.32745 * 30),
        (10, {"min_load_efficiency": 0.25, "start_cost": 5}, 30 / 0.25 / 10),
        (60, {"efficiency": DIESEL["efficiency"] / 2}, 2 * (8.145 + 0.246 * 60)),
    ],
)
def test_a_diesel_set_follows_the_usual_fuel_curve(tmp_path, load, at_node, litres_an_hour):
    nodes = {"site": {"electricity": load, "build": {"set": at_node}}}
    path = typical(tmp_path, fuels=OIL, technologies={"set": DIESEL}, nodes=nodes, grid=None)
    summary, _ = run(path)
    assert summary["costs"]["fuel"] == approx(8760 * litres_an_hour)


def test_a_chp_recovers_heat(tmp_path):
    nodes = {"site": {"electricity": 100, "heat": 200, "build": "all"}}
    path = typical(tmp_path, fuels=GAS, technologies={"chp": CHP, "boiler": BOILER}, nodes=nodes)
    _, design = run(path, overrides=["technologies.boiler.cost_per_kw=1"])
    assert design["boiler"] == approx(200 - 100 / 0.35 * (0.79 - 0.35))


def test_a_chp_holds_reserve_only_while_it_runs(tmp_path):
    """The grid is cheaper, so the unit runs at its minimum of 25 kW."""
    keys = {"fuels": {"gas": {"price": 0.35}}, "reserve": {"load": 0.1, "grid": False}}
    summary, _ = run(typical(tmp_path, technologies={"chp": CHP}, **keys))
    assert summary["costs"]["fuel"] == approx(8760 * 25)


@pytest.mark.parametrize(
    ("keys", "loss"),
    [
        ({"type": "heat_storage"}, 0.0004),
        ({"type": "cold_storage"}, 0.0004),
        ({"type": "storage", "carrier": "heat"}, 0.0004),
        ({"type": "heat_storage", "loss_per_hour": 0}, 0),
    ],
)
def test_a_thermal_store_loses_heat(tmp_path, keys, loss):
    es = mg.read_study(typical(tmp_path, technologies={"tank": BATTERY | keys})).energy_system()
    assert (es.node["site.tank"].loss_rate, es.node["site.tank"].min_level) == (loss, 0)


def test_a_fleet_loses_in_its_chargers(tmp_path):
    stay = {"vehicles": 1, "hours": [18, 6], "arrival_kwh": 0, "departure_kwh": 95}
    fleet = {"name": "van", "battery_kwh": 100, "charge_kw": 20, "stays": [stay]}
    summary, _ = run(typical(tmp_path, nodes={"site": {"fleets": [fleet]}}))
    assert summary["annual_cost"] == approx(365 * 100 * 0.2)


@pytest.mark.parametrize(
    ("node", "network", "factor"),
    [({}, {}, 0.95), ({"power_factor": 1}, {}, 1), ({}, {"power_factor": 0.8}, 0.8)],
)
def test_a_load_draws_reactive_power(tmp_path, node, network, factor):
    line = {"from": "meter", "to": "site", "length_m": 10, "type": "NAYY 4x150 SE"}
    path = typical(
        tmp_path,
        nodes={"meter": {}, "site": {"electricity": 100} | node},
        network={"nominal_kv": 0.4, "lines": [line]} | network,
        grid=GRID | {"node": "meter"},
    )
    kvar = mg.run_study(path, progress=False).tables["injections"]["site_q_kvar"]
    assert kvar.to_numpy() == approx(-100 * np.tan(np.arccos(factor)), abs=1e-3)


def test_the_assumptions_tell_defaults_from_what_is_stated(tmp_path):
    nodes = {"site": {"electricity": 60, "build": {"set": {"min_load": 0.5}, "battery": {}}}}
    offers = {"set": DIESEL, "battery": BATTERY | {"c_rate": 0.5}}
    path = typical(tmp_path, fuels=OIL, technologies=offers, nodes=nodes)
    shown = assumptions(path)
    assert shown["technologies.battery.c_rate"] == "0.5"
    assert shown["technologies.battery.min_level"] == "0.2 (default, after REopt.jl)"
    assert shown["nodes.site.build.set.min_load_efficiency"] == "0.2446 (default, after OnSSET)"
    assert any("charge_efficiency 0.95" in note for note in mg.read_study(path).notes)
    ideal = assumptions(write(tmp_path, fuels=OIL, technologies=offers, nodes=nodes))
    assert ideal["defaults"] == "ideal"
    assert not any("default" in value for value in ideal.values())


def test_faults_are_told_once_and_not_of_typical_values(tmp_path):
    nodes = {"site": {"electricity": 60, "build": {"set": {"max_units": 2}}}}
    offers = {"set": DIESEL | {"efficiency": "high"}}
    with pytest.raises(mg.InputError) as caught:
        mg.read_study(typical(tmp_path, fuels=OIL, technologies=offers, nodes=nodes))
    assert [fault.key for fault in caught.value.faults] == ["technologies.set.efficiency"]


@pytest.mark.parametrize(
    ("stated", "grid", "trips"),
    [({}, GRID, 8), ({"trips_per_year": 0}, GRID, 0), ({"standby": True}, GRID, 0), ({}, None, 0)],
)
def test_a_unit_trips_where_that_can_raise_a_bill(tmp_path, stated, grid, trips):
    path = typical(tmp_path, fuels=GAS, technologies={"chp": CHP | stated}, grid=grid)
    assert mg.read_study(path).offers["site", "chp"].trips_per_year == trips
