"""Split a problem into a master and one block for each day (or month)."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import sparse

from .._types import Array
from . import thresholds
from .elastic import DOWN, Elastic, with_elastic
from .lazy import LazyRows
from .presolve import activity_range, day_range, is_chain
from .problem import SHARED, Problem, Unsuitable, in_columns, narrowed, row_of_entries

_LINKS_PER_DAY = 24
_LARGEST_MASTER = 5000
_BLOCK_COLUMNS = 12_000
_SHORTEST_RUN = 5  # days; with more levels, the master takes longer than the blocks


@dataclass
class Bounds:
    """Bounds on a block's columns that move with the master's: ``constant + slope @ x``."""

    column: Array
    constant: Array
    slope: sparse.csr_array


@dataclass
class Part:
    """One block. Its problem's first columns are ``columns`` of the whole; the others are
    copies of master columns, which ``floors`` and ``ceilings`` pin."""

    problem: Problem
    columns: Array
    floors: Bounds
    ceilings: Bounds
    elastic: Elastic
    """By the block's own columns, and the master's."""
    days: Array
    """The day of each of its problem's columns. A block may have many."""
    copies: Array
    """The columns of the whole that its last ones copy."""

    def own(self, x: Array) -> Array:
        """A point of the whole in this block's columns."""
        return x[np.r_[self.columns, self.copies]]

    def fingerprint(self) -> bytes:
        """Equal for parts that are the same function of the master's columns."""
        p = self.problem
        digest = hashlib.sha256()
        arrays = [p.cost, p.tie_break, p.lower, p.upper, p.integer, p.row_lower, p.row_upper]
        matrices = [p.matrix, self.floors.slope, self.ceilings.slope, *(z.terms for z in p.lazy)]
        matrices += [z.outer for z in p.lazy if z.outer is not None]
        arrays += [a for b in (self.floors, self.ceilings) for a in (b.column, b.constant)]
        arrays += [a for z in p.lazy for a in (np.frombuffer(z.source, np.uint8), z.constant)]
        arrays += [a for m in matrices for a in (np.array(m.shape), m.indptr, m.indices, m.data)]
        for array in arrays:
            digest.update(str(array.shape).encode() + array.tobytes())
        return digest.digest()


@dataclass
class Split:
    """A problem, with columns appended to the ``given`` ones up to ``width``, in its parts.

    ``shared`` lists the master's columns, and ``master_rows`` its rows. ``shares`` marks those
    of its columns that are one block's part of a sum.
    """

    shared: Array
    master: Problem
    parts: list[Part]
    given: int
    master_rows: Array
    shares: Array
    width: int
    sums: sparse.csr_array
    """For each of the master's appended columns, the sum of given ones that it stands for."""
    separated: list[LazyRows]
    """The lazy rows that are the master's alone, in its columns."""

    @property
    def is_heavy(self) -> bool:
        """Whether its blocks should keep only their bases, by their columns and lazy rows."""
        blocks = (part.problem for part in self.parts)
        return sum(len(p.cost) + sum(len(z.day) for z in p.lazy) for p in blocks) > thresholds.HEAVY

    @property
    def fleet(self) -> Array:
        """A mask of the master's columns that count units over all sites."""
        return self.master.integer & (self.shared >= self.given)

    def joined(self, shared: Array, dispatches: Sequence[Array]) -> Array:
        """A point of the given problem, from one of the master and one of each block."""
        x = np.zeros(self.width)
        x[self.shared] = shared
        for part, y in zip(self.parts, dispatches, strict=True):
            x[part.columns] = y[: len(part.columns)]
        return x[: self.given]

    def completed(self, x: Array) -> Array:
        """A point of the given problem with the appended columns: their sums, or 0."""
        appended = self.shared >= self.given
        limits = self.master.lower[appended], self.master.upper[appended]
        whole = np.r_[x, np.zeros(self.width - self.given)]
        whole[self.shared[appended]] = (self.sums @ x).clip(*limits)
        return whole


