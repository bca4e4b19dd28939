"""What supplies and draws on each balance, step by step: as a chart, and packed for the page."""

import base64
import calendar
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Array
from .names import clock
from .record import Record
from .style import INK, Chart, axis, bars, categories, chart, colours, curve
from .verdict import on_design_days

Balances = dict[tuple[str, str], dict[str, Array]]
"""By node and use, the kW of each name: supply is positive, and so is a load."""

_MOST_BYTES = 2_700_000
_LEVELS = (16000, 500, 100)
_USES = {"electricity": 0, "heat": 1, "cooling": 2}


@dataclass(frozen=True)
class Day:
    """``key`` is a design day's number or a date; ``steps`` are its rows of ``table``."""

    table: str
    key: int | str
    label: str
    steps: Array


def days_of(result: Record) -> list[Day]:
    """The design days, and then the dates. A year that was sized itself is listed once."""
    days = []
    names = [name for name in ("dispatch", "year/dispatch") if name in result.tables]
    for name in names if on_design_days(result) else names[-1:]:
        table = result.tables[name]
        dated = "timestamp" in table
        keys = table["timestamp"].str[:10] if dated else table["day"]
        for key, steps in keys.groupby(keys, sort=False).indices.items():
            month, kind, weight = (table[c].iat[steps[0]] for c in ("month", "day_type", "weight"))
            label = f"{key}: {calendar.month_abbr[month]} {kind}, for {weight:.3g} days"
            label = " ".join(label.split())
            days.append(Day(name, key if dated else int(key), key if dated else label, steps))
    return days


def balances(result: Record, table: str) -> Balances:
    return balances_in(result.tables[table], result.tables["series"])


def balances_in(dispatch: pd.DataFrame, series: pd.DataFrame) -> Balances:
    """Sort the columns of a dispatch into balances, without flows that are always zero."""
    found: Balances = {}
    series = series.sort_values("use", key=lambda use: use.map(_USES), kind="stable")
    for row in series[series["column"].isin(dispatch.columns)].itertuples():
        flows = found.setdefault((row.node, row.use), {})
        kw = dispatch[row.column].to_numpy(float) * (1 if row.type == "load" else row.sign)
        name = "load" if row.type == "load" else row.name
        flows[name] = flows.get(name, 0) + kw
    live = {
        place: {name: kw for name, kw in flows.items() if np.abs(kw).max() > 1e-3}
        for place, flows in found.items()
    }
    return {place: flows for place, flows in live.items() if flows}


def traces(result: Record) -> dict[str, dict[str, Any]]:
    """An empty trace for each name. What is built has its colour of the other charts."""
    plant = result.tables["plant"]
    series = result.tables["series"]
    shade = colours([*plant["technology"], *series["name"]], [*plant["type"], *series["type"]])
    found = {name: bars(name, [], [], colour) for name, colour in shade.items()}
    return found | {"load": curve("load", [], [], INK, line={"color": INK, "shape": "hvh"})}


def frame(x: dict[str, Any], unit: str = "kW", bargap: float = 0.08) -> Chart:
    look = {"barmode": "relative", "bargap": bargap, "hovermode": "x unified", "showlegend": True}
    return chart([], x, axis(unit, hoverformat=",.1f"), height=280, **look)


def _day_frame(result: Record, day: Day) -> Chart:
    """The axes of one day, with a tick every three hours."""
    hours = result.tables[day.table]["hours"].iat[day.steps[0]]
    return frame(categories("Time of day") | {"tick0": 0, "dtick": max(round(3 / hours), 1)})


def _times(result: Record, day: Day) -> list[str]:
    """When each step of a day begins. The hour that a change of the clock repeats is told apart."""
    times: dict[str, None] = {}
    for time in map(clock, result.tables[day.table]["hour"].to_numpy()[day.steps].tolist()):
        times[f"{time} again" if time in times else time] = None
    return list(times)


