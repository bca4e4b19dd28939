"""The tables from which a design is drawn on a map, and exported to other programs."""

import json
from typing import Any

import pandas as pd

from ..._analysis.tables import bus_name
from ..._geometry import Point, position_in
from ..._types import Node
from ...components.ac.settings import ac_settings, nominal_kv
from ...components.adapters import behaviour_of
from ...model.declarations import Link
from ...model.dispatch import Dispatch
from ...model.graph import Graph
from ...model.names import name_of


def as_built(dispatch: Dispatch, links: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tables ``branches``, ``routes`` and ``map``, where they have rows.

    ``links`` is the table of those that are in service.
    """
    graph = dispatch.graph
    names = set(links["name"])
    built = [node for node in graph.links if name_of(node) in names]
    sheets = {node: behaviour_of(node).data_sheet(dispatch) for node in built}
    rows = {
        "branches": _branches(dispatch, sheets),
        "routes": [
            _named(graph.links[node], name_of) | sheet
            for node, sheet in sheets.items()
            if graph.links[node].kind == "route"
        ],
        "map": _map(graph, sheets),
    }
    return {name: pd.DataFrame(own) for name, own in rows.items() if own}


def _named(link: Link, name_of_bus: Any) -> dict[str, str]:
    return {
        "name": name_of(link.node),
        "from": name_of_bus(link.start),
        "to": name_of_bus(link.end),
    }


def _branches(dispatch: Dispatch, sheets: dict[Node, dict[str, Any]]) -> list[dict[str, Any]]:
    rows = []
    for grid in dispatch.program.networks:
        slack = grid.buses[0]
        for link in (dispatch.graph.links[node] for node in grid.branches if node in sheets):
            row: dict[str, Any] = _named(link, bus_name) | {"kind": link.kind}
            row |= {"from_kv": nominal_kv(link.start), "to_kv": nominal_kv(link.end)}
            row |= {"slack": bus_name(slack), "slack_voltage": ac_settings(slack).slack_voltage}
            rows.append(row | sheets[link.node])
    return rows


def _map(graph: Graph, sheets: dict[Node, dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for each node that has coordinates, and for each link between two such."""
    points: dict[str, Point] = {}
    unit = ""
    for node in graph.nodes:
        if position := position_in(node.custom_properties):
            site = graph.places.get(node, (node.custom_properties.get("node"),))[0]
            points.setdefault(site or name_of(node), position[0])
            unit = "degrees" if position[1] else "m"
    rows: list[dict[str, Any]] = [
        {"name": name, "kind": "node", "path": [point]} for name, point in points.items()
    ]
    laid = {_trench(graph.links[node]) for node in sheets}
    for node, link in graph.links.items():
        (start, use), (end, _) = (graph.places.get(b, ("", "")) for b in (link.start, link.end))
        if start in points and end in points and (node in sheets or _trench(link) not in laid):
            laid.add(_trench(link))
            sheet = sheets.get(node, {})
            row: dict[str, Any] = {"name": name_of(node), "kind": link.kind, "use": use}
            row |= {"from": start, "to": end}
            row |= {"type": sheet.get("type"), "length_m": sheet.get("length_m")}
            path = [points[start], *node.custom_properties.get("via", ()), points[end]]
            rows.append(row | {"path": path})
    for row in rows:
        row |= {"unit": unit, "path": json.dumps([list(map(float, p)) for p in row["path"]])}
    return [dict.fromkeys(_MAP_COLUMNS) | row for row in rows]


_MAP_COLUMNS = "name", "kind", "use", "from", "to", "type", "length_m", "unit", "path"


def _trench(link: Link) -> tuple[Any, ...]:
    """A key that is equal for the links that are offered on one way."""
    return link.start, link.end, str(link.node.custom_properties.get("via"))
