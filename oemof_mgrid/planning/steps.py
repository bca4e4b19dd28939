"""Sets of steps: those near a fault, and those of design days that stand for real ones."""

from typing import Any

import numpy as np

from .._calendar import Calendar
from .._solver import thresholds
from .._types import Array
from ..model.graph import Graph
from ..model.program import Program

_MANY_FAULTY_DAYS = 60


def has_many_days(calendar: Calendar) -> bool:
    """Whether a few of its days could stand for all."""
    return not calendar.design_days and calendar.day[-1] + 1 >= thresholds.MANY_DAYS


def whole_days(calendar: Calendar, steps: Array) -> Array:
    """A mask of all steps of the days that have any of a mask of steps."""
    return np.isin(calendar.day, calendar.day[steps])


def neighbourhood(calendar: Calendar, steps: Array) -> Array:
    """A mask of the steps in which to mend some: their days, or if those are many, their hours."""
    if calendar.design_days or len(np.unique(calendar.day[steps])) <= _MANY_FAULTY_DAYS:
        return whole_days(calendar, steps)
    hour = np.floor(np.cumsum(calendar.hours) - calendar.hours / 2)
    return np.isin(hour, hour[steps])


def in_steps(what: str, masks: list[Any]) -> list[str]:
    """A phrase that counts the steps of some masks, if there are any masks."""
    return [f"{what} in {np.any(masks, axis=0).sum()} steps"] if masks else []


def like_steps(real: Graph, days: Program) -> Array:
    """For each step of a graph, the step of a program on the same site that stands for it.

    On design days that is the same time of the day of its month whose loads and yields are nearest.
    """
    if real.calendar is days.calendar or (
        len(real.calendar) == len(days.calendar)
        and (real.calendar.design_days == days.calendar.design_days)
    ):
        return np.arange(len(real.calendar))
    calendar = days.calendar
    steps = len(calendar) // (int(calendar.day[-1]) + 1)
    distance = 1e6 * (real.calendar.month[::steps, None] != calendar.month[::steps])
    distance += 1e-6 * (real.calendar.day_type[::steps, None] != calendar.day_type[::steps])
    for ends in profiles(real):
        ours = real.arcs[ends].maximum
        theirs = days.in_steps(days.graph.arcs[ends].maximum)
        ours, theirs = (p.reshape(-1, steps) / np.abs(ours).max() for p in (ours, theirs))
        distance += (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
    return (distance.argmin(axis=1)[:, None] * steps + np.arange(steps)).ravel()


def profiles(graph: Graph) -> list:
    """One flow for each distinct load or yield that varies."""
    varying = ((ends, arc) for ends, arc in graph.arcs.items() if arc.asset and np.ptp(arc.maximum))
    return list({arc.maximum.tobytes(): ends for ends, arc in varying}.values())
