"""Stages, futures and close alternatives, for the report and the terminal."""

from typing import Any

import pandas as pd

from .charts import money
from .html import PERCENT, TENTHS, TEXT, WHOLE, PageSection, Table, shown, with_total
from .record import Record
from .style import Chart
from .verdict import period


def stages_table(result: Record) -> Table | None:
    """Each stage's years, capital and running cost. None without stages."""
    if (table := result.tables.get("stages")) is None:
        return None
    runs = [f"{a + 1} to {b}" for a, b in zip(table["year"], table["last_year"], strict=True)]
    columns = {
        "year": ("Built in year", TEXT),
        "runs": ("Runs in years", TEXT),
        "capital": (f"Capital, {money(result)}", WHOLE),
        "operating_cost": (f"Operation, {money(result, 'a year')}", WHOLE),
        "co2_kg": ("CO₂, kg a year", WHOLE),
    }
    if table["unserved_kwh"].any():
        columns["unserved_kwh"] = "Not served, kWh", WHOLE
    return Table(table.assign(runs=runs), columns)


def schedule_table(result: Record) -> Table | None:
    """What to build in which year. None without stages."""
    if (table := result.tables.get("schedule")) is None:
        return None
    columns = {
        "year": ("Year", TEXT),
        "technology": ("Technology", TEXT),
        "node": ("Node", TEXT),
        "added": ("Added", TENTHS),
        "capacity": ("Then in all", TENTHS),
        "unit": ("Unit", TEXT),
        "capital": (f"Capital, {money(result)}", WHOLE),
    }
    return Table(with_total(table[table["added"] > 0], "year", ["capital"]), columns, totals=True)


def futures_table(result: Record) -> Table | None:
    if (table := result.tables.get("futures")) is None:
        return None
    columns = {
        "future": ("Future", TEXT),
        "weight": ("Weight", PERCENT),
        "annual_cost": (money(result, "a year"), WHOLE),
        "annual_savings": ("Saved against doing nothing", WHOLE),
        "co2_kg": ("CO₂, kg", WHOLE),
        "unserved_kwh": ("Not served, kWh", WHOLE),
    }
    return Table(table.dropna(axis=1, how="all"), columns)


def over_time(result: Record, charts: dict[str, Chart]) -> PageSection:
    """The section on stages or futures. It is empty for a design that has one of each."""
    section = PageSection("Stages" if "stages" in result.tables else "Futures")
    if "stages" in result.tables:
        section.lead = [
            "Plant is paid for in the year of its stage, and runs from the next. The dispatch, the "
            "bills and the network on this page are those of the last stage."
        ]
    remark = "Capital is before grants, and without replacements."
    section.add("What to build when", schedule_table(result), remark)
    remark = "Operation is levelised over the stage's years. It leaves out what owning plant costs."
    section.add("Each stage", stages_table(result), remark)
    remark = "One design serves them all. The other figures on this page are weighted means."
    section.add("Each future", futures_table(result), remark)
    return section


def alternatives_table(result: Record) -> Table | None:
    """A column for each design: its sizes over all nodes, then its figures."""
    if len(designs := result.tables.get("alternatives", pd.DataFrame())) < 2:
        return None
    ranges = result.tables["ranges"]
    cells = {}
    for row in designs.to_dict("records"):
        design = result.tables[row["file"].removesuffix(".csv")]
        sizes = design.groupby("technology")["capacity"].sum()
        money_spent = (shown(row[name]) for name in ("annual_cost", "capital", "co2_kg"))
        own = (shown(sizes.get(name, 0), TENTHS) for name in ranges["technology"])
        cells[row["alternative"]] = [*own, shown(row["extra"], "{:+.2%}"), *money_spent]
    names = [
        f"{name}, {unit}" for name, unit in zip(ranges["technology"], ranges["unit"], strict=True)
    ]
    names += ["Beyond the best", money(result, period(result)), "Capital", "CO₂, kg"]
    columns: dict[Any, tuple[str, str]] = {"what": ("", TEXT)}
    columns |= {n: (f"No. {n}" if n else "Best", WHOLE) for n in cells}
    return Table(pd.DataFrame({"what": names} | cells), columns)


def ranges_table(result: Record) -> Table | None:
    """How far each technology's size varies among close designs. None without them."""
    if (table := result.tables.get("ranges")) is None:
        return None
    columns = {
        "technology": ("Technology", TEXT),
        "unit": ("Unit", TEXT),
        "at_least": ("Proven: at least", TENTHS),
        "least_found": ("Least found", TENTHS),
        "best": ("Best design", TENTHS),
        "most_found": ("Most found", TENTHS),
        "at_most": ("Proven: at most", TENTHS),
    }
    return Table(table, columns)


def close_designs(result: Record, charts: dict[str, Chart]) -> PageSection:
    """The section on the designs that cost little more than the best."""
    section = PageSection("Alternatives")
    if "ranges" in result.tables:
        section.lead = [
            f"These designs cost at most {result.summary['alternatives']['margin'] * 100:g}% more "
            "than the best one. Choose among them on grounds that the model does not know."
        ]
    remark = (
        "Each has been operated and checked, as a given design is. Sizes are those of all nodes "
        "together, with existing plant."
    )
    section.add("The most different designs", alternatives_table(result), remark)
    remark = "Close designs were found for the inner figures, and none lies beyond the outer ones."
    if result.summary.get("alternatives", {}).get("basis") == "design days":
        remark += " Both rest on the design days."
    remark += " Not all ends can be had together."
    section.add("How far each technology can go", ranges_table(result), remark)
    return section


TABLES = schedule_table, stages_table, futures_table, alternatives_table, ranges_table
"""The tables that ``mgrid run`` prints."""
