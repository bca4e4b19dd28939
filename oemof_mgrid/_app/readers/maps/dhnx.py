"""The folder of CSV files in which DHNx keeps a network."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import dist
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from ...._errors import Fault, InputError
from ..faults import count, quoted
from ..tables.files import decode, load
from ..tables.grid import from_text
from ..tables.numbers import Numbers
from .drawing import Drawing, Place, Way

_NODES = "producers", "forks", "consumers"
_LENGTHS = "length", "length[m]", "length_m"
_LEAST_M_PER_DEGREE = 1000
_AS_DHNX = "Save it as DHNx does: a header, and a row for each node or pipe."


@dataclass(frozen=True)
class _Row:
    """The cells that are not empty, by their column in lower case, and where they stand."""

    cells: dict[str, str]
    origin: Fault
    numbers: Numbers

    def error(self, column: str, message: str, cure: str) -> InputError:
        return InputError(replace(self.origin, message=message, cure=cure, key=column))

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise self.error(column, "It is missing", _AS_DHNX)
        return self.cells[column]

    def number(self, column: str) -> float | None:
        cell = self.cells.get(column, "")
        cell = {"true": "1", "false": "0"}.get(cell.lower(), cell)
        number = self.numbers.read([cell], np.array([self.origin.line]), column)[0]
        return None if np.isnan(number) else float(number)


def read_dhnx(folder: Path) -> Drawing:
    """Read its nodes, under names such as ``consumers-3``, and its pipes that are active."""
    files = [folder / f"{kind}.csv" for kind in _NODES if (folder / f"{kind}.csv").exists()]
    places: dict[str, Place] = {}
    inactive = set()
    for file in files:
        for row in _rows(file, "id"):
            number = row.number("id")
            if number is None or number % 1:
                raise row.error("id", "It is no whole number", "Number the rows, as DHNx does.")
            name = f"{file.stem}-{number:.0f}"
            if name in places:
                raise row.error("id", "Another row has this id", "Give each its own.")
            if row.number("active") == 0:
                inactive.add(name)
            else:
                places[name] = _place(row, file.stem)
    ways = []
    rows = list(_rows(folder / "pipes.csv", "from_node"))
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


def _rows(file: Path, column: str) -> Iterator[_Row]:
    """The rows below the header, which is the first row that has that column."""
    grid = from_text(decode(load(file, str(file)), str(file)), str(file))
    rows = [[cell.strip() for cell in row] for row in grid.rows]
    first = next((n for n, row in enumerate(rows) if column in map(str.lower, row)), None)
    if first is None:
        raise InputError(Fault(f"It has no column {column}", _AS_DHNX, str(file)))
    header = [name.lower() for name in rows[first]]
    body = rows[first + 1 :]
    has_commas = grid.separator != "," and any("," in cell for row in body for cell in row)
    numbers = Numbers(str(file), grid.separator, "comma" if has_commas else "point", ())
    for row, line in zip(body, grid.lines[first + 1 :].tolist(), strict=True):
        origin = Fault("", file=str(file), line=line)
        if any(row[len(header) :]):
            message = "The row has more cells than the header"
            raise InputError(replace(origin, message=message, cure=_AS_DHNX))
        if cells := {name: cell for name, cell in zip(header, row, strict=False) if cell}:
            yield _Row(cells, origin, numbers)


def _place(row: _Row, kind: str) -> Place:
    x = row.number("lon")
    y = row.number("lat")
    point = None if x is None or y is None else (x, y)
    return Place(point, {"kind": kind}, row.origin, row.number("p_heat_max"))


def _way(row: _Row) -> Way:
    """A pipe exists if its row says so, or says nothing of that and has a diameter."""
    properties: dict[str, Any] = {"from": row.text("from_node"), "to": row.text("to_node")}
    if lengths := [metres for metres in map(row.number, _LENGTHS) if metres is not None]:
        properties["length_m"] = lengths[0]
    diameter = row.number("diameter")
    existing = row.number("existing")
    if existing or (existing is None and diameter):
        properties["type"] = f"DN{diameter:g}" if diameter else row.text("hp_type")
    others = {name: cell for name, cell in row.cells.items() if name not in _LENGTHS}
    return Way([], others | properties, row.origin)


def _in_degrees(places: dict[str, Place], ways: list[Way]) -> bool:
    """DHNx's own examples keep the metres of a plan under ``lat`` and ``lon``."""
    ratios = []
    for way in ways:
        start, end = (places[way.properties[key]].point for key in ("from", "to"))
        if start and end and start != end and "length_m" in way.properties:
            ratios.append(way.properties["length_m"] / dist(start, end))
    return not ratios or median(ratios) > _LEAST_M_PER_DEGREE
