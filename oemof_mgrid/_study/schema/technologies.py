"""What may be built."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from .base import Amount, Count, Efficiency, Fraction, Name, Positive, Section, Use, key


class Technology(Section):
    """Keys of every technology. Its size is in kW of its main output, or kWh for storage."""

    use: ClassVar[Use]
    """What its main output serves."""

    lifetime: Positive = key(..., "Years.")
    variable_cost: Amount = key(0, "Maintenance for each kWh of main output.")
    source: str = key("", "Where the figures come from, and their year.")

    @property
    def unit_price(self) -> float:
        """Price of one kW, or kWh of storage."""
        raise NotImplementedError

    @property
    def unit_upkeep(self) -> float:
        """Yearly maintenance of one kW, or kWh of storage."""
        raise NotImplementedError

    def capital(self, size: float) -> float:
        """What it costs to build."""
        return size * self.unit_price


class Sized(Technology):
    """A technology of any size."""

    fixed_cost: Amount = key(0, "Paid once at each node where it is built.")

    @property
    def limits(self) -> tuple[float, float | None]:
        """The least size, if it is built at all, and the most."""
        raise NotImplementedError

    def capital(self, size: float) -> float:
        return size * self.unit_price + self.fixed_cost * (size > 0)

    @model_validator(mode="after")
    def _bounded(self) -> "Sized":
        (least, most), unit = self.limits, "kwh" if isinstance(self, Store) else "kw"
        if most is None and (self.fixed_cost or least):
            raise ValueError(
                f"A fixed cost or a least size needs an upper limit. Add max_{unit}, "
                "not far above what could be useful"
            )
        if most is not None and least > most:
            raise ValueError(f"min_{unit} is above max_{unit}. Lower it")
        return self


class _PerKw(Technology):
    cost_per_kw: Amount = key(..., "Price of one kW.")
    maintenance_per_kw: Amount = key(0, "Yearly maintenance of one kW.")

    @property
    def unit_price(self) -> float:
        return self.cost_per_kw

    @property
    def unit_upkeep(self) -> float:
        return self.maintenance_per_kw


class Continuous(_PerKw, Sized):
    min_kw: Amount = key(0, "The least size, if it is built.")
    max_kw: Amount | None = key(None, "The most at one node.")

    @property
    def limits(self) -> tuple[float, float | None]:
        return self.min_kw, self.max_kw


_RATED = "Supplies or absorbs tan(acos(this)) kvar per kW. Default: 1, or in an island {}."


class PV(Continuous):
    use = "electricity"
    type: Literal["pv"]
    yield_: Name = key(..., "The series of kW for each kW built.", alias="yield")
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.9))


class SolarThermal(Continuous):
    use = "heat"
    type: Literal["solar_thermal"]
    yield_: Name = key(..., "The series of kW for each kW built.", alias="yield")


class Boiler(Continuous):
    use = "heat"
    type: Literal["boiler"]
    fuel: Name = key(..., "One of the study's fuels.")
    efficiency: Positive = key(..., "Heat for each kWh of fuel, as a fraction.", le=1.11)


class ElectricChiller(Continuous):
    use = "cooling"
    type: Literal["electric_chiller"]
    cop: Positive = key(..., "Cooling for each kWh of electricity.", le=30)


class AbsorptionChiller(Continuous):
    use = "cooling"
    type: Literal["absorption_chiller"]
    cop: Positive = key(..., "Cooling for each kWh of heat.", le=3)


class Store(Sized):
    cost_per_kwh: Amount = key(..., "Price of one kWh.")
    maintenance_per_kwh: Amount = key(0, "Yearly maintenance of one kWh.")
    min_kwh: Amount = key(0, "The least size, if it is built.")
    max_kwh: Amount | None = key(None, "The most at one node.")
    charge_efficiency: Efficiency = key(1, "A fraction.")
    discharge_efficiency: Efficiency = key(1, "A fraction.")
    loss_per_hour: Fraction = key(0, "The fraction of the content lost in an hour.")
    min_level: Fraction = key(0, "The lowest content, as a fraction of the size.")
    max_level: Fraction = key(1, "The highest content, as a fraction of the size.")
    c_rate: Positive = key(1, "The highest kW in or out for each kWh built.")

    @property
    def unit_price(self) -> float:
        return self.cost_per_kwh

    @property
    def unit_upkeep(self) -> float:
        return self.maintenance_per_kwh

    @property
    def limits(self) -> tuple[float, float | None]:
        return self.min_kwh, self.max_kwh

    @model_validator(mode="after")
    def _has_room(self) -> "Store":
        if self.min_level > self.max_level:
            raise ValueError("min_level is above max_level. Lower it")
        return self


class Battery(Store):
    use = "electricity"
    type: Literal["battery"]
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.9))


class HeatStorage(Store):
    use = "heat"
    type: Literal["heat_storage"]


class ColdStorage(Store):
    use = "cooling"
    type: Literal["cold_storage"]


class CHP(_PerKw):
    """An engine, microturbine or fuel cell, bought in whole units."""

    use = "electricity"
    type: Literal["chp"]
    fuel: Name = key(..., "One of the study's fuels.")
    unit_kw: Positive = key(..., "One unit's electric rating.")
    efficiency: Efficiency = key(..., "Electricity for each kWh of fuel, as a fraction.")
    heat_to_power: Amount = key(0, "Recoverable heat for each kWh of electricity.")
    min_units: Count = key(0, "The fewest units at each node that lists it.")
    max_units: Count = key(10, "The most units at one node.")
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.8))

    @model_validator(mode="after")
    def _possible(self) -> "CHP":
        if self.efficiency * (1 + self.heat_to_power) > 1.11:
            raise ValueError("It would give more energy than its fuel holds. Lower heat_to_power")
        if self.min_units > self.max_units:
            raise ValueError("min_units is above max_units. Lower it")
        return self


AnyTechnology = Annotated[
    PV
    | SolarThermal
    | Boiler
    | ElectricChiller
    | AbsorptionChiller
    | Battery
    | HeatStorage
    | ColdStorage
    | CHP,
    Field(discriminator="type"),
]
