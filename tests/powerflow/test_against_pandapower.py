"""Our linear and exact flows, and designs made with them, against pandapower's Newton-Raphson."""

import numpy as np
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source

import oemof_mgrid as mg
from oemof_mgrid._powerflow.exact import exact_flow
from oemof_mgrid.components.ac.topology import topology

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = [
    pytest.mark.pandapower,
    pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning"),
]


def run(net):
    pp.runpp(net, numba=False, tolerance_mva=1e-10, calculate_voltage_angles=False)
    return net


def translate(net, flow="linear", **limits):
    """Our buses by pandapower's index, and our lines and transformers in its order."""
    root, held = net.ext_grid.bus.iloc[0], net.ext_grid.vm_pu.iloc[0]
    slack = {"slack": True, "slack_voltage": held, "flow": flow}
    buses = {
        i: mg.ACBus(f"bus{i}", nominal_kv=kv, **limits, **(slack if i == root else {}))
        for i, kv in net.bus.vn_kv.items()
    }
    lines = [
        mg.Line(
            f"line{k.Index}",
            buses[k.from_bus],
            buses[k.to_bus],
            length_m=1000 * k.length_km,
            r_ohm_per_km=k.r_ohm_per_km,
            x_ohm_per_km=k.x_ohm_per_km,
            c_nf_per_km=k.c_nf_per_km,
            max_current_a=1000 * k.max_i_ka if k.max_i_ka < 99 else None,
            parallel=k.parallel,
            frequency_hz=net.f_hz,
        )
        for k in net.line.itertuples()
    ]
    transformers = [
        mg.Transformer(
            f"transformer{k.Index}",
            buses[k.hv_bus],
            buses[k.lv_bus],
            rating_kva=1000 * k.sn_mva,
            vk_percent=k.vk_percent,
            vkr_percent=k.vkr_percent,
            tap_percent=np.nan_to_num(k.tap_pos * k.tap_step_percent),
            start_kv=k.vn_hv_kv,
            end_kv=k.vn_lv_kv,
            no_load_kw=k.pfe_kw,
            no_load_current_percent=k.i0_percent,
            parallel=k.parallel,
        )
        for k in net.trafo.itertuples()
    ]
    return buses, lines + transformers


def without_open_lines(net):
    """Drop what is switched off, and join the buses that closed switches join."""
    opened = net.switch.element[(net.switch.et == "l") & ~net.switch.closed]
    net.line = net.line[net.line.in_service & ~net.line.index.isin(opened)]
    for switch in net.switch[net.switch.et == "b"].itertuples():
        net.trafo.loc[net.trafo.hv_bus == switch.element, "hv_bus"] = switch.bus
        net.bus = net.bus.drop(switch.element)
    net.switch = net.switch.iloc[:0]
    return net


def meshed_with_taps():
    net = pp.create_empty_network()
    top, a, b, c = (pp.create_bus(net, kv) for kv in (20, 0.4, 0.4, 0.4))
    pp.create_ext_grid(net, top, vm_pu=1.02)
    taps = {
        "tap_side": "hv",
        "tap_neutral": 0,
        "tap_step_percent": 2.5,
        "tap_changer_type": "Ratio",
    }
    pp.create_transformer_from_parameters(
        net, top, a, 0.4, 20.5, 0.41, 1.2, 5, 1.1, 0.9, tap_pos=-1, parallel=2, **taps
    )
    for ends, kind, parallel in ((a, b), 150, 2), ((b, c), 50, 1), ((c, a), 120, 1):
        pp.create_line(net, *ends, 0.2, f"NAYY 4x{kind} SE", parallel=parallel)
    pp.create_load(net, b, 0.25, 0.08)
    pp.create_load(net, c, 0.12, -0.02)
    return net


CASES = {
    "case33bw": networks.case33bw,
    "CIGRE MV": networks.create_cigre_network_mv,
    "CIGRE LV": networks.create_cigre_network_lv,
    "meshed with taps": meshed_with_taps,
}


def loaded(name):
    """pandapower's solution, our network, its injections, and pandapower's rows in our order."""
    net = run(without_open_lines(CASES[name]()))
    buses, branches = translate(net)
    grid = topology(buses[net.ext_grid.bus.iloc[0]])
    index = {bus: i for i, bus in buses.items()}
    rows = net.res_bus.loc[[index[bus] for bus in grid.buses]]
    power = -1000 * (rows.p_mw + 1j * rows.q_mvar).to_numpy()[:, None]
    order = [grid.branches.index(branch) for branch in branches]
    return net, grid.network, power, rows.vm_pu.to_numpy(), order


