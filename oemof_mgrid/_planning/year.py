"""Size a site for its real year.

A small site is sized on the year itself. A large one is first sized on days picked from it. That
gives the search on the year its start and its exact flow, and the user an early design.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._components.ac.branches import Branch
from .._components.adapters import behaviour
from .._errors import InfeasibleError, NoSolutionError
from .._model.dispatch import Dispatch
from .._model.graph import Graph
from .._model.problem import columns_of
from .._model.records import Role
from .._solver.control import Overdue
from .._solver.warm_start import WarmStart
from .._types import Node
from .day_sample import DaySample, first_sample, flow_costs, sample_of
from .driver import Driver, InsecureError
from .formulation import Formulation
from .goal import Goal, prices_of
from .plan import Future, Plan
from .source import GraphSource
from .steps import like_steps
from .tasks import Planner, carried

AGREEMENT = 0.01
"""The design days' cost must be within this fraction of the real year's."""

_UNSEEN_CURTAILMENT = 0.001
_SIZINGS = 6
_AMPLE = 6
"""So many times the search on the days will do for a first design of the search on the year."""
_SMALL = 300_000
"""Flows times steps, with a branch of a network counted as ``_BRANCH`` flows."""
_BRANCH = 10
_CYCLES = 8
"""A store that would pay with fewer cycles a year than this may hold energy for a season."""
_THERMAL, _COP = ("heat", "cooling"), 4
"""Their kWh are worth about so many times less than the dearest."""
_LONG_HOURS = 12
"""A store that takes longer than this to fill cannot do so within a design day and empty again."""


@dataclass(frozen=True)
class Replayed:
    """A design on its design days and over the year, and why the one cannot stand for the other.

    ``year`` is None if it has not been run. If it is ``proven``, its bound is one on all
    designs, and the days only serve to explain it.
    """

    days: Plan
    year: Plan | None
    flaws: list[str]
    samples: Sequence[DaySample] = ()
    proven: bool = False


def best_design(
    planner: Planner, futures: Sequence[Future], goal: Goal, near: Plan | None = None
) -> Replayed | Plan:
    """The design for the futures' own steps; by way of design days where those are a long year."""
    if all(map(_suits_days, futures)):
        try:
            found = _by_days(planner, futures, goal)
        except InfeasibleError as error:
            stored = any(_stores(future.source.graph) for future in futures)
            if isinstance(error, InsecureError) and not stored:
                raise  # events are stated on the year's own steps
            planner.control.say("No design serves the design days. Sizing on the whole year.")
            near = None
        else:
            return _on_the_year(planner, futures, goal, found)
    return planner.design(futures, goal, near=near)


def _goes_on(planner: Planner, goal: Goal) -> bool:
    """Whether the search on the year follows in any case. The least CO2 would need up to nine."""
    return planner.proves_year and goal.cost > 0


def _on_the_year(
    planner: Planner, futures: Sequence[Future], goal: Goal, found: Replayed
) -> Replayed | Plan:
    """Prove the days' design on the year, or find a better one there."""
    control, days, real = planner.control, found.days, found.year
    if control.stopped or not (_goes_on(planner, goal) or found.flaws):
        return found
    control.say("Searching on the whole year.")
    own = replace(planner, warm=WarmStart(keeps_cuts=False))  # the analysis uses the days'
    try:
        if real is None:
            year = own.design(futures, goal, near=_spread(days, futures))
        elif days.faults or not days.screened or not real.serves_all or not goal.cost:
            year = own.design(futures, goal, near=real)
        else:
            year = own.driver(futures, goal).design(
                own.gap, replace(real, bound=-np.inf), keep=True
            )
    except Overdue:
        return found
    kept = real is not None and year.dispatches is real.dispatches
    if kept and np.isinf(year.bound):
        return found
    if not kept:
        try:
            days = _at_sizes_of(planner, days, year)
        except NoSolutionError:
            return year
    return Replayed(days, year, [], found.samples, proven=True)


def _spread(days: Plan, futures: Sequence[Future]) -> Plan:
    """A start for the year, on which each real day is run like the design day nearest to it."""
    spread = []
    for future, own in zip(futures, days.dispatches, strict=True):
        program = Formulation(future, days.goal, False).program
        x = own._in_columns_of(program, like_steps(future.source.graph, own.program))
        program.rows, program.envelopes = [], []  # most of its memory, and of no use to a start
        spread.append(Dispatch(program, x))
    return replace(days, futures=list(futures), dispatches=spread)


def _at_sizes_of(planner: Planner, days: Plan, year: Plan) -> Plan:
    """The days' plan, with its bound and its cuts, at the design that the year has chosen."""
    pairs = zip(days.futures, days.dispatches, strict=True)
    known = [f.scoped(linearisations=carried(d)) for f, d in pairs]
    found, held = [], planner.operate(known, days.goal, year.sizes)[0]
    for own, flows, sizes in zip(days.dispatches, held.dispatches, year.dispatches, strict=True):
        program = own.program
        x = np.where(
            columns_of(program, Role.SIZE), *(d._in_columns_of(program) for d in (sizes, flows))
        )
        # A program at given sizes may state the bill and the prices with other variables.
        found.append(replace(own, x=x, objective=days.goal.value(flows)))
    return replace(days, dispatches=found)


