"""What a technology gets when it is built at one node."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from oemof import solph

from ..._calendar import Calendar
from ..._finance import annuity
from ..._types import Array, Node
from ...model.wear import Replacement
from .schema.heat import HeatingCurve


@dataclass(frozen=True)
class Site:
    """One node of a study, as :meth:`Technology.build` sees it.

    Attributes
    ----------
    node : str
        The node's name.
    label : str
        The label to give the technology's component.
    calendar : Calendar
        The steps of the system that is being built.
    """

    node: str
    label: str
    calendar: Calendar
    _lifetime: float
    _builder: Any
    _ownership: dict[str, Any] = field(default_factory=dict)

    @property
    def _aged(self) -> float:
        """The levelised share of its output when new that the technology gives."""
        return float(self._ownership.get("levelised_output", 1.0))

    def bus(self, carrier: str) -> Node:
        """The node's bus for a carrier, built in or declared by the study."""
        return self._builder.bus(self.node, carrier)

    def fuel(self, name: str) -> Node:
        """The bus of one of the study's fuels; for a carrier of that name, the node's own."""
        if name not in self._builder.spec.fuels:
            return self.bus(name)
        return self._builder.fuel(name)

    def fuel_unit(self, name: str) -> tuple[str, float]:
        """The unit of one of the study's fuels, and the kWh in one. A carrier's is the kWh."""
        fuel = self._builder.spec.fuels.get(name)
        return ("kWh", 1.0) if fuel is None else (fuel.unit, 1 / fuel.units_per_kwh)

    def series(self, given: float | str) -> Array:
        """One of the study's series by its name, or a constant, in each step."""
        return values(self.calendar, given)

    def celsius(self, level: str) -> Array | None:
        """The temperature of a level of heat in each step; None if the study gives none."""
        given = self._builder.spec.levels[level]
        return None if given is None else celsius(self.calendar, given)

    @property
    def return_c(self) -> Array | None:
        """The return of the study's heat network in each step; None without one."""
        network = self._builder.spec.heat_network
        return None if network is None else celsius(self.calendar, network.return_c)

    def intake(self, carrier: str) -> Any:
        """A ``solph.Flow`` from a bus that draws reactive power as the node's loads do."""
        return solph.Flow(custom_properties=self._builder.as_load(self.node, carrier))

    def rated_power_factor(self, given: float | None, in_an_island: float) -> float:
        """That of an inverter or a generator here. It is 1 unless kvar are counted by device."""
        if not self._builder.by_device:
            return 1.0
        return given or (in_an_island if self._builder.spec.grid is None else 1.0)

    def replacement(self, price: float | Mapping[float, float]) -> Replacement:
        """The terms of replacing worn plant. Of a price by size, the lowest counts."""
        lowest = min(price.values()) if isinstance(price, Mapping) else price
        return Replacement(lowest, self._lifetime, self._builder.interest)

    def investment(
        self,
        price: float | Mapping[float, float],
        *,
        upkeep: float = 0.0,
        fixed_cost: float = 0.0,
        existing: float = 0.0,
        least: float = 0.0,
        most: float | None = None,
        required: float = 0.0,
    ) -> Any:
        """A size that may be bought, priced at the study's interest over the lifetime.

        Parameters
        ----------
        price : float or mapping
            The capital for each kW or kWh. One that falls is given by size, and needs ``most``.
        upkeep : float
            The yearly maintenance for each kW or kWh.
        fixed_cost : float
            The capital that is due once if anything is added. It needs ``most``.
        existing : float
            The size that is there already. The three limits include it.
        least, most : float
            The least size if anything is added, and the most.
        required : float
            The least size in any case.

        Returns
        -------
        solph.Investment
        """
        share = annuity(self._builder.interest, self._lifetime)
        least = max(least - existing, 0)
        first = price[min(price)] if isinstance(price, Mapping) else price
        made = solph.Investment(
            ep_costs=first * share + upkeep,
            existing=existing,
            minimum=least or max(required - existing, 0),
            maximum=np.inf if most is None else most - existing,
            custom_properties={"capital_cost": price, "lifetime": self._lifetime} | self._ownership,
        )
        # solph's constructor refuses a fixed cost beside existing plant, which its equations allow.
        made.nonconvex = bool(fixed_cost or least)
        made.offset = fixed_cost * share
        self._builder.charges["maintenance"] += upkeep * existing
        return made


def celsius(calendar: Calendar, given: float | str | HeatingCurve) -> Array:
    """A temperature in each step: a constant, a series or a heating curve."""
    if not isinstance(given, HeatingCurve):
        return values(calendar, given)
    air, water = zip(*sorted(given.at.items()), strict=True)
    return np.asarray(np.interp(values(calendar, given.temperature), air, water))


def values(calendar: Calendar, given: float | str) -> Array:
    """A series by its name, or a constant, in each step."""
    if isinstance(given, str):
        return calendar[given].astype(float)
    return np.full(len(calendar), given, float)
