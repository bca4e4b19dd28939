"""A design's operation over all of its real time, stated once and made ready to be cut."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..._checks.artefacts import one_way_buses
from ..._errors import NoSolutionError
from ..._solver.control import Control
from ..._solver.presolve import day_range, presolve
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._solver.scaling import scaled
from ..._types import Array, Node
from ...model.asset import Key
from ...model.dispatch import Dispatch, is_firm
from ...model.expression import Expr, add
from ...model.problem import problem_of
from ...model.program import TIE_BREAK, Program
from ...model.records import Role
from ..artefacts import netted
from ..events import Reserves
from ..formulation import Formulation
from ..goal import Goal, prices_of
from ..plan import Future
from ..planner import carried
from .forecast import yields_of

ERRORS = ("expected_load", "expected_supply")
"""Variables of a bus that turn the truth into the forecast. They are 0 in steps that are known."""
SLACKS = ("missing", "dumped")
"""Variables of a bus for what not even shedding load can balance."""

_CLOSING = ("storage_start", "balanced_cstr")
"""Our rows and solph's that fix a store's last level. A replay may end with more."""
_RESERVE = "reserve"
"""The rows that hold a store's level for the events. A rule holds it by a set point."""

_KG_PER_KWH = 0.5
_SEASONAL_HOURS = 72
_STEEPEST = 1e4
_WASTE = 1e-4


@dataclass(frozen=True)
class Rolled:
    """An operation without foresight. ``missing`` is the kW that not even shedding load made up,
    and ``dumped`` those that had to be made and could not be used."""

    dispatch: Dispatch
    missing: Array
    dumped: Array

    @property
    def firm_unserved(self) -> Array:
        """The kW in each step of load that may not be curtailed, and yet is not served."""
        return np.asarray(self.dispatch.firm_unserved + self.missing)

    @property
    def curtailed_kwh(self) -> float:
        """The load that is not served at its ``curtailment_cost``."""
        dispatch = self.dispatch
        loads = (load for load in dispatch.graph.loads if load.curtailment is not None)
        return sum(dispatch.energy(dispatch.unserved(load)) for load in loads)


