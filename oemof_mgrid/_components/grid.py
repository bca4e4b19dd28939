"""The connection to the utility."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from oemof import solph

from .._algebra.expression import Expr, add
from .._algebra.program import Program
from .._errors import Fault, InputError
from .._tariff.periods import Periods
from .._tariff.rules import Tariff
from .._types import Array, Node
from .arguments import Arguments, series
from .base import Component
from .charges.bounded import Scalars
from .charges.reach import Reach, network_of, reach
from .charges.total import charge
from .chp import DiscreteCHP
from .storage import Storage


class GridConnection(Component):
    r"""Buys and sells electricity under a :class:`Tariff`, never both in one step.

    .. math::

        P^{buy}_t \le M^{buy}_t (1 - b_t) \qquad P^{sell}_t \le M^{sell}_t\,b_t

    The binary :math:`b_t` exists only in steps in which both are possible and doing both could
    pay. The bounds :math:`M` follow from the limits below and from what else is on the bus.

    Parameters
    ----------
    bus
        Where it connects.
    tariff
        Its whole bill enters the objective, fixed charges too.
    emission_factor
        kg for each kWh bought: a number, or one for each step.
    import_limit_kw, export_limit_kw
        None for no limit. By default nothing is exported.
    generators
        The nodes whose electric capacity a standby charge is levied on.

    The results hold ``grid_period`` (the position of each step's energy rule) and, if the tariff
    has such charges, ``grid_contract_kw`` and ``grid_standby_kw``.
    """

    _stage = 2  # a standby charge uses the generators' sizes

    def __init__(
        self,
        label: Any,
        bus: Node,
        *,
        tariff: Tariff,
        emission_factor: Any = 0.0,
        import_limit_kw: float | None = None,
        export_limit_kw: float | None = 0.0,
        generators: Iterable[Node] | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        self.generators = list(dict.fromkeys(generators or ()))
        with Arguments(label) as check:
            check.node("bus", bus)
            known = isinstance(tariff, Tariff)
            cure = "Make one with Tariff(...) or read_tariff(path)."
            check.require(known, "tariff", "Not a Tariff", cure)
            for name, limit in ("import", import_limit_kw), ("export", export_limit_kw):
                if limit is not None:
                    check.number(f"{name}_limit_kw", limit)
            for generator in self.generators:
                check.node("generators", generator)
            check.require(
                not (known and tariff.standby and tariff.standby.kw is None and generators is None),
                "generators",
                "The tariff has a standby charge, but nothing says on what",
                "List the nodes that it applies to, or give standby.kw in the tariff.",
            )
        emitting = {"emission_factor": emission_factor}
        super().__init__(
            label,
            inputs={bus: solph.Flow(nominal_capacity=export_limit_kw)},
            outputs={bus: solph.Flow(nominal_capacity=import_limit_kw, custom_properties=emitting)},
            custom_properties=custom_properties,
        )
        self.bus, self.tariff, self.emission_factor = bus, tariff, emission_factor
        self.import_limit_kw, self.export_limit_kw = import_limit_kw, export_limit_kw

    def _formulate(self, program: Program) -> None:
        calendar = program.calendar
        if faults := self.tariff.check(calendar):
            raise InputError(*(replace(f, key=f"{self.label}.tariff.{f.key}") for f in faults))
        emissions = series(self.label, "emission_factor", self.emission_factor, len(calendar))
        periods, scalars = Periods(self.tariff, calendar), Scalars(program, self)
        purchase, export = program.flow(self, self.bus), program.flow(self.bus, self)
        program.variable("grid_period", self, periods.energy_rule, periods.energy_rule)
        bounds = reach(self, calendar)
        margin = charge(scalars, periods, purchase, export, bounds, self._standby(program))
        self._one_way(scalars, bounds, np.where(emissions < 0, -np.inf, margin))

    def _one_way(self, scalars: Scalars, bounds: Reach, margin: Array) -> None:
        """Where buying to sell gains, forbid it; where it is free, a tie-break is enough."""
        if self.export_limit_kw == 0:
            return
        program, buy, sell = scalars.program, bounds.most_purchase, bounds.most_export
        purchase, export = program.flow(self, self.bus), program.flow(self.bus, self)
        gains = margin < -1e-12
        if (free := ~gains & (margin < 1e-6)).any():
            program.discourage(export * free)
        program.at_most("grid_no_export", self, export[gains & (sell == 0)], 0)
        program.at_most("grid_no_purchase", self, purchase[gains & (buy == 0)], 0)
        if (either := gains & (buy > 0) & (sell > 0)).any():
            scalars.finite(max(buy[either].max(), sell[either].max()))
            selling = program.variable("grid_selling", self, 0, either, integer=either)[either]
            program.at_most("grid_buys", self, purchase[either], (1 - selling) * buy[either])
            program.at_most("grid_sells", self, export[either], selling * sell[either])

    def _standby(self, program: Program) -> Expr:
        standby = self.tariff.standby
        if standby is None:
            return Expr.of(0)
        kw = program.scalar("grid_standby_kw", self)
        sizes = (self._size(program, node) for node in self.generators)
        program.equal("grid_standby", self, kw, add(sizes) if standby.kw is None else standby.kw)
        return kw

    def _size(self, program: Program, node: Node) -> Expr:
        fed = [bus for bus in network_of(self.bus)[0] if bus in node.outputs]
        size = None
        if fed and isinstance(node, DiscreteCHP):
            size = program.get("units", node) * node.unit_kw
        elif fed and isinstance(node, Storage):
            size = node.power_rating(program)
        elif fed:
            size = program.capacity(node, fed[0])
        if size is None:
            raise InputError(
                Fault(
                    f"'{node}' has no capacity on this connection's network",
                    "Give its electric output a nominal_capacity, or leave it out.",
                    key=f"{self.label}.generators",
                )
            )
        return size
