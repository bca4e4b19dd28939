"""The spinning reserve, over the hours of a year."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Array
from .record import Record, operated
from .style import ACCENT, INK, Chart, axis, chart, curve, numbers
from .verdict import period

_REQUIRED = " required_reserve_kw"
_HELD = " held_reserve_kw"
_BINDS_BELOW_KW = 1e-3
_LEVELS = 1000


def _reserves(result: Record) -> Iterator[tuple[str, Array, Array, Array]]:
    """Each reserve's name, and for each step its hours, its requirement and the kW beyond that."""
    steps = operated(result, "dispatch")
    hours = (steps["hours"] * steps["weight"]).to_numpy(float)
    for name in (column.removesuffix(_HELD) for column in steps if column.endswith(_HELD)):
        required = steps[name + _REQUIRED].to_numpy(float)
        spare = steps[name + _HELD].to_numpy(float) - required
        yield name, hours, required, np.where(np.abs(spare) < _BINDS_BELOW_KW, 0, spare)


def reserve(result: Record) -> Chart | None:
    """Duration curves of the reserve that is required, and of what is held beyond it."""
    data = []
    for name, hours, required, spare in _reserves(result):
        data.append(_duration_curve(f"{name}, required", required, hours, INK))
        data.append(_duration_curve(f"{name}, held beyond that", spare, hours, ACCENT))
    below = axis(f"Hours {period(result)} at this level or above")
    return chart(data, below, axis("kW", rangemode="tozero")) if data else None


def _duration_curve(name: str, kw: Array, hours: Array, colour: str) -> dict[str, Any]:
    """All steps from the highest to the lowest.

    Steps within a thousandth of the peak of each other share a point. Zero has one of its own.
    """
    order = np.argsort(-kw, kind="stable")
    kw = kw[order]
    passed = np.r_[0, np.cumsum(hours[order])]
    level = np.sign(kw) * np.ceil(np.abs(kw) * _LEVELS / (np.abs(kw).max() or 1))
    firsts = pd.Series(level).drop_duplicates().index.to_numpy()
    x = numbers(passed[[*firsts, -1]], 2)
    return curve(name, x, kw[[*firsts, -1]], colour, line={"color": colour, "shape": "hv"})


def binding_hours(result: Record) -> str:
    """For how long each reserve limits the operation, in words."""
    said = [
        f"The {name} binds for {hours[spare <= 0].sum():,.0f} hours "
        f"{period(result)}: nothing is held beyond it."
        for name, hours, _, spare in _reserves(result)
    ]
    return " ".join([*said, "Each curve is sorted on its own."])
