"""Generators that are bought in whole units."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...._keys import Amount, Count, Efficiency, Fraction, Name, Positive, Section, key, typical_key
from ...._types import Node
from ....components import running_time, service
from ....components.chp import DiscreteCHP
from ....components.fuel_curve import FuelCurve
from ..site import Site
from .base import EXISTING, FUEL, PRICE, RATED, Life, Maintained, Price

WEEKS = 52
HIGHEST_EFFICIENCY = 1.11  # of power and heat together, on the lower heating value


class ServiceStop(Section):
    """A time in each year at which all of a generator's units at a node stand still."""

    start: Annotated[datetime, BeforeValidator(service.start_of)] = key(
        ..., "Such as `2025-05-12 08:00`. It falls on that date of the series, whatever the year."
    )
    hours: Positive = key(..., "How long it lasts.", le=service.LONGEST_HOURS)


class CHP(Maintained):
    """An engine, microturbine, fuel cell or diesel set, bought in whole units."""

    island_power_factor = 0.8
    type: Literal["chp", "diesel"]
    cost_per_kw: Price = key(..., PRICE.format("kW"))
    maintenance_per_kw: Amount = key(0, "Yearly maintenance of one kW.")
    fuel: Name = key(..., FUEL)
    unit_kw: Positive = key(..., "One unit's electric rating.")
    efficiency: Efficiency | None = key(
        None, "Electricity for each kWh of fuel, as a fraction. It needs this or fuel_curve."
    )
    fuel_curve: dict[Fraction, Amount] | None = key(
        None, "What one unit burns in an hour, in the fuel's unit, by its load as a fraction."
    )
    life_hours: Life | None = typical_key(
        None, "Running hours after which a unit is replaced; null for no limit."
    )
    level: Name = key("heat", "The level of its heat, from heat_levels.")
    heat_to_power: Amount = typical_key(0, "Recoverable heat for each kWh of electricity.")
    min_units: Count = key(0, "The fewest units at each node that lists it.")
    max_units: Count = key(10, "The most units at one node.")
    existing_units: Count = key(0, EXISTING)
    min_load: Fraction = typical_key(
        0, "The least output of a running unit, as a fraction of unit_kw."
    )
    min_load_efficiency: Efficiency | None = typical_key(
        None, "At min_load; null for that at full load."
    )
    start_cost: Amount = key(0, "With min_load: for each start of one unit.")
    cost_per_hour: Amount = key(0, "With min_load: maintenance for each hour that one unit runs.")
    ramp_per_hour: Positive | None = key(
        None, "The most that a unit's output changes in an hour, as a fraction of unit_kw."
    )
    load_bank: bool = key(True, "With min_load: whether its surplus may be dumped.")
    maintenance_weeks: list[Annotated[Count, Field(ge=1, le=WEEKS)]] = key(
        [], "When all its units at a node stand still. Week 1 is 1 to 7 January."
    )
    service_stops: list[ServiceStop] = key([], "Further such times, by date and hours.")
    min_run_hours: Amount = key(
        0, "With min_load: the least time that a unit runs.", le=running_time.LONGEST_RUN_HOURS
    )
    min_off_hours: Amount = key(
        0, "With min_load: the least time that it stays off.", le=running_time.LONGEST_RUN_HOURS
    )
    standby: bool = key(False, "Whether it runs only in events, as an emergency generator does.")
    max_fuel_kwh: Amount | None = key(None, "The most that its units at a node burn in a year.")
    max_fuel: Amount | None = key(None, "The same in the fuel's unit, such as litres.")
    max_running_hours: Amount | None = key(
        None, "With min_load: the most for each unit in a year.", le=8784
    )
    trips_per_year: Annotated[Amount, Field(le=365)] = typical_key(
        0, "How often a unit fails in a year of running."
    )
    trip_hours: Positive = key(4, "For how long it is then out.", le=168)
    rated_power_factor: Efficiency | None = key(None, RATED.format(0.8))

    def build(self, site: Site) -> list[Node]:
        rating = site.investment(
            self.cost_per_kw,
            upkeep=self.maintenance_per_kw,
            existing=self.existing_units * self.unit_kw,
            required=self.min_units * self.unit_kw,
            most=self.max_units * self.unit_kw,
        )
        most_fuel = self.max_fuel_kwh
        if self.max_fuel is not None:
            most_fuel = self.max_fuel * site.fuel_unit(self.fuel)[1]
        series = self.availability
        availability = site.series(series) if isinstance(series, str) else 1.0
        engines = DiscreteCHP(
            site.label,
            electricity=site.bus("electricity"),
            fuel=site.fuel(self.fuel),
            heat=site.bus(self.level) if self.heat_to_power else None,
            unit_kw=self.unit_kw,
            nominal_capacity=rating,
            efficiency=self.efficiency,
            heat_to_power=self.heat_to_power,
            variable_costs=self.variable_cost,
            min_load=self.min_load,
            min_load_efficiency=self.min_load_efficiency,
            start_costs=self.start_cost,
            load_bank=self.load_bank,
            availability=availability,
            rated_power_factor=site.rated_power_factor(self.rated_power_factor, 0.8),
            standby=self.standby,
            max_fuel_kwh=most_fuel,
            min_run_hours=self.min_run_hours,
            max_running_hours=self.max_running_hours,
            trips_per_year=self.trips_per_year,
            trip_hours=self.trip_hours,
            fuel_curve_kw=self.fuel_curve_kw(site.fuel_unit(self.fuel)[1]),
            running_costs=self.cost_per_hour,
            life_hours=self.life_hours,
            replacement=site.replacement(self.cost_per_kw) if self.life_hours else None,
            ramp_per_hour=self.ramp_per_hour,
            min_off_hours=self.min_off_hours,
        )
        return [engines]

    def fuel_curve_kw(self, kwh_per_unit: float) -> dict[float, float] | None:
        """Its fuel curve in kW, for a fuel with so many kWh in its unit."""
        curve = self.fuel_curve
        return curve and {load: burnt * kwh_per_unit for load, burnt in curve.items()}

    @property
    def availability(self) -> float | str:
        """1, or the name of the series that the reader makes from its weeks and stops."""
        weeks = sorted(set(filter(None, self.maintenance_weeks)))
        times = [f"weeks {weeks}"] if weeks else []
        times += [f"{hours:.10g} h from {start}" for start, hours in self.stops]
        return f"available but for {', '.join(times)}" if times else 1.0

    @property
    def stops(self) -> service.Stops:
        """Those that are valid, even in a study that has faults."""
        given = (stop for stop in self.service_stops if stop is not None)
        return sorted((stop.start, stop.hours) for stop in given if stop.start and stop.hours)

    @model_validator(mode="after")
    def _burns_fuel(self) -> "CHP":
        if self.fuel_curve is None:
            if self.efficiency is None:
                raise ValueError("Nothing says what it burns. Add efficiency, or fuel_curve")
            return self
        if self.efficiency is not None or self.min_load_efficiency is not None:
            raise ValueError("fuel_curve takes the place of the efficiencies. Remove those")
        if fault := FuelCurve.fault(self.fuel_curve, self.min_load):
            raise ValueError(f"fuel_curve: {fault[0]}. {fault[1].removesuffix('.')}")
        vars(self)["min_load"] = self.min_load or min(self.fuel_curve)
        return self

    @model_validator(mode="after")
    def _runs_at_part_load(self) -> "CHP":
        if self.start_cost and not self.min_load:
            raise ValueError("A unit that can idle at no load never has to start. Add min_load")
        if (self.max_running_hours is not None or self.cost_per_hour) and not self.min_load:
            raise ValueError("Running hours count only for units that are on or off. Add min_load")
        if (self.min_run_hours or self.min_off_hours) and not self.min_load:
            raise ValueError("A unit that can idle at no load never has to stop. Add min_load")
        if self.efficiency and self.min_load_efficiency is not None:
            if self.min_load in (0, 1):
                raise ValueError("min_load_efficiency needs a range. Set min_load between 0 and 1")
            if self.min_load / self.min_load_efficiency >= 1 / self.efficiency:
                raise ValueError(
                    "It would burn more at min_load than at full load. Raise min_load_efficiency"
                )
        return self

    @model_validator(mode="after")
    def _possible(self) -> "CHP":
        best = max(self.efficiency or 0, self.min_load_efficiency or 0)
        if best * (1 + self.heat_to_power) > HIGHEST_EFFICIENCY:
            raise ValueError("It would give more energy than its fuel holds. Lower heat_to_power")
        if self.max_fuel is not None and self.max_fuel_kwh is not None:
            raise ValueError("It has both max_fuel and max_fuel_kwh. Keep one")
        if self.min_units > self.max_units:
            raise ValueError("min_units is above max_units. Lower it")
        if self.existing_units > self.max_units:
            raise ValueError("existing_units is above max_units, which includes them. Raise that")
        return self
