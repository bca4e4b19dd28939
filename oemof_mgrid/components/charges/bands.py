"""Prices that switch with the hours of use: one binary for each band and year."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

from ..._tariff.periods import Periods
from ..._tariff.sheet import HOURS_TOLERANCE
from ..._types import Array
from ...model.expression import Expr, add
from .bounded import Bounded
from .demand import Demand

_JUMP = 0.005
"""Published prices are rounded, so two bands differ by up to this share where they meet."""


@dataclass(frozen=True)
class BandedYear:
    """Some months with the kWh of each and their peak, and what the band charges for those."""

    months: list[int]
    kwh: list[Bounded]
    peak: Bounded
    energy_costs: list[Expr]
    demand_cost: Expr


def banded_years(demand: Demand, purchase: Expr) -> list[BandedYear]:
    """State the choice of a band for each year."""
    periods = demand.periods
    scalars = demand.scalars
    hours = periods.calendar.weighted_hours

    def bought(steps: Array) -> Bounded:
        most = float(demand.reach.most_purchase[steps] @ hours[steps])
        return scalars.named("kwh", Bounded((purchase[steps] * hours[steps]).sum(), 0, most))

    years = []
    for number, months in enumerate(periods.years):
        kwh = [bought(periods.months[m].steps) for m in months]
        peak = demand.peak(periods.steps_of(months))
        years.append(in_bands(demand, months, kwh, peak, str(number)))
    return years


def in_bands(
    demand: Demand, months: list[int], kwh: list[Bounded], peak: Bounded, name: str
) -> BandedYear:
    """Split the kWh and the peak among the bands, so that one has them all."""
    periods = demand.periods
    scalars = demand.scalars
    program = scalars.program
    node = scalars.node
    bands = periods.tariff.bands
    highest = scalars.finite(peak.high)
    years = periods.years_in(months)
    limits = [band.up_to_hours * years for band in bands if band.up_to_hours is not None]
    whole_time = periods.calendar.weighted_hours[periods.steps_of(months)].sum()
    ends = [*(limit * (1 - 2 * HOURS_TOLERANCE) for limit in limits), whole_time]
    choices = []
    kws = []
    kwhs = []
    for n, (start, end) in enumerate(zip([0.0, *limits], ends, strict=True)):
        choices.append(program.scalar(f"_grid_band_{name}_{n}", node, 0, 1, integer=True))
        kws.append(program.scalar(f"_grid_band_{name}_{n}_kw", node, 0, highest))
        kwhs.append([scalars.new("band_kwh").expr for _ in months])
        scalars.at_most(kws[n], choices[n] * highest)
        scalars.at_most(kws[n] * start, add(kwhs[n]))
        scalars.at_most(add(kwhs[n]), kws[n] * end)
    program.equal("grid_bands", node, add(choices), 1)
    program.equal("grid_bands", node, add(kws), peak.expr)
    energy_costs = []
    for parts, whole in zip(zip(*kwhs, strict=True), kwh, strict=True):
        program.equal("grid_bands", node, add(parts), whole.expr)
        energy_costs.append(add(p * band.energy for p, band in zip(parts, bands, strict=True)))
    demand_cost = add(part * band.demand for part, band in zip(kws, bands, strict=True))
    return BandedYear(months, kwh, peak, energy_costs, demand_cost * periods.years_due(months))


def least_cost_of_a_kwh(periods: Periods) -> float:
    """What the bands charge at least for one more kWh: minus infinity if the bill may drop."""
    bands = periods.tariff.bands
    for lower, upper in pairwise(bands):
        hours = lower.up_to_hours or 0
        below = lower.demand + lower.energy * hours
        if upper.demand + upper.energy * hours < below * (1 - _JUMP):
            return -inf
    return min(band.energy for band in bands)
