"""solph's own tools on a system that has every component."""

import highspy
import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from random_systems import build
from small_systems import Answer, days, line, load, source, system

import oemof_mgrid as mg
from oemof_mgrid.planning.source import GraphSource, source_of

CALENDARS = {
    "design days": days(200, 165, steps=2),
    "chronological": mg.Calendar.chronological(pd.date_range("2025-01-31", periods=4, freq="12h")),
}


@pytest.fixture(params=CALENDARS)
def es(request):
    pcc = mg.ACBus("pcc", nominal_kv=20, slack=True, flow="linear")
    a, b = mg.ACBus("a", nominal_kv=4), mg.ACBus("b", nominal_kv=4)
    gas, warm, far = solph.Bus("gas"), solph.Bus("warm"), solph.Bus("far")
    tariff = mg.Tariff(
        energy=[{"hours": [12, 24], "price": 0.3}, {"price": 0.1}], demand=[{"price": 1}]
    )
    engine = {"unit_kw": 100, "efficiency": 0.4, "heat_to_power": 1, "ep_costs": 0.1}
    return system(
        CALENDARS[request.param],
        mg.GridConnection("utility", pcc, tariff=tariff),
        mg.Transformer("transformer", pcc, a, rating_kva=900, vk_percent=4, vkr_percent=1),
        line(a, b, amps=100),
        mg.DiscreteCHP("chp", fuel=gas, electricity=b, heat=warm, **engine),
        mg.Storage("battery", b, nominal_capacity=solph.Investment(ep_costs=0.01, maximum=240)),
        mg.HeatPipe("pipe", warm, far, nominal_capacity=80),
        source("fuel", gas, 0.02),
        source("pv", a, kw=solph.Investment(ep_costs=0.1, maximum=50), maximum=[0, 1] * 2),
        load(b, 300),
        load(far, 60),
    )


def test_results_and_views(es, solve):
    answer = solve(solph.Model(es))
    node = {str(n): n for n in es.nodes}
    assert answer.flow(node["line"], node["b"]) == approx([220, 180] * 2)
    assert answer.series("vented_heat", node["chp"]) == approx([40] * 4)
    assert answer.series("level", node["battery"]) == approx([240, 0] * 2, abs=1e-6)
    assert answer.series("active_power", node["b"]) == approx([-220, -180] * 2)
    results = solph.processing.results(answer.model)
    for ends in es.flows():
        assert results[ends]["sequences"]["flow"].to_numpy()[:4] == approx(answer.flow(*ends))
    assert results[node["chp"], None]["scalars"]["units"] == approx(1)
    for label in node:
        assert len(solph.views.node(results, label)["sequences"].columns) >= 1


def test_dump_and_restore(es, solve, tmp_path):
    """Results and calendar come back. solph cannot build a model from any restored system."""
    answer = solve(solph.Model(es))
    es.results = {"main": solph.processing.results(answer.model)}
    es.dump(str(tmp_path / "system.oemof"), consider_dpath=False)
    restored = solph.EnergySystem()
    restored.restore(filename=str(tmp_path / "system.oemof"), consider_dpath=False)
    results = solph.processing.convert_keys_to_strings(restored.results["main"])
    assert results["line", "b"]["sequences"]["flow"].to_numpy()[:4] == approx([220, 180] * 2)
    assert restored.calendar.weight == approx(es.calendar.weight)


@pytest.mark.parametrize("solved_first", [False, True])
@pytest.mark.parametrize("symbolic", [False, True])
def test_a_written_model_has_all_rows(es, tmp_path, solved_first, symbolic):
    expected = Answer(solph.Model(es)).cost
    model = solph.Model(es)
    if solved_first:
        Answer(model)
    model.write(str(tmp_path / "model.lp"), io_options={"symbolic_solver_labels": symbolic})
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == approx(expected, rel=1e-4)


def test_one_model_can_be_solved_both_ways_in_turn(es):
    model = solph.Model(es)
    costs = [Answer(model, way).cost for way in ("mg.solve", "model.solve", "mg.solve")]
    assert costs == approx([costs[1]] * 3)


def optimum_of(es):
    """The least cost by our own restatement of the stock equations."""
    assert isinstance(source_of(es), GraphSource)
    finance = {"interest": 0, "analysis": "none"}
    result = mg.design(es, flow="linear", gap=1e-7, finance=finance, progress=False)
    return result.summary["annual_cost"]


def test_the_restated_stock_equations_match_solphs(es):
    model = solph.Model(es)
    model.solve("highs")
    assert optimum_of(es) == approx(model.objective() - model.MicrogridBlock.tie_breaks())


@pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning")
def test_the_restated_stock_equations_match_on_random_systems():
    foreign = {"stock storage", "own component", "nonconvex flow", "paper"}
    systems = (m.es for m in map(build, range(30)) if not m.features & foreign)
    for _ in range(2):
        model = solph.Model(next(systems))
        model.solve("highs", cmdline_options={"mip_rel_gap": 1e-6})
        assert optimum_of(model.es) == approx(model.objective(), rel=1e-5)


@pytest.mark.parametrize(
    "option",
    [
        {"nonconvex": solph.NonConvex()},
        {"full_load_time_max": 5},
        {"full_load_time_min": 5},
        {"positive_gradient_limit": 0.1},
        {"integer": True},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_flow_that_is_not_restated_is_left_to_solph(option):
    flow = solph.Flow(nominal_capacity=5, **option)
    es = system(days(), solph.components.Source("plant", outputs={solph.Bus("bus"): flow}))
    assert not isinstance(source_of(es), GraphSource)


@pytest.mark.parametrize("seed", range(12))
def test_the_restated_stock_storage_matches_solphs(seed):
    rng, bus = np.random.default_rng(seed), solph.Bus("bus")

    def maybe(value, otherwise=None):
        return value if rng.random() < 0.5 else otherwise

    def size(price, **more):
        return solph.Investment(ep_costs=price, existing=maybe(5, 0), **more)

    options = {
        "loss_rate": maybe(rng.uniform(0, 0.02, 12), 0),
        "fixed_losses_relative": maybe(0.002, 0),
        "fixed_losses_absolute": maybe(0.1, 0),
        "inflow_conversion_factor": 0.9,
        "outflow_conversion_factor": maybe(0.8, 1),
        "min_storage_level": maybe(0.1, 0),
        "max_storage_level": maybe(0.9, 1),
        "initial_storage_level": maybe(0.4),
        "balanced": maybe(False, True),
    }
    ratings = [maybe(8), maybe(9)]
    if invested := seed % 4:
        ratings = [size(0.3), size(0.2)]
        names = ["input_capacity", "output_capacity", "input_output"]
        options |= {f"invest_relation_{name}": 0.5 for name in names[invested - 1 :][:2]}
    store = solph.components.GenericStorage(
        "store",
        inputs={bus: solph.Flow(nominal_capacity=ratings[0])},
        outputs={bus: solph.Flow(nominal_capacity=ratings[1], variable_costs=0.01)},
        nominal_capacity=size(0.2, maximum=90, minimum=1) if invested else 40,
        **options,
    )
    time = mg.Calendar.chronological(pd.date_range("2025-01-01", periods=12, freq="2h"))
    es = system(time, store, source("buy", bus, rng.uniform(0, 3, 12)), load(bus, 10))
    assert isinstance(source_of(es), GraphSource)
    (model := solph.Model(es)).solve("highs")
    assert optimum_of(es) == approx(model.objective(), rel=1e-6)
