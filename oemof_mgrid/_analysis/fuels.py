"""The fuel that a dispatch burns, in kWh and in the unit in which it is bought."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from oemof import solph

from .._types import Node
from ..components.arguments import Arguments
from ..model.dispatch import Dispatch
from ..model.graph import Graph
from ..model.names import name_of
from .items import category_of

_COLUMNS = ["fuel", "amount", "unit", "kwh", "component"]


def fuel_supplies(graph: Graph) -> dict[Node, tuple[str, float]]:
    """The sources whose costs count as fuel, each with its unit and the kWh in one."""
    found = {}
    for source in graph.of(solph.components.Source):
        tags = source.custom_properties
        categories = {category_of(graph, (source, bus)) for bus in source.outputs}
        if "fuel_unit" in tags:
            with Arguments(source) as check:
                kwh = check.number("kwh_per_unit", tags.get("kwh_per_unit"), above=True)
            found[source] = str(tags["fuel_unit"]), kwh
        elif categories == {"fuel"} and not any(
            graph.places.get(bus, ("", ""))[1] == "electricity" for bus in source.outputs
        ):
            found[source] = "kWh", 1.0
    return found


def fuels_used(dispatch: Dispatch) -> list[dict[str, Any]]:
    """An entry for each fuel, for the summary."""
    found = []
    for source, (unit, content) in fuel_supplies(dispatch.graph).items():
        kwh = max(sum(dispatch.energy(dispatch.flow(source, bus)) for bus in source.outputs), 0.0)
        name = str(source.custom_properties.get("fuel", source))
        cells = name, kwh / content, unit, kwh, name_of(source)
        found.append(dict(zip(_COLUMNS, cells, strict=True)))
    return found


def fuel_tables(dispatch: Dispatch, name: str = "fuels") -> dict[str, pd.DataFrame]:
    """The same as a table of that name; none if the site has no fuel."""
    used = fuels_used(dispatch)
    return {name: pd.DataFrame(used, columns=_COLUMNS)} if used else {}


def mean_fuels(weighted: Iterable[tuple[float, list[dict[str, Any]]]]) -> list[dict[str, Any]]:
    """The expected use, from each future's weight and entries."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for weight, entries in weighted:
        for entry in entries:
            total = found.setdefault(
                (entry["fuel"], entry["unit"]), entry | {"amount": 0, "kwh": 0}
            )
            total["amount"] += weight * entry["amount"]
            total["kwh"] += weight * entry["kwh"]
    return list(found.values())
