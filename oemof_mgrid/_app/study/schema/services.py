"""Services that the grid pays for."""

from pydantic import model_validator

from ...._keys import Amount, Name, Number, Positive, Section, key
from ...._tariff.rules import ALL_YEAR
from ...._tariff.values import Days, Hours, Months


class Service(Section):
    """Payment for kW that the site keeps ready: reserve, demand response or capacity."""

    name: Name = key(..., "For the results.")
    price_per_kw_year: Amount | None = key(None, "For each kW that is held in all of its hours.")
    price_per_kw_hour: Number | Name | None = key(
        None, "In place of that: a number or a series. The kW may then differ by step."
    )
    duration_hours: Positive = key(1, "The longest call.", le=24)
    months: Months = key(ALL_YEAR, "Months, 1 to 12. Default: all.")
    days: Days = key("all", "weekdays, weekends, or days by name.")
    hours: Hours = key(((0.0, 24.0),), "Spans [from, to) on the clock. Default: all day.")
    max_kw: Amount | None = key(None, "The most that can be sold. Default: no limit.")
    spinning: bool = key(False, "Whether only units that run may hold it.")
    held_by: list[Name] | None = key(
        None, "The technologies that may hold it. Default: all that can, and flexible load."
    )

    @model_validator(mode="after")
    def _one_price(self) -> "Service":
        if (self.price_per_kw_year is None) == (self.price_per_kw_hour is None):
            raise ValueError("It needs one price. Give price_per_kw_year or price_per_kw_hour")
        return self
