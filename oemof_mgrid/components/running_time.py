"""The least time for which a unit runs once it has started."""

import numpy as np

from .._calendar import Calendar
from .._types import Array

LONGEST_RUN_HOURS = 168
"""The longest least running time that a unit may have."""


def stopped_early(calendar: Calendar, online: Array, hours: float) -> Array:
    """In each step, how many units have stopped before their time, given the units online."""
    following = np.argsort(calendar.previous_steps())
    due = np.zeros(len(online))
    for before in np.flatnonzero(online[following] > online):
        step = following[before]
        run = 0.0
        started = online[step] - online[before]
        while run < hours - 1e-9:
            due[step] += started
            run += calendar.hours[step]
            step = following[step]
    return due - online
