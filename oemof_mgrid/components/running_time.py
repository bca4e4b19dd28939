"""The least time for which a unit runs once it has started."""

import numpy as np

from .._calendar import Calendar
from .._types import Array
from ..model.expression import Expr, add

LONGEST_HOURS = 168


def recent_starts(calendar: Calendar, starts: Expr, hours: float) -> Expr:
    """In each step, the starts of the last so many hours: those units must still be online.

    These are the turn-on inequalities of Rajan and Takriti (2005). They are exact for a count of
    like units, since the unit that has run longest can always be the one to stop.
    """
    previous = calendar._previous()
    terms = []
    step = np.arange(len(calendar))
    age = np.zeros(len(calendar))
    while (young := age < hours - 1e-9).any():
        terms.append(Expr.of_columns(starts.column[step]) * young)
        step = previous[step]
        age += calendar.hours[step]
    return add(terms)


def stopped_early(calendar: Calendar, online: Array, hours: float) -> Array:
    """In each step, how many units have stopped before their time, given the units online."""
    following = np.argsort(calendar._previous())
    due = np.zeros(len(online))
    for before in np.flatnonzero(online[following] > online):
        step = following[before]
        run = 0.0
        started = online[step] - online[before]
        while run < hours - 1e-9:
            due[step] += started
            step, run = following[step], run + calendar.hours[step]
    return due - online
