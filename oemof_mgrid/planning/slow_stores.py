"""Find the stores whose use design days cannot show."""

from .._types import Node
from ..components.adapters import behaviour_of
from ..model.graph import Graph
from .goal import prices_of

_CYCLES = 8
"""A store that would pay with fewer cycles a year than this may hold energy for a season."""
_THERMAL = ("heat", "cooling")
_COP = 4
"""Their kWh are worth about so many times less than the dearest."""
_LONG_HOURS = 12
"""A store that takes longer than this to fill cannot do so within a design day and empty again."""


def slow_stores(graph: Graph) -> list[Node]:
    """Those that would hold energy for longer than a day, by their power or by their price."""
    stores = [node for node in graph.nodes if behaviour_of(node).kind == "storage"]
    price = prices_of(graph)[0] if stores else 0
    found = []
    for store in stores:
        assets = graph.assets[store]
        rates = [asset.c_rate or asset.ratio for asset in assets]
        thermal = any(graph.places.get(bus, ("", ""))[1] in _THERMAL for bus in store.outputs)
        earned = _CYCLES * price / (_COP if thermal else 1)
        cheap = any(a.unit == "kWh" and a.maximum and a.ep_costs < earned for a in assets)
        if cheap or any(rate and rate * _LONG_HOURS < 1 for rate in rates):
            found.append(store)
    return found
