"""Plant that use wears out before its years are up, and the lines that price that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._finance import annuity
from .._types import Array

_SAMPLES = 300  # lives, down to this many times shorter than the years
_ERROR = 2e-5  # of the whole cost of owning, by which the lines may lie too low


@dataclass(frozen=True)
class Replacement:
    r"""What it costs to replace plant that its cycles or its hours wear out early.

    Plant of the size :math:`C` lasts for a use of :math:`N` for each unit of size, or for
    :math:`L` years. At a yearly use :math:`U` it so lasts :math:`L' = \min(L, N C / U)`, and
    pays, with the annuity :math:`a`:

    .. math:: W = p\,C\,(a(L') - a(L))

    That is convex in size and use together, so tangents state it without a yes-or-no decision.
    The results have :math:`U` as ``use`` and :math:`W` as ``wear``. Under a ``finance``, its
    interest, lifetimes, tax and salvage take the place of the annuity.

    Parameters
    ----------
    price : float
        :math:`p`, the capital for each unit of size, in the model's unit.
    years : float
        :math:`L`, the lifetime for which the ``ep_costs`` pay.
    interest : float
        The discount rate, as a fraction.

    Examples
    --------
    >>> Replacement(price=400, years=10, interest=0).share(5)
    0.2
    """

    price: float
    years: float
    interest: float

    def share(self, years: float) -> float:
        """The yearly cost of 1 of capital that lasts so many years."""
        return annuity(self.interest, years)


def years_of(hours: float) -> float:
    """The years that so many modelled hours stand for. Within 2% of one year, they are one."""
    years = hours / 8760
    return 1.0 if abs(years - 1) <= 0.02 else years


@cache
def annuity_lines(interest: float, years: float) -> Array:
    """The :func:`wear_lines` of a plain annuity."""
    return wear_lines(lambda life: annuity(interest, life), years)


def wear_lines(share: Callable[[float], float], years: float, kinks: Iterable[float] = ()) -> Array:
    """Lines under the further yearly cost of 1 of capital, against the lives used up in a year.

    ``share`` gives the whole yearly cost for a life, and may jump at the ``kinks``. Each row has
    a slope and an intercept. They follow the convex hull, and so never overstate the cost.
    """
    lives = np.r_[np.geomspace(years, years / _SAMPLES, _SAMPLES), list(kinks)]
    lives = np.unique(lives[lives <= years].clip(min=1e-6))[::-1]
    rates = 1 / lives
    whole = np.array([share(life) for life in lives])
    corners = _lower_hull(rates, whole)
    if len(corners) < 2:
        return np.zeros((1, 2))
    rates = rates[corners]
    extra = whole[corners] - whole[0]
    slopes = np.diff(extra) / np.diff(rates)
    edges = np.c_[slopes, extra[:-1] - slopes * rates[:-1]]
    kept = {0, len(edges) - 1}
    while True:
        lines = edges[sorted(kept)]
        below = extra - (lines[:, :1] * rates + lines[:, 1:]).max(axis=0)
        error = below - _ERROR * np.abs(whole[corners])
        worst = min(int(error.argmax()), len(edges) - 1)
        if error.max() <= 0 or worst in kept:
            return lines[lines[:, 0] > 0] if slopes[-1] > 0 else np.zeros((1, 2))
        kept.add(worst)


def _lower_hull(x: Array, y: Array) -> list[int]:
    """Of points in rising order of ``x``, the corners of their lower convex hull."""
    corners: list[int] = []
    for new in range(len(x)):
        while len(corners) > 1:
            first, middle = corners[-2:]
            rise = (y[middle] - y[first]) * (x[new] - x[first])
            if rise < (y[new] - y[first]) * (x[middle] - x[first]):
                break
            corners.pop()
        corners.append(new)
    return corners
