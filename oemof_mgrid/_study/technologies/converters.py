"""Plant that turns a fuel or one carrier into another."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from oemof import solph
from pydantic import Field, model_validator

from ..._keys import Name, Number, Positive, key
from ..._types import Node
from ..site import Site
from .base import Continuous

HIGHEST_COP = 30
COP = Annotated[Positive, Field(le=HIGHEST_COP)]
Celsius = Annotated[Number, Field(ge=-90, le=60)]


class Converter(Continuous):
    """Has one input and one output, by which it is sized."""

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        """What it draws on, that flow, and its output for each kWh drawn."""
        raise NotImplementedError

    def build(self, site: Site) -> list[Node]:
        bus, (source, intake, ratio) = site.bus(self.use), self.intake(site)
        output = solph.Flow(
            nominal_capacity=self.investment(site), variable_costs=self.variable_cost
        )
        return [
            solph.components.Converter(
                site.label,
                inputs={source: intake},
                outputs={bus: output},
                conversion_factors={bus: ratio},
            )
        ]


class Boiler(Converter):
    use = "heat"
    conventional = True
    type: Literal["boiler"]
    fuel: Name = key(..., "One of the study's fuels.")
    efficiency: Positive = key(..., "Heat for each kWh of fuel, as a fraction.", le=1.11)

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        return site.fuel(self.fuel), solph.Flow(), self.efficiency


class Compressor(Converter):
    """Runs on electricity. It has one of ``cop``, ``cop_series`` and ``cop_at``."""

    series_keys: ClassVar[dict[str, str]] = {"cop_series": "factor", "temperature": "temperature"}

    cop: COP | None = key(None, "Output for each kWh of electricity, if that is constant.")
    cop_series: Name | None = key(None, "The series of the COP.")
    cop_at: dict[Celsius, COP] | None = key(
        None, "The COP by temperature: straight between the points, level beyond.", min_length=2
    )
    temperature: Name | None = key(None, "For cop_at: the series of degrees Celsius.")

    @model_validator(mode="after")
    def _one_cop(self) -> "Compressor":
        given = [k for k in ("cop", "cop_series", "cop_at") if getattr(self, k) is not None]
        if not given:
            raise ValueError("It has no COP. Add cop, cop_series, or cop_at with temperature")
        if len(given) > 1:
            raise ValueError(f"It has {' and '.join(given)}. Keep one, and set the rest to null")
        if (self.cop_at is None) != (self.temperature is None):
            raise ValueError("cop_at and temperature go together. Give both, or neither")
        return self

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        cop: Any = self.cop if self.cop_series is None else site.series(self.cop_series)
        if self.cop_at is not None and self.temperature is not None:
            degrees, cops = zip(*sorted(self.cop_at.items()), strict=True)
            cop = np.interp(site.series(self.temperature), degrees, cops)
        return site.bus("electricity"), site.intake("electricity"), cop


class ElectricChiller(Compressor):
    use = "cooling"
    conventional = True
    type: Literal["electric_chiller"]


class HeatPump(Compressor):
    use = "heat"
    type: Literal["heat_pump"]


class AbsorptionChiller(Converter):
    use = "cooling"
    type: Literal["absorption_chiller"]
    cop: Positive = key(..., "Cooling for each kWh of heat.", le=3)

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        return site.bus("heat"), solph.Flow(), self.cop
