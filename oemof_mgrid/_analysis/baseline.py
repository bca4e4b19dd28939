"""The site if nothing were done, solved by the same model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._components.ac.branches import Branch
from .._components.adapters import forms_grid, kind_of
from .._components.grid import GridConnection
from .._errors import InfeasibleError, NoSolutionError
from .._model.dispatch import Dispatch
from .._model.graph import Graph
from .._model.scope import COPPER_PLATE
from .._planning.goal import Goal
from .._planning.plan import Future, Plan
from .._planning.steps import like_steps
from .._planning.tasks import Planner, carried
from .._planning.year import best_design
from .._types import Node

_OVERLOADED = (
    "The network cannot carry the load if nothing is built. Savings are therefore measured "
    "against a site whose cables have no limits and no losses, and leave out what that "
    "reinforcement would cost."
)


@dataclass(frozen=True)
class Baseline:
    """``dispatches`` has one for each future or stage. Without any, ``note`` says why.

    ``gap`` is how much cheaper it could be, in money a year. ``generators`` says that it may
    buy those. ``backup`` is the site that meets a design's events with generators alone.
    """

    dispatches: Sequence[Dispatch] = ()
    note: str = ""
    gap: float = 0.0
    network_holds: bool | None = None
    generators: bool = False
    backup: "Baseline | None" = None


def is_conventional(node: Node) -> bool:
    """Whether a site that does nothing else would still buy it."""
    return bool(node.custom_properties.get("baseline"))


def generators_of(graph: Graph) -> list[Node]:
    """The nodes on offer that turn a fuel into electricity, and can hold up an island."""
    electric = {bus for bus, (_, carrier) in graph.places.items() if carrier == "electricity"}
    return [
        node
        for node, assets in graph.assets.items()
        if any(asset.maximum for asset in assets)
        and not electric.isdisjoint(node.outputs)
        and not electric.issuperset(node.inputs)
        and (forms_grid(node) or kind_of(node) in ("chp", "diesel"))
    ]


def definition(graph: Graph, generators: bool = False) -> str:
    """What doing nothing means for a system."""
    if generators:
        return (
            "The site is an island, so doing nothing means generators alone: existing plant, and "
            "the generators and conventional plant on offer that serve every load in full, sized "
            "and run at least cost."
        )
    if not any(map(is_conventional, graph.nodes)):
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
    futures, days = (list(map(_doing_nothing, plan.futures)) for plan in (year or sized, sized))
    graph = futures[0].source.graph
    wired = bool(graph.of(Branch))
    try:
        plan = planner.driver(_unwired(futures) if wired else futures, Goal()).design(planner.gap)
    except InfeasibleError:
        if graph.of(GridConnection) or not (generators := generators_of(graph)):
            return Baseline((), _impossible(graph))
        return _island(planner, [_doing_nothing(f, generators) for f in (year or sized).futures])
    gap = float(plan.cost - plan.lower_bound)
    if not wired:
        return Baseline(plan.dispatches, "", gap)
    # The design days come first, for they are quick to fail.
    found = _operate(planner, [f.scoped(sizes=plan.sizes) for f in days])
    if found is not None and year not in (None, sized):
        known = (
            f.scoped(linearisations=carried(each, like_steps(f.source.graph, each.program)))
            for f, each in zip(futures, found, strict=True)
        )
        found = _operate(planner, [f.scoped(sizes=plan.sizes) for f in known])
    if found is None:
        return Baseline(plan.dispatches, _OVERLOADED, gap, False)
    return Baseline(found, "", gap, True)


def _unwired(futures: list[Future]) -> list[Future]:
    return [future.scoped(flow=COPPER_PLATE) for future in futures]


def _island(planner: Planner, futures: list[Future]) -> Baseline:
    """Generators alone. Where they stand matters, so they are sized with the cables if they can."""
    wired = bool(futures[0].source.graph.of(Branch))
    for each in (futures, _unwired(futures))[: 1 + wired]:
        try:
            found = best_design(planner, each, Goal())
        except InfeasibleError:
            continue
        if isinstance(found, Plan):
            sized = last = found
        elif found.year is None:
            raise NoSolutionError("The time ran out.")
        else:
            sized, last = found.year if found.proven else found.days, found.year
        if last.serves_all:
            note, gap = _OVERLOADED * (each is not futures), float(sized.cost - sized.lower_bound)
            return Baseline(last.dispatches, note, gap, not note if wired else None, True)
    return Baseline(
        (),
        "No savings are given: the site is an island, and generators alone cannot serve its load. "
        "Raise their max_units, or compare this result with another design.",
    )


def without_leave(future: Future) -> Future:
    """With every size open, no leave to curtail, no cap, and no demand that waits."""
    return future.scoped(
        sizes={},
        absent=frozenset(future.source.graph.curtailment),
        uncapped=True,
        managed=False,
        shedding=False,
        linearisations={},
    )


def _doing_nothing(future: Future, also: Sequence[Node] = ()) -> Future:
    """The same without events, and with nothing new but conventional plant and ``also``."""
    assets = future.source.graph.all_assets
    optional = (a for a in assets if not is_conventional(a.node) and a.node not in also)
    held = {asset.key: asset.existing for asset in optional}
    return replace(without_leave(future), events=None).scoped(sizes=held)


def _operate(planner: Planner, futures: list[Future]) -> list[Dispatch] | None:
    """None if the design cannot serve the load, which is much quicker to prove than how much."""
    if planner.control.stopped:
        raise NoSolutionError("The time ran out.")
    driver = planner.driver(futures, Goal())
    try:
        plan = planner.settle(driver.operate(planner.gap / 10), driver)
    except InfeasibleError:
        return None
    return None if plan.faults else plan.dispatches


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
