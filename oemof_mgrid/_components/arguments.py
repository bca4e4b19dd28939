"""Checks on the arguments of components."""

from numbers import Real
from typing import Any

import numpy as np
from oemof.network import Node

from .._errors import Fault, InputError
from .._types import Array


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


def series(label: Any, name: str, value: Any, steps: int) -> Array:
    """A number or a sequence as one finite value for each step."""
    key = f"{label}.{name}"
    try:
        values = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(Fault("Not a number", "Give a number or a sequence.", key=key)) from None
    if values.ndim and values.shape != (steps,):
        cure = f"Give one number, or one for each of the {steps} steps."
        raise InputError(Fault(f"It has {values.size} values", cure, key=key))
    values = np.full(steps, values)
    if not np.isfinite(values).all():
        step = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(Fault(f"No number in step {step}", "Fill the gap.", key=key))
    return values
