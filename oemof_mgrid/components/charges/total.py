"""The whole bill as an objective."""

from collections import defaultdict

from ..._tariff.periods import Periods
from ..._types import Array
from ...model.expression import Expr, add
from .bands import BandedYear, least_cost_of_a_kwh
from .bounded import Scalars
from .demand import Demand
from .energy import Energy
from .reactive import charge_reactive

Charges = dict[str, list[list[Expr]]]
"""By kind of charge, the terms of each month."""


def charge(
    demand: Demand,
    purchase: Expr,
    export: Expr,
    standby: Expr,
    kvar: Expr | None,
    banded: list[BandedYear],
    not_netted: Expr | None = None,
) -> Array:
    """Add the tariff's cost to the program.

    ``not_netted`` is the part of the export that earns the export price despite net metering.
    Returns, for each step, the least that it costs to buy and sell one kWh more at once.
    """
    periods = demand.periods
    tariff = periods.tariff
    charges: Charges = defaultdict(lambda: [[] for _ in periods.months])
    for rule in tariff.demand:
        demand.charge(rule, charges["demand"])
    demand.contract(charges["contract"])
    energy = Energy(demand, purchase, export, not_netted)
    energy.charge(charges["energy"], charges["export"])
    margin = energy.margin
    for year in banded:
        for m, energy_cost in zip(year.months, year.energy_costs, strict=True):
            charges["energy"][m].append(energy_cost)
            charges["demand"][m].append(year.demand_cost / len(year.months))
    if banded:
        margin = margin + least_cost_of_a_kwh(periods)
    if kvar is not None:
        margin = margin + charge_reactive(demand, purchase, kvar, charges["reactive"])
    _standing(periods, standby, charges)
    has_minimum = any(value is not None for _, value in tariff.minimum)
    # Raising a bill to its minimum leaves its charges with only the taxes that a top-up lacks.
    on_all = tariff._tax_factor("minimum_topup") if has_minimum else 0.0
    for kind, months in charges.items():
        if factor := tariff._tax_factor(kind) - on_all:
            terms = add(term for month in months for term in month)
            demand.scalars.program.cost(terms * factor, demand.scalars.node, "grid")
    if not has_minimum:
        return margin
    bills = [
        add(term for kind in month for term in kind)
        for month in zip(*charges.values(), strict=True)
    ]
    paid = _with_minimum(demand.scalars, periods, bills)
    demand.scalars.program.cost(paid * on_all, demand.scalars.node, "grid")
    return margin.clip(max=0)  # below the minimum, nothing costs more


def _standing(periods: Periods, standby: Expr, charges: Charges) -> None:
    """Add the fixed charges and the standby charge."""
    tariff = periods.tariff
    fixed = tariff.fixed
    for m, month in enumerate(periods.months):
        due = (fixed.per_day, month.days), (fixed.per_month, month.share)
        charges["fixed"][m] += [
            Expr.of(rate * n) for rate, n in (*due, (fixed.per_year, month.share / 12)) if rate
        ]
        if tariff.standby:
            charges["standby"][m].append(standby * (tariff.standby.price * month.share))


def _with_minimum(scalars: Scalars, periods: Periods, bills: list[Expr]) -> Expr:
    """The sum of the months' bills, raised to the tariff's minimum for a month and for a year."""
    minimum = periods.tariff.minimum
    paid = []
    for month, bill in zip(periods.months, bills, strict=True):
        rates = (minimum.per_day, month.days), (minimum.per_month, month.share)
        least = max((rate * n for rate, n in rates if rate is not None), default=None)
        if least is not None:
            scalars.at_most(bill, (bill := scalars.new("month_bill", least).expr))
        paid.append(bill)
    years = []
    for year in periods.years:
        total = add(paid[m] for m in year)
        if minimum.per_year is not None:
            share = sum(periods.months[m].share for m in year) / 12
            scalars.at_most(
                total, (total := scalars.new("year_bill", minimum.per_year * share).expr)
            )
        years.append(total)
    return add(years)
