"""Ratings, losses, pumps and the exact check of heat networks, against arithmetic by hand."""

import numpy as np
import pytest
from heat.heat_sites import CP, built, designed, gradient, offers, site
from oemof import solph
from pytest import approx
from scipy.optimize import brentq
from small_systems import Answer, days

import oemof_mgrid as mg
from oemof_mgrid.components.heat import equations

DN80 = mg.PipeType("DN80", loss_w_per_m_k=0.3)
TIGHT = mg.PipeType("DN80", loss_w_per_m_k=0)


def head(kw, bore, metres):
    flow = kw / (CP * 30)
    return 0.5 + metres * (gradient(flow, bore, 80) + gradient(flow, bore, 50)) / 1e5


@pytest.mark.parametrize("way", ["mg.solve", "highs"])
def test_a_rating_follows_the_bore_the_gradient_and_the_spread_of_each_step(way):
    keys = {"supply_c": [80, 70], "return_c": [50, 60], "max_pa_per_m": 150}
    es = site([("plant", "a", 100, TIGHT)], {"a": [2000, 2000]}, {"plant": 1, "a": 2}, **keys)
    flow = brentq(lambda m: gradient(m, 0.0825, 65) - 150, 1, 50)
    received = Answer(solph.Model(es), way).flow(es.node["plant-a"], es.node["a"])
    assert received == approx([flow * CP * 30, flow * CP * 10], rel=1e-4)


def test_a_plain_model_books_the_loss_against_the_mean_of_supply_and_return():
    es = site([("a", "plant", 1000, DN80)], {"a": [300, 300]}, ground_c=[5, 15])
    answer = Answer(solph.Model(es), "highs")
    assert answer.cost == approx(12 * (600 + 0.3 * 60 + 0.3 * 50))
    assert answer.flow(es.node["a"], es.node["a-plant"]) == approx([-300, -300])


def test_water_cools_exponentially_and_the_true_loss_is_booked():
    table = designed(site([("plant", "a", 2000, DN80)], {"a": 200})).tables["dispatch"]

    def kept(flow):
        return np.exp(-0.15 * 2000 / (1000 * CP * flow))

    flow = brentq(lambda m: m * CP * (10 + 70 * kept(m) - 50) - 200, 0.5, 9)
    assert table["plant-a kg_per_s"][0] == approx(flow, rel=1e-3)
    assert table["a supply_c"][0] == approx(10 + 70 * kept(flow), abs=0.01)
    assert table["plant return_c"][0] == approx(10 + 40 * kept(flow), abs=0.01)
    assert table["boiler plant -> plant"][0] == approx(flow * CP * (70 - 40 * kept(flow)), rel=1e-3)


@pytest.mark.parametrize("kw", [0, 10])
def test_a_bypass_keeps_a_consumer_warm_in_summer_and_its_loss_is_paid(kw):
    result = designed(site([("plant", "a", 2000, DN80)], {"a": kw}, consumer_c=72))
    table = result.tables["dispatch"]
    flow = 0.3 / CP / np.log(70 / 62)
    back = 10 + (72 - kw / (flow * CP) - 10) * 62 / 70
    assert table["a supply_c"][0] == approx(72, abs=0.01)
    assert table["network bypass_kg_per_s"][0] == approx(flow - kw / (CP * 22), rel=2e-3)
    assert result.summary["annual_cost"] == approx(24 * flow * CP * (80 - back), rel=2e-3)
    assert result.summary["annual_cost"] / 24 - kw > 0.3 * 2 * 55  # more than at the mean


def test_a_pipe_between_two_plants_is_not_left_to_go_cold():
    loads = {"plant": 100, "a": 100}
    es = site([("plant", "a", 1000, DN80)], loads, {"plant": (1, 109), "a": 1.001}, consumer_c=72)
    assert designed(es).summary["annual_cost"] / 24 - 200 == approx(0.3 * 62, rel=0.15)


def test_pumps_draw_for_the_true_head():
    es = site([("plant", "a", 1000, TIGHT)], {"a": [500, 100]}, power_price=0.2)
    table = designed(es).tables["dispatch"]
    heads = np.array([head(kw, 0.0825, 1000) for kw in (500, 100)])
    assert table["network head_bar"].to_numpy() == approx(heads, rel=1e-3)
    kw = np.array([500, 100]) / (CP * 30) / 988 * heads * 100 / 0.7
    assert table["power -> network"].to_numpy() == approx(kw, rel=0.01)


def test_pumps_burn_no_electricity_that_is_worth_less_than_nothing():
    plants = {"plant": 1, "a": 2}
    es = site([("plant", "a", 1000, TIGHT)], {"a": 500, "plant": 1}, plants, power_price=-0.1)
    table = designed(es).tables["dispatch"]
    kw = 500 / (CP * 30) / 988 * head(500, 0.0825, 1000) * 100 / 0.7
    assert table["power -> network"][0] == approx(kw, rel=0.01)


