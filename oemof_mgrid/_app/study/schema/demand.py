"""Loads that need not be served at once: energy due in a window, shiftable load, and fleets."""

from typing import Annotated, Any

from oemof import solph
from pydantic import Field, model_validator

from ...._analysis.finance import Ownership
from ...._errors import InputError
from ...._keys import Amount, Efficiency, Fraction, Name, Positive, Section, key, typical_key
from ....components.fleet import Fleet
from ....components.flexible import window_fault
from ....components.stays import Stay


class Managed(Section):
    """Keys of every such load."""

    name: Name = key(..., "For the results.")
    critical: Fraction | None = key(
        None, "The share to serve in an outage. Default: that of the node's other load."
    )

    def arguments(self, *without: str) -> dict[str, Any]:
        """Its keys that are arguments of its component."""
        return self.model_dump(exclude={"name", "critical", *without})


class Flexible(Managed):
    """Electricity that is due each day within a window, such as for vans that charge overnight."""

    kwh_per_day: Amount = key(..., "The energy that is due in each window.")
    max_kw: Positive = key(..., "The most that it can draw.")
    hours: list[Annotated[Amount, Field(le=24)]] = key(
        [0, 24], "When the window opens and closes, such as [18, 6].", min_length=2, max_length=2
    )

    @model_validator(mode="after")
    def _fits(self) -> "Flexible":
        if fault := window_fault(self.kwh_per_day, self.max_kw, self.hours):
            raise ValueError(". ".join(fault))
        return self


class Shiftable(Managed):
    """Load that may be served some hours later or earlier."""

    use: Name = key("electricity", "Its carrier.")
    share: Fraction | None = key(None, "The part of the node's own load that it is.")
    load: Amount | Name | None = key(None, "Or a further load: its series, or a constant, in kW.")
    later_hours: Amount = key(0, "How long each kWh may wait.", le=24)
    earlier_hours: Amount = key(0, "How long before its time each kWh may be drawn.", le=24)
    max_kw: Amount | None = key(None, "The most that it can draw. Default: no limit.")
    cost_per_kwh: Amount = key(0, "For each kWh that is moved.")

    @model_validator(mode="after")
    def _moves(self) -> "Shiftable":
        if (self.share is None) == (self.load is None):
            raise ValueError("It needs either share or load. Give one of the two")
        if not {"later_hours", "earlier_hours"} & self.model_fields_set:
            raise ValueError("It cannot move. Give later_hours, earlier_hours or both")
        return self


class Chargers(Ownership):
    """Chargers whose total power is to be sized."""

    cost_per_kw: Amount = key(..., "Price of one kW.")
    lifetime: Positive = key(..., "Years.")
    maintenance_per_kw: Amount = key(0, "Yearly maintenance of one kW.")
    existing_kw: Amount = key(0, "There already. It counts toward the most.")
    max_kw: Amount | None = key(None, "Default: enough for every vehicle at once.")

    @model_validator(mode="after")
    def _has_room(self) -> "Chargers":
        if self.max_kw is not None and self.existing_kw > self.max_kw:
            raise ValueError("existing_kw is above max_kw, which includes it. Raise that")
        return self


class FleetSection(Managed):
    """Electric vehicles that share chargers."""

    stays: list[Stay] = key(..., "When how many are there, and what they need.", min_length=1)
    battery_kwh: Positive = key(..., "The most that one vehicle holds.")
    charge_kw: Positive = key(..., "The most that one vehicle draws.")
    chargers_kw: Amount | Chargers | None = key(
        None, "The power of all chargers, or their price. Default: one for each vehicle is there."
    )
    efficiency: Efficiency = typical_key(1, "Between the chargers' bus and a battery, each way.")
    discharge_kw: Amount = key(0, "The most that one vehicle feeds back.")
    min_kwh: Amount = key(0, "The least that one vehicle may hold.")
    wear_per_kwh: Amount = key(0, "The cost of each kWh that is fed back.")
    backup_kwh: Amount = key(0, "What each vehicle holds above min_kwh, to give in an outage.")
    grid_forming: bool = key(False, "Whether that backup can hold an island's voltage.")

    @model_validator(mode="after")
    def _fits(self) -> "FleetSection":
        most = (
            self.chargers_kw.max_kw if isinstance(self.chargers_kw, Chargers) else self.chargers_kw
        )
        keys = self.arguments("chargers_kw", "grid_forming")
        try:
            Fleet("", solph.Bus("depot"), chargers_kw=most, **keys)
        except InputError as error:
            raise ValueError(str(error.faults[0]).removeprefix(".")) from None
        return self
