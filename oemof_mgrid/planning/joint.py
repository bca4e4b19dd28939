"""The problems of several futures as one, in which those of a stage share the sizes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._solver.problem import SHARED, Problem
from .._types import Array
from ..model.program import Program
from ..model.records import Role
from .stages import shared_as


class Joint:
    """Minimises the weighted mean of the futures' objectives; each counts the investment.

    A size is one column for all futures, not a copy in each with rows that equate them, so that
    the master of the decomposition grows only by their peaks. Days and months are numbered on
    from future to future. ``columns[n]`` says where the columns of future n are.
    A later stage has sizes of its own, and shares those of the stage before.
    """

    def __init__(
        self, programs: Sequence[Program], problems: Sequence[Problem], weights: Sequence[float]
    ) -> None:
        self.columns, size = _columns(programs, problems)
        if len(problems) == 1:
            self.problem = problems[0]
            return
        cost = np.zeros(size)
        tie_break = np.zeros(size)
        lower = np.full(size, -np.inf)
        upper = np.full(size, np.inf)
        integer = np.zeros(size, bool)
        day = np.full(size, SHARED)
        matrices = []
        lazy = []
        months = np.zeros(0, int)
        for own, at, weight in zip(problems, self.columns, weights, strict=True):
            assert own.month_of_day is not None
            cost[at] += weight * own.cost
            tie_break[at] += weight * own.tie_break
            lower[at] = np.maximum(lower[at], own.lower)
            upper[at] = np.minimum(upper[at], own.upper)
            integer[at] |= own.integer
            day[at] = np.where(own.day == SHARED, SHARED, own.day + len(months))
            move = sparse.eye_array(size, format="csr")[at]
            matrices.append(own.matrix @ move)
            lazy += [replace(z, terms=z.terms @ move, day=z.day + len(months)) for z in own.lazy]
            months = np.r_[months, own.month_of_day + months.max(initial=-1) + 1]
        masks = [own.linearised for own in problems if own.linearised is not None]
        matrix = sparse.vstack(matrices, format="csr")
        matrix.sort_indices()
        self.problem = Problem(
            cost=cost,
            tie_break=tie_break,
            offset=float(np.dot(weights, [own.offset for own in problems])),
            lower=lower,
            upper=upper,
            integer=integer,
            day=day,
            matrix=matrix,
            row_lower=np.concatenate([own.row_lower for own in problems]),
            row_upper=np.concatenate([own.row_upper for own in problems]),
            lazy=lazy,
            month_of_day=months,
            in_sequence=any(own.in_sequence for own in problems),
            linearised=np.concatenate(masks) if len(masks) == len(problems) else None,
        )

    def point(self, parts: Sequence[Array]) -> Array:
        """One point from a point of each future."""
        x = np.zeros(len(self.problem.cost))
        for at, part in zip(self.columns, parts, strict=True):
            x[at] = part
        return x


def _columns(programs: Sequence[Program], problems: Sequence[Problem]) -> tuple[list[Array], int]:
    sizes: dict[Hashable, int] = {}
    places = []
    count = 0
    for program, problem in zip(programs, problems, strict=True):
        own = {
            shared_as(program.scope.stage, key): program.column(key)
            for key, variable in program.variables.items()
            if variable.role is Role.SIZE
        }
        at = np.full(len(problem.cost), -1)
        for key in own.keys() & sizes.keys():
            at[own[key]] = sizes[key]
        new = np.flatnonzero(at < 0)
        at[new] = count + np.arange(len(new))
        count = count + len(new)
        sizes |= {key: int(at[column]) for key, column in own.items()}
        places.append(at)
    return places, count
