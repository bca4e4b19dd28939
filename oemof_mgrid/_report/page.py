"""``report.html``. Its first screen shows nothing but values of the summary."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from .charts import all_charts
from .evidence import evidence, resilience, sources
from .html import PERCENT, TENTHS, WHOLE, render, shown
from .record import Record
from .sections import business_case, operation, reasons, site

_STATUS = {
    "optimal": "Optimal within the gap",
    "feasible": "Gap not reached",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
    "not_converged": "Not converged",
}


@dataclass(frozen=True)
class Figure:
    """A value of the summary, under its dotted ``key``, times ``scale``."""

    key: str
    text: str
    scale: float = 1


@dataclass(frozen=True)
class Card:
    label: str
    figure: Figure
    unit: str
    below: tuple[str | Figure, ...] = ()


def _cards(summary: dict[str, Any]) -> list[Card]:
    def figure(key: str, pattern: str = WHOLE, scale: float = 1, absent: str = "none") -> Figure:
        value: Any = reduce(lambda part, name: part[name], key.split("."), summary)
        return Figure(key, absent if value is None else shown(value * scale, pattern), scale)

    money, case, at = summary.get("currency", ""), summary.get("business_case"), "business_case."
    yearly = f"{money} a year".strip()
    if case is None:
        return [
            Card("Annual cost", figure("annual_cost"), yearly),
            Card("CO₂ emitted", figure("co2_kg", scale=1e-3), "t a year"),
        ]
    gap: tuple[str | Figure, ...] = ("No gap is proven",)
    if case["gap_money"] is not None:
        gap = ("Solver's gap: ", figure(at + "gap_money"), " a year")
    basis = "Over the full year" if case["basis"] == "year" else "On the design days"
    cost = Card("Annual cost", figure(at + "annual_cost"), yearly, (f"{basis}, capital included",))
    capital = Card("Capital cost", figure(at + "capital_cost"), money)
    if case["baseline"] is None or case["npv"] is None:
        emitted = Card("CO₂ emitted", figure(at + "co2_kg", scale=1e-3), "t a year")
        return [
            cost,
            Card("Savings", figure(at + "annual_savings", absent="not given"), "", gap),
            capital,
            emitted,
        ]
    several = "several" if case.get("irr_roots") else "none"
    paid = figure(at + "payback_years", TENTHS, absent="never")
    return [
        cost,
        Card("Savings", figure(at + "annual_savings"), yearly, ("After capital. ", *gap)),
        Card(
            capital.label,
            capital.figure,
            money,
            ("Doing nothing: ", figure(at + "baseline.capital_cost")),
        ),
        Card(
            "Net present value",
            figure(at + "npv"),
            money,
            (figure(at + "horizon_years"), " years at ", figure(at + "interest", PERCENT)),
        ),
        Card(
            "Payback",
            paid,
            "in the horizon" if case["payback_years"] is None else "years",
            ("Internal rate of return: ", figure(at + "irr", PERCENT, absent=several)),
        ),
        Card(
            "CO₂ saved",
            figure(at + "co2_saved_kg", scale=1e-3),
            "t a year",
            ("Doing nothing emits ", figure(at + "baseline.co2_kg", scale=1e-3), " t"),
        ),
    ]


def page(result: Record) -> str:
    summary, charts = result.summary, all_charts(result)
    parts = business_case, reasons, site, operation, evidence, resilience, sources
    return render(
        "report",
        summary.get("name") or "Microgrid design",
        [part(result, charts) for part in parts],
        summary=summary,
        status=_STATUS.get(summary["status"], summary["status"].capitalize()),
        cards=_cards(summary),
        caveats=summary.get("business_case", {}).get("notes", []),
        failures=[note for note in summary["notes"] if " is incomplete. " in note],
    )
