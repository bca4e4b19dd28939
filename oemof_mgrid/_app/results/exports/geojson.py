"""A design as GeoJSON."""

import json
from typing import Any

import pandas as pd

from ...report.record import Record
from .tables import table_for


def to_geojson(result: Record) -> dict[str, Any]:
    """A point for each node, with its plant, and a line for each link that is in service."""
    cure = "Give the nodes a latitude and a longitude, and run again."
    drawn = table_for(result, "map", "coordinates", cure)
    figures = _figures(result)
    features = []
    for row in drawn.to_dict("records"):
        is_node = row["kind"] == "node"
        if (own := figures.get((is_node, row["name"]))) is None and not is_node:
            continue
        path = json.loads(row.pop("path"))
        del row["unit"]
        geometry = {"type": "LineString", "coordinates": path}
        if is_node:
            geometry = {"type": "Point", "coordinates": path[0]}
        known = {key: value for key, value in ((own or {}) | row).items() if pd.notna(value)}
        features.append({"type": "Feature", "properties": known, "geometry": geometry})
    plan = {"crs": None, "unit": "m"} if drawn["unit"][0] == "m" else {}
    return {"type": "FeatureCollection", **plan, "features": features}


def _figures(result: Record) -> dict[tuple[bool, str], dict[str, Any]]:
    """The properties of each node and each link, by whether it is a node and by its name."""
    tables = result.tables
    figures = {}
    for row in tables["nodes"].to_dict("records"):
        figures[True, row["node"]] = {k: row[k] for k in ("min_voltage_pu", "max_voltage_pu")}
    for row in tables["plant"].to_dict("records"):
        own = figures.get((True, row["node"]), {})
        own[f"{row['technology']} {row['unit']}"] = row["capacity"]
    for name in "branches", "routes", "links":
        for row in tables[name].to_dict("records") if name in tables else ():
            figures.setdefault((False, row["name"]), {}).update(row)
    return figures
