"""Vectors of linear expressions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array

_NO_INDEX = np.zeros(0, np.int32)


class Expr:
    """A vector of linear expressions in a program's columns, usually one for each step.

    It adds to other vectors, arrays and numbers, multiplies with arrays and numbers, and is
    indexed like an array. A vector of length one is broadcast.
    """

    __slots__ = ("coefficient", "column", "constant", "row")
    __array_ufunc__ = None  # let `array * expr` reach __rmul__
    __pandas_priority__ = 5000

    def __init__(self, row: Array, column: Array, coefficient: Array, constant: Array) -> None:
        self.row = row.astype(np.int32, copy=False)  # half the memory, here and in the matrix
        self.column = column.astype(np.int32, copy=False)
        self.coefficient = coefficient
        self.constant = constant

    @classmethod
    def of_columns(cls, columns: Array) -> Expr:
        """The columns themselves."""
        n = len(columns)
        return cls(np.arange(n), columns, np.ones(n), np.zeros(n))

    @classmethod
    def of(cls, value: Any) -> Expr:
        """An expression as it is; a number or an array as a constant."""
        if isinstance(value, Expr):
            return value
        return cls(_NO_INDEX, _NO_INDEX, np.zeros(0), np.atleast_1d(np.asarray(value, float)))

    def __len__(self) -> int:
        return len(self.constant)

    def broadcast(self, n: int) -> Expr:
        """This vector with length ``n``."""
        if len(self) == n:
            return self
        if len(self) != 1:
            raise ValueError(f"cannot combine vectors of lengths {len(self)} and {n}")
        return Expr(
            np.repeat(np.arange(n), len(self.column)),
            np.tile(self.column, n),
            np.tile(self.coefficient, n),
            np.repeat(self.constant, n),
        )

    def __add__(self, other: Any) -> Expr:
        return add([self, other])

    __radd__ = __add__

    def __neg__(self) -> Expr:
        return self * -1.0

    def __sub__(self, other: Any) -> Expr:
        return self + -Expr.of(other)

    def __rsub__(self, other: Any) -> Expr:
        return -self + other

    def __mul__(self, factor: Any) -> Expr:
        k = np.asarray(factor, float)
        if k.ndim == 0:
            return Expr(self.row, self.column, self.coefficient * k, self.constant * k)
        e = self.broadcast(len(k))
        return Expr(e.row, e.column, e.coefficient * k[e.row], e.constant * k)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Expr:
        return self * (1 / np.asarray(divisor, float))

    def __getitem__(self, index: Any) -> Expr:
        rows = np.atleast_1d(np.arange(len(self))[index])
        picked = self.matrix(int(self.column.max(initial=0)) + 1)[rows].tocoo()
        return Expr(picked.row, picked.col, picked.data, self.constant[rows])

    def sum(self) -> Expr:
        """The sum of all entries, as a vector of length one."""
        return self.sum_by(np.zeros(len(self), np.int64), 1)

    def sum_by(self, group: Array, groups: int) -> Expr:
        """A vector of length ``groups``: entry g adds up the entries whose ``group`` is g."""
        constant = np.bincount(group, self.constant, groups).astype(float)
        return Expr(group[self.row], self.column, self.coefficient, constant)

    def matrix(self, columns: int) -> sparse.csr_array:
        """The coefficients, one row for each entry."""
        matrix = sparse.csr_array(
            (self.coefficient, (self.row, self.column)), shape=(len(self), columns)
        )
        matrix.eliminate_zeros()
        return matrix

    def at(self, x: Array) -> Array:
        """The entries' values, given every column's."""
        return self.constant + np.bincount(self.row, self.coefficient * x[self.column], len(self))


def add(parts: Iterable[Any]) -> Expr:
    """The entry-wise sum of expressions, arrays and numbers."""
    terms = [Expr.of(part) for part in parts] or [Expr.of(0.0)]
    n = next((len(term) for term in terms if len(term) != 1), 1)
    terms = [term.broadcast(n) for term in terms]
    return Expr(
        np.concatenate([t.row for t in terms]),
        np.concatenate([t.column for t in terms]),
        np.concatenate([t.coefficient for t in terms]),
        np.sum([t.constant for t in terms], axis=0),
    )


def stack(parts: Sequence[Expr]) -> Expr:
    """The vectors one after the other."""
    if not parts:
        return Expr.of(np.zeros(0))
    starts = np.cumsum([0] + [len(part) for part in parts])
    return Expr(
        np.concatenate([p.row + start for p, start in zip(parts, starts, strict=False)]),
        np.concatenate([p.column for p in parts]),
        np.concatenate([p.coefficient for p in parts]),
        np.concatenate([p.constant for p in parts]),
    )
