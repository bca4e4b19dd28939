"""The folder of CSV files in which DHNx keeps a network."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import dist
from pathlib import Path
from statistics import median
from typing import Any

from ...._errors import Fault, InputError
from ..faults import count, quoted
from ..tables.files import decode, load
from .drawing import Drawing, Place, Way

_NODES = "producers", "forks", "consumers"
_LENGTHS = "length", "length[m]", "length_m"
_LEAST_M_PER_DEGREE = 1000
_AS_DHNX = "Save it as DHNx does, with commas and a header in the first line."


@dataclass(frozen=True)
class _Row:
    """The cells that are not empty, and where they stand."""

    cells: dict[str, str]
    origin: Fault

    def error(self, column: str, message: str, cure: str) -> InputError:
        return InputError(replace(self.origin, message=message, cure=cure, key=column))

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise self.error(column, "It is missing", _AS_DHNX)
        return self.cells[column]

    def number(self, column: str) -> float | None:
        if (cell := self.cells.get(column)) is None:
            return None
        try:
            number = float({"true": "1", "false": "0"}.get(cell.lower(), cell))
        except ValueError:
            number = float("nan")
        if not abs(number) < 1e12:
            raise self.error(column, f"{quoted(cell)} is not a number", "Give one such as 12.5.")
        return number


def read_dhnx(folder: Path) -> Drawing:
    """Read its nodes, under names such as ``consumers-3``, and its pipes that are active."""
    files = [folder / f"{kind}.csv" for kind in _NODES if (folder / f"{kind}.csv").exists()]
    places: dict[str, Place] = {}
    inactive = set()
    for file in files:
        for row in _rows(file):
            name = f"{file.stem}-{row.text('id')}"
            if name in places:
                raise row.error("id", "Another row has this id", "Give each its own.")
            if row.number("active") == 0:
                inactive.add(name)
            else:
                places[name] = _place(row, file.stem)
    ways = []
    rows = list(_rows(folder / "pipes.csv"))
    for row in rows:
        ends = {column: row.text(column) for column in ("from_node", "to_node")}
        for column, name in ends.items():
            if name not in places and name not in inactive:
                cure = f"Name a row of {', '.join(_NODES)}, as in forks-3."
                raise row.error(column, f"There is no node {quoted(name)}", cure)
        if row.number("active") != 0 and inactive.isdisjoint(ends.values()):
            ways.append(_way(row))
    notes = []
    if inactive or len(ways) < len(rows):
        left_out = f"{count(len(inactive), 'node')} and {count(len(rows) - len(ways), 'pipe')}"
        notes.append(f"Left out, as not active: {left_out}.")
    if not (in_degrees := _in_degrees(places, ways)):
        notes.append("Its lengths show that lat and lon are no degrees, so they count as metres.")
    return Drawing(places, ways, in_degrees, [*files, folder / "pipes.csv"], notes)


def _rows(file: Path) -> Iterator[_Row]:
    reader = csv.DictReader(decode(load(file, str(file)), str(file)).splitlines())
    try:
        for row in reader:
            origin = Fault("", file=str(file), line=reader.line_num)
            if any(row.pop(None, ())):
                message = "The row has more cells than the header"
                raise InputError(replace(origin, message=message, cure=_AS_DHNX))
            cells = {name.strip(): (cell or "").strip() for name, cell in row.items()}
            if any(cells.values()):
                yield _Row({name: cell for name, cell in cells.items() if cell}, origin)
    except csv.Error:
        raise InputError(Fault("It is no CSV file", _AS_DHNX, str(file))) from None


def _place(row: _Row, kind: str) -> Place:
    x = row.number("lon")
    y = row.number("lat")
    point = None if x is None or y is None else (x, y)
    return Place(point, {"kind": kind}, row.origin, row.number("P_heat_max"))


def _way(row: _Row) -> Way:
    """A pipe exists if its row says so, or says nothing of that and has a diameter."""
    properties: dict[str, Any] = {"from": row.text("from_node"), "to": row.text("to_node")}
    if column := next((name for name in _LENGTHS if name in row.cells), None):
        properties["length_m"] = row.number(column)
    diameter = row.number("diameter")
    existing = row.number("existing")
    if existing or (existing is None and diameter):
        properties["type"] = f"DN{diameter:g}" if diameter else row.text("hp_type")
    return Way([], row.cells | properties, row.origin)


def _in_degrees(places: dict[str, Place], ways: list[Way]) -> bool:
    """DHNx's own examples keep the metres of a plan under ``lat`` and ``lon``."""
    ratios = []
    for way in ways:
        start, end = (places[way.properties[key]].point for key in ("from", "to"))
        if start and end and start != end and "length_m" in way.properties:
            ratios.append(way.properties["length_m"] / dist(start, end))
    return not ratios or median(ratios) > _LEAST_M_PER_DEGREE
