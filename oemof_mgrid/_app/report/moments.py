"""When things happen: the network's worst steps, the stores' levels, and the worst outage."""

from collections.abc import Iterator
from math import ceil
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from .dispatch import balances_in, days_of, frame, traces
from .html import PERCENT, Hyperlink, shown
from .names import clock
from .record import Record, operated
from .style import SPARE, Chart, axis, by_scale, chart, curve, numbers

_LEVEL = " level_kwh"
_MOST_STORES = 8
_MOST_STEPS = 1000


def extremes(result: Record) -> pd.DataFrame:
    """The highest loading and both extremes of voltage, each with a link to its day."""
    is_wired = "power_flow" in result.tables
    rows = list(_extremes_of(result, operated(result, "power_flow"))) if is_wired else []
    return pd.DataFrame(rows, columns=["what", "value", "where", "when", "day"], dtype=object)


def _extremes_of(result: Record, flow: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The rows of :func:`extremes`, from a table of the power flow."""
    links = result.tables["links"]
    nodes = result.tables["nodes"]
    ends = {f"{n}_loading": (n, to) for n, to in zip(links["name"], links["to"], strict=True)}
    buses = {f"{n}_v_pu": (n, n) for n in nodes.loc[~nodes["grid"].astype(bool), "node"]}
    days = [day for day in days_of(result) if isinstance(day.key, str) == ("timestamp" in flow)]
    for what, places, sign, look in (
        ("Highest electric loading", ends, 1, PERCENT),
        ("Lowest voltage", buses, -1, "{:.4f} pu"),
        ("Highest voltage", buses, 1, "{:.4f} pu"),
    ):
        values = flow[[name for name in places if name in flow]].astype(float)
        if not values.notna().any(axis=None):
            continue
        column = (sign * values).max().idxmax()
        step = (sign * values[column]).idxmax()
        where, node = places[column]
        day = next(day for day in days if step in day.steps)
        date = day.key if isinstance(day.key, str) else f"Design day {day.key},"
        href = "#" + urlencode({"day": day.label, "node": node})
        when = Hyperlink(f"{date} {clock(flow['hour'][step])}", href)
        yield what, shown(values[column][step], look), where, when, day.label


def storage_levels(result: Record) -> list[Chart]:
    """The stores' levels. Those of like size share a chart."""
    steps = operated(result, "dispatch")
    levels = steps.filter(regex=f"{_LEVEL}$").rename(columns=lambda name: name.removesuffix(_LEVEL))
    peaks = levels.max()
    return [_levels(steps, levels[names]) for names in by_scale(peaks[peaks > 1e-3])]


def _levels(steps: pd.DataFrame, levels: pd.DataFrame) -> Chart:
    """Each level at the end of each step, or over a long time as a band of daily lows and highs."""
    if levels.shape[1] > _MOST_STORES:
        ranked = levels.max().sort_values(ascending=False).index
        rest = levels[ranked[_MOST_STORES - 1 :]].sum(axis=1)
        levels = levels[ranked[: _MOST_STORES - 1]].assign(**{"all others": rest})
    dated = "timestamp" in steps
    data = []
    for n, (name, kwh) in enumerate(levels.items()):
        colour = SPARE[n % len(SPARE)]
        if not dated:
            data.append(_on_design_days(name, steps, kwh, colour))
        elif len(steps) > _MOST_STEPS:
            days = kwh.groupby(steps["timestamp"].str[:10])
            low = days.min()
            high = days.max()
            outline = [*high.index, *low.index[::-1]], [*high, *low[::-1]]
            data.append(curve(name, *outline, colour, fill="toself", hoveron="points"))
        else:
            ends = pd.to_datetime(steps["timestamp"]) + pd.to_timedelta(steps["hours"], "h")
            data.append(curve(name, ends.dt.strftime("%Y-%m-%d %H:%M"), kwh, colour))
    if dated:
        below = axis(type="date")
    else:
        below = axis("Design day", tick0=1, dtick=ceil(steps["day"].max() / 12), showgrid=False)
    y = axis("kWh", rangemode="tozero", hoverformat=",.1f")
    return chart(data, below, y, showlegend=True)


def _on_design_days(name: Any, steps: pd.DataFrame, kwh: pd.Series, colour: str) -> dict[str, Any]:
    """A level through the design days. They do not follow each other, so the line breaks."""
    ends = steps["hour"] + steps["hours"]
    texts = [f"Design day {day}, {clock(end)}" for day, end in zip(steps["day"], ends, strict=True)]
    points = pd.DataFrame({"x": steps["day"] - 0.5 + ends / 24, "kwh": kwh, "text": texts})
    breaks = np.flatnonzero(np.diff(steps["day"])) + 0.5
    points = points.reindex(sorted([*points.index, *breaks]))
    look = {"hovertext": points["text"].fillna("").tolist(), "hoverinfo": "y+text+name"}
    return curve(name, numbers(points["x"], 4), points["kwh"], colour, **look)


def worst_event(result: Record) -> Any:
    """The row of the event that leaves most load unserved, or else asks for most. None if none."""
    events = result.tables.get("contingencies")
    if events is None or "event_dispatch" not in result.tables:
        return None
    return events.sort_values(["unserved_kwh", "critical_kwh"], ascending=False).iloc[0]


def outage(result: Record) -> Chart | None:
    """The whole site's electricity through the worst event, with what the stores hold."""
    if (event := worst_event(result)) is None:
        return None
    steps = result.tables["event_dispatch"]
    series = result.tables["series"]
    steps = steps[steps["event"] == event["event"]].fillna(0)
    series = series[series["type"] != "link"]
    if series.empty:
        return None
    use = "electricity" if "electricity" in set(series["use"]) else series["use"].iloc[0]
    series = series[series["use"] == use]
    flows = balances_in(steps, series.assign(node="")).get(("", use), {})
    length = event["hours"] / len(steps)
    empty = traces(result)
    x = numbers((np.arange(len(steps)) + 0.5) * length)
    data = [empty[name] | {"x": x, "y": numbers(kw, 2)} for name, kw in flows.items()]
    times = list(map(clock, operated(result, "dispatch")["hour"].to_numpy()[steps["step"]]))
    for trace in data[:1]:
        trace |= {"hovertext": times, "hovertemplate": "%{y} kW from %{hovertext}"}
    if steps["unserved_kw"].any():
        data.append(curve("not served, all uses", x, steps["unserved_kw"], "#ff1f4b"))
    drawn = frame(axis("Hours since it began", showgrid=False, ticksuffix=" h"), f"kW of {use}")
    stores = {f"{column.partition(' -> ')[0]}.level_kwh" for column in series["column"]}
    if (kwh := steps[[name for name in steps if name in stores]].sum(axis=1)).any():
        ends = numbers((np.arange(len(steps)) + 1) * length)
        look: dict[str, Any] = {"yaxis": "y2", "line": {"color": SPARE[2], "dash": "dot"}}
        data.append(curve("stored", ends, kwh, SPARE[2], **look))
        side = {"overlaying": "y", "side": "right", "rangemode": "tozero", "showgrid": False}
        drawn["layout"]["yaxis2"] = axis("kWh stored", tickmode="auto", **side)
    return drawn | {"data": data} if data else None
