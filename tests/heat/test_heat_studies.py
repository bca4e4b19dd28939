"""Heat networks in study files."""

import numpy as np
import pytest
from pytest import approx
from studies import GAS, GRID, run, write

import oemof_mgrid as mg

BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 1, "cost_per_kw": 0, "lifetime": 20}
PRICES = {"DN50": 400, "DN80": 520, "DN150": 800}
NETWORK = {
    "supply_c": 80,
    "return_c": 50,
    "pipe_offers": {name: {"cost_per_m": price, "lifetime": 40} for name, price in PRICES.items()},
}
PIPE = {"from": "site", "to": "school", "length_m": 1000, "types": list(PRICES)}


def study(folder, water=None, pipe=None, kw=400, columns=None, **keys):
    nodes = {"site": {"build": ["boiler"]}, "school": {"heat": kw}}
    usual = {"fuels": GAS, "technologies": {"boiler": BOILER}, "nodes": nodes}
    usual |= {"heat_network": NETWORK | (water or {}), "pipes": [PIPE | (pipe or {})]}
    return write(folder, columns, **usual | keys)


def test_a_study_buys_the_smallest_pipe_that_carries_its_load(tmp_path):
    summary, design = run(study(tmp_path, pipe={"fixed_cost": 8000, "cost_per_m": 20}))
    assert design["heat_pipe DN80"] == 1000
    assert summary["costs"]["investment"] == approx(548_000 / 40)
    loss_kw = mg.PipeType("DN80").loss_w_per_m_k * 55
    assert summary["costs"]["fuel"] == approx((400 + loss_kw) * 8760 * 0.04, rel=2e-3)
    assert 0.001 < summary["purchased_kwh"] / (400 * 8760) < 0.003
    assert summary["checks_passed"] and summary["status"] == "optimal"


def test_a_heating_curve_narrows_the_spread_and_so_takes_a_larger_pipe(tmp_path):
    curve = {"temperature": "air", "at": {-10: 90, 15: 65}}
    columns = {"air": np.repeat([0, 20], 24), "soil": np.repeat([5, 15], 24)}
    path = study(tmp_path, {"supply_c": curve, "ground_c": "soil"}, columns=columns)
    result = mg.run_study(path, progress=False)
    assert "heat_pipe DN150" in result.tables["design"]["technology"].tolist()
    assert result.tables["dispatch"]["site.heat supply_c"][[0, 24]].tolist() == approx([80, 65])
    assert result.tables["links"]["max_loading"].between(0.2, 0.35).all()


def test_a_cooling_network_works_alike(tmp_path):
    chiller = {"type": "electric_chiller", "cop": 5, "cost_per_kw": 0, "lifetime": 20}
    path = write(
        tmp_path,
        technologies={"chiller": chiller},
        nodes={"site": {"build": "all"}, "school": {"cooling": 400}},
        cooling_network=NETWORK | {"supply_c": 6, "return_c": 12},
        pipes=[PIPE | {"use": "cooling"}],
    )
    summary, design = run(path)
    assert design["cooling_pipe DN150"] == 1000
    assert summary["checks_passed"]


def test_a_node_with_only_a_pipe_needs_no_cable(tmp_path):
    line = {"from": "site", "to": "plant", "length_m": 100, "type": "NAYY 4x50 SE"}
    nodes = {"site": {}, "plant": {"build": ["boiler"]}, "school": {"heat": 400}}
    keys = {"network": {"nominal_kv": 0.4, "lines": [line]}, "nodes": nodes, "grid": GRID}
    result = mg.run_study(study(tmp_path, pipe={"from": "plant"}, **keys), progress=False)
    assert result.tables["dispatch"]["plant.electricity -> heat_network"].min() > 0.5
    with pytest.raises(mg.InputError, match=r"nodes\.school.*no line or transformer connects it"):
        mg.read_study(study(tmp_path, {"pump_at": "school"}, {"from": "plant"}, **keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"water": {"return_c": 80}},
            r"heat_network\.return_c.*as hot as the supply.*at least 1 K below supply_c",
        ),
        ({"kw": 5000}, r"pipes\.0\.types.*5,000 kW.*DN150 carries only 3,\d+ kW.*Offer DN200"),
        ({"pipe": {"types": ["DN65"]}}, r"pipes\.0\.types\.0.*not on offer.*cost_per_m"),
        ({"pipe": {"type": "DN81"}}, r"pipes\.0\.type.*no size 'DN81'"),
        ({"pipe": {"capacity_kw": 5}}, "sizes settle capacity_kw"),
        ({"heat_network": None}, "Add heat_network"),
        ({"water": {"fed_at": ["sight"]}}, r"fed_at\.0.*no node 'sight'"),
        ({"water": {"supply_c": "hot"}, "columns": {"hot": 353.0}}, "supply_c.*reaches 353"),
        ({"water": {"pipe_offers": {"PE63": {}}}}, "no built-in size"),
    ],
)
def test_a_fault_names_its_key_and_its_cure(tmp_path, keys, words):
    with pytest.raises(mg.InputError, match=f"(?s){words}"):
        mg.read_study(study(tmp_path, **keys))
