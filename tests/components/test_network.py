"""The AC network against answers worked out by hand.

At 10 kV, P kW and Q kvar through r + jx ohm lose r (P^2 + Q^2) / 1e5 kW and lower the voltage by
(r P + x Q) / 1e5 pu. The tangents meet a loss within 0.4%.
"""

import warnings

import pytest
from oemof import solph
from pytest import approx
from small_systems import days, line, load, model_of, source

import oemof_mgrid as mg

KVA_PER_AMP = 10 * 3**0.5
CLOSE = 0.004


def pair(slack=None, **far):
    near = mg.ACBus("a", nominal_kv=10, slack=True, **{"flow": "linear"} | (slack or {}))
    return near, mg.ACBus("b", **{"nominal_kv": 10} | far)


def loss(answer, branch):
    return answer.flow(branch.start, branch) - answer.flow(branch, branch.end)


def carried(solve, branch, kw=20_000, **properties):
    """The most that reaches the far end, where the alternative costs a hundred times as much."""
    a, b = branch.start, branch.end
    nodes = source("grid", a, 0.01), source("shed", b, 1, **properties), load(b, kw, **properties)
    return solve(model_of(days(), branch, *nodes)).flow(branch, b)[0]


@pytest.mark.parametrize("backwards", [False, True])
def test_line_loss(solve, backwards):
    a, b = pair(power_factor=0.8)
    cable = line(*((b, a) if backwards else (a, b)), r=2, x=1)
    nodes = cable, source("grid", a, 0.1), load(b, [800, 80])
    answer = solve(model_of(days(3, 5), *nodes))
    assert loss(answer, cable) == approx([20, 0.2], rel=CLOSE)
    assert answer.series("reactive_power", a) == approx([610, 60.1], rel=1e-4)
    assert answer.cost == approx(2.4 * (3 * 820 + 5 * 80.2), rel=1e-4)


def test_losses_do_not_depend_on_the_ampacity(solve):
    """Trap 12."""
    losses = []
    for amps in 20, 2000:
        a, b = pair()
        cable = line(a, b, r=0.5, amps=amps)
        losses += [*loss(solve(model_of(days(), cable, source("g", a, 1), load(b, 20))), cable)]
    assert losses[0] == approx(losses[1], rel=1e-6) == approx(0.002, rel=CLOSE)


@pytest.mark.parametrize("parallel", [1, 2])
def test_ampacity(solve, parallel):
    cable = line(*pair(power_factor=0.8), amps=100, parallel=parallel)
    assert carried(solve, cable) == approx(0.8 * 100 * KVA_PER_AMP * parallel)


def test_ampacity_with_reactive_power_by_device(solve):
    kw = carried(solve, line(*pair(), amps=100), power_factor=0.8)
    assert 1 - 1e-6 <= kw / (0.8 * 100 * KVA_PER_AMP) <= 1.0006


def test_lower_voltage_limit(solve):
    cable = line(*pair(v_min=0.95, power_factor=0.8), r=1, x=2)
    assert carried(solve, cable) == approx(0.05e5 / (1 + 2 * 0.75))


def test_slack_voltage(solve):
    cable = line(*pair({"slack_voltage": 1.04}, v_min=0.95), r=2)
    assert carried(solve, cable) == approx(0.09e5 * 1.04 / 2)


@pytest.mark.parametrize("flow", ["linear", "paper"])
def test_upper_voltage_limit(solve, flow):
    a, b = pair({"flow": flow}, v_max=1.03)
    cable = line(a, b, r=2, amps=200)
    nodes = source("pv", b, kw=5000), source("grid", a, 1), load(a, 5000)
    assert solve(model_of(days(), cable, *nodes)).flow(cable, b) == approx([-0.03e5 / 2])


def test_a_ring_splits_the_current_by_impedance(solve):
    a, b = pair()
    c = mg.ACBus("c", nominal_kv=10)
    ring = line(a, b, label="ab"), line(a, c, label="ac"), line(c, b, r=2, label="cb")
    answer = solve(model_of(days(), *ring, source("grid", a, 1), load(b, 400)))
    assert [loss(answer, branch)[0] for branch in ring] == approx([0.9, 0.1, 0.2], rel=CLOSE)
    assert [answer.flow(k, k.end)[0] for k in ring] == approx([300, 100, 100], abs=0.3)


def test_a_loop_of_resistance_and_reactance_carries_reactive_current(solve):
    """1 ohm beside j1 ohm: each carries 1 / sqrt(2) of the current."""
    a, b = pair(power_factor=1)
    both = line(a, b, label="r"), line(a, b, r=0, x=1, label="x")
    answer = solve(model_of(days(), *both, source("grid", a, 1), load(b, 1000)))
    assert loss(answer, both[0]) == approx([5], rel=CLOSE)
    assert loss(answer, both[1]) == approx([0], abs=1e-6)


def test_parallel_circuits_share_the_loss(solve):
    a, b = pair()
    cable = line(a, b, r=3, parallel=3)
    answer = solve(model_of(days(), cable, source("grid", a, 1), load(b, 1000)))
    assert loss(answer, cable) == approx([10], rel=CLOSE)


def test_the_papers_chords(solve):
    """With 800 kVA of ampacity they meet the parabola at each 100 kW."""
    a, b = pair({"flow": "paper"})
    cable = line(a, b, amps=800 / KVA_PER_AMP)
    answer = solve(model_of(days(1, 1, 1), cable, source("g", a, 1), load(b, [20, 300, 350])))
    assert loss(answer, cable) == approx([0.02, 0.9, (0.9 + 1.6) / 2])


def test_the_papers_ampacity(solve):
    assert carried(solve, line(*pair({"flow": "paper"}), amps=100)) == approx(100 * KVA_PER_AMP)


