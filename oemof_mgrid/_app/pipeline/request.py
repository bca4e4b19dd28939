"""A run as it has been asked for, and the one way in which it is carried out."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._analysis.finance import Pricing, pricing_of
from ..._analysis.items import category_of, items_of
from ..._analysis.levelise import SUPPLIES, fuel_of
from ..._analysis.prices.margin import is_long
from ..._compat import is_multi_period
from ..._errors import Fault, InfeasibleError, InputError, suggest
from ..._resilience.options import Resilience
from ..._solver.control import Control
from ..._solver.solver import Method
from ..._solver.warm_start import WarmStart
from ...components.ac.settings import ac_settings, slacks_of
from ...components.arguments import Arguments
from ...model.asset import Asset
from ...model.graph import Graph
from ...model.refinement import Refinement
from ...planning.goal import SHED_KG_PER_KWH, Goal
from ...planning.options import Options
from ...planning.plan import Plan
from ...planning.planner import Planner
from ...planning.rolling.options import controller_of, rolling_of
from ...planning.slow_stores import slow_stores
from ...planning.source import Source, source_of
from ..results.result import Result
from .alternatives import add_alternatives, wanted
from .controller import add_controller, with_controller
from .findings import Findings
from .given_design import sizes_of
from .rolling import check_rolling, with_rolling
from .run import (
    analysed,
    futures_of,
    over_budget,
    planned,
    tested,
    time_to_write,
    without_our_warnings,
)
from .stages import as_stages, check_stages, over_stage_budgets
from .summary import result_from
from .terms import Case, Terms, terms_of


@dataclass(frozen=True)
class Request:
    """The arguments of ``design``. ``changes`` are the terms that it was given itself.

    ``options.flow`` may be empty, for the system's own. ``analysis`` overrides that of ``finance``.
    """

    options: Options
    changes: Mapping[str, Any]
    finance: Any = None
    fix: Any = None
    analysis: str | None = None
    rolling: Any = None
    refinements: Sequence[Refinement] = ()
    controller: Any = None

    def carry_out(
        self,
        cases: Sequence[Case],
        control: Control,
        near: Plan | None = None,
        warm: WarmStart | None = None,
    ) -> tuple[Result, Plan | None]:
        """The result, and its plan if another run on the same steps can start ``near`` it."""
        own = [replace(terms_of(case.year or case.system), **self.changes) for case in cases]
        terms = own[max(range(len(cases)), key=lambda n: cases[n].weight)]
        terms = replace(terms, rolling=rolling_of(self.rolling, terms.rolling))
        goal = _goal(terms)
        staged = cases[0].start is not None
        pricings = [self._pricing(case, each) for case, each in zip(cases, own, strict=True)]
        if staged:
            check_stages(cases, pricings, terms.rolling is not None)
        close = wanted(terms.alternatives, goal, staged, self.fix is not None)
        with without_our_warnings():
            count = len(cases)
            sources = [(_source(c.system, count), c.year and _source(c.year, count)) for c in cases]
        graph = sources[0][0].graph
        _check_alike(cases, [source for source, _ in sources])
        if terms.finance is None:  # a study's ep_costs are for a year, whatever its steps
            hours = graph.calendar.weighted_hours.sum()
            pricings = [each and each.for_steps_of(hours) for each in pricings]
        pricing = pricings[0]
        items = items_of(graph, pricing)
        for priced, each in zip(pricings, own, strict=True):
            _check_incentives(priced, each, [item.offer for item in items])
        _check_fuels(pricing, terms, graph)
        starts = [case.start or 0 for case in cases] if staged else [0]
        sizes = None if self.fix is None else sizes_of(self.fix, graph, items, starts)
        paper = any(ac_settings(bus).flow == "paper" for bus in slacks_of(graph))
        flow = self.options.flow or terms.flow or ("paper" if paper else "exact")
        options = replace(self.options, flow=flow)
        stated = zip(cases, sources, own, pricings, strict=True)
        pairs = [futures_of(*each, options, control) for each in stated]
        futures = [replace(future, refinements=self.refinements) for future, _ in pairs]
        years = [replace(year, refinements=self.refinements) for _, year in pairs if year]
        check_rolling(terms.rolling, years or futures)
        rule = controller_of(self.controller, terms.controller, graph.calendar)
        futures, years = (as_stages(each, cases, pricings) for each in (futures, years))
        control.reserve = time_to_write([*futures, *years])
        method = Method(options.method == "direct", options.solver)
        proves_year = options.proof == "year"
        planner = Planner(
            options.gap, control, method, warm or WarmStart(), proves_year=proves_year
        )
        depth = self.analysis or (pricing.analysis if pricing else "quick")
        try:
            plan, baseline, notes = planned(planner, futures, years, goal, sizes, near, depth)
        except InfeasibleError as error:
            explain = over_stage_budgets if futures[-1].scope.stage else over_budget
            raise (sizes is None and explain(planner, futures, goal)) or error from None
        terms = _cautioned(terms, own, graph, pricing)
        if isinstance(self.fix, str | Path):
            terms.inputs[str(self.fix)] = hashlib.sha256(Path(self.fix).read_bytes()).hexdigest()
        if close is None and is_long(plan):  # its prices rest on picked days
            plan = replace(plan, cuts=None)
        findings = Findings(terms, plan, plan.status, options, pricings, notes=notes)
        findings = with_controller(planner, replace(findings, baseline=baseline), rule)
        findings = tested(planner, findings, years, goal)
        findings = with_rolling(analysed(planner, findings, years, depth), goal, control)
        control.say("Checking the result.")
        result = result_from(findings)
        add_controller(result, findings)
        if close is not None:
            add_alternatives(result, planner, findings, goal, close)
        return result, findings.sized.without_cuts() if sizes is None else None

    def _pricing(self, case: Case, terms: Terms) -> Pricing | None:
        pricing = pricing_of(self.finance, terms.finance)
        return pricing and pricing_of(case.finance, pricing) if case.finance else pricing


def _source(system: Any, copies: int) -> Source:
    source = source_of(system, copies)
    if is_multi_period(source.graph.es):
        message = "A design has one investment period"
        raise InputError(Fault(message, "Use oemof_mgrid.solve for several.", key="system"))
    if not getattr(source, "is_cost", True):
        message = "Its objective is not the cost that solph has added up"
        cure = "Keep that and add your terms to it, or use oemof_mgrid.solve."
        raise InputError(Fault(message, cure, key="system"))
    return source


def _goal(terms: Terms) -> Goal:
    objective = terms.objective
    limit = terms.co2_limit_kg
    with Arguments("design") as check:
        if limit is not None:
            check.number("co2_limit_kg", limit, -float("inf"))
        known = terms.resilience is None or isinstance(terms.resilience, Resilience)
        check.require(known, "resilience", "Not a Resilience", "Pass Resilience(...).")
        mixed = isinstance(objective, Mapping) and {"co2"} <= objective.keys() <= {"cost", "co2"}
        if mixed:
            cost = check.number("objective.cost", objective.get("cost", 1), above=True)
            co2 = check.number("objective.co2", objective["co2"])
        cure = "Give 'cost', 'co2', or weights such as {'cost': 1, 'co2': 0.1}."
        valid = mixed or objective in ("cost", "co2")
        check.require(valid, "objective", f"{objective!r} is not known", cure)
    if mixed:
        return Goal(cost, co2, limit=limit)
    return Goal(0, 1, SHED_KG_PER_KWH, limit=limit) if objective == "co2" else Goal(limit=limit)


def _check_alike(cases: Sequence[Case], sources: Sequence[Source]) -> None:
    """Futures share one design, and stages add to one, so each must offer the same."""
    first = {asset.key: asset for asset in sources[0].graph.all_assets if asset.invested}
    for case, source in zip(cases[1:], sources[1:], strict=True):
        own = {asset.key: asset for asset in source.graph.all_assets if asset.invested}
        for key in first.keys() | own.keys():
            if key not in first or key not in own or _there(first[key]) != _there(own[key]):
                node = (first.get(key) or own[key]).node
                kind = case.key.partition(".")[0]
                message = f"'{node}' is not on offer alike in all {kind}"
                cure = f"Let {kind} differ in loads, prices and yields only."
                raise InputError(Fault(message, cure, key=case.key))


def _there(asset: Asset) -> tuple[float, float | None]:
    return asset.existing, asset.unit_size


def _check_incentives(pricing: Pricing | None, terms: Terms, offers: list[str]) -> None:
    own = pricing.incentives if pricing else []
    for incentive in own if terms.finance is None or own != terms.finance.incentives else ():
        if incentive.technology not in offers:
            message = f"Nothing is labelled '{incentive.technology}'"
            name = incentive.technology
            raise InputError(Fault(message, suggest(name, offers), key="finance.incentives"))


def _check_fuels(pricing: Pricing | None, terms: Terms, graph: Graph) -> None:
    """A study has checked its own names, which may be of fuels that nothing burns."""
    priced = (ends for ends, arc in graph.arcs.items() if arc.prices is not None)
    known = [fuel_of(graph.arcs[e].owner) for e in priced if category_of(graph, e) in SUPPLIES]
    known += terms.finance.escalation.fuels if terms.finance else ()
    for name in pricing.escalation.fuels if pricing else ():
        if name not in known:
            message = f"No supply that has a price is labelled '{name}'"
            raise InputError(Fault(message, suggest(name, known), key="finance.escalation.fuels"))


def _cautioned(
    terms: Terms, futures: Sequence[Terms], graph: Any, pricing: Pricing | None
) -> Terms:
    """With what any future's terms say, and a word on steps that are no year."""
    hours = graph.calendar.weighted_hours.sum()
    warnings = [w for t in futures for w in t.warnings]
    if pricing is not None and pricing.modelled_years != 1:
        warnings.append(
            f"The steps stand for {hours:,.0f} hours. The ep_costs are taken to be for that time, "
            "and the cash flow takes every year to be like it."
        )
    if graph.calendar.design_days and (slow := slow_stores(graph)):
        warnings.append(
            f"""{", ".join(f"'{store}'" for store in slow)} could hold energy for days, but ends """
            "each design day where it began. Size it on a real year."
        )
    inputs = {file: digest for each in futures for file, digest in each.inputs.items()}
    notes = [note for each in futures for note in each.notes]
    return replace(terms, notes=notes, warnings=warnings, inputs=inputs)
