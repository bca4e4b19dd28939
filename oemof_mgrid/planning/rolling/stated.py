"""A design's operation over all of its real time, stated once and made ready to be cut."""

from dataclasses import replace

import numpy as np

from ..._checks.artefacts import one_way_buses
from ..._solver.presolve import day_range, presolve
from ..._solver.problem import SHARED, Problem, row_of_entries
from ..._solver.scaling import scaled
from ..._types import Array, Node
from ...model.dispatch import Dispatch, is_firm
from ...model.expression import Expr, add
from ...model.problem import problem_of
from ...model.program import TIE_BREAK, Program
from ...model.records import Role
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

_KG_PER_KWH = 0.5
_STEEPEST = 1e4
_WASTE = 1e-4


class Stated:
    """``problem`` is presolved, and its ``day`` has each column's step. Its costs are in units of
    the worth of one kWh. ``planned`` is the operation with foresight, in its columns.

    Attributes
    ----------
    buses
        Those with a load, a yield or a store.
    shortage
        The part of the problem's cost that is for load not served.
    """

    def __init__(self, future: Future, design: Dispatch, goal: Goal) -> None:
        graph = design.graph
        self.goal = goal = goal.for_a_given_design(graph)
        self._worth = goal.cost * prices_of(graph)[0] + goal.co2 * _KG_PER_KWH
        held = future.scoped(sizes=design.sizes, shedding=True, linearisations=carried(design))
        self.program = program = (model := Formulation(held, goal)).program
        program.rows = [rows for rows in program.rows if rows.name not in _CLOSING]
        touched = [load.bus for load in (*graph.loads, *graph.demands)]
        touched += [bus for bus, _, _ in yields_of(design)]
        touched += [bus for store in program.stores for bus in store.inputs]
        self.buses = [bus for bus in dict.fromkeys(touched) if bus in program.balances]
        extra = add(map(self._open, self.buses))
        whole = problem_of(program, goal.objective(program))
        x = model.point(design)
        step = _steps(program, whole)
        cost, shortage = self._costs(whole, extra)
        lazy = [replace(z, day=z.step) for z in whole.lazy if z.step is not None]
        starts = [store.before[0] for store in program.stores.values()]
        whole = replace(whole, cost=cost, day=step, lazy=lazy).fixed(
            np.isin(np.arange(program.width), starts) & (step == SHARED), x
        )
        self._scaling = scaled(replace(whole, tie_break=shortage), flow_unit=1)
        ours = np.zeros(program.width, bool)  # presolve keeps whole-number columns as they are
        ours[[self._columns(name) for name in (*ERRORS, *SLACKS)]] = True
        self._presolve = presolve(replace(self._scaling.problem, integer=whole.integer | ours))
        kept = self._presolve.kept
        self.problem = replace(self._presolve.problem, integer=whole.integer[kept])
        self.shortage, self.planned = self.problem.tie_break, (x / self._scaling.unit)[kept]
        self._place = np.full(program.width, -1)
        self._place[kept] = np.arange(len(kept))

    def _columns(self, name: str) -> Array:
        found = [self.program.variables[name, bus].columns for bus in self.buses]
        return np.array(found, int).reshape(-1, len(self.program.calendar))

    def _penalty(self, price: Array | float) -> Array:
        """A price of load not served in our unit. Vast ones keep only their order."""
        ratio = np.abs(price) / self._worth
        flattened = _STEEPEST * (1 + np.log10(np.maximum(ratio / _STEEPEST, 1)))
        return np.asarray(np.sign(price) * np.minimum(ratio, flattened))

    def _open(self, bus: Node) -> Expr:
        """Add the forecast's errors and the slack to a bus. Returns their cost.

        Load that is only expected counts a little less than the cheapest real load of its carrier.
        """
        program = self.program
        goal = self.goal
        load, supply, missing, dumped = (program.variable(n, bus) for n in (*ERRORS, *SLACKS))
        program.supply(bus, supply - load + missing - dumped)
        carrier = program.graph.places.get(bus, ("", "energy"))[1]
        prices = [goal.firm]
        for each in (x for x in program.graph.loads if x.carrier == carrier):
            if not is_firm(program, each):
                own = program.arcs[each.curtailment, each.bus].prices
                prices.append(0 if own is None else goal.cost * float(own.min()))
        last_resort = 10 * self._penalty(goal.firm + goal.shed)
        expected = 0.9 * self._penalty(min(prices) + goal.shed)
        return program.energy((missing + dumped) * last_resort - load * expected)

    def _costs(self, whole: Problem, extra: Expr) -> tuple[Array, Array]:
        """Each column's cost in our unit, and the part of that which is for load not served."""
        program = self.program
        hours = self.program.calendar.weighted_hours
        shortage = extra.matrix(program.width).toarray()[0]
        graph = program.graph
        cost = whole.cost / self._worth + whole.tie_break * (_WASTE / TIE_BREAK)
        keys = [("flow", ends) for ends in program.arcs if ends[0] in graph.curtailment]
        keys += [("flow", load.ends) for load in graph.loads]
        keys += [key for key in program.variables if key[0] == "not_served"]
        for columns in (program.variables[key].columns for key in keys):
            cost[columns] = 0
            shortage[columns] = self._penalty(whole.cost[columns] / hours) * hours
        return cost + shortage, shortage

    @property
    def errors(self) -> Array:
        """The columns of ``ERRORS``, by kind, bus and step."""
        return self._place[np.array([self._columns(name) for name in ERRORS])]

    @property
    def levels(self) -> Array:
        """The columns of each level in each step; -1 where it is fixed."""
        found = [v.columns for v in self.program.variables.values() if v.role is Role.LEVEL]
        return self._place[np.array(found, int).reshape(-1, len(self.program.calendar))]

    @property
    def opposed(self) -> Array:
        """Two rows of columns: each store's charging and its discharging, in each step."""
        program = self.program
        found = [np.zeros((2, 0), int)]
        for node, bus in one_way_buses(program).items():
            ways = (bus, node), (node, bus)
            found.append(self._place[[program.flow(*ends).column for ends in ways]])
        pairs = np.hstack(found)
        return pairs[:, (pairs >= 0).all(axis=0)]

    @property
    def can_always_buy(self) -> bool:
        """Whether a grid connection has no limit."""
        return any(self.program.arcs[trade.purchase].asset is None for trade in self.program.trades)

    def dispatch(self, x: Array) -> Dispatch:
        """A point of ``problem``, read by node."""
        return Dispatch(self.program, self._scaling.restore(self._presolve.restore(x)))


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
