"""When things happen: the network's worst steps, the stores' levels, and the worst outage."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from .dispatch import balances_in, days_of, frame, traces
from .html import Hyperlink
from .record import Record
from .style import SPARE, Chart, axis, chart, curve, numbers

_MOST_STORES = 8
_MOST_STEPS = 1000


def _last(result: Record, name: str) -> pd.DataFrame | None:
    """The year's table of that name if there is one, or else that of the sizing."""
    return result.tables.get(f"year/{name}", result.tables.get(name))


def extremes(result: Record) -> pd.DataFrame:
    """The highest loading and both extremes of voltage, each with a link to its day."""
    flow = _last(result, "power_flow")
    rows = [] if flow is None else list(_extremes_of(result, flow))
    return pd.DataFrame(rows, columns=["what", "value", "where", "when", "day"], dtype=object)


def _extremes_of(result: Record, flow: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The rows of :func:`extremes`, from a table of the power flow."""
    links = result.tables["links"]
    nodes = result.tables["nodes"]
    ends = {f"{n}_loading": (n, to) for n, to in zip(links["name"], links["to"], strict=True)}
    buses = {f"{n}_v_pu": (n, n) for n in nodes.loc[~nodes["grid"].astype(bool), "node"]}
    days = [day for day in days_of(result) if isinstance(day.key, str) == ("timestamp" in flow)]
    for what, places, sign, look in (
        ("Highest loading", ends, 1, "{:.1%}"),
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
        hour, minute = divmod(round(flow["hour"][step] * 60), 60)
        date = day.key if isinstance(day.key, str) else f"Design day {day.key},"
        href = "#" + urlencode({"day": day.label, "node": node})
        when = Hyperlink(f"{date} {hour:02}:{minute:02}", href)
        yield what, look.format(values[column][step]), where, when, day.label


def storage_levels(result: Record) -> Chart | None:
    """Each store's level by step, or over a long time as a band from each day's low to its high."""
    if (table := _last(result, "dispatch")) is None:
        return None
    levels = table.filter(regex=" level_kwh$").rename(columns=lambda name: name[:-10])
    levels = levels.loc[:, levels.max() > 1e-3]
    if levels.empty:
        return None
    if levels.shape[1] > _MOST_STORES:
        ranked = levels.max().sort_values(ascending=False).index
        rest = levels[ranked[_MOST_STORES - 1 :]].sum(axis=1)
        levels = levels[ranked[: _MOST_STORES - 1]].assign(**{"all others": rest})
    dated = "timestamp" in table
    data = []
    x = table["timestamp"] if dated else (table["day"] + table["hour"] / 24).round(4)
    for n, (name, kwh) in enumerate(levels.items()):
        colour = SPARE[n % len(SPARE)]
        if dated and len(table) > _MOST_STEPS:
            days = kwh.groupby(x.str[:10])
            low = days.min()
            high = days.max()
            outline = [*high.index, *low.index[::-1]], [*high, *low[::-1]]
            data.append(curve(name, *outline, colour, fill="toself"))
        else:
            data.append(curve(name, x.tolist(), kwh, colour))
    below = axis(type="date") if dated else axis("Design day")
    return chart(data, below, axis("kWh stored", rangemode="tozero"), showlegend=True)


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
    if steps["unserved_kw"].any():
        data.append(curve("not served, all uses", x, steps["unserved_kw"], "#ff1f4b"))
    drawn = frame(axis("Hours since it began", showgrid=False), f"kW of {use}")
    stores = {f"{column.partition(' -> ')[0]}.level_kwh" for column in series["column"]}
    if (kwh := steps[[name for name in steps if name in stores]].sum(axis=1)).any():
        ends = numbers((np.arange(len(steps)) + 1) * length)
        look: dict[str, Any] = {"yaxis": "y2", "line": {"color": SPARE[2], "dash": "dot"}}
        data.append(curve("stored", ends, kwh, SPARE[2], **look))
        side = {"overlaying": "y", "side": "right", "rangemode": "tozero", "showgrid": False}
        drawn["layout"]["yaxis2"] = axis("kWh stored", tickmode="auto", **side)
    return drawn | {"data": data} if data else None
