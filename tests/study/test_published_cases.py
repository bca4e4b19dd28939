"""Published results of HOMER, REopt and DER-VET, restated from their figures."""

import numpy as np
from pytest import approx
from studies import run, write

import oemof_mgrid as mg


def test_homers_net_present_cost_of_a_generator(tmp_path):
    """The example of "Net present cost" in the manual of HOMER Grid 1.1.

    A set costs 96,000, and 48,000 to replace. It lasts 3.52 years, and takes 2,471 a year in upkeep
    and 34,969 in fuel. Over 25 years at 6% that is 725,240. Here its hours give it that life.
    """
    genset = {"type": "diesel", "fuel": "oil", "unit_kw": 100, "max_units": 1, "min_load": 0.3}
    genset |= {"cost_per_kw": 960, "replacement_share": 0.5, "efficiency": 0.25}
    genset |= {"lifetime": 25, "life_hours": 3.52 * 8760, "cost_per_hour": 2471 / 8760}
    path = write(
        tmp_path,
        technologies={"set": genset},
        fuels={"oil": {"price": 34_969 / (400 * 8760)}},
        finance={"interest": 0.06, "horizon_years": 25, "salvage": "straight_line"},
        grid=None,
    )
    result = mg.run_study(path, progress=False)
    assert result.tables["plant"]["worn_out_years"].item() == approx(3.52)
    assert result.summary["business_case"]["life_cycle_cost"] == approx(725_240, abs=6)


def test_reopts_off_grid_generator(tmp_path):
    """The second scenario of the test "OffGrid" in REopt.jl.

    100 kW at 700 make 99 kWh a year from 7.52 gallons, worth 205.35 after tax over 20 years. The
    replacement in year 10 is worth 324.235442 a kW, less 26% tax.
    """
    burnt = 100 / 0.3232898 / 40.7
    genset = {"type": "diesel", "fuel": "oil", "unit_kw": 100, "max_units": 1, "cost_per_kw": 700}
    genset |= {"fuel_curve": {0.5: burnt / 2, 1: burnt}, "lifetime": 20, "life_hours": 10}
    finance = {"interest": 0.08, "horizon_years": 20, "tax_rate": 0.26, "salvage": "none"}
    path = write(
        tmp_path,
        {"weight": np.repeat([364, 1], 24), "load": 99.0 * (np.arange(48) == 30)},
        technologies={"set": genset},
        fuels={"oil": {"unit": "gallon", "kwh_per_unit": 40.7, "price": 3}},
        finance=finance | {"price_year": 0, "escalation": {"fuel": 0.027}},
        grid=None,
    )
    summary, _ = run(path)
    worth = summary["business_case"]["life_cycle_cost"] / summary["annual_cost"]
    costs = {name: yearly * worth for name, yearly in summary["costs"].items()}
    assert costs["fuel"] * (1 - 0.26) == approx(205.35, abs=0.01)
    assert costs["investment"] == approx(100 * (700 + 324.235442))


def test_dervets_battery_for_four_hours(tmp_path):
    """The sizing case without load shedding in DER-VET's tests gives 2,737 kW and 10,744 kWh.

    Its critical load peaks at 2,736.04 kW, and needs 10,743.23 kWh in its worst four hours.
    """
    load = np.full(48, 1600.0)
    load[10:14] = [2736.04, *[(10_743.23 - 2736.04) / 3] * 3]
    battery = {"type": "battery", "cost_per_kwh": 800, "cost_per_kw": 100, "lifetime": 99}
    battery |= {"charge_efficiency": 0.85, "module_kwh": 1, "module_kw": 1}
    outage = {"outages": [{"hours": 4}], "critical": 1}
    path = write(tmp_path, {"load": load}, technologies={"es": battery}, resilience=outage)
    summary, design = run(path, gap=1e-7)
    assert design == approx({"es": 10_744, "es power": 2737})
    assert summary["resilience"]["critical_load_served"]
