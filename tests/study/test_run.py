"""Whole studies against hand arithmetic."""

import numpy as np
import pytest
from pytest import approx
from studies import GAS, GRID, pv, run, write

import oemof_mgrid as mg

HOURS = 8760


def test_buying_everything(tmp_path):
    summary, design = run(write(tmp_path, carbon_tax_per_kg=0.03))
    assert design == {}
    assert summary["co2_kg"] == approx(438_000)
    assert summary["costs"]["carbon_tax"] == approx(13_140)
    assert summary["annual_cost"] == approx(175_200 + 13_140)
    assert sum(summary["costs"].values()) == approx(summary["annual_cost"])
    assert (summary["status"], summary["checks_passed"]) == ("optimal", True)


def test_annuity_fixed_cost_and_maintenance(tmp_path):
    offer = pv(fixed_cost=5000, maintenance_per_kw=10, variable_cost=0.01)
    summary, design = run(write(tmp_path, technologies={"pv": offer}, finance={"interest": 0.05}))
    assert design == {"pv": approx(200)}
    assert summary["costs"]["investment"] == approx(205_000 * 0.129504575)
    assert summary["costs"]["maintenance"] == approx(2000 + 2920)
    assert summary["costs"]["grid_energy"] == approx(0.2 * 100 * 16 * 365)


def test_a_fixed_cost_that_is_not_worth_paying_leaves_no_sliver(tmp_path):
    # 200 kW would save 58,400 a year and cost 57,600 and 1,000 of fixed cost.
    offer = pv(cost_per_kw=2880, fixed_cost=10_000)
    summary, design = run(write(tmp_path, technologies={"pv": offer}))
    assert design == {}
    assert summary["annual_cost"] == approx(175_200)


def test_heat_and_cooling_plant(tmp_path):
    plant = {"cost_per_kw": 100, "lifetime": 10}
    technologies = {
        "boiler": plant | {"type": "boiler", "fuel": "gas", "efficiency": 0.8},
        "absorber": plant | {"type": "absorption_chiller", "cop": 0.7},
        "collector": plant | {"type": "solar_thermal", "yield": "sun", "max_kw": 100},
    }
    nodes = {"site": {"heat": 50, "cooling": 70, "build": "all"}}
    summary, design = run(write(tmp_path, technologies=technologies, nodes=nodes, fuels=GAS))
    assert design == approx({"boiler": 150, "absorber": 70, "collector": 100})
    assert summary["costs"]["fuel"] == approx((150 * HOURS - 146_000) / 0.8 * 0.04)


def test_cold_storage_halves_the_chiller(tmp_path):
    technologies = {
        "chiller": {"type": "electric_chiller", "cop": 4, "cost_per_kw": 500, "lifetime": 10},
        "ice": {"type": "cold_storage", "cost_per_kwh": 10, "lifetime": 10},
    }
    nodes = {"site": {"cooling": "cold", "build": "all"}}
    cold = {"cold": np.tile([0] * 12 + [200] * 12, 2)}
    summary, design = run(write(tmp_path, cold, technologies=technologies, nodes=nodes))
    assert design == approx({"chiller": 100, "ice": 1200})
    assert summary["costs"]["grid_energy"] == approx(25 * HOURS * 0.2)


def test_fuel_by_month_in_therms_with_a_standing_charge(tmp_path):
    gas = {"price": [1] * 6 + [2] * 6, "unit": "therm", "efficiency_basis": "lhv"}
    boiler = {"type": "boiler", "fuel": "gas", "efficiency": 0.9, "cost_per_kw": 1, "lifetime": 1}
    study = write(
        tmp_path,
        fuels={"gas": gas | {"fixed_per_month": 50}},
        technologies={"boiler": boiler},
        nodes={"site": {"heat": 90, "build": "all"}},
    )
    therms_a_day = 2400 * 1.108 / 29.3071
    assert run(study)[0]["costs"]["fuel"] == approx(therms_a_day * (300 + 2 * 65) + 600)


DEAR_PV = {"pv": pv(cost_per_kw=4000)}  # 108 a year dearer than the grid, saving 730 kg, per kW


@pytest.mark.parametrize(
    ("keys", "kw"),
    [
        ({}, 0),
        ({"co2_limit_kg": 365_000}, 100),
        ({"objective": {"co2": 0.14}}, 0),
        ({"objective": {"co2": 0.16}}, 200),
        ({"objective": {"cost": 0.5, "co2": 0.08}}, 200),
        ({"objective": "co2", "curtailment_cost": 1}, 200),
    ],
)
def test_objectives(tmp_path, keys, kw):
    summary, design = run(write(tmp_path, technologies=DEAR_PV, **keys))
    assert design.get("pv", 0) == approx(kw, abs=0.01)
    assert summary["co2_kg"] == approx(438_000 - 730 * kw, rel=1e-5)
    assert summary["annual_cost"] == approx(175_200 + 108 * kw, rel=1e-5)
    assert summary["checks_passed"]
    assert summary["unserved_kwh"] == 0


