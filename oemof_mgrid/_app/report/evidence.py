"""The report's sections on why to believe a design."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .carpets import carpets
from .charts import money
from .html import PERCENT, PU, TENTHS, TEXT, WHOLE, Section, Table, shown
from .moments import worst_event
from .record import Record
from .sections import Charts, table_of
from .style import words
from .verdict import cost_name, on_design_days, stages

_FIGURES = {
    "co2_kg": ("CO₂, kg", WHOLE),
    "unserved_kwh": ("Not served, kWh", TENTHS),
    "purchased_kwh": ("Bought, kWh", WHOLE),
    "exported_kwh": ("Sold, kWh", WHOLE),
    "peak_purchase_kw": ("Peak purchase, kW", WHOLE),
    "vented_heat_kwh": ("Heat vented, kWh", WHOLE),
    "max_loading": ("Highest loading", "{:.2%}"),
    "max_loading_at": ("Highest loading on", TEXT),
    "min_voltage_pu": ("Lowest voltage, pu", PU),
    "min_voltage_at": ("Lowest voltage at", TEXT),
    "max_voltage_pu": ("Highest voltage, pu", PU),
    "max_voltage_at": ("Highest voltage at", TEXT),
    "losses_kwh": ("Exact losses, kWh", WHOLE),
    "linear_losses_kwh": ("The model's losses, kWh", WHOLE),
    "voltages_within_quarter_percent": ("Model's voltages within 0.25%", PERCENT),
}


def _pairs(rows: Any, first: str, second: str) -> Table:
    return Table(pd.DataFrame(rows, columns=[0, 1]), {0: (first, TEXT), 1: (second, TEXT)})


def evidence(result: Record, charts: Charts) -> Section:
    section = Section("Checks")
    summary = result.summary
    parts = stages(result)
    section.lead.append(f"The solver's status is {summary['status']}.")
    if summary.get("gap") is not None:
        where = ", on the design days only" * on_design_days(result)
        section.lead[0] += (
            f" It has proven a gap of {summary['gap']:.3%} to a lower bound of "
            f"{summary['lower_bound']:,.0f}{where}. That is a bound on {summary['gap_of']}."
        )
    if len(parts) > 1 and "design_days_error" in summary["year"]:
        error = summary["year"]["design_days_error"]
        side = "above" if error > 0 else "below"
        section.lead.append(f"The design days' cost is {abs(error):.2%} {side} the full year's.")
    verdicts = {
        title: {
            words(c["name"]): "passed" if c["passed"] else f"FAILED. {c['detail']}"
            for c in part.get("checks", ())
        }
        for title, part in parts.items()
    }
    known = {title: part | part.get("power_flow", {}) for title, part in parts.items()}
    for part in known.values():
        for key in part.keys() & {"min_voltage_at", "max_voltage_at"}:
            part[key] = part[key].removesuffix(".electricity")
    looks = {"annual_cost": (f"{cost_name(result)}, {money(result)}", WHOLE)} | _FIGURES
    figures = {
        title: {label: shown(part[k], look) for k, (label, look) in looks.items() if k in part}
        for title, part in known.items()
    }
    over = [part["holds"] for part in known.values() if part.get("max_loading", 0) > 1]
    tolerance = (
        "The loading above 100% is within the check's tolerance." if over and all(over) else ""
    )
    for title, cells, look, remark in (
        ("Audit", verdicts, TEXT, ""),
        ("Figures", figures, WHOLE, tolerance),
    ):
        table = pd.DataFrame(cells).rename_axis("row").reset_index()
        columns = {"row": ("", TEXT)} | {name: (name, look) for name in parts}
        section.add(title, Table(table, columns), remark, half=True)
    section.add("Voltage ranges in exact AC flow", charts.get("voltages"), half=True)
    section.add("Error of the linear flow", charts.get("flow_error"), half=True)
    section.add("Voltages by node, pu", _voltages(result), folded=True)
    section.add("Design days against the full year", charts.get("days_and_year"))
    return section


def _voltages(result: Record) -> Table | None:
    if (nodes := result.tables.get("nodes")) is None:
        return None
    columns = {
        "node": ("Node", TEXT),
        "min_voltage_pu": ("Lowest", PU),
        "max_voltage_pu": ("Highest", PU),
        "v_min": ("Lower limit", PU),
        "v_max": ("Upper limit", PU),
    }
    return Table(nodes.dropna(subset="min_voltage_pu"), columns)


def _described(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Nested figures as rows of a label and a text."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _described(inner, f"{key}: {name}" if key else str(name))
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from _described(inner, f"{key} {number}")
    elif isinstance(value, list):
        yield words(key), "; ".join(map(str, value)) or "none"
    elif isinstance(value, bool):
        yield words(key), "yes" if value else "no"
    else:
        large = isinstance(value, int | float) and abs(value) >= 1000
        yield words(key), shown(value, WHOLE if large else "{:.4g}")


def resilience(result: Record, charts: Charts) -> Section:
    section = Section("Resilience")
    remark = "The share of start hours from which the critical load is served for so long."
    section.add("Outage survival", charts.get("survival"), remark, half=True)
    rows = list(_described(result.summary.get("resilience") or {}))
    section.add("Requirements and their cost", _pairs(rows, "", ""), half=True)
    assumed = [note for note in result.summary["notes"] if "probability of survival" in note]
    section.add("Survival with units that may fail", charts.get("reliability"), " ".join(assumed))
    if (worst := worst_event(result)) is not None:
        remark = f"From its worst start, {worst['start']}. All nodes are added up."
        section.add(f"Through the {worst['event']}", charts.get("outage"), remark)
    events = table_of(
        result,
        "contingencies",
        event=("Event", TEXT),
        start=("Worst start", TEXT),
        critical_kwh=("Critical load, kWh", TENTHS),
        unserved_kwh=("Not served, kWh", TENTHS),
    )
    section.add("Contingencies", events)
    return section


def sources(result: Record, charts: Charts) -> Section:
    summary = result.summary
    section = Section("Assumptions", list(summary["notes"]))
    before = table_of(
        result,
        "baseline/design",
        node=("Node", TEXT),
        technology=("Technology", TEXT),
        capacity=("Size", WHOLE),
    )
    given: dict[str, list[str]] = {}
    for key, value in result.tables.get("assumptions", pd.DataFrame()).itertuples(index=False):
        parent, _, name = key.rpartition(".")
        given.setdefault(parent or "study", []).append(f"{name}: {value}")
    section.blocks += carpets(result.tables)
    section.add(
        "Options", _pairs(_described(summary.get("options", {})), "Option", "Value"), half=True
    )
    section.add(
        "Versions", _pairs(summary.get("versions", {}).items(), "Package", "Version"), half=True
    )
    section.add("Input files", _pairs(summary.get("inputs", {}).items(), "File", "SHA-256"))
    section.add("The plant of doing nothing", before, folded=True)
    rows = [(parent, ", ".join(values)) for parent, values in given.items()]
    section.add("The study", _pairs(rows, "Section", "Keys"), folded=True)
    return section
