"""What ``mg.solve`` does beside finding the optimum: errors, threads, and stopping early."""

import signal
import time

import numpy as np
import pyomo.environ as po
import pytest
from oemof import solph
from pytest import approx
from random_systems import build
from small_systems import days, load, model_of, source

import oemof_mgrid as mg
from oemof_mgrid.planning.progress import Progress

pytestmark = pytest.mark.filterwarnings("ignore:.*validity test")
METHODS = pytest.mark.parametrize("method", ["auto", "direct"])


@pytest.mark.parametrize("seed", range(4))
def test_the_result_does_not_depend_on_threads(seed):
    one, three = (mg.solve(build(seed), threads=n, progress=False) for n in (1, 3))
    assert (one.cost, one.lower_bound) == (three.cost, three.lower_bound)
    assert np.array_equal(one["flow"], three["flow"])


def supplied(size, *more, kw=(10, 20, 30, 40), bus=None):
    bus = bus or solph.Bus("bus")
    plant = source("plant", bus, 0.1, size, emission_factor=1)
    return model_of(days(100, 265, steps=2), plant, load(bus, list(kw)), *more)


@METHODS
@pytest.mark.parametrize("cause", ["a day", "a size", "a cap", "whole units"])
def test_an_infeasible_model_is_called_so(method, cause):
    sizes = {"a day": 35, "a size": solph.Investment(ep_costs=1, maximum=35)}
    model = supplied(sizes.get(cause, solph.Investment(ep_costs=1)))
    if cause == "a cap":
        mg.emission_limit(model, 1000)
    if cause == "whole units":
        model.n = po.Var(within=po.NonNegativeIntegers)
        model.between = po.Constraint(expr=(1, 4 * model.n, 3))
    with pytest.raises(mg.InfeasibleError, match="No design meets"):
        mg.solve(model, method=method, progress=False)


@METHODS
@pytest.mark.parametrize("invested", [False, True])
def test_an_unbounded_model_is_called_so(method, invested):
    bus = solph.Bus("bus")
    buyer = solph.components.Sink("buyer", inputs={bus: solph.Flow(variable_costs=-1)})
    model = supplied(solph.Investment(ep_costs=1) if invested else None, buyer, bus=bus)
    with pytest.raises(mg.NoSolutionError, match=r"no lower limit.*Give a maximum") as caught:
        mg.solve(model, method=method, progress=False)
    assert not isinstance(caught.value, mg.InfeasibleError)


def test_it_says_when_and_why_it_solves_directly(capsys):
    bus = solph.Bus("bus")
    store = mg.Storage("store", bus, nominal_capacity=solph.Investment(ep_costs=1e-3))
    model = model_of(days(steps=4), store, source("grid", bus, [1, 2, 2, 2]), load(bus, 10))
    solution = mg.solve(model)
    assert (solution.method, solution.cost) == ("direct", approx(240.18))
    assert solution.note.startswith("Solving directly, because")
    assert solution.note in capsys.readouterr().err


def test_it_is_silent_on_request(capfd):
    mg.solve(supplied(solph.Investment(ep_costs=1)), progress=False)
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.mark.parametrize(
    "option", [{"gap": 5}, {"time_limit": 0}, {"threads": 0.5}, {"method": "cbc"}], ids=str
)
def test_bad_options_are_named(option):
    with pytest.raises(mg.InputError, match=next(iter(option))):
        mg.solve(supplied(50), **option)


def larger():
    return build(3, days=4, steps_per_day=6)


@pytest.fixture(scope="module")
def optimum():
    return mg.solve(larger(), gap=1e-7, progress=False).cost


@pytest.mark.parametrize("status", ["interrupted", "time_limit"])
def test_a_stopped_search_returns_its_best_design_and_a_true_gap(status, optimum, monkeypatch):
    """The search is stopped at its first design, so the machine's speed plays no part."""
    clock, stopped = time.monotonic, []

    def stop(_, cost, bound):
        if np.isfinite(cost) and not stopped:
            stopped.append(cost)
            if status == "interrupted":
                signal.raise_signal(signal.SIGINT)
            else:
                monkeypatch.setattr(time, "monotonic", lambda: clock() + 7200)

    monkeypatch.setattr(Progress, "report", stop)
    model, handler = larger(), signal.getsignal(signal.SIGINT)
    solution = mg.solve(model, gap=1e-7, time_limit=3600)
    assert solution.status == status
    assert solution.lower_bound <= optimum <= solution.cost <= stopped[0] * (1 + 1e-4)
    assert solution.gap == approx(1 - solution.lower_bound / solution.cost)
    assert model.objective() == approx(solution.cost, rel=1e-4)
    for row in model.BusBlock.balance.values():
        assert po.value(row.body) == approx(po.value(row.upper), abs=1e-4)
    assert signal.getsignal(signal.SIGINT) is handler


@METHODS
def test_progress_shows_the_objective_of_a_model_that_maximises(method, monkeypatch, capsys):
    monkeypatch.setattr("oemof_mgrid.planning.progress._FIGURES_EVERY", 0)  # every line is shown
    bus = solph.Bus("bus")
    plant = source("plant", bus, 1, solph.Investment(ep_costs=6))
    model = model_of(days(1, 1), plant, load(bus, [10, 10]))
    model.objective.expr, model.objective.sense = 1000 - model.objective.expr, po.maximize
    assert mg.solve(model, method=method).cost == approx(1000 - 60 - 480)
    lines = [line.split() for line in capsys.readouterr().err.splitlines()]
    assert lines[-1][2:6] == ["best", "460", "bound", "460"]
    assert {line[3] for line in lines if line[2] == "best"} <= {"460", "-"}


@METHODS
def test_no_design_in_time_is_an_error(method, monkeypatch):
    monkeypatch.setattr("oemof_mgrid._solver.control._GRACE_SECONDS", 0)
    with pytest.raises(mg.NoSolutionError, match="time limit before it found a design"):
        mg.solve(larger(), time_limit=1e-9, method=method, progress=False)


@pytest.mark.parametrize(("least", "built"), [(0, 20), (50, 50)])
def test_a_smaller_big_m_leaves_room_for_the_peak_and_for_a_least_size(least, built):
    es, bus = mg.energy_system(mg.Calendar.weighted_days([300, 65])), solph.Bus("heat")
    size = solph.Investment(ep_costs=10, minimum=least, maximum=1e6, nonconvex=True, offset=700)
    boiler = solph.components.Source(
        "boiler", outputs={bus: solph.Flow(nominal_capacity=size, maximum=0.5)}
    )
    load = solph.Flow(nominal_capacity=1, fix=[4] * 47 + [10])
    es.add(bus, boiler, solph.components.Sink("load", inputs={bus: load}))
    solution = mg.solve(solph.Model(es), gap=1e-6, progress=False)
    assert solution.cost == pytest.approx(700 + 10 * built)
