"""Check the time series of solph's own flows and nodes, whose gaps solph hands to the solver."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from oemof import solph

from .._calendar import Calendar
from .._errors import Fault, InputError
from .._types import Node
from ..model.graph import Ends

_OF_A_FLOW = (
    *("fix", "minimum", "maximum", "variable_costs"),
    *("positive_gradient_limit", "negative_gradient_limit"),
)
_OF_A_STORE = (
    *("inflow_conversion_factor", "outflow_conversion_factor", "storage_costs"),
    *("loss_rate", "fixed_losses_relative", "fixed_losses_absolute"),
)


def check_series(nodes: list[Node], flows: Mapping[Ends, Any], calendar: Calendar) -> None:
    """Raise an InputError that names each series which is too short or has a gap."""
    faults = []
    for key, value, needed in _series(nodes, flows, calendar):
        if value is None or (np.size(value) and value[0] is None):
            continue
        values = value[:needed] if isinstance(value, np.ndarray) else np.full(needed, value[0])
        values = values.astype(float)
        unlimited = np.isposinf(values) & key.endswith(".maximum")
        gaps = np.flatnonzero(~np.isfinite(values) & ~unlimited)
        if len(values) < needed:
            cure = f"Give one number, or {needed}."
            faults.append(Fault(f"It has {len(values)} values", cure, key=key))
        elif len(gaps):
            faults.append(Fault(f"No number in step {gaps[0]}", "Fill the gap.", key=key))
    if faults:
        raise InputError(*faults)


def _series(
    nodes: list[Node], flows: Mapping[Ends, Any], calendar: Calendar
) -> Iterator[tuple[str, Any, int]]:
    """Each of solph's sequences, with its name and the number of values that it needs."""
    steps = len(calendar)
    for (source, target), flow in flows.items():
        for name in _OF_A_FLOW:
            yield f"{source} -> {target}.{name}", getattr(flow, name), steps
    for node in nodes:
        if isinstance(node, solph.components.Converter):
            for bus, factor in node.conversion_factors.items():
                yield f"{node}.conversion_factors[{bus}]", factor, steps
        elif isinstance(node, solph.components.GenericStorage):
            for name in _OF_A_STORE:
                yield f"{node}.{name}", getattr(node, name), steps
            for name in "min_storage_level", "max_storage_level":
                level = getattr(node, name)
                # In real time, a level that varies also needs a value for the last step's end.
                points = steps + bool(level.max() > level.min() and not calendar.design_days)
                yield f"{node}.{name}", level, points
