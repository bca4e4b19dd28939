"""Break-even prices by Dinkelbach's method, in which each step is a search over all designs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.problem import Infeasible
from ..._solver.solver import Hint, Method, Solver
from ..._types import Array
from ...model.dispatch import Dispatch
from ...model.problem import problem_of
from ...model.program import Program
from ...planning.joint import Joint
from ...planning.plan import Future, Plan
from ...planning.planner import Planner
from ..items import Item
from .break_even import CLOSE, BreakEven
from .margin import wear_columns


class _Design(NamedTuple):
    """The sizes of some offers, what 1 off their price saves in wear, the cost and the bound."""

    sizes: Array
    worn: float
    cost: float
    bound: float


class FullSearch:
    """A step counts only if it beats the proven bound on the designs without the technology."""

    def __init__(self, plan: Plan, gap: float, direct: bool, control: Control) -> None:
        self.plan = plan
        self.gap = gap
        self.method = Method(direct)
        self.control = control
        programs = [dispatch.program for dispatch in plan.dispatches]
        problems = [problem_of(program, plan.goal.objective(program)) for program in programs]
        self.joint = Joint(programs, problems, [future.weight for future in plan.futures])
        self.hint = self.joint.point([dispatch.x for dispatch in plan.dispatches])
        self.bound = plan.lower_bound
        if plan.gap > gap:
            self.bound = max(self.bound, self._cheaper([], 0).bound)

    def improved(self, even: BreakEven, offers: list[Item]) -> BreakEven:
        """An estimate, raised until no design beats it by 2%."""
        shares = np.array([plant.net_share * self.plan.goal.cost for plant in offers])
        for _ in range(12):
            cut = even.plant.price - max(even.price, 0) * (1 + CLOSE)
            try:
                sizes, worn, cost, _ = self._cheaper(offers, cut)
            except Infeasible:
                break
            if (gain := self.bound - cost) <= 0 or sizes.sum() < 1e-3:
                break
            plant = offers[int(sizes.argmax())]
            price = plant.price - cut + gain / (sizes @ shares + worn)
            even = BreakEven(plant, float(price), float(sizes.sum()))
        return replace(even, ceiling=max(even.price, 0) * (1 + CLOSE), method="search")

    def _cheaper(self, offers: Sequence[Item], cut: float) -> _Design:
        """The best design if the price of some offers is lower by ``cut``."""
        program = self.plan.dispatches[0].program
        problem = self.joint.problem
        columns = np.array([program.column(plant.asset.key) for plant in offers], int)
        units = np.array([plant.asset.step for plant in offers])
        cost = problem.cost.copy()
        cost[columns] -= cut * self.plan.goal.cost * units * [plant.net_share for plant in offers]
        worn = np.zeros(len(cost))
        programs = [dispatch.program for dispatch in self.plan.dispatches]
        for plant in (plant for plant in offers if plant.wear):
            at = wear_columns(plant, programs, self.joint)
            worn[at] = cost[at] / _wear_price(plant)
            cost[at] *= _wear_left(plant, cut)
        if offers and offers[0].asset.unit_size:  # at least one unit, which spares half the search
            row = np.ones(len(columns)), columns, [0, len(columns)]
            least = np.ones(1), np.full(1, np.inf)
            problem = problem.with_rows(sparse.csr_array(row, (1, len(cost))), *least)
        solver = Solver(replace(problem, cost=cost), self.control, self.method, Hint(self.hint))
        found = solver.solve(self.gap)
        if found.x is None or self.control.stopped:
            raise NoSolutionError("The time ran out.")
        return _Design(found.x[columns] * units, float(found.x @ worn), found.cost, found.bound)


class SecuredSearch(FullSearch):
    """Each step is a whole design, which is screened until it rides through every event."""

    def _cheaper(self, offers: Sequence[Item], cut: float) -> _Design:
        def cheaper(future: Future) -> Future:
            def reprice(program: Program) -> None:
                if future.repricing is not None:
                    future.repricing(program)
                for plant in offers:
                    program.cost(program.size(plant.asset) * -cut * plant.net_share, None, "cut")
                    if plant.asset.key in program.uses:
                        wear = program.get("wear", plant.asset.node)
                        program.cost(wear * (_wear_left(plant, cut) - 1), None, "cut")

            return replace(future, repricing=reprice)

        planner = Planner(self.gap, self.control, self.method)
        found = planner.design(list(map(cheaper, self.plan.futures)), self.plan.goal, self.plan)
        if found.proof.faults or self.control.stopped:
            raise NoSolutionError((*found.proof.faults, "The time ran out.")[0])
        sizes = [found.dispatches[0].size(plant.asset) for plant in offers]

        def worn(dispatch: Dispatch) -> float:
            return sum(p.wear.cost(dispatch) / _wear_price(p) for p in offers if p.wear)

        saved = found.mean(worn) * self.plan.goal.cost
        return _Design(np.array(sizes), saved, found.cost, found.lower_bound)


def _wear_price(plant: Item) -> float:
    return (plant.wear and plant.wear.price) or np.inf


def _wear_left(plant: Item, cut: float) -> float:
    """The share of the cost of wear that a cut leaves. Without any, wear would be unbounded."""
    return max(1 - cut / _wear_price(plant), 1e-4)
