"""Candidate lines, upgrades and pipes, against hand arithmetic and against trying every set."""

from itertools import product

import numpy as np
import pytest
from oemof import solph
from small_systems import Answer, days, line, load, model_of, source

import oemof_mgrid as mg
from oemof_mgrid.components.ac.flow_check import flow_checks

pytestmark = pytest.mark.filterwarnings("ignore:.*validity test", "ignore:In exact AC flow")
KVA_PER_AMP = np.sqrt(3) * 10


def buses(count, flow="linear", **more):
    slack = mg.ACBus("b0", nominal_kv=10, slack=True, flow=flow)
    return [slack] + [mg.ACBus(f"b{n}", nominal_kv=10, **more) for n in range(1, count)]


@pytest.mark.parametrize("way", ["mg.solve", "solph"])
@pytest.mark.parametrize(("price", "pays"), [(1150, True), (1250, False)])
def test_a_cable_is_upgraded_if_it_costs_less_than_it_saves(way, price, pays):
    # 100 kW more through the cable save 0.5 for 24 hours: 1,200.
    a, b = buses(2)
    old = line(a, b, r=0, x=0.01, amps=100 / KVA_PER_AMP, label="old")
    new = line(a, b, 0, 0.01, 500 / KVA_PER_AMP, "new", ep_costs=price, instead_of=old)
    parts = source("grid", a, 0.1), source("diesel", b, 0.6), load(b, 200)
    answer = Answer(model_of(days(), old, new, *parts), way)
    assert answer.scalar("built", new) == pytest.approx(int(pays))
    assert answer.cost == pytest.approx(480 + min(price, 1200), rel=1e-4)
    assert answer.flow(a, old if pays else new) == pytest.approx(0, abs=1e-6)


def test_an_unbuilt_line_neither_ties_voltages_nor_draws_charging_current():
    def solved(offer):
        a, b, c = buses(3, "exact")
        parts = [line(a, b, 4, 1, 90, "ab"), line(b, c, 4, 1, 90, "bc")]
        if offer:
            parts.append(line(a, c, 0.1, 0.1, 300, "ac", ep_costs=1e6, c_nf_per_km=9000))
        answer = Answer(model_of(days(), *parts, source("grid", a, 0.1), load(c, 1000)))
        check = flow_checks(answer.results.plan.dispatches[0])[0]
        return answer.cost, abs(check.exact.voltage[check.grid.buses.index(c), 0])

    assert solved(True) == pytest.approx(solved(False), rel=1e-5)
    assert solved(True)[1] < 0.92


def random_network(seed, flow, greenfield, chosen=None):
    """With ``chosen``, those candidates are plain lines and the others are not there."""
    rng = np.random.default_rng(seed)
    nodes = buses(4, flow, v_min=0.96)
    existing = [(0, 1)] if greenfield else [(0, 1), (1, 2), (2, 3)]
    routes = [(0, 1), (0, 3), (1, 2), (2, 3)] if greenfield else [(0, 1), (0, 3), (0, 2)]
    lines, price = {}, 0.0
    for a, b in existing:
        if chosen is None or (a, b) != routes[0] or not chosen[0]:
            lines[a, b] = line(nodes[a], nodes[b], 3, 1, 40, f"old {a}{b}")
    for n, (a, b) in enumerate(routes):
        data = *rng.uniform(0.5, 3, 2), rng.uniform(30, 90), f"new {a}{b}"
        more, cost = {"c_nf_per_km": 300 * (seed % 2)}, rng.uniform(20, 1500)
        if chosen is None:
            more |= {"ep_costs": cost, "instead_of": lines.get((a, b))}
        if chosen is None or chosen[n]:
            lines[n] = line(nodes[a], nodes[b], *data, **more)
            price += cost
    parts = [source("grid", nodes[0], 0.1)]
    for bus in nodes[1:]:
        demand = load(bus, rng.uniform(100, 500, 2), power_factor=0.95)
        parts += [demand, source(f"diesel {bus}", bus, 0.25, kw=600, rated_power_factor=0.8)]
    return model_of(days(1, 1), *lines.values(), *parts), price


