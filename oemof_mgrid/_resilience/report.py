"""What a design does in each event, and how long it survives an outage."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks.solved import Solved
from .._components.grid import GridConnection
from .._tariff.bill import bill
from .._types import Array
from .guard import Guard
from .ride import Ride
from .screen import TOLERANCE, Levels, Screen
from .system import System

SURVIVAL_HOURS = (1, 4, 24, 72, 168)
_COLUMNS = [
    *("event", "unserved_kwh", "critical_kwh", "start", "hours"),
    *("sized_for", "recharge_kwh", "recharge_cost"),
]


@dataclass
class Assessment:
    """How a design fares.

    Attributes
    ----------
    contingencies
        A row for each event, at its worst start.
    survival
        The ``share`` of starts from which an outage of so many ``hours`` is served; empty for a
        site without a grid.
    dispatch
        Every flow and level in each step of those events, and each AC bus's injection.
    cost
        What the requirement adds to the objective; None if that was not worked out.
    """

    contingencies: pd.DataFrame
    survival: pd.DataFrame
    dispatch: pd.DataFrame
    warnings: list[str]
    cost: float | None = None

    @property
    def holds(self) -> bool:
        """Whether the critical load is served in every event."""
        return not self.contingencies["unserved_kwh"].any()


def assess(guard: Guard, solved: Solved, step_of: Array) -> Assessment:
    """``step_of`` has the solution's step for each of those in which events may start."""
    system, sizes, levels = guard.system, guard.sizes(solved), guard.levels(solved, step_of)
    rows, tables, warnings = [], [], []
    for screen in guard.screens(sizes):
        scenario, start = screen.scenario, screen.worst_start(levels)
        found = screen.whole(np.array([start]), levels, flows=True)
        steps, when = (
            system.windows(found.starts, found.length)[0],
            system.calendar._describe(start),
        )
        unserved = float(found.unserved[0]) if found.unserved[0] > TOLERANCE else 0.0
        rows.append(
            (
                scenario.name,
                unserved,
                float(scenario.demand(steps).sum() * system.step_hours),
                when,
                found.length * system.step_hours,
                scenario in guard.refereed or any(key[0] is scenario for key in guard.bindings),
                *_recharge(screen, found, levels, solved, step_of),
            )
        )
        tables.append(_dispatch(system, scenario.name, steps, found))
        if unserved:
            warnings.append(
                f"In the {scenario.name} from {when}, {unserved:,.1f} kWh of critical load are "
                "not served."
            )
        if found["unsettled", None].any() or screen.steady["unsettled", None].any():
            warnings.append(f"In the {scenario.name}, the AC flow did not converge in every step.")
    survival = []
    if (islanding := guard.islanding) is not None:
        screen = guard.screen(islanding, sizes)
        survival = [(h, *screen.survival(levels, system.steps_in(h))) for h in SURVIVAL_HOURS]
    table = pd.DataFrame(survival, columns=["hours", "share", "exact"])
    table["share"] = np.minimum.accumulate(table["share"].to_numpy(float))
    dispatch = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Assessment(pd.DataFrame(rows, columns=_COLUMNS), table, dispatch, warnings)


def _dispatch(system: System, name: str, steps: Array, found: Ride) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "event": name,
        "step": steps,
        "unserved_kw": found["unserved", None][0] / system.step_hours,
    }
    suffix = {"level": ".level_kwh", "kw": ".p_kw", "kvar": ".q_kvar"}
    for (kind, owner), values in found.series.items():
        if kind == "flow":
            columns[f"{owner[0]} -> {owner[1]}"] = values[0].round(6) + 0
        elif kind in suffix:
            columns[f"{owner}{suffix[kind]}"] = values[0].round(6) + 0
    return pd.DataFrame(columns)


def _recharge(
    screen: Screen, found: Ride, levels: Levels, solved: Solved, step_of: Array
) -> tuple[float, float]:
    """The kWh that bring the batteries back to their normal level, and their energy charge.

    They are bought right after the event, as fast as each battery and the connection allow.
    """
    system, calendar = screen.system, solved.calendar
    after = system.later(found.starts[0], found.length)
    drained = {
        store: kwh / store.charge_efficiency
        for store in screen.stores
        if store.bus in system.electric
        and (kwh := levels[store][after] - found["level", store][0, -1]) > TOLERANCE
    }
    total, grids = float(sum(drained.values())), solved.nodes(GridConnection)
    if not total or not grids:
        return total, np.nan if total else 0.0
    grid, rate = (
        grids[0],
        sum(store.power_rating(solved.program).at(solved.x)[0] for store in drained),
    )
    most = max(min(rate, grid.import_limit_kw or np.inf) * system.step_hours, total / 1e4)
    count = int(np.ceil(total / most))
    steps = step_of[system.later(after, np.arange(count))]
    kwh = np.bincount(steps, np.minimum(most, total - most * np.arange(count)), len(calendar))
    bought, sold = solved.flow(grid, grid.bus), solved.flow(grid.bus, grid)
    before, then = (
        bill(grid.tariff, calendar, kw.clip(0), sold.clip(0), generation_kw=0).parts["energy"]
        for kw in (bought, bought + kwh / calendar.weighted_hours)
    )
    return total, then - before
