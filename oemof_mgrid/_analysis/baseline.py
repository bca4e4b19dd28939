"""The site if nothing were done, solved by the same model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

from .._errors import InfeasibleError
from .._types import Node
from ..components.adapters import forms_grid, kind_of
from ..model.dispatch import Dispatch
from ..model.graph import Graph
from ..model.scope import COPPER_PLATE
from ..planning.goal import Goal
from ..planning.plan import Future
from ..planning.planner import Planner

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

    @property
    def proven_gap(self) -> float | None:
        """The ``gap``, or None if its search ended without a bound."""
        return self.gap if isfinite(self.gap) else None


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


def solve_baseline(
    planner: Planner, futures: Sequence[Future], years: Sequence[Future]
) -> Baseline:
    """Size conventional plant without the cables, then run it with them, over the ``years`` if any.

    Where they cannot carry it, it stays without them. That leaves out their reinforcement and
    their losses, and so understates the savings.
    """
    real = years or futures
    idle = [_doing_nothing(future) for future in real]
    graph = idle[0].source.graph
    wired = bool(graph.branches)
    try:
        plan = planner.design(_unwired(idle) if wired else idle, Goal())
    except InfeasibleError:
        if graph.trades or not (generators := generators_of(graph)):
            return Baseline((), _impossible(graph))
        return _island(planner, [_doing_nothing(future, generators) for future in real])
    gap = float(plan.cost - plan.lower_bound)
    if not wired:
        return Baseline(plan.dispatches, "", gap)
    plan = plan.without_cuts()
    found = _operate(planner, [future.scoped(sizes=plan.sizes) for future in idle])
    if found is None:
        return Baseline(plan.dispatches, _OVERLOADED, gap, False)
    return Baseline(found, "", gap, True)


def _unwired(futures: list[Future]) -> list[Future]:
    return [future.scoped(flow=COPPER_PLATE) for future in futures]


def _island(planner: Planner, futures: list[Future]) -> Baseline:
    """Generators alone. Where they stand matters, so they are sized with the cables if they can."""
    wired = bool(futures[0].source.graph.branches)
    for each in (futures, _unwired(futures))[: 1 + wired]:
        try:
            plan = planner.design(each, Goal())
        except InfeasibleError:
            continue
        if plan.serves_all:
            holds = each is futures
            gap = float(plan.cost - plan.lower_bound)
            note = "" if holds else _OVERLOADED
            return Baseline(plan.dispatches, note, gap, holds if wired else None, True)
    return Baseline(
        (),
        "No savings are given: the site is an island, and generators alone cannot serve its load. "
        "Raise their max_units, or compare this result with another design.",
    )


def serving_all(future: Future) -> Future:
    """The future with every size open and no cap on CO2, where all load is served at once."""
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
    return replace(serving_all(future), events=None).scoped(sizes=held)


def _operate(planner: Planner, futures: list[Future]) -> list[Dispatch] | None:
    """None if the design cannot serve the load, which is much quicker to prove than how much."""
    try:
        plan = replace(planner, gap=planner.gap / 10).operate(futures, Goal())
    except InfeasibleError:
        return None
    return None if plan.proof.faults else plan.dispatches


def _impossible(graph: Graph) -> str:
    cause = "the site is an island, and its existing plant"
    hint = ""
    if graph.trades:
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
