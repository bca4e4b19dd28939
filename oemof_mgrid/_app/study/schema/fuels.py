"""Fuels, each in the unit in which it is bought."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from ...._keys import Amount, Positive, Section, key
from ...._types import Array
from ...readers.weather.heat import HHV_PER_LHV, KWH_PER_THERM

_KWH = {"kWh": 1.0, "therm": KWH_PER_THERM, "MMBtu": 10 * KWH_PER_THERM}
_HIGHER = ("therm", "MMBtu")
_AS_GAS = (*_HIGHER, "m3")
_HEATING_VALUES = {
    "litre": (0.5, 13, "diesel has about 10"),
    "liter": (0.5, 13, "diesel has about 10"),
    "gallon": (14, 59, "diesel has about 38 in a US gallon"),
    "kg": (0.5, 40, "diesel has about 12"),
}
"""The least and the most kWh that a unit can hold, which catches MJ, Btu and the wrong unit."""


class Fuel(Section):
    price: Amount | Annotated[list[Amount], Field(min_length=12, max_length=12)] = key(
        ..., "For one unit: one price, or twelve from January to December."
    )
    co2: Amount = key(0, "kg for one unit.")
    unit: Literal["kWh", "therm", "MMBtu", "m3", "litre", "liter", "gallon", "kg"] = key(
        "kWh", "That of price, co2, limits, tanks and the fuel used."
    )
    renewable: bool = key(False, "Whether electricity made from it counts as renewable.")
    fixed_per_month: Amount = key(0, "A standing charge, paid whether or not fuel is burnt.")
    kwh_per_m3: Positive | None = key(None, "The heating value of one m3, as billed.")
    kwh_per_unit: Positive | None = key(None, "The heating value of one litre, gallon or kg.")
    price_basis: Literal["lhv", "hhv"] | None = key(
        None, "The heating value in which the fuel is billed. Therms and MMBtu are always hhv."
    )
    efficiency_basis: Literal["lhv", "hhv"] | None = key(
        None, "The heating value to which the technologies' efficiencies refer."
    )
    hhv_to_lhv: Positive = key(
        HHV_PER_LHV, "Their ratio; the default is natural gas's.", ge=1, le=1.25
    )

    @model_validator(mode="after")
    def _has_a_heating_value(self) -> "Fuel":
        if (self.unit == "m3") != (self.kwh_per_m3 is not None):
            raise ValueError("unit: m3 and kwh_per_m3 go together. Take the figure from the bill")
        if self.unit in _HEATING_VALUES:
            least, most, usual = _HEATING_VALUES[self.unit]
            if self.kwh_per_unit is None:
                raise ValueError(f"A {self.unit} needs a heating value. Add kwh_per_unit: {usual}")
            if not least <= self.kwh_per_unit <= most:
                raise ValueError(
                    f"No fuel has {self.kwh_per_unit:g} kWh in a {self.unit}. Give kwh_per_unit "
                    f"in kWh, not in MJ or Btu: {usual}"
                )
        elif self.kwh_per_unit is not None:
            raise ValueError("kwh_per_unit is for litre, gallon or kg. Set unit to one of them")
        return self

    @model_validator(mode="after")
    def _one_basis(self) -> "Fuel":
        if self.unit in _HIGHER and self.price_basis == "lhv":
            raise ValueError("Therms and MMBtu count the higher heating value. Remove price_basis")
        bases = {"price_basis": self._billed, "efficiency_basis": self.efficiency_basis}
        missing = [name for name, basis in bases.items() if basis is None]
        if missing and (self.unit in _AS_GAS or len(missing) == 1):
            raise ValueError(
                f"The higher and lower heating values are about 11% apart. Set "
                f"{' and '.join(missing)} to hhv or lhv: bills mostly count the higher one, "
                "engine data sheets the lower"
            )
        converted = self.unit in _HEATING_VALUES and self._billed != self.efficiency_basis
        if converted and "hhv_to_lhv" not in self.model_fields_set:
            raise ValueError(
                "The two bases differ, and the default ratio is natural gas's. Add hhv_to_lhv: "
                "diesel has about 1.07"
            )
        return self

    @property
    def _billed(self) -> str | None:
        return "hhv" if self.unit in _HIGHER else self.price_basis

    @property
    def units_per_kwh(self) -> float:
        """Billed units in one kWh of the kind to which the efficiencies refer."""
        content = self.kwh_per_unit or self.kwh_per_m3 or _KWH[self.unit]
        power = (self._billed == "hhv") - (self.efficiency_basis == "hhv")
        return self.hhv_to_lhv**power / content

    def price_per_kwh(self, month: Array) -> Array:
        return np.broadcast_to(self.price, 12)[month - 1] * self.units_per_kwh
