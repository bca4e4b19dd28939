"""Size a large site on days picked from its year, and replay the year until that holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import NoSolutionError
from .._model.dispatch import Dispatch
from .._model.graph import Graph
from .day_sample import DaySample, first_sample, flow_costs, sample_of
from .driver import Driver
from .goal import Goal
from .plan import Future, Plan
from .steps import like_steps
from .tasks import Planner, carried

AGREEMENT = 0.01
"""The design days' cost must be within this fraction of the real year's."""

_UNSEEN_CURTAILMENT = 0.001
_SIZINGS = 6


@dataclass(frozen=True)
class Replayed:
    """A design on its design days and over the year, and why the one cannot stand for the other."""

    days: Plan
    year: Plan
    flaws: list[str]
    samples: Sequence[DaySample] = ()


def design_for_year(planner: Planner, futures: Sequence[Future], goal: Goal) -> Replayed:
    """Size on design days, replay the year, and pick better days by what it shows.

    The first design is only a rough one, since its days will most likely be replaced.
    """
    control, samples = planner.control, [first_sample(future.source.graph) for future in futures]
    days = planner.design(_sampled(futures, samples), goal, rough=True)
    real, driver = replay(planner, futures, goal, days)
    for sizing in range(_SIZINGS):
        if not (flaws := flaws_of(days, real, planner.gap)) and sizing:
            flaws = flaws_of(days, real := planner.settle(real, driver), planner.gap)
        if control.stopped or (sizing and not flaws):
            break
        better, start = samples, days
        if flaws:
            pairs = zip(real.dispatches, samples, strict=True)
            better = [sample_of(dispatch, real.goal, sample) for dispatch, sample in pairs]
            control.say(f"{flaws[0]} Sizing again on {len(better[0].days)} real days.")
            picked = zip(_sampled(futures, better), real.dispatches, better, strict=True)
            known = [f.scoped(linearisations=carried(each, own.steps)) for f, each, own in picked]
            start = planner.operate(known, goal, days.sizes)[0]
        try:
            days, samples = planner.design(_sampled(futures, better), goal, near=start), better
        except NoSolutionError:
            if not control.stopped:
                raise
            break
        real, driver = replay(planner, futures, goal, days, like=real)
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
    if (kwh := max(each.energy(each.firm_unserved) for each in real.dispatches)) > 1e-3:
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