def test_a_loop_divides_its_flow_so_that_both_ways_drop_alike():
    routes = [("plant", "a", 300, TIGHT), ("plant", "b", 500, TIGHT), ("b", "a", 400, TIGHT)]
    table = designed(site(routes, {"a": 600})).tables["dispatch"]
    total = 600 / (CP * 30)

    def unlike(m):
        return 300 * gradient(m, 0.0825, 80) - 900 * gradient(total - m, 0.0825, 80)

    direct = brentq(unlike, 1, total - 0.1)
    assert table["plant-a kg_per_s"][0] == approx(direct, rel=1e-3)
    assert table["b-a kg_per_s"][0] == approx(total - direct, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_the_head_takes_the_cheapest_larger_bore(method):
    def sizes(**prices):
        return [mg.PipeType(n, ep_costs_per_m=p, loss_w_per_m_k=0) for n, p in prices.items()]

    routes = [
        ("plant", "fork", 2000, sizes(DN80=1, DN100=1.5, DN150=3)),
        ("fork", "a", 1000, sizes(DN80=1, DN100=1.2, DN150=3)),
    ]
    assert head(550, 0.0825, 3000) > 5 > head(550, 0.0825, 2000) + head(550, 0.1071, 1000) - 0.5
    for limit, best in (10, "DN80 DN80"), (5, "DN80 DN100"), (2.5, "DN100 DN100"):
        es = site(routes, {"a": [550, 200]}, calendar=days(1, 1), max_head_bar=limit)
        result = designed(es, method=method)
        assert list(built(result).values()) == best.split()
        assert result.summary["status"] == "optimal"


def test_the_head_limits_the_flow_in_pipes_that_are_there():
    es = site(
        [("plant", "a", 3000, TIGHT)], {"a": [550, 200]}, {"plant": 1, "a": 2}, max_head_bar=3
    )
    table = designed(es).tables["dispatch"]
    most = brentq(lambda kw: head(kw, 0.0825, 3000) - 3, 100, 550)
    assert table["plant-a -> a"].to_numpy() == approx([most, 200], rel=3e-3)


def test_the_head_holds_in_a_loop_whose_flow_the_model_divides_wrongly():
    routes = [("plant", "a", 2000, TIGHT), ("plant", "b", 3000, TIGHT), ("b", "a", 3000, TIGHT)]
    result = designed(site(routes, {"a": 1000}, {"plant": 1, "a": 2}, max_head_bar=3))
    ways = (brentq(lambda kw, m=m: head(kw, 0.0825, m) - 3, 50, 900) for m in (2000, 6000))
    assert result.tables["dispatch"]["boiler plant -> plant"][0] == approx(sum(ways), rel=0.01)


def test_a_head_that_no_pipe_keeps_to_is_named():
    es = site([("plant", "a", 3000, [TIGHT])], {"a": 550}, max_head_bar=3)
    with pytest.raises(mg.InfeasibleError, match=r"max_head_bar is 3\. Raise that"):
        designed(es)
    with pytest.warns(mg.MgridWarning, match="max_head_bar is 3"):
        solph.Model(es).solve("highs")


@pytest.mark.parametrize(("price", "joins"), [(1.4, True), (1.6, False)])
def test_a_building_joins_if_that_is_cheaper(price, joins):
    """Its own heat costs 2 x 100 x 24, of which the network saves half. The pipe is 1,600 m."""
    pipe = mg.PipeType("DN50", loss_w_per_m_k=0, ep_costs_per_m=price)
    result = designed(site([("plant", "a", 1600, [pipe])], {"a": 100}, {"plant": 1, "a": 2}))
    assert bool(built(result)) == joins
    assert result.summary["annual_cost"] == approx(2400 + 1600 * price if joins else 4800)


def test_only_the_nodes_that_may_feed_do():
    routes = [("plant", "a", 100, TIGHT), ("a", "b", 100, TIGHT)]
    for keys, cost in ({}, 200), ({"fed_at": ["plant"]}, 100 + 300):
        es = site(routes, {"a": 100, "b": 100}, {"plant": 3, "a": 1}, **keys)
        assert designed(es).summary["annual_cost"] == approx(24 * cost)


def test_a_pipe_is_replaced_by_a_larger_one_and_the_design_is_read_back():
    es = site([("plant", "a", 100, offers(DN50=1))], {"a": 100})
    main = mg.HeatRoute(
        "main",
        es.node["plant"],
        b := solph.Bus("b"),
        network=es.node["network"],
        length_m=50,
        types=offers(DN80=1, DN100=2),
        existing=mg.PipeType("DN50"),
    )
    es.add(
        b, main, solph.components.Sink("load", inputs={b: solph.Flow(nominal_capacity=400, fix=1)})
    )
    result = designed(es)
    assert built(result) == {"plant-a": "DN50", "main": "DN80"}
    again = designed(es, fix=result.tables["design"])
    assert again.summary["annual_cost"] == approx(result.summary["annual_cost"], rel=1e-3)


def test_chilled_water_gains_from_warm_ground_and_is_not_paid_for_cold():
    keys = {"supply_c": 6, "return_c": 12, "cooling": True, "ground_c": [19, 2]}
    table = designed(site([("plant", "a", 1000, DN80)], {"a": [80, 80]}, **keys)).tables["dispatch"]
    assert table["boiler plant -> plant"].to_numpy() == approx([83, 80], abs=0.06)
    assert table["a supply_c"][0] > 6 > table["a supply_c"][1]


@pytest.mark.parametrize(
    ("broken", "by", "route", "keys", "check"),
    [
        ("equations.rating_kw", lambda *_: 1e4, (10, DN80, 900), {}, "ratings"),
        ("equations.loss_kw", lambda *_: 0, (900, DN80, 90), {}, "conversion"),
        ("equations._choices", lambda *_: None, (10, offers(DN50=1, DN65=1), 480), {}, "one pipe"),
        ("equations._ratings", lambda *_: None, (10, offers(DN50=1), 90), {}, "nothing flows"),
        (
            "refinement.ExactHeatFlow._check_head",
            lambda *_: [],
            (3000, TIGHT, 550),
            {"max_head_bar": 3},
            "pump head",
        ),
    ],
)
def test_the_audit_sees_a_wrong_equation(monkeypatch, broken, by, route, keys, check):
    monkeypatch.setattr(f"oemof_mgrid.components.heat.{broken}", by)
    metres, size, kw = route
    result = mg.design(site([("plant", "a", metres, size)], {"a": kw}, **keys), progress=False)
    assert any(c["name"].startswith(check) and not c["passed"] for c in result.summary["checks"])


def test_the_audit_sees_a_consumer_that_goes_cold(monkeypatch):
    def trickle(at, kw, has_bypass, streams):
        return np.full(kw.shape, 0.3) * has_bypass

    monkeypatch.setattr("oemof_mgrid._powerflow.circuit._wanted", trickle)
    result = mg.design(site([("plant", "a", 2000, DN80)], {"a": 10}), progress=False)
    failed = [check["name"] for check in result.summary["checks"] if not check["passed"]]
    assert "supply temperature in exact flow (mK)" in failed


def test_the_shortest_tree_of_a_ring_is_laid():
    pipe = [mg.PipeType("DN80", loss_w_per_m_k=0, ep_costs_per_m=1)]
    routes = [("plant", "a", 100, pipe), ("plant", "b", 100, pipe), ("a", "b", 30, pipe)]
    result = designed(site(routes, {"a": 10, "b": 10}))
    assert result.summary["annual_cost"] == approx(24 * 20 + 130)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"return_c": [50, 80]}, r"network\.return_c.*as hot as the supply.*below supply_c"),
        ({"cooling": True}, "as cold as the supply"),
        ({"consumer_c": 80}, r"consumer_c.*not between"),
        ({"max_head_bar": 0.4}, "max_head_bar"),
    ],
)
def test_bad_arguments_name_the_key_and_the_cure(keys, words):
    with pytest.raises(mg.InputError, match=words):
        site([("plant", "a", 10, DN80)], {"a": 1}, **keys)


