"""A result at a glance, in plain words and rounded figures: for a page, a notebook, a terminal."""

import math
from dataclasses import dataclass, replace
from typing import Any

from .record import Record
from .style import words
from .verdict import ESTIMATE, UNCHECKED_EVENTS, cost_name, operation_of, period, verdict_of

_KINDS = {
    "pv": "Solar panels",
    "wind": "Wind turbines",
    "solar_thermal": "Solar heat collectors",
    "chp": "Combined heat and power",
    "diesel": "Backup generator",
    "cold_storage": "Cold store",
    "heat_storage": "Heat store",
    "storage_power": "Storage power",
    "line": "Cable",
    "fleet": "Vehicle chargers",
}
_NO_KIND = ("other", "link", "load")
_MOST_EVENTS = 3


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
    the year in words.
    """

    what: str
    key: str
    size: str
    places: list[tuple[str, str]]
    when: str = ""


def rounded(value: float) -> str:
    """A number as text, to three significant digits."""
    if abs(value) < 5e-3:
        return "0"
    digits = 2 - math.floor(math.log10(abs(value)))
    text = f"{round(value, digits):,.{max(digits, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def purchases(result: Record) -> list[Purchase]:
    """What to build, stage by stage."""
    if "stages" not in result.summary:
        return _purchases(result.summary["build"])
    return [
        replace(each, when=f"In year {stage['year']}" if stage["year"] else "Now")
        for stage in result.summary["stages"]
        for each in _purchases(stage["build"])
    ]


def _purchases(build: list[dict[str, Any]]) -> list[Purchase]:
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
    return [_purchase(item, item["power_kw"] or powers.get(item["technology"])) for item in plant]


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
    places = [(at["node"], rounded(at["capacity"]) if several else "") for at in item["nodes"]]
    return Purchase(what, "" if key in (kind, what) else key, size, places)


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
    found.append(Card(cost_name(result) + mark, cost, money, "With capital, spread over its life"))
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
    remarks = []
    if baseline and not verdict_of(result).failed:
        remarks.append(f"Doing nothing emits {rounded(baseline['co2_kg'] / 1e3)} t")
    if figures["renewable_share"]:
        percent = math.floor(figures["renewable_share"] * 100 + 1e-4)
        remarks.append(f"{percent}% of this design's electricity is renewable")
    return Card(label, rounded(figures["co2_kg"] / 1e3), f"t {period(result)}", ". ".join(remarks))


def _capital(result: Record, money: str) -> Card:
    """The card of the capital that is needed now, beyond grants and what the baseline needs."""
    case = result.summary["business_case"]
    start = result.tables["cash_flow"].iloc[0]
    anyway = case["baseline"]["capital_cost"] if case["baseline"] else 0
    less = [f"{rounded(start['incentives'])} of grants"] if start["incentives"] else []
    less += [f"{rounded(anyway)} that doing nothing needs too"] if anyway else []
    remark = f"{rounded(case['capital_cost'])}, less {' and '.join(less)}" if less else ""
    remark = remark or "No grants"
    if _is_rented(result):
        if not case["capital_cost"]:
            return Card("Capital after grants", "not known", "", "No lifetimes were given")
        remark += "; without the plant that has no lifetime"
    if stages := result.summary.get("stages"):
        remark += f". Later stages need {rounded(sum(own['capital'] for own in stages[1:]))}"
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
    return Card(label, f"{years:.1f}", "years", remark)


def outages(result: Record) -> list[str]:
    """Which events the design survives."""
    if UNCHECKED_EVENTS in result.summary.get("not_checked", ()):
        return [
            "The design is NOT known to survive the required events: the run was stopped first."
        ]
    if not (overall := result.summary.get("resilience")):
        return ["Outages were not tested."]
    lines = []
    if (events := result.tables.get("contingencies")) is not None:
        short = events["unserved_kwh"] > 0
        for verb, names in ("does NOT survive", events[short]), ("survives", events[~short]):
            if len(names):
                more = len(names) - _MOST_EVENTS
                listed = "; ".join(names["event"][:_MOST_EVENTS])
                if more > 0:
                    listed += f"; {more} more"
                lines.append(f"The critical load {verb}: {listed}.")
        if not short.any() and not overall["critical_load_served"]:
            kind = "stage" if "stages" in result.summary else "future"
            lines.append(f"In another {kind}, it does NOT survive them all.")
    if (survival := result.tables.get("survival")) is not None:
        always = survival["share"] >= 1 - 1e-9
        if always.any():
            longest = survival[always].iloc[-1]
            start = "any start" if longest["exact"] else "every start that was tried"
            lines.append(
                f"From {start}, it lasts at least {longest['hours']:g} h without the grid."
            )
        if not always.all():
            hours, share = survival[~always].iloc[0][["hours", "share"]]
            start = f"{min(max(share, 0.01), 0.99):.0%} of all starts"
            lasts = f"It lasts {hours:g} h without the grid from {start}."
            lines.append(lasts if share else f"It never lasts {hours:g} h without the grid.")
    return [*lines, *_reliability(result)] or ["No outage was tested."]


def _reliability(result: Record) -> list[str]:
    """The probability of survival for the main outage, a day, three days and the longest."""
    if (table := result.tables.get("reliability")) is None:
        return []
    main = result.summary["resilience"].get("survival_hours")
    rows = table[table["hours"].isin([24, 72, main, table["hours"].iloc[-1]])]
    parts = []
    for hours, chance, error in rows[["hours", "probability", "standard_error"]].to_numpy():
        if 0 < chance < 1:  # never round it to certainty
            chance = min(max(chance, 1e-4), 1 - 1e-4)
        spread = f" (± {error:.2%})" if error >= 5e-5 else ""
        parts.append(f"{hours:g} h {chance:.2%}{spread}")
    whose = ", in the weightiest future" if "futures" in result.summary else ""
    return [f"Probability of survival with units that may fail{whose}: {'; '.join(parts)}."]
