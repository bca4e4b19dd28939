"""A ``solph.Model`` as a program: our components stated anew, and all else read from Pyomo."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as po
from oemof.network import Node as PlainNode

from .. import _compat
from .._errors import Fault, InputError
from .._solver.problem import SHARED
from .._types import Array, Node
from ..components.ac.settings import ac_settings, slacks_of
from ..components.adapters import GenericStorageAdapter, behaviour_of
from ..components.block import MicrogridBlock
from ..components.emissions import EMISSION_LIMIT
from ..components.formulation import formulate_components, shed_loads
from ..components.graph import graph_of_model
from ..model.asset import Key
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from ..model.records import Cost, Role, Rows, Store
from ..model.scope import COPPER_PLATE, Scope
from .pyomo_rows import NotLinearError, Numbering, bounds_of

_CAPS = (EMISSION_LIMIT, "integral_limit_emission")


@dataclass
class _Run:
    """Pyomo variables that are one variable of the program, whose values are ``scale`` times."""

    columns: Array
    role: Role
    scale: float = 1.0
    day: Array | None = None


class ModelSource:
    """Reads the model once. What the user has changed in our block stays changed.

    Attributes
    ----------
    sign
        -1 if the model maximises. The program then minimises the negative of its objective.
    is_cost
        Whether the objective is the cost as solph adds it up, perhaps with further terms.
    constraints
        By the ``origin`` of rows: their Pyomo constraints, and the factor they were given.
    """

    def __init__(self, model: Any, rows: bool = True) -> None:
        self.model = model
        self.block = model.component(MicrogridBlock.__name__)
        self.view = None if self.block is None else self.block._view
        self.graph = graph_of_model(model) if self.view is None else self.view.program.graph
        self._numbering = Numbering()
        self._runs: dict[Key, _Run] = {}
        self._levels: dict[Node, tuple[Expr, Expr]] = {}
        self._rows: list[Rows] = []
        self._balances: dict[Node, Rows] = {}
        self._changed: set[str] = set()
        self.constraints: dict[int, tuple[list[Any], Any]] = {}
        if self.block is not None:
            self.block.refuse_blind_limits()
        self._name_variables()
        self._read_objective()
        if rows:
            self._read_rows()
        self._name_the_rest()
        self._bounds = bounds_of(self._numbering.variables)

    def _name(self, key: Key, variables: list[Any], role: Role, scale: float = 1.0) -> None:
        if key not in self._runs:
            columns = np.array(list(map(self._numbering.column, variables)))
            self._runs[key] = _Run(columns, role, scale)

    def _name_variables(self) -> None:
        """Name the variables that later stages ask for: ours, flows, sizes and levels."""
        model = self.model
        graph = self.graph
        kw = self.graph.kw_per_unit
        if self.view is not None:
            self.view.list_columns()
            for key, own in self.view.program.variables.items():
                first, last = own.columns[[0, -1]]
                self._name(
                    key, self.view.columns[first : last + 1], own.role, self.view.scale[first]
                )
        for ends in graph.arcs:
            flows = [model.flow[(*ends, t)] for t in model.TIMESTEPS]
            self._name(("flow", ends), flows, Role.OPERATION, kw)
        for asset in graph.all_assets:
            stock = asset.flow is not None or isinstance(
                behaviour_of(asset.node), GenericStorageAdapter
            )
            if stock and asset.invested:
                total, added, decision = _compat.investment_variables(model, asset.key[1])
                self._name(asset.key, [total], Role.SIZE, kw)
                if added is not total:
                    self._name((f"{asset.name}_added", asset.key[1]), [added], Role.PEAK, kw)
                if decision is not None:
                    self._name(asset.built_key, [decision], Role.SIZE)
        for node in graph.nodes:
            if isinstance(behaviour_of(node), GenericStorageAdapter) and graph.assets[node]:
                before, after = _compat.storage_levels(model, node)
                if graph.calendar.design_days:
                    read = self._numbering.linear
                    owners = [node] * len(before)
                    self._levels[node] = read(before, owners) * kw, read(after, owners) * kw
                else:
                    self._name(("level", node), after, Role.LEVEL, kw)
                    self._name(("initial_level", node), before[:1], Role.PEAK, kw)
                    self._runs["initial_level", node].day = np.zeros(1, int)

    def _read_objective(self) -> None:
        """Read the objective less our block's costs, and the factor with which those enter it."""
        objectives = list(self.model.component_data_objects(po.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(Fault(f"The model has {len(objectives)} objectives", "Keep one."))
        self.sign = 1 if objectives[0].sense == po.minimize else -1
        parts = [] if self.block is None else [self.block.costs, self.block.tie_breaks]
        kept = [part.expr for part in parts]
        values = []
        try:
            for ours in (0, 1) if parts else (0,):
                for part, value in zip(parts, (ours, 0), strict=False):
                    part.set_value(value)
                values.append(self._numbering.linear([objectives[0].expr], objectives) * self.sign)
        finally:
            for part, expression in zip(parts, kept, strict=True):
                part.set_value(expression)
        self._objective = values[0]
        share = values[-1].constant[0] - values[0].constant[0] if parts else 1.0
        self._share = 1.0 if np.isclose(share, 1, rtol=1e-4) else float(share)
        self.is_cost = self.sign == self._share == 1

    def _read_rows(self) -> None:
        """Read every active constraint, but for ours that are as we wrote them."""
        model = self.model
        for sos in model.component_data_objects(po.SOSConstraint, active=True):
            cure = (
                "State it with binaries, such as pw_repn='CC', or name a solver that does: "
                "oemof_mgrid.solve(model, method='direct', solver='cbc')."
            )
            message = "HiGHS does not support SOS constraints"
            raise NotLinearError(Fault(message, cure, key=sos.parent_component().name))
        self._changed = set(() if self.view is None else self.view.families)
        for family in model.component_objects(po.Constraint, active=True):
            name = family.local_name
            if family.parent_block() is self.block and self._is_as_written(family):
                self._changed.remove(name)
                continue
            active = [row for row in family.values() if row.active]
            if family.name == "BusBlock.balance":
                active = self._read_balances(active)
            self._read_family(name, active)

    def _is_as_written(self, family: Any) -> bool:
        """Whether a constraint of our block is one of ours that the user has left alone."""
        assert self.view is not None
        if family.local_name not in self._changed:
            return False
        if (written := self.view.written.get(family.local_name)) is None:
            return isinstance(family, _compat.DeferredConstraint)
        return len(written) == len(family) and all(
            row.active and row.expr is written.get(index) for index, row in family.items()
        )

    def _read_balances(self, rows: list[Any]) -> list[Any]:
        """Keep each bus's whole balance as what enters less what leaves. Returns the other rows."""
        by_bus = defaultdict(list)
        rest = []
        for row in rows:
            by_bus[row.index()[0]].append(row)
        for bus, own in by_bus.items():
            if len(own) < len(self.graph.calendar) or not all(row.equality for row in own):
                rest += own
                continue
            sides = [row.expr.args[0] - row.expr.args[1] for row in own]
            balance = self._numbering.linear(sides, own)
            factor = self.graph.kw_per_unit * (1 if bus.inputs else self._outflow_sign(balance))
            origin = self._origin(own, factor * _orientation(own[0]))
            self._balances[bus] = Rows("balance", bus, balance * factor, True, origin)
        return rest

    @staticmethod
    def _outflow_sign(balance: Expr) -> int:
        """The sign that makes outflows negative. Pyomo may turn round a row with an empty side."""
        return -1 if (balance.coefficient > 0).any() else 1

    def _read_family(self, name: str, rows: list[Any]) -> None:
        """Read the rows of one constraint as equations, upper limits and lower limits."""
        if not rows:
            return
        bodies = self._numbering.linear([row.body for row in rows], rows)
        lower, upper = np.array([(row.lb, row.ub) for row in rows], float).T
        equal = lower == upper
        sides = (equal, upper, 1.0), (~equal, upper, 1.0), (~equal, lower, -1.0)
        for mask, limit, sign in sides:
            at = np.flatnonzero(mask & np.isfinite(limit))
            if len(at):
                expr = ((bodies if len(at) == len(rows) else bodies[at]) - limit[at]) * sign
                origin = self._origin([rows[i] for i in at], sign)
                self._rows.append(Rows(name, None, expr, mask is equal, origin))

    def _origin(self, constraints: list[Any], factor: float) -> int:
        """Remember from which Pyomo rows some rows come. Returns their number."""
        self.constraints[len(self.constraints)] = constraints, factor
        return len(self.constraints) - 1

    def _name_the_rest(self) -> None:
        """Group the variables of other blocks by their name, and the node that they belong to."""
        variables = self._numbering.variables
        day_of_step = self.graph.calendar.day.tolist()
        unnamed = np.ones(len(variables), bool)
        for run in self._runs.values():
            unnamed[run.columns] = False
        groups: dict[Key, list[tuple[int, int]]] = defaultdict(list)
        readers: dict[int, tuple[str, Any]] = {}
        for column in np.flatnonzero(unnamed).tolist():
            family = variables[column].parent_component()
            index = variables[column].index()
            if id(family) not in readers:
                readers[id(family)] = family.name, _compat.day_reader(family, day_of_step)
            name, read = readers[id(family)]
            index = index if isinstance(index, tuple) else (index,)
            nodes = tuple(part for part in index[:2] if isinstance(part, PlainNode))
            owner = nodes if nodes in self.graph.arcs else nodes[0] if nodes else None
            groups[name, owner].append((column, SHARED if read is None else read(index)))
        for key, members in groups.items():
            columns, day = np.array(members).T
            role = Role.PEAK if day[0] == SHARED else Role.OPERATION
            self._runs[key] = _Run(columns, role, day=day)

    def program(self, scope: Scope) -> Program:
        """State the whole model in a scope."""
        program = self._ours(scope)
        where, scale = self._declare(program)

        def moved(expr: Expr) -> Expr:
            factors = expr.coefficient / scale[expr.column]
            return Expr(expr.row, where[expr.column], factors, expr.constant)

        lifted: tuple[str, ...] = _CAPS if scope.uncapped else ()
        if scope.flow == COPPER_PLATE:
            lifted += ("ac_",)
        program.rows += [
            replace(r, expr=moved(r.expr)) for r in self._rows if not r.name.startswith(lifted)
        ]
        for bus, balance in self._balances.items():
            program.rows.append(replace(balance, expr=moved(balance.expr)))
            program.balances[bus] = program.rows[-1]
        for ends in shed_loads(program):  # Pyomo has read a fixed flow as a number
            flow = program.variables["flow", ends]
            program.supply(ends[0], flow.upper - program.flow(*ends))
            flow.lower[:] = flow.lower.clip(max=0)
        self._add_stores(program, moved)
        program.costs = [replace(c, amount=c.amount * self._share) for c in program.costs]
        program.costs += [Cost(owner, "solph", moved(part)) for owner, part in self._cost_parts()]
        return program

    @property
    def _changed_ac_rows(self) -> list[str]:
        return sorted(name for name in self._changed if name.startswith("ac_"))

    @property
    def flow(self) -> str | None:
        """``exact``, unless the user has chosen a network's flow or changed its rows."""
        slacks = slacks_of(self.graph)
        chosen = any(ac_settings(bus).flow for bus in slacks) or self._changed_ac_rows
        return "exact" if slacks and not chosen else None

    def _ours(self, scope: Scope) -> Program:
        """Our components' equations, less the families of rows that the user has changed."""
        if self.view is not None and scope == Scope():
            program = self.view.program.copy()
        else:
            program = Program(self.graph, scope)
            formulate_components(program)
        frozen = self._changed_ac_rows
        if frozen and any(grid.flow == "exact" for grid in program.networks):
            message = "Its rows were changed or deactivated, but the exact flow writes them anew"
            cure = "Use flow='linear'; or change the lines, as with max_current_a=None."
            raise InputError(Fault(message, cure, key=f"{MicrogridBlock.__name__}.{frozen[0]}"))
        if scope.flow != COPPER_PLATE or not frozen:
            program.rows = [rows for rows in program.rows if rows.name not in self._changed]
            program.envelopes = [e for e in program.envelopes if e.name not in self._changed]
        return program

    def _declare(self, program: Program) -> tuple[Array, Array]:
        """Give each Pyomo variable its column and bounds. Returns the columns and their scales."""
        count = len(self._numbering.variables)
        held = program.scope.sizes
        where = np.zeros(count, np.int64)
        scale = np.ones(count)
        stated = {} if self.view is None else self.view.program.variables
        for key, run in self._runs.items():
            lower, upper, integer = (part[run.columns] for part in self._bounds)
            if key not in program.variables:
                program.declare(key, run.role, -np.inf, np.inf, False, run.day)
            own = program.variables[key]
            fresh = np.ones(len(lower), bool)
            ours = key in stated and not isinstance(key[1], tuple)
            for name, given in ("lower", lower * run.scale), ("upper", upper * run.scale):
                changed = fresh
                if ours:  # they have been through the model's unit and back
                    changed = ~np.isclose(given, getattr(stated[key], name), rtol=1e-14, atol=0)
                setattr(own, name, np.where(changed, given, getattr(own, name)))
            changed = integer != stated[key].integer if ours else fresh
            own.integer = np.where(changed, integer, own.integer)
            where[run.columns] = own.columns
            scale[run.columns] = run.scale
            if key[0] == "flow" and key[1] not in program.arcs:
                own.lower[:] = own.upper[:] = 0
        for asset in self.graph.all_assets:
            program.size(asset)
            if asset.key in held and asset.has_variable:
                own = program.variables[asset.key]
                own.lower[:] = own.upper[:] = held[asset.key] / asset.step
                if added := program.variables.get((f"{asset.name}_added", asset.key[1])):
                    added.lower[:] = 0
                    added.upper[:] = np.inf
        return where, scale

    def _add_stores(self, program: Program, moved: Any) -> None:
        """Tell the program where the levels of solph's own storages are."""
        for node in program.nodes:
            adapter = behaviour_of(node)
            if not isinstance(adapter, GenericStorageAdapter) or not self.graph.assets[node]:
                continue
            if node in self._levels:
                first = program.variable("level_before", node, -np.inf)
                level = program.declare(("level", node), Role.LEVEL, -np.inf, np.inf, False)
                for variable, value in zip((first, level), self._levels[node], strict=True):
                    program.equal("storage_level", node, variable, moved(value))
                before = first.column
            else:
                level = program.get("level", node)
                before = np.r_[program.column(("initial_level", node)), level.column[:-1]]
            program.stores[node] = Store(before, None, *adapter.band())

    def _cost_parts(self) -> list[tuple[Node | None, Expr]]:
        """What solph and the user have put into the objective, by the node that it is due to."""
        whole = self._objective
        parts = [(None, Expr.of(self._objective.constant))]
        prices = np.bincount(whole.column, whole.coefficient, len(self._numbering.variables))
        for (_, owner), run in self._runs.items():
            columns = run.columns[prices[run.columns] != 0]
            if len(columns):
                node = self.graph.arcs[owner].owner if isinstance(owner, tuple) else owner
                parts.append((node, (Expr.of_columns(columns) * prices[columns]).sum()))
        return parts

    def load(self, dispatch: Dispatch) -> None:
        """Put a solution into the model's variables."""
        for variable, value in self.by_variable(dispatch.program, dispatch.x):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def by_variable(
        self, program: Program, x: Array, dual: bool = False
    ) -> Iterator[tuple[Any, float]]:
        """Each Pyomo variable with its value, or its reduced cost, in the model's unit."""
        for key, run in self._runs.items():
            own = program.variables[key]
            values = x[own.columns] * (run.scale if dual else 1 / run.scale)
            values = values if dual else np.where(own.integer, values.round(), values)
            variables = (self._numbering.variables[column] for column in run.columns.tolist())
            yield from zip(variables, values.tolist(), strict=True)

    def read(self, scope: Scope) -> Dispatch:
        """The solution that the model's variables hold."""
        program = self.program(scope)
        values = np.nan_to_num(np.array([v.value for v in self._numbering.variables], float))
        x = np.concatenate([np.zeros(0), *(v.lower for v in program.variables.values())])
        x = np.where(np.isfinite(x), x, 0)
        for key, run in self._runs.items():
            x[program.variables[key].columns] = values[run.columns] * run.scale
        for node, (before, after) in self._levels.items():
            x[program.stores[node].before] = before.at(values)
            x[program.variables["level", node].columns] = after.at(values)
        return Dispatch(program, x)


def _orientation(equation: Any) -> int:
    """-1 if Pyomo takes the right side for the body, as it does where the left is a number."""
    return -1 if equation.body is equation.expr.args[1] else 1
