"""One small LP for each step, solved in the order of time."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..._errors import NoSolutionError
from ..._solver.lp import accepted, new_highs
from ..._solver.presolve import day_range
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array
from .horizon import OPTIONS, TRACE, Envelope, Rounded

_BY_ROWS = int(highspy.MatrixFormat.kRowwise)
_MINIMISE = int(highspy.ObjSense.kMinimize)
# A few pivots do not repay the setting up of edge weights.
_OPTIONS: dict[str, Any] = OPTIONS | {"simplex_dual_edge_weight_strategy": 0}
_BROKEN_ROW = 1e7  # for each unit by which a step that has no solution breaks a row


class Stepper(Rounded):
    """The LPs of all steps, laid end to end in flat arrays. ``problem.day`` has the steps.

    A step's LP has the rows that end in it. Columns of earlier steps are held as they were carried
    out, and it has none of a later step: that is why no rule can read the future.

    A column of no step, such as a peak, begins at its value in ``near``. A step may raise it if
    its cost is above 0, or lower it if that is below 0, and later steps go on from there.
    ``opposed`` has pairs of columns of which only one may be above 0. ``problem.tie_break`` is
    the part of the cost that is for load not served.

    Attributes
    ----------
    done
        The columns of ``problem`` as they have been carried out. Those of later steps are 0.
    """

    def __init__(self, problem: Problem, near: Array, opposed: Array, steps: int) -> None:
        for lazy in (each for each in problem.lazy if each.is_epigraph):
            tangents, upper = lazy.rows(np.arange(len(lazy.day)), lazy.worst(near)[0])
            problem = problem.with_rows(tangents, np.full(len(upper), -np.inf), upper)
        self._width = len(problem.cost)
        self._start = np.where(problem.day == SHARED, near, 0)
        self.done = self._start.copy()
        last = day_range(problem.matrix, problem.day)[1]
        order = np.argsort(last, kind="stable")[np.count_nonzero(last == SHARED) :]
        rows = problem.with_only(order)
        last = last[order]
        lazy_rows = [z.take(np.argsort(z.day, kind="stable")) for z in problem.lazy]

        # A slot is a column in the LP of one step.
        own = np.flatnonzero(problem.day != SHARED)
        used = [self._keys(problem.day[own], own), self._keys_of(rows.matrix, last)]
        used += [self._keys_of(z.terms, z.term_days) for z in lazy_rows]
        self._slots = np.unique(np.concatenate(used))
        step, self._columns = np.divmod(self._slots, self._width)
        self._first_slot = np.searchsorted(step, np.arange(steps + 1))
        self._day = problem.day
        self._shortage = problem.tie_break
        self._cost, self._lower, self._upper = self._of_slots(problem, step)

        first_row = np.searchsorted(last, np.arange(steps + 1))
        matrix = self._local(rows.matrix, last)
        first_entry = matrix.indptr[first_row]
        self._row_lower = rows.row_lower
        self._row_upper = rows.row_upper
        self._starts = (matrix.indptr[:-1] - first_entry[last]).astype(np.int32)
        self._indices = matrix.indices.astype(np.int32)
        self._values = matrix.data
        self._firsts = np.c_[self._first_slot, first_row, first_entry].tolist()
        self._continuous = np.zeros(matrix.shape[1], np.int32)

        self._switches = self.by_step(np.flatnonzero(problem.switches))
        self._opposed = self.by_step(opposed)
        local = (replace(z, terms=self._local(z.terms, z.term_days)) for z in lazy_rows)
        envelopes = [Envelope(each, steps) for each in local]
        pairs = zip(lazy_rows, envelopes, strict=True)
        self._unwatched = [(lazy, envelope) for lazy, envelope in pairs if not envelope.is_loss]
        empty = problem.part(order[:0], order[:0])
        super().__init__(new_highs(empty, **_OPTIONS), empty, [e for e in envelopes if e.is_loss])

    def _keys(self, steps: Array, columns: Array) -> Array:
        return np.asarray(steps.astype(np.int64) * self._width + columns)

    def _keys_of(self, matrix: sparse.csr_array, steps: Array) -> Array:
        return self._keys(steps[row_of_entries(matrix)], matrix.indices)

    def _local(self, matrix: sparse.csr_array, steps: Array) -> sparse.csr_array:
        """Rows of some steps, each with the numbers that its columns have in its step's LP."""
        slots = np.searchsorted(self._slots, self._keys_of(matrix, steps))
        local = slots - self._first_slot[steps[row_of_entries(matrix)]]
        shape = (matrix.shape[0], np.diff(self._first_slot).max())
        return sparse.csr_array((matrix.data, local, matrix.indptr), shape)

    def _of_slots(self, problem: Problem, step: Array) -> tuple[Array, Array, Array]:
        """Each slot's cost, and its bounds as distances from what has been carried out."""
        columns = self._columns
        own = problem.day[columns] == step
        shared = problem.day[columns] == SHARED
        cost = problem.cost[columns] * (own | shared)
        lower = np.where(own, problem.lower[columns], np.where(cost < 0, -np.inf, 0))
        upper = np.where(own, problem.upper[columns], np.where(cost > 0, np.inf, 0))
        return cost, lower, upper

    def _slots_of(self, columns: Array) -> Array:
        return np.searchsorted(self._slots, self._keys(self._day[columns], columns))

    def by_step(self, columns: Array, values: Array | None = None) -> list[Array]:
        """For each step, the numbers that some columns have in its LP, or else their ``values``.

        ``columns`` may have several rows, with the same steps.
        """
        steps = self._day[np.atleast_2d(columns)[0]]
        order = np.argsort(steps, kind="stable")
        local = self._slots_of(columns) - self._first_slot[steps] if values is None else values
        local = local[..., order]
        ends = np.searchsorted(steps[order], np.arange(len(self._first_slot))).tolist()
        return [local[..., start:end] for start, end in pairwise(ends)]

    def restart(self, columns: Array, upper: Array) -> None:
        """Go back to the first step, with new upper bounds on some columns."""
        self.done = self._start.copy()
        self._upper[self._slots_of(columns)] = upper

    def has_overlooked_limits(self, start: int, end: int) -> bool:
        """Whether some steps that were carried out break an envelope, such as a cable's rating.

        Most never bind, so a step is only held to those that have been found broken. The pass
        must then begin again.
        """
        watched = len(self._envelopes)
        for lazy, envelope in self._unwatched:
            own = np.arange(envelope.firsts[start], envelope.firsts[end])
            if envelope not in self._envelopes and len(own):
                excess = lazy.take(own).worst(self.done)[1]
                self._envelopes += [envelope] if excess.max() > TRACE else []
        return len(self._envelopes) > watched

    def load(self, step: int) -> None:
        """Give HiGHS the LP of a step. All earlier ones must have been carried out."""
        slot, row, entry = self._firsts[step]
        next_slot, next_row, next_entry = self._firsts[step + 1]
        self._loaded = self._columns[slot:next_slot]
        held = self.done[self._loaded]
        self.lower = self._lower[slot:next_slot] + held
        self.upper = self._upper[slot:next_slot] + held
        self._due = (step, step + 1)
        self._end = step + 1
        status = self._highs.passModel(
            next_slot - slot,
            next_row - row,
            next_entry - entry,
            _BY_ROWS,
            _MINIMISE,
            0.0,
            self._cost[slot:next_slot],
            self.lower,
            self.upper,
            self._row_lower[row:next_row],
            self._row_upper[row:next_row],
            self._starts[row:next_row],
            self._indices[entry:next_entry],
            self._values[entry:next_entry],
            self._continuous,
        )
        accepted(status)

    def decide(self) -> bool:
        """Solve the step that is loaded, with whole numbers. False if it has no solution."""
        step = self._due[0]
        return self._solve() and self.round(self._switches[step], self._opposed[step])

    def decide_anyway(self, step: int) -> None:
        """Load a step and solve it. If no solution keeps all rows, it breaks them the least."""
        self.load(step)
        if self.decide():
            return
        self.load(step)
        rows = np.arange(self._highs.getNumRow(), dtype=np.int32)
        ones = np.ones(len(rows))
        for sign in 1, -1:
            columns = (len(rows), ones * _BROKEN_ROW, ones * 0, ones * np.inf)
            accepted(self._highs.addCols(*columns, len(rows), rows, rows, ones * sign))
        if not self.decide():
            raise NoSolutionError(f"Step {step + 1} has no solution, given what was done before.")

    def shortage(self, x: Array) -> float:
        """The cost of what a solution of the step that is loaded leaves unserved."""
        return float(self._shortage[self._loaded] @ x[: len(self._loaded)])

    def carry_out(self, x: Array) -> None:
        """Take a solution of the step that is loaded."""
        self.done[self._loaded] = x[: len(self._loaded)]
