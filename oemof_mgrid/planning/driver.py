"""The one loop round the solver: search, repair, and again for as long as that helps.

The first round gives a design that holds in every step and every event. Later rounds improve it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from .._errors import InfeasibleError, NoSolutionError
from .._solver.control import Control, Overdue, relative_gap
from .._solver.cut_pool import CutPool
from .._solver.problem import Unsuitable
from .._solver.solver import ROUGH_GAP, Effort, Method
from .._solver.warm_start import WarmStart
from ..model.dispatch import Dispatch
from ..model.problem import has_switches
from ..model.refinement import Needs, Violation
from .formulation import Formulation
from .goal import Goal
from .plan import BoundOf, Ending, Future, Plan
from .repairs import Repairs
from .sizing import Sizing, too_late
from .steps import has_many_days

_FOR_REPAIRS = 0.2, 0.7  # the least and the most of the gap that a search leaves for its repair
_AGREEMENT = 0.002  # of the cost: a repair that changes more shows a poor linearisation
_NARROWED = 0.9  # of the gap, to which a round must bring it for a further one to follow
_ROUNDS = 9
_DISPATCHES = 12  # of one design
_REPAIRS = 200  # in one round, new sizes included


class Driver:
    """Finds one design for some futures, remembering what their solutions have taught."""

    def __init__(
        self,
        futures: Sequence[Future],
        goal: Goal,
        control: Control,
        method: Method | None = None,
        warm: WarmStart | None = None,
    ) -> None:
        self.futures = list(futures)
        self.goal = goal
        self.control = control
        self.is_given = all(future.is_given for future in futures)
        self.method = Method(by_month=True) if self.is_given else method or Method()
        self.warm = warm or WarmStart()
        alone = len(futures) == 1 and not self.method.direct
        self.models = [Formulation(future, goal, control.workers, alone) for future in futures]
        self.events = [model.events for model in self.models if model.events]
        self.repairs = Repairs(self.models, control, self.method, self.warm, self.is_given)
        self._exact = any(model.is_exact for model in self.models)
        self._sizing: Sizing | None = None
        """The last search over all designs, for as long as it can go on."""
        self._picked_cuts: CutPool | None = None
        self._known_bound = -np.inf
        """That of earlier rounds, unless a new linearisation makes a new model."""
        self.started_on_picked_days = False

    def rounds(
        self, gap: float, near: Plan | None = None, effort: Effort = Effort.FULL
    ) -> Iterator[Plan]:
        """The best plan so far after each round, until it is proven to ``gap`` or gets no better.

        The search starts from the sizes and the exact flow of ``near``, on a like calendar.
        """
        best = self._first_round(gap, near)
        yield best
        if best.proof.ended is not Ending.FIRST_ROUND:
            return
        for number in count(1):
            before = best
            try:
                best, repair = self._next_round(best, gap, effort, keep_cures=number > 1)
            except NoSolutionError:
                repair = 0.0
            narrowed = number == 1 or best.gap < _NARROWED * before.gap or not before.proof.holds
            # A further search can only win back what the repair has added.
            hopeful = narrowed and repair > best.gap / 4 and number < _ROUNDS
            ended = self._ending(best, gap) or (None if hopeful else Ending.STALLED)
            best = best.proven(ended=ended or Ending.STALLED)
            self.control.report(best.cost, best.lower_bound)
            yield best
            if ended:
                return

    def improved(self, plan: Plan, gap: float) -> Plan:
        """The better of a plan that holds in these futures and the one that a round finds."""
        own = Plan(self.futures, self.goal, plan.dispatches)
        return self._next_round(own, gap, Effort.USUAL, keep_cures=False)[0]

    def _ending(self, plan: Plan, gap: float) -> Ending | None:
        if plan.is_proven_to(gap):
            return Ending.PROVEN
        stopped = self.control.stopped
        return None if stopped is None else Ending(stopped)

    def _first_round(self, gap: float, near: Plan | None) -> Plan:
        """A design that holds. It is a rough one if refinements are likely to change the model."""
        start = near.dispatches if near else self._estimate(gap)
        if start:
            self._restart(start, keep_cures=False)
            start = [model.restated(each) for model, each in zip(self.models, start, strict=True)]
        rough = near is None and not self.is_given
        provisional = self._exact or bool(self.events)
        if rough and provisional and not start:
            gap_now = max(gap, ROUGH_GAP)
        else:
            gap_now = gap * (1 - _FOR_REPAIRS[0] * self._exact)
        first = Effort.FIRST if rough else Effort.USUAL
        sized = self._search(gap_now, first, start, estimated=near is None)
        plan = self._repaired(sized, max(gap, ROUGH_GAP) if rough else gap, gap)
        plan = self._no_surer(plan, sized.cost)
        self.control.report(plan.cost, plan.lower_bound)
        final = (self._sizing is not None and gap_now <= gap) or bool(self.control.stopped)
        ended = self._ending(plan, gap) if final else None
        return plan.proven(ended=ended or Ending.FIRST_ROUND)

    def _estimate(self, gap: float) -> list[Dispatch]:
        """A start from a few of many days. It shows where to linearise, and which events bind."""
        calendar = self.models[0].program.calendar
        if self.is_given or self.method.direct or not has_many_days(calendar):
            return []
        sizing = Sizing(self.models, may_separate=False)
        start, self._picked_cuts = sizing.estimate(gap, self.control)
        self.started_on_picked_days = bool(start)
        for model, dispatch in zip(self.models, start, strict=False):
            if model.events is not None and not model.events.check(dispatch):
                model.events.confirm(dispatch)
        return start

    def _next_round(
        self, best: Plan, gap: float, effort: Effort, keep_cures: bool
    ) -> tuple[Plan, float]:
        """The better of a plan and a new one, and the share of its cost that a repair has added."""
        self.control.say("Looking for a better design, and for the proof.")
        best = replace(best, cuts=None)
        self._known_bound = -np.inf if self._exact else best.lower_bound
        resumed = self._sizing is not None and not keep_cures
        margin = _FOR_REPAIRS[0] * gap * self._exact
        to_beat = best.cost
        if self._sizing is not None and resumed:
            added = relative_gap(best.cost, self._sizing.cost)
            margin = min(max(added, margin), _FOR_REPAIRS[1] * gap)
        else:
            self._sizing = None
            self._restart(best.dispatches, keep_cures)
            to_beat -= margin * abs(best.cost)
        if not best.proof.holds or self.is_given:
            to_beat = np.inf
        sized = self._search(gap - margin, effort, best.dispatches, to_beat, resume=resumed)
        assert self._sizing is not None
        searched = sized.cost if sized.dispatches else min(self._sizing.cost, best.cost)
        self._sizing = None  # only the second round goes on with a search

        plans = [self._repaired(sized, gap, gap)] if sized.dispatches else []
        proofs = [sized.proof, *(plan.proof for plan in plans)]
        # A new linearisation is a new model, whose bound replaces the old one's.
        is_new = self._exact and np.isfinite(sized.proof.bound) and not self.control.stopped
        if not is_new:
            proofs.append(best.proof)
        chosen = min([*plans, best], key=_merit)
        proof = chosen.proof.with_bound_of(max(proofs, key=lambda each: each.bound))
        cuts = plans[0].cuts if plans else None
        chosen = replace(chosen, proof=proof, cuts=cuts or sized.cuts)
        return self._no_surer(chosen, searched), relative_gap(chosen.cost, searched)

    def _no_surer(self, plan: Plan, searched: float) -> Plan:
        """Lower the bound by what the exact flow has saved on the cost that was ``searched``.

        A saving from a new linearisation proves nothing, so it may not narrow the gap.
        """
        saved = max(searched - plan.cost, 0.0) if self._exact else 0.0
        return plan.proven(bound=plan.proof.bound - saved)

    def _restart(self, near: Sequence[Dispatch], keep_cures: bool) -> None:
        for model, dispatch in zip(self.models, near, strict=True):
            model.restart(dispatch, keep_cures)

    def _search(
        self,
        gap: float,
        effort: Effort,
        near: Sequence[Dispatch],
        to_beat: float = np.inf,
        estimated: bool = False,
        resume: bool = False,
    ) -> Plan:
        """Search over all designs. The plan has no dispatches if none is below ``to_beat``."""
        try:
            if self._sizing is None or not resume:
                self._sizing = None
                self._sizing = Sizing(self.models, near)
                control = self.control.with_bound(self._known_bound)
                self._sizing.start(control, self.method, self.warm, estimated)
            dispatches, proof = self._sizing.solve(gap, effort, to_beat)
        except (InfeasibleError, Unsuitable):
            if sum(events.stop_separating() for events in self.events):
                return self._search(gap, effort, near, to_beat)
            for events in self.events:
                events.blame()
            raise
        except Overdue:
            raise too_late(self.control) from None
        proof = replace(proof, survives_events=not self.events)
        return Plan(
            self.futures, self.goal, dispatches, proof, self._sizing.cuts, self._picked_cuts
        )

    def _repaired(self, plan: Plan, gap_of_sizes: float, gap: float) -> Plan:
        """Refine and solve again until a plan passes every check, or the tries run out."""
        violations: list[list[Violation]] = []
        dispatches = 0
        searched_for = None
        if has_switches(self.models[0].program) and not self.is_given and plan.gap < 1:
            gap = max(gap, min(plan.gap, ROUGH_GAP) / 2)  # more care would be lost in that gap
        with suppress(Overdue):
            for _ in range(_REPAIRS):
                tidy = [self.repairs.tidied(*own, gap) for own in self._each(plan)]
                plan = replace(plan, dispatches=tidy)
                violations = [model.check(dispatch) for model, dispatch in self._each(plan)]
                if not any(violations):
                    violations = [model.confirm(dispatch) for model, dispatch in self._each(plan)]
                if not any(violations):
                    plan = plan.proven(survives_events=True)
                    break
                if any(found.needs is Needs.SIZES for own in violations for found in own):
                    self._sizing = None
                    self.control.say(next(filter(None, violations))[0].text)
                    if self.events:  # the proof has a word of its own for those
                        violations = []
                    elif plan.cost == searched_for:
                        break
                    searched_for = plan.cost
                    plan = self._enlarged(replace(plan, cuts=None), gap_of_sizes, gap)
                    dispatches = 0
                elif dispatches < _DISPATCHES:
                    if plan.proof.bound_of is BoundOf.NO_LOAD and self._exact:
                        self._sizing = None
                        plan = replace(plan, cuts=None)
                    plan = replace(plan, dispatches=self._dispatched(plan, violations, gap))
                    dispatches += 1
                else:
                    break
        plan = replace(plan, dispatches=[model.settled(own) for model, own in self._each(plan)])
        if self._sizing is not None and not self._can_go_on(self._sizing, plan, gap):
            self._sizing = None
        faults = tuple(found.text for own in violations for found in own)
        return plan.proven(faults=faults, cures=self._cures())

    def _cures(self) -> tuple[str, ...]:
        refinements = (each for model in self.models for each in model.refinements)
        return tuple(dict.fromkeys(cure for each in refinements for cure in each.cures()))

    def _can_go_on(self, sizing: Sizing, repaired: Plan, gap: float) -> bool:
        """Whether a search's model is still a fair one, now that its design has been repaired."""
        if not sizing.gives_bound or self._cures():
            return False
        if not self._exact:
            return True
        agrees = abs(repaired.cost - sizing.cost) <= max(gap, _AGREEMENT) * abs(sizing.cost)
        return agrees and sizing.bound_of is BoundOf.NEARBY

    def _dispatched(
        self, plan: Plan, violations: list[list[Violation]], gap: float
    ) -> list[Dispatch]:
        """Change as little as the refined equations allow: the dispatch, the sizes, the units."""
        for way in self.repairs.ways(plan, violations, gap):
            with suppress(InfeasibleError):
                return way()
        if not self.is_given:
            with suppress(InfeasibleError):
                return self._search(gap, Effort.USUAL, plan.dispatches).dispatches
        if sum(model.drop_pinned_losses() for model in self.models):
            return self._dispatched(plan, violations, gap)
        fault = next(filter(None, violations))[0].text
        raise InfeasibleError(f"No design meets all constraints once this is put right: {fault}")

    def _enlarged(self, failed: Plan, gap_of_sizes: float, gap: float) -> Plan:
        """Find sizes for a plan that needs others, with as little work as keeps a gap in reach."""
        grown = self.repairs.grown(failed, gap)
        if grown is not None:
            growth = relative_gap(grown.cost, failed.cost)
            if growth <= gap_of_sizes / 2 or grown.gap <= gap_of_sizes or self.control.stopped:
                return grown
            if growth <= 2 * ROUGH_GAP and gap_of_sizes < ROUGH_GAP:
                with suppress(InfeasibleError, Overdue):
                    dispatches = self.repairs.with_same_units(grown, gap_of_sizes, True)
                    return replace(grown, dispatches=dispatches)
                return grown
        for events in self.events:
            events.raise_price()  # or the search would leave the same unserved
        found = self._search(max(gap, ROUGH_GAP), Effort.FIRST, (grown or failed).dispatches)
        return found.proven(bound=max(found.proof.bound, failed.proof.bound))

    def _each(self, plan: Plan) -> list[tuple[Formulation, Dispatch]]:
        return list(zip(self.models, plan.dispatches, strict=True))


def _merit(plan: Plan) -> tuple[bool, bool, float]:
    """A plan that is known to hold comes before one that is not; then the cheaper one does."""
    return bool(plan.proof.faults), not plan.proof.survives_events, plan.cost
