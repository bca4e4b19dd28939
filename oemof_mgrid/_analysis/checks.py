"""The audit of the capital, which only a ledger knows."""

from collections.abc import Iterator

import numpy as np

from .._checks.audit import Check
from .ledger import Ledger


def capital_checks(ledger: Ledger) -> Iterator[Check]:
    """The prices that the solver booked against the price curves, and their sum against the
    budget. Neither applies to a design that is given."""
    dispatch, program = ledger.dispatch, ledger.dispatch.program
    if program.scope.sizes or ledger.finance is None:
        return
    faults = []
    for item in ledger.items:
        if item.curve is not None:
            size = dispatch.size(item.asset)
            booked = dispatch.value(item.curve.discount_in(program, item.asset))
            if abs(booked - item.discount(size)) > 1e-5 * item.capital(size) + 1e-3 * item.price:
                faults.append(
                    f"'{item.asset.node}' gets {booked:,.2f} off the first price, and should "
                    f"get {item.discount(size):,.2f}."
                )
    if any(item.curve for item in ledger.items):
        yield Check("price by size", not faults, " ".join(faults))
    if (limit := ledger.finance.capital_limit) is not None:
        spent = float(np.nansum([row.capital for row in ledger.rows]))
        slack = 1e-5 * limit + 1e-3 * max((item.price for item in ledger.items), default=0)
        passed = spent <= limit + slack
        yield Check("capital limit", passed, f"The design costs {spent:,.2f}." * (not passed))
