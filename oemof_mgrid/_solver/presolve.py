"""Shrink a problem by exact substitutions that keep its days apart.

HiGHS's own presolve is of no use to a day problem that is solved again and again from its last
basis, and a solph graph has several columns for each real decision.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._types import Array
from . import thresholds
from .lazy import LazyRows
from .problem import SHARED, Infeasible, Problem, narrowed, product, row_of_entries

_TOLERANCE = 1e-6
_HELD = 1e-5  # by which held columns may break a row, beside the size of its terms
_MOST_PIECES = 12
_LONGEST_CHAIN = 8  # days; a unit's least running time is a week at most
_FILL = 4  # new entries that the removal of a row and a column is worth
_LAZY_ROWS = 3  # rows that a column in an envelope is expected to enter


@dataclass
class Reduction:
    """A smaller problem, and the way back: ``x = transform @ y + shift``."""

    problem: Problem
    transform: sparse.csr_array
    shift: Array
    kept: Array
    unit: Array | float = 1.0
    """``y`` stands for ``x[kept] / unit``."""

    def restore(self, y: Array) -> Array:
        return self.transform @ y + self.shift

    def then(self, rest: "Reduction") -> "Reduction":
        """This one and a further reduction of its problem, as one."""
        transform = self.transform @ rest.transform
        return Reduction(rest.problem, transform, self.restore(rest.shift), self.kept[rest.kept])


def presolve(original: Problem, fill: float = _FILL) -> Reduction:
    """Remove fixed columns, rows that are bounds or cannot bind, and cheap equalities."""
    problem = replace(original, lazy=[], lower=original.lower.copy(), upper=original.upper.copy())
    enveloped = np.zeros(len(problem.cost), bool)
    for family in original.lazy:
        enveloped[family.terms.indices] = True
    found = _by_pieces(problem, enveloped, fill) if len(enveloped) > 3 * thresholds.PIECE else None
    if found is None:
        found = _reduced(problem, enveloped, np.arange(len(enveloped)), fill)
    else:
        found = found.then(_reduced(found.problem, enveloped[found.kept], found.kept, fill))
    whole = found.transform
    moved = found.shift
    lazy = [
        replace(z, terms=product(z.terms, whole), constant=z.constant + z.terms @ moved)
        for z in original.lazy
    ]
    lazy = [z for family in lazy if len((z := _without_constant_elements(family)).day)]
    small = replace(found.problem, matrix=narrowed(found.problem.matrix), lazy=lazy)
    found = replace(found, problem=small, transform=narrowed(found.transform))
    settled = _with_known_losses(found.problem)
    return found if settled is None else found.then(presolve(settled, fill))


def without_fixed(p: Problem) -> Reduction:
    """Remove only the fixed columns, and the rows that then are bounds or cannot bind."""
    plain = replace(p, lazy=[], lower=p.lower.copy(), upper=p.upper.copy())
    none = np.zeros(len(p.cost), bool)
    found = _reduced(plain, none, np.arange(len(none)), None)
    found.problem.lazy = [z.substituted(found.transform, found.shift) for z in p.lazy]
    return found


def without_columns(p: Problem, fixed: Array) -> Reduction:
    """Remove a mask of fixed columns, and the rows and lazy rows that have no other column.

    That takes far less time and memory than a presolve. Raises Infeasible if such a row is broken.
    """
    kept = np.flatnonzero(~fixed)
    shift = np.where(fixed, p.lower, 0)
    moved = p.matrix @ shift
    matrix = p.matrix[:, kept]
    has_columns = np.diff(matrix.indptr) > 0
    excess = np.maximum(p.row_lower - moved, moved - p.row_upper)
    doubtful = ~has_columns & (excess > _TOLERANCE)
    if p.with_only(doubtful).row_violation(shift) > _HELD:
        raise Infeasible
    lazy = []
    for family in p.lazy:
        terms = family.terms[:, kept]
        inside = replace(family, terms=terms, constant=family.values(shift).ravel())
        if len((varying := _without_constant_elements(inside)).day):
            lazy.append(varying)
    small = replace(
        p.part(kept[:0], kept),
        offset=p.value(shift),
        matrix=matrix[has_columns],
        row_lower=(p.row_lower - moved)[has_columns],
        row_upper=(p.row_upper - moved)[has_columns],
        lazy=lazy,
        month_of_day=p.month_of_day,
        in_sequence=p.in_sequence,
    )
    return Reduction(small, _selection(~fixed), shift, kept)


def _with_known_losses(p: Problem) -> Problem | None:
    """The problem with each loss fixed whose current is a constant; None if there is none.

    No decision changes the current toward a bus that only has loads, so its line costs no time.
    """
    lower = p.lower.copy()
    upper = p.upper.copy()
    families = []
    for lazy in p.lazy:
        entries = np.diff(lazy.terms.indptr).reshape(len(lazy.day), -1)
        known = (entries[:, 0] == 1) & ~entries[:, 1:].any(axis=1) & lazy.is_epigraph
        if known.any():
            losses = lazy.take(np.flatnonzero(known))
            excess = losses.worst(np.zeros(len(lower)))[1]
            column = losses.terms.indices
            np.maximum.at(lower, column, excess / losses.terms.data)
            upper[column] = np.minimum(upper[column], lower[column])
            lazy = lazy.take(np.flatnonzero(~known))
        if len(lazy.day):
            families.append(lazy)
    if sum(len(z.day) for z in families) == sum(len(z.day) for z in p.lazy):
        return None
    return replace(p, lower=lower, upper=upper, lazy=families)


def _reduced(
    p: Problem, enveloped: Array, names: Array, fill: float | None, frozen: Array | None = None
) -> Reduction:
    """For a problem without lazy rows, whose limits it may change. ``frozen`` columns stay.

    With no ``fill``, no equality is solved for a column.
    """
    kept = np.arange(len(p.cost))
    steps = []
    free = np.ones(len(kept), bool) if frozen is None else ~frozen
    for again in range(60):
        p, fewest = _without_easy_rows(p), max(1e-4 * len(p.cost), 1)
        step = _fixed(p, free[kept], fewest if again else 1)
        if step is None and fill is not None:
            step = _pivots(p, enveloped[kept], names[kept], fill, free[kept], fewest)
        if step is None:
            break
        p, stay, transform, shift = step
        p = p.substituted(stay, transform, shift)
        kept = kept[stay]
        steps.append((transform, shift))
    else:
        p = _without_easy_rows(p)
    whole = sparse.eye_array(len(kept), format="csr")
    moved = np.zeros(len(kept))
    for transform, shift in reversed(steps):
        whole = transform @ whole
        moved = transform @ moved + shift
    return Reduction(p, whole, moved, kept)


def _by_pieces(p: Problem, enveloped: Array, fill: float) -> Reduction | None:
    """Most of the work, on a few days at a time. That takes a fraction of the memory.

    The rows that join pieces are left as they are, and so are the columns in them.
    """
    n = len(p.cost)
    days = int(p.day.max()) + 1
    if (count := min(n // thresholds.PIECE, days, _MOST_PIECES)) < 2:
        return None
    piece = np.where(p.day == SHARED, SHARED, p.day * count // days)
    first, last = day_range(p.matrix, piece)
    of_row = np.where(first == last, last, SHARED)
    joining = np.flatnonzero(of_row == SHARED)
    frozen = piece == SHARED
    frozen[p.matrix[joining].indices] = True
    lower = p.lower
    upper = p.upper
    shift = np.zeros(n)
    stays = piece == SHARED
    cost = p.cost * stays
    ties = p.tie_break * stays
    offset = p.offset
    matrices = [p.matrix[joining]]
    limits = [(p.row_lower[joining], p.row_upper[joining])]
    ways = [sparse.eye_array(n, format="csr")[stays]]
    order = [np.flatnonzero(stays)]
    for number in range(count):
        at = np.flatnonzero((piece == number) | (piece == SHARED))
        rows = of_row == number
        own = piece[at] == number
        part = p.part(np.flatnonzero(rows), at)
        part.cost = part.cost * own
        part.tie_break = part.tie_break * own
        found = _reduced(part, enveloped[at], at, fill, frozen[at])
        small = found.problem
        kept = at[found.kept]
        stays[kept] = True
        lower[kept] = small.lower
        upper[kept] = small.upper
        cost[kept] = cost[kept] + small.cost
        ties[kept] = ties[kept] + small.tie_break
        shift[at[own]] = found.shift[own]
        offset = offset + small.offset
        matrices.append(_renumbered(small.matrix, kept, n))
        limits.append((small.row_lower, small.row_upper))
        ways.append(_renumbered(found.transform[own], kept, n))
        order.append(at[own])
    kept = np.flatnonzero(stays)
    place = np.cumsum(stays) - 1
    matrix, transform = (
        _renumbered(sparse.vstack(parts, format="csr"), place, len(kept))
        for parts in (matrices, ways)
    )
    small = replace(
        p,
        cost=cost[kept],
        tie_break=ties[kept],
        offset=offset,
        lower=lower[kept],
        upper=upper[kept],
        integer=p.integer[kept],
        day=p.day[kept],
        matrix=matrix,
        row_lower=np.concatenate([low for low, _ in limits]),
        row_upper=np.concatenate([high for _, high in limits]),
    )
    return Reduction(small, transform[np.argsort(np.concatenate(order))], shift, kept)


def _renumbered(matrix: sparse.csr_array, place: Array, columns: int) -> sparse.csr_array:
    """With each column at its new place among so many."""
    indices, starts = (part.astype(np.int32) for part in (place[matrix.indices], matrix.indptr))
    return sparse.csr_array((matrix.data, indices, starts), (matrix.shape[0], columns))


def _without_constant_elements(lazy: LazyRows) -> LazyRows:
    varying = np.diff(lazy.terms.indptr).reshape(len(lazy.day), -1).any(axis=1)
    if varying.all():
        return lazy
    constant = lazy.take(np.flatnonzero(~varying))
    if constant.worst(np.zeros(lazy.terms.shape[1]))[1].max() > 1e-4:
        raise Infeasible
    return lazy.take(np.flatnonzero(varying))


def activity_range(matrix: sparse.csr_array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The least and the most that each row can be within the columns' bounds."""
    row = row_of_entries(matrix)
    rows = matrix.shape[0]
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    return np.bincount(row, np.minimum(*ends), rows), np.bincount(row, np.maximum(*ends), rows)


