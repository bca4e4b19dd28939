"""The replay without foresight as a stage of a run, and its part of the result."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._analysis.ledger import Ledger
from ..._analysis.tables import dispatch_table
from ..._checks.audit import Check, audit
from ..._errors import Fault, InputError
from ..._solver.control import Control
from ..._tariff.bill import by_month
from ...components.ac.flow_check import flow_checks
from ...components.answers import only_bill
from ...model.dispatch import Dispatch
from ...planning.goal import Goal
from ...planning.plan import Future
from ...planning.rolling.options import Rolling, calendar_fault
from ...planning.rolling.replay import roll
from ...planning.rolling.stated import Rolled
from ..results.result import Result
from .findings import Findings, ledgers_of
from .futures import leading
from .run import noted

_TRACE_KWH = 1e-2


def check_rolling(wanted: Rolling | None, futures: list[Future]) -> None:
    """Refuse, before anything is solved, what a horizon cannot roll over."""
    for future in futures if wanted else ():
        if fault := calendar_fault(future.source.graph.calendar):
            raise InputError(Fault(*fault, key="rolling"))


def with_rolling(findings: Findings, goal: Goal, control: Control) -> Findings:
    """With each future's replay, if one is asked for. One that cannot finish becomes a note."""
    if (wanted := findings.terms.rolling) is None:
        return findings
    plan = findings.operated
    notes = list(findings.notes)
    started = time.monotonic()
    control.say(f"Operating the design with the forecast '{wanted.forecast}'.")
    control = replace(control.finishing(), say=control.say)
    with noted("The replay without foresight", notes, control):
        pairs = zip(plan.futures, plan.dispatches, strict=True)
        rolled = [roll(future, dispatch, goal, wanted, control) for future, dispatch in pairs]
        return replace(findings, rolled=rolled, rolling_seconds=time.monotonic() - started)
    return replace(findings, notes=notes)


def add_rolling(result: Result, findings: Findings) -> None:
    """Put the replay into a result. With several futures, its figures are expected values."""
    wanted = findings.terms.rolling
    summary = result.summary
    plan = findings.operated
    if wanted is None or not findings.rolled:
        return
    mean = mean_figures(findings, findings.rolled)
    checks = [check for each in findings.rolled for check in audited(each.dispatch)]
    summary["rolling"] = {
        **wanted.settings(),
        **against_foresight(summary, mean),
        "checks": [asdict(check) for check in checks],
        "seconds": round(findings.rolling_seconds, 2),
    }
    where = "Without foresight"
    if (kwh := mean["firm_unserved_kwh"]) > _TRACE_KWH:
        summary["warnings"].append(
            f"{where}, {kwh:,.1f} kWh that may not be curtailed are not served. They have no "
            "price, so the cost without foresight is too low."
        )
    if (kwh := mean["dumped_kwh"]) > _TRACE_KWH:
        summary["warnings"].append(
            f"{where}, plant that cannot stop makes {kwh:,.1f} kWh that nothing can take."
        )
    failed = (check for check in checks if not check.passed)
    summary["warnings"] += [f"{where}, the check '{c.name}' fails. {c.detail}" for c in failed]
    add_tables(result, "rolling", findings.rolled[leading(plan.futures)].dispatch)


def add_tables(result: Result, folder: str, dispatch: Dispatch) -> None:
    """Put an operation's flows and bills into a result."""
    result.tables[f"{folder}/dispatch"] = dispatch_table(dispatch, shedding=True)
    if (billed := only_bill(dispatch)) is not None:
        result.tables[f"{folder}/bills"] = by_month(billed)


def audited(dispatch: Dispatch) -> list[Check]:
    """The audit, but for the first steps: those follow on from the design's last, not its own."""
    hours = dispatch.program.memory_hours
    since = 1 + int(np.ceil(hours / dispatch.calendar.hours[0]))
    return audit(dispatch, flow_checks(dispatch), since)


def against_foresight(summary: dict[str, Any], figures: dict[str, float]) -> dict[str, Any]:
    """An operation's figures, and how they compare with those of a summary."""
    best = summary.get("year", summary)
    extra = figures["annual_cost"] - best["annual_cost"]
    saved = summary.get("business_case", {}).get("annual_savings")
    worthwhile = saved is not None and saved > 1e-6 * abs(best["annual_cost"])
    return {
        **figures,
        "extra_cost": extra,
        "extra_unserved_kwh": figures["unserved_kwh"] - best["unserved_kwh"],
        "annual_savings": None if saved is None else saved - extra,
        "savings_share": 1 - extra / saved if worthwhile else None,
    }


def mean_figures(findings: Findings, rolled: Sequence[Rolled]) -> dict[str, float]:
    """The weighted means over the futures, from the flows and the bill calculator."""
    plan = replace(findings.operated, dispatches=[each.dispatch for each in rolled])
    weights = [future.weight for future in plan.futures]
    parts = list(map(_figures, rolled, ledgers_of(findings, plan)))
    return {name: float(np.average([p[name] for p in parts], weights=weights)) for name in parts[0]}


def _figures(rolled: Rolled, ledger: Ledger) -> dict[str, float]:
    dispatch = rolled.dispatch
    firm = dispatch.energy(rolled.firm_unserved)
    return {
        "annual_cost": ledger.annual_cost,
        "co2_kg": dispatch.co2_kg,
        "unserved_kwh": max(round(firm + rolled.curtailed_kwh, 3), 0),
        "firm_unserved_kwh": max(round(firm, 3), 0),
        "dumped_kwh": max(round(dispatch.energy(rolled.dumped), 3), 0),
        "peak_purchase_kw": float(np.max(dispatch.purchase)),
    }
