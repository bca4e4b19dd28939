"""The stages of a run, in their order: plan with its baseline, test the events, analyse."""

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..._analysis.backup import solve_backup
from ..._analysis.baseline import Baseline, solve_baseline
from ..._analysis.finance import Pricing
from ..._analysis.items import items_of
from ..._analysis.prices.explain import explain
from ..._analysis.repricing import Repricing
from ..._errors import InfeasibleError, InputError, MgridError, MgridWarning, NoSolutionError
from ..._resilience.assessment import assess
from ..._resilience.contingency_set import ContingencySet
from ..._resilience.system import System
from ..._solver.control import WHY_STOPPED, Control, Overdue
from ..._solver.lp import release_memory
from ..._solver.problem import Infeasible, Unsuitable
from ..._solver.solver import Effort, Method
from ...components.ac.settings import slacks_of
from ...components.ac.topology import topology
from ...components.adapters import Unknown, behaviour_of
from ...model.asset import Key
from ...model.program import Program
from ...model.records import Cost, Role
from ...model.scope import Scope
from ...planning.goal import Goal
from ...planning.options import Options
from ...planning.plan import Future, Plan
from ...planning.planner import Planner, given, last
from ...planning.source import Source
from ...planning.steps import like_steps
from ..report.verdict import UNCHECKED_EVENTS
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
    (source, year) = sources
    events = None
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
        least = planner.design(free, Goal(limit=goal.limit)).cost
    except (InfeasibleError, NoSolutionError):
        return None
    return InfeasibleError(
        f"No design keeps to finance.capital_limit, {limit:,.0f}. The least capital that meets "
        f"all other constraints is about {least:,.0f}. Raise the limit to that."
    )


def planned(
    planner: Planner,
    futures: Sequence[Future],
    years: Sequence[Future],
    goal: Goal,
    sizes: Mapping[Key, float] | None,
    near: Plan | None,
    analysis: str,
) -> tuple[Plan, Baseline, list[str]]:
    """Size the futures, or operate them at given ``sizes``. Returns the baseline and notes too.

    The baseline is worked out as soon as there is a design, so a run that is stopped later has it.
    """
    asked = (futures, goal) if sizes is None else given(futures, goal, sizes)
    rounds = planner.rounds(*asked, near if sizes is None else None)
    plan = next(rounds)
    notes: list[str] = []
    skipped = _why_skipped(analysis, planner.control)
    baseline = Baseline((), f"No savings are given, for the baseline was not worked out{skipped}.")
    if not skipped:
        planner.control.say("Working out the baseline.")
        aside = _finishing(planner)
        with noted("The baseline", notes, aside.control):
            baseline = solve_baseline(aside, futures, years)
    return last(rounds, plan), baseline, notes


def _why_skipped(analysis: str, control: Control) -> str:
    """The end of a sentence on why there is no analysis; empty if there is one."""
    if analysis == "none":
        return ": finance.analysis is none"
    return ": the run was interrupted" if control.interrupted else ""


def _finishing(planner: Planner) -> Planner:
    """For the designs that a run only compares with. They may use all of its time."""
    aside = planner.aside(planner.control.finishing())
    return replace(aside, method=Method(), effort=Effort.USUAL)


def tested(planner: Planner, findings: Findings, years: Sequence[Future], goal: Goal) -> Findings:
    """With the replay of any ``years`` behind design days, and how the design fares in events."""
    control = planner.control
    findings = replace(findings, notes=[*_doubts(findings.sized), *findings.notes])
    if years:
        control.say("Replaying every day of the year.")
        try:
            replay = _finishing(planner).replay(years, goal, findings.sized).without_cuts()
        except Overdue:
            unchecked = ["its operation over the real year"]
            findings = replace(
                findings, status=control.stopped or "time_limit", unchecked=unchecked
            )
        else:
            status = findings.status if replay.proof.holds else control.stopped or "not_converged"
            findings = replace(findings, status=status, replay=replay)
    if findings.sized.futures[0].events is not None:
        findings = _with_events(planner, findings, goal)
    return replace(findings, seconds=round(time.monotonic() - control.started, 2))


