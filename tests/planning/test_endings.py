"""A run ends by itself and says why; one that cannot fit the memory does not begin."""

from types import SimpleNamespace

import feeders
import numpy as np
import psutil
import pytest
from oemof import solph
from pytest import approx

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import main
from oemof_mgrid._app.report.verdict import verdict_of
from oemof_mgrid._app.study.study import Study
from oemof_mgrid._solver import thresholds


def island(folder, **keys):
    """Two months of a load that one large set can only serve by starting and stopping."""
    year = feeders.year().iloc[: 24 * 59 : 4]
    year = year.assign(load=np.random.default_rng(0).uniform(2, 25, len(year)))
    diesel = {"type": "diesel", "fuel": "diesel", "unit_kw": 100, "max_units": 2, "lifetime": 10}
    diesel |= {"cost_per_kw": 600, "efficiency": 0.33, "min_load": 0.3, "start_cost": 20}
    battery = {"type": "battery", "cost_per_kwh": 300, "lifetime": 12, "max_kwh": 1000}
    study = {
        "currency": "EUR",
        "finance": {"interest": 0.05, "analysis": "none"},
        "fuels": {"diesel": {"price": 0.09}},
        "technologies": {"set": diesel, "battery": battery},
        "nodes": {"site": {"electricity": "load", "build": "all"}},
    }
    return feeders.write(folder, study | keys, year)


def test_a_gap_that_no_longer_closes_is_given_in_money(tmp_path, monkeypatch):
    monkeypatch.setattr(thresholds, "SMALL", 0)
    result = mg.run_study(island(tmp_path), gap=1e-6, progress=False)
    summary = result.summary
    assert (summary["status"], summary["ended"]) == ("feasible", "stalled")
    assert summary["checks_passed"]
    money = summary["annual_cost"] - summary["lower_bound"]
    assert summary["gap_money"] == approx(money) and money > 1
    reason = verdict_of(result).reason
    assert "no longer closed" in reason and f"at most {money:,.0f} EUR" in reason


def test_a_site_that_cannot_fit_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=0.1e9))
    with pytest.raises(mg.InputError, match=r"need at least 0\.3 GB, and there are 0\.1.*longer"):
        mg.run_study(island(tmp_path), progress=False)


def test_running_out_of_memory_is_a_message(tmp_path, monkeypatch, capsys):
    def exhausted(*args, **kwargs):
        raise MemoryError

    monkeypatch.setattr(Study, "_cases", exhausted)
    monkeypatch.setattr("sys.argv", ["mgrid", "run", str(island(tmp_path))])
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code and "memory" in capsys.readouterr().err


@pytest.mark.parametrize(("flow", "overloaded"), [(None, False), ("linear", True)])
@pytest.mark.filterwarnings("ignore:In exact AC flow")
def test_solve_keeps_a_cable_within_its_rating_by_default(flow, overloaded):
    es = mg.energy_system(mg.Calendar.weighted_days([365]))
    pcc = mg.ACBus("pcc", nominal_kv=0.4, slack=True, flow=flow)
    site = mg.ACBus("site", nominal_kv=0.4, v_min=0.8)
    cable = mg.Line(
        "cable", pcc, site, length_m=350, r_ohm_per_km=0.208, x_ohm_per_km=0.08, max_current_a=270
    )
    es.add(
        pcc,
        site,
        cable,
        mg.GridConnection("grid", pcc, tariff=mg.Tariff(energy=0.1)),
        solph.components.Source("engine", outputs={site: solph.Flow(variable_costs=0.5)}),
        solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=200, fix=1)}),
    )
    loading = mg.solve(solph.Model(es), progress=False)["loading"].to_numpy().max()
    assert loading > 1.05 if overloaded else loading == approx(1, abs=2e-3)


def test_a_cure_does_not_raise_the_bound(tmp_path):
    """An engine may not export, but a battery may. So it pays to charge and discharge in turns."""
    year = feeders.year().iloc[: 24 * 4 : 6].assign(load=100.0)
    engine = {"type": "chp", "fuel": "gas", "unit_kw": 100, "efficiency": 0.4, "max_units": 5}
    battery = {"type": "battery", "cost_per_kwh": 1, "max_kwh": 1200, "c_rate": 1}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    study = {
        "finance": {"interest": 0, "analysis": "none"},
        "fuels": {"gas": {"price": 0.02}},
        "technologies": {
            "engine": engine | {"cost_per_kw": 10, "lifetime": 10},
            "battery": battery | {"lifetime": 10},
        },
        "nodes": {"site": {"electricity": "load", "build": "all"}},
        "grid": {
            "node": "site",
            "no_export": ["engine"],
            "tariff": {"energy": 0.2, "export_price": 0.15},
        },
    }
    summary = mg.run_study(feeders.write(tmp_path, study, year), progress=False).summary
    sold = 1200 * 2 * 365
    by_hand = 0.05 * (100 * 8760 + sold) - 0.15 * sold + 300 + 120
    assert summary["cures"] and summary["checks_passed"]
    assert summary["lower_bound"] <= by_hand + 1
    assert summary["annual_cost"] == approx(by_hand, rel=0.01)
