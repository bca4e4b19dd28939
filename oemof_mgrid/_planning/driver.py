"""The one loop round the solver: size, check, refine, and dispatch or size again."""

import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import is_
from typing import Any

import numpy as np

from .._components.ac.linearisation import linearised_rows
from .._errors import InfeasibleError, NoSolutionError
from .._model.dispatch import Dispatch
from .._model.problem import columns_of
from .._model.records import Role
from .._resilience.contingency_set import Depth
from .._solver.control import Control, Outcome, Overdue, relative_gap
from .._solver.decompose import solve_problem
from .._solver.lp import Basis
from .._solver.problem import SHARED, Infeasible, Problem, Unsuitable
from .._solver.warm_start import WarmStart
from .._types import Array
from .formulation import Formulation
from .goal import Goal
from .joint import Joint
from .plan import Future, Plan
from .refinements import Violation, netted

ROUGH_GAP = 0.02
_BEFORE_CORRECTIONS = 0.8  # of the gap; the exact flow may add the rest
_AGREEMENT = 0.002
_SLIVER = 1e-4  # of plant that is not built, which a search may leave within its tolerance
_SEARCHES = 4
_DISPATCHES = 12
_SCREENINGS = 60


class InsecureError(InfeasibleError):
    """There are designs, but none rides through every event."""


