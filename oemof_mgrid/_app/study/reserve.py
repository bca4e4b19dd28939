"""A study's ``reserve`` section, as a node of its graph."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..._types import Node
from ...components.reserve import SpinningReserve
from .schema.reserve import Reserve
from .technologies.engines import CHP


def spinning_reserve(wanted: Reserve, buses: list[Node]) -> SpinningReserve:
    """The reserve of the site's electric buses. Call it once all else is connected to them."""
    suppliers = [node for bus in buses for node in bus.inputs]
    shares = {"pv": wanted.pv, "wind": wanted.wind}
    kinds = {node: node.custom_properties.get("type") for node in suppliers}
    return SpinningReserve(
        "spinning reserve",
        buses[0],
        load=wanted.load,
        shares={node: shares[kind] for node, kind in kinds.items() if kind in shares},
        hours=wanted.hours,
        grid=wanted.grid,
    )


def reserve_notes(spec: Any, offers: Mapping[tuple[str, str], Any]) -> Iterator[str]:
    """Notes on what makes a study's reserve easier to hold than it may seem."""
    if spec.reserve is None:
        return
    if spec.reserve.grid and spec.grid is not None and spec.grid.import_limit_kw is None:
        yield (
            "The grid has no import_limit_kw, so it holds all the reserve. Set reserve.grid to "
            "false for the site's own plant to hold it."
        )
        return
    engines = {name: o for (_, name), o in offers.items() if isinstance(o, CHP)}
    if idling := [f"'{name}'" for name, o in engines.items() if not (o.min_load or o.standby)]:
        yield (
            "Without a min_load, all units count as running and hold reserve at no cost: "
            f"{', '.join(idling)}."
        )
