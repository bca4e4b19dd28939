"""The series that were read, each as a carpet of days and hours with its totals."""

import calendar
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import CAUTION
from .html import TEXT, PageBlock, PageSection, Table, render
from .names import clock
from .style import Chart, axis, categories, chart, numbers

_UNITS = {"load": "kW", "yield": "kW/kW", "price": "per kWh", "factor": "", "temperature": "°C"}
_TOTALS = {"load": "kWh", "yield": "kWh/kW"}
_COLOURS = [[0, "#f6f8e8"], [0.35, "#7fcdbb"], [0.7, "#1d74b0"], [1, "#14204f"]]
_MOST_CELLS = 200_000
"""Of all carpets on a page. Beyond this, steps and then days are merged to keep the page light."""


def series_page(title: str, tables: Mapping[str, pd.DataFrame], notes: Sequence[str]) -> str:
    """The page of ``mgrid check --out``."""
    lead = [
        "Each carpet has a column for each day, from midnight at the bottom. Look for work and sun "
        "at the right hours, and compare the totals with the bills."
    ]
    cautions = [note for note in notes if note.startswith(CAUTION)]
    rest = [note for note in notes if note not in cautions]
    sections = [
        PageSection("Series", [*lead, *cautions], carpets(tables)),
        PageSection("Notes", rest),
    ]
    return render("check", title, sections, failures=[])


def carpets(tables: Mapping[str, pd.DataFrame]) -> list[PageBlock]:
    """A table of the series, and a carpet of each. There is none without ``read/origins``."""
    if "read/origins" not in tables:
        return []
    origins = tables["read/origins"].map(lambda x: "" if pd.isna(x) else x).to_dict("records")
    steps = tables["read/steps"]
    values = tables["read/values"]
    rows = [origin | _figures(origin["role"], values[origin["name"]], steps) for origin in origins]
    heads = {"name": "Series", "total": "Total", "mean": "Mean", "peak": "Peak", "time": "Peak at"}
    columns = {key: (head, "" if key in ("name", "time") else "{}") for key, head in heads.items()}
    table = Table(pd.DataFrame(rows), columns | {"zone": ("Zone of the file", TEXT)})
    blocks = [PageBlock("The series as read", table, _span(steps))]
    for row in rows:
        carpet = _carpet(values[row["name"]], steps, row, _MOST_CELLS // len(rows))
        blocks.append(PageBlock(row["name"], carpet, _remark(row), half=len(rows) > 1))
    return blocks


def _figures(role: str, values: pd.Series, steps: pd.DataFrame) -> dict[str, str]:
    """A series' total, mean and peak with their units. Design days count by their weights."""
    hours = steps["hours"].to_numpy()
    total = float(values.to_numpy() @ hours)
    peak = int(values.to_numpy().argmax())
    return {
        "total": f"{_shown(total)} {_TOTALS[role]}" if role in _TOTALS else "",
        "mean": f"{_shown(total / hours.sum())} {_UNITS[role]}",
        "peak": f"{_shown(values.iloc[peak])} {_UNITS[role]}",
        "time": f"{_days(steps.iloc[[peak]])[0]} {clock(steps['hour'].iloc[peak])}",
    }


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _days(steps: pd.DataFrame) -> list[str]:
    """For each step, its date or the name of its design day."""
    if "date" in steps:
        return steps["date"].tolist()
    days = steps[["day", "month", "day_type"]].itertuples(index=False)
    return [f"{day + 1}: {calendar.month_abbr[month]} {kind}" for day, month, kind in days]


def _span(steps: pd.DataFrame) -> str:
    days = steps["hours"].sum() / 24
    if "date" in steps:
        first, last = steps["date"].iloc[[0, -1]]
        return f"Totals are of the {days:,.0f} days from {first} to {last}."
    return f"Totals count each design day by its weight: {days:,.0f} days in all."


def _remark(row: Mapping[str, Any]) -> str:
    """A series' figures, and where it comes from."""
    text = f"Total {row['total']}" if row["total"] else f"Mean {row['mean'].strip()}"
    text += f", peak {row['peak'].strip()}. "
    if not row["file"]:
        return f"{text}A standard profile, scaled to the bills."
    unit = f" in {row['unit']}" if row["unit"] else ""
    text += f"From '{row['column']}'{unit} of {row['file']}. Zone: {row['zone']}"
    return f"{text}." if row["zone"] == row["clock"] else f"{text}; shown in {row['clock']}."


def _carpet(values: pd.Series, steps: pd.DataFrame, row: Mapping[str, Any], cells: int) -> Chart:
    """Days across and hours upwards, merged into means until about ``cells`` are left."""
    per_day = steps["hour"].nunique()
    grid = values.to_numpy(float).reshape(-1, per_day)
    if grid.size > cells and per_day % 24 == 0:
        grid = grid.reshape(len(grid), 24, -1).mean(axis=2)
    together = -(-grid.size // cells)
    grid = pd.DataFrame(grid).groupby(np.arange(len(grid)) // together).mean().to_numpy()
    height = 24 / grid.shape[1]
    digits = 3 - int(np.log10(np.abs(grid).max() or 1))
    unit = _UNITS[row["role"]]
    trace: dict[str, Any] = {
        "type": "heatmap",
        "x": _days(steps.iloc[:: per_day * together]),
        "y": [clock(n * height) for n in range(grid.shape[1])],
        "z": [numbers(hour, digits) for hour in grid.T],
        "colorscale": _COLOURS,
        "colorbar": {"title": {"text": unit}, "thickness": 12, "tickformat": ",~r"},
        "hovertemplate": f"%{{x}}, from %{{y}}: %{{z:,}} {unit}<extra></extra>",
    }
    if row["role"] in _TOTALS:  # from zero, so that a steady load looks steady
        trace |= {"zmin": 0, "zmax": float(grid.max()) or 1}
    dated = "date" in steps and len(grid) * together > 14
    days = axis(type="date" if dated else "category", showgrid=False, nticks=7)
    hours = categories("Time of day") | {"tick0": 0, "dtick": max(round(6 / height), 1)}
    return chart([trace], days, hours, height=240)
