"""The site as a diagram: nodes with their plant and worst voltage, links with their loading."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from ..._types import Array
from ..._wording import percent
from .record import Record
from .style import ACCENT, BAD, INK, MUTED, WARN, Chart, axis, chart, numbers, plain

_DETAILED = 12
_CLASSES = (
    (0.8, "Below 80%", MUTED),
    (0.99, "80% to 99%", WARN),
    (1.001, "At its rating", "#b3421b"),
    (np.inf, "Overloaded", "#ff1f4b"),
)


def _positions(names: list[str], links: pd.DataFrame) -> dict[str, Array]:
    """A layout in which distances follow the number of links between two nodes."""
    number = {name: n for n, name in enumerate(names)}
    joined = np.zeros((len(names),) * 2)
    for start, end in zip(links["from"], links["to"], strict=True):
        joined[number[start], number[end]] = 1
    hops = shortest_path(joined, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(len(names)) - 1 / len(names)
    spread, directions = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    xy = np.random.default_rng(0).normal(0, 0.05, (len(names), 2))
    if len(names) > 1:
        xy += directions[:, [-1, -2]] * np.sqrt(spread[[-1, -2]].clip(0))
        weight = 1 / np.where(hops > 0, hops, np.inf) ** 2
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
        for _ in range(200 if len(names) < 300 else 20):  # stress majorisation
            pull = weight * hops / np.linalg.norm(xy[:, None] - xy, axis=2).clip(1e-9)
            xy = inverse @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return dict(zip(names, xy, strict=True))


def _worst_voltage(node: Any) -> float:
    """A node's lowest or highest voltage, whichever comes closer to its limit."""
    low = node.min_voltage_pu - node.v_min <= node.v_max - node.max_voltage_pu
    return node.min_voltage_pu if low else node.max_voltage_pu


def _links(links: pd.DataFrame, at: dict[str, Array], detailed: bool) -> list[dict[str, Any]]:
    """The traces of the links, coloured by loading. Parallel ones bow out."""
    traces: dict[str, dict[str, Any]] = {}
    middles = []
    texts = []
    hovers = []
    seen: list[set[str]] = []
    for name, kind, start, end, loading in links.itertuples(index=False):
        a, b = (at[node] for node in sorted((start, end)))
        side = np.array([a[1] - b[1], b[0] - a[0]])
        side *= 1 if side @ (a + b) <= 0 else -1
        middle = (a + b) / 2 + 0.17 * seen.count({start, end}) * side
        seen.append({start, end})
        label, colour = next(c[1:] for c in _CLASSES if not loading > c[0])
        line = {"color": colour, "width": 3, "shape": "spline"}
        if kind in ("pipe", "route"):
            label = "Pipe"
            line |= {"color": "#e39a8a", "dash": "dot", "width": 2}
        empty = {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "x": [], "y": []}
        trace = traces.setdefault(label, empty | {"name": label, "line": line})
        for k, key in enumerate("xy"):
            trace[key] += [*numbers([a[k], middle[k], b[k]], 3), None]
        middles.append(middle)
        labelled_above = -1 if detailed else 0.99
        texts.append(percent(loading) if loading > labelled_above else "")
        hovers.append(plain(name) + (f": at most {percent(loading, 1)}" if loading >= 0 else ""))
    marker = {
        "color": "#ffffff",
        "size": [34 if text else 6 for text in texts],
        "opacity": [1 if text else 0 for text in texts],
    }
    marks = _points(middles, texts, hovers, marker=marker, showlegend=False, textfont={"size": 11})
    return [*traces.values(), marks]


def _points(xy: list[Array], texts: list[str], hovers: list[str], **more: Any) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers+text",
        "x": numbers([point[0] for point in xy], 3),
        "y": numbers([point[1] for point in xy], 3),
        "text": texts,
        "hovertext": hovers,
        "hoverinfo": "text",
        "cliponaxis": False,
    } | more


def network(result: Record) -> Chart:
    """The diagram of the nodes and links. A small site has a label at every node."""
    nodes, links, plant = (result.tables[name] for name in ("nodes", "links", "plant"))
    at = _positions(nodes["node"].tolist(), links)
    detailed = len(nodes) <= _DETAILED
    built = {
        node: [f"{plain(p.technology)} {p.capacity:,.0f} {p.unit}" for p in rows.itertuples()]
        for node, rows in plant.groupby("node")
    }
    groups: dict[str, list[tuple[Array, str, str]]] = {}
    notes: list[dict[str, Any]] = []
    reach = np.abs(list(at.values())).max(axis=0).clip(0.5)
    flat = reach[1] == 0.5 and len(nodes) > 2  # a chain, whose labels take turns above and below
    for node in nodes.itertuples():
        voltage = _worst_voltage(node)
        head = f"<b>{plain(node.node)}</b>" + (f"  {voltage:.3f} pu" if voltage > 0 else "")
        whole = "<br>".join([head, *built.get(node.node, [])])
        if node.grid:
            kind = "Grid"
        elif min(voltage - node.v_min, node.v_max - voltage) < 0.001:
            kind = "At a voltage limit"
        else:
            kind = "With plant" if node.node in built else "Node"
        if voltage > 0 and node.min_voltage_pu == nodes["min_voltage_pu"].min():
            text = head
        else:
            text = plain(node.node) if node.grid or node.node in built else ""
        groups.setdefault(kind, []).append((at[node.node], "" if detailed else text, whole))
        if detailed:
            xy = at[node.node]
            turn = sum(other[0] < xy[0] for other in at.values()) % 2
            side = np.array([0, 2 * turn - 1]) if flat else xy
            notes.append(_note(xy, side, whole if len(nodes) <= 8 else head, head))
    looks = {
        "Grid": ("square", INK, 1.2),
        "With plant": ("circle", ACCENT, 1.2),
        "Node": ("circle", MUTED, 0.7),
        "At a voltage limit": ("diamond", BAD, 1.2),
    }
    data = _links(links, at, detailed)
    for kind, members in groups.items():
        symbol, colour, size = looks[kind]
        marker = {"symbol": symbol, "color": colour, "size": size * (16 if detailed else 10)}
        points, texts, hovers = map(list, zip(*members, strict=True))
        data.append(
            _points(points, texts, hovers, name=kind, marker=marker, textposition="top center")
        )
    if flat:  # leave room for the labels
        reach *= [1.4, 1.5]
    else:
        reach *= [1.9, 1.7] if detailed else [1.25, 1.08]
    x, y = (axis(visible=False, range=[-r, r]) for r in reach.tolist())
    height = 340 if flat or len(nodes) < 3 else 560
    return chart(data, x, y, height=height, annotations=notes, showlegend=True)


def _note(xy: Array, side: Array, text: str, short: str) -> dict[str, Any]:
    """A node's label, to one side of it. The page shows ``name`` instead where it is narrow."""
    beside = abs(side[0]) > 0.4 * abs(side[1])
    level = abs(side[1]) < 0.5 * abs(side[0])
    x_anchor = "left" if side[0] > 0 else "right"
    y_anchor = "bottom" if side[1] > 0 else "top"
    x_shift, y_shift = (13 * np.sign(side)).astype(float).tolist()
    return {
        "x": float(xy[0]),
        "y": float(xy[1]),
        "text": text,
        "name": short.replace("  ", "<br>"),
        "showarrow": False,
        "align": "left",
        "font": {"size": 11},
        "xanchor": x_anchor if beside else "center",
        "yanchor": "middle" if level else y_anchor,
        "xshift": x_shift if beside else 0.0,
        "yshift": 0.0 if beside else y_shift,
    }
