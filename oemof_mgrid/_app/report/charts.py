"""The report's charts. Each returns None where the result has nothing to draw."""

import calendar
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .diagram import network
from .moments import outage, storage_levels
from .record import Record
from .reserve import reserve
from .site_map import site_map
from .style import (
    ACCENT,
    BAD,
    GOOD,
    INK,
    MUTED,
    SPARE,
    USE_COLOURS,
    Chart,
    axis,
    bars,
    categories,
    chart,
    colours,
    curve,
    labels,
    numbers,
    words,
)
from .verdict import period, stages

_COSTS = {
    "investment": ACCENT,
    "maintenance": "#7fc3e0",
    "fuel": "#d1553c",
    "carbon_tax": "#7a9a3a",
    "tax": "#5b6b7a",
    "incentives": "#2f9e8f",
    "curtailment": "#8f5aa8",
    "electricity": "#e0a100",
    "grid_energy": "#e0a100",
    "grid_demand": "#a8642a",
    "grid_trips": "#d99a63",
    "revenue": "#3f8f4f",
    "grid_fixed": MUTED,
    "grid_export": GOOD,
}


def money(result: Record, per: str = "") -> str:
    return f"{result.summary['currency'] or 'Money'} {per}".strip()


def stacked_costs(cases: dict[str, dict[str, float]], title: str) -> Chart:
    """One bar for each case, in the parts of its cost."""
    names = dict.fromkeys(name for case in cases.values() for name in case)
    parts = [name for name in names if any(case.get(name) for case in cases.values())]
    data = []
    for n, part in enumerate(parts):
        amounts = [case.get(part, 0) for case in cases.values()]
        colour = _COSTS.get(part, SPARE[n % len(SPARE)])
        data.append(bars(words(part), labels(cases), amounts, colour))
    return chart(data, categories(), axis(title), barmode="relative", bargap=0.45)


def costs(result: Record) -> Chart | None:
    case = result.summary.get("business_case")
    if case is None:
        return None
    before = {"Doing nothing": case["baseline"]["costs"]} if case["baseline"] else {}
    return stacked_costs(before | {"This design": case["costs"]}, money(result, period(result)))


def cash_flow(result: Record) -> Chart | None:
    """Each year's net cash as a bar, with the running total, plain and discounted."""
    if (table := result.tables.get("cash_flow")) is None:
        return None
    year = table["year"].tolist()
    data = [
        bars(
            "In the year",
            year,
            table["net"],
            [GOOD if v >= 0 else BAD for v in table["net"]],
            showlegend=False,
        ),
        curve("Running total", year, table["cumulative"], INK),
        curve("Discounted", year, table["present_value"].cumsum(), ACCENT),
    ]
    return chart(data, axis("Year", showgrid=False), axis(money(result)))


def monthly_bills(result: Record) -> dict[str, pd.DataFrame]:
    """The bills of the baseline and of the design, on the calendar of the business case."""
    tables = result.tables
    after = tables.get("year/bills", tables.get("bills"))
    both = {"Doing nothing": tables.get("baseline/bills"), "This design": after}
    return {name: table for name, table in both.items() if table is not None}


def month_name(label: Any) -> str:
    return calendar.month_abbr[int(label)] if str(label).isdigit() and int(label) < 13 else label


def bills(result: Record) -> Chart | None:
    data = [
        bars(
            name,
            map(month_name, t["month"]),
            t.get("total_with_trips", t["total"]),
            ACCENT if "design" in name else MUTED,
        )
        for name, t in monthly_bills(result).items()
    ]
    return chart(data, categories(), axis(money(result))) if data else None


def capacity(result: Record) -> Chart | None:
    """The size of each technology, by node."""
    plant = result.tables["plant"]
    if plant.empty:
        return None
    shade = colours(plant["technology"], plant["type"])
    plant = plant[plant["type"] != "fuel_tank"]  # its litres would dwarf the rest
    plant = plant[plant["node"].isin(result.tables["nodes"]["node"])]
    if plant.empty:
        return None  # nothing but links
    data = [
        bars(f"{name} ({unit})", labels(rows["node"]), rows["capacity"], shade[name])
        for (name, unit), rows in plant.groupby(["technology", "unit"], sort=False)
    ]
    x = categories() | {"categoryarray": labels(plant["node"].unique())}
    mode = "stack" if plant["node"].nunique() > 1 else "group"
    y = axis("kW, or kWh of storage")
    return chart(data, x, y, barmode=mode, bargap=_gap_for(len(plant)), showlegend=True)


