"""Plant that can be ordered: modules, lists of sizes, no slivers, inverters and data sheets."""

import numpy as np
import pytest
from pytest import approx
from studies import GAS, GRID, pv, run, write

import oemof_mgrid as mg

HOUR = np.tile(np.arange(24), 2)
EVENING = GRID | {"tariff": {"energy": [{"hours": [18, 22], "price": 0.6}, {"price": 0.1}]}}
BATTERY = {"type": "battery", "cost_per_kwh": 200, "lifetime": 10}
BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 0.8, "cost_per_kw": 100, "lifetime": 10}
PUMP = {"type": "heat_pump", "cost_per_kw": 900, "lifetime": 20}
HEATED = {"site": {"heat": 300, "build": "all"}}
OIL = {"oil": {"unit": "litre", "kwh_per_unit": 10, "price": 1}}
DIESEL = {"type": "diesel", "fuel": "oil", "unit_kw": 125, "cost_per_kw": 0, "lifetime": 10}


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(
    ("keys", "built"),
    [
        ({"module_kwh": 215}, {"battery": 430}),
        ({"sizes_kwh": [100, 250, 2000]}, {"battery": 250}),
        ({"cost_per_kw": 10, "module_kw": 30}, {"battery": 400, "battery power": 120}),
    ],
)
def test_a_battery_for_400_dear_kwh(tmp_path, method, keys, built):
    path = write(tmp_path, technologies={"battery": BATTERY | keys}, grid=EVENING)
    summary, design = run(path, method=method)
    assert design == approx(built)
    assert summary["checks_passed"]
    assert summary["build"][0]["modules"] == (2 if "module_kwh" in keys else None)


def test_a_break_even_price_is_that_of_a_size_that_can_be_ordered(tmp_path):
    """Of a module of 800 kWh, half earns 182.5 a kWh and year."""
    offers = {"battery": BATTERY | {"cost_per_kwh": 3000, "module_kwh": 800}}
    path = write(tmp_path, technologies=offers, grid=EVENING)
    [even] = mg.run_study(path, progress=False).tables["break_even"].itertuples()
    assert (even.size, even.break_even_price) == approx((800, 1825 / 2), rel=0.02)


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(
    ("overrides", "kw"),
    [([], 0), (["defaults=ideal"], 0.009), (["technologies.pump.min_kw=0"], 0.009)],
)
def test_a_sliver_that_would_pay_is_not_built(tmp_path, method, overrides, kw):
    """The heat pump pays only for the little load that there is all day."""
    offers = {"boiler": BOILER | {"existing_kw": 300}, "pump": PUMP | {"cop": 5}}
    heat = {"heat": np.where(HOUR == 6, 300, 0.009)}
    nodes = {"site": {"heat": "heat", "build": "all"}}
    path = write(tmp_path, heat, technologies=offers, nodes=nodes, fuels=GAS, defaults=None)
    summary, design = run(path, overrides=overrides, method=method, gap=1e-7)
    assert design.get("pump", 0) == approx(kw)
    assert summary["checks_passed"] and summary["status"] == "optimal"


def test_a_sliver_that_is_needed_is_rounded_up(tmp_path):
    offers = {"boiler": BOILER | {"existing_kw": 299.9}}
    summary, design = run(
        write(tmp_path, technologies=offers, nodes=HEATED, fuels=GAS, defaults=None)
    )
    assert design["boiler"] == approx(299.9 + 1.5)
    assert summary["checks_passed"] and summary["status"] == "optimal"


@pytest.mark.parametrize(
    ("keys", "kw"),
    [
        ({"cop_at": {-10: 2, 7: 3}}, 300 / 0.65),
        ({"cop_at": {-10: 2, 7: 3}, "capacity_at": None}, 300),
        ({"cop": 3, "capacity_at": {-20: 0.5, 0: 1}}, 400),
    ],
)
def test_a_heat_pump_is_sized_for_the_frost(tmp_path, keys, kw):
    offers = {"pump": PUMP | {"temperature": "air"} | keys}
    air = {"air": np.repeat([-10, 20], 24)}
    _, design = run(write(tmp_path, air, technologies=offers, nodes=HEATED, defaults=None))
    assert design["pump"] == approx(kw)


@pytest.mark.parametrize("options", [{}, {"single_node": True}])
def test_pv_and_a_battery_share_an_inverter_of_the_loads_size(tmp_path, options):
    offers = {
        "pv": pv(inverter="hybrid"),
        "battery": BATTERY | {"inverter": "hybrid"},
        "hybrid": {"type": "inverter", "cost_per_kw": 100, "lifetime": 10},
    }
    summary, design = run(write(tmp_path, technologies=offers, grid=None), **options)
    assert sorted(design.values()) == approx([100, 600, 1600])
    assert summary["checks_passed"]


def test_a_break_even_price_behind_an_inverter_pays_for_that(tmp_path):
    """A kW of PV earns 292 a year, and takes half a kW of inverter."""
    inverter = {"type": "inverter", "cost_per_kw": 400, "lifetime": 10}
    offers = {"pv": pv(inverter="hybrid", cost_per_kw=4000), "hybrid": inverter}
    [even] = (
        mg.run_study(write(tmp_path, technologies=offers), progress=False)
        .tables["break_even"]
        .itertuples()
    )
    assert even.break_even_price == approx(2920 - 200, rel=0.02)


def test_a_fuel_curve_in_litres(tmp_path):
    offers = {"set": DIESEL | {"fuel_curve": {0.25: 11, 0.5: 18, 0.75: 26, 1: 36}, "max_units": 1}}
    summary, _ = run(write(tmp_path, technologies=offers, fuels=OIL, grid=None, defaults=None))
    assert summary["costs"]["fuel"] == approx(28 * 8760)
    assert summary["checks_passed"]


@pytest.mark.parametrize(
    ("offer", "words"),
    [
        (DIESEL | {"fuel_curve": {0.5: 0.3, 1: 0.27}}, "burns 0.27 at a load of 1.*rises with"),
        (DIESEL | {"fuel_curve": {0.5: 180, 1: 360}}, "efficiency of 3%.*unit of its fuel"),
        (DIESEL | {"fuel_curve": {0.5: 18, 1: 36}, "efficiency": 0.3}, "Remove those"),
        (DIESEL, "Add efficiency, or fuel_curve"),
        (DIESEL | {"efficiency": 0.3, "cost_per_hour": 2}, "Add min_load"),
        (BATTERY | {"module_kwh": 215, "max_kwh": 200}, "Nothing of module_kwh fits"),
        (BATTERY | {"module_kwh": 215, "sizes_kwh": [1]}, "Keep one"),
        (BATTERY | {"module_kw": 50}, "Use module_kwh"),
        (BATTERY | {"inverter": "hybrid"}, "has no inverter 'hybrid'"),
        (PUMP | {"cop": 3, "capacity_at": {0: 0.7, 7: 1}}, "capacity_at and temperature"),
    ],
)
def test_faults_are_named_before_solving(tmp_path, offer, words):
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(write(tmp_path, technologies={"plant": offer}, fuels=OIL))
