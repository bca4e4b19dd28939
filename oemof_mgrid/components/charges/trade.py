"""The rows and the audit of a trade under a tariff."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import Fault, InputError
from ..._tariff.periods import Periods
from ..._tariff.tariff import Tariff
from ..._types import Array
from ...model.declarations import Trade
from ...model.dispatch import Dispatch
from ...model.expression import Expr
from ...model.program import Program
from ..grid_rights import audit_rights, formulate_rights
from .bands import banded_years
from .bounded import Scalars
from .demand import Demand
from .kvar import drawn_kvar
from .netting import keeps_to_limit, not_netted
from .reach import Reach, reach
from .total import charge
from .trips import charge_trips


def formulate_trade(
    program: Program,
    trade: Trade,
    *,
    generation_kw: Expr | None = None,
    net_metering_limit: tuple[Expr, float] | None = None,
) -> None:
    """Put a trade's whole bill into the objective, and write its rules.

    It then never buys and sells in one step, and keeps to its ``no_export`` and
    ``no_grid_charging``. Call this from ``formulate``, in normal operation only, with a
    ``formulation_order`` of 2: the bounds on the trade follow from all else on the bus.

    Parameters
    ----------
    program : Program
        It gets the rows.
    trade : Trade
        It must have a tariff.
    generation_kw : expression, optional
        What a standby charge is levied on, unless the tariff says so itself.
    net_metering_limit : (expression, float), optional
        The kW installed, and the most with which the tariff's net metering applies.
    """
    node = trade.node
    if (tariff := trade.tariff) is None:
        raise InputError(Fault("Its trade has no tariff", "Give the Trade one.", key=str(node)))
    if faults := tariff.check(program.calendar):
        raise InputError(*(replace(f, key=f"{node}.tariff.{f.key}") for f in faults))
    if net_metering_limit is not None:
        installed, limit = net_metering_limit
        smallest, largest = (kw[0] for kw in program.bounds(installed))
        if not keeps_to_limit(limit, smallest):
            tariff = tariff.model_copy(update={"net_metering": None})
        if keeps_to_limit(limit, smallest) == keeps_to_limit(limit, largest):
            net_metering_limit = None  # no size that is still open decides it
    periods = Periods(tariff, program.calendar, prorated=True)
    scalars = Scalars(program, node)
    purchase = program.flow(*trade.purchase)
    export = program.flow(*trade.sale) if trade.sale in program.arcs else purchase * 0
    program.variable("grid_period", node, periods.energy_rule, periods.energy_rule, unit="")
    formulate_rights(trade, program)
    bounds = reach(trade, program)
    sold = None
    if net_metering_limit is not None and trade.sale in program.arcs:
        sold = not_netted(program, trade, *net_metering_limit, export, bounds.most_export)
    standby = _standby(program, trade, tariff, generation_kw)
    demand = Demand(scalars, periods, purchase, bounds)
    kvar = None if tariff.reactive is None else drawn_kvar(program, trade)
    banded = banded_years(demand, purchase) if tariff.bands else []
    margin = charge(demand, purchase, export, standby, kvar, banded, sold)
    charge_trips(demand, trade, banded)
    if trade.sale in program.arcs:
        _one_way(scalars, trade, bounds, margin + _round_trip_price(program, trade))


def audit_trade(dispatch: Dispatch, trade: Trade) -> Iterator[tuple[str, Any]]:
    """Check the rules of :func:`formulate_trade`, as a component's ``audit`` does."""
    both = np.minimum(dispatch.flow(*trade.purchase), dispatch.flow(*trade.sale))
    yield "no purchase and sale at once", both
    yield from audit_rights(trade, dispatch)


def pays_for_export(tariff: Tariff) -> bool:
    """Whether a kWh that is sold may earn anything under a tariff."""
    return tariff._pays_for_export()


def _standby(program: Program, trade: Trade, tariff: Tariff, generation_kw: Expr | None) -> Expr:
    """The kW on which the standby charge is levied."""
    if tariff.standby is None:
        return Expr.of(0)
    levied = generation_kw if tariff.standby.kw is None else tariff.standby.kw
    if levied is None:
        message = "The tariff has a standby charge, but nothing says on what"
        raise InputError(Fault(message, "Give standby.kw in the tariff.", key=str(trade.node)))
    kw = program.scalar("grid_standby_kw", trade.node)
    program.equal("grid_standby_levied", trade.node, kw, levied)
    return kw


def _round_trip_price(program: Program, trade: Trade) -> Any:
    """What buying and selling one kWh at once costs besides the tariff.

    It is minus infinity where that would lower the emissions.
    """
    arcs = program.arcs[trade.purchase], program.arcs[trade.sale]
    prices = sum(program.in_steps(a.prices) for a in arcs if a.prices is not None)
    factors = (a.emission_factors for a in arcs if a.emission_factors is not None)
    return np.where(sum(map(program.in_steps, factors)) < 0, -np.inf, prices)


def _one_way(scalars: Scalars, trade: Trade, bounds: Reach, margin: Array) -> None:
    """Where buying to sell gains, forbid it; where it is free, a tie-break is enough."""
    program = scalars.program
    node = trade.node
    buy = bounds.most_purchase
    sell = bounds.most_export
    if (limit := program.flow_capacity(*trade.sale)) and not program.bounds(limit)[1]:
        return
    purchase = program.flow(*trade.purchase)
    export = program.flow(*trade.sale)
    gains = margin < -1e-12
    if (free := ~gains & (margin < 1e-6)).any():
        program.discourage(export * free)
    program.at_most("grid_no_export", node, export[gains & (sell == 0)], 0)
    program.at_most("grid_no_purchase", node, purchase[gains & (buy == 0)], 0)
    if (either := gains & (buy > 0) & (sell > 0)).any():
        scalars.finite(max(buy[either].max(), sell[either].max()))
        selling = program.variable("_grid_selling", node, 0, either, integer=either)[either]
        program.at_most("grid_buys", node, purchase[either], (1 - selling) * buy[either])
        program.at_most("grid_sells", node, export[either], selling * sell[either])
