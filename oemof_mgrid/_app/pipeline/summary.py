"""What a run has found, as a Result. Nothing here solves."""

import platform
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from ... import __version__
from ..._analysis import tables as tabulate
from ..._analysis.account import Account
from ..._analysis.business_case import business_case
from ..._analysis.fuels import fuel_tables
from ..._analysis.ledger import Ledger
from ..._analysis.metered import against_the_meter
from ..._analysis.stages import StageLedger
from ..._resilience.assessment import Assessment
from ..._resilience.options import Resilience
from ..._tariff.bill import by_month
from ...components.answers import only_bill
from ...components.estimates import has_estimates
from ...planning.plan import Plan, audited
from ..results.result import FORMAT, Result
from .as_built import as_built
from .estimates import with_exact_costs
from .findings import Findings, ledgers_of
from .futures import leading, merged
from .operation import Tables, add_days_error, operation
from .outline import outline
from .rolling import add_rolling
from .stages import add_schedule, schedule_table, stage_row

_ESTIMATED = ", and the cost of trips is an estimate there"
_PACKAGES = ("oemof.solph", "highspy", "power-grid-model", "pyomo", "numpy", "pandas")


def result_from(findings: Findings) -> Result:
    """Make the Result of a run. With several futures or stages, its figures are means."""
    futures = findings.sized.futures
    ledgers = last = ledgers_of(findings, findings.sized)
    findings = with_exact_costs(findings, ledgers)
    if findings.replay is not None:
        last = ledgers_of(findings, findings.replay)
    each_future = enumerate(zip(ledgers, last, strict=True))
    results = [_one_future(findings, n, *own) for n, own in each_future]
    result = results[0]
    stages = [each for each in last if isinstance(each, StageLedger)]
    if stages:
        result = merged(futures, results, list(map(stage_row, stages)))
        add_schedule(result, stages, results)
    elif len(futures) > 1:
        result = merged(futures, results, _future_rows(findings, last))
    if findings.baseline is not None:
        result.summary["business_case"], more = _business_case(findings, last)
        result.tables.update(more)
    result.tables.update(findings.prices)
    result.summary["status"] = audited(findings.status, result.summary["checks_passed"])
    add_rolling(result, findings)
    return result


def _has_year(findings: Findings) -> bool:
    """Whether a run has operated its design over a real year."""
    is_a_year = findings.sized.dispatches[0].calendar._is_a_year
    return findings.replay is not None or (is_a_year and findings.options is not None)


def _future_rows(findings: Findings, after: list[Ledger]) -> list[dict[str, Any]]:
    """The first cells of each row of ``futures.csv``: name, weight and savings."""
    rows: list[dict[str, Any]] = [
        {"future": f.name, "weight": f.weight} for f in findings.sized.futures
    ]
    before = findings.baseline.dispatches if findings.baseline else ()
    for row, idle, own in zip(rows, before, after, strict=False):
        row["annual_savings"] = replace(own, dispatch=idle).annual_cost - own.annual_cost
    return rows


def _one_future(findings: Findings, n: int, ledger: Ledger, last: Ledger) -> Result:
    """The result of future ``n``. ``last`` is its replay's ledger, or else ``ledger`` itself."""
    terms = findings.terms
    sized = findings.sized
    shedding = findings.is_given
    calendar = ledger.dispatch.calendar
    is_a_year = _has_year(findings) and findings.replay is None
    where = "On the design days" if calendar.design_days else "In operation"
    figures, tables, warnings = operation(ledger, sized, where, shedding or is_a_year)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": terms.name,
        "currency": terms.currency,
        "status": findings.status,
        **figures,
        "objective": terms.objective if isinstance(terms.objective, str) else dict(terms.objective),
        **_proof(sized),
        "design_given": bool(shedding),
        "design_days": int(ledger.dispatch.calendar.day[-1] + 1),
    }
    tables = {"design": tabulate.design_table(ledger)} | tables
    if _has_year(findings):
        of_year = figures
        year_tables = {name: table for name, table in tables.items() if name != "design"}
        if findings.replay is not None:
            of_year, year_tables, doubts = operation(last, findings.replay, "Over the year", True)
            warnings += doubts
        summary["year"] = dict(of_year)
        add_days_error(summary)
        tables |= {f"year/{name}": table for name, table in year_tables.items()}
    if is_a_year:
        dates = calendar.timeindex[:-1].strftime("%Y-%m-%d")
        summary["design_day_dates"] = list(dict.fromkeys(dates))
    notes = [*terms.notes, *findings.notes, sized.proof.note, _cured(sized)]
    if findings.assessments:
        found = findings.assessments[n]
        summary["resilience"] = _resilience(found) | findings.resilience
        tables |= _event_tables(found)
        warnings += found.warnings
        notes += found.notes
        summary["resilience"] |= _survival_probability(found.reliability, terms.resilience)
        if not found.survival["exact"].all():
            notes.append("For some lengths of outage, survival rests on a sample of starts.")
    if findings.unchecked:
        summary["not_checked"] = list(findings.unchecked)
        warnings += [f"The run was stopped before it checked {w}." for w in findings.unchecked]
    checks = [*summary["checks"], *summary.get("year", {}).get("checks", ())]
    summary |= {
        "build": tabulate.build_list(last),
        "checks_passed": all(check["passed"] for check in checks),
        "warnings": list(dict.fromkeys([*terms.warnings, *warnings])),
        "notes": list(dict.fromkeys(filter(None, notes))),
        **_provenance(findings),
    }
    flow = tables.get("year/power_flow", tables.get("power_flow"))
    tables |= {"plant": tabulate.plant_table(last), "component_costs": tabulate.costs_table(last)}
    tables |= fuel_tables(last.dispatch)
    tables |= outline(last.dispatch, terms.nodes, flow, shedding or "year" in summary)
    tables |= as_built(last.dispatch, tables["links"])
    tables |= terms.tables
    if terms.assumptions:
        tables["assumptions"] = pd.DataFrame(terms.assumptions, columns=["key", "value"])
    return Result(summary, tables)


