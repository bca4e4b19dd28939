"""Power that the grid pays a site to keep ready: reserve, demand response or capacity."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from oemof_mgrid import InputError
from oemof_mgrid.components import (
    Arguments,
    Component,
    behaviour_of,
    checked_times,
    discharge_efficiency,
    entitled_output,
    network_of,
    share_of_year,
    steps_within,
    units_at,
    unsold_kw,
    unsold_limits,
)
from oemof_mgrid.model import (
    Array,
    Commitment,
    Dispatch,
    Expr,
    Fault,
    Node,
    Program,
    Trade,
    add,
    name_of,
)

_FAR = 1000  # times the peak of the loads, which no purchase reaches

Holders = dict[tuple[Node, Node], list[Expr]]


class GridService(Component):
    r"""Payment for kW by which a site could lower its purchase, or raise its export, on call.

    .. math::

        K_t \le \sum_g R_{g,t} \qquad
        \sum_s R_{s,g,t} \frac{\min(d_s, d)}{d} \le H_{g,t}(d) \qquad
        \sum_{s,g} R_{s,g,t} \le P^{buy}_t - P^{sell}_t + \bar P^{sell}

    :math:`H_{g,t}(d)` is what a store, a generator or a flexible load could keep up for :math:`d`
    hours, and the second row holds for the duration :math:`d_s` of each service :math:`s`. So
    nothing is sold twice, and only the rest counts as :class:`SpinningReserve`, as cover for a
    trip, or as the level from which an outage starts. Calls are not modelled, and lines do not
    limit it. Its revenue is the negative cost ``revenue``, and the dispatch table has its
    ``sold_kw``.

    A generator on standby holds none. A flexible load, or a fleet whose stays do not overlap, holds
    what it could go without and still make up in time. The baseline sells what existing stores and
    generators can hold.

    ===============  ===================  =============================================
    Symbol           Result               Meaning
    ===============  ===================  =============================================
    :math:`R_{g,t}`  ``<label> held_kw``  of each holder
    :math:`K_t`      ``contracted_kw``    the same in all its hours, at a yearly price
    ===============  ===================  =============================================

    Parameters
    ----------
    label : hashable
        Its name.
    grid : GridConnection
        The connection through which it would be delivered.
    price_per_kw_year : float, optional
        For each kW that is held in all of its hours.
    price_per_kw_hour : float or sequence, optional
        In place of that: for each kW and hour. The kW may then differ from step to step.
    duration_hours : float
        :math:`d_s`, the longest call.
    months, days, hours : optional
        When it is held, as in the rules of a :class:`Tariff`. By default always.
    max_kw : float, optional
        The most that can be sold.
    spinning : bool
        Whether only units that run may hold it. By default those that stand still do too.
    held_by : iterable of Node, optional
        What may hold it. By default all on the connection's network that can.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    A battery of 100 kWh can give 50 kW for two hours, which earns 4,000 a year:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=12))
    >>> site = solph.Bus("site")
    >>> demand = solph.Flow(nominal_capacity=1, fix=100)
    >>> es.add(site, solph.components.Sink("load", inputs={site: demand}))
    >>> grid = mg.GridConnection("grid", site, tariff=mg.Tariff(energy=0.1))
    >>> es.add(grid, mg.Storage("battery", site, nominal_capacity=100))
    >>> es.add(mg.GridService("standby", grid, price_per_kw_year=80, duration_hours=2))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    83600
    """

    formulation_order = 1  # it uses the variables of its holders
    not_parameters = ("grid", "held_by", "times")

    def __init__(
        self,
        label: Any,
        grid: Node,
        *,
        price_per_kw_year: float | None = None,
        price_per_kw_hour: Any = None,
        duration_hours: float = 1.0,
        months: Any = None,
        days: Any = None,
        hours: Any = None,
        max_kw: float | None = None,
        spinning: bool = False,
        held_by: Iterable[Node] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("grid", grid)
            one_price = (price_per_kw_year is None) != (price_per_kw_hour is None)
            cure = "Give either price_per_kw_year or price_per_kw_hour."
            check.require(one_price, "price_per_kw_year", "It needs one price", cure)
            if price_per_kw_year is not None:
                check.number("price_per_kw_year", price_per_kw_year)
            if price_per_kw_hour is not None:
                check.numbers("price_per_kw_hour", price_per_kw_hour, -np.inf)
            check.number("duration_hours", duration_hours, high=24, above=True)
            self.times = checked_times(check, months=months, days=days, hours=hours)
            if max_kw is not None:
                check.number("max_kw", max_kw)
            either = spinning in (True, False)
            check.require(either, "spinning", "It is not valid", "Give True or False.")
            listed = held_by is None or isinstance(held_by, Iterable)
            check.require(listed, "held_by", "Not a list", "Give a list of nodes.")
            self.held_by = list(held_by) if listed and held_by is not None else None
            for node in self.held_by or ():
                check.node("held_by", node)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.grid = grid
        self.price_per_kw_year = price_per_kw_year
        self.price_per_kw_hour = price_per_kw_hour
        self.duration_hours = duration_hours
        self.max_kw = max_kw
        self.spinning = spinning

    def formulate(self, program: Program) -> None:
        holders = self._holders(program)
        if holders and (due := self._due(program)).any():
            self._sell(program, holders, due)
        if self is program.graph.of(GridService)[-1]:
            _earmark_stores(program)

    def _sell(self, program: Program, holders: Holders, due: Array) -> None:
        """Write what each holder commits, and the revenue."""
        parts = []
        for (node, bus), limits in holders.items():
            held = program.variable(f"{self} held_kw", node, 0, np.where(due, np.inf, 0))
            for limit in limits:
                program.at_most("service_headroom", node, (held - limit)[due], 0)
            terms = self.duration_hours, self.spinning
            program.commitments.append(Commitment(node, bus, self, self.grid, held, *terms))
            parts.append(held)
        total = add(parts)
        if self.max_kw is not None:
            program.at_most("service_limit", self, total[due], self.max_kw)
        for excess in self._beyond_connection(program, program.flow, lambda kw: kw):
            program.at_most("service_connection", self, excess[due], 0)
        if self.price_per_kw_year is None:
            revenue = program.energy(total * program.series(self, "price_per_kw_hour"))
        else:
            contracted = program.scalar("contracted_kw", self, 0, self._most_kw(program, holders))
            program.at_most("service_held", self, contracted, total[due])
            program.discourage(total)
            revenue = contracted * (self.price_per_kw_year * share_of_year(program))
        program.cost(-revenue, self, "revenue")

    def _most_kw(self, program: Program, holders: Holders) -> float:
        """A bound on the contract, without which the year could not be decomposed."""
        if self.max_kw is not None:
            return self.max_kw
        flows = [(n, ends) for n, bus in holders for ends in ((n, bus), (bus, n))]
        limits = (behaviour_of(n).flow_limit(program, *e) for n, e in flows if e in program.arcs)
        if np.isfinite(most := sum(map(np.max, limits))):
            return float(most)
        sale = self._trade(program).sale
        export = program.flow_capacity(*sale) if sale in program.arcs else Expr.of(0)
        peak = sum(load.kw.max() for load in (*program.graph.loads, *program.graph.demands))
        if export is None or peak <= 0:
            return np.inf
        return float(program.bounds(export)[1].max() + _FAR * peak)

    def formulate_contingency(self, program: Program) -> None:
        """In an event the site looks after itself."""

    def _trade(self, program: Program) -> Trade:
        if (trade := program.graph.trades.get(self.grid)) is None:
            message = f"'{self.grid}' is no grid connection of the system"
            cure = "Pass a GridConnection, and add it with es.add()."
            raise InputError(Fault(message, cure, key=f"{self}.grid"))
        return trade

    def _due(self, program: Program) -> Array:
        """A mask of the steps in which it is held and paid for."""
        due = steps_within(program, self.times, self._trade(program).tariff, str(self))
        if self.price_per_kw_year is None:
            return np.asarray(due & (program.series(self, "price_per_kw_hour") > 0))
        return due & (self.price_per_kw_year > 0)

    def _holders(self, program: Program) -> Holders:
        """The nodes that can hold it, each with its bus and the limits on its kW."""
        buses, branches = network_of(self._trade(program).bus)
        others = {*branches, *program.graph.curtailment, *program.graph.trades}
        near = {n: bus for bus in buses for n in (*program.outputs(bus), *program.inputs(bus))}
        found = {}
        for node, bus in near.items():
            if node in others or (self.held_by is not None and node not in self.held_by):
                continue
            units = units_at(program, node, bus)
            limits = unsold_limits(
                program, node, bus, self.duration_hours, spinning=self.spinning, loads=True
            )
            if limits is not None and (units is None or units.available.any()):
                found[node, bus] = limits
        unbuilt = program.scope.absent - set(program.graph.curtailment)
        able = {*unbuilt, *(node for node, _ in found)}
        cure = (
            "It takes a store, a generator that is not only for standby, or a flexible load on the "
            "connection's network. A stock source or converter counts with "
            "custom_properties={'grid_forming': True}."
        )
        if unable := [node for node in self.held_by or () if node not in able]:
            raise InputError(Fault(f"'{unable[0]}' cannot hold it", cure, key=f"{self}.held_by"))
        if not able:
            raise InputError(Fault("No plant can hold it", cure, key=str(self)))
        return found

    def _beyond_connection(self, program: Program, flow: Any, value: Any) -> Iterable[Any]:
        """The kW by which a call of all services would break the export's limit, and its rights."""
        trade = self._trade(program)
        sold = [own for own in program.commitments if own.grid == self.grid]
        may_sell = trade.sale in program.arcs
        bought = flow(*trade.purchase) - (flow(*trade.sale) if may_sell else 0)
        limit = program.flow_capacity(*trade.sale) if may_sell else Expr.of(0)
        if limit is not None:
            if may_sell:
                limit = limit * program.in_steps(program.arcs[trade.sale].maximum)
            yield sum(value(own.kw) for own in sold) - bought - value(limit)
        if trade.no_export:
            entitled = entitled_output(trade, program.graph, flow)
            barred = sum(value(own.kw) for own in sold if own.node not in entitled)
            yield barred - bought - sum(entitled.values())

    def _sold_kw(self, dispatch: Dispatch) -> Array:
        """The kW that are paid for in each step. A yearly price pays for the least that is held."""
        own = (c for c in dispatch.program.commitments if c.buyer == self)
        held = sum((c.kw.at(dispatch.x) for c in own), np.zeros(len(dispatch.calendar)))
        due = self._due(dispatch.program)
        if self.price_per_kw_year is not None and due.any():
            return np.asarray(due * held[due].min())
        return held

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        sold = self._sold_kw(dispatch)
        if self.price_per_kw_year is None:
            return {"revenue": -dispatch.energy(sold * dispatch.series(self, "price_per_kw_hour"))}
        return {"revenue": -sold.max() * self.price_per_kw_year * share_of_year(dispatch.program)}

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        program = dispatch.program
        name = "grid services"
        if not (due := self._due(program)).any():
            return
        for node, bus in self._holders(program):
            left = unsold_kw(
                dispatch, node, bus, self.duration_hours, spinning=self.spinning, loads=True
            )
            yield name, np.where(due, -left, 0)
        for excess in self._beyond_connection(program, dispatch.flow, lambda kw: kw.at(dispatch.x)):
            yield name, excess * due
        if self.max_kw is not None:
            yield name, self._sold_kw(dispatch) - self.max_kw

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        return {f"{name_of(self)} sold_kw": self._sold_kw(dispatch)}

    def warnings(self, dispatch: Dispatch) -> Iterable[str]:
        trade = self._trade(dispatch.program)
        if not steps_within(dispatch.program, self.times, trade.tariff, str(self)).any():
            yield f"No step begins within the times of '{self}', so it earns nothing."


def _earmark_stores(program: Program) -> None:
    """Set aside the kWh that a call of all services would take from each store."""
    sold: dict[Node, list[Expr]] = defaultdict(list)
    for own in (own for own in program.commitments if own.node in program.stores):
        efficiency = discharge_efficiency(program, own.node, own.bus)
        sold[own.node].append(own.kw * (own.hours / np.where(efficiency > 0, efficiency, 1)))
    for store, kwh in sold.items():
        program.earmark(store, add(kwh))
