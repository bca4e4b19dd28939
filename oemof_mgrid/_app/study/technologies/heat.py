"""Limited sources of heat, and tanks of hot water."""

from typing import ClassVar, Literal

from ...._errors import Fault, InputError
from ...._keys import Amount, Fraction, Name, Positive, key, typical_key
from ...._types import Node
from ....components.heat.source import HeatSource
from ....components.heat.store import HotWaterStore
from ..schema.heat import WaterCelsius
from ..site import Site
from .base import EXISTING, MODULE, PRICE, SIZES, Continuous, Heater, Price, Sized, Sizes


class LimitedHeat(Heater, Continuous):
    """Waste heat, boreholes or a river. A heat pump that ``draws_on`` its level lifts it."""

    series_keys: ClassVar[dict[str, str]] = {"available": "yield"}

    type: Literal["heat_source"]
    available: Name | None = key(None, "The series of kW for each kW built. Default: always 1.")
    max_full_load_hours: Amount | None = key(None, "In a year. Default: no limit.", le=8784)

    def build(self, site: Site) -> list[Node]:
        source = HeatSource(
            site.label,
            site.bus(self.level),
            nominal_capacity=self.investment(site),
            available=1.0 if self.available is None else site.series(self.available),
            max_full_load_hours=self.max_full_load_hours,
            variable_costs=self.variable_cost,
        )
        return [source]


class HotWaterTank(Heater, Sized):
    """A store in m³, between the temperature of its level and ``cold_c``."""

    size_unit = "m3"

    type: Literal["hot_water_store"]
    cost_per_m3: Price = key(..., PRICE.format("m³"))
    maintenance_per_m3: Amount = key(0, "Yearly maintenance of one m³.")
    min_m3: Amount = key(0, "The least size, if it is built.")
    max_m3: Amount | None = key(None, "The most at one node.")
    existing_m3: Amount = key(0, EXISTING)
    module_m3: Positive | None = key(None, MODULE.format("m³"))
    sizes_m3: Sizes | None = key(None, SIZES.format("m³"))
    cold_c: WaterCelsius | None = key(None, "When it is empty. Default: heat_network's return_c.")
    loss_per_hour: Fraction = typical_key(0, "The fraction of the content lost in an hour.")
    c_rate: Positive = key(1, "The share of its volume that can be exchanged in an hour.")

    @property
    def needs_celsius(self) -> bool:
        return True

    def build(self, site: Site) -> list[Node]:
        cold = site.return_c if self.cold_c is None else self.cold_c
        if cold is None:
            message = "Without a heat_network, nothing says how cold the empty store is"
            raise InputError(Fault(message, "Give cold_c.", key=f"{site.label}.cold_c"))
        store = HotWaterStore(
            site.label,
            site.bus(self.level),
            volume_m3=self.investment(site),
            hot_c=site.celsius(self.level),
            cold_c=cold,
            c_rate=self.c_rate,
            loss_rate=self.loss_per_hour,
            variable_costs=self.variable_cost,
        )
        return [store]
