"""One future's program, as its refinements have made it so far."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from .._solver.problem import Problem
from .._solver.warm_start import WarmStart
from .._types import Array
from ..components.ac.linearisation import linearised_rows
from ..components.adapters import behaviour_of
from ..components.emissions import EMISSION_LIMIT
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.problem import problem_of
from ..model.program import Program
from ..model.refinement import Needs, Refinement, Violation
from .artefacts import Artefacts, Netting
from .events import Events, Reserves
from .exact_flow import ExactFlow
from .goal import Goal
from .plan import Future
from .pooled_wear import PooledWear
from .slivers import Slivers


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
        self.wear = PooledWear()
        self.refinements: list[Refinement] = [Artefacts(), Netting(), Slivers(), self.flow]
        self.refinements += [self.wear, *_further_refinements(future)]
        self.events: Events | None = None
        self._program: Program | None = None
        self._is_stale = True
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
        """The program with all that the refinements have learnt."""
        if self._program is None or self._is_stale:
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
            if self._program is not None:
                _share_arrays(program, self._program)
            self._program = program
            self._is_stale = False
        return self._program

    @property
    def is_exact(self) -> bool:
        """Whether a network asks for the exact flow, or a refinement linearises likewise."""
        linearised = any(refinement.linearises for refinement in self.refinements)
        return linearised or any(grid.flow == "exact" for grid in self.program.networks)

    def problem(self) -> Problem:
        """The program as arrays, without any events."""
        problem = problem_of(self.program, self.goal.objective(self.program))
        problem.linearised = linearised_rows(self.program)
        return problem

    def check(self, dispatch: Dispatch) -> list[Violation]:
        """The faults of a solution. New sizes would undo all other work, so they come alone."""
        found: list[Violation] = []
        for refinement in self.refinements:
            found += self._noted(refinement, refinement.check(dispatch))
            if any(violation.needs is Needs.SIZES for violation in found):
                return found
        self._is_stale |= dispatch.program is not self._program
        return found

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        """The faults that only the slow checks find."""
        found: list[Violation] = []
        for refinement in self.refinements:
            found += self._noted(refinement, refinement.confirm(dispatch))
        return found

    def _noted(self, refinement: Refinement, found: list[Violation]) -> list[Violation]:
        """Note that the program must be stated anew. Events add blocks, and leave it as it is."""
        self._is_stale |= bool(found) and refinement is not self.events
        return found

    def settled(self, dispatch: Dispatch) -> Dispatch:
        """A solution with each asset's own wear, in place of its pool's."""
        own = self.wear.settled(dispatch)
        return own if own is dispatch else replace(own, objective=self.goal.value(own))

    def drop_pinned_losses(self) -> bool:
        """See :meth:`ExactFlow.drop_pinned_losses`."""
        dropped = self.flow.drop_pinned_losses()
        self._is_stale |= dropped
        return dropped

    def restart(self, dispatch: Dispatch, keep_cures: bool = False) -> None:
        """Prepare a new search that starts from a solution."""
        restricted = self.is_restricted
        for refinement in self.refinements:
            if not keep_cures:
                refinement.forget_cures()
            refinement.restart(dispatch)
        exact = any(grid.flow == "exact" for grid in dispatch.program.networks)
        if restricted or exact or any(each.linearises for each in self.refinements):
            self._is_stale = True

    @property
    def is_restricted(self) -> bool:
        """Whether its program rules out some valid dispatches, and so can give no bound."""
        return any(refinement.restricts for refinement in self.refinements)

    def restated(self, dispatch: Dispatch) -> Dispatch:
        """A solution of an earlier program as a point of this one, so that the other can go."""
        return Dispatch(self.program, self.point(dispatch), dispatch.objective)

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


def _further_refinements(future: Future) -> list[Refinement]:
    """Those of a future's components, and copies of the user's that share its nodes and flows."""
    graph = future.source.graph
    nodes = (node for node in graph.nodes if node not in future.scope.absent)
    found = [each for node in nodes for each in behaviour_of(node).refinements()]
    shared = [graph.es, *graph.nodes, *(arc.flow for arc in graph.arcs.values())]
    return [*found, *deepcopy(future.refinements, {id(each): each for each in shared})]


def _share_arrays(program: Program, earlier: Program) -> None:
    """Let a program use an earlier one's rows where they are the same. Most are."""
    for rows, known in zip(program.rows, earlier.rows, strict=False):
        parts = ((getattr(rows.expr, name), getattr(known.expr, name)) for name in Expr.__slots__)
        if all(np.array_equal(*pair) for pair in parts):
            rows.expr = known.expr
