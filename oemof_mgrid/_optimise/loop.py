"""The loop round the solver: size, then dispatch again until every check passes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._algebra.program import Program
from .._checks.solved import Solved
from .._components.grid import GridConnection
from .._errors import InfeasibleError, NoSolutionError
from .._solver.control import Control, relative_gap
from .._solver.decompose import solve_problem
from .._solver.problem import SHARED, Infeasible, Problem
from .._types import Array
from .corrections import Memory, correct, restrictions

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
    faults: list[str] = field(default_factory=list)

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, min(self.bound, self.cost))

    @property
    def gap_of(self) -> str:
        """What the bound is a bound on."""
        flows = {grid.buses[0].flow for grid in self.solved.grids}
        text = "the model as stated"
        if "exact" in flows:
            text = (
                "the linear model, linearised about the exact AC flow of a design close to this "
                "one. It is no bound on the nonconvex AC problem"
            )
        elif flows:
            text = "the linear model, linearised at no load"
        return "; ".join([text, *restrictions(self.solved.program.memory)])


@dataclass
class Optimiser:
    """Solves one energy system, remembering what its solutions have taught."""

    es: Any
    build: Builder
    control: Control
    direct: bool = False
    memory: Memory = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        return any(getattr(node, "flow", None) == "exact" for node in self.es.nodes)

    def run(self, gap: float, start: Attempt | None = None) -> Attempt:
        """The best design that holds, proven to ``gap`` unless the search is stopped."""
        if start is None and self.exact and not self.direct:
            start = self.rough(gap)
        best = start
        for _ in range(_SIZING_ROUNDS):
            if best is not None and self.control.stopped:
                break
            try:
                sized = self.size(gap * (0.8 if self.exact else 1), best)
            except NoSolutionError:
                if best is None or not self.control.stopped:
                    raise
                break
            if best is not None and self.control.stopped and sized.cost > best.cost:
                return replace(best, bound=sized.bound)
            best = self.settle(sized, gap)
            if best.faults or best.gap <= max(gap, sized.gap) * 1.001 + 1e-7:
                break
        assert best is not None
        return best

    def rough(self, gap: float) -> Attempt:
        """A quick design, and a linearisation that fits it."""
        return self.settle(self.size(max(gap, ROUGH_GAP)), max(gap, ROUGH_GAP))

    def size(self, gap: float, near: Attempt | None = None, keep_units: bool = False) -> Attempt:
        """Search over all designs, or over the sizes of what ``near`` builds."""
        program, problem = self.build(self.memory)
        hint = None if near is None else near.solved.x
        if keep_units and hint is not None:
            problem = problem.fixed(problem.integer & (problem.day == SHARED), hint)
        control = _quiet(self.control) if keep_units else self.control
        return self._solve(program, problem, gap, control, hint, by_month=False)

    def dispatch(self, sizes: Array | None, gap: float) -> Attempt:
        """The best operation of a design. Peaks are free, so that they follow the flows."""
        program, problem = self.build(self.memory)
        if sizes is not None:
            held = problem.day == SHARED
            for (_, owner), variable in program.variables.items():
                if isinstance(owner, GridConnection):
                    held[variable.columns] = False
            problem = problem.fixed(held, sizes)
        return self._solve(program, problem, gap, _quiet(self.control), sizes, by_month=True)

    def _solve(
        self,
        program: Program,
        problem: Problem,
        gap: float,
        control: Control,
        hint: Array | None,
        by_month: bool,
    ) -> Attempt:
        direct = self.direct and not by_month
        try:
            found = solve_problem(
                problem, gap, control, direct=direct, hint=hint, by_month=by_month
            )
        except Infeasible:
            raise InfeasibleError("No design meets all constraints.") from None
        if found.x is None:
            why = "was interrupted" if control.interrupted else "reached its time limit"
            raise NoSolutionError(f"The search {why} before it found a design.")
        solved = Solved(self.es, program, found.x)
        return Attempt(solved, found.cost, found.bound, found.method, found.note)

    def settle(self, attempt: Attempt, gap: float, resize: bool = True) -> Attempt:
        """Correct the model and dispatch again until the solution stands, or rounds run out."""
        for done in range(_DISPATCH_ROUNDS + 1):
            faults, memory = correct(attempt.solved, tighten=done >= 2)
            if not faults or done == _DISPATCH_ROUNDS:
                break
            self.memory = memory
            try:
                again = self._again(attempt, gap, resize)
            except InfeasibleError:
                raise InfeasibleError(
                    "No design meets all constraints once this is put right: " + faults[0]
                ) from None
            attempt = replace(attempt, solved=again.solved, cost=again.cost)
        return replace(attempt, faults=faults, bound=min(attempt.bound, attempt.cost))

    def _again(self, attempt: Attempt, gap: float, resize: bool) -> Attempt:
        """Change as little as the corrected model allows."""
        try:
            return self.dispatch(attempt.solved.x, gap / 10)
        except InfeasibleError:
            if not resize:
                raise
        try:
            return self.size(gap / 2, attempt, keep_units=True)
        except InfeasibleError:
            return self.size(gap, attempt)


def _quiet(control: Control) -> Control:
    """For the short solves that make a design usable: they run to their end, unannounced."""
    return Control(threads=control.threads, patient=False)


def hint_from(program: Program, values: dict[tuple[str, str], float]) -> Array:
    """A point with the shared columns of another program for the same plant."""
    x = np.zeros(program.size)
    for (name, owner), variable in program.variables.items():
        if not variable.timed:
            x[variable.columns] = values.get((name, _name(owner)), 0)
    return x


def shared_values(solved: Solved) -> dict[tuple[str, str], float]:
    """Sizes and peaks, under names that do not depend on the calendar."""
    return {
        (name, _name(owner)): solved.scalar(name, owner)
        for (name, owner), variable in solved.program.variables.items()
        if not variable.timed
    }


def _name(owner: Any) -> str:
    return " -> ".join(map(str, owner)) if isinstance(owner, tuple) else str(owner)
