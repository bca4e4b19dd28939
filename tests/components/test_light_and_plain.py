"""What a plain ``solph.Model`` with our parts shows: few rows, and results without internals."""

import numpy as np
import pyomo.environ as po
import pytest
from oemof import solph
from pytest import approx
from scipy.optimize import linprog
from small_systems import days, line, load, model_of, source

import oemof_mgrid as mg
from oemof_mgrid.components.ac import limits
from oemof_mgrid.components.drawing import for_drawing
from oemof_mgrid.model.folding import folded


def feeder(amps=100):
    """The far bus draws 2 MW in the first step, and sends 3 MW back in the second."""
    a, b = mg.ACBus("a", nominal_kv=20, slack=True, flow="linear"), mg.ACBus("b", nominal_kv=20)
    return model_of(
        days(steps=2),
        line(a, b, x=0.5, amps=amps),
        mg.GridConnection("utility", a, tariff=mg.Tariff(energy=0.2)),
        mg.Storage("battery", b, nominal_capacity=0),
        source("pv", b, kw=5000, maximum=[0, 1]),
        load(a, [0, 2900]),
        load(b, 2000, power_factor=0.9),
    )


def least(table, free, others):
    """The least value of one term that a table allows, given the other terms."""
    given = len(others) + 1
    constants = np.delete(table[:, :given], free, axis=1) @ others
    matrix = np.c_[table[:, free], table[:, given:]]
    bounds = [(None, None)] + [(0, None)] * (matrix.shape[1] - 1)
    return linprog(np.eye(len(bounds))[0], matrix, -constants, bounds=bounds).fun


@pytest.mark.parametrize("used", [*range(2, 24, 2), 46, 80, 102, 136])
def test_folded_tangents_allow_the_same_squares(used):
    table = limits._TANGENTS[:used]
    for current in np.geomspace(1, 1e5, 8) * (-1) ** np.arange(8):
        expected = (table[:, 1:] @ [current, 1e5]).max()
        assert least(folded(table), 0, [current, 1e5]) == approx(expected, rel=1e-6, abs=1e-7)


def test_folded_polygons_allow_the_same_points():
    for angle in np.random.default_rng(0).uniform(-np.pi, np.pi, 12):
        point = [np.cos(angle), np.sin(angle)]
        expected = (limits._CIRCLE[:, :2] @ point).max()
        assert least(folded(limits._CIRCLE), 2, point) == approx(expected, abs=1e-7)
        point = [np.cos(angle / 8), np.sin(angle / 8)]
        expected = (limits._BAND[1:, :2] @ point).max()
        assert least(folded(limits._BAND), 2, [*point, 0.9]) == approx(expected, abs=1e-7)
    assert least(folded(limits._BAND), 0, [0, 1.1, 0.9]) == approx(0.9)


def test_tangents_fold_however_many_are_used():
    assert max(len(folded(limits._TANGENTS[:used])) for used in range(2, 137, 2)) <= 9


def test_a_table_without_symmetry_stays_as_it_is():
    table = np.random.default_rng(0).normal(size=(20, 3))
    assert folded(table) is table


@pytest.mark.parametrize("amps", [100, None])
def test_a_line_adds_few_rows_and_both_solvers_agree(amps):
    model = feeder(amps)
    assert len(list(model.component_data_objects(po.Constraint))) < 2 * 70
    plain = model.solve("highs")["objective"]
    assert model.solve("mgrid", cmdline_options={"gap": 1e-7})["objective"] == approx(plain)


def test_folded_rows_that_the_user_has_touched_still_hold():
    model = feeder()
    expected = mg.solve(model, progress=False).cost
    rows = model.MicrogridBlock.ac_square
    first = rows[next(iter(rows))]
    first.set_value(2 * first.body <= 0)
    assert mg.solve(model, progress=False).cost == approx(expected, rel=1e-5)


@pytest.mark.parametrize("solvers", [["highs"], ["mgrid"], ["highs", "mgrid"]], ids=str)
def test_internal_variables_stay_out_of_the_views(solvers):
    model = feeder()
    for solver in solvers:
        returned = model.solve(solver)
    results = solph.processing.results(model)
    names = {name for _, name in solph.views.node(results, "line")["sequences"]}
    assert names == {"flow", "loading"}
    names = {name for _, name in solph.views.node(results, "b")["sequences"]}
    assert names == {"flow", "active_power", "reactive_power", "voltage"}
    assert not any(key.startswith("_") for key in returned.keys())  # noqa: SIM118
    by_hand = solph.Results(model)
    for key in by_hand._variables:  # as a framework does that exports them all
        by_hand.get(key)


def test_a_drawing_has_stock_nodes_and_no_negative_flow():
    model = feeder()
    with pytest.raises(mg.InputError, match="solved"):
        for_drawing(model)
    signed = model.solve("mgrid")["flow"][model.es.node["line"], model.es.node["b"]]
    drawn, results = for_drawing(model)
    flows = {(a.label, b.label): own["sequences"]["flow"] for (a, b), own in results.items()}
    assert set(results) == set(drawn.flows())
    assert min(flow.min() for flow in flows.values()) == 0
    assert flows["line", "b"].tolist() == approx([2000, 0])
    assert flows["b", "line"].tolist() == approx([0, -signed.iloc[1]]) and signed.iloc[1] < -2900
    assert type(drawn.node["battery"]) is solph.components.GenericStorage
    assert type(drawn.node["b"]) is solph.Bus
