"""Contingencies as a refinement: screen a design, and add the events that it fails.

Leaving an event out only relaxes the problem, so every search's bound stays one. Unlike other
refinements this one can call for more plant, so it also extends the problem of sizing.
"""

from dataclasses import replace

import numpy as np

from .._model.dispatch import Dispatch
from .._model.program import Program
from .._resilience.contingency_set import Binding, ContingencySet, Depth
from .._resilience.extensive_form import ExtensiveForm
from .._resilience.scenarios import Scenario
from .._resilience.separator import EventSeparator
from .._solver.problem import Problem
from .._types import Array
from .refinements import Refinement
from .steps import like_steps

_STEEPER = 20
_SEPARATED_FROM = 30_000
"""Columns. From here on, searching again for each new binding event would take too long."""


class Security(Refinement):
    """The events of one future.

    Attributes
    ----------
    step_of
        For each step in which an event may start, the program's step whose levels it meets.
    separator
        In a large problem it turns events into cuts during one search.
    floors
        Lower bounds on the program's columns that keep the levels which events start from.
    excuse
        What was missing when a search last paid the price of not serving an event.
    """

    def __init__(self, events: ContingencySet, program: Program, may_separate: bool) -> None:
        self.events, self.step_of = events, like_steps(events.system.graph, program)
        self.separator: EventSeparator | None = None
        self.floors: Array | None = None
        self.excuse = ""
        self._may_separate = may_separate and program.width >= _SEPARATED_FROM
        self._may_separate &= not events.system.coupled
        self._strict = False
        self._passed: Dispatch | None = None

    def screen(self, dispatch: Dispatch, depth: Depth, threads: int) -> list[Scenario]:
        """The scenarios that a design fails. Their worst windows are added."""
        events = self.events
        sizes, levels = events.sizes(dispatch), events.levels(dispatch, self.step_of)
        if failed := events.tighten(sizes, levels, self.step_of, depth, threads):
            events.set_price(dispatch.objective)
            if self.separator:
                self.separator.as_blocks.update(failed)
        elif depth != "suspects":
            self._passed = dispatch
        return failed

    def restart(self, dispatch: Dispatch) -> None:
        if self._passed is not None and dispatch.x is self._passed.x:
            events = self.events
            events.relinearise(events.sizes(dispatch), events.levels(dispatch, self.step_of))
            if self.separator and any(g.flow == "exact" for g in dispatch.program.networks):
                self.separator = EventSeparator(events, self.step_of)

    def linearise(self, dispatch: Dispatch, threads: int) -> None:
        """Give the separator the voltages of this design's hardest events."""
        self.events.find_voltages(self.events.sizes(dispatch), threads)
        self.separator = EventSeparator(self.events, self.step_of)

    def start_separating(self) -> bool:
        """Whether a separator is called for, and there was none yet."""
        if called := self._may_separate and self.separator is None and bool(self.events.bindings):
            self.separator = EventSeparator(self.events, self.step_of)
        return called

    def stop_separating(self) -> bool:
        """Leave all events to blocks, which suit a direct solve and can say what is missing."""
        had, self.separator = self.separator is not None, None
        self._may_separate &= not had
        return had

    def extended(self, program: Program, problem: Problem) -> ExtensiveForm:
        """The problem of sizing, with the events that bind."""
        price = None if self._strict else self.events.price
        return ExtensiveForm(self.events, program, problem, self.step_of, price, self.separator)

    def note_floors(self, form: ExtensiveForm, x: Array) -> None:
        """Keep the levels on which a search's solution relies."""
        self.floors = form.floors(x)
        if self.separator and self.separator.floors:
            np.maximum.at(self.floors, *self.separator.floors)
            self.floors = np.minimum(self.floors, x[: len(self.floors)])

    def with_floors(self, problem: Problem) -> Problem:
        """The problem of operating a design, in which events only ask for their reserves."""
        if self.floors is None or len(self.floors) != len(problem.lower):
            return problem
        return replace(problem, lower=np.maximum(problem.lower, self.floors))

    def grown(self, program: Program, problem: Problem, x: Array) -> Array | None:
        """The point with the least added to its sizes that serves the events, if any does."""
        form = ExtensiveForm(self.events, program, problem, self.step_of, None)
        if (grown := form.grown(x)) is None:
            return None
        kept = self.floors if self.separator and self.floors is not None else -np.inf
        self.floors = np.maximum(form.floors(grown), kept)
        return grown[: program.width]

    def raise_price(self, short: list[tuple[Binding, int, float]]) -> None:
        """Make a shortfall dearer, and the second time forbid it."""
        self._strict, self.excuse = bool(self.excuse), self.events.excuse(short)
        self.events.price *= _STEEPER
