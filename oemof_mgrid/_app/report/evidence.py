"""The report's sections on why to believe a design."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .carpets import carpets
from .charts import money
from .html import PERCENT, PU, TENTHS, TEXT, WHOLE, PageSection, Table, shown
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


def evidence(result: Record, charts: Charts) -> PageSection:
    """The section on what is proven, what the audit found, and how exact the flow is."""
    section = PageSection("Checks", _proof(result))
    parts = stages(result)
    audits = {title: _audit(part) for title, part in parts.items()}
    section.add("Audit", _in_columns(audits, TEXT), half=True)
    figures = {title: _figures(result, part) for title, part in parts.items()}
    flows = [part["power_flow"] for part in parts.values() if "power_flow" in part]
    overloaded = [flow for flow in flows if flow.get("max_loading", 0) > 1]
    remark = ""
    if overloaded and all(flow["holds"] for flow in overloaded):
        remark = "The loading above 100% is within the check's tolerance."
    section.add("Figures", _in_columns(figures, WHOLE), remark, half=True)
    section.add("Voltage ranges in exact AC flow", charts.get("voltages"), half=True)
    section.add("Error of the linear flow", charts.get("flow_error"), half=True)
    section.add("Voltages by node, pu", _voltages(result), folded=True)
    section.add("Design days against the full year", charts.get("days_and_year"))
    return section


def _proof(result: Record) -> list[str]:
    """Paragraphs on the solver's status and gap, and on the error of the design days."""
    summary = result.summary
    lines = [f"The solver's status is {summary['status']}."]
    if summary["gap"] is not None:
        where = ", on the design days only" if on_design_days(result) else ""
        lines[0] += (
            f" It has proven a gap of {summary['gap']:.3%} to a lower bound of "
            f"{summary['lower_bound']:,.0f}{where}. That is a bound on {summary['gap_of']}."
        )
    if len(stages(result)) > 1:
        error = summary["year"]["design_days_error"]
        side = "above" if error > 0 else "below"
        lines.append(f"The design days' cost is {abs(error):.2%} {side} the full year's.")
    return lines


def _audit(part: dict[str, Any]) -> dict[str, str]:
    """The outcome of each check, by its name."""
    return {
        words(check["name"]): "passed" if check["passed"] else f"FAILED. {check['detail']}"
        for check in part["checks"]
    }


def _figures(result: Record, part: dict[str, Any]) -> dict[str, str]:
    """The figures of the design days or the year as text, by their labels."""
    known = part | part.get("power_flow", {})
    for key in known.keys() & {"min_voltage_at", "max_voltage_at"}:
        known[key] = known[key].removesuffix(".electricity")
    looks = {"annual_cost": (f"{cost_name(result)}, {money(result)}", WHOLE)} | _FIGURES
    return {label: shown(known[key], look) for key, (label, look) in looks.items() if key in known}


def _in_columns(cells: dict[str, dict[str, str]], look: str) -> Table:
    """A table with a column for each outer key, and a row for each inner one."""
    table = pd.DataFrame(cells).rename_axis("row").reset_index()
    return Table(table, {"row": ("", TEXT)} | {title: (title, look) for title in cells})


def _voltages(result: Record) -> Table:
    nodes = result.tables["nodes"]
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


def resilience(result: Record, charts: Charts) -> PageSection:
    """The section on outages and single losses."""
    section = PageSection("Resilience")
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


def sources(result: Record, charts: Charts) -> PageSection:
    """The section on the inputs: notes, series, options, versions and the study's keys."""
    summary = result.summary
    section = PageSection("Assumptions", list(summary["notes"]))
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
    options = _described(summary.get("options", {}))
    section.add("Options", _pairs(options, "Option", "Value"), half=True)
    section.add("Versions", _pairs(summary["versions"].items(), "Package", "Version"), half=True)
    section.add("Input files", _pairs(summary.get("inputs", {}).items(), "File", "SHA-256"))
    section.add("The plant of doing nothing", before, folded=True)
    rows = [(parent, ", ".join(values)) for parent, values in given.items()]
    section.add("The study", _pairs(rows, "Section", "Keys"), folded=True)
    return section
