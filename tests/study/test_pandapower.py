"""pandapower networks as a study's network, against pandapower's own power flow."""

import json

import numpy as np
import pandas as pd
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.readers.networks.cables import CABLES
from oemof_mgrid._app.study.read import read_study
from oemof_mgrid._app.study.wiring import wire
from oemof_mgrid._powerflow.exact import exact_flow
from oemof_mgrid.components.ac.topology import topology

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.pandapower

STUDY = """\
format: 1
series: days.csv
finance: {interest: 0}
grid: {tariff: {energy: 0.1}}
network: {pandapower: net.json, load_profile: 1}
"""
SHAPE = np.linspace(0.3, 0.9, 24)


@pytest.fixture
def save(tmp_path):
    def write(net):
        pp.to_json(net, str(tmp_path / "net.json"))
        days = {"month": 1, "day_type": "weekday", "weight": 365, "hour": range(24), "shape": SHAPE}
        pd.DataFrame(days).to_csv(tmp_path / "days.csv", index=False)
        (tmp_path / "study.yaml").write_text(STUDY)
        return tmp_path / "study.yaml"

    return write


def run_pandapower(net):
    pp.runpp(net, tolerance_mva=1e-10, numba=False)


def assert_same_flow(net, path):
    spec = read_study(path).spec
    grid = topology(next(iter(wire(spec, spec.network, "exact")[0].values())))
    names = [str(bus).removesuffix(".electricity") for bus in grid.buses]
    kw = np.array([spec.nodes[name].electricity or 0 for name in names])
    factor = np.array([spec.nodes[name].power_factor or 1 for name in names])
    state = exact_flow(grid.network, -(kw + 1j * kw * np.tan(np.arccos(factor)))[:, None])
    run_pandapower(net)
    expected = dict(zip(net.bus.name.astype(str), net.res_bus.vm_pu, strict=True))
    for name, voltage in zip(names, np.abs(state.voltage[:, 0]), strict=True):
        if not name.startswith("open end"):
            assert voltage == pytest.approx(expected[name], abs=1e-6), name
    loading = dict(zip(map(str, grid.branches), grid.network.loading(state)[:, 0], strict=True))
    for kind, table in ("line", net.res_line), ("transformer", net.res_trafo):
        for index, percent in table.loading_percent.fillna(0).items():
            unrated = kind == "line" and net.line.max_i_ka[index] > 999
            ours = loading.get(f"{kind} {index}", 0)
            assert ours == pytest.approx(0 if unrated else percent / 100, abs=1e-6), (kind, index)
    return loading


def refusal(path, *overrides):
    with pytest.raises(mg.InputError) as caught:
        read_study(path, overrides)
    (fault,) = caught.value.faults
    return str(fault)


@pytest.mark.parametrize("name", ["case33bw", "create_cigre_network_mv", "create_cigre_network_lv"])
def test_published_networks(save, name):
    net = getattr(networks, name)()
    assert len(assert_same_flow(net, save(net))) >= 17


def feeder():
    net = pp.create_empty_network(f_hz=60)
    for name in "abcd":
        pp.create_bus(net, 20, name=name)
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    for a, b in (0, 1), (1, 2), (2, 3):
        pp.create_line(net, a, b, 3, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, 3, 2, 0.7)
    return net


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_taps_switches_and_deratings(save, side):
    net = feeder()
    low, fused, behind = (pp.create_bus(net, 0.4, name=name) for name in "efg")
    dead = pp.create_bus(net, 20, name="h", in_service=False)
    pp.create_line(net, 1, dead, 5, "NA2XS2Y 1x95 RM/25 12/20 kV")
    for _ in range(2):
        pp.create_transformer(net, 2, low, "0.4 MVA 20/0.4 kV", tap_pos=2, parallel=2, df=0.9)
    net.trafo["tap_side"], net.trafo["vn_lv_kv"] = side, 0.41
    pp.create_switch(net, low, 1, "t", closed=False)
    pp.create_switch(net, low, fused, "b")
    pp.create_switch(net, fused, behind, "b", z_ohm=0.01)
    pp.create_switch(net, 0, 3, "b", closed=False)
    net.line.loc[0, ["parallel", "df", "g_us_per_km"]] = 2, 0.8, 3.0
    pp.create_load(net, fused, 0.2, -0.05, scaling=0.5)
    pp.create_load(net, behind, 0.1, 0.03)
    pp.create_load(net, 1, 5, in_service=False)
    path = save(net)
    assert assert_same_flow(net, path)["transformer 0"] > 0.2
    assert "joined to 'e'" in refusal(path, "nodes.f.electricity=1")
    assert "out of service" in refusal(path, "grid.node=h")


