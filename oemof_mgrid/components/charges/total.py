"""The whole bill as an objective."""

from ..._tariff.periods import Periods
from ..._types import Array
from ...model.expression import Expr, add
from .bounded import Scalars
from .demand import Demand
from .energy import Energy
from .reach import Reach


def charge(
    scalars: Scalars,
    periods: Periods,
    purchase: Expr,
    export: Expr,
    reach: Reach,
    standby: Expr,
    not_netted: Expr | None = None,
) -> Array:
    """Add the tariff's cost to the program.

    ``not_netted`` is the part of the export that earns the export price despite net metering.
    Returns, for each step, the least that it costs to buy and sell one kWh more at once.
    """
    tariff = periods.tariff
    fixed = periods.tariff.fixed
    costs: list[list[Expr]] = [[] for _ in periods.months]
    demand = Demand(scalars, periods, purchase, reach)
    for rule in tariff.demand:
        demand.charge(rule, costs)
    demand.contract(costs)
    energy = Energy(demand, purchase, export, not_netted)
    energy.charge(costs)
    for month, cost in zip(periods.months, costs, strict=True):
        due = (fixed.per_day, month.days), (fixed.per_month, month.share)
        cost += [
            Expr.of(rate * n) for rate, n in (*due, (fixed.per_year, month.share / 12)) if rate
        ]
        if tariff.standby:
            cost.append(standby * (tariff.standby.price * month.share))
    bills = [add(cost) for cost in costs]
    if all(value is None for _, value in tariff.minimum):
        scalars.program.cost(add(bills), scalars.node, "grid")
        return energy.margin
    _with_minimum(scalars, periods, bills)
    return energy.margin.clip(max=0)  # below the minimum, nothing costs more


def _with_minimum(scalars: Scalars, periods: Periods, bills: list[Expr]) -> None:
    """Book the months' bills, raised to the tariff's minimum for a month and for a year."""
    minimum = periods.tariff.minimum
    paid = []
    for month, bill in zip(periods.months, bills, strict=True):
        rates = (minimum.per_day, month.days), (minimum.per_month, month.share)
        least = max((rate * n for rate, n in rates if rate is not None), default=None)
        if least is not None:
            scalars.at_most(bill, (bill := scalars.new("month_bill", least).expr))
        paid.append(bill)
    for year in periods.years:
        total = add(paid[m] for m in year)
        if minimum.per_year is not None:
            share = sum(periods.months[m].share for m in year) / 12
            scalars.at_most(
                total, (total := scalars.new("year_bill", minimum.per_year * share).expr)
            )
        scalars.program.cost(total, scalars.node, "grid")
