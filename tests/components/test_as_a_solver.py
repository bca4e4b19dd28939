"""``model.solve(solver="mgrid")``, and what ``mg.solve`` passes on or says of a model."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as po
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, line, load, model_of, source

import oemof_mgrid as mg
from oemof_mgrid.planning.planner import Planner
from oemof_mgrid.planning.sizing import too_late

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")


def stock(kw=10, dear_kw=None):
    """Two steps of 12 hours, in which 6 kW cost 1 and the rest 3: 2 * 12 * (6 + 12) = 432."""
    bus = solph.Bus("bus")
    time = mg.Calendar.chronological(pd.date_range("2025-01-01", periods=2, freq="12h"))
    plant = source("cheap", bus, 1, kw=6), source("dear", bus, 3, kw=dear_kw)
    return model_of(time, *plant, load(bus, kw))


def feeder():
    a, b = mg.ACBus("a", nominal_kv=20, slack=True), mg.ACBus("b", nominal_kv=20)
    return model_of(days(), line(a, b, r=10, amps=100), source("g", a, 1), load(b, 2000))


def test_a_stock_model_gets_all_that_solph_reads(tmp_path, capfd):
    model = stock()
    model.receive_duals()
    options = {"gap": "1e-6", "time_limit": 60, "threads": "1"}
    results = model.solve("mgrid", cmdline_options=options, solve_kwargs={"keepfiles": False})
    assert results["objective"] == approx(432)
    assert capfd.readouterr() == ("", "")
    assert po.check_optimal_termination(model.solver_results)
    meta = solph.processing.meta_results(model)
    assert (meta["problem"]["Upper bound"], meta["problem"]["MIPGap"]) == approx((432, 0), abs=1e-4)
    model.es.results["main"] = main = solph.processing.results(model)
    assert main[model.es.node["bus"], None]["sequences"]["duals"].tolist() == approx([36, 36])
    model.es.dump(str(tmp_path / "system.oemof"), consider_dpath=False)
    assert mg.result_of(model).summary["status"] == "optimal"


def test_our_components_get_the_exact_flow(capsys):
    """Over 10 ohm at 20 kV, 2 MW arrive at (1 + sqrt(1 - 40 * 2 / 400)) / 2 pu."""
    model = feeder()
    solution = model.solve("mgrid", solve_kwargs={"tee": True})
    sent = solution["flow"][model.es.node["g"], model.es.node["a"]].item()
    assert sent == approx(2000 / ((1 + np.sqrt(0.8)) / 2), abs=1)  # the linear flow has 2,100
    assert solution.status == "optimal" and "optimal" in capsys.readouterr().err
    model.solve("highs")
    assert mg.result_of(model).summary["status"] == "solved"


def test_pyomos_own_way_to_call_it():
    with po.SolverFactory("mgrid") as solver:
        assert solver.available()
        results = solver.solve(model := stock(), options={"gap": 0.01}, timelimit=60)
    assert po.check_optimal_termination(results) and model.objective() == approx(432)


def test_no_cost_at_all_has_meta_results():
    (model := stock(kw=0)).solve("mgrid")
    assert solph.processing.meta_results(model)["problem"]["MIPGap"] == 0


def test_an_infeasible_model_ends_as_with_any_solver_and_says_why():
    with pytest.raises(RuntimeError, match="infeasible"), pytest.warns(match="'bus'"):
        stock(dear_kw=1).solve("mgrid")
    with pytest.warns(UserWarning):
        record = stock(dear_kw=1).solve("mgrid", allow_nonoptimal=True)
    assert record.solver.termination_condition == "infeasible"
    assert "'bus'" in record.solver.termination_message


@pytest.mark.filterwarnings("ignore::oemof_mgrid.MgridWarning")
def test_other_endings_have_pyomos_names(monkeypatch):
    bus = solph.Bus("bus")
    dump = solph.components.Sink("dump", inputs={bus: solph.Flow()})
    with pytest.raises(RuntimeError, match="unbounded"):
        model_of(days(), source("paid", bus, -1), dump).solve("mgrid")

    def overdue(planner, *arguments):
        raise too_late(planner.control)

    monkeypatch.setattr(Planner, "rounds", overdue)
    with pytest.raises(RuntimeError, match="maxTimeLimit"):
        feeder().solve("mgrid", cmdline_options={"time_limit": 1})


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"cmdline_options": {"mipgap": 0.1}}, "mipgap.*'gap'"),
        ({"cmdline_options": {"gap": "small"}}, "gap"),
        ({"cmdline_options": {"threads": 0}}, "threads"),
        ({"solve_kwargs": {"load_solutions": False}}, "load_solutions"),
        ({"solve_kwargs": {"suffixes": ["slack"]}}, "suffixes"),
    ],
)
def test_what_it_would_not_do_is_refused(arguments, said):
    with pytest.raises(mg.InputError, match=said):
        stock().solve("mgrid", **arguments)


def test_highs_takes_any_thread_count_afterwards():
    def in_turn():
        for threads in 3, 5:
            mg.solve(feeder(), threads=1, progress=False)
            results = stock().solve("highs", cmdline_options={"threads": threads})
            assert results["objective"] == approx(432)

    with ThreadPoolExecutor(1) as fresh:  # HiGHS keeps a pool for each thread
        fresh.submit(in_turn).result()


def one_plant_at_a_time():
    """The cheap plant is too small to run alone, so all costs 3: 2 * 12 * 30 = 720."""
    model = stock(dear_kw=20)
    node = model.es.node

    def both(model, t):
        return [model.flow[node[label], node["bus"], t] for label in ("cheap", "dear")]

    model.either = po.SOSConstraint(model.TIMESTEPS, rule=both, sos=1)
    return model


def test_sos_sets_are_refused_for_highs_by_name():
    with pytest.raises(mg.InputError, match=r"either.*solver='cbc'"):
        one_plant_at_a_time().solve("mgrid")


@needs_cbc
def test_sos_sets_are_passed_on_to_another_solver():
    solution = mg.solve(one_plant_at_a_time(), method="direct", solver="cbc", progress=False)
    assert (solution.status, solution.cost) == ("optimal", approx(720))
    assert solution.lower_bound == approx(720, rel=5e-4)
    assert mg.result_of(solution).summary["annual_cost"] == approx(720)


@needs_cbc
def test_a_model_that_another_solver_has_solved_has_a_result():
    (model := stock()).solve("cbc")
    assert mg.result_of(model).summary["annual_cost"] == approx(432)


def test_the_constraint_that_prevents_a_decomposition_is_named():
    bus, rng = solph.Bus("bus"), np.random.default_rng(0)
    plant = [source(label, bus, rng.uniform(1, 2, 96), kw=10) for label in "abc"]
    model = model_of(days(1, 1, 1, 1, steps=24), *plant, load(bus, rng.uniform(5, 9, 96)))

    def alike(model, n, t):
        return model.flow[plant[n], bus, t] - model.flow[plant[n], bus, t - 24] <= 1

    model.like_yesterday = po.Constraint([0, 1], range(24, 96), rule=alike)
    solution = mg.solve(model, progress=False)
    assert solution.method == "direct"
    assert "'like_yesterday' (144 links)" in solution.note


@needs_cbc
def test_a_network_that_is_passed_on_says_that_its_flow_is_linear():
    model = feeder()
    model.spare = po.Var([0, 1], bounds=(0, 1))
    model.either = po.SOSConstraint(var=model.spare, sos=1)
    model.objective.expr -= model.spare[0] + 2 * model.spare[1]
    solution = mg.solve(model, method="direct", solver="cbc", progress=False)
    assert solution.cost == approx(24 * 2100 - 2, abs=24 * 0.4)
    assert (model.spare[0].value, model.spare[1].value) == (0, 1)
    assert "without the exact flow" in solution.note and "no load" in solution.gap_of
