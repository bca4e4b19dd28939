"""Each check of the audit can fail."""

import re
from contextlib import contextmanager
from pathlib import Path

import money_studies
import pytest
from oemof import solph
from oemof.solph import Flow, Investment
from oemof.solph.components import Converter, Sink, Source
from studies import GAS, write

import oemof_mgrid as mg
from oemof_mgrid.model.program import Program

STEP = 2
CABLE = {"length_m": 100, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_current_a": 300}


def solved_site(island):
    """Two nodes with one of everything. The second cable is too dear to be built."""
    es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=4))
    site = mg.ACBus("site", nominal_kv=0.4, slack=True, flow="exact", island=island)
    far = mg.ACBus("far", nominal_kv=0.4)
    gas, heat, far_heat = solph.Bus("gas"), solph.Bus("heat"), solph.Bus("far heat")
    panels = Flow(nominal_capacity=Investment(ep_costs=10), maximum=[0, 0.5, 0.5, 0])
    pv = Source("pv", outputs={site: panels})
    lagging = {"power_factor": 0.95}
    engine = {"unit_kw": 150, "efficiency": 0.35, "min_load": 0.3, "rated_power_factor": 0.8}
    engine |= {"max_fuel_kwh": 1e7}
    night = {"vehicles": 1, "hours": (18, 6), "arrival_kwh": 20, "departure_kwh": 50}
    es.add(site, far, gas, heat, far_heat, pv)
    es.add(
        mg.Line("line", site, far, **CABLE),
        mg.Line("spare", site, far, **CABLE, ep_costs=1e6),
        mg.Roof("roof", area_m2=200, m2_per_kw={pv: 5}),
        mg.Storage("battery", site, nominal_capacity=50, charge_efficiency=0.9),
        mg.DiscreteCHP("engine", fuel=gas, electricity=site, ep_costs=10, **engine),
        mg.HeatPipe("pipe", heat, far_heat, nominal_capacity=100, length_m=100, loss_per_m=1e-4),
        mg.FlexibleDemand("vat", heat, kwh_per_day=60, max_kw=10),
        mg.ShiftableDemand("dryer", heat, kw=5, later_hours=6),
        mg.Fleet("vans", site, stays=[night], battery_kwh=60, charge_kw=7),
        Source("supply", outputs={gas: Flow(variable_costs=0.04)}),
        Converter("boiler", {gas: Flow()}, {heat: Flow()}, conversion_factors={heat: 0.9}),
        Sink("load", inputs={far: Flow(nominal_capacity=100, fix=1, custom_properties=lagging)}),
        Sink("heating", inputs={far_heat: Flow(nominal_capacity=30, fix=1)}),
    )
    if island:
        es.add(mg.SpinningReserve("spinning", site, load=0.1, shares={pv: 0.25}))
    else:
        tariff = mg.Tariff(energy=0.2, demand=[{"price": 10}])
        es.add(mg.GridConnection("grid", site, tariff=tariff, export_limit_kw=10))
    model = solph.Model(es)
    mg.solve(model, progress=False)
    return model


@pytest.fixture(scope="module")
def models():
    return {island: solved_site(island) for island in (False, True)}


@contextmanager
def tampered(model, changes):
    """Add to some of the solution's values: a flow by its ends, or a variable of a node."""
    entries = []
    for (first, second), change in changes.items():
        node = model.es.node[second]
        if first == "size":
            variable = model.InvestmentFlowBlock.total[node, *node.outputs, 0]
        elif first in model.es.node:
            variable = model.flow[model.es.node[first], node, STEP]
        else:
            variable = model.MicrogridBlock.component(first)[node, STEP]
        entries.append((variable, variable.value))
        variable.set_value(variable.value + change, skip_validation=True)
    try:
        yield
    finally:
        for variable, value in entries:
            variable.set_value(value, skip_validation=True)


def failed(summary):
    names = {check["name"] for check in summary["checks"] if not check["passed"]}
    assert summary["checks_passed"] == (not names)
    assert all(any(name in warning for warning in summary["warnings"]) for name in names)
    return names


TAMPERINGS = [
    ("balances", {("grid", "site"): 5}),
    ("conversion", {("gas", "boiler"): 5}),
    ("conversion", {("gas", "engine"): 5}),
    ("conversion", {("pipe", "far heat"): 5}),
    ("ratings", {("pv", "site"): 5}),
    ("ratings", {("grid", "site"): -500}),
    ("storage", {("site", "battery"): 5}),
    ("no purchase and sale at once", {("grid", "site"): 5, ("site", "grid"): 5}),
    ("minimum load", {("engine", "site"): -70}),
    ("minimum load", {("online", "engine"): 1, ("engine", "site"): 50}),
    ("minimum load", {("site", "engine"): 50}),
    ("generators' duty", {("gas", "engine"): 1e4}),
    ("flexible demand", {("heat", "vat"): 5}),
    ("shifted load", {("heat", "dryer"): 5}),
    ("vehicle fleets", {("site", "vans"): 5}),
    ("vehicle fleets", {("site", "vans"): 5, ("charging_0", "vans"): 5}),
    ("spinning reserve", {("engine", "site"): 150}),
    ("roof area", {("size", "pv"): 1}),
    ("nothing flows in unbuilt lines", {("site", "spare"): 5, ("spare", "far"): 5}),
    ("reactive power of the island", {("reactive_power", "far"): 10}),
    ("reactive power of the island", {("reactive_power", "site"): 100}),
    ("no charging and discharging at once", {("battery", "site"): 5, ("site", "battery"): 5}),
    ("no circulating heat", {("pipe", "heat"): 5}),
    ("no invented losses", {("site", "line"): 5}),
    ("limits in exact AC flow", {("active_power", "far"): -120}),
    ("costs", {("grid", "site"): 50}),  # above the peak that was booked
]


