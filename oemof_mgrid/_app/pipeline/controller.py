"""Operation under a real controller as a stage of a run, and its part of the result."""

import time
from dataclasses import asdict, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ..._checks.audit import Check
from ..._solver.lp import release_memory
from ...model.dispatch import Dispatch
from ...planning.goal import prices_of
from ...planning.planner import Planner
from ...planning.rolling.controller import TRACE_KWH, Controlled, Controller
from ...planning.rolling.margin import further_unit, with_margin
from ...planning.rolling.options import Rule
from ...planning.rolling.plant import stores_of, units_of
from ..results.result import Result
from .findings import Findings, Ruled, ledgers_of
from .futures import leading
from .rolling import add_tables, against_foresight, audited, mean_figures
from .run import noted

_COLUMNS = (
    *("rule", "annual_cost", "annual_savings", "savings_share", "unserved_kwh"),
    *("firm_unserved_kwh", "co2_kg", "peak_purchase_kw", "reserve", "charge_to", "checks_passed"),
)


def with_controller(planner: Planner, findings: Findings, wanted: str) -> Findings:
    """With the design's operation under each rule. What cannot finish becomes a note.

    An island that loses firm load under the best rule is sized again.
    """
    plan = findings.sized
    if wanted == "none" or not any(stores_of(d) or units_of(d) for d in plan.dispatches):
        return findings
    planner.control.say("Operating the design by rules, without foresight.")
    release_memory()
    planner = planner.aside(replace(planner.control.finishing(), say=planner.control.say))
    notes = list(findings.notes)
    started = time.monotonic()
    with noted("The operation under a controller", notes, planner.control):
        findings = replace(findings, ruled=_ruled(planner, findings, wanted))
        best = findings.ruled[0]
        is_island = not any(each.graph.trades for each in plan.dispatches)
        if is_island and best.figures["firm_unserved_kwh"] > TRACE_KWH and not findings.is_given:
            planner.control.say("It loses load under its controller. Adding plant.")
            findings = _enlarged(planner, findings, wanted)
        if is_island and not findings.is_given and len(plan.futures) == 1:
            findings = replace(findings, spare_unit=_spare_unit(planner, findings))
    seconds = time.monotonic() - started
    return replace(findings, notes=notes, controller_seconds=seconds)


def _enlarged(planner: Planner, findings: Findings, wanted: str) -> Findings:
    """With a design that loses no load under the best rule, if one is found."""
    plan = findings.sized
    larger = with_margin(planner, plan, findings.ruled[0].rule)
    if larger is None:
        return findings
    margin = larger.mean(lambda d: d.annual_cost) - plan.mean(lambda d: d.annual_cost)
    enlarged = replace(findings, sized=larger, status=larger.status, controller_margin=margin)
    enlarged = replace(enlarged, ruled=_ruled(planner, enlarged, wanted))
    lost = (each.ruled[0].figures["firm_unserved_kwh"] for each in (enlarged, findings))
    return enlarged if next(lost) < next(lost) else findings


def _spare_unit(planner: Planner, findings: Findings) -> dict[str, Any] | None:
    """A further unit that pays under the best rule, which then need not hold so much charge back.

    Foresight would never run it, so it is no part of the design.
    """
    plan = findings.sized
    [future] = plan.futures
    [design] = plan.dispatches
    best = findings.ruled[0]
    added = best.figures["annual_cost"] - ledgers_of(findings, plan)[0].annual_cost
    offer = further_unit(design, added / 2) if best.runs[0].set_points["reserve"] else None
    if offer is None:
        return None
    asset, size = offer
    larger = future.scoped(sizes=design.sizes | {asset.key: size})
    run = Controller(larger, design, plan.goal, planner.control).operate(best.rule)
    figures = _figures(findings, [run])
    saved = best.figures["annual_cost"] - figures["annual_cost"]
    if saved <= 0 or figures["firm_unserved_kwh"] > best.figures["firm_unserved_kwh"]:
        return None
    return {"plant": str(asset.node), "kw": size - design.size(asset), "annual_savings": saved}


def _ruled(planner: Planner, findings: Findings, wanted: str) -> list[Ruled]:
    """The outcome of each rule, the best first.

    That is the one that loses the least firm load, then fails the fewest checks, then costs least.
    """
    plan = findings.sized
    pairs = zip(plan.futures, plan.dispatches, strict=True)
    controllers = [Controller(future, own, plan.goal, planner.control) for future, own in pairs]
    rules = dict.fromkeys(rule for each in controllers for rule in each.rules())
    found = []
    for rule in rules if wanted == "best" else [cast(Rule, wanted)]:
        runs = [each.operate(rule) for each in controllers]
        found.append(Ruled(rule, runs, _figures(findings, runs), _checks(runs)))

    def rank(each: Ruled) -> tuple[float, ...]:
        figures = each.figures
        objective = plan.goal.cost * figures["annual_cost"] + plan.goal.co2 * figures["co2_kg"]
        failed = sum(not check.passed for check in each.checks)
        return round(figures["firm_unserved_kwh"], 1), failed, objective

    return sorted(found, key=rank)


def _figures(findings: Findings, runs: list[Controlled]) -> dict[str, float]:
    """Those of a replay. Stores that end emptier than they began are filled at a price."""
    plan = findings.sized
    figures = mean_figures(findings, [run.rolled for run in runs])
    weights = [future.weight for future in plan.futures]
    kwh = np.array([run.borrowed_kwh for run in runs])
    figures["borrowed_kwh"] = round(float(kwh @ weights), 3)
    if figures["borrowed_kwh"]:
        figures["annual_cost"] += float(kwh * list(map(_refill_price, plan.dispatches)) @ weights)
    return figures


def _refill_price(design: Dispatch) -> float:
    """The site's highest price of a kWh, or its whole cost for each kWh of load if that is more."""
    kwh = sum(design.energy(load.kw) for load in design.graph.loads)
    price = max(prices_of(design.graph)[0], design.annual_cost / kwh if kwh else 0)
    return price * float(design.calendar.weight[0])


def _checks(runs: list[Controlled]) -> list[Check]:
    return [check for run in runs for check in (*audited(run.rolled.dispatch), *run.checks)]


def add_controller(result: Result, findings: Findings) -> None:
    """Put each rule's figures into a result, and the best one's tables."""
    if not findings.ruled:
        return
    summary = result.summary
    shown = leading(findings.sized.futures)
    rules = [
        {
            "rule": each.rule,
            **against_foresight(summary, each.figures),
            "reserve": each.runs[shown].set_points["reserve"],
            "charge_to": each.runs[shown].set_points.get("charge_to"),
            "checks_passed": all(check.passed for check in each.checks),
            "checks": [asdict(check) for check in each.checks],
        }
        for each in findings.ruled
    ]
    best = rules[0]
    summary["controller"] = {
        **best,
        "margin_cost": findings.controller_margin,
        "spare_unit": findings.spare_unit,
        "rules": rules,
        "seconds": round(findings.controller_seconds, 2),
    }
    if (kwh := round(best["firm_unserved_kwh"], 1)) > round(summary["unserved_kwh"], 1):
        summary["warnings"].append(
            f"Under its controller, {kwh:,.1f} kWh that may not be curtailed are not served. They "
            "have no price, so its cost is too low. Offer more plant, or plan a reserve."
        )
    result.tables["controller/rules"] = pd.DataFrame(rules, columns=_COLUMNS).astype(
        dict.fromkeys(("annual_savings", "savings_share", "charge_to"), float)
    )
    add_tables(result, "controller", findings.ruled[0].runs[shown].rolled.dispatch)
