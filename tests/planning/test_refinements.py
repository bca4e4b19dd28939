"""A user's own refinement, and repairs that keep to the steps of a fault."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph

import oemof_mgrid as mg
from oemof_mgrid.planning import Ending, Needs, Refinement, Violation, repairs

QUIET = {"progress": False, "gap": 1e-6}


def site(calendar, load=100):
    """An engine at 200 a kW and 0.1 a kWh, beside a grid at 0.2."""
    es = mg.energy_system(calendar)
    bus = solph.Bus("site")
    output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=200), variable_costs=0.1)
    engine = solph.components.Source("engine", outputs={bus: output})
    sink = solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=1, fix=load)})
    es.add(bus, engine, sink, mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2)))
    return es, engine, bus


class Ceiling(Refinement):
    """Keeps a flow to 60 kW, by a row for each step that has been above that."""

    def __init__(self, engine, bus, needs=Needs.DISPATCH):
        self.ends = engine, bus
        self.needs = needs
        self.steps = set()

    def check(self, dispatch):
        above = dispatch.flow(*self.ends) > 60.001
        self.steps |= set(np.flatnonzero(above))
        return [Violation("The engine is too loud.", above, self.needs)] if above.any() else []

    def refine(self, program):
        if self.steps:
            program.at_most("noise", self.ends[0], program.flow(*self.ends)[sorted(self.steps)], 60)


@pytest.mark.parametrize("needs", Needs)
def test_the_sizes_and_the_bound_answer_to_a_refinement(needs):
    es, engine, bus = site(mg.Calendar.weighted_days([200, 165]))
    ceiling = Ceiling(engine, bus, needs)
    summary = mg.design(es, refinements=[ceiling], **QUIET).summary
    assert summary["status"] == "optimal"
    assert summary["annual_cost"] == pytest.approx(60 * 200 + 8760 * (60 * 0.1 + 40 * 0.2))
    assert not ceiling.steps


def test_a_solph_model_takes_one_too():
    es, engine, bus = site(mg.Calendar.weighted_days([365]))
    solution = mg.solve(solph.Model(es), refinements=[Ceiling(engine, bus)], **QUIET)
    assert solution.plan.proof.ended is Ending.PROVEN
    assert solution["invest"].iloc[0, 0] == pytest.approx(60)


@pytest.mark.parametrize("needs", Needs)
def test_a_fault_that_is_never_mended_is_in_the_result(needs):
    class Deaf(Ceiling):
        def refine(self, program):
            pass

    es, engine, bus = site(mg.Calendar.weighted_days([365]))
    summary = mg.design(es, refinements=[Deaf(engine, bus, needs)], **QUIET).summary
    assert summary["status"] == "not_converged"
    assert any("too loud" in warning for warning in summary["warnings"])


def test_what_is_no_refinement_is_refused():
    es, *_ = site(mg.Calendar.weighted_days([365]))
    with pytest.raises(mg.InputError, match=r"refinements.*Not a list of refinements"):
        mg.design(es, refinements=[Ceiling], **QUIET)


@pytest.mark.parametrize("days, free", [(10, 10 * 24), (90, 90)])
def test_a_repair_frees_a_few_days_or_the_hours_of_many(monkeypatch, days, free):
    stamps = pd.date_range("2025-01-01", periods=100 * 24, freq="h")
    loud = (stamps.hour == 12) & (stamps.dayofyear <= days)
    es, engine, bus = site(mg.Calendar.chronological(stamps), np.where(loud, 60.1, 50))
    freed = []
    outside = repairs._outside
    monkeypatch.setattr(
        repairs, "_outside", lambda program, steps: freed.append(steps) or outside(program, steps)
    )
    given = {"fix": {"engine": 100}, "refinements": [Ceiling(engine, bus)], "progress": False}
    summary = mg.design(es, **given).summary
    assert [steps.sum() for steps in freed] == [free]
    running = 0.1 * (50 * 2400 + 10 * days) + 0.2 * 0.1 * days
    assert summary["annual_cost"] == pytest.approx(100 * 200 + running, abs=1e-3)


def test_a_component_brings_its_own():
    class Neighbour(mg.Component):
        def refinements(self):
            return [Ceiling(engine, bus)]

    es, engine, bus = site(mg.Calendar.weighted_days([365]))
    es.add(Neighbour("neighbour"))
    assert mg.design(es, **QUIET).tables["design"]["capacity"].item() == pytest.approx(60)


@pytest.mark.parametrize("stages", [None, [{"year": 5, "set": {"kw": 200}}]])
def test_plant_that_a_repair_shrinks_to_nothing_costs_nothing(stages):
    """The first design is the engine alone, with a fixed cost. Then it may not run at all."""

    class Ban(Refinement):
        is_known = False

        def check(self, dispatch):
            runs = dispatch.flow(*self.ends(dispatch.program)).max() > 1e-3
            self.is_known |= runs
            return [Violation("The engine is too loud.")] if runs else []

        def refine(self, program):
            if self.is_known:
                program.at_most("noise", None, program.flow(*self.ends(program)), 0)

        def ends(self, program):
            return [program.graph.es.node[name] for name in ("engine", "site")]

    def system(kw=100):
        es = mg.energy_system(mg.Calendar.weighted_days([200, 165]))
        bus = solph.Bus("site")
        sizes = {
            "engine": solph.Investment(ep_costs=100, maximum=200, nonconvex=True, offset=50),
            "other": solph.Investment(ep_costs=101),
        }
        for name, size in sizes.items():
            es.add(solph.components.Source(name, outputs={bus: solph.Flow(nominal_capacity=size)}))
        demand = solph.Flow(nominal_capacity=kw, fix=1)
        es.add(bus, solph.components.Sink("load", inputs={bus: demand}))
        return es

    finance = {"interest": 0, "horizon_years": 10, "lifetimes": 10, "analysis": "none"}
    options = {"refinements": [Ban()], "finance": finance, "progress": False, "gap": 0.03}
    summary = mg.design(system if stages else system(), stages=stages, **options).summary
    assert summary["checks_passed"]
    assert summary["objective_value"] == pytest.approx(101 * (150 if stages else 100))