def of_branches(net, column):
    return np.r_[net.res_line[column], net.res_trafo[column]]


@pytest.mark.parametrize("name", CASES)
def test_the_exact_flow_agrees(name):
    net, network, power, voltage, order = loaded(name)
    state = exact_flow(network, power)
    assert abs(state.voltage[:, 0]) == approx(voltage, abs=1e-6)
    losses = network.losses(state)[order, 0] / 1000
    assert losses.real == approx(of_branches(net, "pl_mw"), rel=1e-6, abs=1e-9)
    assert losses.imag == approx(of_branches(net, "ql_mvar"), rel=1e-6, abs=1e-9)
    loading = of_branches(net, "loading_percent") / 100
    assert network.loading(state)[order, 0] == approx(loading, abs=1e-5)
    assert network.linear_flow(power, state).voltage == approx(state.voltage, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "volts", "losses"),
    [("case33bw", 0.006, 0.13), ("CIGRE MV", 0.018, 0.17), ("CIGRE LV", 0.007, 0.13)],
)
def test_the_linear_flow_is_optimistic_by_the_known_amounts(name, volts, losses):
    """Linearising at no load is optimistic. The lower limit acts on the voltage's real part."""
    net, network, power, voltage, _ = loaded(name)
    state = network.linear_flow(power, network.flat_start(1))
    assert (state.voltage[:, 0].real - voltage).max() == approx(volts, abs=0.0005)
    short = 1 - network.losses(state).real.sum() / 1000 / of_branches(net, "pl_mw").sum()
    assert short == approx(losses, abs=0.005)


def test_a_step_without_a_solution_is_nan_and_spares_the_others():
    _, network, power, voltage, _ = loaded("case33bw")
    state = exact_flow(network, power * [50, 1])
    assert np.isnan(state.voltage[:, 0]).all()
    assert abs(state.voltage[:, 1]) == approx(voltage, abs=1e-6)


def feeder(amps):
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, 10) for _ in range(3)]
    pp.create_ext_grid(net, buses[0])
    for k in range(2):
        pp.create_line_from_parameters(net, k, k + 1, 3, 0.4, 0.3, 200, amps / 1000)
        pp.create_load(net, k + 1, 1.5, 0.5)
    return net


def worst_breaches(net, flow, v_min):
    """Size a generator at every load, and let pandapower judge the injections of each step."""
    buses, branches = translate(net, flow, v_min=v_min)
    shape, nodes = np.array([0.5, 1, 0.7, 0.9]), []
    for k in net.load.itertuples():
        factor = k.p_mw / np.hypot(k.p_mw, k.q_mvar)
        nodes.append(load(buses[k.bus], 1000 * k.p_mw * shape, power_factor=factor))
        size = solph.Investment(ep_costs=100, maximum=3000)
        nodes.append(source(f"generator{k.Index}", buses[k.bus], 0.2, size))
    supply = source("grid", buses[net.ext_grid.bus.iloc[0]], 0.1)
    answer = Answer(model_of(days(200, 165, steps=2), *branches, *nodes, supply))
    over = under = -np.inf
    for t in range(len(shape)):
        for column, name in ("p_mw", "active_power"), ("q_mvar", "reactive_power"):
            net.load[column] = [-answer.series(name, buses[i])[t] / 1000 for i in net.load.bus]
        run(net)
        over = max(over, of_branches(net, "loading_percent").max() - 100)
        under = max(under, v_min - net.res_bus.vm_pu.min())
    return over, under


@pytest.mark.parametrize("make", [lambda: feeder(120), meshed_with_taps], ids=["radial", "meshed"])
def test_only_the_exact_design_keeps_a_binding_ampacity(make):
    def overload(flow):
        net = make()
        net.line["max_i_ka"] = 0.12
        return worst_breaches(net, flow, 0.8)[0]

    assert overload("linear") > 1
    assert -0.5 < overload("exact") <= 0.1


@pytest.mark.parametrize(
    "make", [lambda: feeder(900), lambda: without_open_lines(networks.case33bw())], ids=["2", "33"]
)
def test_only_the_exact_design_keeps_a_binding_voltage_limit(make):
    assert worst_breaches(make(), "linear", 0.95)[1] > 0.001
    assert -0.001 < worst_breaches(make(), "exact", 0.95)[1] <= 0.0002
