"""The series that one file offers to a study, each read and checked when it is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import Fault, InputError, suggest
from ..._types import Array
from ..clock.daily import Daily, by_day
from ..clock.signal import (
    filled,
    from_neighbours,
    load_unit,
    refuse_absent,
    refuse_blank,
    signal_of,
    within_days,
)
from ..clock.timeline import Timeline, place
from ..faults import collecting, count, refuse
from ..formats.channels import Channel, Recording, match_names
from ..formats.design_days import DayTable
from ..formats.recording import open_file
from ..meters.directions import named
from ..sources import Role, SeriesFile
from ..tables.dates import DAY
from ..tables.names import KILO, unit_named, without_unit
from .roles import in_role


class FileOffer:
    """An opened file. ``days`` is None unless it holds design days."""

    def __init__(self, source: SeriesFile, folder: Path) -> None:
        self.source, self.file = source, source.file
        self.content = content = open_file(folder / source.file, source.file, source)
        self.days = content.days if isinstance(content, DayTable) else None
        self.notes = list(content.notes)
        self._timelines: dict[object, Timeline] = {}
        if isinstance(content, DayTable):
            self._columns = [name for name, _ in content.columns]
        else:
            self._columns = [channel.name for channel in content.channels]
        self.names = [*source.columns, *(without_unit(name) for name in self._columns)]
        if stray := [name for name in source.scale if not self.rank(name)]:
            message = f"The option scale names '{stray[0]}', which the file does not offer"
            raise refuse(message, suggest(stray[0], self.names), self.file)

    def rank(self, name: str) -> int:
        """2 if the study gave a series of this file the name, 1 if a column has it, else 0."""
        if name in self.source.columns:
            return 2
        return int(match_names(name, self._columns, self.file) is not None)

    def read(self, name: str, role: Role) -> Daily:
        """One series, by day."""
        column = self.source.columns.get(name, name)
        if isinstance(self.content, DayTable):
            return self._design_days(self.content, name, column, role)
        return self._timed(self.content, name, column, role)

    def axis(self) -> tuple[pd.DataFrame, dict[str, Any] | None]:
        """The file's time axis, as a table without columns, and its design days."""
        if isinstance(self.content, DayTable):
            return pd.DataFrame(index=range(len(self.content.lines))), self.days
        stamps = self.content.channels[0].stamps
        blank = Channel("time", stamps, partial(np.zeros, len(stamps.wall)))
        signal = signal_of(blank, place(stamps, self.source, self.file), self.source, self.file)
        signal = filled(within_days(signal, self.source, whole=True), "zero")
        return pd.DataFrame(index=by_day(signal, keep_energy=False)[0].index), None

    def _checked(
        self, values: Array, lines: Array, name: str, column: str, role: Role, faults: list[Fault]
    ) -> Array:
        if self.source.gaps in (None, "refuse"):
            with collecting(faults):
                refuse_blank(values, lines, self.file, column)
        with collecting(faults):
            values, notes = in_role(values, lines, role, name, column, self.source)
            self.notes += notes
        if faults:
            raise InputError(*faults)
        return values

    def _timed(self, recording: Recording, name: str, column: str, role: Role) -> Daily:
        source, file = self.source, self.file
        channel = named(recording, column) or recording.get(column)
        if channel.stamps not in self._timelines:
            self._timelines[channel.stamps] = place(channel.stamps, source, file)
        timeline, unit, assumed = self._timelines[channel.stamps], None, False
        if role == "load":
            unit, assumed = load_unit(channel, timeline.step, source, file)
        signal = within_days(signal_of(channel, timeline, source, file, unit), source, whole=True)
        faults: list[Fault] = []
        if source.gaps in (None, "refuse"):
            with collecting(faults):
                refuse_absent(signal)
        values = self._checked(signal.values, signal.lines, name, channel.name, role, faults)
        signal = filled(replace(signal, values=values), source.gaps or "fill")
        daily, notes = by_day(signal, keep_energy=role == "load")
        self.notes += [*timeline.notes, *signal.notes, *notes]
        if unit and (column != name or unit != "kW" or (assumed and not channel.plain)):
            self.notes.append(
                f"'{name}' is '{channel.name}', {'taken to be ' * assumed}in {unit}, in steps of "
                f"{timeline.step // 60} minutes: {signal.values.sum() * timeline.step / 3600:,.0f} "
                f"kWh in {count(len(daily.days), 'day')}, peak {signal.values.max():,.1f} kW."
            )
        return daily

    def _design_days(self, table: DayTable, name: str, column: str, role: Role) -> Daily:
        steps, lines = table.days["steps_per_day"], table.lines[table.order]
        parts = [column] if match_names(column, self._columns, self.file) is not None else None
        found = self._positions(parts or [part.strip() for part in column.split("+")])
        values = np.sum([self._in_kw(table, c, role) for c in found], axis=0)
        column = " + ".join(self._columns[c] for c in found)
        values = self._checked(values, lines, name, column, role, []).reshape(-1, steps)
        if (missing := np.isnan(values)).any():
            if self.source.gaps == "fill" and missing.all(axis=1).any():
                line = lines[missing.all(axis=1).argmax() * steps]
                raise refuse("A whole day is empty", "Fill it in.", self.file, line, column)
            zero = self.source.gaps == "zero"
            days = (np.nan_to_num(d) if zero else from_neighbours(d, DAY // steps) for d in values)
            values, how = np.array(list(days)), "with 0" if zero else "by a straight line"
            self.notes.append(f"Filled {count(missing.sum(), 'empty value')} of '{column}' {how}.")
        return Daily(self.file, np.arange(len(values)), values)

    def _positions(self, names: Sequence[str]) -> list[int]:
        found = []
        for name in names:
            if (position := match_names(name, self._columns, self.file)) is None:
                raise refuse(f"No column '{name}'", suggest(name, self._columns), self.file)
            found.append(position)
        return found

    def _in_kw(self, table: DayTable, column: int, role: Role) -> Array:
        unit = self.source.unit or unit_named(self._columns[column]) or "kW"
        if role != "load":
            return table.values(column)
        if unit not in KILO:
            message, key = f"The unit '{unit}' is not kW or kWh", self._columns[column]
            raise refuse(message, "Convert it to kW.", self.file, key=key)
        per_hour = table.days["steps_per_day"] / 24 if unit.endswith("h") else 1
        return table.values(column) * KILO[unit] * per_hour
