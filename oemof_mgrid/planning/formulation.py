"""One future's program, as its refinements have made it so far."""

from collections.abc import Sequence

from .._solver.problem import Problem
from .._solver.warm_start import WarmStart
from .._types import Array
from ..components.ac.linearisation import linearised_rows
from ..components.emissions import EMISSION_LIMIT
from ..model.dispatch import Dispatch
from ..model.problem import problem_of
from ..model.program import Program
from .events import Events, Reserves
from .goal import Goal
from .plan import Future
from .refinements import Artefacts, ExactFlow, Needs, Refinement, Violation


class Formulation:
    """States a future, and states it anew whenever a refinement has learnt something.

    ``events`` is among its refinements if the future has any and its sizes are to be chosen.
    ``warm`` is for its dispatches at given sizes.
    """

    def __init__(
        self, future: Future, goal: Goal, threads: int = 1, may_separate: bool = False
    ) -> None:
        self.future = future
        self.goal = goal
        self.warm = WarmStart()
        self.flow = ExactFlow(future.scope.linearisations)
        self.refinements: list[Refinement] = [Artefacts(), self.flow]
        self.events: Events | None = None
        self._program: Program | None = None
        if future.events is None or not future.events.scenarios:
            return
        if not future.scope.sizes:
            self.events = Events(future.events, self.program, threads, may_separate)
            self.refinements.insert(0, self.events)
        elif self.program.stores:
            reserves = Reserves(future.events, self.program)
            reserves.refine(self.program)
            self.refinements.append(reserves)

    @property
    def program(self) -> Program:
        if self._program is None:
            scope = self.future.scope
            for refinement in self.refinements:
                scope = refinement.scope(scope)
            program = self.future.source.program(scope)
            if self.future.repricing is not None:
                self.future.repricing(program)
            for refinement in self.refinements:
                refinement.refine(program)
            if self.goal.limit is not None and not scope.uncapped:
                kg = program.energy(program.emission_rate())
                program.at_most(EMISSION_LIMIT, None, kg, self.goal.limit)
            self._program = program
        return self._program

    @property
    def is_exact(self) -> bool:
        """Whether a network asks for the exact flow."""
        return any(grid.flow == "exact" for grid in self.program.networks)

    def problem(self) -> Problem:
        """The program as arrays, without any events."""
        problem = problem_of(self.program, self.goal.objective(self.program))
        problem.linearised = linearised_rows(self.program)
        return problem

    def check(self, dispatch: Dispatch) -> list[Violation]:
        """The faults of a solution. New sizes would undo all other work, so they come alone."""
        found: list[Violation] = []
        for refinement in self.refinements:
            found += refinement.check(dispatch)
            if any(violation.needs is Needs.SIZES for violation in found):
                return found
        if found or dispatch.program is not self._program:
            self._program = None
        return found

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        """The faults that only the slow checks find."""
        return [found for each in self.refinements for found in each.confirm(dispatch)]

    def drop_pinned_losses(self) -> bool:
        """See :meth:`ExactFlow.drop_pinned_losses`."""
        dropped = self.flow.drop_pinned_losses()
        if dropped:
            self._program = None
        return dropped

    def restart(self, dispatch: Dispatch, keep_cures: bool = False) -> None:
        """Prepare a new search that starts from a solution."""
        restricted = self.is_restricted
        for refinement in self.refinements:
            if not keep_cures:
                refinement.forget_cures()
            refinement.restart(dispatch)
        if restricted or any(grid.flow == "exact" for grid in dispatch.program.networks):
            self._program = None

    @property
    def is_restricted(self) -> bool:
        """Whether its program rules out some valid dispatches, and so can give no bound."""
        return any(refinement.restricts for refinement in self.refinements)

    def point(self, near: Dispatch, others: Sequence[Dispatch] = ()) -> Array:
        """A solution of a like program in this one's columns. It need not be feasible.

        Sizes are the largest of ``near`` and ``others``.
        """
        program = self.program
        if near.program is program and not others:
            return near.x
        x = near._in_columns_of(program)
        for asset in program.graph.all_assets:
            for other in others:
                if asset.key in program.variables and asset.key in other.program.variables:
                    at = program.column(asset.key)
                    x[at] = max(x[at], other.scalar(*asset.key))
        return x
