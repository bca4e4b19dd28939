"""Exported networks, run in pandapower and pandapipes, give the result's own figures."""

import numpy as np
import pytest
from heat.heat_sites import designed, site
from pytest import approx
from studies import pv, write
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app

pandapipes = pytest.importorskip("pandapipes")
pandapower = pytest.importorskip("pandapower")

pytestmark = [
    pytest.mark.pandapower,
    pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning"),
]

RADIAL = [("plant", "fork", 800, "DN100"), ("fork", "a", 300, "DN65"), ("b", "fork", 600, "DN80")]
MESHED = [*RADIAL, ("a", "b", 500, "DN50")]


def exported(result, folder, *flags):
    """The file that the command writes from the saved result."""
    result.save(folder / "results")
    words = ["export", folder / "results", folder / "net.json", *flags]
    CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    return str(folder / "net.json")


def assert_agrees(net, row):
    pandapipes.pipeflow(net, use_numba=False)
    found = net.res_junction.set_axis(net.junction["name"])
    for bus in "plant", "fork", "a", "b":
        hot, cold = (found.loc[f"{bus} {side}"] for side in ("supply", "return"))
        assert hot.t_k - 273.15 == approx(row[f"{bus} supply_c"], abs=0.5)
        assert cold.t_k - 273.15 == approx(row[f"{bus} return_c"], abs=0.5)
        assert hot.p_bar - cold.p_bar == approx(row[f"{bus} differential_bar"], rel=0.03)


@pytest.mark.parametrize("routes", [RADIAL, MESHED], ids=["radial", "meshed"])
@pytest.mark.parametrize(
    ("keys", "scale"),
    [
        ({}, 1),
        ({"plants": {"plant": (1, 400), "b": 2}}, 1),
        ({"plants": {"plant": 2, "b": (1, 450)}}, 1),
        ({"supply_c": 6, "return_c": 14, "cooling": True}, 0.25),
    ],
    ids=["one plant", "a peak boiler", "two feeders", "cooling"],
)
def test_pandapipes_finds_the_same_state(routes, keys, scale, tmp_path):
    loads = {"a": scale * np.array([10, 300]), "b": scale * np.array([15, 350])}
    pipes = [(*route[:3], mg.PipeType(route[3])) for route in routes]
    result = designed(site(pipes, loads, **keys))
    table = result.tables["dispatch"]
    peak = pandapipes.from_json(exported(result, tmp_path, "--to", "pandapipes"))
    assert_agrees(peak, table.iloc[1])
    assert_agrees(result.to_pandapipes(step=0), table.iloc[0])


def test_pandapower_finds_the_same_flow_in_the_cables_that_are_built(tmp_path):
    prices = {"NAYY 4x120 SE": 10, "NAYY 4x150 SE": 900}
    transformer = {"rating_kva": 400, "vk_percent": 4, "vkr_percent": 1.2, "tap_percent": -2.5}
    network = {
        "nominal_kv": 0.4,
        "transformers": [{"from": "site", "to": "busbar"} | transformer],
        "lines": [{"from": "busbar", "to": "shop", "type": "NAYY 4x150 SE", "parallel": 2}],
        "cable_offers": {k: {"cost_per_m": price, "lifetime": 40} for k, price in prices.items()},
        "candidate_lines": [{"from": "shop", "to": "farm", "types": list(prices)}],
    }
    nodes = {
        "site": {"nominal_kv": 20, "x_m": 0, "y_m": 0},
        "busbar": {"x_m": 0, "y_m": 5},
        "shop": {"electricity": "load", "x_m": 200, "y_m": 5},
        "farm": {"electricity": 20, "build": "all", "x_m": 200, "y_m": 155},
    }
    path = write(tmp_path, network=network, nodes=nodes, technologies={"pv": pv(max_kw=120)})
    result = mg.run_study(path, progress=False)
    flow = result.tables["power_flow"]
    night = pandapower.from_json(exported(result, tmp_path, "--to", "pandapower", "--step", 2))
    noon = result.to_pandapower(12)
    assert night.line["length_km"].tolist() == [0.2, 0.15]
    assert (len(night.sgen), len(noon.sgen)) == (0, 1)
    for step, net in (2, night), (12, noon):
        pandapower.runpp(net, numba=False)
        voltages = [flow[f"{name}_v_pu"][step] for name in net.bus["name"]]
        assert net.res_bus["vm_pu"].tolist() == approx(voltages, abs=1e-5)
        loading = [100 * flow[f"{name}_loading"][step] for name in net.line["name"]]
        assert net.res_line["loading_percent"].tolist() == approx(loading, rel=1e-3)
    with pytest.raises(mg.InputError, match=r"no step 48.*from 0 to 47"):
        result.to_pandapower(48)
