"""Replay a design over the real year, and size again until the year holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._errors import NoSolutionError
from .._optimise.corrections import Memory, renewed
from .._powerflow.network import State
from .._solver.control import Control
from .._types import Array
from .day_groups import DayGroups
from .design import Operation, Options, Run, design_on, operate
from .study import Study

AGREEMENT = 0.008
"""The design days' cost must be within this fraction of the real year's."""

_AIM = 0.006
_SIZINGS = 5
_SPLITS = 2


def design_for_year(study: Study, year: Calendar, options: Options, control: Control) -> Run:
    """Size on design days, replay the year, and refine the days by what it shows."""
    days = design_on(options.site(study, study.days), options, control, rough=True)
    groups, sizings, proven = None, 0, False
    while True:
        control.say("Replaying every day of the year.")
        last = bool(control.stopped) or sizings == _SIZINGS
        real = replayed(study, year, days, groups, options, control, settle=proven or last)
        flaws = _flaws(days, real)
        if last or (proven and (not flaws or control.stopped)):
            break
        if control.stopped:
            continue
        finer, start = groups, days
        if flaws:
            finer, start = _refined(study, groups or DayGroups.of(year), real, options, control)
            control.say(f"{flaws[0]} Sizing again on {finer.group.max() + 1} design days.")
        site = options.site(study, start.accounts.site.calendar)
        try:
            days, groups, proven = design_on(site, options, control, near=start), finer, True
        except NoSolutionError:
            if not control.stopped:
                raise
        sizings += 1
    run = Run(options, days, real, warnings=[f"The year does not hold. {f}" for f in flaws])
    run.year_holds = not flaws
    run.extra["real_days_in_design"] = [] if groups is None else groups.real_days()
    return run


def replayed(
    study: Study,
    year: Calendar,
    days: Operation,
    groups: DayGroups | None,
    options: Options,
    control: Control,
    settle: bool = True,
) -> Operation:
    """Operate the design of ``days`` over the year, linearised first as its design days were."""
    calendar = days.accounts.site.calendar
    day = _like_days(year, calendar) if groups is None else groups.group
    steps = len(year) // len(day)
    step = (day[:, None] * steps + np.arange(steps)).ravel()
    memory = _carried(days, lambda values: values[:, step])
    return operate(study, year, days.accounts.design, options, control, memory, settle)


def _like_days(year: Calendar, days: Calendar) -> Array:
    """For each real day, the design day of its month that is most of its kind."""
    real, model = (np.flatnonzero(np.diff(c.day, prepend=-1)) for c in (year, days))
    same_month = year.month[real, None] == days.month[model]
    return (2 * same_month + (year.day_type[real, None] == days.day_type[model])).argmax(axis=1)


def _carried(source: Operation, convert: Any) -> Memory:
    """A solution's linearisation, for the same network on another calendar."""
    return {
        key: State(convert(state.voltage), convert(state.current))
        for key, state in renewed(source.attempt.solved).items()
        if key[0] == "state"
    }


def _shortfall(days: Operation, real: Operation) -> float:
    """By which fraction the design days understate the year."""
    modelled, actual = real.goal.value(days.accounts), real.goal.value(real.accounts)
    return (actual - modelled) / max(abs(actual), 1e-9)


def _flaws(days: Operation, real: Operation) -> list[str]:
    """Why the design days cannot stand for the year."""
    accounts, flaws = real.accounts, []
    if (kwh := accounts.firm_unserved_kwh) > 1e-3:
        flaws.append(f"Over the year, {kwh:,.1f} kWh that may not be curtailed are not served.")
    if abs(error := _shortfall(days, real)) > AGREEMENT:
        word = "below" if error > 0 else "above"
        flaws.append(f"The design days come to {abs(error):.1%} {word} the real year.")
    unseen = accounts.costs["curtailment"] - days.accounts.costs["curtailment"]
    if unseen > AGREEMENT / 3 * abs(accounts.annual_cost):
        flaws.append("The real year curtails more load than the design days show.")
    return flaws


def _refined(
    study: Study, groups: DayGroups, real: Operation, options: Options, control: Control
) -> tuple[DayGroups, Operation]:
    """Split groups until, at the replayed design, their days cost nearly what the year does."""
    design, total = real.accounts.design, abs(real.goal.value(real.accounts))
    quick = replace(options, gap=max(options.gap, 1e-3))

    def operated(groups: DayGroups) -> Operation:
        memory = _carried(real, groups.mean)
        return operate(study, groups.calendar(), design, quick, control, memory, settle=False)

    if not groups.real_days():
        groups = groups.refined(real, None, 0)
    days = operated(groups)
    for _ in range(_SPLITS):
        flawed = _flaws(days, real)[bool(real.accounts.firm_unserved_kwh > 1e-3) :]
        if control.stopped or (_shortfall(days, real) <= _AIM and not flawed):
            break
        groups = groups.refined(real, days, 0 if _shortfall(days, real) <= _AIM else _AIM * total)
        days = operated(groups)
    return groups, days
