"""A design's neighbourhood as a linear program: what a little more of anything is worth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.picked_days import picked_days
from ..._solver.problem import SHARED, Problem
from ..._types import Array, Node
from ...components.ac.settings import ac_settings
from ...model.dispatch import Dispatch
from ...model.expression import Expr
from ...model.order import ORDER_ROWS, Order
from ...model.problem import columns_of, problem_of
from ...model.program import Program
from ...model.records import Role
from ...planning.joint import Joint
from ...planning.plan import Plan
from ...planning.slow_stores import slow_stores
from ...planning.steps import has_many_days
from ..items import Item
from ..price_curve import WHOLE_PURCHASE
from .parametric import ParametricLP, Tangent

RATING_STEP = 0.01
VOLTAGE_STEP = 0.001
_TRACE_KW = 1e-4
_RESIZED_UP_TO = 60_000
"""Columns, with ten for each curved limit. In a larger problem the months are solved apart, and
plant that is built shrinks only where the caller says so."""
_LONG = 500_000
"""Columns. A longer year is priced on days picked from it."""


def is_long(plan: Plan) -> bool:
    """Whether a plan has so many days and columns that its prices rest on some of the days.

    Picked days could not show what a slow store is worth.
    """
    many_days = has_many_days(plan.dispatches[0].calendar)
    columns = sum(dispatch.program.width for dispatch in plan.dispatches)
    return many_days and columns >= _LONG and not slow_stores(plan.dispatches[0].graph)


@dataclass(frozen=True)
class Limit:
    """A limit of the network. Its ``column`` counts steps by which it is relaxed."""

    name: str
    kind: str
    step: str
    column: int


class Margin:
    """The model of an operation, with what is built, and how many units, held as they are.

    Costs are those of the objective, in money a year. Outages and single losses are not
    in it, so a design that is sized for them never shrinks. ``program`` is the first future's,
    whose columns are also the first of all.
    """

    def __init__(
        self,
        plan: Plan,
        items: list[Item],
        control: Control,
    ) -> None:
        self.dispatch = plan.dispatches[0]
        self.weight = plan.goal.cost
        programs = [dispatch.program.copy() for dispatch in plan.dispatches]
        self.program = programs[0]
        weights = [future.weight for future in plan.futures]
        self.secured = plan.futures[0].events is not None
        work = sum(p.width + 10 * sum(len(e.steps) for e in p.envelopes) for p in programs)
        self.resized = work <= _RESIZED_UP_TO and not self.secured
        chosen = (item for item in items if item.asset.key not in self.program.scope.sizes)
        plants = (item for item in chosen if item.is_plant and item.asset.invested)
        self.plants = [item for item in plants if item.kind != "inverter"]  # it follows its plant
        unbuilt = {plant.asset.node for plant in self.plants if not self.size(plant)}
        limits = []
        supplies = []
        points = []
        for program, dispatch in zip(programs, plan.dispatches, strict=True):
            _without_derived_bounds(program)
            program.rows = [
                rows
                for rows in program.rows
                if rows.name != WHOLE_PURCHASE
                and not (rows.name == ORDER_ROWS and rows.node in unbuilt)
            ]
            limits.append(_relaxable(program, dispatch))
            supplies.append(_suppliable(program))
            points.append(np.r_[dispatch.x, np.full(program.width - len(dispatch.x), np.nan)])
        joint = Joint(programs, [problem_of(p, plan.goal.objective(p)) for p in programs], weights)
        self.limits = limits[0]
        self._x = np.nan_to_num(x := joint.point(points))
        self._supply = [
            {bus: at[columns] for bus, columns in own.items()}
            for own, at in zip(supplies, joint.columns, strict=True)
        ]
        self._programs = programs
        self._weights = weights
        problem = self._undecided(joint.problem)
        self.price = problem.cost / self.weight
        rejected = (plant for plant in self.plants if plant.asset.node in unbuilt)
        self._wear = {plant.asset.key: wear_columns(plant, programs, joint) for plant in rejected}
        held = self._choose_levers(problem, joint, np.isnan(x))
        columns = np.arange(len(held.cost))
        self._count = np.ones(len(columns))
        """For each column, how many days its own stands for."""
        if is_long(plan):
            picked = picked_days(held)
            held = picked.problem
            columns = picked.kept
            self._count = picked.count
        self._levers: Array = np.intersect1d(self._levers, columns)
        levers = np.searchsorted(columns, self._levers)
        self._lp = ParametricLP(held, levers, self._x[columns], self.resized, control)
        self.base = self._first_reading()

    def column(self, plant: Item) -> int:
        """That of a plant's size, or of its number of units."""
        return self.program.column(plant.asset.key)

    def built_column(self, plant: Item) -> int | None:
        """That of its build-or-not decision, if it has one."""
        return self.program.column(plant.asset.built_key) if plant.asset.nonconvex else None

    def size(self, plant: Item) -> float:
        return self.dispatch.size(plant.asset)

    def orderable(self, plant: Item, size: Any) -> Any:
        """The nearest size in which plant that is not built could be."""
        order = self.program.orders.get(plant.asset.key, Order())
        return order.nearest(size, plant.asset.maximum)

    def wear(self, plant: Item) -> dict[int, float]:
        """For plant that is not built: what 1 off its price saves for each 1 in these columns."""
        columns = self._wear[plant.asset.key]
        return {column: self.price[column] / plant.wear.price for column in columns if plant.wear}

    def worn(self, plant: Item, reading: Tangent) -> float:
        """That saving at a reading."""
        return sum(reading.x[column] * each for column, each in self.wear(plant).items())

    def load(self, kw: Array) -> Array:
        return self.program.in_steps(kw)

    def _undecided(self, problem: Problem) -> Problem:
        """Without the rows that tie a size to its build-or-not decision."""
        decision = np.zeros(len(problem.cost))
        decision[[c for plant in self.plants if (c := self.built_column(plant)) is not None]] = 1
        kept = (abs(problem.matrix) @ decision == 0) | (np.diff(problem.matrix.indptr) > 2)
        return replace(
            problem,
            matrix=problem.matrix[kept],
            row_lower=problem.row_lower[kept],
            row_upper=problem.row_upper[kept],
        )

    def _choose_levers(self, problem: Problem, joint: Joint, added: Array) -> Problem:
        """Sizes, and the columns that were ``added`` here. Returns the problem with the other
        yes-or-no decisions of the design and the bill held."""
        x = self._x
        sizes = np.zeros(len(self._x), bool)
        design = joint.point([columns_of(program, Role.SIZE) for program in self._programs]) > 0
        billing = joint.point(list(map(_billing, self._programs))) > 0
        design[[column for columns in self._wear.values() for column in columns]] = True
        sizes[list(map(self.column, self.plants))] = True
        held = problem.fixed(problem.integer & ((problem.day == SHARED) | billing) & ~sizes, x)
        self._levers = np.flatnonzero((added | design) & (held.lower < held.upper))
        loose = ~added & ~problem.integer
        self._lower = np.where(loose & self.resized, held.lower, x)
        self._upper = np.where(loose, held.upper, x)
        for plant in self.plants:
            column = self.column(plant)
            asset = plant.asset
            if self.size(plant) <= asset.existing:
                self._upper[column] = self._lower[column] = asset.existing / asset.step
            elif not asset.unit_size:
                self._lower[column] = max(self._lower[column], asset.existing + asset.minimum)
        return held

    def _first_reading(self) -> Tangent:
        """A design sits on kinks, where a slope may be that of either side. A trace more load
        picks the side of one kWh more; a given design, which cannot grow, takes the other."""
        pairs = zip(self._programs, self._supply, strict=True)
        steps = [own[x.bus] for program, own in pairs for x in program.graph.loads if x.bus in own]
        for supply in -_TRACE_KW if self.plants else _TRACE_KW, 0:
            for columns in steps:
                self._lower[columns] = self._upper[columns] = supply
            if reading := self.read({}):
                return reading
        raise NoSolutionError("The design's dispatch could not be found again.")

    def read(
        self, moved: dict[int, float], rounds: int = 30, floors: dict[int, float] | None = None
    ) -> Tangent | None:
        """The least cost with some columns set, and others free above ``floors``.

        ``x`` and ``slope`` go by column.
        """
        lower = self._lower.copy()
        upper = self._upper.copy()
        lower[list(floors or {})] = list((floors or {}).values())
        lower[list(moved)] = upper[list(moved)] = list(moved.values())
        found = self._lp.read(lower[self._levers], upper[self._levers], rounds)
        if found is None:
            return None
        x = lower
        slope = np.zeros(len(lower))
        x[self._levers] = found.x
        slope[self._levers] = found.slope / self.weight
        return replace(found, cost=found.cost / self.weight - self._spared(x), x=x, slope=slope)

    def shelve(self) -> None:
        """Free most of its memory until the next reading."""
        self._lp.shelve()

    def _spared(self, x: Array) -> float:
        """The fixed costs of plant that has shrunk to nothing."""
        gone = (p for p in self.plants if x[self.column(p)] <= 1e-6)
        columns = [c for p in gone if (c := self.built_column(p)) is not None]
        return float(self.price[columns] @ self._x[columns])

    def prices(self) -> tuple[Program, dict[Node, Array], Array]:
        """The weightiest future, what one more kWh of its load would cost, and each step's weight.

        The prices are by bus and step. Steps that are not priced have a weight of 0.
        """
        n = int(np.argmax(self._weights))
        program = self._programs[n]
        weight = program.calendar.weight
        for columns in list(self._supply[n].values())[:1]:
            weight = weight * self._count[columns]
        hours = np.where(weight > 0, program.calendar.hours * weight * self._weights[n], np.inf)
        prices = {bus: -self.base.slope[at] / hours for bus, at in self._supply[n].items()}
        return program, prices, weight


