"""Shiftable loads against the nodes and the series that they name.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from collections.abc import Iterator
from typing import Any

from ...._calendar import Calendar
from ..builder import load_of
from ..site import values
from .carriers import refer
from .draft import Draft, Location


def shiftable_loads(spec: Any) -> Iterator[tuple[Location, str, Any]]:
    """Each shiftable load, with its location and its node."""
    for name, node in (spec.nodes or {}).items():
        for n, each in enumerate(getattr(node, "shiftable", None) or ()):
            if each is not None:
                yield ("nodes", name, "shiftable", n), name, each


def check_shiftable(draft: Draft, spec: Any, calendar: Calendar | None) -> None:
    """Check the shiftable loads. ``calendar`` has the series, if they could be read."""
    shares: dict[tuple[str, str], float] = {}
    for place, node, each in shiftable_loads(spec):
        refer(draft, (*place, "use"), each.use, spec.all_carriers)
        if each.share is None or each.use not in spec.all_carriers:
            continue
        total = shares.get((node, each.use), 0) + each.share
        shares[node, each.use] = total
        if each.use not in spec.nodes[node].loads and draft.sound("nodes", node, each.use):
            cure = "Give the node that load, or use load in place of share."
            draft.fault((*place, "share"), f"'{node}' has no load of {each.use}", cure)
        elif total > 1 + 1e-9:
            draft.fault((*place, "share"), f"The shares add up to {total:g}", "Keep them within 1.")
    if calendar is None or draft.faults:
        return
    for place, node, each in shiftable_loads(spec):
        whole = load_of(spec, calendar, node, each.use)
        peak = (whole * each.share if each.load is None else values(calendar, each.load)).max()
        if each.max_kw is not None and each.max_kw < peak * (1 - 1e-9):
            message = f"It is below the load's own peak of {peak:g} kW"
            draft.fault((*place, "max_kw"), message, "Raise it to that or more.")