def split(problem: Problem, by_month: bool = False) -> Split:
    """Find the blocks, or raise Unsuitable.

    Days give the most cuts for the work. Months suit fixed sizes, where a month's peaks are all
    that joins its days. Storage that runs from day to day needs longer blocks too, for its level
    at the end of each is a column of the master.
    """
    days = problem.day
    month = problem.month_of_day
    if month is not None and by_month:
        problem = _grouped(problem, month)
    elif month is not None and problem.in_sequence and _ties_days_in_a_chain(problem):
        problem = _grouped(problem, _runs(month, np.count_nonzero(days != SHARED) / len(month)))
    blocks = len(np.unique(problem.day[problem.day != SHARED]))
    if blocks < 2:
        raise Unsuitable("it does not fall into separate days")
    given = len(problem.cost)
    before = int((problem.day == SHARED).sum())
    problem = _with_units_unchained(problem, days)
    billed = _billed_sums(problem)
    problem = _with_shares(_with_boundary_columns_shared(problem), billed)
    with_shares = len(problem.cost)
    spanned = len(month) if month is not None and problem.in_sequence else blocks
    if (problem.day == SHARED).sum() - before > _LINKS_PER_DAY * spanned:
        raise Unsuitable("too many constraints tie its days together")
    problem = _with_fleets(_with_private_columns_moved(problem))
    if (problem.day == SHARED).sum() > _LARGEST_MASTER:
        raise Unsuitable("too many of its variables belong to no day")
    column = np.arange(len(problem.cost))
    shares = (column >= given) & (column < with_shares)
    return parts_of(*with_elastic(problem, shares), given, days)


def parts_of(problem: Problem, elastic: Elastic, given: int, dates: Array | None = None) -> Split:
    """The blocks of a problem in which no row joins two days.

    ``dates`` are the real days of the ``given`` columns, if the problem's stand for several.
    """
    dates = np.r_[
        problem.day[:given] if dates is None else dates, np.full(len(problem.day) - given, SHARED)
    ]
    shared = np.flatnonzero(problem.day == SHARED)
    day = day_range(problem.matrix, problem.day)[1]
    rows = _groups(day)
    columns = _groups(problem.day)
    elements = [_groups(z.day) for z in problem.lazy]
    none = np.zeros(0, int)
    master_rows = rows.get(SHARED, none)
    master = replace(problem.part(master_rows, shared), offset=problem.offset)
    days = sorted((set(columns) | {d for e in elements for d in e}) - {SHARED})
    parts = [
        _part(
            replace(
                problem,
                lazy=[z.take(e[d]) for z, e in zip(problem.lazy, elements, strict=True) if d in e],
            ),
            rows.get(d, none),
            columns.get(d, none),
            shared,
            elastic,
            dates,
        )
        for d in days
    ]
    shares = np.isin(shared, elastic.targets[elastic.way == DOWN])
    sums = _sums(problem, given, shared[shared >= given])
    separated = [
        replace(z, terms=z.terms[:, shared]) for z in problem.lazy if (z.day == SHARED).all()
    ]
    width = len(problem.cost)
    return Split(shared, master, parts, given, master_rows, shares, width, sums, separated)


def _sums(p: Problem, given: int, appended: Array) -> sparse.csr_array:
    """For each of some appended columns, the rest of the last row that takes it off."""
    taken = sparse.coo_array(p.matrix[:, appended] == -1)
    row = np.zeros(len(appended), int)
    np.maximum.at(row, taken.col, taken.row)
    return p.matrix[row][:, :given]


def _groups(key: Array) -> dict[int, Array]:
    order = np.argsort(key, kind="stable")
    values, starts = np.unique(key[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=False))


def _ties_days_in_a_chain(p: Problem) -> bool:
    first, last = day_range(p.matrix, p.day)
    return bool((last - first == 1).any())


def _runs(month: Array, columns_a_day: float) -> Array:
    """Each day's block: its month, cut into as many runs of days as keep their LPs quick."""
    days = int(np.clip(_BLOCK_COLUMNS / max(columns_a_day, 1), _SHORTEST_RUN, 31))
    _, first, number, length = np.unique(month, True, True, True)
    pieces = np.maximum(np.round(length / days), 1).astype(int)
    within = (np.arange(len(month)) - first[number]) * pieces[number] // length[number]
    return (np.cumsum(pieces) - pieces)[number] + within


def _grouped(p: Problem, block: Array) -> Problem:
    return replace(
        p,
        day=np.where(p.day == SHARED, SHARED, block[p.day]),
        lazy=[replace(z, day=np.where(z.day == SHARED, SHARED, block[z.day])) for z in p.lazy],
    )


