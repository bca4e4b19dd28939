"""The problem of sizing some futures, and the solver that works on it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._errors import InfeasibleError
from .._solver.control import Control, Outcome, Overdue
from .._solver.cut_pool import CutPool
from .._solver.problem import SHARED, Infeasible
from .._solver.solver import Effort, Hint, Method, Solver, estimate
from .._solver.warm_start import WarmStart
from .._types import Array
from ..model.dispatch import Dispatch
from .formulation import Formulation
from .joint import Joint
from .plan import BoundOf, Proof


class Sizing:
    """The futures' programs as they stand now, with the events that bind, as one problem.

    ``near`` has a dispatch of each future to start from. With ``same_units``, the numbers of
    units stay as they are there, and with ``same_switches`` their on/off decisions too.

    Attributes
    ----------
    gives_bound
        Whether the problem leaves every valid design and dispatch open.
    cost
        That of the last solution.
    """

    def __init__(
        self,
        models: Sequence[Formulation],
        near: Sequence[Dispatch] = (),
        same_units: bool = False,
        same_switches: bool = False,
        may_separate: bool = True,
    ) -> None:
        self.models = models
        self.programs = [model.program for model in models]
        self.gives_bound = not same_units and not any(model.is_restricted for model in models)
        self.bound_of = _bound_of(models)
        self.cost = np.inf
        self._solver: Solver | None = None
        self._forms = []
        problems = []
        points = [model.point(dispatch) for model, dispatch in zip(models, near, strict=False)]
        for number, model in enumerate(models):
            problem = model.problem()
            if model.events is not None:
                form = model.events.extended(
                    model.program, problem, may_separate and not same_units
                )
                self._forms.append(form)
                problem = form.problem
                if points:
                    points[number] = form.padded(points[number])
            problems.append(problem)
        self.joint = Joint(self.programs, problems, [model.future.weight for model in models])
        self.problem = self.joint.problem
        self.hint = self.joint.point(points) if points else None
        if self.hint is not None and same_units:
            held = self.problem.day == SHARED
            for program, columns in zip(self.programs, self.joint.columns, strict=True):
                held[columns[: program.width]] |= same_switches  # but not those of events
            held &= self.problem.integer
            self.problem = self.problem.fixed(held, self.hint)

    def estimate(self, gap: float, control: Control) -> tuple[list[Dispatch], CutPool | None]:
        """Rough dispatches from a few of many days, if those have a design; and the cuts."""
        found = estimate(self.problem, gap, control)
        return ([], None) if found is None else (self._dispatches(found[0].x), found[1])

    def start(
        self, control: Control, method: Method, warm: WarmStart, estimated: bool = False
    ) -> None:
        """Hand the problem to the solver."""
        hint = None if self.hint is None else Hint(self.hint, estimated)
        with infeasible_as_error():
            self._solver = Solver(self.problem, control, method, hint, warm)

    def solve(
        self, gap: float, effort: Effort, to_beat: float = np.inf
    ) -> tuple[list[Dispatch], Proof]:
        """Go on with the search. Returns the dispatches of a new best solution, and the proof.

        There are none unless they cost less than ``to_beat`` and than the last ones.
        """
        assert self._solver is not None
        try:
            with infeasible_as_error():
                found = self._solver.solve(gap, effort, to_beat)
        except Overdue:
            found = Outcome()
        bound = found.bound if self.gives_bound else -np.inf
        proof = Proof(bound, self.bound_of, found.method, found.note)
        if found.x is None or found.cost >= min(to_beat, self.cost):
            if np.isinf(min(to_beat, self.cost)):
                raise too_late(self._solver.control)
            return [], proof
        self.cost = found.cost
        for model, form, columns in zip(self.models, self._forms, self.joint.columns, strict=False):
            assert model.events is not None
            model.events.accept(form, found.x[columns])
        return self._dispatches(found.x), proof

    @property
    def cuts(self) -> CutPool | None:
        return None if self._solver is None else self._solver.cuts

    def _dispatches(self, x: Array) -> list[Dispatch]:
        found = []
        for model, program, columns in zip(
            self.models, self.programs, self.joint.columns, strict=True
        ):
            dispatch = Dispatch(program, x[columns[: program.width]])
            found.append(replace(dispatch, objective=model.goal.value(dispatch)))
        return found


@contextmanager
def infeasible_as_error() -> Iterator[None]:
    try:
        yield
    except Infeasible:
        raise InfeasibleError("No design meets all constraints.") from None


def too_late(control: Control) -> Overdue:
    why = "was interrupted" if control.interrupted else "reached its time limit"
    return Overdue(f"The search {why} before it found a design.")


def _bound_of(models: Sequence[Formulation]) -> BoundOf:
    if any(known.state for model in models for known in model.flow.known.values()):
        return BoundOf.NEARBY
    if any(model.program.scope.corrections for model in models):
        return BoundOf.CORRECTED
    return BoundOf.NO_LOAD if models[0].program.networks else BoundOf.STATED
