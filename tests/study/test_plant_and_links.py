"""Studies with existing plant, real plant and links on offer, whose answers are known by hand.

Interest is 0 and every life is 10 years, so a year costs a tenth of the price.
"""

import json

import numpy as np
import pandas as pd
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.study.read import read_study

HOUR = np.arange(24)
PV = {"type": "pv", "yield": "half", "cost_per_kw": 1000, "lifetime": 10}
BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 0.8, "cost_per_kw": 0, "lifetime": 10}
ENGINE = {"type": "chp", "fuel": "gas", "unit_kw": 100, "efficiency": 0.4, "cost_per_kw": 1000}
ENGINE |= {"lifetime": 10, "max_units": 1}
PUMP = {"type": "heat_pump", "cost_per_kw": 0, "lifetime": 10}
THIN = {"r_ohm_per_km": 0, "x_ohm_per_km": 0.01, "max_current_a": 100 / np.sqrt(3) / 10}
THICK = THIN | {"max_current_a": 500 / np.sqrt(3) / 10}


def write(folder, year=False, **keys):
    series = {"half": 0.5, "late": 100.0 * (HOUR >= 12), "air": np.where(HOUR < 12, -20, 5)}
    series |= {"cop": np.where(HOUR < 12, 2, 4), "price": np.where(HOUR < 12, 0.1, 0.5)}
    table = pd.DataFrame({"month": 1, "day_type": "weekday", "weight": 365, "hour": HOUR} | series)
    if year:
        table = pd.DataFrame({"time": pd.date_range("2023-01-01", periods=8760, freq="h")})
        table["half"] = 0.5
    table.to_csv(folder / "series.csv", index=False)
    study = {
        "format": 1,
        "defaults": "ideal",
        "series": "series.csv",
        "finance": {"interest": 0, "analysis": "none"},
        "fuels": {"gas": {"price": 0.04}},
        "grid": {"node": "a", "tariff": {"energy": 0.2}},
    }
    (folder / "study.yaml").write_text(json.dumps(study | keys, indent=1))
    return folder / "study.yaml"


def run(study, **options):
    """The summary and the design. ``--fix`` with that design must come to the same."""
    out = study.parent / "out"
    result = mg.run_study(study, out, progress=False, gap=1e-6, **options)
    again = mg.run_study(study, progress=False, gap=1e-6, fix=out / "design.csv", **options)
    for each in result, again:
        assert each.summary["checks_passed"], each.summary["warnings"]
        assert each.summary["status"] == "optimal"
    assert again.summary["annual_cost"] == pytest.approx(result.summary["annual_cost"], rel=3e-4)
    rows = pd.read_csv(out / "design.csv").itertuples()
    return result.summary, {(row.node, row.technology): round(row.capacity, 2) for row in rows}


def one_node(folder, technologies, year=False, more=None, **node):
    nodes = {"a": {"build": "all"} | node}
    return write(folder, year, technologies=technologies, nodes=nodes, **(more or {}))


@pytest.mark.parametrize("single_node", [False, True])
@pytest.mark.parametrize(("fixed", "size"), [(1000, 200), (2e6, 80)])
def test_existing_plant_costs_upkeep_but_no_capital(tmp_path, fixed, size, single_node):
    pv = PV | {"existing_kw": 80, "max_kw": 500, "fixed_cost": fixed, "maintenance_per_kw": 5}
    summary, design = run(one_node(tmp_path, {"pv": pv}, electricity=100), single_node=single_node)
    assert list(design.values()) == [size]
    assert summary["costs"]["investment"] == pytest.approx(12_100 * (size > 80))
    assert summary["costs"]["maintenance"] == pytest.approx(5 * size)


def test_a_given_design_keeps_what_exists(tmp_path):
    study = one_node(tmp_path, {"set": ENGINE | {"existing_units": 1}}, electricity=100)
    (fix := tmp_path / "fix.csv").write_text("node,technology,capacity,units\n")
    assert mg.run_study(study, fix=fix, progress=False).summary["annual_cost"] == pytest.approx(
        87_600
    )
    fix.write_text("node,technology,capacity,units\na,set,0,0\n")
    with pytest.raises(mg.InputError, match="less than the 100 that exist"):
        mg.run_study(study, fix=fix, progress=False)


def test_a_diesel_set_pays_for_its_starts_and_its_part_load(tmp_path):
    keys = {"type": "diesel", "unit_kw": 200, "min_load": 0.5, "min_load_efficiency": 0.32}
    study = one_node(tmp_path, {"set": ENGINE | keys | {"start_cost": 7}}, electricity="late")
    summary, design = run(study)
    assert design == {("a", "set"): 200}
    assert summary["costs"]["maintenance"] == pytest.approx(365 * 7)
    assert summary["costs"]["fuel"] == pytest.approx(4380 * 100 / 0.32 * 0.04)
    online = pd.read_csv(tmp_path / "out/dispatch.csv")["a.set units_online"]
    assert list(online) == [0] * 12 + [1] * 12