class Stated:
    """The program of a design with its sizes held, in which every bus can be balanced.

    The sizes are those of the future's scope, or else of the design. With ``forecast``,
    each of the ``buses`` has the variables ``ERRORS`` too.

    Attributes
    ----------
    problem
        The program as arrays. Its ``day`` has each column's step, and its costs are in units of
        the worth of one kWh.
    planned
        The operation with foresight, in its columns.
    buses
        Those with a load, a yield or a store.
    shortage
        The part of the problem's cost that is for load not served.
    unserved
        For each column, the kW of load that one more of it leaves unserved: 1, -1 or 0.
    reserves
        The kWh with which each store must begin each step, for the events.
    """

    def __init__(self, future: Future, design: Dispatch, goal: Goal, forecast: bool) -> None:
        graph = design.graph
        self.goal = goal = goal.for_a_given_design(graph)
        self.worth = goal.cost * prices_of(graph)[0] + goal.co2 * _KG_PER_KWH
        sizes = future.scope.sizes or design.sizes
        held = future.scoped(sizes=sizes, shedding=True, linearisations=carried(design))
        model = Formulation(held, goal)
        self.program = program = model.program
        self.reserves: dict[Node, Array] = {}
        for each in model.refinements:
            self.reserves |= each.floors if isinstance(each, Reserves) else {}
        left_out = _CLOSING if forecast else (*_CLOSING, _RESERVE)
        program.rows = [rows for rows in program.rows if rows.name not in left_out]
        touched = [load.bus for load in (*graph.loads, *graph.demands)]
        touched += [bus for bus, _, _ in yields_of(design)]
        touched += [bus for store in program.stores for bus in store.inputs]
        self.buses = [bus for bus in dict.fromkeys(touched) if bus in program.balances]
        extra = add(map(self._expect, self.buses if forecast else ()))
        extra += add(map(self._open, self.buses))
        whole = problem_of(program, goal.objective(program))
        self.planned = model.point(design)
        step = _steps(program, whole)
        self.unserved = _unserved(program)
        cost, self.shortage = self._costs(whole, extra)
        lazy = [replace(z, day=z.step) for z in whole.lazy if z.step is not None]
        starts = [store.before[0] for store in program.stores.values()]
        given = np.isin(np.arange(program.width), starts) & (step == SHARED)
        self.problem = replace(whole, cost=cost, day=step, lazy=lazy).fixed(given, self.planned)

    def columns(self, keys: Iterable[Key]) -> Array:
        """The columns of some variables, by variable and step."""
        found = [self.program.variables[key].columns for key in keys]
        return np.array(found, int).reshape(-1, len(self.program.calendar))

    def at_buses(self, names: Iterable[str]) -> Array:
        """The columns of some variables of the ``buses``, by name, bus and step."""
        return np.array([self.columns((name, bus) for bus in self.buses) for name in names])

    @property
    def levels(self) -> list[Key]:
        """The variables that carry kWh from step to step."""
        return [key for key, own in self.program.variables.items() if own.role is Role.LEVEL]

    def _penalty(self, price: Array | float) -> Array:
        """A price of load not served in our unit. Vast ones keep only their order."""
        ratio = np.abs(price) / self.worth
        flattened = _STEEPEST * (1 + np.log10(np.maximum(ratio / _STEEPEST, 1)))
        return np.asarray(np.sign(price) * np.minimum(ratio, flattened))

    def _expect(self, bus: Node) -> Expr:
        """Add the forecast's errors to a bus. Returns their cost.

        Load that is only expected counts a little less than the cheapest real load of its carrier.
        """
        program = self.program
        goal = self.goal
        load, supply = (program.variable(name, bus) for name in ERRORS)
        program.supply(bus, supply - load)
        carrier = program.graph.places.get(bus, ("", "energy"))[1]
        prices = [goal.firm]
        for each in (x for x in program.graph.loads if x.carrier == carrier):
            if not is_firm(program, each):
                own = program.arcs[each.curtailment, each.bus].prices
                prices.append(0 if own is None else goal.cost * float(own.min()))
        return program.energy(load * -0.9 * self._penalty(min(prices) + goal.shed))

    def _open(self, bus: Node) -> Expr:
        """Add the slack to a bus. Returns its cost."""
        missing, dumped = (self.program.variable(name, bus) for name in SLACKS)
        self.program.supply(bus, missing - dumped)
        last_resort = 10 * self._penalty(self.goal.firm + self.goal.shed)
        return self.program.energy((missing + dumped) * last_resort)

    def _costs(self, whole: Problem, extra: Expr) -> tuple[Array, Array]:
        """Each column's cost in our unit, and the part of that which is for load not served."""
        hours = self.program.calendar.weighted_hours
        shortage = extra.matrix(self.program.width).toarray()[0]
        cost = whole.cost / self.worth + whole.tie_break * (_WASTE / TIE_BREAK)
        for columns in np.flatnonzero(self.unserved).reshape(-1, len(hours)):
            cost[columns] = 0
            shortage[columns] = self._penalty(whole.cost[columns] / hours) * hours
        return cost + shortage, shortage

    @property
    def can_always_buy(self) -> bool:
        """Whether a grid connection has no limit."""
        return any(self.program.arcs[trade.purchase].asset is None for trade in self.program.trades)

    def rolled(self, x: Array) -> Rolled:
        """A point of ``problem``, read by node."""
        dispatch = Dispatch(self.program, x)
        if (net := netted(dispatch)) is not None:
            dispatch = replace(dispatch, x=net)
        missing, dumped = x[self.at_buses(SLACKS)].sum(axis=1)
        return Rolled(dispatch, missing, dumped)


