"""On/off units: the rows that tighten their relaxation, and the whole dispatch."""

from dataclasses import replace

import array_problems
import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from random_studies.features import draw
from random_studies.running import run

import oemof_mgrid as mg
from oemof_mgrid._solver import thresholds
from oemof_mgrid._solver.control import Control
from oemof_mgrid._solver.direct import solve_directly
from oemof_mgrid._solver.lp import LazyLP
from oemof_mgrid._solver.shrink import simplified
from oemof_mgrid._solver.whole_units import with_unit_rows
from oemof_mgrid.model.problem import problem_of
from oemof_mgrid.model.scope import Scope
from oemof_mgrid.planning.model_source import ModelSource


def island(seed, stock=False, days=2, sized=False):
    """A load, PV, a battery and sets with a minimum load, in steps of four hours."""
    rng = np.random.default_rng(seed)
    steps = 6 * days
    times = pd.date_range("2023-03-01", periods=steps, freq="4h")
    es = mg.energy_system(mg.Calendar.chronological(times))
    bus = solph.Bus("site")
    fuel = solph.Bus("fuel")
    load = solph.Flow(nominal_capacity=1, fix=rng.uniform(10, 130, steps))
    sun = solph.Flow(nominal_capacity=60, maximum=np.tile([0, 0.2, 1, 0.8, 0.1, 0], days))
    kwh = solph.Investment(ep_costs=0.1 * days, maximum=600) if sized else rng.uniform(50, 400)
    es.add(
        bus,
        fuel,
        solph.components.Sink("load", inputs={bus: load}),
        solph.components.Source("pv", outputs={bus: sun}),
        solph.components.Source("shed", outputs={bus: solph.Flow(variable_costs=3)}),
        solph.components.Source("tank", outputs={fuel: solph.Flow(variable_costs=0.09)}),
        mg.Storage("battery", bus, nominal_capacity=kwh, c_rate=0.25, charge_efficiency=0.9),
    )
    start = rng.uniform(2, 20)
    if stock:
        for number in range(2):
            switched = solph.NonConvex(startup_costs=start, activity_costs=4 * 6)
            output = solph.Flow(
                nominal_capacity=80, minimum=0.3, variable_costs=0.2, nonconvex=switched
            )
            es.add(solph.components.Source(f"set {number}", outputs={bus: output}))
    else:
        sets = mg.DiscreteCHP(
            "sets",
            fuel=fuel,
            electricity=bus,
            unit_kw=80,
            efficiency=0.33,
            min_load=0.3,
            min_load_efficiency=0.22,
            start_costs=start,
            ep_costs=0.1 * days,
            min_units=0 if sized else 2,
            max_units=2,
        )
        es.add(sets)
    return solph.Model(es)


def presolved(model):
    program = ModelSource(model).program(Scope())
    return simplified(problem_of(program, program.total_cost())).problem


def relaxed_cost(problem):
    lp = LazyLP(problem)
    assert lp.solve()
    return problem.value(lp.x)


@pytest.mark.parametrize("stock", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_whole_dispatch_breaks_a_row(seed, stock):
    """Random prices lead to dispatches that the real ones would never choose."""
    problem = presolved(island(seed, stock, sized=seed % 2))
    added = with_unit_rows(problem).lazy[len(problem.lazy) :]
    assert added
    rng = np.random.default_rng(seed)
    for _ in range(4):
        bounded = np.isfinite(problem.upper - problem.lower)
        cost = problem.cost + bounded * rng.normal(size=len(bounded)) * np.abs(problem.cost).mean()
        x = solve_directly(replace(problem, cost=cost), 0.05, Control(threads=1)).x
        assert max(rows.worst(x)[1].max() for rows in added) < 1e-5


@pytest.mark.parametrize("stock", [False, True])
def test_the_rows_close_much_of_the_gap(stock):
    closed = []
    for seed in range(4):
        problem = presolved(island(seed, stock))
        whole = solve_directly(problem, 1e-6, Control(threads=1)).cost
        plain = relaxed_cost(problem)
        tight = relaxed_cost(with_unit_rows(problem))
        assert tight <= whole * (1 + 1e-6)
        closed.append((tight - plain) / (whole - plain))
    assert np.mean(closed) > 0.2


def test_a_fraction_of_an_engine_serves_only_that_fraction_of_the_heat():
    """Presolve may leave only an inequality of a heat balance, as where heat can be shed."""
    rows = [
        [-100, 1, 0, 0],  # the columns are units online, power, heat and the boiler's heat
        [50, -1, 0, 0],
        [0, -1.3, 1, 0],
        [0, 0, 1, 1],  # the load is 26 kW
    ]
    limits = {"upper": [1, np.inf, np.inf, 60], "integer": [True, False, False, False]}
    problem = array_problems.problem([0, 0.02, -5, -4.95], rows, -np.inf, [0, 0, 0, 26], **limits)
    assert relaxed_cost(problem) == approx(20 * 0.02 - 26 * 5)
    assert relaxed_cost(with_unit_rows(problem)) == approx(50 * 0.02 - 26 * 5)


@pytest.mark.parametrize(
    "seed", [5004, 5083, 5150], ids=["a free column", "a refused basis", "a node given up"]
)
def test_a_random_site_with_units_is_proven(seed, tmp_path):
    draft = draw(seed, also=["in_python", "chronological", "engine", "min_load"])
    outcome = run(draft, tmp_path / "default", time_limit=600)
    assert (outcome.status, outcome.faults) == ("optimal", [])


def test_an_event_branches_on_one_window_whatever_the_losses_of_the_others(tmp_path):
    draft = draw(7205, also=["in_python", "chronological", "engine", "min_load"])
    assert all(map(draft.has, ["outage", "network", "min_load"]))
    outcome = run(draft, tmp_path / "default", time_limit=600)
    assert outcome.faults == []
    assert outcome.cost == approx(-106.1, rel=0.01)


@pytest.mark.parametrize("stock", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_large_island_ends_by_itself_near_its_optimum(seed, stock, monkeypatch):
    best = mg.solve(island(seed, stock, 3, True), method="direct", gap=3e-3, progress=False)
    monkeypatch.setattr(thresholds, "SMALL", 0)
    found = mg.solve(island(seed, stock, 3, True), gap=1e-6, progress=False)
    assert found.lower_bound <= best.cost * (1 + 1e-6)
    assert found.cost == approx(best.cost, rel=0.02)
    assert found.status in ("optimal", "feasible")
