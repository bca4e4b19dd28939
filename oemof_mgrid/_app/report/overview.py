"""A result at a glance, in plain words and rounded figures: for a page, a notebook, a terminal."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..._wording import enumerated
from .emissions import has_co2, without_factor
from .names import words
from .record import Record
from .store_power import has_stated_power, used_power
from .verdict import ESTIMATE, cost_name, operation_of, period, verdict_of

_KINDS = {
    "pv": "Solar panels",
    "wind": "Wind turbines",
    "solar_thermal": "Solar heat collectors",
    "chp": "Combined heat and power",
    "diesel": "Generator",
    "cold_storage": "Cold store",
    "heat_storage": "Heat store",
    "storage": "Store",
    "storage_power": "Storage power",
    "line": "Cable",
    "fleet": "Vehicle chargers",
}
_NO_KIND = ("other", "link", "load")


@dataclass(frozen=True)
class Card:
    """One figure of the first screen."""

    label: str
    value: str
    unit: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Purchase:
    """One line of the list of what to build.

    ``key`` is the user's name for it, where that says more than ``what``. With stages, ``when`` is
    the year in words. ``power`` is what a store uses, where no rating was stated.
    """

    what: str
    key: str
    size: str
    places: list[tuple[str, str]]
    power: str = ""
    when: str = ""


def rounded(value: float) -> str:
    """A number as text, to three significant digits."""
    if abs(value) < 5e-3:
        return "0"
    digits = 2 - math.floor(math.log10(abs(value)))
    text = f"{round(value, digits):,.{max(digits, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def about(result: Record, value: float) -> str:
    """A sum of money to three digits, with its currency."""
    return f"{rounded(value)} {result.summary['currency']}".strip()


def purchases(result: Record) -> list[Purchase]:
    """What to build, stage by stage."""
    if "stages" not in result.summary:
        return _purchases(result, result.summary["build"])
    return [
        replace(each, when=f"In year {stage['year']}" if stage["year"] else "Now")
        for stage in result.summary["stages"]
        for each in _purchases(result, stage["build"], f"{stage['folder']}/")
    ]


def _purchases(result: Record, build: list[dict[str, Any]], folder: str = "") -> list[Purchase]:
    """A line for each item of ``build``. A store's power joins the line of its capacity."""
    stores = [item["technology"] for item in build if item["unit"] == "kWh"]
    powers: dict[str, float] = {}
    plant = []
    for item in build:
        store = item["technology"].rpartition(" ")[0]
        if item["type"] == "storage_power" and store in stores:
            powers[store] = max(powers.get(store, 0), item["capacity"])
        else:
            plant.append(item)
    found = []
    for item in plant:
        name = item["technology"]
        if item["power_kw"] and name not in powers and not has_stated_power(result, item):
            used = rounded(used_power(result, name, folder))
            found.append(replace(_purchase(item, None), power=f"uses up to {used} kW"))
        else:
            found.append(_purchase(item, item["power_kw"] or powers.get(name)))
    return found


def _purchase(item: dict[str, Any], kw: float | None) -> Purchase:
    kind = item["type"]
    key = item["technology"]
    what = key if kind in _NO_KIND else _KINDS.get(kind, words(kind))
    size = f"{rounded(item['capacity'])} {item['unit']}"
    if kw:
        size = f"{rounded(kw)} kW / {size}"
    if units := item["units"]:
        size += f" in {units} units" if units > 1 else f" in {units} unit"
    elif modules := item.get("modules"):
        size += f" in {modules} modules" if modules > 1 else " in 1 module"
    several = len(item["nodes"]) > 1
    places = [
        (at["node"], f"{rounded(at['capacity'])} {item['unit']}" if several else "")
        for at in item["nodes"]
    ]
    return Purchase(what, "" if key in (kind, what, what.lower()) else key, size, places)


def payback_years(result: Record) -> float | None:
    """The payback time of the whole cash flow. None also where nothing more is spent or saved."""
    years = result.summary.get("business_case", {}).get("payback_years")
    if years is None or _changes_nothing(result) or (not years and _is_rented(result)):
        return None
    return years


def _changes_nothing(result: Record) -> bool:
    noise = 1e-5 * abs(operation_of(result)["annual_cost"]) + 0.01
    same = result.tables["cash_flow"]["net"].abs().max() <= noise
    return bool(same or not result.summary["build"])


def cards(result: Record) -> list[Card]:
    """The figures of the first screen: capital, savings, cost and CO2."""
    money = result.summary["currency"]
    mark = ", estimated" if verdict_of(result).level == ESTIMATE else ""
    cost = rounded(operation_of(result)["annual_cost"])
    found = [_capital(result, money)] if "cash_flow" in result.tables else []
    found += _savings(result, money, mark)
    rate = f"{money} a year".strip() if period(result) == "a year" else money
    found.append(Card(cost_name(result) + mark, cost, rate, "With capital, spread over its life"))
    found.append(_co2(result, f"CO₂{mark}"))
    return found


