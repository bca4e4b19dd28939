"""Spinning reserve against arithmetic by hand. Generators make a kWh for 0.1 at full load."""

import numpy as np
import pytest
import studies
from oemof import solph
from pytest import approx

import oemof_mgrid as mg

GENSET = {"type": "diesel", "fuel": "gas", "unit_kw": 60, "efficiency": 0.4, "lifetime": 10}
GENSET |= {"cost_per_kw": 100, "max_units": 4}
TWO = GENSET | {"existing_units": 2, "max_units": 2}
BATTERY = {"type": "battery", "cost_per_kwh": 10, "lifetime": 10}
FUEL = 87_600


def write(folder, reserve, grid=None, **plant):
    return studies.write(folder, fuels=studies.GAS, technologies=plant, grid=grid, reserve=reserve)


def run(path, **options):
    summary, design = studies.run(path, **options)
    assert "spinning reserve" in [check["name"] for check in summary["checks"]]
    assert summary["checks_passed"]
    return summary, design


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(("share", "units"), [(0.2, 2), (0.21, 3)])
def test_only_units_that_are_online_hold_it(tmp_path, method, share, units):
    """Each unit that is online burns 30 kW more: 90 kW at half load, and 150 at full load."""
    genset = GENSET | {"min_load": 0.5, "min_load_efficiency": 1 / 3, "existing_units": 4}
    summary, _ = run(write(tmp_path, {"load": share}, genset=genset), method=method)
    assert summary["annual_cost"] == approx((units * 30 + 100 * 2) * 0.04 * 8760)
    assert summary["business_case"]["annual_savings"] == approx(0, abs=0.1)


def test_the_load_bank_is_reserve_and_a_standby_unit_is_none(tmp_path):
    """Two units at their minimum make 108 kW, and dump 8."""
    plant = {"genset": TWO | {"min_load": 0.9}, "spare": TWO | {"standby": True}}
    assert run(write(tmp_path, {"load": 0.2}, **plant))[0]["annual_cost"] == approx(1.08 * FUEL)
    with pytest.raises(mg.InfeasibleError, match=r"(?s)up to 4\.0 kW.*spinning reserve"):
        run(write(tmp_path, {"load": 0.25}, **plant))


@pytest.mark.parametrize(
    ("battery", "hours", "kwh"),
    [
        ({}, 1, 30),
        ({"c_rate": 0.25}, 1, 120),
        ({"discharge_efficiency": 0.8, "min_level": 0.25}, 2, 30 * 2 / 0.8 / 0.75),
        ({"c_rate": 10}, 0.25, 7.5),
    ],
)
def test_a_battery_needs_the_power_and_the_energy(tmp_path, battery, hours, kwh):
    """Of 50 kW, the units hold 20."""
    path = write(tmp_path, {"load": 0.5, "hours": hours}, genset=TWO, battery=BATTERY | battery)
    summary, design = run(path)
    assert design["battery"] == approx(kwh)
    assert summary["annual_cost"] == approx(FUEL + kwh)


@pytest.mark.parametrize("kind", ["pv", "wind"])
def test_a_share_of_what_pv_or_wind_supply(tmp_path, kind):
    """The grid supplies what is left, and holds nothing. For 8 hours, 80 kW ask for 20 or 40."""
    source = studies.pv(type=kind, existing_kw=160, max_kw=160)
    reserve = {"pv": 0.25, "wind": 0.5, "grid": False}
    summary, design = run(write(tmp_path, reserve, studies.GRID, source=source, battery=BATTERY))
    assert design["battery"] == approx({"pv": 20, "wind": 40}[kind])
    assert summary["business_case"]["annual_savings"] == approx(-design["battery"], rel=1e-3)


@pytest.mark.parametrize(("limit", "kwh"), [(None, 0), (130, 0), (110, 20)])
def test_the_grid_holds_the_rest_of_its_limit(tmp_path, limit, kwh):
    grid = studies.GRID | {"import_limit_kw": limit}
    summary, design = run(write(tmp_path, {"load": 0.3}, grid, battery=BATTERY))
    assert design.get("battery", 0) == approx(kwh)
    assert any("holds all the reserve" in note for note in summary["notes"]) == (limit is None)