def one_day(result: Record, flows: dict[str, Array], day: Day) -> Chart:
    x = _times(result, day)
    empty = traces(result)
    data = [empty[name] | {"x": x, "y": kw[day.steps].tolist()} for name, kw in flows.items()]
    return _day_frame(result, day) | {"data": data}


def packed(result: Record, keep: Collection[str] = ()) -> dict[str, Any] | None:
    """The whole dispatch as data for the page's script, within ``_MOST_BYTES``.

    A large site gets fewer digits first. If that is not enough, every second day is kept, then
    every fourth, and so on, and those whose labels are in ``keep``.
    """
    every = days_of(result)
    sources = {table: balances(result, table) for table in dict.fromkeys(d.table for d in every)}
    if not any(sources.values()):
        return None
    peak = _peak(sources[every[0].table], every)
    every_balance = [flows for found in sources.values() for flows in found.values()]
    values = sum(len(kw) for flows in every_balance for kw in flows.values())
    levels = [n for n in _LEVELS if values < _MOST_BYTES or n < _LEVELS[0]]
    stride = 1
    while True:
        thinned = every[-1].table if len(every) > 60 * stride else None
        days = [
            d
            for n, d in enumerate(every)
            if n % stride == 0 or d is peak or d.label in keep or thinned not in (d.table, None)
        ]
        blob, places = _encode(sources, days, levels[0])
        if len(blob) <= _MOST_BYTES or stride > len(every):
            break
        if len(levels) > 1:
            levels = levels[1:]
        else:
            stride *= 2
    starts = dict.fromkeys(sources, 0)
    listed = []
    hours: dict[tuple[str, ...], int] = {}
    for day in days:
        x = hours.setdefault(tuple(_times(result, day)), len(hours))
        entry = {"table": day.table, "label": day.label, "dated": isinstance(day.key, str)}
        listed.append(entry | {"start": starts[day.table], "x": x})
        starts[day.table] += len(day.steps)
    order = {node: n for n, node in enumerate(result.tables["nodes"]["node"])}
    first = sources[every[0].table] or next(filter(None, sources.values()))
    return {
        "blob": base64.b64encode(blob).decode(),
        "places": places,
        "nodes": sorted(dict.fromkeys(p["node"] for p in places), key=lambda n: order.get(n, -1)),
        "node": max(first, key=lambda p: (p[1] == "electricity", len(first[p])))[0],
        "days": listed,
        "day": next(n for n, day in enumerate(days) if day is peak),
        "hours": list(hours),
        "traces": list(traces(result).items()),
        "frame": _day_frame(result, peak),
        "year": frame(axis(type="date", showgrid=False), "kW, mean of the day", bargap=0),
        "levels": levels[0],
        "stride": stride,
    }


def _peak(flows: Balances, days: list[Day]) -> Day:
    """The day of the highest total load."""
    step = np.argmax(sum(f["load"] for f in flows.values() if "load" in f))
    return next(day for day in days if step in day.steps)


def _encode(
    sources: dict[str, Balances], days: list[Day], levels: int
) -> tuple[bytes, list[dict[str, Any]]]:
    """Compress the series of some days, and list where each starts in the bytes.

    A series is stored as the differences between whole fractions of its peak: the low bytes, then
    the high ones.
    """
    chunks: dict[bytes, int] = {}
    places = []
    size = 0
    for table, found in sources.items():
        steps = np.concatenate([day.steps for day in days if day.table == table])
        for (node, use), flows in found.items():
            series = []
            for name, kw in flows.items():
                scale = np.abs(kw).max() / levels
                change = np.diff(np.round(kw[steps] / scale).astype(int), prepend=0)
                zigzag = np.where(change < 0, -2 * change - 1, 2 * change).astype("<u2")
                chunk = zigzag.view(np.uint8).reshape(-1, 2).T.tobytes()
                if chunk not in chunks:
                    chunks[chunk] = size
                    size = size + len(chunk)
                series.append([name, chunks[chunk], float(f"{scale:.6g}")])
            place = {"table": table, "node": node, "use": use, "steps": len(steps)}
            places.append(place | {"series": series})
    return zlib.compress(b"".join(chunks), 4), places
