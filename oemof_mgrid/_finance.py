"""Money over time. A cash flow is an array with year 0 first; payments fall at a year's end."""

import math

import numpy as np

from ._errors import Fault, InputError
from ._types import Array

_SHORTEST_YEARS = 1e-6
_LARGEST_EXPONENT = 700  # e to this power is still a float


def lifetime_fault(interest: float, years: float) -> Fault | None:
    """Why a cost cannot be spread over ``years`` at this rate, if it cannot."""
    if years < _SHORTEST_YEARS:
        return Fault(f"A lifetime of {years:g} years is under a minute", "Give it in years.")
    if -years * math.log1p(interest) > _LARGEST_EXPONENT:
        message = f"At an interest of {interest:g}, what lasts {years:g} years would cost nothing"
        return Fault(message, "Shorten the lifetime, or raise finance.interest.")
    return None


def annuity(interest: float, years: float) -> float:
    """The yearly payment that repays 1 over ``years``, exact also at rates close to zero."""
    if fault := lifetime_fault(interest, years):
        raise InputError(fault)
    exponent = -years * math.log1p(interest)
    return 1 / years if abs(exponent) < 1e-17 else interest / -math.expm1(exponent)


def renewals(lifetime: float, horizon: int) -> tuple[Array, float]:
    """How often plant bought in year 0 is replaced in each year, and the share of the last one's
    life that is left at the horizon."""
    bought = max(np.ceil(horizon / lifetime - 1e-9), 1)
    worn_out = np.floor(np.arange(horizon + 1) / lifetime + 1e-9).clip(max=bought - 1)
    return np.diff(worn_out, prepend=0), max(float(bought - horizon / lifetime), 0.0)


def macrs(years: int) -> Array:
    """The shares written off in each year under a MACRS class, with the half-year convention.

    It is a declining balance that turns to a straight line once that gives more.
    """
    rate = (2 if years <= 10 else 1.5) / years
    left = 1.0
    shares = list[float]()
    for remaining in np.r_[np.inf, np.arange(years - 0.5, 0, -1)]:
        shares.append(left * min(max(rate if shares else rate / 2, 1 / remaining), 1))
        left -= shares[-1]
    return np.array(shares)


def present_values(cash: Array, interest: float) -> Array:
    return cash / (1 + interest) ** np.arange(len(cash))


def rates_of_return(cash: Array) -> list[float]:
    """Every rate above -100% at which the present value changes its sign, in rising order."""
    cash = np.trim_zeros(np.where(np.abs(cash) > 1e-9 * np.abs(cash).max(), cash, 0))
    if not (cash > 0).any() or not (cash < 0).any():
        return []
    roots = np.roots(cash)  # in 1 + rate
    real = roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-6)].real
    return sorted(float(root - 1) for root in real)


def payback_years(cash: Array) -> float | None:
    """When the running total turns positive for good, with each year's sum spread evenly."""
    total = np.cumsum(cash)
    owing = np.flatnonzero(total < -1e-9 * np.abs(cash).max())
    if not len(owing):
        return 0.0
    last = int(owing[-1])
    return None if last == len(cash) - 1 else float(last - total[last] / cash[last + 1])
