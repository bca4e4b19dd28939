"""The site to scale, with its cables and pipes. It needs no tiles from the internet."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ..._geometry import Plane
from ..._types import Array
from ..._wording import percent
from .html import PERCENT, TENTHS, TEXT, WHOLE, PageSection, Table
from .record import Record
from .style import ACCENT, INK, MUTED, SPARE, USE_COLOURS, Chart, axis, chart, numbers, plain

_LABELLED = 60  # nodes
_WIDTHS = 2, 9  # pixels, of the thinnest and the thickest pipe
_NODES = {
    "Grid": {"symbol": "square", "color": INK, "size": 11},
    "Plant": {"symbol": "diamond", "color": ACCENT, "size": 12},
    "On a pipe": {"color": USE_COLOURS["heat"], "size": 9, "line": {"color": INK, "width": 1}},
    "Not on a pipe": {"color": "#ffffff", "size": 9, "line": {"color": INK, "width": 1.5}},
    "Load": {"color": INK, "size": 8},
    "Junction": {"color": MUTED, "size": 4},
}
_ROUTES = {
    "name": ("Route", TEXT),
    "type": ("Size", TEXT),
    "length_m": ("Metres", WHOLE),
    "max_loading": ("Highest loading", PERCENT),
    "max_pa_per_m": ("Highest Pa/m", WHOLE),
    "worst_supply_c": ("Poorest supply, °C", TENTHS),
    "loss_kwh": ("Loss, kWh", WHOLE),
}


def site_map(result: Record) -> Chart | None:
    """The map, in metres from its south-west corner; None if no node has coordinates."""
    if "map" not in result.tables:
        return None
    rows = result.tables["map"].to_dict("records")
    paths = [json.loads(row["path"]) for row in rows]
    plane = Plane.near(np.vstack(paths), rows[0]["unit"] == "degrees")
    every = plane.metres(np.vstack(paths))
    for row, path in zip(rows, paths, strict=True):
        row["xy"] = plane.metres(path) - every.min(axis=0)
    links = [row for row in rows if row["kind"] != "node"]
    data = _links(result, links) + _nodes(result, [r for r in rows if r["kind"] == "node"], links)
    wide, high = np.ptp(every, axis=0).clip(1)
    x = axis("Metres east", zeroline=False)
    y = axis("Metres north", zeroline=False, scaleanchor="x", scaleratio=1)
    height = int(np.clip(1000 * high / wide + 120, 360, 720))
    return chart(data, x, y, height=height, showlegend=True, hovermode="closest")


def _links(result: Record, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A trace for each size of pipe and each type of cable, and one for what they say."""
    loading = _by_name(result, "links", "max_loading")
    bores = _by_name(result, "routes", "inner_diameter_mm")
    traces: dict[str, dict[str, Any]] = {}
    middles = []
    texts = []
    for row in sorted(rows, key=lambda r: (r["name"] in loading, -bores.get(r["name"], 0))):
        name = row["name"]
        label, line = _look(row, bores) if name in loading else _NOT_BUILT
        empty = {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "x": [], "y": []}
        trace = traces.setdefault(label, empty | {"name": plain(label), "line": line})
        for key, metres in zip("xy", row["xy"].T, strict=True):
            trace[key] += [*numbers(metres, 1), None]
        facts = [label]
        if pd.notna(row["length_m"]):
            facts.append(f"{row['length_m']:,.0f} m")
        if loading.get(name, -1) >= 0:
            facts.append(f"at most {percent(loading[name])} loaded")
        middle = (len(row["xy"]) - 1) // 2
        middles.append(row["xy"][middle : middle + 2].mean(axis=0))
        texts.append(f"<b>{plain(name)}</b><br>{plain(', '.join(facts))}")
    unseen = {"marker": {"opacity": 0, "color": INK}, "showlegend": False}
    return [*traces.values(), _points(middles, texts) | unseen]


_NOT_BUILT = "Not built", {"color": MUTED, "width": 1.5, "dash": "dot"}


def _look(row: dict[str, Any], bores: dict[str, float]) -> tuple[str, dict[str, Any]]:
    """A link's entry in the legend, and its line. A pipe's width goes with its bore."""
    use = row["use"]
    line = {"color": USE_COLOURS.get(use, SPARE[2]), "width": 2.5}
    if row["name"] in bores:
        line["width"] = max(_WIDTHS[1] * bores[row["name"]] / max(bores.values()), _WIDTHS[0])
    label = row["kind"].capitalize() if use == "electricity" else f"{use.capitalize()} pipe"
    return f"{label} {row['type']}" if pd.notna(row["type"]) else label, line


