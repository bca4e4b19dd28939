"""A finished run as a Result."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from .._checks.audit import Check, audit
from .._checks.figures import flow_figures
from .._checks.flow import flow_checks
from .._components.chp import DiscreteCHP
from .._optimise.loop import Attempt
from .._optimise.solve import audited
from .._results.result import FORMAT, Result
from .._tariff.bill import by_month
from .accounts import Accounts
from .decision import add_decision
from .design import Operation, Run
from .read.draft import CAUTION
from .tables import design_table, dispatch_table, injections_table, power_flow_table

_PACKAGES = ("oemof.solph", "highspy", "power-grid-model", "pyomo", "numpy", "pandas")


def result_of(run: Run) -> Result:
    days, study = run.days, run.days.accounts.site.study
    figures, tables, warnings = _operation(days, "On the design days")
    attempt = days.attempt
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": study.spec.name,
        "currency": study.spec.currency,
        "status": run.status,
        **figures,
        "objective": study.spec.model_dump(include={"objective"})["objective"],
        **proof_of(attempt),
        "gap_of": attempt.gap_of,
        "method": attempt.method,
        "design_days": int(days.accounts.site.calendar.day[-1] + 1),
        **run.extra,
    }
    if run.year is not None:
        summary["year"], more, doubts = _operation(run.year, "Over the year")
        add_days_error(summary)
        tables |= {f"year/{name}": table for name, table in more.items()}
        warnings += doubts
    passed = [
        c["passed"] for part in (summary, summary.get("year", {})) for c in part.get("checks", ())
    ]
    notes = [note for note in (*study.notes, *run.notes, attempt.note) if note]
    cautions = [note.removeprefix(CAUTION) for note in notes if note.startswith(CAUTION)]
    summary |= {
        "status": audited(run.status, all(passed)),
        "checks_passed": all(passed),
        "warnings": list(dict.fromkeys([*cautions, *run.warnings, *warnings])),
        "notes": list(dict.fromkeys(note for note in notes if not note.startswith(CAUTION))),
        "options": asdict(run.options) | {"set": study.overrides},
        "seconds": run.seconds,
        "versions": {"oemof-mgrid": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    }
    result = Result(summary, {"design": design_table(days.accounts)} | tables | run.tables)
    add_decision(run, result)
    return result


def proof_of(attempt: Attempt) -> dict[str, float | None]:
    """The summary's keys for what a search has proven."""
    bound, gap = (float(v) if np.isfinite(v) else None for v in (attempt.bound, attempt.gap))
    return {"objective_value": attempt.cost, "lower_bound": bound, "gap": gap}


def add_days_error(summary: dict[str, Any]) -> None:
    cost = summary["year"]["annual_cost"]
    summary["year"]["design_days_error"] = (summary["annual_cost"] - cost) / max(abs(cost), 1e-9)


def _operation(
    operation: Operation, where: str
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], list[str]]:
    """The figures, tables and warnings of one dispatch."""
    accounts, solved = operation.accounts, operation.accounts.solved
    flows = flow_checks(solved)
    checks = [*audit(solved, flows), _cost_check(operation)]
    firm = accounts.firm_unserved_kwh
    detail = f"{firm:,.1f} kWh that have no curtailment cost are not served." if firm else ""
    checks.append(Check("firm load served", not firm, detail))
    vented = [solved.values("vented_heat", chp) for chp in solved.nodes(DiscreteCHP)]
    figures: dict[str, Any] = {
        "annual_cost": accounts.annual_cost,
        "costs": accounts.costs,
        "co2_kg": accounts.co2_kg,
        "unserved_kwh": float(sum(accounts.unserved.values())),
        "unserved": [
            {"node": n, "use": u, "kwh": kwh} for (n, u), kwh in accounts.unserved.items()
        ],
        "purchased_kwh": solved.energy(accounts.trade[0]),
        "exported_kwh": solved.energy(accounts.trade[1]),
        "peak_purchase_kw": float(accounts.trade[0].max()),
        "vented_heat_kwh": float(sum(map(solved.energy, vented))),
        "checks": [asdict(check) for check in checks],
    }
    tables = {"dispatch": dispatch_table(solved), "injections": injections_table(accounts)}
    if accounts.bill is not None:
        tables["bills"] = by_month(accounts.bill)
    warnings = [f"{where}: {_unserved(accounts)}"] if accounts.unserved else []
    warnings += [f"{where}, the check '{c.name}' fails. {c.detail}" for c in checks if not c.passed]
    warnings += [f"{where}, the flow did not converge. {text}" for text in operation.attempt.faults]
    for check in flows:
        figures["power_flow"], tables["power_flow"] = flow_figures(check), power_flow_table(check)
        if check.grid.buses[0].flow != "exact":
            warnings += filter(None, [check.validity_warning()])
    return figures, tables, warnings


def _unserved(accounts: Accounts) -> str:
    worst = sorted(accounts.unserved.items(), key=lambda item: -item[1])
    parts = [f"{kwh:,.1f} of {use} at '{node}'" for (node, use), kwh in worst[:6]]
    total = sum(accounts.unserved.values())
    more = ", ..." if len(worst) > 6 else ""
    return f"{total:,.1f} kWh of load a year are curtailed, not served ({', '.join(parts)}{more})."


def _cost_check(operation: Operation) -> Check:
    """The objective as the solver booked it, against the study's prices and the bill calculator."""
    booked, counted = operation.attempt.cost, operation.goal.value(operation.accounts)
    turnover = sum(map(abs, operation.accounts.costs.values())) * operation.goal.cost
    passed = abs(booked - counted) <= 1e-4 * max(abs(counted), turnover) + 0.01
    detail = f"The solver booked {booked:,.2f}; the flows come to {counted:,.2f}."
    return Check("costs", bool(passed), "" if passed else detail)
