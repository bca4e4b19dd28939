"""Plant that gives up to its size times a yield."""

from typing import ClassVar, Literal

from oemof import solph

from ...._keys import Amount, Efficiency, Name, key
from ...._types import Node
from ..site import Site
from .base import INVERTER, RATED, Ageing, Continuous, Heater


class Harvester(Ageing, Continuous):
    """Gives up to its size times a yield."""

    series_keys: ClassVar[dict[str, str]] = {"yield": "yield"}

    yield_: Name = key(..., "The series of kW for each kW built.", alias="yield")

    def build(self, site: Site) -> list[Node]:
        factor = 1.0
        if self.island_power_factor:
            given = getattr(self, "rated_power_factor", None)
            factor = site.rated_power_factor(given, self.island_power_factor)
        output = solph.Flow(
            nominal_capacity=self.investment(site),
            maximum=site.series(self.yield_) * site._aged,
            variable_costs=self.variable_cost,
            custom_properties={"rated_power_factor": factor},
        )
        return [solph.components.Source(site.label, outputs={site.bus(self.use): output})]


class Solar(Harvester):
    m2_per_kw: Amount | None = key(None, "What one kW takes of its node's roof_m2.")


class Wind(Harvester):
    island_power_factor = 0.9
    type: Literal["wind"]
    rated_power_factor: Efficiency | None = key(None, RATED.format(0.9))


class PV(Solar):
    island_power_factor = 0.9
    type: Literal["pv"]
    inverter: Name | None = key(None, INVERTER)
    rated_power_factor: Efficiency | None = key(None, RATED.format(0.9))


class SolarThermal(Heater, Solar):
    type: Literal["solar_thermal"]
