"""The rules that sites run on, each as the prices and the set points of one small LP a step."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._checks.audit import Check
from ..._solver.control import Control
from ..._solver.problem import SHARED, Problem
from ..._types import Array, Node
from ...components.ac.topology import network_of
from ...model.dispatch import Dispatch
from ..goal import Goal
from ..plan import Future
from . import peaks, plant
from .deadlines import tightened
from .options import Rule
from .stated import Presolved, Rolled, Stated, go_on
from .stepper import Stepper
from .sums import Sums

# What a kWh counts, in units of the worth of a kWh. Each outweighs the next through any plant.
_SERVED = 2e4
_BEYOND_LIMIT = 4e3  # on a sum, such as a year's fuel
_FOR_EVENTS = 3e3  # in store for an outage, or for a duty that is about to begin
_ABOVE_PEAK = 1e3
_AHEAD_OF_PACE = 200.0  # of a limit on a sum
_TO_SET_POINT = 30.0
_KEPT = 1e-3  # in store above the set point, beyond what it would fetch

_RESERVES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
"""The shares of the stores' usable energy that are tried as the level to keep."""
_LEAST_CYCLE = 0.1  # of a store, which cycle charging adds to the level to keep
_HEAVY_PEAKS = 0.1  # of the running costs: a timer then beats a store that is empty at the peak
_LONGEST_NOTICE_HOURS = 168
_CHECKS = 12  # in a pass, of whether it has lost load
TRACE_KWH = 1e-2


@dataclass(frozen=True)
class Controlled:
    """An operation under a rule.

    ``set_points`` are shares of the stores' usable energy. ``borrowed_kwh`` is by how much the
    stores end emptier than they began. ``checks`` are those that the audit does not make.
    """

    rolled: Rolled
    set_points: dict[str, float] = field(default_factory=dict)
    borrowed_kwh: float = 0.0
    checks: tuple[Check, ...] = ()

    @property
    def lost_kwh(self) -> float:
        """Of load that may not be curtailed."""
        return self.rolled.dispatch.energy(self.rolled.firm_unserved)


