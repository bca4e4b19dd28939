"""A design's neighbourhood as a linear program: what a little more of anything is worth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._algebra.expression import Expr
from ..._algebra.program import Program
from ..._components.grid import GridConnection
from ..._components.pipe import HeatPipe
from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.problem import SHARED, from_program
from ..._types import Array, Node
from ..design import Operation
from ..goal import state
from ..plant import Plant
from .probe import Probe, Reading

RATING_STEP = 0.01
VOLTAGE_STEP = 0.001
_RESIZED_UP_TO = 60_000
"""Columns. In a larger problem, plant that is built can grow but not shrink."""


@dataclass(frozen=True)
class Limit:
    """A limit of the network. Its ``column`` counts steps by which it is relaxed."""

    name: str
    kind: str
    step: str
    column: int


def size_column(program: Program, plant: Plant) -> tuple[int, float]:
    """The column of a plant's size, and the kW or kWh for each 1 in it."""
    own, flow = plant.component, (plant.component, plant.bus)
    key = next(
        k for k in (("units", own), ("capacity", own), ("total", flow)) if k in program.variables
    )
    return int(program.variables[key].columns[0]), own.unit_kw if key[0] == "units" else 1.0


def built_column(program: Program, plant: Plant) -> int | None:
    """The column of its build-or-not decision, if it has one."""
    keys = ("capacity_built", plant.component), ("total_built", (plant.component, plant.bus))
    return next(
        (int(program.variables[k].columns[0]) for k in keys if k in program.variables), None
    )


class Margin:
    """The model of an operation, with what is built, and how many units, held as they are.

    Costs are those of the study's objective, in money a year.
    """

    def __init__(
        self, operation: Operation, control: Control, each: Callable[[Any, Iterable[Any]], Any]
    ) -> None:
        self.site, solved = operation.accounts.site, operation.accounts.solved
        self.design, self.weight = operation.accounts.design, operation.goal.cost
        program = state(self.site, operation.goal, solved.program.memory)[0]
        if program.size != len(solved.x):
            raise NoSolutionError("The model could not be stated again.")
        self.program, self.resized = program, program.size <= _RESIZED_UP_TO
        self.plants = [p for p in self.site.plants if p.given is None]
        owners = {o for p in self.plants for o in (p.component, (p.component, p.bus))}
        program.rows = [
            rows
            for rows in program.rows
            if not (rows.name in ("size_if_built", "least_size") and rows.node in owners)
        ]
        self.limits = _relaxable(program, solved.grids)
        self._supply = _suppliable(program, self.site.buses)
        problem = from_program(program)
        x = np.r_[solved.x, np.zeros(program.size - len(solved.x))]
        billing, added = np.zeros(len(x), bool), np.arange(len(x)) >= len(solved.x)
        for (_, owner), variable in program.variables.items():
            billing[variable.columns] = isinstance(owner, GridConnection)
        sizes = np.zeros(len(x), bool)
        sizes[[size_column(program, p)[0] for p in self.plants]] = True
        shared = problem.day == SHARED
        held = problem.fixed(problem.integer & (shared | billing) & ~sizes, x)
        lever = (added | (shared & ~billing)) & (held.lower < held.upper)
        self._levers = np.flatnonzero(lever)
        loose = ~added & ~problem.integer & ~(sizes & (x == 0))
        self._lower = np.where(loose & self.resized, held.lower, x)
        self._upper = np.where(loose, held.upper, x)
        for plant in self.plants:
            if (plant.node, plant.name) not in self.design:
                self._upper[column := size_column(program, plant)[0]] = self._lower[column] = 0
            elif least := getattr(plant.spec, "limits", (0,))[0]:
                column = size_column(program, plant)[0]
                self._lower[column] = max(self._lower[column], least)
        self.price, self._x = problem.cost / self.weight, x
        self.least, self.most = problem.lower, problem.upper
        self._probe = Probe(held, self._levers, x, self.resized, control, each)
        base = self.read({})
        if base is None:
            raise NoSolutionError("The design's dispatch could not be found again.")
        self.base = base

    def read(self, moved: dict[int, float], rounds: int = 30) -> Reading | None:
        """The least cost with some columns set. ``x`` and ``slope`` go by column."""
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[list(moved)] = upper[list(moved)] = list(moved.values())
        found = self._probe.read(lower[self._levers], upper[self._levers], rounds)
        if found is None:
            return None
        x, slope = lower, np.zeros(len(lower))
        x[self._levers], slope[self._levers] = found.x, found.slope / self.weight
        return replace(found, cost=found.cost / self.weight - self._spared(x), x=x, slope=slope)

    def _spared(self, x: Array) -> float:
        """The fixed costs of plant that has shrunk to nothing."""
        gone = (p for p in self.plants if x[size_column(self.program, p)[0]] <= 1e-6)
        columns = [c for p in gone if (c := built_column(self.program, p)) is not None]
        return float(self.price[columns] @ self._x[columns])

    def prices(self) -> dict[tuple[str, str], Array]:
        """What one more kWh of load would cost, by node and use, in each step."""
        hours = self.site.calendar.weighted_hours
        return {key: -self.base.slope[columns] / hours for key, columns in self._supply.items()}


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


def _relaxable(program: Program, grids: list[Any]) -> list[Limit]:
    """Give each rating and voltage limit a column that relaxes it."""
    limits: dict[tuple[Node, str], Limit] = {}

    def relax(node: Node, kind: str, step: str) -> Expr:
        if (node, kind) not in limits:
            column = int(program.scalar(f"relax {kind}", node, 0, 2).column[0])
            limits[node, kind] = Limit(str(node).removesuffix(".electricity"), kind, step, column)
        return program.get(f"relax {kind}", node)

    more, wider = f"{RATING_STEP:.0%} more", f"{VOLTAGE_STEP} pu wider"
    for rows in program.rows:
        if rows.name in ("ac_ampacity", "pipe_rating") and (rows.expr.constant < 0).any():
            squared = any(g.buses[0].flow == "paper" and rows.node in g.branches for g in grids)
            kind = "capacity" if isinstance(rows.node, HeatPipe) else "rating"
            gain = rows.expr.constant * ((1 + RATING_STEP) ** (1 + squared) - 1)
            rows.expr = rows.expr + relax(rows.node, kind, more) * gain
    for envelope in program.envelopes:
        node, terms = envelope.node, envelope.terms
        if envelope.name == "ac_ampacity_circle":
            terms[2] = terms[2] + relax(node, "rating", more) * (terms[2].constant * RATING_STEP)
        elif envelope.name == "ac_voltage_limit":
            step = VOLTAGE_STEP * terms[2].constant.max() / node.v_max  # the rows are scaled
            terms[2] = terms[2] + relax(node, "highest voltage", wider) * step
            terms[3] = terms[3] - relax(node, "lowest voltage", wider) * step
    return list(limits.values())
