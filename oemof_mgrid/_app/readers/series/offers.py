"""The series that a file offers to a study, each read and checked when it is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...._errors import CAUTION, Fault, suggest
from ...._types import Array
from ..channels import Channel, added
from ..faults import collecting, count, raise_all
from ..formats.recording import open_files
from ..meters.directions import bought_and_sold, note_unread
from ..options import ReadOptions, option
from ..reading import Reading
from ..sources import Role, SeriesFile, WeatherFile
from ..tables.names import without_unit
from ..timing.signal import filled, refuse_gaps, signal_of
from ..timing.timeline import Timeline, place
from ..weather import solar
from ..weather.year import read_weather
from .roles import in_role, own_scale


class FileOffer:
    """An opened table or meter export. ``days`` is None unless it holds design days."""

    def __init__(self, source: SeriesFile, folder: Path, currency: str | None = None) -> None:
        self.currency = currency
        self.source = source
        self.recording = open_files(folder, Reading(source.files, source))
        self.reading = self.recording.reading
        self.days = self.recording.days
        self._read: list[Channel] = []
        self._metered = False
        if self.days:
            kept = source.model_dump(include={"unit", "gaps", "negatives"})  # the rest need dates
            self.reading = replace(self.reading, options=ReadOptions(**kept, readings="interval"))
        self.names = [*source.columns, *(without_unit(c.name) for c in self.recording.channels)]
        if stray := [name for name in source.scale if not self.rank(name)]:
            message = f"The option scale names '{stray[0]}', which the file does not offer"
            raise self.reading.refuse(message, suggest(stray[0], self.names))

    def rank(self, name: str) -> int:
        """2 if the study gave a series of this file the name, 1 if a column has it, else 0."""
        return 2 if name in self.source.columns else int(self.recording.find(name) is not None)

    def channel(self, name: str) -> Channel:
        """The column, the sum, or the meter's import or export that a name stands for."""
        column = self.source.columns.get(name, name)
        recording = self.recording
        found = recording.find(column)
        sells = column.lower() == "export" and not found
        parts: Sequence[Channel]
        if found:
            parts = [found]
        elif sells:
            _, sold = bought_and_sold(recording, None)
            parts = sold or [recording.get(column)]
        else:
            parts, _ = bought_and_sold(recording, column)
        self._read += parts
        self._metered |= sells or column.lower() == "import" or bool(parts[0].meter[0])
        return added(parts, self.reading, take_turns="+" not in column)

    def notes(self) -> list[str]:
        """What was understood and, of a meter export, what is left unread."""
        if self._metered:
            note_unread(self.recording, self._read)
        return self.reading.notes

    def timeline(self, name: str, role: Role) -> Timeline:
        """One series in real time, in the unit of its role."""
        channel = self.channel(name)
        timeline = place(channel, self.reading, load=role == "load")
        if (scale := self.source.scale.get(name)) is None:
            both = f"{{{name!r}: 0.001}} or {{{name!r}: 1}}"
            cure = f"Set {option('scale', both)}: MWh or kWh."
            if (scale := own_scale(channel, role, timeline.step, self.currency)) is None:
                doubt = f"'{channel.name}' is taken as prices for a kWh, but may be for a MWh."
                self.reading.note(f"{CAUTION}{doubt} {cure}")
                scale = 1
            if np.isnan(scale):
                message = "It is not clear whether the prices are for a kWh or for a MWh"
                raise self.reading.refuse(message, cure, key=channel.name)
            if scale != 1:
                self.reading.note(f"For its unit, '{channel.name}' is multiplied by {scale:g}.")
        return replace(timeline, factor=timeline.factor * scale)

    def means(self, name: str, role: Role, timeline: Timeline, cure: str, slots: Array) -> Array:
        """The mean of each row of slots, which have to be complete and in range."""
        signal = signal_of(timeline, slots)
        gaps = self.source.gaps
        faults: list[Fault] = []
        if gaps in (None, "refuse"):
            refuse_gaps(signal, faults, cure)
        with collecting(faults):
            signal = in_role(signal, role, name)
        raise_all(faults)
        signal = filled(signal, gaps or "fill", by_day=self.days is not None)
        if timeline.unit and (name in self.source.columns or timeline.unit != "kW"):
            kw = signal.values[signal.used]
            hours = timeline.step / 3600
            days = count(round(len(kw) * hours / 24), "day")
            self.reading.note(
                f"'{name}' is '{timeline.name}', in {timeline.unit}, in steps of {60 * hours:g} "
                f"minutes: {kw.sum() * hours:,.0f} kWh in {days}, peak {kw.max():,.1f} kW."
            )
        return signal.values[slots - signal.first].mean(axis=1)


class WeatherOffer:
    """An opened weather file."""

    days = None

    def __init__(self, source: WeatherFile, folder: Path) -> None:
        self.source = source
        self.weather = read_weather(folder, source.weather, source)
        self.reading = self.weather.reading
        self.names = [*source.pv, *source.solar_thermal, source.temperature]
        if len(set(self.names)) < len(self.names):
            raise self.reading.refuse("Two of its series have one name", "Rename one.")

    def rank(self, name: str) -> int:
        """2 if the study gave a series the name, 1 if it is a default name, else 0."""
        if name not in self.names:
            return 0
        if name == self.source.temperature:
            key = "temperature"
        else:
            key = "pv" if name in self.source.pv else "solar_thermal"
        return 2 if key in self.source.model_fields_set else 1

    def timeline(self, name: str, role: Role) -> Timeline:
        """One series in real time."""
        weather = self.weather
        plane = (self.source.pv | self.source.solar_thermal).get(name)
        own = "yield" if plane else "temperature"
        if role not in (own, "factor"):
            message = f"'{name}' is a {own}, and the study uses it as a {role}"
            raise self.reading.refuse(message, "Name another series there.")
        timeline = solar.hourly(weather, plane, name)
        if plane:
            tilt, azimuth = solar.facing(weather, plane)
            self.reading.note(
                f"'{name}' is {timeline.values.sum():,.0f} kWh a year for each kW, at latitude "
                f"{weather.latitude:g}, longitude {weather.longitude:g}, tilt {tilt:g} and azimuth "
                f"{azimuth:g}."
            )
        return timeline

    def means(self, name: str, role: Role, timeline: Timeline, cure: str, slots: Array) -> Array:
        """The mean of each row of slots."""
        return timeline.values[slots].mean(axis=1)

    def notes(self) -> list[str]:
        """What was understood."""
        return self.reading.notes
