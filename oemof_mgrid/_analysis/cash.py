"""The cash flow of a design against that of the baseline."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._finance import payback_years, present_values, rates_of_return
from .._types import Array
from .account import Account
from .finance import Finance, Incentive
from .ledger import Ledger
from .levelise import RUNNING, group_of, output_payments, running, tax_rate
from .loans import with_loans

ITEMS = ("investment", "replacements", "incentives", *RUNNING, "other", "tax", "salvage")


def grouped(costs: dict[str, float]) -> dict[str, float]:
    """The parts of an annual cost, with the grid bill as one."""
    groups: dict[str, float] = defaultdict(float)
    for name, amount in costs.items():
        groups[group_of(name)] += amount
    return dict(groups)


def own_cash(ledger: Ledger, finance: Finance) -> dict[str, Array]:
    """What a site receives in each year, by item: costs are negative."""
    cash = _running_cash(ledger, finance, finance.incentives)
    for _, column, amounts in ledger.payments():
        cash[column] += amounts
    for incentive in finance.incentives:
        grant, _ = ledger.earned(incentive)
        cash["incentives"][0] += grant
    return cash


def _running_cash(
    ledger: Ledger, finance: Finance, incentives: Iterable[Incentive]
) -> dict[str, Array]:
    """The part of it that comes from running the site: costs, payments for output, their tax."""
    cash = {item: np.zeros(finance.horizon_years + 1) for item in ITEMS}

    def pay(group: str, amounts: Array) -> None:
        yearly = amounts / finance.modelled_years
        cash[group] -= yearly
        cash["tax"] += yearly * tax_rate(group, finance)

    for (owner, category), amount in ledger.first_year.items():
        if (group := group_of(category)) != "investment":
            pay(group, amount * running(group, finance, owner))
    for row in (row for row in ledger.rows if row.new > 0 and row.item.lifetime is None):
        pay("other", row.item.asset.cost(row.size) * running("other", finance))
    for incentive in incentives:
        _, yearly = ledger.earned(incentive)
        pay("incentives", -yearly * output_payments(incentive, finance))
    return cash


def cash_of(account: Account, horizon: int) -> pd.DataFrame:
    """The same for all parts of an account."""
    table = np.zeros((horizon + 1, len(ITEMS)))
    for part in account.parts():
        assert part.ledger.finance is not None
        own = np.column_stack(list(own_cash(part.ledger, part.ledger.finance).values()))
        table[part.year : part.year + len(own)] += part.chance * own
    return pd.DataFrame(table, columns=list(ITEMS))


def first_year_savings(design: Account, baseline: Account) -> float:
    """The cash that running the design saves in year 1.

    It holds nothing that comes once or that follows from the capital: no tax credit, depreciation,
    replacement or salvage, and no payment for the output of one year only.
    """
    return _first_year_cash(design) - _first_year_cash(baseline)


def _first_year_cash(account: Account) -> float:
    total = 0.0
    for part in (part for part in account.parts() if part.year == 0):
        finance = part.ledger.finance
        assert finance is not None
        lasting = [incentive for incentive in finance.incentives if incentive.years != 1]
        cash = _running_cash(part.ledger, finance, lasting)
        total += part.chance * sum(float(amounts[1]) for amounts in cash.values())
    return total


def cash_flow(design: Account, baseline: Account | None, finance: Finance) -> pd.DataFrame:
    """One row a year: what the design gains on the baseline, or without one, what it costs."""
    table = cash_of(design, finance.horizon_years)
    if baseline is not None:
        table -= cash_of(baseline, finance.horizon_years)
    table["net"] = table.sum(axis=1)
    table["cumulative"] = table["net"].cumsum()
    table["present_value"] = present_values(table["net"].to_numpy(), finance.interest)
    return (with_loans(table, finance) + 0.0).rename_axis("year").reset_index()


def returns(table: pd.DataFrame) -> dict[str, Any]:
    """NPV, IRR and payback of a cash flow against the baseline."""
    net = table["net"].to_numpy()
    rates = rates_of_return(net)
    note = ""
    if len(rates) > 1:
        listed = ", ".join(f"{rate:.1%}" for rate in rates)
        note = f"There are several internal rates of return ({listed}): judge by the NPV."
    elif not rates:
        note = "There is no internal rate of return: at no rate is the NPV zero."
    return {
        "npv": float(table["present_value"].sum()),
        "irr": rates[0] if len(rates) == 1 else None,
        "irr_roots": rates,
        "irr_note": note,
        "payback_years": payback_years(net - table["salvage"].to_numpy()),
    }
