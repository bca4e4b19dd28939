"""Checks on the arguments of components."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from oemof import solph
from oemof.network import Node

from .. import _compat
from .._errors import Fault, InputError
from .units import FlowInKw


class Arguments:
    """Collects what is wrong with one component's arguments, and raises it all on exit."""

    def __init__(self, label: Any) -> None:
        self.label = label
        self.faults: list[Fault] = []

    def __enter__(self) -> "Arguments":
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if self.faults and kind is None:
            raise InputError(*self.faults)

    def require(self, holds: Any, name: str, message: str, cure: str) -> None:
        """Note a fault unless ``holds``."""
        if not holds:
            self.faults.append(Fault(message, cure, key=f"{self.label}.{name}"))

    def number(
        self,
        name: str,
        value: Any,
        low: float = 0.0,
        high: float = np.inf,
        *,
        above: bool = False,
        whole: bool = False,
    ) -> float:
        """A finite number from ``low`` (or ``above`` it) to ``high``."""
        good = isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
        good = good and low <= value <= high and not (above and value == low)
        cure = f"Give a {'whole ' * whole}number"
        if np.isfinite(low):
            cure += f" above {low:g}" if above else f" of at least {low:g}"
        if np.isfinite(high):
            cure += f" and at most {high:g}"
        if high == 1:
            cure += ": a fraction, not a percentage"
        good = good and (not whole or value == int(value))
        self.require(good, name, f"{value!r} is not valid", f"{cure}.")
        return float(value) if good else np.nan

    def node(self, name: str, value: Any, kind: type = Node) -> None:
        """A node of the given class."""
        message = f"{value!r} is not of the class {kind.__name__}"
        self.require(isinstance(value, kind), name, message, "Pass the object, not its label.")

    def numbers(self, name: str, value: Any, *limits: float, above: bool = False) -> Any:
        """A :meth:`number`, or a sequence of such. Returns it as a float or an array."""
        if isinstance(value, str) or not np.iterable(value):
            return self.number(name, value, *limits, above=above)
        try:
            values = np.asarray(value, float)
        except (TypeError, ValueError):
            values = np.zeros((0, 0))
        if values.ndim != 1 or not values.size:
            self.require(False, name, "Not numbers", "Give a number, or one for each step.")
            return np.nan
        before = len(self.faults)
        for extreme in values.min(), values.max():
            if len(self.faults) == before:
                self.number(name, float(extreme), *limits, above=above)
        return values if len(self.faults) == before else np.nan

    def capacity(self, name: str, value: Any) -> None:
        """An Investment, or a number of at least 0."""
        if not isinstance(value, solph.Investment):
            self.number(name, value)

    def flows(
        self,
        name: str,
        given: Any,
        usual: dict[Node, dict[str, Any]],
        *,
        in_kw: bool = False,
        **set_by: Any,
    ) -> dict[Node, Any]:
        """A flow for each bus of ``usual``: the caller's, or one made with those arguments.

        ``set_by`` names the component's arguments that have been given for the first such flow.
        With ``in_kw``, the capacities and prices of ``usual`` are in kW, not in the model's unit.
        """
        given = {} if given is None else given
        if not isinstance(given, Mapping) or not all(
            isinstance(flow, solph.Flow) for flow in given.values()
        ):
            self.require(False, name, "Not a mapping of flows", "Give {bus: solph.Flow(...)}.")
            return {}
        buses = ", ".join(f"'{bus}'" for bus in usual)
        for bus in given.keys() - usual.keys():
            self.require(False, name, f"It has no flow with '{bus}'", f"Name only {buses}.")
        if next(iter(usual), None) in given:
            for argument in (argument for argument, is_set in set_by.items() if is_set):
                message = f"It would be ignored, for {name} has a flow of its own"
                self.require(False, argument, message, "Set it on that flow instead.")
        if self.faults:
            return {}
        kind = FlowInKw if in_kw else solph.Flow
        return {bus: given.get(bus) or kind(**keys) for bus, keys in usual.items()}


def signed_flow() -> Any:
    """A ``solph.Flow`` that may be negative."""
    return _compat.signed_flow()


def power_factor_of(ends: tuple[Node, Node], name: str, lowest: float) -> float:
    """A power factor among a flow's custom properties; 1 if it has none."""
    factor = ends[0].outputs[ends[1]].custom_properties.get(name, 1)
    if factor != 1:
        with Arguments(f"{ends[0]} -> {ends[1]}") as check:
            check.number(name, factor, lowest, 1)
            check.require(factor != 0, name, "It is 0", "Give the ratio of kW to kVA.")
    return float(factor)


def tan_phi(power_factor: float) -> float:
    """kvar per kW at a power factor; a negative power factor leads."""
    return float(np.sign(power_factor) * np.tan(np.arccos(abs(power_factor))))
