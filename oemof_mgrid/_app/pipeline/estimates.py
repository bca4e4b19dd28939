"""A plan's cost and gap, once the costs that its search could only estimate are exact."""

from dataclasses import replace

from ..._analysis.ledger import Ledger
from ...components.estimates import settled
from ...planning.goal import Goal
from ...planning.plan import Ending
from .findings import Findings

_ROUNDING = 5e-5  # of the cost


def with_exact_costs(findings: Findings, ledgers: list[Ledger]) -> Findings:
    """The findings at the true cost of wear and of trips.

    Where an estimate was too low the gap widens, and where it was too high the bound falls.
    """
    plan = findings.sized
    dispatches = [
        replace(each, objective=each.objective + _unbooked(plan.goal, ledger))
        for each, ledger in zip(plan.dispatches, ledgers, strict=True)
    ]
    exact = replace(plan, dispatches=dispatches)
    difference = exact.cost - plan.cost
    exact = exact.proven(bound=plan.lower_bound + min(difference, 0), estimate_error=difference)
    asked = plan.gap if findings.options is None else findings.options.gap
    is_slight = abs(difference) <= _ROUNDING * abs(plan.cost)
    if is_slight or findings.status != "optimal" or exact.is_proven_to(asked):
        return replace(findings, sized=exact) if difference else findings
    note = (
        "The search could only estimate what wear or trips cost, and was off by "
        f"{abs(difference):,.0f}. All figures have the exact cost, and the gap includes that."
    )
    stalled = exact.proven(ended=Ending.STALLED)
    return replace(findings, sized=stalled, status="feasible", notes=[*findings.notes, note])


def _unbooked(goal: Goal, ledger: Ledger) -> float:
    """What the exact costs add to the objective.

    Wear is not convex where a replacement just before the horizon has too little salvage.
    """
    dispatch = ledger.dispatch
    exact = settled(dispatch)
    trips = 0.0 if exact is dispatch else goal.value(exact) - goal.value(dispatch)
    return trips + goal.cost * ledger.unbooked_wear