def _billed_sums(p: Problem) -> Array:
    """A mask of the rows that hand a sum of flows to the master, such as a month's netted energy.

    Such a row has a column of the master's own rows that no other row of a block has.
    """
    row = row_of_entries(p.matrix)
    column = p.matrix.indices
    flows = np.bincount(row, p.day[column] != SHARED, len(p.row_upper))
    in_blocks = np.bincount(column, flows[row] > 0, len(p.cost))
    in_master = np.bincount(column, flows[row] == 0, len(p.cost))
    totals = (p.day == SHARED) & ~p.integer & (in_blocks == 1) & (in_master > 0)
    return (flows > 1) & (np.bincount(row, totals[column], len(flows)) > 0)


def _pieces(p: Problem, also: Array | bool = False) -> tuple[Array, Array, Array, Array]:
    """Cut up the rows that span days, and ``also`` a mask of others.

    Returns their dated entries, each entry's piece, and each piece's row and day.
    """
    first, last = day_range(p.matrix, p.day)
    row = row_of_entries(p.matrix)
    day = p.day[p.matrix.indices]
    entries = np.flatnonzero(((first != last) | also)[row] & (day != SHARED))
    days = int(p.day.max()) + 1
    keys, piece = np.unique(row[entries] * days + day[entries], return_inverse=True)
    return entries, piece, keys // days, keys % days


