"""The bill of a trade in a solution."""

from dataclasses import replace

import pandas as pd

from ..._tariff.bill import Bill, prorated_bill
from ..._tariff.periods import Periods
from ..._tariff.sheet import Sheet
from ...model.declarations import Trade
from ...model.dispatch import Dispatch
from .cover import trip_costs, tripping_kinds
from .kvar import drawn_kvar


def bill_of(dispatch: Dispatch, trade: Trade, generation_kw: float = 0.0) -> Bill:
    """Bill a trade's flows with the bill calculator, which shares no arithmetic with the rows.

    The trade must have a tariff. ``generation_kw`` is what a standby charge is levied on, unless
    the tariff says so itself. Where units trip, the bill has their expected cost as ``trips``.
    """
    tariff = trade.tariff
    assert tariff is not None
    contract = tariff.contract
    chosen = "grid_contract_kw", trade.node
    floored = any(value is not None for _, value in tariff.minimum)
    free = contract and contract.kw is None and contract.excess_price is not None
    may_trip = bool(tripping_kinds(dispatch.program, trade))
    if (floored or may_trip) and contract and free and chosen in dispatch.program.variables:
        # The calculator's own choice ignores trips, and that an excess is free below a minimum.
        kw = max(dispatch.scalar(*chosen), 0.0)
        tariff = tariff.model_copy(update={"contract": contract.model_copy(update={"kw": kw})})
    bought = dispatch.flow(*trade.purchase).clip(0)
    sold = dispatch.flow(*trade.sale).clip(0)
    kvar = drawn_kvar(dispatch.program, trade).at(dispatch.x).clip(0) if tariff.reactive else None
    billed = prorated_bill(tariff, dispatch.calendar, bought, sold, max(generation_kw, 0.0), kvar)
    if not may_trip:
        return billed
    sheet = Sheet(Periods(tariff, dispatch.calendar, prorated=True), bought, sold)
    trips = trip_costs(dispatch, trade, sheet, billed.contract_kw)
    return billed if trips is None else replace(billed, trips=pd.Series(trips, billed.months.index))
