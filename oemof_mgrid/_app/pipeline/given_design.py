"""Read the design that a user brings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._analysis.items import Item
from ..._errors import Fault, InputError, suggest
from ...model.asset import Key
from ...model.graph import Graph
from ...planning.stages import Schedule
from ..readers.tables.files import decode, load
from ..readers.tables.grid import from_text
from ..readers.tables.numbers import Numbers
from ..results.text import unguarded

_HEADER = "Start with the line node,technology,capacity,units, as design.csv does."

Offers = Mapping[tuple[str, str], Item]
Design = dict[tuple[str, str], float]
"""The size of each technology at each node."""


class DatedDesign(Design):
    """A design whose rows have years. ``by_year`` has all that stands from each of them on."""

    by_year: dict[int, Design]


class _BadRow(Exception):
    """A row of a design that cannot be used. Its arguments are a message and a cure."""


def sizes_of(
    given: Any, graph: Graph, items: list[Item], years: Sequence[int] = (0,)
) -> dict[Key, float]:
    """The size of every asset in a given design, in the stages of some ``years``.

    Sizes may lie beyond their limits. What the design omits keeps the size that exists. A store's
    power, if it has none, is the most that its capacity allows.
    """
    design = design_of(given, items)
    dated = design.by_year if isinstance(design, DatedDesign) else {0: design}
    if unknown := [year for year in dated if year not in years]:
        cure = f"Add a stage for it, or build in one of the years {', '.join(map(str, years))}."
        raise InputError(Fault(f"There is no stage in year {unknown[0]}", cure, key="fix"))
    stages = []
    standing = Design()
    for year in years:
        standing = dated.get(year, standing)
        stages.append(_sizes(standing, graph, items))
    return Schedule(stages) if len(stages) > 1 else stages[0]


def _sizes(design: Design, graph: Graph, items: list[Item]) -> dict[Key, float]:
    """The size of every asset of the graph in one stage."""
    listed = {item.asset.key: design.get((item.node, item.name)) for item in items}
    sizes: dict[Key, float] = {}
    for assets in graph.assets.values():
        for asset in assets:
            size = listed.get(asset.key)
            if asset.ratio is not None and asset.invested:
                most = asset.ratio * sizes[assets[0].key]
                size = min((asset.existing or most) if size is None else size, most)
            sizes[asset.key] = asset.existing if size is None else size
    return sizes


def design_of(given: Any, items: list[Item]) -> Design:
    """The rows of a ``design.csv``, of a table like it, or of a mapping of sizes by label."""
    offers = {(item.node, item.name): item for item in items}
    if isinstance(given, DatedDesign):
        return given
    if isinstance(given, str | Path):
        return _read(Path(given), offers)
    if isinstance(given, Mapping):
        labels = {
            f"{item.asset.node} {item.asset.part}".rstrip(): key for key, item in offers.items()
        }
        if unknown := [k for k in given if k not in offers and str(k) not in labels]:
            faults = (
                Fault(f"Nothing is labelled '{k}'", suggest(k, labels), key="fix") for k in unknown
            )
            raise InputError(*faults)
        rows = [(*(k if k in offers else labels[str(k)]), size) for k, size in given.items()]
        given = pd.DataFrame(rows, columns=["node", "technology", "capacity"])
    if not isinstance(given, pd.DataFrame) or not {"node", "technology", "capacity"} <= set(given):
        cure = "Give a design.csv, the table `design` of a result, or sizes by label."
        raise InputError(Fault("Not a design", cure, key="fix"))
    cells = given.astype(object).where(given.notna(), "").astype(str).to_dict("records")
    return _design(
        [(None, row) for row in cells], offers, "fix", Numbers("fix", ",", "point", [[]])
    )


def _read(path: Path, offers: Offers) -> Design:
    """Read a ``design.csv``, also one that a spreadsheet has saved again."""
    file = str(path)
    text = decode(load(path, file), file)
    header = re.search(r'\bnode"? *([,;|\t]) *"?technology\b', text, re.IGNORECASE)
    grid = from_text(text, file, header[1] if header else None)  # names may hold other separators
    rows = [
        (int(line), [unguarded(cell.strip()) for cell in row])
        for line, row in zip(grid.lines, grid.rows, strict=True)
        if "".join(row).strip()
    ]
    headers = [[cell.lower() for cell in row] for _, row in rows]
    top = next((i for i, row in enumerate(headers) if {"node", "technology"} <= set(row)), None)
    if top is None or not {"capacity", "units"} & set(headers[top]):
        raise InputError(Fault("It has no header", _HEADER, file))
    names = headers[top]
    body = [(line, _regrouped(row, names, grid.separator)) for line, row in rows[top + 1 :]]
    cells = [
        (line, dict(zip(names, row, strict=False)) | {None: "".join(row[len(names) :])})
        for line, row in body
    ]
    sizes = [row.get("capacity", "") for _, row in cells]
    # Between commas, a comma groups thousands, unless a size such as 2,5 shows otherwise.
    grouped = grid.separator == "," and not re.search(r",(?!\d{3}\b)|\b0,", " ".join(sizes))
    numbers = Numbers(file, grid.separator, "point" if grouped else None, [sizes])
    return _design(cells, offers, file, numbers)


def _regrouped(row: list[str], header: list[str], separator: str | None) -> list[str]:
    """A row in which a capacity such as 1,200, written without quotes, is one cell again."""
    c = header.index("capacity") if "capacity" in header else len(row)
    size = ",".join(row[c : c + 1 + len(row) - len(header)])
    if separator == "," and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", size):
        return [*row[:c], size, *row[c + 1 + size.count(",") :]]
    return row


def _design(
    rows: Iterable[tuple[int | None, dict]], offers: Offers, file: str, numbers: Numbers
) -> Design:
    """Make a design of rows, by year if they have years.

    Each row has its line, and its cells by column. Cells beyond the header are under None.
    """
    by_year: dict[int, list[tuple[int | None, dict]]] = {}
    for line, cells in rows:
        year = cells.get("year", "")
        if not re.fullmatch(r"\d{0,3}(\.0*)?", year) or year == ".":
            cure = "Give the year of a stage, counted from 0, or leave it empty."
            raise InputError(Fault(f"'{year:.40}' is not a year", cure, file, line))
        by_year.setdefault(int(float(year or 0)), []).append((line, cells))
    if not any(by_year):
        return _added_to({}, by_year.get(0, []), offers, file, numbers)
    dated = DatedDesign()
    dated.by_year = {}
    for year in sorted(by_year):
        dated |= _added_to(dated, by_year[year], offers, file, numbers)
        dated.by_year[year] = dict(dated)
    return dated


def _added_to(
    before: Design,
    rows: Iterable[tuple[int | None, dict]],
    offers: Offers,
    file: str,
    numbers: Numbers,
) -> Design:
    """The sizes in the rows of one year, each checked against what stands ``before``."""
    design: Design = {}
    faults = []
    for line, cells in rows:
        key = cells.get("node", ""), cells.get("technology", "")
        alike = [known for known in offers if _plain(known) == _plain(key)]
        key = alike[0] if len(alike) == 1 else key
        if key[0].lower() in ("total", "sum") and not key[1]:
            continue
        try:
            if cells.get(None):
                raise _BadRow("It has more cells than the header", "Write 1234.5, without commas.")
            if key in design:
                raise _BadRow(f"'{key[1]}' at '{key[0]}' is listed twice", "Keep one row.")
            design[key] = _size(cells, _offer(key, offers), numbers)
            if design[key] < before.get(key, 0) * (1 - 1e-9):
                cure = "Give the whole size that stands from that year on."
                raise _BadRow(f"It is less than the {before[key]:g} of an earlier year", cure)
            _check_fit(key, before | design, offers)
        except _BadRow as error:
            faults.append(Fault(error.args[0], error.args[1], file, line, None if line else key[1]))
    if faults:
        raise InputError(*faults)
    return design


def _plain(names: tuple[str, str]) -> list[list[str]]:
    """Names without what a table does not keep of them: case, line breaks and runs of spaces."""
    return [name.casefold().split() for name in names]


def _check_fit(key: tuple[str, str], design: Design, offers: Offers) -> None:
    """Raise _BadRow if a size conflicts with what exists, or with an earlier row."""
    item = offers[key]
    asset = offers[key].asset
    if design[key] < asset.existing * (1 - 1e-9):
        cure = "Give the whole size, with what exists, or leave the row out."
        raise _BadRow(f"It is less than the {asset.existing:g} that exist", cure)
    if not asset.invested and design[key] > asset.existing * (1 + 1e-9):
        cure = "Change that in the system, or give it an Investment."
        raise _BadRow(f"Its size is fixed at {asset.existing:g}", cure)
    rows = [(offers[other], size) for other, size in design.items() if other[0] == key[0]]
    for other, size in rows:
        if _is_branch(item) and other is not item and size and design[key]:
            raise _BadRow(f"'{key[0]}' is built as '{other.name}' already", "Keep one row.")
    own = {
        other.asset.part: (other, size) for other, size in rows if other.asset.node is asset.node
    }
    for other, kw in own.values() if "" in own else ():
        most = (other.asset.ratio or 0) * own[""][1]
        if other.asset.ratio is not None and kw > most * (1 + 1e-6) + 1e-3:
            cure = f"Give at most {most:g} kW, or raise c_rate."
            raise _BadRow(f"'{own[''][0].name}' has more power than its c_rate allows", cure)


def _is_branch(item: Item) -> bool:
    return item.is_link and item.asset.unit_size is not None


def _offer(key: tuple[str, str], offers: Offers) -> Item:
    node, name = key
    nodes = dict.fromkeys(at for at, _ in offers)
    if node not in nodes:
        hint = " It is a --single-node design." if node == "all" else ""
        raise _BadRow(f"Nothing may be built at '{node}'", suggest(node, nodes) + hint)
    if key not in offers:
        cure = suggest(name, [other for at, other in offers if at == node])
        raise _BadRow(f"'{name}' is not on offer at '{node}'", f"{cure} Or add it to `build`.")
    return offers[key]


def _size(cells: dict[str, str], item: Item, numbers: Numbers) -> float:
    """The size that a row gives by its capacity or its units. Raises _BadRow."""
    capacity, units = (_number(cells.get(name, ""), numbers) for name in ("capacity", "units"))
    each = item.asset.unit_size
    if each and _is_branch(item) and (capacity, units) != (None, None):
        built = bool(units if capacity is None else capacity)
        if units not in (None, built) or (capacity and abs(capacity / each - 1) > 0.01):
            raise _BadRow("It comes in one size", f"Give 1 unit, or a capacity of {each:g}.")
        return each if built else 0.0
    if each and (count := units if capacity is None else capacity / each) is not None:
        if abs(count - round(count)) > 1e-6 or units not in (None, round(count)):
            cure = f"Give whole units, and {each:g} kW of capacity for each."
            raise _BadRow("Capacity and units do not fit", cure)
        return round(count) * each
    if re.match(r"\d{3}", cells.get("units", "")):  # the second half of 1,200
        cure = "Leave units empty, and write the capacity without commas."
        raise _BadRow(f"It has {cells['units']} units, but is not bought in units", cure)
    if capacity is None:
        raise _BadRow("It has no capacity", "Give kW, or kWh for storage.")
    return capacity


def _number(cell: str, numbers: Numbers) -> float | None:
    try:
        value = float(numbers.read([cell], np.zeros(1, int), "capacity")[0])
    except InputError as error:
        if "may be decimal" in str(error):
            cure = "Leave out the thousands separator, or add a decimal place."
            raise _BadRow(f"'{cell}' can be read in two ways", cure) from None
        value = -1
    if value < 0 or value > 1e12:
        raise _BadRow(f"'{cell:.40}' is not a size", "Give a number of at least 0, such as 1234.5.")
    return None if np.isnan(value) else value
