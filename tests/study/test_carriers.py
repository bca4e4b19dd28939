"""Carriers that a study declares, against arithmetic by hand.

A year has 8,760 hours, a kWh of electricity costs 0.2, and capital is spread over ten years.
"""

import numpy as np
import pytest
import studies
from oemof import solph
from pytest import approx
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app
from oemof_mgrid.components.converter import VentedConverter


def converter(source, outputs, cost=1000, **keys):
    fixed = {"type": "converter", "input": source, "outputs": outputs, "lifetime": 10}
    return fixed | {"cost_per_kw": cost} | keys


STACK = converter("electricity", {"hydrogen": 0.6})
TANK = {"type": "storage", "carrier": "hydrogen", "cost_per_kwh": 15, "lifetime": 10}
CELL = converter("hydrogen", {"electricity": 0.5}, 500)
BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 0.8, "cost_per_kw": 10, "lifetime": 10}
STACK_ALONE = 60 * 100 + 8760 * 100 * 0.2
"""60 kW of hydrogen, all year."""


def write(folder, technologies=None, loads=None, **keys):
    site = ({"hydrogen": 60} if loads is None else loads) | {"build": "all"}
    study = {"carriers": ["hydrogen"], "nodes": {"site": site}} | keys
    return studies.write(folder, technologies=technologies or {"stack": STACK}, **study)


def run(path, **options):
    """The result and its sizes. Every check of the audit has passed."""
    result = mg.run_study(path, progress=False, gap=1e-6, **options)
    assert [check for check in result.summary["checks"] if not check["passed"]] == []
    return result, result.tables["design"].set_index("technology")["capacity"].to_dict()


def test_a_tank_moves_the_making_into_the_cheap_half_of_the_day(tmp_path):
    grid = studies.GRID | {"tariff": {"energy": [{"hours": [0, 12], "price": 0.1}, {"price": 0.3}]}}
    path = write(tmp_path, {"stack": STACK | {"baseline": True}, "tank": TANK}, grid=grid)
    result, sizes = run(path, out=tmp_path / "out")
    by_hand = 120 * 100 + 720 * 1.5 + 8760 * 100 * 0.1
    assert sizes == approx({"stack": 120, "tank": 720})
    assert result.summary["annual_cost"] == approx(by_hand)
    assert result.summary["co2_kg"] == approx(8760 * 100 * 0.5)
    assert result.summary["business_case"]["annual_savings"] == approx(STACK_ALONE - by_hand)

    drawn = {trace.name: trace.y for trace in result.dispatch_chart("site", "hydrogen").data}
    assert [drawn[name][0] for name in ("load", "stack", "tank")] == approx([60, 120, -60])
    assert "hydrogen" in (tmp_path / "out/report.html").read_text("utf-8")

    model = solph.Model(mg.read_study(path).energy_system())
    model.solve(solver="highs")
    assert model.objective() == approx(by_hand, rel=1e-4)


def test_without_a_conventional_supply_there_is_no_baseline(tmp_path):
    result, _ = run(write(tmp_path))
    assert result.summary["annual_cost"] == approx(STACK_ALONE)
    assert "baseline: true" in str(result.summary)


def test_a_load_from_a_series_and_mgrid_check(tmp_path):
    path = write(tmp_path, loads={"hydrogen": "load"})
    said = CliRunner().invoke(app, ["check", str(path)]).stdout
    assert ["site", "hydrogen", "876,000", "100.0"] in [line.split() for line in said.splitlines()]


def test_a_by_product_is_used_as_far_as_it_can_be(tmp_path):
    """100 kW give 20 of heat and 5 of oxygen. The load takes 15 of the heat in one of two hours."""
    stack = converter("electricity", {"hydrogen": 0.6, "heat": 0.2, "oxygen": 0.05})
    loads, columns = {"hydrogen": 60, "heat": "warmth"}, {"warmth": np.tile([15.0, 0], 24)}
    path = write(
        tmp_path, {"stack": stack}, loads, columns=columns, carriers=["oxygen", "hydrogen"]
    )
    result, sizes = run(path)
    assert sizes == approx({"stack": 60})
    assert result.summary["annual_cost"] == approx(STACK_ALONE)
    assert result.summary["vented_heat_kwh"] == approx(8760 * 12.5)
    assert result.tables["dispatch"]["site.stack -> vent of site.oxygen"].tolist() == [5] * 48


