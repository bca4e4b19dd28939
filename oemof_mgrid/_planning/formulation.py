"""One future's program, as its refinements have made it so far."""

from collections.abc import Sequence

import numpy as np

from .._components.emissions import EMISSION_LIMIT
from .._model.dispatch import Dispatch
from .._model.problem import problem_of
from .._model.program import Program
from .._solver.lp import Basis
from .._solver.problem import Problem
from .._types import Array
from .goal import Goal
from .plan import Future
from .refinements import Artefacts, ExactFlow, Refinement, Reserves, Violation
from .security import Security
from .steps import like_steps


class Formulation:
    """``security`` is there if the future has events and its sizes are still to be chosen."""

    def __init__(self, future: Future, goal: Goal, may_separate: bool) -> None:
        self.future, self.goal = future, goal
        self.flow = ExactFlow(future.scope.linearisations)
        self.refinements: list[Refinement] = [Artefacts(), self.flow]
        self.bases: list[Basis] = []
        """Those of the last dispatch's blocks."""
        self.security: Security | None = None
        self._program: Program | None = None
        if (events := future.events) is not None and events.scenarios:
            if not future.scope.sizes:
                self.security = Security(events, self.program, may_separate)
                self.refinements.append(self.security)
            elif self.program.stores:
                self.refinements.append(reserves := Reserves(self._reserves()))
                reserves.refine(self.program)

    def _reserves(self) -> dict:
        events, program = self.future.events, self.program
        assert events is not None
        step_of, floors = like_steps(events.system.graph, program), {}
        for store, floor in events.reserves(events.system.sizes(program.scope.sizes)).items():
            floors[store] = np.zeros(len(program.calendar))
            np.maximum.at(floors[store], step_of, floor)
        return floors

    @property
    def program(self) -> Program:
        if self._program is None:
            scope = self.future.scope
            for refinement in self.refinements:
                scope = refinement.scope(scope)
            self._program = program = self.future.source.program(scope)
            if self.future.repricing is not None:
                self.future.repricing(program)
            for refinement in self.refinements:
                refinement.refine(program)
            if self.goal.limit is not None and not scope.uncapped:
                kg = program.energy(program.emission_rate())
                program.at_most(EMISSION_LIMIT, None, kg, self.goal.limit)
        return self._program

    def problem(self) -> Problem:
        return problem_of(self.program, self.goal.objective(self.program))

    def check(self, dispatch: Dispatch, persistent: bool) -> list[Violation]:
        found = [v for each in self.refinements for v in each.check(dispatch, persistent)]
        if found:
            self._program = None
        return found

    def drop_pinned_losses(self) -> bool:
        if dropped := self.flow.drop_pinned_losses():
            self._program = None
        return dropped

    def restart(self, dispatch: Dispatch) -> None:
        for refinement in self.refinements:
            refinement.restart(dispatch)
        if any(grid.flow == "exact" for grid in dispatch.program.networks):
            self._program = None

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