def _savings(result: Record, money: str, mark: str) -> list[Card]:
    """The cards on what the design saves. ``mark`` ends each label.

    A failed design has no savings: it may owe them to load that it does not serve.
    """
    case = result.summary.get("business_case")
    if not case:
        return []
    if not case["baseline"]:
        return [Card("Savings", "not given", "", "There is no baseline")]
    if verdict_of(result).failed:
        return [Card("Savings", "not given", "", "The design has failed")]
    baseline = "generators alone" if case["baseline"]["generators_alone"] else "doing nothing"
    if "cash_flow" not in result.tables:
        rate = f"{money} {period(result)}".strip()
        remark = f"Against {baseline}, after the cost of the plant"
        return [Card(f"Savings{mark}", rounded(case["annual_savings"]), rate, remark)]
    saved = case["first_year_savings"]
    remark = f"In the first year, against {baseline}"
    if _has_one_off_cash(result, saved):
        remark += ", without tax credits, depreciation and other one-off sums"
    terms = f"Over {case['horizon_years']} years at {case['interest']:.1%}"
    return [
        Card(f"Cash saved{mark}", rounded(saved), f"{money} a year".strip(), remark),
        _payback(result, saved, f"Payback{mark}"),
        Card(f"Net present value{mark}", rounded(case["npv"]), money, terms),
    ]


def _co2(result: Record, label: str) -> Card:
    """The card of the emissions, with those of the baseline and the renewable share."""
    figures = operation_of(result)
    baseline = result.summary.get("business_case", {}).get("baseline")
    unknown = without_factor(result)
    remarks = [f"No emission factor is given for {enumerated(unknown, 3)}"] if unknown else []
    if baseline and baseline["co2_kg"] and not verdict_of(result).failed:
        who = "Generators alone emit" if baseline["generators_alone"] else "Doing nothing emits"
        remarks.append(f"{who} {rounded(baseline['co2_kg'] / 1e3)} t")
    if figures["renewable_share"]:
        share = math.floor(figures["renewable_share"] * 100 + 1e-4)
        remarks.append(f"{share}% of this design's electricity is renewable")
    if not has_co2(result):
        return Card("CO₂", "not known", "", ". ".join(remarks))
    return Card(label, rounded(figures["co2_kg"] / 1e3), f"t {period(result)}", ". ".join(remarks))


def _capital(result: Record, money: str) -> Card:
    """The card of the capital that is needed now, beyond grants and what the baseline needs."""
    case = result.summary["business_case"]
    start = result.tables["cash_flow"].iloc[0]
    anyway = case["baseline"]["capital_cost"] if case["baseline"] else 0
    less = [f"{about(result, start['incentives'])} of grants"] if start["incentives"] else []
    less += [f"{about(result, anyway)} that doing nothing needs too"] if anyway else []
    remark = f"{about(result, case['capital_cost'])}, less {' and '.join(less)}" if less else ""
    remark = remark or "No grants"
    if _is_rented(result):
        if not case["capital_cost"]:
            return Card("Capital after grants", "not known", "", "No lifetimes were given")
        remark += "; without the plant that has no lifetime"
    if stages := result.summary.get("stages"):
        remark += f". Later stages need {about(result, sum(own['capital'] for own in stages[1:]))}"
        return Card("Capital now, after grants", rounded(-start["net"]), money, remark)
    return Card("Capital after grants", rounded(-start["net"]), money, remark)


def _is_rented(result: Record) -> bool:
    """Whether the capital of some plant is not known, so that it is paid for by the year."""
    return bool(result.tables["plant"]["capital"].isna().any())


def _has_one_off_cash(result: Record, saved: float) -> bool:
    """Whether year 1 of the cash flow brings in more than the cash that is ``saved`` each year."""
    first = result.tables["cash_flow"].iloc[1]
    bought = first["investment"] + first["replacements"] + first["salvage"]
    return bool(first["net"] - bought - saved > 1e-3 * abs(saved) + 0.01)


def _first_paid_back(result: Record) -> int:
    """The first year whose running total is positive, or else the last."""
    cash = result.tables["cash_flow"]
    return int(cash["year"].where(cash["cumulative"] >= 0, cash["year"].max()).min())


def _payback(result: Record, saved: float, label: str) -> Card:
    """The card of the payback: when the cumulative cash flow turns positive for good."""
    if _changes_nothing(result):
        return Card(label, "none", "", "Nothing is built beyond doing nothing")
    years = payback_years(result)
    capital = -result.tables["cash_flow"]["net"].iloc[0]
    if any(stage["build"] for stage in result.summary.get("stages", ())[1:]):
        if years is None:
            return Card(label, "not reached", "", "Not for all stages within the horizon")
        return Card(label, f"{years:.1f}", "years", "From now, for all stages together")
    if capital <= 0 and _is_rented(result):
        return Card(label, "not known", "", "It needs the capital")
    if years == 0:
        return Card(label, "none", "", "It needs no more capital than doing nothing")
    if years is None and saved <= 0:
        return Card(label, "never", "", "It saves no cash")
    if years is None:
        horizon = result.summary["business_case"]["horizon_years"]
        return Card(label, "not reached", "", f"Not within {horizon} years, before salvage")
    if saved > 0 and abs(years - capital / saved) < 0.05:
        return Card(label, f"{years:.1f}", "years", "The capital divided by the cash saved")
    remark = "By the whole cash flow, with tax, incentives, replacements and price changes"
    if (first := _first_paid_back(result)) < years - 1:
        remark = f"For good. It first pays back in year {first}, before later purchases"
    return Card(label, f"{years:.1f}", "years", remark)