def _doubts(plan: Plan) -> list[str]:
    """What is not known of a system, or should be known before its result is read."""
    program = plan.dispatches[0].program
    found = list[str]()
    for slack in slacks_of(program.graph):
        found += topology(slack).doubts(program.graph)
    free = {
        owner: None
        for (_, owner), variable in program.variables.items()
        if variable.role is Role.PEAK and owner in program.graph.assets
    }
    if unknown := [f"'{node}'" for node in free if isinstance(behaviour_of(node), Unknown)]:
        found.append(
            f"Only Pyomo knows the variables of {', '.join(unknown)}. Any size among them is not "
            "listed, and is chosen anew in the baseline, a given design and each future."
        )
    return found


def _with_events(planner: Planner, findings: Findings, goal: Goal) -> Findings:
    planner.control.say("Simulating the events.")
    sized = findings.sized
    assessments = []
    notes = list(findings.notes)
    rest = replace(planner.control.finishing(), say=planner.control.say)
    try:
        for future, dispatch in zip(sized.futures, findings.operated.dispatches, strict=True):
            assert future.events is not None
            step_of = like_steps(future.events.system.graph, dispatch.program)
            assessments.append(assess(future.events, dispatch, step_of, rest))
    except Overdue:
        unchecked = [*findings.unchecked, UNCHECKED_EVENTS]
        return replace(
            findings, status=planner.control.stopped or "time_limit", unchecked=unchecked
        )
    more: dict[str, float | None] = {}
    events = sized.futures[0].events
    if events and events.scenarios and goal.cost and not findings.is_given:
        without = planner.cost_without_events(sized, goal)
        more["cost"] = None if without is None else max(sized.cost - without, 0) / goal.cost
        if without is None:
            notes.append("The run was stopped before the cost of resilience was known.")
    return replace(findings, assessments=assessments, resilience=more, notes=notes)


def analysed(planner: Planner, findings: Findings, years: Sequence[Future], depth: str) -> Findings:
    """With the prices and the comparison with backup generators. What fails becomes a note."""
    sized = findings.sized
    events = sized.futures[0].events
    notes = list(findings.notes)
    prices: dict[str, Any] = {}
    aside = _finishing(planner)
    skipped = _why_skipped(depth, planner.control)
    if findings.terms.objective == "co2":
        notes.append("Cost is not the objective, so no break-even or marginal price is given.")
    elif sized.futures[-1].scope.stage:
        notes.append("With stages, no break-even or marginal price is given.")
    elif not skipped:
        if events is not None:
            notes.append(
                "Marginal prices and the worth of limits are those of normal operation. A "
                "break-even price by 'estimate' leaves out what plant is worth in an event; "
                "finance.analysis: thorough counts that."
            )
        release_memory()
        planner.control.say("Working out marginal and break-even prices.")
        with noted("The analysis of prices and limits", notes, aside.control):
            aside.control.check()
            items = items_of(sized.dispatches[0].graph, findings.pricings[0])
            prices.update(explain(aside, sized, items, depth == "thorough"))
        notes += _on_picked_days(prices, sized)
    baseline = findings.baseline
    if not skipped and baseline and events and events.scenarios:
        planner.control.say("Sizing backup generators alone, to compare with.")
        with noted("The comparison with backup generators", notes, aside.control):
            backup = solve_backup(aside, sized, years, depth == "thorough")
            baseline = replace(baseline, backup=backup)
    return replace(findings, baseline=baseline, prices=prices, notes=notes)


def _on_picked_days(prices: dict[str, Any], sized: Plan) -> list[str]:
    table = prices.get("marginal_prices")
    if table is None or len(table) == len(sized.dispatches[0].calendar):
        return []
    return [
        "Marginal prices, the worth of limits and break-even prices are worked out on "
        f"{table['day'].nunique()} days picked from the year."
    ]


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
