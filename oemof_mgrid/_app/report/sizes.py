"""Sizes as bar charts. Only sizes of one unit and of like magnitude share an axis."""

import pandas as pd

from .names import sized
from .record import Record
from .style import ACCENT, MUTED, Chart, axis, bars, by_scale, categories, chart, colours, labels

SIZE_COLUMNS = ["node", "technology", "type", "unit", "capacity"]
_MOST_LABELLED = 12  # bars


def plant_sizes(result: Record) -> pd.DataFrame:
    """The ``capacity`` and ``unit`` of each ``technology`` at each ``node``, with its ``type``."""
    return result.tables["plant"][SIZE_COLUMNS]


def capacity(result: Record) -> list[Chart]:
    """The size of each technology, by node if there are several. Links are left out."""
    sizes = plant_sizes(result)
    nodes = result.tables["nodes"]["node"]
    shade = colours(sizes["technology"], sizes["type"])
    sizes = sizes[sizes["node"].isin(nodes)]
    if len(nodes) > 1:
        return size_charts(sizes, "node", "technology", shade)
    drawn = size_charts(sizes, "technology", "technology", shade)
    for each in drawn:
        each["layout"] |= {"barmode": "overlay", "showlegend": False}
    return drawn


def compared_sizes(sizes: pd.DataFrame) -> list[Chart]:
    """Each technology's size over all nodes, on the ``side`` A and B."""
    return size_charts(sizes, "technology", "side", {"A": MUTED, "B": ACCENT})


def size_charts(
    sizes: pd.DataFrame, across: str, series: str, shade: dict[str, str], title: str = ""
) -> list[Chart]:
    """Charts with the column ``across`` along their axis, and a colour for each of ``series``.

    Rows that agree in both, and in their technology, are added up.
    """
    keys = list(dict.fromkeys(["unit", "technology", across, series]))
    sizes = sizes.groupby(keys, sort=False, as_index=False)["capacity"].sum()
    drawn = []
    for unit, of_unit in sizes.groupby("unit", sort=False):
        for names in by_scale(of_unit.groupby("technology", sort=False)["capacity"].max()):
            rows = of_unit[of_unit["technology"].isin(names)]
            data = [
                bars(name, labels(own[across]), own["capacity"], shade[name])
                | _figures(own["capacity"], unit, len(rows) <= _MOST_LABELLED)
                for name, own in rows.groupby(series, sort=False)
            ]
            x = categories(title) | {"categoryarray": labels(rows[across].unique())}
            y = axis(unit, range=[0, 1.15 * rows["capacity"].max()])
            look = {"bargap": gap_for(len(rows)), "showlegend": True, "height": 260}
            drawn.append(chart(data, x, y, **look))
    return drawn


def _figures(sizes: pd.Series, unit: str, on_bars: bool) -> dict[str, object]:
    """Each bar's size as text: under the pointer, and above the bar if there is room."""
    texts = labels(sized(size, unit) for size in sizes)
    position = "outside" if on_bars else "none"
    look = {"textposition": position, "constraintext": "none", "textangle": 0}
    return {"text": texts, "hoverinfo": "x+text+name"} | look


def gap_for(count: int) -> float:
    """The gap between bars: wider for few, so that one or two do not fill the page."""
    return max(0.2, 0.8 - count / 8)
