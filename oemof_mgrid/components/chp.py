"""Generators that are bought in whole units."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from oemof_mgrid import InputError
from oemof_mgrid.components import (
    LONGEST_RUN_HOURS,
    Arguments,
    Component,
    FuelCurve,
    checked_life,
    checked_stops,
    in_service,
    limit_ramps,
    net_output,
    ramped_too_fast,
    stopped_early,
    tan_phi,
)
from oemof_mgrid.model import (
    Array,
    Asset,
    Dispatch,
    Expr,
    Fault,
    Node,
    Program,
    Replacement,
    Units,
    name_of,
)

_DUMP_AS_WASTE = 0.2  # below 1, so that a tie goes to the load bank, not to losses in a line
_NEVER_OFF = "Without a minimum load, a unit is never told to be on or off"


class DiscreteCHP(Component):
    r"""An engine, turbine, fuel cell or diesel set in whole units, with optional heat recovery.

    .. math::

        P_t \le a_t\,n\,P_{unit} \qquad F_t = P_t / \eta \qquad H_t + H^{vent}_t = \alpha P_t

    With a minimum load, a whole number :math:`u_t \le n` of the units is online, and the fuel
    follows the straight line through one unit's use at minimum and at full load:

    .. math::

        m\,a_t u_t P_{unit} \le P_t \le a_t u_t P_{unit} \qquad F_t = f_0\,a_t u_t + f_1 P_t

    Starts are counted. Those of the last ``min_run_hours`` must still be online, and the stops
    :math:`d_t = s_t - u_t + u_{t-1}` of the last ``min_off_hours`` must still be off:

    .. math::

        s_t \ge u_t - u_{t-1} \qquad \sum_{\tau \text{ recent}} s_\tau \le u_t \qquad
        \sum_{\tau \text{ recent}} d_\tau \le n - u_t

    With a ramp of :math:`r` in a step, output rises by no more than this, and falls likewise:

    .. math::

        P_t - P_{t-1} \le (r\,(u_t - s_t) + \max(m, r)\,s_t - m\,d_t)\,P_{unit}

    ===================  ===============  ========================================
    Symbol               Result           Meaning
    ===================  ===============  ========================================
    :math:`P_t`          ``flow``         to ``electricity``
    :math:`F_t`          ``flow``         from ``fuel``
    :math:`H_t`          ``flow``         to ``heat``
    :math:`H^{vent}_t`   ``vented_heat``  heat that is not used
    :math:`n`            ``units``        the number of units
    :math:`n\,P_{unit}`  ``total``        their rating, if any may be bought
    :math:`u_t`          ``online``       with a minimum load
    :math:`s_t`          ``starts``       with start costs, a least time or a ramp
    ===================  ===============  ========================================

    Parameters
    ----------
    label : hashable
        Its name.
    fuel, electricity, heat : Bus
        The buses. Without ``heat``, all heat is vented.
    unit_kw : float
        :math:`P_{unit}`, one unit's electric rating.
    efficiency : float or sequence
        :math:`\eta`, electricity for each unit of fuel, at full load.
    fuel_curve_kw : dict, optional
        In place of the two efficiencies: the kW of fuel that one unit burns, by its load as a
        fraction, up to 1. It is straight between the points. ``min_load`` defaults to the first.
    heat_to_power : float or sequence
        :math:`\alpha`, recoverable heat for each unit of electricity.
    ep_costs : float
        Equivalent periodical cost of each unit of power bought, as in ``solph.Investment``.
    variable_costs : float or sequence
        Cost of each unit of electric energy, fuel aside.
    min_units, max_units : int
        Limits on :math:`n`.
    existing_units : int
        So many of the :math:`n` are there already, and cost no ``ep_costs``.
    nominal_capacity : float or solph.Investment, optional
        The electric rating of all units together, in place of ``ep_costs`` and the three counts.
    min_load : float or sequence
        :math:`m`, the least output of a running unit, as a fraction of its rating.
    min_load_efficiency : float or sequence, optional
        The efficiency there; by default that at full load.
    start_costs : float or sequence
        Cost of starting one unit. A design day follows on from its own end.
    running_costs : float or sequence
        Cost of each hour for which one unit is online. It needs ``min_load``.
    life_hours : float, optional
        The hours online after which a unit is worn out; the units take turns. Without a
        ``min_load``, hours at full load count.
    replacement : Replacement, optional
        With ``life_hours``: the price of new units, for each unit of power.
    ramp_per_hour : float, optional
        The most by which a unit's output changes in an hour, as a fraction of its rating.
    load_bank : bool
        Whether running units may dump what their minimum load forces on the bus, for free. It is
        the flow from ``electricity`` to this node.
    availability : float or sequence
        :math:`a_t`: 0 during maintenance. A fraction is the share of the time that the step
        stands for in which the units can run.
    standby : bool
        Whether the units run only in events: during an outage or the loss of a line or a unit.
    max_fuel_kwh : float, optional
        The most fuel that all units may burn over the calendar, weights included. Events are free
        of this limit and the next.
    max_running_hours : float, optional
        The most hours that a unit may be online over the calendar, as the mean of the :math:`n`
        units, which can take turns. It needs ``min_load``.
    min_run_hours : float
        The least time for which a unit runs once it has started, rounded up to whole steps. It
        needs ``min_load``, and does not hold in events.
    min_off_hours : float
        The same for the time that a unit stays off once it has stopped.
    service_stops : list of (time, float)
        When all units stand still, each as its start on the local clock and its hours, such as
        ``("2025-05-12 08:00", 10)``. A stop recurs each year, and takes every step that it
        touches. Design days have no dates, so give ``availability`` there.
    trips_per_year : float
        How often one unit stops without warning in a year of running. Demand charges allow for it.
    trip_hours : float
        For how long it is then out.
    rated_power_factor : float
        Below 1, the units can supply or absorb reactive power (see :class:`ACBus`).
    inputs, outputs : dict, optional
        ``{bus: solph.Flow(...)}`` for any of its buses, in place of plain flows.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    300 kW need two units, and burn 18,000 kWh of gas in a day:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> gas = solph.Bus("gas")
    >>> site = solph.Bus("site")
    >>> es.add(solph.components.Source("supply", outputs={gas: solph.Flow(variable_costs=0.05)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=300)
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> sizes = {"unit_kw": 250, "max_units": 3, "ep_costs": 0.2}
    >>> engine = mg.DiscreteCHP("engine", fuel=gas, electricity=site, efficiency=0.4, **sizes)
    >>> es.add(gas, site, engine)
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    1000
    """

    kind = "chp"
    forms_grid = True
    not_parameters = ("service_stops", "fuel_curve_kw")

    def __init__(
        self,
        label: Any,
        *,
        fuel: Node,
        electricity: Node,
        heat: Node | None = None,
        unit_kw: float,
        efficiency: Any = None,
        heat_to_power: Any = 0.0,
        ep_costs: float = 0.0,
        variable_costs: Any = 0.0,
        min_units: int = 0,
        max_units: int = 1,
        existing_units: int = 0,
        nominal_capacity: Any = None,
        min_load: Any = 0.0,
        min_load_efficiency: Any = None,
        start_costs: Any = 0.0,
        load_bank: bool = True,
        availability: Any = 1.0,
        rated_power_factor: float = 1.0,
        standby: bool = False,
        max_fuel_kwh: float | None = None,
        max_running_hours: float | None = None,
        min_run_hours: float = 0.0,
        service_stops: Iterable[tuple[Any, float]] = (),
        trips_per_year: float = 0.0,
        trip_hours: float = 4.0,
        fuel_curve_kw: Mapping[float, float] | None = None,
        running_costs: Any = 0.0,
        life_hours: float | None = None,
        replacement: Replacement | None = None,
        ramp_per_hour: float | None = None,
        min_off_hours: float = 0.0,
        inputs: dict[Node, Any] | None = None,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        self._curve = None
        if fuel_curve_kw is not None:
            others = efficiency, min_load_efficiency
            self._curve = _checked_curve(label, fuel_curve_kw, unit_kw, min_load, others)
            min_load = self._curve.output[0] / unit_kw
            efficiency = unit_kw / self._curve.fuel[-1]
        with Arguments(label) as check:
            check.node("fuel", fuel)
            check.node("electricity", electricity)
            if heat is not None:
                check.node("heat", heat)
                cure = "Give the heat a bus of its own."
                check.require(heat is not electricity, "heat", "It is the electricity bus", cure)
            check.number("unit_kw", unit_kw, above=True)
            full_load = check.numbers("efficiency", efficiency, 0, 1, above=True)
            check.numbers("heat_to_power", heat_to_power)
            worn = np.any(check.numbers("variable_costs", variable_costs, -np.inf))
            check.number("rated_power_factor", rated_power_factor, high=1, above=True)
            check.number("trips_per_year", trips_per_year, high=365)
            check.number("trip_hours", trip_hours, high=168, above=True)
            _check_size(check, nominal_capacity, ep_costs, min_units, max_units, existing_units)
            _check_part_load(check, full_load, min_load, min_load_efficiency, start_costs)
            _check_duty(check, standby, max_fuel_kwh, max_running_hours, min_load)
            _check_hours(check, min_run_hours, min_off_hours, running_costs, min_load)
            if ramp_per_hour is not None:
                check.number("ramp_per_hour", ramp_per_hour, above=True)
            self._life = checked_life(check, "life_hours", life_hours, replacement)
            self.service_stops = checked_stops(check, service_stops)
        self._switched = bool(np.any(min_load))
        with Arguments(label) as check:
            dump: dict[Node, Any] = {electricity: {}} if self._switched and load_bank else {}
            inputs = check.flows("inputs", inputs, {fuel: {}} | dump)
            made = {electricity: {"variable_costs": variable_costs}}
            made |= {} if heat is None else {heat: {}}
            outputs = check.flows("outputs", outputs, made, variable_costs=worn)
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=custom_properties,
        )
        self.fuel = fuel
        self.electricity = electricity
        self.heat = heat
        self.unit_kw = unit_kw
        self.efficiency = efficiency
        self.heat_to_power = heat_to_power
        self.ep_costs = ep_costs
        self.min_units = min_units
        self.max_units = max_units
        self.variable_costs = variable_costs
        self.rated_power_factor = rated_power_factor
        self.existing_units = existing_units
        self.nominal_capacity = nominal_capacity
        self.min_load = min_load
        self.min_load_efficiency = min_load_efficiency
        self.start_costs = start_costs
        self.load_bank = load_bank
        self.availability = availability
        self.standby = standby
        self.min_run_hours = min_run_hours
        self.max_fuel_kwh = max_fuel_kwh
        self.max_running_hours = max_running_hours
        self.trips_per_year = trips_per_year
        self.trip_hours = trip_hours
        self.fuel_curve_kw = fuel_curve_kw
        self.running_costs = running_costs
        self.life_hours = life_hours
        self.ramp_per_hour = ramp_per_hour
        self.min_off_hours = min_off_hours

    def assets(self) -> list[Asset]:
        modules: dict[str, Any] = {"unit_size": self.unit_kw, "essential": True} | self._life
        if self.nominal_capacity is not None:
            return [Asset.of(self, self.nominal_capacity, "units", **modules)]
        there = self.existing_units
        return [
            Asset(
                self,
                "units",
                existing=there * self.unit_kw,
                minimum=max(self.min_units - there, 0) * self.unit_kw,
                maximum=(self.max_units - there) * self.unit_kw,
                ep_costs=self.ep_costs,
                in_model_unit=False,
                **modules,
            )
        ]

    def carriers(self) -> dict[Node, str]:
        return {self.heat: "heat", self.electricity: "electricity", self.fuel: "fuel"}

    def generating_units(self, program: Program) -> Units:
        count = program.capacity(self, "units") / self.unit_kw
        available = self._available(program)
        return Units(
            self.electricity, count, self.unit_kw, available, self.trips_per_year, self.trip_hours
        )

    def rating(self, program: Program, source: Node, target: Node) -> Expr | None:
        if target is self.electricity:
            return program.capacity(self, "units")
        if source is self.electricity:
            return program.capacity(self, "units") * float(np.max(self.min_load))
        return None

    def formulate(self, program: Program) -> None:
        available = self._available(program)
        power = program.flow(self, self.electricity)
        recovered = 0 if self.heat is None else program.flow(self, self.heat)
        vented = program.vent("vented_heat", self)
        program.at_most("chp_rating", self, power, program.capacity(self, "units") * available)
        running = self._commit(program, power, available) if self._switched else Expr.of(0)
        if self._curve is None:
            idle, slope = self._fuel_line(program)
            burnt = power * slope + (running * idle if np.any(idle) else 0)
        else:
            online = program.get("online", self)
            burnt = self._curve.formulate(program, self, online, available, power)
        program.equal("chp_fuel", self, program.flow(self.fuel, self), burnt)
        heat = power * program.series(self, "heat_to_power")
        program.equal("chp_heat", self, recovered + vented, heat)
        if self._is_ramped(program):
            self._ramp(program, power, available)
        program.wear(self, running * self.unit_kw if self._switched else power)
        if program.scope.contingency is None:
            if np.any(self.running_costs):
                program.cost(program.energy(running * program.series(self, "running_costs")), self)
            if self.max_fuel_kwh is not None:
                fuel = program.energy(program.flow(self.fuel, self))
                program.at_most("chp_fuel_limit", self, fuel, self.max_fuel_kwh)
            if self.max_running_hours is not None:
                allowed = program.get("units", self) * self.max_running_hours
                program.at_most("chp_hours_limit", self, program.energy(running), allowed)

    def _commit(self, program: Program, power: Expr, available: Array) -> Expr:
        """Switch the units on and off, and return how many run.

        One count for all the units is as tight as a binary for each, and has no symmetry.
        """
        units = program.get("units", self)
        most = np.where(available > 0, program.bounds(units)[1], 0)
        online = program.variable("online", self, 0, most, integer=True)
        running = online * available
        least = running * (self.unit_kw * program.series(self, "min_load"))
        program.at_most("chp_online", self, online, units)
        program.at_most("chp_most_load", self, power, running * self.unit_kw)
        program.at_most("chp_least_load", self, least, power)
        if self.load_bank:
            dumped = program.flow(self.electricity, self)
            program.at_most("chp_dump", self, dumped, least)
            program.discourage(dumped * _DUMP_AS_WASTE)
        in_operation = program.scope.contingency is None
        has_rules = np.any(self.start_costs) or self.min_run_hours or self.min_off_hours
        if (has_rules and in_operation) or self._is_ramped(program):
            starts = program.variable("starts", self, unit="")
            more = online - program.previous(online, before_event=online)
            program.at_most("chp_starts", self, more, starts)
            program.cost(starts * self._start_prices(program), self)
            # The inequalities of Rajan and Takriti (2005). They are exact for a count of like
            # units, since the one that has run longest can always be the one to stop.
            if self.min_run_hours and in_operation:
                young = program.recent(starts, self.min_run_hours)
                program.at_most("chp_least_run", self, young, online)
            if self.min_off_hours and in_operation:
                resting = program.recent(starts - more, self.min_off_hours)
                program.at_most("chp_least_off", self, resting, units - online)
        return running

    def _is_ramped(self, program: Program) -> bool:
        """Whether a step is too short for a unit to cross its whole range."""
        shortest = program.graph.calendar.hours.min()
        return self.ramp_per_hour is not None and self.ramp_per_hour * shortest < 1

    def _ramp(self, program: Program, power: Expr, available: Array) -> None:
        """Write the ramps, on the power that the units give while they are available."""
        units = program.get("online" if self._switched else "units", self) * (available > 0)
        starts = program.get("starts", self) if self._switched else Expr.of(0)
        actual = power / np.where(available > 0, available, 1)
        limit_ramps(program, self, actual, units, starts, *self._ramp_kw(program))

    def _ramp_kw(self, program: Program) -> tuple[Array, Array]:
        """One unit's ramp in each step, and its least output."""
        ramp = program.in_steps(program.graph.calendar.hours) * (self.ramp_per_hour or 0)
        return ramp * self.unit_kw, program.series(self, "min_load") * self.unit_kw

    def _start_prices(self, program: Program) -> Array:
        """What one start in each step adds to the annual cost."""
        prices = program.series(self, "start_costs")
        return prices * self._available(program) * program.calendar.weight

    def _available(self, program: Program) -> Array:
        """The share of each step in which the units can run, given stops and standby duty."""
        share = program.series(self, "availability")
        with Arguments(self.label) as check:
            check.numbers("availability", share, 0, 1)
        if self.service_stops:
            whole = program.graph.calendar
            if whole.design_days or not whole.month.all():
                cure = "Use real time, or give availability with a value for each step."
                raise InputError(
                    Fault("The steps have no dates", cure, key=f"{self}.service_stops")
                )
            working = in_service(self.service_stops, whole.timeindex[:-1], whole.hours)
            share = share * program.in_steps(working)
        return share * (not self.standby or program.scope.contingency is not None)

    def _fuel_line(self, program: Program) -> tuple[Any, Array]:
        """kW of fuel for each unit online, and for each kW of electricity."""
        full = 1 / program.series(self, "efficiency")
        if self.min_load_efficiency is None:
            return 0.0, full
        share = program.series(self, "min_load")
        slope = (full - share / program.series(self, "min_load_efficiency")) / (1 - share)
        return (full - slope) * self.unit_kw, slope

    def _running(self, dispatch: Dispatch) -> Array:
        """The units that run in each step; without a minimum load, all that can."""
        units = dispatch.values("online" if self._switched else "units", self)
        return units.round() * self._available(dispatch.program)

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        power = dispatch.flow(self, self.electricity)
        running = self._running(dispatch)
        burnt = dispatch.flow(self.fuel, self)
        if self._curve is None:
            idle, slope = self._fuel_line(dispatch.program)
            yield "conversion", np.abs(burnt - running * idle - power * slope) / slope
        else:
            for excess in self._curve.audit(dispatch, self, running, power, burnt):
                yield "conversion", excess * self.efficiency
        if self.heat is not None:
            most = power * dispatch.series(self, "heat_to_power")
            yield "conversion", dispatch.flow(self, self.heat) - most
        yield "ratings", power - running * self.unit_kw
        hours = dispatch.calendar.weighted_hours.sum()  # limits are told as mean kW
        if self.standby:
            yield "generators' duty", power
        if self.max_fuel_kwh is not None:
            yield "generators' duty", (dispatch.energy(burnt) - self.max_fuel_kwh) / hours
        if self.max_running_hours is not None:
            allowed = round(dispatch.scalar("units", self)) * self.max_running_hours
            yield "generators' duty", (dispatch.energy(running) - allowed) * self.unit_kw / hours
        if self.min_run_hours:
            online = dispatch.values("online", self).round()
            early = stopped_early(dispatch.calendar, online, self.min_run_hours)
            yield "generators' duty", early * self.unit_kw
        if self.min_off_hours:
            off = round(dispatch.scalar("units", self)) - dispatch.values("online", self).round()
            early = stopped_early(dispatch.calendar, off, self.min_off_hours)
            yield "generators' duty", early * self.unit_kw
        if self._is_ramped(dispatch.program):
            available = self._available(dispatch.program)
            share = np.where(available > 0, available, 1)
            ramp, least = self._ramp_kw(dispatch.program)
            yield "ramps", ramped_too_fast(dispatch, power / share, running / share, ramp, least)
        if self._switched:
            least = running * self.unit_kw * dispatch.series(self, "min_load")
            yield "minimum load", least - power
            yield "minimum load", (running - round(dispatch.scalar("units", self))) * self.unit_kw
            if self.load_bank:
                yield "minimum load", dispatch.flow(self.electricity, self) - least

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        if not np.any(self.start_costs) and not np.any(self.running_costs):
            return {}
        online = dispatch.values("online", self).round()
        started = (online - dispatch.previous(online)).clip(0)
        hourly = dispatch.energy(self._running(dispatch) * dispatch.series(self, "running_costs"))
        return {"maintenance": hourly + float(started @ self._start_prices(dispatch.program))}

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        found = {f"{name_of(self)} -> vent": dispatch.values("vented_heat", self)}
        return found | (
            {f"{name_of(self)} units_online": self._running(dispatch)} if self._switched else {}
        )

    def headroom(self, program: Program, bus: Node, hours: float) -> list[Expr] | None:
        """What the units that are online have to spare, and what goes to the load bank."""
        if bus is not self.electricity:
            return None
        units = program.get("online" if self._switched else "units", self)
        return [units * (self.unit_kw * self._available(program)) - net_output(program, self, bus)]

    def spare_kw(self, dispatch: Dispatch, bus: Node, hours: float) -> Array:
        used = dispatch.flow(self, bus) - dispatch.flow(bus, self)
        return self._running(dispatch) * self.unit_kw - used

    def highest_yield(self, program: Program, inputs: list[Node], bus: Node) -> float:
        best = program.series(self, "efficiency")
        if self.min_load_efficiency is not None:
            best = np.maximum(best, program.series(self, "min_load_efficiency"))
        if self._curve is not None:
            best = np.maximum(best, self._curve.best_efficiency)
        if bus is self.heat:
            best = best * program.series(self, "heat_to_power")
        return float(best.max())

    def dumps_from(self, bus: Node) -> bool:
        return bus is self.electricity and bus in self.inputs

    def firm_power(self, program: Program, bus: Node) -> Expr:
        units = program.get("online" if self._switched else "units", self)
        return units * (self.unit_kw * self._available(program))

    def reactive_range(self, program: Program, bus: Node, factor: float) -> Expr:
        return self.firm_power(program, bus) * tan_phi(factor)


def _check_size(
    check: Arguments, capacity: Any, ep_costs: Any, min_units: Any, max_units: Any, existing: Any
) -> None:
    """Note faults in the arguments that give the number of units and their price."""
    check.number("ep_costs", ep_costs)
    least = check.number("min_units", min_units, whole=True)
    most = check.number("max_units", max_units, whole=True)
    check.require(not least > most, "min_units", "It is above max_units", "Lower it.")
    there = check.number("existing_units", existing, whole=True)
    check.require(not there > most, "existing_units", "It is above max_units", "Raise that.")
    if capacity is not None:
        check.capacity("nominal_capacity", capacity)
        check.require(
            (ep_costs, min_units, max_units, existing) == (0, 0, 1, 0),
            "nominal_capacity",
            "It takes the place of ep_costs, min_units, max_units and existing_units",
            "Leave those out.",
        )


def _checked_curve(
    label: Any, points: Any, unit_kw: Any, min_load: Any, efficiencies: tuple[Any, ...]
) -> FuelCurve:
    """The argument ``fuel_curve_kw``. Raises InputError."""
    name = "fuel_curve_kw"
    with Arguments(label) as check:
        check.number("unit_kw", unit_kw, above=True)
        check.number("min_load", min_load, high=1)
        alone = all(given is None for given in efficiencies)
        check.require(alone, name, "It takes the place of the efficiencies", "Leave those out.")
    with Arguments(label) as check:
        if fault := FuelCurve.fault(points, min_load):
            check.require(False, name, *fault)
    curve = FuelCurve.of(points, min_load or min(points), unit_kw)
    with Arguments(label) as check:
        message = "A unit would give more energy than its fuel holds"
        check.require(curve.best_efficiency <= 1, name, message, "Give kW of fuel.")
    return curve


def _check_hours(
    check: Arguments, least_run: Any, least_off: Any, costs: Any, min_load: Any
) -> None:
    """Note faults in the least times on and off, and in the cost of an hour."""
    given = {
        "min_run_hours": check.number("min_run_hours", least_run, high=LONGEST_RUN_HOURS),
        "min_off_hours": check.number("min_off_hours", least_off, high=LONGEST_RUN_HOURS),
        "running_costs": check.numbers("running_costs", costs),
    }
    for name in (name for name, value in given.items() if np.any(value > 0)):
        check.require(bool(np.any(min_load)), name, _NEVER_OFF, "Give min_load.")


def _check_duty(check: Arguments, standby: Any, fuel: Any, hours: Any, min_load: Any) -> None:
    """Note faults in the limits on when and how long the units run."""
    cure = "Give True or False."
    check.require(
        isinstance(standby, bool | np.bool_), "standby", f"{standby!r} is not valid", cure
    )
    if fuel is not None:
        check.number("max_fuel_kwh", fuel)
    if hours is not None:
        check.number("max_running_hours", hours)
        check.require(bool(np.any(min_load)), "max_running_hours", _NEVER_OFF, "Give min_load.")


def _check_part_load(
    check: Arguments, efficiency: Any, min_load: Any, at_min_load: Any, start_costs: Any
) -> None:
    """Note faults in the minimum load and in what depends on it."""
    least = check.numbers("min_load", min_load, 0, 1)
    check.require(
        not (np.any(check.numbers("start_costs", start_costs) > 0) and np.all(least == 0)),
        "start_costs",
        "A unit that can idle at no load never has to start",
        "Give min_load.",
    )
    if at_min_load is not None:
        name = "min_load_efficiency"
        low = check.numbers(name, at_min_load, 0, 1, above=True)
        cure = "Give a min_load between 0 and 1."
        check.require(not np.isin(least, (0, 1)).any(), name, "There is no range of loads", cure)
        if not check.faults and len({np.size(v) for v in (least, low, efficiency)} - {1}) < 2:
            message = "A unit would burn more at minimum load than at full load"
            check.require(np.all(least / low < 1 / efficiency), name, message, "Raise it.")
