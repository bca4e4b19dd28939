"""Outages and single losses with answers that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from resilient_sites import DAY, UNIT_COST, cable, fuel, load, size, solve, sun, units, utility
from small_systems import source

import oemof_mgrid as mg


def behind_a_line(island=False, kw=100, line=None, **changes):
    pcc = mg.ACBus("pcc", nominal_kv=10, slack=True, flow="exact", island=island)
    lab, (gas, tank) = mg.ACBus("lab", nominal_kv=10), fuel()
    engine = units(gas, lab, **{"rated_power_factor": 0.8} | changes)
    grid = [] if island else [utility(pcc)]
    return [pcc, lab, gas, tank, cable(pcc, lab, **line or {}), load(lab, kw), *grid, engine]


def on_one_bus(kw=100, **battery):
    bus = solph.Bus("site")
    given = {"nominal_capacity": solph.Investment(ep_costs=50)} | battery
    return [bus, utility(bus), load(bus, kw), mg.Storage("battery", bus, **given)]


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(
    ("island", "wanted", "count", "more"),
    [
        (False, {"critical": 1}, 0, 0),
        (False, {"lose_any_line": True}, 2, 2),
        (False, {"lose_any_line": True, "critical": 0.6}, 1, 1),
        (False, {"lose_any_unit": True}, 0, 0),
        (False, {"outages": [mg.Outage(24)]}, 2, 2),
        (True, {"lose_any_unit": True}, 3, 1),
    ],
)
def test_100_kw_behind_one_line(island, wanted, count, more, method):
    nodes = behind_a_line(island)
    found = solve(nodes, method=method, **wanted)
    assert found.status == "optimal"
    assert size(found, "units", nodes[-1]) == count
    assert found.resilience.holds
    assert found.resilience.cost == pytest.approx(more * UNIT_COST, abs=0.5)


def test_the_second_circuit_carries_what_its_rating_allows():
    kw = np.sqrt(3) * 10 * 3  # 52 kW on one circuit, so one unit closes the gap
    nodes = behind_a_line(line={"parallel": 2, "max_current_a": 3})
    found = solve(nodes, lose_any_line=True)
    assert size(found, "units", nodes[-1]) == 1
    assert found.resilience.dispatch["pcc -> cable"].max() <= kw * 1.001


def test_an_upgrade_is_lost_with_its_route():
    nodes = behind_a_line(line={"max_current_a": 3})
    thick = cable(*nodes[:2], "thick", ep_costs=10, instead_of=nodes[4])
    found = solve([*nodes, thick], lose_any_line=True)
    assert (size(found, "built", thick), size(found, "units", nodes[-1])) == (1, 2)
    assert list(found.resilience.contingencies["event"]) == ["loss of cable"]


def test_an_island_needs_reactive_power():
    def site(rated):
        nodes = behind_a_line(rated_power_factor=rated)
        nodes[1].power_factor = 0.8  # 75 kvar
        return nodes

    nodes = site(0.95)  # 19.7 kvar a unit
    assert size(solve(nodes, lose_any_line=True), "units", nodes[-1]) == 4
    with pytest.raises(mg.InfeasibleError, match=r"(?s)loss of cable.*reactive power"):
        solve(site(1), lose_any_line=True)


def test_pv_needs_something_to_form_the_grid():
    bus, _, sink, battery = nodes = on_one_bus(c_rate=0.5)
    flow = solph.Flow(nominal_capacity=500, maximum=sun(DAY))
    pv = solph.components.Source("pv", outputs={bus: flow})
    found = solve([*nodes, pv], outages=[mg.Outage(2, start=11, critical={sink: 0.5})])
    # Of 50 kW, the battery gives b and PV the rest: b = 0.2 (50 - b), at 0.5 kW for each kWh.
    assert size(found, "capacity", battery) == pytest.approx(50 / 6 / 0.5, rel=1e-5)


def test_the_worst_start_is_found():
    kw = np.full(24, 50.0)
    kw[[23, 0, 1]], kw[12] = 120, 200  # the peak is not in the worst three hours
    nodes = on_one_bus(kw)
    found = solve(nodes, outages=[mg.Outage(3)])
    assert size(found, "capacity", nodes[-1]) == pytest.approx(360)
    assert found.resilience.contingencies["start"][0].endswith("23:00")


def test_a_given_start_in_real_time():
    times = pd.date_range("2023-03-01", periods=72, freq="h")
    nodes = on_one_bus(np.arange(72.0))
    outage = mg.Outage(2, start="2023-03-01 23:00")
    found = solve(nodes, mg.Calendar.chronological(times), outages=[outage])
    assert size(found, "capacity", nodes[-1]) == pytest.approx(23 + 24)


def test_a_battery_enters_at_the_level_that_normal_dispatch_left():
    def site():
        bus = solph.Bus("site")
        rules = [{"price": 0.3, "hours": [12, 24]}, {"price": 0.1}]
        grid = mg.GridConnection("utility", bus, tariff=mg.Tariff(energy=rules))
        return [bus, grid, load(bus, 100), mg.Storage("battery", bus, nominal_capacity=1000)]

    nodes = site()
    found = solve(nodes, outages=[mg.Outage(4)])
    assert found["level"][nodes[-1]].min() == pytest.approx(400)
    assert found.resilience.cost == pytest.approx(400 * 0.2 * 365)  # it no longer shifts that
    assert list(found.resilience.survival["share"]) == [1, 1, 0, 0, 0]

    nodes = site()
    free = solve(nodes, critical=1)
    level = free["level"][nodes[-1]].to_numpy()
    shares = [(level >= 100 * hours - 1e-3).mean() for hours in (1, 4)]
    assert shares[1] < 1
    assert list(free.resilience.survival["share"][:2]) == pytest.approx(shares)


def test_fuel_on_hand_runs_out():
    bus, *_, battery = nodes = on_one_bus(nominal_capacity=solph.Investment(ep_costs=500))
    gas, tank = fuel()
    nodes += [gas, tank, units(gas, bus)]
    found = solve(nodes, outages=[mg.Outage(24, fuel_kwh={tank: 5000})])
    assert size(found, "capacity", battery) == pytest.approx(2400 - 5000 * 0.4)
    assert list(found.resilience.survival["share"]) == [1, 1, 1, 0, 0]


def test_trap_17_recharging_after_an_outage_is_paid_for():
    nodes = on_one_bus(charge_efficiency=0.9, discharge_efficiency=0.8)
    found = solve(nodes, outages=[mg.Outage(4)])
    assert size(found, "capacity", nodes[-1]) == pytest.approx(500)
    # The battery's energy displaces no purchase, and filling it again costs the tariff's price.
    assert found.cost == pytest.approx(100 * 8760 * 0.1 + 500 * 50)
    event = found.resilience.contingencies.iloc[0]
    assert event["recharge_kwh"] == pytest.approx(500 / 0.9)
    assert event["recharge_cost"] == pytest.approx(0.1 * 500 / 0.9)


def test_an_unfed_transformer_leaves_its_load_dark():
    high = mg.ACBus("high", nominal_kv=10, slack=True, flow="exact")
    low = mg.ACBus("low", nominal_kv=0.4)
    given = {"rating_kva": 400, "vk_percent": 4, "vkr_percent": 1, "no_load_kw": 1}
    nodes = [high, low, mg.Transformer("t", high, low, **given), utility(high), load(low, 59.5)]
    assert not solve(nodes, critical=1).resilience.survival["share"].any()
    gas, tank = fuel()
    engine = units(gas, low, rated_power_factor=0.8)
    found = solve([*nodes, gas, tank, engine], outages=[mg.Outage(24)])
    assert size(found, "units", engine) == 2  # the iron loss takes it past 60 kW


def test_curtailment_does_not_serve_critical_load():
    nodes = on_one_bus()
    flow = solph.Flow(variable_costs=5)
    marked = {"curtailment": True}
    shed = solph.components.Source("shed", outputs={nodes[0]: flow}, custom_properties=marked)
    found = solve([*nodes, shed], outages=[mg.Outage(2)])
    assert size(found, "capacity", nodes[-1]) == pytest.approx(200)


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        (lambda: {"outages": [mg.Outage(0)]}, "Outage.hours"),
        (lambda: {"outages": [24]}, "Not a list of outages"),
        (lambda: {"critical": 50}, "not a percentage"),
        (lambda: {"critical": {"lod": 1}}, "Did you mean 'load'"),
        (lambda: {"outages": [mg.Outage(1, start=24)]}, "from 0 to 23"),
        (lambda: {"outages": [mg.Outage(1, fuel_kwh={"oil": 1})]}, "no Source 'oil'"),
        (lambda: {"lose_any_line": True}, "no Line or Transformer to lose"),
    ],
)
def test_bad_input_is_named(wanted, words):
    with pytest.raises(mg.InputError, match=words):
        solve(on_one_bus(), **wanted())


def test_a_stock_storage_serves_an_outage():
    *nodes, battery = on_one_bus()
    alone = size(solve([*nodes, battery], outages=[mg.Outage(1)]), "capacity", battery)
    bus, *nodes = on_one_bus()
    ends = {side: {bus: solph.Flow()} for side in ("inputs", "outputs")}
    stock = solph.components.GenericStorage("stock", nominal_capacity=10, **ends)
    helped = solve([bus, *nodes, stock], outages=[mg.Outage(1)])
    assert size(helped, "capacity", nodes[-1]) == pytest.approx(alone - 10, rel=1e-3)


def test_a_candidate_that_decides_the_islands_is_refused():
    nodes = behind_a_line()
    with pytest.raises(mg.InputError, match="cable: Whether its loss splits the network"):
        solve([*nodes, cable(*nodes[:2], "second", ep_costs=10)], lose_any_line=True)


def test_a_boiler_keeps_critical_heat_and_the_pipe_warm():
    nodes, (gas, tank) = on_one_bus(0), fuel()
    plant, ward = solph.Bus("plant"), solph.Bus("ward")
    boiler = solph.components.Converter(
        "boiler", inputs={gas: solph.Flow()}, outputs={plant: solph.Flow()}
    )
    pipe = mg.HeatPipe("pipe", plant, ward, nominal_capacity=200, length_m=500, loss_w_per_m=20)
    store = mg.Storage("store", ward, nominal_capacity=solph.Investment(ep_costs=5))
    nodes += [gas, tank, plant, ward, boiler, pipe, store, load(ward, 100, "heat")]
    found = solve(nodes, outages=[mg.Outage(10, fuel_kwh={tank: 700})])
    assert size(found, "capacity", store) == pytest.approx(10 * (100 + 10) - 700)


@pytest.mark.parametrize(("lose", "units"), [(False, 3), (True, 4)])
def test_130_kw_on_units_of_60_with_one_lost_during_an_outage(lose, units):
    bus, gas = solph.Bus("site"), solph.Bus("gas")
    grid = mg.GridConnection("utility", bus, tariff=mg.Tariff(energy=0.1))
    sets = [
        mg.DiscreteCHP(
            name, fuel=gas, electricity=bus, unit_kw=60, efficiency=0.3, max_units=5, ep_costs=9
        )
        for name in ("east", "west")
    ]
    nodes = [bus, gas, grid, source("well", gas, 1), load(bus, 130), *sets]
    outages = [mg.Outage(4, lose_any_unit=lose), mg.Outage(1, start=0, critical=0.3)]
    found = solve(nodes, outages=outages, lose_any_unit=True, critical=1)
    assert sum(size(found, "units", each) for each in sets) == units
    assert found.resilience.holds
    assert (
        found.resilience.contingencies["event"].str.contains("h with the loss of one").any() == lose
    )
