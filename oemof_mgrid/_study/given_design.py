"""Read the design that a user brings."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._errors import Fault, InputError, suggest
from .._readers.tables.files import decode, load
from .._readers.tables.grid import from_text
from .._readers.tables.numbers import Numbers
from .._results.text import unguarded
from .parts import Price
from .schema.technologies import CHP, Store, Technology, power_name
from .study import Design

_HEADER = "Start with the line node,technology,capacity,units, as design.csv does."

Offers = Mapping[tuple[str, str], Technology | Price]


class _BadRow(Exception):
    """Its arguments are a message and a cure."""


def read_design(path: Path, offers: Offers) -> Design:
    """The sizes in a ``design.csv``. They may lie beyond the study's limits."""
    file = str(path)
    grid = from_text(decode(load(path, file), file), file)
    rows = [
        (int(line), [unguarded(cell.strip()) for cell in row])
        for line, row in zip(grid.lines, grid.rows, strict=True)
        if "".join(row).strip()
    ]
    headers = [[cell.lower() for cell in row] for _, row in rows]
    top = next((i for i, row in enumerate(headers) if {"node", "technology"} <= set(row)), None)
    if top is None or not {"capacity", "units"} & set(headers[top]):
        raise InputError(Fault("It has no header", _HEADER, file))
    design: Design = {}
    faults = []
    body = [(line, _regrouped(row, headers[top], grid.separator)) for line, row in rows[top + 1 :]]
    sizes = [dict(zip(headers[top], row, strict=False)).get("capacity", "") for _, row in body]
    # Between commas, a comma groups thousands, unless a size such as 2,5 shows otherwise.
    grouped = grid.separator == "," and not re.search(r",(?!\d{3}\b)|\b0,", " ".join(sizes))
    numbers = Numbers(file, grid.separator, "point" if grouped else None, [sizes])
    for line, row in body:
        cells = dict(zip(headers[top], row, strict=False))
        key = cells.get("node", ""), cells.get("technology", "")
        try:
            if any(row[len(headers[top]) :]):
                raise _BadRow("It has more cells than the header", "Write 1234.5, without commas.")
            if key in design:
                raise _BadRow(f"'{key[1]}' at '{key[0]}' is listed twice", "Keep one row.")
            design[key] = _size(cells, _offer(key, offers), numbers)
            _check_fit(key, design, offers)
        except _BadRow as error:
            faults.append(Fault(error.args[0], error.args[1], file, line))
    if faults:
        raise InputError(*faults)
    return design


def _regrouped(row: list[str], header: list[str], separator: str | None) -> list[str]:
    """A row in which a capacity such as 1,200, written without quotes, is one cell again."""
    c = header.index("capacity") if "capacity" in header else len(row)
    size = ",".join(row[c : c + 1 + len(row) - len(header)])
    if separator == "," and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", size):
        return [*row[:c], size, *row[c + 1 + size.count(",") :]]
    return row


def _check_fit(key: tuple[str, str], design: Design, offers: Offers) -> None:
    """A row against what exists, and against the rows before it."""
    (node, name), offer = key, offers[key]
    if design[key] < offer.existing * (1 - 1e-9):
        cure = "Give the whole size, with what exists, or leave the row out."
        raise _BadRow(f"It is less than the {offer.existing:g} that exist", cure)
    for (at, other), size in design.items():
        if at != node:
            continue
        rival = offers[at, other]
        if isinstance(rival, Price) and rival.whole and other != name and size and design[key]:
            raise _BadRow(f"'{node}' is built as '{other}' already", "Keep one row.")
        kw = design.get((at, power_name(other)), 0) if name in (other, power_name(other)) else 0
        if isinstance(rival, Store) and kw > size * rival.c_rate * (1 + 1e-6) + 1e-3:
            cure = f"Give at most {size * rival.c_rate:g} kW, or raise c_rate."
            raise _BadRow(f"'{other}' has more power than its c_rate allows", cure)


def _offer(key: tuple[str, str], offers: Offers) -> Technology | Price:
    (node, name), nodes = key, dict.fromkeys(node for node, _ in offers)
    if node not in nodes:
        hint = " It is a --single-node design." if node == "all" else ""
        raise _BadRow(f"Nothing may be built at '{node}'", suggest(node, nodes) + hint)
    if key not in offers:
        cure = suggest(name, [other for at, other in offers if at == node])
        raise _BadRow(f"'{name}' is not on offer at '{node}'", f"{cure} Or add it to `build`.")
    return offers[key]


def _size(cells: dict[str, str], offer: Technology | Price, numbers: Numbers) -> float:
    capacity, units = (_number(cells.get(name, ""), numbers) for name in ("capacity", "units"))
    if isinstance(offer, Price) and offer.whole and (capacity, units) != (None, None):
        built = bool(units if capacity is None else capacity)
        if units not in (None, built) or (capacity and abs(capacity / offer.most - 1) > 0.01):
            raise _BadRow("It comes in one size", f"Give 1 unit, or a capacity of {offer.most:g}.")
        return offer.most * built
    if isinstance(offer, CHP):
        count = units if capacity is None else capacity / offer.unit_kw
        if count is not None:
            if abs(count - round(count)) > 1e-6 or units not in (None, round(count)):
                cure = f"Give whole units, and {offer.unit_kw:g} kW of capacity for each."
                raise _BadRow("Capacity and units do not fit", cure)
            return round(count) * offer.unit_kw
    if capacity is None:
        raise _BadRow("It has no capacity", "Give kW, or kWh for storage.")
    if re.match(r"\d{3}", cells.get("units", "")):  # the second half of 1,200
        cure = "Leave units empty, and write the capacity without commas."
        raise _BadRow(f"It has {cells['units']} units, but is not bought in units", cure)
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
