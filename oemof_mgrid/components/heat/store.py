"""A tank of hot water."""

from dataclasses import replace
from typing import Any

import numpy as np

from oemof_mgrid.components import Arguments, Storage
from oemof_mgrid.components.heat.conditions import WATER_C, cut_alike, kwh_per_m3
from oemof_mgrid.model import Asset, Node


class HotWaterStore(Storage):
    r"""A :class:`Storage` that is sized in m³. Hot water lies on cold, and they do not mix.

    .. math::

        E_t \le V\,\rho\,c_p\,(T^{hot}_t - T^{cold}_t)

    =============  ============  ==========================
    Symbol         Result        Meaning
    =============  ============  ==========================
    :math:`E_t`    ``level``     the energy that it holds
    :math:`V`      ``capacity``  in m³
    =============  ============  ==========================

    Parameters
    ----------
    label : hashable
        Its name.
    bus : Bus
        What it charges from and discharges to.
    volume_m3 : float or solph.Investment
        :math:`V`, whatever the model's unit of power.
    hot_c, cold_c : float or sequence
        The water of the full store, and that of the empty one.
    c_rate : float
        The share of its volume that can be exchanged in an hour, at the widest spread.
    **more
        ``loss_rate``, ``variable_costs`` and the other arguments of :class:`Storage` that are no
        size and no band of levels.

    Examples
    --------
    A cubic metre holds 34 kWh between 80 and 50 °C:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> bus = solph.Bus("heat")
    >>> boiler = solph.components.Source("boiler", outputs={bus: solph.Flow(variable_costs=[0, 1])})
    >>> load = solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=10, fix=1)})
    >>> es.add(bus, boiler, load, mg.HotWaterStore("tank", bus, volume_m3=1, hot_c=80, cold_c=50))
    >>> round(120 - mg.solve(solph.Model(es), progress=False).cost)
    34
    """

    def __init__(
        self,
        label: Any,
        bus: Node,
        *,
        volume_m3: Any,
        hot_c: Any,
        cold_c: Any,
        c_rate: float = 1.0,
        **more: Any,
    ) -> None:
        with Arguments(label) as check:
            check.capacity("volume_m3", volume_m3)
            check.numbers("hot_c", hot_c, *WATER_C)
            check.numbers("cold_c", cold_c, *WATER_C)
            sizes = ("nominal_capacity", "nominal_power", "initial_storage_level", "cycle_life")
            for name in more.keys() & {*sizes, "min_level", "max_level"}:
                check.require(False, name, "Its volume settles that", "Leave it out.")
        hot, cold = cut_alike(label, hot_c, cold_c)
        with Arguments(label) as check:
            message = "The empty store is as hot as the full one"
            check.require(all(hot > cold), "cold_c", message, "Give a temperature below hot_c.")
        super().__init__(label, bus, nominal_capacity=volume_m3, c_rate=c_rate, **more)
        content = kwh_per_m3(hot, cold)
        # Storage multiplies these two with its size.
        self.max_level = content if np.ndim(hot_c) or np.ndim(cold_c) else float(content[0])
        self.c_rate = c_rate * float(content.max())

    def assets(self) -> list[Asset]:
        return [replace(asset, unit="m³") for asset in super().assets()]

    def carriers(self) -> dict[Node, str]:
        return {self.bus: "heat"}
