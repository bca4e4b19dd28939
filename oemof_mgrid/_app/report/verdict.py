"""How far a result can be trusted, and what its figures rest on. Every page asks here."""

from dataclasses import dataclass
from math import ceil
from typing import Any

from .names import amount
from .record import Record, study_keys

FAILED = "failed"
ESTIMATE = "estimate"
UNPROVEN = "unproven"
REPLAYED = "replayed"
PROVEN = "proven"
LOOKS = {FAILED: "bad", ESTIMATE: "warn", UNPROVEN: "warn", REPLAYED: "plain", PROVEN: "good"}
LEVELS = {
    FAILED: "FAILED",
    ESTIMATE: "an estimate",
    UNPROVEN: "not proven best",
    REPLAYED: "tested over the year",
    PROVEN: "proven",
}
"""Each level as a table's cell."""
YEAR = "the full year"
UNCHECKED_EVENTS = "how it fares in outages and single losses"
"""The entry of a summary's ``not_checked`` for events that there was no time to simulate."""
_STOPPED = {
    "feasible": "The search ended before its gap had closed",
    "stalled": "The search ended when its gap no longer closed",
    "first_round": "The search ended at its first design, as asked",
    "time_limit": "The search reached its time limit",
    "interrupted": "The search was interrupted",
}


@dataclass(frozen=True)
class Verdict:
    """How far a result can be trusted.

    ``level`` is one of the five above; ``title`` and ``reason`` say it in words.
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
    steps = result.tables["dispatch"]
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
    """Judge a result by its checks, its gap and the time that it was run over."""
    summary = result.summary
    basis, doubts = _basis(result)
    if faults := _faults(result):
        return Verdict(FAILED, "Failed", " ".join(faults), basis)
    if doubt := _left_open(result):
        if not doubts:
            return Verdict(UNPROVEN, "Not proven best", f"It holds for {basis}. {doubt}", basis)
        doubts.append(doubt)
    if doubts:
        return Verdict(ESTIMATE, "An estimate", " ".join(doubts), basis)
    over = YEAR if _has_year(result) else f"the model's {period(result).removeprefix('in ')}"
    if summary["design_given"]:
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
        f"more than {_at_most(summary['gap'])}."
    )
    return Verdict(PROVEN, f"Proven over {over}", reason, basis)


def _left_open(result: Record) -> str:
    """Why a better design may exist, and by how much; empty if the gap asked for is proven."""
    summary = result.summary
    status = summary["status"]
    ending = status
    if status == "feasible" and summary["ended"]:
        ending = summary["ended"]
    stopped = _STOPPED.get(ending)
    if summary["gap"] is None:
        return f"{stopped or 'No bound on the optimum is known'}, so a better design may exist."
    if not stopped:
        return ""
    most = _at_most(summary["gap"])
    if summary["gap_money"] is not None:
        most = f"{amount(result, summary['gap_money'], period(result))} ({most})"
    better = "operation" if summary["design_given"] else "design"
    return f"{stopped}, so a better {better} may exist. It would save at most {most}."


def _at_most(gap: float) -> str:
    """A gap as a limit, which is rounded up."""
    return f"{max(ceil(gap * 1e4 - 1e-6), 1) / 1e4:.2%}"


def _hours(result: Record, weighted: bool) -> float:
    """The hours that were modelled, or with ``weighted`` those that they stand for."""
    steps = result.tables["dispatch"]
    hours = steps["hours"] * steps["weight"] if weighted else steps["hours"]
    return float(hours.sum())


def _is_year(hours: float) -> bool:
    return abs(hours / 8760 - 1) <= 0.02


def _has_year(result: Record) -> bool:
    whole = not on_design_days(result) and _is_year(_hours(result, weighted=False))
    return "year" in result.summary or whole


def _has_links(result: Record) -> bool:
    """Whether the study describes cables or pipes."""
    return any(key.startswith(("network.", "pipes.")) for key in study_keys(result))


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
    unchecked = summary.get("not_checked", ())
    doubts += [f"The run was stopped before it checked {what}." for what in unchecked]
    if UNCHECKED_EVENTS in unchecked:
        basis += " without its events"
    if summary.get("options", {}).get("single_node") and _has_links(result):
        basis += " without the network"
        doubts.append("The site's cables and pipes were left out.")
    if "stages" in summary:
        basis += ", in stages"
    if "futures" in summary:
        basis += ", as a mean of futures"
    return basis, doubts


def _faults(result: Record) -> list[str]:
    """Why the result has failed, in sentences. Empty if it has not."""
    summary = result.summary
    failed = {
        check["name"]: check["detail"]
        for part in (summary, operation_of(result))
        for check in part["checks"]
        if not check["passed"]
    }
    faults = [f"The check '{name}' fails. {detail}".strip() for name, detail in failed.items()]
    if not faults and not summary["checks_passed"]:
        faults.append("A check fails.")
    if not faults and summary["status"] == "not_converged":
        marks = "did not converge", "The year does not hold"  # the second in results of 0.2
        faults = [text for text in summary["warnings"] if any(mark in text for mark in marks)]
        faults = faults or ["The search did not converge."]
    events = summary.get("resilience") or {}
    if not events.get("critical_load_served", True):
        kwh = events["worst_unserved_kwh"]
        faults.append(f"In an event that it must survive, {kwh:,.1f} kWh are not served.")
    return faults
