"""Replay a design over the real year, and size again until the year holds."""

import numpy as np

from .._calendar import Calendar
from .._errors import NoSolutionError
from .._optimise.corrections import Memory, renewed
from .._powerflow.network import State
from .._solver.control import Control
from .._types import Array
from .day_sample import DaySample, sample_of
from .design import Operation, Options, Run, design_on, operate, settled
from .study import Study

AGREEMENT = 0.01
"""The design days' cost must be within this fraction of the real year's."""

_UNSEEN_CURTAILMENT = 0.001
_SIZINGS = 6


def design_for_year(study: Study, year: Calendar, options: Options, control: Control) -> Run:
    """Size on design days, replay the year, and pick better days by what it shows.

    The first design is only a rough one, since its days will most likely be replaced.
    """
    days = design_on(options.site(study, study.days), options, control, rough=True)
    real = replayed(study, year, days, options, control, settle=False)
    sample: DaySample | None = None
    for sizing in range(_SIZINGS):
        if not (flaws := _flaws(days, real, options.gap)) and sizing:
            flaws = _flaws(days, real := settled(real, options), options.gap)
        if control.stopped or (sizing and not flaws):
            break
        better, start = sample, days
        if flaws:
            better = sample_of(real, sample)
            control.say(f"{flaws[0]} Sizing again on {len(better.days)} real days.")
            memory, design = _carried(real, better.steps), days.accounts.design
            start = operate(study, better.calendar(), design, options, control, memory, False)
        site = options.site(study, start.accounts.site.calendar)
        try:
            days, sample = design_on(site, options, control, near=start), better
        except NoSolutionError:
            if not control.stopped:
                raise
            break
        real = replayed(study, year, days, options, control, like=real, settle=False)
    flaws = _flaws(days, real := settled(real, options), options.gap)
    run = Run(options, days, real, year_holds=not flaws)
    run.warnings += [f"The year does not hold. {flaw}" for flaw in flaws]
    if sample is not None:
        run.extra["design_day_dates"] = sample.dates()
    return run


def replayed(
    study: Study,
    year: Calendar,
    days: Operation,
    options: Options,
    control: Control,
    like: Operation | None = None,
    settle: bool = True,
) -> Operation:
    """Operate the design of ``days`` over the year.

    It is first linearised ``like`` an earlier replay, or else like the design days.
    """
    control.say("Replaying every day of the year.")
    if like is None:
        memory = _carried(days, _like_steps(year, days.accounts.site.calendar))
    else:
        memory = _carried(like, np.arange(len(year)))
    return operate(study, year, days.accounts.design, options, control, memory, settle)


def _like_steps(year: Calendar, days: Calendar) -> Array:
    """For each real step, that of the design day of its month that is most of its kind."""
    real, model = (np.flatnonzero(np.diff(c.day, prepend=-1)) for c in (year, days))
    same_month = year.month[real, None] == days.month[model]
    like = (2 * same_month + (year.day_type[real, None] == days.day_type[model])).argmax(axis=1)
    return (model[like, None] + np.arange(len(year) // len(real))).ravel()


def _carried(source: Operation, steps: Array) -> Memory:
    """A solution's linearisation, for a calendar whose steps are like these of its own."""
    return {
        key: State(state.voltage[:, steps], state.current[:, steps])
        for key, state in renewed(source.attempt.solved).items()
        if key[0] == "state"
    }


def _flaws(days: Operation, real: Operation, gap: float) -> list[str]:
    """Why the design days cannot stand for the year."""
    accounts, flaws = real.accounts, []
    if kwh := accounts.firm_unserved_kwh:
        flaws.append(f"Over the year, {kwh:,.1f} kWh that may not be curtailed are not served.")
    modelled, actual = real.goal.value(days.accounts), real.goal.value(accounts)
    if abs(error := (modelled - actual) / max(abs(actual), 1e-9)) > AGREEMENT:
        word = "above" if error > 0 else "below"
        flaws.append(f"The design days come to {abs(error):.1%} {word} the real year.")
    # Sizing weighs shedding against building only as far as the design days show the shedding.
    unseen = accounts.costs["curtailment"] - days.accounts.costs["curtailment"]
    if unseen > max(gap, _UNSEEN_CURTAILMENT) * abs(accounts.annual_cost):
        flaws.append("The real year curtails more load than the design days show.")
    return flaws
