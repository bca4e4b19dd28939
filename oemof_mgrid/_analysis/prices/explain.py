"""The reasons for a design, as tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._errors import NoSolutionError
from ..._types import Array, Node
from ...model.problem import has_switches
from ...model.program import Program
from ...planning.plan import Plan
from ...planning.planner import Planner
from ..items import Item
from ..tables import step_table
from .break_even import BreakEven, rejected
from .margin import Margin, is_long
from .redesign import redesigned
from .search import FullSearch, SecuredSearch

_SEARCHED_UP_TO = 4000  # columns
_UNASKED_SECONDS = 20


def explain(
    planner: Planner, plan: Plan, items: list[Item], thorough: bool
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables one by one, so that those that are done outlive a time limit."""
    control = planner.control
    margin = Margin(plan, items, control)
    program, prices, weight = margin.prices()
    columns = {".".join(program.graph.places[bus]): price for bus, price in prices.items()}
    table = step_table(program.calendar, columns, digits=6).assign(weight=weight)
    yield "marginal_prices", table[weight > 0].reset_index(drop=True)
    yield "prices_by_node", _by_node(program, prices, weight)
    if margin.limits:
        yield "limits", _limits(margin)
    if groups := rejected(margin):
        cuts = plan.picked_cuts if is_long(plan) else plan.cuts
        found = [
            redesigned(margin, None if margin.secured else cuts, own, control) for own in groups
        ]
        yield "break_even", _break_even(found)
        if searched := _searched(planner, plan, thorough, found, groups):
            yield "break_even", _break_even(searched)


def _searched(
    planner: Planner, plan: Plan, asked: bool, found: list[BreakEven], groups: list[list[Item]]
) -> list[BreakEven]:
    """The prices by a full search, if that was asked for or takes next to no time."""
    program = plan.dispatches[0].program
    control = planner.control
    width = sum(dispatch.program.width for dispatch in plan.dispatches)
    small = width <= _SEARCHED_UP_TO and not has_switches(program)
    if not asked:
        if not small or program.envelopes:
            return []
        control = control.finishing(_UNASKED_SECONDS)
    try:
        kind = FullSearch if plan.futures[0].events is None else SecuredSearch
        search = kind(plan, 1e-6 if small else planner.gap / 5, small, control)
        return [search.improved(*pair) for pair in zip(found, groups, strict=True)]
    except NoSolutionError:
        if asked:
            raise
        return []


def _by_node(program: Program, prices: dict[Node, Array], weight: Array) -> pd.DataFrame:
    graph = program.graph
    hours = program.calendar.hours * weight
    rows = []
    for bus, price in prices.items():
        kwh = sum((program.in_steps(x.kw) * hours for x in graph.loads if x.bus is bus), 0 * hours)
        of_load = price @ kwh / kwh.sum() if kwh.any() else np.nan
        known = price[weight > 0]
        mean = price @ hours / hours.sum()
        rows.append((*graph.places[bus], mean, of_load, known.min(), known.max()))
    return pd.DataFrame(rows, columns=["node", "use", "mean", "load_weighted", "min", "max"])


def _limits(margin: Margin) -> pd.DataFrame:
    """A slope can overstate where two limits bind at once, so small problems take the step."""
    rows = []
    least = 1e-8 * abs(margin.base.cost) + 1e-6
    for limit in sorted(margin.limits, key=lambda limit: margin.base.slope[limit.column]):
        worth = -margin.base.slope[limit.column]
        if worth > least:
            relaxed = margin.read({limit.column: 1}) if margin.resized else None
            worth = worth if relaxed is None else max(margin.base.cost - relaxed.cost, 0)
            rows.append((limit.name, limit.kind, limit.step, worth))
    table = pd.DataFrame(rows, columns=["name", "limit", "relaxed_by", "worth_per_year"])
    return table.sort_values("worth_per_year", ascending=False, ignore_index=True)


def _break_even(found: list[BreakEven]) -> pd.DataFrame:
    rows = [
        {
            "technology": even.plant.name,
            "node": even.plant.node if even.price > 0 else None,
            "unit": even.plant.asset.unit,
            "price": even.plant.price,
            "break_even_price": even.price if even.price > 0 else np.nan,
            "size": even.size if even.price > 0 else np.nan,
            "method": even.method,
            "not_built_above": even.ceiling,
        }
        for even in found
    ]
    return pd.DataFrame(rows)
