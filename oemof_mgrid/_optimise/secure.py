"""The loop round the solver, for a design that must ride through events."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._algebra.program import Program
from .._checks.solved import Solved
from .._errors import InfeasibleError, NoSolutionError
from .._resilience.guard import Depth, Guard
from .._resilience.joined import Joined
from .._resilience.referee import EventReferee
from .._solver.problem import Problem, Unsuitable
from .._types import Array
from .corrections import Memory
from .loop import ROUGH_GAP, Attempt, Optimiser, Start

_REPAIRS = 60
_SEARCHES = 3
_STEEPER = 20
_REFEREED_FROM = 30_000
"""Columns. From here on, searching again for each new binding event would take too long."""


class InsecureError(InfeasibleError):
    """There are designs, but none rides through every event."""


class SecureOptimiser(Optimiser):
    """Screens each solution against the guard's events, and adds those that it fails.

    Leaving an event out only relaxes the problem, so every search's bound stays one. ``step_of``
    has, for each step in which an event may start, the step here whose store levels it meets.
    """

    def __init__(self, plain: Optimiser, guard: Guard, step_of: Array) -> None:
        super().__init__(plain.es, self._build, plain.control, plain.direct, plain.memory)
        self.plain, self.guard, self.step_of = plain, guard, step_of
        self._stated: tuple[Memory, Program, Problem] | None = None
        self._floors: Array | None = None
        self._operating = self._strict = False
        self._secure: Attempt | None = None
        self._bound = -np.inf
        self._excuse = ""
        self._was_repaired = False
        self._depth: Depth = "all"
        self._proven: Solved | None = None
        self._referee: EventReferee | None = None
        self._wanted = ROUGH_GAP

    def _state(self, memory: Memory) -> tuple[Program, Problem]:
        if self._stated is None or self._stated[0] is not memory:
            self._stated = (memory, *self.plain.build(memory))
        return self._stated[1:]

    def _build(self, memory: Memory) -> tuple[Program, Problem]:
        program, problem = self._state(memory)
        if not self._operating:
            price = None if self._strict else self.guard.price
            self._joined = Joined(self.guard, program, problem, self.step_of, price, self._referee)
            return program, self._joined.problem
        if self._floors is not None:  # the design is given: events only ask for their reserves
            problem = replace(problem, lower=np.maximum(problem.lower, self._floors))
        return program, problem

    def run(self, gap: float, start: Attempt | Start | None = None) -> Attempt:
        self._wanted = gap
        try:
            first = start or self.rough(gap)
            proven = self._referee and not self.exact and start is None
            if proven and isinstance(first, Attempt) and first.gap <= gap:
                found = self.settle(first, gap)
            else:
                found = super().run(gap, first)
            for _ in range(_SEARCHES - 1):
                if found.faults or found.gap <= gap * 1.001 + 1e-7 or self.control.stopped:
                    break
                if self._was_repaired:
                    found = super().run(gap, found)
        except NoSolutionError:
            if self._secure is None or not self.control.stopped:
                raise
            found = self._secure
        if self.control.stopped and found.solved is not self._proven:
            with suppress(NoSolutionError):  # failing that, the assessment says what is missing
                found = self.settle(found, gap)
        bound = max(self._bound, found.bound) if self.control.stopped else found.bound
        return replace(found, bound=min(bound, found.cost))

    def rough(self, gap: float) -> Attempt:
        """Its design will be replaced, so screening every step for it would be wasted."""
        self._depth = "likely"
        try:
            return super().rough(gap)
        finally:
            self._depth = "all"

    def size(self, gap: float, hint: Array | None = None, keep_units: bool = False) -> Attempt:
        if hint is not None and self._secure is not None and hint is self._secure.solved.x:
            solved = self._secure.solved
            self.guard.relinearise(
                self.guard.sizes(solved), self.guard.levels(solved, self.step_of)
            )
            if self._referee and self.exact:
                self._referee = EventReferee(self.guard, self.step_of)
        if self.guard.bindings and not keep_units:
            self._calls_referee()
        if hint is not None:
            self._build(self.memory)
            hint = self._joined.padded(hint)
        try:
            found = super().size(gap, hint, keep_units)
        except (InfeasibleError, Unsuitable) as error:
            # Blocks suit a direct solve, and can say what is missing.
            if self._referee and (isinstance(error, Unsuitable) or not keep_units):
                self._referee.recuse()
                return self.size(gap, hint, keep_units)
            if keep_units or not self._excuse:
                raise
            raise InsecureError(self._excuse) from None
        if not keep_units:
            self._bound = found.bound
        if not (short := self._joined.unserved(found.solved.x)):
            return self._without_events(found)
        # Mostly the search just stopped short of a vertex. Otherwise the price was too low.
        mended = self._grown(found.solved.x, gap)
        if mended is None and keep_units:
            raise InfeasibleError("These units cannot serve every event.")
        final = keep_units or self.control.stopped
        if mended and (final or mended.cost - found.cost <= gap / 2 * abs(found.cost)):
            return replace(found, solved=mended.solved, cost=mended.cost, rent=mended.rent)
        if self.control.stopped:
            raise NoSolutionError("The search was stopped before a design served every event.")
        self._strict, self._excuse = bool(self._excuse), self.guard.excuse(short)
        self.guard.price *= _STEEPER
        return self.size(gap, (mended or found).solved.x)

    def _grown(self, x: Array, gap: float) -> Attempt | None:
        """The design with the least added to its sizes that serves the events, if any does."""
        joined = Joined(self.guard, *self._state(self.memory), self.step_of, None)
        try:
            grown = joined.grown(x)
            if grown is None:
                return None
            kept = self._floors if self._referee and self._floors is not None else -np.inf
            self._floors = np.maximum(joined.floors(grown), kept)
            return self.dispatch(grown[: len(joined.plain.cost)], gap / 2)
        except InfeasibleError:
            return None

    def dispatch(self, x: Array | None, gap: float, steps: Array | None = None) -> Attempt:
        self._operating = True
        try:
            return super().dispatch(x, gap, steps)
        finally:
            self._operating = False

    def _without_events(self, attempt: Attempt) -> Attempt:
        solved, plain = attempt.solved, self._state(self.memory)[1]
        if len(solved.x) == len(plain.cost) and not (self._referee and self._referee.floors):
            return attempt
        self._floors, x = self._joined.floors(solved.x), solved.x[: len(plain.cost)]
        days = int(solved.calendar.day[-1]) + 1
        return replace(
            attempt,
            solved=Solved(self.es, solved.program, x),
            cost=plain.value(x),
            rent=attempt.rent[:days],
        )

    def settle(self, attempt: Attempt, gap: float, resize: bool = True) -> Attempt:
        """Repair the design until it fails no event, and its normal operation stands."""
        attempt, bound = self._without_events(attempt), attempt.bound
        self._was_repaired = settled = False
        if not self.guard.bindings:
            self.guard.unguarded = attempt
        for _ in range(_REPAIRS):
            if self._referee and self.exact and self._depth == "likely":
                return self._linearised(attempt, gap, resize)
            solved = attempt.solved
            sizes, levels = self.guard.sizes(solved), self.guard.levels(solved, self.step_of)
            depth = self._depth if settled else "suspects"
            if failed := self.guard.tighten(sizes, levels, depth, self.control.workers):
                if self._referee:
                    self._referee.overlooked.update(failed)
                self.guard.set_price(attempt.cost)
                more = f" and {len(failed) - 1} more" * (len(failed) > 1)
                self.control.say(f"Sizing for the {failed[0].name}{more}.")
                attempt, settled, self._was_repaired = self._repaired(attempt, gap), False, True
                bound = max(bound, self._bound)
            elif settled:
                attempt = replace(attempt, bound=min(bound, attempt.cost))
                self._secure = self._secure if attempt.faults else attempt
                self._proven = solved if self._depth == "all" else None
                return attempt
            else:
                attempt, settled = super().settle(attempt, gap, resize), True
        fault = f"After {_REPAIRS} rounds, the design is not known to ride through every event."
        return replace(attempt, bound=min(bound, attempt.cost), faults=[*attempt.faults, fault])

    def _linearised(self, rough: Attempt, gap: float, resize: bool) -> Attempt:
        """A refereed design nearly holds. Its voltages serve the next search; repairs would not."""
        rough = super().settle(rough, gap, resize)
        self.guard.find_voltages(self.guard.sizes(rough.solved), self.control.workers)
        self._referee = EventReferee(self.guard, self.step_of)
        return rough

    def _repaired(self, failed: Attempt, gap: float) -> Attempt:
        """With as little work as keeps the gap within reach; a later search refines the rest."""
        x, bound = failed.solved.x, self._bound if np.isfinite(self._bound) else failed.bound
        if (grown := self._grown(x, gap)) is not None:
            x, grown = grown.solved.x, replace(grown, bound=bound, method=failed.method)
            if grown.gap <= gap or self.control.stopped:
                return grown
        called = self._calls_referee()
        if called and not self.exact:  # one search will do
            return self.size(self._wanted, x)
        if called or grown is None or grown.gap > 2 * ROUGH_GAP:
            self.control.polish = False
            try:
                return self.size(max(gap, ROUGH_GAP), x)
            finally:
                self.control.polish = True
        with suppress(InfeasibleError):
            return self.size(gap / 2, x, keep_units=True)
        return grown

    def _calls_referee(self) -> bool:
        """Whether one is needed, and there was none yet."""
        large = len(self._state(self.memory)[1].cost) >= _REFEREED_FROM
        if called := large and self._referee is None and not self.direct:
            self._referee = EventReferee(self.guard, self.step_of)
        return called


def cost_without_events(plain: Optimiser, guard: Guard, found: Attempt, gap: float) -> float | None:
    """What the objective would be without the requirement; None if there is no time to see."""
    if not guard.bindings:
        return found.cost
    if plain.control.stopped:
        return None
    plain.control.say("Sizing without the events, to see what they cost.")
    try:
        start = guard.unguarded
        if start is not None and start.solved.es is plain.es:
            plain.memory = start.solved.program.memory
            free = plain.settle(start, gap)
            free = free if free.gap <= gap else plain.run(gap, free)
        else:
            free = plain.run(gap)
    except NoSolutionError:
        return None
    return None if plain.control.stopped else min(free.cost, found.cost)
