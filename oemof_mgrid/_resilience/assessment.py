"""What a design does in each event, and how long it survives an outage."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._solver.control import WHY_STOPPED, Control
from .._tariff.bill import bill
from .._types import Array
from .._wording import percent
from ..components.adapters import behaviour_of
from ..model.dispatch import Dispatch
from ..model.names import flow_name, name_of
from .contingency_set import ContingencySet
from .dispatch import EventDispatch
from .reliability import survival_by_duration
from .screen import Levels, Screen
from .solving import TOLERANCE
from .system import Sizes, System

SURVIVAL_HOURS = (1, 4, 24, 72, 168)
_ASSUMED = (
    "The probability of survival takes every step as a start, with the stores at their normal "
    "levels. Units fail independently, wear from the first hour, and are not repaired. The site is "
    "run without foresight: stores give only what other plant cannot, and recharge when they can."
)
_UNWIRED = " Lines limit and lose only what they do while all units work."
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
    reliability
        The ``probability`` of surviving so many ``hours`` if plant may fail; else empty.
    notes
        What that assumes, or why it is incomplete.
    cost
        What the requirement adds to the objective; None if that was not worked out.
    """

    contingencies: pd.DataFrame
    survival: pd.DataFrame
    dispatch: pd.DataFrame
    warnings: list[str]
    cost: float | None = None
    reliability: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        """Whether the critical load is served in every event."""
        return not self.contingencies["unserved_kwh"].any()


def assess(
    events: ContingencySet, normal: Dispatch, step_of: Array, control: Control
) -> Assessment:
    """``step_of`` has the solution's step for each of those in which events may start."""
    system = events.system
    sizes = events.sizes(normal)
    levels = events.levels(normal, step_of)
    rows = []
    tables = []
    warnings = list(system.caveats())
    for screen in events.screens(sizes):
        scenario = screen.scenario
        start = screen.worst_start(levels)
        found = screen.whole(np.array([start]), levels, "least")
        steps = system.windows(found.starts, found.length)[0]
        when = system.calendar.describe(start)
        unserved = float(found.unserved[0]) if found.unserved[0] > TOLERANCE else 0.0
        hours = scenario.shares * system.step_hours
        rows.append(
            (
                scenario.name,
                unserved,
                float(scenario.demand(steps) @ hours),
                when,
                float(hours.sum()),
                scenario in events.separated or any(key[0] is scenario for key in events.bindings),
                *_recharge(screen, found, levels, normal, step_of),
            )
        )
        tables.append(_dispatch(system, scenario.name, steps, hours, found))
        if unserved:
            warnings.append(
                f"In the {scenario.name} from {when}, {unserved:,.1f} kWh of critical load are "
                "not served."
            )
        if found["unsettled", None].any() or screen.steady["unsettled", None].any():
            warnings.append(f"In the {scenario.name}, the AC flow did not converge in every step.")
    survival = []
    if system.grids and (islanding := events.islanding) is not None:
        screen = events.screen(islanding, sizes)
        for duration in SURVIVAL_HOURS:
            screen = screen.lasting(duration)
            survival.append((duration, *screen.survival(levels)))
    table = pd.DataFrame(survival, columns=["hours", "share", "exact"])
    table["share"] = np.minimum.accumulate(table["share"].to_numpy(float))
    dispatch = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    fared = Assessment(pd.DataFrame(rows, columns=_COLUMNS), table, dispatch, warnings)
    if events.failing:
        fared.reliability, fared.notes = _reliability(events, sizes, levels, fared, control)
    return fared


