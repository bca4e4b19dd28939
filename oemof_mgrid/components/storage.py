"""Storage of electricity, heat or cold that closes each design day."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from oemof import solph

from oemof_mgrid.components import Arguments, Component, checked_life, net_output, stored_headroom
from oemof_mgrid.model import Array, Asset, Dispatch, Expr, Node, Program, Replacement


class Storage(Component):
    r"""A battery, heat store or cold store on one bus.

    .. math::

        E_t = (1 - \lambda)^{\Delta t} E_{t-1} + \Delta t\,(\eta_c P^{in}_t - P^{out}_t / \eta_d)

        l_{min} C \le E_t \le l_{max} C \qquad P^{in}_t,\ P^{out}_t \le c\,C

    Each design day ends at the level at which it began, and chooses that level itself. In
    chronological time the whole horizon does. With a ``cycle_life``, its use is the sum of
    :math:`\Delta t\,P^{out}_t / \eta_d`, and is priced as :class:`Replacement` says.

    =================  ============  =================================================
    Symbol             Result        Meaning
    =================  ============  =================================================
    :math:`P^{in}_t`   ``flow``      from the bus
    :math:`P^{out}_t`  ``flow``      to the bus
    :math:`E_t`        ``level``     at the end of each step; also ``storage_content``
    :math:`C`          ``capacity``  also ``total``, if invested in
    none               ``power``     with a ``nominal_power``
    =================  ============  =================================================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where it charges and discharges. It may be left to ``inputs`` or ``outputs`` to name.
    nominal_capacity : float or solph.Investment
        :math:`C`, in the model's unit of energy.
    nominal_power : float or solph.Investment, optional
        The rating of its inverter, if that is sized apart. It limits the power at the bus
        both ways, and is itself at most :math:`c\,C`.
    charge_efficiency, discharge_efficiency : float or sequence
        :math:`\eta_c` and :math:`\eta_d`, as fractions.
    loss_rate : float or sequence
        :math:`\lambda`, the fraction of the content lost in an hour.
    min_level, max_level : float or sequence
        :math:`l_{min}` and :math:`l_{max}`, as fractions of the capacity.
    c_rate : float
        :math:`c`, the highest power at the bus, as a share of the capacity in an hour.
    variable_costs : float or sequence
        Cost of each unit of energy discharged.
    cycle_life : float, optional
        It is worn out once it has been drawn on for so many times :math:`C`.
    replacement : Replacement, optional
        With ``cycle_life``: the price of new capacity.
    rated_power_factor : float
        Below 1, the inverter can supply or absorb reactive power (see :class:`ACBus`).
    initial_storage_level : float, optional
        The level at the start of chronological time or of each design day, as a fraction.
    balanced : bool
        False lets chronological time end at any level.
    inputs, outputs : dict, optional
        ``{bus: solph.Flow(...)}`` for charging and discharging, in place of plain flows.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Half of the 1,200 kWh for the dear half of the day are bought in the cheap half:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> site = solph.Bus("site")
    >>> priced = solph.Flow(variable_costs=[0.1, 0.3])
    >>> es.add(solph.components.Source("supply", outputs={site: priced}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=[0, 100])
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> es.add(site, mg.Storage("battery", site, nominal_capacity=600, c_rate=0.5))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    240
    """

    kind = "storage"
    forms_grid = True

    def __init__(
        self,
        label: Any,
        bus: Node = None,
        *,
        nominal_capacity: Any,
        nominal_power: Any = None,
        charge_efficiency: Any = 1.0,
        discharge_efficiency: Any = 1.0,
        loss_rate: Any = 0.0,
        min_level: Any = 0.0,
        max_level: Any = 1.0,
        c_rate: float = 1.0,
        variable_costs: Any = 0.0,
        rated_power_factor: float = 1.0,
        initial_storage_level: float | None = None,
        balanced: bool = True,
        cycle_life: float | None = None,
        replacement: Replacement | None = None,
        inputs: dict[Node, Any] | None = None,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        bus = next(iter(outputs or inputs or ()), None) if bus is None else bus
        with Arguments(label) as check:
            check.node("bus", bus)
            check.capacity("nominal_capacity", nominal_capacity)
            if nominal_power is not None:
                check.capacity("nominal_power", nominal_power)
            check.numbers("charge_efficiency", charge_efficiency, 0, 1, above=True)
            check.numbers("discharge_efficiency", discharge_efficiency, 0, 1, above=True)
            check.numbers("loss_rate", loss_rate, 0, 1)
            _check_levels(check, min_level, max_level, initial_storage_level)
            rate = check.number("c_rate", c_rate, above=True)
            if nominal_power is not None and not check.faults:
                given = 0 if isinstance(nominal_power, solph.Investment) else nominal_power
                fits = given <= rate * Asset.of(label, nominal_capacity).largest * (1 + 1e-9)
                message = "It is above c_rate times the capacity"
                check.require(fits, "nominal_power", message, "Lower it, or raise c_rate.")
            self._life = checked_life(check, "cycle_life", cycle_life, replacement)
            worn = np.any(check.numbers("variable_costs", variable_costs))
            check.number("rated_power_factor", rated_power_factor, high=1, above=True)
        with Arguments(label) as check:
            inputs = check.flows("inputs", inputs, {bus: {}})
            wear = {bus: {"variable_costs": variable_costs}}
            outputs = check.flows("outputs", outputs, wear, variable_costs=worn)
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.bus = bus
        self.nominal_capacity = nominal_capacity
        self.nominal_power = nominal_power
        self.charge_efficiency = charge_efficiency
        self.discharge_efficiency = discharge_efficiency
        self.loss_rate = loss_rate
        self.c_rate = c_rate
        self.min_level = min_level
        self.max_level = max_level
        self.variable_costs = variable_costs
        self.rated_power_factor = rated_power_factor
        self.initial_storage_level = initial_storage_level
        self.balanced = balanced
        self.cycle_life = cycle_life

    def assets(self) -> list[Asset]:
        keys: dict[str, Any] = {
            "unit": "kWh",
            "essential": True,
            "c_rate": self.c_rate,
        } | self._life
        found = [Asset.of(self, self.nominal_capacity, **keys)]
        if self.nominal_power is not None:
            found += [Asset.of(self, self.nominal_power, "power", part="power", ratio=self.c_rate)]
        return found

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        if self.nominal_power is None:
            return program.capacity(self) * self.c_rate
        return program.capacity(self, "power")

    def formulate(self, program: Program) -> None:
        charge = program.flow(self.bus, self)
        discharge = program.flow(self, self.bus)
        stored = charge * program.series(self, "charge_efficiency")
        drawn = discharge / program.series(self, "discharge_efficiency")
        program.wear(self, drawn)
        program.store(
            self,
            stored - drawn,
            loss_rate=program.series(self, "loss_rate"),
            min_level=program.series(self, "min_level"),
            max_level=program.series(self, "max_level"),
            initial_level=self.initial_storage_level,
            balanced=self.balanced,
        )
        power = self.rating(program, self, self.bus)
        if self.nominal_power is not None:
            program.at_most("storage_c_rate", self, power, program.capacity(self) * self.c_rate)
        program.at_most("storage_charge", self, charge, power)
        program.at_most("storage_discharge", self, discharge, power)
        program.discourage(discharge)

    def take_turns(self, program: Program) -> None:
        store = program.stores[self]
        charge = program.flow(self.bus, self)
        discharge = program.flow(self, self.bus)
        power = self.rating(program, self, self.bus)
        program.at_most("storage_turns", self, charge + discharge, power)

        hours = program.calendar.hours
        before = program.level_before(self)
        kept = before * (1 - store.loss_rate) ** hours
        capacity = program.capacity(self)
        stored = charge * program.series(self, "charge_efficiency") * hours
        drawn = discharge / program.series(self, "discharge_efficiency") * hours
        program.at_most("storage_room", self, kept + stored, capacity * store.max_level)
        program.at_most("storage_stock", self, capacity * store.min_level, before - drawn)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        calendar = dispatch.calendar
        size = dispatch.capacity(self)
        level = dispatch.values("level", self)
        cycles = calendar.day[-1] + 1 if calendar.design_days else 1
        before = np.roll(level.reshape(cycles, -1), 1, axis=1)
        if not self.balanced:
            before[0, 0] = dispatch.scalar("initial_level", self)
        if self.initial_storage_level is not None:
            first = np.arange(before.shape[1]) == 0
            yield "storage", np.abs((before - self.initial_storage_level * size) * first).ravel()
        charge = dispatch.flow(self.bus, self)
        discharge = dispatch.flow(self, self.bus)
        stored = charge * dispatch.series(self, "charge_efficiency")
        drawn = discharge / dispatch.series(self, "discharge_efficiency")
        kept = before.ravel() * (1 - dispatch.series(self, "loss_rate")) ** calendar.hours
        yield "storage", np.abs(kept + (stored - drawn) * calendar.hours - level)
        yield "storage", level - dispatch.series(self, "max_level") * size
        yield "storage", dispatch.series(self, "min_level") * size - level
        power = size * self.c_rate
        if self.nominal_power is not None:
            power = min(power, dispatch.capacity(self, "power"))
        yield "ratings", np.maximum(charge, discharge) - power

    def headroom(self, program: Program, bus: Node, hours: float) -> list[Expr]:
        power = self.rating(program, self, bus) - net_output(program, self, bus)
        stored = stored_headroom(program, self, bus, hours, program.series(self, "min_level"))
        shared = [program.shared_headroom[self]] if self in program.shared_headroom else []
        return [power, *stored, *shared]

    def spare_kw(self, dispatch: Dispatch, bus: Node, hours: float) -> Array:
        size = dispatch.capacity(self)
        given = dispatch.flow(self, bus) - dispatch.flow(bus, self)
        most = (
            size * self.c_rate if self.nominal_power is None else dispatch.capacity(self, "power")
        )
        floor = size * dispatch.series(self, "min_level")
        efficiency = dispatch.series(self, "discharge_efficiency")
        at_end = (dispatch.values("level", self) - floor) * efficiency / hours
        at_start = (dispatch.level_before(self) - floor.min()) * efficiency / hours - given
        at_start[hours > dispatch.calendar.hours - 1e-9] = np.inf
        spare = np.minimum(most - given, np.minimum(at_start, at_end))
        shared = dispatch.program.shared_headroom.get(self)
        return spare if shared is None else np.minimum(spare, shared.at(dispatch.x))

    def flow_limit(self, program: Program, source: Node, target: Node) -> Any:
        by_capacity = program.bounds(program.capacity(self))[1] * self.c_rate
        return np.minimum(by_capacity, super().flow_limit(program, source, target))

    def only_shifts(self, bus: Node) -> bool:
        return self.balanced


def _check_levels(check: Arguments, min_level: Any, max_level: Any, initial: Any) -> None:
    """Note faults in the band of levels, and in the initial level."""
    low = check.numbers("min_level", min_level, 0, 1)
    high = check.numbers("max_level", max_level, 0, 1)
    if np.size(low) == np.size(high) or 1 in (np.size(low), np.size(high)):
        check.require(not np.any(low > high), "min_level", "It is above max_level", "Lower it.")
    if initial is not None:
        start = check.number("initial_storage_level", initial, high=1)
        check.require(
            not (start < np.min(low) or start > np.max(high)),
            "initial_storage_level",
            "It lies outside min_level to max_level",
            "Give a level between them.",
        )
