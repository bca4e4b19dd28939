"""Outages and single losses."""

from datetime import datetime
from typing import Literal

from ...._keys import Amount, Count, Efficiency, Fraction, Name, Positive, Section, key

Critical = Fraction | dict[Name, Fraction | dict[Name, Fraction]]
_CRITICAL = (
    "The share of load that must be served: one number, or a mapping by use, by node, or by node "
    "and then use. A node wins over a use; what is not named counts in full."
)


class Start(Section):
    """The steps in which an outage may begin; the worst of them counts."""

    month: Count | None = key(None, "1 to 12. Default: any.", ge=1, le=12)
    day_type: Literal["weekday", "weekend", "peak"] | None = key(None, "Default: any.")
    hour: Amount | None = key(None, "On the clock. Default: any.", lt=24)


class OutageSection(Section):
    hours: Positive = key(..., "How long the grid is away.", le=8784)
    start: Start | datetime | Name = key(
        "worst", "`worst`, a time such as `2023-07-15 14:00`, or the kind of step."
    )
    critical: Critical | None = key(None, "Default: that of `resilience`.")
    fuel_kwh: dict[Name, Amount] = key({}, "Fuel on hand, by fuel. Other fuels keep flowing.")
    fuel_on_hand: dict[Name, Amount] = key({}, "The same in each fuel's unit, such as litres.")
    name: Name | None = key(None, "For the results.")
    lose_any_unit: bool = key(False, "Also with any one unit out of service throughout.")


class ReliabilitySection(Section):
    """How each unit of a technology may fail during an outage."""

    failure_to_start: Fraction = key(0, "The probability that it fails to start and take load.")
    mean_time_to_failure: Positive | None = key(
        None, "In hours, once it has started. Default: it never fails then.", ge=1
    )
    availability: Fraction = key(1, "The probability that it is not under repair at the start.")


class ResilienceSection(Section):
    """With no event at all, only the design's survival is worked out."""

    outages: list[OutageSection] = key([], "Outages of the grid to ride through.")
    lose_any_line: bool = key(False, "Ride through the loss of any one line or transformer.")
    lose_any_unit: bool = key(
        False, "Ride through the loss of one generator unit, or a node's PV, wind or battery."
    )
    lose_any_heat_unit: bool = key(
        False, "Ride through the loss of one unit, module or whole plant that supplies heat."
    )
    repair_hours: Positive = key(24, "How long such a loss lasts.", le=8784)
    critical: Critical = key(1, _CRITICAL)
    grid_forming_share: Efficiency = key(
        0.2, "In an island, the kW of generators and batteries for each kW from PV and wind."
    )
    reliability: dict[Name, ReliabilitySection] = key(
        {}, "By technology: gives the probability of surviving an outage, by its duration."
    )
    reliability_hours: Positive | None = key(
        None, "The longest such duration. Default: a week, or a longer first outage.", le=8784
    )
