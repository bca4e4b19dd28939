"""What ``_compat.py`` relies on in solph and Pyomo. Run these first on a new version of either."""

import gc
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as po
import pytest
from oemof import solph

from oemof_mgrid import _compat

TIME = pd.date_range("2025-01-01", periods=5, freq="12h")


def supply(es, flow):
    """A source that serves 10 kW through ``flow``; returns the solved model and the flow's ends."""
    bus = solph.Bus("bus")
    source = solph.components.Source("source", outputs={bus: flow})
    load = solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=10, fix=1)})
    es.add(bus, source, load)
    model = solph.Model(es)
    model.solve("highs")
    return model, (source, bus)


def plain():
    return solph.EnergySystem(timeindex=TIME, infer_last_interval=False)


def test_occurrences_weight_variable_costs_but_not_investments():
    es = _compat.weighted_energy_system(TIME, np.array([2.5, 7.0]), 2, [])
    flow = solph.Flow(nominal_capacity=solph.Investment(ep_costs=3), variable_costs=0.1)
    model, _ = supply(es, flow)
    assert list(model.tsam_weighting) == [2.5, 2.5, 7, 7]
    assert model.objective() == pytest.approx(10 * 3 + 10 * 24 * 9.5 * 0.1)


def test_a_single_period_is_recognised():
    assert not _compat.is_multi_period(plain())
    assert not _compat.is_multi_period(_compat.weighted_energy_system(TIME, np.ones(2), 2, []))


@pytest.mark.filterwarnings("ignore")
def test_several_periods_are_recognised():
    time = pd.date_range("2025-12-31 22:00", periods=5, freq="h")
    if hasattr(plain(), "transitional_single_period"):
        es = solph.EnergySystem(timeindex=time, investment_times=list(time[::2]))
    else:
        es = solph.EnergySystem(
            timeindex=time[:4], timeincrement=[1] * 4, periods=[time[:2], time[2:4]]
        )
    assert _compat.is_multi_period(es)


def test_a_signed_flow_has_no_bounds_and_does_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        flow = _compat.signed_flow()
    model, ends = supply(plain(), flow)
    assert model.flow[(*ends, 0)].bounds == (None, None)


@pytest.mark.parametrize(
    ("given", "expected"),
    [(2, [2, 2, 2]), ([1, 2, 3], [1, 2, 3]), (pd.Series([1, 2, 3, 4], list("abcd")), [1, 2, 3])],
)
def test_per_step_reads_solphs_sequences(given, expected):
    assert _compat.per_step(solph.Flow(variable_costs=given).variable_costs, 3).tolist() == expected
    assert _compat.per_step(given, 3).tolist() == expected


def test_first_reads_capacities():
    investment = solph.Investment(existing=4, minimum=1, maximum=9, ep_costs=2)
    names = "existing", "minimum", "maximum", "ep_costs", "offset"
    assert [_compat.first(getattr(investment, name)) for name in names] == [4, 1, 9, 2, 0]
    assert _compat.first(solph.Flow(nominal_capacity=7).nominal_capacity) == 7


@pytest.mark.parametrize("on_off", [False, True])
def test_invested_capacity_is_the_whole_capacity(on_off):
    investment = solph.Investment(ep_costs=1, maximum=50, existing=0 if on_off else 4)
    flow = solph.Flow(nominal_capacity=investment, nonconvex=solph.NonConvex() if on_off else None)
    model, ends = supply(plain(), flow)
    assert _compat.investment_variables(model, ends)[0].value == pytest.approx(10)


def test_deferred_rows_wait_for_the_objective_and_reach_the_solver():
    model, made = po.ConcreteModel(), []
    model.x = po.Var(bounds=(0, 10))
    model.rows = _compat.DeferredConstraint(po.Any)

    def make():
        made.append(True)
        model.rows[0] = model.x >= 3

    model.rows.defer(make)
    assert not list(model.component_data_objects(po.Constraint))
    model.objective = po.Objective(expr=model.x)
    assert not made
    po.SolverFactory("appsi_highs").solve(model)
    assert (model.x.value, len(model.rows), made) == (3, 1, [True])


def test_importing_the_package_loads_neither_pandas_nor_pyomo():
    code = "import sys, oemof_mgrid; print(sorted({'pandas', 'pyomo'} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


@pytest.mark.parametrize("modules", ["oemof_mgrid, pyomo.opt", "pyomo.opt, oemof_mgrid"])
def test_pyomo_knows_the_solver_whichever_is_imported_first(modules):
    code = f"import {modules}; print('mgrid' in pyomo.opt.SolverFactory)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "True"


def test_variables_of_an_unreported_block_are_solved_for_but_not_reported():
    es = plain()
    es.add(bus := solph.Bus("other"))
    supply(es, solph.Flow())
    model = solph.Model(es)
    model.internal = _compat.unreported_block()
    model.internal[0].hidden = hidden = po.Var([bus], model.TIMESTEPS)
    model.row = po.Constraint(expr=hidden[bus, 0] == 3)
    model.solve("highs")
    assert hidden[bus, 0].value == 3
    assert (bus, None) not in solph.processing.results(model)


def test_nodes_may_be_made_in_one_thread_while_another_frees_some(monkeypatch):
    def churn(_):
        for _ in range(20):
            for _ in range(30):
                solph.Bus("garbage")
            gc.collect(0)

    ignored, living = [], [solph.Bus(n) for n in range(2000)]
    monkeypatch.setattr(sys, "unraisablehook", lambda report: ignored.append(report.exc_value))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(churn, range(2)))
    finally:
        sys.setswitchinterval(interval)
    assert not ignored
    assert living
