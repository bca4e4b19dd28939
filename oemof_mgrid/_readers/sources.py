"""The kinds of source that a study's ``series`` may name."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from .options import ReadOptions, Settings, WeatherOptions

Role = Literal["load", "yield", "price", "factor", "temperature"]
Amount = Annotated[float, Field(ge=0, le=1e13)]


class SeriesFile(ReadOptions):
    """A table of series or a meter export: CSV, Excel, Green Button or NEM12."""

    file: str | Annotated[list[str], Field(min_length=1)] = Field(
        description="Path of the file, from the study's folder; or several that are read as one."
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description="Names for the study, each with its column in the file, a sum such as "
        "'a + b', or 'import' for the electricity that a meter export shows as bought.",
    )
    scale: dict[str, float] = Field(
        default_factory=dict, description="A factor for a series, by its name in the study."
    )

    @property
    def files(self) -> list[str]:
        """The paths, as a list."""
        return [self.file] if isinstance(self.file, str) else self.file


class Plane(Settings):
    """A fixed surface under the sun."""

    tilt: float | None = Field(
        None, ge=0, le=90, description="Degrees from horizontal; by default the latitude, up to 35."
    )
    azimuth: float | None = Field(
        None, ge=0, le=360, description="Degrees east of north; by default facing the equator."
    )
    albedo: float = Field(0.2, ge=0, le=1, description="Share of light that the ground reflects.")


class PVArray(Plane):
    """A PV array, whose yield is AC kW for each kW of DC rating."""

    losses: float = Field(0.14, ge=0, lt=1, description="Soiling, wiring, mismatch: a fraction.")
    dc_ac_ratio: float = Field(1.2, ge=0.5, le=3, description="DC rating over inverter rating.")
    inverter_efficiency: float = Field(0.96, gt=0.5, le=1, description="Nominal, as a fraction.")
    temperature_coefficient: float = Field(
        -0.0037, ge=-0.01, le=0, description="Change of power for each kelvin, as a fraction."
    )
    mounting: Literal["rack", "roof"] = Field("rack", description="Open rack, or close on a roof.")


class Collector(Plane):
    """A solar-thermal collector, whose yield is kW of heat for each kW of its rating."""

    fluid_temperature: float = Field(60, ge=0, le=250, description="Mean, in degrees Celsius.")
    optical_efficiency: float = Field(0.78, gt=0, le=1, description="eta0 of the data sheet.")
    a1: float = Field(3.7, ge=0, le=50, description="Heat loss in W/(m2 K).")
    a2: float = Field(0.012, ge=0, le=1, description="Heat loss in W/(m2 K2).")
    rating_w_per_m2: float = Field(700, ge=100, le=1000, description="Rated heat of one m2.")


class WeatherFile(WeatherOptions):
    """Yields and air temperature from an EPW, TMY3, NSRDB or PVGIS file."""

    weather: str = Field(description="Path of the file, from the study's folder.")
    pv: dict[str, PVArray] = Field(
        default_factory=lambda: {"pv_yield": PVArray.model_validate({})},
        description="PV yields to offer, by name.",
    )
    solar_thermal: dict[str, Collector] = Field(
        default_factory=lambda: {"solar_thermal_yield": Collector.model_validate({})},
        description="Solar-thermal yields to offer, by name.",
    )
    temperature: str = Field("temperature", description="Name for the air temperature.")


Building = Literal[
    "house", "apartments", "office", "retail", "hotel", "restaurant", "workshop", "services",
    "bakery", "laundry", "horticulture", "paper", "household_like", "commercial",
]  # fmt: skip


class GasUse(Settings):
    """Gas that a boiler burned, from the bills."""

    gas: Amount | Annotated[list[Amount], Field(min_length=12, max_length=12)] = Field(
        description="The year's total, or twelve totals from January to December."
    )
    unit: Literal["kWh", "MWh", "therms", "m3"] = Field(description="Unit of the totals.")
    efficiency: float = Field(gt=0.2, le=1.11, description="The boiler's, as a fraction.")
    efficiency_basis: Literal["lhv", "hhv"] | None = Field(
        None, description="Whether the efficiency refers to the lower or higher heating value."
    )
    gas_basis: Literal["lhv", "hhv"] | None = Field(
        None, description="The heating value that kWh are counted in. Therms are always hhv."
    )
    kwh_per_m3: float | None = Field(
        None, ge=3, le=35, description="Heating value of one m3, as on the bill (see gas_basis)."
    )
    building: Building = Field("commercial", description="Chooses the BDEW load profile.")
    hot_water: bool = Field(True, description="Whether the gas also heats water all year.")

    @model_validator(mode="after")
    def _one_basis(self) -> "GasUse":
        if self.unit == "m3" and self.kwh_per_m3 is None:
            raise ValueError("Gas in m3 needs kwh_per_m3. Take it from the bill, such as 11.2")
        if self.unit == "therms" and self.gas_basis == "lhv":
            raise ValueError("Therms count the higher heating value. Remove gas_basis")
        if self.unit != "therms" and self.gas_basis is None:
            raise ValueError(
                "Set gas_basis to hhv or lhv, which are 11% apart. Bills mostly count the higher "
                "heating value (hhv: gross calorific value, Brennwert)"
            )
        if self.efficiency_basis is None:
            raise ValueError(
                "Set efficiency_basis to hhv or lhv, which are 11% apart. American data sheets "
                "mostly use the higher heating value (hhv), European ones the lower (lhv)"
            )
        if self.efficiency_basis == "hhv" and self.efficiency > 1:
            raise ValueError("An efficiency above 1 is on the lower heating value. Set lhv")
        return self


class HeatFromGas(GasUse):
    """A heat load shaped by the air temperature and scaled to the gas bills."""

    name: str = Field(description="Name of the heat load in the study.")
    temperature: str = Field("temperature", description="The series of air temperature to use.")


def _kind(value: Any) -> str:
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    return next((f"<{key}>" for key in ("weather", "gas") if key in keys), "<file>")


SeriesSource = Annotated[
    Annotated[
        SeriesFile,
        BeforeValidator(lambda v: {"file": v} if isinstance(v, str) else v),
        Tag("<file>"),
    ]
    | Annotated[WeatherFile, Tag("<weather>")]
    | Annotated[HeatFromGas, Tag("<gas>")],
    Discriminator(_kind),
]
"""Told apart by the key ``file``, ``weather`` or ``gas``; a plain path is a ``SeriesFile``.

In the location of a pydantic error the kind appears as ``<file>``, ``<weather>`` or ``<gas>``.
"""
