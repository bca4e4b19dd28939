"""DHNx's investment examples, restated as studies. The expected figures are those of DHNx 0.0.4."""

from itertools import pairwise

from heat.heat_sites import CP, gradient
from pytest import approx
from scipy.optimize import brentq
from studies import write

import oemof_mgrid as mg

FORKS = [f"f{n}" for n in range(11)]
RING_M = [10, 20, 20, 10, 10, 30, 30, 30, 20, 10, 30]  # from each fork to the next
HOUSES = [(2, 15), (2, 18), (3, 25), (4, 36), (7, 25), (8, 12), (10, 50), (10, 20)]  # fork, kW
ROUTES = [
    ("plant", "f0", 20),
    *((a, b, m) for (a, b), m in zip(pairwise([*FORKS, "f0"]), RING_M, strict=True)),
    *((f"f{fork}", f"h{n}", 10) for n, (fork, _) in enumerate(HOUSES)),
]
# By DN: the kW that it carries, the W that a metre loses, and the price of a metre.
SIZES = {
    25: (28, 7.656, 466),
    32: (54, 8.6405, 491),
    40: (98, 9.5755, 522),
    50: (179, 9.141, 563),
    63: (335, 11.4125, 620),
}


def designed(folder, plants, pipes, **keys):
    """Heat is free, and pipes are paid for in one year."""
    nodes = {name: {"build": "all"} for name in plants} | {fork: {} for fork in FORKS}
    nodes |= {f"h{n}": {"heat": kw} for n, (_, kw) in enumerate(HOUSES)}
    source = {"type": "heat_source", "cost_per_kw": 0, "lifetime": 1}
    keys |= {"grid": None, "nodes": nodes, "technologies": {"source": source}, "pipes": pipes}
    result = mg.run_study(write(folder, **keys), progress=False, gap=1e-4)
    assert result.summary["status"] == "optimal"
    return result


def test_the_introduction_gets_the_same_routes_at_the_same_cost(tmp_path):
    """Its pipes have any size, at 2 for each kW and metre, and it has a second plant."""
    usual = {"capacity_kw": 1000, "loss_per_m": 1e-5, "lifetime": 1}
    routes = [*ROUTES, ("other", "f5", 20)]
    pipes = [
        usual | {"from": a, "to": b, "length_m": m, "cost_per_kw": 2 * m} for a, b, m in routes
    ]
    result = designed(tmp_path, ["plant", "other"], pipes)

    laid = set(result.tables["design"]["node"])
    assert {(a, b) for a, b, _ in routes if f"pipe {a}-{b}" not in laid} == {
        ("f2", "f3"),
        ("f7", "f8"),
    }
    assert result.summary["annual_cost"] == approx(24_410.41, rel=1e-5)


def bore_mm(kw):
    return 1000 * brentq(lambda bore: gradient(kw / (CP * 30), bore, 65) - 100, 0.01, 0.2)


def test_the_discrete_example_gets_the_same_sizes_at_the_same_cost(tmp_path):
    """DHNx is given each size's kW. Here each has the bore that carries those at 80 and 50 °C."""
    offers = {
        f"DN{dn}": {"inner_diameter_mm": bore_mm(kw), "loss_w_per_m_k": watts / 55}
        | {"cost_per_m": price, "lifetime": 1}
        for dn, (kw, watts, price) in SIZES.items()
    }
    network = {"supply_c": 80, "return_c": 50, "pipe_offers": offers}
    pipes = [{"from": a, "to": b, "length_m": m, "types": list(offers)} for a, b, m in ROUTES]
    result = designed(tmp_path, ["plant"], pipes, heat_network=network)

    laid = result.tables["routes"]
    expected = {"plant-f0": 63, "f10-f0": 50, "f7-f8": 25}
    expected |= dict.fromkeys(["f0-f1", "f1-f2", "f2-f3"], 40)
    expected |= dict.fromkeys(["f3-f4", "f8-f9", "f9-f10"], 32)
    expected |= {f"f{fork}-h{n}": 25 if kw < 28 else 32 for n, (fork, kw) in enumerate(HOUSES)}
    assert dict(zip(laid["name"], laid["type"], strict=True)) == {
        f"pipe {ends}": f"DN{dn}" for ends, dn in expected.items()
    }
    assert result.summary["annual_cost"] == approx(126_790)
