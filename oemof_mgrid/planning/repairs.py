"""Ways to make a solution fit equations that have changed, from the least change to the most."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._errors import InfeasibleError
from .._solver.control import Control, Overdue, relative_gap
from .._solver.presolve import Reduction, without_columns
from .._solver.problem import Unsuitable
from .._solver.solver import Effort, Hint, Method, Solver
from .._solver.warm_start import WarmStart
from .._types import Array
from ..model.dispatch import Dispatch
from ..model.problem import columns_of, has_switches
from ..model.program import Program
from ..model.records import Role
from ..model.refinement import Violation
from .formulation import Formulation
from .plan import Plan
from .sizing import Sizing, infeasible_as_error, too_late
from .stages import empty_purchases
from .steps import neighbourhood, whole_days

_SLIVER = 1e-4  # of plant that is not built, which a search may leave within its tolerance
_RESIZINGS = 5  # without plant that has shrunk to nothing; one is nearly always enough
_FEW_DAYS = 0.3  # of all; for more, the last bases save more than a smaller problem would
_FEW_STEPS = 0.6  # of all, where they are not whole days

Way = Callable[[], list[Dispatch]]
"""It gives a dispatch for each future, or raises InfeasibleError."""


@dataclass(frozen=True)
class Repairs:
    """Solves the futures' programs as they stand now, near a plan and with its units."""

    models: Sequence[Formulation]
    control: Control
    method: Method
    warm: WarmStart
    is_given: bool

    def ways(self, plan: Plan, violations: list[list[Violation]], gap: float) -> Iterator[Way]:
        """A new dispatch, then new sizes; first under the same on/off decisions, then under any."""
        for same_switches in self._same_switches_in_turn():
            yield partial(self._at_same_sizes, plan, violations, gap, same_switches)
            if not self.is_given:
                yield partial(self.with_same_units, plan, gap, same_switches)

    def with_same_units(self, plan: Plan, gap: float, same_switches: bool) -> list[Dispatch]:
        """Search over the sizes of what a plan builds. What shrinks to nothing is not built."""
        found = self._resized(plan, gap, same_switches)
        with suppress(InfeasibleError, Overdue):
            for _ in range(_RESIZINGS):
                if not any(map(empty_purchases, found)):
                    break
                fewer = replace(plan, dispatches=list(map(_without_empty_purchases, found)))
                found = self._resized(fewer, gap, same_switches)
        return found

    def _resized(self, plan: Plan, gap: float, same_switches: bool) -> list[Dispatch]:
        """The best sizes with all whole numbers of a design held, its decisions to build too."""
        sizing = Sizing(self.models, plan.dispatches, True, same_switches)
        sizing.start(self.control.finishing(), self.method, WarmStart(bases=self.warm.bases))
        try:
            return sizing.solve(gap / 2, Effort.USUAL)[0]
        except Unsuitable:
            raise InfeasibleError("These units cannot serve every event.") from None

    def grown(self, plan: Plan, gap: float) -> Plan | None:
        """The design with the least added to its sizes that serves the events, if any does."""
        if plan.futures[-1].scope.stage:
            return None  # only a search can tell which stage should grow
        points: list[Dispatch] = []
        changed = []
        for model, dispatch in zip(self.models, plan.dispatches, strict=True):
            if model.events is None:
                return None
            before = Dispatch(model.program, model.point(dispatch, points))
            x = model.events.grown(model.program, model.problem(), before.x)
            if x is None:
                return None
            points.append(Dispatch(model.program, x))
            changed.append(model.events.short_steps(before))
        sizes = replace(plan, dispatches=points).sizes
        larger = not np.allclose([plan.sizes[key] for key in sizes], list(sizes.values()))
        for same_switches in self._same_switches_in_turn():
            with suppress(InfeasibleError):
                found = []
                for model, own, steps in zip(self.models, points, changed, strict=True):
                    x = model.point(own, points)
                    found.append(self._mended(model, x, gap / 2, same_switches, steps | larger))
                return replace(plan, dispatches=found)
        return None

    def tidied(self, model: Formulation, dispatch: Dispatch, gap: float) -> Dispatch:
        """A dispatch less the waste that refinements take out, with the bill for what remains.

        Waste can be free, as below a minimum bill. A day cannot break that tie by itself, for the
        search has fixed its share of the month's energy.
        """
        no_steps = np.zeros(len(dispatch.calendar), bool)
        for refinement in model.refinements:
            if (x := refinement.tidy(dispatch)) is None:
                continue
            with suppress(InfeasibleError, Overdue):
                point = model.point(replace(dispatch, x=x))
                again = self._redispatched(model, point, gap / 100, False, no_steps)
                if relative_gap(again.objective, dispatch.objective) <= gap / 50:
                    dispatch = again
        return dispatch

    def _at_same_sizes(
        self, plan: Plan, violations: list[list[Violation]], gap: float, same_switches: bool
    ) -> list[Dispatch]:
        """Dispatch each future that has a fault again, or all if a fault moves a size."""
        moved = {key: v for own in violations for each in own for key, v in each.sizes.items()}
        if moved and plan.futures[-1].scope.stage:
            raise InfeasibleError("Only a search can tell how the later stages must follow.")
        found = []
        for model, dispatch, own in zip(self.models, plan.dispatches, violations, strict=True):
            steps = np.full(len(dispatch.calendar), bool(moved))
            for violation in own:
                steps |= True if violation.steps is None else np.asarray(violation.steps, bool)
            if own or moved:
                x = model.point(dispatch).copy()
                for key in moved.keys() & model.program.variables.keys():
                    x[model.program.column(key)] = moved[key]
                dispatch = self._mended(model, x, gap / 2, same_switches, steps)
            found.append(dispatch)
        return found

    def _mended(
        self, model: Formulation, x: Array, gap: float, same_switches: bool, steps: Array
    ) -> Dispatch:
        """The best operation of the design in ``x``: near some steps alone, if that will do.

        A part of a day holds its stores to their levels, so it must not cost much more.
        """
        calendar = model.program.calendar
        near = neighbourhood(calendar, steps)
        in_days = np.array_equal(near, whole_days(calendar, near))
        if near.mean() < (_FEW_DAYS if in_days else _FEW_STEPS):
            with suppress(InfeasibleError):
                found = self._redispatched(model, x, gap, same_switches, near)
                before = model.goal.value(Dispatch(model.program, x))
                if in_days or relative_gap(found.objective, before) <= gap / 2:
                    return found
        return self._redispatched(model, x, gap, same_switches)

    def _redispatched(
        self,
        model: Formulation,
        x: Array,
        gap: float,
        same_switches: bool,
        steps: Array | None = None,
    ) -> Dispatch:
        """The best operation of the design in ``x``, with all but some ``steps`` as they are there.

        Peaks are free, so that they follow the flows.
        """
        control = self.control.finishing()
        with infeasible_as_error():
            free = _free_part(model, x, same_switches, steps)
            hint = Hint(x[free.kept])
            solver = Solver(free.problem, control, Method(by_month=True), hint, model.warm)
            found = solver.solve(gap, Effort.USUAL)
        if found.x is None:
            raise too_late(control)
        return Dispatch(model.program, free.restore(found.x), found.cost)

    def _same_switches_in_turn(self) -> list[bool]:
        """A repair first keeps any on/off decisions, and then makes them anew."""
        return [True, False] if has_switches(self.models[0].program) else [False]


def _without_empty_purchases(dispatch: Dispatch) -> Dispatch:
    x = dispatch.x.copy()
    x[empty_purchases(dispatch)] = 0
    return replace(dispatch, x=x)


def _free_part(model: Formulation, x: Array, same_switches: bool, steps: Array | None) -> Reduction:
    """A future's problem with the sizes held at ``x``, and without all but some ``steps``."""
    program = model.program
    problem = model.problem()
    if model.events is not None:
        problem = model.events.with_floors(problem)
    held = columns_of(program, Role.SIZE)
    problem = problem.eased(held, _SLIVER)
    if same_switches:
        held |= problem.switches
    outside = np.zeros(len(x), bool) if steps is None else _outside(program, steps)
    return without_columns(problem.fixed(held | outside, x), outside)


def _outside(program: Program, steps: Array) -> Array:
    """A mask of the columns of all other steps. One that has only a day goes by that."""
    outside = np.zeros(program.width, bool)
    days = np.unique(program.calendar.day[steps])
    for variable in program.variables.values():
        if variable.day is not None:
            outside[variable.columns] = (variable.day >= 0) & ~np.isin(variable.day, days)
        elif variable.timed:
            outside[variable.columns] = ~steps
    return outside
