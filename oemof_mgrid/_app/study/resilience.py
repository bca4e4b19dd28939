"""A study's ``resilience`` section, as a requirement on its graph."""

from typing import Any

import numpy as np

from ..._calendar import Calendar
from ..._resilience.options import Outage, Reliability, Resilience
from ..._types import Array
from ...components.ac.branches import Branch
from .builder import Builder, load_label
from .demand import managed_loads
from .schema.resilience import Start
from .schema.study import StudyFile


def starts_of(start: Any, calendar: Calendar) -> Array:
    """The steps in which an outage may begin; none if the series has no such step."""
    fits = np.ones(len(calendar), bool)
    if isinstance(start, Start):
        for name, wanted in start:
            if wanted is not None:
                fits &= getattr(calendar, name) == wanted
    elif start != "worst":
        step = None if calendar.design_days else calendar._step_at(start)
        fits = np.arange(len(calendar)) == step
    return np.flatnonzero(fits)


def requirement_of(built: Builder) -> Resilience | None:
    """The study's events, in the steps and the labels of the system that has been built."""
    if (wanted := built.spec.resilience) is None:
        return None
    outages = [
        Outage(
            outage.hours,
            None if outage.start == "worst" else starts_of(outage.start, built.calendar).tolist(),
            None if outage.critical is None else _shares(built.spec, outage.critical),
            _fuel_kwh(built, outage),
            outage.name,
            outage.lose_any_unit,
        )
        for outage in wanted.outages
    ]
    wired = any(isinstance(node, Branch) for node in built.es.nodes)  # the aggregate has no lines
    return Resilience(
        outages,
        wanted.lose_any_line and wired,
        wanted.lose_any_unit,
        wanted.repair_hours,
        _shares(built.spec, wanted.critical),
        wanted.grid_forming_share,
        {
            str(node): Reliability(**wanted.reliability[name].model_dump())
            for node in built.plant
            if (name := node.custom_properties["offer"]) in wanted.reliability
        },
        wanted.reliability_hours,
    )


def _fuel_kwh(built: Builder, outage: Any) -> dict[str, float]:
    """By the label of its source, for each fuel that something burns."""
    fuels = built.spec.fuels
    kwh = {name: amount / fuels[name].units_per_kwh for name, amount in outage.fuel_on_hand.items()}
    return {str(built.fuels[f]): v for f, v in (outage.fuel_kwh | kwh).items() if f in built.fuels}


def _shares(spec: StudyFile, critical: Any) -> Any:
    """By the label of each load. A flexible load's own key ``critical`` wins."""

    def share(node: str, use: str) -> Any:
        own = critical.get(node, {}) if isinstance(critical, dict) else critical
        return own.get(use, critical.get(use, 1)) if isinstance(own, dict) else own

    found = {load_label(n, u): share(n, u) for n, own in spec.nodes.items() for u in own.loads}
    for node, own in spec.nodes.items():
        for label, use, each in managed_loads(node, own):
            found[label] = share(node, use) if each.critical is None else each.critical
    return found
