"""A result as ``mgrid run`` prints it."""

from math import isclose
from typing import Any

from ..report.overview import cards, outages
from ..report.planning import TABLES
from ..report.rolling import without_foresight
from ..report.verdict import cost_name, on_design_days, stages, verdict_of


def described(result: Any) -> list[str]:
    summary = result.summary
    design = result.tables["design"]
    parts = stages(result)
    cost = f"{cost_name(result)} {summary['currency']}"
    rows = {cost: [f"{p['annual_cost']:,.0f}" for p in parts.values()]}
    for name in dict.fromkeys(name for p in parts.values() for name in p["costs"]):
        if any(p["costs"].get(name) for p in parts.values()):
            rows[f"  {name}"] = [f"{p['costs'].get(name, 0):,.0f}" for p in parts.values()]
    rows["CO2, kg"] = [f"{p['co2_kg']:,.0f}" for p in parts.values()]
    if all(p.get("renewable_share") for p in parts.values()):
        rows["Renewable share"] = [f"{p['renewable_share']:.1%}" for p in parts.values()]
    for n, fuel in enumerate(summary.get("fuels", ())):
        for unit, key in _units(fuel).items() if fuel["kwh"] else ():
            rows[f"{fuel['fuel']}, {unit}"] = [f"{p['fuels'][n][key]:,.0f}" for p in parts.values()]
    rows["Unserved, kWh"] = [f"{p['unserved_kwh']:,.1f}" for p in parts.values()]
    flows = [p.get("power_flow", {}) for p in parts.values()]
    if all("max_loading" in f for f in flows):
        rows["Highest loading"] = [f"{f['max_loading']:.2%}" for f in flows]
        rows["Lowest voltage, pu"] = [f"{f['min_voltage_pu']:.4f}" for f in flows]
        rows["Highest voltage, pu"] = [f"{f['max_voltage_pu']:.4f}" for f in flows]
    built = design.astype({"units": "string"}).fillna({"units": ""}) if len(design) else design
    gap = "No gap is proven."
    if summary["gap"] is not None:
        bound = f"{summary['lower_bound']:,.0f} of {summary['gap_of']}"
        gap = f"Gap {summary['gap']:.3%}{' on the design days' * on_design_days(result)}"
        gap += f" to the bound {bound}."
    return [
        summary["name"],
        str(verdict_of(result)),
        "",
        built.to_string(index=False, float_format="{:,.1f}".format)
        if len(design)
        else "Build nothing.",
        "",
        *(f"{k:<24}" + "".join(f"{v:>14}" for v in row) for k, row in ({"": parts} | rows).items()),
        "",
        *_planning(result),
        *_money(result),
        *filter(None, [(summary.get("business_case", {}).get("baseline") or {}).get("bill_note")]),
        *without_foresight(result),
        *(outages(result) if "resilience" in summary else ()),
        f"Status: {summary['status']}, by {summary['method']}. {gap}",
        _checks(result),
        *summary["notes"],
    ]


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
        for card in cards(result)[:-2]
    ]


def _planning(result: Any) -> list[str]:
    tables = (make(result) for make in TABLES)
    return [line for table in tables if table and len(table.data) for line in (*table.lines(), "")]
