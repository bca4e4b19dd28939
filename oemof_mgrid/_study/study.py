"""A study that has been read and found valid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._calendar import Calendar
from .._resilience.guard import Guard
from .._types import Array
from .schema.base import Use
from .schema.study import StudyFile
from .schema.technologies import Technology

Design = dict[tuple[str, str], float]
"""The size of each technology at each node: kW, or kWh for storage."""


@dataclass(frozen=True)
class Study:
    """``offers`` has what may be built, by node and name, with each node's own keys applied.

    ``days`` are the design days. ``year`` is the real time that they were made from, if any;
    its columns named in ``averaged`` are no loads. ``files`` are all the inputs.
    ``guard`` has the events of ``resilience``, once a run has begun.
    """

    path: Path
    spec: StudyFile
    offers: dict[tuple[str, str], Technology]
    days: Calendar
    year: Calendar | None
    averaged: list[str]
    files: list[Path]
    notes: list[str]
    overrides: list[str]
    guard: Guard | None = None

    def load(self, calendar: Calendar, node: str, use: Use) -> Array:
        """kW in each step, without the electricity of chillers that the meter includes."""
        own = self.spec.nodes[node]
        load = values(calendar, getattr(own, use) or 0)
        if use == "electricity" and own.metered_chiller_cop:
            return load - self.load(calendar, node, "cooling") / own.metered_chiller_cop
        return load


def values(calendar: Calendar, given: float | str) -> Array:
    """A series by its name, or a constant, in each step."""
    return (
        calendar[given].astype(float)
        if isinstance(given, str)
        else np.full(len(calendar), given, float)
    )