class Driver:
    """Finds one design for some futures, remembering what their solutions have taught."""

    def __init__(
        self,
        futures: Sequence[Future],
        goal: Goal,
        control: Control,
        direct: bool = False,
        solver: str | None = None,
        warm: WarmStart | None = None,
    ) -> None:
        self.solver, self.warm = solver, warm or WarmStart()
        self.futures, self.goal, self.control, self.direct = list(futures), goal, control, direct
        alone = len(futures) == 1 and not direct
        self.models = [Formulation(future, goal, may_separate=alone) for future in futures]
        self.securities = [model.security for model in self.models if model.security]
        self._bases: list[Basis] = []
        self._wanted = ROUGH_GAP
        self._enlarged = False

    @property
    def exact(self) -> bool:
        """Whether a network asks for the exact flow."""
        return any(grid.flow == "exact" for m in self.models for grid in m.program.networks)

    @property
    def _separating(self) -> bool:
        return any(security.separator for security in self.securities)

    def design(
        self, gap: float, best: Plan | None = None, near: Plan | None = None, keep: bool = False
    ) -> Plan:
        """The best design that holds, proven to ``gap`` unless the search is stopped.

        ``best`` is a plan of these futures that holds. With ``keep`` it stays if it proves to be
        within the gap, which spares the work on a new one. ``near`` is only a point to start from.
        """
        self._wanted, exact = gap, self.exact
        if best is None and near is None and (exact or self.securities):
            best = self.rough(gap)
            if self._separating and not exact and best.gap <= gap:
                return self.repair(best, gap)
        for _ in range(_SEARCHES * (1 + bool(self.securities or len(self.models) > 1))):
            if best is not None and self.control.stopped:
                break
            start = best or near
            share = _BEFORE_CORRECTIONS if exact else 1
            to_beat = best.cost - (1 - share) * gap * abs(best.cost) if best and keep else np.inf
            try:
                for model, dispatch in self._each(start) if start else ():
                    model.restart(dispatch)
                sized = self._search(gap * share, start, to_beat=to_beat)
                if best is not None:
                    unbeaten = sized.dispatches is best.dispatches
                    if sized.bound > best.bound or not self.control.stopped:
                        best = best.with_proof_of(sized)
                    if unbeaten or (self.control.stopped and sized.cost > best.cost):
                        break
                found = self.repair(replace(sized, unsecured=best and best.unsecured), gap)
            except NoSolutionError:
                if best is None or not (keep or self.control.stopped):
                    raise
                break
            if best is None or not (keep or self.control.stopped) or _is_better(found, best):
                best = found
            reachable = gap if self._enlarged else max(gap, sized.gap)
            if found.faults or best.gap <= reachable * 1.001 + 1e-7:
                break
        assert best is not None
        if not best.screened:
            with suppress(NoSolutionError):  # failing that, the assessment says what is missing
                best = self.repair(best, gap)
        return best

    def rough(self, gap: float) -> Plan:
        """A quick design. It will be replaced, so only the likely events are screened."""
        gap = max(gap, ROUGH_GAP)
        found = self._search(gap, None, polish=False)
        if self.exact:
            self.control.say("Linearising about the exact AC flow of a first design.")
        return self.repair(found, gap, depth="likely")

    def once(self, gap: float) -> Plan:
        """The best design of the model as it stands, if the exact flow hardly changes its cost."""
        sized = self._search(gap, None)
        found = self.repair(sized, gap)
        agrees = abs(found.cost - sized.cost) <= max(gap, _AGREEMENT) * abs(sized.cost)
        return found if agrees or not self.exact else self.design(gap, found)

    def operate(self, gap: float) -> Plan:
        """The best dispatch of futures whose sizes are held, before any refinement."""
        found = [self._dispatch(model, None, gap) for model in self.models]
        bound = np.dot([future.weight for future in self.futures], [o.bound for _, o in found])
        return self._plan([dispatch for dispatch, _ in found], replace(found[0][1], bound=bound))

    def operated(self, plan: Plan, gap: float) -> Plan:
        """The best dispatch that holds, bounded on the equations as its corrections left them."""
        plan = self._proven(plan, gap)
        best = self.repair(plan, gap, resize=False)
        for _ in range(_SEARCHES):
            if best.faults or all(map(is_, best.dispatches, plan.dispatches)):
                break
            try:
                plan = self.operate(gap)
            except NoSolutionError:
                return replace(best, bound=-np.inf)
            best = best.with_proof_of(plan)
            if relative_gap(best.cost, plan.cost) <= gap:
                break
            found = self.repair(plan, gap, resize=False)
            best = found if _is_better(found, best) else best
        return best

    def _proven(self, plan: Plan, gap: float) -> Plan:
        """A dispatch whose on/off decisions have left a gap, searched in full to close it."""
        if plan.gap > gap and not self.control.stopped:
            with suppress(NoSolutionError):
                full = self._search(gap, plan)
                best = min(plan, full, key=lambda found: found.cost)
                return replace(best, bound=max(plan.bound, full.bound))
        return plan

    def repair(self, plan: Plan, gap: float, depth: Depth = "all", resize: bool = True) -> Plan:
        """Refine and solve again until the plan passes every check, or rounds run out.

        The hardest events come first, since more plant would undo the work on the dispatch.
        """
        self._enlarged = settled = False
        if not self.securities:
            return self._settle(plan, gap, resize)
        if not any(security.events.bindings for security in self.securities):
            plan = replace(plan, unsecured=replace(plan, unsecured=None))
        try:
            for _ in range(_SCREENINGS):
                if self._separating and self.exact and depth == "likely":
                    # It nearly holds. Its voltages serve the next search; repairs would not.
                    plan = self._settle(plan, gap, resize)
                    self.securities[0].linearise(plan.dispatches[0], self.control.workers)
                    return replace(plan, screened=False)
                failed = [
                    scenario
                    for security, dispatch in zip(self.securities, plan.dispatches, strict=True)
                    for scenario in security.screen(
                        dispatch, depth if settled else "suspects", self.control.workers
                    )
                ]
                if failed:
                    more = f" and {len(failed) - 1} more" * (len(failed) > 1)
                    self.control.say(f"Sizing for the {failed[0].name}{more}.")
                    larger, settled, self._enlarged = self._enlarge(plan, gap), False, True
                    plan = replace(
                        larger, bound=max(plan.bound, larger.bound), unsecured=plan.unsecured
                    )
                elif settled:
                    return replace(plan, screened=depth == "all")
                else:
                    plan, settled = self._settle(plan, gap, resize), True
        except Overdue:
            return replace(plan, screened=False)
        fault = f"After {_SCREENINGS} rounds, the design is not known to ride through every event."
        return replace(plan, faults=[*plan.faults, fault])

    def _settle(self, plan: Plan, gap: float, resize: bool) -> Plan:
        """Refine the equations of normal operation until its dispatch stands."""
        for done in range(_DISPATCHES + 1):
            plan = replace(
                plan, dispatches=[self._one_way(*pair, gap) for pair in self._each(plan)]
            )
            found = [model.check(dispatch, done >= 2) for model, dispatch in self._each(plan)]
            faults = [violation.text for own in found for violation in own]
            if not faults or done == _DISPATCHES:
                break
            try:
                plan = replace(plan, dispatches=self._again(plan, found, gap, resize))
            except Overdue:
                break
            except InfeasibleError:
                message = f"No design meets all constraints once this is put right: {faults[0]}"
                raise InfeasibleError(message) from None
        return replace(plan, faults=faults, restrictions=self._restrictions())

    def _again(
        self, plan: Plan, found: list[list[Violation]], gap: float, resize: bool
    ) -> list[Dispatch]:
        """Change as little as the refined equations allow."""

        def dispatched(model: Formulation, dispatch: Dispatch, own: list[Violation]) -> Dispatch:
            if not own:
                return dispatch
            day, x = dispatch.calendar.day, model.point(dispatch)
            faulty = np.isin(day, day[np.any([violation.steps for violation in own], axis=0)])
            if faulty.mean() < 0.3:  # else the last bases save more than the smaller problem would
                with suppress(InfeasibleError):
                    return self._dispatch(model, x, gap / 2, faulty)[0]
            return self._dispatch(model, x, gap / 2)[0]

        ways: list[Callable[[], list[Dispatch]]] = [
            lambda: list(map(dispatched, self.models, plan.dispatches, found))
        ]
        if resize:
            ways.append(lambda: self._search(gap / 2, plan, keep_units=True).dispatches)
            ways.append(lambda: self._search(gap, plan).dispatches)
        for way in ways:
            with suppress(InfeasibleError):
                return way()
        if not sum(model.drop_pinned_losses() for model in self.models):
            raise InfeasibleError("No design meets all constraints.")
        return self._again(plan, found, gap, resize)

    def _one_way(self, model: Formulation, dispatch: Dispatch, gap: float) -> Dispatch:
        """Net out purchase and sale in one step, and work out the bill for the flows that remain.

        Doing both is free below a minimum bill. A day cannot break that tie by itself, for the
        search has fixed its share of the month's energy.
        """
        if (x := netted(dispatch)) is not None:
            with suppress(InfeasibleError, Overdue):
                point, none = model.point(replace(dispatch, x=x)), np.zeros(len(dispatch.calendar))
                again = self._dispatch(model, point, gap / 100, none > 0)[0]
                if relative_gap(again.objective, dispatch.objective) <= gap / 50:
                    return again
        return dispatch

    def _enlarge(self, failed: Plan, gap: float) -> Plan:
        """Serve the events with as little work as keeps the gap within reach.

        A later search refines the rest.
        """
        grown = self._grown(failed, gap)
        if grown is not None and (grown.gap <= gap or self.control.stopped):
            return grown
        start, called = grown or failed, sum(s.start_separating() for s in self.securities)
        if called and not self.exact:  # one search will do
            return self._search(self._wanted, start)
        if called or grown is None or grown.gap > 2 * ROUGH_GAP:
            return self._search(max(gap, ROUGH_GAP), start, polish=False)
        with suppress(InfeasibleError, Overdue):
            return replace(grown, dispatches=self._search(gap / 2, start, True).dispatches)
        return grown

    def _grown(self, plan: Plan, gap: float) -> Plan | None:
        """The design with the least added to its sizes that serves the events, if any does."""
        if self.futures[-1].scope.stage:  # only a search can tell which stage should grow
            return None
        points: list[Dispatch] = []
        for model, dispatch in self._each(plan):
            assert model.security is not None
            x = model.security.grown(model.program, model.problem(), model.point(dispatch, points))
            if x is None:
                return None
            points.append(Dispatch(model.program, x))
        try:
            pairs = zip(self.models, points, strict=True)
            found = [self._dispatch(m, m.point(own, points), gap / 2)[0] for m, own in pairs]
        except InfeasibleError:
            return None
        return replace(plan, dispatches=found)

    def _search(
        self,
        gap: float,
        near: Plan | None,
        keep_units: bool = False,
        polish: bool = True,
        to_beat: float = np.inf,
    ) -> Plan:
        """Search over all designs, or over the sizes of what ``near`` builds.

        If none is found that costs less than ``to_beat``, it is ``near`` with the search's bound.
        """
        programs, problems = [m.program for m in self.models], [m.problem() for m in self.models]
        points = [] if near is None else [m.point(dispatch) for m, dispatch in self._each(near)]
        for security in () if keep_units else self.securities:
            security.start_separating()
        stated = zip(self.securities, programs, problems, strict=False)
        forms = [security.extended(program, problem) for security, program, problem in stated]
        if forms:
            points = [form.padded(x) for form, x in zip(forms, points, strict=False)]
        weights = [future.weight for future in self.futures]
        joint = Joint(programs, [form.problem for form in forms] or problems, weights)
        problem, hint = joint.problem, joint.point(points) if points else None
        if keep_units and hint is not None:
            problem = problem.fixed(problem.integer & (problem.day == SHARED), hint)
        control, warm = self.control, self.warm
        if keep_units:
            control, warm = control.finishing(), WarmStart()
        how: dict[str, Any] = {"direct": self.direct, "solver": self.solver, "polish": polish}
        if not forms:  # events add rows of their own
            how["linearised"] = np.concatenate(list(map(linearised_rows, programs)))
        try:
            found = _solved(
                problem, gap, control, to_beat, hint=hint, bases=self._bases, warm=warm, **how
            )
        except (InfeasibleError, Unsuitable) as error:
            retreat = isinstance(error, Unsuitable) or not keep_units
            if retreat and sum(security.stop_separating() for security in self.securities):
                return self._search(gap, near, keep_units, polish, to_beat)
            excuses = [security.excuse for security in self.securities if security.excuse]
            if keep_units or not excuses:
                raise
            raise InsecureError(excuses[0]) from None
        if found.x is None or found.cost >= to_beat:
            assert near is not None
            return self._plan(near.dispatches, found)
        parts = [found.x[at] for at in joint.columns]
        dispatches = [
            _dispatch_of(model, plain, x, found.rent, first)
            for model, plain, x, first in zip(
                self.models, problems, parts, joint.days, strict=False
            )
        ]
        plan = self._plan(dispatches, found)
        if warm.cuts:
            warm.cuts.shelve()
            plan = replace(plan, cuts=weakref.ref(warm.cuts))
        for security, form, x in zip(self.securities, forms, parts, strict=False):
            security.note_floors(form, x)
        if any(short := [form.unserved(x) for form, x in zip(forms, parts, strict=False)]):
            return self._served(plan, found.cost, short, gap, keep_units, polish)
        return plan

    def _served(
        self, plan: Plan, paid: float, short: list, gap: float, keep_units: bool, polish: bool
    ) -> Plan:
        """Mend a search's solution that has ``paid`` the price of not serving some events.

        Mostly the search just stopped short of a vertex. Otherwise the price was too low.
        """
        mended = self._grown(plan, gap)
        if mended is None and keep_units:
            raise InfeasibleError("These units cannot serve every event.")
        final = keep_units or self.control.stopped
        if mended and (final or mended.cost - paid <= gap / 2 * abs(paid)):
            return mended
        if self.control.stopped:
            raise Overdue("The search was stopped before a design served every event.")
        for security, own in zip(self.securities, short, strict=True):
            if own:
                security.raise_price(own)
        return self._search(gap, mended or plan, polish=polish)

    def _dispatch(
        self, model: Formulation, x: Array | None, gap: float, steps: Array | None = None
    ) -> tuple[Dispatch, Outcome]:
        """The best operation of the design in ``x``, or of a system that has nothing to size.

        Peaks are free, so that they follow the flows. Days outside ``steps`` stay as in ``x``.
        """
        program, plain = model.program, model.problem()
        problem = model.security.with_floors(plain) if model.security else plain
        if x is not None:
            held = columns_of(program, Role.SIZE)
            problem = problem.eased(held, _SLIVER)
            if steps is not None:
                held |= np.isin(problem.day, program.calendar.day[~steps])
            problem = problem.fixed(held, x)
        found = _solved(
            problem, gap, self.control.finishing(), hint=x, by_month=True, bases=model.bases
        )
        assert found.x is not None
        return _dispatch_of(model, plain, found.x, found.rent, 0), found

    def _each(self, plan: Plan) -> list[tuple[Formulation, Dispatch]]:
        return list(zip(self.models, plan.dispatches, strict=True))

    def _restrictions(self) -> list[str]:
        texts = (text for m in self.models for r in m.refinements for text in r.restrictions())
        return list(dict.fromkeys(texts))

    def _plan(self, dispatches: list[Dispatch], found: Outcome) -> Plan:
        known = (each for model in self.models for each in model.flow.known.values())
        return Plan(
            self.futures,
            self.goal,
            dispatches,
            found.bound,
            found.method,
            found.note,
            relinearised=any(each.state for each in known),
            restrictions=self._restrictions(),
        )


def _solved(
    problem: Problem, gap: float, control: Control, to_beat: float = np.inf, **how: Any
) -> Outcome:
    try:
        found = solve_problem(problem, gap, control, to_beat=to_beat, **how)
    except Overdue:
        found = Outcome()
    except Infeasible:
        raise InfeasibleError("No design meets all constraints.") from None
    if found.x is None and np.isinf(to_beat):
        why = "was interrupted" if control.interrupted else "reached its time limit"
        raise Overdue(f"The search {why} before it found a design.")
    return found


def _dispatch_of(
    model: Formulation, problem: Problem, x: Array, rent: Array | None, first_day: int
) -> Dispatch:
    program = model.program
    x, by_day = x[: program.width], np.zeros(program.calendar.day[-1] + 1)
    if rent is not None:
        own = rent[first_day : first_day + len(by_day)]
        by_day[: len(own)] = own
    return Dispatch(program, x, problem.value(x), by_day)


def _is_better(plan: Plan, other: Plan) -> bool:
    """One that is known to hold is better than one that is not; then the cheaper one is."""
    first, second = ((bool(p.faults), not p.screened, p.cost) for p in (plan, other))
    return first < second
