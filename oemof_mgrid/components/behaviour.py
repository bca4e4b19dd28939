"""What every stage may ask of a node, be it a component of ours or one of solph's."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._tariff.bill import Bill
from .._types import Array, Node
from ..model.asset import Asset
from ..model.declarations import Link, Target, Trade, Units
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from ..model.refinement import Refinement
from .arguments import power_factor_of, tan_phi
from .charges.real_peaks import RealPeaks
from .headroom import net_output, stored_headroom

BOOKED_BY_OTHERS = ("investment", "flow", "solph")
"""Categories of cost that no component books itself: sizes, flows' prices, and Pyomo's terms."""


def two_way_kw(dispatch: Dispatch, node: Node, bus: Node) -> Array:
    """The kW that flow both ways between a node and a bus."""
    return np.minimum(dispatch.flow(bus, node), dispatch.flow(node, bus))


class Behaviour:
    """The hooks of a :class:`Component` or an :class:`Adapter`, with answers that suit most nodes.

    No later stage tests a node's class. It asks these hooks, or reads what :meth:`formulate` has
    declared on the program. All figures are in kW and kWh.
    """

    kind = "other"
    """What it is: ``storage``, ``grid``, ``link``, or any word for tables and colours."""
    forms_grid = False
    """Whether it can hold an island's voltage. Its custom property ``grid_forming`` wins."""
    formulation_order = 0
    """Nodes are formulated from the lowest up, and may use the variables of earlier ones.

    AC networks come between 0 and 1.
    """
    rated_power_factor = 1.0
    """Below 1, it can supply or absorb reactive power on an AC network."""

    @property
    def _node(self) -> Node:
        return self

    def assets(self) -> list[Asset]:
        """Its sizes, the one that names it first. Those of its flows need not be listed.

        Returns
        -------
        list of Asset
        """
        return []

    def demand(self, calendar: Calendar) -> dict[Node, Array]:
        """If it is a load that chooses when to draw: by bus, its usual kW in each step.

        An outage or a loss asks for the critical share of that, as for any other load.
        """
        return {}

    def trade(self) -> Trade | None:
        """Declare that it buys from a public grid, and perhaps sells. Its ``kind`` is ``grid``."""
        return None

    def link(self) -> Link | None:
        """Declare that it carries energy between two buses. Its ``kind`` is ``link``."""
        return None

    def ac_settings(self) -> Any:
        """Declare that it is a bus of an AC network, with these ``ACSettings``.

        Any other bus joins a network through its lines, with settings from its custom properties.
        """
        return None

    def targets(self) -> list[Target]:
        """Declare what it demands of the whole design, such as a renewable share."""
        return []

    def refinements(self) -> Iterable[Refinement]:
        """New checks of a solution that its linear rows cannot state, such as an exact flow."""
        trade = self.trade()
        has_bands = trade is not None and trade.tariff is not None and trade.tariff.bands
        return [RealPeaks(trade)] if trade and has_bands else []

    def formulate(self, program: Program) -> None:
        """Write its variables, rows and running costs. Its assets are declared and priced."""

    def formulate_contingency(self, program: Program) -> None:
        """Write its equations during an outage or a loss; by default the usual ones.

        Costs do not count there.
        """
        self.formulate(program)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        """Check a solution with arithmetic of its own, not through the rows.

        Yields
        ------
        (str, float or array)
            The name of a check, and by how many kW or kWh each step breaks it.
        """
        return ()

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        """Its annual costs besides its assets and its flows' prices, by category.

        By default they are those that :meth:`formulate` has booked. Work them out from the
        flows instead, and the audit compares the two.
        """
        booked: dict[str, float] = defaultdict(float)
        for cost in dispatch.program.costs:
            if cost.owner is self._node and cost.category not in BOOKED_BY_OTHERS:
                booked[cost.category] += dispatch.value(cost.amount)
        return dict(booked)

    def bill(self, dispatch: Dispatch) -> Bill | None:
        """The bill of its :meth:`trade`, month by month, if it works that out itself.

        By default it does not, and the bill calculator does so from the flows.
        """
        return None

    def is_net_metered(self, dispatch: Dispatch) -> bool | None:
        """Whether a design keeps to its trade's limit on net metering; None without a limit."""
        return None

    def loading(self, dispatch: Dispatch) -> Array | None:
        """The share of a pipe's rating that is used in each step; None if it is not built.

        By default that is what enters at the busier end, over the size of its first asset.
        """
        link = self.link()
        assets = dispatch.graph.assets[self._node]
        if link is None or not assets or (size := dispatch.size(assets[0])) <= 1e-6:
            return None
        entering = [dispatch.flow(bus, link.node) for bus in (link.start, link.end)]
        return np.asarray(np.max(entering, axis=0) / size)

    def data_sheet(self, dispatch: Dispatch) -> dict[str, Any]:
        """The figures of a link that is in service, for its table, the map and the exports.

        The map shows ``type`` and ``length_m``.
        """
        return {}

    def warnings(self, dispatch: Dispatch) -> Iterable[str]:
        """Sentences for the result's warnings, and for the message that load cannot be served."""
        return ()

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        """Further columns for the table of the dispatch. Flows and a store's level are there."""
        return {}

    def carriers(self) -> dict[Node, str]:
        """The carrier of each bus, as far as it can tell."""
        return {}

    def rating(self, program: Program, source: Node, target: Node) -> Expr | None:
        """The nameplate kW of one of its flows, in terms of its sizes; None without a limit.

        It sets the standby charge, what it adds to an island's grid-forming plant, and its
        reactive power. By default it is the flow's ``nominal_capacity``.
        """
        return program.flow_capacity(source, target)

    def headroom(self, program: Program, bus: Node, hours: float) -> list[Expr] | None:
        """The further kW that it could give a bus at once, and keep up for so many hours.

        A :class:`SpinningReserve` counts them. By default a store holds what its rating and its
        level allow, other plant that forms a grid the rest of its rating, and all else nothing.

        Returns
        -------
        list of expression, or None
            Limits for each step, of which the lowest counts. An empty list is no limit, and None
            is no reserve.
        """
        node = self._node
        arc = program.arcs[self._node, bus]
        forming = node.custom_properties.get("grid_forming", self.forms_grid)
        if not (forming or node in program.stores or self.kind == "grid") or arc.is_fixed:
            return None
        rating = self.rating(program, node, bus)
        limits = []
        if rating is not None:
            most = rating if arc.asset is None else rating * program.in_steps(arc.maximum)
            limits.append(most - net_output(program, node, bus))
        if store := program.stores.get(node):
            limits += stored_headroom(program, node, bus, hours, store.min_level)
        return limits

    def spare_kw(self, dispatch: Dispatch, bus: Node, hours: float) -> Array:
        """Its :meth:`headroom` in each step of a solution, for the audit.

        By default the limits are evaluated. Work it out from the flows, and the audit checks them.
        """
        spare = np.full(len(dispatch.calendar), np.inf)
        for limit in self.headroom(dispatch.program, bus, hours) or ():
            spare = np.minimum(spare, limit.at(dispatch.x))
        return spare

    def generating_units(self, program: Program) -> Units | None:
        """Declare that it is a number of like generators, which can start at once and may trip."""
        return None

    def deferrable(self, program: Program, bus: Node, hours: float) -> list[Expr] | None:
        """If it is a load: the kW that it could go without for so many hours, and make up later.

        A grid service counts them. They are given as the limits of :meth:`headroom` are.
        """
        return None

    def fuel_on_hand(self) -> dict[Node, float]:
        """The fuel that it keeps for an outage, in which a source then gives no more than that.

        Returns
        -------
        dict
            By ``Source``: the kWh for each unit of size of its asset ``capacity``.
        """
        return {}

    def firm_power(self, program: Program, bus: Node) -> Expr | None:
        """The kW with which it can form a grid in each step of an event; None without a limit.

        Plant that only follows a voltage runs beside enough of this. By default it is the rating.
        """
        return self.rating(program, self._node, bus)

    def reactive_range(self, program: Program, bus: Node, factor: float) -> Expr | None:
        """The kvar that it can supply or absorb in each step, at the power factor ``factor``.

        By default that follows from its rating, and is None without one.
        """
        rating = self.rating(program, self._node, bus)
        return None if rating is None else rating * tan_phi(factor)

    def power_factor_at(self, bus: Node, islanded: bool) -> float:
        """The power factor down to which it can supply or absorb reactive power at a bus.

        That is its ``rated_power_factor``, or else the custom property of that name of its flow.
        In an island that an event leaves, its custom property ``island_power_factor`` wins.
        """
        node = self._node
        if islanded and "island_power_factor" in node.custom_properties:
            return float(node.custom_properties["island_power_factor"])
        own = self.rated_power_factor
        return own if own != 1 else power_factor_of((node, bus), "rated_power_factor", 0)

    def flow_limit(self, program: Program, source: Node, target: Node) -> Any:
        """The most kW that it allows on one of its flows, whatever is built.

        Tariffs with yes-or-no decisions take their big-M from it. By default it is the largest
        :meth:`rating`.
        """
        if type(self).rating is Behaviour.rating:  # the flow's own profile may exceed 1
            return np.inf
        rating = self.rating(program, source, target)
        return np.inf if rating is None else program.bounds(rating)[1]

    def only_shifts(self, bus: Node) -> bool:
        """Whether it is a store that, over a cycle, gives the bus no more than it takes.

        True tightens the bounds on what a grid connection must buy. False is always safe.
        """
        return False

    def take_turns(self, program: Program) -> None:
        """Add rows that every dispatch meets in which it never charges and discharges at once.

        It is called for a store that was found to do both. The rows are optional: they spare
        rounds in which the store is held to one direction step by step.
        """

    def cycled_kw(self, dispatch: Dispatch, bus: Node) -> Array:
        """If it has a level: the kW with which it charges and discharges at once.

        By default that is the lesser of its two flows. Override it where both are allowed at once,
        as for a fleet in which one vehicle charges while another discharges.
        """
        return two_way_kw(dispatch, self._node, bus)

    def dumps_from(self, bus: Node) -> bool:
        """Whether its flow from a bus goes to a load bank, and so comes off its output there.

        What is dumped earns no incentive and gives no right to export.
        """
        return False

    def highest_yield(self, program: Program, inputs: list[Node], bus: Node) -> float | None:
        """The most kWh that it gives a bus for each kWh from these inputs; None if not known.

        It bounds the renewable output of a mix of fuels, and what can fill a store for an outage.
        """
        return None

    def flow_asset(self, asset: Asset) -> Asset | None:
        """The capacity of one of its flows as it appears in a design; None if it does not.

        By default a capacity is listed if it is an ``Investment``.
        """
        return asset if asset.invested else None

    def derived_series(self, dispatch: Dispatch) -> Iterable[tuple[str, Node, Any]]:
        """Series for solph's results that are no variables, such as a bus's exact voltage.

        Yields
        ------
        (str, Node, array)
            The name, the node under which it is listed, and a value for each step.
        """
        return ()

    def unrefined_warnings(self, dispatch: Dispatch) -> Iterable[str]:
        """Warnings after a plain ``Model.solve``, which solves once and corrects nothing."""
        return ()
