"""A design's problem with its binding events, each a further block of the decomposition."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._algebra.expression import Expr, add, stack
from .._algebra.program import TIE_BREAK, Program
from .._components.chp import DiscreteCHP
from .._components.storage import previous_step
from .._solver.problem import SHARED, LazyRows, Problem, from_program
from .._types import Array, Node
from .guard import Binding, Guard
from .referee import EventReferee
from .ride import own_rows, solve_lp
from .screen import TOLERANCE
from .watch import Loss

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
class Joined:
    """``problem`` has the columns of ``plain`` first.

    A kWh not served costs ``price``, which converges faster than forbidding it; None forbids it.
    With a ``referee``, only the events that it cannot judge are blocks.
    """

    guard: Guard
    program: Program
    plain: Problem
    step_of: Array
    price: float | None
    referee: EventReferee | None = None
    problem: Problem = field(init=False)

    def __post_init__(self) -> None:
        self._columns = {name: [getattr(self.plain, name)] for name in _COLUMN_FIELDS}
        self._size, self._blocks = len(self.plain.cost), int(self.program.calendar.day[-1]) + 1
        self._limits: list[Expr] = []  # each at most 0
        self._built: dict[Node, int] = {}
        self._fleets: list[tuple[int, dict[Node, int]]] = []
        self._reserves: dict[int, int] = {}
        self._entries: list[tuple[Array, Array]] = []
        stated = self.referee.overlooked if self.referee else self.guard.scenarios
        bindings = [b for b in self.guard.bindings.values() if b.scenario in stated]
        self._crowded = sum(len(b.known.starts) for b in bindings if b.whole) > _OWN_BLOCKS
        self._placed = [self._place(binding) for binding in bindings]
        kinds = defaultdict(list)
        for b in bindings:
            if isinstance(chp := b.scenario.lost, DiscreteCHP) and b.known.length == 1:
                kinds[chp.unit_kw, chp.ep_costs].append(b)
        self._placed += [
            self._place(alike[0], [b.scenario.lost for b in alike])
            for alike in kinds.values()
            if len(alike) > 1
        ]
        losses = self._losses() if self.referee else []
        self.problem = self._assemble() if self._limits else self.plain
        if self.referee:
            self.problem = self.referee.attached(self.program, self.problem, losses)

    def _losses(self) -> list[Loss]:
        """Every scenario, and one more for each fleet of like units."""
        found, kinds = [], defaultdict(list)
        for scenario in self.guard.scenarios:
            if isinstance(chp := scenario.lost, DiscreteCHP):
                found.append(Loss(scenario, {chp: self._any_built(chp)}))
                kinds[chp.unit_kw, chp.ep_costs].append(scenario)
            else:
                found.append(Loss(scenario, {}))
        fleets = (alike for alike in kinds.values() if len(alike) > 1)
        return found + [Loss(alike[0], self._one_of([s.lost for s in alike])) for alike in fleets]

    def _new(self, day: Array, lower: Array, upper: Array, cost: Array, whole: bool) -> Array:
        values = cost, lower, upper, np.full(len(day), whole), day
        for name, value in zip(_COLUMN_FIELDS, values, strict=True):
            self._columns[name].append(value)
        self._size += len(day)
        return np.arange(self._size - len(day), self._size)

    def _shared(self, upper: float, whole: bool = False) -> int:
        zero = np.zeros(1)
        return int(self._new(np.full(1, SHARED), zero, zero + upper, zero, whole)[0])

    def _place(self, binding: Binding, fleet: Sequence[Node] = ()) -> _Placed:
        event, starts = binding.event(self.guard.system), binding.known.starts
        own, before = event.program, previous_step(self.program.calendar)[self.step_of[starts]]
        problem, tied = own_rows(from_program(own)), binding.whole and bool(event.stores)
        if tied and self._crowded:
            block = self.program.calendar.day[before]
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
        column = np.zeros(own.size, int)
        column[timed] = self._new(
            block[problem.day[timed]],
            problem.lower[timed],
            problem.upper[timed],
            np.zeros(timed.sum()),
            False,
        )
        for key, variable in own.variables.items():
            if not variable.timed and key in self.program.variables:  # the rest are in no row
                column[variable.columns] = self.program.variables[key].columns
        where = Expr.of_columns(column)
        if ("units", lost := binding.scenario.lost) in own.variables:
            losses = self._one_of(fleet) if fleet else {lost: self._any_built(lost)}
            for chp, loss in losses.items():
                one = np.arange(own.size) == own.variables["units", chp].columns[0]
                where = where - _column(loss) * one
        missing = event.shortfall.sum_by(day, len(starts))
        self._limits.append(_moved(missing, column) - Expr.of_columns(short))
        for store in event.stores if tied else ():
            entry = column[own.variables["entry", store].columns[event.first]]
            level = self.program.variables["level", store].columns[before]
            self._entries.append((level, entry))
            held = level if self._crowded else np.array([self._reserve(store, c) for c in level])
            self._limits.append(Expr.of_columns(entry) - Expr.of_columns(held))
        return _Placed(binding, problem, where, block, short)

    def _any_built(self, chp: Node) -> int:
        """A binary that is 1 if there is a unit to lose."""
        if chp not in self._built:
            self._built[chp] = self._shared(1, whole=True)
            units, built = self.program.get("units", chp), _column(self._built[chp])
            most = self.program.variables["units", chp].upper[0]
            self._limits += [units - built * most, built - units]
        return self._built[chp]

    def _one_of(self, fleet: Sequence[Node]) -> dict[Node, int]:
        """Shares of one unit to lose, at whichever sites suit the design best.

        The sites' own events imply this one, but not in the relaxation, which spreads fractions
        of a unit over all sites and so loses next to nothing at each.
        """
        some, lost = self._shared(1, whole=True), {chp: self._shared(1) for chp in fleet}
        units = {chp: self.program.get("units", chp) for chp in fleet}
        most = sum(self.program.variables["units", chp].upper[0] for chp in fleet)
        self._limits += [_column(lost[chp]) - units[chp] for chp in fleet]
        self._limits.append(add(units.values()) - _column(some) * most)
        self._limits.append(_column(some) - add(map(_column, lost.values())))
        self._fleets.append((some, lost))
        return lost

    def _reserve(self, store: Node, level: int) -> int:
        """A master column between a day's level and the events that start from it."""
        if level not in self._reserves:
            self._reserves[level] = self._shared(np.inf)
            reserve, capacity = _column(self._reserves[level]), self.program.get("capacity", store)
            self._limits += [
                reserve - _column(level),
                reserve - capacity * store.max_level,
                capacity * store.min_level - reserve,
            ]
        return self._reserves[level]

    def _assemble(self) -> Problem:
        n, plain, limits = self._size, self.plain, stack(self._limits)

        def wide(m: sparse.csr_array) -> sparse.csr_array:
            return sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], n))

        matrices = [wide(plain.matrix), limits.matrix(n)]
        lower = [plain.row_lower, np.full(len(limits), -np.inf)]
        upper = [plain.row_upper, -limits.constant]
        lazy: dict[bytes, list[LazyRows]] = defaultdict(list)
        for z in plain.lazy:
            lazy[z.table.tobytes()].append(replace(z, terms=wide(z.terms)))
        for placed in self._placed:
            part, where = placed.problem, placed.where.matrix(n)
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
        columns: dict[str, Any] = {k: np.concatenate(parts) for k, parts in self._columns.items()}
        return replace(
            plain,
            **columns,
            tie_break=np.r_[plain.tie_break, np.zeros(n - len(plain.cost))],
            matrix=matrix,
            row_lower=np.concatenate(lower),
            row_upper=np.concatenate(upper),
            lazy=[_merged(family) for family in lazy.values()],
            month_of_day=months,
        )

    def padded(self, x: Array) -> Array:
        """A point of the plain problem as one of this, as far as the master sees it."""
        x = np.r_[x[: len(self.plain.cost)], np.zeros(self._size - len(self.plain.cost))]
        for chp, column in self._built.items():
            x[column] = self.program.get("units", chp).at(x)[0] > 0.5
        for some, lost in self._fleets:
            built = [c for chp, c in lost.items() if self.program.get("units", chp).at(x)[0] > 0.5]
            x[[some, *built[:1]]] = bool(built)
        for level, column in self._reserves.items():
            x[column] = x[level]
        return x

    def grown(self, x: Array) -> Array | None:
        """The cheapest point that serves the events, with the units of ``x`` and no smaller sizes.

        Normal operation is left out, so this is a small problem. Stores may start fuller.
        """
        p, plain, x = self.problem, self.plain, self.padded(x)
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
        return solve_lp(small.fixed(p.integer | (daily & ~level), x))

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
        if self.referee and self.referee.floors:
            np.maximum.at(lower, *self.referee.floors)
            self.referee.floors = None
            lower = np.minimum(lower, x[: len(lower)])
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
