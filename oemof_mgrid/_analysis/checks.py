"""The audit of what is bought, which only a ledger knows."""

from collections.abc import Iterator

import numpy as np

from .._checks.audit import Check
from .ageing import output_under
from .ledger import Ledger
from .stages import StageLedger


def capital_checks(ledger: Ledger) -> Iterator[Check]:
    """The prices that the solver booked against the price curves, and their sum against the
    budget. Neither applies to a design that is given."""
    dispatch = ledger.dispatch
    program = ledger.dispatch.program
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


def ageing_checks(ledger: StageLedger) -> Iterator[Check]:
    """Whether what a stage buys with a lifetime of its own gives the output that is modelled.

    All plant of one technology has one levelised share of its output: that of the first purchase.
    """
    assert ledger.finance is not None
    for row in (row for row in ledger.additions.rows if row.new > 0):
        item = row.item
        properties = item.asset.properties
        first_year, first_lifetime = properties.get("first_bought", (0, item.lifetime))
        if item.lifetime == first_lifetime:
            continue
        year = ledger.stage.year
        share = output_under(ledger.finance, properties["degradation"], item.lifetime, year)
        modelled = properties["levelised_output"]
        passed = share >= modelled - 1e-9
        detail = (
            f"Over its own lifetime, '{item.name}' of year {year} gives {share:.1%} of new, but is "
            f"modelled at {modelled:.1%}, like that of year {first_year}. Offer it as a technology "
            "of its own, whose largest size is 0 until then."
        )
        yield Check(f"ageing of {item.name} from year {year}", passed, "" if passed else detail)
