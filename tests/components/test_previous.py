"""A row that ties a step to the one before, in every kind of time. The ramp is the guide's."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, source, system

import oemof_mgrid as mg
from oemof_mgrid.components.graph import graph_of
from oemof_mgrid.model import Program, Scope
from oemof_mgrid.model.scope import Contingency

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "ramp_converter.py"
RampConverter = runpy.run_path(str(EXAMPLE))["RampConverter"]


def hours(count):
    return mg.Calendar.chronological(pd.date_range("2025-01-01", periods=count, freq="h"))


def site(calendar, kw, size=100, ramp=0.25, price=0.3, *more):
    """The engine's kWh cost 0.1."""
    gas = solph.Bus("gas")
    bus = solph.Bus("site")
    engine = RampConverter("engine", gas, bus, nominal_capacity=size, efficiency=0.5, ramp=ramp)
    utility = mg.GridConnection("utility", bus, tariff=mg.Tariff(energy=price))
    others = [make(bus) for make in more]
    return system(calendar, source("supply", gas, 0.05), load(bus, kw), engine, utility, *others)


def output(result, table="dispatch"):
    assert all(check["passed"] for check in result.summary["checks"])
    return result.tables[table]["engine -> site"].to_numpy()


def test_it_reaches_across_midnight():
    kw = 100.0 * np.isin(np.arange(72), range(22, 28))
    made = output(mg.design(site(hours(72), kw), progress=False))
    assert made[21:29] == approx([0, 25, 50, 75, 75, 50, 25, 0])


def test_a_design_day_follows_on_from_its_own_end():
    """The first day's load spans its own midnight. The second day's is not held back by it."""
    kw = np.r_[100.0 * np.isin(np.arange(24), [22, 23, 0, 1]), np.full(24, 100)]
    made = output(mg.design(site(days(100, 265, steps=24), kw), progress=False))
    assert made[[22, 23, 0, 1]] == approx([25, 50, 50, 25])
    assert made[24:] == approx(100)


@pytest.mark.parametrize("start", [None, 22])
@pytest.mark.parametrize("calendar", [hours(48), days(365, steps=24)], ids=["real", "days"])
def test_in_an_outage_it_starts_from_standstill(calendar, start):
    """It gives 25, 50, 75 and 100 kW, so a battery holds 75 + 50 + 25 kWh."""

    def battery(bus):
        size = solph.Investment(ep_costs=1, maximum=1000)
        return mg.Storage("battery", bus, nominal_capacity=size)

    es = site(calendar, 100, 100, 0.25, 0.05, battery)
    wanted = mg.Resilience(outages=[mg.Outage(4, start=start)])
    result = mg.design(es, resilience=wanted, gap=1e-6, progress=False)
    sizes = result.tables["design"].set_index("technology")["capacity"]
    assert sizes["battery"] == approx(150, rel=1e-3)
    assert result.summary["resilience"]["critical_load_served"]


@pytest.mark.parametrize("forecast", ["persistence", "perfect"])
def test_a_replay_follows_on_from_what_it_has_done(forecast):
    kw = np.random.default_rng(1).uniform(0, 100, 96)
    es = site(hours(96), kw, ramp=0.1)
    es.add(solph.components.Sink("dump", inputs={es.node["site"]: solph.Flow()}))
    result = mg.design(es, rolling=forecast, progress=False)
    made = output(result, "rolling/dispatch")
    assert np.abs(np.diff(made)).max() == approx(10, abs=1e-3)
    replay = result.summary["rolling"]
    assert all(check["passed"] for check in replay["checks"])
    assert (
        replay["extra_cost"] > 1 if forecast == "persistence" else abs(replay["extra_cost"]) < 0.1
    )


def test_a_year_decomposes_and_agrees_with_the_direct_solve():
    rng = np.random.default_rng(0)
    kw = 60 + 40 * np.cos(np.arange(8760) * np.pi / 12 + 1) + rng.uniform(0, 40, 8760)
    size = solph.Investment(ep_costs=400, maximum=500)
    fast, direct = (
        mg.design(site(hours(8760), kw, size, 0.05), method=method, progress=False)
        for method in ("auto", "direct")
    )
    assert (fast.summary["method"], fast.summary["status"]) == ("decomposition", "optimal")
    best = direct.summary["annual_cost"]
    assert fast.summary["lower_bound"] <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= fast.summary["annual_cost"] <= best * 1.0005
    at_midnight = np.abs(np.diff(output(fast)))[23::24]
    assert at_midnight.max() == approx(0.05 * fast.tables["design"]["capacity"].item(), abs=1e-3)


@pytest.mark.parametrize(
    ("event", "before", "recent"),
    [
        (False, [3, 1, 2, 6, 4, 5], [4, 3, 5, 10, 9, 11]),
        (True, [7, 1, 2, 7, 4, 5], [1, 3, 5, 4, 9, 11]),
    ],
)
def test_the_values_of_earlier_steps(event, before, recent):
    graph = graph_of(system(days(1, 1, steps=3), solph.Bus("bus")))
    contingency = Contingency({}, (), True, whole=True) if event else None
    program = Program(graph, Scope(contingency=contingency))
    value = program.variable("value", None)
    x = np.arange(1.0, 7.0)
    assert program.previous(value, before_event=7).at(x).tolist() == before
    assert program.recent(value, hours=16).at(x).tolist() == recent
