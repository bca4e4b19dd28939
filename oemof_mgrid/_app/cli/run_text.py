"""A result as ``mgrid run`` prints it."""

from math import isclose
from typing import Any

from ..report.controller import controller_cards, controller_notes
from ..report.overview import cards, outages
from ..report.planning import TABLES
from ..report.rolling import without_foresight
from ..report.verdict import cost_name, on_design_days, stages, verdict_of


def described(result: Any) -> list[str]:
    """The lines that ``mgrid run`` prints for a result."""
    summary = result.summary
    lines = [summary["name"], str(verdict_of(result)), "", _design(result), ""]
    for label, cells in _figures(result).items():
        lines.append(f"{label:<24}" + "".join(f"{cell:>14}" for cell in cells))
    lines += ["", *_planning(result), *_money(result)]
    baseline = summary.get("business_case", {}).get("baseline") or {}
    if baseline.get("bill_note"):
        lines.append(baseline["bill_note"])
    lines += [*controller_notes(result), *without_foresight(result)]
    if "resilience" in summary:
        lines += outages(result)
    lines.append(f"Status: {summary['status']}, by {summary['method']}. {_gap(result)}")
    return [*lines, _checks(result), *summary["notes"]]


def _design(result: Any) -> str:
    design = result.tables["design"]
    if not len(design):
        return "Build nothing."
    design = design.astype({"units": "string"}).fillna({"units": ""})
    return design.to_string(index=False, float_format="{:,.1f}".format)


def _figures(result: Any) -> dict[str, list[str]]:
    """The rows of the table of figures, with a cell for the design days and one for the year."""
    titled = stages(result)
    parts = list(titled.values())
    rows = {"": list(titled)}
    cost = f"{cost_name(result)} {result.summary['currency']}"
    rows[cost] = [f"{part['annual_cost']:,.0f}" for part in parts]
    for name in dict.fromkeys(name for part in parts for name in part["costs"]):
        if any(part["costs"].get(name) for part in parts):
            rows[f"  {name}"] = [f"{part['costs'].get(name, 0):,.0f}" for part in parts]
    rows["CO2, kg"] = [f"{part['co2_kg']:,.0f}" for part in parts]
    if all(part["renewable_share"] for part in parts):
        rows["Renewable share"] = [f"{part['renewable_share']:.1%}" for part in parts]
    for n, fuel in enumerate(result.summary["fuels"]):
        if not fuel["kwh"]:
            continue
        for unit, key in _units(fuel).items():
            rows[f"{fuel['fuel']}, {unit}"] = [f"{part['fuels'][n][key]:,.0f}" for part in parts]
    rows["Unserved, kWh"] = [f"{part['unserved_kwh']:,.1f}" for part in parts]
    flows = [part.get("power_flow", {}) for part in parts]
    if all("max_loading" in flow for flow in flows):
        rows["Highest loading"] = [f"{flow['max_loading']:.2%}" for flow in flows]
        rows["Lowest voltage, pu"] = [f"{flow['min_voltage_pu']:.4f}" for flow in flows]
        rows["Highest voltage, pu"] = [f"{flow['max_voltage_pu']:.4f}" for flow in flows]
    return rows


def _gap(result: Any) -> str:
    summary = result.summary
    if summary["gap"] is None:
        return "No gap is proven."
    where = " on the design days" if on_design_days(result) else ""
    bound = f"{summary['lower_bound']:,.0f} of {summary['gap_of']}"
    return f"Gap {summary['gap']:.3%}{where} to the bound {bound}."


def _checks(result: Any) -> str:
    if verdict_of(result).failed:
        return "The result has FAILED: see its verdict and the warnings."
    if unchecked := result.summary.get("not_checked"):
        return f"NOT all checks were run. The run did not check {'; '.join(unchecked)}."
    return "All checks passed."


def _units(fuel: dict[str, Any]) -> dict[str, str]:
    """The units in which to print a fuel, each with its key in the summary."""
    other_basis = fuel["unit"] == "kWh" and not isclose(fuel["amount"], fuel["kwh"])
    return {"kWh as billed" if other_basis else fuel["unit"]: "amount", "kWh": "kwh"}


def _money(result: Any) -> list[str]:
    """The figures of the report's first screen, but for the last two, which the table has."""
    return [
        f"{card.label}: {card.value} {card.unit}".rstrip() + f". {card.remark}."
        for card in (*cards(result)[:-2], *controller_cards(result))
    ]


def _planning(result: Any) -> list[str]:
    tables = (make(result) for make in TABLES)
    return [line for table in tables if table and len(table.data) for line in (*table.lines(), "")]
