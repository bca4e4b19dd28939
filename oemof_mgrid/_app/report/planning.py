"""Stages, futures and close alternatives."""

from typing import Any

import pandas as pd

from .emissions import has_co2
from .html import PERCENT, TENTHS, TEXT, WHOLE, PageSection, Table, shown, with_total
from .names import money, sized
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
    if not has_co2(result):
        del columns["co2_kg"]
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
        "capital": (f"Capital, {money(result)}", WHOLE),
    }
    table = table[table["added"] > 0]
    sizes = {name: list(map(sized, table[name], table["unit"])) for name in ("added", "capacity")}
    table = with_total(table.assign(**sizes), "year", ["capital"])
    return Table(table, columns, totals=True, keys=3)


def futures_table(result: Record) -> Table | None:
    if (table := result.tables.get("futures")) is None:
        return None
    columns = {
        "future": ("Future", TEXT),
        "weight": ("Weight", PERCENT),
        "annual_cost": (f"Cost, {money(result, period(result))}", WHOLE),
        "annual_savings": (f"Savings, {money(result, period(result))}", WHOLE),
        "co2_kg": (f"CO₂, kg {period(result)}", WHOLE),
        "unserved_kwh": (f"Not served, kWh {period(result)}", TENTHS),
    }
    if not has_co2(result):
        del columns["co2_kg"]
    return Table(table.dropna(axis=1, how="all"), columns)


def shown_case(result: Record) -> str:
    """The stage or future whose operation the page shows. Empty if there is only one."""
    if stages := result.summary.get("stages"):
        return f"the last stage, years {stages[-1]['year'] + 1} to {stages[-1]['last_year']}"
    if futures := result.summary.get("futures"):
        return f"the future '{max(futures, key=lambda each: each['weight'])['future']}'"
    return ""


def scope_of_figures(result: Record) -> str:
    """Which stage or future each figure is of. Empty if there is only one."""
    rest = f"Outages, operation, bills and the network are those of {shown_case(result)}."
    if stages := result.summary.get("stages"):
        return (
            f"The annual cost and CO₂ are levelised over all {len(stages)} stages, and the cash "
            f"saved is that of the first. {rest}"
        )
    if futures := result.summary.get("futures"):
        return f"Money and CO₂ are weighted means of {len(futures)} futures. {rest}"
    return ""


def over_time(result: Record, charts: dict[str, Chart]) -> PageSection:
    """The section on stages or futures. It is empty for a design that has one of each."""
    section = PageSection("Stages" if "stages" in result.tables else "Futures")
    if "stages" in result.tables:
        section.lead = ["Plant is paid for in the year of its stage, and runs from the next."]
    remark = "Capital is before grants, and without replacements."
    section.add("What to build when", schedule_table(result), remark)
    remark = "Operation is levelised over the stage's years. It leaves out what owning plant costs."
    section.add("Each stage", stages_table(result), remark)
    remark = "One design serves them all."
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
    names += ["Cost beyond the best", f"Cost, {money(result, period(result))}"]
    names += [f"Capital, {money(result)}", f"CO₂, kg {period(result)}"]
    columns: dict[Any, tuple[str, str]] = {"what": ("", TEXT)}
    columns |= {n: (f"No. {n}" if n else "Best", WHOLE) for n in cells}
    table = pd.DataFrame({"what": names} | cells)
    return Table(table if has_co2(result) else table[:-1], columns)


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
    return Table(table, columns, keys=2)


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
