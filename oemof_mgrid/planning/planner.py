"""What is asked of the driver: a design, the operation of a given one, the price of security."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .._errors import InfeasibleError, NoSolutionError
from .._powerflow.network import State
from .._solver.control import Control
from .._solver.solver import ROUGH_GAP, Effort, Method
from .._solver.warm_start import WarmStart
from .._types import Array, Node
from ..components.ac.linearisation import Linearisation
from ..model.asset import Key
from ..model.dispatch import Dispatch
from ..model.problem import has_switches
from .diagnose import diagnose
from .driver import Driver
from .exact_flow import exact_states
from .goal import SHED_KG_PER_KWH, Goal
from .plan import Ending, Future, Plan
from .steps import like_steps

_CO2_PRICES = 8
_ALL = slice(None)


@dataclass(frozen=True)
class Planner:
    """Runs the driver to one gap, by one method, under one clock."""

    gap: float
    control: Control
    method: Method = field(default_factory=Method)
    warm: WarmStart = field(default_factory=WarmStart)
    effort: Effort = Effort.FULL
    proves_year: bool = True
    """False stops at the first design, where that rests on days picked from a year."""

    def aside(self, control: Control) -> "Planner":
        """For a search beside the main one: under another clock, and with nothing of its start."""
        return replace(self, control=control, warm=WarmStart())

    def rounds(
        self, futures: Sequence[Future], goal: Goal, near: Plan | None = None
    ) -> Iterator[Plan]:
        """The best plan so far, from the first that holds. An InfeasibleError names its cause.

        The search starts from the sizes and the exact flow of ``near``, on a like calendar.
        """
        try:
            for plan in self._rounds(futures, goal, near):
                yield plan
        except InfeasibleError as error:
            raise diagnose(futures, goal, error, self.control.threads) from None
        if not goal.cost and not futures[0].is_given:
            yield self._cheapest_as_clean(plan.without_cuts())

    def design(self, futures: Sequence[Future], goal: Goal, near: Plan | None = None) -> Plan:
        """The plan of the last round. No work goes into the cause of an InfeasibleError."""
        return last(self._rounds(futures, goal, near))

    def operate(self, futures: Sequence[Future], goal: Goal) -> Plan:
        """A dispatch that holds of futures whose sizes are held, without a round for its proof."""
        return next(self._rounds(futures, goal, None))

    def replay(self, years: Sequence[Future], goal: Goal, sized: Plan) -> Plan:
        """A plan's design on other steps of its site, each linearised as the nearest of its own."""
        known = [
            future.scoped(linearisations=carried(own, like_steps(future.source.graph, own.program)))
            for future, own in zip(years, sized.dispatches, strict=True)
        ]
        return next(self.rounds(*given(known, goal, sized.sizes)))

    def _rounds(self, futures: Sequence[Future], goal: Goal, near: Plan | None) -> Iterator[Plan]:
        driver = Driver(futures, goal, self.control, self.method, self.warm)
        for plan in driver.rounds(self.gap, near, self.effort):
            yield plan
            if driver.started_on_picked_days and not self.proves_year:
                return

    def _cheapest_as_clean(self, cleanest: Plan) -> Plan:
        """The cheapest of the designs that emit the least: plant that stands idle emits nothing.

        A cap so tight would make nearly every trial infeasible, so CO2 gets a rising price instead.
        Less the price paid, the bound holds for the cost of all designs that emit no more.
        """
        least = cleanest.cost
        limit = least + max(self.gap, 1e-6) * abs(least) + 1e-6
        kwh = cleanest.mean(
            lambda d: sum(d.energy(d.program.in_steps(x.kw)) for x in d.graph.loads)
        )
        price = max(abs(_annual_cost(cleanest)), 1) / max(abs(least), 1e-3 * kwh, 1)
        found = cleanest
        for _ in range(_CO2_PRICES):
            if self.control.stopped:
                break
            self.control.say(f"Looking for the cheapest design that clean, at {price:,.3g} a kg.")
            goal = Goal(1, price, price * SHED_KG_PER_KWH, limit=cleanest.goal.limit)
            start = found.under(goal)
            cost = max(abs(_annual_cost(found)), 1)
            share = cost / max(abs(start.cost), cost) / (4 if found is cleanest else 1.2)
            priced = replace(self, gap=self.gap * share).design(cleanest.futures, goal, start)
            kg = priced.mean(cleanest.goal.value)
            found = priced.under(Goal(), priced.lower_bound - price * kg)
            if kg <= limit:
                proven = found.is_proven_to(self.gap)
                ended = Ending(self.control.stopped or Ending.STALLED)
                return found.proven(ended=Ending.PROVEN if proven else ended)
            price *= 5
        doubt = "The search ended before it found the cheapest of the cleanest designs."
        return cleanest.proven(note=doubt)

    def comparison(self, futures: Sequence[Future], goal: Goal, plan: Plan) -> Plan:
        """A design to compare a plan with. With on/off units, it is that of the first round."""
        rounds = self._as_sure_as(plan)._rounds(futures, goal, None)
        first = next(rounds)
        is_rough = plan.proof.ended is not Ending.PROVEN and first.proof.holds
        if is_rough and has_switches(first.dispatches[0].program):
            return first
        return last(rounds, first)

    def cost_without_events(self, plan: Plan, goal: Goal) -> float | None:
        """What the objective would be without resilience; None if there is no time to see."""
        if not any(future.events and future.events.bindings for future in plan.futures):
            return plan.cost
        if self.control.stopped:
            return None
        self.control.say("Sizing without the events, to see what they cost.")
        futures = [replace(future, events=None) for future in plan.futures]
        control = self.control.unreported()
        try:
            if plan.proof.ended is Ending.PROVEN:
                free = self.aside(control).design(futures, goal)
            else:
                warm = WarmStart(bases=self.warm.bases)
                driver = Driver(futures, goal, control, self.method, warm)
                free = driver.improved(plan, self._as_sure_as(plan).gap)
        except NoSolutionError:
            return None
        return None if self.control.stopped else min(free.cost, plan.cost)

    def _as_sure_as(self, plan: Plan) -> "Planner":
        """For a cost to compare with a plan's. The difference can be no surer than that plan."""
        if plan.proof.ended is Ending.PROVEN:
            return self
        return replace(self, gap=max(self.gap, min(2 * plan.gap, ROUGH_GAP)))


def last(plans: Iterator[Plan], first: Plan | None = None) -> Plan:
    """The plan of the last round, or the ``first`` if no round follows that."""
    found = deque(plans, maxlen=1)
    return found[0] if found or first is None else first


def given(
    futures: Sequence[Future], goal: Goal, sizes: Mapping[Key, float]
) -> tuple[list[Future], Goal]:
    """The futures and the goal for operating a design. Load that it cannot serve is shed."""
    held = [future.scoped(sizes=sizes, shedding=True) for future in futures]
    return held, goal.for_a_given_design(held[0].source.graph)


def _annual_cost(plan: Plan) -> float:
    return plan.mean(lambda dispatch: dispatch.annual_cost)


def carried(dispatch: Dispatch, steps: Array | slice = _ALL) -> dict[Node, Linearisation]:
    """A solution's exact flow, for a calendar whose steps are like these of its own, or all."""
    return {
        slack: Linearisation(State(state.voltage[:, steps], state.current[:, steps]))
        for slack, state in exact_states(dispatch).items()
    }
