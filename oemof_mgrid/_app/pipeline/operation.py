"""The figures, checks and tables of one dispatch."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from ..._analysis.checks import capital_checks
from ..._analysis.fuels import fuels_used
from ..._analysis.ledger import Ledger
from ..._analysis.stages import StageLedger
from ..._analysis.tables import dispatch_table, injections_table, power_flow_table
from ..._checks.audit import Check, allowed_by_solph, audit
from ..._checks.figures import flow_figures
from ..._tariff.bill import by_month
from ...components.ac.flow_check import flow_checks
from ...components.answers import net_metered, only_bill, warnings_of
from ...components.estimates import settled
from ...components.renewables import renewable_share
from ...model.dispatch import Dispatch
from ...planning.plan import Plan

Tables = dict[str, pd.DataFrame]


def operation(
    ledger: Ledger, plan: Plan, where: str, shedding: bool
) -> tuple[dict[str, Any], Tables, list[str]]:
    """The figures, tables and warnings of one dispatch. Warnings begin with ``where``."""
    dispatch = ledger.dispatch
    flows = flow_checks(dispatch)
    unserved = _unserved(dispatch)
    checks = [*audit(dispatch, flows), _cost_check(ledger), _firm_check(dispatch)]
    checks += capital_checks(ledger.purchase if isinstance(ledger, StageLedger) else ledger)
    bought = dispatch.purchase
    vented = map(dispatch.vented, dispatch.program.vents)
    figures: dict[str, Any] = {
        "annual_cost": ledger.annual_cost,
        "costs": ledger.costs,
        "co2_kg": dispatch.co2_kg,
        "renewable_share": renewable_share(dispatch),
        "unserved_kwh": float(sum(unserved.values())),
        "unserved": [{"node": n, "use": u, "kwh": kwh} for (n, u), kwh in unserved.items()],
        "purchased_kwh": dispatch.energy(bought),
        "exported_kwh": dispatch.energy(dispatch.sale),
        "peak_purchase_kw": float(bought.max()),
        "vented_heat_kwh": float(sum(map(dispatch.energy, vented))),
        "fuels": fuels_used(dispatch),
        "checks": [asdict(check) for check in checks],
    }
    if (nets := net_metered(dispatch)) is not None:
        figures["net_metered"] = nets
    tables = {
        "dispatch": dispatch_table(dispatch, shedding),
        "injections": injections_table(dispatch),
    }
    if (billed := only_bill(dispatch)) is not None:
        tables["bills"] = by_month(billed)
    warnings = [f"{where}: {_curtailed(unserved)}"] if unserved else []
    warnings += [f"{where}: {text}" for text in warnings_of(dispatch)]
    warnings += [f"{where}: {text}" for text in allowed_by_solph(dispatch)]
    warnings += [f"{where}, the check '{c.name}' fails. {c.detail}" for c in checks if not c.passed]
    warnings += [f"{where}, the flow did not converge. {text}" for text in plan.proof.faults]
    if flows:
        figures["power_flow"] = flow_figures(max(flows, key=lambda each: len(each.grid.buses)))
        tables["power_flow"] = power_flow_table(flows)
        warnings += filter(None, (c.validity_warning() for c in flows if c.grid.flow != "exact"))
    return figures, tables, warnings


def add_days_error(summary: dict[str, Any]) -> None:
    cost = summary["year"]["annual_cost"]
    summary["year"]["design_days_error"] = (summary["annual_cost"] - cost) / max(abs(cost), 1e-9)


def _unserved(dispatch: Dispatch) -> dict[tuple[str, str], float]:
    """The kWh not served, by node and carrier, where there are any."""
    kwh: dict[tuple[str, str], float] = {}
    short = [(load, dispatch.unserved(load)) for load in dispatch.graph.loads]
    short += [(load, dispatch.not_served(load.sink)) for load in dispatch.graph.demands]
    for load, kw in short:
        key = load.node, load.carrier
        kwh[key] = kwh.get(key, 0) + dispatch.energy(kw)
    return {key: value for key, value in kwh.items() if value > 1e-3}


def _curtailed(unserved: dict[tuple[str, str], float]) -> str:
    worst = sorted(unserved.items(), key=lambda item: -item[1])
    parts = [f"{kwh:,.1f} of {use} at '{node}'" for (node, use), kwh in worst[:6]]
    total = sum(unserved.values())
    more = ", ..." if len(worst) > 6 else ""
    return f"{total:,.1f} kWh of load a year are curtailed, not served ({', '.join(parts)}{more})."


def _firm_check(dispatch: Dispatch) -> Check:
    kwh = dispatch.energy(dispatch.firm_unserved)
    detail = f"{kwh:,.1f} kWh that have no curtailment cost are not served."
    return Check("firm load served", kwh <= 1e-3, detail * (kwh > 1e-3))


def _cost_check(ledger: Ledger) -> Check:
    """Check the cost that the solver booked against the prices and the bill calculator."""
    booked = settled(ledger.dispatch).annual_cost + ledger.unbooked_wear
    counted = ledger.annual_cost
    passed = abs(booked - counted) <= 1e-4 * sum(map(abs, ledger.costs.values())) + 0.01
    detail = f"The solver booked {booked:,.2f}; the flows come to {counted:,.2f}."
    return Check("costs", bool(passed), "" if passed else detail)
