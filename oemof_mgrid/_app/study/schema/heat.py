"""Networks of hot or chilled water."""

from typing import Annotated

from pydantic import Field, model_validator

from ...._keys import Amount, Efficiency, Name, Number, Positive, Section, key
from ....components.heat.conditions import GROUND_C, LEVEL_C, WATER_C
from ....components.heat.pipe_types import BORES_MM

AirCelsius = Annotated[Number, Field(ge=-90, le=60)]
WaterCelsius = Annotated[Number, Field(ge=WATER_C[0], le=WATER_C[1])]
GroundCelsius = Annotated[Number, Field(ge=GROUND_C[0], le=GROUND_C[1])]

NETWORK_OF = {"heat": "heat_network", "cooling": "cooling_network"}
"""The key of the network that carries each use."""


class HeatingCurve(Section):
    """A temperature that follows the weather."""

    temperature: Name = key(..., "The series of the air's degrees Celsius.")
    at: dict[AirCelsius, WaterCelsius] = key(
        ..., "By air temperature: straight between the points, level beyond.", min_length=2
    )


Water = WaterCelsius | Name | HeatingCurve
Level = Annotated[Number, Field(ge=LEVEL_C[0], le=LEVEL_C[1])] | Name | HeatingCurve


class PipeOffer(Section):
    """A size of pipe, supply and return in one trench. DN20 to DN500 need only their prices."""

    inner_diameter_mm: Number | None = key(
        None, "The bore. Default: the built-in size's.", ge=BORES_MM[0], le=BORES_MM[1]
    )
    loss_w_per_m_k: Amount | None = key(
        None, "Of a metre of trench, against the mean of supply and return. Default: likewise."
    )
    cost_per_m: Amount | None = key(None, "For a metre of trench, laid. Without it, not on offer.")
    lifetime: Positive | None = key(None, "Years.")

    @model_validator(mode="after")
    def _priced_whole(self) -> "PipeOffer":
        if (self.cost_per_m is None) != (self.lifetime is None):
            raise ValueError("cost_per_m and lifetime go together. Give both")
        return self


class HeatNetworkSection(Section):
    """What the pipes with a ``type`` or ``types`` share. Temperatures are in degrees Celsius."""

    supply_c: Water = key(..., "As it leaves a plant: a number, a series or a heating curve.")
    return_c: Water = key(..., "As it leaves a consumer.")
    ground_c: GroundCelsius | Name = key(10, "Round the pipes: a number or a series.")
    consumer_c: Water | None = key(
        None, "The poorest supply that a consumer accepts. Default: a third of the spread is lost."
    )
    max_pa_per_m: Positive = key(100, "The pressure gradient at which a pipe is rated.")
    max_head_bar: Positive = key(10, "The most by which a pump may lift the water.")
    consumer_bar: Amount = key(0.5, "The least difference of pressure that a consumer needs.")
    roughness_mm: Amount = key(0.05, "Of the pipes' walls.", le=5)
    fed_at: list[Name] | None = key(
        None, "The nodes that may feed it. Default: all that have plant.", min_length=1
    )
    pump_at: Name | None = key(
        None, "Where the pumps draw. Default: the first node that may feed it and has electricity."
    )
    pump_efficiency: Efficiency = key(0.7, "From the wire to the water.")
    pipe_offers: dict[Name, PipeOffer] = key({}, "The sizes that pipes may name.")

    @model_validator(mode="after")
    def _has_head(self) -> "HeatNetworkSection":
        if self.max_head_bar <= self.consumer_bar:
            raise ValueError("max_head_bar leaves nothing above consumer_bar. Raise it")
        return self
