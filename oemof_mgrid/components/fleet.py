"""Electric vehicles that share the chargers of a depot."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from oemof import solph
from pydantic import ValidationError

from oemof_mgrid import Calendar
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.leads import retraced
from oemof_mgrid.components.stays import Stay, together
from oemof_mgrid.model import Array, Asset, Dispatch, Expr, Node, Program, add, name_of

_ROUNDING = 1 + 1e-9


class Fleet(Component):
    r"""Vehicles that arrive, charge, perhaps discharge, and leave with the charge that is due.

    For each stay of :math:`n` vehicles, which is there for the share :math:`w_t` of a step:

    .. math::

        E_t = E_{t-1} + \Delta t\,(\eta P^{in}_t - P^{out}_t / \eta) \qquad
        n\,(e_{min} + e_{backup}) \le E_t \le n\,e_{max}

        P^{in}_t \le n\,w_t\,\bar p^{in} \qquad P^{out}_t \le n\,w_t\,\bar p^{out}

    :math:`E` begins at the charge on arrival and ends at the charge that is due. The chargers
    carry the sum of :math:`P^{in} + P^{out}` over all stays.

    A site that does nothing charges on arrival and never discharges. It keeps the chargers that
    exist if those are enough, and otherwise buys what lets each vehicle draw its full power.

    In an outage or a loss the fleet is an ordinary load, spread evenly over each stay. While it is
    plugged in it may also give its ``backup_kwh``, once in each event.

    =================  =================  ================================================
    Symbol             Result             Meaning
    =================  =================  ================================================
    :math:`P^{in}_t`   ``charging_0``     for stay 0, and so on; their sum is the ``flow``
    :math:`P^{out}_t`  ``discharging_0``  likewise
    :math:`E_t`        ``lead_0``         less the charge of an even pace
    none               ``chargers``       their power; also ``total``, if invested in
    =================  =================  ================================================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where the chargers connect.
    stays : sequence of mapping
        Each has ``vehicles``, ``hours`` (when they arrive and leave, such as ``(18, 6)``),
        ``arrival_kwh`` and ``departure_kwh`` (for each vehicle), and may have ``days`` on which
        they arrive: ``all``, ``weekdays`` or ``weekends``.
    battery_kwh, min_kwh : float
        :math:`e_{max}` and :math:`e_{min}`, for each vehicle.
    charge_kw, discharge_kw : float
        :math:`\bar p^{in}` and :math:`\bar p^{out}`, for each vehicle. By default none discharges.
    chargers_kw : float or solph.Investment, optional
        The power of all chargers together. By default it serves every vehicle at once.
    efficiency : float
        :math:`\eta`, each way.
    backup_kwh : float
        :math:`e_{backup}`, which each vehicle holds back for outages. It needs a single stay.
    wear_per_kwh : float
        The cost of each kWh discharged.
    inputs, outputs : dict, optional
        ``{bus: solph.Flow(...)}`` for charging and discharging, in place of plain flows.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Ten vans take their 400 kWh after midnight, when that is cheap:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> depot = solph.Bus("depot")
    >>> priced = solph.Flow(variable_costs=[0.1, 0.3])
    >>> es.add(solph.components.Source("supply", outputs={depot: priced}))
    >>> night = {"vehicles": 10, "hours": (18, 6), "arrival_kwh": 20, "departure_kwh": 60}
    >>> es.add(depot, mg.Fleet("vans", depot, stays=[night], battery_kwh=75, charge_kw=11))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    40
    """

    kind = "fleet"
    not_parameters = ("stays",)

    def __init__(
        self,
        label: Any,
        bus: Node = None,
        *,
        stays: Sequence[Mapping[str, Any]],
        battery_kwh: float,
        charge_kw: float,
        chargers_kw: Any = None,
        efficiency: float = 1.0,
        discharge_kw: float = 0.0,
        min_kwh: float = 0.0,
        backup_kwh: float = 0.0,
        wear_per_kwh: float = 0.0,
        inputs: dict[Node, Any] | None = None,
        outputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        bus = next(iter(inputs or outputs or ()), None) if bus is None else bus
        with Arguments(label) as check:
            check.node("bus", bus)
            self.stays = _stays(check, stays)
            check.number("battery_kwh", battery_kwh, above=True)
            check.number("charge_kw", charge_kw, above=True)
            check.number("efficiency", efficiency, high=1, above=True)
            check.number("discharge_kw", discharge_kw)
            check.number("min_kwh", min_kwh)
            check.number("backup_kwh", backup_kwh)
            check.number("wear_per_kwh", wear_per_kwh)
            if chargers_kw is not None:
                check.capacity("chargers_kw", chargers_kw)
        self.bus = bus
        self.battery_kwh = battery_kwh
        self.efficiency = efficiency
        self.charge_kw = charge_kw
        self.discharge_kw = discharge_kw
        self.chargers_kw = chargers_kw
        self.min_kwh = min_kwh
        self.backup_kwh = backup_kwh
        self.wear_per_kwh = wear_per_kwh
        with Arguments(label) as check:
            self._check_fit(check)
            inputs = check.flows("inputs", inputs, {bus: {}})
            wear = {bus: {"variable_costs": wear_per_kwh}} if discharge_kw else {}
            outputs = check.flows("outputs", outputs, wear, in_kw=True, wear_per_kwh=wear_per_kwh)
        bought = {"baseline": True} if isinstance(chargers_kw, solph.Investment) else {}
        super().__init__(
            label,
            inputs=inputs,
            outputs=outputs,
            parent_node=parent_node,
            custom_properties=bought | (custom_properties or {}),
        )

    def _check_fit(self, check: Arguments) -> None:
        """The charge that is due must fit the batteries, the hours and the chargers."""
        for n, (stay, kw) in enumerate(zip(self.stays, self._mean_kw, strict=True)):
            name = f"stays.{n}"
            most = self.charge_kw * stay.length * self.efficiency
            fits = stay.departure_kwh <= self.battery_kwh
            message = "It is above battery_kwh"
            check.require(fits, f"{name}.departure_kwh", message, "Lower it.")
            fits = stay.arrival_kwh * _ROUNDING >= self.min_kwh + self.backup_kwh
            message = "It is below min_kwh plus backup_kwh"
            check.require(fits, f"{name}.arrival_kwh", message, "Lower those.")
            check.require(
                kw <= stay.vehicles * self.charge_kw * _ROUNDING,
                f"{name}.hours",
                f"{self.charge_kw:g} kW for {stay.length:g} hours add {most:g} kWh to a battery, "
                f"not {stay.kwh / stay.vehicles:g}",
                f"Raise charge_kw to {_rounded_up(kw / stay.vehicles)} or more, or widen hours.",
            )
        most = self._chargers(None).largest
        needed = self._at_once(self._mean_kw)
        check.require(
            bool(check.faults) or needed <= most * _ROUNDING,
            "chargers_kw",
            f"{most:g} kW of chargers cannot give the charge that is due in time",
            f"Allow {_rounded_up(needed)} kW or more, or widen hours.",
        )
        if self.backup_kwh:
            message = "The vehicles cannot discharge"
            check.require(self.discharge_kw, "backup_kwh", message, "Give discharge_kw.")
            cure = "List each stay that holds a backup as a fleet of its own."
            check.require(len(self.stays) == 1, "backup_kwh", "It needs a single stay", cure)

    @property
    def _vehicles(self) -> Array:
        """The number of vehicles in each stay."""
        return np.array([stay.vehicles for stay in self.stays])

    @property
    def _mean_kw(self) -> Array:
        """What each stay draws if it charges evenly throughout."""
        return np.array([stay.kwh / stay.length for stay in self.stays]) / self.efficiency

    def _at_once(self, kw: Array) -> float:
        """The highest sum of these kW over stays that overlap."""
        return float((together(self.stays) @ kw).max())

    @property
    def _useful_kw(self) -> float:
        """The power of all vehicles that are there at once."""
        return self._at_once(self._vehicles * max(self.charge_kw, self.discharge_kw))

    def _chargers(self, node: Node) -> Asset:
        """The asset of its chargers, which is in kW whatever the model's unit."""
        size = self._useful_kw if self.chargers_kw is None else self.chargers_kw
        return Asset.of(node, size, "chargers", in_model_unit=False, priced_in_model_unit=False)

    def flow_limit(self, program: Program, source: Node, target: Node) -> Any:
        return np.minimum(super().flow_limit(program, source, target), self._useful_kw)

    def _kw_on_arrival(self) -> Array:
        """What each stay draws at a site that does nothing, until it has its charge.

        Where the chargers are too few, all stays give up the same share of what they could draw
        above their mean.
        """
        mean = self._mean_kw
        chargers = self._chargers(None)
        overlap = together(self.stays)
        enough = self._at_once(mean) <= chargers.existing * _ROUNDING
        room = (chargers.existing if enough else chargers.largest) - overlap @ mean
        spare = (self._vehicles * self.charge_kw - mean).clip(0)
        wanted = overlap @ spare
        return mean + spare * max((room[wanted > 0] / wanted[wanted > 0]).min(initial=1), 0)

    def assets(self) -> list[Asset]:
        kwh = float(self._vehicles.sum() * self.backup_kwh)
        given: dict[str, Any] = {"invested": False, "in_model_unit": False}
        backup = Asset(self, unit="kWh", existing=kwh, part="backup", **given)
        return [self._chargers(self), *([backup] if kwh else [])]

    def demand(self, calendar: Calendar) -> dict[Node, Array]:
        return {self.bus: self._mean_kw @ [stay.share(calendar) for stay in self.stays]}

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        return program.capacity(self, "chargers")

    def firm_power(self, program: Program, bus: Node) -> Expr:
        """Only the backup can hold an island, and only while it is plugged in."""
        there = program.in_steps(self.stays[0].share(program.graph.calendar)) > 1 - 1e-9
        return program.capacity(self, "chargers") * (there * bool(self.backup_kwh))

    def headroom(self, program: Program, bus: Node, hours: float) -> None:
        """Vehicles hold no spinning reserve."""

    def deferrable(self, program: Program, bus: Node, hours: float) -> list[Expr] | None:
        """What it could stop drawing or give, and still charge in time. Stays may not overlap."""
        calendar = program.calendar
        shares = np.array([stay.share(calendar) for stay in self.stays])
        if together(self.stays).sum(axis=1).max() > 1:
            return None
        if not program.scope.managed:
            return [Expr.of(np.zeros(len(calendar)))]
        chargers = program.capacity(self, "chargers")
        by_chargers = []
        by_vehicles = []
        above_floor = []
        for n, stay in enumerate(self.stays):
            lead = program.get(f"lead_{n}", self)
            hours_left = np.nan_to_num(1 - stay.progress(calendar)).clip(0) * stay.length
            due = self._mean_kw[n] * hours_left - lead / self.efficiency
            by_chargers.append(chargers * hours_left - due)
            by_vehicles.append(stay.vehicles * self.charge_kw * hours_left - due)
            above_floor.append(lead - self._room(stay, calendar)[0])
        drawn = program.flow(bus, self)
        if not self.discharge_kw:
            return [drawn, add(by_chargers) / hours, add(by_vehicles) / hours]
        net = drawn - self._given(program)
        round_trip = self.efficiency**2
        return [
            net + self._vehicles @ shares * self.discharge_kw,
            net + chargers * shares.sum(axis=0).clip(0, 1),
            add(by_chargers) * (round_trip / hours),
            add(by_vehicles) * (round_trip / hours),
            add(above_floor) * (self.efficiency / hours),
        ]

    def _given(self, program: Program) -> Expr:
        """The kW that it gives the bus."""
        return program.flow(self, self.bus) if self.discharge_kw else Expr.of(0)

    def _room(self, stay: Stay, calendar: Calendar) -> tuple[Array, Array]:
        """How far a stay's charge may be below and above that of charging evenly, in kWh."""
        going = stay.goes_on(calendar)
        even = stay.vehicles * stay.arrival_kwh + stay.kwh * stay.progress(calendar)
        lowest = stay.vehicles * (self.min_kwh + self.backup_kwh) - even
        highest = stay.vehicles * self.battery_kwh - even
        return np.where(going, lowest, 0).clip(max=0), np.where(going, highest, 0).clip(0)

    def formulate(self, program: Program) -> None:
        calendar = program.calendar
        chargers = program.capacity(self, "chargers")
        shares = np.array([stay.share(calendar) for stay in self.stays])
        drawn = program.flow(self.bus, self)
        given = self._given(program)
        lost = program.not_served(self, self._mean_kw @ shares)
        program.at_most("fleet_chargers", self, drawn + given, chargers * shares.sum(0).clip(0, 1))
        if program.scope.managed:
            parts = [self._formulate_stay(program, n, share) for n, share in enumerate(shares)]
            for total, own in zip((drawn, given, lost), zip(*parts, strict=True), strict=True):
                if len(total.column):
                    program.equal("fleet_total", self, total, add(own))
            program.discourage(given)
        else:
            rates = zip(self.stays, self._kw_on_arrival(), strict=True)
            kw = add(k * s.share(calendar, s.kwh / self.efficiency / k) for s, k in rates if k)
            program.equal("fleet_total", self, drawn, kw)
            program.at_most("fleet_total", self, given, 0)
        if self.backup_kwh:
            program.store(self, Expr.of(np.zeros(len(calendar))), min_level=1)

    def _formulate_stay(self, program: Program, n: int, share: Array) -> tuple[Expr, Expr, Expr]:
        """Returns its kW drawn, given and not served. Its level is its lead on charging evenly."""
        stay = self.stays[n]
        even = self._mean_kw[n] * share
        plugged = self._vehicles[n] * share
        drawn = program.variable(f"charging_{n}", self, 0, plugged * self.charge_kw)
        given = lost = Expr.of(0)
        if self.discharge_kw:
            given = program.variable(f"discharging_{n}", self, 0, plugged * self.discharge_kw)
            busy = drawn + given * (self.charge_kw / self.discharge_kw)
            program.at_most("fleet_one_way", self, busy, plugged * self.charge_kw)
            self._limit_cycling(program, stay, drawn, given)
        if program.scope.shedding:
            lost = program.variable(f"not_charged_{n}", self, 0, even)
        if (partly := (share > 0) & (share < 1)).any():
            most = program.capacity(self, "chargers") * share[partly]
            program.at_most("fleet_chargers", self, (drawn + given)[partly], most)
        gain = (drawn + lost - even) * self.efficiency - given / self.efficiency
        program.level(f"lead_{n}", self, gain, *self._room(stay, program.calendar))
        return drawn, given, lost

    def _limit_cycling(self, program: Program, stay: Stay, drawn: Expr, given: Expr) -> None:
        """Keep what a stay charges and discharges in one step within its batteries' range.

        Every dispatch that goes one way at a time does so, and the row tightens the bound.
        """
        hours = program.calendar.hours
        usable = stay.vehicles * max(self.battery_kwh - self.min_kwh - self.backup_kwh, 0)
        most_kw = stay.vehicles * max(self.charge_kw, self.discharge_kw) / self.efficiency
        one_visit = stay.length + hours <= 24
        if (binding := one_visit & (most_kw * hours > usable)).any():
            moved = (drawn * self.efficiency + given / self.efficiency) * hours
            program.at_most("fleet_range", self, moved[binding], usable)

    def formulate_contingency(self, program: Program) -> None:
        shares = [program.in_steps(stay.share(program.graph.calendar)) for stay in self.stays]
        drawn = program.flow(self.bus, self)
        given = self._given(program)
        most = program.capacity(self, "chargers") * np.sum(shares, axis=0).clip(0, 1)
        program.at_most("fleet_chargers", self, drawn + given, most)
        if self.discharge_kw:
            plugged = self._vehicles[0] * shares[0] * bool(self.backup_kwh)
            program.at_most("fleet_backup", self, given, plugged * self.discharge_kw)
        if self.backup_kwh:
            program.store(self, -given / self.efficiency)

    def _of_stay(self, dispatch: Dispatch, name: str, n: int) -> Array:
        known = (f"{name}_{n}", self) in dispatch.program.variables
        return dispatch.values(f"{name}_{n}", self) if known else np.zeros(len(dispatch.calendar))

    def cycled_kw(self, dispatch: Dispatch, bus: Node) -> Array:
        """Those within a stay. One stay may well charge another."""
        cycled = np.zeros(len(dispatch.calendar))
        for n in range(len(self.stays)):
            drawn = self._of_stay(dispatch, "charging", n)
            cycled += np.minimum(drawn, self._of_stay(dispatch, "discharging", n))
        return cycled

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        calendar = dispatch.calendar
        eta = self.efficiency
        name = "vehicle fleets"
        left = np.array([dispatch.flow(self.bus, self), dispatch.flow(self, self.bus)])
        yield name, left.sum(axis=0) - dispatch.capacity(self, "chargers")
        for n, stay in enumerate(self.stays if dispatch.program.scope.managed else ()):
            kinds = "charging", "discharging", "not_charged"
            drawn, given, lost = (self._of_stay(dispatch, kind, n) for kind in kinds)
            share = stay.share(calendar)
            progress = stay.progress(calendar)
            left -= drawn, given
            yield name, drawn - stay.vehicles * share * self.charge_kw
            yield name, given - stay.vehicles * share * self.discharge_kw
            gain = (drawn + lost) * eta - given / eta - stay.kwh * share / stay.length
            lead, unclosed = retraced(dispatch, f"lead_{n}", self, gain)
            kwh = np.nan_to_num(progress) * stay.kwh + stay.vehicles * stay.arrival_kwh + lead
            yield name, np.where(progress < 1 - 1e-9, 0, np.abs(lead)) + unclosed
            yield name, kwh - stay.vehicles * self.battery_kwh
            yield name, stay.vehicles * (self.min_kwh + self.backup_kwh) - kwh
        if dispatch.program.scope.managed:
            yield name, np.abs(left).max(axis=0)

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        kwh = np.zeros(len(dispatch.calendar))
        for n, stay in enumerate(self.stays):
            even = stay.vehicles * stay.arrival_kwh + stay.kwh * stay.progress(dispatch.calendar)
            kwh += np.nan_to_num(even + self._of_stay(dispatch, "lead", n))
        return {f"{name_of(self)} charge_kwh": kwh} if dispatch.program.scope.managed else {}


def _stays(check: Arguments, given: Any) -> list[Stay]:
    listed = isinstance(given, list | tuple) and len(given) > 0
    cure = "Give [{'vehicles': 10, 'hours': (18, 6), 'arrival_kwh': 20, 'departure_kwh': 60}]."
    check.require(listed, "stays", "Not a list of stays", cure)
    found = []
    for n, stay in enumerate(given if listed else ()):
        try:
            found.append(Stay.model_validate(stay))
        except ValidationError as error:
            for item in error.errors():
                name = ".".join(map(str, ("stays", n, *item["loc"])))
                check.require(False, name, item["msg"].removeprefix("Value error, "), "")
    return found


def _rounded_up(kw: float) -> str:
    return f"{ceil(kw * 100 - 1e-6) / 100:g}"
