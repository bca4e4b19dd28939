"""What is left of a design's savings when its operation does not know the future."""

from typing import Any

import pandas as pd

from ..._wording import percent
from .emissions import has_co2
from .html import TENTHS, TEXT, WHOLE, PageSection, Table, with_total
from .names import amount, money, month_names
from .record import Record
from .verdict import cost_name, operation_of, period, verdict_of

_FORECASTS = {
    "persistence": "a forecast that repeats the last like day",
    "noise": "a forecast with errors of {load_error:.0%} in loads and {yield_error:.0%} in yields",
    "perfect": "a perfect forecast",
}


def without_foresight(result: Record) -> list[str]:
    """A paragraph on what operation on a forecast costs. Empty if that was not run."""
    if not (found := result.summary.get("rolling")):
        return []
    extra = round(found["extra_cost"])
    share = found["savings_share"]
    text = f"With {_FORECASTS[found['forecast']].format(**found)}, up to "
    text += f"{found['horizon_hours']:g} h ahead, it costs "
    text += f"{amount(result, abs(extra), period(result))} {'less' if extra < 0 else 'more'}"
    if share is not None and not verdict_of(result).failed:
        text += (
            f": {percent(share, 1)} of the savings survive" if share > 0 else ": no savings survive"
        )
    lost = f"{found['unserved_kwh']:,.1f} kWh of load are lost, against "
    lost += f"{operation_of(result)['unserved_kwh']:,.1f} kWh with foresight."
    return [f"{text}. {lost if found['unserved_kwh'] >= 0.05 else 'No load is lost.'}"]


def rolling(result: Record, charts: Any) -> PageSection:
    """The section that compares operation on a forecast with perfect foresight."""
    section = PageSection("Without foresight", without_foresight(result))
    if not (found := result.summary.get("rolling")):
        return section
    saved = result.summary.get("business_case", {}).get("annual_savings")
    best = operation_of(result) | {"annual_savings": saved}
    names = {
        "annual_cost": f"{cost_name(result)}, {money(result)}",
        "annual_savings": f"Savings, {money(result, period(result))}",
        "peak_purchase_kw": "Highest purchase, kW",
        "unserved_kwh": "Load not served, kWh",
        "co2_kg": "CO₂, kg",
    }
    if not has_co2(result):
        del names["co2_kg"]
    rows = [(name, best[key], found[key]) for key, name in names.items() if found[key] is not None]
    heads = {0: ("", TEXT), 1: ("With foresight", WHOLE), 2: ("With a forecast", WHOLE)}
    remark = (
        f"A new plan is made every {found['update_hours']:g} h, and knows that much of the truth. "
        "The operator takes each month's peak to aim for, and the levels of seasonal stores, from "
        "the design. All other figures of this report are those with foresight."
    )
    section.add("The same plant, operated on a forecast", Table(pd.DataFrame(rows), heads), remark)
    planned = result.tables.get("year/bills", result.tables.get("bills"))
    if planned is not None and (billed := result.tables.get("rolling/bills")) is not None:
        columns = {"month": ("Month", TEXT)}
        table = pd.DataFrame({"month": month_names(billed["month"])})
        bill = f"Bill, {money(result)}"
        for name, head, look in ("peak_kw", "Peak, kW", TENTHS), ("total", bill, WHOLE):
            table[name] = planned[name]
            table[f"rolling {name}"] = billed[name]
            columns |= {name: (head, look), f"rolling {name}": (f"{head}, with a forecast", look)}
        table = with_total(table, "month", ["total", "rolling total"])
        section.add("Bills by month", Table(table, columns, True), folded=True)
    return section
