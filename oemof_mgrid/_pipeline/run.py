"""The stages of a run, in their order: plan, test the events, analyse."""

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from .._analysis.backup import solve_backup
from .._analysis.baseline import Baseline, solve_baseline
from .._analysis.finance import Pricing
from .._analysis.items import items_of
from .._analysis.prices.explain import explain
from .._analysis.repricing import Repricing
from .._components.ac.bus import ACBus
from .._components.ac.topology import topology
from .._components.adapters import Unknown, behaviour
from .._errors import InfeasibleError, InputError, MgridError, MgridWarning, NoSolutionError
from .._model.asset import Key
from .._model.problem import has_switches
from .._model.program import Program
from .._model.records import Cost, Role
from .._model.scope import Scope
from .._planning.day_sample import whole_year
from .._planning.goal import Goal
from .._planning.options import Options
from .._planning.plan import Future, Plan
from .._planning.source import Source
from .._planning.steps import like_steps
from .._planning.tasks import Planner
from .._planning.year import Replayed, best_design, flaws_of, has_whole_days, replay
from .._report.verdict import UNCHECKED_EVENTS
from .._resilience.assessment import assess
from .._resilience.contingency_set import ContingencySet
from .._resilience.system import System
from .._solver.control import WHY_STOPPED, Control, Overdue
from .._solver.lp import release_memory
from .._solver.problem import Infeasible, Unsuitable
from .findings import Findings
from .terms import Case, Terms

_WRITING = 6e-6
"""Seconds for each flow and step, to audit, tabulate and write a result; and one more in all."""


def time_to_write(futures: Sequence[Future]) -> float:
    graphs = (future.source.graph for future in futures)
    return 1 + _WRITING * sum(len(graph.arcs) * len(graph.calendar) for graph in graphs)


def futures_of(
    case: Case,
    sources: tuple[Source, Source | None],
    terms: Terms,
    pricing: Pricing | None,
    options: Options,
    control: Control,
) -> tuple[Future, Future | None]:
    """A case's system and its year, with the events that they share."""
    (source, year), events = sources, None
    if terms.resilience is not None:
        try:
            system = System((year or source).graph, options.flow, control.check)
            events = ContingencySet(system, terms.resilience)
        except InputError as error:
            if (at := terms.resilience_at) is None:
                raise
            raise InputError(
                *(replace(f, file=at.file, line=at.line) for f in error.faults)
            ) from None
    future = Future(source, Scope(flow=options.flow), events, case.weight, case.name)

    def priced(source: Source) -> Future:
        repricing = Repricing(pricing, items_of(source.graph, pricing)) if pricing else None
        return replace(future, source=source, repricing=repricing)

    return priced(source), priced(year) if year and options.replay else None


def over_budget(planner: Planner, futures: Sequence[Future], goal: Goal) -> InfeasibleError | None:
    """The error for futures without a design, if it is ``capital_limit`` that they cannot keep."""
    terms = futures[0].repricing
    if not isinstance(terms, Repricing) or (limit := terms.finance.capital_limit) is None:
        return None

    def capital_alone(program: Program) -> None:
        program.costs = [Cost(None, "investment", terms.capital(program))]

    free = [replace(future, repricing=capital_alone) for future in futures]
    try:
        least = planner.driver(free, Goal(limit=goal.limit)).design(planner.gap).cost
    except (InfeasibleError, NoSolutionError):
        return None
    return InfeasibleError(
        f"No design keeps to finance.capital_limit, {limit:,.0f}. The least capital that meets "
        f"all other constraints is about {least:,.0f}. Raise the limit to that."
    )


def find_plan(
    planner: Planner,
    futures: Sequence[Future],
    years: Sequence[Future],
    goal: Goal,
    sizes: Mapping[Key, float] | None,
    near: Plan | None,
) -> Replayed | Plan:
    """Size the futures, or operate them at given ``sizes``. Then replay their ``years``, if any."""
    if sizes is not None:
        plan = planner.given(futures, goal, sizes)
    elif not years:
        return best_design(planner, futures, goal, near)
    else:
        plan = planner.design(futures, goal, near=near)
    if not years:
        return plan
    try:
        real = planner.settle(*replay(planner, years, goal, plan))
    except Overdue:
        return Replayed(plan, None, [])
    paper = futures[0].scope.flow == "paper"
    return Replayed(
        plan, real, [] if paper or sizes is not None else flaws_of(plan, real, planner.gap)
    )


def findings_of(
    planner: Planner, found: Replayed | Plan, goal: Goal, terms: Terms, options: Options
) -> Findings:
    """The plan with its status, and how it fares in its events."""
    control, days, flaws, unchecked = planner.control, None, list[str](), list[str]()
    if isinstance(found, Replayed) and not found.proven:
        sized, year, flaws = found.days, found.year, found.flaws
        dates = [sample.dates() for sample in found.samples]
        unchecked += ["its operation over the real year"] * (year is None)
    else:
        sized, days = (
            (found, None) if isinstance(found, Plan) else (found.year or found.days, found.days)
        )
        year = sized if has_whole_days(sized.dispatches[0].graph) else None
        dates = [whole_year(each.calendar).dates() for each in sized.dispatches if year]
    status = sized.status(options.gap, control)
    if unchecked or (year is not None and (year.faults or flaws)):
        status = control.stopped or "not_converged"
    elif isinstance(found, Replayed) and found.samples and not found.proven:
        status = control.stopped or status
    findings = Findings(
        terms, sized, status, options, year=year, days=days, flaws=flaws, dates=dates
    )
    findings = replace(findings, notes=[*_doubts(sized), *_of_days(findings)], unchecked=unchecked)
    if sized.futures[0].events is not None:
        findings = _with_events(planner, findings, goal)
    return replace(findings, seconds=round(time.monotonic() - control.started, 2))