@pytest.mark.filterwarnings("ignore:.*validity test")
def test_the_papers_polygon_limits_the_angle(solve):
    cable = line(*pair({"flow": "paper"}), r=0, x=10, amps=200)
    assert carried(solve, cable) == approx(1e4 * 0.17632698)  # tan(10 degrees)


@pytest.mark.parametrize(("tap", "kw"), [(0, 500), (-1, 1500 / 0.99 * (1 / 0.99 - 0.99) / 0.03)])
def test_transformer_tap(solve, tap, kw):
    """A drop of 2% at 1,000 kVA. The current is drawn at the no-load voltage, 1 / (1 + tap)."""
    data = {"rating_kva": 1000, "vk_percent": 2, "vkr_percent": 2, "max_loading": 2}
    unit = mg.Transformer("t", *pair(nominal_kv=0.4, v_min=0.99), tap_percent=tap, **data)
    assert carried(solve, unit) == approx(kw)


def test_transformer_rating_and_iron_loss(solve):
    data = {"rating_kva": 1000, "vk_percent": 4, "vkr_percent": 1}
    assert carried(solve, mg.Transformer("t", *pair(nominal_kv=0.4), **data)) == approx(1000)
    a, b = pair(nominal_kv=0.4)
    unit = mg.Transformer("t", a, b, no_load_kw=2, **data)
    answer = solve(model_of(days(1, 1), unit, source("grid", a, 1), load(b, [0, 500])))
    assert loss(answer, unit) == approx([2, 2 + 2.5], rel=0.01)


def test_an_idle_cable_supplies_reactive_power(solve):
    """U^2 x 2 pi f C = 1e8 x 314.16 x 1e-6 var."""
    a, b = pair()
    answer = solve(model_of(days(), line(a, b, c_nf_per_km=1000), source("grid", a, 1)))
    assert answer.series("reactive_power", a) == approx([-31.41593])


def test_each_device_has_its_own_power_factor(solve):
    a, b = pair()
    pv = source("pv", b, kw=100, power_factor=-0.6)
    nodes = line(a, b), source("grid", a, 1), pv, load(b, 400, power_factor=0.8)
    answer = solve(model_of(days(), *nodes))
    assert answer.series("reactive_power", b) == approx([-300 - 400 / 3])


@pytest.mark.parametrize("kind", ["given", "invested", "on/off", "storage"])
def test_an_inverter_holds_up_the_voltage(solve, kind):
    """Its 300 kvar through 2 ohm let 600 kW more through 1 ohm."""
    a, b = pair(v_min=0.98)
    size = 400 if kind == "given" else solph.Investment(ep_costs=1, maximum=400)
    if kind == "storage":
        inverter = mg.Storage("inverter", b, nominal_capacity=size, rated_power_factor=0.8)
    else:
        inverter = source("inverter", b, kw=size, maximum=0, rated_power_factor=0.8)
        if kind == "on/off":
            inverter.outputs[b].nonconvex = solph.NonConvex()
    cable = line(a, b, r=1, x=2)
    nodes = source("grid", a, 0.01), source("shed", b, 1), load(b, 9000), inverter
    assert solve(model_of(days(), cable, *nodes)).flow(cable, b) == approx([2600])


@pytest.mark.parametrize(("island", "kw"), [(False, 300), (True, 400 / 0.75)])
def test_an_island_builds_for_its_reactive_power(solve, island, kw):
    bus = mg.ACBus("a", nominal_kv=10, slack=True, island=island)
    diesel = source("diesel", bus, kw=solph.Investment(ep_costs=1), rated_power_factor=0.8)
    assert solve(model_of(days(), diesel, load(bus, 300, power_factor=0.6))).cost == approx(kw)


def test_the_validity_test_warns_before_solving():
    """4 x 1e-5 x 25,000 kVA is 1."""

    def build(kva):
        a, b = pair()
        model_of(days(), line(a, b, amps=kva / KVA_PER_AMP), source("g", a, 1), load(b, 900))

    with pytest.warns(mg.MgridWarning, match=r"at its rating.*\(1\.2,"):
        build(30_000)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mg.MgridWarning)
        build(24_000)


def test_the_validity_test_warns_after_solving():
    a, b = pair(v_min=0.5)
    model = model_of(days(), line(a, b), source("grid", a, 1), load(b, 30_000))
    with pytest.warns(mg.MgridWarning, match=r"injections.*\(1\.2,"):
        mg.solve(model, progress=False)


def test_a_disconnected_bus_is_named():
    a, b = pair()
    with pytest.raises(mg.InputError, match=r"No line leads from 'b' to a slack.*Add the missing"):
        model_of(days(), source("grid", a), load(b, 1))


def test_two_slacks_are_named():
    a, b = pair()[0], mg.ACBus("b", nominal_kv=10, slack=True)
    with pytest.raises(mg.InputError, match=r"'a', 'b' are all slacks.*Keep"):
        model_of(days(), a, b, line(a, b))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: line(*pair(), r=0, x=0), "impedance is zero.*two buses one"),
        (lambda: line(*pair(nominal_kv=0.4)), "10 kV to 0.4 kV.*transformer"),
        (lambda: line(pair()[0], "heat"), "not a bus"),
        (lambda: line(*pair(), amps=-1, parallel=1.5), "(?s)max_current_a.*parallel"),
        (lambda: pair(flow="exact"), "Set them on the network's slack"),
        (lambda: pair(power_factor=95), "fraction, not a percentage"),
        (lambda: model_of(days(), line(*pair({"flow": "paper"}))), "needs an ampacity"),
    ],
)
def test_bad_networks_get_a_cure(make, message):
    with pytest.raises(mg.InputError, match=message):
        make()
