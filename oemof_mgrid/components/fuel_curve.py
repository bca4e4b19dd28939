"""What one unit burns at each load, as a data sheet gives it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from .._types import Array, Node
from ..model.dispatch import Dispatch
from ..model.expression import Expr, add
from ..model.program import Program

_STRAIGHT = 1e-9  # of the slope: a bend that is only rounding


@dataclass(frozen=True)
class FuelCurve:
    """Fuel against output for one unit, both in kW, straight between the points.

    Units share a load evenly where the curve bends upward. Wherever it bends the other way a new
    *range* begins, and each range has a whole number of the units that are online.
    """

    output: Array
    fuel: Array

    @staticmethod
    def fault(points: Any, min_load: float) -> tuple[str, str] | None:
        """What is wrong with fuel by fraction of load, and the cure; None if nothing is."""
        numbers: list[Any] = [*points, *points.values()] if isinstance(points, Mapping) else []
        is_numeric = all(isinstance(each, Real) for each in numbers)
        if len(numbers) < 4 or not is_numeric or not all(0 <= each < np.inf for each in numbers):
            return "Not a curve", "Give the fuel at two or more loads, such as {0.5: 14, 1: 25}."
        if max(points) != 1:
            cure = "Give loads as fractions of unit_kw, the last of them 1."
            return f"Its highest load is {max(points):g}", cure
        for (low, less), (high, more) in pairwise(sorted(points.items())):
            if more <= less:
                message = f"It burns {more:g} at a load of {high:g}, and {less:g} at {low:g}"
                cure = "Give what one unit burns in an hour, which rises with the load: multiply a "
                return message, cure + "figure for each kWh by the kW at its load."
        if 0 < min_load < min(points):
            message = f"It begins at a load of {min(points):g}, above min_load"
            return message, "Add a point at min_load, or raise that."
        if not 0 < (min_load or min(points)) < 1:
            return "A unit needs a least load above 0 and below 1", "Give min_load."
        return None

    @classmethod
    def of(cls, points: Mapping[float, float], min_load: float, unit_kw: float) -> "FuelCurve":
        """From kW of fuel by fraction of load, for the loads from ``min_load`` up."""
        given, burnt = zip(*sorted(points.items()), strict=True)
        loads = np.array([min_load, *(load for load in given if load > min_load)])
        return cls(loads * unit_kw, np.interp(loads, given, burnt))

    @property
    def best_efficiency(self) -> float:
        """The most electricity for each kWh of fuel, at any load."""
        return float(np.max(self.output / self.fuel))

    def ranges(self) -> list["FuelCurve"]:
        """Its longest convex parts."""
        slopes = np.diff(self.fuel) / np.diff(self.output)
        bends = np.flatnonzero(np.diff(slopes) < -_STRAIGHT * slopes[1:]) + 1
        ends = [0, *bends, len(slopes)]
        return [FuelCurve(self.output[a : b + 1], self.fuel[a : b + 1]) for a, b in pairwise(ends)]

    def formulate(
        self, program: Program, node: Node, online: Expr, available: Array, power: Expr
    ) -> Expr:
        """Write the rows for the ``power`` of the units ``online``, and return their fuel."""
        ranges = self.ranges()
        if len(ranges) == 1:
            return self._burnt(program, node, "range_0", online * available, power)
        counts = []
        powers = []
        burnt = []
        most = program.bounds(program.capacity(node, "units"))[1] / self.output[-1]
        for number, part in enumerate(ranges):
            name = f"range_{number}"
            count = program.variable(f"_{name}_online", node, 0, np.round(most), integer=True)
            own = program.variable(f"_{name}_power", node)
            running = count * available
            program.at_most("fuel_range", node, running * part.output[0], own)
            program.at_most("fuel_range", node, own, running * part.output[-1])
            counts.append(count)
            powers.append(own)
            burnt.append(part._burnt(program, node, name, running, own))
        program.equal("fuel_ranges", node, add(counts), online)
        program.equal("fuel_ranges", node, add(powers), power)
        return add(burnt)

    def _burnt(self, program: Program, node: Node, name: str, running: Expr, power: Expr) -> Expr:
        """The fuel of a convex curve: above each of its lines, and below its chord."""
        chord = self._line(0, -1, running, power)
        if len(self.output) == 2:
            return chord
        burnt = program.variable(f"_{name}_fuel", node)
        for start in range(len(self.output) - 1):
            program.at_most("fuel_curve", node, self._line(start, start + 1, running, power), burnt)
        program.at_most("fuel_curve", node, burnt, chord)
        program.discourage(burnt)
        return burnt

    def _line(self, start: int, end: int, running: Expr, power: Expr) -> Expr:
        slope = (self.fuel[end] - self.fuel[start]) / (self.output[end] - self.output[start])
        return running * (self.fuel[start] - slope * self.output[start]) + power * slope

    def audit(
        self, dispatch: Dispatch, node: Node, running: Array, power: Array, burnt: Array
    ) -> Iterator[Array]:
        """The kW by which the fuel lies outside what the units burn, however they share a load."""
        ranges = self.ranges()
        shares = [(running, power)]
        if len(ranges) > 1:
            names = [f"_range_{number}" for number in range(len(ranges))]
            online = np.array([dispatch.values(f"{name}_online", node).round() for name in names])
            counts = online * running / online.sum(axis=0).clip(1)
            powers = [dispatch.values(f"{name}_power", node) for name in names]
            yield np.abs(sum(powers) - power)
            shares = list(zip(counts, powers, strict=True))
        least = most = np.zeros(len(power))
        for part, (count, own) in zip(ranges, shares, strict=True):
            each = own / count.clip(1e-9)
            least = least + count * np.interp(each, self.output, self.fuel)
            most = most + count * np.interp(each, part.output[[0, -1]], part.fuel[[0, -1]])
        yield np.maximum(least - burnt, burnt - most)
