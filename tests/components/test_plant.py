"""Pipes, generators and storage against answers worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, line, load, model_of, source

import oemof_mgrid as mg


def buses(*labels):
    return [solph.Bus(label) for label in labels]


def test_a_pipe_loses_a_share_and_is_limited_each_way(solve):
    a, b = buses("a", "b")
    pipe = mg.HeatPipe("pipe", a, b, nominal_capacity=100, length_m=500, loss_per_m=2e-4)
    boilers = source("boiler a", a, [1, 9]), source("boiler b", b, [9, 1])
    answer = solve(model_of(days(1, 1), pipe, *boilers, load(a, [0, 200]), load(b, [45, 0])))
    assert answer.flow(a, pipe) == approx([50, 0])
    assert answer.flow(pipe, a) == approx([0, 90])
    assert answer.cost == approx(24 * (50 + 100 + 9 * 110))


@pytest.mark.parametrize(
    ("investment", "kw", "cost"),
    [
        ({}, 40, 80),
        ({"existing": 15}, 40, 50),
        ({"existing": 15, "minimum": 35}, 50, 70),
        ({"existing": 15, "maximum": 5}, 20, 10 + 20 * 24),
        ({"nonconvex": True, "maximum": 99, "offset": 7, "minimum": 45}, 45, 97),
    ],
)
def test_investments_are_priced_as_in_solph(solve, investment, kw, cost):
    a, b = buses("a", "b")
    pipe = mg.HeatPipe("pipe", a, b, nominal_capacity=solph.Investment(ep_costs=2, **investment))
    answer = solve(model_of(days(), pipe, source("free", a), source("dear", b, 1), load(b, 40)))
    assert (answer.scalar("capacity", pipe), answer.cost) == approx((kw, cost))


def chp(gas, power, heat, **more):
    data = {"unit_kw": 100, "efficiency": 0.4, "heat_to_power": 1.2, "max_units": 5}
    return mg.DiscreteCHP("chp", fuel=gas, electricity=power, heat=heat, **data | more)


@pytest.mark.parametrize(("ep_costs", "units", "kw"), [(1, 3, 230), (3, 2, 200)])
def test_a_chp_comes_in_whole_units_and_vents(solve, ep_costs, units, kw):
    """The third unit would save 30 kW x 24 h x (0.5 - 0.11), which is 281."""
    gas, power, heat = buses("gas", "power", "heat")
    engine = chp(gas, power, heat, ep_costs=ep_costs, variable_costs=0.01)
    nodes = source("fuel", gas, 0.04), source("grid", power, 0.5), load(power, 230), load(heat, 90)
    answer = solve(model_of(days(), engine, *nodes))
    assert answer.scalar("units", engine) == approx(units)
    assert answer.flow(gas, engine) == approx([kw / 0.4])
    assert answer.series("vented_heat", engine) == approx([1.2 * kw - 90])
    assert answer.cost == approx(100 * units * ep_costs + 24 * (0.11 * kw + 0.5 * (230 - kw)))


def ring(heats):
    return [
        mg.HeatPipe(f"{a}{b}", a, b, nominal_capacity=900, length_m=1000, loss_per_m=1e-4)
        for a, b in zip(heats, [*heats[1:], heats[0]], strict=True)
    ]


def test_surplus_heat_is_vented_and_does_not_circulate(solve):
    """Trap 10."""
    gas, power, *heats = buses("gas", "power", "a", "b", "c")
    engine, pipes = chp(gas, power, heats[0]), ring(heats)
    nodes = source("fuel", gas, 0.04), load(power, 100), load(heats[1], 9)
    answer = solve(model_of(days(100, 265), engine, *pipes, *nodes))
    assert answer.series("vented_heat", engine) == approx([110, 110])
    assert sum(answer.flow(bus, p) for p in pipes for bus in p.inputs) == approx([10, 10])


def test_heat_that_has_no_vent_gets_one_at_the_pipes():
    heats = buses("a", "b", "c")
    must_run = solph.Flow(nominal_capacity=50, fix=1)
    nodes = solph.components.Source("kiln", outputs={heats[0]: must_run}), load(heats[1], 9)
    pipes = ring(heats)
    answer = Answer(model_of(days(1, 1), *pipes, *nodes))
    vented = sum(answer.series(f"vented_at_{end}", p) for p in pipes for end in ("start", "end"))
    assert vented == approx([40, 40])


def arbitrage(solve, calendar, prices, kw=100, **data):
    bus = solph.Bus("bus")
    store = mg.Storage("store", bus, **{"nominal_capacity": 600} | data)
    answer = solve(model_of(calendar, store, source("grid", bus, prices), load(bus, kw)))
    return answer, answer.flow(bus, store), answer.flow(store, bus), answer.series("level", store)


@pytest.mark.parametrize(
    ("data", "charged", "discharged", "levels"),
    [
        ({}, 50, 50, [600, 0]),
        ({"charge_efficiency": 0.8, "discharge_efficiency": 0.9}, 62.5, 45, [600, 0]),
        ({"loss_rate": 0.01}, 50, 50 * 0.99**12, [600, 0]),
        ({"min_level": 0.2, "max_level": 0.8}, 30, 30, [480, 120]),
        ({"c_rate": 0.05, "charge_efficiency": 0.8}, 30, 24, None),
        ({"variable_costs": 2.5}, 0, 0, None),
    ],
)
def test_storage(solve, data, charged, discharged, levels):
    answer, into, out, level = arbitrage(solve, days(steps=2), [1, 3], **data)
    assert [*into, *out] == approx([charged, 0, 0, discharged], abs=1e-6)
    assert answer.cost == approx(12 * (100 + charged + 3 * (100 - discharged)))
    assert levels is None or level == approx(levels, abs=1e-6)


def test_storage_in_quarter_hours(solve):
    calendar = mg.Calendar.chronological(pd.date_range("2025-01-01", periods=2, freq="15min"))
    _, into, out, _ = arbitrage(
        solve, calendar, [1, 3], nominal_capacity=10, c_rate=9, loss_rate=0.2
    )
    assert (into[0], out[1]) == approx((40, 40 * 0.8**0.25))


def test_no_energy_passes_between_design_days(solve):
    """Trap 7."""
    answer, _, out, _ = arbitrage(solve, days(300, 65, steps=2), [0.05, 0.05, 0.3, 0.3])
    assert answer.cost == approx(2400 * (300 * 0.05 + 65 * 0.3))
    assert out == approx([0] * 4, abs=1e-6)


def test_each_design_day_chooses_its_starting_level(solve):
    *_, level = arbitrage(solve, days(1, 1, steps=2), [1, 3, 3, 1])
    assert level == approx([600, 0, 0, 600], abs=1e-6)


def test_in_chronological_time_energy_passes_between_days(solve):
    calendar = mg.Calendar.chronological(pd.date_range("2025-01-31", periods=4, freq="12h"))
    answer, *_ = arbitrage(solve, calendar, [0.05, 0.05, 0.3, 0.3])
    assert answer.cost == approx(2400 * 0.35 - 600 * 0.25)


@pytest.mark.parametrize(("offset", "kwh"), [(10_000, 0), (1000, 1200)])
def test_a_fixed_cost_is_paid_in_full_or_not_at_all(solve, offset, kwh):
    """Trap 11: 1,200 kWh would save 2 each and cost 1 each."""
    size = solph.Investment(ep_costs=1, offset=offset, nonconvex=True, maximum=1e6)
    answer, *_ = arbitrage(solve, days(0.5, 0.5, steps=2), [1, 3] * 2, nominal_capacity=size)
    assert answer.results["capacity"].to_numpy().ravel() == approx([kwh], abs=1e-9)
    assert answer.cost == approx(4800 - (200 if kwh else 0))


@pytest.mark.parametrize("flow", ["paper", "linear", "exact"])
def test_a_negative_price_buys_no_false_losses(flow):
    """Trap 9."""
    a, b = mg.ACBus("a", nominal_kv=10, slack=True, flow=flow), mg.ACBus("b", nominal_kv=10)
    cable = line(a, b, amps=100)
    lossy = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    battery = mg.Storage("battery", b, nominal_capacity=200, c_rate=2, **lossy)
    prices = np.where(np.arange(48) == 12, -0.05, 0.1)
    nodes = cable, battery, source("grid", a, prices), load(b, 500)
    answer = Answer(model_of(days(1, 1, steps=24), *nodes))
    arriving = answer.flow(cable, b)
    chords = (1732 / 16) ** 2 / 1e5 if flow == "paper" else 0
    true = arriving**2 / 1e5
    assert answer.flow(a, cable) - arriving == approx(true + chords / 2, abs=chords / 2 + 0.09)
    assert np.minimum(answer.flow(b, battery), answer.flow(battery, b)).max() < 1e-4
    assert answer.flow(b, battery)[12] == approx(200 / 0.9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda a, b: chp(a, b, None, efficiency=38), "efficiency.*fraction, not a percentage"),
        (lambda a, b: chp(a, b, None, min_units=6), "above max_units"),
        (lambda a, b: chp("gas", b, None), "not its label"),
        (lambda a, b: chp(a, b, b), "heat.*bus of its own"),
        (lambda a, b: mg.HeatPipe("p", a, a, nominal_capacity=1), "Join two buses"),
        (
            lambda a, b: mg.HeatPipe("p", a, b, nominal_capacity=1, length_m=50, loss_per_m=0.04),
            "lose all its heat",
        ),
        (lambda a, b: mg.Storage("s", a, nominal_capacity=np.nan), "nominal_capacity"),
        (lambda a, b: mg.Storage("s", a, nominal_capacity=1, min_level=20), "min_level"),
    ],
)
def test_bad_arguments_get_a_cure(make, message):
    with pytest.raises(mg.InputError, match=message):
        make(*buses("a", "b"))


def test_a_bus_that_was_not_added_is_named():
    es = mg.energy_system(days())
    gas, power = buses("gas", "power")
    es.add(gas, power, chp(gas, power, solph.Bus("forgotten")))
    with pytest.raises(mg.InputError, match=r"'forgotten'.*es\.add"):
        solph.Model(es)
