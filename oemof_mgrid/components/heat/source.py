"""Waste heat, the ground or a river, and the COP of a heat pump that draws on them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.heat.conditions import LEVEL_C, cut_alike
from oemof_mgrid.model import Asset, Dispatch, Expr, Node, Program

_KELVIN = 273.15
_YEAR_HOURS = 8760
_LEAST_LIFT_K = 15


def heat_pump_cop(source_c: Any, sink_c: Any, carnot_share: float = 0.45) -> Any:
    r"""Work out the COP of a heat pump from the temperatures of its source and its sink.

    .. math::

        \mathrm{COP} = \max\Bigl(1,\ g\,\frac{T_{sink}}{\max(T_{sink} - T_{source},\ 15\,K)}\Bigr)

    A compressor needs some lift, hence the 15 K. In a ``solph.components.Converter`` whose output
    has the factor 1, electricity has ``1 / cop`` and a limited source ``1 - 1 / cop``.

    Parameters
    ----------
    source_c, sink_c : float or sequence
        Degrees Celsius.
    carnot_share : float
        :math:`g`, the share of Carnot's COP that it reaches.

    Returns
    -------
    float or array

    Examples
    --------
    >>> round(heat_pump_cop(source_c=25, sink_c=80), 2)
    2.89
    """
    with Arguments("heat_pump_cop") as check:
        check.numbers("source_c", source_c, *LEVEL_C)
        check.numbers("sink_c", sink_c, *LEVEL_C)
        check.number("carnot_share", carnot_share, 0, 1, above=True)
    source, sink = cut_alike("heat_pump_cop", source_c, sink_c)
    cop = (carnot_share * (sink + _KELVIN) / (sink - source).clip(_LEAST_LIFT_K)).clip(1)
    return cop if np.ndim(source_c) or np.ndim(sink_c) else float(cop[0])


class HeatSource(Component):
    r"""Heat from outside the site, limited in power and over the year.

    .. math::

        H_t \le a_t\,C \qquad \sum_t w_t\,\Delta t\,H_t \le h\,C

    ===========  ============  ==============================
    Symbol       Result        Meaning
    ===========  ============  ==============================
    :math:`H_t`  ``flow``      to the bus
    :math:`C`    ``capacity``  also ``total``, if invested in
    ===========  ============  ==============================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        That of its level of heat.
    nominal_capacity : float or solph.Investment
        :math:`C`.
    available : float or sequence
        :math:`a_t`, the share of that which it can give.
    max_full_load_hours : float, optional
        :math:`h`, for a year, as for boreholes that must recover. A shorter time gets its share.
    variable_costs : float or sequence
        For each unit of heat.
    outputs : dict, optional
        ``{bus: solph.Flow(...)}``, in place of a plain flow.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Boreholes of 10 kW give 20,000 kWh of the 87,600 that are needed:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=2))
    >>> bus = solph.Bus("brine")
    >>> other = solph.components.Source("other", outputs={bus: solph.Flow(variable_costs=1)})
    >>> load = solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=10, fix=1)})
    >>> ground = mg.HeatSource("ground", bus, nominal_capacity=10, max_full_load_hours=2000)
    >>> es.add(bus, other, load, ground)
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    67600
    """

    kind = "heat_source"

    def __init__(
        self,
        label: Any,
        bus: Node,
        *,
        nominal_capacity: Any,
        available: Any = 1.0,
        max_full_load_hours: float | None = None,
        variable_costs: Any = 0.0,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.node("bus", bus)
            check.capacity("nominal_capacity", nominal_capacity)
            check.numbers("available", available)
            if max_full_load_hours is not None:
                check.number("max_full_load_hours", max_full_load_hours)
            priced = np.any(check.numbers("variable_costs", variable_costs, -np.inf))
        with Arguments(label) as check:
            usual = {bus: {"variable_costs": variable_costs}}
            outputs = check.flows("outputs", outputs, usual, variable_costs=priced)
        super().__init__(
            label, outputs=outputs, parent_node=parent_node, custom_properties=custom_properties
        )
        self.bus = bus
        self.nominal_capacity = nominal_capacity
        self.available = available
        self.max_full_load_hours = max_full_load_hours

    def assets(self) -> list[Asset]:
        return [Asset.of(self, self.nominal_capacity, essential=True)]

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        return program.capacity(self)

    def formulate_contingency(self, program: Program) -> None:
        """An event is too short for the yearly limit to matter."""
        most = program.capacity(self) * program.series(self, "available")
        program.at_most("source_rating", self, program.flow(self, self.bus), most)

    def formulate(self, program: Program) -> None:
        self.formulate_contingency(program)
        if self.max_full_load_hours is not None:
            years = program.calendar.weighted_hours.sum() / _YEAR_HOURS
            most = program.capacity(self) * (self.max_full_load_hours * years)
            program.at_most("source_year", self, program.energy(program.flow(self, self.bus)), most)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        heat = dispatch.flow(self, self.bus)
        size = dispatch.capacity(self)
        yield "ratings", heat - size * dispatch.series(self, "available")
        if self.max_full_load_hours is not None:
            mean_kw = np.average(heat, weights=dispatch.calendar.weighted_hours)
            yield "yearly limit of heat", mean_kw - size * self.max_full_load_hours / _YEAR_HOURS
