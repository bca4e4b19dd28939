"""A study's ``resilience`` section, as a requirement on its graph."""

from typing import Any

import numpy as np

from ..._calendar import Calendar
from ..._resilience.options import Outage, Reliability, Resilience
from ..._types import Array
from ...components.ac.settings import is_branch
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
    outages = [_outage(built, outage) for outage in wanted.outages]
    reliability = {}
    for node in built.plant:
        if failures := wanted.reliability.get(node.custom_properties["offer"]):
            reliability[str(node)] = Reliability(**failures.model_dump())
    wired = any(is_branch(node) for node in built.es.nodes)  # the aggregate has no lines
    return Resilience(
        outages,
        wanted.lose_any_line and wired,
        wanted.lose_any_unit,
        wanted.repair_hours,
        _shares(built.spec, wanted.critical),
        wanted.grid_forming_share,
        reliability,
        wanted.reliability_hours,
        wanted.lose_any_heat_unit,
    )


def _outage(built: Builder, outage: Any) -> Outage:
    """One of the study's outages, in the steps and the labels of the system."""
    starts = None if outage.start == "worst" else starts_of(outage.start, built.calendar).tolist()
    critical = None if outage.critical is None else _shares(built.spec, outage.critical)
    fuel_kwh = _fuel_kwh(built, outage)
    return Outage(outage.hours, starts, critical, fuel_kwh, outage.name, outage.lose_any_unit)


def _fuel_kwh(built: Builder, outage: Any) -> dict[str, float]:
    """The kWh on hand of each fuel that something burns, by the label of its source."""
    fuels = built.spec.fuels
    kwh = {name: amount / fuels[name].units_per_kwh for name, amount in outage.fuel_on_hand.items()}
    return {str(built.fuels[f]): v for f, v in (outage.fuel_kwh | kwh).items() if f in built.fuels}


def _shares(spec: StudyFile, critical: Any) -> Any:
    """The critical share of each load, by its label. A flexible load's own key wins."""

    def share(node: str, use: str) -> Any:
        own = critical.get(node, {}) if isinstance(critical, dict) else critical
        return own.get(use, critical.get(use, 1)) if isinstance(own, dict) else own

    found = {load_label(n, u): share(n, u) for n, own in spec.nodes.items() for u in own.loads}
    for node, own in spec.nodes.items():
        for label, use, each in managed_loads(node, own):
            found[label] = share(node, use) if each.critical is None else each.critical
    return found
