"""A linear program that is solved again and again with a few of its columns moved."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.lazy import LazyRows
from ..._solver.lp import LazyLP, Status, release_memory, run
from ..._solver.presolve import day_range, presolve
from ..._solver.problem import SHARED, Infeasible, Problem, Unsuitable
from ..._solver.sensitivity import DecomposedLP, Optimum
from ..._solver.shrink import Shrunk, condense, merge_epigraphs
from ..._types import Array

_ROUNDS = 30
_MOST_PIECES = 12
_LONG = 20_000
"""Columns. A longer piece, such as a year that a store ties together, is solved month by month."""


@dataclass
class Tangent:
    """The cost, and for each lever its value and the cost's slope."""

    cost: float
    x: Array
    slope: Array


class ParametricLP:
    """``levers`` are the columns whose bounds the caller sets, in this order.

    Unless ``joined``, the problem falls into the pieces that only levers tie together, mostly
    months. Each then has its own copy of a lever, which it raises as if it alone had to pay for
    that. The cost counts the highest copy, so it is that of a real solution, if not the best.
    ``near`` is a solution, or close to one.
    """

    def __init__(
        self,
        problem: Problem,
        levers: Array,
        near: Array,
        joined: bool,
        control: Control,
    ) -> None:
        self.control = control
        small, kept = _smaller(_protected(problem, levers), joined)
        near = near[kept]
        self._offset = small.offset
        place = np.searchsorted(kept, levers).clip(max=len(kept) - 1)
        self._present = kept[place] == levers
        lever_of = np.full(len(small.cost), -1)
        lever_of[place[self._present]] = np.flatnonzero(self._present)
        self._cost = np.where(self._present, small.cost[place], 0)
        self._range = small.lower[place], small.upper[place]
        self._pieces = [
            _Piece(part, lever_of[columns], near[columns], control)
            for part, columns in _pieces(
                replace(small, day=problem.day[kept]), lever_of >= 0, joined
            )
        ]

    def shelve(self) -> None:
        for piece in self._pieces:
            piece.shelve()
        release_memory()

    def read(self, lower: Array, upper: Array, rounds: int = _ROUNDS) -> Tangent | None:
        """None if no dispatch exists. ``rounds`` limits the refinement of losses."""
        if self.control.stopped:
            raise NoSolutionError("The time ran out.")
        least = np.where(self._present, np.maximum(lower, self._range[0]), lower)
        most = np.where(self._present, np.minimum(upper, self._range[1]), upper)
        if (least > most + 1e-6).any():
            return None
        most = np.maximum(least, most)
        found = self.control.map(lambda piece: piece.solve(least, most, rounds), self._pieces)
        if not all(found):
            return None
        cost = self._offset
        x = least.copy()
        slope = self._cost.copy()
        for piece, optimum in zip(self._pieces, found, strict=True):
            own = piece.levers
            cost += optimum.cost - self._cost[own] @ optimum.x
            x[own] = np.maximum(x[own], optimum.x)
            slope[own] += optimum.reduced - self._cost[own]
        return Tangent(float(cost + self._cost @ x), x, slope)


class _Piece:
    """A part of the problem that only levers tie to the others."""

    def __init__(self, problem: Problem, lever_of: Array, near: Array, control: Control) -> None:
        self.problem = problem
        self.near = near
        self.control = control
        self.columns = np.flatnonzero(lever_of >= 0)
        self.levers = lever_of[self.columns]
        self._dated = problem.day[self.columns] != SHARED
        self._dated_limits = np.zeros(0)
        self._decomposes = len(near) > _LONG and _months_of(problem) > 1
        self._decomposed: DecomposedLP | None = None
        self._whole: LazyLP | None = None

    def solve(self, lower: Array, upper: Array, rounds: int) -> Optimum | None:
        """The optimum, with the values and slopes of its levers alone."""
        lower = lower[self.levers]
        upper = upper[self.levers]
        try:
            solve = self._by_months if self._decomposes else partial(self._at_once, rounds=rounds)
            found = solve(lower, upper)
        except Unsuitable:
            self._decomposes = False
            self._decomposed = None
            found = self._at_once(lower, upper, rounds)
        return found and Optimum(found.cost, found.x[self.columns], found.reduced[self.columns])

    def _by_months(self, lower: Array, upper: Array) -> Optimum | None:
        """Levers that have a day belong to a block, so other limits on them need new blocks."""
        dated = self._dated
        limits = np.r_[lower[dated], upper[dated]]
        if self._decomposed is None or not np.array_equal(limits, self._dated_limits):
            self._decomposed = None
            problem = replace(self.problem, lower=self.problem.lower.copy())
            problem.upper = problem.upper.copy()
            problem.lower[self.columns[dated]] = lower[dated]
            problem.upper[self.columns[dated]] = upper[dated]
            self._dated_limits = limits
            try:
                undated = self.columns[~dated]
                self._decomposed = DecomposedLP(problem, undated, self.near, self.control)
            except Infeasible:
                return None
        return self._decomposed.solve(lower[~dated], upper[~dated])

    def _at_once(self, lower: Array, upper: Array, rounds: int) -> Optimum | None:
        if self._whole is None:
            self._whole = LazyLP(self.problem, simplex_dual_edge_weight_strategy=1)
            self._whole.add_tight(self.near)
        lp = self._whole
        highs = lp.highs
        highs.setOptionValue("time_limit", highs.getRunTime() + self.control.time_left)
        highs.changeColsBounds(len(self.columns), self.columns, lower, upper)
        for done in range(_ROUNDS + 1):
            status = run(highs)
            if status == Status.kTimeLimit:
                raise NoSolutionError("The time ran out.")
            if status != Status.kOptimal:
                return None
            solution = highs.getSolution()
            lp.x = np.array(solution.col_value)
            violated = lp.violated()
            lp.add(violated)
            if not violated or (done >= rounds and all(z.is_epigraph for z, *_ in violated)):
                break
        return Optimum(float(self.problem.cost @ lp.x), lp.x, np.array(solution.col_dual))

    def shelve(self) -> None:
        if self._decomposed is not None:
            self._decomposed.shelve()
        if self._whole is not None:
            self._whole.shelve()


