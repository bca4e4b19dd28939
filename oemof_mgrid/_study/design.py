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
_CO2_PRICES = 8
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
    found = Operation(Accounts(site, attempt.solved), attempt, goal)
    return found if goal.cost or rough else _cheapest_as_clean(found, options, control)


def _cheapest_as_clean(cleanest: Operation, options: Options, control: Control) -> Operation:
    """Many designs emit the least, for plant that stands idle emits nothing: take the cheapest.

    A cap so tight would make nearly every trial infeasible, so CO2 gets a rising price instead.
    Less the price paid, the bound holds for the cost of all designs that emit no more.
    """
    site, least, found = cleanest.accounts.site, cleanest.attempt.cost, cleanest
    limit = least + max(options.gap, 1e-6) * abs(least) + 1e-6
    scale = max(abs(least), 1e-3 * sum(cleanest.attempt.solved.energy(x.kw) for x in site.loads), 1)
    price = max(abs(cleanest.accounts.annual_cost), 1) / scale
    for _ in range(_CO2_PRICES):
        if control.stopped:
            break
        control.say(f"Looking for the cheapest design that clean, at {price:,.3g} a kg.")
        goal = Goal(1, price, price * SHED_KG_PER_KWH, limit=cleanest.goal.limit)
        optimiser = secured(optimiser_for(site, goal, control, options.method == "direct"), site)
        memory = found.attempt.solved.program.memory
        optimiser.memory = {key: value for key, value in memory.items() if key[0] == "state"}
        value, cost = goal.value(found.accounts), max(abs(found.accounts.annual_cost), 1)
        share = cost / max(abs(value), cost) / (4 if found is cleanest else 1.2)
        start = replace(found.attempt, cost=value, bound=-np.inf)
        attempt = optimiser.run(options.gap * share, start)
        accounts = Accounts(site, attempt.solved)
        kg = cleanest.goal.value(accounts)
        attempt = replace(attempt, cost=attempt.cost - price * kg, bound=attempt.bound - price * kg)
        found, price = Operation(accounts, attempt, Goal()), price * 5
        if kg <= limit:
            return found
    doubt = "The search ended before it found the cheapest of the cleanest designs."
    return replace(cleanest, attempt=replace(cleanest.attempt, note=doubt))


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
    prove: bool = False,
) -> Operation:
    """The best dispatch of a given design. Load that it cannot serve is shed, whatever its kind.

    Unless ``settle``, the first dispatch is taken as it is, for an estimate. To ``prove`` the
    gap, on/off decisions get a full search where rounding them is not enough.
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
    if prove:
        attempt = optimiser.proven(attempt, options.gap)
    estimate = Operation(Accounts(site, attempt.solved), attempt, goal, optimiser)
    return settled(estimate, options) if settle else estimate


def settled(operation: Operation, options: Options) -> Operation:
    """The operation, corrected until it passes every check."""
    if operation.unchecked is None:
        return operation
    attempt = operation.unchecked.settle(operation.attempt, options.gap, resize=False)
    return Operation(Accounts(operation.accounts.site, attempt.solved), attempt, operation.goal)
