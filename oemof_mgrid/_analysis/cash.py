"""The cash flow of a design against that of the baseline."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from .._finance import payback_years, present_values, rates_of_return, renewals
from .._types import Array
from .finance import Finance
from .ledger import Ledger

ITEMS = (
    "investment",
    "replacements",
    "incentives",
    "electricity",
    "fuel",
    "maintenance",
    "carbon_tax",
    "curtailment",
    "variable_costs",
    "other",
    "salvage",
)


def grouped(costs: dict[str, float]) -> dict[str, float]:
    """The parts of an annual cost, with the grid bill as one."""
    groups: dict[str, float] = defaultdict(float)
    for name, amount in costs.items():
        group = "electricity" if name.startswith("grid_") else name
        groups[group if group in ITEMS else "other"] += amount
    return dict(groups)


def own_cash(ledger: Ledger, finance: Finance) -> dict[str, Array]:
    """What a site receives in each year, by item: costs are negative."""
    years = np.arange(finance.horizon_years + 1)
    cash = {item: np.zeros(len(years)) for item in ITEMS}
    for item, amount in grouped(ledger.costs).items():
        if item != "investment":
            cash[item][1:] -= amount * (1 + getattr(finance.escalation, item, 0)) ** years[:-1]
    bought = [row for row in ledger.rows if row.new > 0]
    for row in bought:
        if row.item.lifetime is None:
            cash["other"][1:] -= row.item.asset.cost(row.size)
            continue
        replaced, left = renewals(row.item.lifetime, finance.horizon_years)
        cash["investment"][0] -= row.capital
        cash["replacements"] -= row.capital * replaced
        cash["salvage"][-1] += row.capital * left
    for incentive in finance.incentives:
        own = [row for row in bought if row.item.offer == incentive.technology]
        plants = [row for row in own if row.item.is_plant]
        grant = incentive.fraction * np.nansum([row.capital for row in own])
        grant += incentive.per_kw * sum(row.new for row in plants)
        cash["incentives"][0] += grant if incentive.limit is None else min(grant, incentive.limit)
        paid = (years > 0) & (years <= (incentive.years or finance.horizon_years))
        cash["incentives"] += (
            paid * incentive.per_kwh * sum(a.output_kwh * a.new / a.size for a in plants)
        )
    return cash


def cash_flow(design: Ledger, baseline: Ledger | None, finance: Finance) -> pd.DataFrame:
    """One row a year: what the design gains on the baseline, or without one, what it costs."""
    table = pd.DataFrame(own_cash(design, finance))
    if baseline is not None:
        table -= pd.DataFrame(own_cash(baseline, finance))
    table["net"] = table.sum(axis=1)
    table["cumulative"] = table["net"].cumsum()
    table["present_value"] = present_values(table["net"].to_numpy(), finance.interest)
    return (table + 0.0).rename_axis("year").reset_index()


def returns(table: pd.DataFrame) -> dict[str, Any]:
    """NPV, IRR and payback of a cash flow against the baseline."""
    net = table["net"].to_numpy()
    rates, note = rates_of_return(net), ""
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
