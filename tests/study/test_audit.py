"""Each check of the audit can fail."""

import pytest
from studies import GAS, GRID, pv, write

from oemof_mgrid._checks.audit import audit
from oemof_mgrid._checks.flow import flow_checks
from oemof_mgrid._checks.solved import Solved
from oemof_mgrid._solver.control import Control
from oemof_mgrid._study.design import Options, design_on
from oemof_mgrid._study.read import read_study


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    link = {"from": "site", "to": "far", "length_m": 100}
    cable = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_current_a": 300}
    plant = {"cost_per_kw": 10, "lifetime": 10}
    path = write(
        tmp_path_factory.mktemp("audit"),
        fuels=GAS,
        technologies={
            "pv": pv(),
            "battery": {"type": "battery", "cost_per_kwh": 9, "lifetime": 10, "max_kwh": 50},
            "boiler": plant | {"type": "boiler", "fuel": "gas", "efficiency": 0.9},
        },
        nodes={"site": {"build": "all"}, "far": {"electricity": "load", "heat": 30}},
        grid=GRID | {"export_limit_kw": 10},
        network={"nominal_kv": 0.4, "lines": [link | cable]},
        pipes=[link | {"capacity_kw": 100, "loss_per_m": 1e-4}],
    )
    study, options = read_study(path), Options()
    return design_on(options.site(study, study.days), options, Control()).attempt.solved


def failed(solved):
    return {check.name for check in audit(solved, flow_checks(solved)) if not check.passed}


def test_a_true_solution_passes(solved):
    assert failed(solved) == set()


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ([("grid", "site.electricity")], "balances"),
        ([("fuel gas", "site.boiler")], "conversion"),
        ([("site.pv", "site.electricity")], "ratings"),
        ([("site.electricity", "site.battery")], "storage"),
        (
            [("grid", "site.electricity"), ("site.electricity", "grid")],
            "no purchase and sale at once",
        ),
        (
            [("site.battery", "site.electricity"), ("site.electricity", "site.battery")],
            "no charging and discharging at once",
        ),
        ([("pipe site-far", "site.heat")], "no circulating heat"),
        ([("site.electricity", "line site-far")], "no invented losses"),
    ],
)
def test_a_tampered_flow_is_found(solved, changes, name):
    x = solved.x.copy()
    for ends in changes:
        x[solved.program.variables["flow", tuple(solved.es.node[n] for n in ends)].columns[2]] += 5
    assert name in failed(Solved(solved.es, solved.program, x))


def test_an_overload_is_found(solved):
    x = solved.x.copy()
    x[solved.program.variables["active_power", solved.es.node["far.electricity"]].columns[2]] = -220
    assert "limits in exact AC flow" in failed(Solved(solved.es, solved.program, x))