def wear_columns(plant: Item, programs: Sequence[Program], joint: Joint) -> list[int]:
    """The columns of what a plant's wear costs in each future, which falls with its price."""
    key = "wear", plant.asset.node
    if plant.wear is None or not plant.wear.price or key not in programs[0].variables:
        return []
    pairs = zip(programs, joint.columns, strict=True)
    return [int(columns[program.column(key)]) for program, columns in pairs]


def _billing(program: Program) -> Array:
    """A mask of the columns of grid connections."""
    mask = np.zeros(program.width, bool)
    for (_, owner), variable in program.variables.items():
        mask[variable.columns] = owner in program.graph.trades
    return mask


def _without_derived_bounds(program: Program) -> None:
    """Free peaks from the bounds that follow from the load. Those would hide the demand charge
    from its price."""
    for variable in program.variables.values():
        if variable.implied_bounds:
            variable.lower[:] = 0
            variable.upper[:] = variable.upper + 1


def _suppliable(program: Program) -> dict[Node, Array]:
    """Give each bus a supply that is held at zero. Its reduced cost survives presolve, which the
    dual of the bus's balance does not."""
    columns = {}
    for bus in program.graph.places:
        if bus in program.balances and len(program.balances[bus].expr.column):
            program.supply(bus, supply := program.variable("free_supply", bus, -1, 1))
            columns[bus] = supply.column
    return columns


