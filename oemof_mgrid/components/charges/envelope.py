"""Planes below a falling tier's cost, which spare the search most of its branches."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ..._types import Array
from .bounded import Bounded

_TANGENTS = 4


def planes(
    steps: Sequence[tuple[float, float, float]],
    kwh: Bounded,
    peak: Bounded,
    most_kw: Array,
    hours: Array,
) -> Array:
    """The convex envelope of ``sum(size * min(kwh, fixed, per_kw * peak))`` over ``steps``.

    Returns rows (a, b, c) with ``cost >= a * kwh + b * peak + c``. The cost is concave, so the
    corners of the region that energy and peak can reach settle its envelope. That region is cut
    down by ``kwh <= sum(hours * min(peak, most_kw))``: no energy without a peak.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and seldom needed

    if not (kwh.low < kwh.high < inf and peak.low < peak.high < inf):
        return np.zeros((0, 3))
    touch = np.linspace(0, peak.high, _TANGENTS, endpoint=False)
    lines = [(hours @ (most_kw > p), hours @ np.where(most_kw > p, 0, most_kw)) for p in touch]
    slope, offset = np.array([*lines, (0, kwh.high), (0, kwh.low)]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (offset[:, None] - offset) / (slope - slope[:, None])
    kw = np.unique(np.r_[crossings[np.isfinite(crossings)], 0, inf].clip(peak.low, peak.high))
    top = (np.outer(kw, slope[:-1]) + offset[:-1]).min(axis=1)
    inside = top >= kwh.low * (1 - 1e-9)
    energy = np.r_[top[inside], np.full(inside.sum(), kwh.low)]
    kw = np.tile(kw[inside], 2)
    cost = sum(
        size * np.minimum(np.minimum(energy, fixed), inf if per_kw == inf else per_kw * kw)
        for size, fixed, per_kw in steps
    )
    scale = np.array([kwh.high, peak.high, np.max(cost, initial=1.0)])
    points = np.c_[energy, kw, cost]
    try:
        facets = ConvexHull(points / scale).equations
    except (QhullError, ValueError):  # the cost is linear here, or the region has no area
        return np.zeros((0, 3))
    normals = np.unique(facets[facets[:, 2] < -1e-3, :3].round(9), axis=0) / scale
    slopes = -normals[:, :2] / normals[:, 2:]
    return np.c_[slopes, (points[:, 2:] - points[:, :2] @ slopes.T).min(axis=0)]
