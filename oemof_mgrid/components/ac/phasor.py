"""Complex linear expressions."""

from typing import Any, NamedTuple

import numpy as np

from ...model.expression import Expr, add


class Phasor(NamedTuple):
    """A complex linear expression."""

    re: Expr
    im: Expr

    @classmethod
    def of(cls, value: complex | np.ndarray, factor: Any = 1.0) -> "Phasor":
        """A constant times a real number or expression."""
        return cls(Expr.of(factor) * np.real(value), Expr.of(factor) * np.imag(value))

    def times(self, factor: complex | np.ndarray) -> "Phasor":
        a = np.real(factor)
        b = np.imag(factor)
        return Phasor(self.re * a - self.im * b, self.re * b + self.im * a)


def total(parts: list[Phasor]) -> Phasor:
    return Phasor(add(p.re for p in parts), add(p.im for p in parts))
