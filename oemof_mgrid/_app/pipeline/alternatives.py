"""Close alternatives, as tables of a result."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ..._analysis.items import Item, items_of
from ..._analysis.tables import design_table
from ..._checks.audit import audit
from ..._errors import Fault, InputError, MgridError, suggest
from ..._solver.control import WHY_STOPPED
from ...components.ac.flow_check import flow_checks
from ...planning.alternatives import Alternatives
from ...planning.goal import Goal
from ...planning.plan import Plan
from ...planning.planner import Planner
from ..results.result import Result
from .findings import Findings, ledgers_of
from .terms import CloseDesigns

_RANGES = ["technology", "unit", "at_least", "least_found", "best", "most_found", "at_most"]


def wanted(given: Any, goal: Goal, staged: bool, fixed: bool) -> CloseDesigns | None:
    """Validate the ``alternatives`` that are asked for. None if there are none."""
    if given is None:
        return None
    cure = 'Leave out one of them, as with --set "alternatives=null".'
    for clash, what in (
        (staged, "stages"),
        (fixed, "a given design"),
        (not goal.cost, "objective: co2"),
    ):
        if clash:
            message = f"Alternatives cannot be combined with {what}"
            raise InputError(Fault(message, cure, key="alternatives"))
    if not isinstance(given, Mapping | CloseDesigns):
        cure = "Give a mapping such as {'count': 5, 'margin': 0.01}."
        raise InputError(Fault("Not a mapping", cure, key="alternatives"))
    try:
        return CloseDesigns.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        known = CloseDesigns.model_fields
        cure = (known[name].description or "") if name in known else suggest(name, known)
        message = first["msg"].removeprefix("Value error, ")
        raise InputError(Fault(message, cure, key=f"alternatives.{name}")) from None


def add_alternatives(
    result: Result, planner: Planner, findings: Findings, goal: Goal, asked: CloseDesigns
) -> None:
    """Search for close alternatives and add their tables. An obstacle becomes a note."""
    sized = findings.sized
    summary = result.summary
    real = findings.operated
    groups = dict[str, list[Item]]()
    for item in items_of(sized.dispatches[0].graph, findings.pricings[0]):
        if item.asset.invested and item.asset.maximum > 0:
            groups.setdefault(item.name, []).append(item)
    basis = "design days" if sized.dispatches[0].calendar.design_days else "all steps"
    summary["alternatives"] = asked.model_dump() | {"found": 0, "basis": basis}
    doubtful = findings.status == "not_converged" or findings.unchecked
    if doubtful or not summary["checks_passed"] or not groups:
        cause = "the best design is not known to hold" if groups else "nothing is on offer"
        summary["notes"].append(f"No alternatives are given, for {cause}.")
        return
    assets = {name: [item.asset for item in own] for name, own in groups.items()}
    search = Alternatives(planner, sized, real, goal, assets, asked.margin)
    rows = [_row(0, real, real, findings, "design.csv")]
    cause = ""
    try:
        for number, plan in enumerate(search.designs(asked.count, _passes), 1):
            name = f"alternative_{number}/design"
            result.tables[name] = design_table(ledgers_of(findings, plan)[0])
            rows.append(_row(number, plan, real, findings, f"{name}.csv"))
    except MgridError as error:
        cause = str(error)
    found = len(rows) - 1
    summary["alternatives"]["found"] = found
    ranges = [
        {"technology": name, "unit": groups[name][0].asset.unit} | asdict(each)
        for name, each in search.ranges().items()
    ]
    result.tables["alternatives"] = pd.DataFrame(rows)
    result.tables["ranges"] = pd.DataFrame(ranges, columns=_RANGES).replace(np.inf, np.nan)
    if real is not sized:
        summary["notes"].append(
            "The alternatives were checked over the year. The ranges of their technologies are "
            "found and proven on the design days only."
        )
    if why := planner.control.stopped or search.stopped:
        cause = f"{WHY_STOPPED[why]}."
    if cause:
        summary["notes"].append(f"The search for alternatives is incomplete. {cause}")
    elif found < asked.count:
        summary["notes"].append(
            f"Of {asked.count} alternatives, {found} were found that differ, hold and cost at most "
            f"{asked.margin * 100:g}% more. A wider alternatives.margin may give more."
        )


def _passes(plan: Plan) -> bool:
    return all(c.passed for each in plan.dispatches for c in audit(each, flow_checks(each)))


def _row(number: int, plan: Plan, best: Plan, findings: Findings, file: str) -> dict[str, Any]:
    """One design's row of ``alternatives.csv``."""
    ledgers = ledgers_of(findings, plan)
    weights = [future.weight for future in plan.futures]
    return {
        "alternative": number,
        "annual_cost": float(np.dot([ledger.annual_cost for ledger in ledgers], weights)),
        "extra": (plan.cost - best.cost) / max(abs(best.cost), 1e-9),
        "capital": float(sum(row.capital for row in ledgers[0].rows)),
        "co2_kg": plan.mean(lambda dispatch: dispatch.co2_kg),
        "file": file,
    }