class Controller:
    """A design, commissioned. It takes its set points from the ``design``'s own operation."""

    def __init__(self, future: Future, design: Dispatch, goal: Goal, control: Control) -> None:
        go_on(control)
        self.design = design
        self.control = control
        self.calendar = calendar = design.calendar
        self.stated = stated = Stated(future, design, goal, forecast=False)
        weight = calendar.weight[0]
        self.sums = Sums(stated, _AHEAD_OF_PACE * weight, _BEYOND_LIMIT * weight)
        self.stores = plant.stores_of(design)
        self.units = plant.units_of(design)
        self.levels = [k for k in stated.levels if k[1] in self.stores or k[0] != "level"]
        self._is_store = np.array([key[0] == "level" for key in self.levels], bool)
        levels = stated.columns(self.levels)
        self._planned = stated.planned[levels]
        problem = self._priced(self.sums.problem)
        self._has_peaks = bool(problem.cost[problem.day == SHARED].any())
        kept = np.r_[levels.ravel(), np.flatnonzero(stated.unserved > 0)]
        self.presolved = presolved = Presolved(stated, problem, kept[~problem.integer[kept]])
        self._columns = presolved.place[levels]
        self._free = self._columns >= 0
        problem, self._floor = self._with_deadlines()
        self._lowest = np.where(self._free, presolved.problem.lower[self._columns], self._planned)
        self._highest = np.where(self._free, problem.upper[self._columns], self._planned)
        problem, self._held = self._with_set_points(problem)
        near = presolved.reduced(peaks.learnt(stated, self.sums.problem, plant.unshaved(design)))
        near = np.r_[near, np.zeros(len(problem.cost) - len(near))]
        self.stepper = Stepper(problem, near, presolved.opposed, len(calendar))

    # Prices

    def _priced(self, problem: Problem) -> Problem:
        """With the prices that all rules share."""
        stated = self.stated
        weight = self.calendar.weight[0]
        kwh = self.calendar.weighted_hours[0]
        cost = problem.cost.copy()
        for key in self.levels:
            value = self._value(key[1], problem.cost) if key[0] == "level" else _KEPT * weight
            cost[stated.program.variables[key].columns] -= value
        cost[: len(stated.unserved)] += stated.unserved * (_SERVED * kwh)
        for key in self.units:
            online = stated.program.variables[key].columns
            cost[_starts(stated, problem, online)] /= plant.steps_in_a_run(stated.planned[online])
        shared = problem.day == SHARED
        cost[shared] = peaks.relief(problem)[shared] * (_ABOVE_PEAK * kwh)
        return replace(problem, cost=cost)

    def _value(self, store: Node, cost: Array) -> Array:
        """What a kWh in a store counts in each step: just enough to take any surplus.

        That is more than a sale would earn, but less than a purchase would cost.
        """
        program = self.stated.program
        hours = self.calendar.hours
        weight = self.calendar.weight
        worth = self.stated.worth / self.stated.goal.cost
        price = plant.surplus_price(self.design, store) / worth * weight
        for trade in program.trades:
            if trade.sale in program.arcs and store.inputs.keys() & network_of(trade.bus)[0]:
                earned = -cost[program.flow(*trade.sale).column]
                for part in program.flow_parts.get(trade.sale, ()):
                    earned -= cost[program.variables[part].columns].clip(max=0)
                paid = cost[program.flow(*trade.purchase).column]
                price = np.maximum(
                    price, np.minimum(earned, paid - 3 * _KEPT * weight * hours) / hours
                )
        efficiency = np.ones(len(hours))
        gain = program.stores[store].gain
        if gain is not None and (buses := list(program.inputs(store))):
            drawn = program.flow(buses[0], store).column
            unit = np.zeros(program.width)
            unit[drawn] = 1
            efficiency = (gain.at(unit) - gain.at(0 * unit)).clip(0.01)
            price = price + cost[drawn] / hours
        return np.asarray((price.clip(0) + _KEPT * weight) / efficiency)

    def _with_deadlines(self) -> tuple[Problem, Array]:
        """The problem with bounds that meet deadlines, and the floor of each level in each step.

        A store's floor is no bound: load comes first.
        """
        presolved = self.presolved
        problem = presolved.problem
        shared = problem.day == SHARED
        held = problem.fixed(shared, presolved.planned)
        lower = held.lower.copy()
        for row, key in enumerate(self.levels):
            if (reserve := self.stated.reserves.get(key[1])) is not None and key[0] == "level":
                floor = np.roll(plant.highest_by_time(self.calendar, reserve), -1)
                np.maximum.at(lower, self._columns[row][self._free[row]], floor[self._free[row]])
        upper = held.upper.copy()
        shed = presolved.place[np.flatnonzero(self.stated.unserved > 0)]
        upper[shed[shed >= 0]] = 0
        rounds = round(_LONGEST_NOTICE_HOURS / self.calendar.hours[0])
        lower, upper = tightened(held, np.minimum(lower, upper), upper, rounds)
        floor = np.where(self._free, lower[self._columns], self._planned)
        soft = self._columns[self._free & self._is_store[:, None]]
        lower[soft] = problem.lower[soft]
        upper[shed[shed >= 0]] = problem.upper[shed[shed >= 0]]
        floor = np.where(np.isfinite(floor), floor, self._planned.min(axis=1, keepdims=True))
        return replace(problem, lower=lower, upper=upper), floor

    def _with_set_points(self, problem: Problem) -> tuple[Problem, Array]:
        """With two parts of each level that earn: that up to its floor, and that from there up
        to its set point. Returns the columns of the second too."""
        levels = self._columns[self._free]
        count = len(levels)
        width = len(problem.cost)
        step = problem.day[levels]
        weight = self.calendar.weight[0]
        floor = self._floor[self._free]
        least = np.minimum(problem.lower[levels], floor)
        problem = problem.widened(least, floor, cost=-_FOR_EVENTS * weight, day=step)
        none = np.zeros(count)
        problem = problem.widened(none, none, cost=-_TO_SET_POINT * weight, day=step)
        parts = width + np.arange(2 * count).reshape(2, count)
        columns = np.c_[levels, parts.T].ravel()
        entries = (np.tile([1.0, -1, -1], count), columns, 3 * np.arange(count + 1))
        rows = sparse.csr_array(entries, shape=(count, width + 2 * count))
        return problem.with_rows(rows, none, none + np.inf), parts[1]

    # Rules

    def rules(self) -> list[Rule]:
        """Those that can matter for this design."""
        program = self.stated.program
        if not program.trades or not self.stores:
            cycles = self.stores and self.units
            return ["load_following", "cycle_charging"] if cycles else ["load_following"]
        prices = (self.sums.problem.cost[program.flow(*t.purchase).column] for t in program.trades)
        day = self.calendar.day
        by_time = any((np.abs(np.diff(p))[np.diff(day) == 0] > _KEPT).any() for p in prices)
        electric = plant.electric_buses(self.design)
        others = (*program.stores, *program.graph.trades, *program.graph.links)
        generates = any(
            bus in electric and node not in others and self.design.flow(node, bus).max() > 1e-3
            for node, bus in program.arcs
        )
        limited = self._has_peaks or not self.stated.can_always_buy
        spends_freely = not by_time or self._share_of_peaks() < _HEAVY_PEAKS
        wanted: dict[Rule, bool] = {
            "peak_shaving": limited,
            "self_consumption": spends_freely if generates else not (limited or by_time),
            "time_of_use": by_time,
        }
        return [rule for rule, matters in wanted.items() if matters]

    def _share_of_peaks(self) -> float:
        """The share of the design's running costs that goes to peaks."""
        problem = self.sums.problem
        count = len(self.stated.planned)
        costs = np.abs((problem.cost[:count] - self.stated.shortage) * self.stated.planned)
        costs *= (problem.lower < problem.upper)[:count]
        return float(costs[problem.day[:count] == SHARED].sum() / max(costs.sum(), 1e-9))

    def operate(self, rule: Rule) -> Controlled:
        """Run a rule with the lowest reserve that loses no load, or else with full stores.

        Where load may be curtailed, the reserve rises for as long as that lowers the cost.
        """
        planned = self.stated.rolled(self.stated.planned)
        allowed = self.design.energy(planned.firm_unserved) + TRACE_KWH
        full = self._set_point(rule, 1)
        cost = self.stated.goal.value
        best = None
        for reserve in _RESERVES:
            is_last = np.array_equal(self._set_point(rule, reserve), full)
            found = self.run(rule, reserve, np.inf if is_last and best is None else allowed)
            if found is None:
                continue
            if best is not None and cost(found.rolled.dispatch) >= cost(best.rolled.dispatch):
                break
            best = found
            if is_last or found.rolled.curtailed_kwh <= planned.curtailed_kwh + TRACE_KWH:
                break
        assert best is not None
        return best

    def run(self, rule: Rule, reserve: float, most_lost: float = np.inf) -> Controlled | None:
        """One pass through time. None as soon as more than so many kWh of firm load are lost."""
        stepper = self.stepper
        stepper.restart(self._held, self._above_floor(self._set_point(rule, reserve)))
        points = {"reserve": reserve}
        carry_out = self._follow
        if rule == "cycle_charging":
            points["charge_to"] = max(self._level_at_stops(), min(reserve + _LEAST_CYCLE, 1))
            carry_out = self._cycle_charging(reserve, points["charge_to"]).carry_out
        count = len(self.calendar)
        for steps in np.array_split(np.arange(count), min(_CHECKS, count)):
            go_on(self.control)
            for step in steps.tolist():
                carry_out(step)
            if stepper.has_overlooked_limits(steps[0], steps[-1] + 1):
                return self.run(rule, reserve, most_lost)
            if np.isfinite(most_lost):
                lost = self.stated.rolled(self._carried_out()).firm_unserved
                if self.design.energy(lost * (np.arange(count) <= steps[-1])) > most_lost:
                    return None
        x = self.sums.settled(self.stated.rolled(self._carried_out()).dispatch.x)
        rolled = self.stated.rolled(x)
        return Controlled(rolled, points, self._borrowed(x), self._checks(rolled.dispatch))

    def _follow(self, step: int) -> None:
        self.stepper.decide_anyway(step)
        self.stepper.carry_out(self.stepper.x)

    def _carried_out(self) -> Array:
        return self.presolved.restore(self.stepper.done[: len(self.presolved.planned)])

    def _cycle_charging(self, reserve: float, share: float) -> "_CycleCharging":
        level = self._set_point("cycle_charging", reserve)
        level = np.where(self._electric[:, None], np.maximum(level, self._at(share)), level)
        units = self.presolved.place[self.stated.columns(self.units)]
        return _CycleCharging(self.stepper, units, self._held, self._above_floor(level))

    # Set points

    @cached_property
    def _electric(self) -> Array:
        """A mask of the levels of stores that are charged with electricity, and not seasonal."""
        daily = [
            key[0] == "level"
            and plant.draws_electricity(self.design, key[1])
            and np.isinf(plant.rule_curve(self.calendar, planned)[0])
            for key, planned in zip(self.levels, self._planned, strict=True)
        ]
        return np.array(daily, bool)

    def _at(self, share: float) -> Array:
        """Each level in each step at a share of its usable energy. Flexible load is on time."""
        stores = self._is_store
        level = np.clip(0, self._lowest, self._highest)
        level[stores] = self._lowest[stores] + share * (self._highest - self._lowest)[stores]
        return np.asarray(level)

    def _set_point(self, rule: Rule, reserve: float) -> Array:
        """The kWh that each level is charged to from any source, by step."""
        calendar = self.calendar
        level = self._at(reserve)
        if rule == "peak_shaving":
            level[self._electric] = self._at(1)[self._electric]
        last_day = np.arange(len(calendar)) >= len(calendar) - 24 / calendar.hours[0]
        for row, planned in enumerate(self._planned):
            if rule == "time_of_use":
                typical = plant.highest_by_time(calendar, planned)
                level[row] = np.maximum(level[row], typical) if self._is_store[row] else typical
            if self._is_store[row]:
                level[row] = np.maximum(level[row], plant.rule_curve(calendar, planned))
            level[row, last_day] = np.maximum(level[row, last_day], planned[-1])
        return np.minimum(level, self._highest)

    def _above_floor(self, level: Array) -> Array:
        return np.asarray((level - self._floor).clip(0)[self._free])

    def _level_at_stops(self) -> float:
        """The share of the stores' usable energy at which the design's units mostly stop."""
        rows = self._electric
        online = self.stated.planned[self.stated.columns(self.units)].sum(axis=0) > 0.5
        stops = online & ~np.roll(online, -1)
        if not rows.any() or not stops.any():
            return 1.0
        stored = (self._planned - self._lowest)[rows].sum(axis=0)
        usable = (self._highest - self._lowest)[rows].sum(axis=0)
        return round(float(np.median(stored[stops] / usable[stops].clip(1e-9))), 2)

    # The outcome

    def _borrowed(self, x: Array) -> float:
        ended = x[self.stated.columns(self.levels)[:, -1]]
        return float((self._planned[:, -1] - ended).clip(0).sum())

    def _checks(self, dispatch: Dispatch) -> tuple[Check, ...]:
        kept = self.sums.keeps_limits(dispatch.x)
        detail = "It exceeds a limit on fuel, running hours, CO2 or another sum."
        checks = [Check("limits on sums", kept, "" if kept else detail)]
        for store, floor in self.stated.reserves.items():
            short = (floor - dispatch.level_before(store))[1:]
            steps = np.count_nonzero(short > TRACE_KWH)
            detail = f"'{store}' lacks up to {short.max():,.1f} kWh in {steps} steps."
            checks.append(Check("reserves for events", not steps, detail if steps else ""))
        return tuple(checks)


