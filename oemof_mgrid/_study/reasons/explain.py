"""The reasons for a design, as tables."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..design import Run
from ..outline import size_unit
from ..plant import Plant
from ..tables import step_table
from .break_even import BreakEven, FullSearch, rejected
from .margin import Margin
from .redesign import redesigned

_SEARCHED_UP_TO = 4000  # columns
_UNASKED_SECONDS = 20


def explain(run: Run, control: Control) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables one by one, so that those that are done outlive a time limit."""
    with ThreadPoolExecutor(control.workers) as pool:
        margin = Margin(run.days, control, pool.map)
        prices = margin.prices()
        columns = {f"{node}.{use}": price for (node, use), price in prices.items()}
        yield "marginal_prices", step_table(margin.site.calendar, columns, digits=6)
        yield "prices_by_node", _by_node(margin, prices)
        if margin.limits:
            yield "limits", _limits(margin)
        if margin.site.study.spec.resilience is None and (groups := rejected(margin)):
            finished = run.days.attempt.search and run.days.attempt.search()
            found = [redesigned(margin, finished, offers, control, pool.map) for offers in groups]
            yield "break_even", _break_even(found)
            if searched := _searched(run, found, groups, control):
                yield "break_even", _break_even(searched)


def _searched(
    run: Run, found: list[BreakEven], groups: list[list[Plant]], control: Control
) -> list[BreakEven]:
    """The prices by a full search, if that was asked for or takes next to no time."""
    program = run.days.accounts.solved.program
    switched = any(v.timed and v.integer.any() for v in program.variables.values())
    small = program.size <= _SEARCHED_UP_TO and not switched
    asked = run.days.accounts.site.study.spec.finance.analysis == "thorough"
    if not asked:
        if not small or program.envelopes:
            return []
        control = Control(min(control.time_left, _UNASKED_SECONDS), control.threads)
    try:
        search = FullSearch(run.days, 1e-6 if small else run.options.gap / 5, small, control)
        return [search.improved(*pair) for pair in zip(found, groups, strict=True)]
    except NoSolutionError:
        if asked:
            raise
        return []


def _by_node(margin: Margin, prices: dict[tuple[str, str], np.ndarray]) -> pd.DataFrame:
    hours = margin.site.calendar.weighted_hours
    rows = []
    for (node, use), price in prices.items():
        bus = margin.site.buses[node, use]
        kwh = sum((load.kw * hours for load in margin.site.loads if load.bus is bus), 0 * hours)
        of_load = price @ kwh / kwh.sum() if kwh.any() else np.nan
        rows.append((node, use, price @ hours / hours.sum(), of_load, price.min(), price.max()))
    return pd.DataFrame(rows, columns=["node", "use", "mean", "load_weighted", "min", "max"])


def _limits(margin: Margin) -> pd.DataFrame:
    """A slope can overstate where two limits bind at once, so small problems take the step."""
    rows, least = [], 1e-8 * abs(margin.base.cost) + 1e-6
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
            "unit": size_unit(even.plant.spec),
            "price": even.plant.spec.unit_price,
            "break_even_price": even.price if even.price > 0 else np.nan,
            "size": even.size if even.price > 0 else np.nan,
            "method": even.method,
            "not_built_above": even.ceiling,
        }
        for even in found
    ]
    return pd.DataFrame(rows)
