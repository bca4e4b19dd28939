"""Levels of heat, heat pumps between them, and tanks, against arithmetic by hand."""

import numpy as np
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source
from studies import GAS, run, write

import oemof_mgrid as mg

FREE = {"cost_per_kw": 0, "lifetime": 20}
BOILER = FREE | {"type": "boiler", "fuel": "gas", "efficiency": 1, "variable_cost": 0.26}


def study(folder, loads, levels, columns=None, **technologies):
    """A kWh costs 0.2 from the grid, and 0.3 from the boiler."""
    nodes = {"site": loads | {"build": "all"}}
    keys = {"fuels": GAS, "heat_levels": levels, "nodes": nodes, "technologies": technologies}
    return write(folder, columns, **keys)


def hourly(path):
    summary, design = run(path)
    assert summary["checks_passed"]
    return summary["annual_cost"] / 8760, design


@pytest.mark.parametrize("way", ["mg.solve", "highs"])
def test_a_level_serves_another_only_while_it_is_as_hot(way):
    waste, room = solph.Bus("waste"), solph.Bus("room")
    levels = mg.HeatLevels("levels", {waste: 60, room: [50, 60, 70]})
    nodes = levels, source("bakery", waste, 1), source("boiler", room, 5), load(room, 1)
    assert Answer(model_of(days(1, steps=3), *nodes), way).cost == approx(8 * (1 + 1 + 5))


def test_a_heat_pump_follows_the_air_and_its_sink(tmp_path):
    pump = FREE | {"type": "heat_pump", "source_c": "air", "carnot_share": 0.5}
    air = {"air": np.repeat([0, 20], 24)}
    cost, _ = hourly(study(tmp_path, {"heat": 100}, {"heat": 60}, air, pump=pump))
    assert cost == approx(20 * (300 * 60 + 65 * 40) / 365 / (0.5 * 333.15))


@pytest.mark.parametrize(("limit", "kw"), [({}, 30), ({"max_full_load_hours": 4380}, 15)])
def test_a_limited_source_bounds_the_heat_pump(tmp_path, limit, kw):
    waste = FREE | {"type": "heat_source", "level": "waste", "max_kw": 30} | limit
    pump = FREE | {"type": "heat_pump", "draws_on": "waste"}
    plant = {"river": waste, "pump": pump, "boiler": BOILER}
    cost, _ = hourly(study(tmp_path, {"heat": 100}, {"heat": 80, "waste": 25}, **plant))
    cop = 0.45 * 353.15 / 55
    power = kw / (cop - 1)
    assert cost == approx(0.2 * power + 0.3 * (100 - kw - power))


def test_a_cooler_load_takes_waste_heat_and_then_the_boilers(tmp_path):
    waste = FREE | {"type": "heat_source", "level": "waste", "max_kw": 30}
    levels = {"heat": 80, "waste": 45, "floor": 35}
    for floor, bought in (10, 100), (50, 120):
        path = study(tmp_path, {"heat": 100, "floor": floor}, levels, bakery=waste, boiler=BOILER)
        assert hourly(path)[0] == approx(0.3 * bought)


def test_a_tank_is_sized_in_cubic_metres(tmp_path):
    """It carries 16 hours of 100 kW. A m3 at 80 °C has 971.8 kg, and gives 4.1875 x 30 kJ each."""
    sun = FREE | {"type": "solar_thermal", "yield": "sun", "cost_per_kw": 1}
    tank = {"type": "hot_water_store", "cost_per_m3": 200, "cold_c": 50, "lifetime": 20}
    path = study(tmp_path, {"heat": 100}, {"heat": 80}, sun=sun, tank=tank)
    result = mg.run_study(path, progress=False)
    row = result.tables["plant"].set_index("technology").loc["tank"]
    assert (row["capacity"], row["unit"]) == (approx(1600 / (971.8 * 4.1875 * 30 / 3600)), "m³")
    assert result.summary["checks_passed"]
    assert "m³" in result.html()


def test_a_tank_in_a_model_in_megawatts_keeps_its_cubic_metres():
    es = mg.energy_system(days(1, steps=2), power_unit="MW")
    bus = solph.Bus("heat")
    tank = mg.HotWaterStore("tank", bus, volume_m3=10, hot_c=[80, 65], cold_c=50)
    es.add(bus, tank, source("boiler", bus, [1, 0]), load(bus, 1))
    assert Answer(solph.Model(es)).cost == approx(12 - 10 * 980.5 * 4.184 * 15 / 3.6e6, rel=1e-6)


def test_an_absorption_chiller_runs_only_on_heat_that_is_hot_enough(tmp_path):
    plant = {
        "waste": FREE | {"type": "heat_source"},
        "absorber": FREE | {"type": "absorption_chiller", "cop": 0.7},
        "chiller": FREE | {"type": "electric_chiller", "cop": 4},
    }
    supply = {"supply": np.repeat([90, 70], 24)}
    cost, _ = hourly(study(tmp_path, {"cooling": 100}, {"heat": "supply"}, supply, **plant))
    assert cost == approx(0.2 * 25 * 65 / 365)
    summary, _ = run(study(tmp_path, {"cooling": 100}, {"heat": 70}, **plant))
    assert any("'absorber' cannot run: it needs 80 °C" in text for text in summary["warnings"])


def test_the_audit_sees_heat_that_runs_uphill(monkeypatch):
    monkeypatch.setattr(mg.Program, "at_most", lambda *_: None)
    waste, room = solph.Bus("waste"), solph.Bus("room")
    levels = mg.HeatLevels("levels", {waste: 60, room: [50, 70]})
    model = model_of(days(1, steps=2), levels, source("bakery", waste, 1), load(room, 1))
    checks = mg.result_of(mg.solve(model, progress=False)).summary["checks"]
    assert [check["name"] for check in checks if not check["passed"]] == ["heat is hot enough"]


def test_the_audit_sees_a_source_that_is_overdrawn(monkeypatch):
    monkeypatch.setattr(mg.HeatSource, "formulate", mg.HeatSource.formulate_contingency)
    bus = solph.Bus("brine")
    ground = mg.HeatSource("ground", bus, nominal_capacity=10, max_full_load_hours=2000)
    model = model_of(days(1, steps=2), ground, source("other", bus, 1), load(bus, 10))
    checks = mg.result_of(mg.solve(model, progress=False)).summary["checks"]
    assert [check["name"] for check in checks if not check["passed"]] == ["yearly limit of heat"]


@pytest.mark.parametrize(
    ("levels", "keys", "words"),
    [
        ({}, {"source_c": 5}, r"technologies\.pump\.level.*needs the temperature of 'heat'"),
        ({"heat": 80}, {"draws_on": "river"}, r"pump\.draws_on.*no level of heat 'river'"),
        ({"heat": 80}, {"source_c": 5, "cop": 3}, "cop and source_c. Keep one"),
        ({"heat": 80, "river": 8}, {"draws_on": "heat"}, "its own level"),
        ({"heat": 80, "steam": 140}, {"cop": 3}, "Nothing supplies steam"),
    ],
)
def test_a_fault_names_its_key_and_its_cure(tmp_path, levels, keys, words):
    loads = {"steam" if "steam" in levels else "heat": 10}
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(study(tmp_path, loads, levels, pump=FREE | {"type": "heat_pump"} | keys))
