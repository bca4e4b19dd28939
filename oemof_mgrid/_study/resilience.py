"""A study's ``resilience`` section, as a requirement on its graph and as results."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._calendar import Calendar
from .._components.ac.branches import Branch
from .._components.stock import program_of
from .._components.storage import Storage
from .._document import Document
from .._errors import InputError
from .._optimise.corrections import Memory
from .._optimise.loop import Optimiser
from .._optimise.secure import SecureOptimiser, cost_without_events
from .._resilience.guard import Guard
from .._resilience.options import Outage, Resilience
from .._resilience.report import assess
from .._resilience.sizes import Sizes
from .._resilience.system import System
from .._solver.control import Control
from .._types import Array, Node
from .goal import goal_of, optimiser_for
from .plant import _ISLAND_POWER_FACTOR
from .resilience_check import starts_of
from .site import Load, Site
from .study import Study

if TYPE_CHECKING:
    from .design import Options, Run


def guarded(study: Study, options: "Options") -> Study:
    """The study with its guard.

    Events happen in the real year, if the study has one and replays it.
    """
    if (wanted := study.spec.resilience) is None:
        return study
    fixed = [outage for outage in wanted.outages if outage.start != "worst"]
    real = study.year is not None and (options.replay or fixed)
    site = options.site(study, study.year if real and study.year else study.days)
    system = System(
        site.es,
        unserved=[load.shed for load in site.loads if load.shed],
        electric=[bus for (_, use), bus in site.buses.items() if use == "electricity"],
        rated={
            p.component: getattr(p.spec, "rated_power_factor", None) or factor
            for p in site.plants
            if (factor := _ISLAND_POWER_FACTOR.get(getattr(p.spec, "type", "")))
        },
    )
    outages = [
        Outage(
            outage.hours,
            starts_of(outage.start, site.calendar).tolist(),
            None if outage.critical is None else _shares(site, outage.critical),
            {site.fuels[f][0]: kwh for f, kwh in outage.fuel_kwh.items() if f in site.fuels},
            outage.name,
        )
        for outage in wanted.outages
    ]
    requirement = Resilience(
        outages,
        wanted.lose_any_line and bool(system.of(Branch)),  # the single-node aggregate has none
        wanted.lose_any_unit,
        wanted.repair_hours,
        _shares(site, wanted.critical),
        wanted.grid_forming_share,
    )
    try:
        return replace(study, guard=Guard(system, requirement))
    except InputError as error:
        line = Document(study.path, "study").line(("resilience",))
        placed = (replace(f, file=str(study.path), line=line) for f in error.faults)
        raise InputError(*placed) from None


def _shares(site: Site, critical: Any) -> dict[str, float]:
    def share(load: Load) -> Any:
        if not isinstance(critical, dict):
            return critical
        own = critical.get(load.node, {})
        return own.get(load.use, critical.get(load.use, 1)) if isinstance(own, dict) else own

    return {f"{load.node}.{load.use}_load": share(load) for load in site.loads}


def secured(optimiser: Optimiser, site: Site) -> Optimiser:
    """The optimiser, made to size for the study's events if it has any."""
    guard = site.study.guard
    if guard is None or not guard.scenarios:
        return optimiser
    return SecureOptimiser(optimiser, guard, like_steps(guard.system.calendar, site.calendar))


def like_steps(real: Calendar, days: Calendar) -> Array:
    """For each real step, the same time of the design day of its month that is nearest to it."""
    if real is days:
        return np.arange(len(real))
    steps = len(days) // (int(days.day[-1]) + 1)
    size = np.abs(real.series.to_numpy(float)).max(axis=0).clip(1e-9)
    ours, theirs = (
        (c.series[real.series.columns].to_numpy(float) / size).reshape(len(c) // steps, -1)
        for c in (real, days)
    )
    distance = (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
    distance += 1e6 * (real.month[::steps, None] != days.month[::steps])
    return (distance.argmin(axis=1)[:, None] * steps + np.arange(steps)).ravel()


def reserves(site: Site) -> Memory:
    """What the stores of a site with a given design must hold for the events."""
    guard = site.study.guard
    if guard is None or not guard.scenarios:
        return {}
    if not any(isinstance(node, Storage) for node in site.es.nodes):
        return {}
    sizes = Sizes.of(guard.system, site.es, program_of(site.es, {("event", None): True}))
    step_of = like_steps(guard.system.calendar, site.calendar)

    def gathered(floor: Array) -> Array:
        highest = np.zeros(len(site.calendar))
        np.maximum.at(highest, step_of, floor)
        return highest

    floors: dict[Node, Array] = guard.reserves(sizes)
    return {("reserve", store): gathered(floor) for store, floor in floors.items()}


def add_resilience(run: "Run", control: Control) -> None:
    """Add what the design does in each event, its survival, and what the requirement costs."""
    site, solved = run.days.accounts.site, (run.year or run.days).attempt.solved
    if (guard := site.study.guard) is None:
        return
    control.say("Simulating the events.")
    found = assess(guard, solved, like_steps(guard.system.calendar, solved.calendar))
    summary: dict[str, Any] = {
        "critical_load_served": found.holds,
        "events": len(found.contingencies),
        "events_sized_for": int(found.contingencies["sized_for"].sum()),
        "worst_unserved_kwh": float(max(found.contingencies["unserved_kwh"], default=0)),
    }
    if site.design is None and guard.scenarios:
        goal, attempt = goal_of(site.study.spec), run.days.attempt
        if goal.cost:
            plain = optimiser_for(site, goal, control, run.options.method == "direct")
            without = cost_without_events(plain, guard, attempt, run.options.gap)
            summary["cost"] = None if without is None else (attempt.cost - without) / goal.cost
            if without is None:
                run.notes.append("The run was stopped before the cost of resilience was known.")
    if run.options.single_node and site.study.spec.resilience.lose_any_line:  # type: ignore[union-attr]
        run.warnings.append("A single node has no lines, so lose_any_line was not applied.")
    if not found.survival["exact"].all():
        run.notes.append("Survival shares not marked exact are estimated from a sample of starts.")
    run.extra["resilience"] = summary
    run.warnings += found.warnings
    tables = {
        "contingencies": found.contingencies,
        "survival": found.survival,
        "event_dispatch": found.dispatch,
    }
    run.tables |= {name: table for name, table in tables.items() if len(table)}
