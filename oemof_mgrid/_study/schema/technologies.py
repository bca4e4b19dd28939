"""What may be built."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from .base import Amount, Count, Efficiency, Fraction, Name, Number, Positive, Section, Use, key

HIGHEST_COP = 30
WEEKS = 52
_EXISTING = "There already, at each node that lists it. It counts toward the most."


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

    @property
    def existing(self) -> float:
        """The size that is there already."""
        raise NotImplementedError

    def capital(self, size: float) -> float:
        """What it costs to reach a size."""
        return max(size - self.existing, 0) * self.unit_price

    def as_it_stands(self) -> Any:
        """The same, with nothing to add to what exists."""
        pairs = [(unit, f"existing_{unit}") for unit in ("kw", "kwh", "units")]
        limits = {f"max_{unit}": getattr(self, k) for unit, k in pairs if hasattr(self, k)}
        limits |= {f"min_{unit}": 0 for unit, _ in pairs if hasattr(self, f"min_{unit}")}
        return self.model_copy(update=limits)


class Sized(Technology):
    """A technology of any size."""

    fixed_cost: Amount = key(0, "Paid once at each node where any is built.")

    @property
    def limits(self) -> tuple[float, float | None]:
        """The least size, if anything is built, and the most. Both include what exists."""
        raise NotImplementedError

    def capital(self, size: float) -> float:
        return super().capital(size) + self.fixed_cost * (size > self.existing)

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
        if most is not None and self.existing > most:
            raise ValueError(f"existing_{unit} is above max_{unit}, which includes it. Raise that")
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
    existing_kw: Amount = key(0, _EXISTING)

    @property
    def existing(self) -> float:
        return self.existing_kw

    @property
    def limits(self) -> tuple[float, float | None]:
        return self.min_kw, self.max_kw


_RATED = "Supplies or absorbs tan(acos(this)) kvar per kW. Default: 1, or in an island {}."


class Harvester(Continuous):
    """Gives up to its size times a yield."""

    yield_: Name = key(..., "The series of kW for each kW built.", alias="yield")


class Solar(Harvester):
    m2_per_kw: Amount | None = key(None, "What one kW takes of its node's roof_m2.")


class Wind(Harvester):
    use = "electricity"
    type: Literal["wind"]
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.9))


class PV(Solar):
    use = "electricity"
    type: Literal["pv"]
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.9))


class SolarThermal(Solar):
    use = "heat"
    type: Literal["solar_thermal"]


class Boiler(Continuous):
    use = "heat"
    type: Literal["boiler"]
    fuel: Name = key(..., "One of the study's fuels.")
    efficiency: Positive = key(..., "Heat for each kWh of fuel, as a fraction.", le=1.11)


COP = Annotated[Positive, Field(le=HIGHEST_COP)]
Celsius = Annotated[Number, Field(ge=-90, le=60)]


class Compressor(Continuous):
    """Runs on electricity. It has one of ``cop``, ``cop_series`` and ``cop_at``."""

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


class ElectricChiller(Compressor):
    use = "cooling"
    type: Literal["electric_chiller"]


class HeatPump(Compressor):
    use = "heat"
    type: Literal["heat_pump"]


class AbsorptionChiller(Continuous):
    use = "cooling"
    type: Literal["absorption_chiller"]
    cop: Positive = key(..., "Cooling for each kWh of heat.", le=3)


def power_name(store: str) -> str:
    """What a design calls the power of a store, where that is sized apart."""
    return f"{store} power"


class Store(Sized):
    cost_per_kwh: Amount = key(..., "Price of one kWh.")
    maintenance_per_kwh: Amount = key(0, "Yearly maintenance of one kWh.")
    min_kwh: Amount = key(0, "The least size, if it is built.")
    max_kwh: Amount | None = key(None, "The most at one node.")
    existing_kwh: Amount = key(0, _EXISTING)
    cost_per_kw: Amount | None = key(None, "Price of one kW: the power is then sized apart.")
    maintenance_per_kw: Amount = key(0, "With cost_per_kw: yearly maintenance of one kW.")
    max_kw: Amount | None = key(None, "With cost_per_kw: the most power at one node.")
    existing_kw: Amount = key(0, "With cost_per_kw: the power that is there already.")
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

    @property
    def existing(self) -> float:
        return self.existing_kwh

    @model_validator(mode="after")
    def _power_fits(self) -> "Store":
        if self.cost_per_kw is None:
            if self.maintenance_per_kw or self.existing_kw or self.max_kw is not None:
                raise ValueError(
                    "maintenance_per_kw, max_kw and existing_kw apply where the power is sized "
                    "apart. Add cost_per_kw, or use c_rate"
                )
        elif self.existing_kwh and not self.existing_kw:
            raise ValueError("The existing store has no power. Add existing_kw")
        elif self.existing_kw > self.c_rate * self.existing_kwh * (1 + 1e-9):
            raise ValueError("existing_kw is above c_rate times existing_kwh. Raise c_rate")
        elif self.max_kw is not None and self.existing_kw > self.max_kw:
            raise ValueError("existing_kw is above max_kw, which includes it. Raise that")
        return self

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
    """An engine, microturbine, fuel cell or diesel set, bought in whole units."""

    use = "electricity"
    type: Literal["chp", "diesel"]
    fuel: Name = key(..., "One of the study's fuels.")
    unit_kw: Positive = key(..., "One unit's electric rating.")
    efficiency: Efficiency = key(..., "Electricity for each kWh of fuel, as a fraction.")
    heat_to_power: Amount = key(0, "Recoverable heat for each kWh of electricity.")
    min_units: Count = key(0, "The fewest units at each node that lists it.")
    max_units: Count = key(10, "The most units at one node.")
    existing_units: Count = key(0, _EXISTING)
    min_load: Fraction = key(0, "The least output of a running unit, as a fraction of unit_kw.")
    min_load_efficiency: Efficiency | None = key(None, "At min_load. Default: as at full load.")
    start_cost: Amount = key(0, "With min_load: for each start of one unit.")
    load_bank: bool = key(True, "With min_load: whether its surplus may be dumped.")
    maintenance_weeks: list[Annotated[Count, Field(ge=1, le=WEEKS)]] = key(
        [], "When all its units at a node stand still. Week 1 is 1 to 7 January."
    )
    rated_power_factor: Efficiency | None = key(None, _RATED.format(0.8))

    @property
    def existing(self) -> float:
        return self.existing_units * self.unit_kw

    @property
    def availability(self) -> float | str:
        """1, or the name of the series that the reader makes from the maintenance weeks."""
        weeks = sorted(set(filter(None, self.maintenance_weeks)))
        return f"available but for weeks {weeks}" if weeks else 1.0

    @model_validator(mode="after")
    def _runs_at_part_load(self) -> "CHP":
        if self.start_cost and not self.min_load:
            raise ValueError("A unit that can idle at no load never has to start. Add min_load")
        if self.min_load_efficiency is not None:
            if self.min_load in (0, 1):
                raise ValueError("min_load_efficiency needs a range. Set min_load between 0 and 1")
            if self.min_load / self.min_load_efficiency >= 1 / self.efficiency:
                raise ValueError(
                    "It would burn more at min_load than at full load. Raise min_load_efficiency"
                )
        return self

    @model_validator(mode="after")
    def _possible(self) -> "CHP":
        if max(self.efficiency, self.min_load_efficiency or 0) * (1 + self.heat_to_power) > 1.11:
            raise ValueError("It would give more energy than its fuel holds. Lower heat_to_power")
        if self.min_units > self.max_units:
            raise ValueError("min_units is above max_units. Lower it")
        if self.existing_units > self.max_units:
            raise ValueError("existing_units is above max_units, which includes them. Raise that")
        return self


AnyTechnology = Annotated[
    PV
    | Wind
    | SolarThermal
    | Boiler
    | HeatPump
    | ElectricChiller
    | AbsorptionChiller
    | Battery
    | HeatStorage
    | ColdStorage
    | CHP,
    Field(discriminator="type"),
]
