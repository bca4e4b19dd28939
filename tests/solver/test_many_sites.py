"""One kind of engine on offer at many sites, against HiGHS on the whole model."""

import numpy as np
import pytest
from oemof import solph
from oemof.solph import Flow, Investment
from oemof.solph.components import Converter, Sink, Source

import oemof_mgrid as mg
from oemof_mgrid._solver import covers
from oemof_mgrid._solver.problem import Unsuitable
from oemof_mgrid._solver.search import Search

GAP = 1e-4


def town(seed, sites=6, **engine):
    """Each site has heat and cooling loads that are small beside an engine, and may shed them."""
    rng = np.random.default_rng(seed)
    es = mg.energy_system(mg.Calendar.weighted_days([200, 160, 5], months=[1] * 3, steps_per_day=3))
    power, gas = solph.Bus("power"), solph.Bus("gas")
    tariff = mg.Tariff(energy=0.15, demand=[{"price": 10}])
    es.add(power, gas, Source("well", outputs={gas: Flow(variable_costs=0.04)}))
    es.add(mg.GridConnection("utility", power, tariff=tariff, export_limit_kw=0))

    def load(bus, most):
        kw = rng.uniform(0.2, 1, 9) * rng.uniform(0.3, 1) * most
        es.add(Sink(f"{bus} load", inputs={bus: Flow(nominal_capacity=1, fix=kw)}))
        shed = Flow(nominal_capacity=1, maximum=kw, variable_costs=5)
        es.add(Source(f"{bus} shed", outputs={bus: shed}))

    def converter(source, bus, ratio, price, fixed):
        size = Investment(ep_costs=price, maximum=2000, offset=fixed, nonconvex=bool(fixed))
        ends = {"inputs": {source: Flow()}, "outputs": {bus: Flow(nominal_capacity=size)}}
        es.add(Converter(f"{source} to {bus}", conversion_factors={bus: ratio}, **ends))

    load(power, 1200)
    for n in range(sites):
        heat, cold = solph.Bus(f"heat {n}"), solph.Bus(f"cold {n}")
        es.add(heat, cold)
        load(heat, 150)
        load(cold, 100)
        converter(gas, heat, 0.85, 6, 700 * (n % 2))
        converter(power, cold, 4, 25, 0)
        converter(heat, cold, 0.7, 18, 0)
        keys = {"unit_kw": 300, "efficiency": 0.38, "heat_to_power": 1.1, "max_units": 2} | engine
        es.add(
            mg.DiscreteCHP(f"chp {n}", fuel=gas, electricity=power, heat=heat, ep_costs=300, **keys)
        )
    return solph.Model(es)


def optimum(model):
    model.solve("highs", cmdline_options={"mip_rel_gap": 1e-7})
    return model.objective() - model.MicrogridBlock.tie_breaks()


@pytest.mark.parametrize("seed", range(4))
def test_flow_covers_keep_the_optimum(seed):
    found, best = mg.solve(town(seed), gap=GAP, progress=False), optimum(town(seed))
    assert found.method == "decomposition"
    assert found["units"].to_numpy().sum() >= 1
    assert found.lower_bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= found.cost <= best * (1 + GAP)


def test_flow_covers_raise_the_bound_before_any_branching(monkeypatch):
    bounds, branch = [], Search._branch

    def watched(self, node, *more, **named):
        if not self.nodes and node.bound not in bounds:
            bounds.append(node.bound)
        branch(self, node, *more, **named)

    def first_bound():
        bounds.clear()
        mg.solve(town(0), gap=0.002, progress=False)
        return bounds[0]

    monkeypatch.setattr(Search, "_branch", watched)
    monkeypatch.setattr("oemof_mgrid._solver.search._LOOSE", 1e-4)
    raised = first_bound()
    monkeypatch.setattr(covers, "_MANY_SITES", 99)
    assert raised > first_bound() * 1.01


@pytest.mark.parametrize("seed", range(3))
def test_a_minimum_load_is_obeyed_and_its_gap_is_true(seed, monkeypatch):
    monkeypatch.setattr("oemof_mgrid._solver.thresholds.SMALL", 0)  # as a large site is treated
    model = town(seed, 2, min_load=0.7)
    found, best = mg.solve(model, gap=0.005, progress=False), optimum(town(seed, 2, min_load=0.7))
    assert found.method == "decomposition"
    assert found.lower_bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= found.cost <= best * 1.01
    engines = [node for node in model.es.nodes if isinstance(node, mg.DiscreteCHP)]
    kw = np.array([found["flow"][chp, chp.electricity] for chp in engines])
    assert kw.max() > 0
    assert (kw >= 0.7 * 300 * np.ceil(kw / 300 - 1e-6) - 1e-3).all()


def test_numerical_trouble_leaves_a_large_site_its_best_design(monkeypatch):
    iterate = Search._iterate

    def troubled(self, node, x):
        if self.benders.best.dispatch:
            raise Unsuitable("of a test")
        iterate(self, node, x)

    monkeypatch.setattr(Search, "_iterate", troubled)
    monkeypatch.setattr("oemof_mgrid._solver.thresholds.SMALL", 0)
    found = mg.solve(town(1), gap=GAP, progress=False)
    assert (found.method, found.status) == ("decomposition", "feasible")
    assert "went no further, because of a test" in found.note
    assert found.lower_bound < optimum(town(1)) < found.cost
