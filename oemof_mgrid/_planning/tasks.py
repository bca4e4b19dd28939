"""What is asked of the driver: a design, the operation of a given one, the price of security."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from .._components.ac.linearisation import Linearisation
from .._errors import InfeasibleError, NoSolutionError
from .._model.asset import Key
from .._model.dispatch import Dispatch
from .._powerflow.network import State
from .._solver.control import Control
from .._solver.warm_start import WarmStart
from .._types import Array, Node
from .diagnose import diagnose
from .driver import Driver
from .goal import SHED_KG_PER_KWH, Goal
from .plan import Future, Plan
from .refinements import exact_states

_CO2_PRICES = 8
_ALL = slice(None)


@dataclass(frozen=True)
class Planner:
    """Runs the driver to one gap, by one method, under one clock."""

    gap: float
    direct: bool
    control: Control
    solver: str | None = None
    warm: WarmStart = field(default_factory=WarmStart)
    proves_year: bool = True
    """False leaves a design that holds over a long year with the proof on its design days."""

    def driver(self, futures: Sequence[Future], goal: Goal) -> Driver:
        return Driver(futures, goal, self.control, self.direct, self.solver, self.warm)

    def design(
        self,
        futures: Sequence[Future],
        goal: Goal,
        near: Plan | None = None,
        effort: Literal["full", "once", "rough"] = "full",
    ) -> Plan:
        """The best design; with less ``effort``, that of the driver's method of that name.

        The search starts from the sizes and the exact flow of ``near``, on a like calendar.
        """
        driver = self.driver(futures, goal)
        try:
            if effort == "full":
                plan = driver.design(self.gap, near=near)
            else:
                plan = (driver.once if effort == "once" else driver.rough)(self.gap)
        except InfeasibleError as error:
            raise diagnose(futures, goal, error, self.control.threads) from None
        return plan if goal.cost or effort != "full" else self._cheapest_as_clean(plan)

    def _cheapest_as_clean(self, cleanest: Plan) -> Plan:
        """Many designs emit the least, for plant that stands idle emits nothing: take the cheapest.

        A cap so tight would make nearly every trial infeasible, so CO2 gets a rising price instead.
        Less the price paid, the bound holds for the cost of all designs that emit no more.
        """
        least, found = cleanest.cost, cleanest
        limit = least + max(self.gap, 1e-6) * abs(least) + 1e-6
        kwh = cleanest.mean(
            lambda d: sum(d.energy(d.program.in_steps(x.kw)) for x in d.graph.loads)
        )
        price = max(abs(_annual_cost(cleanest)), 1) / max(abs(least), 1e-3 * kwh, 1)
        for _ in range(_CO2_PRICES):
            if self.control.stopped:
                break
            self.control.say(f"Looking for the cheapest design that clean, at {price:,.3g} a kg.")
            goal = Goal(1, price, price * SHED_KG_PER_KWH, limit=cleanest.goal.limit)
            start, cost = found.under(goal), max(abs(_annual_cost(found)), 1)
            share = cost / max(abs(start.cost), cost) / (4 if found is cleanest else 1.2)
            priced = self.driver(cleanest.futures, goal).design(self.gap * share, start)
            kg = priced.mean(cleanest.goal.value)
            found, price = priced.under(Goal(), priced.lower_bound - price * kg), price * 5
            if kg <= limit:
                return found
        doubt = "The search ended before it found the cheapest of the cleanest designs."
        return replace(cleanest, note=doubt)

    def operate(
        self, futures: Sequence[Future], goal: Goal, sizes: Mapping[Key, float]
    ) -> tuple[Plan, Driver]:
        """A first dispatch of a given design, and the driver that can :meth:`settle` it.

        Load that the design cannot serve is shed, whatever its kind.
        """
        held = [future.scoped(sizes=sizes, shedding=True) for future in futures]
        goal = goal.for_a_given_design(held[0].source.graph)
        driver = Driver(held, goal, self.control)
        try:
            return driver.operate(self.gap), driver
        except InfeasibleError as error:
            raise diagnose(held, goal, error, self.control.threads) from None

    def given(self, futures: Sequence[Future], goal: Goal, sizes: Mapping[Key, float]) -> Plan:
        """The best operation of a given design, with its proof."""
        plan, driver = self.operate(futures, goal, sizes)
        return driver.operated(plan, self.gap)

    def settle(self, plan: Plan, driver: Driver) -> Plan:
        """The operation of a given design, refined until it passes every check."""
        return driver.repair(plan, self.gap, resize=False)

    def cost_without_events(self, plan: Plan, goal: Goal) -> float | None:
        """What the objective would be without resilience; None if there is no time to see."""
        if not any(future.events and future.events.bindings for future in plan.futures):
            return plan.cost
        if self.control.stopped:
            return None
        self.control.say("Sizing without the events, to see what they cost.")
        driver = self.driver([replace(future, events=None) for future in plan.futures], goal)
        try:
            free = plan.unsecured and driver.repair(plan.unsecured, self.gap)
            free = free if free and free.gap <= self.gap else driver.design(self.gap, free)
        except NoSolutionError:
            return None
        return None if self.control.stopped else min(free.cost, plan.cost)


def _annual_cost(plan: Plan) -> float:
    return plan.mean(lambda dispatch: dispatch.annual_cost)


def carried(dispatch: Dispatch, steps: Array | slice = _ALL) -> dict[Node, Linearisation]:
    """A solution's exact flow, for a calendar whose steps are like these of its own, or all."""
    return {
        slack: Linearisation(State(state.voltage[:, steps], state.current[:, steps]))
        for slack, state in exact_states(dispatch).items()
    }
