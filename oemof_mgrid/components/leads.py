"""A flexible load's lead on its usual profile, worked out again from its flows for the audit."""

from typing import Any

import numpy as np

from .._types import Array
from ..model.dispatch import Dispatch


def retraced(dispatch: Dispatch, name: str, node: Any, kw: Array) -> tuple[Array, Array]:
    """Add up ``kw`` from the first value of a level, over each design day or all of real time.

    Returns the kWh at the end of each step, and by how many each cycle misses its own start. The
    latter is told at the cycle's first step.
    """
    starts = dispatch.calendar.cycle_starts()
    kwh = (kw * dispatch.calendar.hours).reshape(len(starts), -1)
    first = dispatch.values(name, node)[starts] - kwh[:, 0]
    unclosed = np.zeros(len(kw))
    unclosed[starts] = np.abs(kwh.sum(axis=1))
    return (first[:, None] + kwh.cumsum(axis=1)).ravel(), unclosed