def _nodes(
    result: Record, rows: list[dict[str, Any]], links: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """A trace for each kind of node."""
    tables = result.tables
    in_service = set(tables["links"]["name"])
    pipes = [link for link in links if link["use"] != "electricity"]
    piped = {link[end] for link in pipes if link["name"] in in_service for end in ("from", "to")}
    loads = tables["series"][tables["series"]["type"] == "load"]
    heated = set(loads["node"][loads["use"].isin([link["use"] for link in pipes])])
    grids = set(tables["nodes"]["node"][tables["nodes"]["grid"]])
    plant = {
        node: [f"{plain(p.technology)} {p.capacity:,.0f} {p.unit}" for p in own.itertuples()]
        for node, own in tables["plant"].groupby("node")
    }
    groups: dict[str, list[dict[str, Any]]] = {kind: [] for kind in _NODES}
    for row in rows:
        name = row["name"]
        if name in heated:
            kind = "On a pipe" if name in piped else "Not on a pipe"
        elif name in plant:
            kind = "Plant"
        elif name in grids:
            kind = "Grid"
        else:
            kind = "Load" if name in set(loads["node"]) else "Junction"
        groups[kind].append(row)
    labelled = len(rows) - len(groups["Junction"]) <= _LABELLED
    traces = []
    for kind, members in (group for group in groups.items() if group[1]):
        names = [row["name"] for row in members]
        texts = ["<br>".join([f"<b>{plain(name)}</b>", *plant.get(name, [])]) for name in names]
        trace = _points([row["xy"][0] for row in members], texts)
        trace |= {"name": kind, "marker": _NODES[kind], "showlegend": kind != "Junction"}
        if kind in ("Grid", "Plant") or (labelled and kind != "Junction"):
            trace |= {"mode": "markers+text", "text": list(map(plain, names)), "cliponaxis": False}
            trace |= {"textposition": [_free_side(row, links) for row in members]}
        traces.append(trace | {"textfont": {"size": 10}})
    return traces


def _free_side(node: dict[str, Any], links: list[dict[str, Any]]) -> str:
    """Where a label is clear of most links."""
    north = sum(
        link["xy"][1, 1] - node["xy"][0, 1] for link in links if link["from"] == node["name"]
    )
    north += sum(
        link["xy"][-2, 1] - node["xy"][0, 1] for link in links if link["to"] == node["name"]
    )
    return "bottom center" if north > 0 else "top center"


def _points(xy: list[Array], texts: list[str]) -> dict[str, Any]:
    x, y = (numbers(own, 1) for own in np.reshape(xy, (-1, 2)).T)
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "hovertext": texts} | {
        "hoverinfo": "text"
    }


def _by_name(result: Record, table: str, column: str) -> dict[str, float]:
    own = result.tables.get(table)
    return {} if own is None else dict(zip(own["name"], own[column], strict=True))


def water_networks(result: Record, charts: dict[str, Chart]) -> PageSection:
    """The section on the heat and cooling networks, in their exact steady state."""
    section = PageSection("Heat and cooling networks")
    if (routes := result.tables.get("routes")) is None:
        return section
    steps = result.tables.get("year/dispatch", result.tables["dispatch"])
    hours = steps["hours"] * steps["weight"]
    for network, own in routes.groupby("network", sort=False):
        worst = steps[f"{network} worst_supply_c"]
        poorest = worst.min() if own["use"].iloc[0] == "heat" else worst.max()
        loss, pumped = (steps[f"{network} exact_{part}_kw"] @ hours for part in ("loss", "pump"))
        section.lead.append(
            f"{network} has {own['length_m'].sum():,.0f} m of trench. In its exact steady state it "
            f"loses {loss:,.0f} kWh, and its pumps take {pumped:,.0f} kWh at a head of up to "
            f"{steps[f'{network} head_bar'].max():.2f} bar. The poorest supply at a consumer is "
            f"{poorest:.1f} °C, and a bypass is open for "
            f"{(steps[f'{network} bypass_kg_per_s'] > 0) @ hours:,.0f} hours."
        )
    table = routes.assign(max_loading=routes["name"].map(_by_name(result, "links", "max_loading")))
    section.add("Routes", Table(table, _ROUTES), folded=len(routes) > 12)
    return section
