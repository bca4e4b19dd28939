"""What pages call the keys of a result, and how they write its money, sizes and times."""

import calendar
import re
from collections.abc import Iterable
from typing import Any

from .record import Record

_COSTS = {
    "investment": "Capital",
    "curtailment": "Load not served",
    "variable_costs": "Other running costs",
    "grid_energy": "Energy charges",
    "grid_demand": "Demand charges",
    "grid_fixed": "Fixed charges",
    "grid_export": "Export credits",
    "grid_contract": "Contracted capacity",
    "grid_standby": "Standby charges",
    "grid_minimum_topup": "Top-up to the least bill",
    "grid_trips": "Peaks from generator trips",
    "revenue": "Grid services",
}
_CASH = {
    "net": "Net cash",
    "cumulative": "Running total",
    "salvage": "Value left",
    "loan_tax": "Tax saved on interest",
}
_BILLS = {
    "kwh": "Bought, kWh",
    "export_kwh": "Sold, kWh",
    "peak_kw": "Peak, kW",
    "expected_trips": _COSTS["grid_trips"],
}


def words(key: str) -> str:
    text = key.replace("_", " ").replace("co2", "CO₂")
    return text[:1].upper() + text[1:]


def cost_part(key: str) -> str:
    """A category of the annual cost."""
    return _COSTS.get(key, words(key))


def cash_column(key: str) -> str:
    return _CASH.get(key, cost_part(key))


def bill_column(key: str) -> str:
    if key.startswith("demand_"):
        return f"Demand charge, {key.removeprefix('demand_').replace('_', ' ')}"
    return _BILLS.get(key) or _COSTS.get(f"grid_{key}", words(key))


def money(result: Record, per: str = "") -> str:
    """The unit of money, for an axis or a heading."""
    return f"{result.summary['currency'] or 'Money'} {per}".strip()


def amount(result: Record, value: float, per: str = "") -> str:
    """A sum of money with its unit, for a sentence."""
    return " ".join(filter(None, [f"{round(value):,}", result.summary["currency"], per]))


def sized(size: float, unit: str) -> str:
    """A size with its unit. Only a small one has a decimal."""
    return f"{size:,.{1 if 0 < size < 10 else 0}f} {unit}"


def month_names(labels: Iterable[Any]) -> list[str]:
    """Billing months by their names, unless it takes the year to tell them apart."""
    whole = list(map(str, labels))
    numbers = (re.fullmatch(r"(\d{4}-)?(0?[1-9]|1[0-2])", label) for label in whole)
    names = [calendar.month_abbr[int(number[2])] for number in numbers if number]
    return names if len(set(names)) == len(whole) else whole


def clock(hour: float) -> str:
    """An hour of the day, such as ``14:30``."""
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))
