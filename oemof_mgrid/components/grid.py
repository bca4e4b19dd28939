"""The connection to the utility."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from oemof_mgrid import InputError, Tariff
from oemof_mgrid.components import (
    Arguments,
    Component,
    audit_trade,
    behaviour_of,
    bill_of,
    formulate_trade,
    keeps_to_limit,
    misbooked_export,
    network_of,
    pays_for_export,
)
from oemof_mgrid.model import Bill, Dispatch, Expr, Fault, Node, Program, Trade, add


class GridConnection(Component):
    r"""Buys and sells electricity under a :class:`Tariff`, never both in one step.

    .. math::

        P^{buy}_t \le M^{buy}_t (1 - b_t) \qquad P^{sell}_t \le M^{sell}_t\,b_t

    The binary :math:`b_t` exists only in steps in which both are possible and doing both could
    pay. The bounds :math:`M` follow from the limits below and from what else is on the bus.

    Where units on its network trip, each charge on a peak is paid at its expected value. Trips that
    would lift the purchase above :math:`x` arrive at the rate :math:`r(x)` in a billing period:

    .. math::

        E[\hat P] = \hat P_{plan} + \int_{\hat P_{plan}}^\infty (1 - e^{-r(x)})\,dx

    The rows estimate that, and a result has the exact figure as the cost ``grid_trips``.

    ==================  ====================  ==============================================
    Symbol              Result                Meaning
    ==================  ====================  ==============================================
    :math:`P^{buy}_t`   ``flow``              to the bus
    :math:`P^{sell}_t`  ``flow``              from the bus
    none                ``grid_period``       the position of each step's energy rule
    none                ``grid_contract_kw``  the contracted capacity, if the tariff has one
    none                ``grid_standby_kw``   what a standby charge is levied on
    ==================  ====================  ==============================================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where it connects. It may be left to ``inputs`` or ``outputs`` to name.
    tariff : Tariff
        Its whole bill enters the objective, fixed charges too. Steps that cover a part of a month
        or a year pay that part of its demand charges.
    emission_factor : float or sequence
        kg for each unit of energy bought.
    import_limit_kw, export_limit_kw : float, solph.Investment or None
        None for no limit. By default export has no limit if the tariff pays for it or nets it, and
        is otherwise 0.
    generators : iterable of Node, optional
        The nodes whose electric capacity a standby charge is levied on.
    net_metering_limit_kw : float, optional
        The tariff's net metering applies only while the ``generators`` that may export have at
        most this capacity. A larger design earns the export price for all that it exports.
    no_export : iterable of Node, optional
        Generators and stores that may not export. In each step, the export is at most what the
        others on its network supply.
    no_grid_charging : iterable of Node, optional
        Stores that charge, in each step, with at most what is generated on its network.
    inputs, outputs : dict, optional
        ``{bus: solph.Flow(...)}`` for the export and the purchase, in place of the limits and
        the emission factor.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    A year of 1,800 kWh a day at 0.1, and twelve peaks of 100 kW at 12:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=2))
    >>> site = solph.Bus("site")
    >>> demand = solph.Flow(nominal_capacity=1, fix=[50, 100])
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> tariff = mg.Tariff(energy=0.1, demand=[{"price": 12}])
    >>> es.add(site, mg.GridConnection("utility", site, tariff=tariff))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    80100
    """

    kind = "grid"
    formulation_order = 2  # it bounds its trade by all else on the bus
    not_parameters = ("tariff", "generators", "no_export", "no_grid_charging")

    def __init__(
        self,
        label: Any,
        bus: Node = None,
        *,
        tariff: Tariff,
        emission_factor: Any = 0.0,
        import_limit_kw: Any = None,
        export_limit_kw: Any = "auto",
        generators: Iterable[Node] | None = None,
        net_metering_limit_kw: float | None = None,
        no_export: Iterable[Node] = (),
        no_grid_charging: Iterable[Node] = (),
        inputs: dict[Node, Any] | None = None,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        self.generators = list(dict.fromkeys(generators or ()))
        self.no_export = _listed(no_export)
        self.no_grid_charging = _listed(no_grid_charging)
        self.net_metering_limit_kw = net_metering_limit_kw
        bus = next(iter(outputs or inputs or ()), None) if bus is None else bus
        with Arguments(label) as check:
            check.node("bus", bus)
            known = isinstance(tariff, Tariff)
            cure = "Make one with Tariff(...) or read_tariff(path)."
            check.require(known, "tariff", "Not a Tariff", cure)
            if isinstance(export_limit_kw, str) and export_limit_kw == "auto":
                export_limit_kw = None if known and pays_for_export(tariff) else 0.0
            for name, limit in ("import", import_limit_kw), ("export", export_limit_kw):
                if limit is not None:
                    check.capacity(f"{name}_limit_kw", limit)
            for name in "generators", "no_export", "no_grid_charging":
                for node in getattr(self, name):
                    check.node(name, node)
            if net_metering_limit_kw is not None:
                check.number(key := "net_metering_limit_kw", net_metering_limit_kw, above=True)
                cure = "Give the tariff net_metering, or leave the limit out."
                check.require(not known or tariff.net_metering, key, "Nothing is netted", cure)
                cure = "List the nodes whose capacity counts as generators."
                check.require(generators is not None, key, "Nothing says on what", cure)
            check.require(
                not (known and tariff.standby and tariff.standby.kw is None and generators is None),
                "generators",
                "The tariff has a standby charge, but nothing says on what",
                "List the nodes that it applies to, or give standby.kw in the tariff.",
            )
        with Arguments(label) as check:
            sale = {bus: {"nominal_capacity": export_limit_kw}}
            emitting = {"emission_factor": emission_factor}
            inputs = check.flows(
                "inputs", inputs, sale, in_kw=True, export_limit_kw=export_limit_kw
            )
            outputs = check.flows(
                "outputs",
                outputs,
                {bus: {"nominal_capacity": import_limit_kw, "custom_properties": emitting}},
                in_kw=True,
                import_limit_kw=import_limit_kw is not None,
                emission_factor=np.any(emission_factor),
            )
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.bus = bus
        self.tariff = tariff
        self.emission_factor = emission_factor
        self.import_limit_kw = import_limit_kw
        self.export_limit_kw = export_limit_kw

    def carriers(self) -> dict[Node, str]:
        return {self.bus: "electricity"}

    def trade(self) -> Trade:
        return Trade(self, self.bus, self.tariff, self.no_export, self.no_grid_charging)

    def formulate(self, program: Program) -> None:
        program.series(self, "emission_factor")  # refuses a series that does not fit, by this name
        limit = self.net_metering_limit_kw
        formulate_trade(
            program,
            self.trade(),
            generation_kw=self._standby(program),
            net_metering_limit=None if limit is None else (self._exporting(program), limit),
        )

    def formulate_contingency(self, program: Program) -> None:
        """While it is not lost, only its limits count."""

    def is_net_metered(self, dispatch: Dispatch) -> bool | None:
        if (limit := self.net_metering_limit_kw) is None:
            return None
        return keeps_to_limit(limit, dispatch.value(self._exporting(dispatch.program)))

    def _exporting(self, program: Program) -> Expr:
        """The kW that count toward the limit of net metering."""
        return self._installed(program, [n for n in self.generators if n not in self.no_export])

    def _standby(self, program: Program) -> Expr:
        """The kW on which a standby charge is levied, unless the tariff gives them."""
        levied = self.tariff.standby is not None and self.tariff.standby.kw is None
        return self._installed(program, self.generators if levied else [])

    def _installed(self, program: Program, generators: list[Node]) -> Expr:
        """The kW of some of its ``generators``."""
        buses = network_of(self.bus)[0]
        sizes = []
        for node in generators:
            fed = [bus for bus in buses if (node, bus) in program.graph.arcs]
            size = behaviour_of(node).rating(program, node, fed[0]) if fed else None
            if size is None:
                raise InputError(
                    Fault(
                        f"'{node}' has no capacity on this connection's network",
                        "Give its electric output a nominal_capacity, or leave it out.",
                        key=f"{self.label}.generators",
                    )
                )
            sizes.append(size)
        return add(sizes)

    def bill(self, dispatch: Dispatch) -> Bill:
        trade = self.trade()
        if self.is_net_metered(dispatch) is False:
            trade = replace(trade, tariff=self.tariff.model_copy(update={"net_metering": None}))
        return bill_of(dispatch, trade, dispatch.value(self._standby(dispatch.program)))

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        billed = self.bill(dispatch)
        trips = {} if billed.trips is None else {"trips": float(billed.trips.sum())}
        return {f"grid_{name}": amount for name, amount in (billed.parts | trips).items()}

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        yield from audit_trade(dispatch, self.trade())
        if (nets := self.is_net_metered(dispatch)) is not None:
            yield "net metering limit", misbooked_export(dispatch, self.trade(), nets)


def _listed(nodes: Any) -> list[Any]:
    """One node stands for a list of it, and None for an empty one."""
    return [] if nodes is None else list(nodes) if isinstance(nodes, Iterable) else [nodes]