def day_range(matrix: sparse.csr_array, day: Array) -> tuple[Array, Array]:
    """The first and last day that each row touches; both SHARED where it touches none."""
    last = reduce_rows(np.maximum, matrix, day[matrix.indices], SHARED)
    dated = np.where(day == SHARED, day.max(initial=0), day)
    return np.minimum(reduce_rows(np.minimum, matrix, dated[matrix.indices], SHARED), last), last


def days_touched(matrix: sparse.csr_array, day: Array, count: int) -> sparse.csr_array:
    """A matrix with an entry for each of so many days in which a row has a column."""
    dated = np.flatnonzero(day != SHARED)
    day_of = sparse.csr_array((np.ones(len(dated)), (dated, day[dated])), (len(day), count))
    return sparse.csr_array(abs(matrix) @ day_of)


def is_chain(matrix: sparse.csr_array, day: Array) -> Array:
    """A mask of the rows that link a few days in a row, as a store's level does, and are no sums.

    The last day may lead on to the first.
    """
    touched = days_touched(matrix, day, int(day.max(initial=0)) + 1)
    touched.sort_indices()
    span = np.diff(touched.indptr)
    row = row_of_entries(touched)
    step = np.where(np.diff(row) == 0, np.diff(touched.indices), 1)
    breaks = np.bincount(row[1:], np.where(step > _LONGEST_CHAIN, 1, 2) * (step > 1), len(span))
    return (span > 1) & (span <= _LONGEST_CHAIN) & (breaks <= 1)


