"""Spinning reserve: power that is held back against a rise in load or a fall in PV and wind."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from oemof_mgrid import InputError
from oemof_mgrid.components import (
    Arguments,
    Component,
    behaviour_of,
    network_of,
    unsold_kw,
    unsold_limits,
)
from oemof_mgrid.model import Array, Dispatch, Expr, Fault, Node, Program, add, name_of

REQUIRED = "required_reserve_kw"
HELD = "held_reserve_kw"
"""The endings of a reserve's column names in the dispatch table."""

_KW = 1e-3


class SpinningReserve(Component):
    r"""Spare power that the plant on a bus and its network must hold in normal operation.

    .. math::

        \sum_g R_{g,t} \ge r\,L_t + \sum_k r_k P_{k,t}

    :math:`L_t` is the load that is served, and :math:`R_{g,t}` the :meth:`~Component.headroom` of
    a running generator, a charged store or the grid. It has no flows. The dispatch table has its
    ``required_reserve_kw`` and, unless that has no limit, its ``held_reserve_kw``.

    Flexible demand and plant that draws power ask for no reserve, and curtailing a source lowers
    what it asks for. The grid counts as it does in HOMER. The baseline holds the reserve only on an
    island. A stock source or converter holds the rest of its capacity if it forms a grid. A
    ``GenericStorage``, or such a node with a ``nonconvex`` flow, is refused unless ``held_by``
    leaves it out, since only solph's block knows its state.

    ===============  ===============  ======================================
    Symbol           Result           Meaning
    ===============  ===============  ======================================
    :math:`R_{g,t}`  ``spinning_kw``  of each holder that has several limits
    :math:`P_{k,t}`  ``flow``         from each source in ``shares``
    ===============  ===============  ======================================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Any bus of the network. Lines do not limit the reserve.
    load : float or sequence
        :math:`r`, the share of the loads.
    shares : dict, optional
        :math:`r_k` for each source, such as PV or wind: the share of its output :math:`P_{k,t}`.
    hours : float
        For how long a store must be able to give what it holds.
    held_by : iterable of Node, optional
        What may hold it. By default all that can.
    grid : bool
        Whether a :class:`GridConnection` may.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    One unit could carry the load, but a tenth more needs a second:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> gas = solph.Bus("gas")
    >>> site = solph.Bus("site")
    >>> es.add(solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=100)
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> sizes = {"unit_kw": 100, "max_units": 3, "ep_costs": 1}
    >>> engine = mg.DiscreteCHP("engine", fuel=gas, electricity=site, efficiency=0.4, **sizes)
    >>> es.add(gas, site, engine, mg.SpinningReserve("reserve", site, load=0.1))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    200
    """

    formulation_order = 2  # it uses the variables of generators, stores and services
    not_parameters = ("bus", "shares", "held_by")

    def __init__(
        self,
        label: Any,
        bus: Node,
        *,
        load: Any = 0.0,
        shares: Mapping[Node, float] | None = None,
        hours: float = 1.0,
        held_by: Iterable[Node] | None = None,
        grid: bool = True,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("bus", bus)
            check.numbers("load", load, 0, 1)
            check.number("hours", hours, high=24, above=True)
            check.require(grid in (True, False), "grid", "It is not valid", "Give True or False.")
            mapped = shares is None or isinstance(shares, Mapping)
            check.require(mapped, "shares", "Not a mapping", "Give {source: share}.")
            self.shares = dict(shares or {}) if mapped else {}
            for source, share in self.shares.items():
                check.node("shares", source)
                check.number("shares", share, high=1)
            listed = held_by is None or isinstance(held_by, Iterable)
            check.require(listed, "held_by", "Not a list", "Give a list of nodes.")
            self.held_by = list(held_by) if listed and held_by is not None else None
            for node in self.held_by or ():
                check.node("held_by", node)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.bus = bus
        self.load = load
        self.hours = hours
        self.grid = grid

    def formulate(self, program: Program) -> None:
        self._check(program)
        if not self._applies(program):
            return
        holders = self._holders(program)
        if not all(holders.values()):  # one has no limit
            return
        held = []
        for (node, _), limits in holders.items():
            held.append(limits[0] if len(limits) == 1 else program.variable("spinning_kw", node))
            for limit in limits if len(limits) > 1 else ():
                program.at_most("spinning_headroom", node, held[-1], limit)
        program.at_most("spinning_reserve", self, self._required(program), add(held))

    def formulate_contingency(self, program: Program) -> None:
        """An event is what the reserve is there to be spent on."""

    def _applies(self, program: Program) -> bool:
        """A site that does nothing relies on its grid, if it has one."""
        gridded = any(behaviour_of(node).kind == "grid" for node, _ in self._feeders(program))
        return program.scope.managed or not gridded

    def _feeders(self, program: Program) -> list[tuple[Node, Node]]:
        """Each supplier with its bus."""
        buses, branches = network_of(self.bus)
        return [(n, bus) for bus in buses for n in program.inputs(bus) if n not in branches]

    def _holders(self, program: Program) -> dict[tuple[Node, Node], list[Expr]]:
        """The suppliers that hold reserve, each with its bus and the limits on its kW."""
        found = {}
        for node, bus in self._feeders(program):
            named = self.held_by is None or node in self.held_by
            named &= self.grid or behaviour_of(node).kind != "grid"
            if named and node not in self.shares and node not in program.graph.curtailment:
                limits = unsold_limits(program, node, bus, self.hours, spinning=True)
                if limits is not None:
                    found[node, bus] = limits
                elif self.held_by is not None:
                    cure = (
                        "Leave it out. A stock source or converter holds some with "
                        "custom_properties={'grid_forming': True}."
                    )
                    raise InputError(
                        Fault(f"'{node}' cannot hold any", cure, key=f"{self}.held_by")
                    )
        return found

    def _required(self, program: Program) -> Expr:
        """The kW of reserve that each step needs."""
        buses = network_of(self.bus)[0]
        graph = program.graph
        asked = add(program.flow(*load.ends) for load in graph.loads if load.bus in buses)
        feeders = self._feeders(program)
        curtailed = add(program.flow(*ends) for ends in feeders if ends[0] in graph.curtailment)
        varying = (program.flow(n, bus) * self.shares[n] for n, bus in feeders if n in self.shares)
        return add([(asked - curtailed) * program.series(self, "load"), *varying])

    def _check(self, program: Program) -> None:
        """Refuse nodes that are not on its network, and a second reserve on it."""
        buses = network_of(self.bus)[0]
        faults = []
        if self.bus not in program.graph.assets:
            faults.append(("bus", f"'{self.bus}' is not in the system", "Add it with es.add()."))
        for key, nodes in ("shares", self.shares), ("held_by", self.held_by or ()):
            faults += [
                (key, f"'{node}' supplies no bus of the network of '{self.bus}'", "Leave it out.")
                for node in nodes
                if not any((node, bus) in program.graph.arcs for bus in buses)
            ]
        faults += [
            ("bus", f"'{other}' covers the same network", "Keep one, with the shares added up.")
            for other in program.graph.of(SpinningReserve)
            if other is not self and other.bus in buses
        ]
        if faults:
            raise InputError(*(Fault(a, b, key=f"{self}.{key}") for key, a, b in faults))

    def _in_kw(self, dispatch: Dispatch) -> tuple[Array, Array]:
        """What is required and what is held in each step, from the flows and the sizes."""
        program = dispatch.program
        buses = network_of(self.bus)[0]
        required = np.zeros(len(dispatch.calendar))
        held = np.zeros(len(dispatch.calendar))
        for load in (load for load in dispatch.graph.loads if load.bus in buses):
            served = program.in_steps(load.kw) - dispatch.unserved(load)
            required += served * dispatch.series(self, "load")
        for source, share in self.shares.items():
            required += share * sum(dispatch.flow(source, bus) for bus in buses)
        for node, bus in self._holders(program):
            held += unsold_kw(dispatch, node, bus, self.hours, spinning=True).clip(0)
        return required, held

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        if self._applies(dispatch.program):
            required, held = self._in_kw(dispatch)
            yield "spinning reserve", required - held

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        found = zip((REQUIRED, HELD), self._in_kw(dispatch), strict=True)
        return {f"{name_of(self)} {name}": kw for name, kw in found if np.isfinite(kw).all()}

    def warnings(self, dispatch: Dispatch) -> Iterable[str]:
        """Say so if it binds while load on its network is not served."""
        buses = network_of(self.bus)[0]
        required, held = self._in_kw(dispatch)
        shed = sum(dispatch.unserved(load) for load in dispatch.graph.loads if load.bus in buses)
        if (steps := (shed > _KW) & (held < required + _KW)).any():
            yield (
                f"In {dispatch.calendar.weighted_hours[steps].sum():,.0f} hours, load is served "
                "only as far as the spinning reserve can be held beside it. More generators or "
                "storage would hold it, or lower its shares."
            )
