"""How does a node of another package run in outages? Give its class an adapter."""

import pyomo.environ as po
from oemof import solph
from oemof.network import Node
from pyomo.core.base.block import ScalarBlock

import oemof_mgrid as mg
from oemof_mgrid.components import PlantAdapter, register_adapter


class GensetBlock(ScalarBlock):
    """The other package's equations."""

    CONSTRAINT_GROUP = True

    def _create(self, group=None):
        model = self.parent_block()

        def burn(_, node, t):
            burnt = model.flow[node.fuel, node, t]
            return model.flow[node, node.bus, t] == burnt * node.efficiency

        self.burn = po.Constraint(list(group), model.TIMESTEPS, rule=burn)


class Genset(Node):
    """The other package's node."""

    def __init__(self, label, fuel, bus, size, efficiency):
        output = solph.Flow(nominal_capacity=size)
        super().__init__(label, inputs={fuel: solph.Flow()}, outputs={bus: output})
        self.fuel = fuel
        self.bus = bus
        self.efficiency = efficiency

    def constraint_group(self):
        return GensetBlock


class GensetAdapter(PlantAdapter):
    kind = "diesel"
    forms_grid = True
    restated = False  # normal operation stays with the node's own block

    def formulate(self, program):
        node = self.node
        made = program.flow(node.fuel, node) * program.series(node, "efficiency")
        program.equal("conversion", node, program.flow(node, node.bus), made)


register_adapter(Genset, GensetAdapter)

if __name__ == "__main__":
    es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=4))
    fuel = solph.Bus("fuel")
    site = solph.Bus("site")
    es.add(
        fuel,
        site,
        solph.components.Source("diesel", outputs={fuel: solph.Flow(variable_costs=0.1)}),
        solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=80, fix=1)}),
        mg.GridConnection("utility", site, tariff=mg.Tariff(energy=0.1)),
        Genset("genset", fuel, site, solph.Investment(ep_costs=50, maximum=500), efficiency=0.4),
    )
    result = mg.design(es, resilience=mg.Resilience(outages=[mg.Outage(12)]), progress=False)

    # By hand: it is built for the outage alone, at the size of the load.
    assert abs(result.summary["annual_cost"] - (80 * 8760 * 0.1 + 80 * 50)) < 1
    assert result.summary["resilience"]["critical_load_served"]
    print(result.tables["design"])