def random_streets(rng):
    """Five nodes with a tree and some more routes, of which a few are there. Two may have plant."""
    names = ["plant", "a", "b", "c", "d"]
    ends = {(names[rng.integers(n)], names[n]) for n in range(1, 5)}
    ends |= {tuple(sorted(rng.choice(names, 2, replace=False), key=names.index)) for _ in range(3)}
    sizes = offers(DN25=1, DN40=1.3, DN65=2)
    routes = [
        (str(a), str(b), rng.uniform(50, 900), mg.PipeType("DN25") if rng.random() < 0.2 else sizes)
        for a, b in sorted(ends)
    ]
    loads = {name: rng.uniform(5, 90, 2) for name in names[1:]}
    plants = {"plant": 1} | {name: rng.uniform(0.8, 3) for name in names[1:] if rng.random() < 0.6}
    keys = {"fed_at": ["plant"]} if rng.random() < 0.5 else {}
    return site(routes, loads, plants, **keys)


@pytest.mark.parametrize("seed", range(8))
def test_the_rows_that_shorten_the_search_cut_off_no_design(seed, monkeypatch):
    def cost():
        model = solph.Model(random_streets(np.random.default_rng(seed)))
        try:
            return Answer(model, "highs").cost
        except RuntimeError:  # a pipe that is there may be too small
            return np.inf

    def only_one_size(layout):
        for route in (route for route in layout.routes if route.types):
            layout.program.at_most("one", route, equations.is_laid(layout.program, route), 1)

    shortened = cost()
    monkeypatch.setattr(equations, "_choices", only_one_size)
    monkeypatch.setattr(equations, "_is_open", lambda *_: False)
    assert shortened == approx(cost(), rel=2e-4)
