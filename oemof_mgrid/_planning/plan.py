"""What goes into the driver, and what comes out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._model.dispatch import Dispatch
from .._model.program import Program
from .._model.scope import Scope
from .._resilience.contingency_set import ContingencySet
from .._solver.control import Control, relative_gap
from .._solver.cut_pool import CutPool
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

    def scoped(self, **changes: Any) -> Future:
        """The same with another scope. Of the ``sizes`` of several stages, it takes its own."""
        if "sizes" in changes:
            changes |= held_in(self.scope.stage, changes["sizes"])
        return replace(self, scope=replace(self.scope, **changes))


@dataclass(frozen=True)
class Plan:
    """A design, its dispatch in each future, and what is proven of it.

    Attributes
    ----------
    bound
        On the objective, from the last search over all designs.
    faults
        What is still wrong with it.
    relinearised
        Whether that search saw the flow linearised about an exact one.
    restrictions
        What refinements have ruled out, and the bound so does not cover.
    screened
        False while only the likely hardest events have been tried.
    cuts
        Gives that search's cut pool, for as long as no later search has replaced it.
    unsecured
        The last plan before any event was added, if there was one.
    """

    futures: list[Future]
    goal: Goal
    dispatches: list[Dispatch]
    bound: float
    method: str
    note: str = ""
    faults: list[str] = field(default_factory=list)
    relinearised: bool = False
    restrictions: list[str] = field(default_factory=list)
    screened: bool = True
    cuts: Callable[[], CutPool | None] | None = None
    unsecured: Plan | None = None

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
        return min(self.bound, self.cost)

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)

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
        return not self.faults and not self.sheds_firm_load

    @property
    def sizes(self) -> dict:
        if self.futures[-1].scope.stage:
            return schedule_of(self.dispatches)
        return {key: size for each in self.dispatches for key, size in each.sizes.items()}

    @property
    def gap_of(self) -> str:
        """What the bound is a bound on."""
        text = "the model as stated"
        if self.relinearised:
            text = (
                "the linear model, linearised about the exact AC flow of a design close to this "
                "one. It is no bound on the nonconvex AC problem"
            )
        elif self.dispatches[0].program.networks:
            text = "the linear model, linearised at no load"
        return "; ".join([text, *self.restrictions])

    def under(self, goal: Goal, bound: float = -np.inf) -> Plan:
        """The same dispatch, measured by another goal."""
        valued = [replace(each, objective=goal.value(each)) for each in self.dispatches]
        return replace(self, goal=goal, dispatches=valued, bound=bound)

    def with_proof_of(self, search: Plan) -> Plan:
        """The same design under the bound that another search of these futures has proven."""
        proof = ("bound", "method", "note", "relinearised", "restrictions")
        return replace(self, **{name: getattr(search, name) for name in proof})

    def status(self, gap: float, control: Control) -> str:
        if self.faults or not self.screened:
            return control.stopped or "not_converged"
        return "optimal" if self.gap <= gap * 1.001 + 1e-6 else control.stopped or "feasible"


def audited(status: str, passed: bool) -> str:
    """The status of a result, given whether it has passed its audit."""
    return status if passed or status not in ("optimal", "feasible") else "not_converged"