def test_an_unreachable_cap_says_what_can_be_reached(tmp_path):
    with pytest.raises(mg.InfeasibleError, match=r"about 292,000 kg.*co2_limit_kg"):
        run(write(tmp_path, technologies=DEAR_PV, co2_limit_kg=1000))


def test_the_cheapest_load_is_curtailed_and_announced(tmp_path):
    nodes = {
        "site": {"electricity": 100},
        "shed": {"electricity": 50, "curtailment_cost": {"electricity": 1}},
    }
    grid = GRID | {"import_limit_kw": 120}
    summary, _ = run(write(tmp_path, nodes=nodes, grid=grid, curtailment_cost=5))
    assert summary["unserved"] == [{"node": "shed", "use": "electricity", "kwh": approx(262_800)}]
    assert summary["costs"]["curtailment"] == approx(262_800)
    assert any("curtailed" in text and "'shed'" in text for text in summary["warnings"])


def test_an_infeasible_study_names_node_use_and_hours(tmp_path):
    load = np.full(48, 100.0)
    load[24 + 17 : 24 + 20] = 150
    with pytest.raises(mg.InfeasibleError) as error:
        run(write(tmp_path, {"load": load}, grid=GRID | {"import_limit_kw": 120}))
    assert "Node 'site' cannot be served with electricity: up to 30.0 kW" in str(error.value)
    assert "day 2 (month 7, weekday) at 17:00 for 3 h" in str(error.value)


ENGINE = {"type": "chp", "fuel": "gas", "unit_kw": 60, "efficiency": 0.4}
ENGINE |= {"cost_per_kw": 1000, "lifetime": 10}
LINE = {"length_m": 100, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_current_a": 300}


def test_an_island_buys_whole_units(tmp_path):
    summary, design = run(write(tmp_path, grid=None, fuels=GAS, technologies={"engine": ENGINE}))
    assert design == {"engine": 120}
    assert summary["annual_cost"] == approx(12_000 + 250 * HOURS * 0.04)


@pytest.mark.parametrize(("flow", "kw"), [("exact", 180), ("linear", 180), ("paper", 120)])
def test_an_island_supplies_its_own_reactive_power(tmp_path, flow, kw):
    # The load draws 102 kvar, and each unit supplies 45.
    study = write(
        tmp_path,
        grid=None,
        fuels=GAS,
        technologies={"engine": ENGINE},
        nodes={"far": {"electricity": 100}, "site": {"build": "all"}},
        network={
            "nominal_kv": 10,
            "power_factor": 0.7,
            "lines": [{"from": "site", "to": "far"} | LINE],
        },
    )
    summary, design = run(study, flow=flow)
    assert design == {"engine": kw}
    assert summary["checks_passed"]


def test_the_single_node_adds_up_loads_and_limits(tmp_path):
    node = {"electricity": "load", "build": "all"}
    network = {"nominal_kv": 0.4, "lines": [{"from": "site", "to": "far"} | LINE]}
    study = write(
        tmp_path,
        nodes={"site": node, "far": node},
        technologies={"pv": pv(max_kw=150)},
        network=network,
    )
    summary, design = run(study, single_node=True)
    assert design == {"pv": approx(300)}
    assert summary["annual_cost"] == approx(30_000 + 0.2 * (200 * HOURS - 300 * 1460))


def test_a_given_design_is_operated_and_priced(tmp_path):
    study = write(tmp_path, technologies={"pv": pv(fixed_cost=100)})
    (tmp_path / "mine.csv").write_text("Node;Technology;Capacity\nsite;pv;50,5\n")
    summary, design = run(study, fix=tmp_path / "mine.csv")
    assert design == {"pv": 50.5}
    assert summary["annual_cost"] == approx(175_200 + 10 + 50.5 * (100 - 292))


def test_a_bad_design_file_gets_every_error(tmp_path):
    study = write(tmp_path, fuels=GAS, technologies={"pv": pv(), "engine": ENGINE})
    rows = ["node,technology,capacity,units", "site,pvv,1,", "site,engine,100,", "site,pv,-1,"]
    (tmp_path / "mine.csv").write_text("\n".join(rows))
    with pytest.raises(mg.InputError) as error:
        run(study, fix=tmp_path / "mine.csv")
    assert [fault.line for fault in error.value.faults] == [2, 3, 4]
    assert "Did you mean 'pv'?" in str(error.value)


def test_the_reference_campus_as_one_node(shared):
    ideal = {"overrides": ["defaults=ideal"], "single_node": True, "gap": 0.0005}
    summary, design = run(shared / "campus" / "study.yaml", **ideal)
    assert summary["annual_cost"] == approx(2_883_958, rel=0.0005)
    assert summary["lower_bound"] <= 2_883_959
    assert design["engine_2500"] == 2500
    assert "battery" not in design
