"""Small systems whose answers can be worked out by hand."""

import numpy as np
from oemof import solph

import oemof_mgrid as mg

DAY = mg.Calendar.weighted_days([365])
UNIT_COST = 60 * 100  # a year


def load(bus, kw, label="load", **properties):
    flow = solph.Flow(nominal_capacity=1, fix=kw, custom_properties=properties)
    return solph.components.Sink(label, inputs={bus: flow})


def fuel():
    bus = solph.Bus("gas")
    return bus, solph.components.Source("tank", outputs={bus: solph.Flow(variable_costs=0.1)})


def units(gas, bus, label="engine", **changes):
    """60 kW units whose electricity costs 0.25, where the grid's costs 0.10."""
    given = {"unit_kw": 60, "efficiency": 0.4, "ep_costs": 100, "max_units": 5} | changes
    return mg.DiscreteCHP(label, fuel=gas, electricity=bus, **given)


def cable(start, end, label="cable", **changes):
    given = {"length_m": 500, "r_ohm_per_km": 0.4, "x_ohm_per_km": 0.1, "max_current_a": 100}
    return mg.Line(label, start, end, **given | changes)


def utility(bus, price=0.1):
    return mg.GridConnection("utility", bus, tariff=mg.Tariff(energy=price))


def sun(calendar):
    return np.sin(np.pi * (calendar.hour - 6) / 12).clip(0)


def solve(nodes, calendar=DAY, method="auto", **wanted):
    es = mg.energy_system(calendar)
    es.add(*nodes)
    resilience = mg.Resilience(**wanted) if wanted else None
    model = solph.Model(es)
    return mg.solve(model, resilience=resilience, gap=1e-6, progress=False, method=method)


def size(solution, name, node):
    return float(solution[name][node].iloc[0])
