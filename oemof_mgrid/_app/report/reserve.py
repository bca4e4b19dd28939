"""The spinning reserve, over the hours of a year."""

import numpy as np

from .record import Record
from .style import ACCENT, INK, Chart, axis, chart, curve, numbers

_REQUIRED = " required_reserve_kw"
_HELD = " held_reserve_kw"
_POINTS = 200


def reserve(result: Record) -> Chart | None:
    """A duration curve of the reserve that is required, with the reserve that is held.

    Where a point stands for several steps, it shows the one with the least to spare.
    """
    table = result.tables.get("year/dispatch", result.tables["dispatch"])
    data = []
    for name in (column.removesuffix(_HELD) for column in table if column.endswith(_HELD)):
        steps = table.sort_values(name + _REQUIRED, ascending=False, kind="stable")
        required, held = (steps[name + end].to_numpy(float) for end in (_REQUIRED, _HELD))
        hours = np.r_[0, np.cumsum(steps["hours"] * steps["weight"])]
        groups = np.array_split(np.arange(len(steps)), min(len(steps), _POINTS))
        shown = [group[(held - required)[group].argmin()] for group in groups]
        x = numbers([*(hours[group[0]] for group in groups), hours[-1]], 2)
        for word, kw, colour in ("required", required, INK), ("held", held, ACCENT):
            line = {"color": colour, "width": 2, "shape": "hv"}
            data.append(curve(f"{name}, {word}", x, kw[[*shown, shown[-1]]], colour, line=line))
    below = axis("Hours, from the highest requirement to the lowest")
    return chart(data, below, axis("kW", rangemode="tozero")) if data else None