def with_transformer(**columns):
    net = feeder()
    low = pp.create_bus(net, 0.4, name="low")
    pp.create_transformer(net, 2, low, "0.4 MVA 20/0.4 kV")
    pp.create_load(net, low, 0.2, 0.05)
    net.trafo = net.trafo.assign(**columns)
    return net


@pytest.mark.parametrize("kind", [{}, {"tap2_changer_type": "Ratio"}])
def test_a_second_tap_counts_only_with_a_type(save, kind):
    tap = {"tap2_pos": 2.0, "tap2_neutral": 0.0, "tap2_side": "hv", "tap2_step_percent": 1.5}
    net = with_transformer(**tap, tap2_step_degree=0.0, **kind)
    assert_same_flow(net, path := save(net))
    assert ("tap2 of trafo 0 has no changer type" in " ".join(read_study(path).notes)) == (not kind)


def test_an_impedance_on_a_far_larger_base(save):
    net = with_transformer(sn_mva=100.0, vk_percent=1500.0, vkr_percent=300.0, i0_percent=0.0)
    assert_same_flow(net, save(net))


@pytest.mark.filterwarnings("ignore:'alpha' is assumed")
@pytest.mark.parametrize("alpha", [{}, {"alpha": [0.003, np.nan, 0.005]}])
def test_the_options_of_the_flow(save, alpha):
    if alpha:
        pytest.importorskip("pandapower", "3.5")  # 3.3 cannot solve with a gap in alpha
    net = feeder()
    net.line = net.line.assign(temperature_degree_celsius=80.0, **alpha)
    pp.create_switch(net, 3, behind := pp.create_bus(net, 20, name="e"), "b", z_ohm=5)
    pp.create_load(net, behind, 1)
    pp.set_user_pf_options(net, consider_line_temperature=np.True_, switch_rx_ratio=0.5)
    assert_same_flow(net, save(net))
    pp.set_user_pf_options(net, trafo_model="pi", tolerance_mva=1e-6)
    assert "not followed: trafo_model." in " ".join(read_study(save(net)).notes)


def test_equal_voltage_limits_are_named(save):
    net = feeder()
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [0.9, 1, 0.9, 0.9], [1.1, 1, 1.1, 1.1]
    assert_same_flow(net, path := save(net))
    assert "limits of bus 1 are equal" in " ".join(read_study(path).notes)


def test_trap_18_neither_an_open_nor_a_disused_line_carries_current(save):
    net = feeder()
    for in_service in True, False:
        pp.create_line_from_parameters(net, 0, 3, 1, 0.1, 0.1, 0, 0.3, in_service=in_service)
    pp.create_switch(net, 3, 3, "l", closed=False)
    path = save(net)
    assert sorted(assert_same_flow(net, path)) == ["line 0", "line 1", "line 2"]
    assert any("left out: line 3, line 4" in note for note in read_study(path).notes)


