"""Batteries, and stores of heat and cold."""

from typing import Literal

from pydantic import model_validator

from ...._keys import Amount, Efficiency, Fraction, Name, Positive, key, typical_key
from ...._types import Node
from ....components.storage import Storage
from ..site import Site
from .base import (
    EXISTING,
    INVERTER,
    MODULE,
    PRICE,
    RATED,
    SIZES,
    Ageing,
    Heater,
    Life,
    Price,
    Sized,
    Sizes,
    check_order,
)


def power_name(store: str) -> str:
    """What a design calls the power of a store, where that is sized apart."""
    return f"{store} power"


class StoreTechnology(Ageing, Sized):
    size_unit = "kwh"

    cost_per_kwh: Price = key(..., PRICE.format("kWh"))
    maintenance_per_kwh: Amount = key(0, "Yearly maintenance of one kWh.")
    min_kwh: Amount = key(0, "The least size, if it is built.")
    max_kwh: Amount | None = key(None, "The most at one node.")
    existing_kwh: Amount = key(0, EXISTING)
    module_kwh: Positive | None = key(None, MODULE.format("kWh"))
    sizes_kwh: Sizes | None = key(None, SIZES.format("kWh"))
    cycle_life: Life | None = typical_key(
        None, "Full cycles of its size, after which it is replaced; null for no limit."
    )
    cost_per_kw: Price | None = key(None, f"{PRICE.format('kW')} The power is then sized apart.")
    maintenance_per_kw: Amount = key(0, "With cost_per_kw: yearly maintenance of one kW.")
    max_kw: Amount | None = key(None, "With cost_per_kw: the most power at one node.")
    existing_kw: Amount = key(0, "With cost_per_kw: the power that is there already.")
    module_kw: Positive | None = key(None, "With cost_per_kw: the power of one module.")
    sizes_kw: Sizes | None = key(None, "With cost_per_kw: or the powers of which one may be added.")
    charge_efficiency: Efficiency = typical_key(1, "A fraction.")
    discharge_efficiency: Efficiency = typical_key(1, "A fraction.")
    loss_per_hour: Fraction = typical_key(0, "The fraction of the content lost in an hour.")
    min_level: Fraction = typical_key(0, "The lowest content, as a fraction of the size.")
    max_level: Fraction = key(1, "The highest content, as a fraction of the size.")
    c_rate: Positive = typical_key(1, "The highest kW in or out for each kWh built.")

    def build(self, site: Site) -> list[Node]:
        power = None
        factor = 1.0
        if self.cost_per_kw is not None:
            power = site.investment(
                self.cost_per_kw,
                upkeep=self.maintenance_per_kw,
                existing=self.existing_kw,
                most=self.max_kw,
            )
        if self.island_power_factor:
            given = getattr(self, "rated_power_factor", None)
            factor = site.rated_power_factor(given, self.island_power_factor)
        store = Storage(
            site.label,
            site.bus(self.use),
            nominal_capacity=self.investment(site),
            nominal_power=power,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            loss_rate=self.loss_per_hour,
            min_level=self.min_level * site._aged,
            max_level=self.max_level * site._aged,
            c_rate=self.c_rate,
            variable_costs=self.variable_cost,
            rated_power_factor=factor,
            cycle_life=self.cycle_life,
            replacement=site.replacement(self.cost_per_kwh) if self.cycle_life else None,
        )
        return [store]

    def orders(self) -> dict[str, tuple[float | None, list[float] | None]]:
        return super().orders() | {"power": (self.module_kw, self.sizes_kw)}

    @model_validator(mode="after")
    def _power_fits(self) -> "StoreTechnology":
        check_order(vars(self), "kw", "module_kw", "sizes_kw")
        if self.cost_per_kw is None:
            if self.module_kw or self.sizes_kw:
                raise ValueError("Its power follows from c_rate. Use module_kwh or sizes_kwh")
            if self.maintenance_per_kw or self.existing_kw or self.max_kw is not None:
                raise ValueError(
                    "maintenance_per_kw, max_kw and existing_kw apply where the power is sized "
                    "apart. Add cost_per_kw, or use c_rate"
                )
        elif isinstance(self.cost_per_kw, dict) and self.max_kw is None:
            raise ValueError("A price by size needs an upper limit. Add max_kw")
        elif self.existing_kwh and not self.existing_kw:
            raise ValueError("The existing store has no power. Add existing_kw")
        elif self.existing_kw > self.c_rate * self.existing_kwh * (1 + 1e-9):
            raise ValueError("existing_kw is above c_rate times existing_kwh. Raise c_rate")
        elif self.max_kw is not None and self.existing_kw > self.max_kw:
            raise ValueError("existing_kw is above max_kw, which includes it. Raise that")
        return self

    @model_validator(mode="after")
    def _has_room(self) -> "StoreTechnology":
        if self.min_level > self.max_level:
            raise ValueError("min_level is above max_level. Lower it")
        return self


class Battery(StoreTechnology):
    island_power_factor = 0.9
    type: Literal["battery"]
    inverter: Name | None = key(None, INVERTER)
    rated_power_factor: Efficiency | None = key(None, RATED.format(0.9))


class HeatStorage(Heater, StoreTechnology):
    type: Literal["heat_storage"]


class ColdStorage(StoreTechnology):
    use = "cooling"
    type: Literal["cold_storage"]


class CarrierStorage(StoreTechnology):
    """A store of any carrier, such as a hydrogen tank."""

    type: Literal["storage"]
    carrier: Name = key(..., "What it holds.")

    @property
    def use(self) -> str:  # type: ignore[override]
        return self.carrier

    @property
    def island_power_factor(self) -> float | None:  # type: ignore[override]
        return Battery.island_power_factor if self.carrier == Battery.use else None
