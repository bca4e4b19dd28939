"""A design's neighbourhood as a linear program: what a little more of anything is worth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._algebra.expression import Expr
from ..._algebra.program import Program
from ..._checks.solved import Solved
from ..._components.grid import GridConnection
from ..._components.pipe import HeatPipe
from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.problem import SHARED, Problem, from_program
from ..._types import Array, Node
from ..design import Operation
from ..goal import state
from ..plant import Plant
from ..schema.technologies import Sized
from .probe import Probe, Reading

RATING_STEP = 0.01
VOLTAGE_STEP = 0.001
_TRACE_KW = 1e-4
_RESIZED_UP_TO = 60_000
"""Columns, with ten for each curved limit. In a larger problem the months are solved apart, and
plant that is built shrinks only where the caller says so."""


@dataclass(frozen=True)
class Limit:
    """A limit of the network. Its ``column`` counts steps by which it is relaxed."""

    name: str
    kind: str
    step: str
    column: int


def size_column(program: Program, plant: Plant) -> tuple[int, float]:
    """The column of a plant's size, and the kW or kWh for each 1 in it."""
    (key, per_kw), *_ = plant.columns_for(1.0)
    return int(program.variables[key].columns[0]), 1 / per_kw


def built_column(program: Program, plant: Plant) -> int | None:
    """The column of its build-or-not decision, if it has one."""
    keys = [key for key, _ in plant.columns_for(1.0) if key[0].endswith("_built")]
    known = [int(program.variables[key].columns[0]) for key in keys if key in program.variables]
    return known[0] if known else None


class Margin:
    """The model of an operation, with what is built, and how many units, held as they are.

    Costs are those of the study's objective, in money a year. Outages and single losses are not
    in it, so a design that is sized for them never shrinks.
    """

    def __init__(
        self, operation: Operation, control: Control, each: Callable[[Any, Iterable[Any]], Any]
    ) -> None:
        self.site, solved = operation.accounts.site, operation.accounts.solved
        self.design, self.weight = operation.accounts.design, operation.goal.cost
        program = state(self.site, operation.goal, solved.program.memory)[0]
        if program.variables.keys() != solved.program.variables.keys():
            raise NoSolutionError("The model could not be stated again.")
        given, secured = program.size, self.site.study.spec.resilience is not None
        work = program.size + 10 * sum(len(envelope.steps) for envelope in program.envelopes)
        self.program, self.resized = program, work <= _RESIZED_UP_TO and not secured
        self.plants = [p for p in self.site.plants if p.given is None]
        _without_derived_bounds(program, self.plants)
        self.limits = _relaxable(program, solved)
        self._supply = _suppliable(program, self.site.buses)
        problem = from_program(program)
        self.price, self.least, self.most = problem.cost / self.weight, problem.lower, problem.upper
        self._x = np.r_[solved.x[:given], np.zeros(program.size - given)]
        held = self._choose_levers(problem, given)
        self._probe = Probe(held, self._levers, self._x, self.resized, control, each)
        self.base = self._first_reading()

    def _choose_levers(self, problem: Problem, given: int) -> Problem:
        """Sizes, and the columns after the ``given`` ones. Returns the problem with the other
        yes-or-no decisions of the design and the bill held."""
        x, shared = self._x, problem.day == SHARED
        billing, sizes = np.zeros((2, len(x)), bool)
        for (_, owner), variable in self.program.variables.items():
            billing[variable.columns] = isinstance(owner, GridConnection)
        sizes[[size_column(self.program, plant)[0] for plant in self.plants]] = True
        held = problem.fixed(problem.integer & (shared | billing) & ~sizes, x)
        added = np.arange(len(x)) >= given
        self._levers = np.flatnonzero((added | (shared & ~billing)) & (held.lower < held.upper))
        loose = ~added & ~problem.integer
        self._lower = np.where(loose & self.resized, held.lower, x)
        self._upper = np.where(loose, held.upper, x)
        for plant in self.plants:
            column = size_column(self.program, plant)[0]
            if self.design.get((plant.node, plant.name), 0) <= plant.existing:
                self._upper[column] = self._lower[column] = plant.columns_for(plant.existing)[0][1]
            elif isinstance(plant.spec, Sized):
                self._lower[column] = max(self._lower[column], plant.spec.limits[0])
        return held

    def _first_reading(self) -> Reading:
        """A design sits on kinks, where a slope may be that of either side. A trace more load
        picks the side of one kWh more; a given design, which cannot grow, takes the other."""
        loaded = {load.bus for load in self.site.loads}
        steps = [c for key, c in self._supply.items() if self.site.buses[key] in loaded]
        for supply in -_TRACE_KW if self.plants else _TRACE_KW, 0:
            for columns in steps:
                self._lower[columns] = self._upper[columns] = supply
            if reading := self.read({}):
                return reading
        raise NoSolutionError("The design's dispatch could not be found again.")

    def read(
        self, moved: dict[int, float], rounds: int = 30, floors: dict[int, float] | None = None
    ) -> Reading | None:
        """The least cost with some columns set, and others free above ``floors``.

        ``x`` and ``slope`` go by column.
        """
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[list(floors or {})] = list((floors or {}).values())
        lower[list(moved)] = upper[list(moved)] = list(moved.values())
        found = self._probe.read(lower[self._levers], upper[self._levers], rounds)
        if found is None:
            return None
        x, slope = lower, np.zeros(len(lower))
        x[self._levers], slope[self._levers] = found.x, found.slope / self.weight
        return replace(found, cost=found.cost / self.weight - self._spared(x), x=x, slope=slope)

    def shelve(self) -> None:
        """Free most of its memory until the next reading."""
        self._probe.shelve()

    def _spared(self, x: Array) -> float:
        """The fixed costs of plant that has shrunk to nothing."""
        gone = (p for p in self.plants if x[size_column(self.program, p)[0]] <= 1e-6)
        columns = [c for p in gone if (c := built_column(self.program, p)) is not None]
        return float(self.price[columns] @ self._x[columns])

    def prices(self) -> dict[tuple[str, str], Array]:
        """What one more kWh of load would cost, by node and use, in each step."""
        hours = self.site.calendar.weighted_hours
        return {key: -self.base.slope[columns] / hours for key, columns in self._supply.items()}


