"""DHNx's investment example with discrete sizes, restated as a study.

The expected figures are those of DHNx 0.0.4 on its ``discrete_DN_numbers``. DHNx is given each
size's kW and its loss. Here each size has the bore that carries those kW at 80 and 50 °C.
"""

from itertools import pairwise

from heat.heat_sites import CP, gradient
from pytest import approx
from scipy.optimize import brentq
from studies import write

import oemof_mgrid as mg

RING = [10, 20, 20, 10, 10, 30, 30, 30, 20, 10, 30]  # metres from each fork to the next
HOUSES = [(2, 15), (2, 18), (3, 25), (4, 36), (7, 25), (8, 12), (10, 50), (10, 20)]  # fork, kW
# By DN: the kW that it carries, the W that a metre loses, and the price of a metre.
SIZES = {
    25: (28, 7.656, 466),
    32: (54, 8.6405, 491),
    40: (98, 9.5755, 522),
    50: (179, 9.141, 563),
    63: (335, 11.4125, 620),
}
DHNX_COST = 126_790
DHNX_STREETS = {
    "plant-f0": 63,
    **dict.fromkeys(["f0-f1", "f1-f2", "f2-f3"], 40),
    **dict.fromkeys(["f3-f4", "f8-f9", "f9-f10"], 32),
    "f7-f8": 25,
    "f10-f0": 50,
}


def bore_mm(kw):
    return 1000 * brentq(lambda bore: gradient(kw / (CP * 30), bore, 65) - 100, 0.01, 0.2)


def test_the_same_routes_get_the_same_sizes_at_the_same_cost(tmp_path):
    forks = [f"f{n}" for n in range(len(RING))]
    routes = [("plant", "f0", 20)]
    routes += [(a, b, m) for (a, b), m in zip(pairwise([*forks, "f0"]), RING, strict=True)]
    routes += [(f"f{fork}", f"h{n}", 10) for n, (fork, _) in enumerate(HOUSES)]
    offers = {
        f"DN{dn}": {"inner_diameter_mm": bore_mm(kw), "loss_w_per_m_k": watts / 55}
        | {"cost_per_m": price, "lifetime": 1}
        for dn, (kw, watts, price) in SIZES.items()
    }
    nodes = {"plant": {"build": "all"}} | {fork: {} for fork in forks}
    nodes |= {f"h{n}": {"heat": kw} for n, (_, kw) in enumerate(HOUSES)}
    path = write(
        tmp_path,
        grid=None,
        nodes=nodes,
        technologies={"source": {"type": "heat_source", "cost_per_kw": 0, "lifetime": 1}},
        heat_network={"supply_c": 80, "return_c": 50, "pipe_offers": offers},
        pipes=[{"from": a, "to": b, "length_m": m, "types": list(offers)} for a, b, m in routes],
    )
    result = mg.run_study(path, progress=False, gap=1e-4)

    laid = result.tables["routes"]
    ends = (laid["from"] + "-" + laid["to"]).str.replace(".heat", "")
    sizes = laid["type"].str.removeprefix("DN").astype(int)
    services = {f"f{fork}-h{n}": 25 if kw < 28 else 32 for n, (fork, kw) in enumerate(HOUSES)}
    assert dict(zip(ends, sizes, strict=True)) == DHNX_STREETS | services
    assert result.summary["annual_cost"] == approx(DHNX_COST)
    assert result.summary["status"] == "optimal"
