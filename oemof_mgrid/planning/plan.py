"""What goes into the driver, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum
from typing import Any

import numpy as np

from .._resilience.contingency_set import ContingencySet
from .._solver.control import relative_gap
from .._solver.cut_pool import CutPool
from ..model.dispatch import Dispatch
from ..model.program import Program
from ..model.refinement import Refinement
from ..model.scope import Scope
from .goal import Goal
from .source import Source
from .stages import held_in, schedule_of


@dataclass(frozen=True)
class Future:
    """One system that a design must serve. Mostly there is only one; the weights add up to 1."""

    source: Source
    scope: Scope = field(default_factory=Scope)
    events: ContingencySet | None = None
    weight: float = 1.0
    name: str = ""
    repricing: Callable[[Program], None] | None = None
    """Adds to each of its programs what the owner's finance changes."""
    refinements: Sequence[Refinement] = ()
    """Those that the user has passed. They are never used themselves, only copies."""

    def scoped(self, **changes: Any) -> Future:
        """The same with another scope. Of the ``sizes`` of several stages, it takes its own."""
        if "sizes" in changes:
            changes |= held_in(self.scope.stage, changes["sizes"])
        return replace(self, scope=replace(self.scope, **changes))

    @property
    def is_given(self) -> bool:
        """Whether all its sizes are held, so that only its operation is to be chosen."""
        assets = self.source.graph.all_assets
        held = self.scope.sizes
        return (bool(held) or self.scope.shedding) and all(
            asset.key in held for asset in assets if asset.has_variable
        )


class BoundOf(Enum):
    """The model that a bound holds for. Each value is its name in a result."""

    STATED = "the model as stated"
    NO_LOAD = "the linear model, linearised at no load"
    NEARBY = (
        "the linear model, linearised about the exact AC flow of a design close to this one. It "
        "is no bound on the nonconvex AC problem"
    )
    CORRECTED = "the linear model, with the true losses of a design close to this one"


class Ending(StrEnum):
    """Why the search for a better design has ended."""

    PROVEN = "proven"
    STALLED = "stalled"
    """The gap no longer closed."""
    FIRST_ROUND = "first_round"
    """No later round has run."""
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Proof:
    """What is known of a plan.

    Attributes
    ----------
    bound, bound_of
        No design's objective is lower in that model. No cure has ever narrowed it.
    method, note
        How the bound was found, and why the decomposition did not suit if it did not.
    faults
        What is still wrong with the dispatch.
    cures
        What has been ruled out to keep the dispatch from wasting energy.
    survives_events
        Whether it has been screened in every event, and has passed.
    ended
        Why no better plan is sought.
    estimate_error
        What the exact cost of wear and trips adds to the objective that the search counted.
    """

    bound: float = -np.inf
    bound_of: BoundOf = BoundOf.STATED
    method: str = "direct"
    note: str = ""
    faults: tuple[str, ...] = ()
    cures: tuple[str, ...] = ()
    survives_events: bool = True
    ended: Ending = Ending.FIRST_ROUND
    estimate_error: float = 0.0

    @property
    def holds(self) -> bool:
        """Whether the plan is known to pass every check."""
        return self.survives_events and not self.faults

    def with_bound_of(self, other: Proof) -> Proof:
        """The same checks under the bound of another search."""
        return replace(
            self, bound=other.bound, bound_of=other.bound_of, method=other.method, note=other.note
        )


@dataclass(frozen=True)
class Plan:
    """A design, its dispatch in each future on that future's own steps, and what is proven of it.

    ``cuts`` are those of the last search, and ``picked_cuts`` those of the search on days picked
    from a long calendar. Later questions about the design start from them.
    """

    futures: list[Future]
    goal: Goal
    dispatches: list[Dispatch]
    proof: Proof = Proof()
    cuts: CutPool | None = None
    picked_cuts: CutPool | None = None

    def mean(self, figure: Callable[[Dispatch], float]) -> float:
        """A figure's weighted mean over the futures."""
        pairs = zip(self.futures, self.dispatches, strict=True)
        return float(sum(future.weight * figure(dispatch) for future, dispatch in pairs))

    @property
    def cost(self) -> float:
        """The objective's value."""
        return self.mean(lambda dispatch: dispatch.objective)

    @property
    def lower_bound(self) -> float:
        return min(self.proof.bound, self.cost)

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)

    def is_proven_to(self, gap: float) -> bool:
        """Whether it passes every check, and is within a gap of its bound."""
        return self.proof.holds and self.gap <= gap * 1.001 + 1e-6

    @property
    def status(self) -> str:
        """Its ending and its checks in one word, as a result gives them."""
        if self.proof.ended in (Ending.TIME_LIMIT, Ending.INTERRUPTED):
            return self.proof.ended.value
        if not self.proof.holds:
            return "not_converged"
        return "optimal" if self.proof.ended is Ending.PROVEN else "feasible"

    @property
    def firm_unserved_kwh(self) -> float:
        """Of load that may not be curtailed, in the future that sheds most."""
        return max(each.energy(each.firm_unserved) for each in self.dispatches)

    @property
    def sheds_firm_load(self) -> bool:
        return self.firm_unserved_kwh > 1e-3

    @property
    def serves_all(self) -> bool:
        """Whether it has no fault and sheds no firm load."""
        return not self.proof.faults and not self.sheds_firm_load

    @property
    def sizes(self) -> dict:
        if self.futures[-1].scope.stage:
            return schedule_of(self.dispatches)
        return {key: size for each in self.dispatches for key, size in each.sizes.items()}

    def proven(self, **changes: Any) -> Plan:
        """The same with some parts of its proof changed."""
        return replace(self, proof=replace(self.proof, **changes))

    def under(self, goal: Goal, bound: float = -np.inf) -> Plan:
        """The same dispatch, measured by another goal."""
        valued = [replace(each, objective=goal.value(each)) for each in self.dispatches]
        return replace(self.without_cuts(), goal=goal, dispatches=valued).proven(bound=bound)

    def without_cuts(self) -> Plan:
        """The same in far less memory."""
        return replace(self, cuts=None, picked_cuts=None)


def audited(status: str, passed: bool) -> str:
    """The status of a result, given whether it has passed its audit."""
    return status if passed or status not in ("optimal", "feasible") else "not_converged"
