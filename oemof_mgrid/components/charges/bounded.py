"""Minima, maxima and products of bounded quantities, with binaries only where they are needed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..._errors import Fault, InputError
from ..._types import Node
from ...model.expression import Expr, add
from ...model.program import Program

DOWN = -1
UP = 1
"""Which way the objective may push a quantity."""

_PEAKS = ("peak_kw", "billed_kw", "mean_kw")


@dataclass(frozen=True)
class Bounded:
    """One linear expression, and the range that it cannot leave."""

    expr: Expr
    low: float
    high: float

    @classmethod
    def of(cls, value: Bounded | float) -> Bounded:
        """A quantity as it is; a number as a constant."""
        return value if isinstance(value, Bounded) else cls(Expr.of(value), value, value)

    def __add__(self, other: Bounded | float) -> Bounded:
        other = Bounded.of(other)
        return Bounded(self.expr + other.expr, self.low + other.low, self.high + other.high)

    def __mul__(self, factor: float) -> Bounded:
        if factor == 0:
            return Bounded.of(0.0)
        return Bounded(self.expr * factor, *sorted((self.low * factor, self.high * factor)))

    def __neg__(self) -> Bounded:
        return self * -1.0

    def __sub__(self, other: Bounded | float) -> Bounded:
        return self + -Bounded.of(other)


class Scalars:
    """Declares one node's scalars, numbering those of the same name."""

    def __init__(self, program: Program, node: Node) -> None:
        self.program = program
        self.node = node
        self._counts: Counter[str] = Counter()

    def new(self, name: str, low: float = 0.0, high: float = inf, integer: bool = False) -> Bounded:
        """A new scalar."""
        self._counts[name] += 1
        key = f"_grid_{name}_{self._counts[name]}"
        scalar = self.program.scalar(key, self.node, low, high, integer, unit="")
        self.program.variables[key, self.node].implied_bounds = name in _PEAKS
        return Bounded(scalar, low, high)

    def named(self, name: str, value: Bounded) -> Bounded:
        """A scalar equal to a sum over steps, so that the long row is written only once."""
        if value.low == value.high == 0:
            return Bounded.of(0.0)
        scalar = self.new(name, value.low, value.high)
        self.program.equal("grid_sum", self.node, scalar.expr, value.expr)
        return scalar

    def at_most(self, left: Any, right: Any) -> None:
        """Require ``left <= right``."""
        self.program.at_most("grid_rule", self.node, left, right)

    def finite(self, big: float) -> float:
        """A big-M, which must exist."""
        if big < inf:
            return big
        raise InputError(
            Fault(
                "This tariff needs yes-or-no decisions, and they need a bound on the power traded",
                "Give import_limit_kw and export_limit_kw, or a maximum size to everything on "
                "the bus.",
                key=str(self.node),
            )
        )

    def greatest(self, name: str, parts: Sequence[Bounded | float], push: int) -> Bounded:
        """The maximum: linear if it is pushed down, with a choice of one part otherwise."""
        ranked = sorted(map(Bounded.of, parts), key=lambda part: (-part.low, -part.high))
        low = ranked[0].low
        live = [ranked[0], *(part for part in ranked[1:] if part.high > low)]
        if len(live) == 1:
            return live[0]
        result = self.new(name, low, max(part.high for part in live))
        for part in live:
            self.at_most(part.expr, result.expr)
        if push != DOWN:
            picks = [self.new("choice", 0, 1, integer=True).expr for _ in live[1:]]
            if len(picks) > 1:
                self.at_most(add(picks), 1)
            picks.insert(0, 1 - add(picks))
            for part, pick in zip(live, picks, strict=True):
                slack = add(
                    other_pick * self.finite(other.high - part.low)
                    for other, other_pick in zip(live, picks, strict=True)
                    if other_pick is not pick
                )
                self.at_most(result.expr, part.expr + slack)
        return result

    def least(self, name: str, parts: Sequence[Bounded | float], push: int) -> Bounded:
        """The minimum: linear if it is pushed up."""
        return -self.greatest(name, [-Bounded.of(part) for part in parts], -push)

    def product(self, share: Bounded, amount: Bounded) -> Expr:
        """McCormick's envelope of a product: exact where ``share`` is at one of its bounds."""
        low = amount.low
        high = self.finite(amount.high)
        result = self.new("product", -inf).expr
        for s, a, above in (
            (share.low, low, True),
            (share.high, high, True),
            (share.low, high, False),
            (share.high, low, False),
        ):
            plane = amount.expr * s + share.expr * a - s * a
            self.at_most(*((plane, result) if above else (result, plane)))
        return result
