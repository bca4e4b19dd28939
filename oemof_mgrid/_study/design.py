"""From a study to a design."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._calendar import Calendar
from .._errors import InfeasibleError
from .._optimise.loop import Attempt
from .._solver.control import Control
from .accounts import Accounts
from .diagnose import diagnose
from .goal import SHED_KG_PER_KWH, Goal, goal_of, optimiser_for
from .site import Site
from .study import Design, Study


@dataclass(frozen=True)
class Options:
    """How to run a study."""

    single_node: bool = False
    flow: str = "exact"
    method: str = "auto"
    gap: float = 0.0005
    time_limit: float | None = None
    threads: int | None = None

    def site(self, study: Study, calendar: Calendar, design: Design | None = None) -> Site:
        return Site(study, calendar, flow=self.flow, single_node=self.single_node, design=design)


@dataclass(frozen=True)
class Operation:
    """A site's dispatch, and the goal that it met."""

    accounts: Accounts
    attempt: Attempt
    goal: Goal


@dataclass
class Run:
    """Everything that a run found. ``extra`` goes into the summary as it is."""

    options: Options
    days: Operation
    year: Operation | None = None
    status: str = ""
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)


def design_on(site: Site, options: Options, control: Control) -> Operation:
    """The best design on the site's own calendar."""
    goal, direct = goal_of(site.study.spec), options.method == "direct"
    optimiser = optimiser_for(site, goal, control, direct)
    try:
        attempt = optimiser.run(options.gap)
    except InfeasibleError as error:
        raise diagnose(site, error, options.threads) from None
    if not goal.cost and not control.stopped:
        # Many designs emit the least, for plant that stands idle emits nothing: take the cheapest.
        control.say("Looking for the cheapest design that emits so little.")
        limit = attempt.cost + max(options.gap, 1e-6) * abs(attempt.cost) + 1e-6
        goal = Goal(limit=limit, limit_shed=SHED_KG_PER_KWH)
        cheapest = replace(optimiser_for(site, goal, control, direct), memory=optimiser.memory)
        start = replace(
            attempt, cost=Accounts(site, attempt.solved).annual_cost, bound=-float("inf")
        )
        attempt = cheapest.run(options.gap, start)
    return Operation(Accounts(site, attempt.solved), attempt, goal)
