"""What is left of a design's savings under the rules of a real controller."""

from typing import Any

import pandas as pd

from .emissions import has_co2
from .html import PERCENT, TENTHS, TEXT, WHOLE, PageSection, Table
from .names import amount, money, sized
from .overview import Card, about, rounded
from .record import Record
from .verdict import cost_name, operation_of, period, verdict_of

_RULES = {
    "peak_shaving": "keeps the stores full, and empties them only to hold the peak to its aim",
    "self_consumption": "stores any surplus, and uses it as soon as there is a deficit",
    "time_of_use": "charges to levels that are set by month and time of day",
    "load_following": "runs units only for the load that is not met more cheaply",
    "cycle_charging": "lets a unit that must run charge the stores too",
}


def controller_cards(result: Record) -> list[Card]:
    """The card of the savings that the best rule keeps. Empty if no rule was run."""
    if not (found := result.summary.get("controller")) or verdict_of(result).failed:
        return []
    rate = f"{result.summary['currency']} {period(result)}".strip()
    remark = f"Under a controller, by {_name(found)}"
    if (saved := found["annual_savings"]) is None:
        card = ("Cost without foresight", rounded(found["annual_cost"]), rate)
        remark += f". That is {about(result, found['extra_cost'])} more than with foresight"
    else:
        card = ("Savings without foresight", rounded(saved), rate)
        foreseen = about(result, saved + found["extra_cost"])
        remark += f". With foresight they are {foreseen}. Both are net of the capital"
    kwh = found["unserved_kwh"]
    remark += f". {kwh:,.1f} kWh of load are lost" if kwh >= 0.05 else ". No load is lost"
    if not found["checks_passed"]:
        remark += ". A check FAILS under this controller"
    if spare := found["spare_unit"]:
        unit = f"{sized(spare['kw'], 'kW')} more of '{spare['plant']}'"
        remark += f". With {unit} it would cost {about(result, spare['annual_savings'])} less"
    return [Card(*card, remark)]


def controller_notes(result: Record) -> list[str]:
    """What the first screen must add to the card: a margin in the sizes, and failed checks."""
    if not (found := result.summary.get("controller")):
        return []
    notes = []
    if (margin := found["margin_cost"]) is not None:
        notes.append(
            "The design was enlarged, because the best one with foresight loses load under its "
            f"controller. That costs {amount(result, margin, period(result))}, which is part of "
            "what a better design might save."
        )
    failed = (check for check in found["checks"] if not check["passed"])
    where = f"Under {_name(found)}"
    return notes + [f"{where}, the check '{c['name']}' fails. {c['detail']}" for c in failed]


def _name(rule: dict[str, Any]) -> str:
    return str(rule["rule"]).replace("_", " ").replace("self ", "self-")


def controller(result: Record, charts: Any) -> PageSection:
    """The section that compares each rule with perfect foresight."""
    if not (found := result.summary.get("controller")):
        return PageSection("Under a controller", [])
    rules = found["rules"]
    text = " ".join(f"{_name(r).capitalize()} {_RULES[r['rule']]}." for r in rules)
    section = PageSection("Under a controller", [f"These rules see only the present step. {text}"])
    saved = result.summary.get("business_case", {}).get("annual_savings")
    rows = [operation_of(result) | {"name": "With foresight", "annual_savings": saved}]
    for rule in rules:
        failed = [check["name"] for check in rule["checks"] if not check["passed"]]
        rows.append(rule | {"name": _name(rule).capitalize(), "failed": "; ".join(failed) or None})
    columns = {
        "name": ("Operation", TEXT),
        "annual_cost": (f"{cost_name(result)}, {money(result)}", WHOLE),
        "annual_savings": (f"Savings, {money(result, period(result))}", WHOLE),
        "savings_share": ("Savings kept", PERCENT),
        "unserved_kwh": ("Not served, kWh", TENTHS),
        "peak_purchase_kw": ("Highest purchase, kW", WHOLE),
        "co2_kg": (f"CO₂, kg {period(result)}", WHOLE),
        "reserve": ("Charge held back", PERCENT),
        "charge_to": ("Charged up to", PERCENT),
        "failed": ("Checks that fail", TEXT),
    }
    if not has_co2(result):
        del columns["co2_kg"]
    if not found["peak_purchase_kw"]:
        del columns["peak_purchase_kw"]
    has_stores = result.tables["dispatch"].columns.str.endswith(" level_kwh").any()
    if not has_stores:
        del columns["reserve"]
    table = pd.DataFrame(rows, columns=list(columns)).dropna(axis=1, how="all")
    remark = "The levels of charge are tuned on this very year." if has_stores else ""
    if found["peak_purchase_kw"]:
        remark += " The peaks to aim for are learnt from the weeks before."
    remark += " All other figures of this report are those with foresight."
    section.add("The same plant, run by rules", Table(table, columns), remark.strip())
    return section