def _reliability(
    events: ContingencySet, sizes: Sizes, levels: Levels, fared: Assessment, control: Control
) -> tuple[pd.DataFrame, list[str]]:
    """The table of survival with plant that may fail, and its notes."""
    system = events.system
    wanted = events.wanted
    scenario = events.islanding
    assert scenario is not None
    what = "The probability of survival is incomplete."
    if system.coupled:
        why = "Some component's equations tie the steps of an outage together."
        return pd.DataFrame(), [f"{what} {why}"]
    control.say("Working out the survival with units that may fail.")
    length = max(system.steps_in(SURVIVAL_HOURS[-1]), scenario.length)
    length = system.steps_in(wanted.reliability_hours) if wanted.reliability_hours else length
    screen = events.screen(scenario, sizes).lasting(system.step_hours)
    table = survival_by_duration(screen, events.failing, levels, length, control)
    notes = []
    if len(table) < length:
        why = WHY_STOPPED["interrupted" if control.interrupted else "time_limit"]
        notes.append(f"{what} {why} at {len(table) * system.step_hours:g} h of the outage.")
    if len(table):
        notes.append(_ASSUMED + _UNWIRED * bool(system.corridors))
    foreseen = list(zip(fared.survival["hours"], fared.survival["share"], strict=True))
    if wanted.outages and wanted.outages[0].start is None:
        served = not fared.contingencies["unserved_kwh"].iloc[0]
        foreseen.insert(0, (wanted.outages[0].hours, float(served)))
    for hours, share in foreseen:
        at = system.steps_in(hours) - 1
        listed = at < len(table) and system.shares_in(hours)[-1] == 1
        if listed and (own := table["without_failures"].iloc[at]) < share - 0.005:
            notes.append(
                f"Run without foresight, the site lasts {hours:g} h from {percent(own)} of all "
                f"starts even if nothing fails, against {percent(share)} if stores and fuel are "
                "planned for the outage's length. A margin of fuel or storage closes that gap."
            )
            break
    return table, notes


def _dispatch(
    system: System, name: str, steps: Array, hours: Array, found: EventDispatch
) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "event": name,
        "step": steps,
        "unserved_kw": found["unserved", None][0] / hours,
    }
    suffix = {"level": ".level_kwh", "kw": ".p_kw", "kvar": ".q_kvar"}
    for (kind, owner), values in found.series.items():
        if kind == "flow":
            columns[flow_name(*owner)] = values[0].round(6) + 0
        elif kind in suffix:
            share = system.aged.get(owner, 1)
            columns[f"{name_of(owner)}{suffix[kind]}"] = (values[0] * share).round(6) + 0
    return pd.DataFrame(columns)


def _recharge(
    screen: Screen, found: EventDispatch, levels: Levels, normal: Dispatch, step_of: Array
) -> tuple[float, float]:
    """The kWh that bring the batteries back to their normal level, and their energy charge.

    They are bought right after the event, as fast as each battery and the connection allow.
    """
    system = screen.system
    calendar = normal.calendar
    after = system.later(found.starts[0], found.length)
    drained = {
        store: kwh / system.charge_efficiency(store)
        for store in screen.stores
        if system.electric.intersection(store.inputs)
        and (kwh := levels[store][after] - found["level", store][0, -1]) > TOLERANCE
    }
    total = float(sum(drained.values()))
    if not total or not system.grids:
        return total, np.nan if total else 0.0

    def limit(source: Any, target: Any) -> float:
        owner = system.graph.arcs[source, target].owner
        rating = behaviour_of(owner).rating(normal.program, source, target)
        return np.inf if rating is None else normal.value(rating)

    trade = system.graph.trades[system.grids[0]]
    rate = sum(limit(bus, store) for store in drained for bus in store.inputs)
    most = max(
        min(min(rate, limit(*trade.purchase) or np.inf) * system.step_hours, total), total / 1e4
    )
    count = int(np.ceil(total / most))
    steps = step_of[system.later(after, np.arange(count))]
    kwh = np.bincount(steps, np.minimum(most, total - most * np.arange(count)), len(calendar))
    prices = normal.graph.arcs[trade.purchase].prices
    if trade.tariff is None:
        return total, 0.0 if prices is None else float(kwh @ normal.program.in_steps(prices))
    bought = normal.flow(*trade.purchase)
    sold = normal.flow(*trade.sale)
    before, then = (
        bill(trade.tariff, calendar, kw.clip(0), sold.clip(0), generation_kw=0).parts["energy"]
        for kw in (bought, bought + kwh / calendar.weighted_hours)
    )
    return total, then - before
