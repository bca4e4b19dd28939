"""What a tariff can say."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise
from math import inf
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from .values import (
    Amount,
    Days,
    Fractions,
    Holidays,
    Hours,
    Months,
    Number,
    Price,
    holidays_of,
    unquoted,
)

ALL_YEAR = tuple(range(1, 13))


def _key(default: Any, description: str, **more: Any) -> Any:
    return Field(default, description=description, **more)


class Rule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class When(Rule):
    """A part of the year. A step belongs to it if the step's start does."""

    months: Months = _key(ALL_YEAR, "Months, 1 to 12. Default: all.")
    days: Days = _key("all", "weekdays, weekends, or days by name. Holidays count as Sundays.")
    hours: Hours = _key(((0.0, 24.0),), "Spans [from, to) on the clock; [22, 6] passes midnight.")


class Timed(When):
    name: str = _key("", "A name of your choice.")
    also: tuple[When, ...] = _key((), "Further times that belong to the same period.")


class EnergyTier(Rule):
    """A block of the month's energy. It ends at the lowest of its limits; the last has none."""

    price: Number = _key(..., "Per kWh.")
    up_to_kwh: Amount | None = _key(None, "Limit, counted from the start of the month.")
    up_to_kwh_per_day: Amount | None = _key(None, "Limit, times the month's days.")
    up_to_kwh_per_kw: Amount | None = _key(None, "Limit, times the month's peak in kW.")
    up_to_kwh_per_kw_day: Amount | None = _key(None, "Limit, times both the peak and the days.")

    @property
    def limits(self) -> tuple[float, ...]:
        """The four limits in the order above, infinite where there is none."""
        return tuple(inf if value is None else value for key, value in self if key != "price")


class DemandTier(Rule):
    """A block of the billed demand. The last has no limit."""

    price: Amount = _key(..., "Per kW.")
    up_to_kw: Amount | None = _key(None, "Limit, counted from 0 kW.")

    @property
    def limits(self) -> tuple[float, ...]:
        """The one limit, infinite if there is none."""
        return (inf if self.up_to_kw is None else self.up_to_kw,)


class Priced(Timed):
    @field_validator("tiers", check_fields=False)
    @classmethod
    def _ascending(cls, tiers: Any) -> Any:
        limits = [tier.limits for tier in tiers]
        if limits and min(limits[-1]) < inf:
            raise ValueError("The last tier has a limit. Add one without, for all that is above.")
        for n, (lower, upper) in enumerate(pairwise(limits), 1):
            if min(lower) == inf:
                raise ValueError(f"Tier {n} has no limit. Only the last may go without.")
            if all(b <= a for a, b in zip(lower, upper, strict=True)):
                raise ValueError(
                    f"Tier {n + 1} ends no later than tier {n}. "
                    "Limits count from zero: give each tier's end, not its size."
                )
        return tiers

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        given = dict(self)
        if (given["price"] is None) != bool(given["tiers"]):
            raise ValueError("A rule needs one way to its price. Give either price or tiers.")
        return self


class EnergyRule(Priced):
    """The price of energy bought in one period."""

    price: Price | None = _key(None, "Per kWh: a number, one for each step, or a column's name.")
    tiers: tuple[EnergyTier, ...] = _key((), "Prices that change with the month's energy.")
    tiers_count: Literal["month", "period"] = _key(
        "month",
        "month: the month's total is tiered, and this period pays its share of the result. "
        "period: only this period's energy counts.",
    )


class ExportRule(Timed):
    """The price of energy sold in one period."""

    price: Price = _key(..., "Per kWh: a number, one for each step, or a column's name.")


class Ratchet(Rule):
    """A floor under the billed demand, set by the peaks of earlier months."""

    fraction: Fractions = _key(..., "Of the highest earlier peak; or one for each month billed.")
    lookback_months: int = _key(11, "How many months back to look.", ge=1, le=120, strict=True)
    months: Months = _key(ALL_YEAR, "Only the peaks of these months count. Default: all.")

    _unquoted = field_validator("lookback_months", mode="before")(unquoted)


