"""Whether the plant on offer can hold the services that the grid pays for.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from typing import Any

from ..demand import managed_loads
from ..technologies.engines import CHP
from ..technologies.registry import BUILT_IN
from ..technologies.stores import StoreTechnology
from .draft import Draft
from .references import refer


def check_services(draft: Draft, spec: Any, offers: Any) -> None:
    """Report a service that nothing can hold, and a name that is used twice."""
    services = getattr(spec.grid, "services", None)
    if not services or draft.faults:
        return
    able = {name for (_, name), offer in offers.items() if _can_hold(offer, bool(spec.stages))}
    loads = (use for name, node in spec.nodes.items() for _, use, _ in managed_loads(name, node))
    flexible = "electricity" in loads
    what = "a battery, or an engine that is not only for standby"
    for n, service in enumerate(services):
        at = ("grid", "services", n)
        if service.name in (other.name for other in services[:n]):
            draft.fault((*at, "name"), "Another service has this name", "Rename it.")
        for k, name in enumerate(service.held_by or ()):
            place = (*at, "held_by", k)
            if refer(draft, place, name, "technology", spec.technologies) and name not in able:
                draft.fault(place, f"'{name}' cannot hold it", f"Name {what}, which a node builds.")
        if service.held_by == []:
            draft.fault((*at, "held_by"), "It is empty", "Name a technology, or leave it out.")
        if not (able or flexible):
            cure = f"List {what}, under a node's build. Or add a flexible load, or remove this."
            draft.fault(at, f"No plant on offer can hold '{service.name}'", cure)


def _can_hold(offer: Any, may_grow: bool) -> bool:
    """Whether it may have power to spare. A plug-in's component answers when it is stated."""
    if isinstance(offer, CHP):
        return not offer.standby and (may_grow or offer.max_units != 0)
    if isinstance(offer, StoreTechnology):
        return offer.use == "electricity" and (may_grow or offer.max_kwh != 0)
    return type(offer) not in BUILT_IN
