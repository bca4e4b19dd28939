"""What a saved result must say about its site, so that a report needs nothing else."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._analysis.tables import bus_name, shed_label
from ..._types import Node
from ...components.ac.settings import ac_settings, is_ac_bus
from ...components.adapters import behaviour_of, kind_of
from ...model.dispatch import Dispatch, is_firm
from ...model.graph import Graph
from ...model.names import flow_name, name_of


def outline(
    dispatch: Dispatch, nodes: Sequence[str], flow: pd.DataFrame | None, shedding: bool
) -> dict[str, pd.DataFrame]:
    """The tables that describe a site. ``flow`` is its table of the power flow."""
    return {
        "nodes": _nodes(dispatch.graph, nodes, flow),
        "links": _links(dispatch, flow),
        "series": _series(dispatch, shedding),
    }


def _series(dispatch: Dispatch, shedding: bool) -> pd.DataFrame:
    """For each column of the dispatch: where it enters (``sign`` 1) or leaves (-1) a balance."""
    graph = dispatch.graph
    rows = []
    for source, target in dispatch.program.arcs:
        for bus, other, sign in (target, source, 1), (source, target, -1):
            if bus in graph.places:
                rows.append(
                    (flow_name(source, target), *graph.places[bus], *_named(graph, other), sign)
                )
    for load in graph.loads if shedding else ():
        if is_firm(dispatch.program, load) and load.bus in graph.places:
            column = flow_name(shed_label(load), load.bus)
            rows.append((column, *graph.places[load.bus], "not served", "unserved", 1))
    return pd.DataFrame(rows, columns=["column", "node", "use", "name", "type", "sign"])


def _named(graph: Graph, node: Node) -> tuple[str, str]:
    """A node's name and type in a chart."""
    tags = node.custom_properties
    if node in graph.links:
        return "cables" if graph.links[node].is_branch else "pipes", "link"
    if tags.get("curtailment"):
        return "not served", "unserved"
    if behaviour_of(node).kind == "load" and "node" in tags:
        return "load", "load"
    return tags.get("technology", name_of(node)), kind_of(node)


def _links(dispatch: Dispatch, flow: pd.DataFrame | None) -> pd.DataFrame:
    """Lines, transformers and pipes in service, each with its highest loading."""
    rows = []
    places = dispatch.graph.places
    for node, link in dispatch.graph.links.items():
        if node in dispatch.program.scope.absent:
            continue
        if link.is_branch:
            loading = None if flow is None else flow.get(f"{name_of(node)}_loading")
        else:
            loading = behaviour_of(node).loading(dispatch)
        if loading is not None:
            ends = (places.get(end, (name_of(end),))[0] for end in (link.start, link.end))
            rows.append((name_of(node), link.kind, *ends, float(loading.max())))
    return pd.DataFrame(rows, columns=["name", "kind", "from", "to", "max_loading"])


def _nodes(graph: Graph, names: Sequence[str], flow: pd.DataFrame | None) -> pd.DataFrame:
    """Each node's range of voltage in the exact flow, and its limits."""
    buses = {node: bus for bus, (node, _) in graph.places.items() if is_ac_bus(bus)}
    fed = {
        grid.custom_properties.get("node", graph.places.get(trade.bus, ("",))[0])
        for grid, trade in graph.trades.items()
    }
    placed = (
        node for bus, (node, _) in graph.places.items() if "node" not in bus.custom_properties
    )
    others = placed if names else (node for node, _ in graph.places.values())
    rows = []
    for name in dict.fromkeys([*names, *others]):
        figures = [np.nan] * 4
        bus = buses.get(name)
        if bus is not None and flow is not None:
            voltage = flow[f"{bus_name(bus)}_v_pu"]
            band = ac_settings(bus)
            figures = [voltage.min(), voltage.max(), band.v_min, band.v_max]
        rows.append((name, name in fed, *figures))
    columns = ["node", "grid", "min_voltage_pu", "max_voltage_pu", "v_min", "v_max"]
    return pd.DataFrame(rows, columns=columns)
