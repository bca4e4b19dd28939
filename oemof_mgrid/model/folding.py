"""State an envelope in few rows, by folding its table along its symmetries.

If the rows of a table pair up so that each pair ``a``, ``b`` differs by a multiple ``k >= 0`` of
one vector ``m``, then ``max(a @ y, b @ y) = a @ y + k * max(0, m @ y)``. So one new variable, at
least 0 and at least ``m @ y``, replaces half of the rows, and the feasible set stays the same.

A regular polygon folds again and again, which gives the lifted polygon of Ben-Tal and Nemirovski
(2001). So do the tangents to a parabola, at even steps or at even ratios.
"""

from collections.abc import Iterator

import numpy as np

from .._types import Array

_SHORTEST = 4  # rows; a fold of fewer would save none
_ROUNDING = 1e-13  # of the entries beside it: what is left of an entry that should be 0


def folded(table: Array) -> Array:
    """A shorter table that allows the same terms. Its further columns are new variables >= 0."""
    for plain, kept, difference in _pairings(table):
        widest = difference[np.abs(difference).sum(axis=1).argmax()]
        if not widest.any():
            continue
        direction = widest / np.abs(widest).max()
        multiples = difference @ direction / (direction @ direction)
        rest = np.abs(difference - np.outer(multiples, direction))
        size = np.abs(kept) + np.abs(difference)
        noise = _ROUNDING * np.minimum.outer(size.max(axis=1), size.max(axis=0))
        if multiples.min() >= 0 and (rest <= noise).all():
            half = folded(np.c_[kept, multiples])
            others = np.vstack([np.r_[direction, -1], np.c_[plain, np.zeros(len(plain))]])
            added = half.shape[1] - others.shape[1]
            return np.vstack([np.pad(others, [(0, 0), (0, added)]), half])
    return table


def _pairings(table: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Ways to pair rows: those left alone, one of each pair, and how the other differs from it.

    Rows are scaled by each column in turn, the most even one first. They pair with their
    neighbour, or from both ends.
    """
    for column in sorted(np.abs(table.T), key=np.ptp):
        paired = column > _ROUNDING * np.abs(table).max(axis=1)
        if paired.sum() < _SHORTEST:
            continue
        rows = table[paired] / column[paired, None]
        if len(rows) % 2 == 0:
            yield table[~paired], rows[::2], rows[1::2] - rows[::2]
        half = len(rows) // 2
        yield table[~paired], rows[half:], rows[::-1][half:] - rows[half:]
