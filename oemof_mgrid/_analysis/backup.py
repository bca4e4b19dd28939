"""The usual way to ride through outages, against which a resilient design is also measured."""

from collections.abc import Sequence
from dataclasses import replace

from .._errors import InfeasibleError
from ..components.adapters import behaviour_of
from ..model.program import Program
from ..planning.goal import Goal
from ..planning.plan import Future, Plan
from ..planning.planner import Planner
from .baseline import Baseline, generators_of, is_conventional, serving_all

DEFINITION = (
    "Backup generators alone means existing and conventional plant, and the generators, tanks and "
    "links on offer that meet the same events at least cost."
)


def solve_backup(
    planner: Planner, design: Plan, years: Sequence[Future], thorough: bool
) -> Baseline:
    """Size generators alone for a design's events, and run them on the design's calendar."""
    futures = design.futures
    future = futures[0]
    graph = future.source.graph
    if not generators_of(graph):
        return Baseline()
    if len(futures) > 1:
        return Baseline((), "Futures and stages are not compared with backup generators alone.")
    if graph.branches and not thorough:
        return Baseline(
            (),
            "Set finance.analysis to thorough to compare the design with backup generators alone. "
            "In a network that takes about as long as the run.",
        )
    try:
        plan = planner.comparison([_generators_alone(future)], Goal(), design)
        gap = plan.cost - plan.lower_bound
        if years:
            plan = planner.replay([serving_all(years[0])], Goal(), plan)
    except InfeasibleError:
        return Baseline((), "The generators on offer cannot meet the events on their own.")
    if not plan.serves_all:
        return Baseline((), "No design of backup generators alone was found that holds.")
    return Baseline(plan.dispatches, gap=float(gap), generators=True)


def _generators_alone(future: Future) -> Future:
    """Other plant is held by its bounds. Sizes in the scope would say that the design is given,
    and the events would then not be sized for."""
    graph = future.source.graph
    allowed = set(generators_of(graph))
    allowed |= {n for n in graph.nodes if is_conventional(n) or behaviour_of(n).kind == "link"}
    allowed |= {n for n in graph.nodes if behaviour_of(n).fuel_on_hand()}

    def held(program: Program) -> None:
        if future.repricing is not None:
            future.repricing(program)
        for asset in (a for a in graph.all_assets if a.invested and a.node not in allowed):
            size = program.variables[asset.key]
            size.lower[:] = size.upper[:] = asset.existing / asset.step
            if added := program.variables.get((f"{asset.name}_added", asset.key[1])):
                added.lower[:] = 0

    return replace(serving_all(future), repricing=held)
