"""How far a result can be trusted, and what its figures rest on. Every page asks here."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .record import Record

FAILED = "failed"
ESTIMATE = "estimate"
UNPROVEN = "unproven"
REPLAYED = "replayed"
PROVEN = "proven"
LOOKS = {FAILED: "bad", ESTIMATE: "warn", UNPROVEN: "warn", REPLAYED: "plain", PROVEN: "good"}
YEAR = "the full year"
UNCHECKED_EVENTS = "how it fares in outages and single losses"
"""The entry of a summary's ``not_checked`` for events that there was no time to simulate."""
_STOPPED = {
    "feasible": "The search ended early",
    "stalled": "The search ended when its gap no longer closed",
    "first_round": "The search ended at its first design, as asked",
    "time_limit": "The search reached its time limit",
    "interrupted": "The search was interrupted",
}


@dataclass(frozen=True)
class Verdict:
    """``level`` is one of the five above; ``title`` and ``reason`` say it in words.

    ``basis`` is what the figures of :func:`operation_of` rest on. Only costs on one basis can be
    ranked.
    """

    level: str
    title: str
    reason: str
    basis: str

    @property
    def failed(self) -> bool:
        return self.level == FAILED

    def __str__(self) -> str:
        return f"{self.title}. {self.reason}"


def operation_of(result: Record) -> dict[str, Any]:
    """The costs, CO2 and checks to quote: the year's, if there is one."""
    return result.summary.get("year", result.summary)


def on_design_days(result: Record) -> bool:
    """Whether it was sized on days that stand for others."""
    steps = result.tables.get("dispatch", ())
    return "day" in steps and "timestamp" not in steps


def stages(result: Record) -> dict[str, dict[str, Any]]:
    """The figures of the sizing, and those of the year if that was run apart, by their titles."""
    summary = result.summary
    if on_design_days(result):
        year = {"Full year": summary["year"]} if "year" in summary else {}
        return {"Design days": summary} | year
    return {"Full year" if _has_year(result) else "Model": operation_of(result)}


def period(result: Record) -> str:
    """What its sums are for: ``a year``, or such as ``in 48 hours``."""
    hours = _hours(result, weighted=True)
    return "a year" if _has_year(result) or _is_year(hours) else f"in {hours:,.6g} hours"


def cost_name(result: Record) -> str:
    return "Annual cost" if period(result) == "a year" else f"Cost {period(result)}"


def verdict_of(result: Record) -> Verdict:
    summary = result.summary
    (basis, doubts) = _basis(result)
    if faults := _faults(result):
        return Verdict(FAILED, "Failed", " ".join(faults), basis)
    if doubt := _left_open(summary):
        if not doubts:
            return Verdict(UNPROVEN, "Not proven best", f"It holds for {basis}. {doubt}", basis)
        doubts.append(doubt)
    if doubts:
        return Verdict(ESTIMATE, "An estimate", " ".join(doubts), basis)
    over = YEAR if _has_year(result) else f"the model's {period(result).removeprefix('in ')}"
    if _is_given(summary):
        reason = "The design was given, not chosen. It passes every check, in every step."
        return Verdict(UNPROVEN, f"Tested over {over}", reason, basis)
    if on_design_days(result):
        reason = (
            f"It was sized on {summary['design_days']} days and then run through the whole year, "
            "where it passes every check. The figures are the year's. That no design is better is "
            "proven for those days only."
        )
        return Verdict(REPLAYED, f"Tested over {over}", reason, basis)
    reason = (
        "It was sized on every step, and passes every check. No design in the model is better by "
        f"more than {max(summary['gap'], 1e-4):.2%}."
    )
    return Verdict(PROVEN, f"Proven over {over}", reason, basis)


def _left_open(summary: dict[str, Any]) -> str:
    """Why a better design may exist, and by how much; empty if the gap asked for is proven."""
    status = summary["status"]
    stopped = _STOPPED.get(summary.get("ended", status) if status == "feasible" else status)
    if summary.get("gap") is None:
        return f"{stopped or 'No bound on the optimum is known'}, so a better design may exist."
    if not stopped:
        return ""
    most = f"{summary['gap']:.2%}"
    if (money := summary.get("gap_money")) is not None:
        most = f"{money:,.0f} {summary.get('currency') or ''}".rstrip() + f" ({most})"
    better = "operation" if _is_given(summary) else "design"
    return f"{stopped}, so a better {better} may exist. It would save at most {most}."


def _hours(result: Record, weighted: bool) -> float:
    if (steps := result.tables.get("dispatch")) is None:
        return 8760.0
    return float((steps["hours"] * (steps["weight"] if weighted else 1)).sum())


def _is_year(hours: float) -> bool:
    return abs(hours / 8760 - 1) <= 0.02


def _has_year(result: Record) -> bool:
    whole = not on_design_days(result) and _is_year(_hours(result, weighted=False))
    return "year" in result.summary or whole


def _is_given(summary: dict[str, Any]) -> bool:
    """A result of release 0.1 says so in a note only."""
    notes = summary.get("business_case", {}).get("notes", ())
    return summary.get("design_given") or any("design was given" in note for note in notes)


def _basis(result: Record) -> tuple[str, list[str]]:
    """What the figures rest on, and why that makes them an estimate, if it does."""
    summary = result.summary
    span = period(result).removeprefix("in ")
    doubts = []
    modelled = _hours(result, weighted=False)
    if _has_year(result):
        basis = YEAR
    elif on_design_days(result):
        basis = f"{span} of design days"
        count = result.tables["dispatch"]["day"].nunique()
        days = f"{count} design days stand" if count > 1 else "One design day stands"
        doubts.append(f"{days} for {span}. The design has not been run through a real year.")
    elif abs(_hours(result, weighted=True) / modelled - 1) > 1e-6:
        basis = f"{span} scaled from {modelled:,.6g} hours"
        doubts.append(f"Only {modelled:,.6g} hours were modelled, and scaled to {span}.")
    else:
        basis = span
    doubts += [
        f"The run was stopped before it checked {w}." for w in summary.get("not_checked", ())
    ]
    basis += " without its events" * (UNCHECKED_EVENTS in summary.get("not_checked", ()))
    keys = result.tables.get("assumptions", pd.DataFrame(columns=["key"]))["key"]
    linked = any(key.startswith(("network.", "pipes.")) for key in keys)
    if summary.get("options", {}).get("single_node") and linked:
        basis += " without the network"
        doubts.append("The site's cables and pipes were left out.")
    basis += ", in stages" * ("stages" in summary)
    return basis + ", as a mean of futures" * ("futures" in summary), doubts


def _faults(result: Record) -> list[str]:
    summary = result.summary
    failed = {
        check["name"]: check["detail"]
        for part in (summary, operation_of(result))
        for check in part.get("checks", ())
        if not check["passed"]
    }
    faults = [f"The check '{name}' fails. {detail}".strip() for name, detail in failed.items()]
    if not faults and not summary["checks_passed"]:
        faults.append("A check fails.")
    if not faults and summary["status"] == "not_converged":
        marks = "The year does not hold", "did not converge"
        faults = [text for text in summary["warnings"] if any(mark in text for mark in marks)]
        faults = faults or ["The search did not converge."]
    events = summary.get("resilience") or {}
    if not events.get("critical_load_served", True):
        kwh = events["worst_unserved_kwh"]
        faults.append(f"In an event that it must survive, {kwh:,.1f} kWh are not served.")
    return faults
