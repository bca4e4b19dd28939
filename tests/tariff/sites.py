"""A one-bus site of stock solph components behind a grid connection."""

import numpy as np
import pyomo.environ as po
from oemof import solph

import oemof_mgrid as mg


def month_of_days():
    return mg.Calendar.weighted_days([31])


class Site:
    def __init__(self, calendar, tariff, load, **connection):
        self.calendar, self.es, self.bus = calendar, mg.energy_system(calendar), solph.Bus("bus")
        self.grid = mg.GridConnection("grid", self.bus, tariff=tariff, **connection)
        fixed = solph.Flow(nominal_capacity=1, fix=np.full(len(calendar), load, float))
        self.es.add(self.bus, self.grid, solph.components.Sink("load", inputs={self.bus: fixed}))

    def _source(self, label, **flow):
        node = solph.components.Source(label, outputs={self.bus: solph.Flow(**flow)})
        self.es.add(node)
        return node

    def generator(self, max_kw, cost_per_kwh):
        size = solph.Investment(ep_costs=0, maximum=max_kw)
        return self._source("generator", nominal_capacity=size, variable_costs=cost_per_kwh)

    def pv(self, profile, kw, cost=None):
        size = kw if cost is None else solph.Investment(ep_costs=cost, maximum=kw)
        return self._source("pv", nominal_capacity=size, maximum=np.asarray(profile, float))

    def battery(self, kwh, cost):
        self.es.add(
            solph.components.GenericStorage(
                "battery",
                inputs={self.bus: solph.Flow(nominal_capacity=solph.Investment())},
                outputs={self.bus: solph.Flow(nominal_capacity=solph.Investment())},
                nominal_capacity=solph.Investment(ep_costs=cost, maximum=kwh),
                invest_relation_input_capacity=0.5,
                invest_relation_output_capacity=0.5,
                inflow_conversion_factor=0.95,
                outflow_conversion_factor=0.95,
            )
        )

    def solve(self, gap=1e-7):
        self.model = model = solph.Model(self.es)
        model.solve("highs", cmdline_options={"mip_rel_gap": gap})
        return self

    def _flow(self, *ends):
        return np.array([self.model.flow[(*ends, t)].value for t in self.model.TIMESTEPS]).round(7)

    @property
    def purchase(self):
        return self._flow(self.grid, self.bus)

    @property
    def export(self):
        return self._flow(self.bus, self.grid)

    @property
    def grid_cost(self):
        """What the optimiser books for the grid, which is our only component here."""
        return po.value(self.model.MicrogridBlock.costs)

    @property
    def binaries(self):
        return sum(v.is_integer() for v in self.model.component_data_objects(po.Var))

    def bill(self, **options):
        return mg.bill(self.grid.tariff, self.calendar, self.purchase, self.export, **options)