def _months_of(problem: Problem) -> int:
    """The number of months in which it has columns."""
    assert problem.month_of_day is not None
    return len(np.unique(problem.month_of_day[problem.day[problem.day != SHARED]]))


def _smaller(problem: Problem, joined: bool) -> tuple[Problem, Array]:
    """After presolve, and the columns that it keeps. Only a large problem loses its network."""
    shrunk = Shrunk(problem).then(presolve(problem))
    if not joined and (merger := merge_epigraphs(shrunk.problem)).sums is not None:
        shrunk = shrunk.then(merger)
        shrunk = shrunk.then(condense(_with_lazy_ratings(shrunk.problem)))
    return shrunk.problem, shrunk.kept(np.arange(len(problem.cost)))


def _with_lazy_ratings(p: Problem) -> Problem:
    """A rating that a lever relaxes is a row, which the elimination of its current would fill."""
    current = np.zeros(len(p.cost))
    current[np.concatenate([z.terms.indices for z in p.lazy])] = 1
    current *= np.isinf(p.lower) & (p.day != SHARED)
    first, last = day_range(p.matrix, p.day)
    rated = (abs(p.matrix) @ current > 0) & np.isinf(p.row_lower) & (first == last)
    if not rated.any():
        return p
    ratings = LazyRows(np.ones((1, 1)), p.matrix[rated], -p.row_upper[rated], last[rated])
    rest = {name: getattr(p, name)[~rated] for name in ("matrix", "row_lower", "row_upper")}
    return replace(p, lazy=[*p.lazy, ratings], **rest)


def _protected(p: Problem, levers: Array) -> Problem:
    """Presolve substitutes a shared column only from an equality among shared columns."""
    day = p.day.copy()
    day[levers] = SHARED
    undated = abs(p.matrix) @ (day != SHARED).astype(float) == 0
    return replace(
        p, day=day, integer=np.zeros(len(day), bool), row_upper=p.row_upper + 1e-8 * undated
    )


def _pieces(p: Problem, lever: Array, joined: bool) -> list[tuple[Problem, Array]]:
    """Each piece, and its columns. Rows of nothing but undated levers are in all of them."""
    if joined or lever.all():
        return [(p, np.arange(len(lever)))]
    days = int(p.day.max()) + 1
    vertex = np.where(p.day == SHARED, days + np.arange(len(lever)), p.day)
    entries = p.matrix.tocoo()
    placed = ~lever | (p.day != SHARED)  # in every piece, such a lever's slope would count again
    row, column = (index[placed[entries.col]] for index in (entries.row, entries.col))
    anchor = np.full(p.matrix.shape[0], -1)
    anchor[row] = vertex[column]
    size = days + len(lever)
    ties = sparse.coo_array((np.ones(len(row)), (anchor[row], vertex[column])), (size, size))
    group = connected_components(ties, directed=False)[1] % _MOST_PIECES
    pieces = []
    for number in np.unique(group[vertex[placed]]):
        matrix = p.matrix[rows := np.flatnonzero((anchor < 0) | (group[anchor] == number))]
        mine = [np.flatnonzero(group[z.day] == number) for z in p.lazy]
        lazy = [z.take(elements) for z, elements in zip(p.lazy, mine, strict=True) if len(elements)]
        used = ~lever & (group[vertex] == number)
        used[np.concatenate([matrix.indices, *(z.terms.indices for z in lazy)])] = True
        by_column = ("cost", "tie_break", "lower", "upper", "integer", "day")
        part = replace(
            p,
            matrix=matrix[:, used],
            row_lower=p.row_lower[rows],
            row_upper=p.row_upper[rows],
            lazy=[replace(z, terms=z.terms[:, used]) for z in lazy],
            **{name: getattr(p, name)[used] for name in by_column},
        )
        pieces.append((part, np.flatnonzero(used)))
    return pieces
