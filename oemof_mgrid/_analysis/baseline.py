"""The site if nothing were done, solved by the same model."""

from dataclasses import dataclass, replace

from .._components.ac.branches import Branch
from .._components.grid import GridConnection
from .._errors import InfeasibleError, NoSolutionError
from .._model.dispatch import Dispatch
from .._model.graph import Graph
from .._model.scope import COPPER_PLATE
from .._planning.goal import Goal
from .._planning.plan import Future, Plan
from .._planning.steps import like_steps
from .._planning.tasks import Planner, carried

_OVERLOADED = (
    "The network cannot carry the load if nothing is built. Savings are therefore measured "
    "against a site whose cables have no limits and no losses, and leave out what that "
    "reinforcement would cost."
)


@dataclass(frozen=True)
class Baseline:
    """``dispatch`` is None if there is no baseline, and ``note`` says why.

    ``gap`` is how much cheaper it could be, in money a year.
    """

    dispatch: Dispatch | None
    note: str = ""
    gap: float = 0.0
    network_holds: bool | None = None


def definition(graph: Graph) -> str:
    """What doing nothing means for a system."""
    if not any(node.custom_properties.get("baseline") for node in graph.nodes):
        return "Doing nothing means existing plant and the grid, run at least cost."
    return (
        "Doing nothing means existing plant, the grid, and only the conventional plant, such as "
        "boilers and electric chillers, that serves every load in full, sized and run at least "
        "cost."
    )


def solve_baseline(planner: Planner, sized: Plan, year: Plan | None) -> Baseline:
    """Size conventional plant without the cables, then run it with them, over the year if any.

    Where they cannot carry it, it stays without them. That leaves out their reinforcement and
    their losses, and so understates the savings.
    """
    future, days = (_doing_nothing(plan.futures[0]) for plan in (year or sized, sized))
    graph, unwired = future.source.graph, future.scoped(flow=COPPER_PLATE)
    wired = bool(graph.of(Branch))
    try:
        plan = planner.driver([unwired if wired else future], Goal()).design(planner.gap)
    except InfeasibleError:
        return Baseline(None, _impossible(graph))
    gap = float(plan.cost - plan.lower_bound)
    if not wired:
        return Baseline(plan.dispatches[0], "", gap)
    found = _operate(planner, days.scoped(sizes=plan.sizes))  # quick to fail, if it must
    if found is not None and year not in (None, sized):
        known = carried(found, like_steps(graph, found.program))
        found = _operate(planner, future.scoped(sizes=plan.sizes, linearisations=known))
    if found is None:
        return Baseline(plan.dispatches[0], _OVERLOADED, gap, False)
    return Baseline(found, "", gap, True)


def _doing_nothing(future: Future) -> Future:
    """Nothing new but conventional plant, no leave to curtail, no cap, no events, and
    no demand that waits."""
    graph = future.source.graph
    optional = (a for a in graph.all_assets if not a.node.custom_properties.get("baseline"))
    return replace(future, events=None).scoped(
        sizes={asset.key: asset.existing for asset in optional},
        absent=frozenset(graph.curtailment),
        uncapped=True,
        managed=False,
        shedding=False,
        linearisations={},
    )


def _operate(planner: Planner, future: Future) -> Dispatch | None:
    """None if the design cannot serve the load, which is much quicker to prove than how much."""
    if planner.control.stopped:
        raise NoSolutionError("The time ran out.")
    driver = planner.driver([future], Goal())
    try:
        plan = planner.settle(driver.operate(planner.gap / 10), driver)
    except InfeasibleError:
        return None
    return None if plan.faults else plan.dispatches[0]


def _impossible(graph: Graph) -> str:
    cause, hint = "the site is an island, and its existing plant", ""
    if graph.of(GridConnection):
        cause = "the grid connection, what exists and any conventional plant on offer"
    if not any("technology" in node.custom_properties for node in graph.nodes):
        cause = "what exists"
        hint = " Or mark what would be built anyway with custom_properties={'baseline': True}."
    elif any(node.custom_properties.get("type") == "converter" for node in graph.nodes):
        hint = " Or give a converter that would be bought anyway the key baseline: true."
    return (
        f"No savings are given: {cause} cannot serve the load, so doing nothing is no "
        f"alternative. Compare this result with another design instead.{hint}"
    )