def _with_units_unchained(p: Problem, dates: Array) -> Problem:
    """Empty the rows that carry on/off decisions over from one block into the next.

    That relaxes a few starts. The forward pass keeps to every row.
    """
    first, last = day_range(p.matrix, p.day)
    rows = np.flatnonzero((first != last) & (abs(p.matrix) @ p.switches > 0))
    rows = rows[is_chain(p.matrix[rows], dates) & p.in_sequence]
    if not len(rows):
        return p
    emptied = np.isin(np.arange(len(first)), rows)
    matrix = sparse.csr_array(sparse.diags_array(1.0 * ~emptied) @ p.matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    row_lower = np.where(emptied, -np.inf, p.row_lower)
    row_upper = np.where(emptied, np.inf, p.row_upper)
    return replace(p, matrix=matrix, row_lower=row_lower, row_upper=row_upper)


def _with_boundary_columns_shared(p: Problem) -> Problem:
    """Where a row joins two days through one column, such as a storage level, share that.

    An on/off decision stays in its day, or the search would have to branch on it.
    """
    entries, piece, row, _ = _pieces(p)
    alone = (np.bincount(piece)[piece] == 1) & (np.bincount(row)[row[piece]] == 2)
    alone &= ~p.integer[p.matrix.indices[entries]]
    _, once = np.unique(row[piece[alone]], return_index=True)
    day = p.day.copy()
    day[p.matrix.indices[entries[alone][once]]] = SHARED
    return replace(p, day=day)


def _with_shares(p: Problem, billed: Array) -> Problem:
    """Give a row that sums over days, such as a CO2 cap, one master column for each day.

    A ``billed`` sum gets one even within a single block, which can then trade it like any share.
    A share is measured in units of its largest coefficient, to keep it of the size of a flow.
    """
    entries, piece, row, _ = _pieces(p, billed)
    if not len(row):
        return p
    n = len(p.cost)
    count = len(row)
    unit = np.zeros(count)
    np.maximum.at(unit, piece, np.abs(p.matrix.data[entries]))
    values = p.matrix.data[entries] / unit[piece]
    columns = p.matrix.indices[entries]
    sums = sparse.csr_array((values, (piece, columns)), shape=(count, n))
    p = p.widened(*activity_range(sums, p.lower, p.upper))
    matrix = p.matrix.copy()
    matrix.data[entries] = 0
    matrix = matrix + sparse.csr_array((unit, (row, n + np.arange(count))), shape=matrix.shape)
    matrix.eliminate_zeros()
    return replace(p, matrix=matrix).with_rows(
        sparse.hstack([sums, -sparse.eye_array(count)], format="csr"),
        np.where(np.isfinite(p.row_lower[row]), 0, -np.inf),
        np.where(np.isfinite(p.row_upper[row]), 0, np.inf),
    )


def _with_private_columns_moved(p: Problem) -> Problem:
    """Move a continuous master column into a block if all its rows are in that block."""
    first = np.full(len(p.cost), p.day.max() + 1)
    last = np.full(len(p.cost), SHARED)
    lazy = ((z.terms, z.term_days) for z in (family.compact() for family in p.lazy))
    for matrix, day in chain([(p.matrix, day_range(p.matrix, p.day)[1])], lazy):
        entries = p.day[matrix.indices] == SHARED
        where = day[row_of_entries(matrix)[entries]]
        np.minimum.at(first, matrix.indices[entries], where)
        np.maximum.at(last, matrix.indices[entries], where)
    return replace(p, day=np.where((first == last) & ~p.integer & (p.day == SHARED), last, p.day))


def _with_fleets(p: Problem) -> Problem:
    """Count the units of one price over all sites in a new integer.

    Sites are often nearly interchangeable, so that the relaxation spreads a fraction of a unit
    over all of them. Branching on the count settles that at once.
    """
    dated = day_range(p.matrix, p.day)[1] != SHARED
    in_days = np.zeros(len(p.cost), bool)
    in_days[p.matrix.indices[dated[row_of_entries(p.matrix)]]] = True
    units = np.flatnonzero(p.integer & (p.day == SHARED) & in_days & (p.cost > 0))
    _, kind, sites = np.unique(p.cost[units], return_inverse=True, return_counts=True)
    fleets = sparse.csr_array(
        (np.ones(len(units)), (kind, units)), shape=(len(sites), len(p.cost))
    )[sites > 1]
    count = fleets.shape[0]
    if not count:
        return p
    p = p.widened(*activity_range(fleets, p.lower, p.upper), integer=True)
    totals = sparse.hstack([fleets, -sparse.eye_array(count)], format="csr")
    return p.with_rows(totals, np.zeros(count), np.zeros(count))


def _part(
    p: Problem, rows: Array, columns: Array, shared: Array, elastic: Elastic, dates: Array
) -> Part:
    """A row with one of the block's columns, such as ``output <= capacity``, becomes a bound."""
    matrix = p.matrix[rows]
    own = in_columns(matrix, columns)
    single = np.diff(own.indptr) == 1
    used = np.concatenate([matrix[~single].indices, *(z.terms.indices for z in p.lazy)])
    copied = np.unique(used[p.day[used] == SHARED])
    local = np.r_[columns, copied]
    block = p.part(rows[~single], local)
    block.lazy = [z for lazy in p.lazy if len((z := _inside(lazy, local)).day)]
    block.cost[len(columns) :] = block.tie_break[len(columns) :] = 0
    block.integer[len(columns) :] = False

    entry = own.indptr[:-1][single]
    factor = own.data[entry]
    column = np.r_[own.indices[entry], np.arange(len(columns), len(local))]
    slope = sparse.vstack(
        [
            sparse.diags_array(-1 / factor) @ in_columns(matrix[single], shared),
            sparse.eye_array(len(shared), format="csr")[np.searchsorted(shared, copied)],
        ],
        format="csr",
    )
    ends = p.row_lower[rows[single]] / factor, p.row_upper[rows[single]] / factor

    def bounds(constant: Array) -> Bounds:
        constant = np.r_[constant, np.zeros(len(copied))]
        finite = np.isfinite(constant)
        return Bounds(column[finite], constant[finite], slope[finite])

    floors = np.where(factor > 0, *ends)
    ceilings = np.where(factor < 0, *ends)
    ours = np.isin(elastic.columns, columns)
    places = columns.searchsorted(elastic.columns[ours]), shared.searchsorted(elastic.targets[ours])
    days = np.r_[dates[columns], np.full(len(copied), SHARED)]
    elastic = Elastic(*places, elastic.way[ours])
    return Part(block, columns, bounds(floors), bounds(ceilings), elastic, days, copied)


def _inside(lazy: LazyRows, columns: Array) -> LazyRows:
    """Lazy rows in a block's columns, without the implied ones that reach into another block."""
    inside = replace(lazy, terms=narrowed(in_columns(lazy.terms, columns)))
    if not lazy.implied or lazy.outer is not None:
        return inside
    whole = np.diff(inside.terms.indptr) == np.diff(lazy.terms.indptr)
    return inside.take(np.flatnonzero(whole.reshape(len(lazy.day), -1).all(axis=1)))
