"""Rows that add up many steps, restated for a controller that sees one step at a time."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._solver.lp import Status, new_highs, run
from ..._solver.presolve import day_range, reduce_rows
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._types import Array
from .slices import unwrapped
from .stated import Stated

_WINDOW_HOURS = 2
"""A sum with a shared column that is no longer than this is the mean of a demand window."""
_BROKEN = 1e-5


class Sums:
    """``problem`` is that of ``stated`` without any sum over steps. What takes their place:

    - A demand window: each of its steps keeps below the peak by itself.
    - A part of a bill, such as a month's energy in tiers: its dual value at the design becomes a
      price in each step.
    - A limit, such as a year's fuel: the design's use in each month is spread evenly over its
      steps. Each kWh ahead of that pace costs ``ahead`` in each step, and ``beyond`` if the whole
      limit is used up.
    """

    def __init__(self, stated: Stated, ahead: float, beyond: float) -> None:
        self.stated = stated
        calendar = stated.program.calendar
        hours = calendar.hours[0]
        longest = round(max(24, stated.program.memory_hours + 2 * hours) / hours)
        self._whole = p = unwrapped(stated.problem, stated.planned, len(calendar), longest)
        self._shared = (p.day == SHARED) & (p.lower < p.upper)
        first, last = day_range(p.matrix, p.day)
        sums = (last - first >= longest) | self._repeat_their_terms(first < last)
        self._settled = abs(p.matrix) @ self._shared > 0
        windows = sums & self._settled & ((last - first + 1) * hours <= _WINDOW_HOURS)
        self._limits = sums & ~self._settled & ~self._are_the_tariffs(sums)
        cost = p.cost - self._duals(sums & self._settled & ~windows) @ p.matrix
        problem = replace(p.with_only(~sums & (last != SHARED)), cost=cost)
        problem = problem.with_rows(*self._by_step(p.with_only(windows)))
        self.problem = self._paced(problem, ahead, beyond)

    def _repeat_their_terms(self, rows: Array) -> Array:
        """Of some rows, those in which each variable is added, or taken off, in several steps."""
        variables = list(self.stated.program.variables.values())
        owner = np.repeat(np.arange(len(variables)), [len(v.columns) for v in variables])
        part = self._whole.matrix[rows]
        terms = (row_of_entries(part) * len(variables) + owner[part.indices]) * 2 + (part.data > 0)
        _, term, count = np.unique(terms, return_inverse=True, return_counts=True)
        single = (count[term] == 1) & (self._whole.day[part.indices] != SHARED)
        found = rows.copy()
        found[rows] = ~reduce_rows(np.maximum, part, single, False)
        return found

    def _are_the_tariffs(self, rows: Array) -> Array:
        """Of some rows, those in a trade's own decisions, such as the step that sets a peak."""
        program = self.stated.program
        own = np.zeros(program.width)
        for (_, node), variable in program.variables.items():
            own[variable.columns] = variable.integer & (node in program.graph.trades)
        return np.asarray(rows & (abs(self._whole.matrix) @ own > 0))

    def _bill(self, x: Array) -> Problem:
        """The problem of the shared columns, with all others at ``x``."""
        p = self._whole
        given = p.matrix[self._settled] @ (x * ~self._shared)
        part = p.part(np.flatnonzero(self._settled), np.flatnonzero(self._shared))
        room = 1e-9 * (1 + np.abs(given))
        lower = part.row_lower - given - room
        return replace(part, row_lower=lower, row_upper=part.row_upper - given + room)

    def _duals(self, rows: Array) -> Array:
        """The dual values of some rows with the design's operation, and 0 for all others."""
        duals = np.zeros(len(rows))
        if rows.any():
            planned = self.stated.planned
            bill = self._bill(planned)
            highs = new_highs(bill.fixed(bill.integer, planned[self._shared]))
            if run(highs) == Status.kOptimal:
                duals[self._settled] = highs.getSolution().row_dual
        return np.asarray(duals * rows)

    def _by_step(self, windows: Problem) -> tuple[sparse.csr_array, Array, Array]:
        """For each step of each window, the row that holds if all its steps are like that one."""
        matrix = windows.matrix
        row = row_of_entries(matrix)
        step = windows.day[matrix.indices]
        timed = step != SHARED
        parts, new = np.unique(np.c_[row, step][timed], axis=0, return_inverse=True)
        source = parts[:, 0]
        values = (matrix.data[timed] * np.bincount(source)[row[timed]], matrix.indices[timed])
        shape = (len(source), matrix.shape[1])
        own = sparse.csr_array((values[0], (new.ravel(), values[1])), shape)
        shared = matrix[source] @ sparse.diags_array((windows.day == SHARED) * 1.0)
        return sparse.csr_array(own + shared), windows.row_lower[source], windows.row_upper[source]

    def _paced(self, problem: Problem, ahead: float, beyond: float) -> Problem:
        """With columns for each step of each limit: how far its use is beyond, ahead or behind."""
        limits = self._whole.with_only(self._limits)
        matrix = sparse.csr_array(sparse.vstack([limits.matrix, -limits.matrix]))
        most = np.r_[limits.row_upper, -limits.row_lower]
        matrix = matrix[np.isfinite(most)]
        if not matrix.shape[0]:
            return problem
        calendar = self.stated.program.calendar
        planned = self.stated.planned
        spare = (most[np.isfinite(most)] - matrix @ planned).clip(0)
        entries = sparse.coo_array(matrix @ sparse.diags_array((limits.day != SHARED) * 1.0))
        entries.eliminate_zeros()
        pairs = np.c_[entries.row, limits.day[entries.col]]
        parts, new = np.unique(pairs, axis=0, return_inverse=True)
        limit, step = parts.T
        count = len(step)

        # Count each in kWh. A unit that is online stands for the site's mean load.
        site_kw = max(sum(load.kw.mean() for load in self.stated.program.graph.loads), 1)
        unit = np.zeros(len(spare))
        per_kw = np.abs(entries.data) / np.where(limits.integer[entries.col], site_kw, 1)
        np.maximum.at(unit, entries.row, per_kw / calendar.hours[0])
        values = entries.data / unit[entries.row]
        used = sparse.csr_array((values, (new.ravel(), entries.col)), (count, len(planned)))

        month = np.cumsum(np.diff(calendar.month, prepend=0) != 0)[step]
        group = np.unique(limit * (month.max() + 1) + month, return_inverse=True)[1]
        pace = (np.bincount(group, used @ planned) / np.bincount(group))[group]
        opens = np.diff(limit, prepend=-1) > 0
        pace[opens] += (spare / np.where(unit, unit, 1))[limit[opens]]
        change = sparse.eye_array(count) - sparse.diags_array(
            ~opens[1:] * 1.0, offsets=-1, shape=(count, count)
        )
        left = np.bincount(limit, pace).cumsum()[limit] - pace.cumsum()
        endless = np.full(count, np.inf)
        for most, price in (endless, beyond), (left.clip(0), ahead), (endless, 0):
            problem = problem.widened(np.zeros(count), most, cost=price, day=step)
        rows = sparse.hstack([used, -change, -change, change], format="csr")
        return problem.with_rows(rows, pace, pace)

    def settled(self, x: Array) -> Array:
        """An operation with the peaks and the other shared columns that its flows call for."""
        if self._shared.any():
            highs = new_highs(self._bill(x), integer=True, time_limit=10.0)
            if run(highs) == Status.kOptimal:
                x = x.copy()
                x[self._shared] = highs.getSolution().col_value
        return x

    def keeps_limits(self, x: Array) -> bool:
        """Whether an operation keeps to all limits on sums, as well as the design does."""
        limits = self._whole.with_only(self._limits)
        return limits.row_violation(x) <= limits.row_violation(self.stated.planned) + _BROKEN