def _gap_for(count: int) -> float:
    """The gap between bars: wider for few, so that one or two do not fill the page."""
    return max(0.2, 1 - count / 8)


def prices(result: Record) -> Chart | None:
    if (table := result.tables.get("prices_by_node")) is None or table.empty:
        return None
    data = [
        bars(words(use), labels(rows["node"]), [], USE_COLOURS.get(use, SPARE[n % len(SPARE)]))
        | {"y": numbers(rows["mean"])}
        for n, (use, rows) in enumerate(table.groupby("use", sort=False))
    ]
    y = axis(money(result, "for one kWh"))
    return chart(data, categories(), y, bargap=_gap_for(len(table)), showlegend=True)


def voltages(result: Record) -> Chart | None:
    """Each node's range of voltage, between its limits."""
    nodes = result.tables["nodes"].dropna(subset="min_voltage_pu")
    if nodes.empty:
        return None
    x = labels(nodes["node"])
    low = nodes["min_voltage_pu"]
    high = nodes["max_voltage_pu"]
    limit: dict[str, Any] = {"line": {"color": BAD, "width": 1, "dash": "dash", "shape": "hvh"}}
    data = [
        bars("Range", x, [], "#a9d3d9", base=numbers(low), hoverinfo="skip", showlegend=False)
        | {"y": numbers(high - low)},
        curve("Lowest", x, low, INK, "markers"),
        curve("Highest", x, high, ACCENT, "markers"),
        curve("Limits", x, nodes["v_min"], BAD, **limit),
        curve("Upper limit", x, nodes["v_max"], BAD, showlegend=False, **limit),
    ]
    return chart(data, categories(), axis("Voltage, pu"), bargap=0.7)


def flow_error(result: Record) -> Chart | None:
    """A histogram of the model's voltages against the exact ones, without the slack bus."""
    if (flow := result.tables.get("power_flow")) is None:
        return None
    linear = [c for c in flow if c.endswith("_v_linear_pu") and flow[c].nunique() > 1]
    exact = [c.removesuffix("linear_pu") + "pu" for c in linear]
    error = 100 * (flow[linear].to_numpy(float) / flow[exact].to_numpy(float) - 1).ravel()
    error = error[np.isfinite(error)]
    if not len(error):
        return None
    reach = max(np.abs(error).max(), 0.001)
    counts, edges = np.histogram(error, 41, (-reach, reach))
    data = [bars("Share", numbers((edges[1:] + edges[:-1]) / 2), 100 * counts / len(error), ACCENT)]
    return chart(data, axis("Model's voltage above the exact one, %"), axis("% of all voltages"))


def days_and_year(result: Record) -> Chart | None:
    both = {title: part["costs"] for title, part in stages(result).items()}
    if len(both) < 2:
        return None
    return stacked_costs(both, money(result, period(result)))


def survival(result: Record) -> Chart | None:
    if (table := result.tables.get("survival")) is None or table.empty:
        return None
    data = [bars("Survived", [f"{h:g} h" for h in table["hours"]], 100 * table["share"], GOOD)]
    return chart(data, categories("Length of the outage"), axis("% of start hours", range=[0, 100]))


def reliability(result: Record) -> Chart | None:
    if (table := result.tables.get("reliability")) is None:
        return None
    hours = numbers(table["hours"])
    dashed = {"color": MUTED, "width": 2, "dash": "dash"}
    data = [
        curve("If nothing fails", hours, 100 * table["without_failures"], MUTED, line=dashed),
        curve("With units that may fail", hours, 100 * table["probability"], GOOD),
    ]
    return chart(data, axis("Length of the outage, hours"), axis("Probability of survival, %"))


_ALL: tuple[Callable[[Record], Chart | None], ...] = (
    costs,
    cash_flow,
    bills,
    prices,
    site_map,
    network,
    capacity,
    voltages,
    flow_error,
    days_and_year,
    survival,
    reliability,
    storage_levels,
    reserve,
    outage,
)


def all_charts(result: Record) -> dict[str, Chart]:
    return {draw.__name__: drawn for draw in _ALL if (drawn := draw(result)) is not None}
