"""Outages and single losses as a refinement: screen a design, and add the events that it fails.

Leaving an event out only relaxes the problem, so every search's bound stays one.
"""

from dataclasses import replace

import numpy as np

from .._errors import InfeasibleError
from .._resilience.contingency_set import Binding, ContingencySet
from .._resilience.extensive_form import ExtensiveForm
from .._resilience.separator import EventSeparator
from .._solver.problem import SHARED, Problem
from .._types import Array, Node
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from ..model.refinement import Needs, Refinement, Violation
from .steps import like_steps

_STEEPER = 20
_SEPARATED_FROM = 30_000
"""Columns. From here on, searching again for each new binding event would take too long."""


class InsecureError(InfeasibleError):
    """There are designs, but none rides through every event."""


class Events(Refinement):
    """The events of one future whose sizes are to be chosen.

    A search gets those that bind as further blocks, and may leave them unserved at a price. In a
    large problem, a separator turns the events into cuts during the search instead.
    """

    def __init__(
        self, events: ContingencySet, program: Program, threads: int, may_separate: bool
    ) -> None:
        self.events = events
        self.threads = threads
        self._step_of = like_steps(events.system.graph, program)
        in_whole_steps = all(scenario.shares.min() == 1 for scenario in events.scenarios)
        suited = in_whole_steps and program.width >= _SEPARATED_FROM
        self._may_separate = may_separate and suited and not events.system.coupled
        self._separator: EventSeparator | None = None
        self._floors: Array | None = None
        """Lower bounds on the program's columns that keep the levels which events start from."""
        self._unserved: list[tuple[Binding, int, float]] = []
        """What the last search has paid the price of not serving."""
        self._made_good = False
        """Whether the design has since grown to serve it."""
        self._missing = ""
        """What was left unserved in words, once the price has been raised for it."""
        self._must_serve = False
        self._passed: Dispatch | None = None

    def check(self, dispatch: Dispatch) -> list[Violation]:
        """Screen the steps that are likely to be hardest."""
        if self._unserved and not self._made_good:
            names = dict.fromkeys(binding.scenario.name for binding, *_ in self._unserved)
            return [_violation(name) for name in names]
        return self._screen(dispatch, every_step=False)

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        """Screen every step of every event."""
        found = self._screen(dispatch, every_step=True)
        if not found:
            self._passed = dispatch
        return found

    def _screen(self, dispatch: Dispatch, every_step: bool) -> list[Violation]:
        events = self.events
        sizes = events.sizes(dispatch)
        levels = events.levels(dispatch, self._step_of)
        failed = events.tighten(sizes, levels, self._step_of, every_step, self.threads)
        if failed:
            events.set_price(dispatch.objective)
        if self._separator:
            self._separator.as_blocks.update(failed)
        return [_violation(scenario.name) for scenario in failed]

    @property
    def restricts(self) -> bool:
        """Whether a window of whole units has a margin, which rules out designs that may hold."""
        system = self.events.system
        bindings = self.events.bindings.values()
        return any(b.margin and system.switched_with(b.scenario.fuel) for b in bindings)

    def restart(self, dispatch: Dispatch) -> None:
        if self._passed is not None and dispatch.x is self._passed.x:
            events = self.events
            events.relinearise(events.sizes(dispatch), events.levels(dispatch, self._step_of))
            if self._separator and any(g.flow == "exact" for g in dispatch.program.networks):
                self._separator = EventSeparator(events, self._step_of)

    def extended(self, program: Program, problem: Problem, separate: bool) -> ExtensiveForm:
        """The problem of sizing, with the events that bind; or with a separator if it may."""
        if separate and self._may_separate and self._separator is None and self.events.bindings:
            self._separator = EventSeparator(self.events, self._step_of)
        price = None if self._must_serve else self.events.price
        return ExtensiveForm(self.events, program, problem, self._step_of, price, self._separator)

    def accept(self, form: ExtensiveForm, x: Array) -> None:
        """Note the levels on which a search's solution relies, and what it leaves unserved."""
        self._unserved = form.unserved(x)
        self._made_good = False
        self._floors = form.floors(x)
        if self._separator and self._separator.floors:
            np.maximum.at(self._floors, *self._separator.floors)
            self._floors = np.minimum(self._floors, x[: len(self._floors)])

    def with_floors(self, problem: Problem) -> Problem:
        """The problem of operating a design, in which events only ask for their reserves."""
        if self._floors is None or len(self._floors) != len(problem.lower):
            return problem
        return replace(problem, lower=np.maximum(problem.lower, self._floors))

    def short_steps(self, dispatch: Dispatch) -> Array:
        """A mask of the steps which a store begins or ends below what the events need."""
        assert self._floors is not None
        short = dispatch.x < self._floors - 1e-6
        steps = np.zeros(len(dispatch.calendar), bool)
        for store in dispatch.program.stores.values():
            steps |= short[store.for_events]
        steps[dispatch.calendar.previous_steps()[steps]] = True
        return steps

    def grown(self, program: Program, problem: Problem, x: Array) -> Array | None:
        """The point with the least added to its sizes that serves the events, if any does.

        A search that left events unserved has mostly just stopped short of a vertex. If it costs
        much more to serve them than it paid, the price was too low.
        """
        form = ExtensiveForm(self.events, program, problem, self._step_of, None)
        grown = form.grown(x)
        if grown is None:
            return None
        floors = form.floors(grown)
        grown = grown[: program.width]
        if self._separator and self._floors is not None:
            floors = np.maximum(floors, self._floors)
        if program.width >= _SEPARATED_FROM:  # too many windows may fail to find them one by one
            sizes = self.events.sizes(Dispatch(program, grown))
            for store, kwh in self.events.reserves(sizes, only_binding=True).items():
                levels = program.stores[store].for_events[self._step_of]
                np.maximum.at(floors, levels, kwh * (1 - 1e-9))
        self._floors = floors
        added = (problem.cost * (problem.day == SHARED)) @ (grown - x)
        paid = self.events.price * sum(kwh for *_, kwh in self._unserved)
        if added > 2 * paid or self._units_left_off:
            self.raise_price()
        self._made_good = True
        return grown

    @property
    def _units_left_off(self) -> bool:
        """Whether whole units left load unserved. At any price, a rounding heuristic may do so."""
        return any(binding.event(self.events.system).switched for binding, *_ in self._unserved)

    def raise_price(self) -> None:
        """Make what the last search left unserved dearer, and the second time forbid it."""
        if self._unserved:
            self._must_serve = bool(self._missing) or self._units_left_off
            self._missing = self.events.what_is_missing(self._unserved)
            self.events.price *= _STEEPER
            self._unserved = []

    def stop_separating(self) -> bool:
        """Leave all events to blocks, and tell whether there was a separator.

        Blocks suit a direct solve, and can say what is missing.
        """
        had = self._separator is not None
        self._separator = None
        self._may_separate &= not had
        return had

    def blame(self) -> None:
        """Raise InsecureError if it is the events that no design can serve."""
        if self._missing:
            raise InsecureError(self._missing) from None


def _violation(event: str) -> Violation:
    return Violation(f"The design does not ride through the {event}.", needs=Needs.SIZES)


class Reserves(Refinement):
    """Makes each store of a given design begin each step with what the events need."""

    def __init__(self, events: ContingencySet, program: Program) -> None:
        step_of = like_steps(events.system.graph, program)
        self.floors: dict[Node, Array] = {}
        for store, floor in events.reserves(events.system.sizes(program.scope.sizes)).items():
            self.floors[store] = np.zeros(len(program.calendar))
            np.maximum.at(self.floors[store], step_of, floor)

    def refine(self, program: Program) -> None:
        for store, floor in self.floors.items():
            level = Expr.of_columns(program.stores[store].for_events)
            program.at_most("reserve", store, floor * (1 - 1e-9), level)
