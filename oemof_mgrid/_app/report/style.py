"""What all charts share. A chart is a plain plotly dictionary, which is quick to make."""

import zlib
from html import escape
from typing import Any

import numpy as np
import pandas as pd

Chart = dict[str, Any]

INK = "#16324a"
MUTED = "#9aa8b5"
ACCENT = "#0f7b8a"
GOOD = "#2f8f5b"
WARN = "#d98e04"
BAD = "#c8372d"
USE_COLOURS = {"electricity": "#e0a100", "heat": "#d1553c", "cooling": "#2f7fc1"}
_COLOURS = {
    "pv": "#f2c14e",
    "wind": "#6cc4b0",
    "solar_thermal": "#f29e4c",
    "chp": "#8f5aa8",
    "diesel": "#6b5b4e",
    "storage_power": "#2f8f5b",
    "boiler": "#d1553c",
    "heat_pump": "#d97ba6",
    "electric_chiller": "#2f7fc1",
    "absorption_chiller": "#7fc3e0",
    "battery": "#2f8f5b",
    "storage": "#2f8f5b",
    "heat_storage": "#a8642a",
    "cold_storage": "#1f4f8f",
    "grid": "#5d6f80",
    "link": "#b9c3cc",
    "unserved": "#ff1f4b",
    "load": INK,
}
_WIDEST_RATIO = 25
SPARE = ("#0f7b8a", "#d98e04", "#8f5aa8", "#d1553c", "#2f7fc1", "#7a9a3a", "#d97ba6", "#a8642a")


def colours(names: Any, types: Any) -> dict[str, str]:
    """A colour for each name: that of its type, in another shade for each further name."""
    found: dict[str, str] = {}
    seen: list[str] = []
    for name, kind in zip(names, types, strict=True):
        if name not in found:
            base = _COLOURS.get(kind) or SPARE[zlib.crc32(name.encode()) % len(SPARE)]
            mix = 0 if kind == "link" else (0, 0.35, -0.35, 0.6, -0.6)[seen.count(base) % 5]
            rgb = np.array(list(bytes.fromhex(base[1:])))
            rgb = rgb + abs(mix) * ((255 if mix > 0 else 0) - rgb)
            found[name] = "#" + bytes(rgb.astype(int).tolist()).hex()
            seen.append(base)
    return found


def plain(text: Any) -> str:
    """Text in which plotly finds no markup."""
    return escape(str(text), quote=False).replace("%{", "%&#123;")


def labels(texts: Any) -> list[str]:
    return [plain(text) for text in texts]


def numbers(values: Any, digits: int = 6) -> list[float | None]:
    rounded = pd.Series(values, dtype=float).round(digits)
    return [value if np.isfinite(value) else None for value in rounded.tolist()]


def by_scale(peaks: pd.Series) -> list[list[Any]]:
    """The labels of ``peaks`` in groups that can share an axis, the highest first.

    Within a group they keep their order, and none is dwarfed by another.
    """
    groups = []
    rest = peaks[peaks > 0]
    while len(rest):
        fits = rest >= rest.max() / _WIDEST_RATIO
        groups.append(list(rest.index[fits]))
        rest = rest[~fits]
    return groups


def numbered(name: str, drawn: list[Chart]) -> dict[str, Chart]:
    """Several charts of one kind, as ``name``, ``name_2`` and so on."""
    return {f"{name}_{n}" if n > 1 else name: each for n, each in enumerate(drawn, 1)}


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> dict[str, Any]:
    trace = {"type": "bar", "name": plain(name), "x": list(x), "y": numbers(y, 3)}
    return trace | {"marker": {"color": colour}} | more


def curve(name: str, x: Any, y: Any, colour: str, mode: str = "lines", **more: Any) -> dict:
    trace = {"type": "scatter", "mode": mode, "name": plain(name), "x": list(x), "y": numbers(y)}
    return trace | {"line": {"color": colour, "width": 2}, "marker": {"color": colour}} | more


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 6},
        "automargin": True,
        "ticklabelstandoff": 4,
        "exponentformat": "none",
        "separatethousands": True,
        "gridcolor": "#e8edf1",
        "zerolinecolor": MUTED,
    } | more


def categories(title: str = "") -> dict[str, Any]:
    return axis(title, type="category", showgrid=False)


def chart(data: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Chart:
    """A plotly figure as a dictionary, in the report's layout."""
    return {
        "data": data,
        "layout": {
            "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "color": INK},
            "margin": {"l": 8, "r": 8, "t": 12, "b": 8},
            "height": 320,
            "paper_bgcolor": "#ffffff",
            "plot_bgcolor": "#ffffff",
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.02,
                "yanchor": "bottom",
                "traceorder": "normal",
            },
            "hoverlabel": {"namelength": -1},
            "xaxis": x,
            "yaxis": y,
        }
        | layout,
    }
