"""The extensive form: a design's problem with its binding events, each a further block."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._solver.lazy import LazyRows
from .._solver.problem import SHARED, Problem
from .._types import Array, Node
from ..model.expression import Expr, add, stack
from ..model.program import TIE_BREAK, Program
from ..model.records import Role
from .contingency_set import Binding, ContingencySet
from .filling import fill_limits
from .scenarios import Scenario
from .schedule import Loss
from .separator import EventSeparator
from .solving import TOLERANCE, rounded_up, solve_lp

_MOST_MODULES = 1000  # of plant whose size has no limit
_OWN_BLOCKS = 24
"""With more windows that need stores, each joins its day's block: the master would grow too big."""

_COLUMN_FIELDS = ("cost", "lower", "upper", "integer", "day")


@dataclass
class _Placed:
    """An event's problem; ``where`` gives each of its columns in those of the whole."""

    binding: Binding
    problem: Problem
    where: Expr
    block: Array
    short: Array


@dataclass
class ExtensiveForm:
    """``problem`` has the columns of ``plain`` first.

    A kWh not served costs ``price``, which converges faster than forbidding it; None forbids it.
    With a ``separator``, only the events that it cannot judge are blocks.
    """

    events: ContingencySet
    program: Program
    plain: Problem
    step_of: Array
    price: float | None
    separator: EventSeparator | None = None
    problem: Problem = field(init=False)

    def __post_init__(self) -> None:
        self._columns: dict[str, list[Array]] = {
            name: [getattr(self.plain, name)[:0]] for name in _COLUMN_FIELDS
        }
        self._size, self._blocks = len(self.plain.cost), int(self.program.calendar.day[-1]) + 1
        self._limits: list[Expr] = []  # each at most 0
        self._built: dict[Node, int] = {}
        self._fleets: list[tuple[int, dict[Node, int]]] = []
        self._reserves: dict[int, int] = {}
        self._entries: list[tuple[Array, Array]] = []
        stated = self.separator.as_blocks if self.separator else self.events.scenarios
        bindings = [b for b in self.events.bindings.values() if b.scenario in stated]
        self._crowded = sum(len(b.known.starts) for b in bindings if b.whole) > _OWN_BLOCKS
        self._placed = [self._place(binding) for binding in bindings]
        single = {b.scenario: b for b in bindings if b.known.length == 1}
        for alike in self._fleets_in(single):
            self._placed.append(self._place(single[alike[0]], [s.lost for s in alike]))
        losses = self._losses() if self.separator else []
        self.problem = self._assemble() if self._limits else self.plain
        if self.separator:
            self.problem = self.separator.attached(self.program, self.problem, losses)

    def _fleets_in(self, scenarios: Iterable[Scenario]) -> list[list[Scenario]]:
        """The losses of a unit, in groups of several whose units are alike in size and price."""
        kinds = defaultdict(list)
        for scenario in scenarios:
            if asset := self.events.system.fleets.get(scenario.lost):
                kinds[scenario.family, asset.unit_size, asset.ep_costs].append(scenario)
        return [alike for alike in kinds.values() if len(alike) > 1]

    def _losses(self) -> list[Loss]:
        """Every scenario, and one more for each fleet of like units."""
        scenarios = self.events.scenarios
        modules = self.events.system.modules
        found = [
            Loss(s, {s.lost: self._any_built(s.lost)} if s.lost in modules else {})
            for s in scenarios
        ]
        fleets = self._fleets_in(scenarios)
        return found + [Loss(alike[0], self._one_of([s.lost for s in alike])) for alike in fleets]

    def _units(self, node: Node) -> Expr:
        """How many modules a plant has."""
        system = self.events.system
        return self.program.size(system.modules[node]) / system.module_kw[node]

    def _new(self, day: Array, lower: Array, upper: Array, cost: Array, whole: Any) -> Array:
        values = cost, lower, upper, np.full(len(day), whole), day
        for name, value in zip(_COLUMN_FIELDS, values, strict=True):
            self._columns[name].append(value)
        self._size += len(day)
        return np.arange(self._size - len(day), self._size)

    def _shared(self, upper: float, whole: bool = False) -> int:
        zero = np.zeros(1)
        return int(self._new(np.full(1, SHARED), zero, zero + upper, zero, whole)[0])

    def _place(self, binding: Binding, fleet: Sequence[Node] = ()) -> _Placed:
        event = binding.event(self.events.system)
        starts = binding.known.starts
        own = event.program
        steps = self.step_of[starts]
        problem = event.problem()
        tied = binding.whole and bool(own.stores)
        if tied and self._crowded:
            block = self.program.calendar.day[self.program.calendar.previous_steps()[steps]]
        else:
            block = self._blocks + np.arange(len(starts)) * (binding.known.length > 1)
            self._blocks = int(block[-1]) + 1
        # The shortfall gets a column of its own, so that it is 0 where all is served.
        day = own.calendar.day
        short = self._new(
            block,
            np.zeros(len(block)),
            np.full(len(block), 0 if self.price is None else np.inf),
            np.full(len(block), self.price or 0),
            False,
        )
        timed = problem.day != SHARED
        # A step on its own has all the fuel that it wants.
        switched = binding.whole or bool(self.events.system.switched_with(()))
        column = np.zeros(own.width, int)
        column[timed] = self._new(
            block[problem.day[timed]],
            problem.lower[timed],
            problem.upper[timed],
            np.zeros(timed.sum()),
            problem.integer[timed] & switched,
        )
        for key, variable in own.variables.items():
            if variable.role is Role.PEAK:
                bounds = variable.lower, variable.upper
                column[variable.columns] = self._new(
                    np.full(1, SHARED), *bounds, np.zeros(1), False
                )
            elif not variable.timed and key in self.program.variables:  # the rest are in no row
                column[variable.columns] = self.program.variables[key].columns
        where = Expr.of_columns(column)
        if (lost := binding.scenario.lost) in self.events.system.modules:
            losses = self._one_of(fleet) if fleet else {lost: self._any_built(lost)}
            for node, loss in losses.items():
                one = np.arange(own.width) == own.column(self.events.system.modules[node].key)
                where = where - _column(loss) * (one * self.events.system.module_steps(node))
        missing = event.shortfall.sum_by(day, len(starts))
        self._limits.append(_moved(missing, column) - Expr.of_columns(short))
        for store in own.stores if tied else ():
            entry = column[own.variables["entry", store].columns[event.first]]
            level = self.program.stores[store].for_events[steps]
            self._entries.append((level, entry))
            held = level if self._crowded else np.array([self._reserve(store, c) for c in level])
            self._limits.append(Expr.of_columns(entry) - Expr.of_columns(held))
            for most in fill_limits(self.events.system, self.program, store):
                self._limits.append(Expr.of_columns(entry) - most)
            if self.events.system.forces_surplus:  # a store must then have room, too
                self._limits.append(Expr.of_columns(held) - Expr.of_columns(entry))
        return _Placed(binding, problem, where, block, short)

    def _any_built(self, node: Node) -> int:
        """A binary that is 1 if there is a unit to lose."""
        if node not in self._built:
            self._built[node] = self._shared(1, whole=True)
            units = self._units(node)
            built = _column(self._built[node])
            most = self.program.bounds(units)[1][0]
            most = most if np.isfinite(most) else _MOST_MODULES
            self._limits += [units - built * most, built - units]
        return self._built[node]

    def _one_of(self, fleet: Sequence[Node]) -> dict[Node, int]:
        """Shares of one unit to lose, at whichever sites suit the design best.

        The sites' own events imply this one, but not in the relaxation, which spreads fractions
        of a unit over all sites and so loses next to nothing at each.
        """
        some = self._shared(1, whole=True)
        lost = {node: self._shared(1) for node in fleet}
        units = {node: self._units(node) for node in fleet}
        most = sum(self.program.bounds(self._units(node))[1][0] for node in fleet)
        self._limits += [_column(lost[node]) - units[node] for node in fleet]
        self._limits.append(add(units.values()) - _column(some) * most)
        self._limits.append(_column(some) - add(map(_column, lost.values())))
        self._fleets.append((some, lost))
        return lost

    def _reserve(self, store: Node, level: int) -> int:
        """A master column between a day's level and the events that start from it."""
        if level not in self._reserves:
            self._reserves[level] = self._shared(np.inf)
            reserve = _column(self._reserves[level])
            capacity = self.program.capacity(store)
            band = self.events.system.stores[store]
            self._limits += [
                reserve - _column(level),
                reserve - capacity * band.max_level,
                capacity * band.min_level - reserve,
            ]
            if self.events.system.forces_surplus:
                self._limits.append(_column(level) - reserve)
        return self._reserves[level]

    def _assemble(self) -> Problem:
        added = {k: np.concatenate(parts) for k, parts in self._columns.items()}
        n = self._size
        plain = self.plain.widened(**added)
        limits = stack(self._limits)
        matrices = [plain.matrix, limits.matrix(n)]
        lower = [plain.row_lower, np.full(len(limits), -np.inf)]
        upper = [plain.row_upper, -limits.constant]
        lazy: dict[bytes, list[LazyRows]] = defaultdict(list)
        for z in plain.lazy:
            lazy[z.table.tobytes()].append(z)
        for placed in self._placed:
            part = placed.problem
            where = placed.where.matrix(n)
            matrices.append(part.matrix @ where)
            lower.append(part.row_lower)
            upper.append(part.row_upper)
            for z in part.lazy:
                lazy[z.table.tobytes()].append(
                    replace(z, terms=z.terms @ where, day=placed.block[z.day])
                )
        months = plain.month_of_day
        if months is not None:
            months = np.r_[months, months.max() + 1 + np.arange(self._blocks - len(months))]
        matrix = sparse.vstack(matrices, format="csr")
        matrix.sort_indices()
        return replace(
            plain,
            matrix=matrix,
            row_lower=np.concatenate(lower),
            row_upper=np.concatenate(upper),
            lazy=[_merged(family) for family in lazy.values()],
            month_of_day=months,
            linearised=None,
        )

    def padded(self, x: Array) -> Array:
        """A point of the plain problem as one of this, as far as the master sees it."""
        x = np.r_[x[: len(self.plain.cost)], np.zeros(self._size - len(self.plain.cost))]
        for node, column in self._built.items():
            x[column] = self._units(node).at(x)[0] > 0.5
        for some, lost in self._fleets:
            built = [c for node, c in lost.items() if self._units(node).at(x)[0] > 0.5]
            x[[some, *built[:1]]] = bool(built)
        for level, column in self._reserves.items():
            x[column] = x[level]
        return x

    def grown(self, x: Array) -> Array | None:
        """The cheapest point that serves the events, with the units of ``x`` and no smaller sizes.

        Normal operation is left out, so this is a small problem. Stores may start fuller.
        """
        p = self.problem
        plain = self.plain
        x = self.padded(x)
        ours = np.arange(self._size) >= len(plain.cost)
        level = np.zeros(self._size, bool)
        level[[c for columns, _ in self._entries for c in columns]] = True
        daily = ~ours & (p.day != SHARED)
        rows = abs(p.matrix) @ daily.astype(float) == 0
        rows[len(plain.row_upper) :] = True
        lazy = []
        for z in p.lazy:
            own = (abs(z.terms) @ ours.astype(float)).reshape(len(z.day), -1).any(axis=1)
            lazy += [z.take(np.flatnonzero(own))] if own.any() else []
        small = replace(
            p,
            cost=np.where(daily, level * TIE_BREAK * np.abs(p.cost).max(), p.cost),
            tie_break=np.zeros(self._size),
            lower=np.where(ours, p.lower, np.minimum(x, p.upper)),
            matrix=p.matrix[rows],
            row_lower=p.row_lower[rows],
            row_upper=p.row_upper[rows],
            lazy=lazy,
        )
        # Only normal operation limits such a revenue, as of the kW that are sold to a service.
        earning = (p.cost < 0) & np.isinf(p.upper)
        small = small.fixed((p.integer & (p.day == SHARED)) | (daily & ~level) | earning, x)
        small = replace(small, integer=small.integer & ours)
        return rounded_up(small, solve_lp(small))

    def unserved(self, x: Array) -> list[tuple[Binding, int, float]]:
        """The start and the kWh of each event's worst window, if a solution pays its price."""
        return [
            (p.binding, int(p.binding.known.starts[x[p.short].argmax()]), x[p.short].max())
            for p in self._placed
            if x[p.short].max() > TOLERANCE / 10
        ]

    def floors(self, x: Array) -> Array:
        """Lower bounds on the plain columns, which keep the levels that the events start from."""
        lower = np.full(len(self.plain.cost), -np.inf)
        for level, entry in self._entries:
            np.maximum.at(lower, level, np.minimum(x[entry], x[level]))
        return lower


def _column(number: int) -> Expr:
    return Expr.of_columns(np.array([number]))


def _moved(vector: Expr, column: Array) -> Expr:
    return Expr(vector.row, column[vector.column], vector.coefficient, vector.constant)


def _merged(family: list[LazyRows]) -> LazyRows:
    return LazyRows(
        family[0].table,
        sparse.vstack([z.terms for z in family], format="csr"),
        np.concatenate([z.constant for z in family]),
        np.concatenate([z.day for z in family]),
    )
