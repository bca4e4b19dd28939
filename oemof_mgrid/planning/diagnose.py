"""Say why there is no design."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from .._calendar import Calendar
from .._errors import InfeasibleError, NoSolutionError
from .._solver.control import Control
from .._types import Array
from ..components.adapters import behaviour_of
from ..components.answers import warnings_of
from ..components.emissions import EMISSION_LIMIT
from ..model.declarations import Target
from ..model.dispatch import Dispatch, is_firm
from ..model.graph import Graph
from ..model.program import Program
from ..model.scope import Scope
from .driver import Driver
from .events import InsecureError
from .goal import Goal
from .plan import Future
from .source import Source

_GAP = 0.01
_SECONDS = 120
_KW = 1e-3


def diagnose(
    futures: Sequence[Future], goal: Goal, error: InfeasibleError, threads: int | None
) -> InfeasibleError:
    """Serve as much as can be served at any cost, and name what is left."""
    if isinstance(error, InsecureError):
        return error
    kind = "stage" if futures[-1].scope.stage else "future"
    for future in futures:
        alone = replace(future, events=None, weight=1.0, repricing=None)
        try:
            causes = list(_causes(alone, goal, threads))
        except NoSolutionError:
            causes = ["The cause was not found in time. Set a curtailment_cost to see it."]
        if causes:
            where = f"In the {kind} '{future.name}': " * (len(futures) > 1)
            return InfeasibleError("\n".join([f"{where}{error}", *causes]))
    if len(futures) == 1:
        return error
    return InfeasibleError(
        f"No one design meets all constraints in every {kind}. Raise the limits of plant, lines or "
        "pipes, or set a curtailment_cost."
    )


def _causes(future: Future, goal: Goal, threads: int | None) -> Iterator[str]:
    def best(future: Future, goal: Goal) -> Dispatch:
        *_, plan = Driver([future], goal, Control(_SECONDS, threads)).rounds(_GAP)
        return plan.dispatches[0]

    uncapped = future.scoped(uncapped=True)
    try:
        # Where either could give way, flexible demand does, so that the cause is named in full.
        found = best(uncapped.scoped(shedding=True), Goal(0, firm=1, flexible=0.5))
    except InfeasibleError:
        try:
            yield from _imbalances(best(replace(uncapped, source=_Elastic(future.source)), Goal()))
        except InfeasibleError:
            yield (
                "Even with no load served, a limit is broken. Check the slack's voltage and the "
                "taps against v_min and v_max, and any constraints of your own."
            )
        return
    firm = [load for load in found.graph.loads if is_firm(found.program, load)]
    if short := [(load, kw) for load in firm if (kw := found.unserved(load)).max() > _KW]:
        for load, kw in short:
            yield (
                f"Node '{load.node}' cannot be served with {load.carrier}: up to {kw.max():,.1f} "
                f"kW and {found.energy(kw):,.0f} kWh a year are missing, on "
                f"{_when(found.calendar, kw > _KW)}."
            )
        yield from warnings_of(found)
        yield (
            "Allow more plant at these nodes, raise the limits of plant, lines or pipes, "
            "or set a curtailment_cost."
        )
    elif (kw := found.firm_unserved).max() > _KW:
        yield (
            f"{found.energy(kw):,.0f} kWh a year of flexible demand cannot be served. Allow more "
            "plant, raise the limits of the grid or the lines, or widen its hours."
        )
    elif targets := list(_missed_targets(uncapped, best)):
        yield from targets
    elif goal.limit is not None or _is_capped(future):
        least = best(uncapped, Goal(0, 1)).co2_kg
        yield (
            f"The least that can be emitted is about {least:,.0f} kg a year. Raise "
            "co2_limit_kg to that, or offer cleaner plant."
        )
        for target in _targets(found.graph):
            yield f"If the limit is above that already, lower {target.key}."


def _targets(graph: Graph) -> list[Target]:
    return [target for node in graph.nodes for target in behaviour_of(node).targets()]


def _missed_targets(uncapped: Future, best: Callable[[Future, Goal], Dispatch]) -> Iterator[str]:
    """Describe the targets that no design reaches, whatever it costs."""
    for target in _targets(uncapped.source.graph):

        def shortfall(program: Program, target: Target = target) -> None:
            missing = program.scalar("missing", target.node)
            program.at_most(target.name, target.node, target.shortfall(program), missing)
            program.costs = []
            program.cost(missing, target.node)

        if text := target.missed(best(replace(uncapped, repricing=shortfall), Goal())):
            yield text


def _is_capped(future: Future) -> bool:
    rows = future.source.program(future.scope).rows
    return any(each.name.startswith(EMISSION_LIMIT) for each in rows)


@dataclass
class _Elastic:
    """A source in which every bus may be out of balance, and nothing else costs anything."""

    source: Source

    def __post_init__(self) -> None:
        self.graph: Graph = self.source.graph

    def program(self, scope: Scope) -> Program:
        program = self.source.program(scope)
        program.costs = []
        for bus in program.balances:
            lack = program.variable("lack", bus)
            surplus = program.variable("surplus", bus)
            program.supply(bus, lack - surplus)
            program.cost(program.energy(lack + surplus), bus)
        return program


def _imbalances(dispatch: Dispatch) -> Iterator[str]:
    words = {
        "lack": ("lacks", "Check that something can supply it, and the network's idle losses."),
        "surplus": ("cannot get rid of", "Give it a sink, or let what must run there turn down."),
    }
    for bus in dispatch.program.balances:
        for name, (verb, cure) in words.items():
            if (kw := dispatch.values(name, bus)).max() > _KW:
                when = _when(dispatch.calendar, kw > _KW)
                yield f"The bus '{bus}' {verb} up to {kw.max():,.1f} kW on {when}. {cure}"


def _when(calendar: Calendar, steps: Array) -> str:
    runs = []
    for _, pairs in groupby(
        enumerate(np.flatnonzero(steps).tolist()), lambda p: (p[1] - p[0], calendar.day[p[1]])
    ):
        run = [step for _, step in pairs]
        runs.append(f"{calendar.describe(run[0])} for {calendar.hours[run].sum():g} h")
    return "; ".join(runs[:5]) + (f"; and {len(runs) - 5} more times" if len(runs) > 5 else "")
