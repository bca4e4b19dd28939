"""The loop round the solver: size, then dispatch again until every check passes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._algebra.program import Program
from .._checks.solved import Solved
from .._components.grid import GridConnection
from .._errors import InfeasibleError, NoSolutionError
from .._solver.again import Finished
from .._solver.control import Control, relative_gap
from .._solver.decompose import solve_problem
from .._solver.lp import Basis
from .._solver.problem import SHARED, Infeasible, Problem
from .._types import Array
from .corrections import Memory, correct, netted, renewed, restrictions, without_pinned_losses

Builder = Callable[[Memory], tuple[Program, Problem]]
"""States the model with the given memory. The program's columns are the problem's first."""

ROUGH_GAP = 0.02
_DISPATCH_ROUNDS = 12
_SIZING_ROUNDS = 4


@dataclass
class Attempt:
    """A solution, the bound of the last full search, and what still is wrong with it."""

    solved: Solved
    cost: float
    bound: float
    method: str
    note: str
    rent: Array
    faults: list[str] = field(default_factory=list)
    relinearised: bool = False
    """Whether the bound's search saw the flow linearised about an exact one."""
    search: Callable[[], Finished | None] | None = None
    """Gives that search for as long as its control keeps it, which is until the next one."""

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, min(self.bound, self.cost))

    @property
    def gap_of(self) -> str:
        """What the bound is a bound on."""
        flows = {grid.buses[0].flow for grid in self.solved.grids}
        text = "the model as stated"
        if self.relinearised:
            text = (
                "the linear model, linearised about the exact AC flow of a design close to this "
                "one. It is no bound on the nonconvex AC problem"
            )
        elif flows:
            text = "the linear model, linearised at no load"
        return "; ".join([text, *restrictions(self.solved.program.memory)])


@dataclass
class Start:
    """Where a search may start: a point that need not be feasible, and a memory."""

    x: Array
    memory: Memory


