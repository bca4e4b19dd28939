"""The business case: a design against doing nothing, on the same calendar."""

from typing import Any

import numpy as np
import pandas as pd

from ..components.renewables import renewable_share
from ..model.dispatch import Dispatch
from .account import Account
from .backup import DEFINITION
from .baseline import Baseline, definition
from .cash import cash_flow, first_year_savings, grouped, returns
from .finance import Pricing
from .loans import equity_figures
from .repricing import Repricing
from .tables import build_list


def business_case(
    after: Account, before: Account | None, baseline: Baseline, pricing: Pricing | None
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Its part of the summary, and the cash flow if there is a ``pricing``."""
    case: dict[str, Any] = {
        "horizon_years": pricing and pricing.horizon_years,
        "interest": pricing and pricing.interest,
        **_figures(after, pricing),
        "baseline": None,
        **dict.fromkeys(
            ("annual_savings", "first_year_savings", "co2_saved_kg", "npv", "irr", "payback_years")
        ),
    }
    flow = None if pricing is None else cash_flow(after, before, pricing)
    notes = [baseline.note]
    first = after.ledgers[0]
    if before is not None:
        case |= {
            "annual_savings": before.annual_cost - after.annual_cost,
            "co2_saved_kg": before.co2_kg - after.co2_kg,
            "baseline": {
                "definition": definition(first.dispatch.graph, baseline.generators),
                "generators_alone": baseline.generators,
                "network_holds": baseline.network_holds,
                **_figures(before, pricing),
                "gap_money": baseline.proven_gap,
            },
        }
        if flow is not None:
            case["first_year_savings"] = first_year_savings(after, before)
            case |= returns(flow)
            notes.append(case.pop("irr_note"))
            noise = 1e-5 * abs(after.annual_cost)
            if flow["net"].abs().max() <= noise or not any(row.new > 0 for row in after.rows):
                case["payback_years"] = None
    if baseline.backup is not None:
        notes.append(baseline.backup.note)
        if baseline.backup.dispatches:
            backup = after.of(baseline.backup.dispatches)
            case["backup"] = _against_backup(after, backup, pricing)
            case["backup"]["gap_money"] = baseline.backup.proven_gap
    if pricing and pricing.loans:
        assert flow is not None
        case["loans"] = equity_figures(flow, pricing, before is not None)
        notes.append(
            "Loans change neither the design nor its net present value, which are those of the "
            "whole investment. The figures after loans are those of the owner's own money."
            + " They cover what is built in year 0 only."
            * after.is_staged
        )
    notes += _worn_out(after)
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
    if pricing and after.is_staged:
        limited = pricing.capital_limit is not None or any(i.limit for i in pricing.incentives)
        notes.append(
            f"Annual costs and savings are levelised over all {pricing.horizon_years} years."
            + " Each stage has a limit of its own on its capital or its grants." * limited
        )
    elif pricing and not Repricing(pricing, first.items).is_neutral:
        notes.append(
            "Annual costs, savings and marginal prices are levelised over "
            f"{pricing.horizon_years} years, after tax and incentives. The bills are those of one "
            "year at the study's prices."
        )
    if pricing and not pricing.tax_rate:
        written = (item.name for item in first.items if item.asset.properties.get("depreciation"))
        if names := ", ".join(map(repr, dict.fromkeys(written))):
            notes.append(f"Without a finance.tax_rate, the depreciation of {names} has no effect.")
    return case | {"notes": [note for note in notes if note]}, flow


def _worn_out(account: Account) -> list[str]:
    """A note on each plant that its use wears out before its years are up."""
    lives: dict[str, list[float]] = {}
    for row in (row for ledger in account.ledgers for row in ledger.rows):
        if not np.isnan(row.worn_out_years):
            lives.setdefault(row.item.name, []).append(row.worn_out_years)
    return [
        f"Use wears '{name}' out after "
        f"{' to '.join(dict.fromkeys(f'{end(years):.1f}' for end in (min, max)))} years, before "
        "its lifetime is up. The costs count that."
        for name, years in lives.items()
    ]


def _against_backup(after: Account, backup: Account, pricing: Pricing | None) -> dict[str, Any]:
    """The figures of backup generators alone, and what the design gains on them."""
    savings = backup.annual_cost - after.annual_cost
    return {
        "definition": DEFINITION,
        "build": build_list(backup.ledgers[0]),
        **_figures(backup, pricing),
        "annual_savings": savings,
        "npv": pricing and savings / pricing.capital_recovery,
    }


def _figures(account: Account, pricing: Pricing | None) -> dict[str, Any]:
    kwh = account.mean(_served)
    shares = [renewable_share(x.dispatch) for x in account.ledgers]
    return {
        "life_cycle_cost": pricing and account.annual_cost / pricing.capital_recovery,
        "levelised_cost_per_kwh": account.annual_cost / kwh if kwh > 0 else None,
        "capital_cost": pricing and account.capital,
        "annual_cost": account.annual_cost,
        "costs": grouped(account.costs),
        "co2_kg": account.co2_kg,
        "renewable_share": None if None in shares else float(np.array(shares) @ account.weights),
    }


def _served(dispatch: Dispatch) -> float:
    in_steps = dispatch.program.in_steps
    graph = dispatch.graph
    loads = (in_steps(x.kw) - dispatch.unserved(x) for x in graph.loads)
    own = (in_steps(x.kw) - dispatch.not_served(x.sink) for x in graph.demands)
    return sum(map(dispatch.energy, (*loads, *own)))
