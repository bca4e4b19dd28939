"""A node's flexible loads and fleets, as components."""

from collections.abc import Iterator
from typing import Any

from oemof import solph

from ..._analysis.finance import Ownership
from ..._types import Array, Node
from ...components.fleet import Fleet
from ...components.flexible import FlexibleDemand
from ...components.shiftable import ShiftableDemand
from .schema import demand as keys
from .site import Site, values


def managed_loads(name: str, node: Any) -> Iterator[tuple[str, str, Any]]:
    """The label, carrier and keys of each flexible load, shiftable load and fleet of a node."""
    for kind, listed in ("flexible", node.flexible), ("shiftable", node.shiftable):
        for each in listed:
            yield f"{name}.{kind} {each.name}", getattr(each, "use", "electricity"), each
    for each in node.fleets:
        yield f"{name}.fleet {each.name}", "electricity", each


def shiftable_share(node: Any, use: str) -> float:
    """The part of a node's load that its shiftable loads stand for."""
    return float(sum(each.share or 0 for each in node.shiftable if each.use == use))


def component_of(builder: Any, node: str, label: str, use: str, given: Any, load: Array) -> Node:
    """The component of a flexible load, a shiftable load or a fleet.

    ``load`` is the node's whole load of that carrier, in kW.
    """
    bus = builder.bus(node, use)
    tags: dict[str, Any] = {"node": node, "technology": label[len(node) + 1 :]}
    shared: dict[str, Any] = {
        "inputs": {bus: solph.Flow(custom_properties=builder.as_load(node, use))},
        "custom_properties": tags,
    }
    if isinstance(given, keys.Flexible):
        return FlexibleDemand(label, **shared, **given.arguments())
    if isinstance(given, keys.Shiftable):
        kw = load * given.share if given.load is None else values(builder.calendar, given.load)
        tags["metered"] = given.load is None
        return ShiftableDemand(label, kw=kw, **shared, **given.arguments("use", "share", "load"))
    chargers = given.chargers_kw
    if isinstance(chargers, keys.Chargers):
        owning = chargers.model_dump(include=set(Ownership.model_fields), exclude_defaults=True)
        site = Site(node, label, builder.calendar, chargers.lifetime, builder, owning)
        chargers = site.investment(
            chargers.cost_per_kw,
            upkeep=chargers.maintenance_per_kw,
            existing=chargers.existing_kw,
            most=chargers.max_kw,
        )
    shared["custom_properties"] = tags | {"grid_forming": given.grid_forming}
    own = given.arguments("chargers_kw", "grid_forming")
    return Fleet(label, chargers_kw=chargers, **shared, **own)