def test_pandapower_can_rerun_a_result(save):
    net = feeder()
    pp.create_sgen(net, 2, 0.5)
    sets = ["network.load_profile=shape", "network.sgen_profile=0.4"]
    tables = mg.run_study(save(net), overrides=sets, progress=False, threads=1).tables
    step = tables["injections"].iloc[-1]
    assert list(step[["d_p_kw", "d_q_kvar", "c_p_kw"]]) == pytest.approx([-1800, -630, 200])
    net.load["in_service"] = net.sgen["in_service"] = False
    for bus, name in net.bus.name[1:].items():
        pp.create_sgen(net, bus, step[f"{name}_p_kw"] / 1000, step[f"{name}_q_kvar"] / 1000)
    run_pandapower(net)
    assert net.res_ext_grid.p_mw[0] * 1000 == pytest.approx(step["a_p_kw"], rel=1e-4)


def test_names_limits_and_what_the_study_adds(save):
    net = feeder()
    net.bus["name"], net.bus["min_vm_pu"], net.bus["max_vm_pu"] = "same", 0.93, 1.04
    pp.create_bus(net, 20)
    new = "network.lines=[{from: 3, to: new, length_m: 5, type: NAYY 4x50 SE}]"
    sets = [new, "nodes.new.nominal_kv=20", "nodes.3.electricity=5", "network.v_max=1.06"]
    read = read_study(save(net), sets)
    node = read.spec.nodes["3"]
    assert list(read.spec.nodes) == ["0", "1", "2", "3", "new"]
    assert (node.electricity, node.v_min, node.v_max) == (5, 0.93, None)
    for words in "nodes have their indices", "left out: 4", "replace the file's at 3":
        assert words in " ".join(read.notes)


def test_nothing_vanishes_silently(save):
    net = feeder()
    pp.create_shunt(net, 1, 0.1)
    pp.create_sgen(net, 1, 0.3)
    pp.create_storage(net, 1, 0.1, 1, in_service=False)
    path = save(net)
    assert "Not supported: shunt 0" in refusal(path)
    notes = " ".join(read_study(path, ["network={pandapower: net.json, leave_out: [shunt]}"]).notes)
    for words in "shunt 0", "loads in net.json (2,000 kW)", "sgens in net.json (300 kW)":
        assert words in notes


def test_faults_point_at_the_element(save):
    net = feeder()
    assert "has no bus 'dd'. Did you mean 'd'" in refusal(save(net), "nodes.dd.electricity=1")
    net.line.loc[1, ["r_ohm_per_km", "x_ohm_per_km"]] = 0
    assert "net.json, line 1.r_ohm_per_km: The impedance is zero" in refusal(save(net))
    pp.create_ext_grid(net, 2)
    assert "several slacks: ext_grid 0, ext_grid 1" in refusal(save(net))


def test_a_loop_of_unlike_phase_shifts_is_refused(save):
    net = feeder()
    low = pp.create_bus(net, 0.4, name="low")
    for bus in 1, 2:
        pp.create_transformer(net, bus, low, "0.4 MVA 20/0.4 kV")
    assert_same_flow(net, save(net))
    net.trafo.loc[1, "shift_degree"] = 0
    assert "phase shifts differ" in refusal(save(net))


def test_nothing_that_a_file_names_is_loaded(save, monkeypatch):
    path = save(feeder())
    file, mark = path.with_name("net.json"), path.with_name("mark")
    path.with_name("plugin.py").write_text(f"open({str(mark)!r}, 'w').close()")
    monkeypatch.syspath_prepend(path.parent)
    data = json.loads(file.read_text())
    data["_object"]["extra"] = {"_module": "plugin", "_class": "Thing", "_object": "{}"}
    file.write_text(json.dumps(data))
    assert len(read_study(path).spec.nodes) == 4
    assert not mark.exists()
    file.write_text('{"bus": 3}')
    assert "to_json" in refusal(path, "nodes.b.electricity=1")


def test_built_in_cables_are_pandapowers():
    types = pp.create_empty_network().std_types["line"]
    for name, cable in CABLES.items():
        theirs = types[name] | {"max_current_a": 1000 * types[name]["max_i_ka"]}
        assert cable == pytest.approx({key: theirs[key] for key in cable})
