"""One HiGHS instance whose envelopes are added as they are violated."""

import ctypes
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import compress, groupby, repeat
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._types import Array
from .duality import Weighted
from .lazy import LazyRows
from .problem import Problem, Unsuitable

Status = highspy.HighsModelStatus
SETTLED = (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit, Status.kInterrupt)
OPEN_ENDED = (Status.kUnbounded, Status.kUnboundedOrInfeasible)
_INFINITE = 1e20  # to HiGHS
_WIDEST_RANGE = {"small_matrix_value": 1e-12, "large_matrix_value": _INFINITE}
WARM: dict[str, Any] = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex: nothing to set up after new rows
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.01,
}
"""For a scaled LP that is solved again and again. In HiGHS's own units, which change with every
new row, an optimal basis would no longer be one; and a penalty would inflate the perturbation."""
_WARM_PIVOTS = 0.3  # for each row and column
_COLD_PIVOTS = 5
_SMALL = 10_000  # further rows that every LP is allowed for
_ROUNDS = 300
_VIOLATION = 1e-6
_IDLE_SOLVES = 3


def accepted(status: Any, *numbers: Array) -> None:
    """Raise if HiGHS has refused a change to its model: Unsuitable if ``numbers`` are too large.

    Any other refusal is a fault in this package. HiGHS only warns when it drops an entry below
    1e-12; bounds are worked out on our own copy of the rows, so that does no harm.
    """
    if status != highspy.HighsStatus.kError:
        return
    if any((np.isfinite(values) & (np.abs(values) >= _INFINITE)).any() for values in numbers):
        raise Unsuitable("its numbers lie too far apart")
    raise RuntimeError("HiGHS has refused a change to its model.")


def set_options(highs: Any, **options: Any) -> None:
    """Set options of HiGHS, and raise if it refuses one."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")


def set_bounds(highs: Any, columns: Array, lower: Array, upper: Array) -> None:
    accepted(highs.changeColsBounds(len(columns), columns, lower, upper), lower, upper)


def set_costs(highs: Any, cost: Array) -> None:
    """Change the costs of the first columns."""
    accepted(highs.changeColsCost(len(cost), np.arange(len(cost)), cost), cost)


def new_highs(problem: Problem, *, integer: bool = False, **options: Any) -> Any:
    """A silent HiGHS that holds the problem without its lazy rows and its offset."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **_WIDEST_RANGE, **options)
    matrix = problem.matrix
    status = highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        (problem.integer & integer).astype(np.int32),
    )
    limits = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    accepted(status, matrix.data, problem.cost, *limits)
    return highs


def add_rows(highs: Any, matrix: sparse.csr_array, lower: Array, upper: Array) -> None:
    entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    accepted(highs.addRows(len(upper), lower, upper, *entries), matrix.data, lower, upper)


def delete_rows(highs: Any, rows: Array) -> None:
    accepted(highs.deleteRows(len(rows), rows))


def start_afresh(highs: Any) -> None:
    """Forget the basis, and take HiGHS's own care. Unlike ``clearSolver``, this scales anew."""
    set_options(highs, simplex_scale_strategy=2, dual_simplex_cost_perturbation_multiplier=1.0)
    accepted(highs.passModel(highs.getLp()))


def run_once(highs: Any) -> Any:
    """Run HiGHS. Returns the model's status, which after an error is not an earlier run's."""
    failed = highs.run() == highspy.HighsStatus.kError
    return Status.kSolveError if failed else highs.getModelStatus()


def run(highs: Any, warm: bool = False) -> Any:
    """Solve an LP; if that ends in numerical trouble, once more from scratch.

    The simplex method can go round in circles, so its pivots are limited. A ``warm`` start gets
    about as many as a solve from scratch would need.
    """
    size = highs.getNumRow() + highs.getNumCol() + _SMALL
    pivots = _WARM_PIVOTS if warm else _COLD_PIVOTS
    set_options(highs, simplex_iteration_limit=int(pivots * size))
    if (status := run_once(highs)) in SETTLED:
        return status
    start_afresh(highs)
    set_options(highs, simplex_iteration_limit=_COLD_PIVOTS * size)
    return run_once(highs)


