"""A run in stages: its cases, its futures, and what it adds to the result.

``stages.csv`` has each stage's ``weight``, which is the present value of its years as a share of
the horizon's. The summary's costs, CO2 and energy are means by those weights. A stage's
``operating_cost`` is levelised over its own years, and leaves out what owning plant costs. In
``schedule.csv``, a row has the size ``added`` and the ``capacity`` that then stands.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ..._analysis.checks import ageing_checks
from ..._analysis.finance import Pricing
from ..._analysis.stages import Stage, StageLedger, finance_faults, stage_faults, stages_of
from ..._analysis.tables import build_list
from ..._checks.audit import Check
from ..._errors import Fault, InfeasibleError, InputError, NoSolutionError
from ...components.arguments import Arguments
from ...planning.goal import Goal
from ...planning.plan import Future
from ...planning.planner import Planner
from ..results.result import Result
from .terms import Case

CHECK = "each stage builds on the one before"
_OWN_FINANCE = ("capital_limit", "incentives", "capital_costs", "lifetimes")
_SCHEDULE = ["year", "node", "technology", "added", "capacity", "unit", "units", "capital"]


def stage_name(year: int) -> str:
    return f"year {year}"


def staged_cases(build: Callable[..., Any], stages: Any) -> list[Case]:
    """The system of each stage. What a stage sets holds for the later ones too."""
    with Arguments("design") as check:
        cure = "Give [{'year': 5, 'set': {argument: value}}]."
        listed = isinstance(stages, list | tuple) and len(stages) > 0
        check.require(listed, "stages", "Not a list of stages", cure)
        for number, stage in enumerate(stages if listed else ()):
            fits = isinstance(stage, Mapping) and stage.keys() <= {"year", "set", "finance"}
            fits = fits and all(isinstance(stage.get(k, {}), Mapping) for k in ("set", "finance"))
            check.require(fits, f"stages.{number}", "Not a stage", cure)
            if fits:
                check.number(f"stages.{number}.year", stage.get("year"), whole=True)
                fixed = ", ".join(str(k) for k in stage.get("finance", ()) if k not in _OWN_FINANCE)
                message = f"{fixed} cannot differ between stages"
                allowed = f"A stage may change {', '.join(_OWN_FINANCE)}."
                check.require(not fixed, f"stages.{number}.finance", message, allowed)
    cases = [Case(build(), name=stage_name(0), start=0)] if stages[0]["year"] else []
    keywords: dict[str, Any] = {}
    finance: dict[str, Any] = {}
    for number, stage in enumerate(stages):
        keywords = keywords | dict(stage.get("set", {}))
        finance = finance | dict(stage.get("finance", {}))
        year = int(stage["year"])
        where = {"name": stage_name(year), "key": f"stages.{number}"}
        cases.append(Case(build(**keywords), start=year, finance=finance, **where))  # type: ignore[arg-type]
    return cases


def check_stages(cases: Sequence[Case], pricings: Sequence[Pricing | None], rolling: bool) -> None:
    """Raise InputError unless the finance can value the stages, and no replay is asked for."""
    if rolling:
        cure = "Leave it out, or replay a stage as a study of its own with a given design."
        raise InputError(Fault("A replay cannot be combined with stages", cure, key="rolling"))
    if (first := pricings[0]) is None:
        cure = "Give finance, at least its interest."
        raise InputError(Fault("Stages are weighed by their years", cure, key="design.stages"))
    found = stage_faults([case.start or 0 for case in cases], first.horizon_years)
    faults = [replace(fault, key=f"{cases[number].key}.year") for number, fault in found]
    faults += dict.fromkeys(fault for own in pricings if own for _, fault in finance_faults(own))
    if faults:
        raise InputError(*faults)


def as_stages(
    futures: Sequence[Future], cases: Sequence[Case], pricings: Sequence[Any]
) -> list[Future]:
    """The cases' futures, each with sizes of its own and the weight of its years."""
    if not futures or len(cases) == 1 or cases[0].start is None:
        return list(futures)
    if len(futures) < len(cases):
        cure = "Give every stage a real year, or every stage design days."
        raise InputError(Fault("Only some of them have a real year", cure, key="stages"))
    graphs = [future.source.graph for future in futures]
    stages = stages_of([case.start or 0 for case in cases], graphs, pricings)
    return [
        replace(future.scoped(stage=number), weight=stage.operation.weight, repricing=stage)
        for number, (future, stage) in enumerate(zip(futures, stages, strict=True))
    ]