def reduce_rows(how: np.ufunc, matrix: sparse.csr_array, values: Array, empty: float) -> Array:
    """Combine each row's ``values``, of which there is one for each stored entry."""
    result = np.full(matrix.shape[0], empty, values.dtype)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = how.reduceat(values, matrix.indptr[:-1][filled])
    return result


def _without_easy_rows(p: Problem) -> Problem:
    single = np.diff(p.matrix.indptr) == 1
    entry = p.matrix.indptr[:-1][single]
    column = p.matrix.indices[entry]
    factor = p.matrix.data[entry]
    ends = p.row_lower[single] / factor, p.row_upper[single] / factor
    np.maximum.at(p.lower, column, np.where(factor > 0, *ends))
    np.minimum.at(p.upper, column, np.where(factor < 0, *ends))
    p.lower[p.integer] = np.ceil(p.lower[p.integer] - 1e-9)
    p.upper[p.integer] = np.floor(p.upper[p.integer] + 1e-9)
    crossed = p.lower > p.upper
    if (p.lower[crossed] - p.upper[crossed] > _TOLERANCE * (1 + np.abs(p.upper[crossed]))).any():
        raise Infeasible
    p.lower[crossed] = p.upper[crossed]
    least, most = activity_range(p.matrix, p.lower, p.upper)
    if (least - p.row_upper > 1e-6 * (1 + np.abs(p.row_upper))).any() or (
        p.row_lower - most > 1e-6 * (1 + np.abs(p.row_lower))
    ).any():
        raise Infeasible
    keep = (np.diff(p.matrix.indptr) > 1) & ((least < p.row_lower) | (most > p.row_upper))
    if keep.all():
        return p
    return replace(
        p, matrix=p.matrix[keep], row_lower=p.row_lower[keep], row_upper=p.row_upper[keep]
    )


_Step = tuple[Problem, Array, sparse.csr_array, Array]


def _selection(stay: Array) -> sparse.csr_array:
    count = int(stay.sum())
    return sparse.csr_array(
        (np.ones(count), np.arange(count), np.r_[0, np.cumsum(stay)]), shape=(len(stay), count)
    )


def _fixed(p: Problem, free: Array, fewest: float) -> _Step | None:
    stay = ~(free & (p.upper - p.lower < 1e-12))
    if np.count_nonzero(~stay) < fewest:
        return None
    return p, stay, _selection(stay), np.where(stay, 0, p.lower)


