"""The report's sections on why to believe a design."""

from typing import Any

import pandas as pd

from .carpets import carpets
from .emissions import has_co2
from .html import PERCENT, PU, TENTHS, TEXT, WHOLE, PageSection, Table, shown
from .moments import worst_event
from .names import amount, money, words
from .outages import chances
from .record import Record, study_keys
from .sections import Charts, table_of
from .verdict import cost_name, on_design_days, period, stages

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
_ENDINGS = {
    "optimal": "The search closed its gap as far as was asked.",
    "feasible": "The search ended with a wider gap than was asked for.",
    "time_limit": "The search reached its time limit.",
    "interrupted": "The search was interrupted.",
    "not_converged": "The search found no design that passes every check.",
    "solved": "The model was solved by another solver.",
}
_OPTIONS = {
    "single_node": "All on one node",
    "flow": "Power flow",
    "method": "Method",
    "gap": "Gap asked for",
    "time_limit": "Time limit",
    "threads": "Threads",
    "replay": "Use a real year, if there is one",
    "solver": "Solver",
    "proof": "Proof over",
    "set": "Changes to the study",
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
    lines = [_ENDINGS.get(summary["status"], f"The search ended as: {words(summary['status'])}.")]
    if summary["gap"] is not None:
        where = ", on the design days only" if on_design_days(result) else ""
        lines[0] += (
            f" It has proven a gap of {summary['gap']:.3%} to a lower bound of "
            f"{_bound(result)}{where}. That is a bound on {summary['gap_of']}."
        )
    if len(stages(result)) > 1:
        error = summary["year"]["design_days_error"]
        side = "above" if error > 0 else "below"
        lines.append(f"The design days' cost is {abs(error):.2%} {side} the full year's.")
    return lines


def _bound(result: Record) -> str:
    """The lower bound, in the unit of what was minimised."""
    bound = result.summary["lower_bound"]
    objective = result.summary.get("objective", "cost")
    if objective == "cost":
        return amount(result, bound, period(result))
    unit = f"kg of CO₂ {period(result)}" if objective == "co2" else "in weighted cost and CO₂"
    return f"{bound:,.0f} {unit}"


def _audit(part: dict[str, Any]) -> dict[str, str]:
    """The outcome of each check, by its name."""
    return {
        words(check["name"]): "passed" if check["passed"] else f"FAILED. {check['detail']}"
        for check in part["checks"]
    }


def _figures(result: Record, part: dict[str, Any]) -> dict[str, str]:
    """The figures of the design days or the year as text, by their labels."""
    known = part | part.get("power_flow", {})
    if not has_co2(result):
        del known["co2_kg"]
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


def _requirements(result: Record) -> list[tuple[str, str]]:
    """What was required, whether it is met, and what it costs."""
    found = result.summary.get("resilience") or {}
    rows = []
    if found.get("events"):
        served = "yes" if found["critical_load_served"] else "NO"
        rows += [
            ("Events tested", shown(found["events"])),
            ("Events that the design was sized for", shown(found["events_sized_for"])),
            ("Critical load served in all", served),
            ("Not served in the worst", f"{found['worst_unserved_kwh']:,.1f} kWh"),
        ]
    if (cost := found.get("cost")) is not None:
        rows.append(("What surviving them costs", amount(result, cost, period(result))))
    return rows


def _options(result: Record) -> list[tuple[str, str]]:
    """The run's options that were set."""
    rows = []
    for name, value in result.summary.get("options", {}).items():
        if value is None or value == []:
            continue
        if isinstance(value, bool):
            text = "yes" if value else "no"
        elif name == "gap":
            text = f"{100 * value:g}%"
        elif name == "time_limit":
            text = f"{value:,g} s"
        else:
            text = "; ".join(value) if isinstance(value, list) else str(value)
        rows.append((_OPTIONS.get(name, words(name)), text))
    return rows


def resilience(result: Record, charts: Charts) -> PageSection:
    """The section on outages and single losses."""
    section = PageSection("Resilience")
    remark = "The share of all starts from which the critical load is served for so long."
    section.add("Outage survival", charts.get("survival"), remark, half=True)
    section.add("Requirements and their cost", _pairs(_requirements(result), "", ""), half=True)
    assumed = [note for note in result.summary["notes"] if "probability of survival" in note]
    remark = " ".join([chances(result), *assumed])
    section.add("Survival with units that may fail", charts.get("reliability"), remark)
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
    section.add("Each event, from its worst start", events)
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
        unit=("Unit", TEXT),
    )
    given: dict[str, list[str]] = {}
    for key, value in study_keys(result).items():
        parent, _, name = key.rpartition(".")
        given.setdefault(parent or "study", []).append(f"{name}: {value}")
    section.blocks += carpets(result.tables)
    section.add("Options", _pairs(_options(result), "Option", "Value"), half=True)
    section.add("Versions", _pairs(summary["versions"].items(), "Package", "Version"), half=True)
    section.add("Input files", _pairs(summary.get("inputs", {}).items(), "File", "SHA-256"))
    section.add("The plant of doing nothing", before, folded=True)
    rows = [(parent, ", ".join(values)) for parent, values in given.items()]
    section.add("The study", _pairs(rows, "Section", "Keys"), folded=True)
    return section