@pytest.mark.parametrize("year", [False, True])
def test_maintenance_weeks_cost_their_energy_and_their_peak(tmp_path, year):
    grid = {"node": "a", "tariff": {"energy": 0.2, "demand": [{"name": "peak", "price": 10}]}}
    engine = ENGINE | {"maintenance_weeks": [2, 3]}
    summary, _ = run(one_node(tmp_path, {"set": engine}, year, {"grid": grid}, electricity=100))
    for figures in [summary, summary["year"]] if year else [summary]:
        assert figures["purchased_kwh"] == pytest.approx(14 * 24 * 100, rel=1e-3)
    if year:
        assert summary["year"]["costs"]["grid_demand"] == pytest.approx(1000)
    assert summary["peak_purchase_kw"] == pytest.approx(100)


def test_a_week_across_two_months_splits_the_days_of_both(tmp_path):
    study = one_node(tmp_path, {"set": ENGINE | {"maintenance_weeks": [5]}}, True, electricity=100)
    days = read_study(study).days
    out = days.weighted_hours * (1 - days["available but for weeks [5]"]) / 24
    assert np.bincount(days.month, out)[1:4] == pytest.approx([3, 4, 0])
    assert days.weighted_hours.sum() == pytest.approx(8760)


@pytest.mark.parametrize(
    "cop", [{"cop_series": "cop"}, {"cop_at": {"10": 5, "-5": 2}, "temperature": "air"}]
)
@pytest.mark.parametrize(("kind", "use"), [("heat_pump", "heat"), ("electric_chiller", "cooling")])
def test_the_cop_follows_the_temperature(tmp_path, cop, kind, use):
    summary, _ = run(one_node(tmp_path, {"unit": PUMP | cop | {"type": kind}}, **{use: 100}))
    assert summary["purchased_kwh"] == pytest.approx(4380 * (50 + 25))


def test_pv_and_collectors_share_a_roof_and_wind_needs_none(tmp_path):
    technologies = {
        "pv": PV | {"m2_per_kw": 5},
        "collector": PV | {"type": "solar_thermal", "m2_per_kw": 0.5},
        "wind": PV | {"type": "wind", "cost_per_kw": 6000},
        "boiler": BOILER | {"cost_per_kw": 1000},
    }
    _, design = run(one_node(tmp_path, technologies, electricity=100, heat=100, roof_m2=300))
    assert design == {("a", "pv"): 40, ("a", "collector"): 200, ("a", "wind"): 160}


def test_battery_power_is_a_row_of_its_own(tmp_path):
    battery = {"type": "battery", "cost_per_kwh": 100, "cost_per_kw": 300, "lifetime": 10}
    battery |= {"variable_cost": 0.02, "existing_kwh": 200, "existing_kw": 40}
    more = {"grid": {"node": "a", "tariff": {"energy": [{"price": "price"}]}}}
    summary, design = run(one_node(tmp_path, {"b": battery}, more=more, electricity="late"))
    assert design == {("a", "b"): 1200, ("a", "b power"): 100}
    assert summary["costs"]["investment"] == pytest.approx(1000 * 10 + 60 * 30)
    assert summary["costs"]["maintenance"] == pytest.approx(1200 * 365 * 0.02)


def feeder(folder, year=False, **network):
    """200 kW behind a line of 100; what it cannot carry costs 0.3 more, 262,800 a year."""
    network = {
        "nominal_kv": 10,
        "cable_types": {"thin": THIN, "thick": THICK},
        "lines": [{"from": "a", "to": "b", "length_m": 1000, "type": "thin"}],
    } | network
    nodes = {"a": {}, "b": {"electricity": 200}}
    return write(folder, year, nodes=nodes, network=network, curtailment_cost=0.5)


@pytest.mark.parametrize(("per_m", "year"), [(2600, False), (2700, False), (2600, True)])
def test_the_result_says_which_cable_pays(tmp_path, per_m, year):
    offers = {"thick": {"cost_per_m": per_m, "lifetime": 10, "replaces": ["a-b"]}}
    summary, design = run(feeder(tmp_path, year, cable_offers=offers))
    assert design == ({("line a-b", "thick"): 500} if per_m == 2600 else {})
    assert summary["annual_cost"] == pytest.approx(350_400 + min(100 * per_m, 262_800), rel=1e-4)


@pytest.mark.parametrize("x", [0.003, 0.03])
def test_tiny_voltage_angles_do_not_mislead_the_choice(tmp_path, x):
    types = {"thin": THIN | {"x_ohm_per_km": x}, "thick": THICK | {"x_ohm_per_km": x}}
    offers = {"thick": {"cost_per_m": 2700, "lifetime": 10, "replaces": "all"}}
    assert run(feeder(tmp_path, cable_types=types, cable_offers=offers))[1] == {}


