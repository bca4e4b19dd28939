"""The kinds of source that a study's ``series`` may name."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ..._errors import suggest
from ..._keys import Section, key
from ..._tariff.values import Holidays
from .options import ReadOptions, WeatherOptions

Role = Literal["load", "yield", "price", "factor", "temperature"]
Amount = Annotated[float, Field(ge=0, le=1e13)]
Totals = Amount | Annotated[list[Amount], Field(min_length=12, max_length=12)]
_TOTALS = "The year's total, or twelve totals from January to December."


class SeriesFile(ReadOptions):
    """A table of series or a meter export: CSV, Excel, Green Button or NEM12."""

    file: str | Annotated[list[str], Field(min_length=1)] = key(
        ..., "Path of the file, from the study's folder; or several that are read as one."
    )
    columns: dict[str, str] = key(
        {},
        "Names for the study, each with its column in the file, a sum such as "
        "'a + b', or 'import' for the electricity that a meter export shows as bought.",
    )
    scale: dict[str, float] = key({}, "A factor for a series, by its name in the study.")

    @property
    def files(self) -> list[str]:
        """The paths, as a list."""
        return [self.file] if isinstance(self.file, str) else self.file


class Plane(Section):
    """A fixed surface under the sun."""

    tilt: float | None = key(None, "Degrees; by default the latitude, up to 35.", ge=0, le=90)
    azimuth: float | None = key(None, "East of north; by default to the equator.", ge=0, le=360)
    albedo: float = key(0.2, "Share of light that the ground reflects.", ge=0, le=1)


class PVArray(Plane):
    """A PV array, whose yield is AC kW for each kW of DC rating."""

    losses: float = key(0.14, "Soiling, wiring, mismatch: a fraction.", ge=0, lt=1)
    dc_ac_ratio: float = key(1.2, "DC rating over inverter rating.", ge=0.5, le=3)
    inverter_efficiency: float = key(0.96, "Nominal, as a fraction.", gt=0.5, le=1)
    temperature_coefficient: float = key(-0.0037, "Change of power per kelvin.", ge=-0.01, le=0)
    mounting: Literal["rack", "roof"] = key("rack", "Open rack, or close on a roof.")


class Collector(Plane):
    """A solar-thermal collector, whose yield is kW of heat for each kW of its rating."""

    fluid_temperature: float = key(60, "Mean, in degrees Celsius.", ge=0, le=250)
    optical_efficiency: float = key(0.78, "eta0 of the data sheet.", gt=0, le=1)
    a1: float = key(3.7, "Heat loss in W/(m2 K).", ge=0, le=50)
    a2: float = key(0.012, "Heat loss in W/(m2 K2).", ge=0, le=1)
    rating_w_per_m2: float = key(700, "Rated heat of one m2.", ge=100, le=1000)


class WeatherFile(WeatherOptions):
    """Yields and air temperature from EPW, TMY3, NSRDB, PVGIS, NASA POWER or Open-Meteo."""

    weather: str = key(..., "Path of the file, from the study's folder.")
    pv: dict[str, PVArray] = key({"pv_yield": PVArray()}, "PV yields to offer, by name.")
    solar_thermal: dict[str, Collector] = key(
        {"solar_thermal_yield": Collector()}, "Solar-thermal yields to offer, by name."
    )
    temperature: str = key("temperature", "Name for the air temperature.")


Building = Literal[
    "house", "apartments", "office", "retail", "hotel", "restaurant", "workshop", "services",
    "bakery", "laundry", "horticulture", "paper", "household_like", "commercial",
]  # fmt: skip


class GasUse(Section):
    """Gas that a boiler burned, from the bills."""

    gas: Totals = key(..., _TOTALS)
    unit: Literal["kWh", "MWh", "therms", "m3"] = key(..., "Unit of the totals.")
    efficiency: float = key(..., "The boiler's, as a fraction.", gt=0.2, le=1.11)
    efficiency_basis: Literal["lhv", "hhv"] | None = key(None, "The efficiency's heating value.")
    gas_basis: Literal["lhv", "hhv"] | None = key(None, "That of the bill; hhv for therms.")
    kwh_per_m3: float | None = key(None, "The heating value on the bill.", ge=3, le=35)
    building: Building = key("commercial", "Chooses the BDEW load profile.")
    hot_water: bool = key(True, "Whether the gas also heats water all year.")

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

    name: str = key(..., "Name of the heat load in the study.")
    temperature: str = key("temperature", "The series of air temperature to use.")


ELECTRIC_PROFILES = {
    "household": "h25",
    "commercial": "g25",
    "farm": "l25",
    "office": "g1",
    "evening": "g2",
    "continuous": "g3",
    "retail": "g4",
    "bakery": "g5",
    "weekend": "g6",
    "dairy_farm": "l1",
}
"""The BDEW code of each. Those that end in 25 are of the revision of 2025."""
_CODES = *ELECTRIC_PROFILES.values(), "h0", "g0", "l0", "l2"


class ProfileUse(Section):
    """Energy from the bills, and the standard load profile that spreads it over the year."""

    profile: Annotated[str, BeforeValidator(lambda v: v.lower() if isinstance(v, str) else v)] = (
        key(
            ...,
            "The kind of building, such as commercial or office; for electricity also a BDEW code.",
        )
    )
    kwh: Totals = key(..., _TOTALS)
    use: Literal["electricity", "heat"] = key("electricity", "What the totals are of.")
    year: int | None = key(None, "If no file gives a load. Default: 2025.", ge=1971, le=2100)
    interval_minutes: Literal[15, 30, 60] | None = key(
        None, "If no file gives a load. Default: 60."
    )
    holidays: Holidays = key((), "For electricity, count as Sundays: 2024-12-25, US or DE-BY.")
    hot_water: bool = key(True, "For heat: whether it includes hot water all year.")

    @model_validator(mode="after")
    def _fits_its_use(self) -> "ProfileUse":
        heat = self.use == "heat"
        names = get_args(Building) if heat else tuple(ELECTRIC_PROFILES)
        if self.profile not in (names if heat else (*names, *_CODES)):
            cure = suggest(self.profile, names)
            raise ValueError(f"There is no profile {self.profile!r:.40} for {self.use}. {cure}")
        for idle in ("holidays",) if heat else ("hot_water", "temperature"):
            if idle in self.model_fields_set:
                cure = "Remove it" if heat else "Remove it, or set use to heat"
                raise ValueError(f"{idle} does not apply to {self.use}. {cure}")
        return self


class StandardLoad(ProfileUse):
    """A load without a meter: a BDEW standard load profile, scaled to the bills."""

    name: str = key(..., "Name of the load in the study.")
    temperature: str = key("temperature", "For heat: the series of air temperature to use.")


def _kind(value: Any) -> str:
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    kinds = {"weather": "<weather>", "gas": "<gas>", "profile": "<profile>", "kwh": "<profile>"}
    return next((tag for name, tag in kinds.items() if name in keys), "<file>")


SeriesSource = Annotated[
    Annotated[
        SeriesFile,
        BeforeValidator(lambda v: {"file": v} if isinstance(v, str) else v),
        Tag("<file>"),
    ]
    | Annotated[WeatherFile, Tag("<weather>")]
    | Annotated[HeatFromGas, Tag("<gas>")]
    | Annotated[StandardLoad, Tag("<profile>")],
    Discriminator(_kind),
]
"""Told apart by the key ``file``, ``weather``, ``gas`` or ``profile``; a path is a ``SeriesFile``.

In the location of a pydantic error the kind appears in angle brackets, as ``<file>``.
"""
