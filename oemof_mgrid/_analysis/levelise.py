"""Payments over the horizon, and the equal yearly payment that is worth as much.

That payment is the levelised cost: Short, Packey and Holt (1995), A manual for the economic
evaluation of energy efficiency and renewable energy technologies, NREL/TP-462-5173.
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
    years = np.arange(finance.horizon_years + 1)
    rise = getattr(finance.escalation, group, 0)
    if owner is not None and group in SUPPLIES:
        rise = finance.escalation.fuels.get(fuel_of(owner), rise)
    return np.where(years > 0, (1.0 + rise) ** (years - finance.price_year), 0)


def tax_rate(group: str, finance: Finance) -> float:
    """The share of a running cost that lowers the tax. Load that is lost is no payment."""
    return 0.0 if group == "curtailment" else finance.tax_rate


def paid_years(incentive: Incentive, finance: Finance) -> Array:
    """1 in each year in which output is paid for."""
    years = np.arange(finance.horizon_years + 1)
    return 1.0 * ((years > 0) & (years <= (incentive.years or finance.horizon_years)))


def owning(
    lifetime: float, terms: Ownership, finance: Finance, prices: Array | float = 1.0
) -> dict[str, Array]:
    """What the owner receives in each year for 1 of capital, by column of the cash flow.

    ``prices`` has the price in each year, as a share of the first.
    """
    horizon, interest = finance.horizon_years, finance.interest
    first = np.eye(1, horizon + 1)[0]
    count, left = renewals(lifetime, horizon)
    prices = np.full(horizon + 1, prices) * terms.replacement_share
    again = _with_delay(count, lifetime, interest) * prices
    written_off = _written_off(terms, horizon)
    own = written_off * (1 - terms.bonus_depreciation)
    own[1] += terms.bonus_depreciation
    own *= terms.depreciable_share
    # Depreciation is fixed in the money of the day of purchase, so inflation wears it away.
    real = (1.0 + finance.inflation) ** -np.arange(horizon + 1)
    deducted = own * real + np.convolve(again, written_off * real)[: horizon + 1]
    if finance.salvage == "annuities" and left > 1e-9:
        left = annuity(interest, lifetime) / annuity(interest, max(left * lifetime, 1e-6))
    last = np.flatnonzero(count).max(initial=0)
    left *= (finance.salvage != "none") * (prices[last] if count.any() else 1)
    gain = left * (written_off[: horizon - last + 1] if last else own).sum()
    return {
        "investment": -first,
        "replacements": -again,
        "salvage": left * first[::-1],
        "incentives": terms.tax_credit * np.roll(first, 1),
        "tax": finance.tax_rate * (deducted - gain * first[::-1]),
    }


def _with_delay(count: Array, lifetime: float, interest: float) -> Array:
    """Replacements that fall within a year are paid at its end, with interest for the wait."""
    if not interest or float(lifetime).is_integer() or not count.any():
        return count
    step, before = -lifetime * np.log1p(interest), count.cumsum() - count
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
