"""Building blocks for tests whose answer is worked out by hand."""

import numpy as np
from oemof import solph
from oemof.solph.components import Sink, Source

import oemof_mgrid as mg


def days(*weights, steps=1):
    return mg.Calendar.weighted_days(weights or [1], steps_per_day=steps)


def load(bus, kw, **properties):
    flow = solph.Flow(nominal_capacity=1, fix=kw, custom_properties=properties)
    return Sink(f"load {bus}", inputs={bus: flow})


def source(label, bus, price=0, kw=None, maximum=None, **properties):
    shape = {} if maximum is None else {"maximum": maximum}
    flow = solph.Flow(
        nominal_capacity=kw, variable_costs=price, custom_properties=properties, **shape
    )
    return Source(label, outputs={bus: flow})


def line(start, end, r=1.0, x=0.0, amps=None, label="line", **more):
    """One kilometre, so that r and x are in ohm."""
    data = {"length_m": 1000, "r_ohm_per_km": r, "x_ohm_per_km": x, "max_current_a": amps}
    return mg.Line(label, start, end, **data | more)


def system(calendar, *nodes):
    """An energy system of ``nodes`` and of the buses that they touch."""
    touched = [other for node in nodes for other in (*node.inputs, *node.outputs)]
    es = mg.energy_system(calendar)
    es.add(*dict.fromkeys([*nodes, *touched]))
    return es


def model_of(calendar, *nodes):
    return solph.Model(system(calendar, *nodes))


class Answer:
    """A model solved by ``mg.solve`` or by solph, read through solph's ``Results``."""

    def __init__(self, model, way="mg.solve"):
        self.model = model
        if way == "mg.solve":
            self.results = mg.solve(model, gap=1e-7, progress=False)
            self.cost = self.results.cost
        else:
            model.solve("highs", cmdline_options={"mip_rel_gap": 1e-7})
            self.results = solph.Results(model)
            ours = model.component("MicrogridBlock")
            self.cost = model.objective() - (0 if ours is None else ours.tie_breaks())

    def flow(self, start, end):
        return self.results["flow"][start, end].to_numpy()

    def series(self, name, node):
        return np.asarray(self.results[name][node])

    def scalar(self, name, node):
        return self.series(name, node)[0]