def _proof(plan: Plan) -> dict[str, Any]:
    """The summary's keys on the bound, the gap and how the search ended."""
    bound, gap = (float(v) if np.isfinite(v) else None for v in (plan.lower_bound, plan.gap))
    return {
        "objective_value": plan.cost,
        "lower_bound": bound,
        "gap": gap,
        "gap_money": _gap_money(plan),
        "gap_of": plan.proof.bound_of.value + _ESTIMATED * any(map(has_estimates, plan.dispatches)),
        "estimate_error": plan.proof.estimate_error,
        "method": plan.proof.method,
        "ended": plan.proof.ended.value,
        "cures": list(plan.proof.cures),
    }


def _cured(plan: Plan) -> str:
    """A note on what was ruled out so that no energy is wasted. Empty if nothing was."""
    if not plan.proof.cures:
        return ""
    return (
        f"So that no energy is wasted, {' and '.join(plan.proof.cures)}. The bound does without "
        "that, so the gap may be wider than asked for."
    )


def _provenance(findings: Findings) -> dict[str, Any]:
    versions = {"oemof-mgrid": __version__, "python": platform.python_version()}
    found: dict[str, Any] = {"versions": versions | {name: version(name) for name in _PACKAGES}}
    if findings.options is not None:
        options = asdict(findings.options) | {"set": list(findings.terms.overrides)}
        found |= {"options": options, "seconds": findings.seconds, "inputs": findings.terms.inputs}
    return found


def _resilience(found: Assessment) -> dict[str, Any]:
    return {
        "critical_load_served": found.holds,
        "events": len(found.contingencies),
        "events_sized_for": int(found.contingencies["sized_for"].sum()),
        "worst_unserved_kwh": float(max(found.contingencies["unserved_kwh"], default=0)),
    }


def _survival_probability(table: pd.DataFrame, wanted: Resilience | None) -> dict[str, float]:
    """The probability of surviving the first outage, or else the longest worked out."""
    if table.empty or wanted is None:
        return {}
    enough = table[table["hours"] >= (wanted.outages[0].hours if wanted.outages else np.inf) - 1e-9]
    row = enough.iloc[0] if len(enough) else table.iloc[-1]
    return {
        "survival_hours": float(row["hours"]),
        "survival_probability": float(row["probability"]),
    }


def _event_tables(found: Assessment) -> Tables:
    named = {
        "contingencies": found.contingencies,
        "survival": found.survival,
        "reliability": found.reliability,
        "event_dispatch": found.dispatch,
    }
    return {name: table for name, table in named.items() if len(table)}


def _gap_money(plan: Plan) -> float | None:
    """The gap in money. None if the objective is CO2, or a penalty for load not served."""
    goal = plan.goal
    if not goal.cost or goal.shed or plan.sheds_firm_load or not np.isfinite(plan.proof.bound):
        return None
    return (plan.cost - plan.lower_bound) / goal.cost


def _business_case(findings: Findings, ledgers: list[Ledger]) -> tuple[dict[str, Any], Tables]:
    """The summary's ``business_case``, and the tables of the cash flow and the baseline."""
    sized = findings.sized
    baseline = findings.baseline
    assert baseline is not None
    after = Account(ledgers, [future.weight for future in sized.futures])
    before = after.of(baseline.dispatches) if baseline.dispatches else None
    case, flow = business_case(after, before, baseline, findings.pricings[0])
    basis = "design days" if ledgers[0].dispatch.calendar.design_days else "steps"
    case |= {
        "basis": "year" if _has_year(findings) else basis,
        "gap_money": _gap_money(sized),
    }
    if findings.is_given:
        case["notes"] += [
            "This design was given, not sized: status and gap concern its operation only."
        ]
    tables = {} if flow is None else {"cash_flow": flow}
    if before is not None:
        idle = before.ledgers[leading(sized.futures)]
        tables["baseline/design"] = tabulate.design_table(idle).assign(
            unit=[row.item.asset.unit for row in idle.rows]
        )
        tables |= fuel_tables(idle.dispatch, "baseline/fuels")
        today = before.ledgers[0] if before.is_staged else idle
        case["baseline"] |= against_the_meter(today.dispatch, findings.terms.currency)
        case["notes"] += filter(None, [case["baseline"].get("bill_note")])
        if stages := [each for each in before.ledgers if isinstance(each, StageLedger)]:
            tables["baseline/schedule"] = schedule_table(stages)
        if (billed := only_bill(idle.dispatch)) is not None:
            tables["baseline/bills"] = by_month(billed)
        if findings.assessments:
            case["notes"] += [
                "The savings put no value on resilience, which doing nothing need not have."
            ]
    return case, tables