def _pivots(
    p: Problem, enveloped: Array, names: Array, fill: float, free: Array, fewest: float
) -> _Step | None:
    """Solve equality rows for one column each; no such column is in another chosen row."""
    row, column, factor = _choose(p, enveloped, names, fill, free & ~p.integer)
    if len(row) < fewest:
        return None
    n = len(p.cost)
    stay = np.ones(n, bool)
    stay[column] = False
    selection = _selection(stay)
    place = sparse.csr_array((1 / factor, (column, np.arange(len(row)))), shape=(n, len(row)))
    transform = selection - place @ (p.matrix[row] @ selection)
    shift = place @ p.row_upper[row]
    others = np.ones(len(p.row_upper), bool)
    others[row] = False
    bounded = column[np.isfinite(p.lower[column]) | np.isfinite(p.upper[column])]
    as_rows = sparse.eye_array(n, format="csr")[bounded]
    rest = replace(
        p, matrix=p.matrix[others], row_lower=p.row_lower[others], row_upper=p.row_upper[others]
    )
    return rest.with_rows(as_rows, p.lower[bounded], p.upper[bounded]), stay, transform, shift


def _is_a_plain_sum(p: Problem, entry: Array, row: Array) -> Array:
    """Whether an entry's equality makes its column a sum of terms that cannot be negative.

    Only then may the column's price pass to the others. In a difference, a penalty of 1e9 that is
    never paid would be added to some prices and taken off others, and drown them all.
    """
    matrix = p.matrix
    sign = np.sign(p.matrix.data[entry])
    rows = row_of_entries(matrix)
    rising = matrix.data > 0
    below = (p.lower < 0)[matrix.indices]
    above = (p.upper > 0)[matrix.indices]
    adds = np.where(rising, above, below)
    takes = np.where(rising, below, above)
    adding, taking = (np.bincount(rows, which, matrix.shape[0])[row] for which in (adds, takes))
    against = np.where(sign > 0, adding - adds[entry], taking - takes[entry])
    return (against == 0) & (p.row_upper[row] * sign >= 0)


def _choose(
    p: Problem, enveloped: Array, names: Array, most: float, may: Array
) -> tuple[Array, Array, Array]:
    matrix = p.matrix
    n = len(p.cost)
    row = row_of_entries(matrix)
    column = matrix.indices
    size = np.abs(matrix.data)
    first, last = day_range(matrix, p.day)
    in_row = np.diff(matrix.indptr)
    in_column = np.bincount(column, minlength=n)
    open_rows = (p.row_lower == p.row_upper) & (first == last)
    entry = np.flatnonzero(open_rows[row] & (p.day[column] == last[row]) & may[column])
    r = row[entry]
    c = column[entry]
    height = in_column[c] + _LAZY_ROWS * enveloped[c]
    fill = (in_row[r] - 1) * (height - 1) - (in_row[r] + height - 1)
    free = np.isinf(p.lower[c]) & np.isinf(p.upper[c])
    # A free column that no equality defines any more would force HiGHS into a fragile phase 1.
    plain = np.bincount(r[free], minlength=len(in_row))[r] == 0
    good = (in_row[r] == 2) | ((height == 1) & (free | plain)) | (free & (fill <= most))
    good &= free | np.isfinite(most)  # with any fill allowed, bounded columns had better stay
    good &= (p.cost[c] == 0) | _is_a_plain_sum(p, entry, r)
    # An integer's entry is a size or a big-M, and no sign of a poor pivot.
    good &= size[entry] >= 0.01 * reduce_rows(np.maximum, matrix, size * ~p.integer[column], 0)[r]
    entry = entry[good]
    r = r[good]
    c = c[good]
    # Least fill first; ties in a scrambled order, so that a chain halves in every round.
    scramble = (names[c] * 2654435761 % 2**32) / 2**32
    order = np.where(fill[good] < 9, fill[good].clip(-9), 6 + np.log2(fill[good].clip(9)) // 1)
    rank = np.empty(len(entry), np.int64)
    rank[np.argsort(order + scramble, kind="stable")] = np.arange(len(entry))
    none = len(entry)
    by_row = np.full(len(in_row), none)
    by_column = np.full(n, none)
    np.minimum.at(by_row, r, rank)
    np.minimum.at(by_column, c[by_row[r] == rank], rank[by_row[r] == rank])
    wins = np.zeros(none + 1, bool)
    wins[by_column] = True
    by_row[~wins[by_row]] = none
    a = by_row[row]
    b = by_column[column]
    wins[np.maximum(a, b)[a != b]] = False
    chosen = wins[rank]
    return r[chosen], c[chosen], matrix.data[entry[chosen]]
