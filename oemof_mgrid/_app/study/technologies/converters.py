"""Plant that turns a fuel or one carrier into another."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from oemof import solph
from pydantic import Field, model_validator

from ...._keys import Amount, Efficiency, Name, Number, Positive, key, typical_key
from ...._types import Node
from ....components.converter import VentedConverter
from ....components.heat.source import heat_pump_cop
from ..site import Site
from .base import FUEL, Continuous, Heater

HIGHEST_COP = 30
_HIGHEST_RATIO = 10  # above it, a converter's output is taken for a percentage
COP = Annotated[Positive, Field(le=HIGHEST_COP)]
Share = Annotated[Amount, Field(le=3)]
Celsius = Annotated[Number, Field(ge=-90, le=60)]


class OneToOne(Continuous):
    """Has one input and one output, by which it is sized."""

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        """What it draws on, that flow, and its output for each kWh drawn."""
        raise NotImplementedError

    def ambient(self, site: Site, ratio: Any) -> dict[Node, Any]:
        """What else it draws on, with the kWh for each kWh of its first input."""
        return {}

    def capacity(self, site: Site) -> Any:
        """The share of its size that it can give in each step; None for all of it."""
        return None

    def build(self, site: Site) -> list[Node]:
        bus = site.bus(self.use)
        source, intake, ratio = self.intake(site)
        ambient = self.ambient(site, ratio)
        output = solph.Flow(
            nominal_capacity=self.investment(site),
            maximum=self.capacity(site),
            variable_costs=self.variable_cost,
        )
        return [
            solph.components.Converter(
                site.label,
                inputs={source: intake} | {other: solph.Flow() for other in ambient},
                outputs={bus: output},
                conversion_factors={bus: ratio} | ambient,
            )
        ]


class Boiler(Heater, OneToOne):
    conventional = True
    type: Literal["boiler"]
    fuel: Name = key(..., FUEL)
    efficiency: Positive = key(..., "Heat for each kWh of fuel, as a fraction.", le=1.11)

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        return site.fuel(self.fuel), solph.Flow(), self.efficiency


class Compressor(OneToOne):
    """Runs on electricity. It has one of ``cop``, ``cop_series`` and ``cop_at``."""

    series_keys: ClassVar[dict[str, str]] = {"cop_series": "factor", "temperature": "temperature"}
    cop_keys: ClassVar[tuple[str, ...]] = ("cop", "cop_series", "cop_at")

    cop: COP | None = key(None, "Output for each kWh of electricity, if that is constant.")
    cop_series: Name | None = key(None, "The series of the COP.")
    cop_at: dict[Celsius, COP] | None = key(
        None, "The COP by temperature: straight between the points, level beyond.", min_length=2
    )
    capacity_at: Annotated[dict[Celsius, Share], Field(min_length=2)] | None = typical_key(
        None, "The same for the fraction of its size that it can give; null for all of it."
    )
    temperature: Name | None = key(None, "For these two: the series of degrees Celsius.")

    @model_validator(mode="after")
    def _one_cop(self) -> "Compressor":
        given = [k for k in self.cop_keys if getattr(self, k) is not None]
        if not given:
            raise ValueError("It has no COP. Add cop, cop_series, or cop_at with temperature")
        if len(given) > 1:
            raise ValueError(f"It has {' and '.join(given)}. Keep one, and set the rest to null")
        curves = [k for k in ("cop_at", "capacity_at") if getattr(self, k) is not None]
        if bool(curves) != (self.temperature is not None):
            name = curves[0] if curves else "cop_at"
            raise ValueError(f"{name} and temperature go together. Give both, or neither")
        return self

    def _by_temperature(self, site: Site, curve: dict[float, float]) -> Any:
        assert self.temperature is not None
        degrees, values = zip(*sorted(curve.items()), strict=True)
        return np.interp(site.series(self.temperature), degrees, values)

    def capacity(self, site: Site) -> Any:
        return None if self.capacity_at is None else self._by_temperature(site, self.capacity_at)

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        cop: Any = self.cop if self.cop_series is None else site.series(self.cop_series)
        if self.cop_at is not None:
            cop = self._by_temperature(site, self.cop_at)
        return site.bus("electricity"), site.intake("electricity"), cop


class ElectricChiller(Compressor):
    use = "cooling"
    conventional = True
    type: Literal["electric_chiller"]


class HeatPump(Heater, Compressor):
    """With ``source_c`` or ``draws_on`` alone, its COP follows its source and its level."""

    series_keys: ClassVar[dict[str, str]] = Compressor.series_keys | {"source_c": "temperature"}

    type: Literal["heat_pump"]
    source_c: Celsius | Name | None = key(
        None, "The temperature of a source without limit, such as the air: a number or a series."
    )
    draws_on: Name | None = key(None, "Or the level of heat from which it takes what it lifts.")
    carnot_share: Efficiency = key(0.45, "For these two: the share of Carnot's COP it reaches.")

    @property
    def cop_keys(self) -> tuple[str, ...]:  # type: ignore[override]
        stated = any(getattr(self, name) is not None for name in Compressor.cop_keys)
        return (*Compressor.cop_keys, "source_c") if stated else ("source_c", "draws_on")

    @property
    def needs_celsius(self) -> bool:
        return "draws_on" in self.cop_keys

    @model_validator(mode="after")
    def _lifts(self) -> "HeatPump":
        if self.draws_on == self.level:
            raise ValueError("It draws on its own level. Name a cooler one")
        return self

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        bus, flow, cop = super().intake(site)
        if cop is None:
            given: Any = self.source_c
            source = site.series(given) if self.draws_on is None else site.celsius(self.draws_on)
            cop = heat_pump_cop(source, site.celsius(self.level), self.carnot_share)
        return bus, flow, cop

    def ambient(self, site: Site, ratio: Any) -> dict[Node, Any]:
        return {} if self.draws_on is None else {site.bus(self.draws_on): np.maximum(ratio - 1, 0)}


class AbsorptionChiller(OneToOne):
    use = "cooling"
    type: Literal["absorption_chiller"]
    cop: Positive = key(..., "Cooling for each kWh of heat.", le=3)
    level: Name = key("heat", "The level of heat that drives it, from heat_levels.")
    min_c: Number = key(80, "It stands still while its level is known to be cooler than this.")

    def intake(self, site: Site) -> tuple[Node, Any, Any]:
        return site.bus(self.level), solph.Flow(), self.cop

    def capacity(self, site: Site) -> Any:
        degrees = site.celsius(self.level)
        return None if degrees is None else (degrees >= self.min_c).astype(float)


class Converter(Continuous):
    """Turns a carrier or a fuel into other carriers. Its size is in kW of its first output."""

    type: Literal["converter"]
    input: Name = key(..., "A carrier, or one of the study's fuels.")
    outputs: dict[Name, Positive] = key(
        ...,
        "By carrier: kWh for each kWh drawn. All but the first may be vented.",
        min_length=1,
    )
    baseline: bool = key(False, "Whether a site that does nothing else would buy it, as a boiler.")
    grid_forming: bool = key(True, "If it makes electricity: whether it can hold up an island.")

    @property
    def use(self) -> str:  # type: ignore[override]
        return next(iter(self.outputs or ()), "")

    @property
    def conventional(self) -> bool:  # type: ignore[override]
        return self.baseline

    @property
    def island_power_factor(self) -> float | None:  # type: ignore[override]
        return 0.9 if "electricity" in self.outputs else None

    @model_validator(mode="after")
    def _possible(self) -> "Converter":
        if self.input in self.outputs:
            raise ValueError(f"'{self.input}' is its input and an output. Give the net figures")
        for carrier, kwh in self.outputs.items():
            if kwh > (1 if carrier == "electricity" else _HIGHEST_RATIO):
                raise ValueError(
                    f"It would give {kwh:g} kWh of {carrier} for each kWh drawn. "
                    "Give a fraction, such as 0.6 for 60%"
                )
        return self

    def build(self, site: Site) -> list[Node]:
        factor = self.island_power_factor
        converter = VentedConverter(
            site.label,
            site.fuel(self.input),
            site.intake(self.input),
            {site.bus(carrier): kwh for carrier, kwh in self.outputs.items()},
            nominal_capacity=self.investment(site),
            variable_costs=self.variable_cost,
            rated_power_factor=site.rated_power_factor(None, factor) if factor else 1.0,
            heat=site.bus("heat") if "heat" in list(self.outputs)[1:] else None,
        )
        converter.forms_grid = self.grid_forming
        return [converter]