def test_a_new_node_gets_the_cheapest_cable_that_serves_it(tmp_path):
    offers = {
        "thin": {"cost_per_m": 10, "lifetime": 10},
        "thick": {"cost_per_m": 50, "lifetime": 10},
    }
    route = {"from": "a", "to": "b", "length_m": 1000, "types": list(offers), "fixed_cost": 700}
    study = feeder(tmp_path, lines=[], cable_offers=offers, candidate_lines=[route])
    summary, design = run(study)
    assert design == {("line a-b", "thick"): 500}
    assert summary["costs"]["investment"] == pytest.approx(5070)
    (fix := tmp_path / "fix.csv").write_text("node,technology,units\n")
    with pytest.raises(mg.InfeasibleError, match="No line that is built leads to 'b"):
        mg.run_study(study, fix=fix, progress=False)
    fix.write_text("node,technology,units\nline a-b,thin,1\nline a-b,thick,1\n")
    with pytest.raises(mg.InputError, match="built as 'thin' already"):
        mg.run_study(study, fix=fix, progress=False)


def test_a_transformer_is_upgraded(tmp_path):
    data = {"vk_percent": 4, "vkr_percent": 1}
    offer = data | {"lifetime": 10, "replaces": "all", "no_load_kw": 1}
    offers = {f"T{kva}": offer | {"rating_kva": kva, "cost": 50 * kva} for kva in (160, 250, 2500)}
    old = {"from": "a", "to": "b", "rating_kva": 100} | data
    summary, design = run(feeder(tmp_path, lines=[], transformers=[old], transformer_offers=offers))
    assert design == {("transformer a-b", "T250"): 250}
    assert summary["purchased_kwh"] / 8760 == pytest.approx(200 + 1 + 2.5 * 0.8**2, abs=0.1)


@pytest.mark.parametrize(("per_m", "pays"), [(100, True), (400, False)])
def test_a_cooling_pipe_is_built_if_it_pays_for_its_standing_loss_too(tmp_path, per_m, pays):
    # Cooling costs 0.04 at a and 0.1 at b. With the pipe 120 kW are made, and 110 kW sent.
    chiller = PUMP | {"type": "electric_chiller", "cop": 5}
    nodes = {"a": {"build": ["chiller"]}, "b": {"cooling": 100, "build": {"chiller": {"cop": 2}}}}
    pipe = {"from": "a", "to": "b", "use": "cooling", "length_m": 1000, "capacity_kw": 500}
    pipe |= {"loss_w_per_m": 20, "cost_per_m": per_m, "cost_per_kw": 600, "lifetime": 10}
    study = write(tmp_path, technologies={"chiller": chiller}, nodes=nodes, pipes=[pipe])
    summary, design = run(study)
    assert design.get(("pipe a-b", "cooling_pipe")) == (110 if pays else None)
    assert summary["annual_cost"] == pytest.approx(42_048 + 10_000 + 6600 if pays else 87_600)


OFFER = "network.cable_offers={%s: {cost_per_m: 1, lifetime: 9, replaces: %s}}"


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        (OFFER % ("thik", "all"), "cable_offers.thik", "'thick'"),
        (OFFER % ("thick", "[b-a]"), "replaces.0", "no line 'b-a'"),
        (OFFER % ("thick", "[]"), "cable_offers.thick", "No line can use it"),
        (OFFER % ("thick", "3"), "replaces", "does not fit"),
        ("network.candidate_lines=[{from: a, to: b, length_m: 1, types: [x]}]", "types.0", "offer"),
        ("network.candidate_lines=[{from: a, to: b, length_m: 1}]", "types", "missing"),
        ("pipes=[{from: a, to: b, length_m: 1, capacity_kw: 1, fixed_cost: 5}]", "0", "lifetime"),
        ("nodes.b.roof_m2=10", "pv.m2_per_kw", "Add m2_per_kw"),
        ("technologies.set.min_load=50", "min_load", "0.5 for 50%"),
        ("technologies.set.start_cost=5", "set", "Add min_load"),
        ("technologies.set.maintenance_weeks=[60]", "maintenance_weeks.0", "at most 52"),
        ("technologies.set.existing_units=2", "set", "above max_units"),
        ("technologies.pump.cop=3", "pump", "Keep one"),
        ("technologies.pump.cop_series=late", "cop_series", "from 0 to 100"),
    ],
)
def test_a_fault_names_its_key_and_its_cure(tmp_path, change, key, words):
    plant = {"pv": PV, "set": ENGINE, "pump": PUMP | {"cop_series": "cop"}}
    sets = [f"technologies={json.dumps(plant)}", "nodes.b.build=all", change]
    with pytest.raises(mg.InputError) as caught:
        read_study(feeder(tmp_path), sets)
    (fault,) = caught.value.faults
    assert fault.key.endswith(key)
    assert words in f"{fault.message} {fault.cure}"
