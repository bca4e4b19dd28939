"""Charges on reactive power."""

import numpy as np

from ...model.expression import Expr
from .demand import Demand


def charge_reactive(demand: Demand, purchase: Expr, kvar: Expr, costs: list[list[Expr]]) -> float:
    """Add to each month's costs. Returns the least that they change by for one more kWh."""
    periods = demand.periods
    scalars = demand.scalars
    program = scalars.program
    terms = periods.tariff.reactive
    assert terms is not None
    bought = program.variable("_grid_kvar", scalars.node)
    program.at_most("grid_kvar", scalars.node, kvar, bought)
    beyond = (bought - purchase * terms.free_share) * periods.calendar.weighted_hours
    means = demand.window_means(bought)
    for month, cost in zip(periods.months, costs, strict=True):
        if terms.price_per_kvarh:
            kvarh = scalars.new("kvarh").expr
            scalars.at_most(beyond[month.steps].sum(), kvarh)
            cost.append(kvarh * terms.price_per_kvarh)
        if terms.price_per_kvar:
            peak = scalars.new("peak_kvar").expr
            windows = np.unique(periods.window[month.steps])
            program.at_most("grid_kvar_peak", scalars.node, means[windows], peak)
            cost.append(peak * (terms.price_per_kvar * month.repeats))
    return -terms.price_per_kvarh * terms.free_share * periods.tariff._tax_factor("reactive")
