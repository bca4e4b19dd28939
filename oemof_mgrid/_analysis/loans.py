"""Loans, which move payments in time and leave the project's own cash flow as it is."""

from typing import Any

import numpy as np
import pandas as pd

from .._finance import annuity, present_values, rates_of_return
from .finance import Finance


def with_loans(table: pd.DataFrame, finance: Finance) -> pd.DataFrame:
    """A cash flow with further columns for the loans, and for what is left to the owner.

    A loan is repaid in equal yearly sums. They are fixed in the money of year 0, so inflation
    wears them away. The interest in them lowers the tax.
    """
    if not finance.loans:
        return table
    capital, paid, interest = max(-table["net"].iloc[0], 0.0), *np.zeros((2, len(table)))
    for loan in finance.loans:
        owed = capital * loan.fraction
        paid[0] -= owed
        payment = owed * annuity(loan.interest, loan.years)
        for year in range(1, loan.years + 1):
            paid[year] += payment
            interest[year] += owed * loan.interest
            owed -= payment - owed * loan.interest
    real = (1.0 + finance.inflation) ** -np.arange(len(table))
    loans = -paid * real
    tax = interest * real * finance.tax_rate
    return table.assign(loans=loans, loan_tax=tax, net_after_loans=table["net"] + loans + tax)


def equity_figures(table: pd.DataFrame, finance: Finance, compared: bool) -> dict[str, Any]:
    """What is borrowed, and the returns on the rest if the cash flow is ``compared`` with a
    baseline."""
    left = table["net_after_loans"].to_numpy()
    rates = rates_of_return(left) if compared else []
    return {
        "borrowed": float(table["loans"].iloc[0]),
        "first_payment": float(-table["loans"].iloc[1] * (1 + finance.inflation)) + 0.0,
        "equity_npv": float(present_values(left, finance.interest).sum()) if compared else None,
        "equity_irr": rates[0] if len(rates) == 1 else None,
    }
