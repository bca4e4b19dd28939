"""The unit of power of a solph model, and flows whose figures are in kW whatever that is."""

from typing import Any

import numpy as np
from oemof import solph

from .._compat import as_flow_capacity, first
from .._errors import Fault, InputError

KW_PER_UNIT = {"W": 0.001, "kW": 1.0, "MW": 1000.0}


def kw_per_unit(es: Any) -> float:
    """The kW for each 1 in the system's flows."""
    if (unit := getattr(es, "power_unit", None) or "kW") not in KW_PER_UNIT:
        raise InputError(Fault(f"{unit!r} is not known", "Give W, kW or MW.", key="power_unit"))
    return KW_PER_UNIT[unit]


class FlowInKw(solph.Flow):
    """A flow whose ``nominal_capacity`` is given in kW, and its ``variable_costs`` for each kWh.

    A component makes its flows before it is in a system, and so cannot know the model's unit.
    This flow converts those two when they are read.
    """

    def _kw_per_unit(self) -> float:
        """That of the system which its nodes are in; 1 until they are added."""
        systems = (getattr(end, "_energy_system", None) for end in (self.input, self.output))
        return kw_per_unit(next((es for es in systems if es is not None), None))

    @property
    def nominal_capacity(self) -> Any:
        """In the model's unit."""
        kw = self._capacity_kw
        return kw if kw is None else as_flow_capacity(kw / self._kw_per_unit())

    @nominal_capacity.setter
    def nominal_capacity(self, kw: float | None) -> None:
        self._capacity_kw = kw

    @property
    def variable_costs(self) -> Any:
        """For each unit of the model's energy."""
        prices = self._costs_per_kwh
        if (kw := self._kw_per_unit()) == 1:
            return prices
        return solph.sequence((prices if isinstance(prices, np.ndarray) else first(prices)) * kw)

    @variable_costs.setter
    def variable_costs(self, per_kwh: Any) -> None:
        self._costs_per_kwh = solph.sequence(per_kwh)

    @property
    def investment(self) -> Any:
        """In the model's unit."""
        given = self._investment_kw
        if given is None or (kw := self._kw_per_unit()) == 1:
            return given
        return solph.Investment(
            existing=given.existing / kw,
            minimum=first(given.minimum) / kw,
            maximum=first(given.maximum) / kw,
            ep_costs=first(given.ep_costs) * kw,
            offset=first(given.offset),
            nonconvex=given.nonconvex,
            custom_properties=given.custom_properties,
        )

    @investment.setter
    def investment(self, in_kw: Any) -> None:
        self._investment_kw = in_kw