def _of_days(findings: Findings) -> list[str]:
    if (days := findings.days) is None:
        return []
    count = days.dispatches[0].calendar.day[-1] + 1
    return [
        "Any marginal prices, worth of limits, break-even prices and cost of resilience are "
        f"worked out on {count} days picked from the year."
    ]


def _doubts(plan: Plan) -> list[str]:
    """What is not known of a system, or should be known before its result is read."""
    program, found = plan.dispatches[0].program, list[str]()
    for slack in (bus for bus in program.graph.of(ACBus) if bus.slack):
        found += topology(slack).doubts(program.graph)
    free = {
        owner: None
        for (_, owner), variable in program.variables.items()
        if variable.role is Role.PEAK and owner in program.graph.assets
    }
    if unknown := [f"'{node}'" for node in free if isinstance(behaviour(node), Unknown)]:
        found.append(
            f"Only Pyomo knows the variables of {', '.join(unknown)}. Any size among them is not "
            "listed, and is chosen anew in the baseline, a given design and each future."
        )
    return found


def _with_events(planner: Planner, findings: Findings, goal: Goal) -> Findings:
    planner.control.say("Simulating the events.")
    sized, assessments, notes = findings.explained, [], list(findings.notes)
    rest = replace(planner.control.finishing(), say=planner.control.say)
    try:
        for future, dispatch in zip(
            sized.futures, (findings.year or sized).dispatches, strict=True
        ):
            assert future.events is not None
            step_of = like_steps(future.events.system.graph, dispatch.program)
            assessments.append(assess(future.events, dispatch, step_of, rest))
    except Overdue:
        unchecked = [*findings.unchecked, UNCHECKED_EVENTS]
        return replace(
            findings, status=planner.control.stopped or "time_limit", unchecked=unchecked
        )
    more: dict[str, float | None] = {}
    events, given = sized.futures[0].events, sized.futures[0].scope.sizes
    if events and events.scenarios and goal.cost and not given:
        without = planner.cost_without_events(sized, goal)
        # The year's design need not be the days' best, which lies within the gap of their bound.
        secured, switched = sized.cost, has_switches(sized.dispatches[0].program)
        if findings.days and findings.status == "optimal" and sized.gap < 1 and not switched:
            secured = min(secured, sized.lower_bound + planner.gap * abs(secured))
        more["cost"] = None if without is None else max(secured - without, 0) / goal.cost
        if without is None:
            notes.append("The run was stopped before the cost of resilience was known.")
    return replace(findings, assessments=assessments, resilience=more, notes=notes)


def analysed(findings: Findings, goal: Goal, depth: str, control: Control) -> Findings:
    """With the baseline and the prices. What the solver cannot work out becomes a note."""
    options, sized, pricing = findings.options, findings.explained, findings.pricings[0]
    assert options is not None
    notes, prices, say = list(findings.notes), dict[str, Any](), control.say
    hasty = Planner(options.gap, False, control := control.finishing())
    skipped = {"none": ": finance.analysis is none"}.get(depth, "")
    skipped = skipped or ": the run was interrupted" * control.interrupted
    baseline = Baseline((), f"No savings are given, for the baseline was not worked out{skipped}.")
    if not skipped:
        say("Working out the baseline.")
        with noted("The baseline", notes, control):
            baseline = solve_baseline(hasty, sized, findings.year)
    if not goal.cost:
        notes.append("Cost is not the objective, so no break-even or marginal price is given.")
    elif sized.futures[-1].scope.stage:
        notes.append("With stages, no break-even or marginal price is given.")
    elif not skipped:
        if sized.futures[0].events is not None:
            notes.append(
                "Marginal prices and the worth of limits are those of normal operation. A "
                "break-even price by 'estimate' leaves out what plant is worth in an event; "
                "finance.analysis: thorough counts that."
            )
        release_memory()
        say("Working out marginal and break-even prices.")
        with noted("The analysis of prices and limits", notes, control):
            control.check()
            items = items_of(sized.dispatches[0].graph, pricing)
            patient = replace(hasty, control=replace(control, patient=True))
            prices.update(explain(patient, sized, items, depth == "thorough"))
    if not skipped and (events := sized.futures[0].events) and events.scenarios:
        with noted("The comparison with backup generators", notes, control):
            backup = solve_backup(hasty, sized, findings.year, depth == "thorough")
            baseline = replace(baseline, backup=backup)
    return replace(findings, baseline=baseline, prices=prices, notes=notes)


@contextmanager
def noted(what: str, notes: list[str], control: Control) -> Iterator[None]:
    try:
        yield
    except (MgridError, Infeasible, Unsuitable) as error:
        why = control.stopped
        cause = f"{WHY_STOPPED[why]}." if why else str(error) or "It has no solution."
        notes.append(f"{what} is incomplete. {cause}")


@contextmanager
def without_our_warnings() -> Iterator[None]:
    """A model that a run builds for itself would warn of what the result's notes say anyway."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MgridWarning)
        yield
