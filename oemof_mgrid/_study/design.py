"""From a study to a design."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._errors import InfeasibleError
from .._optimise.corrections import Memory, rebound, renewed
from .._optimise.loop import Attempt, Optimiser, Start
from .._solver.control import Control
from .accounts import Accounts
from .diagnose import diagnose
from .goal import SHED_KG_PER_KWH, Goal, goal_of, optimiser_for, state
from .resilience import reserves, secured
from .site import Site
from .study import Design, Study

_FIRM_PRICE = 1000.0  # per kWh; far above any price of energy
_COST_AS_TIE_BREAK = 1e-3


@dataclass(frozen=True)
class Options:
    """How to run a study."""

    single_node: bool = False
    flow: str = "exact"
    method: str = "auto"
    gap: float = 0.0005
    time_limit: float | None = None
    threads: int | None = None
    replay: bool = True
    solver: str | None = None

    def site(
        self,
        study: Study,
        calendar: Calendar,
        design: Design | None = None,
        shed_anywhere: bool = False,
    ) -> Site:
        return Site(
            study,
            calendar,
            flow=self.flow,
            single_node=self.single_node,
            design=design,
            shed_anywhere=shed_anywhere,
        )


@dataclass(frozen=True)
class Operation:
    """A site's dispatch, and the goal that it met.

    If ``unchecked`` is given, the dispatch is an estimate, which that optimiser can settle.
    """

    accounts: Accounts
    attempt: Attempt
    goal: Goal
    unchecked: Optimiser | None = None


@dataclass
class Run:
    """Everything that a run found. ``extra`` and ``tables`` go into the result as they are."""

    options: Options
    days: Operation
    year: Operation | None = None
    year_holds: bool = True
    status: str = ""
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)


def design_on(
    site: Site,
    options: Options,
    control: Control,
    *,
    near: Operation | None = None,
    rough: bool = False,
) -> Operation:
    """The best design on the site's own calendar; if ``rough``, just a fair one.

    The search starts from the design and the linearisation of ``near``, on the same calendar.
    """
    goal, direct = goal_of(site.study.spec), options.method == "direct"
    optimiser = secured(optimiser_for(site, goal, control, direct), site)
    try:
        if rough:
            attempt = optimiser.rough(options.gap)
        else:
            attempt = optimiser.run(options.gap, _as_start(site, goal, near) if near else None)
    except InfeasibleError as error:
        raise diagnose(site, error, options.threads) from None
    if not goal.cost and not control.stopped and not rough:
        # Many designs emit the least, for plant that stands idle emits nothing: take the cheapest.
        control.say("Looking for the cheapest design that emits so little.")
        limit = attempt.cost + max(options.gap, 1e-6) * abs(attempt.cost) + 1e-6
        goal = Goal(limit=limit, limit_shed=SHED_KG_PER_KWH)
        start = replace(attempt, cost=Accounts(site, attempt.solved).annual_cost, bound=-np.inf)
        cheapest = secured(optimiser_for(site, goal, control, direct), site)
        cheapest.memory = attempt.solved.program.memory
        attempt = cheapest.run(options.gap, start)
    return Operation(Accounts(site, attempt.solved), attempt, goal)


def _as_start(site: Site, goal: Goal, near: Operation) -> Start:
    """The sizes and the linearisation of another site with the same buses and calendar."""
    memory = rebound(renewed(near.attempt.solved), site.es)
    known = {
        (name, _name(owner)): (name, owner) for name, owner in near.attempt.solved.program.variables
    }
    program = state(site, goal, memory)[0]
    x = np.zeros(program.size)
    for (name, owner), variable in program.variables.items():
        if key := known.get((name, _name(owner))):
            x[variable.columns] = near.attempt.solved.values(*key)
    assets: list[Any] = [*site.plants, *site.parts]
    for plant in assets:
        for key, value in plant.columns_for(near.accounts.design.get((plant.node, plant.name), 0)):
            if key in program.variables:
                x[program.variables[key].columns] = value
    return Start(x, memory)


def _name(owner: Any) -> str:
    return " -> ".join(map(str, owner)) if isinstance(owner, tuple) else str(owner)


def operate(
    study: Study,
    calendar: Calendar,
    design: Design,
    options: Options,
    control: Control,
    memory: Memory | None = None,
    settle: bool = True,
) -> Operation:
    """The best dispatch of a given design. Load that it cannot serve is shed, whatever its kind.

    Unless ``settle``, the first dispatch is taken as it is, for an estimate.
    """
    site = options.site(study, calendar, design, shed_anywhere=True)
    goal = goal_of(study.spec)
    prices = [load.price for load in site.loads if load.price]
    goal = replace(goal, firm=(goal.cost or 1) * max([_FIRM_PRICE, *(10 * p for p in prices)]))
    if not goal.cost:  # of the cleanest dispatches, the cheapest
        goal = replace(goal, cost=_COST_AS_TIE_BREAK)
    optimiser = optimiser_for(site, goal, control)
    optimiser.memory = rebound(memory or {}, site.es) | reserves(site)
    try:
        attempt = optimiser.dispatch(None, options.gap)
    except InfeasibleError as error:
        raise diagnose(site, error, options.threads) from None
    estimate = Operation(Accounts(site, attempt.solved), attempt, goal, optimiser)
    return settled(estimate, options) if settle else estimate


def settled(operation: Operation, options: Options) -> Operation:
    """The operation, corrected until it passes every check."""
    if operation.unchecked is None:
        return operation
    attempt = operation.unchecked.settle(operation.attempt, options.gap, resize=False)
    return Operation(Accounts(operation.accounts.site, attempt.solved), attempt, operation.goal)
