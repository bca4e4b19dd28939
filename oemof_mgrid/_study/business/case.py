"""The business case, as a part of the summary and as tables."""

from typing import Any

import pandas as pd

from ..._tariff.bill import by_month
from ..design import Run
from ..outline import assets
from ..tables import design_table
from .baseline import DEFINITION, Baseline
from .cash import cash_flow, grouped, returns


def business_case(run: Run, baseline: Baseline) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Design and baseline are always compared on the same calendar."""
    before, attempt = baseline.accounts, run.days.attempt
    on_year = run.year is not None and (before is None or not before.site.calendar.design_days)
    after = (run.year if run.year is not None and on_year else run.days).accounts
    spec, weight = after.site.study.spec, run.days.goal.cost
    flow = cash_flow(after, before)
    proven = weight > 0 and attempt.bound > -float("inf")
    case: dict[str, Any] = {
        "basis": "year" if on_year else "design days",
        "horizon_years": spec.finance.horizon_years,
        "interest": spec.finance.interest,
        "capital_cost": float(sum(asset.capital for asset in assets(after))),
        "annual_cost": after.annual_cost,
        "costs": grouped(after.costs),
        "co2_kg": after.co2_kg,
        "gap_money": max(attempt.cost - attempt.bound, 0.0) / weight if proven else None,
        "baseline": None,
        **dict.fromkeys(("annual_savings", "co2_saved_kg", "npv", "irr", "payback_years")),
    }
    tables, notes = {"cash_flow": flow}, [baseline.note]
    if before is not None:
        case |= returns(flow) | {
            "annual_savings": before.annual_cost - after.annual_cost,
            "co2_saved_kg": before.co2_kg - after.co2_kg,
            "baseline": {
                "definition": DEFINITION,
                "network_holds": baseline.network_holds,
                "capital_cost": float(sum(asset.capital for asset in assets(before))),
                "annual_cost": before.annual_cost,
                "costs": grouped(before.costs),
                "co2_kg": before.co2_kg,
                "gap_money": baseline.gap,
            },
        }
        notes.append(case.pop("irr_note"))
        tables["baseline/design"] = design_table(before)
        if before.bill is not None:
            tables["baseline/bills"] = by_month(before.bill)
    if run.year is not None and not on_year:
        notes.append("The business case rests on the design days: the baseline fails the year.")
    if spec.finance.incentives or any(spec.finance.escalation.model_dump().values()):
        notes.append(
            "Escalation and incentives enter the cash flow, NPV, IRR and payback. They did not "
            "enter the sizing, and are not in the annual cost or savings."
        )
    if run.days.accounts.site.design is not None:
        notes.append("This design was given, not sized: status and gap concern its operation only.")
    if before is not None and spec.resilience is not None:
        notes.append("The savings put no value on resilience, which doing nothing need not have.")
    return case | {"notes": [note for note in notes if note]}, tables