@pytest.mark.parametrize("island", [False, True])
def test_a_true_solution_passes(models, island):
    assert failed(mg.result_of(models[island]).summary) == set()


@pytest.mark.parametrize(("name", "changes"), TAMPERINGS)
def test_a_tampered_solution_is_found(models, name, changes):
    model = models["island" in name or "reserve" in name]
    with tampered(model, changes):
        assert name in failed(mg.result_of(model).summary)


def heated(folder):
    boiler = {"type": "boiler", "fuel": "gas", "efficiency": 0.9, "cost_per_kw": 10, "lifetime": 10}
    return write(
        folder,
        finance={"interest": 0, "analysis": "none"},
        fuels=GAS,
        technologies={"boiler": boiler},
        nodes={"site": {"electricity": "load", "heat": 30, "build": "all"}},
    )


def test_a_design_that_is_too_small_is_found(tmp_path):
    (design := tmp_path / "design.csv").write_text("node,technology,capacity\nsite,boiler,29\n")
    summary = mg.run_study(heated(tmp_path), fix=design, progress=False).summary
    assert failed(summary) == {"firm load served"}
    assert summary["unserved_kwh"] == pytest.approx(8760)


RULES = {
    "export rights": "grid_export_rights grid_charging",
    "no charging from the grid": "grid_charging",
    "net metering limit": "grid_netting part_of_flow",
    "renewable share": "renewable_share",
    "price by size": "price_stretch price_whole_purchase",
    "capital limit": "capital_limit",
}
"""Checks of rules that move a design, and the rows that state each rule."""


def ruled():
    """A site that would gain by breaking any of them."""
    keys = money_studies.solar(cost_per_kw={10: 9000, 100: 8000}, lifetime=10)
    keys["technologies"] |= {
        "engine": money_studies.ENGINE | {"existing_units": 4, "max_units": 4},
        "battery": {"type": "battery", "cost_per_kwh": 1, "lifetime": 10, "max_kwh": 5000},
        "wind": {"type": "wind", "yield": "sun", "cost_per_kw": 100, "lifetime": 10, "max_kw": 10},
    }
    energy = [{"hours": [0, 12], "price": 0.01}, {"price": 0.3}]
    tariff = {"energy": energy, "export_price": 0.11, "net_metering": "monthly"}
    grid = {"node": "site", "tariff": tariff, "export_limit_kw": 500, "net_metering_limit_kw": 200}
    grid |= {"no_export": ["engine", "battery"], "no_grid_charging": ["battery"]}
    finance = {"analysis": "none", "capital_limit": 600_000}
    return finance, keys | {"grid": grid, "min_renewable_share": 0.1}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_whose_rows_are_missing_is_found(tmp_path, monkeypatch, name):
    write_rows = Program.at_most

    def forgetful(program, row, *rest):
        if row not in RULES[name].split():
            write_rows(program, row, *rest)

    monkeypatch.setattr(Program, "at_most", forgetful)
    finance, keys = ruled()
    if name == "capital limit":
        finance["capital_limit"] = 1000
    assert name in failed(money_studies.run(tmp_path, finance, **keys).summary)


STAGES = "each stage builds on the one before"


def in_stages(folder):
    growth = "stages=[{year: 5, set: {nodes.site.heat: 60}}]"
    return mg.run_study(heated(folder), overrides=[growth], progress=False).summary


def test_stages_that_share_no_sizes_are_found(tmp_path, monkeypatch):
    monkeypatch.setattr("oemof_mgrid.planning.joint.shared_as", lambda *both: both)
    assert failed(in_stages(tmp_path)) == {STAGES}


ELSEWHERE = {
    "grid services",
    "one pipe on a route",
    "nothing flows in unbuilt pipes",
    "supply temperature in exact flow (mK)",
    "pump head in exact flow (mbar)",
    "heat is hot enough",
    "yearly limit of heat",
}
"""Checks that are made to fail in components/test_grid_service.py and in heat/."""


def test_every_check_is_documented_and_made_to_fail(models, tmp_path):
    summaries = [mg.result_of(model).summary for model in models.values()]
    summaries.append(mg.run_study(heated(tmp_path), progress=False).summary)
    finance, keys = ruled()
    summaries.append(money_studies.run(tmp_path, finance, **keys).summary)
    assert summaries[-1]["checks_passed"]
    summaries.append(in_stages(tmp_path))
    run = {check["name"].split(" (")[0] for summary in summaries for check in summary["checks"]}
    manual = (Path(__file__).parents[2] / "docs/audit.md").read_text()
    documented = set(re.findall(r"^\| `(.+?)` \|", manual, re.MULTILINE))
    assert run == {name for name, _ in TAMPERINGS} | {"firm load served", STAGES, *RULES}
    assert documented == run | ELSEWHERE
