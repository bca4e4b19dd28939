"""Ageing plant, as one constant share of its output when new."""

import numpy as np

from .._finance import present_values
from ..components.arguments import Arguments
from .finance import Finance


def levelised_output(
    degradation: float,
    *,
    interest: float,
    horizon_years: int = 25,
    lifetime: float | None = None,
    escalation: float = 0.0,
) -> float:
    """The constant share of its output when new that is worth as much as what ageing plant gives.

    Multiply the yield of PV by it, or the ``min_level`` and ``max_level`` of a battery. A study
    does so with its key ``degradation``. Each year counts with the present value of a kWh in it,
    as in REopt's levelization factor.

    Parameters
    ----------
    degradation : float
        The fraction of its output or capacity that it loses each year, from its second on.
    interest : float
        The discount rate, as a fraction.
    horizon_years : int
        The years that count.
    lifetime : float, optional
        Years after which it is replaced, and so is new again. By default it never is.
    escalation : float
        The yearly rise in the worth of a kWh, as a fraction.

    Returns
    -------
    float
        A fraction.

    Examples
    --------
    >>> round(levelised_output(0.005, interest=0.0624, escalation=0.02), 4)
    0.9521
    """
    with Arguments("levelised_output") as check:
        check.number("degradation", degradation, 0, 1)
        check.number("interest", interest, -0.5, 1)
        check.number("horizon_years", horizon_years, 1, 100, whole=True)
        check.number("escalation", escalation, -0.5, 1)
        if lifetime is not None:
            check.number("lifetime", lifetime, above=True)
    years = np.arange(horizon_years)
    worth = present_values((1.0 + escalation) ** years, interest)
    age = years if lifetime is None else (years + 1e-9) % lifetime // 1
    return float(np.average((1.0 - degradation) ** age, weights=worth))


def last_year(finance: Finance, lifetime: float, year: int = 0) -> int:
    """The last year of life within the horizon, from 1, of plant that is bought in ``year``."""
    return int(np.ceil(min(lifetime, finance.horizon_years - year)))


def output_under(
    finance: Finance, degradation: float, lifetime: float | None, year: int = 0
) -> float:
    """The same under a study's finance, for plant that is bought in ``year``.

    A kWh rises in worth as electricity does.
    """
    return levelised_output(
        degradation,
        interest=finance.interest,
        horizon_years=max(finance.horizon_years - year, 1),
        lifetime=lifetime,
        escalation=finance.escalation.electricity,
    )