@pytest.mark.parametrize(
    ("seed", "flow", "greenfield"),
    [
        (0, "linear", False),
        (1, "exact", False),
        (2, "paper", False),
        (3, "linear", True),
        (4, "exact", True),
    ],
)
def test_the_optimum_is_that_of_trying_every_set_of_candidates(seed, flow, greenfield):
    costs = {}
    for chosen in product([False, True], repeat=3 + greenfield):
        if not greenfield or sum(chosen[1:]) >= 2:  # all buses are connected
            model, price = random_network(seed, flow, greenfield, chosen)
            costs[chosen] = Answer(model).cost + price
    model = random_network(seed, flow, greenfield)[0]
    answer = Answer(model)
    assert answer.cost == pytest.approx(min(costs.values()), rel=1e-3 if flow == "exact" else 1e-6)
    offered = [node for node in model.es.nodes if str(node).startswith("new")]
    assert tuple(answer.scalar("built", n) > 0.5 for n in offered) == min(costs, key=costs.get)


def test_parallel_routes_to_a_new_bus_share_the_load_by_their_impedance():
    a, b = buses(2)
    routes = [line(a, b, 0, x, 400 / KVA_PER_AMP, f"x{x}", ep_costs=1) for x in (0.2, 0.3)]
    answer = Answer(model_of(days(), *routes, source("grid", a, 0.1), load(b, 500)))
    assert [answer.flow(route, b)[0] for route in routes] == pytest.approx([300, 200])


def test_a_transformer_with_another_tap_lifts_the_voltage():
    high = mg.ACBus("high", nominal_kv=10, slack=True, flow="exact")
    low = mg.ACBus("low", nominal_kv=0.4, v_min=0.995)
    data = {"rating_kva": 400, "vk_percent": 4, "vkr_percent": 2}
    old = mg.Transformer("old", high, low, **data)
    new = mg.Transformer("new", high, low, **data, tap_percent=-2.5, ep_costs=10, instead_of=old)
    answer = Answer(model_of(days(), old, new, source("grid", high, 0.1), load(low, 300)))
    assert answer.scalar("built", new) == 1
    voltage = abs(flow_checks(answer.results.plan.dispatches[0])[0].exact.voltage[1, 0])
    assert voltage == pytest.approx(1 / 0.975 - 0.02 * 0.75, abs=1e-3)


@pytest.mark.parametrize("way", ["mg.solve", "solph"])
@pytest.mark.parametrize(("fixed", "pays"), [(100, True), (130, False)])
def test_a_pipe_has_its_standing_loss_only_if_it_is_built(way, fixed, pays):
    # Without it: 100 kW at 0.1, 240. With it: 120 kW at 0.02, and 110 kW of pipe at 0.5.
    a, b = solph.Bus("a"), solph.Bus("b")
    size = solph.Investment(ep_costs=0.5, offset=fixed, maximum=500, nonconvex=True)
    pipe = mg.HeatPipe("pipe", a, b, nominal_capacity=size, length_m=1000, loss_w_per_m=20)
    parts = source("waste heat", a, 0.02), source("boiler", b, 0.1), load(b, 100)
    answer = Answer(model_of(days(), pipe, *parts), way)
    assert answer.cost == pytest.approx(57.6 + 55 + fixed if pays else 240)


def test_choices_that_make_no_sense_are_refused():
    a, b, c = buses(3)
    old = line(a, b, amps=10)
    with pytest.raises(mg.InputError, match="another start or end"):
        line(a, c, amps=10, ep_costs=1, instead_of=old)
    with pytest.raises(mg.InputError, match="candidate only"):
        line(a, b, amps=10, instead_of=old)
    with pytest.raises(mg.InputError, match="nonconvex=True"):
        mg.HeatPipe("pipe", a, b, nominal_capacity=solph.Investment(), loss_w_per_m=1)
    a, b = buses(2)
    with pytest.raises(mg.InputError, match="needs an ampacity"):
        model_of(days(), line(a, b, ep_costs=1), load(b, 1))
    a, b = buses(2)
    with pytest.raises(mg.InfeasibleError, match="leads to 'b1'"):
        model_of(days(), line(a, b, amps=10, ep_costs=1, built=False), load(b, 1))
