"""The exact steady state against pandapipes: within 0.5 K, and 3% of pressure."""

import numpy as np
import pytest
from heat.heat_sites import designed, site
from pytest import approx

import oemof_mgrid as mg

pp = pytest.importorskip("pandapipes")

pytestmark = [
    pytest.mark.pandapower,
    pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning"),
]

KELVIN = 273.15
RADIAL = [
    ("plant", "fork", 800, "DN125"),
    ("fork", "a", 300, "DN65"),
    ("b", "fork", 600, "DN80"),
    ("b", "c", 450, "DN50"),
    ("fork", "d", 900, "DN65"),
]
MESHED = [*RADIAL, ("a", "c", 500, "DN50"), ("d", "plant", 1100, "DN40")]
PEAK = {"a": 300, "b": 350, "c": 150, "d": 280}
SHARES = [1, 0.5, 0.04]


def simulated(routes, table, step, supply_c, return_c):
    """pandapipes finds each consumer's flow from its heat, but for a bypass or cooling."""
    net = pp.create_empty_network(fluid="water")
    names = dict.fromkeys(name for route in routes for name in route[:2])
    hot = {name: pp.create_junction(net, 12, supply_c + KELVIN) for name in names}
    cold = {name: pp.create_junction(net, 8, return_c + KELVIN) for name in names}
    drawn = dict.fromkeys(names, 0.0)
    for start, end, metres, size in routes:
        kind = mg.PipeType(size)
        per_m2 = kind.loss_w_per_m_k / 2 / (np.pi * kind.inner_diameter_mm / 1000)
        data = {"k_mm": 0.05, "u_w_per_m2k": per_m2, "text_k": 10 + KELVIN, "sections": 4}
        for ends in (hot[start], hot[end]), (cold[end], cold[start]):
            pp.create_pipe_from_parameters(
                net, *ends, metres / 1000, kind.inner_diameter_mm, **data
            )
        drawn[end] += table[f"{start}-{end} kg_per_s"][step]
        drawn[start] -= table[f"{start}-{end} kg_per_s"][step]
    for name in PEAK:
        control = {"treturn_k": return_c + KELVIN}
        if table["network bypass_kg_per_s"][step] > 0 or supply_c < return_c:
            control = {"controlled_mdot_kg_per_s": drawn[name]}
        watts = 1000 * table[f"{name} -> load {name}"][step] * np.sign(supply_c - return_c)
        pp.create_heat_consumer(net, hot[name], cold[name], qext_w=watts, **control)
    pp.create_circ_pump_const_pressure(net, cold["plant"], hot["plant"], 12, 4, supply_c + KELVIN)
    pp.pipeflow(net, mode="bidirectional", friction_model="colebrook", iter=200, use_numba=False)
    found = net.res_junction
    return {name: (found.loc[hot[name]], found.loc[cold[name]]) for name in names}


@pytest.mark.parametrize(("supply_c", "return_c"), [(80, 50), (110, 60), (6, 14)])
@pytest.mark.parametrize("routes", [RADIAL, MESHED], ids=["radial", "meshed"])
def test_temperatures_and_pressures_agree(routes, supply_c, return_c):
    scale = abs(supply_c - return_c) / 32
    loads = {name: np.multiply(SHARES, kw * scale) for name, kw in PEAK.items()}
    keys = {"supply_c": supply_c, "return_c": return_c, "cooling": supply_c < return_c}
    es = site([(*route[:3], mg.PipeType(route[3])) for route in routes], loads, **keys)
    table = designed(es).tables["dispatch"]
    assert table["network bypass_kg_per_s"][0] == 0
    assert keys["cooling"] or table["network bypass_kg_per_s"][2] > 0
    for step in range(len(SHARES)):
        found = simulated(routes, table, step, supply_c, return_c)
        for name, (hot, cold) in found.items():
            assert table[f"{name} supply_c"][step] == approx(hot.t_k - KELVIN, abs=0.5)
            assert table[f"{name} return_c"][step] == approx(cold.t_k - KELVIN, abs=0.5)
        friction = 4 - min(hot.p_bar - cold.p_bar for hot, cold in found.values())
        assert table["network head_bar"][step] == approx(0.5 + friction, rel=0.03)
        # Chilled water at low load is laminar, where pandapipes goes on with Colebrook's law.
        if not keys["cooling"] or SHARES[step] > 0.1:
            assert table["network head_bar"][step] - 0.5 == approx(friction, rel=0.03)
