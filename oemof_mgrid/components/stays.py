"""When the vehicles of a fleet are plugged in."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from .._calendar import Calendar
from .._keys import Amount, Count, Section, key
from .._types import Array
from .flexible import window_hours

_EPSILON = 1e-9


class Stay(Section):
    """Vehicles that arrive together and leave together, at the same times each day."""

    vehicles: Count = key(..., "How many.", ge=1)
    hours: list[Annotated[Amount, Field(le=24)]] = key(
        ..., "When they arrive and leave, such as [18, 6].", min_length=2, max_length=2
    )
    arrival_kwh: Amount = key(..., "The charge with which each arrives.")
    departure_kwh: Amount = key(..., "The charge that is due in each when it leaves.")
    days: Literal["all", "weekdays", "weekends"] = key("all", "The days on which they arrive.")

    @model_validator(mode="after")
    def _gains(self) -> "Stay":
        if self.departure_kwh < self.arrival_kwh:
            raise ValueError("departure_kwh is below arrival_kwh. Raise it")
        return self

    @property
    def length(self) -> float:
        """Its hours."""
        return window_hours(self.hours)

    @property
    def kwh(self) -> float:
        """What all its batteries gain."""
        return self.vehicles * (self.departure_kwh - self.arrival_kwh)

    def _begins_on(self, weekend: Array) -> Array:
        return np.asarray((self.days == "all") | (weekend == (self.days == "weekends")))

    def _arrivals(self, calendar: Calendar) -> Iterator[tuple[float, Array]]:
        """Each arrival that may reach into a step: its hour from that step's midnight, and for
        each step whether it takes place. A design day follows itself, and so does real time."""
        firsts = np.flatnonzero(np.diff(calendar.day, prepend=-1))
        begins = self._begins_on(calendar.day_type[firsts] == "weekend")
        for days in range(-1, ceil((calendar.hour + calendar.hours).max() / 24 - _EPSILON)):
            own = begins if calendar.design_days else np.roll(begins, -days)
            yield self.hours[0] % 24 + 24 * days, own[calendar.day]

    def share(self, calendar: Calendar, length: float | None = None) -> Array:
        """The share of each step that lies within the stay, or within its first so many hours."""
        start = calendar.hour
        end = calendar.hour + calendar.hours
        hours = np.zeros(len(calendar))
        for arrival, happens in self._arrivals(calendar):
            until = arrival + (self.length if length is None else length)
            hours += happens * (np.minimum(end, until) - np.maximum(start, arrival)).clip(0)
        return np.where(hours > _EPSILON, hours / calendar.hours, 0)

    def progress(self, calendar: Calendar) -> Array:
        """The share of the stay that has passed at each step's end; NaN if they are not there."""
        found = np.full(len(calendar), np.nan)
        for arrival, happens in self._arrivals(calendar):
            passed = (calendar.hour + calendar.hours - arrival) / self.length
            found = np.where(happens & (passed > _EPSILON) & (passed < 1 + _EPSILON), passed, found)
        return found

    def goes_on(self, calendar: Calendar) -> Array:
        """The steps after which these vehicles are still there, and no others arrive in the next.

        Charge must not pass from those that leave within a step to those that come in it.
        """
        going = self.progress(calendar) < 1 - _EPSILON
        before = calendar.previous_steps()
        for arrival, happens in self._arrivals(calendar):
            since = arrival - calendar.hour + _EPSILON
            going[before[happens & (since >= 0) & (since < calendar.hours)]] = False
        going[-1] &= (calendar.hour[-1] + calendar.hours[-1] - calendar.hour[0] + 1e-6) % 24 < 1e-3
        return going


def together(stays: Sequence[Stay]) -> Array:
    """Which stays can overlap: a row of 0 and 1 for each arrival, on each kind of day."""
    rows = []
    for now in {stay.hours[0] % 24 for stay in stays}:
        for weekend in np.array([[0, 0], [0, 1], [1, 0], [1, 1]], bool):  # today and yesterday
            since = [now - stay.hours[0] % 24 + np.array([0, 24]) for stay in stays]
            rows.append(
                [
                    (stay._begins_on(weekend) & (h >= 0) & (h < stay.length - _EPSILON)).any()
                    for stay, h in zip(stays, since, strict=True)
                ]
            )
    return np.array(rows, float)
