"""Screening against a model, written here, that holds every contingency from every start."""

import numpy as np
import pyomo.environ as po
import pytest
from oemof import solph
from resilient_sites import fuel, load, solve, units

import oemof_mgrid as mg

STEPS, HOURS, WEIGHTS = 6, 4, (250, 115)
PRICE = np.tile([0.1, 0.1, 0.1, 0.3, 0.3, 0.1], 2)
UNIT_KW, EFFICIENCY, MOST = {"small": 40, "twin": 40, "large": 90}, 0.9, 2


def drawn(seed):
    rng = np.random.default_rng(seed)
    pv, battery, small, large = rng.uniform((150, 10, 100, 80), (400, 60, 300, 250))
    return {
        "kw": rng.uniform(40, 200, 12),
        "yield": rng.uniform(0, 1, 12) * np.tile([0, 0.3, 1, 1, 0.3, 0], 2),
        "costs": {"pv": pv, "battery": battery, "small": small, "twin": small, "large": large},
        "island": seed % 3 == 0,
        "fuel": rng.uniform(200, 2500) if seed % 3 == 1 else None,
        "length": int(rng.integers(1, 5)),
        "critical": rng.uniform(0.5, 1),
    }


def screened(case):
    days = mg.Calendar.weighted_days(WEIGHTS, steps_per_day=STEPS)
    bus, (gas, tank), costs = solph.Bus("site"), fuel(), case["costs"]
    panels = solph.Investment(ep_costs=costs["pv"])
    nodes = [bus, gas, tank, load(bus, case["kw"])]
    nodes += [
        units(gas, bus, name, unit_kw=kw, ep_costs=costs[name], max_units=MOST)
        for name, kw in UNIT_KW.items()
    ]
    output = solph.Flow(nominal_capacity=panels, maximum=case["yield"])
    nodes.append(solph.components.Source("pv", outputs={bus: output}))
    cells = solph.Investment(ep_costs=costs["battery"])
    nodes.append(mg.Storage("battery", bus, nominal_capacity=cells, charge_efficiency=EFFICIENCY))
    hours = case["length"] * HOURS
    wanted = {"lose_any_unit": True, "repair_hours": hours}
    if not case["island"]:
        tariff = mg.Tariff(energy=[{"price": 0.3, "hours": [12, 20]}, {"price": 0.1}])
        nodes.append(mg.GridConnection("utility", bus, tariff=tariff))
        stock = {} if case["fuel"] is None else {tank: case["fuel"]}
        wanted = {"outages": [mg.Outage(hours, fuel_kwh=stock)]}
    return solve(nodes, days, critical=case["critical"], **wanted)


def enumerated(case):
    m = po.ConcreteModel()
    m.rows, m.amounts = po.ConstraintList(), po.VarList(domain=po.NonNegativeReals)
    m.count = po.Var(UNIT_KW, domain=po.Integers, bounds=(0, MOST))
    m.any = po.Var(UNIT_KW, domain=po.Binary)
    new, require = m.amounts.add, m.rows.add
    pv, battery = new(), new()

    def step(t, kw, before, lost=None, bought=0):
        engines = sum(k * (m.count[n] - m.any[n] * int(n == lost)) for n, k in UNIT_KW.items())
        cells = battery * int(lost != "battery")
        made, solar, charge, discharge, level = (new() for _ in range(5))
        require(made + solar + discharge - charge + bought == kw)
        require(made <= engines)
        require(solar <= pv * case["yield"][t] * int(lost != "pv"))
        require(level == before + HOURS * (EFFICIENCY * charge - discharge))
        for amount in charge, discharge, level:
            require(amount <= cells)
        return made, level, 0.2 * solar - engines - cells

    cost = pv * case["costs"]["pv"] + battery * case["costs"]["battery"]
    for name, kw in UNIT_KW.items():
        require(m.count[name] <= MOST * m.any[name])
        cost += m.count[name] * kw * case["costs"][name]
    opening = [new() for _ in PRICE]

    def after(t, offset):
        return t - t % STEPS + (t + offset) % STEPS

    for t, price in enumerate(PRICE):
        bought = 0 if case["island"] else new()
        made, level, _ = step(t, case["kw"][t], opening[t], bought=bought)
        require(level == opening[after(t, 1)])
        cost += (made * 0.25 + bought * price) * HOURS * WEIGHTS[t // STEPS]
    for lost in (*UNIT_KW, "pv", "battery") if case["island"] else ("grid",):
        for start in range(len(PRICE)):
            level, burnt = 0 if lost == "battery" else opening[start], 0
            for t in (after(start, offset) for offset in range(case["length"])):
                made, level, unformed = step(t, case["kw"][t] * case["critical"], level, lost)
                require(unformed <= 0)
                burnt += made * HOURS / 0.4
            if case["fuel"] is not None:
                require(burnt <= case["fuel"])
    m.cost = po.Objective(expr=cost)
    po.SolverFactory("appsi_highs").solve(m, options={"mip_rel_gap": 1e-8})
    return m.cost()


@pytest.mark.parametrize("seed", range(6))
def test_screening_finds_the_optimum_of_all_contingencies(seed):
    found, optimum = screened(drawn(seed)), enumerated(drawn(seed))
    assert found.status == "optimal"
    assert found.resilience.holds
    assert found.cost == pytest.approx(optimum, rel=1e-5)
    assert found.lower_bound <= optimum * (1 + 1e-7)
