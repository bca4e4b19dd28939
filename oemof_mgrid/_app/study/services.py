"""A study's ``grid.services``, as nodes of its graph."""

from collections.abc import Iterator

from ..._calendar import Calendar
from ..._types import Node
from ...components.grid_service import GridService
from .schema.services import Service
from .site import values


def grid_services(
    wanted: list[Service], grid: Node, suppliers: list[Node], calendar: Calendar
) -> Iterator[GridService]:
    """One node for each service. ``suppliers`` are the plant that gives electricity."""
    for service in wanted:
        keys = {name: value for name, value in service if name != "name"}
        if service.price_per_kw_hour is not None:
            keys["price_per_kw_hour"] = values(calendar, service.price_per_kw_hour)
        if (names := service.held_by) is not None:
            keys["held_by"] = [n for n in suppliers if n.custom_properties["offer"] in names]
        tags = {"node": grid.custom_properties["node"]}
        yield GridService(f"service {service.name}", grid, **keys, custom_properties=tags)
