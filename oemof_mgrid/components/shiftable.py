"""A load of which each kWh may be drawn some hours later or earlier."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from oemof_mgrid import Calendar
from oemof_mgrid.components import Arguments, Component
from oemof_mgrid.components.leads import retraced
from oemof_mgrid.model import Array, Dispatch, Expr, Node, Program, name_of
from oemof_mgrid.model.graph import series


class ShiftableDemand(Component):
    r"""A load that may wait or run ahead by some hours, such as pumping or a cold room.

    .. math::

        S_t = S_{t-1} + (P_t - L_t)\,\Delta t \qquad
        -\int_{t-a}^{t} L \le S_t \le \int_{t}^{t+b} L \qquad 0 \le P_t \le \bar P

    :math:`S` is the energy by which it is ahead of its profile :math:`L`, so no kWh is drawn more
    than :math:`a` hours late or :math:`b` hours early. Each design day follows on from its own end,
    and so does chronological time. A site that does nothing draws :math:`L`. In an outage or a loss
    it is an ordinary load of :math:`L`.

    ===========  ===========  ============================================
    Symbol       Result       Meaning
    ===========  ===========  ============================================
    :math:`P_t`  ``flow``     from the bus
    :math:`S_t`  ``lead``     at the end of each step
    none         ``shifted``  by how much :math:`P_t` is below :math:`L_t`
    ===========  ===========  ============================================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        Where it draws.
    kw : float or sequence
        :math:`L`.
    later_hours, earlier_hours : float
        :math:`a` and :math:`b`, each up to 24.
    max_kw : float, optional
        :math:`\bar P`. By default there is no limit.
    cost_per_kwh : float
        For each kWh by which a step draws less than :math:`L`.
    inputs : dict, optional
        ``{bus: solph.Flow(...)}``.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    Three hours of the dear half of the day wait for the cheap half:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> site = solph.Bus("site")
    >>> priced = solph.Flow(variable_costs=[0.1, 0.3])
    >>> es.add(solph.components.Source("supply", outputs={site: priced}))
    >>> es.add(site, mg.ShiftableDemand("pumps", site, kw=20, later_hours=3))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    84
    """

    def __init__(
        self,
        label: Any,
        bus: Node = None,
        *,
        kw: Any,
        later_hours: float = 0.0,
        earlier_hours: float = 0.0,
        max_kw: float | None = None,
        cost_per_kwh: float = 0.0,
        inputs: dict[Node, Any] | None = None,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        bus = next(iter(inputs or ()), None) if bus is None else bus
        with Arguments(label) as check:
            check.node("bus", bus)
            peak = float(np.max(check.numbers("kw", kw)))
            check.number("later_hours", later_hours, high=24)
            check.number("earlier_hours", earlier_hours, high=24)
            check.number("cost_per_kwh", cost_per_kwh)
            if max_kw is not None:
                low = check.number("max_kw", max_kw) < peak * (1 - 1e-9)
                message = f"It is below the load's own peak of {peak:g} kW"
                check.require(not low, "max_kw", message, "Raise it to that or more.")
        with Arguments(label) as check:
            inputs = check.flows("inputs", inputs, {bus: {}})
        super().__init__(
            label, inputs=inputs, parent_node=parent_node, custom_properties=custom_properties
        )
        self.bus = bus
        self.kw = kw
        self.max_kw = max_kw
        self.cost_per_kwh = cost_per_kwh
        self.later_hours = later_hours
        self.earlier_hours = earlier_hours

    def demand(self, calendar: Calendar) -> dict[Node, Array]:
        return {self.bus: series(f"{self}.kw", self.kw, len(calendar))}

    def rating(self, program: Program, source: Node, target: Node) -> Expr:
        steps = 1 + (self.later_hours + self.earlier_hours) / program.calendar.hours.min()
        most = program.series(self, "kw").max() * steps
        return Expr.of(most if self.max_kw is None else min(most, self.max_kw))

    def formulate(self, program: Program) -> None:
        calendar = program.calendar
        drawn = program.flow(self.bus, self)
        kw = program.series(self, "kw")
        managed = program.scope.managed
        program.at_most("shift_power", self, drawn, self.rating(program, self.bus, self))
        gain = drawn + program.not_served(self, kw) - kw
        behind = _energy_within(calendar, kw, -self.later_hours * managed)
        ahead = _energy_within(calendar, kw, self.earlier_hours * managed)
        program.level("lead", self, gain, behind, ahead)
        shifted = program.variable("shifted", self)
        program.at_most("shift_away", self, -gain, shifted)
        program.cost(program.energy(shifted) * self.cost_per_kwh, self)
        program.discourage(shifted)

    def deferrable(self, program: Program, bus: Node, hours: float) -> list[Expr]:
        """What it draws, as far as no kWh would then be too late."""
        later = self.later_hours * program.scope.managed
        behind = _energy_within(program.calendar, program.series(self, "kw"), -later)
        return [program.flow(bus, self), (program.get("lead", self) - behind) / hours]

    def formulate_contingency(self, program: Program) -> None:
        """The event asks for the critical share of its :meth:`demand`."""

    def _gain(self, dispatch: Dispatch) -> Array:
        """The kW by which it is served above its profile in each step."""
        served = dispatch.flow(self.bus, self) + dispatch.not_served(self)
        return served - dispatch.series(self, "kw")

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        calendar = dispatch.calendar
        kw = dispatch.series(self, "kw")
        lead, unclosed = retraced(dispatch, "lead", self, self._gain(dispatch))
        yield "shifted load", _energy_within(calendar, kw, -self.later_hours) - lead
        yield "shifted load", lead - _energy_within(calendar, kw, self.earlier_hours)
        yield "shifted load", unclosed
        if self.max_kw is not None:
            yield "shifted load", dispatch.flow(self.bus, self) - self.max_kw

    def costs(self, dispatch: Dispatch) -> dict[str, float]:
        kwh = dispatch.energy(-self._gain(dispatch).clip(max=0))
        return {"maintenance": kwh * self.cost_per_kwh} if self.cost_per_kwh else {}

    def columns(self, dispatch: Dispatch) -> dict[str, Array]:
        return {f"{name_of(self)} lead_kwh": dispatch.values("lead", self)}


def _energy_within(calendar: Calendar, kw: Array, hours: float) -> Array:
    """The kWh of a profile in so many hours from the end of each step; negative if going back."""
    found = []
    for steps in np.split(np.arange(len(kw)), calendar.cycle_starts()[1:]):
        time = np.r_[0, calendar.hours[steps].cumsum()]
        kwh = np.r_[0, (kw * calendar.hours)[steps].cumsum()]
        cycles, rest = np.divmod(time[1:] + hours, time[-1])
        found.append(cycles * kwh[-1] + np.interp(rest, time, kwh) - kwh[1:])
    return np.asarray(np.abs(np.concatenate(found)) * np.sign(hours))