def _suits_days(future: Future) -> bool:
    """Whether a year would be slow to size whole, and days that stand alone can stand for it."""
    graph = future.source.graph
    if not isinstance(future.source, GraphSource) or not has_whole_days(graph):
        return False
    for store in _stores(graph):
        anchored = getattr(store, "initial_storage_level", None) is not None
        if anchored or not getattr(store, "balanced", True):
            return False
    if slow_stores(graph):
        return False
    work = (len(graph.arcs) + _BRANCH * len(graph.of(Branch))) * len(graph.calendar)
    return work > _SMALL or bool(future.events and future.events.scenarios)


def slow_stores(graph: Graph) -> list[Node]:
    """Those that would hold energy for longer than a day, by their power or by their price."""
    found, price = [], prices_of(graph)[0] if _stores(graph) else 0
    for store in _stores(graph):
        assets = graph.assets[store]
        rates = [getattr(store, "c_rate", None), *(asset.ratio for asset in assets)]
        thermal = any(graph.places.get(bus, ("", ""))[1] in _THERMAL for bus in store.outputs)
        earned = _CYCLES * price / (_COP if thermal else 1)
        cheap = any(a.unit == "kWh" and a.maximum and a.ep_costs < earned for a in assets)
        if cheap or any(rate and rate * _LONG_HOURS < 1 for rate in rates):
            found.append(store)
    return found


def _stores(graph: Graph) -> list[Node]:
    return [node for node in graph.nodes if behaviour(node).kind == "storage"]


def _by_days(planner: Planner, futures: Sequence[Future], goal: Goal) -> Replayed:
    """Size on design days, replay the year, and pick better days by what it shows.

    The first design is only a rough one, since its days will most likely be replaced. But where
    the search on the year needs no more than a start, the first days serve. Their design is then
    replayed only if time is short, for that is the quickest way to one that holds over the year.
    """
    control, samples = planner.control, [first_sample(future.source.graph) for future in futures]
    only_a_start = _goes_on(planner, goal) and not any(future.events for future in futures)
    started = time.monotonic()
    days = planner.design(
        _sampled(futures, samples), goal, effort="once" if only_a_start else "rough"
    )
    if only_a_start and control.time_left > _AMPLE * (time.monotonic() - started):
        return Replayed(days, None, [], samples)
    try:
        real, driver = replay(planner, futures, goal, days)
    except Overdue:
        return Replayed(days, None, [], samples)
    for sizing in range(0 if only_a_start else _SIZINGS):
        flaws = flaws_of(days, real, planner.gap)
        # The search on the year mends the days' other flaws, and needs no more than a fair start.
        if control.stopped or (sizing and (not flaws or _goes_on(planner, goal))):
            break
        with suppress(Overdue):
            better, start = samples, days
            if flaws:
                pairs = zip(real.dispatches, samples, strict=True)
                better = [sample_of(dispatch, real.goal, sample) for dispatch, sample in pairs]
                control.say(f"{flaws[0]} Sizing again on {len(better[0].days)} real days.")
                picked = zip(_sampled(futures, better), real.dispatches, better, strict=True)
                known = [f.scoped(linearisations=carried(d, own.steps)) for f, d, own in picked]
                start = planner.operate(known, goal, days.sizes)[0]
            again = planner.design(_sampled(futures, better), goal, near=start)
            real, driver = replay(planner, futures, goal, again, like=real)
            days, samples = again, better
    real = planner.settle(real, driver)
    return Replayed(days, real, flaws_of(days, real, planner.gap), samples)


def _sampled(futures: Sequence[Future], samples: Sequence[DaySample]) -> list[Future]:
    pairs = zip(futures, samples, strict=True)
    return [
        future.scoped(calendar=sample.calendar(), steps=sample.steps) for future, sample in pairs
    ]


def replay(
    planner: Planner, futures: Sequence[Future], goal: Goal, days: Plan, like: Plan | None = None
) -> tuple[Plan, Driver]:
    """A first dispatch of the design of ``days`` over the year, and the driver to settle it.

    It is linearised ``like`` an earlier replay, or else like the design days.
    """
    planner.control.say("Replaying every day of the year.")
    known = [
        future.scoped(linearisations=carried(each, like_steps(future.source.graph, each.program)))
        for future, each in zip(futures, (like or days).dispatches, strict=True)
    ]
    return planner.operate(known, goal, days.sizes)


def has_whole_days(graph: Graph) -> bool:
    """Whether its time is about a year of equal days, from which some can be picked."""
    calendar = graph.calendar
    lengths = np.bincount(calendar.day)
    regular = np.ptp(lengths) == 0 and np.ptp(calendar.hours) == 0 and calendar.month.all()
    return bool(regular and not calendar.design_days and 360 <= len(lengths) <= 371)


def flaws_of(days: Plan, real: Plan, gap: float) -> list[str]:
    """Why the design days cannot stand for the year."""
    flaws = []
    if real.sheds_firm_load:
        kwh = real.firm_unserved_kwh
        flaws.append(f"Over the year, {kwh:,.1f} kWh that may not be curtailed are not served.")
    modelled, actual = days.mean(real.goal.value), real.mean(real.goal.value)
    if abs(error := (modelled - actual) / max(abs(actual), 1e-9)) > AGREEMENT:
        word = "above" if error > 0 else "below"
        flaws.append(f"The design days come to {abs(error):.1%} {word} the real year.")
    # Sizing weighs shedding against building only as far as the design days show the shedding.
    unseen = real.mean(_curtailment) - days.mean(_curtailment)
    if unseen > max(gap, _UNSEEN_CURTAILMENT) * abs(real.mean(lambda each: each.annual_cost)):
        flaws.append("The real year curtails more load than the design days show.")
    return flaws


def _curtailment(dispatch: Dispatch) -> float:
    return dispatch.energy(flow_costs(dispatch, curtailment=True))
