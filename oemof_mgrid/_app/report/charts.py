"""The report's charts. Each returns None where the result has nothing to draw."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._wording import percent
from .diagram import network
from .moments import outage, storage_levels
from .names import cost_part, money, month_names, words
from .outages import chance_in_words
from .record import Record
from .reserve import reserve
from .site_map import site_map
from .sizes import capacity, gap_for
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
    curve,
    labels,
    numbered,
    numbers,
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


def stacked_costs(cases: dict[str, dict[str, float]], title: str) -> Chart:
    """One bar for each case, in the parts of its cost."""
    names = dict.fromkeys(name for case in cases.values() for name in case)
    parts = [name for name in names if any(case.get(name) for case in cases.values())]
    data = []
    for n, part in enumerate(parts):
        amounts = [case.get(part, 0) for case in cases.values()]
        colour = _COSTS.get(part, SPARE[n % len(SPARE)])
        data.append(bars(cost_part(part), labels(cases), amounts, colour))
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


def bills(result: Record) -> Chart | None:
    data = [
        bars(
            name,
            labels(month_names(t["month"])),
            t.get("total_with_trips", t["total"]),
            ACCENT if "design" in name else MUTED,
        )
        for name, t in monthly_bills(result).items()
    ]
    return chart(data, categories(), axis(money(result))) if data else None


def prices(result: Record) -> Chart | None:
    if (table := result.tables.get("prices_by_node")) is None or table.empty:
        return None
    data = [
        bars(words(use), labels(rows["node"]), [], USE_COLOURS.get(use, SPARE[n % len(SPARE)]))
        | {"y": numbers(rows["mean"])}
        for n, (use, rows) in enumerate(table.groupby("use", sort=False))
    ]
    y = axis(money(result, "for one kWh"))
    return chart(data, categories(), y, bargap=gap_for(len(table)), showlegend=True)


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
    lengths = [f"{hours:g} h" for hours in table["hours"]]
    rows = zip(table["share"], table["exact"], strict=True)
    shares = [percent(share, 1) if exact else f"≈ {percent(share)}" for share, exact in rows]
    look = {"text": shares, "textposition": "outside", "hoverinfo": "x+text"}
    data = [bars("Survived", lengths, 100 * table["share"], GOOD, **look)]
    y = axis("% of all starts", range=[0, 110], dtick=25)
    return chart(data, categories("Length of the outage"), y)


def reliability(result: Record) -> Chart | None:
    if (table := result.tables.get("reliability")) is None:
        return None
    hours = numbers(table["hours"])
    dashed = {"color": MUTED, "width": 2, "dash": "dash"}

    def chances(name: str, column: str, colour: str, **look: Any) -> dict[str, Any]:
        pairs = zip(hours, table[column], strict=True)
        texts = [f"{length:g} h: {chance_in_words(chance)}" for length, chance in pairs]
        look |= {"hovertext": texts, "hoverinfo": "text+name"}
        return curve(name, hours, 100 * table[column], colour, **look)

    data = [
        chances("If nothing fails", "without_failures", MUTED, line=dashed),
        chances("With units that may fail", "probability", GOOD),
    ]
    return chart(data, axis("Length of the outage, hours"), axis("Probability of survival, %"))


_ALL: tuple[Callable[[Record], Chart | list[Chart] | None], ...] = (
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
    """Every chart by its name. Further ones of a kind are numbered, such as ``capacity_2``."""
    found: dict[str, Chart] = {}
    for draw in _ALL:
        drawn = draw(result) or []
        found |= numbered(draw.__name__, drawn if isinstance(drawn, list) else [drawn])
    return found


def of_kind(charts: dict[str, Chart], kind: str) -> list[Chart]:
    return [each for name, each in charts.items() if name.rstrip("_0123456789") == kind]
