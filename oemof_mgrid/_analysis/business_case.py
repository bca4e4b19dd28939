"""The business case: a design against doing nothing, on the same calendar."""

from typing import Any

import numpy as np
import pandas as pd

from .baseline import Baseline, definition
from .cash import cash_flow, grouped, returns
from .finance import Pricing
from .ledger import Ledger


def business_case(
    after: Ledger, before: Ledger | None, baseline: Baseline, pricing: Pricing | None
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Its part of the summary, and the cash flow if there is a ``pricing``."""
    case: dict[str, Any] = {
        "horizon_years": pricing and pricing.horizon_years,
        "interest": pricing and pricing.interest,
        **_figures(after, pricing),
        "baseline": None,
        **dict.fromkeys(("annual_savings", "co2_saved_kg", "npv", "irr", "payback_years")),
    }
    flow, notes = pricing and cash_flow(after, before, pricing), [baseline.note]
    if before is not None:
        case |= {
            "annual_savings": before.annual_cost - after.annual_cost,
            "co2_saved_kg": before.dispatch.co2_kg - after.dispatch.co2_kg,
            "baseline": {
                "definition": definition(before.dispatch.graph),
                "network_holds": baseline.network_holds,
                **_figures(before, pricing),
                "gap_money": baseline.gap,
            },
        }
        if flow is not None:
            case |= returns(flow)
            notes.append(case.pop("irr_note"))
    rented = [row.item.name for row in after.rows if np.isnan(row.capital)]
    if pricing is None and rented:
        notes.append(
            "Only ep_costs are known, so there is no capital cost, net present value or payback. "
            "Give finance an interest and lifetimes."
        )
    elif rented:
        notes.append(
            f"No lifetime is known for {', '.join(map(repr, rented))}. The ep_costs count as a "
            "yearly payment, and not as capital."
        )
    if pricing and (pricing.incentives or any(pricing.escalation.model_dump().values())):
        notes.append(
            "Escalation and incentives enter the cash flow, NPV, IRR and payback. They did not "
            "enter the sizing, and are not in the annual cost or savings."
        )
    return case | {"notes": [note for note in notes if note]}, flow


def _figures(ledger: Ledger, pricing: Pricing | None) -> dict[str, Any]:
    return {
        "capital_cost": pricing and float(np.nansum([row.capital for row in ledger.rows])),
        "annual_cost": ledger.annual_cost,
        "costs": grouped(ledger.costs),
        "co2_kg": ledger.dispatch.co2_kg,
    }