def _relaxable(program: Program, dispatch: Dispatch) -> list[Limit]:
    """Give each rating and voltage limit a column that relaxes it, in all futures at once."""
    limits: dict[tuple[Node, str], Limit] = {}
    decided = np.zeros(program.width)  # a rating counts only if its branch is in service
    for variable in program.variables.values():
        if variable.role is Role.SIZE and variable.integer[0]:
            decided[variable.columns] = dispatch.x[variable.columns].round()
        elif variable.role is Role.SIZE and variable.lower[0] == variable.upper[0]:
            decided[variable.columns] = variable.lower
    squared = {b for g in program.networks if g.flow == "paper" for b in g.branches}

    def relax(node: Node, kind: str, step: str) -> Expr:
        if (node, kind) not in limits:
            column = int(program.declare((f"relax {kind}", node), Role.SIZE, 0, 2, False).column[0])
            limits[node, kind] = Limit(str(node).removesuffix(".electricity"), kind, step, column)
        return program.get(f"relax {kind}", node)

    more = f"{RATING_STEP:.0%} more"
    wider = f"{VOLTAGE_STEP} pu wider"
    for rows in program.rows:
        kind = "rating" if rows.name == "ac_ampacity" else rows.limit
        if kind and (rating := -rows.expr.at(decided)).any():
            gain = rating * ((1 + RATING_STEP) ** (1 + (rows.node in squared)) - 1)
            rows.expr = rows.expr - relax(rows.node, kind, more) * gain
    for envelope in program.envelopes:
        node = envelope.node
        terms = envelope.terms
        if envelope.name == "ac_ampacity_circle":
            terms[2] = terms[2] + relax(node, "rating", more) * (terms[2].at(decided) * RATING_STEP)
        elif envelope.name == "ac_voltage_limit":
            scale = terms[2].constant.max() / ac_settings(node).v_max
            step = VOLTAGE_STEP * scale
            terms[2] = terms[2] + relax(node, "highest voltage", wider) * step
            terms[3] = terms[3] - relax(node, "lowest voltage", wider) * step
    return list(limits.values())