def over_stage_budgets(
    planner: Planner, futures: Sequence[Future], goal: Goal
) -> InfeasibleError | None:
    """The error for stages without a design, if it is ``capital_limit`` that they cannot keep."""
    stages = [future.repricing for future in futures if isinstance(future.repricing, Stage)]
    if all(stage.purchase.terms.finance.capital_limit is None for stage in stages):
        return None

    def unlimited(stage: Stage) -> Stage:
        terms = stage.purchase.terms
        terms = replace(terms, finance=terms.finance.model_copy(update={"capital_limit": None}))
        return replace(stage, purchase=replace(stage.purchase, terms=terms))

    free = [replace(f, repricing=unlimited(s)) for f, s in zip(futures, stages, strict=True)]
    try:
        plan = replace(planner, gap=max(planner.gap, 0.01)).design(free, Goal(limit=goal.limit))
    except (InfeasibleError, NoSolutionError):
        return None
    spent = [
        f"{_capital(StageLedger(dispatch, [], stage=stage)):,.0f} in year {stage.year}"
        for dispatch, stage in zip(plan.dispatches, stages, strict=True)
    ]
    return InfeasibleError(
        "No design keeps to finance.capital_limit in every stage. Without it, the best design "
        f"pays about {', '.join(spent)}. Raise the limit, for all stages or in a stage's set."
    )


def _capital(ledger: StageLedger) -> float:
    return float(pd.Series([row.capital for row in ledger.purchase.rows], dtype=float).sum())


def stage_row(ledger: StageLedger) -> dict[str, Any]:
    """When a stage is, what it pays at its start, and what each of its years costs to run."""
    stage = ledger.stage
    return {
        "year": stage.year,
        "last_year": stage.last_year,
        "weight": stage.operation.weight,
        "capital": _capital(ledger),
        "operating_cost": ledger.operation.annual_cost,
    }


def add_schedule(result: Result, ledgers: Sequence[StageLedger], results: Sequence[Result]) -> None:
    """Add what to build when to a result, and make its tables of money cover all stages."""
    summary = result.summary
    tables = result.tables
    schedule = schedule_table(ledgers)
    tables["schedule"] = schedule
    for row, ledger in zip(summary["stages"], ledgers, strict=True):
        row["build"] = build_list(ledger.additions)
    paid = schedule.groupby(["node", "technology"])["capital"].sum(min_count=1).to_dict()
    plant = tables["plant"]
    capital = [paid.get(key, 0.0) for key in zip(plant["node"], plant["technology"], strict=True)]
    tables["plant"] = plant.assign(capital=pd.Series(capital, dtype=float))
    costs = pd.concat(
        own.tables["component_costs"].set_index(["component", "category"]) * row["weight"]
        for own, row in zip(results, summary["stages"], strict=True)
    )
    tables["component_costs"] = costs.groupby(level=[0, 1]).sum().reset_index()
    checks = [_check(ledgers), *(check for each in ledgers for check in ageing_checks(each))]
    for part in summary, summary.get("year"):
        if part is not None:
            part["checks"] = [*part["checks"], *map(asdict, checks)]
    for check in (check for check in checks if not check.passed):
        summary["checks_passed"] = False
        summary["warnings"].append(f"The check '{check.name}' fails. {check.detail}")


def schedule_table(ledgers: Sequence[StageLedger]) -> pd.DataFrame:
    """What each stage adds, and the size that then stands. A store's sizes are listed together."""
    rows = []
    for ledger in ledgers:
        grown = {row.item.asset.node for row in ledger.additions.rows if row.new > 0}
        for row in (row for row in ledger.additions.rows if row.item.asset.node in grown):
            item = row.item
            sizes = row.new, row.size, item.asset.unit, row.units
            rows.append((ledger.stage.year, item.node, item.name, *sizes, row.capital))
    kinds = dict.fromkeys(("added", "capacity", "capital"), float)
    return pd.DataFrame(rows, columns=_SCHEDULE).astype({"year": int, "units": "Int64"} | kinds)


def _check(ledgers: Sequence[StageLedger]) -> Check:
    """Check that each stage runs exactly what exists and what has been bought up to then."""
    paid: dict[Any, float] = {}
    for ledger in ledgers:
        for row in ledger.purchase.rows:
            paid[row.item.asset.key] = paid.get(row.item.asset.key, 0) + row.size
        for asset in (item.asset for item in ledger.items if item.asset.invested):
            size = ledger.dispatch.size(asset)
            bought = asset.existing + paid.get(asset.key, 0)
            if abs(size - bought) > 1e-3 + 1e-5 * size:
                detail = f"'{asset.node}' has a size of {size:.6g} from year {ledger.stage.year}"
                return Check(CHECK, False, f"{detail}, but {bought:.6g} were bought or there.")
    return Check(CHECK, True, "")