@pytest.mark.parametrize("single_node", [False, True])
def test_a_pipe(tmp_path, single_node):
    nodes = {"site": {"build": ["stack"]}, "depot": {"hydrogen": 54}}
    pipe = {"from": "site", "to": "depot", "use": "hydrogen", "length_m": 100, "capacity_kw": 80}
    path = write(tmp_path, nodes=nodes, pipes=[pipe | {"loss_per_m": 0.001}])
    result, _ = run(path, single_node=single_node)
    assert result.summary["annual_cost"] == approx(STACK_ALONE * (0.9 if single_node else 1))


def test_curtailment(tmp_path):
    path = write(tmp_path, {"stack": STACK | {"max_kw": 45}}, curtailment_cost={"hydrogen": 2})
    result, _ = run(path)
    assert result.summary["annual_cost"] == approx(STACK_ALONE * 0.75 + 15 * 8760 * 2)
    assert result.summary["unserved"] == [
        {"node": "site", "use": "hydrogen", "kwh": approx(131400)}
    ]


def test_fuel_that_is_made_on_site(tmp_path):
    """An engine gives 100 kW from 250 of biogas, and a boiler 40 from 50: 600 kW of silage."""
    engine = {"type": "chp", "fuel": "biogas", "unit_kw": 100, "efficiency": 0.4}
    plant = {
        "digester": converter("silage", {"biogas": 0.5}, 100),
        "engine": engine | {"cost_per_kw": 1000, "lifetime": 10},
        "boiler": BOILER | {"fuel": "biogas"},
    }
    keys = {"carriers": ["biogas"], "fuels": {"silage": {"price": 0.01, "co2": 0.02}}}
    result, sizes = run(write(tmp_path, plant, {"electricity": 100, "heat": 40}, **keys))
    assert sizes == approx({"digester": 300, "engine": 100, "boiler": 40})
    assert result.summary["costs"]["fuel"] == approx(600 * 8760 * 0.01)
    assert result.summary["annual_cost"] == approx(600 * 87.6 + 3000 + 10_000 + 40)
    assert result.summary["co2_kg"] == approx(600 * 8760 * 0.02)


@pytest.mark.parametrize(
    "critical", [{"hydrogen": 0.5}, {"site": {"hydrogen": 0.5}}], ids=["by use", "by node"]
)
def test_an_outage_draws_on_the_tank(tmp_path, critical):
    """For ten hours, 30 kW of hydrogen and 20 of electricity, which take 40 more."""
    plant = {"stack": STACK, "tank": TANK, "cell": CELL}
    events = {"outages": [{"hours": 10}], "critical": critical}
    result, sizes = run(
        write(tmp_path, plant, {"hydrogen": 60, "electricity": 20}, resilience=events)
    )
    assert sizes == approx({"stack": 60, "tank": 700, "cell": 20}, rel=1e-4)
    assert result.summary["annual_cost"] == approx(STACK_ALONE + 20 * 1752 + 1050 + 1000)


def test_a_converter_that_cannot_form_a_grid_is_no_backup(tmp_path):
    plant = {"stack": STACK, "tank": TANK, "cell": CELL | {"grid_forming": False}}
    path = write(tmp_path, plant, {"electricity": 20}, resilience={"outages": [{"hours": 2}]})
    with pytest.raises(mg.InfeasibleError):
        run(path)


def test_futures_may_differ_in_the_load(tmp_path):
    futures = {"low": {"weight": 1}, "high": {"weight": 1, "set": {"nodes.site.hydrogen": 120}}}
    result, sizes = run(write(tmp_path, futures=futures))
    assert sizes == approx({"stack": 120})
    assert result.summary["annual_cost"] == approx(120 * 100 + 150 * 1752)


@pytest.mark.parametrize("row", ["conversion", "by_product"])
def test_the_audit_finds_a_missing_row(tmp_path, monkeypatch, row):
    def formulate(self, program, whole=VentedConverter.formulate):
        whole(self, program)
        program.rows[:] = [rows for rows in program.rows if rows.name != row]

    monkeypatch.setattr(VentedConverter, "formulate", formulate)
    stack = converter("electricity", {"hydrogen": 0.6, "cooling": 0.1})
    summary, _ = studies.run(write(tmp_path, {"stack": stack}, {"hydrogen": 60, "cooling": 30}))
    assert [each["name"] for each in summary["checks"] if not each["passed"]] == ["conversion"]