class DemandRule(Priced):
    """A charge on the power bought in one period."""

    price: Amount | None = _key(None, "Per kW.")
    tiers: tuple[DemandTier, ...] = _key((), "Prices that change with the billed demand.")
    per: Literal["month", "year"] = _key("month", "Charge each month's demand, or the year's.")
    daily: bool = _key(False, "The price is due for every day of that month or year.")
    measure: Literal["peak", "mean"] = _key("peak", "Bill the highest power, or the mean.")
    during: Price | None = _key(
        None, "Only steps where this column is above 0, such as the utility's own peak hours."
    )
    min_kw: Amount = _key(0.0, "The least demand that is billed.")
    ratchet: Ratchet | None = _key(None, "A floor set by earlier months.")

    @field_validator("ratchet")
    @classmethod
    def _monthly(cls, ratchet: Any, info: ValidationInfo) -> Any:
        if ratchet and info.data.get("per") == "year":
            raise ValueError("A ratchet works on monthly charges. Remove it, or per: year.")
        return ratchet


class Amounts(Rule):
    """Sums of money for each day, month and year."""

    per_day: Number | None = _key(None, "For each day.")
    per_month: Number | None = _key(None, "For each month.")
    per_year: Number | None = _key(None, "For each year.")


class Contract(Rule):
    """Contracted capacity."""

    price: Amount = _key(..., "Per kW and year.")
    kw: Amount | None = _key(None, "The capacity. Default: whichever costs least.")
    excess_price: Amount | None = _key(
        None, "Per kW by which a month's peak exceeds it. Default: it may not be exceeded."
    )


class Standby(Rule):
    """A charge for backing up on-site generation."""

    price: Amount = _key(..., "Per kW and month.")
    kw: Amount | None = _key(None, "The capacity reserved. Default: that of the generators.")


class Band(Rule):
    """Prices for a range of hours of use: the year's kWh over its peak. The last has no limit."""

    energy: Amount = _key(0.0, "Per kWh, on top of the energy rules.")
    demand: Amount = _key(0.0, "Per kW of the year's peak.")
    up_to_hours: Amount | None = _key(None, "It applies below so many hours of use.")


class Reactive(Rule):
    """Charges on the reactive power that is drawn."""

    price_per_kvarh: Amount = _key(0.0, "On a month's kvarh beyond the free share.")
    free_share: Amount = _key(0.0, "Free kvarh for each kWh bought in that month, such as 0.5.")
    price_per_kvar: Amount = _key(0.0, "On a month's highest kvar.")
    power_factor: Number | None = _key(
        None, "That of the site's loads. Default: their own, in a design.", gt=0, le=1
    )

    @property
    def kvar_per_kw(self) -> float | None:
        """At its power factor, if it has one."""
        factor = self.power_factor
        return None if factor is None else float(np.tan(np.arccos(factor)))

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.model_fields_set & {"price_per_kvarh", "price_per_kvar"}:
            raise ValueError("It has no price. Give price_per_kvarh or price_per_kvar.")
        return self


Taxable = Literal["energy", "demand", "contract", "standby", "reactive", "fixed"]


class Tax(Rule):
    """A share of the bill that is added to it."""

    name: str = _key("", "A name of your choice.")
    rate: Amount = _key(..., "A fraction: 0.19 for 19%.")
    of: tuple[Taxable, ...] | None = _key(
        None, "The charges that it is levied on. Default: all. Export credits are never taxed."
    )
    compound: bool = _key(False, "It is also levied on the taxes before it.")

    @field_validator("rate")
    @classmethod
    def _a_fraction(cls, rate: float) -> float:
        if rate > 1:
            raise ValueError(f"{rate:g} is above 1. Give a fraction: 0.19 for 19%.")
        return rate

    @field_validator("of", mode="before", json_schema_input_type=list[Taxable] | Taxable | None)
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    def covers(self, kind: str) -> bool:
        """Whether it is levied on a kind of charge."""
        return kind != "export" if self.of is None else kind in self.of


