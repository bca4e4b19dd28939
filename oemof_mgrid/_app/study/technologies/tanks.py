"""Tanks of fuel for an outage."""

from typing import Literal

from pydantic import model_validator

from ...._keys import Amount, Efficiency, Name, Positive, key
from ...._types import Node
from ....components.fuel_tank import FuelTank
from ..site import Site
from .base import EXISTING, MODULE, PRICE, SIZES, Price, Sizes, Technology, check_order


class Tank(Technology):
    """All that there is of a fuel during an outage. Its size is in that fuel's ``unit``."""

    use = "fuel"
    type: Literal["fuel_tank"]
    fuel: Name = key(..., "One of the study's fuels.")
    cost_per_unit: Price = key(..., PRICE.format("litre, gallon or other unit"))
    maintenance_per_unit: Amount = key(0, "Yearly maintenance of one such unit.")
    fixed_cost: Amount = key(0, "Paid once at each node where any is built.")
    min_size: Amount = key(0, "The least size, if it is built.")
    max_size: Amount | None = key(None, "The most at one node.")
    existing_size: Amount = key(0, EXISTING)
    module_size: Positive | None = key(None, MODULE.format("units"))
    sizes: Sizes | None = key(None, SIZES.format("such units"))
    fill: Efficiency = key(1, "The fraction of its size that can be drawn when an outage begins.")

    def build(self, site: Site) -> list[Node]:
        size = site.investment(
            self.cost_per_unit,
            upkeep=self.maintenance_per_unit,
            fixed_cost=self.fixed_cost,
            existing=self.existing_size,
            least=self.min_size,
            most=self.max_size,
        )
        [supply] = site.fuel(self.fuel).inputs
        unit, kwh = site.fuel_unit(self.fuel)
        # A kWh as billed may be less than one of the kind to which efficiencies refer.
        unit = "kWh as billed" if unit == "kWh" and kwh != 1 else unit
        content = None if unit == "kWh" else kwh
        keys = {"nominal_capacity": size, "unit": unit, "kwh_per_unit": content, "fill": self.fill}
        return [FuelTank(site.label, supply, **keys)]

    def orders(self) -> dict[str, tuple[float | None, list[float] | None]]:
        return {"": (self.module_size, self.sizes)}

    @model_validator(mode="after")
    def _bounded(self) -> "Tank":
        check_order(vars(self), "size", "module_size", "sizes")
        if self.max_size is None:
            if self.fixed_cost or self.min_size or isinstance(self.cost_per_unit, dict):
                raise ValueError(
                    "A fixed cost, a least size or a price by size needs an upper limit. Add "
                    "max_size, not far above what could be useful"
                )
        elif self.min_size > self.max_size:
            raise ValueError("min_size is above max_size. Lower it")
        elif self.existing_size > self.max_size:
            raise ValueError("existing_size is above max_size, which includes it. Raise that")
        return self