class _CycleCharging:
    """Units that must run also charge the stores, and stay on until those reach a level.

    ``units`` has their columns by unit and step. ``held`` are the columns that count the levels
    up to their set points, which are ``most`` while a unit is on.
    """

    def __init__(self, stepper: Stepper, units: Array, held: Array, most: Array) -> None:
        self.stepper = stepper
        self.can_run = (units >= 0).T
        self.units = stepper.by_step(units[units >= 0])
        self.held = stepper.by_step(held)
        self.most = stepper.by_step(held, most)
        self.charging = np.zeros(len(units))

    def carry_out(self, step: int) -> None:
        stepper = self.stepper
        stepper.decide_anyway(step)
        x = stepper.x
        units = self.units[step]
        online = x[units].round()
        if not online.any():
            online = self.charging[self.can_run[step]]
        self.charging[:] = 0
        if online.any():
            held = self.held[step]
            most = self.most[step]
            stepper.load(step)
            online = np.minimum(online, stepper.upper[units])
            stepper.bound(units, online, online)
            stepper.bound(held, 0 * most, most)
            if stepper.decide() and stepper.shortage(stepper.x) <= stepper.shortage(x) + 1:
                x = stepper.x
                self.charging[self.can_run[step]] = online * (x[held] < most - TRACE_KWH).any()
        stepper.carry_out(x)


def _starts(stated: Stated, problem: Problem, online: Array) -> Array:
    """The columns that count a unit's starts or stops: no flows, and tied to two of its steps."""
    own = np.zeros(len(problem.cost))
    own[online] = 1
    pattern = abs(problem.matrix).sign()
    tied = (pattern @ own == 2) @ pattern > 0
    tied[online] = False
    tied[stated.columns(("flow", ends) for ends in stated.program.arcs)] = False
    return np.flatnonzero(tied & (problem.day != SHARED))
