"""Tables and charts of a model that was built in Python."""

import numpy as np
import pytest
from oemof import solph

import oemof_mgrid as mg
from oemof_mgrid import result_of


def build():
    """An engine that runs flat out, 20 kW of PV at half yield, and the grid for the rest."""
    es = mg.energy_system(mg.Calendar.weighted_days([300, 65]))
    pcc, lab = mg.ACBus("pcc", nominal_kv=12, slack=True), mg.ACBus("lab", nominal_kv=12)
    gas, heat, stock = solph.Bus("gas"), solph.Bus("lab.heat"), solph.components
    solar = solph.Flow(nominal_capacity=solph.Investment(ep_costs=50, maximum=20), maximum=0.5)
    cable = {"length_m": 100, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_current_a": 10}
    engine = {"unit_kw": 50, "efficiency": 0.4, "heat_to_power": 1, "ep_costs": 100}
    es.add(
        *(pcc, lab, gas, heat),
        mg.Line("feeder", pcc, lab, **cable),
        mg.GridConnection(
            "utility", pcc, tariff=mg.Tariff(energy=[{"price": 0.2}]), emission_factor=0.5
        ),
        mg.DiscreteCHP("engine", fuel=gas, electricity=lab, heat=heat, **engine),
        stock.GenericStorage(
            "tank",
            inputs={heat: solph.Flow()},
            outputs={heat: solph.Flow(variable_costs=1)},
            nominal_capacity=solph.Investment(ep_costs=1, minimum=7),
        ),
        stock.Source("pv", outputs={lab: solar}),
        stock.Source("supply", outputs={gas: solph.Flow(variable_costs=0.04)}),
        stock.Sink("power", inputs={lab: solph.Flow(nominal_capacity=100, fix=1)}),
        stock.Sink("warmth", inputs={heat: solph.Flow(nominal_capacity=30, fix=1)}),
    )
    return solph.Model(es)


@pytest.fixture(scope="module", params=["ours", "solph's"])
def result(request):
    model = build()
    if request.param == "ours":
        return result_of(mg.solve(model, progress=False), name="Lab", currency="EUR")
    model.solve("highs")
    return result_of(model)


def test_the_figures_are_those_worked_out_by_hand(result):
    plant = result.tables["plant"].set_index("technology")
    assert plant["capacity"].to_dict() == pytest.approx({"engine": 50, "pv": 20, "tank": 7})
    assert plant.loc["engine", "running_hours"] == pytest.approx(8760)
    assert plant.loc["engine", "vented_heat_kwh"] == pytest.approx(20 * 8760)
    assert plant.loc["pv", "capacity_factor"] == pytest.approx(0.5)
    assert result.tables["bills"]["total"].sum() == pytest.approx(40 * 8760 * 0.2, rel=1e-4)
    assert result.summary["annual_cost"] == pytest.approx(70_080 + 43_800 + 6007, rel=1e-4)
    assert result.summary["co2_kg"] == pytest.approx(40 * 8760 * 0.5, rel=1e-4)
    assert result.tables["links"]["max_loading"][0] == pytest.approx(40 / 207.85, rel=1e-3)
    assert result.summary["checks_passed"]


def test_it_has_charts_and_a_report(result, tmp_path):
    assert {"network", "capacity", "bills", "voltages"} <= result.charts().keys()
    drawn = {trace.name: np.mean(trace.y) for trace in result.dispatch_chart("lab", day=2).data}
    assert drawn == pytest.approx({"cables": 40, "engine": 50, "pv": 10, "load": 100})
    result.save(tmp_path)
    assert mg.Result.load(tmp_path).html() == (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["labs"], "Did you mean 'lab'"),
        (["lab", "steam"], "No steam"),
        (["lab", None, 9], "1 to 2"),
    ],
)
def test_a_wrong_choice_names_the_right_ones(result, arguments, words):
    with pytest.raises(mg.InputError, match=words):
        result.dispatch_chart(*arguments)


def test_what_is_not_solved_is_refused():
    with pytest.raises(mg.InputError, match="not solved"):
        result_of(build())
    with pytest.raises(mg.InputError, match="no solution"):
        result_of("results")