def test_a_given_design_sheds_load_to_hold_it_and_says_so(tmp_path):
    (design := tmp_path / "design.csv").write_text("node,technology,capacity\nsite,genset,120\n")
    result = mg.run_study(write(tmp_path, {"load": 0.5}, genset=GENSET), fix=design, progress=False)
    assert result.summary["unserved_kwh"] == approx(20 * 8760)
    assert any("In 8,760 hours, load is served only" in w for w in result.summary["warnings"])
    assert any("all units count as running" in note for note in result.summary["notes"])
    required, spare = result.charts()["reserve"].data
    assert (set(required.y), set(spare.y), required.x[-1]) == ({40}, {0}, 8760)
    assert "Spinning reserve" in result.html()


def test_one_reserve_covers_a_network_and_no_event(tmp_path):
    """The units at one node hold it for the load at the other. The lost unit's 60 kW are spare."""
    line = {"from": "a", "to": "b", "length_m": 10, "max_current_a": 100}
    line |= {"r_ohm_per_km": 1, "x_ohm_per_km": 0.1}
    path = studies.write(
        tmp_path,
        fuels=studies.GAS,
        technologies={"genset": GENSET | {"max_units": 5}},
        nodes={"a": {"build": "all"}, "b": {"electricity": "load"}},
        network={"nominal_kv": 10, "slack": "a", "lines": [line]},
        grid=None,
        reserve={"load": 0.7},
        resilience={"lose_any_unit": True, "repair_hours": 2},
    )
    assert run(path, flow="linear", gap=1e-4)[1] == {"genset": 180}


def system(*nodes, bus, kw=100):
    es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=2))
    flow = solph.Flow(nominal_capacity=1, fix=kw)
    es.add(bus, *nodes, solph.components.Sink("load", inputs={bus: flow}))
    return es


def engine(bus, **flow):
    size = solph.Investment(ep_costs=10, maximum=1000)
    output = {bus: solph.Flow(nominal_capacity=size, **flow)}
    return solph.components.Source(
        "engine", outputs=output, custom_properties={"grid_forming": True}
    )


def test_stock_plant_holds_it_in_a_plain_solph_model():
    bus = solph.Bus("site")
    reserve = mg.SpinningReserve("spinning", bus, load=[0.1, 0.6])
    model = solph.Model(system(engine(bus, maximum=0.8), reserve, bus=bus))
    assert mg.solve(model, progress=False).cost == approx(10 * 160 / 0.8)
    assert len(model.MicrogridBlock.spinning_reserve) == 2


def test_what_a_store_is_about_to_charge_is_no_reserve():
    """The store begins empty, so the engine's spare 20 kW are all there is, whatever it charges."""
    bus = solph.Bus("site")
    store = mg.Storage("store", bus, nominal_capacity=1000, initial_storage_level=0)
    output = {bus: solph.Flow(nominal_capacity=100)}
    source = solph.components.Source(
        "engine", outputs=output, custom_properties={"grid_forming": True}
    )

    def cost(share):
        reserve = mg.SpinningReserve("spinning", bus, load=[share, 0])
        es = system(source, store, reserve, bus=bus, kw=[80, 20])
        return mg.solve(solph.Model(es), progress=False).cost

    assert cost(0.25) == 0
    with pytest.raises(mg.InfeasibleError):
        cost(0.3)


def test_mistakes_in_python():
    bus, other = solph.Bus("site"), solph.Bus("other")
    flows = {"inputs": {bus: solph.Flow()}, "outputs": {bus: solph.Flow()}}
    stock = solph.components.GenericStorage("stock", nominal_capacity=10, **flows)
    far, source = solph.components.Source("far", outputs={other: solph.Flow()}), engine(bus)

    def cost(*more, **keys):
        reserve = mg.SpinningReserve("spinning", bus, **{"load": 0.1} | keys)
        return mg.solve(
            solph.Model(system(source, stock, other, far, reserve, *more, bus=bus)), progress=False
        ).cost

    assert cost(held_by=[source]) == approx(1100)
    for keys, words in (
        ({}, "stock: Only solph's own block"),
        ({"load": 10}, "spinning.load.*not a percentage"),
        ({"shares": {far: 0.2}}, "'far' supplies no bus"),
        ({"shares": {"pv": 0.2}}, "not its label"),
        ({"hours": np.nan}, "spinning.hours"),
    ):
        with pytest.raises(mg.InputError, match=words):
            cost(**keys)
    with pytest.raises(mg.InputError, match="covers the same network"):
        cost(mg.SpinningReserve("twin", bus))


@pytest.mark.parametrize(
    ("reserve", "words"),
    [({"hours": 2}, "Add load, pv or wind"), ({"pv": 25}, "0.25 for 25%"), ({"solar": 0.2}, "Unk")],
)
def test_a_mistake_in_a_study(tmp_path, reserve, words):
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(write(tmp_path, reserve, genset=GENSET))
