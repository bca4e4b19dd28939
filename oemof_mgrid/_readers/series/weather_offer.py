"""The series that a weather file offers to a study."""

from pathlib import Path

import numpy as np

from ..._types import Array
from ..clock.daily import Daily, on_summer_time, onto
from ..faults import refuse
from ..sources import Role, WeatherFile
from ..weather.solar import (
    collector_output,
    facing,
    in_standard_time,
    pv_output,
    standard_offset,
    summer_time,
)
from ..weather.year import read_weather


class WeatherOffer:
    """An opened weather file. Its series are in local standard time until they are aligned."""

    days = None

    def __init__(self, source: WeatherFile, folder: Path) -> None:
        self.source, self.file = source, source.weather
        self.names = [*source.pv, *source.solar_thermal, source.temperature]
        if len(set(self.names)) < len(self.names):
            raise refuse("Two of its series have one name", "Rename one.", self.file)
        self.weather = read_weather(folder / source.weather, source.weather, source)
        self.notes: list[str] = []

    def rank(self, name: str) -> int:
        """2 if the study gave a series the name, 1 if it is a default name, else 0."""
        source = self.source
        key = "pv" if name in source.pv else "solar_thermal"
        key = "temperature" if name == source.temperature else key
        return (name in self.names) * (1 + (key in source.model_fields_set))

    def read(self, name: str, role: Role) -> Daily:
        """One series, by day."""
        source, weather = self.source, self.weather
        own = "temperature" if name == source.temperature else "yield"
        if role not in (own, "factor"):
            message = f"'{name}' is a {own}, and the study uses it as a {role}"
            raise refuse(message, "Name another series there.", self.file)
        if own == "temperature":
            return in_standard_time(weather, weather.table["temp_air"].to_numpy())
        if name in source.pv:
            values = pv_output(weather, source.pv[name])
        else:
            values = collector_output(weather, source.solar_thermal[name])
        tilt, azimuth = facing(weather, source.pv.get(name) or source.solar_thermal[name])
        self.notes.append(
            f"'{name}' is {values.sum():,.0f} kWh a year for each kW, at latitude "
            f"{weather.latitude:g}, longitude {weather.longitude:g}, tilt {tilt:g} and azimuth "
            f"{azimuth:g}."
        )
        return in_standard_time(weather, values)

    def on_days(self, daily: Daily, lead: Daily, name: str) -> Array:
        """The series on the dates, and on the clock, of the study's leading file."""
        values = onto(daily, lead.days, False, name).values
        ahead, clock = summer_time(self.weather, lead.days), "the site's clock"
        if lead.standard is not None or (lead.summer is not None and not ahead.any()):
            ahead = np.zeros_like(ahead) if lead.summer is None else lead.summer
            if lead.standard is not None:
                ahead = ahead + lead.standard - standard_offset(self.weather)
            clock = f"the clock of {lead.file}"
        elif not ahead.any():
            clock = "local standard time"
        self.notes.append(f"Its days are matched to the study's by date, on {clock}.")
        return on_summer_time(values, ahead)

    def by_month(self, daily: Daily, months: Array) -> Array:
        """Each design day takes its month's mean day."""
        values = on_summer_time(daily.values, summer_time(self.weather, daily.days))
        month = daily.index.month.to_numpy()[::24]
        self.notes.append("Each design day takes the mean day of its month.")
        return np.array([values[month == m].mean(axis=0) for m in months])