@pytest.mark.parametrize("name", ["copy", "model_config", "type", "Dampf 6.5 bar", "loads"])
def test_any_name_will_do(tmp_path, name):
    path = write(
        tmp_path, {"stack": converter("electricity", {name: 1})}, {name: 7}, carriers=[name]
    )
    assert mg.read_study(path).spec.nodes["site"].loads == {name: 7}


@pytest.mark.parametrize(
    ("changes", "key", "said"),
    [
        (
            {"technologies.stack": None},
            "nodes.site.hydrogen",
            "Nothing supplies hydrogen at 'site'",
        ),
        ({"technologies.stack": TANK}, "nodes.site.hydrogen", "List a converter with the output"),
        ({"nodes.depot.hydrogen": 1}, "nodes.depot.hydrogen", "or lay a pipe with use: hydrogen"),
        (
            {"technologies.stack": CELL, "nodes.site.hydrogen": None},
            "nodes.site.build",
            "which 'stack' needs",
        ),
        (
            {
                "carriers": ["hydrogen", "ammonia"],
                "technologies.stack.input": "ammonia",
                "technologies.back": converter("hydrogen", {"ammonia": 0.5}),
            },
            "nodes.site.hydrogen",
            "Nothing supplies",
        ),
        ({"carriers": []}, "nodes.site.hydrogen", "declare its carrier: carriers: [hydrogen]"),
        ({"carriers": []}, "technologies.stack.outputs.hydrogen", "Or declare it"),
        ({"carriers": "hydrogen"}, "carriers", "Give a list"),
        ({"carriers": ["hydrogen", "build"]}, "carriers.1", "'build' is a key of nodes"),
        ({"carriers": ["hydrogen", "heat_load"]}, "carriers.1", "labels a load"),
        ({"fuels.hydrogen.price": 1}, "carriers.0", "both a carrier and a fuel"),
        ({"technologies.hydrogen": TANK}, "technologies.hydrogen", "Rename the technology"),
        ({"nodes.site.hydrogn": 1}, "nodes.site.hydrogn", "Did you mean 'hydrogen'"),
        ({"nodes.site.hydrogen": -1}, "nodes.site.hydrogen", "constant of 0 or more"),
        ({"technologies.t": TANK | {"carrier": "steam"}}, "technologies.t.carrier", "[steam]"),
        ({"technologies.b": BOILER}, "technologies.b.fuel", "declare it under carriers"),
        ({"nodes.site.build.stack.input": "x"}, "nodes.site.build.stack.input", "no carrier 'x'"),
        ({"technologies.stack.outputs.hydrogen": 60}, "technologies.stack", "0.6 for 60%"),
        ({"technologies.stack.outputs": {}}, "technologies.stack.outputs", "at least 1"),
        ({"technologies.stack.outputs": 0.6}, "technologies.stack.outputs", "keys with values"),
        ({"technologies.stack.input": "hydrogen"}, "technologies.stack", "its input and an output"),
        ({"curtailment_cost.steam": 1}, "curtailment_cost.steam", "no carrier 'steam'"),
        ({"resilience.critical.site.steam": 1}, "resilience.critical.site.steam", "no carrier"),
        (
            {"pipes": [{"from": "site", "to": "b", "use": "electricity"}]},
            "pipes.0.use",
            "network.lines",
        ),
    ],
)
def test_a_mistake_is_named_before_solving(tmp_path, changes, key, said):
    with pytest.raises(mg.InputError) as error:
        mg.read_study(write(tmp_path), changes)
    assert any(fault.key == key and said in str(fault) for fault in error.value.faults), error.value


def test_notes_on_plant_that_is_cut_off_or_too_good(tmp_path):
    changes = {"nodes.shed.build": ["tank"], "technologies.stack.outputs.hydrogen": 1.5}
    notes = mg.read_study(write(tmp_path, {"stack": STACK, "tank": TANK}), changes).notes
    assert "Nothing supplies hydrogen at 'shed', so 'tank' cannot run there." in notes
    assert "Caution: 'stack' gives more energy than it draws, as only a heat pump can." in notes