def _without_derived_bounds(program: Program, plants: list[Plant]) -> None:
    """Free sizes from their build-or-not decisions, which the caller prices, and peaks from the
    bounds that follow from the load, which would hide the demand charge from its price."""
    owners = {owner for p in plants for owner in (p.component, (p.component, p.bus))}
    program.rows = [
        rows
        for rows in program.rows
        if not (rows.name in ("size_if_built", "least_size") and rows.node in owners)
    ]
    for (name, _), variable in program.variables.items():
        if name.startswith(("grid_peak_kw", "grid_billed_kw", "grid_mean_kw")):
            variable.lower[:], variable.upper[:] = 0, variable.upper + 1


def _suppliable(
    program: Program, buses: dict[tuple[str, str], Node]
) -> dict[tuple[str, str], Array]:
    """Give each bus a supply that is held at zero. Its reduced cost survives presolve, which the
    dual of the bus's balance does not."""
    names, columns = {bus: key for key, bus in buses.items()}, {}
    supplies: dict[Node, Expr] = {}
    for rows in program.rows:
        if rows.name == "balance" and rows.node in names:
            supplies[rows.node] = program.variable("free_supply", rows.node, -1, 1)
            rows.expr = rows.expr + supplies[rows.node]
            columns[names[rows.node]] = supplies[rows.node].column
    return columns


def _relaxable(program: Program, solved: Solved) -> list[Limit]:
    """Give each rating and voltage limit a column that relaxes it."""
    limits: dict[tuple[Node, str], Limit] = {}
    decided = np.zeros(program.size)  # a rating counts only if its branch is in service
    for variable in program.variables.values():
        if not variable.timed and variable.integer.all():
            decided[variable.columns] = solved.x[variable.columns].round()
    squared = {b for g in solved.grids if g.buses[0].flow == "paper" for b in g.branches}

    def relax(node: Node, kind: str, step: str) -> Expr:
        if (node, kind) not in limits:
            column = int(program.scalar(f"relax {kind}", node, 0, 2).column[0])
            limits[node, kind] = Limit(str(node).removesuffix(".electricity"), kind, step, column)
        return program.get(f"relax {kind}", node)

    more, wider = f"{RATING_STEP:.0%} more", f"{VOLTAGE_STEP} pu wider"
    for rows in program.rows:
        if rows.name in ("ac_ampacity", "pipe_rating") and (rating := -rows.expr.at(decided)).any():
            kind = "capacity" if isinstance(rows.node, HeatPipe) else "rating"
            gain = rating * ((1 + RATING_STEP) ** (1 + (rows.node in squared)) - 1)
            rows.expr = rows.expr - relax(rows.node, kind, more) * gain
    for envelope in program.envelopes:
        node, terms = envelope.node, envelope.terms
        if envelope.name == "ac_ampacity_circle":
            terms[2] = terms[2] + relax(node, "rating", more) * (terms[2].at(decided) * RATING_STEP)
        elif envelope.name == "ac_voltage_limit":
            step = VOLTAGE_STEP * terms[2].constant.max() / node.v_max  # the rows are scaled
            terms[2] = terms[2] + relax(node, "highest voltage", wider) * step
            terms[3] = terms[3] - relax(node, "lowest voltage", wider) * step
    return list(limits.values())
