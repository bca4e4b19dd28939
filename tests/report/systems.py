"""A plain solph graph whose figures can be worked out by hand."""

import pandas as pd
from oemof import solph

stock = solph.components


def shop(pv_cost=100.0, price=0.2, hours=24, kw=1.0, label="pv"):
    """100 kW of load. Up to 200 kW of PV yield half their size for 12 hours a day.

    ``kw`` is the system's unit of power.
    """
    time = pd.date_range("2023-01-01", periods=hours + 1, freq="h")
    es, bus = solph.EnergySystem(timeindex=time, infer_last_interval=False), solph.Bus("site")
    offer = solph.Investment(ep_costs=pv_cost * kw, maximum=200 / kw)
    sun = 0.5 * (time.hour[:-1] >= 12)
    bought = solph.Flow(variable_costs=price * kw, custom_properties={"emission_factor": 0.5 * kw})
    es.add(
        bus,
        stock.Source(label, outputs={bus: solph.Flow(nominal_capacity=offer, maximum=sun)}),
        stock.Source("grid", outputs={bus: bought}),
        stock.Sink("load", inputs={bus: solph.Flow(nominal_capacity=100 / kw, fix=1)}),
        stock.GenericStorage(
            "store",
            inputs={bus: solph.Flow()},
            outputs={bus: solph.Flow(variable_costs=0.01 * kw)},
            nominal_capacity=50 / kw,
        ),
    )
    return es
