"""What ties a unit's steps together: its least times on and off, and its ramps."""

import numpy as np

from .._calendar import Calendar
from .._types import Array, Node
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program

LONGEST_RUN_HOURS = 168
"""The longest least time, on or off, that a unit may have."""


def stopped_early(calendar: Calendar, online: Array, hours: float) -> Array:
    """In each step, how many units have stopped before their time, given the units online.

    Given the units that stand still, it is how many have started before their time.
    """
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


def limit_ramps(
    program: Program, node: Node, power: Expr, units: Expr, starts: Expr, ramp: Array, least: Array
) -> None:
    """Hold the ``power`` of some running ``units`` to a ``ramp`` for each, in kW a step.

    A unit starts to, and stops from, its ``least`` kW or one step's ramp, whichever is more.
    An event finds the units where it first needs them.
    """
    rise = power - program.previous(power, before_event=power)
    before = program.previous(units, before_event=units)
    stops = starts - units + before
    jump = (least - ramp).clip(0)
    program.at_most("ramp_up", node, rise, units * ramp + starts * jump - stops * least)
    program.at_most("ramp_down", node, -rise, before * ramp + stops * jump - starts * least)


def ramped_too_fast(
    dispatch: Dispatch, power: Array, units: Array, ramp: Array, least: Array
) -> Array:
    """In each step, the kW by which a change of ``power`` breaks :func:`limit_ramps`."""
    before = dispatch.previous(units)
    staying = np.minimum(units, before)
    started = units - staying
    stopped = before - staying
    first = np.maximum(least, ramp)
    rise = power - dispatch.previous(power)
    most_rise = staying * ramp + started * first - stopped * least
    most_fall = staying * ramp + stopped * first - started * least
    return np.maximum(rise - most_rise, -rise - most_fall)