class Rates(Rule):
    """The keys of a tariff."""

    name: str = _key("", "A name of your choice.")
    energy: tuple[EnergyRule, ...] = _key(..., "Prices per kWh; the first rule that fits applies.")
    demand: tuple[DemandRule, ...] = _key((), "Charges per kW; all rules add.")
    demand_window_minutes: Amount | None = _key(
        None, "Demand is the mean over blocks of this length. Default: over one step."
    )
    tier_ratchet: Ratchet | None = _key(None, "A ratchet on the peak in limits of kWh per kW.")
    year_repeats: bool = _key(True, "Ratchets take the year before the data to be like the first.")
    export: tuple[ExportRule, ...] = _key((), "Export prices; the first rule that fits applies.")
    export_price: Price = _key(0.0, "Per kWh sold where no export rule fits.")
    net_metering: Literal["monthly", "annual"] | None = _key(
        None,
        "Exports offset purchases of the same period. A surplus is paid at the export price: "
        "each month, or after being carried forward to the end of the year.",
    )
    fixed: Amounts = _key(Amounts(), "Fixed charges; they add.")
    minimum: Amounts = _key(Amounts(), "The least bill, after export credits.")
    contract: Contract | None = _key(None, "Contracted capacity.")
    standby: Standby | None = _key(None, "A charge on on-site generating capacity.")
    holidays: Holidays = _key((), "Billed as Sundays: 2024-12-25, '12-25', US or DE-BY.")
    remarks: tuple[str, ...] = _key((), "Text to show with every bill.")
    bands: tuple[Band, ...] = _key((), "Prices that switch with the year's hours of use.")
    reactive: Reactive | None = _key(None, "Charges on reactive power.")
    taxes: tuple[Tax, ...] = _key((), "Taxes and levies that are a share of the charges.")

    @field_validator("bands")
    @classmethod
    def _ascending_bands(cls, bands: Any) -> Any:
        limits = [band.up_to_hours for band in bands]
        if limits and (limits[-1] is not None or None in limits[:-1]):
            raise ValueError("Every band but the last needs up_to_hours, and the last has none.")
        if any(not low < high < 8760 for low, high in pairwise([0, *limits[:-1]])):
            raise ValueError("The limits must rise, and lie between 0 and 8,760 hours.")
        return bands

    @field_validator("energy", mode="before", json_schema_input_type=tuple[EnergyRule, ...] | Price)
    @classmethod
    def _rules_or_price(cls, value: Any) -> Any:
        if isinstance(value, Mapping | EnergyRule):
            return [value]
        if not isinstance(value, list | tuple):
            return [{"price": value}]
        if not value:
            raise ValueError("There is no rule. Give at least one, such as {price: 0.12}.")
        listed = all(isinstance(unquoted(v), int | float) for v in value)
        return [{"price": value}] if listed else value

    @field_validator("remarks", mode="before", json_schema_input_type=tuple[str, ...] | str)
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("fixed", "minimum", mode="before")
    @classmethod
    def _with_period(cls, value: Any) -> Any:
        if not isinstance(value, Mapping | Amounts):
            raise ValueError("Say how often it is due: {per_month: 25}, per_day or per_year.")
        return value

    @field_validator("demand_window_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: float | None) -> float | None:
        if minutes is not None and (minutes < 1 or 1440 % minutes):
            raise ValueError(f"{minutes:g} minutes do not divide a day. Give 15, 30 or 60, say.")
        return minutes

    @field_validator("net_metering")
    @classmethod
    def _nettable(cls, value: Any, info: ValidationInfo) -> Any:
        if value and any(isinstance(r.price, str | tuple) for r in info.data.get("energy", ())):
            raise ValueError(
                "Energy cannot be netted across steps of different price. "
                "Remove net_metering, and give export_price the same series."
            )
        return value

    def _series(self) -> Iterator[tuple[str, Any]]:
        """Every value that may vary by step, with its key."""
        yield "export_price", self.export_price
        yield from ((f"energy.{n}.price", rule.price) for n, rule in enumerate(self.energy))
        yield from ((f"export.{n}.price", rule.price) for n, rule in enumerate(self.export))
        yield from ((f"demand.{n}.during", rule.during) for n, rule in enumerate(self.demand))

    def _times(self) -> list[When]:
        """Every part of the year that a rule names."""
        rules = (*self.energy, *self.demand, *self.export)
        return [when for rule in rules for when in (rule, *rule.also)]

    def _follows_the_clock(self) -> bool:
        """Whether a rule depends on the hour or the day of the week."""
        return any(when.days != "all" or when.hours != ((0, 24),) for when in self._times())

    def _pays_for_export(self) -> bool:
        """Whether a kWh that is sold may earn anything. The prices in a column are taken to."""
        prices = self.export_price, *(rule.price for rule in self.export)
        is_paid = any(isinstance(price, str) or np.max(price) > 0 for price in prices)
        return is_paid or self.net_metering is not None

    def _tax_factor(self, kind: str) -> float:
        """What 1 of a kind of charge costs with its taxes."""
        taxes = 0.0
        for tax in self.taxes:
            taxes += tax.rate * (tax.covers(kind) + taxes * tax.compound)
        return 1 + taxes

    def columns(self) -> list[str]:
        """The columns that the calendar's series must have."""
        return list(dict.fromkeys(v for _, v in self._series() if isinstance(v, str)))

    def holiday_dates(self, years: Iterable[int]) -> list[date]:
        """The holidays in the given years."""
        wanted = {int(year) for year in years}
        return sorted({day for entry in self.holidays for day in holidays_of(entry, wanted)})