class Presolved:
    """A problem in the columns of a :class:`Stated` and perhaps more, scaled and presolved.

    The slack and the columns ``kept`` stay as they are, unless they are fixed.

    Attributes
    ----------
    problem, planned, shortage
        As those of ``Stated``, in the columns that are left.
    place
        For each column of the original, its number among those, or -1.
    """

    def __init__(self, stated: Stated, problem: Problem, kept: Array) -> None:
        self.stated = stated
        more = np.zeros(len(problem.cost) - len(stated.planned))
        scaling = scaled(replace(problem, tie_break=np.r_[stated.shortage, more]), flow_unit=1)
        whole = problem.integer.copy()  # presolve keeps whole-number columns as they are
        whole[kept] = True
        whole[stated.at_buses(SLACKS)] = True
        smaller = presolve(replace(scaling.problem, integer=whole))
        self._steps = (smaller, replace(scaling, problem=smaller.problem))
        self.problem = replace(smaller.problem, integer=problem.integer[smaller.kept])
        self.shortage = self.problem.tie_break
        self._unit = scaling.unit
        self._kept = smaller.kept
        self.planned = self.reduced(np.r_[stated.planned, more])
        self.place = np.full(len(whole), -1)
        self.place[smaller.kept] = np.arange(len(smaller.kept))

    @property
    def levels(self) -> Array:
        """The columns of each level in each step; -1 where it is fixed."""
        return self.place[self.stated.columns(self.stated.levels)]

    @property
    def opposed(self) -> Array:
        """Two rows of columns: each store's charging and its discharging, in each step."""
        program = self.stated.program
        found = [np.zeros((2, 0), int)]
        for node, bus in one_way_buses(program).items():
            ways = (bus, node), (node, bus)
            found.append(self.place[[program.flow(*ends).column for ends in ways]])
        pairs = np.hstack(found)
        return pairs[:, (pairs >= 0).all(axis=0)]

    def reduced(self, x: Array) -> Array:
        """A point of the original problem in the columns that are left."""
        return np.asarray((x / self._unit)[self._kept])

    def restore(self, x: Array) -> Array:
        """A point of ``problem`` in the columns of the program."""
        for reduction in self._steps:
            x = reduction.restore(x)
        return x[: len(self.stated.planned)]


def go_on(control: Control) -> None:
    """Raise NoSolutionError if the run has been stopped."""
    if control.stopped:
        raise NoSolutionError("It was stopped.")


def is_seasonal(levels: Array, hours: float) -> Array:
    """For the kWh of some stores by step: which take days to empty, even at their fastest."""
    fastest = -np.diff(levels, axis=1).min(axis=1) / hours
    return np.asarray(np.ptp(levels, axis=1) > _SEASONAL_HOURS * fastest.clip(0) + 1e-6)


def _unserved(program: Program) -> Array:
    graph = program.graph
    signs = {("flow", ends): 1 for ends in program.arcs if ends[0] in graph.curtailment}
    signs |= {("flow", load.ends): -1 for load in graph.loads}
    found = np.zeros(program.width, np.int8)
    for key, variable in program.variables.items():
        found[variable.columns] = 1 if key[0] == "not_served" else signs.get(key, 0)
    return found


def _steps(program: Program, problem: Problem) -> Array:
    """Each column's step. A variable that only Pyomo knows takes that of the rows it is in."""
    step = np.full(program.width, SHARED)
    unknown = np.zeros(program.width, bool)
    for variable in (v for v in program.variables.values() if v.timed):
        if variable.day is None:
            step[variable.columns] = np.arange(len(variable.columns))
        else:
            unknown[variable.columns] = True
    row = row_of_entries(problem.matrix)
    column = problem.matrix.indices
    while unknown.any():
        last = day_range(problem.matrix, step)[1][row]
        if not (told := unknown[column] & (last != SHARED)).any():
            break
        step[column[told]] = len(program.calendar)
        unknown[column[told]] = False
        np.minimum.at(step, column[told], last[told])
    return step
