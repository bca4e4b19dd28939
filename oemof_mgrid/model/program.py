"""The sheet on which components write their variables, rows and costs."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import Fault, InputError
from .._types import Array, Node
from .asset import Asset, Key
from .declarations import Commitment, Trade
from .expression import Expr, add
from .graph import Ends, Graph, series
from .order import ORDER_ROWS, Order
from .records import Cost, Envelope, Role, Rows, Store, Variable
from .scope import Scope
from .wear import annuity_lines, years_of

TIE_BREAK = 1e-6
"""Cost per kWh that settles a tie against waste. Reported costs leave it out."""

_ORDER_RANGE = 1e4  # a big-M over the least order; any more would let slivers pass for 0


class Program:
    """A mixed-integer linear program under construction, in kW, kWh and hours.

    :meth:`Component.formulate` gets one. Its methods return and take vectors of linear
    expressions, with one entry for each step or a single one. These add to each other, and
    multiply with numbers and arrays.

    A program may cover only some steps of the system, as in an outage, so read every time series
    through :meth:`series`.

    Attributes
    ----------
    calendar : Calendar
        The steps that it covers.

    Examples
    --------
    A generator of 50 kW that pays 0.2 for each kWh:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> class Generator(mg.Component):
    ...     def formulate(self, program):
    ...         power = program.flow(self, site)
    ...         program.at_most("generator_size", self, power, 50)
    ...         program.cost(program.energy(power) * 0.2, self, "fuel")
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> load = solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=10, fix=1)})
    >>> es.add(site, load, Generator("generator", outputs={site: solph.Flow()}))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    17520
    """

    def __init__(self, graph: Graph, scope: Scope | None = None) -> None:
        self.graph = graph
        self.scope = scope or Scope()
        self.calendar = graph.calendar if self.scope.calendar is None else self.scope.calendar
        absent = self.scope.absent
        self.nodes = [node for node in graph.nodes if node not in absent]
        self.arcs = {e: a for e, a in graph.arcs.items() if not absent or absent.isdisjoint(e)}
        self.width = 0
        self.variables: dict[Key, Variable] = {}
        self.rows: list[Rows] = []
        self.envelopes: list[Envelope] = []
        self.costs: list[Cost] = []
        self.tie_breaks: list[Expr] = []
        self.balances: dict[Node, Rows] = {}
        self.stores: dict[Node, Store] = {}
        self.vents: dict[Node, list[Key]] = {}
        self.reliefs: dict[Node, list[Key]] = {}
        self.flow_parts: dict[Ends, list[Key]] = {}
        self.uses: dict[Key, Expr] = {}
        """For each asset that wears, its use over the calendar."""
        self.wear_costs: dict[Key, Expr] = {}
        """For each of those, what each line of :meth:`price_wear` makes it pay."""
        self.orders: dict[Key, Order] = {}
        self.shared_headroom: dict[Node, Expr] = {}
        """The further kW that a :meth:`shared_limit` leaves a node."""
        self.commitments: list[Commitment] = []
        self.memory_hours = 0.0
        """The longest time over which a row looks back with :meth:`recent`."""
        self.networks: list[Any] = []
        self.unserved: list[Expr] = []
        self.slacks: dict[Key, Expr] = {}
        """In a contingency: kW from nowhere that keep the equations solvable."""

    def copy(self) -> Program:
        """One that can be changed without changing this."""
        other = copy.copy(self)
        other.variables = {
            key: replace(v, lower=v.lower.copy(), upper=v.upper.copy())
            for key, v in self.variables.items()
        }
        twins = {id(rows): replace(rows) for rows in self.rows}
        other.rows = list(twins.values())
        other.balances = {bus: twins[id(rows)] for bus, rows in self.balances.items()}
        other.envelopes = [replace(e, terms=list(e.terms)) for e in self.envelopes]
        other.costs = list(self.costs)
        other.orders = dict(self.orders)
        other.wear_costs = dict(self.wear_costs)
        other.tie_breaks = list(self.tie_breaks)
        return other

    # Inputs

    @property
    def trades(self) -> list[Trade]:
        """The trades of the nodes that are neither lost nor left out."""
        return [each for each in self.graph.trades.values() if each.node not in self.scope.absent]

    def series(self, node: Node, name: str) -> Array:
        """A node's attribute, which is a number or a sequence, in each step of this program."""
        whole = series(f"{node}.{name}", getattr(node, name), len(self.graph.calendar))
        return self.in_steps(whole)

    def in_steps(self, values: Array) -> Array:
        """Of values for all steps of the system, those for the steps of this program."""
        return values if self.scope.steps is None else values[self.scope.steps]

    def inputs(self, node: Node) -> list[Node]:
        """The nodes that feed a node, less those that are lost or left out."""
        return sorted((other for other in node.inputs if (other, node) in self.arcs), key=str)

    def outputs(self, node: Node) -> list[Node]:
        """The nodes that a node feeds, less those that are lost or left out."""
        return [other for other in node.outputs if (node, other) in self.arcs]

    # Variables

    def variable(
        self,
        name: str,
        node: Any,
        lower: Any = 0.0,
        upper: Any = np.inf,
        integer: Any = False,
        *,
        unit: str = "kW",
    ) -> Expr:
        """A new variable for each step. Bounds and ``integer`` may vary by step.

        Parameters
        ----------
        name : str
            Its name in the results. One that starts with ``_`` stays out of solph's views.
        node : Node
            Its owner.
        lower, upper : float or array
            Its bounds.
        integer : bool or array
            Whether it is a whole number.
        unit : str
            A solph model in W or MW shows kW and kWh in its own unit, unless the name ends in
            ``_kw`` or ``_kwh``. Any other unit, or none, stays as it is, and so do whole numbers.

        Returns
        -------
        expression
        """
        return self.declare((name, node), Role.OPERATION, lower, upper, integer, unit=unit)

    def scalar(
        self,
        name: str,
        node: Any,
        lower: float = 0.0,
        upper: float = np.inf,
        integer: bool = False,
        *,
        unit: str = "kW",
    ) -> Expr:
        """A new variable that all steps share and that is no size, such as a month's peak.

        Parameters
        ----------
        name : str
            Its name in the results. One that starts with ``_`` stays out of solph's views.
        node : Node
            Its owner.
        lower, upper : float
            Its bounds.
        integer : bool
            Whether it is a whole number.
        unit : str
            A solph model in W or MW shows kW and kWh in its own unit, unless the name ends in
            ``_kw`` or ``_kwh``. Any other unit, or none, stays as it is, and so do whole numbers.

        Returns
        -------
        expression
        """
        return self.declare((name, node), Role.PEAK, lower, upper, integer, unit=unit)

    def declare(
        self,
        key: Key,
        role: Role,
        lower: Any,
        upper: Any,
        integer: Any,
        day: Array | None = None,
        *,
        unit: str = "",
    ) -> Expr:
        """A new variable of any role; with ``day``, one of so many columns."""
        if key in self.variables:
            raise KeyError(f"variable {key[0]} of {key[1]} is declared twice")
        n = len(self.calendar) if role in (Role.OPERATION, Role.LEVEL) else 1
        n = n if day is None else len(day)
        columns = np.arange(self.width, self.width + n, dtype=np.int32)
        self.width += n
        bounds = np.full(n, lower, float), np.full(n, upper, float)
        if unit not in ("kW", "kWh") or np.any(integer) or key[0].endswith(("_kw", "_kwh")):
            unit = ""
        self.variables[key] = Variable(columns, *bounds, np.full(n, integer), role, day, unit)
        return Expr.of_columns(columns)

    def kw_per_unit(self, key: Key) -> float:
        """A variable's value here for each 1 that a solph model shows of it."""
        return self.graph.kw_per_unit if self.variables[key].unit else 1.0

    def vent(self, name: str, node: Node) -> Expr:
        """A new variable for the kW of heat that a node lets go unused. The results add them up."""
        self.vents.setdefault(node, []).append((name, node))
        return self.variable(name, node)

    def relief(self, name: str, node: Node) -> Expr:
        """A new variable for the kW that a pipe lets go unused at one of its ends.

        It is held at 0, and is opened only if energy would otherwise circulate through the pipe.
        """
        self.reliefs.setdefault(node, []).append((name, node))
        return self.variable(name, node, 0, 0)

    def part_of_flow(self, name: str, node: Node, ends: Ends, most: Any = np.inf) -> Expr:
        """A new variable for a part of a flow, such as the share of a sale with another price.

        Where a purchase and a sale are set off against each other, it shrinks with its flow.
        """
        self.flow_parts.setdefault(ends, []).append((name, node))
        part = self.variable(name, node, 0, most)
        self.at_most("part_of_flow", node, part, self.flow(*ends))
        return part

    def get(self, name: str, node: Any) -> Expr:
        """A variable that was declared before."""
        return Expr.of_columns(self.variables[name, node].columns)

    def column(self, key: Key) -> int:
        """The number of a variable's first column."""
        return int(self.variables[key].columns[0])

    def flow(self, source: Node, target: Node) -> Expr:
        """solph's flow from one node to another, in kW. It is 0 if either is lost or left out."""
        if (ends := (source, target)) not in self.arcs:
            if ends not in self.graph.arcs:
                raise KeyError(f"no flow leads from {source} to {target}")
            return Expr.of(np.zeros(len(self.calendar)))
        if ("flow", ends) not in self.variables:
            self.variable("flow", ends, -np.inf)
        return self.get("flow", ends)

    def capacity(self, node: Node, name: str = "capacity") -> Expr:
        """The size of one of a node's assets, in the asset's unit."""
        for asset in self.graph.assets[node]:
            if asset.name == name and asset.flow is None:
                return self.size(asset)
        raise KeyError(f"{node} lists no asset '{name}'")

    def flow_capacity(self, source: Node, target: Node) -> Expr | None:
        """A flow's ``nominal_capacity`` in kW, given or invested in; None if it has none."""
        asset = self.graph.arcs[source, target].asset
        return None if asset is None else self.size(asset)

    def size(self, asset: Asset) -> Expr:
        """An asset's size. One that solph states itself is only listed here, without a price."""
        if asset.node in self.scope.absent:
            return Expr.of(0)
        if not asset.has_variable:
            return Expr.of(self.scope.sizes.get(asset.key, asset.existing))
        if asset.key not in self.variables:
            self.declare(
                asset.key, Role.SIZE, *self._limits(asset), False, unit=asset.variable_unit
            )
        return self.get(*asset.key) * asset.step

    def invest(self, asset: Asset) -> None:
        """Declare an asset's size, and price it as solph prices an investment."""
        least, most = self._limits(asset)
        if asset.unit_size:
            least = np.ceil(least / asset.step - 1e-9)
            most = np.floor(most / asset.step + 1e-9)
        count = self.declare(
            asset.key, Role.SIZE, least, most, bool(asset.unit_size), unit=asset.variable_unit
        )
        new = count * asset.step - asset.existing
        owner = asset.key[1]
        self.cost(new * asset.ep_costs, asset.node, "investment")
        if asset.nonconvex:
            held = self.scope.sizes.get(asset.key)
            decision = (0, 1) if held is None else (held > asset.existing,) * 2
            built = self.declare(asset.built_key, Role.SIZE, *decision, True)
            self.cost(built * asset.offset, asset.node, "investment")
            if held is None:
                self.at_most("size_if_built", owner, new, built * asset.maximum)
            if held is None and asset.minimum:
                self.at_most("least_size", owner, built * asset.minimum, new)

    def order(self, owner: Any, asset: Asset, order: Order, new: Expr | None = None) -> None:
        """Hold what is added to an asset to sizes that can be ordered, unless its size is given.

        ``owner`` has the new variables. ``new`` is what is added, if not all beyond what exists.
        """
        self.orders[asset.key] = order
        node = asset.node
        if asset.key in self.scope.sizes or node in self.scope.absent:
            return
        new = self.size(asset) - asset.existing if new is None else new

        def count(name: str, most: float = 1) -> Expr:
            return self.declare((name, owner), Role.SIZE, 0, most, True)

        if order.module:
            modules = count("modules", np.floor(asset.maximum / order.module + 1e-9))
            self.equal(ORDER_ROWS, node, new, modules * order.module)
        elif order.sizes:
            taken = {size: count(f"size_{n}") for n, size in enumerate(order.sizes)}
            self.equal(ORDER_ROWS, node, new, add(one * size for size, one in taken.items()))
            self.at_most(ORDER_ROWS, node, add(taken.values()), 1)
        else:
            # The ranges of 1, 2, ... orders overlap, so the big-M is no limit on the size.
            most = min(asset.maximum, _ORDER_RANGE * order.least)
            ordered = count(f"{asset.name}_ordered", np.ceil(asset.maximum / most))
            self.at_most(ORDER_ROWS, node, ordered * order.least, new)
            self.at_most(ORDER_ROWS, node, new, ordered * most)

    def wear(self, node: Node, power: Expr) -> None:
        """Pay for replacing a node's first asset early, if that has a :class:`Replacement`.

        It is worn out once the sum of ``power`` over time is its ``use_life`` times its size.
        Events wear nothing.
        """
        asset = self.graph.assets[node][0]
        if asset.replacement is None or self.scope.contingency is not None:
            return
        self.uses[asset.key] = self.energy(power)
        self.at_most("use_sum", node, self.uses[asset.key], self.scalar("use", node, unit="kWh"))
        self.cost(self.scalar("wear", node, unit=""), None, "wear")
        lines = annuity_lines(asset.replacement.interest, asset.replacement.years)
        years = years_of(self.calendar.weighted_hours.sum())
        self.price_wear(asset, lines * (asset.replacement.price * years))

    def price_wear(self, asset: Asset, lines: Array) -> None:
        """Set the cost of an asset's :meth:`wear`, in place of any that it has.

        Each line has a price for each unit of size that is worn out in a year, and one for each
        that stands. The highest line counts.
        """
        node = asset.node
        years = years_of(self.calendar.weighted_hours.sum())
        worn_out = self.get("use", node) / (asset.use_life * years)
        costs = worn_out * lines[:, 0] + self.size(asset) * lines[:, 1]
        self.rows = [rows for rows in self.rows if (rows.name, rows.node) != ("wear_cost", node)]
        self.wear_costs[asset.key] = costs
        self.at_most("wear_cost", node, costs, self.get("wear", node))

    def _limits(self, asset: Asset) -> tuple[float, float]:
        """The least and the most that an asset's size may be in this scope."""
        if (held := self.scope.sizes.get(asset.key)) is not None:
            return held, held
        return asset.existing + asset.minimum * (not asset.nonconvex), asset.largest

    def bounds(self, size: Expr) -> tuple[Array, Array]:
        """The least and the most that an expression in sizes can be."""
        sizes = {int(v.columns[0]): v for v in self.variables.values() if v.role is Role.SIZE}
        limits = [(sizes[c].lower[0], sizes[c].upper[0]) for c in size.column.tolist()]
        terms = np.where(size.coefficient[:, None] == 0, 0, np.reshape(limits, (-1, 2)))
        least, most = np.sort(terms * size.coefficient[:, None]).T
        return (
            size.constant + np.bincount(size.row, least, len(size)),
            size.constant + np.bincount(size.row, most, len(size)),
        )

    # Other steps

    def previous(self, value: Expr, *, before_event: Any = 0.0) -> Expr:
        """For each step, an expression's value in the step before.

        In chronological time that reaches across midnight, and the first step follows on from the
        last. Each design day follows on from its own end. A replay without foresight follows on
        from what it has carried out.

        Parameters
        ----------
        value : expression
            It has an entry for each step.
        before_event : float, array or expression
            What the first step of an outage or a loss follows on from. Normal operation is not
            known there, so by default plant starts from standstill, which is safe. Give ``value``
            itself for plant that is at once where it is needed.

        Returns
        -------
        expression
        """
        steps = len(self.calendar)
        before = Expr.of(value).broadcast(steps)[self.calendar.previous_steps()]
        if self.scope.contingency is None:
            return before
        opening = np.zeros(steps, bool)
        opening[self.calendar.cycle_starts()] = True
        if not self.scope.contingency.whole:  # a part of an event may follow on from anything
            reach = np.where(opening, np.inf, 0)
            before_event = self.variable(f"previous_{len(self.variables)}", None, -reach, reach)
        return before * ~opening + Expr.of(before_event) * opening

    def recent(self, value: Expr, hours: float) -> Expr:
        """For each step, the sum of an expression over the steps of the last so many hours.

        These are the step itself and those that began less than ``hours`` before it. Time runs as
        in :meth:`previous`, and nothing counts from before an event.
        """
        self.memory_hours = max(self.memory_hours, hours)
        calendar = self.calendar
        previous = calendar.previous_steps()
        step = np.arange(len(calendar))
        age = np.zeros(len(calendar))
        terms = []
        while (young := age < hours - 1e-9).any():
            terms.append(value[step] * young)
            if self.scope.contingency is not None:
                age[previous[step] >= step] = np.inf
            step = previous[step]
            age += calendar.hours[step]
        return add(terms)

    # Rows

    def equal(self, name: str, node: Any, left: Any, right: Any) -> None:
        """Require ``left == right``, entry by entry.

        Parameters
        ----------
        name : str
            The name of the rows in the Pyomo block.
        node : Node
            Their owner.
        left, right : float, array or expression
            The two sides.
        """
        self.rows.append(Rows(name, node, Expr.of(left) - right, equal=True))

    def at_most(self, name: str, node: Any, left: Any, right: Any) -> None:
        """Require ``left <= right``, entry by entry. The arguments are those of :meth:`equal`."""
        self.rows.append(Rows(name, node, Expr.of(left) - right, equal=False))

    def limit(self, name: str, node: Node, used: Expr, most: Any, what: str = "capacity") -> None:
        """Require ``used <= most``, as a limit whose worth the results give.

        Where it binds, the table of limits says what a little more of ``what`` would save.
        ``most`` is a number, an array or an expression in sizes.
        """
        self.rows.append(Rows(name, node, Expr.of(used) - most, equal=False, limit=what))

    def shared_limit(
        self, name: str, node: Node, plant: Sequence[Node], power: Expr, most: Expr
    ) -> None:
        """Require ``power <= most`` of some plant together. It limits a store's reserve too."""
        self.at_most(name, node, power, most)
        self.shared_headroom |= dict.fromkeys(plant, most - power)

    def envelope(
        self, name: str, node: Node, terms: Sequence[Any], table: Array, *, used: int | None = None
    ) -> None:
        """Require ``table @ terms <= 0`` in every step, for a long table of which little binds."""
        n = len(self.calendar)
        vectors = [Expr.of(term).broadcast(n) for term in terms]
        used = len(table) if used is None else used
        self.envelopes.append(Envelope(name, node, vectors, table, used, np.arange(n)))

    def balance(self, bus: Node) -> None:
        """Require that as much enters a bus as leaves it."""
        entering = add(self.flow(other, bus) for other in self.inputs(bus))
        self.equal("balance", bus, entering, add(self.flow(bus, o) for o in self.outputs(bus)))
        self.balances[bus] = self.rows[-1]

    def supply(self, bus: Node, power: Expr) -> None:
        """Add kW to the balance of a bus that come through no flow."""
        if bus in self.balances:
            self.balances[bus].expr += power

    def store(
        self,
        node: Node,
        gain: Expr,
        *,
        loss_rate: Any = 0.0,
        standing_loss: Any = None,
        min_level: Any = 0.0,
        max_level: Any = 1.0,
        initial_level: float | None = None,
        balanced: bool = True,
    ) -> Expr:
        """Give a node a level that runs from step to step, within its asset ``capacity``.

        Each design day ends at the level at which it began, and so does chronological time. In
        an outage the store begins at its level in normal operation, and may end at any.

        Parameters
        ----------
        node : Node
            The store. It lists an asset named ``capacity``, in kWh.
        gain : expression
            What its flows add to the level in each step, in kW.
        loss_rate : float or array
            The fraction of the content lost in an hour.
        standing_loss : float, array or expression, optional
            kW lost whatever the content.
        min_level, max_level : float or array
            Fractions of the capacity.
        initial_level : float, optional
            The fraction of the capacity at which it begins. By default that is chosen.
        balanced : bool
            False lets chronological time end at any level.

        Returns
        -------
        expression
            The level at the end of each step, in kWh.
        """
        hours = self.calendar.hours
        capacity = self.capacity(node)
        level = self.declare(("level", node), Role.LEVEL, 0, np.inf, False, unit="kWh")
        lowest = float(np.min(min_level))
        highest = float(np.max(max_level))
        gain = gain if standing_loss is None else gain - standing_loss
        change = gain
        if self.scope.contingency is None:
            before = self._levels_before(node, level, initial_level, balanced, lowest, highest)
        else:
            # Levels stay those of normal operation, so an aged store fills and empties faster.
            gain = change = gain / self.scope.contingency.aged.get(node, 1)
            if known := self.scope.contingency.stores.get(node):
                lowest = known.min_level
                highest = known.max_level
            min_level = lowest
            max_level = highest
            before = self._entry_levels(node, level, highest)
            if standing_loss is not None or (np.any(loss_rate) and lowest):
                self.slacks["leak", node] = self.variable("leak", node)
                change = gain + self.slacks["leak", node]
        kept = Expr.of_columns(before) * (1 - np.asarray(loss_rate)) ** hours
        self.equal("storage_balance", node, level, kept + change * hours)
        self.at_most("storage_full", node, level, capacity * max_level)
        if np.any(min_level):
            self.at_most("storage_empty", node, capacity * min_level, level)
        most_loss = float(np.max(loss_rate))
        self.stores[node] = Store(before, gain, lowest, highest, most_loss, initial_level)
        return level

    def level(self, name: str, node: Node, gain: Expr, lower: Any, upper: Any) -> Expr:
        """A new variable that carries kWh from step to step, for what is no :meth:`store`.

        Each design day ends at the level at which it began, and so does chronological time. Count
        it so that more is safer: a replay without foresight keeps it high where that is free.

        Parameters
        ----------
        name : str
            Its name in the results.
        node : Node
            Its owner.
        gain : expression
            What is added to it in each step, in kW.
        lower, upper : float or array
            Its bounds at the end of each step.

        Returns
        -------
        expression
        """
        level = self.declare((name, node), Role.LEVEL, lower, upper, False, unit="kWh")
        before = Expr.of_columns(level.column[self.calendar.previous_steps()])
        self.equal("level_balance", node, level, before + gain * self.calendar.hours)
        return level

    def level_before(self, node: Node) -> Expr:
        """The kWh with which a :meth:`store` begins each step."""
        return Expr.of_columns(self.stores[node].before)

    def earmark(self, node: Node, kwh: Expr) -> None:
        """Make a :meth:`store` begin each step with some kWh on which no event may count.

        Call it once for a store, with all that is sold of it.
        """
        store = self.stores[node]
        unsold = self.variable("unsold_level", node, unit="kWh")
        self.equal("storage_unsold", node, unsold, self.level_before(node) - kwh)
        self.at_most("storage_sold", node, self.capacity(node) * store.min_level, unsold)
        self.stores[node] = replace(store, unsold=unsold.column)

    def _levels_before(
        self, node: Node, level: Expr, initial: float | None, balanced: bool, *band: float
    ) -> Array:
        """In normal operation: the column of the level with which a store begins each step."""
        before = level.column[self.calendar.previous_steps()]
        capacity = self.capacity(node)
        if not balanced:
            if self.calendar.design_days:
                message = "A store that ends a design day emptier would make energy from nothing"
                raise InputError(Fault(message, "Leave it True.", key=f"{node}.balanced"))
            start = self.scalar("initial_level", node)
            self.at_most("storage_empty", node, capacity * band[0], start)
            self.at_most("storage_full", node, start, capacity * band[1])
            before[0] = start.column[0]
        if initial is not None:
            starts = Expr.of_columns(before[self.calendar.cycle_starts()])
            self.equal("storage_start", node, starts, capacity * initial)
        return before

    def _entry_levels(self, node: Node, level: Expr, highest: float) -> Array:
        """In a contingency, a window's first step begins at the variable ``entry``.

        If it is open-ended, every step does, and bounds alone say where a window begins: a step
        is entered with at most ``held``, and with at most what the step before it left unless
        ``refill`` may be above 0.
        """
        assert self.scope.contingency is not None
        previous = level[self.calendar.previous_steps()]
        opening = np.full(len(level), self.scope.contingency.open_ended)
        opening[self.calendar.cycle_starts()] = True
        entry = self.variable("entry", node, 0, np.where(opening, np.inf, 0))
        self.at_most("entry_full", node, entry[opening], self.capacity(node) * highest)
        if self.scope.contingency.open_ended:
            held, refill, lent = (self.variable(name, node) for name in ("held", "refill", "lent"))
            self.at_most("entry_held", node, entry, held + lent)
            self.at_most("entry_left", node, entry, previous + refill)
            self.slacks["lent", node] = lent / self.calendar.hours
        return np.where(opening, entry.column, level.column[self.calendar.previous_steps()])

    # The objective

    def cost(self, amount: Any, node: Node | None, category: str = "maintenance") -> None:
        """Add every entry of ``amount`` to the annual cost, as a cost of ``node``.

        Weighting is the caller's: a price for each kWh goes through :meth:`energy`.

        Parameters
        ----------
        amount : float, array or expression
            Money.
        node : Node or None
            The component that bears it.
        category : str
            Its key among the result's ``costs``. ``investment``, ``flow`` and ``solph`` are taken.
        """
        self.costs.append(Cost(node, category, Expr.of(amount).sum()))

    def discourage(self, power: Expr) -> None:
        """Of solutions that cost the same, prefer the one with less of ``power``."""
        self.tie_breaks.append((power * (TIE_BREAK * self.calendar.weighted_hours)).sum())

    def shortfall(self, power: Expr) -> None:
        """Count these kW as firm load not served, in a contingency or with ``scope.shedding``."""
        self.unserved.append(power)

    def not_served(self, node: Node, most: Any) -> Expr:
        """The kW of a node's :meth:`~Component.demand` that are shed, up to ``most`` in each step.

        They are 0 unless a given design is being operated. It is then shed as a last resort.
        """
        if not self.scope.shedding:
            return Expr.of(0)
        self.shortfall(lost := self.variable("not_served", node, 0, most))
        return lost

    def total_cost(self) -> Expr:
        """The annual cost."""
        return add(cost.amount for cost in self.costs)

    def emission_rate(self) -> Expr:
        """kg an hour in each step, from the flows that have an ``emission_factor``."""
        return add(
            self.flow(*ends) * self.in_steps(arc.emission_factors)
            for ends, arc in self.arcs.items()
            if arc.emission_factors is not None
        ).broadcast(len(self.calendar))

    def energy(self, power: Expr) -> Expr:
        """The sum of a rate over all steps, weights included."""
        return (power * self.calendar.weighted_hours).sum()