@contextmanager
def leaving_highs_unset() -> Iterator[None]:
    """Close this thread's pool of HiGHS workers afterwards.

    The first run in a thread fixes the pool's size, and a later run that asks for another fails.
    """
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@dataclass
class Basis:
    """Where a LazyLP ended: the shape of its problem, its lazy rows, and HiGHS's basis."""

    shape: tuple[Any, ...]
    rows: list[tuple[int, int, Any]]
    statuses: Any


class LazyLP:
    """A problem in HiGHS, with the rows of its envelopes that have been needed lately."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self.problem = problem
        self._options = options
        self._highs = new_highs(problem, **options)
        self._shelved: tuple[Any, Array, Array] | None = None
        self.x = np.zeros(len(problem.cost))
        self.solution: Any = None
        self.duals = np.zeros(0)
        self.status: Any = None
        self._added: list[sparse.csr_array] = []
        self._upper = np.zeros(0)
        self._names: list[tuple[int, int, Any]] = []  # each added row's family, element, choice
        self._last_used = np.zeros(0, int)
        self._solves = 0
        self.overlooked = 0
        """With a ``lazy_tolerance``, so many broken limits may wait for the next solve too."""

    @property
    def highs(self) -> Any:
        if self._shelved is not None:
            basis, lower, upper = self._shelved
            self._shelved = None
            rows = replace(self.all_rows(), lower=lower, upper=upper)
            self._highs = new_highs(rows, **self._options)
            # HiGHS may call a basis valid that lacks a column, and then refuse it.
            if basis.valid and self._highs.setBasis(basis) == highspy.HighsStatus.kError:
                start_afresh(self._highs)
        return self._highs

    def shelve(self) -> None:
        """Free HiGHS's memory until it is needed again. The bounds and the basis are kept."""
        if self._shelved is None:
            every = np.arange(len(self.x), dtype=np.int32)
            lower, upper = self._highs.getCols(len(every), every)[3:5]
            self._shelved = (self._highs.getBasis(), lower, upper)
            self._highs = None

    def solve(self, lazy_tolerance: float | None = None, forget: bool = True) -> bool:
        """Solve until no row is violated, and say whether that is so. ``status`` has the rest.

        With ``lazy_tolerance``, rows on losses are only added for the next time: all but the least
        violated ones, which together may understate the losses by that fraction.
        """
        self._solves += 1
        if forget:
            self._forget_idle_rows()
        for again in range(_ROUNDS):
            self.status = run(self.highs, warm=self.solution is not None)
            if self.status != Status.kOptimal:
                return False
            self.solution = self.highs.getSolution()
            self.x = np.array(self.solution.col_value)
            # Rows that cause no pivot are violated only within HiGHS's own tolerance.
            idle = again and not self.highs.getInfoValue("simplex_iteration_count")[1]
            violated = [] if idle else self.violated(lazy_tolerance or 0)
            self.add(violated)
            limits = sum(len(at) for z, at, _ in violated if not (z.is_epigraph or z.implied))
            if not violated or (lazy_tolerance is not None and limits <= self.overlooked):
                break
        else:
            raise Unsuitable("the envelopes did not converge")
        self.duals = np.array(self.solution.row_dual)
        self._last_used[np.flatnonzero(self.duals[len(self.problem.row_upper) :])] = self._solves
        return not violated

    def violated(self, lazy_tolerance: float = 0) -> list[tuple[LazyRows, Array, Array]]:
        """The worst row of the elements that ``x`` violates, for each envelope that it does."""
        found = []
        for lazy in self.problem.lazy:
            row, excess, first = lazy.worst(self.x)
            elements = np.flatnonzero(excess > _VIOLATION)
            if not len(elements):
                continue
            if lazy_tolerance and lazy.is_epigraph:
                elements = elements[np.argsort(excess[elements], kind="stable")]
                understated = np.cumsum(excess[elements])
                elements = elements[understated > lazy_tolerance * (first.sum() + understated[-1])]
            elif not lazy.is_epigraph and lazy.step is not None:
                # Along a feeder, the limits of one step are broken together: take the worst.
                elements = elements[np.argsort(-excess[elements], kind="stable")]
                elements = elements[np.unique(lazy.step[elements], return_index=True)[1]]
            found.append((lazy, elements, row[elements]))
        return found

    def add(self, rows: Sequence[tuple[LazyRows, Array, Array]]) -> None:
        """Add lazy rows, each given by its envelope, its elements and their rows of the table."""
        for lazy, elements, table_rows in rows:
            if not len(elements):
                continue
            matrix, upper = lazy.rows(elements, table_rows)
            add_rows(self.highs, matrix, np.full(len(upper), -np.inf), upper)
            self._added.append(matrix)
            family = next(i for i, z in enumerate(self.problem.lazy) if z is lazy)
            self._names += zip(repeat(family), elements.tolist(), table_rows)
            self._upper = np.r_[self._upper, upper]
            self._last_used = np.r_[self._last_used, np.full(len(upper), self._solves)]

    def add_tight(self, near: Array) -> None:
        """Start with the lazy rows that are tight at a point close to the solution."""
        for lazy in self.problem.lazy:
            row, excess = lazy.worst(near)[:2]
            tight = np.flatnonzero(excess > -1e-3)
            self.add([(lazy, tight, row[tight])])

    def _added_matrix(self) -> sparse.csr_array:
        if len(self._added) != 1:
            empty = sparse.csr_array((0, len(self.x)))
            self._added = [sparse.vstack([empty, *self._added], format="csr")]
        return self._added[0]

    def _forget_idle_rows(self) -> None:
        """Delete the added rows that have long been slack, if there are enough of them."""
        idle = self._solves - self._last_used > _IDLE_SOLVES
        if idle.sum() < 0.15 * (len(self.problem.row_upper) + len(idle)):
            return
        matrix = self._added_matrix()
        idle &= matrix @ self.x < self._upper - _VIOLATION  # slack, so the basis stays valid
        rows = len(self.problem.row_upper) + np.flatnonzero(idle)
        delete_rows(self.highs, rows)
        self._added = [matrix[~idle]]
        self._upper = self._upper[~idle]
        self._last_used = self._last_used[~idle]
        self._names = list(compress(self._names, ~idle))

    def _shape(self) -> tuple[Any, ...]:
        p = self.problem
        return p.matrix.shape, *((z.source, z.width, len(z.day)) for z in p.lazy)

    def basis(self) -> Basis:
        statuses = self._shelved[0] if self._shelved else self.highs.getBasis()
        return Basis(self._shape(), list(self._names), statuses)

    def resume(self, basis: Basis | None) -> bool:
        """Start where a problem ended, if it had the same shape. A poor fit only costs time."""
        if basis is None or basis.shape != self._shape() or not basis.statuses.valid:
            return False
        for family, named in groupby(basis.rows, key=lambda name: name[0]):
            _, elements, choices = map(np.array, zip(*named, strict=True))
            self.add([(self.problem.lazy[family], elements, choices)])
        if self.highs.setBasis(basis.statuses) == highspy.HighsStatus.kError:
            start_afresh(self.highs)
        return True

    def weighted(self, duals: Array) -> list[Weighted]:
        """The rows with these multipliers. Rows that were added since then have none."""
        p = self.problem
        given = len(self.problem.row_upper)
        rows = [Weighted(p.matrix, p.row_lower, p.row_upper, duals[:given])]
        if count := len(self._upper):
            added = np.zeros(count)
            added[: len(duals) - given] = duals[given:]
            rows.append(Weighted(self._added_matrix(), np.full(count, -np.inf), self._upper, added))
        return rows

    def all_rows(self) -> Problem:
        """The problem as HiGHS now holds it, but for changed column bounds."""
        lower = np.full(len(self._upper), -np.inf)
        return self.problem.with_rows(self._added_matrix(), lower, self._upper)


def shelve(lps: Iterable[LazyLP]) -> None:
    """Free the memory of all these LPs until they are needed again."""
    for lp in lps:
        lp.shelve()
    release_memory()


def release_memory() -> None:
    """Return freed memory to the system. glibc would keep it for the thread that freed it."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
