"""A stop in the midst of the work on events keeps the design so far, and says what is unknown."""

import warnings

import pytest
from oemof import solph

import oemof_mgrid as mg
from oemof_mgrid._solver.control import Control, Overdue
from oemof_mgrid.planning.driver import Driver


def stopped_in(monkeypatch, owner, method):
    """The solution and the warnings for a battery that is sized for an outage of four hours."""

    def stop(*args, **named):
        monkeypatch.setattr(Control, "stopped", "time_limit")
        raise Overdue("The time limit was reached.")

    monkeypatch.setattr(owner, method, stop)
    monkeypatch.setattr("oemof_mgrid.planning.solve._assessed", lambda *args: None)
    site = solph.Bus("site")
    load = solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)})
    battery = mg.Storage("battery", site, nominal_capacity=solph.Investment(ep_costs=50))
    es = mg.energy_system(mg.Calendar.weighted_days([365]))
    es.add(site, load, battery, mg.GridConnection("utility", site, tariff=mg.Tariff(energy=0.1)))
    wanted = mg.Resilience(outages=[mg.Outage(hours=4)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = mg.solve(solph.Model(es), resilience=wanted, progress=False)
    return solution, " ".join(str(warning.message) for warning in caught)


def test_a_stop_after_the_first_round_keeps_its_design(monkeypatch):
    solution, _ = stopped_in(monkeypatch, Driver, "_next_round")
    assert solution.status == "time_limit"
    assert solution.cost == pytest.approx(100 * 8760 * 0.1 + 400 * 50, rel=0.02)


def test_a_stop_while_sizing_for_an_event_blames_no_rounds(monkeypatch):
    solution, warned = stopped_in(monkeypatch, Driver, "_enlarged")
    assert solution.status == "time_limit"
    assert "stopped before it checked" in warned and "rounds" not in warned
