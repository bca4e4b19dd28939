"""Energy that is due each day within a window of hours."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from oemof_mgrid import Calendar
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.model import Array, Dispatch, Expr, Node, Program

_EPSILON = 1e-9


def window_hours(hours: Sequence[float]) -> float:
    """The length of a window that may pass midnight. One that ends as it begins is a whole day."""
    return (hours[1] - hours[0]) % 24 or 24.0


def window_fault(kwh: float, kw: float, hours: Sequence[float]) -> tuple[str, str] | None:
    """Why the energy does not fit the window, and the cure."""
    if kwh <= (most := kw * window_hours(hours)) * (1 + _EPSILON):
        return None
    return (
        f"{kw:g} kW for {window_hours(hours):g} hours give {most:g} kWh, not {kwh:g}",
        f"Raise max_kw to {kwh / window_hours(hours):.4g} or more, or widen hours",
    )


class FlexibleDemand(Component):
    r"""A load that needs its energy by a time of day, such as vans that charge overnight.

    .. math::

        S_t = S_{t-1} + (P_t - A_t)\,\Delta t \le 0 \qquad 0 \le P_t \le w_t\,\bar P

    :math:`A` is what it would draw at full power from the window's start, and :math:`w` the share
    of a step that is within the window. Its lead :math:`S` is 0 at each window's end. A site
    that does nothing draws :math:`A`. In an outage or a loss it is an ordinary load, spread evenly
    over the window.

    ===========  ========  =======================
    Symbol       Result    Meaning
    ===========  ========  =======================
    :math:`P_t`  ``flow``  from the bus
    :math:`S_t`  ``lead``  at the end of each step
    ===========  ========  =======================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where it draws.
    kwh_per_day : float
        The energy that is due in each window.
    max_kw : float
        :math:`\bar P`.
    hours : pair of float
        The clock times at which the window opens and closes, such as ``(18, 6)``.
    inputs : dict, optional
        ``{bus: solph.Flow(...)}``.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    The cheap hours after midnight take 300 kWh, and the evening the other 100:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> depot = solph.Bus("depot")
    >>> priced = solph.Flow(variable_costs=[0.1, 0.3])
    >>> es.add(solph.components.Source("supply", outputs={depot: priced}))
    >>> es.add(depot, mg.FlexibleDemand("vans", depot, kwh_per_day=400, max_kw=50, hours=(18, 6)))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    60
    """

    not_parameters = ("hours",)

    def __init__(
        self,
        label: Any,
        bus: Node = None,
        *,
        kwh_per_day: float,
        max_kw: float,
        hours: Sequence[float] = (0, 24),
        inputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        bus = next(iter(inputs or ()), None) if bus is None else bus
        with Arguments(label) as check:
            check.node("bus", bus)
            check.number("kwh_per_day", kwh_per_day)
            check.number("max_kw", max_kw, above=True)
            pair = np.shape(hours) == (2,)
            check.require(pair, "hours", "Not a pair", "Give a start and an end, such as (18, 6).")
            for hour in hours if pair else ():
                check.number("hours", hour, high=24)
        with Arguments(label) as check:
            if fault := window_fault(kwh_per_day, max_kw, hours):
                check.require(False, "kwh_per_day", fault[0], f"{fault[1]}.")
            inputs = check.flows("inputs", inputs, {bus: {}})
        super().__init__(
            label, inputs=inputs, parent_node=parent_node, custom_properties=custom_properties
        )
        self.bus = bus
        self.kwh_per_day = kwh_per_day
        self.max_kw = max_kw
        self.hours = tuple(hours)

    def demand(self, calendar: Calendar) -> dict[Node, Array]:
        length = window_hours(self.hours)
        share = self.kwh_per_day / (self.max_kw * length)
        return {self.bus: self._at_full_power(calendar, length) * share}

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        return Expr.of(self.max_kw)

    def _at_full_power(self, calendar: Calendar, length: float) -> Array:
        """The mean kW in each step, if it draws its most for so long from the window's start."""

        def hours_by(time: Array) -> Array:
            days, rest = np.divmod(time - self.hours[0], 24)
            return np.asarray(days * length + np.minimum(rest, length))

        inside = hours_by(calendar.hour + calendar.hours) - hours_by(calendar.hour)
        return np.asarray(self.max_kw * inside / calendar.hours)

    def _profiles(self, calendar: Calendar) -> tuple[Array, Array, Array]:
        """The kW on arrival, the most kW, and the steps with which a window opens."""
        lengths = self.kwh_per_day / self.max_kw, window_hours(self.hours)
        arrival, most = (self._at_full_power(calendar, length) for length in lengths)
        opens = (self.hours[0] - calendar.hour + _EPSILON) % 24 < calendar.hours
        opens[0] |= not calendar.design_days
        return arrival, most, opens

    def formulate(self, program: Program) -> None:
        calendar = program.calendar
        drawn = program.flow(self.bus, self)
        arrival, most, opens = self._profiles(calendar)
        program.at_most("flexible_power", self, drawn, most)
        closes = np.zeros(len(calendar), bool)
        closes[calendar.previous_steps()[opens]] = True
        waits = ~closes & (most > 0) & program.scope.managed
        gain = drawn + program.not_served(self, arrival) - arrival
        program.level("lead", self, gain, np.where(waits, -np.inf, 0), 0)

    def deferrable(self, program: Program, bus: Node, hours: float) -> list[Expr]:
        """What it draws, as far as that still fits the rest of its window."""
        calendar = program.calendar
        since_opening = (calendar.hour + calendar.hours - self.hours[0] - _EPSILON) % 24
        hours_left = (window_hours(self.hours) - since_opening).clip(0)
        hours_due = (self.kwh_per_day / self.max_kw - since_opening).clip(0)
        room = self.max_kw * (hours_left - hours_due) * program.scope.managed
        return [program.flow(bus, self), (program.get("lead", self) + room) / hours]

    def formulate_contingency(self, program: Program) -> None:
        """The event asks for the critical share of its :meth:`demand`."""

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        calendar = dispatch.calendar
        drawn = dispatch.flow(self.bus, self)
        arrival, most, opens = self._profiles(calendar)
        yield "flexible demand", drawn - most
        drawn = drawn + dispatch.not_served(self)
        window = calendar.day if calendar.design_days else opens.cumsum()
        missing = np.bincount(window, (arrival - drawn) * calendar.hours)
        yield "flexible demand", np.abs(missing[window])
