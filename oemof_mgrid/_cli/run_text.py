"""A result as ``mgrid run`` prints it."""

from typing import Any


def described(result: Any) -> list[str]:
    summary, design = result.summary, result.tables["design"]
    parts = {"design days": summary} | ({"real year": summary["year"]} if "year" in summary else {})
    rows = {
        f"Annual cost {summary['currency']}": [f"{p['annual_cost']:,.0f}" for p in parts.values()]
    }
    for name in summary["costs"]:
        if any(p["costs"].get(name) for p in parts.values()):
            rows[f"  {name}"] = [f"{p['costs'].get(name, 0):,.0f}" for p in parts.values()]
    rows["CO2, kg"] = [f"{p['co2_kg']:,.0f}" for p in parts.values()]
    rows["Unserved, kWh"] = [f"{p['unserved_kwh']:,.1f}" for p in parts.values()]
    flows = [p.get("power_flow", {}) for p in parts.values()]
    if all("max_loading" in f for f in flows):
        rows["Highest loading"] = [f"{f['max_loading']:.2%}" for f in flows]
        rows["Lowest voltage, pu"] = [f"{f['min_voltage_pu']:.4f}" for f in flows]
        rows["Highest voltage, pu"] = [f"{f['max_voltage_pu']:.4f}" for f in flows]
    built = design.astype({"units": object}).fillna({"units": ""}) if len(design) else design
    gap = "No gap is proven."
    if summary["gap"] is not None:
        bound = f"{summary['lower_bound']:,.0f} of {summary['gap_of']}"
        gap = f"Gap {summary['gap']:.3%} to the bound {bound}."
    return [
        summary["name"],
        built.to_string(index=False, float_format="{:,.1f}".format)
        if len(design)
        else "Build nothing.",
        "",
        *(f"{k:<24}" + "".join(f"{v:>14}" for v in row) for k, row in ({"": parts} | rows).items()),
        "",
        *_futures(result),
        *_savings(summary),
        f"Status: {summary['status']}, by {summary['method']}. {gap}",
        "All checks passed." if summary["checks_passed"] else "A check FAILED: see the warnings.",
        *summary["notes"],
    ]


def _savings(summary: dict[str, Any]) -> list[str]:
    case = summary.get("business_case") or {}
    if case.get("annual_savings") is None:
        return []
    years = case["payback_years"]
    payback = f" It pays back in {years:.1f} years." if years else ""
    return [f"It saves {case['annual_savings']:,.0f} a year against doing nothing.{payback}"]


def _futures(result: Any) -> list[str]:
    if (table := result.tables.get("futures")) is None:
        return []
    shown = table[["future", "weight", "annual_cost", "co2_kg", "unserved_kwh"]]
    formats = {"weight": "{:.1%}".format}
    return [shown.to_string(index=False, formatters=formats, float_format="{:,.0f}".format), ""]
