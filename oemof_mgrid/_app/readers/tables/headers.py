"""Find the headers in a grid, and give each column its name with its unit.

``key`` is the column that marks a row of data, and ``valued`` are the columns of numbers.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...._types import Array
from ..clocks import clock_named
from .grid import Grid
from .kinds import TEXT, TIME, kind_of
from .names import CLOCK, TOTAL, is_unit, unit_named, words
from .numbers import looks_numeric

_UNIT_OF_TIME = re.compile(r"(?i)\W*(utc|gmt|[cm]e[tz]|[ymd]{2,4}\W[ymd]|hh:mm)(\W.*|[ymd].*)?")


def numbers_in(row: list[str], columns: Sequence[int]) -> int:
    """How many of these cells of a row are numbers."""
    return sum(looks_numeric(row[c]) for c in columns if c < len(row))


def _is_header(row: list[str], valued: list[int]) -> bool:
    """Whether a row names the columns of values, or counts the intervals of a day."""
    over = [row[c].strip() for c in valued if c < len(row)]
    if len(valued) >= 23 and sum(cell.isdigit() for cell in over) >= 23:
        return all(b - a == 1 for a, b in pairwise(int(c[:9]) for c in over if c.isdecimal()))
    named = sum(kind_of(cell) in (TEXT, TIME) for cell in over)
    if not named and any(over) and all(is_unit(cell) for cell in over if cell):
        return not any(re.search(r"\d", cell) for cell in row)
    units = any(is_unit(cell) and unit_named(cell) for cell in over) and not row[0].strip()
    return units or (named > 0 and named >= numbers_in(row, valued))


def _names_by_number(row: list[str], key: int, valued: list[int], first: bool) -> bool:
    """Whether a row over the data names its columns by number, as meters and pandas do.

    Beside dates, any whole numbers are names in the ``first`` row that could be a header.
    """
    label = words("".join(row[key : key + 1]))
    columns = [c for c in valued if c != key]
    names = filled_cells(row, columns)
    if not names or len(names) < len(columns) or CLOCK.search(label):
        return len(names) == len(columns) > 0
    if first and key not in valued:
        return all(map(str.isdecimal, names)) and not re.search(r"\d", label)
    return not label and names == [str(n) for n in range(len(names))]


def _is_units(row: list[str], previous: list[str], valued: list[int]) -> bool:
    """Whether a row holds units: only known ones, or some under a full row of names."""
    cells = filled_cells(row, valued)
    if any(map(clock_named, filled_cells(previous, valued))):  # facts of the site, not names
        return False
    if all(map(is_unit, cells)):
        return True
    some = any(is_unit(cell) and unit_named(cell) for cell in cells)
    timed, timed_above = (CLOCK.search(words(" ".join(each))) for each in (row, previous))
    return (
        some
        and len(filled_cells(previous, valued)) == len(valued)
        and bool(timed_above or not timed)
    )


def _names(
    rows: list[list[str]], run: list[int], key: int, valued: list[int]
) -> tuple[int, list[str]]:
    """The last row of a header that has several, and its names with their units."""
    width = {i: sum(bool(cell.strip()) for cell in rows[i]) for i in run}
    before = [[], *(rows[i] for i in run)]
    units = [i for i, row in zip(run, before, strict=False) if _is_units(rows[i], row, valued)]
    plain = [i for i in run if i not in units and 2 * width[i] >= max(width.values())]
    needed = sorted({key, *valued})
    full = [i for i in run if len(filled_cells(rows[i], needed)) == len(needed)]
    if any(CLOCK.search(words(rows[i][key])) for i in full[:-1]):
        full = [i for i in full if i not in units or not _UNIT_OF_TIME.fullmatch(rows[i][key])]
    full = [i for i in full if i not in units or not is_unit(rows[i][key])]
    named = max(plain or units or run, key=lambda i: (width[i], i))
    if full and not (full[-1] in units and len(valued) > 1 and named < full[-1]):
        named = full[-1]
    names = [cell.strip() for cell in rows[named]]
    for i in run:
        below = i > named and i in units
        for c, cell in enumerate(rows[i][: len(names)]):
            unit = cell.strip(" []()")
            # A known unit counts in any row, unless it is that of a figure: 'Contract, 400, kW'.
            alone = is_unit(cell) and not numbers_in(rows[i], range(c))
            known = unit_named(unit) and (alone or i > named)
            is_its_unit = c in valued and (below or (known and not unit_named(names[c])))
            is_its_unit = is_its_unit and not re.search(r"/[km]wh\W$", names[c].lower())
            is_its_zone = c not in valued and i > named and clock_named(unit)
            if unit and (is_its_unit or is_its_zone):
                names[c] = f"{names[c]} ({unit})"
    return max([named, *units]), names


def find_headers(
    grid: Grid, is_data: Array, others: list[int], key: int, valued: list[int]
) -> list[tuple[int, list[str]]]:
    """The row and the names of each header. Data above the first header is part of a title."""
    rows = grid.rows
    data = np.flatnonzero(is_data)
    runs: dict[int, list[int]] = {}
    for i, following in zip(others, np.searchsorted(data, others), strict=True):
        on_top = following == 0 and _names_by_number(rows[i], key, valued, not runs)
        if following < len(data) and (on_top or _is_header(rows[i], valued)):
            runs.setdefault(int(following), []).append(i)
    found: list[tuple[int, list[str]]] = []
    for following, run in runs.items():
        last, names = _names(rows, run[-6:], key, valued)
        if found and following <= 3 and following < len(data) - following:
            found.pop()
        if found or (following > 3 and not runs.get(0)):
            before = sum(map(bool, found[-1][1])) if found else len(valued) + 1
            again = bool(found) and any(names[:1]) and names[:1] == found[-1][1][:1]
            narrower = sum(map(bool, names)) < before
            if (narrower and not again) or TOTAL.search("".join(names[:1])):
                continue
        if not found and following > 3:
            found.append((-1, []))
        found.append((last, names))
    if not found and data.size and data[0] > 0:
        commented = [i for i in range(data[0]) if rows[i] and rows[i][0].startswith("#")]
        if commented and _is_header(rows[commented[-1]], valued):
            return [(commented[-1], [cell.lstrip("# ").strip() for cell in rows[commented[-1]]])]
    return found or [(-1, [])]


def filled_cells(row: list[str], valued: list[int]) -> list[str]:
    """Those of these cells of a row that are not empty."""
    return [row[c] for c in valued if c < len(row) and row[c].strip()]