@dataclass
class Optimiser:
    """Solves one energy system, remembering what its solutions have taught."""

    es: Any
    build: Builder
    control: Control
    direct: bool = False
    memory: Memory = field(default_factory=dict)
    _bases: dict[bool, list[Basis]] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        return any(getattr(node, "flow", None) == "exact" for node in self.es.nodes)

    def run(self, gap: float, start: Attempt | Start | None = None) -> Attempt:
        """The best design that holds, proven to ``gap`` unless the search is stopped."""
        if start is None and self.exact:
            start = self.rough(gap)
        best, hint = start if isinstance(start, Attempt) else None, None
        if isinstance(start, Start):
            hint, self.memory = start.x, start.memory
        for _ in range(_SIZING_ROUNDS):
            if best is not None and self.control.stopped:
                break
            if best is not None:
                hint = best.solved.x
                self.memory = renewed(best.solved) if self.exact else self.memory
            try:
                sized = self.size(gap * (0.8 if self.exact else 1), hint)
            except NoSolutionError:
                if best is None or not self.control.stopped:
                    raise
                break
            if best is not None and self.control.stopped and sized.cost > best.cost:
                if sized.bound < best.bound:
                    return best
                bound = min(sized.bound, best.cost)
                return replace(best, bound=bound, relinearised=sized.relinearised)
            best = self.settle(sized, gap)
            if best.faults or best.gap <= max(gap, sized.gap) * 1.001 + 1e-7:
                break
        assert best is not None
        return best

    def rough(self, gap: float) -> Attempt:
        """A quick design that holds."""
        gap = max(gap, ROUGH_GAP)
        program, problem = self.build(self.memory)
        self.control.polish = False
        try:
            found = self._solve(program, problem, gap, self.control)
        finally:
            self.control.polish = True
        if self.exact:
            self.control.say("Linearising about the exact AC flow of a first design.")
        return self.settle(found, gap)

    def size(self, gap: float, hint: Array | None = None, keep_units: bool = False) -> Attempt:
        """Search over all designs, or over the sizes of what ``hint`` builds."""
        program, problem = self.build(self.memory)
        if keep_units and hint is not None:
            problem = problem.fixed(problem.integer & (problem.day == SHARED), hint)
        control = _quiet(self.control) if keep_units else self.control
        return self._solve(program, problem, gap, control, hint)

    def dispatch(self, x: Array | None, gap: float, steps: Array | None = None) -> Attempt:
        """The best operation of the design in ``x``, or of a system that has nothing to size.

        Peaks are free, so that they follow the flows. Days outside ``steps`` stay as in ``x``.
        """
        program, problem = self.build(self.memory)
        if x is not None:
            held = problem.day == SHARED
            if steps is not None:
                held |= np.isin(problem.day, program.calendar.day[~steps])
            for (_, owner), variable in program.variables.items():
                if isinstance(owner, GridConnection) and not variable.timed:
                    held[variable.columns] = False
            problem = problem.fixed(held, x)
        return self._solve(program, problem, gap, _quiet(self.control), x, by_month=True)

    def proven(self, attempt: Attempt, gap: float) -> Attempt:
        """A dispatch whose on/off decisions have left a gap, searched in full to close it."""
        if attempt.gap > gap and not self.control.stopped:
            with suppress(NoSolutionError):
                full = self.size(gap, attempt.solved.x)
                best = min(attempt, full, key=lambda found: found.cost)
                return replace(best, bound=min(max(attempt.bound, full.bound), best.cost))
        return attempt

    def _solve(
        self,
        program: Program,
        problem: Problem,
        gap: float,
        control: Control,
        hint: Array | None = None,
        by_month: bool = False,
    ) -> Attempt:
        direct, bases = self.direct and not by_month, self._bases.setdefault(by_month, [])
        try:
            found = solve_problem(
                problem, gap, control, direct=direct, hint=hint, by_month=by_month, bases=bases
            )
        except Infeasible:
            raise InfeasibleError("No design meets all constraints.") from None
        if found.x is None:
            why = "was interrupted" if control.interrupted else "reached its time limit"
            raise NoSolutionError(f"The search {why} before it found a design.")
        if control.finished:
            control.finished.shelve()
        solved = Solved(self.es, program, found.x)
        rent = np.zeros(max(program.calendar.day[-1], problem.day.max(initial=0)) + 1)
        if found.rent is not None:
            rent[: len(found.rent)] = found.rent
        about = any(kind == "state" for kind, _ in program.memory)
        made = Attempt(solved, found.cost, found.bound, found.method, found.note, rent, [], about)
        return replace(made, search=control.finished and control.finished.of(program))

    def settle(self, attempt: Attempt, gap: float, resize: bool = True) -> Attempt:
        """Correct the model and dispatch again until the solution stands, or rounds run out."""
        for done in range(_DISPATCH_ROUNDS + 1):
            attempt = self._one_way(attempt, gap)
            found = correct(attempt.solved, tighten=done >= 2)
            if not found.faults or done == _DISPATCH_ROUNDS:
                break
            self.memory = found.memory
            try:
                again = self._again(attempt, gap, found.faulty, resize)
            except InfeasibleError:
                raise InfeasibleError(
                    "No design meets all constraints once this is put right: " + found.faults[0]
                ) from None
            attempt = replace(attempt, solved=again.solved, cost=again.cost)
        return replace(attempt, faults=found.faults, bound=min(attempt.bound, attempt.cost))

    def _one_way(self, attempt: Attempt, gap: float) -> Attempt:
        """Net out purchase and sale in one step, and work out the bill for the flows that remain.

        Doing both is free below a minimum bill. A day cannot break that tie by itself, for the
        search has fixed its share of the month's energy.
        """
        if (x := netted(attempt.solved)) is None:
            return attempt
        with suppress(InfeasibleError):
            again = self.dispatch(x, gap / 100, np.zeros(len(attempt.solved.calendar), bool))
            if relative_gap(again.cost, attempt.cost) <= gap / 50:
                return replace(attempt, solved=again.solved, cost=again.cost)
        return attempt

    def _again(self, attempt: Attempt, gap: float, faulty: Array, resize: bool) -> Attempt:
        """Change as little as the corrected model allows."""
        x = attempt.solved.x
        ways = [lambda: self.dispatch(x, gap / 2)]
        if faulty.mean() < 0.3:  # else the last bases save more than the smaller problem would
            ways.insert(0, lambda: self.dispatch(x, gap / 2, faulty))
        if resize:
            ways += [lambda: self.size(gap / 2, x, True), lambda: self.size(gap, x)]
        for way in ways:
            with suppress(InfeasibleError):
                return way()
        if (memory := without_pinned_losses(self.memory)) is None:
            raise InfeasibleError("No design meets all constraints.")
        self.memory = memory
        return self._again(attempt, gap, faulty, resize)


def _quiet(control: Control) -> Control:
    """For the short solves that make a design usable: they run to their end, unannounced."""
    return Control(threads=control.threads, patient=False)
