"""Payments over the horizon, and the equal yearly payment that is worth as much.

That payment is the levelised cost: Short, Packey and Holt (1995), A manual for the economic
evaluation of energy efficiency and renewable energy technologies, NREL/TP-462-5173.

Payments for output are taxed, and grants are not. Salvage is taxed as far as the plant has been
written off. Beside existing plant, the new part is taken to run first, and so to earn a payment for
output.
"""

import numpy as np

from .._finance import annuity, macrs, present_values, renewals
from .._types import Array, Node
from .finance import Finance, Incentive, Ownership

RUNNING = ("electricity", "fuel", "maintenance", "carbon_tax", "curtailment", "variable_costs")
SUPPLIES = ("fuel", "variable_costs")
"""The groups in which the price of a fuel may be."""


def group_of(category: str) -> str:
    """The column of the cash flow for a category of cost. The grid bill is one."""
    if category == "grid" or category.startswith("grid_"):
        return "electricity"
    return category if category in (*RUNNING, "investment", "incentives", "tax") else "other"


def levelised(cash: Array, finance: Finance) -> float:
    """The same payment in each year of the horizon that has the present value of ``cash``."""
    return float(present_values(cash, finance.interest).sum() * finance.annuity)


def fuel_of(owner: Node) -> str:
    """The name by which ``escalation.fuels`` finds a node that is paid for a fuel."""
    return str(owner.custom_properties.get("fuel", owner))


def running(group: str, finance: Finance, owner: Node | None = None) -> Array:
    """What 1 a year at the study's prices comes to in each year, before tax."""
    years = finance.calendar_years
    rise = finance.escalation.rate_of(group)
    if owner is not None and group in SUPPLIES:
        rise = finance.escalation.fuels.get(fuel_of(owner), rise)
    return np.where(years > years[0], (1.0 + rise) ** (years - finance.price_year), 0)


def tax_rate(group: str, finance: Finance) -> float:
    """The share of a running cost that lowers the tax. Load that is lost is no payment."""
    return 0.0 if group == "curtailment" else finance.tax_rate


def output_payments(incentive: Incentive, finance: Finance) -> Array:
    """What a payment for output of 1, as the contract states it, is worth in each year."""
    years = np.arange(finance.horizon_years + 1)
    is_paid = (years > 0) & (years <= (incentive.years or finance.horizon_years))
    real_rise = (1 + incentive.indexation) / (1 + finance.inflation)
    return is_paid * real_rise**finance.calendar_years


def plant_prices(finance: Finance) -> Array:
    """What plant costs in each year, for each 1 of the study's price."""
    return (1.0 + finance.escalation.rate_of("other")) ** finance.calendar_years


def owning(
    lifetime: float, terms: Ownership, finance: Finance, prices: Array | float = 1.0
) -> dict[str, Array]:
    """What the owner receives in each year for 1 of capital, by column of the cash flow.

    ``prices`` has the price of a replacement in each year, as a share of the first and before
    escalation.
    """
    horizon = finance.horizon_years
    level = plant_prices(finance)
    net_interest = (1 + finance.interest) / (1 + finance.escalation.rate_of("other")) - 1
    first = np.eye(1, horizon + 1)[0] * level[0]
    count, left = renewals(lifetime, horizon)
    prices = np.full(horizon + 1, prices) * terms.replacement_share
    again = _with_delay(count, lifetime, net_interest) * prices * level

    # Depreciation and the credit are fixed in the money of the day of purchase.
    deflator = (1.0 + finance.inflation) ** -np.arange(horizon + 1)
    credit = terms.tax_credit * np.roll(first, 1) * deflator
    written_off = _written_off(terms, horizon)
    own = written_off * (1 - terms.bonus_depreciation)
    own[1] += terms.bonus_depreciation
    own *= terms._depreciable_basis
    deducted = own * deflator * level[0]
    deducted += np.convolve(again, written_off * deflator)[: horizon + 1]

    if finance.salvage == "annuities" and left > 1e-9:
        left = annuity(net_interest, lifetime) / annuity(net_interest, max(left * lifetime, 1e-6))
    last = np.flatnonzero(count).max(initial=0)
    salvage = np.zeros(horizon + 1)
    if finance.salvage != "none":
        salvage[-1] = left * level[-1] * (prices[last] if count.any() else 1)
    taxable_gain = salvage * (written_off[: horizon - last + 1] if last else own).sum()
    return {
        "investment": -first,
        "replacements": -again,
        "salvage": salvage,
        "incentives": credit,
        "tax": finance.tax_rate * (deducted - taxable_gain),
    }


def _with_delay(count: Array, lifetime: float, interest: float) -> Array:
    """Replacements that fall within a year are paid at its end, with interest for the wait."""
    if not interest or float(lifetime).is_integer() or not count.any():
        return count
    step = -lifetime * np.log1p(interest)
    before = count.cumsum() - count
    due = np.exp(step * (before + 1)) * np.expm1(step * count) / np.expm1(step)
    return np.asarray(due * (1 + interest) ** np.arange(len(count)))


def _written_off(terms: Ownership, horizon: int) -> Array:
    """The share of a purchase that is written off in each year after it."""
    given = terms.depreciation
    if isinstance(given, str):
        shares = macrs(int(given.removeprefix("macrs_")))
    else:
        shares = np.full(given, 1 / given) if isinstance(given, int) else np.array(given or ())
    return np.r_[0, shares, np.zeros(horizon)][: horizon + 1]
